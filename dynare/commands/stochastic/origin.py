"""Where a conditional forecast starts: from ``histval`` in a calibrated model, or else from the end of the data."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.dynare.commands.estimation.likelihood import adopt, file_likelihood
from econblocks.dynare.commands.estimation.priors import prior_mean, prior_mode
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.stochastic import solving
from econblocks.dynare.commands.stochastic.starts import History, given_history, state_meaning, steady_level
from econblocks.estimation.likelihood.fitted_solution import FittedSolution, data_offsets
from econblocks.solvers.perturbation.solution import PerturbationSolution


class Origin(NamedTuple):
    """A first-order solution, its past, and what ``observation_trends`` add, (period from 0, variable)."""

    solution: PerturbationSolution
    history: History | None
    trends: np.ndarray


def forecast_origin(session: Session, outcome: Outcome, horizon: int) -> Origin:
    """The origin at the option ``parameter_set``. As in Dynare, later commands keep those parameters."""
    script = session.script
    chosen = str(session.command.options.get("parameter_set", "")).lower()
    if chosen == "calibration":
        economy = script.economy()
        solution = solving.solve(session, economy, order=1)
        script.keep_parameters(economy, solution.dynamics.point)
        return Origin(solution, given_history(session), np.zeros((horizon + 1, len(economy.variables))))

    if session.flag("prefilter"):
        raise session.command.place.error("conditional_forecast cannot follow prefilter, here or in Dynare.")
    values = _parameter_set(session, chosen)
    likelihood = file_likelihood(session, outcome)
    fitted = likelihood.solve(values)
    adopt(session, values)
    periods = likelihood.data.sizes["time"]
    return Origin(fitted, _smoothed_history(session, fitted), data_offsets(fitted, periods + horizon)[periods - 1 :])


def _parameter_set(session: Session, chosen: str) -> Mapping[str, float]:
    """The values of that name. The default is the mode, of whichever kind."""
    sets = dict(session.memory.get("parameter_sets", {}))
    sets[""] = sets.get("posterior_mode") or sets.get("mle_mode")
    measure = {"prior_mean": prior_mean, "prior_mode": prior_mode}.get(chosen)
    if measure is not None:
        sets[chosen] = {name: measure(prior) for name, prior in session.script.assembler.priors().items()}
    values: Mapping[str, float] | None = sets.get(chosen)
    if not values:
        raise session.command.place.error(
            f"No estimation above gave the parameter_set {chosen or 'posterior_mode'}. "
            "Name one that it gave, or use parameter_set=calibration."
        )
    undefined = [name for name, value in values.items() if not math.isfinite(value)]
    if undefined:
        raise session.command.place.error(f"parameter_set={chosen} is not defined for {listing(undefined)}.")
    return values


def _smoothed_history(session: Session, fitted: FittedSolution) -> History:
    """The last smoothed levels of all variables, and the earlier ones that are states."""
    dynamics = fitted.dynamics
    levels = fitted.smoothed().values
    series = dict(zip(fitted.economy.variables, (np.exp(levels) if dynamics.logs else levels).T, strict=True))
    for name, shocks in zip(fitted.economy.shocks, fitted.smoothed_shocks().values.T, strict=True):
        series[name] = steady_level(dynamics, name) + shocks

    history = {(name, 0): float(values[-1]) for name, values in series.items()}
    for row in dynamics.state_rows:
        meaning = state_meaning(dynamics.form, row)
        if not (isinstance(meaning, Symbol) and -len(levels) < meaning.lead <= 0):
            raise session.command.place.error(
                f"conditional_forecast after an estimation does not support the state {meaning}. "
                "Declare a variable for it."
            )
        history[meaning.label, meaning.lead] = float(series[meaning.label][meaning.lead - 1])
    return history
