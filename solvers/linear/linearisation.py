"""The economy's equations to first order around its steady state.

The n equations ``E[f(y(-1), y, y(+1), e)] = 0`` become, in deviations,

    lag @ y(-1) + current @ y + lead @ E[y(+1)] + shock @ e = 0.

`lag`, `current` and `lead` are (n, n), and `shock` is (n, shock). Side by side they are the `jacobian`.

So that accuracy does not depend on the units of variables and equations, both are scaled until each equation has an
entry near one for a variable of its own, and none larger (`scaling`). The scales are powers of two, which add no
rounding error.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import BlanchardKahnError, DerivativeError, IgnoredKinkWarning, SteadyStateError, listing
from econblocks.core.language.block import ImportedBlock
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.linear.sizes import ROUNDING_OF_MOVES, Sizes, inputs_with_zero_levels, measure
from econblocks.solvers.linear.ties import felt_ties
from econblocks.solvers.steady.closed_forms import residuals_and_terms

# Relative to the equation's terms.
RESIDUAL_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Linearisation:
    """``lag @ y(-1) + current @ y + lead @ E[y(+1)] + shock @ e = 0`` in deviations.

    The four matrices are views of `jacobian`. Each equation has been multiplied by its `row_scale`, and a deviation in
    levels is `scale` times y. `states` and `forward` index the variables that appear with a lag and with a lead.
    `measured` is what the scales came from, if this is a whole economy.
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
    measured: Sizes | None = None

    @property
    def sizes(self) -> np.ndarray:
        """How far the shocks move each variable, in its own units. It is positive also where none arrives."""
        return self.scale if self.measured is None else np.exp2(self.measured.logs[2])


def linearise(
    model: Model, form: DynamicForm, inputs: list[float], compiled: bool = False, *, ignores_kinks: bool = False
) -> Linearisation:
    """Linearise `form` at its steady-state `inputs`; with `compiled`, by the kernels.

    Raises a DerivativeError where an equation has no slope, and a SteadyStateError where one does not hold.
    With `ignores_kinks`, the slopes are the caller's answer and not just its start, so one taken on a kink is told.
    """
    measured = measure(model, form, inputs, compiled)
    slopes = measured.slopes
    _check_slopes(model, form, inputs, slopes)
    if ignores_kinks:
        _check_kinks(model, form, inputs, measured, compiled)
    if model.trusted_within is None:
        _check_residuals(model, form, inputs, measured, compiled)

    n = form.size
    jacobian = np.zeros((n, form.width))
    scales = np.exp2(np.rint(measured.logs[:2]))
    row_scale = scales[0]
    scale = scales[1]
    if compiled:
        from econblocks.solvers.linear.scaling_kernel import scaled_jacobian

        scaled_jacobian(form.rows, form.columns, slopes, scales, jacobian)
    else:
        column_scale = np.concatenate([scale, scale, scale, np.ones(len(form.shocks))])
        jacobian[form.rows, form.columns] = slopes * row_scale[form.rows] * column_scale[form.columns]

    lag = jacobian[:, :n]
    current = jacobian[:, n : 2 * n]
    lead = jacobian[:, 2 * n : 3 * n]
    shock = jacobian[:, 3 * n :]
    return Linearisation(lag, current, lead, shock, form.states, form.forward, scale, row_scale, jacobian, measured)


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


def _kinks_at_rest(
    model: Model, form: DynamicForm, inputs: list[float], measured: Sizes, compiled: bool
) -> Iterator[tuple[str, bool]]:
    """Words for each equation on whose kink the steady state lies, and whether it is imported."""
    rows, _ = form.kinks
    if not rows:
        return
    is_zero = np.abs(inputs[: form.size]) <= ROUNDING_OF_MOVES * measured.moves
    for row, tie in felt_ties(form, inputs_with_zero_levels(form, inputs, is_zero), compiled).items():
        equation = form.equations[row]
        problem = (
            f"The {model.describe(equation)} has no derivative: the steady state lies on the kink of "
            f"a max, min, abs or comparison, with both sides at {tie:.6g}."
        )
        yield problem, isinstance(model.blocks[equation.role], ImportedBlock)


def _check_kinks(model: Model, form: DynamicForm, inputs: list[float], measured: Sizes, compiled: bool) -> None:
    """Refuse a steady state on a kink; in an imported model, which Dynare would solve, only warn."""
    for problem, is_imported in _kinks_at_rest(model, form, inputs, measured, compiled):
        if not is_imported:
            raise DerivativeError(
                f"{problem} Perturbation would give a rise and a fall the same slope. Use solvers.PiecewiseLinear, "
                "PerfectForesight or TimeIteration, which honour the kink, or move the bound off the steady state."
            )
        warn_caller(f"{problem} Dynare's choice of slope is used.", IgnoredKinkWarning)


@contextmanager
def blaming_kinks(model: Model, form: DynamicForm, inputs: list[float], system: Linearisation) -> Iterator[None]:
    """On a block's kink the side is arbitrary, so a Blanchard-Kahn verdict on `system` is none on the economy."""
    try:
        yield
    except BlanchardKahnError as error:
        assert system.measured is not None
        for problem, is_imported in _kinks_at_rest(model, form, inputs, system.measured, compiled=False):
            if not is_imported:
                raise DerivativeError(
                    f"{problem} With the slope of one side, there is no unique stable solution to start from. Move "
                    "the bound off the steady state, so that the regime which you mean holds there."
                ) from error
        raise


def _check_residuals(model: Model, form: DynamicForm, inputs: list[float], measured: Sizes, compiled: bool) -> None:
    """Name the first equation that does not hold, among those that the steady state did not itself solve."""
    rows = form.derived(_unsolved_rows)
    if not rows:
        return
    residuals, terms = residuals_and_terms(form, inputs, compiled)
    # Where all terms are zero but for rounding, they are measured by what the variables' moves add to them.
    moves = np.concatenate([np.tile(measured.moves, 3), np.zeros(len(form.shocks))])
    moved_terms = np.bincount(form.rows, np.abs(measured.slopes) * moves[form.columns], form.size)
    allowed = RESIDUAL_TOLERANCE * terms + ROUNDING_OF_MOVES * moved_terms
    for row in rows:
        if not abs(residuals[row]) <= allowed[row] < np.inf:
            raise SteadyStateError(
                f"The {model.describe(form.equations[row])} does not hold at the steady state: "
                f"its residual is {residuals[row]:.3g}."
            )


def _unsolved_rows(form: DynamicForm) -> list[int]:
    """The equations that have another version in the steady state: those with a [dynamic] or an mcp tag."""
    return [row for row, equation in enumerate(form.equations) if equation.holds == "dynamic" or equation.bound]
