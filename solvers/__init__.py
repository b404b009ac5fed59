"""The steady state and the solution methods. They know no block by name."""

from econblocks.solvers.dynamics import Solver
from econblocks.solvers.perturbation import Perturbation
from econblocks.solvers.sample_moments import sample_moments
from econblocks.solvers.solution import Solution
from econblocks.solvers.steady import steady_state

__all__ = ["Perturbation", "Solution", "Solver", "sample_moments", "steady_state"]
