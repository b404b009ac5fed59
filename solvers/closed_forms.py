"""Steady states that come with the economy, such as a .mod file's ``steady_state_model``."""

import math

from econblocks.core.errors import SteadyStateError, listing
from econblocks.core.model import Model


def apply_closed_forms(model: Model, point: list[float]) -> bool:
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
    for equation, residual in zip(form.equations, form.residuals(form.resting_inputs(point)), strict=True):
        if not abs(residual) <= model.trusted_within:
            raise SteadyStateError(
                f"The values from {closed.source} are not a steady state: "
                f"{model.describe(equation)} has the residual {residual:.3g}. Correct one or the other."
            )
    return True
