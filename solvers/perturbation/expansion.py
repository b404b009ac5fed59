"""The Taylor coefficients of an economy's equations, kept sparse."""

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, DerivativeError
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.program import Program
from econblocks.solvers.perturbation.horner import HornerTree

MAX_NODES = 3_000_000


class Expansion:
    """Each distinct derivative up to `order` that is not identically zero, as a node of the equations' tape."""

    def __init__(self, form: DynamicForm, order: int) -> None:
        self.inputs = np.array(sorted(slot for slot in form.residuals.slots if slot < form.width), dtype=np.intp)
        tape, known, active = form.tape, dict[int, dict[int, int]](), range(form.width)
        # (node, last slot, how often that slot is repeated, product of the factorials of all repeats)
        terms = [(node, 0, 0, 1.0) for node in form.residual_nodes]
        parents, slots, nodes, divisors = [], [], [], []
        for _ in range(order):
            children, owners = [], []
            for owner, (node, last, repeats, divisor) in enumerate(terms):
                for slot, derivative in sorted(tape.gradient(node, active, known).items()):
                    if slot >= last and derivative != tape.zero:
                        run = repeats + 1 if slot == last else 1
                        children.append((derivative, slot, run, divisor * run))
                        owners.append(owner)
                if len(tape.nodes) > MAX_NODES:
                    raise ArgumentError(f"The derivatives to order {order} take more than {MAX_NODES:,} operations.")
            terms = children
            parents.append(np.array(owners, dtype=np.intp))
            slots.append(np.array([term[1] for term in terms], dtype=np.intp))
            nodes += [term[0] for term in terms]
            divisors += [term[3] for term in terms]
        self._divisors, self._program = np.array(divisors), Program(tape, nodes)
        self.tree = HornerTree(form.size, parents, [np.searchsorted(self.inputs, level) for level in slots])

    def coefficients(self, model: Model, inputs: list[float], compiled: bool) -> list[np.ndarray]:
        levels = np.split(self._program.array(inputs, compiled) / self._divisors, np.cumsum(self.tree.sizes[1:-1]))
        for degree, level in enumerate(levels, 1):
            for term in np.flatnonzero(~np.isfinite(level))[:1]:
                name = model.dynamic.column_name(self.inputs[self.tree.variables[degree - 1][term]])
                for parent in reversed(self.tree.parents[:degree]):
                    term = parent[term]
                raise DerivativeError(
                    f"A derivative of order {degree} of {model.describe(model.dynamic.equations[term])}, by {name}, "
                    "is not finite at the steady state. Look for a fractional power of zero."
                )
        return levels

    def moving_inputs(self, coefficients: list[np.ndarray]) -> np.ndarray:
        """The inputs that matter at these parameter values: a lag raised to the power zero does not."""
        moving, needed = np.zeros(len(self.inputs), dtype=bool), np.zeros(0, dtype=np.intp)
        for level in reversed(range(len(coefficients))):
            alive = np.union1d(np.flatnonzero(coefficients[level]), needed)
            moving[self.tree.variables[level][alive]] = True
            needed = self.tree.parents[level][alive]
        return self.inputs[moving]
