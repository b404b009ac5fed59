"""Ready economies. Each function returns a composition of library blocks with its calibration."""

from econblocks.economies.textbook import new_keynesian, rbc

__all__ = ["new_keynesian", "rbc"]
