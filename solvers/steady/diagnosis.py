"""Saying why no steady state was found, and what to try."""

import math
from dataclasses import dataclass
from itertools import compress

import numpy as np

from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.errors import listing
from econblocks.core.numeric.stage import Stage
from econblocks.solvers.numerics.null_spaces import null_spaces
from econblocks.solvers.steady.acceptance import BALANCE_ALONE, TOLERANCE, Verdict, judge, rounding_error
from econblocks.solvers.steady.broken_tags import bounds_left_out
from econblocks.solvers.steady.continuation import Walk
from econblocks.solvers.steady.evaluation import evaluate, levels_of, set_levels
from econblocks.solvers.steady.guesses import Guesses, other_starts
from econblocks.solvers.steady.newton import System, newton, trust_region
from econblocks.solvers.steady.open_levels import NO_PART, moves_along_flat_tail
from econblocks.solvers.steady.stages import SAME_LEVEL, VANISHED
from econblocks.solvers.steady.trends import collapsed_stage, describe_trend, dynamic_slopes

# An error names at most so many mcp bounds.
MAX_BOUNDS = 3
_NOT_REAL = " It may take a log or a root of a negative number, or divide by zero."


@dataclass(frozen=True)
class Failure:
    """A stage that failed, and the point with all earlier stages solved and this one at its guesses."""

    stage: Stage
    point: list[float]


def explain(model: Model, guesses: Guesses, failures: list[Failure], walks: list[Walk], refusals: list[str]) -> str:
    """`walks` ended on the way, and `refusals` say why points at which all equations hold were not taken."""
    lines = ["No steady state was found."]
    guesses_can_help = True
    if failures:
        stages = model.static.stages
        # The first two passes start from the user's own guesses.
        failure = max(failures[:2], key=lambda each: stages.index(each.stage))
        contradiction = _contradiction(model, failure)
        collapsed = collapsed_stage(model, failure.point, guesses.first)
        guesses_can_help = contradiction is None and collapsed is None
        so_far = stages[: stages.index(failure.stage) + 1]
        # The stage that failed comes first, since its own bounds are the likeliest cause.
        lines += bounds_left_out(model, (row for stage in reversed(so_far) for row in stage.rows))[:MAX_BOUNDS]
        if collapsed is not None:
            lines.append(describe_trend(model, collapsed))
        lines += model.diagnoses(_known_values(model, failure, walks))
        lines.append(contradiction or _root_outside_bounds(model, failure) or _closest_approach(model, failure))
    if guesses_can_help:
        lines += refusals[:1]
    if model.targets:
        lines.append(f"The targets free {listing(model.targets)}.")
    if walks:
        lines.append(_where_it_ends(model, walks[0], guesses.first))
    if guesses_can_help:
        advice = guess_advice(model)
        lines.append(f"Check these equations, parameters and targets. If a steady state does exist, {advice}.")
    return "\n  ".join(lines)


def guess_advice(model: Model) -> str:
    if is_imported(model):
        return "give better guesses in initval, or its formulas in steady_state_model"
    return "give the block better guesses: Output(guess=...) or a steady_state() method"


def _known_values(model: Model, failure: Failure, walks: list[Walk]) -> dict[str, float]:
    """What was solved before the failure, and for the rest the nearest steady state that exists."""
    form = model.static
    unsolved = {slot for stage in form.stages[form.stages.index(failure.stage) :] for slot in stage.slots}
    known = {name: failure.point[slot] for slot, name in enumerate(form.names) if slot not in unsolved}
    if not walks:
        return known
    nearest = dict(zip(form.names, walks[0].last, strict=True))
    return nearest | known


def _contradiction(model: Model, failure: Failure) -> str | None:
    """Equations conflict if a combination of them has no slope by any unknown and is not zero, wherever they are."""
    form = model.static
    stages = form.stages[: form.stages.index(failure.stage) + 1]
    rows = [row for stage in stages for row in stage.rows]
    # The level of a unit root is not there to be moved.
    held = [stage for stage in stages[:-1] if stage.is_process and judge(stage, failure.point) is Verdict.SINGULAR]
    so_far = form.stage(rows, [slot for stage in stages if stage not in held for slot in stage.slots])
    system = System(failure.stage, list(failure.point))
    newton(system)
    conflict = _conflicting_rows(so_far, system.point)
    # A combination may also be flat at just one point, as x^2 + 1 is at zero.
    elsewhere = list(system.point)
    set_levels(failure.stage, elsewhere, 1.07 * levels_of(failure.stage, elsewhere) + 0.013)
    if not conflict or not _conflicting_rows(so_far, elsewhere) or _running_off(model, failure, system.point):
        return None

    if moves_along_flat_tail(failure.stage, system.point, elsewhere):
        return None

    for row in conflict:
        drift = _drift(model, row, failure.point) if row in form.processes else None
        if drift is not None:
            return f"{drift} {_miss(model, failure.stage.rows[0], failure.point)}"
    described = [model.describe(form.equations[row]) for row in conflict]
    worst = failure.stage.rows[int(np.argmax(evaluate(failure.stage, system.point).errors))]
    if len(conflict) == 1:
        text = f"The {described[0]} contradicts itself: no unknown moves it."
    else:
        text = f"These equations contradict each other: {listing(described)}."
    text += f" {_miss(model, worst, system.point)}"
    levels = [f"{form.names[stage.slots[0]]} = {failure.point[stage.slots[0]]:.6g}" for stage in held]
    if levels:
        text += f" A level that a unit root leaves open stays at its guess or mean: {listing(levels)}."
    return f"{text} Check these equations, parameters and targets."


def _conflicting_rows(stage: Stage, point: list[float]) -> list[int]:
    here = evaluate(stage, point)
    if not (np.isfinite(here.errors).all() and here.is_smooth):
        return []
    spaces = null_spaces(here.jacobian, here.slope_terms)
    unreachable = spaces.left @ (spaces.left.T @ (spaces.row_scales * here.residual))
    takes_part = np.abs(unreachable) > NO_PART * np.abs(unreachable).max()
    takes_part &= np.abs(unreachable) > BALANCE_ALONE / 1000 * spaces.row_scales * here.terms
    if not (here.errors[takes_part] > BALANCE_ALONE).any():
        return []
    return [row for row, part in zip(stage.rows, takes_part, strict=True) if part]


def _drift(model: Model, row: int, point: list[float]) -> str | None:
    """If the variable cancels from its law of motion, what is left of that is its change in each period."""
    form = model.static
    name = form.processes[row]
    slot = form.slot[name]
    law = evaluate(form.stage([row], [slot]), point)
    if abs(law.jacobian[0, 0]) > TOLERANCE * law.slope_terms[0, 0]:
        return None
    change = ""
    lag_slope = dynamic_slopes(model, form.stage([row], [slot]), point, date=-1).item()
    looks_far_back = any(symbol.label == name and symbol.lead < -1 for symbol in form.equations[row].symbols)
    if not looks_far_back and law.errors[0] > BALANCE_ALONE and np.isfinite(lag_slope) and lag_slope != 0:
        growth = law.residual[0] / lag_slope
        verb = "grows" if growth > 0 else "falls"
        change = f" and {verb} by {abs(growth):.3g} a period from a level of {point[slot]:g}"
    return (
        f"The equations contradict each other: {name} cancels from {model.describe(form.equations[row])}{change}, so "
        f"it never comes to rest. Detrend {name}, or write the economy in its difference or growth rate."
    )


def _root_outside_bounds(model: Model, failure: Failure) -> str | None:
    form = model.static
    stage = failure.stage
    point = list(failure.point)
    unbounded = np.full(len(stage.slots), np.inf)
    newton(System(stage, point, bounds=(-unbounded, unbounded)))
    if not evaluate(stage, point).errors.max() <= BALANCE_ALONE:
        return None
    breaches = []
    for slot, lower, upper in zip(stage.slots, stage.lower, stage.upper, strict=True):
        if not lower < point[slot] < upper:
            limit = f"above {lower:g}" if point[slot] <= lower else f"below {upper:g}"
            breaches.append(f"{model.describe_name(form.names[slot])} would be {point[slot]:.6g}, but must be {limit}")
    return f"The equations hold only outside the bounds: {'; '.join(breaches[:3])}." if breaches else None


def _closest_approach(model: Model, failure: Failure) -> str:
    form = model.static
    stage = failure.stage
    start = list(failure.point)
    for levels in [levels_of(stage, start), *other_starts(stage, start), levels_of(stage, start)]:
        set_levels(stage, start, levels)
        if np.isfinite(evaluate(stage, start).errors).all():
            break
    else:
        return _miss(model, stage.rows[int(np.argmax(evaluate(stage, start).errors))], start)

    by_newton = System(stage, list(start))
    newton(by_newton)
    by_least_squares = System(stage, list(start))
    trust_region(by_least_squares)
    unknowns = listing(form.names[slot] for slot in stage.slots)
    text = f"No values of {unknowns} were found that fit." if unknowns else "One equation has no unknown left."
    point = by_least_squares.point
    for end in (by_newton.point, by_least_squares.point):
        escapes = _running_off(model, Failure(stage, start), end)
        if escapes:
            text += f" In the search, {listing(escapes, 4)}."
            point = end
            break
    errors = evaluate(stage, point).errors
    if errors.max() > BALANCE_ALONE:
        text += f" {_miss(model, stage.rows[int(np.argmax(errors))], point)}"
    earlier = sorted(set(stage.sides.slots).difference(stage.slots))
    zeros = [f"{form.names[slot]} = 0" for slot in earlier if slot < len(model.variables) and point[slot] == 0]
    return f"{text} Other equations give {listing(zeros)}." if zeros else text


def _running_off(model: Model, failure: Failure, end: list[float]) -> list[str]:
    """Words for each unknown that a search, which ended at `end`, has taken towards a bound, zero or infinity."""
    form = model.static
    stage = failure.stage
    further = System(stage, list(end))
    newton(further)
    here = evaluate(stage, end)
    loose = []
    if here.errors.max(initial=0.0) <= TOLERANCE:  # The equations hold, yet the point was refused.
        inverse, _ = here.inverse
        doubt = np.abs(inverse @ here.residual) + rounding_error(here, inverse)
        loose = list(compress(stage.slots, doubt > SAME_LEVEL * np.abs(here.levels)))
    escapes = []
    sizes = evaluate(stage, failure.point).sizes
    for slot, lower, upper, size in zip(stage.slots, stage.lower, stage.upper, sizes, strict=True):
        first = failure.point[slot]
        last = further.point[slot]
        name = model.describe_name(form.names[slot])
        limits = [limit for limit in (lower, upper, 0.0) if abs(last - limit) < VANISHED * abs(first - limit)]
        has_exploded = abs(last) * VANISHED > abs(first) > 0
        # In an exponential, a variable runs off at a steady pace.
        distance = end[slot] - first
        keeps_going = abs(distance) > 10 * size and (last - end[slot]) / distance > 0.5
        if limits:
            limit = "zero" if limits[0] == 0 else f"its bound of {limits[0]:g}"
            escapes.append(f"{name} runs off to {limit}")
        elif has_exploded or keeps_going or (slot in loose and _is_one_way(stage, end, slot, last - first)):
            escapes.append(f"{name} runs off to {'infinity' if last > first else 'minus infinity'}")
    return escapes


def _is_one_way(stage: Stage, point: list[float], slot: int, distance: float) -> bool:
    """Whether the equations still hold as far again, as on a flat tail and not beside a near miss."""
    further = list(point)
    further[slot] += distance
    return distance != 0 and evaluate(stage, further).errors.max() <= TOLERANCE


def _miss(model: Model, row: int, point: list[float]) -> str:
    form = model.static
    equation = form.equations[row]
    labels = dict.fromkeys(symbol.label for symbol in equation.symbols if symbol.label in form.slot)
    values = listing(f"{label} = {point[form.slot[label]]:.6g}" for label in labels)
    where = f", where {values}" if values else ""
    here = evaluate(form.stage([row], []), point)
    (residual,) = here.residual
    if not math.isfinite(residual):
        return f"The {model.describe(equation)} cannot be evaluated{where}.{_NOT_REAL}"
    if math.isnan(here.terms[0]):
        return f"The {model.describe(equation)} divides by zero or takes its log, but for rounding{where}."
    return f"The {model.describe(equation)} misses by {residual:.3g}{where}."


def _where_it_ends(model: Model, walk: Walk, wanted: list[float]) -> str:
    form = model.static
    short_of_goal = []
    for name in model.parameters:
        slot = form.slot[name]
        if name not in model.targets and walk.last[slot] != wanted[slot]:
            short_of_goal.append(f"{name} = {walk.last[slot]:.6g} (asked: {wanted[slot]:.6g})")

    def log_change(name: str) -> float:
        slot = form.slot[name]
        origin = form.lower[slot] if math.isfinite(form.lower[slot]) else 0.0
        first = abs(walk.first[slot] - origin)
        last = abs(walk.last[slot] - origin)
        return abs(math.log(last / first)) if first > 0 and last > 0 else 0.0

    changes = []
    for name in sorted(form.unknowns, key=log_change, reverse=True)[:2]:
        slot = form.slot[name]
        if log_change(name) > SAME_LEVEL:
            changes.append(f"{model.describe_name(name)} has gone from {walk.first[slot]:.4g} to {walk.last[slot]:.4g}")
    there = f"; there {', and '.join(changes)}" if changes else ""
    return f"Coming from values that work, the steady state ends at {listing(short_of_goal, 6)}{there}."
