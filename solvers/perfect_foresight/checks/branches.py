"""Keeping a path on the steady state's branch, where smooth equations have several roots in a period.

Period t's variables solve equations whose slopes by them, given the past and with the future responding, are

    M[t] = B[t] - C[t] G[t + 1] S,

in the notation of `newton_step`. Outside the cores this is B[t]. A branch of solutions ends at a fold, or meets
another, only where some M[t] is singular. So a path is suspect if the determinant of M[t] changes its sign anywhere on
the *chord*, the straight line from the steady state to the path. Its ends alone would not show a jump across two folds.

The chord consists of no solutions, so a suspicion proves nothing. The shocks are then raised from zero in steps whose
own chords keep their signs. If that reaches the whole shocks, its path is the steady state's, and is the one returned.

Signs are compared within one regime of the kinks and steps, since `uniqueness` looks at those.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.perfect_foresight.acceptance import balance
from econblocks.solvers.perfect_foresight.newton_step import MAX_DENSE_VARIABLES
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.stacked import Stack
from econblocks.solvers.perfect_foresight.terminal import NEARLY_STEADY
from econblocks.solvers.perfect_foresight.trajectory import Trajectory

# A stretch of the chord is sampled at these shares. While the determinant varies by more than a factor over it, the
# stretch is narrowed to the neighbours of the smallest.
SHARES = np.linspace(0.0, 1.0, 7)
LOG_OF_VARIATION = np.log(2.0)
MAX_NARROWINGS = 8
# A determinant below this share of its neighbours' is zero but for rounding, and has no sign.
LOG_OF_ROUNDING = np.log(1e-10)
# The periods furthest from the steady state are sampled: at least so many, and as many as have so many entries of M.
FEWEST_PERIODS = 2
ENTRIES_SAMPLED = 2000


@dataclass(frozen=True)
class BranchEnd:
    """The steady state's branch could be followed only to a `share` of the shocks, because of this `period`."""

    period: int
    share: float


def keep_on_branch(stack: Stack, is_core: bool) -> BranchEnd | None:
    """Move a solved path to the steady state's branch. If that ends too soon, leave the path and say where."""
    part = stack.part
    if part.size > MAX_DENSE_VARIABLES or not part.derived(_is_curved, is_core):
        return None
    steady_state = stack.trajectory.scaled(0.0, stack.terminal.levels)
    suspect = _singular_period(stack, steady_state, stack.trajectory, is_core)
    if suspect is None or not _is_steady(part, steady_state):
        return None

    found = stack.path
    end = _follow(stack, suspect, is_core=True) if is_core else _follow_by_periods(stack)
    if end is not None:
        stack.write(found)
    return end


def _is_curved(part: Part, is_core: bool) -> bool:
    """Whether a smooth slope depends on the unknowns. If none does, each regime has one root at most."""
    solved_for = part if is_core else part.today
    unknowns = solved_for.unknown_slots
    tape = part.form.tape
    # The slope of a max or min depends on the unknowns through comparisons, which have no slope of their own.
    known: dict[int, dict[int, int]] = {}
    return any(tape.gradient(slope, unknowns, known) for slope in solved_for.slope_nodes)


def _is_steady(part: Part, steady_state: Trajectory) -> bool:
    """Terminal values that a user gave need not be a steady state, and then have no branch."""
    period = steady_state.window(0)
    return bool(balance(period.evaluate(part.residuals), period.evaluate(part.terms)).max() <= NEARLY_STEADY)


def _follow_by_periods(stack: Stack) -> BranchEnd | None:
    for period in range(stack.trajectory.periods):
        end = _follow(replace(stack, trajectory=stack.trajectory.window(period)), 0, is_core=False)
        if end is not None:
            return BranchEnd(period, end.share)
    return None


def _follow(stack: Stack, suspect: int, is_core: bool) -> BranchEnd | None:
    """Raise the shocks from zero without passing a singular M[t]."""
    singular_periods = [suspect]

    def stays_on_branch(before: Trajectory, after: Trajectory) -> bool:
        period = _singular_period(stack, before, after, is_core)
        if period is not None:
            singular_periods.append(period)
        return period is None

    attempt = stack.continuation(direct=True, is_allowed=stays_on_branch)
    return None if attempt.reached == 1 else BranchEnd(singular_periods[-1], attempt.reached)


def _singular_period(stack: Stack, start: Trajectory, end: Trajectory, is_core: bool) -> int | None:
    """The first period found in which the determinant of M changes its sign on the chord from `start` to `end`."""
    chord = _Chord(stack, start, end, is_core)
    periods = chord.furthest_periods()
    low = np.zeros(len(periods))
    high = np.ones(len(periods))
    for _ in range(MAX_NARROWINGS):
        shares = low[:, None] + (high - low)[:, None] * SHARES
        signs, logs, regimes = chord.determinants(periods, shares)
        for case, before, after in _changes_of_sign(signs, regimes):
            if not is_core or chord.changes_exact_sign(periods[case], shares[case, before], shares[case, after]):
                return int(periods[case])

        varies = logs.max(axis=1) > logs.min(axis=1) + LOG_OF_VARIATION
        if not varies.any():
            break
        smallest = logs[varies].argmin(axis=1)
        periods = periods[varies]
        low = shares[varies, np.maximum(smallest - 1, 0)]
        high = shares[varies, np.minimum(smallest + 1, len(SHARES) - 1)]
    return None


def _changes_of_sign(signs: np.ndarray, regimes: np.ndarray) -> list[tuple[int, int, int]]:
    """A case, and two of its samples in one regime that have opposite signs with only zeros between them."""
    changes = []
    for case in np.flatnonzero((signs > 0).any(axis=1) & (signs < 0).any(axis=1)).tolist():
        signed = np.flatnonzero(signs[case]).tolist()
        for before, after in pairwise(signed):
            is_one_regime = (regimes[:, case, before] == regimes[:, case, after]).all()
            if is_one_regime and signs[case, before] != signs[case, after]:
                changes.append((case, before, after))
    return changes


def _regime_conditions(part: Part) -> Program:
    tape = part.form.tape
    nodes = part.switching_nodes((Op.MAX, Op.MIN, Op.GREATER))
    return Program(tape, [tape.apply(Op.GREATER, *tape.nodes[node][1:]) for node in nodes])


class _Chord:
    """A part's matrices M on the straight line between two trajectories. A *share* says how far along it."""

    def __init__(self, stack: Stack, start: Trajectory, end: Trajectory, is_core: bool) -> None:
        self._part = stack.part if is_core else stack.part.today
        self._stack = replace(stack, part=self._part)
        self._start = start
        self._end = end
        self._magnitudes = stack.magnitudes(end.path[stack.part.variables])
        rule = self._stack.own_rule(np.ones(self._part.size))
        self._terminal_transition = np.zeros((self._part.size, len(self._part.states)))
        if rule is not None:
            self._terminal_transition = rule.transition

    def furthest_periods(self) -> np.ndarray:
        """The periods to sample, in their order."""
        variables = self._part.variables
        moves = np.abs(self._end.path[variables] - self._start.path[variables]) / self._magnitudes[:, None]
        count = max(FEWEST_PERIODS, ENTRIES_SAMPLED // self._part.size**2)
        return np.sort(np.argsort(-moves.max(axis=0))[:count])

    def determinants(self, periods: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Their signs and logs at `shares` (period, sample), and the regimes there, (condition, period, sample).

        The future responds as the terminal condition says. That is only a guide, but needs no other period.
        """
        inputs = self._inputs(periods, shares)
        _, current, lead = self._blocks(inputs, shares.size)
        current[:, :, self._part.states] += lead @ self._terminal_transition[self._part.forward]
        signs, logs = np.linalg.slogdet(current)
        logs = logs.reshape(shares.shape)
        padded = np.pad(logs, ((0, 0), (1, 1)), mode="edge")
        is_signed = logs > np.maximum(padded[:, :-2], padded[:, 2:]) + LOG_OF_ROUNDING
        regimes = self._part.derived(_regime_conditions).on_arrays(inputs, shares.size)
        return signs.reshape(shares.shape) * is_signed, logs, regimes.reshape(-1, *shares.shape)

    def changes_exact_sign(self, period: int, first_share: float, second_share: float) -> bool:
        """Whether the determinant of M, with the future's true response, differs in sign at two shares."""
        part = self._part
        periods = np.arange(period, self._end.periods)
        shares = np.tile([first_share, second_share], (len(periods), 1))
        lag, current, lead = self._blocks(self._inputs(periods, shares), shares.size)
        transition = self._terminal_transition[None]
        for case in reversed(range(0, shares.size, 2)):
            pair = slice(case, case + 2)
            matrices = current[pair]
            matrices[:, :, part.states] += lead[pair] @ transition[:, part.forward]
            signs, _ = np.linalg.slogdet(matrices)
            if not signs.all():  # A period that the later ones do not determine has no M.
                return False
            transition = -np.linalg.solve(matrices, lag[pair])
        return bool(signs[0] != signs[1])

    def _inputs(self, periods: np.ndarray, shares: np.ndarray) -> list:
        """A form's inputs, with a case for each of the `shares` (period, sample)."""
        start = _dated_inputs(self._start, periods)[:, :, None]
        end = _dated_inputs(self._end, periods)[:, :, None]
        dated = (start + shares * (end - start)).reshape(len(start), -1)
        return [*dated, *self._end.constants]

    def _blocks(self, inputs: list, cases: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A, B and C, each (case, equation, column). A has the states' columns and C the forward variables'."""
        part = self._part
        n = part.size
        slopes = finite(part.slopes.on_arrays(inputs, cases))
        # The choice of pivots must not depend on the equations' units.
        weights = self._stack.equation_sizes(slopes, self._magnitudes)
        jacobian = np.zeros((cases, n, 3 * n))
        jacobian[:, part.rows, part.columns] = slopes.T / weights[part.rows]
        return jacobian[:, :, part.states], jacobian[:, :, n : 2 * n], jacobian[:, :, 2 * n + part.forward]


def _dated_inputs(trajectory: Trajectory, periods: np.ndarray) -> np.ndarray:
    """(slot, period)."""
    series = trajectory.series
    dates = [series[:, periods + offset] for offset in range(3)]
    return np.vstack([*dates, trajectory.shocks[:, periods]])
