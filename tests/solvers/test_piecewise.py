"""How the guesses of regimes fail. Paths are checked in test_constraints.py."""

import pytest

from econblocks import SolutionError, solvers
from support.constrained import impossible_economy, slow_economy


def test_a_cycle_of_regimes_is_named():
    with pytest.raises(SolutionError, match="constraint 'x' cycles"):
        solvers.PiecewiseLinear().solve(impossible_economy()).irf(size=2)


def test_a_spell_that_outlasts_the_periods_is_named():
    with pytest.raises(SolutionError, match="'y' has not returned"):
        solvers.PiecewiseLinear(20).solve(slow_economy()).irf(size=-1)


def test_running_out_of_guesses_is_named():
    with pytest.raises(SolutionError, match="'y' has not settled after 1 guesses"):
        solvers.PiecewiseLinear(300, max_iterations=1).solve(slow_economy()).irf(size=-1)
