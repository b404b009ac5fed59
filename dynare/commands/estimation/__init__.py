"""The commands ``estimation``, ``calib_smoother`` and ``shock_decomposition``."""

from econblocks.dynare.commands.estimation.commands import COMMANDS

__all__ = ["COMMANDS"]
