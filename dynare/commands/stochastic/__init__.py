"""The commands ``steady``, ``check`` and ``stoch_simul``."""

from econblocks.dynare.commands.stochastic.commands import COMMANDS

__all__ = ["COMMANDS"]
