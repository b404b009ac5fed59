"""One pass through the steady state's small systems, in order."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.core.numeric.static_form import Stage, StaticForm
from econblocks.solvers.steady.newton import EXACT, System, newton, trust_region


def solve_stages(
    form: StaticForm, stages: Sequence[Stage], point: list[float], cold: bool, keep: Collection[str] = ()
) -> Stage | None:
    """Solve in place and return the first stage that fails, with `point` at that stage's start.

    A cold pass starts each stage from the blocks' guesses and tries harder; a warm one starts from `point`.
    The names in `keep` always start from `point`.
    """
    with np.errstate(all="ignore"):
        for stage in stages:
            if stage.assignment is not None:
                (value,) = stage.assignment(point)
                if not (stage.lower[0] <= value <= stage.upper[0] and math.isfinite(value)):
                    return stage
                point[stage.slots[0]] = value
                continue
            if cold:
                _guess(form, stage, point, keep)
            if not _holds(stage, point) and not _search(stage, point, cold):
                return stage
    return None


def _guess(form: StaticForm, stage: Stage, point: list[float], keep: Collection[str]) -> None:
    for slot, program, bracket in stage.guesses:
        value = program(point)[0] if bracket is None else _bracketed_root(program, slot, bracket, point)
        if form.lower[slot] < value < form.upper[slot] and form.names[slot] not in keep:
            point[slot] = value


def _bracketed_root(program: Program, slot: int, bracket: tuple[float, float], point: list[float]) -> float:
    """Bisect to a guess's worth of digits; NaN if the sign does not change."""
    trial = list(point)

    def is_positive(value: float) -> bool:
        trial[slot] = value
        return program(trial)[0] > 0

    low, high = map(float, bracket)
    low_sign = is_positive(low)
    if low_sign == is_positive(high):
        return math.nan
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if is_positive(middle) == low_sign else (low, middle)
    return (low + high) / 2


def _holds(stage: Stage, point: list[float]) -> bool:
    sides, count = stage.sides(point), len(stage.rows)
    pairs = zip(sides[:count], sides[count:], strict=True)
    # With no unknown there is no derivative to tell the size of the terms, so rounding is judged against one.
    tolerance, floor = (2 * EXACT, 0.0) if stage.slots else (1e-10, 1.0)
    return all(abs(left - right) <= tolerance * max(abs(left), floor) < math.inf for left, right in pairs)


def _search(stage: Stage, point: list[float], cold: bool) -> bool:
    start = [point[slot] for slot in stage.slots]
    methods = [(newton, True), (newton, False), (trust_region, True), (trust_region, False)]
    for method, in_logs in methods if cold else methods[:2]:
        if method(System(stage, point, in_logs)):
            return True
        for slot, value in zip(stage.slots, start, strict=True):
            point[slot] = value
    return False
