"""The steady state and the solution methods. They know no block by name."""

from econblocks.solvers.dynamics import Solver
from econblocks.solvers.perfect_foresight import PerfectForesight
from econblocks.solvers.perturbation import Perturbation
from econblocks.solvers.piecewise import PiecewiseLinear
from econblocks.solvers.sample_moments import sample_moments
from econblocks.solvers.solution import Solution
from econblocks.solvers.steady import steady_state
from econblocks.solvers.time_iteration import TimeIteration

__all__ = [
    "PerfectForesight",
    "Perturbation",
    "PiecewiseLinear",
    "Solution",
    "Solver",
    "TimeIteration",
    "sample_moments",
    "steady_state",
]
