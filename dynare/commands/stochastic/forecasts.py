"""The command ``forecast``: the path without further shocks, with first-order bands for those to come."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.analysis.plots.estimates import plot_bands
from econblocks.core.economy import first_guess
from econblocks.core.support.arguments import require_memory, select
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.commands.stochastic import solving
from econblocks.dynare.commands.stochastic.announced import announced_levels, expected_path, warn_of_cut_paths
from econblocks.dynare.commands.stochastic.options import begin
from econblocks.dynare.commands.stochastic.responses import PANELS_PER_FIGURE
from econblocks.dynare.reading.script import Command
from econblocks.estimation.likelihood.fitted_solution import as_bands
from econblocks.solvers.results.labels import result_attrs, variable_rows
from econblocks.solvers.results.shocks import shock_distribution


def forecast(session: Session, command: Command) -> Outcome:
    """``forecast``: from ``histval`` or the steady state, by the last rule and with today's variances."""
    outcome = begin(session, command, "periods conf_sig nograph nodisplay graph_format")
    if session.flag("prefilter"):
        raise command.place.error("forecast cannot follow prefilter. Use the option forecast of estimation.")
    solution = solving.last_solution(session)
    dynamics = solution.dynamics
    variables = select("variable", list(dict.fromkeys(command.variables)) or None, solution.economy.variables)
    _, rows = variable_rows(solution.economy, variables)
    horizon = session.whole("periods", 0) or 5
    require_memory("The forecast", 2 * horizon * dynamics.form.size * (1 + len(dynamics.form.shocks)))

    announced = announced_levels(session, dynamics, horizon)
    warn_of_cut_paths(session, dynamics, announced)
    paths = expected_path(session, solution, announced, horizon)
    levels = dynamics.origin[rows] + paths[:, rows]
    economy = session.script.economy()
    factor = shock_distribution(economy.model, first_guess(economy)).factor
    variances = (dynamics.rule.responses(factor.T, horizon)[:, :, rows] ** 2).sum(axis=0).cumsum(axis=0)

    coverage = coverage_option(session, 0.9)
    attrs = result_attrs(dynamics, solution.solver, units="level")
    coordinates = {"time": np.arange(1, horizon + 1), "variable": variables}
    mean = xr.DataArray(levels, coordinates, name="forecast", attrs=attrs)
    bands = normal_bands(mean, variances, coverage)
    outcome.results["forecast"] = bands
    add_table(outcome, "FORECAST", mean.T)
    session.figures["forecast"] = partial(plot_bands, bands[:, :, :PANELS_PER_FIGURE])

    fields: dict[str, Any] = {}
    for field, band in zip(("HPDinf", "Mean", "HPDsup"), bands.values, strict=True):
        fields[field] = dict(zip(variables, band.T, strict=True))
    errors = session.script.measurement_error()
    if any(errors.values()):
        noise = np.array([errors.get(name, 0.0) ** 2 for name in variables])
        lower, _, upper = normal_bands(mean, variances + noise, coverage).values
        for field, band in (("HPDinf_ME", lower), ("HPDsup_ME", upper)):
            by_name = zip(variables, band.T, strict=True)
            fields[field] = {name: series for name, series in by_name if name in economy.observables}
    if announced:
        fields["Exogenous"] = {name: series[:horizon] for name, series in announced.items()}
    session.script.publish("oo_.forecast", fields)
    session.script.publish("info", 0.0)
    return outcome


def coverage_option(session: Session, default: float) -> float:
    coverage = session.number("conf_sig", default)
    if not 0 < coverage < 1:
        raise session.command.place.error(f"conf_sig is a probability between 0 and 1, not {coverage:g}.")
    return coverage


def normal_bands(mean: xr.DataArray, variances: np.ndarray, coverage: float) -> xr.DataArray:
    """The mean between the edges of a normal band, along a new first dimension."""
    half_width = special.ndtri((1 + coverage) / 2) * np.sqrt(np.maximum(variances, 0.0))
    lower = mean.copy(data=mean.values - half_width)
    upper = mean.copy(data=mean.values + half_width)
    return as_bands(lower, mean, upper, coverage)
