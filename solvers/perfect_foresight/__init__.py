"""Nonlinear paths under perfect foresight, by Newton's method on all periods at once."""

from econblocks.solvers.perfect_foresight.solution import ForesightSolution
from econblocks.solvers.perfect_foresight.solver import PerfectForesight

__all__ = ["ForesightSolution", "PerfectForesight"]
