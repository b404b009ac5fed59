"""The commands for perfect foresight, the extended path and OccBin."""

from econblocks.dynare.commands.deterministic.commands import COMMANDS
from econblocks.dynare.commands.deterministic.options import OPTION_FIELDS

__all__ = ["COMMANDS", "OPTION_FIELDS"]
