"""Perturbation gives the same answers in any units, names and order."""

import re
from functools import cache

import numpy as np
import pytest
import sympy

from econblocks import (
    ArgumentError,
    BlanchardKahnError,
    IgnoredKinkWarning,
    SteadyStateError,
    blocks,
    economies,
    solvers,
)
from econblocks.solvers.results.simulations import ergodic_sample, periods_where
from support import REFERENCE, assert_close, read_text, solve, toy
from support.closed_forms import KNOWN
from support.rescaling import Rescaler, errors, results, unchanged

PATHS = {
    "qz": {"compiled": False},
    "quadratic": {"compiled": False, "method": "quadratic"},
    "kernel": {"compiled": True},
}


def three_equations(response=1.5, persistence=0.8, **more):
    """A linear model, in which every level is zero."""
    return toy(
        "e u w",
        gap=lambda v: (v.gap, 0.6 * v.gap(+1) + 0.4 * v.gap(-1) - 0.7 * (v.rate - v.inflation(+1)) + v.demand),
        inflation=lambda v: (v.inflation, 0.99 * v.inflation(+1) + 0.1 * v.gap + v.cost),
        rate=lambda v: (v.rate, 0.7 * v.rate(-1) + 0.3 * response * v.inflation + 0.002 * v.w),
        demand=lambda v: (v.demand, persistence * v.demand(-1) + 0.01 * v.e),
        cost=lambda v: (v.cost, 0.5 * v.cost(-1) + 0.003 * v.u),
        **more,
    )


ECONOMIES = {name: known.economy for name, known in KNOWN.items()} | {
    "linear": three_equations,
    "unit roots": lambda: three_equations(
        price=lambda v: (v.price, v.price(-1) + v.inflation),
        trend=lambda v: (v.trend, v.trend(-1) + 0.004 * v.e),
        output=lambda v: (v.output, v.trend + v.gap),
        growth=lambda v: (v.growth, v.output - v.output(-1)),
    ),
    "weak links": lambda: three_equations(
        faint=lambda v: (v.faint, 0.9 * v.faint(-1) + 1e-17 * v.gap),
        price=lambda v: (v.price, 0.95 * v.price(+1) + v.faint + v.cost + 1e-30 * v.rate(-1)),
        square=lambda v: (v.square, 0.6 * v.square(-1) + v.gap**2),
    ),
    "permanent income": lambda: toy(
        income=lambda v: (v.income, 0.6 * v.income(-1) + 0.02 * v.e),
        consumption=lambda v: (v.consumption, v.consumption(+1)),
        debt=lambda v: (v.debt, 1.04 * v.debt(-1) + v.consumption - v.income),
    ).with_guesses(consumption=0, debt=0),
    "entrepreneurs": lambda: economies.new_keynesian().replace(borrower=blocks.BGGEntrepreneur()),
    "banks": lambda: economies.new_keynesian().replace(lender=blocks.GKBank()),
    "risk shocks": economies.risk_shocks,
}


@cache
def rescaler(name):
    return Rescaler(ECONOMIES[name](), np.random.default_rng(1))


@cache
def original(name, order):
    return results(unchanged(ECONOMIES[name]()), order=order, compiled=False)


def check_draws(name, order, count):
    random = np.random.default_rng(order)
    for _ in range(count):
        case = rescaler(name).draw(random)
        for path, options in PATHS.items():
            found = errors(results(case, order=order, **options), original(name, order))
            assert max(found.values()) < 1e-9, (path, found)


@pytest.mark.parametrize("name", [name for name in ECONOMIES if name != "risk shocks"])
def test_the_first_order_does_not_depend_on_units_names_or_order(name):
    check_draws(name, 1, 2)


@pytest.mark.parametrize(("name", "order"), [("growth", 3), ("unit roots", 2), ("weak links", 3), ("banks", 2)])
def test_nor_do_higher_orders(name, order):
    check_draws(name, order, 1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "order"), [("risk shocks", 1), ("entrepreneurs", 3), ("recursive_utility", 3)])
def test_nor_do_larger_economies(name, order):
    check_draws(name, order, 3)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("name", ["unit roots", "banks"])
def test_a_tiny_shock_has_the_same_responses_in_proportion(name, path):
    random = np.random.default_rng(2)
    expected = original(name, 1)
    for tiny in range(len(rescaler(name).shocks)):
        sizes = np.where(np.arange(len(rescaler(name).shocks)) == tiny, 1e-14, 1.0)
        found = results(rescaler(name).draw(random, shock_sizes=sizes), **PATHS[path])
        assert errors(expected | {"responses": found["responses"] / sizes[:, None, None]}, expected)["responses"] < 1e-9
        # A random walk takes over in the end, however small its shock.
        assert (np.isnan(found["std"]) == np.isnan(expected["std"])).all()


@pytest.mark.filterwarnings("ignore:A unit root leaves")
def test_a_unit_root_reaches_consumption_through_the_need_for_debt_to_stay_bounded():
    assert solve(ECONOMIES["permanent income"]()).moments().attrs["nonstationary"] == ["consumption", "debt"]


def test_the_response_to_a_tiny_shock_is_not_lost_beside_the_effect_of_risk():
    economy = toy(
        "e u", x=lambda v: (v.x, 0.7 * v.x(-1) + 1e-15 * v.u), y=lambda v: (v.y, v.x + 0.3 * v.e**2 + 0.2 * v.e)
    )
    for order in (2, 3):
        assert_close(
            solve(economy, order=order).generalized_irf(5, shocks="u")[0, 1],
            1e-15 * 0.7 ** np.arange(5),
            1e-12,
            floor=0,
        )


@pytest.mark.parametrize("path", PATHS)
def test_a_weak_link_leaves_each_coefficient_accurate(path):
    economy = toy(
        z=lambda v: (v.z, 0.8 * v.z(-1) + 0.01 * v.e),
        faint=lambda v: (v.faint, 0.9 * v.faint(-1) + 1e-17 * v.z),
        y=lambda v: (v.y, 0.5 * v.y(+1) + 3 * v.z + 2 * v.faint),
    )
    expected = [[0.8, 0], [0.8e-17, 0.9], [3 * 0.8 / 0.6, 2 * 0.9 / 0.55]]
    transition = solve(economy, **PATHS[path]).decision_rule["transition"]
    assert_close(transition, expected, 1e-13, floor=0)
    assert float(transition[1, 0]) == pytest.approx(0.8e-17, rel=1e-12, abs=0)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("productivity", ["1e-6", "1000", "1e9"])
def test_a_growth_model_in_currency_units_is_regular(tmp_path, productivity, path):
    text = (REFERENCE / "faults" / "singular_in_large_units.mod").read_text().replace("A=1000", f"A={productivity}")
    rule = solve(read_text(tmp_path, text).economy, **PATHS[path]).decision_rule
    # The stable root of r^2 - (1 + 1 / disc + curvature) r + 1 / disc, by hand.
    rental = 1 / 0.985 - 1 + 0.03
    curvature = 0.985 * (1 - 0.31) * rental * (rental / 0.31 - 0.03) / 2
    root = np.roots([1, -(1 + 1 / 0.985 + curvature), 1 / 0.985]).min()
    assert root == pytest.approx(0.965451, abs=1e-6)
    assert float(rule["transition"].sel(variable="cap", state="cap(-1)")) == pytest.approx(root, rel=1e-11)


FAILING = {
    "indeterminacy": lambda: three_equations(response=0.7),
    "no stable solution": lambda: three_equations(persistence=1.1).with_guesses(demand=0),
    "singular equations": lambda: three_equations(
        a=lambda v: (v.a + 0.3 * v.b, 0.5 * (v.a(-1) + 0.3 * v.b(-1)) + v.gap),
        b=lambda v: (0.7 * v.a + 0.21 * v.b, 0.35 * v.a(-1) + 0.105 * v.b(-1) + 0.7 * v.gap),
    ).with_guesses(a=0, b=0),
}


@pytest.mark.filterwarnings("ignore::econblocks.NonUniqueWarning")
@pytest.mark.parametrize("cause", FAILING)
def test_verdicts_and_the_variables_that_they_name_do_not_depend_on_units(cause, count=4):
    random = np.random.default_rng(4)
    failing = Rescaler(FAILING[cause](), random)
    messages = set()
    for orders in [0] + [8] * count:
        economy = failing.draw(random, orders).economy
        for options in PATHS.values():
            with pytest.raises(BlanchardKahnError) as raised:
                solve(economy, **options)
            assert raised.value.cause == cause
            messages.add(tuple(sorted(re.findall(r"[\w.]*\w", str(raised.value)))))
    assert len(messages) == 1


@pytest.mark.filterwarnings("ignore::econblocks.NonUniqueWarning")
@pytest.mark.parametrize("compiled", [False, True])
def test_a_slope_that_cancels_to_rounding_error_is_not_scaled_up(tmp_path, compiled):
    text = "var x y; varexo e; parameters a b c; a = 0.1; b = 0.2; c = 0.3; model(linear); x = 0.5*x(-1) + e; {}; end;"
    text += "shocks; var e; stderr 0.01; end;"
    constant = read_text(tmp_path, text.format("y = (a + b - c)*x")).economy
    assert solve(constant, compiled=compiled).moments().attrs["constant"] == ["y"]
    with pytest.raises(BlanchardKahnError, match="singular"):
        solve(read_text(tmp_path, text.format("(a + b - c)*y = x")).economy, compiled=compiled)


@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e20])
def test_a_variable_that_moves_only_at_second_order_is_not_constant(unit):
    economy = toy(x=lambda v: (v.x, 0.03 * v.e), square=lambda v: (v.square, unit * v.x**2))
    assert float(solve(economy, order=2).moments()["std"][1]) == pytest.approx(
        unit * 0.03**2 * 2**0.5, rel=1e-12, abs=0
    )
    path = solve(economy, order=2, pruning=False).simulate(innovations=[[2.0]])
    assert float(path[0, 1]) == pytest.approx(unit * 0.06**2, rel=1e-12, abs=0)


ROUNDED_ZERO = """
var y gap share mu; varexo e; parameters unit; unit = {unit};
model; log(y/unit/0.3) = 0.02*e; gap = y - 0.3*unit; share = {share}; mu = 1e-23*(y/unit)^(-2); end;
steady_state_model; y = 0.3*unit; gap = (0.1 + 0.2 - 0.3)*unit; share = gap/y; mu = 1e-23/0.09; end;
shocks; var e = 1; end;
"""


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("unit", [1e-14, 1.0, 1e10])
def test_percent_tells_a_tiny_level_from_a_rounded_zero(tmp_path, unit, compiled):
    economy = read_text(tmp_path, ROUNDED_ZERO.format(unit=unit, share="gap/y")).economy
    responses = solve(economy, compiled=compiled).irf(1, units="percent")
    assert list(responses["unit"].values) == ["percent", "deviation x 100", "deviation x 100", "percent"]
    np.testing.assert_allclose(responses.values.ravel(), [2, 0.6 * unit, 2, -4], rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-15, 1.0, 1e10])
def test_a_kink_is_found_in_any_units(tmp_path, unit):
    with pytest.warns(IgnoredKinkWarning, match="lies on the kink") as caught:
        solvers.Perturbation().solve(read_text(tmp_path, ROUNDED_ZERO.format(unit=unit, share="max(gap, 0)/y")).economy)
    assert {warning.filename for warning in caught} == {__file__}
    away = toy(x=lambda v: (v.x, unit * (2 + 0.1 * v.e)), y=lambda v: (v.y, sympy.Max(v.x, unit)))
    assert float(solve(away).irf(1)[0, 1, 0]) == pytest.approx(0.1 * unit, rel=1e-12, abs=0)


@pytest.mark.parametrize("unit", [1e-14, 1.0, 1e10])
def test_a_dynamic_equation_is_checked_in_any_units(tmp_path, unit):
    text = "var x; varexo e; model; [static] x = {}; [dynamic] x = 0.7*x(-1) + {}*(0.3 + e); end;"
    solve(read_text(tmp_path, text.format(unit, unit)).economy)
    with pytest.raises(SteadyStateError, match="does not hold"):
        solve(read_text(tmp_path, text.format(1.001 * unit, unit)).economy)


@pytest.mark.parametrize("unit", [1e-18, 1e12])
def test_statistics_of_samples_do_not_depend_on_units(unit):
    def statistics(unit):
        economy = toy(
            x=lambda v: (v.x, 0.6 * v.x(-1) + 0.1 * unit * v.e),
            q=lambda v: (unit * v.q, unit * sympy.exp(v.x(+1) / unit)),
            p=lambda v: (unit * v.p - unit * sympy.exp(v.x(+1) / unit), 0),
        )
        solution = solve(economy)
        data = solution.simulate(50, seed=0).sel(variable=["x"])
        data.attrs = {}
        simulation, _ = ergodic_sample(solution.dynamics, 50, 0)
        chosen = periods_where(simulation, {"x": (80, 100)})
        return solvers.sample_moments(data)["std"] / unit, chosen, solution.euler_errors(20).T

    found = statistics(unit)
    for actual, expected in zip(found, statistics(1.0), strict=True):
        assert_close(actual, expected, 1e-10)
    as_equality, as_difference = found[2]
    assert_close(as_difference, as_equality, 0.3)


def test_a_variable_that_moves_by_rounding_error_has_no_percentiles():
    economy = toy(
        x=lambda v: (v.x, 0.6 * v.x(-1) + 0.1 * v.e), y=lambda v: (v.y, 0.7 * v.x), z=lambda v: (v.z, v.y / 0.7 - v.x)
    )
    simulation, _ = ergodic_sample(solve(economy).dynamics, 50, 0)
    with pytest.raises(ArgumentError, match="z is constant"):
        periods_where(simulation, {"z": (80, 100)})
