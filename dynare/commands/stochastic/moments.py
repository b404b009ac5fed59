"""The moments and variance decompositions of ``stoch_simul``, theoretical or simulated."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import EconblocksWarning, SkippedWarning, SolutionError, listing
from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.commands.stochastic.frequency_grid import grid_size, warn_of_coarse_grid
from econblocks.dynare.commands.stochastic.sample_statistics import (
    fewest_periods,
    sample_statistics,
    variances_by_shock,
)
from econblocks.dynare.commands.stochastic.simulation import Simulation
from econblocks.dynare.commands.stochastic.solving import random_shocks
from econblocks.solvers.linear.spectra import FREQUENCY_TOLERANCE, Filter, make_filter
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.labels import variable_rows
from econblocks.solvers.results.moment_tables import correlations

_BUSINESS_CYCLE_BAND = (6.0, 32.0)

# Gives corr(y_i at t, y_j at t - lag) as (lag, i, j).
Correlations = Callable[[], np.ndarray]


def add_simulated_moments(
    session: Session, solution: PerturbationSolution, simulation: Simulation, variables: list[str], outcome: Outcome
) -> None:
    filters = _filters(session, is_simulated=True)
    needed = fewest_periods(session, filters)
    if len(simulation.levels) < needed:
        session.warn(f"The moments are left out: they need periods={needed} or more, or a lower drop.", SkippedWarning)
        _add_conditional_shares(session, solution, variables, outcome)
        return
    _, rows = variable_rows(solution.economy, variables)
    moments, table = sample_statistics(session, simulation.levels[:, rows], variables, filters)
    if len(table) > 1 and np.isnan(table[1:]).all() and np.isfinite(table[0]).any():
        outcome.notes.append("The autocorrelations are NaN: too few periods are left after drop and the ar lags.")
    moments = moments.assign_attrs({**outcome.results["simulation"].attrs, **moments.attrs, **filters})
    _add_moments(session, "MOMENTS OF SIMULATED VARIABLES", moments, lambda: table, filters, outcome)
    session.script.publish("oo_.skewness", moments["skewness"].values)
    session.script.publish("oo_.kurtosis", moments["kurtosis"].values)

    if not session.flag("nodecomposition"):
        shocks = random_shocks(session.script)
        labels = {"variable": variables, "shock": shocks}
        shares = xr.DataArray(np.full((len(rows), len(shocks)), 100.0), labels, name="variance_decomposition")
        if len(shocks) > 1:
            parts = variances_by_shock(session, solution.dynamics, simulation, rows, filters)
            variances = moments["std"].values ** 2
            columns = [solution.economy.shocks.index(name) for name in shocks]
            shares = shares.copy(data=100 * parts[:, columns] / np.where(variances > 0, variances, np.nan)[:, None])
        shares = shares.assign_attrs(units="percent", method="simulation")
        outcome.results["variance_decomposition"] = shares
        session.script.publish("oo_.variance_decomposition", shares.values)
        title = "VARIANCE DECOMPOSITION SIMULATING ONE SHOCK AT A TIME (in percent)"
        add_table(outcome, title + _suffix(filters), shares, digits=2)
    _add_conditional_shares(session, solution, variables, outcome)
    _add_correlations(session, moments, filters, outcome)


def add_theoretical_moments(
    session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome
) -> None:
    """Without pruning, Dynare reports second-order means beside first-order variances."""
    filters = _filters(session, is_simulated=False)
    lags = session.whole("ar", 5)
    solver = solution.solver
    assert isinstance(solver, Perturbation)
    _, rows = variable_rows(solution.economy, variables)
    is_exact = solver.order == 1 or (solver.pruning and solver.order <= 3 and not filters)
    source = solution if is_exact else replace(solver, order=1).solve(solution.economy)
    with _without_unit_root_warnings():
        moments = source.moments(variables, lags=lags, **filters)
    if "nonstationary" in moments.attrs:
        problem = f"A unit root leaves {listing(moments.attrs['nonstationary'])} without moments, so they are NaN."
        session.warn(f"{problem} List other variables after stoch_simul, or use hp_filter.", EconblocksWarning)
    title = "THEORETICAL MOMENTS"
    if not is_exact:
        title = "APPROXIMATED THEORETICAL MOMENTS (second-order means, first-order variances)"
        moments["mean"] = "variable", _second_order_means(session, solution)[rows]
    moments["mean"] = moments["mean"].where(moments["std"].notnull())
    window = make_filter(filters.get("hp_filter"), filters.get("band"))
    if window is not None:
        warn_of_coarse_grid(session, source.dynamics.schur_form(rows), window, moments)

    @cache
    def table() -> np.ndarray:
        found = source.dynamics.covariances(rows, lags, window)
        return correlations(found.table, found.nonstationary, found.noise)[1]

    _add_moments(session, title, moments, table, filters, outcome)
    decomposition = np.zeros((0, 0))
    if not session.flag("nodecomposition"):
        with _without_unit_root_warnings():
            shares = solution.variance_decomposition(variables, **filters).sel(shock=random_shocks(session.script))
        outcome.results["variance_decomposition"] = shares
        decomposition = shares.values / 100
        session.script.publish("oo_.variance_decomposition", shares.values)
        add_table(outcome, "VARIANCE DECOMPOSITION (in percent)" + _suffix(filters), shares, digits=2)
        _add_shares_with_errors(session, shares, moments, filters, outcome)
    last = [decomposition]
    if solver.order > 1:
        last.append(moments["mean"].values - solution.dynamics.origin[rows])
    session.script.publish("oo_.gamma_y", lambda: [_covariances(moments), *table()[1:], *last])
    _add_conditional_shares(session, solution, variables, outcome)
    _add_correlations(session, moments, filters, outcome)


def add_spectral_density(
    session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome
) -> None:
    """The spectral density of each filtered variable, on a grid from 0 to pi. It is infinite at a unit root."""
    assert isinstance(solution.solver, Perturbation)
    if solution.solver.order > 1:
        session.warn("spectral_density needs order=1, so it is not computed.", SkippedWarning)
        return
    filters = _filters(session, is_simulated=False)
    window = make_filter(filters.get("hp_filter"), filters.get("band")) or Filter(None, 0.0, np.pi)
    count = grid_size(session)
    require_memory("The spectral density", count * len(variables))
    frequencies = np.linspace(0, np.pi, count)
    form = solution.dynamics.schur_form(variable_rows(solution.economy, variables)[1])
    unit_roots = np.linalg.eigvals(form.transition[: form.unit_roots, : form.unit_roots])

    density = np.zeros((len(variables), count))
    for column, frequency in enumerate(frequencies):
        if window.removes(frequency):
            continue
        lead = np.exp(1j * frequency)
        is_at_root = bool((np.abs(unit_roots - lead) < FREQUENCY_TOLERANCE).any())
        states = slice(form.unit_roots if is_at_root else 0, None)
        transition = form.transition[states, states]
        lagged = np.linalg.solve(lead * np.eye(len(transition)) - transition, form.impulses[states])
        transfer = form.impact + form.loading[:, states] @ lagged
        density[:, column] = (np.abs(transfer) ** 2).sum(axis=1) / (2 * np.pi)
        density[form.nonstationary & is_at_root, column] = np.inf
    density *= window.squared_gain(frequencies)
    coordinates = {"variable": variables, "frequency": frequencies}
    outcome.results["spectral_density"] = xr.DataArray(density, coordinates, name="spectral_density")
    session.script.publish("oo_.SpectralDensity", {"freqs": frequencies, "density": density})


def _filters(session: Session, is_simulated: bool) -> dict[str, Any]:
    """The filter that the options ask for, as arguments of ``moments``."""
    place = session.command.place
    asked: list[dict[str, Any]] = []
    if session.flag("bandpass_filter"):
        asked.append({"band": tuple(session.numbers("passband")) or _BUSINESS_CYCLE_BAND})
    if session.number("hp_filter", 0):
        asked.append({"hp_filter": session.number("hp_filter", 0)})
    if session.number("one_sided_hp_filter", 0):
        if not is_simulated:
            raise place.error("one_sided_hp_filter applies to simulations only: give periods.")
        asked.append({"hp_filter": session.number("one_sided_hp_filter", 0), "one_sided": True})
    if len(asked) > 1:
        problem = "Two filters are in force, since an option holds for later commands too."
        if is_simulated:
            raise place.error(f"{problem} Turn one off, as with hp_filter=0.")
        session.warn(f"{problem} As in Dynare, bandpass_filter alone is used.")
    return asked[0] if asked else {}


@contextmanager
def _without_unit_root_warnings() -> Iterator[None]:
    """The library's advice is for Python, so the command gives its own."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A unit root leaves", EconblocksWarning)
        yield


def _suffix(filters: dict[str, Any]) -> str:
    return "".join(f" ({name} {value})" for name, value in filters.items())


def _second_order_means(session: Session, solution: PerturbationSolution) -> np.ndarray:
    assert isinstance(solution.solver, Perturbation)
    second_order = replace(solution.solver, order=2, pruning=True).solve(solution.economy)
    try:
        return second_order.dynamics.means()
    except SolutionError as error:
        cause = str(error).partition(" Use irf")[0]
        session.warn(f"{cause} The means are NaN. Use order=1, or divide by the trend.", EconblocksWarning)
        return np.full(len(solution.dynamics.origin), np.nan)


def _covariances(moments: xr.Dataset) -> np.ndarray:
    spreads = np.outer(moments["std"], moments["std"])
    return np.where(spreads == 0, 0.0, moments["correlation"].values * spreads)


def _add_moments(
    session: Session, title: str, moments: xr.Dataset, table: Correlations, filters: dict[str, Any], outcome: Outcome
) -> None:
    outcome.results["moments"] = moments
    columns = {"MEAN": moments["mean"], "STD. DEV.": moments["std"], "VARIANCE": moments["std"] ** 2}
    columns |= {name.upper(): moments[name] for name in ("skewness", "kurtosis") if name in moments}
    add_table(outcome, title + _suffix(filters), xr.Dataset(columns).to_dataarray("column").T)

    publish = session.script.publish
    publish("oo_.mean", moments["mean"].values)
    publish("oo_.var", _covariances(moments))
    if moments.sizes["lag"]:
        publish("oo_.autocorr", lambda: _row_of_cells(table()[1:]))
    if session.flag("contemporaneous_correlation") and not session.flag("nocorr"):
        publish("oo_.contemporaneous_correlation", moments["correlation"].values)


def _row_of_cells(matrices: np.ndarray) -> np.ndarray:
    cells = np.empty((1, len(matrices)), dtype=object)
    for index, matrix in enumerate(matrices):
        cells[0, index] = matrix
    return cells


def _add_correlations(session: Session, moments: xr.Dataset, filters: dict[str, Any], outcome: Outcome) -> None:
    if not session.flag("nocorr"):
        add_table(outcome, "MATRIX OF CORRELATIONS" + _suffix(filters), moments["correlation"])
    add_table(outcome, "COEFFICIENTS OF AUTOCORRELATION" + _suffix(filters), moments["autocorrelation"])


def _add_shares_with_errors(
    session: Session, shares: xr.DataArray, moments: xr.Dataset, filters: dict[str, Any], outcome: Outcome
) -> None:
    """The shares of the observed variables once their measurement errors count, as a last column."""
    errors = session.script.measurement_error()
    observables = [session.script.assembler.public(name) for name in session.script.outline.lists["varobs"]]
    names = [name for name in shares["variable"].values.tolist() if name in observables]
    if not (names and any(errors.values())):
        return
    # An error is white noise, of which a filter keeps the mean of its squared gain.
    kept = 1.0
    window = make_filter(filters.get("hp_filter"), filters.get("band"))
    if window is not None:
        edges = np.linspace(window.low, window.high, 4097)
        kept = window.squared_gain((edges[1:] + edges[:-1]) / 2).mean() * (window.high - window.low) / np.pi
    variances = moments["std"].sel(variable=names).values[:, None] ** 2
    noise = kept * np.array([[errors.get(name, 0.0) ** 2] for name in names])
    parts = np.hstack([np.nan_to_num(shares.sel(variable=names).values) * variances, 100 * noise])
    total = variances + noise
    coordinates = {"variable": names, "shock": [*shares["shock"].values.tolist(), "ME"]}
    with_errors = xr.DataArray(parts / np.where(total > 0, total, np.nan), coordinates)
    session.script.publish("oo_.variance_decomposition_ME", with_errors.values)
    title = "VARIANCE DECOMPOSITION (in percent) WITH MEASUREMENT ERROR"
    add_table(outcome, title + _suffix(filters), with_errors, digits=2)


def _add_conditional_shares(
    session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome
) -> None:
    """The first-order shares of the forecast errors, which no filter affects."""
    steps = session.numbers("conditional_variance_decomposition")
    if not steps:
        return
    if not all(step >= 1 and float(step).is_integer() for step in steps):
        raise session.command.place.error("conditional_variance_decomposition takes whole numbers from 1.")
    shares = solution.variance_decomposition(variables, horizon=[int(step) for step in steps])
    shares = shares.sel(shock=random_shocks(session.script))
    outcome.results["conditional_variance_decomposition"] = shares
    fractions = shares.transpose("variable", "horizon", "shock").values / 100
    session.script.publish("oo_.conditional_variance_decomposition", fractions)
    add_table(outcome, "CONDITIONAL VARIANCE DECOMPOSITION (in percent)", shares, digits=2)
