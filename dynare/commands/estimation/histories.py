"""What one solution says of the sample and of the periods after it, in the data's own units."""

from functools import partial

import numpy as np
import xarray as xr

from econblocks.analysis.plots.estimates import plot_bands, plot_history
from econblocks.core.economy import Economy
from econblocks.core.support.arguments import Names, require_memory, select
from econblocks.dynare.commands.estimation.open_levels import warn_of_open_levels
from econblocks.dynare.commands.estimation.options import whole_numbers
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.stochastic.announced import (
    announced_levels,
    anticipated_path,
    departures,
    warn_of_cut_paths,
)
from econblocks.dynare.commands.stochastic.decision_rule import publish_rule
from econblocks.estimation.likelihood.fitted_solution import FittedSolution, data_offsets, filtered
from econblocks.estimation.likelihood.linear import Likelihood
from econblocks.solvers.results.labels import variable_rows

MOST_PANELS = 16
PERIODS_BEFORE_FORECAST = 20


def listed(session: Session, economy: Economy) -> list[str]:
    """The variables after the command. With none, Dynare takes all; here the observables come first."""
    if session.command.variables:
        return select("variable", session.command.variables, economy.variables)
    options = session.command.options
    for option in options.keys() & {"consider_only_observed", "consider_all_endogenous"}:
        session.memory["considered"] = option
    considered = session.memory.get("considered")
    if considered == "consider_only_observed":
        return list(economy.observables)
    if considered == "consider_all_endogenous":
        return list(economy.variables)
    return list(dict.fromkeys([*economy.observables, *economy.variables]))


def steps_ahead(session: Session) -> list[int]:
    """The horizons of the filtered variables that are asked for."""
    return whole_numbers(session, "filter_step_ahead") or ([1] if session.flag("filtered_vars") else [])


def as_data(fitted: FittedSolution, levels: xr.DataArray, first: int = 0) -> xr.DataArray:
    """Levels (..., time, variable) from the sample's period `first` on, with the means and trends of the data."""
    columns = [fitted.economy.model.slot[str(name)] for name in levels["variable"].values]
    offsets = data_offsets(fitted, first + levels.sizes["time"])
    return levels.copy(data=levels.values + offsets[first:, columns])


def expected(fitted: FittedSolution, ahead: int, variables: Names = None) -> xr.DataArray:
    """The values `ahead` periods after each date, as expected at that date."""
    return as_data(fitted, filtered(fitted, ahead, variables), first=ahead)


def announced_shocks(session: Session, fitted: FittedSolution) -> np.ndarray:
    """The shocks (period, shock) that ``varexo_det`` announces. Period 1 is the first after the sample."""
    horizon = session.whole("forecast", 0)
    return departures(fitted.dynamics, announced_levels(session, fitted.dynamics, horizon), horizon)


def forecast_bands(session: Session, fitted: FittedSolution, variables: list[str]) -> xr.DataArray:
    periods = fitted.smoothed_shocks().sizes["time"]
    horizon = session.whole("forecast", 0)
    bands = fitted.forecast(horizon, variables=variables, coverage=session.number("conf_sig", 0.9))
    shocks = announced_shocks(session, fitted)
    if shocks.any():
        _, rows = variable_rows(fitted.economy, variables)
        bands = bands.copy(data=bands.values + anticipated_path(fitted.dynamics, shocks)[:horizon, rows])
    return as_data(fitted, bands, first=periods)


def by_name(result: xr.DataArray, dimension: str = "variable") -> dict[str, np.ndarray]:
    """A result as one of Dynare's structures, with a field for each name."""
    values = result.transpose(dimension, ...).values
    return dict(zip(map(str, result[dimension].values), values, strict=True))


def smooth(session: Session, likelihood: Likelihood, fitted: FittedSolution) -> dict[str, xr.DataArray]:
    """Smooth and filter, and leave the results for later commands and MATLAB lines."""
    results = {
        "smoothed": as_data(fitted, fitted.smoothed()),
        "smoothed_shocks": fitted.smoothed_shocks(),
        "updated": expected(fitted, 0),
    }
    session.memory["fitted"] = fitted
    session.memory["smoothed_solutions"] = lambda: [fitted]
    publish_rule(session, fitted)
    publish = session.script.publish
    publish("oo_.SmoothedVariables", by_name(results["smoothed"]))
    publish("oo_.SmoothedShocks", by_name(results["smoothed_shocks"], "shock"))
    publish("oo_.UpdatedVariables", by_name(results["updated"]))
    publish("oo_.Smoother.SteadyState", fitted.dynamics.steady_levels.copy())

    script = session.script
    if script.measurement_error() or any(f"stderr_{name}" in fitted.economy.priors for name in likelihood.observables):
        data = likelihood.data.to_dataarray("variable").transpose("time", "variable")
        errors = data - results["smoothed"].sel(variable=data["variable"])
        results["smoothed_measurement_errors"] = errors.rename("smoothed_measurement_errors")
        publish("oo_.SmoothedMeasurementErrors", by_name(errors))

    steps = steps_ahead(session)
    if steps:
        require_memory("The filtered variables", (max(steps) + len(steps)) * results["updated"].size)
        ahead = xr.concat([expected(fitted, step) for step in steps], xr.Variable("ahead", steps))
        results["filtered"] = ahead
        publish("oo_.FilteredVariables", by_name(expected(fitted, 1)))
        publish("oo_.FilteredVariablesKStepAhead", partial(_by_target_date, ahead, fitted.dynamics.origin))
    return results


def _by_target_date(ahead: xr.DataArray, steady_state: np.ndarray) -> np.ndarray:
    """Dynare's layout (horizon, variable, date that is forecast). With no forecast it has the steady state."""
    steps = ahead["ahead"].values.tolist()
    periods = ahead.sizes["time"]
    table = np.tile(steady_state[None, :, None], (len(steps), 1, periods + max(steps)))
    for index, step in enumerate(steps):
        table[index, :, step : step + periods] = ahead.values[index].T
    return table


def report_history(session: Session, likelihood: Likelihood, fitted: FittedSolution, outcome: Outcome) -> None:
    warn_of_open_levels(session, fitted, tuple(likelihood.observables))
    variables = listed(session, fitted.economy)
    results = smooth(session, likelihood, fitted)
    outcome.results |= results
    smoothed = results["smoothed"]
    session.figures["smoothed"] = partial(plot_history, smoothed.sel(variable=variables[:MOST_PANELS]))
    session.figures["smoothed_shocks"] = partial(plot_history, results["smoothed_shocks"])
    outcome.notes.append(f"Smoothed {len(fitted.economy.variables)} variables over {smoothed.sizes['time']} periods.")
    if session.whole("forecast", 0):
        warn_of_cut_paths(session, fitted.dynamics, announced_levels(session, fitted.dynamics, 1))
        forecast = forecast_bands(session, fitted, variables)
        outcome.results["forecast"] = forecast
        recent = smoothed[-PERIODS_BEFORE_FORECAST:]
        session.figures["forecast"] = partial(plot_bands, forecast[:, :, :MOST_PANELS], history=recent)


def publish_forecast(session: Session, field: str, bands: xr.DataArray) -> None:
    for name, band in (("Mean", "median"), ("HPDinf", "lower"), ("HPDsup", "upper")):
        session.script.publish(f"{field}.{name}", by_name(bands.sel(band=band)))
