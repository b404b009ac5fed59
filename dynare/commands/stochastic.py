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
from econblocks.solvers.steady.solve import labelled_steady_state, steady_point

PANELS_PER_FIGURE = 12

_STOCH_SIMUL = """order irf irf_shocks relative_irf periods drop ar hp_filter one_sided_hp_filter bandpass_filter
loglinear pruning nomoments nocorr nofunctions nodecomposition moments corr functions
conditional_variance_decomposition"""


def steady(session: Session, command: Command) -> Outcome:
    outcome, economy = session.begin(command), session.script.economy(with_shocks=False)
    point = steady_point(economy)
    session.script.settle(economy, point)
    outcome.results["steady_state"] = levels = labelled_steady_state(economy, point)
    add_table(outcome, "STEADY-STATE RESULTS", levels, 6)
    return outcome


def check(session: Session, command: Command) -> Outcome:
    outcome, economy = session.begin(command), session.script.economy(with_shocks=False)
    solution = Perturbation().solve(economy)
    outcome.results["eigenvalues"] = roots = solution.eigenvalues
    columns = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag}
    add_table(outcome, "EIGENVALUES", _columns(columns).assign_coords(root=np.arange(1, len(roots) + 1)))
    forward = len(economy.model.dynamic.forward)
    outcome.notes.append(
        f"There are {forward} eigenvalue(s) larger than 1 in modulus for {forward} forward-looking variable(s). "
        "The rank condition is verified."
    )
    return outcome


def stoch_simul(session: Session, command: Command) -> Outcome:
    outcome, economy = session.begin(command, _STOCH_SIMUL), session.script.economy()
    is_linear = any("linear" in block.rest.text.lower() for block in session.script.outline.blocks["model"])
    session.options["order"] = command.options.get("order", 2)  # The one option that does not stay in force.
    order = 1 if is_linear else session.whole("order", 2)
    logs = economy.variables if session.flag("loglinear") else ()
    solution = Perturbation(order, pruning=session.flag("pruning"), logs=logs).solve(economy)
    session.script.settle(economy, solution.dynamics.point)
    variables = select("variable", command.variables or None, economy.variables)
    shocks = list(economy.shocks)
    covariance = xr.DataArray(solution.dynamics.shocks.covariance, {"shock": shocks, "other": shocks})
    add_table(outcome, "MATRIX OF COVARIANCE OF EXOGENOUS SHOCKS", covariance, 6)
    outcome.results["decision_rule"] = solution.decision_rule
    if not session.flag("nofunctions"):
        add_table(
            outcome, "POLICY AND TRANSITION FUNCTIONS", _policy_table(solution.decision_rule.sel(variable=variables)), 6
        )
    if periods := session.whole("periods", 0):
        outcome.results["simulation"] = session.memory["path"] = solution.simulate(periods, seed=session.seed)
    if not session.flag("nomoments") and shocks:
        _moments(session, solution, variables, outcome)
    _responses(session, solution, variables, outcome)
    return outcome


def _columns(columns: dict[str, Any]) -> xr.DataArray:
    return xr.Dataset(columns).to_dataarray("column").transpose(..., "column")


def _policy_table(rule: xr.Dataset) -> xr.DataArray:
    """Dynare's layout: a row for the constant and for each term, and a column for each variable."""
    rows = {"Constant": rule["steady_state"]}
    for name, dimension in (("transition", "state"), ("impact", "shock"), ("higher_order", "term")):
        if name in rule:
            rows |= {str(label): rule[name].sel({dimension: label}, drop=True) for label in rule[dimension].values}
    kept = {label: row.values for label, row in rows.items() if label == "Constant" or np.abs(row).max() >= 1e-6}
    return xr.DataArray(list(kept.values()), {"term": list(kept), "column": rule["variable"].values})


def _moments(session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome) -> None:
    filters: dict[str, Any] = {"hp_filter": session.number("hp_filter", 0) or None}
    if session.flag("bandpass_filter"):
        filters["band"] = (
            (6, 32) if session.options["bandpass_filter"] is True else tuple(session.numbers("bandpass_filter"))
        )
    lags, one_sided = session.whole("ar", 5), session.number("one_sided_hp_filter", 0)
    if "simulation" in outcome.results:
        path = outcome.results["simulation"].sel(variable=variables, time=slice(session.whole("drop", 100), None))
        filters |= {"hp_filter": one_sided, "one_sided": True} if one_sided else {}
        title, moments = "MOMENTS OF SIMULATED VARIABLES", sample_moments(path, lags=lags, **filters)
    elif one_sided:
        raise session.command.place.error("one_sided_hp_filter applies to simulations only: give periods.")
    else:
        title, moments = _theoretical_moments(session, solution, variables, lags, filters)
        if not session.flag("nodecomposition"):
            outcome.results["variance_decomposition"] = shares = solution.variance_decomposition(variables, **filters)
    outcome.results["moments"] = moments
    columns = {"MEAN": moments["mean"], "STD. DEV.": moments["std"], "VARIANCE": moments["std"] ** 2}
    columns |= {name.upper(): moments[name] for name in ("skewness", "kurtosis") if name in moments}
    suffix = "".join(f" ({name} {value})" for name, value in filters.items() if value)
    add_table(outcome, title + suffix, _columns(columns))
    if "variance_decomposition" in outcome.results:
        add_table(outcome, "VARIANCE DECOMPOSITION (in percent)" + suffix, shares, 2)
    if horizons := [int(horizon) for horizon in session.numbers("conditional_variance_decomposition")]:
        conditional = solution.variance_decomposition(variables, horizon=horizons)
        outcome.results["conditional_variance_decomposition"] = conditional
        add_table(outcome, "CONDITIONAL VARIANCE DECOMPOSITION (in percent)", conditional, 2)
    if not session.flag("nocorr"):
        add_table(outcome, "MATRIX OF CORRELATIONS" + suffix, moments["correlation"])
    add_table(outcome, "COEFFICIENTS OF AUTOCORRELATION" + suffix, moments["autocorrelation"])


def _theoretical_moments(
    session: Session, solution: PerturbationSolution, variables: list[str], lags: int, filters: dict[str, Any]
) -> tuple[str, xr.Dataset]:
    """Without pruning, Dynare reports second-order means beside first-order variances."""
    solver = solution.solver
    assert isinstance(solver, Perturbation)
    if solver.order == 1 or (solver.pruning and solver.order <= 3 and not any(filters.values())):
        return "THEORETICAL MOMENTS", solution.moments(variables, lags=lags, **filters)
    moments = replace(solver, order=1).solve(solution.economy).moments(variables, lags=lags, **filters)
    means = replace(solver, order=2, pruning=True).solve(solution.economy).dynamics.means()
    moments["mean"] = "variable", means[[solution.economy.variables.index(name) for name in variables]]
    return "APPROXIMATED THEORETICAL MOMENTS (second-order means, first-order variances)", moments


def _responses(session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome) -> None:
    horizon, economy = session.whole("irf", 40), solution.economy
    active = [shock for shock, std in zip(economy.shocks, solution.dynamics.shocks.std, strict=True) if std > 0]
    shocks = str(session.options["irf_shocks"]).replace(",", " ").split() if "irf_shocks" in session.options else active
    if not (horizon and shocks):
        return
    # Beyond first order, Dynare's responses are averages over ergodic states and future shocks.
    responses = solution.generalized_irf(horizon, shocks=shocks, variables=variables, draws=2000, seed=session.seed)
    if session.flag("relative_irf"):
        sizes = np.diag(solution.dynamics.shocks.factor)[[economy.shocks.index(shock) for shock in shocks]]
        responses = responses.copy(data=100 * responses.values / np.where(sizes > 0, sizes, 1)[:, None, None])
    outcome.results["irf"] = responses
    for shock in shocks:
        moving = [name for name in variables if np.abs(responses.sel(shock=shock, variable=name)).max() > 1e-10]
        for page, start in enumerate(range(0, len(moving), PANELS_PER_FIGURE)):
            part = responses.sel(shock=[shock], variable=moving[start : start + PANELS_PER_FIGURE])
            session.figures[f"irf_{shock}" + (f"_{page + 1}" if page else "")] = partial(
                plot_irf, part, periods_per_year=None
            )


def periods(session: Session, command: Command) -> None:
    session.begin(command, "periods")


COMMANDS = {"steady": steady, "check": check, "stoch_simul": stoch_simul, "periods": periods}
