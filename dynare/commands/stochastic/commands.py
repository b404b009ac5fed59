"""The commands ``steady``, ``check`` and ``stoch_simul``."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import plot_irf
from econblocks.core.support.arguments import select
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.script import Command
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.sample_moments import sample_moments
from econblocks.solvers.steady.broken_tags import warn_if_broken_at_rest
from econblocks.solvers.steady.solve import labelled_steady_state, steady_point

PANELS_PER_FIGURE = 12
# Smaller coefficients are not printed, and smaller responses are not drawn.
_SMALLEST_COEFFICIENT = 1e-6
_SMALLEST_RESPONSE = 1e-10
_RESPONSE_DRAWS = 2000
_BUSINESS_CYCLE_BAND = (6, 32)

_STOCH_SIMUL = """order irf irf_shocks relative_irf periods drop ar hp_filter one_sided_hp_filter bandpass_filter
loglinear pruning nomoments nocorr nofunctions nodecomposition moments corr functions
conditional_variance_decomposition"""


def steady(session: Session, command: Command) -> Outcome:
    """``steady``: find the steady state, which later lines then start from."""
    outcome = session.begin(command)
    economy = session.script.economy(with_shocks=False)
    point = steady_point(economy)
    warn_if_broken_at_rest(economy.model, point)
    session.script.settle(economy, point)
    levels = labelled_steady_state(economy, point)
    outcome.results["steady_state"] = levels
    add_table(outcome, "STEADY-STATE RESULTS", levels, digits=6)
    return outcome


def check(session: Session, command: Command) -> Outcome:
    """``check``: the eigenvalues. The solver raises an error if the Blanchard-Kahn conditions fail."""
    outcome = session.begin(command)
    economy = session.script.economy(with_shocks=False)
    roots = Perturbation().solve(economy).eigenvalues
    outcome.results["eigenvalues"] = roots
    columns = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag}
    add_table(outcome, "EIGENVALUES", _columns(columns).assign_coords(root=np.arange(1, len(roots) + 1)))
    forward = len(economy.model.dynamic.forward)
    outcome.notes.append(
        f"There are {forward} eigenvalue(s) larger than 1 in modulus for {forward} forward-looking variable(s). "
        "The rank condition is verified."
    )
    return outcome


def stoch_simul(session: Session, command: Command) -> Outcome:
    """``stoch_simul``: solve by perturbation, and give the rule, a simulation, moments and responses."""
    outcome = session.begin(command, _STOCH_SIMUL)
    economy = session.script.economy()
    is_linear = any("linear" in block.rest.text.lower() for block in session.script.outline.blocks["model"])
    session.options["order"] = command.options.get("order", 2)  # The one option that does not stay in force.
    order = 1 if is_linear else session.whole("order", 2)
    logs = economy.variables if session.flag("loglinear") else ()
    solution = Perturbation(order, pruning=session.flag("pruning"), logs=logs).solve(economy)
    session.script.settle(economy, solution.dynamics.point)

    variables = select("variable", command.variables or None, economy.variables)
    shocks = list(economy.shocks)
    covariance = xr.DataArray(solution.dynamics.shocks.covariance, {"shock": shocks, "other": shocks})
    add_table(outcome, "MATRIX OF COVARIANCE OF EXOGENOUS SHOCKS", covariance, digits=6)
    outcome.results["decision_rule"] = solution.decision_rule
    if not session.flag("nofunctions"):
        policy = _policy_table(solution.decision_rule.sel(variable=variables))
        add_table(outcome, "POLICY AND TRANSITION FUNCTIONS", policy, digits=6)
    length = session.whole("periods", 0)
    if length:
        simulation = solution.simulate(length, seed=session.seed)
        outcome.results["simulation"] = simulation
        session.memory["path"] = simulation
    if not session.flag("nomoments") and shocks:
        _moments(session, solution, variables, outcome)
    _responses(session, solution, variables, outcome)
    return outcome


def _columns(columns: dict[str, Any]) -> xr.DataArray:
    """Results along one dimension, side by side."""
    return xr.Dataset(columns).to_dataarray("column").transpose(..., "column")


def _policy_table(rule: xr.Dataset) -> xr.DataArray:
    """Dynare's layout: a row for the constant and for each term, and a column for each variable."""
    rows = {"Constant": rule["steady_state"].values}
    for name, dimension in (("transition", "state"), ("impact", "shock"), ("higher_order", "term")):
        if name in rule:
            for label in rule[dimension].values:
                rows[str(label)] = rule[name].sel({dimension: label}).values
    shown = {
        label: row for label, row in rows.items() if label == "Constant" or (np.abs(row) >= _SMALLEST_COEFFICIENT).any()
    }
    return xr.DataArray(list(shown.values()), {"term": list(shown), "column": rule["variable"].values})


def _filters(session: Session) -> dict[str, Any]:
    """The two-sided filters that the options ask for, as arguments of ``moments``."""
    filters: dict[str, Any] = {"hp_filter": session.number("hp_filter", 0) or None}
    if session.options.get("bandpass_filter") is True:
        filters["band"] = _BUSINESS_CYCLE_BAND
    elif session.flag("bandpass_filter"):
        filters["band"] = tuple(session.numbers("bandpass_filter"))
    return filters


def _moments(session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome) -> None:
    """Add the moments of the simulation if there is one, or else the theoretical ones, and the shares of variance."""
    filters = _filters(session)
    lags = session.whole("ar", 5)
    one_sided = session.number("one_sided_hp_filter", 0)
    shares = None
    if "simulation" in outcome.results:
        burn_in = session.whole("drop", 100)
        path = outcome.results["simulation"].sel(variable=variables, time=slice(burn_in, None))
        if one_sided:
            filters |= {"hp_filter": one_sided, "one_sided": True}
        title = "MOMENTS OF SIMULATED VARIABLES"
        moments = sample_moments(path, lags=lags, **filters)
    elif one_sided:
        raise session.command.place.error("one_sided_hp_filter applies to simulations only: give periods.")
    else:
        title, moments = _theoretical_moments(solution, variables, lags, filters)
        if not session.flag("nodecomposition"):
            shares = solution.variance_decomposition(variables, **filters)
            outcome.results["variance_decomposition"] = shares
    outcome.results["moments"] = moments

    columns = {"MEAN": moments["mean"], "STD. DEV.": moments["std"], "VARIANCE": moments["std"] ** 2}
    columns |= {name.upper(): moments[name] for name in ("skewness", "kurtosis") if name in moments}
    suffix = "".join(f" ({name} {value})" for name, value in filters.items() if value)
    add_table(outcome, title + suffix, _columns(columns))
    if shares is not None:
        add_table(outcome, "VARIANCE DECOMPOSITION (in percent)" + suffix, shares, digits=2)
    horizons = [int(horizon) for horizon in session.numbers("conditional_variance_decomposition")]
    if horizons:
        conditional = solution.variance_decomposition(variables, horizon=horizons)
        outcome.results["conditional_variance_decomposition"] = conditional
        add_table(outcome, "CONDITIONAL VARIANCE DECOMPOSITION (in percent)", conditional, digits=2)
    if not session.flag("nocorr"):
        add_table(outcome, "MATRIX OF CORRELATIONS" + suffix, moments["correlation"])
    add_table(outcome, "COEFFICIENTS OF AUTOCORRELATION" + suffix, moments["autocorrelation"])


def _theoretical_moments(
    solution: PerturbationSolution, variables: list[str], lags: int, filters: dict[str, Any]
) -> tuple[str, xr.Dataset]:
    """A title and the moments. Without pruning, Dynare reports second-order means beside first-order variances."""
    solver = solution.solver
    economy = solution.economy
    assert isinstance(solver, Perturbation)
    has_pruned_moments = solver.pruning and solver.order <= 3 and not any(filters.values())
    if solver.order == 1 or has_pruned_moments:
        return "THEORETICAL MOMENTS", solution.moments(variables, lags=lags, **filters)
    first_order = replace(solver, order=1).solve(economy)
    moments = first_order.moments(variables, lags=lags, **filters)
    second_order = replace(solver, order=2, pruning=True).solve(economy)
    rows = [economy.variables.index(name) for name in variables]
    moments["mean"] = ("variable", second_order.dynamics.means()[rows])
    return "APPROXIMATED THEORETICAL MOMENTS (second-order means, first-order variances)", moments


def _responses(session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome) -> None:
    """Add the responses to ``irf_shocks``, by default to every shock that has a variance."""
    horizon = session.whole("irf", 40)
    economy = solution.economy
    if "irf_shocks" in session.options:
        shocks = str(session.options["irf_shocks"]).replace(",", " ").split()
    else:
        shocks = [shock for shock, std in zip(economy.shocks, solution.dynamics.shocks.std, strict=True) if std > 0]
    if not (horizon and shocks):
        return
    # Beyond first order, Dynare's responses are averages over ergodic states and future shocks.
    responses = solution.generalized_irf(
        horizon, shocks=shocks, variables=variables, draws=_RESPONSE_DRAWS, seed=session.seed
    )
    if session.flag("relative_irf"):
        rows = [economy.shocks.index(shock) for shock in shocks]
        sizes = np.diag(solution.dynamics.shocks.factor)[rows]
        divisors = np.where(sizes > 0, sizes, 1)
        responses = responses.copy(data=100 * responses.values / divisors[:, None, None])
    outcome.results["irf"] = responses
    for shock in shocks:
        _add_response_figures(session, responses, shock, variables)


def _add_response_figures(session: Session, responses: xr.DataArray, shock: str, variables: list[str]) -> None:
    """Draw the variables that a shock moves, on as many pages as they need."""
    peaks = abs(responses.sel(shock=shock)).max("horizon")
    moving = [name for name in variables if peaks.sel(variable=name) > _SMALLEST_RESPONSE]
    for page, start in enumerate(range(0, len(moving), PANELS_PER_FIGURE), 1):
        part = responses.sel(shock=[shock], variable=moving[start : start + PANELS_PER_FIGURE])
        name = f"irf_{shock}" if page == 1 else f"irf_{shock}_{page}"
        session.figures[name] = partial(plot_irf, part, periods_per_year=None)


def periods(session: Session, command: Command) -> None:
    """``periods``: an old way to set that option for later commands."""
    session.begin(command, "periods")


COMMANDS = {"steady": steady, "check": check, "stoch_simul": stoch_simul, "periods": periods}
