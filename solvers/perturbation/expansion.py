"""The Taylor coefficients of an economy's equations, kept sparse.

Let v be the deviations of the equations' inputs (y(-1), y, y(+1), e) from the steady state. Each equation is

    f(v) = sum over d >= 1, and over i1 <= ... <= id, of a[i1, ..., id] v[i1] ... v[id],
    a[i1, ..., id] = (the derivative of f by v[i1], ..., v[id]) / (the product of the factorials of the powers).

The derivative by (i1, ..., id) is that by (i1, ..., id-1), differentiated once more. So the terms form the tree of
`horner`, and a derivative that is identically zero cuts off its whole branch. The tree depends only on the equations,
and is built once; the coefficients are evaluated at each set of parameters.
"""

from typing import NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, DerivativeError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.program import Program
from econblocks.solvers.perturbation.horner import HornerTree

MAX_NODES = 3_000_000


class _Derivative(NamedTuple):
    """The derivative of one equation by (i1, ..., id)."""

    node: int  # on the tape
    parent: int  # its place among the derivatives of one degree less
    slot: int  # the last input, id
    power: int  # how often that input occurs
    divisor: float  # the product of the factorials of all powers


class Expansion:
    """Each distinct derivative up to `order` that is not identically zero, as a node of the equations' tape.

    `inputs` holds the sorted slots of the inputs that occur. The variables of `tree` are places in `inputs`.
    """

    def __init__(self, form: DynamicForm, order: int) -> None:
        slots = sorted(slot for slot in form.residuals.slots if slot < form.width)
        self.inputs = np.array(slots, dtype=np.intp)

        parents = []
        variables = []
        derivatives = []
        for level in _differentiate(form, order):
            parents.append(np.array([derivative.parent for derivative in level], dtype=np.intp))
            variables.append(np.searchsorted(self.inputs, [derivative.slot for derivative in level]))
            derivatives += level
        self.tree = HornerTree(form.size, parents, variables)
        self._divisors = np.array([derivative.divisor for derivative in derivatives])
        self._program = Program(form.tape, [derivative.node for derivative in derivatives])

    def coefficients(self, model: Model, inputs: list[float], compiled: bool) -> list[np.ndarray]:
        """The coefficients a of the tree's terms, one array for each degree, at the steady state `inputs`."""
        values = self._program.array(inputs, compiled) / self._divisors
        coefficients = np.split(values, np.cumsum(self.tree.sizes[1:-1]))
        for degree, level in enumerate(coefficients, 1):
            not_finite = np.flatnonzero(~np.isfinite(level))
            if len(not_finite):
                raise self._not_finite(model, degree, not_finite[0])
        return coefficients

    def _not_finite(self, model: Model, degree: int, term: int) -> DerivativeError:
        """The error that names this term's equation and its last input."""
        variable = self.tree.variables[degree - 1][term]
        name = model.dynamic.column_name(self.inputs[variable])
        ancestor = term
        for parents in reversed(self.tree.parents[:degree]):
            ancestor = parents[ancestor]
        equation = model.describe(model.dynamic.equations[ancestor])
        return DerivativeError(
            f"A derivative of order {degree} of {equation}, by {name}, "
            "is not finite at the steady state. Look for a fractional power of zero."
        )

    def moving_inputs(self, coefficients: list[np.ndarray]) -> np.ndarray:
        """The slots of the inputs that matter at these parameter values: a lag raised to the power zero does not."""
        matters = np.zeros(len(self.inputs), dtype=bool)
        ancestors = np.zeros(0, dtype=np.intp)
        for level in reversed(range(len(coefficients))):
            # A term counts if its own coefficient, or one below it, is not zero.
            terms = np.union1d(np.flatnonzero(coefficients[level]), ancestors)
            matters[self.tree.variables[level][terms]] = True
            ancestors = self.tree.parents[level][terms]
        return self.inputs[matters]


def _differentiate(form: DynamicForm, order: int) -> list[list[_Derivative]]:
    """The derivatives of each degree from one to `order`, sorted by parent. They are added to the form's tape."""
    tape = form.tape
    dated_inputs = range(form.width)
    known_gradients: dict[int, dict[int, int]] = {}
    level = [_Derivative(node, parent=0, slot=0, power=0, divisor=1.0) for node in form.residual_nodes]
    levels = []
    for _ in range(order):
        children = []
        for place, parent in enumerate(level):
            gradient = tape.gradient(parent.node, dated_inputs, known_gradients)
            for slot, node in sorted(gradient.items()):
                # Derivatives are symmetric, so only sorted tuples of inputs are kept.
                if slot >= parent.slot and node != tape.zero:
                    power = parent.power + 1 if slot == parent.slot else 1
                    children.append(_Derivative(node, place, slot, power, parent.divisor * power))
            if len(tape.nodes) > MAX_NODES:
                raise ArgumentError(f"The derivatives to order {order} take more than {MAX_NODES:,} operations.")
        levels.append(children)
        level = children
    return levels
