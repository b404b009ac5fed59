"""Zeros that solve an equation trivially and hide a proper root, and bounds that the search leaves out."""

import pytest

from econblocks import NonUniqueWarning, SteadyStateError, TrendWarning
from econblocks.solvers.steady.solve import steady_point
from support import read_text, toy

both_paths = pytest.mark.parametrize("compiled", [False, True])


def levels(economy, compiled=False):
    point = steady_point(economy, compiled)
    return {name: point[economy.model.slot[name]] for name in economy.variables}


def ramsey(discount=0.96):
    return toy(
        c=lambda v: (v.c(+1), discount * v.c * (0.3 * v.k**-0.7 + 0.9)),
        k=lambda v: (v.k, v.k(-1) ** 0.3 + 0.9 * v.k(-1) - v.c),
    )


@both_paths
@pytest.mark.parametrize("guess", [20, 200])
def test_consumption_keeps_its_sign_from_a_high_guess_for_capital(guess, compiled):
    capital = (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)
    found = levels(ramsey().with_guesses(k=guess, c=1), compiled)
    assert found == pytest.approx({"k": capital, "c": capital**0.3 - 0.1 * capital})


def test_a_factor_with_no_root_of_its_sign_is_told():
    # So patient a household would hold more capital than output can maintain.
    with pytest.warns(TrendWarning, match="has c of .* at zero, though the guess was not"):
        found = levels(ramsey(1.09).with_guesses(k=25, c=0.1))
    assert found == pytest.approx({"c": 0, "k": 10 ** (1 / 0.7)})


def test_a_factor_that_was_guessed_at_zero_stays():
    assert levels(ramsey().with_guesses(k=25, c=0))["c"] == 0


def test_a_slack_multiplier_and_a_level_that_fades_are_rightly_zero():
    slack = toy(mu=lambda v: (v.mu * (v.b - 5), 0), b=lambda v: (v.b, 0.5 * v.b(-1) + 0.6 - v.mu))
    assert levels(slack) == pytest.approx({"mu": 0, "b": 1.2})
    fading = toy(i=lambda v: (v.i, v.i(-1) * (0.7 + 0.2 * v.s)), s=lambda v: (v.s, 1 - v.i))
    assert levels(fading.with_guesses(i=0.01)) == {"i": 0, "s": 1}


SOLOW = "var k y h; model; y = {}*k(-1)^.33; k = .9*k(-1) + .2*y; h = .8*h(-1) + .1*y*h(-1)^.5; end;"


@both_paths
@pytest.mark.parametrize("productivity", [1.3, pytest.param(2e4, marks=pytest.mark.slow)])
def test_growth_models_with_no_guess_leave_zero(productivity, compiled, tmp_path):
    capital = (2 * productivity) ** (1 / 0.67)
    found = levels(read_text(tmp_path, SOLOW.format(productivity)).economy, compiled)
    assert found == pytest.approx({"k": capital, "y": capital / 2, "h": (capital / 4) ** 2})


def test_an_unstable_zero_with_finite_slopes_stays_and_the_other_root_is_told(tmp_path):
    text = "var k; model; k = .9*k(-1) + {}*k(-1)/(1 + k(-1)); end;"
    with pytest.warns(NonUniqueWarning, match="another steady state with k = 19"):
        assert levels(read_text(tmp_path, text.format(2)).economy) == {"k": 0}
    assert levels(read_text(tmp_path, text.format(0.05)).economy) == {"k": 0}


def test_a_linear_model_at_zero_is_quiet(tmp_path):
    text = "var x y; varexo e; model; x = 1.2*x(-1) + .1*y; y = .5*y(-1) + .1*x + e; end;"
    assert levels(read_text(tmp_path, text).economy) == {"x": 0, "y": 0}


SAVER = "var c a; model; {}; c + a = 1.02*a(-1) + 1; end; initval; c = 1; end;"


@pytest.mark.parametrize(
    ("tag", "discount", "advice", "assets"),
    [("a > -2", 0.95, "min(LHS - (RHS), a + 2) = 0", -2), ("a < 3", 0.99, "max(LHS - (RHS), a - 3) = 0", 3)],
)
@pytest.mark.slow
def test_a_bound_that_binds_at_rest_is_named_with_advice_that_works(tag, discount, advice, assets, tmp_path):
    right = f"{discount}*1.02/c(+1)"
    with pytest.raises(SteadyStateError, match=f"mcp='{tag}'") as caught:
        levels(read_text(tmp_path, SAVER.format(f"[mcp='{tag}'] 1/c = {right}")).economy)
    assert advice in str(caught.value)
    rewritten = advice.replace("LHS", "1/c").replace("RHS", right)
    found = levels(read_text(tmp_path, SAVER.format(rewritten)).economy)
    assert found == pytest.approx({"a": assets, "c": 1 + 0.02 * assets})


RAMSEY = "var c k; model; c(+1) = c*.96*(.3*k^(-.7) + .9); k = k(-1)^.3 + .9*k(-1) - c; end; initval; k = {}; end;"


@both_paths
@pytest.mark.parametrize("guess", [20, 200])
def test_consumption_with_no_guess_in_a_file_is_told_of_its_positive_root(guess, compiled, tmp_path):
    capital = (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)
    with pytest.warns(NonUniqueWarning, match=f"another steady state with c = {capital**0.3 - 0.1 * capital:.6g}"):
        levels(read_text(tmp_path, RAMSEY.format(guess)).economy, compiled)


def test_a_bubble_that_would_explode_is_rightly_zero(tmp_path):
    # There is a root with b = 1.2, but at zero the return is above one, so b is a present value.
    text = "var b r; model; b(+1) = r*b; r = .5*r(-1) + .56 - .05*b; end; initval; r = 1.12; end;"
    assert levels(read_text(tmp_path, text).economy) == pytest.approx({"b": 0, "r": 1.12})


PRICES = "var p pi; varexo e; model; pi = .5*pi(-1) + .5*{} + e; p = p(-1)*pi; end; initval; pi = 1; {} end;"


@both_paths
def test_a_price_level_with_no_guess_is_told(compiled, tmp_path):
    with pytest.warns(NonUniqueWarning, match="has p .*at zero.*no shock can move it.*initval"):
        levels(read_text(tmp_path, PRICES.format(1, "")).economy, compiled)
    with pytest.warns(TrendWarning, match="has p .*at zero.*it grows"):
        levels(read_text(tmp_path, PRICES.format(1.02, "")).economy, compiled)
    assert levels(read_text(tmp_path, PRICES.format(1, "p = 3;")).economy, compiled) == pytest.approx({"p": 3, "pi": 1})


def test_a_log_price_level_and_a_level_that_decays_rest_quietly_at_zero(tmp_path):
    text = "var p pi; varexo e; model; pi = .5*pi(-1) + e; p = p(-1) + pi; end;"
    assert levels(read_text(tmp_path, text).economy) == {"p": 0, "pi": 0}
    assert levels(read_text(tmp_path, PRICES.format(0.9, "")).economy) == pytest.approx({"p": 0, "pi": 0.9})


CALVO = """var ps x1 x2 mc s y pi R; parameters P; P = {}; model;
1 = .75*pi^9 + .25*ps^(-9); x1 = mc + .99*.75*pi(+1)^10*x1(+1); x2 = 1 + .99*.75*pi(+1)^9*x2(+1); ps = 10/9*x1/x2;
s = .25*ps^(-10) + .75*pi^10*s(-1); mc = y*(s*y); 1/y = .99*R/pi(+1)/y(+1); R = P/.99*(pi/P)^1.5; end;
initval; ps = 1; x1 = 4; x2 = 4; mc = .9; s = 1; y = 1; pi = P; R = P/.99; end;"""


@both_paths
def test_calvo_pricing_past_its_limit_of_trend_inflation_is_told(compiled, tmp_path):
    def dispersion(inflation):
        return 0.25 * ((1 - 0.75 * inflation**9) / 0.25) ** (10 / 9) / (1 - 0.75 * inflation**10)

    assert levels(read_text(tmp_path, CALVO.format(1.02)).economy, compiled)["s"] == pytest.approx(dispersion(1.02))
    with pytest.warns(NonUniqueWarning, match=f"s = {dispersion(1.031):.6g}, though the guess is positive"):
        levels(read_text(tmp_path, CALVO.format(1.031)).economy, compiled)


def test_a_stable_level_below_a_positive_guess_is_quiet():
    assert levels(toy(x=lambda v: (v.x, 0.8 * v.x(-1) - 0.6))) == pytest.approx({"x": -3})


def test_foreign_assets_below_a_positive_guess_are_quiet():
    economy = toy(a=lambda v: (v.a, 1.04 * v.a(-1) + v.trade), trade=lambda v: (v.trade, -0.1 * v.a(-1) - 0.12))
    assert levels(economy) == pytest.approx({"a": -2, "trade": 0.08})
