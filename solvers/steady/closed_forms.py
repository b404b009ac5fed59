"""Steady states that come with the economy, such as a .mod file's ``steady_state_model``.

They are checked, not solved again. A residual passes if it is negligible beside its equation's terms. People round
the numbers in such formulas, so one within the source's own absolute tolerance passes too, as in Dynare; but with a
warning if it is a sizeable share of the terms, as it can be when a variable is tiny.
"""

import math

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AccuracyWarning, SteadyStateError, listing
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.steady.acceptance import EPSILON, ROUNDING_ALONE, ROUNDING_MARGIN, TOLERANCE
from econblocks.solvers.steady.drifts import hidden_drift

SIZEABLE_SHARE = 1e-4


def apply_closed_forms(model: Model, point: list[float], compiled: bool = False) -> bool:
    """Write the closed forms' values into `point`, and say whether that is the steady state or only a guess."""
    for role, closed_form in model.closed_forms.items():
        slots = {port: model.slot[name] for port, name in model.blocks[role].names.items() if name in model.slot}
        found = closed_form.solve({port: point[slot] for port, slot in slots.items()})
        for port in found.keys() & slots.keys():
            point[slots[port]] = found[port]
        if not math.isfinite(sum(found.values())):
            undefined = listing(name for name, value in found.items() if not math.isfinite(value))
            raise SteadyStateError(
                f"No steady state was found: {closed_form.source} gives no finite real value to {undefined}."
            )
    if model.trusted_within is None:
        return False
    _check(model, point, model.trusted_within, closed_form.source, compiled)
    return True


def residuals_and_terms(form: DynamicForm, inputs: list[float], compiled: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each dynamic equation's residual, and the size of its terms."""
    residuals, terms = form.derived(_residuals_and_terms).array(inputs, compiled).reshape(2, -1)
    return residuals, terms


def _residuals_and_terms(form: DynamicForm) -> Program:
    term_sizes = TermSizes(form.tape)
    return Program(form.tape, [*form.residual_nodes, *map(term_sizes, form.residual_nodes)])


def _check(model: Model, point: list[float], tolerance: float, source: str, compiled: bool) -> None:
    form = model.dynamic
    inputs = form.steady_inputs(point)
    residuals, terms = residuals_and_terms(form, inputs, compiled)
    sizes = np.abs(residuals)
    is_exact = (sizes <= TOLERANCE * terms) & (sizes < np.inf)
    # Beside a large open level, a drift passes for exact too.
    if sizes.max() > tolerance and (is_exact & (sizes > tolerance + ROUNDING_ALONE * terms)).any():
        with np.errstate(all="ignore"):
            drift = hidden_drift(model, point)
        if drift:
            raise SteadyStateError(f"The values from {source} are not a steady state. {drift}")
    if is_exact.all():
        return
    for row in np.flatnonzero(~is_exact).tolist():
        if not sizes[row] <= tolerance:
            raise SteadyStateError(
                f"The values from {source} are not a steady state: "
                f"{model.describe(form.equations[row])} has the residual {residuals[row]:.3g}. "
                "Correct one or the other."
            )
    is_sizeable = sizes > SIZEABLE_SHARE * terms
    if tolerance == math.inf or not is_sizeable.any():
        return
    is_sizeable &= sizes > _rounding_handed_down(form, inputs, terms)
    if is_sizeable.any():
        row = int(np.argmax(is_sizeable))
        warn_caller(
            f"The values from {source} are no exact steady state: {model.describe(form.equations[row])} has the "
            f"residual {residuals[row]:.3g}, which is small, but {sizes[row] / terms[row]:.2%} of its terms. "
            "Correct one or the other.",
            AccuracyWarning,
        )


def _rounding_handed_down(form: DynamicForm, inputs: list[float], terms: np.ndarray) -> np.ndarray:
    """The residual that each equation may owe to a level that is zero but for rounding, as ``y - c - i`` can be."""
    is_dated = form.columns < 3 * form.size
    rows = form.rows[is_dated]
    variables = form.columns[is_dated] % form.size
    slopes = np.nan_to_num(np.abs(form.derivatives(inputs)), posinf=0.0)[is_dated]
    levels = np.abs(inputs[: form.size])
    noise = ROUNDING_MARGIN * EPSILON * terms
    # A variable is noise if some equation cannot tell it from zero; it then makes noise in all others.
    for _ in range(3):
        effects = slopes * levels[variables]
        is_noise = np.zeros(form.size, dtype=bool)
        is_noise[variables[(effects > 0) & (effects <= noise[rows])]] = True
        noise = ROUNDING_MARGIN * EPSILON * terms + 2 * np.bincount(rows, effects * is_noise[variables], form.size)
    return noise
