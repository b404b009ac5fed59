"""The economy's equations to first order around its steady state.

The n equations ``E[f(y(-1), y, y(+1), e)] = 0`` become, in deviations,

    lag @ y(-1) + current @ y + lead @ E[y(+1)] + shock @ e = 0.

`lag`, `current` and `lead` are (n, n), and `shock` is (n, shock). Side by side they are the `jacobian`.

So that accuracy does not depend on the units of variables and equations, each row and each variable is scaled until
its largest entry is near one (Ruiz's scaling). The scales are powers of two, which add no rounding error.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import DerivativeError, EconblocksWarning, SteadyStateError, listing
from econblocks.core.language.block import ImportedBlock
from econblocks.core.numeric.dynamic_form import DynamicForm

SCALING_SWEEPS = 6
# The two sides of a max, min, abs or comparison are equal within this, relative to their size or to one.
KINK_TOLERANCE = 1e-13
# A residual is measured against the size of its equation's terms, which counts as at least MIN_EQUATION_SIZE.
RESIDUAL_TOLERANCE = 1e-8
MIN_EQUATION_SIZE = 1e-2


@dataclass(frozen=True)
class Linearisation:
    """``lag @ y(-1) + current @ y + lead @ E[y(+1)] + shock @ e = 0`` in deviations.

    The four matrices are views of `jacobian`. Each equation has been multiplied by its `row_scale`, and a deviation in
    levels is `scale` times y. `states` and `forward` index the variables that appear with a lag and with a lead.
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
    """Linearise `form` at its steady-state `inputs`; with `compiled`, by the kernels.

    Raises a DerivativeError where an equation has no slope, and a SteadyStateError where one does not hold.
    """
    values = np.array(inputs) if compiled else inputs
    slopes = form.derivatives.array(values, compiled)
    _check_slopes(model, form, inputs, slopes)
    _check_kinks(model, form, inputs)
    if model.trusted_within is None:
        residuals = form.residuals.array(values, compiled)
        _check_residuals(model, form, np.abs(values), slopes, residuals)

    n = form.size
    jacobian = np.zeros((n, form.width))
    if compiled:
        from econblocks.solvers.linear.kernel import scaled_jacobian

        scales = np.ones((2, n))
        scaled_jacobian(form.rows, form.columns, slopes, SCALING_SWEEPS, scales, jacobian)
        row_scale, scale = scales
    else:
        row_scale, scale = _equilibrate(form.rows, form.columns, slopes, n)
        column_scale = np.concatenate([scale, scale, scale, np.ones(len(form.shocks))])
        jacobian[form.rows, form.columns] = slopes * row_scale[form.rows] * column_scale[form.columns]

    lag = jacobian[:, :n]
    current = jacobian[:, n : 2 * n]
    lead = jacobian[:, 2 * n : 3 * n]
    shock = jacobian[:, 3 * n :]
    return Linearisation(lag, current, lead, shock, form.states, form.forward, scale, row_scale, jacobian)


def _equilibrate(rows: np.ndarray, columns: np.ndarray, slopes: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Ruiz's scales of the equations and of the variables, for a Jacobian with the `slopes` at (`rows`, `columns`).

    A variable has one scale at all dates, and the shocks have none. The compiled twin is `kernel.scaled_jacobian`.
    """
    is_variable = columns < 3 * n
    equations = rows[is_variable]
    variables = columns[is_variable] % n
    magnitudes = np.abs(slopes[is_variable])
    scales = np.ones((2, n))
    for _ in range(SCALING_SWEEPS):
        sizes = magnitudes * scales[0, equations] * scales[1, variables]
        largest = np.zeros((2, n))
        np.maximum.at(largest[0], equations, sizes)
        np.maximum.at(largest[1], variables, sizes)
        scales /= np.sqrt(np.where(largest > 0, largest, 1.0))
    exponents = np.round(np.log2(scales))
    row_scale, scale = np.exp2(exponents)
    return row_scale, scale


def _check_slopes(model: Model, form: DynamicForm, inputs: list[float], slopes: np.ndarray) -> None:
    """Name the first derivative that is not finite."""
    is_finite = np.isfinite(slopes)
    if is_finite.all():
        return
    entry = np.flatnonzero(~is_finite)[0]
    row = form.rows[entry]
    columns_in_row = form.columns[form.rows == row]
    values = listing(f"{form.column_name(column)} = {inputs[column]:.6g}" for column in columns_in_row)
    raise DerivativeError(
        f"The derivative of {model.describe(form.equations[row])} by {form.column_name(form.columns[entry])} "
        f"is not finite ({slopes[entry]}) at the steady state, where {values}. Look for a root, a log or a "
        "division at zero, and rewrite the equation so that it is smooth there."
    )


def _check_kinks(model: Model, form: DynamicForm, inputs: list[float]) -> None:
    """Refuse a steady state on a kink; in an imported model, which Dynare would solve, only warn."""
    rows, evaluate_sides = form.kinks
    if not rows:
        return
    sides = np.reshape(evaluate_sides(inputs), (-1, 2))
    for row, (first, second) in zip(rows, sides, strict=True):
        if abs(first - second) <= KINK_TOLERANCE * max(1.0, abs(first)):
            equation = form.equations[row]
            problem = (
                f"The {model.describe(equation)} has no derivative: the steady state lies on the kink of "
                f"a max, min, abs or comparison, with both sides at {first:.6g}."
            )
            if not isinstance(model.blocks[equation.role], ImportedBlock):
                raise DerivativeError(f"{problem} Move the bound off the steady state.")
            warnings.warn(f"{problem} Dynare's choice of slope is used.", EconblocksWarning, stacklevel=4)


def _check_residuals(
    model: Model, form: DynamicForm, levels: np.ndarray, slopes: np.ndarray, residuals: np.ndarray
) -> None:
    """Name the first equation that does not hold, relative to the size of its terms."""
    term_sizes = np.abs(slopes) * np.maximum(1.0, levels[form.columns])
    equation_sizes = np.bincount(form.rows, weights=term_sizes, minlength=form.size)
    holds = np.abs(residuals) <= RESIDUAL_TOLERANCE * np.maximum(equation_sizes, MIN_EQUATION_SIZE)
    if not holds.all():
        row = np.flatnonzero(~holds)[0]
        raise SteadyStateError(
            f"The {model.describe(form.equations[row])} does not hold at the steady state: "
            f"its residual is {residuals[row]:.3g}."
        )
