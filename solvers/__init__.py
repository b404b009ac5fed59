"""The steady state and the solution methods. They know no block by name."""

from econblocks.solvers.perfect_foresight.solver import PerfectForesight
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.piecewise import PiecewiseLinear
from econblocks.solvers.results.dynamics import Dynamics, Solver
from econblocks.solvers.results.sample_moments import sample_moments
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.steady.solve import steady_state
from econblocks.solvers.time_iteration.solver import TimeIteration

__all__ = [
    "Dynamics",
    "PerfectForesight",
    "Perturbation",
    "PiecewiseLinear",
    "Solution",
    "Solver",
    "TimeIteration",
    "sample_moments",
    "steady_state",
]
