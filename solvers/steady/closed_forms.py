"""Steady states that come with the economy, such as a .mod file's ``steady_state_model``."""

import math

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import SteadyStateError, listing


def apply_closed_forms(model: Model, point: list[float], compiled: bool = False) -> bool:
    """Write the closed forms' values into `point`, and say whether that is the steady state or only a guess."""
    for role, closed in model.closed_forms.items():
        slots = {port: model.slot[name] for port, name in model.blocks[role].names.items() if name in model.slot}
        found = closed.solve({port: point[slot] for port, slot in slots.items()})
        for port in found.keys() & slots.keys():
            point[slots[port]] = found[port]
        if not math.isfinite(sum(found.values())):
            undefined = listing(name for name, value in found.items() if not math.isfinite(value))
            raise SteadyStateError(
                f"No steady state was found: {closed.source} gives no finite real value to {undefined}."
            )
    if model.trusted_within is None:
        return False
    form = model.dynamic
    residuals = form.residuals.array(form.steady_inputs(point), compiled)
    for row in np.flatnonzero(~(np.abs(residuals) <= model.trusted_within))[:1]:
        raise SteadyStateError(
            f"The values from {closed.source} are not a steady state: "
            f"{model.describe(form.equations[row])} has the residual {residuals[row]:.3g}. Correct one or the other."
        )
    return True
