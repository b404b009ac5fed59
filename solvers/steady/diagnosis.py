"""Saying why no steady state was found."""

import math

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.numeric.static_form import Stage
from econblocks.solvers.steady.continuation import Walk
from econblocks.solvers.steady.newton import System, newton, trust_region


def explain(model: Model, stage: Stage, point: list[float], walk: Walk | None) -> str:
    form = model.static
    unsolved = {slot for later in form.stages[form.stages.index(stage) :] for slot in later.slots}
    known = {name: point[slot] for slot, name in enumerate(form.names) if slot not in unsolved}
    if walk is not None:
        known = dict(zip(form.names, walk.last, strict=True)) | known
    with np.errstate(all="ignore"):
        cause = _root_outside_bounds(model, stage, list(point)) or _closest_approach(model, stage, list(point))
    lines = ["No steady state was found.", *model.diagnoses(known), cause]
    if walk is not None:
        lines.append(_where_it_ends(model, walk, point))
    lines.append(
        "Check these equations, parameters and targets. If a steady state does exist, "
        "give the block better guesses: Output(guess=...) or a steady_state() method."
    )
    return "\n  ".join(lines)


def _root_outside_bounds(model: Model, stage: Stage, point: list[float]) -> str | None:
    form = model.static
    if not newton(System(stage, point, bounded=False)):
        return None
    breaches = [
        f"{model.describe_name(form.names[slot])} would be {point[slot]:.6g}, but must be "
        + (f"above {form.lower[slot]:g}" if point[slot] <= form.lower[slot] else f"below {form.upper[slot]:g}")
        for slot in stage.slots
        if not form.lower[slot] < point[slot] < form.upper[slot]
    ]
    return f"The equations hold only outside the bounds: {'; '.join(breaches[:3])}." if breaches else None


def _closest_approach(model: Model, stage: Stage, point: list[float]) -> str:
    form = model.static
    system = System(stage, point)
    here = system.evaluate(system.start)
    if np.isfinite(here.errors).all():
        trust_region(system)
        here = system.evaluate(system.start)
    worst = int(np.argmax(here.errors))
    equation = form.equations[stage.rows[worst]]
    labels = dict.fromkeys(symbol.label for symbol in equation.symbols if symbol.label in form.slot)
    values = listing(f"{label} = {point[form.slot[label]]:.6g}" for label in labels)
    where = f", where {values}" if values else ""
    if not np.isfinite(here.errors[worst]):
        return f"The {model.describe(equation)} cannot be evaluated{where}."
    unknowns = listing(form.names[slot] for slot in stage.slots)
    subject = f"No values of {unknowns} were found that fit." if unknowns else "One equation has no unknown left."
    return f"{subject} The {model.describe(equation)} misses by {here.residual[worst]:.3g}{where}."


def _where_it_ends(model: Model, walk: Walk, wanted: list[float]) -> str:
    form = model.static
    moved = [
        f"{name} = {walk.last[slot]:.6g} (asked: {wanted[slot]:.6g})"
        for name in model.parameters
        if name not in model.targets and walk.last[slot := form.slot[name]] != wanted[slot]
    ]

    def drift(name: str) -> float:
        slot = form.slot[name]
        origin = form.lower[slot] if math.isfinite(form.lower[slot]) else 0.0
        first, last = abs(walk.first[slot] - origin), abs(walk.last[slot] - origin)
        return abs(math.log(last / first)) if first > 1e-9 and last > 0 else 0.0

    changes = [
        f"{model.describe_name(name)} has gone from {walk.first[form.slot[name]]:.4g} "
        f"to {walk.last[form.slot[name]]:.4g}"
        for name in sorted(form.unknowns, key=drift, reverse=True)[:2]
    ]
    return (
        f"Coming from values that work, the steady state ends at {listing(moved, 6)}; there {', and '.join(changes)}."
    )
