"""Equations that set a product to zero, such as a limit written ``multiplier * slack = 0``.

Such an equation has a branch for each factor, and does not say which holds. A solver follows the one whose factor is
zero in the steady state. That is right as long as the other factors keep their signs, so those are *watched*.
"""

from typing import Any

import numpy as np

from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.errors import IgnoredKinkWarning, listing
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.constraints.subgraphs import slots_read

# In the steady state, a factor below this share of its own terms is zero.
ZERO_AT_REST = 1e-6


def factors_of(tape: Tape, node: int) -> list[int]:
    """The nodes whose product is `node`, but for its sign and its denominators."""
    factors = []
    pending = [node]
    while pending:
        factor = pending.pop()
        op, first, second = tape.nodes[factor]
        if op == Op.MULTIPLY:
            pending += [first, second]
        elif op == Op.DIVIDE:
            pending.append(first)
        elif op == Op.SUBTRACT and first == tape.zero:
            pending.append(second)
        else:
            factors.append(factor)
    return factors


class Products:
    """The factors that variables move, in each equation of a form that is a product of several.

    `residuals` are the nodes of the form's equations on a `tape` with the form's dated inputs.

    Attributes
    ----------
    rows, factors
        The equation of each factor, and a program for them.
    slots
        The dated variables and shocks that the factors read.
    """

    def __init__(self, form: DynamicForm, tape: Tape, residuals: list[int]) -> None:
        self._form = form
        nodes: list[int] = []
        rows: list[int] = []
        for row, residual in enumerate(residuals):
            factors = set(factors_of(tape, residual))
            if len(factors) < 2:
                continue
            moving = [node for node in sorted(factors) if any(s < 3 * form.size for s in slots_read(tape, [node]))]
            # A comparison among the factors says itself which branch holds.
            if len(moving) > 1 and not any(_is_step(tape, node) for node in moving):
                nodes += moving
                rows += [row] * len(moving)
        self.rows = np.array(rows, dtype=np.intp)
        term_sizes = TermSizes(tape)
        self.factors = Program(tape, nodes)
        self._terms = Program(tape, [term_sizes(node) for node in nodes])
        self.slots = [slot for slot in self.factors.slots if slot < form.width]

    def signs_at_rest(self, steady_inputs: list[float]) -> np.ndarray:
        """The sign of each watched factor, and zero for the others."""
        if not self.rows.size:
            return np.zeros(0)
        values = np.array(self.factors(steady_inputs))
        is_zero = np.abs(values) <= ZERO_AT_REST * np.array(self._terms(steady_inputs))
        is_watched = ~is_zero & np.isin(self.rows, self.rows[is_zero])
        return np.where(is_watched, np.sign(values), 0.0)

    def crossed(self, inputs: list[Any], cases: tuple[int, ...], signs: np.ndarray) -> np.ndarray:
        """Where (*cases, factor) a watched factor has the opposite of its sign at rest."""
        return np.moveaxis(self.factors.on_arrays(inputs, cases), 0, -1) * signs < 0

    def warn(self, model: Model, result: str, crossed: np.ndarray) -> None:
        """`crossed` is a mask of the factors, and `result` is how the message refers to what crosses them."""
        if not crossed.any():
            return
        equations = listing(model.describe(self._form.equations[row]) for row in np.unique(self.rows[crossed]))
        spelling = "min(multiplier, slack) = 0" if is_imported(model) else "complementarity(multiplier, slack)"
        message = (
            f"{result} changes the sign of a factor in {equations}. A product that is set to zero has a branch for "
            "each factor, and the solver follows the steady state's, so a limit written in this way is not enforced. "
            f"Write it as {spelling}, and use a solver that honours constraints."
        )
        warn_caller(message, IgnoredKinkWarning)


def products_of(form: DynamicForm) -> Products:
    """A form's products, which are found once."""
    return form.derived(_find_products)


def _find_products(form: DynamicForm) -> Products:
    return Products(form, form.tape, form.residual_nodes)


def _is_step(tape: Tape, node: int) -> bool:
    op, first, second = tape.nodes[node]
    if op == Op.SUBTRACT and first == tape.one:
        op = tape.nodes[second][0]
    return op in (Op.GREATER, Op.EQUAL)
