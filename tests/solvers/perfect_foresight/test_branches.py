"""Of several smooth roots in a period, a path takes the steady state's, or says that it could not."""

import numpy as np
import pytest
from sympy import sqrt

from econblocks import solvers
from econblocks.core.errors import NonUniqueWarning
from support.closed_forms import Known
from support.constrained import run_text

# y^3 - 3 y is 8.125 at y = 2.5, and that branch folds at y = 1, where it is -2.
TO_THE_FOLD = -10.125


def driven(equations, levels, units=None):
    """With x = 0.7 x(-1) + e beside the `equations`."""
    known = Known(lambda v, e: [(v("x"), 0.7 * v("x", -1) + e), *equations(v)], {"x": 0.0, **levels})
    return solvers.PerfectForesight(50).solve(known.economy(units=units))


def cubic(date=0, unit=1):
    def equations(v):
        feedback = 0.2 * (v("y", date) - 2.5) if date else 0
        return [(v("y") ** 3 - 3 * v("y"), 8.125 + v("x") + feedback)]

    return driven(equations, {"y": 2.5}, {"x": 1 / unit, "y": unit})


def path_of(solution, name, shock):
    return solution.transition(6, innovations={"e": [0, shock]}).sel(variable=name).values


def x_after(shock):
    return np.append(0.0, shock * 0.7 ** np.arange(5))


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_path_among_three_roots_keeps_the_steady_states_in_silence(unit):
    largest = [np.roots([1, 0, -3, -8.125 - x]).real.max() for x in x_after(-10.1)]
    assert path_of(cubic(unit=unit), "y", -10.1) / unit == pytest.approx(largest, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize("shock", [-10.2, -16.0, -900.0])
def test_a_jump_past_a_fold_is_told(shock, unit):
    with pytest.warns(NonUniqueWarning, match=f"In period 1, .* for y .* about {TO_THE_FOLD / shock:.0%} of"):
        path_of(cubic(unit=unit), "y", shock)


@pytest.mark.parametrize("date", [-1, pytest.param(1, marks=pytest.mark.slow)])
def test_a_fold_is_told_with_a_lag_or_a_lead(date):
    solution = cubic(date)
    assert path_of(solution, "y", -9.5).min() > 1
    with pytest.warns(NonUniqueWarning, match="In period 1, the branch"):
        path_of(solution, "y", -12.0)


def test_a_narrow_fold_far_from_both_ends_is_told():
    solution = driven(lambda v: [(v("y") ** 3 - 0.03 * v("y"), 7.94 + v("x"))], {"y": 2.0})
    with pytest.warns(NonUniqueWarning, match="branch"):
        path_of(solution, "y", -20.0)


def test_a_fold_is_told_in_a_simulation():
    with pytest.warns(NonUniqueWarning, match="branch"):
        cubic().simulate(innovations={"e": [-1.0, -2.0, -11.0]})


def test_a_fold_is_told_by_dynares_commands(tmp_path):
    text = """var y; varexo x; model; y^3 - 3*y = x; end; initval; x = 8.125; y = 2.5; end;
    shocks; var x; periods 3; values -4; end; simul(periods=10);"""
    with pytest.warns(NonUniqueWarning, match="In period 3, the branch"):
        run_text(tmp_path, text)


@pytest.mark.parametrize("shock", [5.0, -5.0, 40.0])
def test_a_path_that_newtons_method_puts_on_the_other_root_is_brought_back(shock):
    solution = driven(lambda v: [((v("y") - v("x")) ** 2, 1.69)], {"y": 1.3})
    assert path_of(solution, "y", shock) == pytest.approx(1.3 + x_after(shock), rel=1e-9)


@pytest.mark.parametrize(("power", "shock"), [(2, -3.99), (2, 50.0), (3, -20.0)])
def test_a_mirror_root_or_a_flat_point_is_no_cause_for_doubt(power, shock):
    solution = driven(lambda v: [(v("y") ** power, 2**power + v("x"))], {"y": 2.0})
    assert path_of(solution, "y", shock) ** power == pytest.approx(2**power + x_after(shock), rel=1e-9)
    assert path_of(solution, "y", shock)[-1] > 0


def limited(complementarity, lead):
    def equations(v):
        wanted = 1.2 + v("x") + lead * (v("b", 1) - 1.2)
        return [(v("b"), wanted - v("mu")), (complementarity(v("mu"), 2 - v("b")), 0)]

    return driven(equations, {"b": 1.2, "mu": 0.0})


@pytest.mark.parametrize("lead", [0, 0.3])
def test_a_limit_written_as_a_product_is_told_when_it_is_passed(lead):
    solution = limited(lambda multiplier, slack: multiplier * slack, lead)
    assert path_of(solution, "b", 0.4).max() < 2
    with pytest.warns(NonUniqueWarning, match="meets another"):
        path_of(solution, "b", 1.5)


def test_a_limit_written_by_fischer_burmeister_is_honoured_in_silence():
    solution = limited(lambda multiplier, slack: multiplier + slack - sqrt(multiplier**2 + slack**2), lead=0)
    assert path_of(solution, "b", 1.5) == pytest.approx(np.minimum(1.2 + x_after(1.5), 2), rel=1e-9)
