"""Levels that the static equations leave open: by a unit root, or by a fault."""

import pytest
from sympy import Max, exp, log

from econblocks import (
    Block,
    Economy,
    Eq,
    Input,
    NonUniqueWarning,
    Output,
    Parameter,
    Shock,
    SteadyStateError,
    Target,
    TrendWarning,
    blocks,
    economies,
    solvers,
)
from econblocks.solvers.steady.solve import steady_point
from support import read_text, toy

both_paths = pytest.mark.parametrize("compiled", [False, True])


def levels(economy, compiled=False):
    return dict(zip(economy.model.names, steady_point(economy, compiled), strict=True))


@both_paths
def test_a_random_walk_stays_at_its_mean(compiled):
    calibrated = economies.rbc().calibrate(labor_disutility=("hours", 0.3)).with_parameters(tfp_mean=1.7)
    walking = levels(calibrated.with_parameters(tfp_persistence=1), compiled)
    stationary = levels(calibrated, compiled)
    assert walking["tfp"] == pytest.approx(1.7, rel=1e-14)
    assert walking["output"] == pytest.approx(stationary["output"], rel=1e-12)


class BoundedWalk(Block):
    x = Output(2.0, above=0.5, below=3.5)
    e = Shock()

    def equations(self):
        yield "walk", Eq(self.x, self.x(-1) + self.e)


@both_paths
@pytest.mark.parametrize("guess, words", [(-1.5, "-1.5, but it must be above 0.5"), (4, "4, but it must be below 3.5")])
def test_an_open_level_does_not_stay_at_a_guess_outside_its_bounds(guess, words, compiled):
    economy = Economy(BoundedWalk())
    assert levels(economy.with_guesses(x=2.7), compiled)["x"] == 2.7
    with pytest.raises(SteadyStateError, match=words):
        levels(economy.with_guesses(x=guess), compiled)


@both_paths
def test_a_level_that_cancels_stays_at_its_guess_and_the_rest_follows(compiled):
    economy = toy(a=lambda v: (v.a, v.a(-1) + v.e), y=lambda v: (v.y**2, exp(v.a) * v.k), k=lambda v: (v.k, 3 * v.y))
    found = levels(economy.with_guesses(a=0.4, y=9, k=20), compiled)
    assert found["a"] == 0.4 and found["y"] == pytest.approx(3 * float(exp(0.4)))


@both_paths
def test_a_price_level_stays_at_its_guess(compiled):
    economy = toy(
        inflation=lambda v: (v.inflation, 0.5 + 0.5 * v.inflation(-1) + v.e),
        price=lambda v: (v.inflation, v.price / v.price(-1)),
        wage=lambda v: (v.wage / v.price, 2.5),
    )
    found = levels(economy.with_guesses(price=120, wage=7), compiled)
    assert found == pytest.approx({"inflation": 1, "price": 120, "wage": 300})


def test_a_walk_in_logs_without_a_guess_starts_from_one(tmp_path):
    text = "var a y; varexo e; model; log(a) = log(a(-1)) + e; y = 3*a; end;"
    assert levels(read_text(tmp_path, text).economy)["y"] == 3


@both_paths
@pytest.mark.parametrize("debt", [0.0, 0.7, -3.0])
def test_foreign_debt_stays_at_its_guess_and_consumption_services_it(debt, compiled):
    economy = toy(
        c=lambda v: (1 / (v.c - 0.5 * v.c(-1)), (1 / 1.04) * 1.04 / (v.c(+1) - 0.5 * v.c)),
        n=lambda v: (v.n, 1.5 / v.c),
        debt=lambda v: (v.debt, 1.04 * v.debt(-1) + v.c - v.n * exp(v.e)),
    )
    found = levels(economy.with_guesses(debt=debt, c=2, n=2), compiled)
    assert found["debt"] == debt
    assert found["c"] == pytest.approx((-0.04 * debt + ((0.04 * debt) ** 2 + 6) ** 0.5) / 2)


@both_paths
def test_a_later_equation_may_pin_a_unit_root(compiled):
    class Twice(Block):
        root = Parameter(1.0)
        x, y = Output(0.3), Output(7.0)

        def equations(self):
            yield "x", Eq(self.x, self.root * self.x(-1))
            yield "y", Eq(self.y, self.root * self.y(-1) + self.x - 2)

    assert levels(Economy(Twice()), compiled) == pytest.approx({"x": 2, "y": 7, "root": 1})


class Scaled(Block):
    """Output is at most productivity, whatever the share."""

    root = Parameter(1.0)
    share = Parameter(0.5, above=0, below=1)
    productivity, output = Output(1.3), Output(1.0)
    e = Shock()

    def equations(self):
        yield "walk", Eq(log(self.productivity), self.root * log(self.productivity(-1)) + self.e)
        yield "output", Eq(self.output, self.share * self.productivity)


@both_paths
def test_an_open_level_is_never_used_to_hit_a_target(compiled):
    economy = Economy(Scaled())
    assert levels(economy.calibrate(share=("output", 0.26)), compiled)["share"] == pytest.approx(0.2)
    with pytest.raises(SteadyStateError, match="share"):
        levels(economy.calibrate(share=("output", 2.0)), compiled)


def test_targets_that_cannot_be_met_do_not_shrink_the_economy():
    entrepreneur = blocks.BGGEntrepreneur(
        contract="real_return",
        risk=0.28,
        entrepreneur_survival=0.9728,
        entrepreneur_transfer=0,
        entrepreneur_consumption_share=1,
    )
    economy = Economy(
        household=blocks.Household(inverse_frisch=1 / 3),
        producer=blocks.Producer(capital_share=0.35, entrepreneur_labor_share=0.01),
        pricing=blocks.CalvoPricing(calvo_price=0.75, price_elasticity=11),
        capital=blocks.ConcaveInstallation(capital_adjustment_cost=0.25),
        lender=blocks.DirectLender(),
        bonds=blocks.NominalBond(),
        goods=blocks.GoodsMarket(),
        government=blocks.PublicPurchases(),
        borrower=entrepreneur,
        policy=blocks.TaylorRule(taylor_smoothing=0.9, taylor_inflation=1.1, taylor_output=0),
        monetary=blocks.AR1("monetary", persistence=0),
        spending=blocks.AR1("government_spending", mean=0.2, persistence=0.95),
        tfp=blocks.AR1("tfp", persistence=1),
    ).calibrate(
        labor_disutility=("hours", 0.25),
        government_spending_mean=Target(lambda v: v.government_spending / v.output, 0.2, name="spending_share"),
        risk=("leverage", 2),
        monitoring_cost=("finance_premium", 1.005),
    )
    with pytest.raises(SteadyStateError, match="steady state ends at"):
        solvers.steady_state(economy)


@both_paths
def test_a_log_linear_block_that_leaves_a_level_open_is_named(compiled):
    class PhillipsCurve(Block):
        marginal_cost = Input()
        inflation = Output(1.0, positive=True)

        def equations(self):
            gap = log(self.marginal_cost / self.marginal_cost.ss)
            yield "Phillips curve", Eq(log(self.inflation), 0.99 * log(self.inflation(+1)) + 0.07 * gap)

    economy = economies.new_keynesian().replace(pricing=PhillipsCurve()).with_guesses(marginal_cost=0.8)
    for persistence in (0.9, 1.0):  # A unit root elsewhere does not excuse it.
        with pytest.warns(NonUniqueWarning, match="'Phillips curve' .* compares marginal_cost with its own"):
            found = levels(economy.with_parameters(tfp_persistence=persistence), compiled)
        assert found["marginal_cost"] == pytest.approx(0.8) and found["tfp"] == pytest.approx(1)


@both_paths
def test_a_redundant_equation_is_no_unit_root(compiled):
    economy = toy(x=lambda v: (v.x + v.y, 0.5 * v.x(-1) + 1), y=lambda v: (2 * v.x + 2 * v.y, v.x(-1) + 2))
    with pytest.warns(NonUniqueWarning, match="one of many"):
        levels(economy, compiled)


@both_paths
def test_equations_that_contradict_each_other_are_said_to(compiled):
    parallel = toy(x=lambda v: (v.x + v.y, 1), y=lambda v: (2 * v.x + 2 * v.y(-1), 3))
    with pytest.raises(SteadyStateError, match=r"contradict each other: equation 'x' .*, equation 'y'"):
        levels(parallel, compiled)
    with pytest.raises(SteadyStateError):
        levels(toy(p=lambda v: (v.p, v.p(-1) + 1e-4)).with_guesses(p=1e9), compiled)


DRIFTS = [
    "x = 0.005 + rho*x(-1) + e",
    "x = (1 + 0.9*rho)*x(-1) - 0.9*rho*x(-2) + 0.005 + e",
    "x = 1.9*x(-1) - 0.9*x(-2) + 0.005 + e",
    "log(x) = rho*log(x(-1)) + 0.005 + e",
]


@both_paths
@pytest.mark.parametrize("law", DRIFTS)
def test_a_drift_is_not_absorbed_by_a_huge_level(law, compiled, tmp_path):
    economy = read_text(tmp_path, f"var x; varexo e; parameters rho; rho = 1; model; {law}; end;").economy
    with pytest.raises(SteadyStateError, match="x cancels from") as caught:
        levels(economy, compiled)
    assert "hold" not in str(caught.value)


@both_paths
def test_a_growing_level_does_not_collapse_to_zero_in_silence(compiled):
    class PriceLevel(Block):
        inflation = Input()
        price = Output(100.0, positive=True)

        def equations(self):
            yield "price level", Eq(self.price, self.inflation * self.price(-1))

    with pytest.raises(SteadyStateError, match="price"):
        levels(economies.new_keynesian().with_parameters(inflation_target=1.005).add(PriceLevel()), compiled)
    with pytest.warns(TrendWarning, match="has a of .* at zero"):
        levels(toy(a=lambda v: (v.a, 1.02 * v.a(-1) * exp(v.e))), compiled)


OPEN = """var c debt mu; varexo e; parameters R; R = 1/0.96;
model; mu = 0.96*R*mu(+1); mu = 1/(c - 0.7*c(-1)); debt = R*debt(-1) + c - 2 + e; end;
initval; debt = 10; end;"""


@both_paths
def test_a_target_does_not_set_foreign_debt(compiled, tmp_path):
    economy = read_text(tmp_path, OPEN).economy
    found = levels(economy, compiled)
    assert (found["debt"], found["c"]) == pytest.approx((10, 2 - 10 / 24))
    with pytest.raises(SteadyStateError, match="at debt = 10 the equations and targets cannot be met"):
        levels(economy.with_guesses(c=1, mu=3).calibrate(R=Target("c", 0.8)), compiled)


@both_paths
def test_a_target_may_free_the_mean_of_a_random_walk(compiled):
    economy = economies.rbc().calibrate(tfp_mean=("output", 2.0))
    walking = levels(economy.with_parameters(tfp_persistence=1), compiled)
    assert walking["tfp"] == walking["tfp_mean"] == pytest.approx(levels(economy)["tfp_mean"])


@both_paths
def test_growth_through_several_equations_is_told(compiled):
    growing = toy(k=lambda v: (v.k, 0.9 * v.k(-1) + 0.2 * v.y), y=lambda v: (v.y, 0.6 * v.k(-1)))
    with pytest.warns(TrendWarning, match="k of .*y of .* at zero"):
        levels(growing, compiled)
    fading = toy(k=lambda v: (v.k, 0.9 * v.k(-1) + 0.2 * v.y), y=lambda v: (v.y, 0.4 * v.k(-1)))
    assert levels(fading, compiled) == {"k": 0, "y": 0}
    nominal = toy(p=lambda v: (v.p, 1.01 * v.p(-1)), wage=lambda v: (v.wage / v.p, 2))
    with pytest.raises(SteadyStateError, match=r"p of .* at zero.*trend"):
        levels(nominal, compiled)


@both_paths
def test_a_proper_root_is_preferred_to_an_unstable_zero(compiled):
    solow = toy(k=lambda v: (v.k, 0.9 * v.k(-1) + 0.2 * v.y), y=lambda v: (v.y, 10 * v.k(-1) / (1 + v.k(-1))))
    assert levels(solow.with_guesses(k=3, y=1), compiled)["k"] == pytest.approx(19)


@both_paths
def test_a_drift_that_is_only_rounding_is_none(compiled, tmp_path):
    text = "var x; varexo e; parameters d; d = 1 - .7 - .3; model; x = x(-1) + d + e; end; initval; x = 1.5; end;"
    found = levels(read_text(tmp_path, text).economy, compiled)
    assert found["d"] != 0 and found["x"] == 1.5


GROWTH_WITH_A_LEAD = {
    "consumption": {"c": lambda v: (v.c(+1), 0.99 * 1.03 * v.c)},
    "decline": {"c": lambda v: (v.c(+1), 0.96 * v.c * exp(v.e))},
    "marginal utility": {"mu": lambda v: (v.mu, 0.99 * 1.03 * v.mu(+1)), "c": lambda v: (v.mu, 3 - v.c)},
    "habit": {"c": lambda v: (v.c(+1) - 0.6 * v.c, 1.02 * (v.c - 0.6 * v.c(-1)))},
    "a moving rate": {"c": lambda v: (v.c(+2), 0.99 * v.r * v.c), "r": lambda v: (v.r, 0.515 + 0.5 * v.r(-1) + v.e)},
    "a floor on the rate": {"c": lambda v: (v.c(+1), 0.99 * Max(1.03 + v.e, 1) * v.c)},
    "two equations": {"c": lambda v: (v.c(+1), 0.4 * v.y), "y": lambda v: (v.y, 2.55 * v.c)},
}


@both_paths
@pytest.mark.parametrize("case", GROWTH_WITH_A_LEAD)
def test_growth_that_is_written_with_a_lead_is_told(case, compiled):
    with pytest.warns(TrendWarning, match="at zero, and no shock moves it"):
        levels(toy(**GROWTH_WITH_A_LEAD[case]), compiled)


@both_paths
def test_a_present_value_and_a_zero_that_was_guessed_are_no_trend(compiled):
    price = toy(q=lambda v: (v.q, v.q(+1) / 1.02 + v.d - v.d(-1)), d=lambda v: (v.d, 0.9 * v.d(-1) + v.e))
    assert levels(price, compiled) == {"q": 0, "d": 0}
    option = toy(q=lambda v: (v.q, v.q(+1) / 1.02 + Max(v.d - 70, 0)), d=lambda v: (v.d, 0.9 * v.d(-1) + v.e))
    assert levels(option, compiled) == {"q": 0, "d": 0}
    assert levels(toy(q=lambda v: (v.q(+1), 1.02 * v.q + v.e)), compiled) == {"q": 0}
    assert levels(toy(bubble=lambda v: (v.bubble(+1), 1.02 * v.bubble)).with_guesses(bubble=0), compiled) == {
        "bubble": 0
    }


def cointegrated(drift_of_x, drift_of_y):
    """The common trend is x + 2 y, so there is a steady state only if the drifts cancel in that sum."""
    return toy(
        x=lambda v: (v.x, 0.8 * v.x(-1) + 0.2 * v.y(-1) + drift_of_x + v.e),
        y=lambda v: (v.y, 0.9 * v.y(-1) + 0.1 * v.x(-1) + drift_of_y),
    )


@both_paths
@pytest.mark.parametrize("guess", [1e8, -3e10])
def test_a_large_guess_hides_no_common_drift(guess, compiled):
    with pytest.raises(SteadyStateError, match=r"contradict each other: equation 'x' .*, equation 'y'.*drift"):
        levels(cointegrated(0.001, 0.0).with_guesses(x=guess, y=guess), compiled)
    found = levels(cointegrated(0.002, -0.001).with_guesses(x=guess, y=guess), compiled)
    assert found["x"] - found["y"] == pytest.approx(0.01, rel=1e-2)


LARGE_WALK = "var x; varexo e; parameters rho d; rho = {}; d = {}; model; x = rho*x(-1) + d + e; end; {}; x = 1e9; end;"


@both_paths
@pytest.mark.parametrize("block", ["initval", "steady_state_model"])
def test_a_large_guess_hides_no_drift_of_one_walk(block, compiled, tmp_path):
    with pytest.raises(SteadyStateError, match=r"contradicts itself. A miss of 0.001 is small beside x = 1e\+09"):
        levels(read_text(tmp_path, LARGE_WALK.format(1, 0.001, block)).economy, compiled)
    # The same miss is no drift if it comes of a coefficient's last digits.
    assert levels(read_text(tmp_path, LARGE_WALK.format(1 + 1e-12, 0, block)).economy, compiled)["x"] == 1e9
