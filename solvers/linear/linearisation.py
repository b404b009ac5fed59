"""The economy's equations to first order around its steady state."""

import warnings
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import DerivativeError, EconblocksWarning, SteadyStateError, listing
from econblocks.core.language.block import ImportedBlock
from econblocks.core.numeric.dynamic_form import DynamicForm


@dataclass(frozen=True)
class Linearisation:
    """``lag @ y(-1) + current @ y + lead @ E[y(+1)] + shock @ e = 0`` in deviations.

    Rows and columns are scaled by powers of two to entries near one: a deviation in levels is `scale` times y.
    `states` and `forward` index the variables that appear with a lag and with a lead.
    """

    lag: np.ndarray
    current: np.ndarray
    lead: np.ndarray
    shock: np.ndarray
    states: np.ndarray
    forward: np.ndarray
    scale: np.ndarray
    row_scale: np.ndarray
    jacobian: np.ndarray


def linearise(model: Model, form: DynamicForm, inputs: list[float], compiled: bool = False) -> Linearisation:
    n, values = form.size, np.array(inputs) if compiled else inputs
    slopes = form.derivatives.array(values, compiled)
    _check_slopes(model, form, inputs, slopes)
    if model.trusted_within is None:
        _check_residuals(model, form, np.abs(values), slopes, form.residuals.array(values, compiled))
    jacobian = np.zeros((n, form.width))
    if compiled:
        from econblocks.solvers.linear.kernel import scaled_jacobian

        row_scale, scale = scales = np.ones((2, n))
        scaled_jacobian(form.rows, form.columns, slopes, scales, jacobian)
    else:
        endogenous = form.columns < 3 * n
        row_scale, scale = _equilibrate(form.rows[endogenous], form.columns[endogenous] % n, slopes[endogenous], n)
        column_scale = np.concatenate([scale, scale, scale, np.ones(len(form.shocks))])
        jacobian[form.rows, form.columns] = slopes * row_scale[form.rows] * column_scale[form.columns]
    lag, current, lead, shock = (
        jacobian[:, start:end] for start, end in ((0, n), (n, 2 * n), (2 * n, 3 * n), (3 * n, None))
    )
    return Linearisation(lag, current, lead, shock, form.states, form.forward, scale, row_scale, jacobian)


def _equilibrate(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Ruiz's scaling, so that accuracy does not depend on the units of variables and equations."""
    scales = np.ones((2, n))
    for _ in range(6):
        sizes = np.abs(entries) * scales[0, rows] * scales[1, columns]
        largest = np.zeros((2, n))
        np.maximum.at(largest[0], rows, sizes)
        np.maximum.at(largest[1], columns, sizes)
        scales /= np.sqrt(np.where(largest > 0, largest, 1.0))
    row_scale, scale = np.exp2(np.round(np.log2(scales)))
    return row_scale, scale


def _check_slopes(model: Model, form: DynamicForm, inputs: list[float], slopes: np.ndarray) -> None:
    for entry in np.flatnonzero(~np.isfinite(slopes))[:1]:
        row = form.rows[entry]
        values = listing(
            f"{form.column_name(column)} = {inputs[column]:.6g}" for column in form.columns[form.rows == row]
        )
        raise DerivativeError(
            f"The derivative of {model.describe(form.equations[row])} by {form.column_name(form.columns[entry])} "
            f"is not finite ({slopes[entry]}) at the steady state, where {values}. Look for a root, a log or a "
            "division at zero, and rewrite the equation so that it is smooth there."
        )
    rows, arguments = form.kinks
    for row, (first, second) in zip(rows, np.reshape(arguments(inputs), (-1, 2)) if rows else (), strict=True):
        if abs(first - second) <= 1e-13 * max(1.0, abs(first)):
            problem = (
                f"The {model.describe(form.equations[row])} has no derivative: the steady state lies on the kink of "
                f"a max, min, abs or comparison, with both sides at {first:.6g}."
            )
            if not isinstance(model.blocks[form.equations[row].role], ImportedBlock):
                raise DerivativeError(f"{problem} Move the bound off the steady state.")
            warnings.warn(f"{problem} Dynare's choice of slope is used.", EconblocksWarning, stacklevel=4)


def _check_residuals(
    model: Model, form: DynamicForm, levels: np.ndarray, slopes: np.ndarray, residuals: np.ndarray
) -> None:
    size = np.bincount(form.rows, np.abs(slopes) * np.maximum(1.0, levels[form.columns]), form.size)
    for row in np.flatnonzero(~(np.abs(residuals) <= 1e-8 * np.maximum(size, 1e-2)))[:1]:
        raise SteadyStateError(
            f"The {model.describe(form.equations[row])} does not hold at the steady state: "
            f"its residual is {residuals[row]:.3g}."
        )
