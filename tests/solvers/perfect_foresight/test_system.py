"""Recursions, steps and infinite slopes before, between and after the parts that look ahead."""

import numpy as np
import pytest
import sympy
from sympy import Abs, Max, Min, Piecewise, exp, log, sign, sqrt

from econblocks import SolutionError, dynare, solvers
from econblocks.core.errors import HorizonWarning, IgnoredKinkWarning, NonUniqueWarning
from support import REFERENCE, assert_close
from support.closed_forms import Known, growth
from support.constrained import run_text


def economy(levels, equations):
    return Known(equations, levels).economy()


def discounted(flow, factor):
    """The present value in each period, of a flow that is long enough for its end not to matter."""
    values = np.zeros(len(flow) + 1)
    for period in reversed(range(len(flow))):
        values[period] = flow[period] + factor * values[period + 1]
    return values[:-1]


def epidemic(v, e):
    new = 0.5 * v("healthy", -1) * v("sick", -1)
    return [(v("healthy"), v("healthy", -1) - new), (v("sick"), 0.8 * v("sick", -1) + new)]


def epidemic_by_hand(periods, sick=0.01):
    levels = [(0.99, sick)]
    for _ in range(periods):
        healthy, sick = levels[-1]
        levels.append((healthy - 0.5 * healthy * sick, 0.8 * sick + 0.5 * healthy * sick))
    return np.array(levels[1:])


def fault(name):
    return dynare.run(REFERENCE / "faults" / f"{name}.mod")[-1].results["simulation"].to_pandas()


def test_the_fault_files_give_dynares_values():
    assert list(fault("step_function_in_perfect_foresight").rising[1:4]) == [1, -1, -1]
    assert_close(fault("infinite_slope_in_an_exogenous_term").angle[1:4], [np.arcsin(0.3), np.pi / 2, 0], 1e-12)
    assert_close(fault("expectation_two_lags").infl[1:5], [0.003691565, 0.005297635, 0.00761494, -0.007480459], 1e-6)


@pytest.mark.parametrize("terminal", ["first_order", "steady_state"])
@pytest.mark.parametrize("sick", [0.01, 1e-14])
def test_an_epidemic_needs_no_terminal_condition(terminal, sick):
    solution = solvers.PerfectForesight(terminal=terminal).solve(economy({"healthy": 1.0, "sick": 0.0}, epidemic))
    path = solution.transition(200, start={"healthy": 0.99, "sick": sick})
    np.testing.assert_allclose(path, epidemic_by_hand(200, sick), rtol=1e-11)


def test_a_price_is_right_when_an_epidemic_settles_elsewhere():
    def equations(v, e):
        return [*epidemic(v, e), (v("price"), 0.99 * v("price", 1) + sqrt(v("healthy")))]

    priced = economy({"healthy": 1.0, "sick": 0.0, "price": 100.0}, equations)
    start = {"healthy": 0.99, "sick": 0.01}
    path = solvers.PerfectForesight().solve(priced).transition(300, start=start, variables="price")
    assert_close(path[:, 0], discounted(np.sqrt(epidemic_by_hand(4000)[:, 0]), 0.99)[:300], 1e-10)
    with pytest.warns(HorizonWarning, match="takes healthy to end at 1, but it is at 0.09"):
        solvers.PerfectForesight(terminal="steady_state").solve(priced).transition(start=start)


def test_a_price_level_between_two_cores():
    def equations(v, e):
        return [
            (v("inflation"), 0.5 * v("inflation", 1) + 0.2 * e),
            (v("level"), v("level", -1) * exp(v("inflation"))),
            (v("bond"), 0.99 * v("bond", 1) + 1 / v("level")),
        ]

    solution = solvers.PerfectForesight(50).solve(economy({"inflation": 0.0, "level": 1.0, "bond": 100.0}, equations))
    level = np.exp(np.cumsum(np.append([0.05, 0.1, 0.2], np.zeros(4000))))
    path = solution.transition(50, innovations={"e": [0, 0, 1]}, variables="bond")
    assert_close(path[:, 0], discounted(1 / level, 0.99)[:50], 1e-10)


def test_a_recursion_may_be_chaotic_or_overflow_after_the_horizon():
    chaos = economy({"x": 1 - 1 / 3.9}, lambda v, e: [(v("x"), 3.9 * v("x", -1) * (1 - v("x", -1)))])
    x = solvers.PerfectForesight().solve(chaos).transition(300, start={"x": 0.2}).values[:, 0]
    assert_close(x, 3.9 * np.append(0.2, x[:-1]) * (1 - np.append(0.2, x[:-1])), 1e-13)
    squares = solvers.PerfectForesight().solve(economy({"x": 1.0}, lambda v, e: [(v("x"), v("x", -1) ** 2)]))
    assert list(squares.transition(3, start={"x": 2}).values[:, 0]) == [4, 16, 256]


def test_an_implicit_recursion():
    def equations(v, e):
        return [
            (v("x") + v("y") ** 3, 3.7 * v("x", -1) * (1 - v("x", -1)) + v("x") ** 3),
            (v("y") + v("x") / 9, v("x") * 10 / 9 + (v("x") - v("y")) ** 3 / 2),
        ]

    solution = solvers.PerfectForesight(100).solve(economy({"x": 1 - 1 / 3.7, "y": 1 - 1 / 3.7}, equations))
    x = solution.transition(100, start={"x": 0.3}, variables="x").values[:, 0]
    assert_close(x, 3.7 * np.append(0.3, x[:-1]) * (1 - np.append(0.3, x[:-1])), 1e-9)


SPELLINGS = {
    "max": (lambda x: Max(x, 0.1), lambda x: np.maximum(x, 0.1)),
    "min": (lambda x: Min(x, 0), lambda x: np.minimum(x, 0)),
    "abs": (Abs, np.abs),
    "sign": (lambda x: sign(x - 0.1), lambda x: np.sign(x - 0.1)),
    "step": (lambda x: Piecewise((2, x > 0.1), (x, True)), lambda x: np.where(x > 0.1, 2, x)),
    "root": (lambda x: sqrt(Abs(x)), lambda x: np.sqrt(np.abs(x))),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_kinks_before_between_and_after_cores(spelling):
    symbolic, numeric = SPELLINGS[spelling]

    def equations(v, e):
        return [
            (v("a"), symbolic(e)),
            (v("b"), 0.5 * v("b", 1) + v("a")),
            (v("c"), symbolic(v("b"))),
            (v("d"), 0.3 * v("d", 1) + v("c")),
            (v("f"), symbolic(v("d"))),
        ]

    shocks = np.append([0.3, -0.7, 0.9], np.zeros(200))
    a = numeric(shocks)
    b = discounted(a, 0.5)
    d = discounted(numeric(b), 0.3)
    expected = np.array([a, b, numeric(b), d, numeric(d)]).T
    solution = solvers.PerfectForesight(60).solve(economy(dict(zip("abcdf", expected[50], strict=True)), equations))
    assert_close(solution.transition(9, innovations={"e": shocks[:3]}), expected[:9], 1e-10)


def test_a_step_inside_a_core_is_honoured_or_named():
    def solution(jump):
        def equations(v, e):
            return [(v("x"), 0.5 * v("x", 1) + e + Piecewise((jump, v("x") > 0.4), (0, True)))]

        return solvers.PerfectForesight(20).solve(economy({"x": 0.0}, equations))

    assert_close(solution(-0.1).transition(3, innovations={"e": [0, 0, 3]})[:, 0], [0.575, 1.35, 2.9], 1e-12)
    with pytest.raises(SolutionError, match="jump where a comparison"):
        solution(-0.5).transition(3, innovations={"e": [0.6]})


def test_a_root_with_no_slope_at_the_start():
    cubic = economy({"x": 0.0, "y": 0.0}, lambda v, e: [(v("x"), 0.5 * v("x", -1) + e), (v("y") ** 3, v("x"))])
    y = solvers.PerfectForesight().solve(cubic).transition(5, innovations={"e": [0, -8]}, variables="y")
    assert_close(y[:, 0], np.cbrt([0, -8, -4, -2, -1]), 1e-10)


def test_a_value_outside_the_domain_is_named_with_its_period():
    logs = economy({"y": 0.0}, lambda v, e: [(v("y"), log(1 + e))])
    with pytest.raises(SolutionError, match="no finite real value, in period 2"):
        solvers.PerfectForesight().solve(logs).transition(innovations={"e": [0, 0, -3]})


def test_bounded_debt_selects_inflation():
    """Passive money, active fiscal policy: inflation must pay for the deficit, as 1 = pi / (1 - 0.5 / 1.25)."""

    def equations(v, e):
        return [(v("pi", 1), 0.5 * v("pi")), (v("debt"), 1.25 * v("debt", -1) - v("pi") + e)]

    solution = solvers.PerfectForesight(20).solve(economy({"pi": 0.0, "debt": 0.0}, equations))
    assert_close(solution.irf(3, variables="pi").values.ravel(), [0.6, 0.3, 0.15], 1e-9)


def test_an_ignored_occbin_constraint_is_told(tmp_path):
    text = """var x y; varexo e; model; x = 0.5*x(+1) + e;
    [name='y', relax='c'] y = x; [name='y', bind='c'] y = -1; end;
    occbin_constraints; name 'c'; bind x < -1; end; shocks; var e; periods 3; values -3; end; simul(periods=20);"""
    with pytest.warns(IgnoredKinkWarning, match="From period 2.*constraint c"):
        run_text(tmp_path, text)


def floored():
    """In deviations, so that every steady state is zero, with a multiplier that is zero in most periods."""

    def equations(v, e):
        return [
            (v("z"), 0.8 * v("z", -1) - 0.01 * e),
            (v("gap"), v("gap", 1) - (v("rate") - v("pi", 1)) + v("z")),
            (v("pi"), 0.99 * v("pi", 1) + 0.1 * v("gap") + 0.3 * v("gap") ** 2),
            (v("rate"), 1.5 * v("pi") + 0.5 * v("gap") + v("mu")),
            (sympy.Min(v("mu"), v("rate") + 0.012), 0),
        ]

    return Known(equations, dict.fromkeys(["z", "gap", "pi", "rate", "mu"], 0.0))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("known", "size"), [(growth(), -30), (floored(), 0.5), (floored(), 2)])
def test_paths_and_warnings_do_not_depend_on_units_or_order(known, size, compiled):
    names = list(known.levels)
    random = np.random.default_rng(0)

    def path(economy, periods=120, terminal="first_order"):
        solution = solvers.PerfectForesight(periods, terminal=terminal, compiled=compiled).solve(economy)
        return solution.transition(6, innovations={"e": [0, size]}, variables=names).values

    expected = path(known.economy(), 1200, "steady_state")
    for _ in range(6):
        units, weights = 10.0 ** random.integers(-8, 9, (2, len(names)))
        scaled = known.economy(
            units=dict(zip(names, units, strict=True)), weights=weights, order=random.permutation(len(names))
        )
        assert_close((path(scaled, 600) / units).T, expected.T, 1e-8, 1e-15)
        with pytest.warns(HorizonWarning):
            path(scaled, 6, "steady_state")


def test_a_later_part_may_pin_a_core_down_under_the_steady_state_too():
    solver = solvers.PerfectForesight(60, terminal="steady_state")
    equations = Known(
        lambda v, e: [(v("pi", 1), 0.5 * v("pi") + v("z")), (v("rate", -1), v("pi")), (v("z"), 0.3 * e)],
        {"pi": 0.0, "rate": 0.0, "z": 0.0},
    )
    # The rate was agreed a period ago, so pi cannot jump. Only the last period's rate is left open.
    with pytest.warns(NonUniqueWarning, match="leave rate open"):
        path = solver.solve(equations.economy()).irf(3, variables="pi")
    assert_close(path.values.ravel(), [0, 0.3, 0.15], 1e-8)
