"""Static and backward parts, ``g(y[t - 1], y[t]) = 0``, which need no terminal condition.

Where the equations can be rearranged to ``y[t] = h(y[t - 1])``, that formula is run forwards. Otherwise Newton's method
tries all periods at once, which is quickest, and then one period after another from the last one's values.
"""

from dataclasses import replace

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.solvers.perfect_foresight.acceptance import TOLERANCE, balance
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.stacked import Attempt, Stack
from econblocks.solvers.perfect_foresight.trajectory import Trajectory

# A formula that gives back a level to within this share leaves it at rest.
ROUNDING = 4 * float(np.finfo(float).eps)
# The distances from a start at which a change of sign is looked for. They span any units.
DISTANCES = np.exp2(np.arange(-300.0, 300.0, 0.5))


def solve_by_formulas(part: Part, trajectory: Trajectory) -> bool:
    """Write the formulas' path into the trajectory, and say whether it solves the equations."""
    if part.formulas is None:
        return False
    values = trajectory.evaluate(part.formulas)
    levels = trajectory.path[part.variables]
    is_moved = ~(np.abs(values - levels) <= ROUNDING * np.abs(levels)).all(axis=0)
    if len(part.states) and is_moved.any():
        _run_forwards(part, part.formulas, trajectory, first=int(np.argmax(is_moved)))
    else:
        trajectory.path[part.variables] = np.where(is_moved, values, levels)
    errors = balance(trajectory.evaluate(part.residuals), trajectory.evaluate(part.terms))
    if errors.max() <= TOLERANCE and np.isfinite(trajectory.path[part.variables]).all():
        return True
    trajectory.path[part.variables] = levels
    return False


def _run_forwards(part: Part, formulas: Program, trajectory: Trajectory, first: int) -> None:
    """The recursion from period `first` on, on Python floats."""
    lag_slots = part.variables.tolist()
    known_slots = [slot for slot in formulas.slots if slot < part.form.width and slot not in lag_slots]
    known = [(slot, trajectory.inputs[slot].tolist()) for slot in known_slots]
    point = trajectory.point(first)
    levels = []
    for period in range(first, trajectory.periods):
        for slot, series in known:
            point[slot] = series[period]
        today = formulas(point)
        levels.append(today)
        for slot, level in zip(lag_slots, today, strict=True):
            point[slot] = level
    trajectory.path[part.variables, first:] = np.transpose(levels)


def solve_by_periods(stack: Stack, guess: np.ndarray | None) -> tuple[Attempt, int]:
    """The last attempt, which is a solution if the whole path is; and the period in which that attempt begins."""
    attempt = stack.newton(stack.steady_path() if guess is None else guess)
    if attempt.is_solution:
        return attempt, 0
    stack.write(stack.steady_path())
    for period in range(stack.trajectory.periods):
        attempt = _solve_one_period(replace(stack, trajectory=stack.trajectory.window(period)))
        if not attempt.is_solution:
            break
    return attempt, period


def _solve_one_period(stack: Stack) -> Attempt:
    last_period = stack.trajectory.series[stack.part.variables, :1]
    attempt = stack.search(last_period)
    if attempt.is_solution or stack.part.size > 1:
        return attempt
    # One equation needs no slope, so one that is zero or infinite at the start does not stop it.
    for low, high in _changes_of_sign(stack, last_period.item()):
        bisected = stack.newton(np.array([[_bisect(stack, low, high)]]))
        if bisected.is_solution:
            return bisected
    return attempt


def _signs(stack: Stack, levels: np.ndarray) -> np.ndarray:
    """The sign of a part's only residual in its only period, at several levels of its variable."""
    inputs: list = stack.trajectory.point(0)
    inputs[stack.part.today_slots[0]] = levels
    return np.sign(stack.part.residuals.on_arrays(inputs, len(levels))[0])


def _changes_of_sign(stack: Stack, start: float) -> list[tuple[float, float]]:
    """Intervals in which the residual changes its sign, the nearest to `start` first."""
    levels = np.unique(np.concatenate([start - DISTANCES, start + DISTANCES, -DISTANCES, DISTANCES, [0.0]]))
    signs = _signs(stack, levels)
    changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
    nearest_first = changes[np.argsort(np.abs(levels[changes] - start))]
    return [(levels[index], levels[index + 1]) for index in nearest_first]


def _bisect(stack: Stack, low: float, high: float) -> float:
    """Narrow an interval by a factor of a thousand at a time, to the last digit."""
    for _ in range(6):
        levels = np.linspace(low, high, 1001)
        signs = _signs(stack, levels)
        if (signs == 0).any():
            return float(levels[np.argmax(signs == 0)])
        index = np.argmax(signs != signs[0])
        low, high = levels[index - 1], levels[index]
    return low
