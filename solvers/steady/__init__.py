"""The steady state."""

from econblocks.solvers.steady.solve import steady_state

__all__ = ["steady_state"]
