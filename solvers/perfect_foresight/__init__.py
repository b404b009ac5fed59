"""Nonlinear paths under perfect foresight: recursions, and Newton's method on what looks ahead."""

from econblocks.solvers.perfect_foresight.solution import ForesightSolution
from econblocks.solvers.perfect_foresight.solver import PerfectForesight

__all__ = ["ForesightSolution", "PerfectForesight"]
