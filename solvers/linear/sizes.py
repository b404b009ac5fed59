"""How far an economy's variables move, in their own units, and which numbers are rounding error beside that.

A slope counts by the size of its additive terms, not by its value. So one that cancels to rounding error is seen to be
small, and is not scaled up to one. `scaling` turns these sizes into those of the variables.
"""

from dataclasses import dataclass, replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.linear.scaling import Links
from econblocks.solvers.numerics.null_spaces import balancing
from econblocks.solvers.steady.closed_forms import residuals_and_terms

# A level or a path is rounding error below this share of its variable's move.
ROUNDING_OF_MOVES = 1e-12
# A level is rounding error, too, below this share of the terms that determine it.
ROUNDING_OF_TERMS = 1e-14


@dataclass(frozen=True, eq=False)
class Sizes:
    """The `slopes` of a `form` at its `inputs`, the `links` that they make, and the `logs` of `Links.log_scales`."""

    form: DynamicForm
    inputs: list[float]
    shock_sizes: np.ndarray
    slopes: np.ndarray
    links: Links
    logs: np.ndarray
    compiled: bool = False

    @property
    def moves(self) -> np.ndarray:
        """The order of magnitude of each variable's first-order response; zero if nothing reaches it."""
        return np.exp2(self.logs[3])

    def spread(self, moves: np.ndarray) -> np.ndarray:
        """The moves of all variables that follow from at least these."""
        logs = _compiled_logs(self.links, np.zeros_like(moves), moves) if self.compiled else None
        return self.links.spread(moves) if logs is None else np.exp2(logs[3])


def measure(
    model: Model, form: DynamicForm, inputs: list[float], compiled: bool, shock_sizes: np.ndarray | None = None
) -> Sizes:
    """The sizes at the steady-state `inputs`, after shocks of these sizes or else of one standard deviation."""
    count = len(form.rows)
    values = form.derived(_slopes_terms_and_stds, model).array(inputs, compiled)
    slopes = values[:count]
    terms = values[count : 2 * count]
    if shock_sizes is None:
        shock_sizes = values[2 * count :]
    links = Links(form.size, form.rows, form.columns, terms)
    if compiled:
        from econblocks.solvers.linear.scaling_kernel import log_scales

        logs = np.empty((4, form.size))
        if log_scales(form.rows, form.columns, terms, shock_sizes, logs):
            return Sizes(form, inputs, shock_sizes, slopes, links, logs, compiled=True)

    # Slopes and standard deviations that are not valid are refused later, by name.
    links = replace(links, terms=np.where(np.isfinite(terms), terms, finite(np.abs(slopes))))
    shock_sizes = finite(np.abs(shock_sizes))
    return Sizes(form, inputs, shock_sizes, slopes, links, _log_scales(links, links.impulses(shock_sizes)))


def beyond_first_order(measured: Sizes) -> Sizes:
    """Also size a variable such as the square of a deviation, which has slopes only a move from the steady state."""
    form = measured.form
    links = measured.links
    impulses = links.impulses(measured.shock_sizes)
    while not measured.moves.all():
        displacement = np.concatenate([np.tile(measured.moves, 3), measured.shock_sizes])
        steps = displacement[form.columns]
        is_unmoved = np.bincount(form.rows, links.terms * steps, form.size) + impulses == 0
        steps *= is_unmoved[form.rows]
        if not steps.any():
            break
        displaced = np.array(measured.inputs)
        displaced[: form.width] += displacement
        effects = finite(np.abs(form.derivatives.array(displaced.tolist(), measured.compiled))) * steps
        if not effects.any():
            break
        impulses = impulses + np.bincount(form.rows, effects, form.size)
        measured = replace(measured, logs=_log_scales(links, impulses, measured.compiled))
    return measured


def zero_levels(model: Model, form: DynamicForm, inputs: list[float], compiled: bool) -> np.ndarray:
    """Which steady-state levels are zero but for rounding, as ``y - c - i`` may be. A tiny marginal utility is not."""
    measured = measure(model, form, inputs, compiled)
    _, terms = residuals_and_terms(form, inputs, compiled)
    impulses = ROUNDING_OF_TERMS * finite(terms) + ROUNDING_OF_MOVES * measured.links.impulses(measured.shock_sizes)
    logs = _log_scales(measured.links, impulses, compiled)
    levels = inputs[form.width : form.width + form.size]
    return np.abs(levels) <= np.exp2(logs[3])


def inputs_with_zero_levels(form: DynamicForm, inputs: list[float], is_zero: np.ndarray) -> list[float]:
    """The `inputs` with these levels at zero. A variable in logs keeps its log."""
    exact = list(inputs)
    for row in np.flatnonzero(is_zero).tolist():
        if inputs[row] == inputs[form.width + row]:
            for first_slot in (0, form.size, 2 * form.size, form.width):
                exact[first_slot + row] = 0.0
    return exact


def _log_scales(links: Links, impulses: np.ndarray, compiled: bool = False) -> np.ndarray:
    logs = _compiled_logs(links, impulses, np.zeros_like(impulses)) if compiled else None
    if logs is None:
        logs = links.log_scales(impulses)
    return _of_singular_system(links) if logs is None else logs


def _compiled_logs(links: Links, impulses: np.ndarray, least_moves: np.ndarray) -> np.ndarray | None:
    from econblocks.solvers.linear.scaling_kernel import log_scales_after

    logs = np.empty((4, links.n))
    return logs if log_scales_after(links.rows, links.columns, links.terms, impulses, least_moves, logs) else None


def _of_singular_system(links: Links) -> np.ndarray:
    """Scales in which to say why it is singular. No move is known."""
    n = links.n
    terms = np.zeros((n, n))
    is_dated = links.columns < 3 * n
    np.maximum.at(terms, (links.rows[is_dated], links.columns[is_dated] % n), links.terms[is_dated])
    row_scales, scales = np.log2(balancing(terms))
    return np.array([row_scales, scales, scales, np.full(n, -np.inf)])


def _slopes_terms_and_stds(form: DynamicForm, model: Model) -> Program:
    """The entries of the Jacobian, in the order of ``form.rows``, the sizes of their terms, and the shocks' stds."""
    gradients: dict[int, dict[int, int]] = {}
    nodes = []
    for row, column in zip(form.rows.tolist(), form.columns.tolist(), strict=True):
        if row not in gradients:
            gradients[row] = form.tape.gradient(form.residual_nodes[row], range(form.width))
        nodes.append(gradients[row][column])
    stds = map(Lowering(form.tape, form.leaf), model.shocks.values())
    return Program(form.tape, [*nodes, *map(TermSizes(form.tape), nodes), *stds])


def finite(values: np.ndarray) -> np.ndarray:
    """With zero in place of NaN and infinity."""
    return np.where(np.isfinite(values), values, 0.0)
