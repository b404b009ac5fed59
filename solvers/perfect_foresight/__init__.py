"""Stacked Newton."""

from econblocks.solvers.perfect_foresight.solver import ForesightSolution, PerfectForesight

__all__ = ["ForesightSolution", "PerfectForesight"]
