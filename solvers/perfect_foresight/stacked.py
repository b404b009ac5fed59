"""Newton's method on a part's equations in all periods at once.

Given the shocks and the paths of earlier parts, the part's own path y, (variable, period), solves

    g(y[t - 1], y[t], y[t + 1]) = 0,    t = 0, ..., T - 1,

where y[-1] is the initial condition and y[T] follows from the terminal one. At a max or min, the slopes are those of
the branch that the path takes, which makes the method semismooth. `newton_step` has the linear algebra, which works
with each variable relative to its size and each equation relative to its slopes times those sizes. That only guides
the search: `acceptance` says whether a path is a solution.

If Newton's method fails, continuation solves for a share of the shocks and of all gaps to the terminal steady state,
and raises that share to one. A large shock can have several paths, and the one meant is that which grows out of the
steady state. So a run of Newton's method that strays, and could land on any of them, counts as a failure at first.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.perfect_foresight.acceptance import TOLERANCE, natural_sizes, path_errors
from econblocks.solvers.perfect_foresight.complementarities import without_units
from econblocks.solvers.perfect_foresight.newton_step import NewtonStep, newton_step
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory

# Steps go on until the errors are this small, or until they stall within the tolerance.
GOAL = TOLERANCE / 100
MAX_NEWTON_STEPS = 30
DAMPINGS = 0.5 ** np.arange(6)
# A run has strayed if a step is this many times as long as its first.
STRAYED = 4.0

SMALLEST_INCREMENT = 1e-3
INCREMENT_GROWTH = 1.5


@dataclass(frozen=True)
class Attempt:
    """Where a search stopped: the `path`, its `errors` (equation, period), and the share of the scenario `reached`.

    `singular` says whether the Jacobian of the last step was. `direct_share` is the largest share that was reached
    without straying; a solution beyond it may be one of several.
    """

    path: np.ndarray
    errors: np.ndarray
    singular: bool
    reached: float = 0.0
    direct_share: float = 1.0

    @property
    def is_solution(self) -> bool:
        return bool(self.errors.max() <= TOLERANCE)


@dataclass(frozen=True)
class Stack:
    """A part over the periods of a trajectory, into which it writes. `sizes` are its variables' natural ones."""

    part: Part
    trajectory: Trajectory
    terminal: Terminal
    sizes: np.ndarray
    compiled: bool

    @classmethod
    def of(cls, part: Part, trajectory: Trajectory, terminal: Terminal, compiled: bool) -> "Stack":
        sizes = natural_sizes(part, trajectory, terminal.levels)
        part, trajectory = without_units(part, trajectory, terminal.levels, sizes)
        return cls(part, trajectory, terminal, sizes, compiled)

    @property
    def path(self) -> np.ndarray:
        """A copy of the part's own path."""
        return self.trajectory.path[self.part.variables]

    def steady_path(self) -> np.ndarray:
        return np.repeat(self.terminal.levels[self.part.variables, None], self.trajectory.periods, axis=1)

    def write(self, path: np.ndarray) -> None:
        """Put a path into the trajectory, with the terminal values that follow from it."""
        series = self.trajectory.series
        variables = self.part.variables
        series[variables, 1:-1] = path
        if len(self.part.forward):
            series[variables, -1] = self.terminal.after(series[:, -2])[variables]

    def magnitudes(self, path: np.ndarray) -> np.ndarray:
        """Each variable's natural size, or its largest one on a path."""
        return np.fmax(self.sizes, np.abs(path).max(axis=1))

    def search(self, guess: np.ndarray | None = None) -> Attempt:
        """Try from `guess`, then from the steady state and by continuation; at first without straying."""
        # Across a jump, no path need grow out of the steady state.
        direct = not self.part.switching_nodes((Op.GREATER, Op.EQUAL))
        if guess is not None:
            attempt = self.newton(guess, direct=direct)
            if attempt.is_solution:
                return attempt
        attempt = self.continuation(direct)
        if attempt.is_solution:
            return attempt
        direct_share = attempt.reached if direct else 1.0
        if direct:
            if guess is not None:
                attempt = self.newton(guess)
            if not attempt.is_solution:
                attempt = self.continuation(direct=False)
        if not attempt.is_solution:
            # Across a step, residuals need not fall on the way to the solution.
            undamped = self.newton(self.steady_path(), damped=False)
            if undamped.is_solution:
                attempt = undamped
        return replace(attempt, direct_share=direct_share)

    def continuation(self, direct: bool, is_allowed: Callable[[Trajectory, Trajectory], bool] | None = None) -> Attempt:
        """Raise the share from zero. `is_allowed` may refuse the step from one solved trajectory to the next."""
        solved = [(0.0, self.steady_path())]  # The last two shares that were reached, with their paths.
        last = self.trajectory.scaled(0.0, self.terminal.levels)
        reached = 0.0
        increment = 1.0
        while reached < 1 and increment >= SMALLEST_INCREMENT:
            share = min(1.0, reached + increment)
            trajectory = self.trajectory if share == 1 else self.trajectory.scaled(share, self.terminal.levels)
            attempt = replace(self, trajectory=trajectory).newton(_extrapolated(solved, share), direct=direct)
            if attempt.is_solution and (is_allowed is None or is_allowed(last, trajectory)):
                last = trajectory
                solved = [solved[-1], (share, attempt.path)]
                reached = share
                increment = INCREMENT_GROWTH * increment
            else:
                increment = (share - reached) / 2
        return replace(attempt, reached=reached)

    def newton(self, path: np.ndarray, damped: bool = True, direct: bool = False) -> Attempt:
        """Steps from `path`, until they converge or fail. The trajectory is left at the path that is returned.

        If `direct`, they also end when they stray.
        """
        residuals = self._residuals(path)
        history: list[np.ndarray] = []  # Each equation's norm over the periods, before each step.
        singular = False
        first_change = None
        for _ in range(MAX_NEWTON_STEPS):
            if not (np.isfinite(residuals).all() and residuals.any()):
                break
            history.append(np.linalg.norm(residuals, axis=1))
            slopes = self.slopes()
            change, singular = self.step(slopes, residuals, self.magnitudes(path))
            if change is None:
                break
            if first_change is None:
                first_change = change
            if direct and self._has_strayed(path, change, first_change):
                break
            # The step shows how large the variables will be, also those that are zero so far.
            weights = self.equation_sizes(slopes, self.magnitudes(np.hstack([path, path + change])))
            norms = [float(np.linalg.norm(norm / weights)) for norm in history[-4:]]
            accepted = self._line_search(path, change, weights, _norm_to_beat(norms) if damped else np.inf)
            if accepted is None:
                self.write(path)
                break
            path, residuals = accepted

            weighted = residuals / weights[:, None]
            if np.abs(weighted).max() <= TOLERANCE:
                errors = path_errors(self.part, self.trajectory, residuals, self.sizes)
                has_stalled = np.linalg.norm(weighted) > norms[-1] / 4
                if errors.max() <= (TOLERANCE if has_stalled else GOAL):
                    return Attempt(path, errors, singular)
        return Attempt(path, path_errors(self.part, self.trajectory, residuals, self.sizes), singular)

    def _has_strayed(self, path: np.ndarray, change: np.ndarray, first_change: np.ndarray) -> bool:
        sizes = self.magnitudes(np.hstack([path, first_change]))[:, None]
        return bool(np.abs(change / sizes).max() > STRAYED * np.abs(first_change / sizes).max())

    def slopes(self) -> np.ndarray:
        """(entry, period). An infinite one, as by a stock that starts from zero, is left out of the step."""
        return finite(self.trajectory.evaluate(self.part.slopes))

    def equation_sizes(self, slopes: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
        """For each equation, the sum of its steepest slopes times the variables' magnitudes."""
        part = self.part
        steepest = np.abs(slopes).max(axis=1)
        sizes = np.bincount(part.rows, steepest * magnitudes[part.columns % part.size], part.size)
        return np.where(sizes > 0, sizes, 1.0)

    def step(self, slopes: np.ndarray, residuals: np.ndarray, magnitudes: np.ndarray) -> NewtonStep:
        """The Newton step, with its change as (variable, period)."""
        part = self.part
        # Powers of two add no rounding error.
        column_scales = np.exp2(np.round(np.log2(magnitudes)))
        row_scales = np.exp2(-np.round(np.log2(self.equation_sizes(slopes, magnitudes))))
        factors = row_scales[part.rows] * column_scales[part.columns % part.size]
        rule = self.own_rule(column_scales)
        step = newton_step(part, rule, factors[:, None] * slopes, row_scales[:, None] * residuals, self.compiled)
        if step.change is None:
            return step
        return NewtonStep(column_scales[:, None] * step.change.T, step.singular)

    def own_rule(self, scales: np.ndarray) -> LinearRule | None:
        """How the part's terminal values move with its own last states, in scaled variables."""
        rule = self.terminal.rule
        part = self.part
        if rule is None or not len(part.forward):
            return None
        columns = np.searchsorted(rule.states, part.variables[part.states])
        transition = rule.transition[np.ix_(part.variables, columns)] * scales[part.states] / scales[:, None]
        return replace(rule, states=part.states, transition=transition)

    def _residuals(self, path: np.ndarray) -> np.ndarray:
        self.write(path)
        return self.trajectory.evaluate(self.part.residuals)

    def _line_search(
        self, path: np.ndarray, change: np.ndarray, weights: np.ndarray, norm_to_beat: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Halve the step until the residuals are small enough: the new path, with its residuals."""
        for damping in DAMPINGS:
            trial = path + damping * change
            residuals = self._residuals(trial)
            norm = np.linalg.norm(residuals / weights[:, None])
            if norm < norm_to_beat and np.isfinite(trial).all():  # Never if a residual is not finite.
                return trial, residuals
        return None


def _extrapolated(solved: list[tuple[float, np.ndarray]], share: float) -> np.ndarray:
    """A guess of the path for `share`, on the line through the last two that were solved."""
    last_share, last_path = solved[-1]
    if len(solved) == 1:
        return last_path
    earlier_share, earlier_path = solved[-2]
    return last_path + (last_path - earlier_path) * (share - last_share) / (last_share - earlier_share)


def _norm_to_beat(norms: list[float]) -> float:
    """A change of regime can raise the residuals, so a step need only beat the worst of the last three norms."""
    worst = max(norms[-3:])
    # The first steps have yet to find the regimes, and get more room.
    return 10 * worst if len(norms) < 4 else worst
