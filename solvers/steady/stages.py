"""One pass through the steady state's small systems, in order. Its twin is `kernel.solve_stages`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import islice

import numpy as np

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.stage import Stage
from econblocks.core.numeric.static_form import StaticForm
from econblocks.core.numeric.terms import SignedParts
from econblocks.solvers.steady.acceptance import (
    EPSILON,
    ROUNDING_MARGIN,
    TOLERANCE,
    Verdict,
    judge,
    rounding_error,
    with_exact_zeros,
)
from econblocks.solvers.steady.evaluation import evaluate, invert, levels_of, set_levels
from econblocks.solvers.steady.guesses import Guesses, other_starts
from econblocks.solvers.steady.newton import System, newton, trust_region

# A root is isolated if the equations fail once an unknown is this share of its size away.
NUDGE = 1e-3
# An unknown that a search has shrunk by this factor is heading for zero.
VANISHED = 1e-6
FEW_STARTS = 4


class Effort(Enum):
    WARM = auto()  # Newton's method from the levels in the point.
    COLD = auto()  # From the guesses, and then a trust region.
    FEW_RESTARTS = auto()  # Then from points around the guesses.
    ALL_RESTARTS = auto()


@dataclass(frozen=True)
class Outcome:
    """The stage that failed, if one did; and whether one was singular, so that some level may be open."""

    failed: Stage | None = None
    is_singular: bool = False


def solve_stages(
    form: StaticForm, stages: Sequence[Stage], point: list[float], guesses: Guesses, effort: Effort
) -> Outcome:
    """Solve in place. After a failure, `point` is at the start of the stage that failed."""
    is_singular = False
    for stage in stages:
        verdict = _solve_stage(form, stage, point, guesses, effort)
        if verdict is Verdict.NO_ROOT:
            return Outcome(failed=stage)
        is_singular |= verdict is Verdict.SINGULAR
    return Outcome(is_singular=is_singular)


def _solve_stage(form: StaticForm, stage: Stage, point: list[float], guesses: Guesses, effort: Effort) -> Verdict:
    if stage.assignment is not None:
        value, terms = stage.assignment(point)
        if abs(value) <= ROUNDING_MARGIN * EPSILON * terms < math.inf:
            value = 0.0
        if not (stage.lower[0] <= value <= stage.upper[0] and math.isfinite(value)):
            return Verdict.NO_ROOT
        point[stage.slots[0]] = value
        return Verdict.ROOT
    if not stage.slots:
        return judge(stage, point)
    if effort is not Effort.WARM or stage.is_process:
        guesses.apply(stage, point)
    # A unit root leaves the level of a process open. It stays at its guess or mean.
    if stage.is_process and judge(stage, point) is Verdict.SINGULAR:
        return Verdict.ROOT
    return _search(form, stage, point, effort)


def _search(form: StaticForm, stage: Stage, point: list[float], effort: Effort) -> Verdict:
    """Take the first proper root that some attempt finds; or else a singular one, or one with an infinite slope."""
    restarts = effort in (Effort.FEW_RESTARTS, Effort.ALL_RESTARTS)
    fallbacks: dict[Verdict, list[float]] = {}
    for trial in _attempts(form, stage, point, effort):
        verdict, trial = conclude(form, stage, trial)
        is_proper = verdict is Verdict.ROOT or (verdict is Verdict.IRREGULAR and trial == point)
        if is_proper or (verdict is Verdict.SINGULAR and not restarts):
            point[:] = trial
            return verdict
        fallbacks.setdefault(verdict, trial)
    for verdict in (Verdict.SINGULAR, Verdict.IRREGULAR) if restarts else ():
        if verdict in fallbacks:
            point[:] = fallbacks[verdict]
            return verdict
    return Verdict.NO_ROOT


def _attempts(form: StaticForm, stage: Stage, point: list[float], effort: Effort) -> Iterator[list[float]]:
    """The points at which one search after another ends."""
    methods = [newton] if effort is Effort.WARM else [newton, trust_region]
    ends = []
    for method in methods:
        for in_logs in (True, False):
            system = System(stage, list(point), in_logs)
            method(system)
            ends.append(system.point)
            yield system.point
    if effort in (Effort.WARM, Effort.COLD):
        return
    by_sign = _by_sign(form, stage)
    starts = other_starts(stage, point)
    for levels in islice(starts, FEW_STARTS if effort is Effort.FEW_RESTARTS else None):
        start = list(point)
        set_levels(stage, start, levels)
        for system in (System(by_sign, list(start), True, _keeping_signs(stage, levels)), System(stage, start)):
            newton(system)
            yield system.point
    # Last, a multiple root at zero, which Newton's method approaches and never reaches.
    for end in ends:
        levels = levels_of(stage, end)
        set_levels(stage, end, np.where(np.abs(levels) < VANISHED * np.abs(levels_of(stage, point)), 0.0, levels))
        yield end


def _by_sign(form: StaticForm, stage: Stage) -> Stage:
    """The same equations, with the positive terms on the left and the negative ones on the right."""
    parts = SignedParts(form.tape)
    pairs = [parts(form.tape.apply(Op.SUBTRACT, *form.sides[row])) for row in stage.rows]
    return replace(stage, side_nodes=[pair[side] for side in (0, 1) for pair in pairs])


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
    cleaned = with_exact_zeros(stage, point)
    for candidate in [point] if cleaned is None else [cleaned, point]:
        verdict = judge(stage, candidate)
        if verdict is Verdict.IRREGULAR:
            if loose_unknowns(form, stage, candidate):
                continue
            if evaluate(stage, candidate).is_smooth:
                verdict = Verdict.ROOT
        if verdict is not Verdict.NO_ROOT:
            return verdict, candidate
    return Verdict.NO_ROOT, point


def loose_unknowns(form: StaticForm, stage: Stage, point: list[float]) -> list[int]:
    """At a point where the equations hold: the slots of the unknowns that can move with the equations still holding."""
    here = evaluate(stage, point)
    inverse, is_regular = invert(here.jacobian, here.slope_terms, here.sizes)
    is_settled = is_regular & here.is_smooth & (rounding_error(here, inverse) <= TOLERANCE * np.abs(here.levels))
    loose = []
    for slot, size, settled in zip(stage.slots, here.sizes, is_settled, strict=True):
        if not settled:
            others = form.stage(stage.rows, [other for other in stage.slots if other != slot])
            if nudged(others, point, slot, size) is not None:
                loose.append(slot)
    return loose


def nudged(others: Stage, point: list[float], slot: int, size: float) -> list[float] | None:
    """A point at which the `others` meet the equations after a nudge of this slot, one way or the other."""
    unit = abs(point[slot]) or size
    for nudge in (NUDGE * unit, -NUDGE * unit):
        moved = adjusted(others, point, {slot: point[slot] + float(nudge)})
        if moved is not None:
            return moved
    return None


def adjusted(others: Stage, point: list[float], moves: dict[int, float]) -> list[float] | None:
    """The nearby point at which the equations hold after `moves` of slots that are not among their unknowns."""
    trial = list(point)
    for slot, level in moves.items():
        trial[slot] = level
    unbounded = np.full(len(others.slots), np.inf)
    newton(System(others, trial, bounds=(-unbounded, unbounded)))
    for candidate in (with_exact_zeros(others, trial), trial):
        if candidate is not None and judge(others, candidate) is not Verdict.NO_ROOT:
            return candidate
    return None
