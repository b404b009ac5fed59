"""The commands ``calib_smoother``, ``shock_decomposition`` and ``smoother2histval``, and the block ``shock_groups``."""

import math
import re
from collections.abc import Mapping
from functools import partial

import numpy as np
import xarray as xr

from econblocks.analysis.plots.estimates import plot_historical_decomposition
from econblocks.core.errors import listing
from econblocks.core.language.symbols import symbols_in
from econblocks.core.support.arguments import select
from econblocks.dynare.commands.estimation import options
from econblocks.dynare.commands.estimation.histories import report_history, smooth
from econblocks.dynare.commands.estimation.likelihood import adopt, check_steady_state, file_likelihood
from econblocks.dynare.commands.estimation.priors import prior_mean, prior_mode
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command
from econblocks.dynare.reading.workspace import Number, known
from econblocks.estimation.likelihood.fitted_solution import INITIAL, FittedSolution

# Without parameter_set, shock_decomposition takes the first of these that an estimation has given.
_DEFAULT_SETS = ("posterior_mean", "mle_mode", "posterior_mode")
_GROUP = re.compile(r"""(?:'([^']*)'|"([^"]*)"|(\w+))\s*=([\w\s,]+)""")


def calib_smoother(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, options.CALIB_SMOOTHER)
    # Dynare sets these for later commands too.
    session.options |= {
        "order": "1",
        "smoother": True,
        "parameter_set": command.options.get("parameter_set", "calibration"),
    }
    options.skip_further_outputs(session)
    likelihood = file_likelihood(session, outcome)
    values = _parameter_set(session)
    fitted = likelihood.solve(values)
    check_steady_state(session, fitted)
    report_history(session, likelihood, fitted, outcome)
    session.memory["nobs"] = likelihood.data.sizes["time"]
    if values:
        adopt(session, values)
    return outcome


def shock_decomposition(session: Session, command: Command) -> Outcome:
    had_no_graphs = session.flag("nograph")
    outcome = session.begin(command, options.SHOCK_DECOMPOSITION)
    if "nograph" in command.options:
        # Here the option is the command's own, and does not stay in force.
        session.options["nograph"] = had_no_graphs
        session.memory["no_decomposition_graphs"] = True
    likelihood = file_likelihood(session, outcome)
    fitted = likelihood.solve(_parameter_set(session))
    check_steady_state(session, fitted)
    smooth(session, likelihood, fitted)

    parts = fitted.historical_decomposition()
    if session.flag("init_state"):
        parts = _from_first_period(fitted, parts)
    outcome.results["historical_decomposition"] = parts
    table = np.concatenate([parts.values, parts.values.sum(axis=0, keepdims=True)])
    session.script.publish("oo_.shock_decomposition", table.transpose(1, 0, 2))
    if session.flag("use_shock_groups"):
        parts = _grouped(session, parts)
        outcome.results["grouped_decomposition"] = parts
    names = select("variable", command.variables or likelihood.observables, likelihood.economy.variables)
    if "no_decomposition_graphs" not in session.memory:
        for name in names:
            session.figures[name] = partial(plot_historical_decomposition, parts.sel(variable=[name]))
    outcome.notes.append(f"Decomposed {parts.sizes['variable']} variables over {parts.sizes['time']} periods.")
    return outcome


def shock_groups(session: Session, command: Command) -> None:
    for option in command.options.keys() - {"name"}:
        raise command.place.error(f"The option {option} of shock_groups is not supported.")
    groups: dict[str, list[str]] = {}
    for entry in command.statement.body:
        match = _GROUP.fullmatch(entry.text.strip())
        if match is None:
            raise entry.error("Each line is a group and its shocks, as in 'supply side' = e_a, e_b;")
        shocks = [session.script.outline.require(name, entry, "shock") for name in re.findall(r"\w+", match[4])]
        members = groups.setdefault(match[1] or match[2] or match[3] or "", [])
        members += map(session.script.assembler.public, shocks)
    session.memory.setdefault("shock_groups", {})[str(command.options.get("name", "default"))] = groups


def smoother2histval(session: Session, command: Command) -> None:
    """Make the smoothed history the past of later simulations, as a ``histval`` block would."""
    for option in command.options.keys() - {"period", "invars", "outvars"}:
        raise command.place.error(
            f"The option {option} of smoother2histval is not supported. Smooth and simulate in one file."
        )
    if "smoothed_solutions" not in session.memory:
        raise command.place.error("smoother2histval needs an estimation or a calib_smoother above it.")
    script = session.script
    fitted = session.memory["fitted"]
    history = _mean_history(session)
    periods = history.sizes["time"]
    period = str(command.options.get("period", periods))
    dated = _dated_names(fitted)
    earliest = 1 - min(date for _, date in dated)
    if not (period.isdecimal() and earliest <= int(period) <= periods):
        raise command.place.error(f"The period must be from {earliest}, for the model's lags, to {periods}.")

    everything = [str(name) for name in history["variable"].values]
    sources = select(
        "variable or shock", re.findall(r"\w+", str(command.options.get("invars", ""))) or None, everything
    )
    targets = select(
        "variable or shock", re.findall(r"\w+", str(command.options.get("outvars", ""))) or sources, everything
    )
    if len(sources) != len(targets):
        raise command.place.error("invars and outvars must be equally long.")
    source_of = dict(zip(targets, sources, strict=True))
    declared = {script.assembler.public(name): name for name in script.outline.names}
    past: dict[tuple[str, int], Number] = {}
    for name, date in dated:
        is_shock = name in fitted.economy.shocks
        # Smoothed shocks count from their steady state.
        at_rest = known(script.workspace.levels[declared[name]], name) if is_shock else 0.0
        if name in source_of:
            value = at_rest + float(history.sel(variable=source_of[name])[int(period) - 1 + date])
        else:
            value = at_rest if is_shock else float(fitted.dynamics.steady_levels[everything.index(name)])
        past[declared[name], date] = value
    script.levels.history = past


def _mean_history(session: Session) -> xr.DataArray:
    """The model's own smoothed levels and shocks (time, variable); after chains, their posterior mean."""
    total = 0.0
    count = 0
    for fitted in session.memory["smoothed_solutions"]():
        levels = fitted.smoothed()
        if fitted.dynamics.logs:
            levels = np.exp(levels)
        history = xr.concat([levels, fitted.smoothed_shocks().rename(shock="variable")], "variable")
        total += history.values
        count += 1
    return history.copy(data=total / count)


def _dated_names(fitted: FittedSolution) -> list[tuple[str, int]]:
    """Every variable in period zero, and the older values and shocks that the first period needs."""
    economy = fitted.economy
    dated = {(name, 0) for name in economy.variables}
    form = economy.model.dynamic
    states = {form.variables[row] for row in fitted.dynamics.rule.states}
    pending = [(name, 0) for name in form.auxiliaries if name in states]
    while pending:
        name, date = pending.pop()
        if name in form.auxiliaries:
            pending += [(symbol.label, date + symbol.lead) for symbol in symbols_in(form.auxiliaries[name])]
        elif date <= 0 and (name in economy.variables or name in economy.shocks):
            dated.add((name, date))
    return sorted(dated)


def _parameter_set(session: Session) -> Mapping[str, float] | None:
    """The values that ``parameter_set`` names, or None for the parameters as they stand."""
    place = session.command.place
    estimated = session.memory.get("parameter_sets", {})
    chosen = options.text(session, "parameter_set").lower()
    if not chosen:
        chosen = next((name for name in _DEFAULT_SETS if name in estimated), "calibration")
        if chosen == "calibration":
            session.warn("With no estimate above, Dynare needs parameter_set=calibration. That is assumed.")
    if chosen == "calibration":
        return None
    priors = session.script.assembler.priors()
    if chosen in ("prior_mean", "prior_mode"):
        measure = prior_mean if chosen == "prior_mean" else prior_mode
        values = {name: measure(prior) for name, prior in priors.items()}
        undefined = [name for name, value in values.items() if not math.isfinite(value)]
        if undefined:
            raise place.error(f"parameter_set={chosen} is not defined for {listing(undefined)}.")
        return values
    # The mode is one point, under whichever name.
    other_name = {"posterior_mode": "mle_mode", "mle_mode": "posterior_mode"}.get(chosen)
    if chosen not in estimated and other_name not in estimated:
        raise place.error(f"parameter_set={chosen} is not supported, or no estimation above gave it.")
    return estimated.get(chosen) or estimated[other_name]


def _from_first_period(fitted: FittedSolution, parts: xr.DataArray) -> xr.DataArray:
    """The decomposition in which the first period's shocks count with the initial state."""
    shocks = fitted.smoothed_shocks().values
    unit_responses = fitted.irf(len(shocks), scale="unit").values
    of_first_period = unit_responses * shocks[0][:, None, None]
    change = np.concatenate([-of_first_period, of_first_period.sum(axis=0, keepdims=True)])
    return parts.copy(data=parts.values + change)


def _grouped(session: Session, parts: xr.DataArray) -> xr.DataArray:
    """Sums over the groups. As in Dynare, shocks that are in no group are the ``Others``."""
    given = session.options["use_shock_groups"]
    name = "default" if given is True else str(given)
    if name not in session.memory.get("shock_groups", {}):
        raise session.command.place.error(f"There is no shock_groups block named {name} above.")
    groups = dict(session.memory["shock_groups"][name])
    members = [shock for shocks in groups.values() for shock in shocks]
    repeated = sorted({shock for shock in members if members.count(shock) > 1})
    if repeated:
        session.warn(f"{listing(repeated)} is in several groups, so the groups do not sum to the whole.")
    others = [shock for shock in parts["shock"].values[:-1].tolist() if shock not in members]
    if others:
        groups["Others"] = [*groups.get("Others", []), *others]
    groups[INITIAL] = [INITIAL]
    sums = [parts.sel(shock=shocks).sum("shock", keep_attrs=True) for shocks in groups.values()]
    return xr.concat(sums, xr.Variable("shock", list(groups)))
