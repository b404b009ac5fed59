"""The impulse responses of ``stoch_simul``.

Beyond first order, Dynare's response is a mean over random paths that start at the steady state, of the change that an
impulse makes after ``drop`` periods. Here that mean is exact where the rule is pruned, and simulated otherwise.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import plot_irf
from econblocks.core.errors import AccuracyWarning, SolutionError
from econblocks.core.support.arguments import select
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.stochastic.solving import random_shocks
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.dynamics import PolynomialDynamics
from econblocks.solvers.perturbation.expected_paths import Start, expected_responses
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.experiment import Experiment

PANELS_PER_FIGURE = 12
# Paths come in pairs with opposite shocks, so many at a time. The option replic can only ask for more.
_PAIRS = 200


def add_responses(session: Session, solution: PerturbationSolution, variables: list[str], outcome: Outcome) -> None:
    """Add the responses to ``irf_shocks``, by default to every shock that has a variance."""
    horizon = session.whole("irf", 40)
    economy = solution.economy
    dynamics = solution.dynamics
    std = dict(zip(economy.shocks, dynamics.shocks.std, strict=True))
    declared = random_shocks(session.script)
    if "irf_shocks" in session.options:
        listed = str(session.options["irf_shocks"]).replace(",", " ").split()
        shocks = select("shock", list(dict.fromkeys(map(session.script.assembler.public, listed))), declared)
    else:
        shocks = [shock for shock in declared if std[shock] > 0]
    if not (horizon and shocks):
        return

    experiment = Experiment(dynamics, solution.solver, horizon, shocks, variables, 1.0, "std", "level", "cholesky")
    impulses = experiment.impulses
    source: dict[str, Any] = {"start": "ergodic", "method": "exact"}
    positions = None
    if not isinstance(dynamics, PolynomialDynamics):
        if session.flag("relative_irf"):
            impulses = 100 * _unit_impulses(solution, shocks)
        paths = dynamics.rule.responses(impulses, horizon)
        # Bounds are checked for impulses of one standard deviation: the factor only changes the units.
        checked = dynamics.rule.responses(experiment.impulses, horizon)
    else:
        if session.flag("relative_irf"):
            experiment.impulses = _unit_impulses(solution, shocks) / 100
            _require_own_variances(session, solution, shocks)
        paths, positions = _mean_responses(session, solution, experiment.impulses, horizon)
        checked = paths
        source["start"] = f"{session.whole('drop', 100)} random periods after the steady state"
        if positions is not None:
            source |= {"method": "simulation", "seed": session.seed}
    if not experiment.check_random_paths(positions):
        experiment.check_kinks("An impulse response", source["start"], positions, checked)

    responses = experiment.labelled(paths, "generalized_irf", **source)
    outcome.results["irf"] = responses
    for shock, by_variable in zip(shocks, responses.values, strict=True):
        _add_figures(session, responses, shock, variables)
        if std[shock] > 0:
            for name, response in zip(variables, by_variable, strict=True):
                session.script.publish(f"oo_.irfs.{name}_{shock}", response[None])
                session.script.publish(f"{name}_{shock}", response)


def _unit_impulses(solution: PerturbationSolution, shocks: list[str]) -> np.ndarray:
    """The columns of the Cholesky factor, scaled so that the shock itself is one, as (experiment, shock)."""
    distribution = solution.dynamics.shocks
    pivots = np.diag(distribution.factor)
    impulses = distribution.factor.T / np.where(pivots > 0, pivots, 1.0)[:, None]
    # A shock that the earlier ones determine moves alone.
    np.fill_diagonal(impulses, distribution.std > 0)
    return impulses[[solution.economy.shocks.index(name) for name in shocks]]


def _require_own_variances(session: Session, solution: PerturbationSolution, shocks: list[str]) -> None:
    distribution = solution.dynamics.shocks
    for name, std, pivot in zip(solution.economy.shocks, distribution.std, np.diag(distribution.factor), strict=True):
        if name in shocks and std > 0 and pivot == 0:
            raise session.command.place.error(
                f"{name} is perfectly correlated with earlier shocks, so beyond first order it has no relative_irf. "
                "List the others in irf_shocks."
            )


def _mean_responses(
    session: Session, solution: PerturbationSolution, impulses: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """The responses (experiment, period, variable), and if they are simulated some positions before the impulse."""
    dynamics = solution.dynamics
    solver = solution.solver
    assert isinstance(dynamics, PolynomialDynamics) and isinstance(solver, Perturbation)
    if dynamics.has_exact_moments:
        start = _start_after(dynamics.polynomial, session.whole("drop", 100))
        innovations = impulses @ dynamics.shocks.inverse_factor.T
        return expected_responses(dynamics.polynomial, start, innovations, horizon), None
    try:
        return _simulated_responses(session, dynamics, impulses, horizon)
    except SolutionError:
        if dynamics.pruned:
            raise
    session.warn(
        "Some of the paths that the impulse responses average over explode, so the responses are those of the option "
        "pruning. Dynare gives NaN if one of its paths explodes.",
        AccuracyWarning,
    )
    return _mean_responses(session, replace(solver, pruning=True).solve(solution.economy), impulses, horizon)


def _start_after(rule: PolynomialRule, periods: int) -> Start:
    """The moments of the pruned states, so many random periods after the steady state."""
    count = len(rule.states)
    linear = rule.terms(1)[rule.states]
    quadratic = rule.terms(2)[rule.states]
    risk = rule.terms(0, 2)[rule.states, 0]
    first, second = monomials.indices(rule.width, 2).T
    covariance = np.eye(rule.width)  # Of the first-order states and the standardised shocks.
    covariance[:count, :count] = 0.0
    second_order_mean = np.zeros(count)
    for _ in range(periods):
        second_order_mean = rule.transition @ second_order_mean + quadratic @ covariance[first, second] + risk
        covariance[:count, :count] = linear @ covariance @ linear.T
    return Start(np.zeros(count), covariance[:count, :count], second_order_mean)


def _simulated_responses(
    session: Session, dynamics: PolynomialDynamics, impulses: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng([session.seed, 1])
    factor = dynamics.shocks.factor

    def opposite_shocks(periods: int) -> np.ndarray:
        shocks = random.standard_normal((_PAIRS, periods, len(factor))) @ factor.T
        return np.concatenate([shocks, -shocks])

    batches = max(1, -(-session.whole("replic", 50) // (2 * _PAIRS)))
    drop = session.whole("drop", 100)
    total = np.zeros((len(impulses), horizon, dynamics.form.size))
    for _ in range(batches):
        positions = np.repeat(dynamics.steady_position(), 2 * _PAIRS, axis=2)
        for done in range(0, drop, horizon):
            # One more period gives the position after the last.
            _, visited = dynamics.paths(positions, opposite_shocks(min(horizon, drop - done) + 1))
            positions = visited[:, :, -1]
        shocks = opposite_shocks(horizon)
        baseline, _ = dynamics.paths(positions, shocks)
        for experiment, impulse in enumerate(impulses):
            shocked, _ = dynamics.paths(positions, shocks + np.eye(horizon, 1) * impulse)
            total[experiment] += (shocked - baseline).mean(axis=0)
    return total / batches, positions


def _add_figures(session: Session, responses: xr.DataArray, shock: str, variables: list[str]) -> None:
    """Draw the variables that a shock moves, on as many pages as they need."""
    peaks = np.abs(responses.sel(shock=shock).values).max(axis=1)
    smallest = session.number("irf_plot_threshold", 1e-10)
    moving = [name for name, peak in zip(variables, peaks, strict=True) if peak >= smallest]
    for page, start in enumerate(range(0, len(moving), PANELS_PER_FIGURE), 1):
        part = responses.sel(shock=[shock], variable=moving[start : start + PANELS_PER_FIGURE])
        name = f"irf_{shock}" if page == 1 else f"irf_{shock}_{page}"
        session.figures[name] = partial(plot_irf, part, periods_per_year=None)
