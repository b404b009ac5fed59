"""Telling the user of a result that leaves the grid, where the policy is extrapolated.

An *excursion* is how far a state is beyond a limit of its grid, in half widths. An experiment, such as a response,
has none to spare. A long simulation has a few by chance, so there they matter only if they are frequent, or if the
policy at them is wrong.
"""

import numpy as np

from econblocks.core.errors import AccuracyWarning, OutsideGridWarning
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.time_iteration.checks.accuracy import (
    MOST_STATES,
    affordable_states,
    equally_likely,
    inaccuracy,
    policy_errors,
)
from econblocks.solvers.time_iteration.grids.bases import FLAT_BEYOND, Multilinear
from econblocks.solvers.time_iteration.steps import Periods, Stepper

# A state that a constraint holds at a limit of its grid may pass it by this much.
ROUNDING = 1e-7
OFTEN_OUTSIDE = 0.01
# Chance alone may put so many periods of a short simulation outside.
FEW_PERIODS = 10
# An excursion does harm if the policy there is off by this share of its distance from the steady state, or of its risk.
HARMFUL_ERROR = 0.05
# A grid that is suggested reaches this far beyond the states, in half widths.
MARGIN = 0.1
# Or so many times as far each way, if a positive state has fallen below zero.
WIDENING = 3


def excursions(stepper: Stepper, states: np.ndarray) -> np.ndarray:
    """The largest excursion (case) of `states` (case, continuous state); zero within the grid."""
    beyond = np.abs(stepper.domain.to_cube(states)).max(axis=-1, initial=0.0) - 1
    return np.where(beyond > ROUNDING, beyond, 0.0)


def check_experiment(stepper: Stepper, periods: Periods, what: str, weights: list[np.ndarray] | None = None) -> None:
    """Warn of any excursion in `periods` (case).

    If the cases are the outcomes of one date after another, `weights` holds their probabilities at each date. Then
    excursions pass that are rare at every date.
    """
    is_outside = excursions(stepper, periods.states) > 0
    is_often = bool(is_outside.any())
    typical = periods
    if weights is not None:
        probabilities = np.concatenate(weights)
        dates = np.repeat(np.arange(len(weights)), [len(of_date) for of_date in weights])
        is_often = np.bincount(dates, probabilities * is_outside).max() > OFTEN_OUTSIDE
        chosen = equally_likely(probabilities, MOST_STATES)
        typical = Periods(*(array[chosen] for array in periods))
    if is_often:
        warn_caller(describe_excursions(stepper, periods.states, what), OutsideGridWarning)
    else:
        _check_accuracy(stepper, typical, what)
    check_solved(periods.unsolved, what)


def check_simulation(stepper: Stepper, periods: Periods, what: str, with_accuracy: bool = True) -> None:
    """Warn of excursions in `periods` (case) that are frequent or do harm."""
    distances = excursions(stepper, periods.states)
    count = np.count_nonzero(distances)
    is_often = count > max(OFTEN_OUTSIDE * len(distances), FEW_PERIODS)
    if is_often or (count and _does_harm(stepper, periods, distances)):
        warn_caller(describe_excursions(stepper, periods.states, what), OutsideGridWarning)
    elif with_accuracy:
        _check_accuracy(stepper, periods, what)
    check_solved(periods.unsolved, what)


def check_solved(unsolved: np.ndarray, what: str) -> None:
    if unsolved.any():
        warn_caller(
            f"The equilibrium conditions have no solution in {np.count_nonzero(unsolved):,} of the {unsolved.size:,} "
            f"periods computed for {what}. The policy there is interpolated, and may break a constraint. Use wider or "
            "finer grids, or smaller shocks.",
            AccuracyWarning,
        )


def describe_excursions(stepper: Stepper, states: np.ndarray, what: str) -> str:
    """Which of the `states` (case, continuous state) leave their grids, how far, and the grids that would hold them."""
    opening = f"{what[0].upper()}{what[1:]} leaves the grid, where the policy is extrapolated and may be far off"
    return f"{opening}: {wider_grids(stepper, states)}"


def wider_grids(stepper: Stepper, states: np.ndarray) -> str:
    """How far the `states` go beyond their grids, and the option that would hold them."""
    domain = stepper.domain
    problem = stepper.solver.problem
    x = domain.to_cube(states)
    extremes = np.array([x.min(axis=0), x.max(axis=0)])
    is_beyond = np.array([[-1], [1]]) * extremes > 1 + ROUNDING
    limits = domain.evenly_spaced(2)
    reached = np.array([states.min(axis=0), states.max(axis=0)])
    wanted = np.where(is_beyond, domain.from_cube(extremes + np.array([[-MARGIN], [MARGIN]])), limits)

    findings = []
    grids = []
    remedy = ""
    for axis in np.flatnonzero(is_beyond.any(axis=0)):
        slot = domain.slots[axis]
        name = problem.form.column_name(slot)
        values = " and ".join(f"{value:.4g}" for value in reached[is_beyond[:, axis], axis])
        findings.append(f"{name} reaches {values}, beyond its grid of {limits[0, axis]:.4g} to {limits[1, axis]:.4g}")
        low, high = wanted[:, axis]
        in_logs = bool(domain.in_logs[axis] and reached[0, axis] > 0)
        if domain.in_logs[axis] and not in_logs:
            low = reached[0, axis] - MARGIN * (high - reached[0, axis]) / 2
        if low <= 0 < limits[0, axis] and not problem.is_shock(slot) and problem.must_be_positive(slot % problem.size):
            in_logs = True
            low = reached[0, axis] * (1 - MARGIN)
            if low <= 0:
                # No true policy goes there, so these states say nothing of the limits that are needed.
                findings[-1] += ", though it must be positive"
                low, high = limits[:, axis] * [1 / WIDENING, WIDENING]
                remedy = "" if isinstance(stepper.solver.basis, Multilinear) else "basis='linear' and "
        digits = 3 + max(0, int(np.log10(max(abs(low), abs(high)) / (high - low)) + 1))
        grids.append(f"{name!r}: Grid({low:.{digits}g}, {high:.{digits}g}{', log=True' if in_logs else ''})")
    return f"{'; '.join(findings)}. Solve with {remedy}states={{{', '.join(grids)}}}, or wider."


def _does_harm(stepper: Stepper, periods: Periods, distances: np.ndarray) -> bool:
    """Whether the policy is wrong at the furthest excursions."""
    if 1 + distances.max() > FLAT_BEYOND:
        return True
    solver = stepper.solver
    count = min(np.count_nonzero(distances), affordable_states(stepper))
    furthest = np.argsort(-distances)[:count]
    errors = policy_errors(stepper, periods.states[furthest], stepper.domain.regime_of(periods.levels[furthest]))
    movement = np.maximum(np.abs(errors.policy - solver.steady_state[solver.policy_rows]), errors.risk)
    return bool((np.abs(errors.total) > HARMFUL_ERROR * movement).any())


def _check_accuracy(stepper: Stepper, periods: Periods, what: str) -> None:
    """A smooth policy has much the same accuracy on all of its grid, and that was checked when it was solved."""
    if stepper.solves_anew:
        regimes = stepper.domain.regime_of(periods.levels)
        message = inaccuracy(stepper, periods.states, regimes, what)
        if message:
            warn_caller(message, AccuracyWarning)
