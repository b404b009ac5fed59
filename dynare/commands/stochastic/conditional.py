"""The command ``conditional_forecast``, and the block ``conditional_forecast_paths`` that gives its conditions.

In each period, the controlled shocks come as surprises that put the constrained variables on their paths. At first
order the forecast is then normal, so its mean and bands are exact where Dynare draws ``replic`` paths.
"""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.estimates import plot_bands
from econblocks.core.errors import listing
from econblocks.core.support.arguments import require_memory, select
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.commands.stochastic import solving
from econblocks.dynare.commands.stochastic.decision_rule import publish_rule
from econblocks.dynare.commands.stochastic.forecasts import coverage_option, normal_bands
from econblocks.dynare.commands.stochastic.options import passing_options
from econblocks.dynare.commands.stochastic.origin import forecast_origin
from econblocks.dynare.commands.stochastic.responses import PANELS_PER_FIGURE
from econblocks.dynare.commands.stochastic.starts import History, starting_position
from econblocks.dynare.reading.script import Command
from econblocks.dynare.reading.shocks import period_ranges
from econblocks.dynare.reading.workspace import known
from econblocks.dynare.syntax.scanner import parsed
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics
from econblocks.solvers.results.labels import result_attrs

# The least effect of the controlled shocks on the constrained variables, relative to their largest on any variable.
_LEAST_EFFECT = 1e-10

# For each variable, the first and last period of each stretch of its path, and the value there.
Conditions = dict[str, list[tuple[int, int, float]]]


def conditional_forecast_paths(session: Session, command: Command) -> None:
    """Read the conditions, which replace any earlier ones."""
    session.begin(command)
    script = session.script
    conditions: Conditions = {}
    name = None
    periods = None
    for entry in command.statement.body:
        word = re.split(r"\W", entry.text, maxsplit=1)[0].lower()
        argument = entry[len(word) :]
        if word == "var":
            name = script.outline.require(argument.text.strip(), entry, "variable")
            periods = None
            if name in conditions:
                raise entry.error(f"{name} already has a path in this block.")
        elif word == "periods" and name:
            periods = period_ranges(argument)
        elif word == "values" and name and periods:
            nodes = parsed(argument, "values")
            if len(nodes) != len(periods):
                raise entry.error(f"There are {len(periods)} periods or ranges, but {len(nodes)} values.")
            values = [known(script.workspace.value(node, argument), f"the path of {name}") for node in nodes]
            conditions[name] = [(*span, value) for span, value in zip(periods, values, strict=True)]
        else:
            raise entry.error("Expected var, then periods, and then values.")
    # The controlled shocks are paired with the variables in the order of their declaration.
    declared = [name for name in script.outline.names if name in conditions]
    session.memory["conditions"] = {script.assembler.public(name): conditions[name] for name in declared}


def conditional_forecast(session: Session, command: Command) -> Outcome:
    """``conditional_forecast``: the forecasts with and without the conditions, from period 0."""
    with passing_options(session, command, "parameter_set controlled_varexo periods replic conf_sig") as outcome:
        horizon = session.whole("periods", 40)
        coverage = coverage_option(session, 0.8)
    conditions: Conditions = session.memory.get("conditions", {})
    if not conditions:
        raise command.place.error("conditional_forecast needs a conditional_forecast_paths block above it.")
    listed = str(command.options.get("controlled_varexo", "")).replace(",", " ").split()
    if len(set(listed)) != len(conditions) or len(listed) != len(conditions):
        raise command.place.error(f"controlled_varexo must list one shock for each of {listing(conditions)}.")
    script = session.script
    controlled = select("shock", [script.assembler.public(name) for name in listed], solving.random_shocks(script))

    require_memory("The forecast", 8 * horizon * len(script.outline.names))
    solution, history, trends = forecast_origin(session, outcome, horizon)
    solving.remember(session, solution)
    publish_rule(session, solution)
    dynamics = solution.dynamics
    variables = list(solution.economy.variables)
    start = starting_position(session, dynamics, history)[0, :, 0]
    targets = _targets(session, dynamics, conditions, horizon)
    targets -= trends[1:, [variables.index(name) for name in conditions]]
    recursion = partial(_moments, session, dynamics, start, list(conditions), controlled)
    means, variances = recursion(targets)
    free_means, free_variances = recursion(np.full_like(targets, np.nan))

    attrs = result_attrs(dynamics, solution.solver, units="level", conditions=list(conditions))
    first_levels = _first_levels(dynamics, history)
    coordinates = {"time": np.arange(horizon + 1), "variable": variables}

    def bands(deviations: np.ndarray, spreads: np.ndarray, name: str) -> xr.DataArray:
        levels = trends + np.vstack([first_levels, dynamics.origin + deviations[:, : len(variables)]])
        with_start = np.pad(spreads[:, : len(variables)], ((1, 0), (0, 0)))
        return normal_bands(xr.DataArray(levels, coordinates, name=name, attrs=attrs), with_start, coverage)

    forecast = bands(means, variances, "conditional_forecast")
    free = bands(free_means, free_variances, "unconditional_forecast")
    last = max(last for stretches in conditions.values() for _, last, _ in stretches)
    of_shocks = np.s_[:last, dynamics.form.size :]
    labels = {"time": np.arange(1, last + 1), "shock": controlled}
    mean_shocks = xr.DataArray(means[of_shocks], labels, name="controlled_shocks", attrs=attrs)
    shocks = normal_bands(mean_shocks, variances[of_shocks], coverage)

    outcome.results |= {"conditional_forecast": forecast, "unconditional_forecast": free, "controlled_shocks": shocks}
    add_table(outcome, "CONDITIONAL FORECAST", forecast[1].drop_vars("band").T)
    session.figures["forecast"] = partial(plot_bands, forecast[:, :, :PANELS_PER_FIGURE])
    fields = {"cond": _fields(forecast), "uncond": _fields(free), "controlled_exo_variables": _fields(shocks)}
    script.publish("oo_.conditional_forecast", {**fields, "instruments": controlled})
    return outcome


def _first_levels(dynamics: PerturbationDynamics, history: History | None) -> np.ndarray:
    """The variables in period 0."""
    if history is None:
        return dynamics.origin
    levels = np.array([history.get((name, 0), 0.0) for name in dynamics.economy.variables])
    return np.log(np.where(levels > 0, levels, 1.0)) if dynamics.logs else levels


def _targets(session: Session, dynamics: PerturbationDynamics, conditions: Conditions, horizon: int) -> np.ndarray:
    """The conditions as deviations (period, constrained variable), with NaN where there is none."""
    targets = np.full((horizon, len(conditions)), np.nan)
    for column, (name, stretches) in enumerate(conditions.items()):
        for first, last, value in stretches:
            if last > horizon:
                raise session.command.place.error(f"The path of {name} ends after periods={horizon}.")
            targets[first - 1 : last, column] = value - dynamics.origin[dynamics.form.index[name]]
    return targets


def _moments(
    session: Session,
    dynamics: PerturbationDynamics,
    start: np.ndarray,
    constrained: list[str],
    controlled: list[str],
    targets: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The means and variances (period, column) of the variables and then the controlled shocks.

    Those shocks are zero wherever their variable is free, in the unconditional forecast too.
    """
    rule = dynamics.rule
    size = dynamics.form.size
    rows = np.array([dynamics.form.index[name] for name in constrained])
    columns = np.array([dynamics.form.shocks.index(name) for name in controlled])
    factor = dynamics.shocks.factor.copy()
    factor[columns] = 0.0
    # The controlled shocks follow the variables, as further rows.
    instruments = np.vstack([rule.impact[:, columns], np.eye(len(columns))])
    free_loadings = np.pad(np.hstack([rule.transition, rule.impact @ factor]), ((0, len(columns)), (0, 0)))
    reach = np.abs(rule.impact[:, columns] / rule.scale[:, None]).max(axis=0)
    effects = rule.impact[np.ix_(rows, columns)] / rule.scale[rows, None] / np.where(reach > 0, reach, 1.0)

    count = len(rule.states)
    state = start
    covariance = np.eye(count + len(factor))  # Of last period's states and today's standardised shocks.
    covariance[:count, :count] = 0.0
    means = np.empty((len(targets), len(instruments)))
    variances = np.empty_like(means)
    for period, target in enumerate(targets):
        loadings = free_loadings
        mean = loadings[:, :count] @ state
        held = np.flatnonzero(np.isfinite(target))
        if len(held):
            if np.linalg.svd(effects[np.ix_(held, held)], compute_uv=False)[-1] < _LEAST_EFFECT:
                raise session.command.place.error(
                    f"In period {period + 1}, {listing(controlled[index] for index in held)} cannot set "
                    f"{listing(constrained[index] for index in held)} on impact. Choose other controlled_varexo, "
                    "and list them in the order in which their variables are declared."
                )
            response = instruments[:, held] @ np.linalg.inv(instruments[np.ix_(rows[held], held)])
            mean = mean + response @ (target[held] - mean[rows[held]])
            loadings = loadings - response @ loadings[rows[held]]
        means[period] = mean
        variances[period] = ((loadings @ covariance) * loadings).sum(axis=1)
        state = mean[rule.states]
        covariance[:count, :count] = loadings[rule.states] @ covariance @ loadings[rule.states].T

    if dynamics.ignored_kinks is not None:
        shocks = np.zeros((1, len(targets), len(factor)))
        shocks[0][:, columns] = means[:, size:]
        dynamics.ignored_kinks.check_paths("The forecast", start[None, :, None], shocks, means[None, :, :size])
    return means, variances


def _fields(bands: xr.DataArray) -> dict[str, Any]:
    """Dynare's ``Mean``, a column for each name, and ``ci``, whose two rows are the band's edges."""
    by_name = dict(zip(bands[bands.dims[-1]].values.tolist(), bands.values.transpose(2, 0, 1), strict=True))
    return {
        "Mean": {name: values[1] for name, values in by_name.items()},
        "ci": {name: values[[0, 2]] for name, values in by_name.items()},
    }
