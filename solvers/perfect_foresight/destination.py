"""Which steady state a permanent change leads to, where the new economy has more than one.

The guesses know nothing of the old economy. So the old steady state is followed as the parameters move to their new
values, which gives the *branch*. On it, a unit root or a second basin may still leave the end to history. Equations
that read ``x.ss`` then need a fixed point: the steady state that they read is the one at which their own path ends.
"""

from contextlib import suppress

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import HorizonWarning, NonUniqueWarning, SolutionError, listing
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.perfect_foresight.checks.horizon import HORIZON_TOLERANCE, largest_moves, sizes_of
from econblocks.solvers.perfect_foresight.dynamics import ForesightDynamics
from econblocks.solvers.perfect_foresight.trajectory import Trajectory
from econblocks.solvers.steady.continuation import along_branch, nearby_steady_state

# Two steady states are separate if a level differs by this share of its size.
SEPARATE = 1e-5
# A path ends at a steady state if the levels agree within this share of their sizes.
CONSISTENT = 1e-9
# A path is at rest if its last step is below this share of its distance from the steady state.
AT_REST = 1e-6
MOST_PATHS = 25
# Anderson's acceleration mixes so many of the latest paths' ends.
MEMORY = 4


def on_old_branch(model: Model, old_point: list[float], point: list[float], is_chosen: bool) -> list[float]:
    """The steady state that continues from `old_point`; or `point` if it `is_chosen` by the user, or if none does."""
    if model.trusted_within is not None:  # A closed form says which root is meant.
        return point
    start = nearby_steady_state(model, old_point)
    end = None if start is None else along_branch(model, start, point)
    if start is None or end is None:
        return point
    separate = _separate(model, end, point)
    if not separate:
        return point
    # If the equations changed too, the old levels may lie on no branch of the new ones.
    if any(old_point[row] != point[row] for row in _separate(model, start, old_point)):
        return point
    continued = listing((f"{model.names[row]} = {end[row]:.6g}" for row in separate), 4)
    guessed = listing((f"{model.names[row]} = {point[row]:.6g}" for row in separate), 4)
    advice = (
        "The path leads to the first, which is not solution.steady_state. To choose, give the new economy guesses near "
        "the one that you mean, in with_guesses."
    )
    if is_chosen:
        advice = "The path leads to the second, since you gave those guesses. For the first, give guesses near it."
    warn_caller(
        f"The new economy has several steady states. The one that continues from the old has {continued}, but the "
        f"guesses lead to {guessed}. {advice}",
        NonUniqueWarning,
    )
    return point if is_chosen else end


def _separate(model: Model, first: list[float], second: list[float]) -> list[int]:
    """The variables whose levels differ between two points."""
    count = len(model.variables)
    gaps = np.abs(np.subtract(first, second))[:count]
    if (gaps <= SEPARATE * np.abs(second[:count])).all():
        return []
    form = model.dynamic
    inputs = form.steady_inputs(second)
    levels = np.array(inputs[: form.size])
    steady_state = Trajectory.constant(levels, np.zeros((len(form.shocks), 1)), inputs[form.width :])
    with np.errstate(all="ignore"):
        sizes = np.fmax(sizes_of(form, steady_state, levels), np.abs(levels))
    return np.flatnonzero(gaps > SEPARATE * sizes[:count]).tolist()


def with_own_end(dynamics: ForesightDynamics, initial: np.ndarray) -> ForesightDynamics:
    """The dynamics whose ``x.ss`` is where the path from the `initial` levels ends, if no shock occurs."""
    model = dynamics.model
    read = _steady_levels_read(dynamics.form, len(model.variables))
    if not read:
        return dynamics
    try:
        end = _End(dynamics, initial)
    except SolutionError:  # If the path that was asked for fails too, it says why.
        return dynamics
    if end.agrees_with(dynamics.point, read):
        return dynamics
    # A closed form may be rounded, and that is no other steady state.
    exact = nearby_steady_state(model, dynamics.point) or dynamics.point
    rest = end.steady_state(end.levels)
    is_elsewhere = rest is not None and not end.agree(rest, exact, read) and end.distance(rest) < end.distance(exact)
    if is_elsewhere:
        with suppress(SolutionError):
            consistent = _fixed_point(end, initial, read)
            if consistent is not None:
                _warn_if_unsettled(consistent, read)
                return consistent.dynamics
    gaps = np.abs(end.levels - exact[: len(end.levels)])
    is_far = gaps > HORIZON_TOLERANCE * end.moves + SEPARATE * end.sizes
    missed = [row for row in read if is_far[row] and (is_elsewhere or end.last_step[row] <= AT_REST * gaps[row])]
    if missed:
        ends = listing((f"{model.names[row]} = {end.levels[row]:.6g}" for row in missed), 4)
        levels = listing((f"{model.names[row]} = {dynamics.point[row]:.6g}" for row in missed), 4)
        warn_caller(
            f"The path ends at {ends}, but its equations read the steady state as {levels}, and none was found that "
            "agrees with the end of its own path. Write the level that you mean into them, as a parameter.",
            NonUniqueWarning,
        )
    return dynamics


def _steady_levels_read(form: DynamicForm, count: int) -> list[int]:
    return sorted(slot - form.width for slot in form.residuals.slots if 0 <= slot - form.width < count)


class _End:
    """The last period of a path without shocks: the `levels` of the economy's variables, and measures for them."""

    def __init__(self, dynamics: ForesightDynamics, initial: np.ndarray) -> None:
        count = len(dynamics.model.variables)
        trajectory = dynamics.path_without_shocks(initial)
        self.dynamics = dynamics
        self.levels = trajectory.path[:count, -1]
        self.earlier_levels = trajectory.path[:count, 3 * dynamics.periods // 4 - 1]
        self.last_step = np.abs(self.levels - trajectory.path[:count, -2])
        with np.errstate(all="ignore"):
            self.moves = largest_moves(trajectory, trajectory.path[:, -1])[:count]
            sizes = sizes_of(dynamics.form, trajectory, dynamics.steady_state)[:count]
        self.sizes = np.fmax(sizes, self.moves + np.abs(self.levels) + np.finfo(float).tiny)

    def steady_state(self, levels: np.ndarray) -> list[float] | None:
        """The one near these levels of the variables."""
        return nearby_steady_state(self.dynamics.model, [*levels.tolist(), *self.dynamics.point[len(levels) :]])

    def agree(self, first: list[float], second: list[float], rows: list[int]) -> bool:
        return all(abs(first[row] - second[row]) <= CONSISTENT * self.sizes[row] for row in rows)

    def agrees_with(self, point: list[float], rows: list[int]) -> bool:
        return self.agree(self.levels.tolist(), point, rows)

    def distance(self, point: list[float]) -> float:
        return float((np.abs(self.levels - point[: len(self.levels)]) / self.sizes).sum())


def _fixed_point(end: _End, initial: np.ndarray, read: list[int]) -> _End | None:
    """Give each path the steady state at which the earlier ones end, until the levels that are `read` stay the same."""
    sizes = end.sizes[read]
    ends: list[np.ndarray] = []
    misses: list[np.ndarray] = []
    for _ in range(MOST_PATHS):
        rest = end.steady_state(end.levels)
        if rest is None:
            return None
        if end.agree(rest, end.dynamics.point, read):
            return end
        ends = [*ends, np.array(rest[: len(end.levels)])][-MEMORY:]
        misses = [*misses, np.subtract(rest, end.dynamics.point)[read] / sizes][-MEMORY:]
        # The misses move in no more directions than there are levels, so older ones would add only their curvature.
        used = len(read) + 1
        weights = np.linalg.lstsq(np.diff(misses[-used:], axis=0).T, misses[-1], rcond=1e-8)[0]
        mixed = ends[-1] - weights @ np.diff(ends[-used:], axis=0)
        dynamics = end.dynamics.around(end.steady_state(mixed) or rest)
        end = _End(dynamics, initial)
    return None


def _warn_if_unsettled(end: _End, read: list[int]) -> None:
    """An open level is taken from the last period, which is right only if the path has come to rest by then."""
    dynamics = end.dynamics
    earlier = end.steady_state(end.earlier_levels)
    if earlier is None:
        return
    limits = HORIZON_TOLERANCE * end.moves + SEPARATE * end.sizes
    moving = [row for row in read if abs(earlier[row] - dynamics.point[row]) > limits[row]]
    if moving:
        warn_caller(
            f"The horizon of {dynamics.periods} periods is too short: the equations read the steady state of "
            f"{listing(dynamics.model.names[row] for row in moving)}, which is where the path ends, and it has not "
            "come to rest. Raise periods.",
            HorizonWarning,
        )
