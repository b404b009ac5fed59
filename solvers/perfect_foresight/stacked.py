"""Newton's method on the equations of all periods at once.

Given the shocks e, a *path* of levels y, (period, variable), solves the T n stacked equations

    f(y[t - 1], y[t], y[t + 1], e[t]) = 0,    t = 0, ..., T - 1,

where y[-1] is the initial condition and y[T] follows from the terminal one. At a max or min, the slopes are those of
the branch that the path takes, which makes the method semismooth. `newton_step` has the linear algebra.

If Newton's method fails, continuation solves for a share of the shocks and of the initial gap to the terminal steady
state, and raises that share to one.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import EconblocksWarning, SolutionError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perfect_foresight.newton_step import newton_step

# A path is accepted when no residual is above this, relative to the size of its equation's terms.
TOLERANCE = 1e-11
# In those sizes, a variable whose steady state is near zero counts as this large; and no size is below the floor.
SMALLEST_LEVEL = 1e-2
SIZE_FLOOR = 1e-12

MAX_NEWTON_STEPS = 30
DAMPINGS = 0.5 ** np.arange(6)

SMALLEST_INCREMENT = 1e-3
INCREMENT_GROWTH = 1.5

# The horizon is too short if the next period misses by this share of its terms' largest move.
HORIZON_TOLERANCE = 1e-3
# There, a variable counts as moving by at least this share of its level; and no move is below the floor.
SMALLEST_MOVE = 1e-6
MOVE_FLOOR = 1e-9

# From a warning about a path, up to the caller of ``ForesightSolution.transition``.
WARNING_DEPTH = 6


@dataclass(frozen=True)
class Scenario:
    """Levels before the first period and after the last, and the shocks (period, shock) between.

    With a `rule`, the level after the last period is `terminal` plus what that rule expects.
    """

    initial: np.ndarray
    shocks: np.ndarray
    terminal: np.ndarray
    rule: LinearRule | None = None

    def after(self, last: np.ndarray) -> np.ndarray:
        """The terminal condition: y[T], given y[T - 1]."""
        if self.rule is None:
            return self.terminal
        deviations = last - self.terminal
        return self.terminal + self.rule.transition @ deviations[self.rule.states]

    def scaled(self, share: float) -> "Scenario":
        """The scenario with a share of the shocks and of the initial gap."""
        initial = share * self.initial + (1 - share) * self.terminal
        return replace(self, initial=initial, shocks=share * self.shocks)


@dataclass(frozen=True)
class Attempt:
    """Where Newton's method stopped: the `path`, and its relative `errors` (equation, period).

    `singular` says whether the Jacobian of the last step was.
    """

    path: np.ndarray
    errors: np.ndarray
    singular: bool


@dataclass(frozen=True)
class StackedSystem:
    """`constants` are the form's inputs after the dated ones: the steady state and the parameters."""

    model: Model
    form: DynamicForm
    constants: list[float]
    compiled: bool = False

    def inputs(self, scenario: Scenario, path: np.ndarray) -> list:
        """The form's inputs along a path: an array over the periods for each dated one, and then the constants."""
        with_ends = np.vstack([scenario.initial, path, scenario.after(path[-1])])
        series = with_ends.T.copy()
        lagged = series[:, :-2]
        current = series[:, 1:-1]
        leads = series[:, 2:]
        return [*lagged, *current, *leads, *scenario.shocks.T, *self.constants]

    def solve(self, scenario: Scenario, guess: np.ndarray | None = None) -> np.ndarray:
        """The path that :meth:`search` finds, with a warning if it is one among many."""
        found = self.search(scenario, guess)
        warn_if_singular(found)
        return found.path

    def search(self, scenario: Scenario, guess: np.ndarray | None = None) -> Attempt:
        """Try the whole scenario from `guess`, then from the steady state, and then by continuation."""
        steady_path = np.tile(scenario.terminal, (len(scenario.shocks), 1))
        solved = [(0.0, steady_path)]  # The last two shares that were reached, with their paths.
        reached = 0.0
        increment = 1.0
        singular = False
        while reached < 1:
            share = min(1.0, reached + increment)
            start = _extrapolated(solved, share) if guess is None else guess
            attempt = self._newton(scenario.scaled(share), start, singular)
            singular = attempt.singular
            if attempt.errors.max() <= TOLERANCE:
                solved = [solved[-1], (share, attempt.path)]
                reached = share
                increment = INCREMENT_GROWTH * increment
            elif guess is None:
                increment = (share - reached) / 2
            guess = None
            if increment < SMALLEST_INCREMENT:
                raise self._failure(attempt, reached)
        return attempt

    def horizon_gap(self, scenario: Scenario, path: np.ndarray) -> tuple[float, str]:
        """How far the period after the last is from holding, relative to the whole path's moves, and which equation."""
        form = self.form
        after = scenario.after(path[-1])
        dated = np.concatenate([path[-1], after, scenario.after(after)])
        no_shocks = [0.0] * scenario.shocks.shape[1]
        inputs = [*dated.tolist(), *no_shocks, *self.constants]

        deviations = np.vstack([path, scenario.initial]) - scenario.terminal
        moves = np.abs(deviations).max(axis=0) + SMALLEST_MOVE * np.abs(scenario.terminal)
        sizes = self._term_sizes(np.abs(form.derivatives(inputs)), moves) + MOVE_FLOOR
        gaps = np.nan_to_num(np.abs(form.residuals(inputs)) / sizes, nan=np.inf)
        worst = self.model.describe(form.equations[int(np.argmax(gaps))])
        # Where nothing looks ahead, the terminal condition cannot affect the path.
        gap = float(gaps.max()) if len(form.forward) else 0.0
        return gap, worst

    def _newton(self, scenario: Scenario, path: np.ndarray, singular: bool) -> Attempt:
        """Damped steps from `path`, until they converge or fail. `singular` stands if no step is taken."""
        periods = len(path)
        inputs = self.inputs(scenario, path)
        residuals = self.form.residuals.on_arrays(inputs, periods)
        if not np.isfinite(residuals).all():
            return Attempt(path, np.where(np.isfinite(residuals), np.abs(residuals), np.inf), singular)

        slopes = self.form.derivatives.on_arrays(inputs, periods)
        sizes = self._equation_sizes(scenario, slopes)
        norms: list[float] = []
        for iteration in range(MAX_NEWTON_STEPS):
            if iteration > 0:
                if np.abs(residuals / sizes).max() <= TOLERANCE / 10:
                    break
                slopes = self.form.derivatives.on_arrays(inputs, periods)
            norms.append(float(np.linalg.norm(residuals / sizes)))
            if norms[-1] == 0 or _stalls_within_tolerance(norms, residuals / sizes):
                break
            change, singular = newton_step(self.form, scenario.rule, slopes, residuals, self.compiled)
            if change is None:
                break
            accepted = self._line_search(scenario, path, change, sizes, _norm_to_beat(norms))
            if accepted is None:
                break
            path, inputs, residuals = accepted
        return Attempt(path, np.abs(residuals) / sizes, singular)

    def _line_search(
        self, scenario: Scenario, path: np.ndarray, change: np.ndarray, sizes: np.ndarray, norm_to_beat: float
    ) -> tuple[np.ndarray, list, np.ndarray] | None:
        """Halve the step until the residuals are small enough: the new path, with its inputs and residuals."""
        for damping in DAMPINGS:
            trial = path + damping * change
            inputs = self.inputs(scenario, trial)
            residuals = self.form.residuals.on_arrays(inputs, len(path))
            with np.errstate(all="ignore"):
                norm = np.linalg.norm(residuals / sizes)
            if norm < norm_to_beat:  # Never if a residual is not finite.
                return trial, inputs, residuals
        return None

    def _equation_sizes(self, scenario: Scenario, slopes: np.ndarray) -> np.ndarray:
        """What residuals are measured against, (equation, 1): each term's steepest slope times its level."""
        steepest = np.nan_to_num(np.abs(slopes).max(axis=1), posinf=0)
        levels = np.maximum(np.abs(scenario.terminal), SMALLEST_LEVEL)
        sizes = self._term_sizes(steepest, levels) + SIZE_FLOOR
        return sizes[:, None]

    def _term_sizes(self, slopes: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
        """For each equation, the sum of its `slopes` (entry) times the `magnitudes` (variable)."""
        form = self.form
        variables = form.columns % form.size
        return np.bincount(form.rows, slopes * magnitudes[variables], form.size)

    def _failure(self, attempt: Attempt, reached: float) -> SolutionError:
        row, period = np.unravel_index(np.argmax(attempt.errors), attempt.errors.shape)
        return SolutionError(
            f"No perfect-foresight path was found beyond {reached:.1%} of the shocks and the initial gap. "
            f"There, {self.model.describe(self.form.equations[row])} is furthest from holding, in period "
            f"{period}. A path may not exist for shocks this large; or try more periods."
        )


def _extrapolated(solved: list[tuple[float, np.ndarray]], share: float) -> np.ndarray:
    """A guess of the path for `share`, on the line through the last two that were solved."""
    last_share, last_path = solved[-1]
    if len(solved) == 1:
        return last_path
    earlier_share, earlier_path = solved[-2]
    return last_path + (last_path - earlier_path) * (share - last_share) / (last_share - earlier_share)


def _stalls_within_tolerance(norms: list[float], errors: np.ndarray) -> bool:
    """Whether the path is good enough, and the last step gained so little that rounding must be what is left."""
    if len(norms) < 2:
        return False
    return bool(norms[-1] > norms[-2] / 4 and np.abs(errors).max() <= TOLERANCE)


def _norm_to_beat(norms: list[float]) -> float:
    """A change of regime can raise the residuals, so a step need only beat the worst of the last three norms."""
    worst = max(norms[-3:])
    # The first steps have yet to find the regimes, and get more room.
    return 10 * worst if len(norms) < 4 else worst


def warn_if_singular(found: Attempt) -> bool:
    """Warn if the path is not locally unique, and say whether it did."""
    if found.singular:
        message = "The stacked equations are singular along this path, so it is one solution among many."
        warnings.warn(message, EconblocksWarning, stacklevel=WARNING_DEPTH)
    return found.singular


def warn_if_doubtful(system: StackedSystem, scenario: Scenario, path: np.ndarray) -> bool:
    """Warn if the path owes too much to its terminal condition, and say whether it did."""
    gap, equation = system.horizon_gap(scenario, path)
    too_short = gap > HORIZON_TOLERANCE
    if too_short:
        warnings.warn(
            f"The horizon of {len(path)} periods is too short: just after it, {equation} still misses by {gap:.2g} of "
            "its terms' largest move. Raise periods.",
            EconblocksWarning,
            stacklevel=WARNING_DEPTH,
        )
    return too_short
