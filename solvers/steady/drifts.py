"""Drifts that a large level hides.

Where a level is open, some combinations of the equations have no slope by any unknown. With P the projection on them,
no search can remove ``P F``. It passes for zero if it is small beside the terms, but an open level makes these as large
as its guess. So the open levels are shrunk: a miss that shrinks with them is an error in a coefficient's last digits,
and one that stays is a constant that nothing cancels.
"""

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.static_form import TRACE
from econblocks.solvers.numerics.null_spaces import null_spaces
from econblocks.solvers.steady.acceptance import BALANCE_ALONE, ROUNDING_ALONE
from econblocks.solvers.steady.evaluation import evaluate, set_levels
from econblocks.solvers.steady.open_levels import NO_PART

# Enough to lift any miss that is not rounding above `BALANCE_ALONE`.
SHRINKAGE = 1e-6


def hidden_drift(model: Model, point: list[float]) -> str:
    """Words for a contradiction at a point where all equations balance; empty if there is none."""
    form = model.static
    whole = form.whole
    here = evaluate(whole, point)
    # A law of motion keeps only a trace of the level that cancels from it, but is rounded as that level is.
    terms = here.terms + np.array(Program(form.tape, whole.least_terms)(point)) / TRACE
    if not (here.is_smooth and (np.abs(here.residual) > ROUNDING_ALONE * terms).any()):
        return ""
    spaces = null_spaces(here.jacobian, here.slope_terms)
    projection = spaces.left @ spaces.left.T
    projection[np.abs(projection) < NO_PART**2] = 0.0
    projection *= spaces.row_scales / spaces.row_scales[:, None]
    misses = projection @ here.residual

    is_open = np.linalg.norm(spaces.right, axis=1) > NO_PART
    shrunk = list(point)
    set_levels(whole, shrunk, np.where(is_open, SHRINKAGE * here.levels, here.levels))
    there = evaluate(whole, shrunk)
    is_defined = np.isfinite(there.errors)
    misses_there = projection[:, is_defined] @ there.residual[is_defined]

    is_drift = np.abs(misses) > ROUNDING_ALONE * (np.abs(projection) @ terms)
    is_drift &= np.abs(misses_there - misses) < np.abs(misses) / 2
    is_drift &= np.abs(misses_there) > BALANCE_ALONE * (np.abs(projection[:, is_defined]) @ there.terms[is_defined])
    if not is_drift.any():
        return ""

    rows = np.flatnonzero(is_drift).tolist()
    equations = listing(model.describe(form.equations[row]) for row in rows)
    conflict = (
        f"The {equations} contradicts itself"
        if len(rows) == 1
        else f"These equations contradict each other: {equations}"
    )
    held = {symbol.label for row in rows for symbol in form.equations[row].symbols}
    open_slots = [slot for slot, moves in zip(whole.slots, is_open, strict=True) if moves and form.names[slot] in held]
    levels = listing(f"{form.names[slot]} = {point[slot]:.6g}" for slot in open_slots)
    return (
        f"{conflict}. A miss of {np.abs(misses_there[rows]).max():.3g} is small beside {levels}, "
        "but no level removes it. If that is a drift, detrend the economy, or write it in differences or growth rates."
    )
