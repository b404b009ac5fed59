"""Reaching a hard steady state by small steps in the parameters, from values at which it is easy."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.numeric.program import Program
from econblocks.solvers.steady.stages import solve_stages

SMALLEST_STEP = 1e-4
MAX_STEPS = 150


@dataclass
class Walk:
    """The steady state where a walk began, and at the furthest parameters that it reached."""

    first: list[float]
    last: list[float]
    arrived: bool


def walks(model: Model, start: list[float], values: np.ndarray) -> Iterator[Walk]:
    for anchor in _anchors(model, start, values):
        yield _walk(model, anchor, values)


def _anchors(model: Model, start: list[float], values: np.ndarray) -> Iterator[list[float]]:
    """Steady states at the values the economy was assembled with, at the blocks' defaults, and without targets."""
    form = model.static
    entries = zip(model.parameters.values(), model.values, strict=True)
    defaults = np.array([value if entry.default is None else entry.default for entry, value in entries])
    candidates = [list(easy) for easy in dict.fromkeys(tuple(v.tolist()) for v in (values, model.values, defaults))]
    for easy in candidates[1:]:
        point = start + easy
        if solve_stages(form, form.stages, point, cold=True) is None:
            yield point
    for easy in candidates if form.movable_targets else ():
        point = start + easy
        if solve_stages(form, form.uncalibrated_stages, point, cold=True) is None:
            for row in form.movable_targets:
                (point[form.slot[form.equations[row].name]],) = Program(form.tape, form.sides[row][:1])(point)
            yield point


def _walk(model: Model, anchor: list[float], values: np.ndarray) -> Walk:
    form, offset = model.static, len(model.variables)
    moving = [
        (offset + index, anchor[offset + index], float(value))
        for index, (name, value) in enumerate(zip(model.parameters, values, strict=True))
        if name not in model.targets and value != anchor[offset + index]
    ]
    point, reached, step = anchor, 0.0, 0.25
    for _ in range(MAX_STEPS):
        trial, share = list(point), min(1.0, reached + step)
        for slot, origin, goal in moving:
            trial[slot] = goal if share == 1 else origin + share * (goal - origin)
        if solve_stages(form, form.stages, trial, cold=False) is None:
            point, reached, step = trial, share, 1.5 * step
        else:
            step = (share - reached) / 3
        if reached == 1 or step < SMALLEST_STEP:
            break
    return Walk(anchor, point, reached == 1)
