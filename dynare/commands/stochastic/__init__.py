"""The commands that rest on the steady state and on a perturbation around it."""

from collections.abc import Callable

from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.stochastic import commands, conditional, forecasts, steady
from econblocks.dynare.commands.stochastic.functions import FUNCTIONS
from econblocks.dynare.commands.stochastic.options import OPTION_FIELDS
from econblocks.dynare.reading.script import Command

COMMANDS: dict[str, Callable[[Session, Command], Outcome | None]] = {
    "steady": steady.steady,
    "check": steady.check,
    "stoch_simul": commands.stoch_simul,
    "resol": commands.resol,
    "periods": commands.periods,
    "forecast": forecasts.forecast,
    "conditional_forecast_paths": conditional.conditional_forecast_paths,
    "conditional_forecast": conditional.conditional_forecast,
}

__all__ = ["COMMANDS", "FUNCTIONS", "OPTION_FIELDS"]
