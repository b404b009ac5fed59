"""An economy of blocks whose steady state lies exactly on a kink."""

import numpy as np
import pytest
import sympy

from econblocks import DerivativeError, solvers
from support import toy


def claim_on(payoff):
    return toy(z=lambda v: (v.z, 0.8 * v.z(-1) + 0.1 * v.e), q=lambda v: (v.q, 0.9 * v.q(+1) + payoff(v.z)))


CALL = claim_on(lambda z: sympy.Max(z, 0))


def test_perturbation_names_the_solvers_that_honour_it():
    with pytest.raises(DerivativeError, match=r"'q'.*lies on the kink.*Use solvers.PiecewiseLinear"):
        solvers.Perturbation().solve(CALL)


@pytest.mark.parametrize("solver", [solvers.PiecewiseLinear(), solvers.PerfectForesight()])
@pytest.mark.parametrize(
    ("payoff", "rise", "fall"),
    [(lambda z: sympy.Max(z, 0), 1, 0), (lambda z: sympy.Min(z, 0), 0, -1), (sympy.Abs, 1, 1)],
)
def test_a_rise_and_a_fall_each_take_their_own_side(solver, payoff, rise, fall):
    solution = solver.solve(claim_on(payoff))
    for size, slope in ((1, rise), (-1, fall)):
        price = solution.irf(1, size=size).sel(variable="q").item()
        assert price == pytest.approx(slope * 0.1 / (1 - 0.9 * 0.8), abs=1e-9)


@pytest.mark.slow
def test_time_iteration_prices_a_call_at_the_money():
    t = np.arange(1, 300)
    std = 0.1 * np.sqrt((1 - 0.64**t) / 0.36)
    price = solvers.TimeIteration().solve(CALL).policy("q", z=0.0).item()
    assert price == pytest.approx(0.9**t @ std / np.sqrt(2 * np.pi), rel=0.01)


@pytest.mark.parametrize("solver", [solvers.PiecewiseLinear(), solvers.TimeIteration()])
def test_a_side_with_no_unique_solution_blames_the_kink(solver):
    passive = toy(pi=lambda v: (v.pi(+1), sympy.Max(0.5 * v.pi, 0.2 * v.pi) + 0.1 * v.e)).with_guesses(pi=0)
    with pytest.raises(DerivativeError, match=r"lies on the kink.*no unique stable solution.*Move the bound"):
        solver.solve(passive)
