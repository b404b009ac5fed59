"""The commands that take a model to data: ``estimation``, ``calib_smoother``, ``shock_decomposition`` and their kin."""

from econblocks.dynare.commands.estimation.commands import COMMANDS
from econblocks.dynare.commands.estimation.options import OPTION_FIELDS

__all__ = ["COMMANDS", "OPTION_FIELDS"]
