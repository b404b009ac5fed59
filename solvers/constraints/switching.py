"""When a kink changes its regime along a path.

A kink's *distance* is positive where it binds. As a rule that is its gap. But where an equation ``a + b k = 0`` sets
the kink k to a constant or to one variable, the value ``k = -a / b`` stands in for the argument that is taken. So
``r = max(rule, floor)`` compares r itself with the floor, and ``min(multiplier, slack) = 0`` compares each argument
with zero. Neither the error of an approximation nor the units of the other argument then enter.

A distance within `TIE` of the size of its own terms is a *tie*. There a max or min keeps its regime, and the two sides
of a comparison count as equal.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import NONE
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.constraints.kinks import Kink, kinks_of
from econblocks.solvers.constraints.subgraphs import slots_read, substituted
from econblocks.solvers.linear.sizes import finite

TIE = 1e-11


class KinksAtRest(NamedTuple):
    """For each kink in the steady state: whether it `binds`, its `distance`, and whether that is a tie.

    `tolerances` are those of a tie, (regime, kink), while slack and then while binding.
    """

    binds: np.ndarray
    distance: np.ndarray
    is_tied: np.ndarray
    tolerances: np.ndarray


class Switching:
    """The distances of a form's kinks. `first_flag` is the number of its inputs; a flag for each kink follows them.

    Attributes
    ----------
    distances
        For each kink, the nodes of its distance while it is slack and while it binds.
    slots
        The dated variables and shocks that :meth:`crossed` reads.
    """

    def __init__(self, form: DynamicForm, first_flag: int) -> None:
        tape = form.tape
        self._form = form
        self.kinks = kinks_of(form)
        self._flags = {node: tape.input(first_flag + index) for index, node in enumerate(self.kinks.nodes)}
        self.distances = []
        for (node, kink), row in zip(self.kinks.nodes.items(), self.kinks.rows, strict=True):
            self.distances.append(self._distances_of(node, kink, form.residual_nodes[row]))
        self._is_equality = np.array([tape.nodes[node][0] == Op.EQUAL for node in self.kinks.nodes], dtype=bool)
        self._binds_at_tie = np.array([self._tie_binds(node) for node in self.kinks.nodes], dtype=bool)

        by_regime = [pair[regime] for regime in (0, 1) for pair in self.distances]
        terms = TermSizes(tape)
        self._distances = Program(tape, by_regime)
        self._terms = Program(tape, [terms(node) for node in by_regime])

        under = {residual: self.kinks.nodes.keys() & tape.needed_by([residual]) for residual in form.residual_nodes}
        kinked = [residual for residual, nodes in under.items() if nodes]
        self._is_in = np.array([[node in under[residual] for residual in kinked] for node in self.kinks.nodes])
        self._residuals = Program(tape, self.with_flags(kinked))
        self.slots = [slot for slot in {*self._distances.slots, *self._residuals.slots} if slot < form.width]

    def with_flags(self, outputs: Sequence[int]) -> list[int]:
        """Copies of some nodes, in which its flag chooses the argument of each kink."""
        tape = self._form.tape
        copies = {NONE: NONE, tape.zero: tape.zero, tape.one: tape.one}
        for node in tape.needed_by(outputs):
            op, first, second = tape.nodes[node]
            if node in self._flags:
                kink = self.kinks.nodes[node]
                copies[node] = tape.select(self._flags[node], copies[kink.binding], copies[kink.slack])
            elif op in (Op.CONSTANT, Op.INPUT):
                copies[node] = node
            else:
                copies[node] = tape.apply(op, copies[first], copies[second])
        return [copies[node] for node in outputs]

    def flagged_distances(self) -> list[int]:
        """The node of each kink's distance in the regime that the flags give."""
        pairs = zip(self._flags.values(), self.distances, strict=True)
        return self.with_flags([self._form.tape.select(flag, binding, slack) for flag, (slack, binding) in pairs])

    def at_rest(self, steady_inputs: list[float]) -> KinksAtRest:
        """The regime is the one whose slopes the form's own derivatives take."""
        gaps = np.array(self.kinks.gaps(steady_inputs))
        binds = np.where(gaps == 0, self._binds_at_tie, gaps > 0)
        distances = np.reshape(self._distances(steady_inputs), (2, -1))
        distance = np.where(binds, distances[1], distances[0])
        terms = np.reshape(self._terms(steady_inputs), (2, -1))
        tolerances = TIE * finite(terms)
        is_tied = np.abs(distance) <= np.where(binds, tolerances[1], tolerances[0])
        return KinksAtRest(binds, distance, is_tied, tolerances)

    def binding(
        self, distances: np.ndarray, tolerance: np.ndarray, kept: np.ndarray, steady: KinksAtRest
    ) -> np.ndarray:
        """Whether each kink binds at `distances` (..., kink). Its regime was `kept`, and stays so if one is NaN."""
        is_clear = np.abs(distances) > tolerance
        if not self.kinks.is_step.any():
            return np.where(is_clear, distances > 0, kept)
        if_clear = np.where(self._is_equality, ~self._binds_at_tie, distances > 0)
        step_at_tie = np.where(steady.is_tied, steady.binds, self._binds_at_tie)
        if_tied = np.where(self.kinks.is_step & ~np.isnan(distances), step_at_tie, kept)
        return np.where(is_clear, if_clear, if_tied)

    def steady_distances(self, inputs: list[Any], cases: tuple[int, ...], steady: KinksAtRest) -> np.ndarray:
        """The distances (*cases, kink) as they are measured in the steady state's regime."""
        slack, binding = np.split(self._distances.on_arrays(inputs, cases), 2)
        return np.where(steady.binds, np.moveaxis(binding, 0, -1), np.moveaxis(slack, 0, -1))

    def crossed(self, inputs: list[Any], cases: tuple[int, ...], steady: KinksAtRest) -> np.ndarray:
        """Where (*cases, kink) a kink has left the steady state's regime, and that changes an equation."""
        tolerance = np.where(steady.binds, steady.tolerances[1], steady.tolerances[0])
        binds = self.binding(self.steady_distances(inputs, cases, steady), tolerance, steady.binds, steady)
        switched = binds != steady.binds
        if not switched.any():
            return switched
        # A switch changes nothing in a branch that is not taken, or in one half of an And.
        honoured = self._residuals.on_arrays([*inputs, *np.moveaxis(binds, -1, 0).astype(float)], cases)
        ignored = self._residuals.on_arrays([*inputs, *steady.binds.astype(float)], cases)
        differs = np.moveaxis(honoured != ignored, 0, -1)
        return switched & (differs @ self._is_in.T)

    def describe(self, model: Model, index: int | np.integer) -> str:
        """How messages refer to a kink."""
        tape = self._form.tape
        op, first, second = tape.nodes[list(self.kinks.nodes)[index]]
        if self.kinks.is_step[index]:
            kind = "comparison"
        elif tape.nodes[second] == (Op.SUBTRACT, tape.zero, first):
            kind = "abs"
        else:
            kind = op.name.lower()
        return f"the {kind} in {model.describe(self._form.equations[self.kinks.rows[index]])}"

    def _tie_binds(self, node: int) -> bool:
        """Whether the tape takes the binding value where the two arguments are equal."""
        tape = self._form.tape
        op, first, _ = tape.nodes[node]
        taken = {Op.GREATER: tape.zero, Op.EQUAL: tape.one}.get(op, first)
        return self.kinks.nodes[node].binding == taken

    def _distances_of(self, node: int, kink: Kink, residual: int) -> tuple[int, int]:
        tape = self._form.tape
        op, first, second = tape.nodes[node]
        if op == Op.EQUAL:
            difference = tape.apply(Op.SUBTRACT, first, second)
            return difference, difference
        value = None if op == Op.GREATER else self._value_set_by(residual, node)
        if value is None:
            return kink.gap, kink.gap
        if op == Op.MAX:
            return tape.apply(Op.SUBTRACT, kink.binding, value), tape.apply(Op.SUBTRACT, value, kink.slack)
        return tape.apply(Op.SUBTRACT, value, kink.binding), tape.apply(Op.SUBTRACT, kink.slack, value)

    def _value_set_by(self, residual: int, node: int) -> int | None:
        """The node of ``-a / b``, if the residual is ``a + b k`` with a number b and at most one variable in a."""
        form = self._form
        tape = form.tape
        # Its flag serves as an input that stands for the kink.
        _, slot, _ = tape.nodes[self._flags[node]]
        (in_kink,) = substituted(tape, [residual], {node: self._flags[node]})
        slope = tape.gradient(in_kink, [slot]).get(slot, tape.zero)
        (intercept,) = substituted(tape, [residual], {node: tape.zero})
        slope_slots = slots_read(tape, [slope])
        if slope == tape.zero or any(other < form.width or other == slot for other in slope_slots):
            return None
        variables = [other for other in slots_read(tape, [intercept]) if other < form.width]
        # An equation with a lead sets only the kink's expectation.
        looks_ahead = any(2 * form.size <= other < 3 * form.size for other in slots_read(tape, [residual]))
        if len(variables) > 1 or (variables and looks_ahead):
            return None
        return tape.negative(tape.apply(Op.DIVIDE, intercept, slope))
