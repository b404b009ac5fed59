"""How far an economy's variables move, in their own units, and which numbers are rounding error beside that.

A slope counts by the size of its additive terms, not by its value. So one that cancels to rounding error is seen to be
small, and is not scaled up to one. `scaling` turns these sizes into those of the variables.
"""

from typing import NamedTuple

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.linear.scaling import Links
from econblocks.solvers.numerics.null_spaces import balancing
from econblocks.solvers.steady.closed_forms import residuals_and_terms

# A level or a path is rounding error below this share of its variable's move.
ROUNDING_OF_MOVES = 1e-12
# A level is rounding error, too, below this share of the terms that determine it.
ROUNDING_OF_TERMS = 1e-14
LARGEST = np.finfo(float).max


class Sizes(NamedTuple):
    """The `slopes` of a form, the `links` that they make, and the `logs` (4, n) of `Links.log_scales`."""

    slopes: np.ndarray
    links: Links
    logs: np.ndarray

    @property
    def moves(self) -> np.ndarray:
        """The order of magnitude of each variable's response; zero if nothing reaches it."""
        return np.exp2(self.logs[3])


def measure(
    form: DynamicForm, inputs: list[float], compiled: bool, shock_sizes: np.ndarray, least: np.ndarray | None = None
) -> Sizes:
    """The sizes at the steady-state `inputs`, after these shocks, and impulses of at `least` so much in each row."""
    n = form.size
    program = form.derived(_slopes_and_terms)
    slopes, terms = program.array(inputs, compiled).reshape(2, -1)
    if not terms.max(initial=0.0) < np.inf:
        terms = np.where(np.isfinite(terms), terms, _finite(np.abs(slopes)))

    entries, rows, shocks = form.derived(_shock_entries)
    impulses = np.bincount(rows, terms[entries] * shock_sizes[shocks], n).astype(float)
    if least is not None:
        impulses += least
    links = Links(n, form.rows, form.columns, terms)
    logs = _log_scales(links, impulses, compiled)

    # A variable such as the square of a deviation has no slope at the steady state, but has one a move away.
    while logs[3].min() == -np.inf:
        moves = np.exp2(logs[3])
        displacement = np.concatenate([moves, moves, moves, shock_sizes])
        moved_terms = np.bincount(form.rows, terms * displacement[form.columns], n)
        is_dormant = (moved_terms + impulses == 0)[form.rows] & (displacement[form.columns] > 0)
        if not is_dormant.any():
            break
        displaced = np.array(inputs)
        displaced[: form.width] += displacement
        _, displaced_terms = program.array(displaced.tolist(), compiled).reshape(2, -1)
        effects = _finite(displaced_terms) * is_dormant * displacement[form.columns]
        if not effects.any():
            break
        impulses += np.bincount(form.rows, effects, n)
        logs = _log_scales(links, impulses, compiled)
    return Sizes(slopes, links, logs)


def zero_levels(form: DynamicForm, inputs: list[float], compiled: bool, shock_sizes: np.ndarray) -> np.ndarray:
    """Which steady-state levels are zero but for rounding, as ``y - c - i`` may be. A tiny marginal utility is not."""
    _, terms = residuals_and_terms(form, inputs, compiled)
    rounding = measure(form, inputs, compiled, ROUNDING_OF_MOVES * shock_sizes, ROUNDING_OF_TERMS * _finite(terms))
    levels = inputs[form.width : form.width + form.size]
    return np.abs(levels) <= rounding.moves


def with_exact_zeros(form: DynamicForm, inputs: list[float], is_zero: np.ndarray) -> list[float]:
    """The `inputs` with these levels at zero. A variable in logs keeps its log."""
    exact = list(inputs)
    for row in np.flatnonzero(is_zero).tolist():
        if inputs[row] == inputs[form.width + row]:
            for first_slot in (0, form.size, 2 * form.size, form.width):
                exact[first_slot + row] = 0.0
    return exact


def _log_scales(links: Links, impulses: np.ndarray, compiled: bool) -> np.ndarray:
    impulses = np.fmin(impulses, LARGEST)
    if compiled:
        from econblocks.solvers.linear.scaling_kernel import log_scales

        out = np.empty((4, links.n))
        if log_scales(links.rows, links.columns, links.terms, impulses, out):
            return out
    logs = links.log_scales(impulses)
    return _of_singular_system(links) if logs is None else logs


def _of_singular_system(links: Links) -> np.ndarray:
    """Scales in which to say why it is singular. No move is known."""
    n = links.n
    terms = np.zeros((n, n))
    is_dated = links.columns < 3 * n
    np.maximum.at(terms, (links.rows[is_dated], links.columns[is_dated] % n), links.terms[is_dated])
    row_scales, scales = np.log2(balancing(terms))
    return np.array([row_scales, scales, scales, np.full(n, -np.inf)])


def _slopes_and_terms(form: DynamicForm) -> Program:
    """The entries of the Jacobian, in the order of ``form.rows``, and then the sizes of their terms."""
    gradients: dict[int, dict[int, int]] = {}
    nodes = []
    for row, column in zip(form.rows.tolist(), form.columns.tolist(), strict=True):
        if row not in gradients:
            gradients[row] = form.tape.gradient(form.residual_nodes[row], range(form.width))
        nodes.append(gradients[row][column])
    return Program(form.tape, [*nodes, *map(TermSizes(form.tape), nodes)])


def _shock_entries(form: DynamicForm) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places of the slopes by shocks among all slopes, with their rows and their shocks."""
    entries = np.flatnonzero(form.columns >= 3 * form.size)
    return entries, form.rows[entries], form.columns[entries] - 3 * form.size


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0.0)
