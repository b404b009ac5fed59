"""The steady state and the solution methods. They know no block by name."""

from econblocks.solvers.perturbation import Perturbation
from econblocks.solvers.solution import Solution, Solver
from econblocks.solvers.steady import steady_state

__all__ = ["Perturbation", "Solution", "Solver", "steady_state"]
