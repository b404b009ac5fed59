"""Points that only look like steady states, and true ones that look doubtful."""

import warnings

import numpy as np
import pytest
import sympy
from sympy import exp, log, sqrt, tanh

from econblocks import AccuracyWarning, NonUniqueWarning, SteadyStateError, complementarity, dynare, normcdf
from econblocks.solvers.steady.solve import steady_point
from support import REFERENCE, read_text, toy

both_paths = pytest.mark.parametrize("compiled", [False, True])


def levels(economy, compiled=False):
    return dict(zip(economy.variables, steady_point(economy, compiled), strict=False))


def fault(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Skipped")
        return dynare.read(REFERENCE / "faults" / f"{name}.mod").economy


@both_paths
def test_a_tiny_marginal_utility_hides_no_residual(compiled):
    capital = ((1 / 0.985 - 1 + 0.03) / (0.31 * 1000)) ** (1 / (0.31 - 1))
    assert levels(fault("steady_small_marginal_utility"), compiled)["cap"] == pytest.approx(capital, rel=1e-12)


@both_paths
def test_a_contract_without_guesses_is_solved(compiled):
    found = levels(fault("steady_default_cutoff"), compiled)
    # From Dynare, given guesses.
    assert [found["cut"], found["F"], found["spr"]] == pytest.approx([0.521017, 0.011312, 1.007688], abs=1e-6)


@both_paths
@pytest.mark.parametrize(
    "name, words",
    [
        ("steady_zero_productivity", "cap .*runs off to zero.*tec = 0.*\n.*initval"),
        ("log_of_a_zero_steady_state", "ldebt .*runs off to minus infinity"),
        ("drift_has_no_steady_state", "contradict.*lvl cancels .* grows by 0.004 a period.*Detrend lvl"),
    ],
)
def test_a_file_without_a_steady_state_says_why(name, words, compiled):
    with pytest.raises(SteadyStateError, match=words) as caught:
        levels(fault(name), compiled)
    assert "Output(guess" not in str(caught.value)


NO_ROOT = {
    "a normal tail": (lambda v: (normcdf(v.x), 1), "x .*runs off to infinity"),
    "a hyperbolic tail": (lambda v: (tanh(v.x), -1), "x .*runs off to minus infinity"),
    "an absorbed exponential": (lambda v: (3 + exp(v.x), 3.0), "x .*runs off to minus infinity"),
    "an absorbed reciprocal": (lambda v: (2 * (1 + 1 / v.x), 2.0), "x .*runs off to infinity"),
    "an exponential": (lambda v: (exp(-3 * v.x), 0), "x .*runs off to infinity"),
    "a minimum above zero": (lambda v: (v.x**2 + 1e-18, 0), "No values of x"),
    "a pole": (lambda v: ((v.x - 2) / (v.x**2 - 4 * v.x + 4), 0), "No values of x"),
    "a step": (lambda v: (sympy.sign(v.x - 2) * (1 + v.x**2), 0.5), "No values of x"),
}


@both_paths
@pytest.mark.parametrize("case", NO_ROOT)
def test_an_equation_without_a_root_is_refused(case, compiled):
    equation, words = NO_ROOT[case]
    with pytest.raises(SteadyStateError, match=words):
        levels(toy(x=equation), compiled)


@both_paths
@pytest.mark.parametrize("guess", [9.0, 50.0])
def test_a_guess_on_a_flat_tail_is_no_root(guess, compiled):
    with pytest.raises(SteadyStateError):
        levels(toy(x=lambda v: (normcdf(v.x), 1)).with_guesses(x=guess), compiled)


AWKWARD_ROOTS = {
    "zero": (lambda v: (v.x, 0.93 * v.x(-1) + v.e), 0.0),
    "zero in an exponential": (lambda v: (exp(v.x), 0.3 * exp(v.x(-1)) + 0.7), 0.0),
    "tiny": (lambda v: (v.x, 0.93 * v.x(-1) + 7e-32), 1e-30),
    "double": (lambda v: (v.x**2 - 6 * v.x + 9, 0), 3.0),
    "triple, at zero": (lambda v: (v.x**3, 0), 0.0),
    "on a kink": (lambda v: (sympy.Max(v.x - 2, 3 * v.x - 6), 0), 2.0),
    "nearly a unit root": (lambda v: (v.x, (1 - 2**-27) * v.x(-1) + 3 * 2**-27), 3.0),
    "a product": (lambda v: (exp(v.x) * (v.x - 4), 0), 4.0),
}


@both_paths
@pytest.mark.parametrize("case", AWKWARD_ROOTS)
def test_an_awkward_root_is_found_without_a_warning(case, compiled):
    equation, root = AWKWARD_ROOTS[case]
    assert levels(toy(x=equation), compiled)["x"] == pytest.approx(root, rel=1e-7, abs=0)


@both_paths
def test_a_proper_root_is_preferred_to_one_with_an_infinite_slope(compiled):
    solow = toy(k=lambda v: (v.k, 0.9 * v.k(-1) + 0.2 * sqrt(v.k(-1))))
    for guess in (1e-3, 0.3, 0.999, 50):
        assert levels(solow.with_guesses(k=guess), compiled)["k"] == pytest.approx(4)


@both_paths
def test_a_slack_constraint_has_a_multiplier_of_exactly_zero(compiled):
    economy = toy(x=lambda v: (1 / v.x, 0.7 + v.mu), mu=lambda v: complementarity(v.mu, 3 - v.x).args)
    assert levels(economy, compiled) == {"x": pytest.approx(1 / 0.7), "mu": 0.0}


@both_paths
def test_rounding_error_is_not_passed_on_as_a_level(compiled):
    economy = toy(a=lambda v: (v.a, 0.1), b=lambda v: (v.b, 3 * v.a - 0.3), c=lambda v: (v.c, log(v.b)))
    with pytest.raises(SteadyStateError, match="b = 0"):
        levels(economy, compiled)


GIVEN = "var c mu; varexo e; model; c = {0} + e; mu = c^(-5); end; steady_state_model; c = {0}; mu = {1}; end;"


def test_a_files_own_steady_state_is_checked_in_any_units(tmp_path):
    with pytest.warns(AccuracyWarning, match="33.33% of its terms"):
        levels(read_text(tmp_path, GIVEN.format(1000, "2*c^(-5)")).economy)
    # The residual is 1e3, by rounding alone.
    large = levels(read_text(tmp_path, GIVEN.format(1e-4, "(1 + 1e-15)*c^(-5)")).economy)
    assert large["mu"] == pytest.approx(1e20)


def test_rounding_in_a_files_own_steady_state_gives_no_warning(tmp_path):
    text = """var y nx z; varexo e; parameters p; p = 0.1; model; y = 0.1 + e; nx = 3*y - 0.3; z = 2*nx; end;
    steady_state_model; y = p; nx = 3*y - 0.3; z = 0; end;"""
    found = levels(read_text(tmp_path, text).economy)
    assert found["nx"] != 0
    np.testing.assert_allclose(list(found.values()), [0.1, 0, 0], atol=1e-15)


def test_a_choice_among_roots_that_no_guess_made_is_told():
    economy = toy(x=lambda v: (log(v.x) ** 2, 1.44))
    with pytest.warns(NonUniqueWarning, match=r"x = (3.32012 .or 0.301194|0.301194 .or 3.32012)"):
        levels(economy.with_guesses(x=0))
    assert levels(economy.with_guesses(x=4))["x"] == pytest.approx(float(exp(1.2)))


@both_paths
@pytest.mark.parametrize("law", ["w*(x - .7*x(-1) - .2*x(-2) - .1*x(-3)) = 1", "w = 1/(x - 0.3)", "2*w = log(x - 0.3)"])
def test_nothing_is_divided_by_rounding_error(law, compiled, tmp_path):
    text = f"var x w; varexo e; parameters a b; a = 0.1; b = 0.2; model; x = a + b + e; {law}; end;"
    with pytest.raises(SteadyStateError):
        levels(read_text(tmp_path, text).economy, compiled)


def test_a_root_many_orders_from_the_guesses_is_found():
    economy = toy(
        value=lambda v: (v.value, 1 / (0.01 / 1e4 + 0.99 * v.ahead ** (1 / 39))),
        ahead=lambda v: (v.ahead, (1.004 * v.value(+1)) ** -39),
    )
    assert levels(economy)["value"] == pytest.approx(1e6 * (1 - 0.99 / 1.004))


def test_a_negative_root_that_only_a_restart_reaches_is_told():
    """Under Calvo pricing, inflation this high leaves no positive reset price."""
    economy = toy(reset=lambda v: (1, 0.75 * 1.1**9 + 0.25 * v.reset**-9))
    with pytest.warns(NonUniqueWarning, match="reset = -0.88.*no economic meaning"):
        levels(economy)
    assert levels(economy.with_guesses(reset=-1))["reset"] == pytest.approx(-((4 * (0.75 * 1.1**9 - 1)) ** (-1 / 9)))
