"""A result is the user's own: changing it in place changes no later one."""

import copy

import numpy as np
import pytest
import sympy
import xarray as xr

from econblocks import Chain, Grid, solvers
from support import toy

QUESTIONS = {
    "policy": lambda solution: solution.policy(),
    "policy at one state": lambda solution: solution.policy(x=0.1),
    "thresholds": lambda solution: solution.thresholds(),
    "stationary_distribution": lambda solution: solution.stationary_distribution(),
    "quantiles": lambda solution: solution.quantiles([0.1, 0.6]),
    "steady_state": lambda solution: solution.steady_state,
    "stochastic_steady_state": lambda solution: solution.stochastic_steady_state,
    "irf": lambda solution: solution.irf(3),
    "simulate": lambda solution: solution.simulate(5, seed=0),
}


@pytest.fixture(scope="module")
def solution():
    """One continuous state, one chain and one constraint."""
    economy = toy(
        "e u",
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.2 * v.e),
        z=lambda v: (v.z, 0.7 * v.z(-1) + 0.1 * v.u),
        p=lambda v: (v.p, sympy.Max(-0.1, v.x(+1) + v.z)),
    )
    return solvers.TimeIteration(states={"x": Grid(-1, 1, 9), "z": Chain(3)}).solve(economy)


def overwrite(array):
    """Shift the numbers in place. The flag of a read-only view is lifted, as for the values of an index."""
    if array.dtype.kind == "f":
        array.setflags(write=True)
        array += 0.37


@pytest.mark.parametrize("question", QUESTIONS)
def test_changing_a_result_changes_no_later_one(solution, question):
    ask = QUESTIONS[question]
    expected = copy.deepcopy(ask(solution))
    result = ask(solution)
    overwrite(result.values)
    for coordinate in result.coords.values():
        overwrite(coordinate.values)
    assert not result.equals(expected)
    xr.testing.assert_identical(ask(solution), expected)


def test_changing_a_position_changes_no_later_one(solution):
    expected = solution.dynamics.stochastic_steady_position().copy()
    overwrite(solution.dynamics.stochastic_steady_position())
    np.testing.assert_array_equal(solution.dynamics.stochastic_steady_position(), expected)
