"""The global solver."""

from econblocks.solvers.time_iteration.solver import TimeIteration

__all__ = ["TimeIteration"]
