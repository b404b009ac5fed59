"""One pass through the steady state's small systems, in order.

The static equations are block triangular, so stage k is solved for its own unknowns x_k, given the earlier ones:

    F_k(x_k; x_1, ..., x_(k-1)) = 0.

A stage ``x_k = formula`` is evaluated, and one without unknowns is checked. For any other, `newton` searches from the
`guesses`, and `acceptance` judges where it ends. The twin of a cold pass is `kernel.cold_pass`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import islice

import numpy as np

from econblocks.core.numeric.stage import Stage
from econblocks.core.numeric.static_form import StaticForm
from econblocks.solvers.steady.acceptance import (
    BALANCE_ALONE,
    EPSILON,
    ROUNDING_ALONE,
    ROUNDING_MARGIN,
    TOLERANCE,
    Verdict,
    judge,
    rounding_error,
    with_exact_zeros,
)
from econblocks.solvers.steady.evaluation import Evaluation, evaluate, levels_of, set_levels
from econblocks.solvers.steady.guesses import Guesses, other_regimes, other_starts
from econblocks.solvers.steady.newton import System, is_exact, newton, trust_region

# A root is isolated if the equations fail once an unknown is this share of its size away.
ISOLATION = 1e-2
# Levels within this share of each other are the same root.
SAME_LEVEL = 1e-3
# An unknown that a search has shrunk by this factor is heading for zero.
VANISHED = 1e-6
FEW_STARTS = 4
# A restart may have hundreds of orders of magnitude to cross, as under recursive utility.
BOLD_LOG_STEP = 15.0
# Once a restart has found a root, so many further searches look for another.
SECOND_OPINIONS = 12


class Effort(Enum):
    WARM = auto()  # Newton's method from the levels in the point.
    COLD = auto()  # From the guesses, and then a trust region.
    FEW_RESTARTS = auto()  # Then from points around the guesses.
    ALL_RESTARTS = auto()


RESTARTS = (Effort.FEW_RESTARTS, Effort.ALL_RESTARTS)


@dataclass(frozen=True)
class Outcome:
    """The stage that failed, if one did; and whether one was singular, so that some level may be open.

    `restarted` are the slots that were solved from other starts than their guesses.
    `rivals` gives, by slot, the level that an unknown has at another root which the restarts came upon.
    """

    failed: Stage | None = None
    is_singular: bool = False
    rivals: Mapping[int, float] = field(default_factory=dict)
    restarted: Sequence[int] = ()


def solve_stages(
    form: StaticForm,
    stages: Sequence[Stage],
    point: list[float],
    guesses: Guesses,
    effort: Effort,
    compiled: bool = False,
) -> Outcome:
    """Solve in place. After a failure, `point` is at the start of the stage that failed.

    With `compiled`, the searches are the same, but the compiled interpreter evaluates their equations.
    """
    is_singular = False
    rivals: dict[int, float] = {}
    restarted: list[int] = []
    for stage in stages:
        verdict = _solve_stage(form, stage, point, guesses, effort, compiled)
        is_searched = bool(stage.slots) and stage.assignment is None
        if verdict is not Verdict.ROOT and is_searched and effort in RESTARTS:
            verdict = _restart(form, stage, point, guesses, effort, compiled, rivals, restarted)
        if verdict is Verdict.NO_ROOT:
            return Outcome(stage, is_singular)
        is_singular |= verdict is Verdict.SINGULAR
    return Outcome(is_singular=is_singular, rivals=rivals, restarted=restarted)


def _solve_stage(
    form: StaticForm, stage: Stage, point: list[float], guesses: Guesses, effort: Effort, compiled: bool
) -> Verdict:
    if stage.assignment is not None:
        value, terms = stage.assignment(point)
        if abs(value) <= ROUNDING_MARGIN * EPSILON * terms < math.inf:
            value = 0.0
        if not (stage.lower[0] <= value <= stage.upper[0] and math.isfinite(value)):
            return Verdict.NO_ROOT
        point[stage.slots[0]] = value
        return Verdict.ROOT
    if not stage.slots:
        here = evaluate(stage, point)
        return Verdict.NO_ROOT if judge(stage, point, here) is Verdict.NO_ROOT else _by_balance_alone(here)
    if effort is not Effort.WARM or stage.is_process:
        guesses.apply(stage, point)
    # A unit root leaves the level of a process open. It stays at its guess or mean.
    if stage.is_process:
        here = evaluate(stage, point)
        verdict = judge(stage, point, here)
        if verdict is Verdict.SINGULAR:
            return _by_balance_alone(here)
        if verdict is Verdict.ROOT and not here.residual.any():
            return Verdict.ROOT
    return _search(form, stage, point, effort, compiled)


def _by_balance_alone(here: Evaluation) -> Verdict:
    """A miss beyond rounding, in an equation that no unknown moves, calls for a look at the open levels."""
    return Verdict.ROOT if here.worst_error <= ROUNDING_ALONE else Verdict.SINGULAR


def _search(form: StaticForm, stage: Stage, point: list[float], effort: Effort, compiled: bool) -> Verdict:
    """From the levels in `point`: Newton's method in logs and in levels, and then the same by a trust region."""
    # The blocks' formulas often give the root itself, which then needs only to be judged.
    if is_exact(stage.sides(point)):
        verdict, end = conclude(form, stage, point)
        if verdict is Verdict.ROOT and _is_inside(stage, end):
            point[:] = end
            return verdict
    methods: list[Callable[[System], None]] = [newton]
    if effort is not Effort.WARM:
        methods.append(trust_region)
    for method in methods:
        for in_logs in (True, False):
            system = System(stage, list(point), in_logs, compiled=compiled)
            method(system)
            verdict, end = conclude(form, stage, system.point)
            # A root with an infinite slope is taken here only if it is the guess itself.
            if verdict is Verdict.IRREGULAR and end == point:
                return Verdict.ROOT
            if verdict in (Verdict.ROOT, Verdict.SINGULAR):
                point[:] = end
                return verdict
    return Verdict.NO_ROOT


def _is_inside(stage: Stage, point: list[float]) -> bool:
    bounds = zip(stage.slots, stage.lower.tolist(), stage.upper.tolist(), strict=True)
    return all(lower < point[slot] < upper for slot, lower, upper in bounds)


def _restart(
    form: StaticForm,
    stage: Stage,
    point: list[float],
    guesses: Guesses,
    effort: Effort,
    compiled: bool,
    rivals: dict[int, float],
    restarted: list[int],
) -> Verdict:
    """Take the proper root nearest to the guesses; or else a singular one, or one with an infinite slope.

    It adds to `rivals` and `restarted`, which are those of the `Outcome`.
    """
    start = list(point)
    guesses.apply(stage, start)
    found: dict[Verdict, list[list[float]]] = {verdict: [] for verdict in Verdict}
    from_guesses = _roots_by_regime(form, stage, start, compiled)
    found[Verdict.ROOT] += from_guesses
    opinions = 0
    for end in _restarted_searches(stage, start, effort, compiled):
        verdict, end = conclude(form, stage, end)
        found[verdict].append(end)
        if found[Verdict.ROOT]:
            opinions += 1
        if opinions > SECOND_OPINIONS:
            break
    if not found[Verdict.ROOT] and stage.regime(start):
        for levels in islice(other_starts(stage, start), FEW_STARTS):
            other_start = list(start)
            set_levels(stage, other_start, levels)
            found[Verdict.ROOT] += _roots_by_regime(form, stage, other_start, compiled)
    if not from_guesses:
        restarted += stage.slots
    if found[Verdict.ROOT]:
        nearest, *others = sorted(found[Verdict.ROOT], key=lambda root: _distance(stage, root, start))
        point[:] = nearest
        for other in others:
            differing = [
                slot for slot in stage.slots if not math.isclose(other[slot], nearest[slot], rel_tol=SAME_LEVEL)
            ]
            if differing:
                rivals.update({slot: other[slot] for slot in differing})
                break
        return Verdict.ROOT
    if judge(stage, point) is Verdict.SINGULAR:  # The search from the guesses has already found one.
        return Verdict.SINGULAR
    for verdict in (Verdict.SINGULAR, Verdict.IRREGULAR):
        if found[verdict]:
            point[:] = found[verdict][0]
            return verdict
    return Verdict.NO_ROOT


def _roots_by_regime(form: StaticForm, stage: Stage, start: list[float], compiled: bool) -> list[list[float]]:
    """The proper roots that searches from `start` find with the kinks and steps held in one regime after another.

    A search that starts where a limit is slack sees no slope towards it, and may run off without ever meeting it.
    """
    roots = []
    for regime in other_regimes(stage, start):
        for in_logs in (True, False):
            system = System(stage.in_regime(regime), list(start), in_logs, compiled=compiled)
            newton(system, BOLD_LOG_STEP)
            verdict, end = conclude(form, stage, system.point)
            if verdict is Verdict.ROOT:
                roots.append(end)
                break
    return roots


def _distance(stage: Stage, root: list[float], start: list[float]) -> float:
    """Summed relative gaps. Where the guess is zero, and so no guess, a positive level counts as the nearest."""
    levels = levels_of(stage, root)
    guesses = levels_of(stage, start)
    is_guessed = guesses != 0
    gaps = np.abs(levels - guesses)[is_guessed] / (np.abs(levels) + np.abs(guesses))[is_guessed]
    return float(gaps.sum() + (levels[~is_guessed] <= 0).sum())


def _restarted_searches(stage: Stage, point: list[float], effort: Effort, compiled: bool) -> Iterator[list[float]]:
    """The points at which searches from around the guesses in `point` end."""
    starts = other_starts(stage, point)
    if effort is Effort.FEW_RESTARTS:
        starts = islice(starts, FEW_STARTS)
    for levels in starts:
        start = list(point)
        set_levels(stage, start, levels)
        in_logs = System(stage.by_sign, list(start), True, _keeping_signs(stage, levels), compiled)
        for system in (in_logs, System(stage, start, compiled=compiled)):
            newton(system, BOLD_LOG_STEP)
            yield system.point
    # Last, a multiple root at zero, which Newton's method approaches and never reaches.
    system = System(stage, list(point), compiled=compiled)
    newton(system)
    levels = levels_of(stage, system.point)
    has_vanished = (np.abs(levels) < VANISHED * np.abs(levels_of(stage, point))) & ~system.coordinates.bounded
    set_levels(stage, system.point, np.where(has_vanished, 0.0, levels))
    yield system.point


def _keeping_signs(stage: Stage, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds within which each unknown keeps its sign, so that the search moves by orders of magnitude."""
    straddles_zero = (stage.lower < 0) & (stage.upper > 0)
    lower = np.where(straddles_zero & (levels > 0), 0.0, stage.lower)
    upper = np.where(straddles_zero & (levels < 0), 0.0, stage.upper)
    return lower, upper


def conclude(form: StaticForm, stage: Stage, point: list[float]) -> tuple[Verdict, list[float]]:
    """Judge where a search has ended, with the point cleared of rounding around zero.

    An irregular point is a root if it is isolated. It stays IRREGULAR only if a slope is infinite there, as in a
    growth model with no capital.
    """
    here = evaluate(stage, point)
    cleaned = with_exact_zeros(stage, point, here)
    candidates = [point] if cleaned is None else [cleaned, point]
    for candidate in candidates:
        verdict = judge(stage, candidate, here if candidate is point else None)
        if verdict is Verdict.IRREGULAR:
            if _loose_unknowns(form, stage, candidate):
                continue
            if evaluate(stage, candidate).is_smooth:
                verdict = Verdict.ROOT
        if verdict is not Verdict.NO_ROOT:
            return verdict, candidate
    return Verdict.NO_ROOT, point


def _loose_unknowns(form: StaticForm, stage: Stage, point: list[float]) -> list[int]:
    """At a point where the equations hold: the slots of the unknowns that can move with the equations still holding."""
    here = evaluate(stage, point)
    inverse, is_regular = here.inverse
    is_settled = is_regular & here.is_smooth & (rounding_error(here, inverse) <= TOLERANCE * np.abs(here.levels))
    loose = []
    for slot, size, settled in zip(stage.slots, here.sizes, is_settled, strict=True):
        if not settled:
            others = form.stage(stage.rows, [other for other in stage.slots if other != slot])
            if nudged(others, point, slot, size) is not None:
                loose.append(slot)
    return loose


def nudged(others: Stage, point: list[float], slot: int, size: float) -> list[float] | None:
    """A point at which the `others` meet the equations after a nudge of this slot, one way or the other.

    They may hold less closely than a root must, so that one which only just passed is not taken for isolated.
    """
    unit = abs(point[slot]) or size
    for nudge in (ISOLATION * unit, -ISOLATION * unit):
        for moved in _adjustments(others, point, {slot: point[slot] + float(nudge)}):
            if evaluate(others, moved).errors.max(initial=0.0) <= 10 * BALANCE_ALONE:
                return moved
    return None


def adjusted(others: Stage, point: list[float], moves: dict[int, float]) -> list[float] | None:
    """The nearby point at which the equations hold after `moves` of slots that are not among their unknowns."""
    for moved in _adjustments(others, point, moves):
        if judge(others, moved) is not Verdict.NO_ROOT:
            return moved
    return None


def _adjustments(others: Stage, point: list[float], moves: dict[int, float]) -> list[list[float]]:
    """Where Newton's method ends after the moves, first with exact zeros and then as it is."""
    trial = list(point)
    for slot, level in moves.items():
        trial[slot] = level
    unbounded = np.full(len(others.slots), np.inf)
    newton(System(others, trial, bounds=(-unbounded, unbounded)))
    cleaned = with_exact_zeros(others, trial, evaluate(others, trial))
    return [trial] if cleaned is None else [cleaned, trial]
