"""The commands for perfect foresight and for OccBin."""

from econblocks.dynare.commands.deterministic.commands import COMMANDS

__all__ = ["COMMANDS"]
