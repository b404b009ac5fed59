"""An economy's equations with the parameters' values put in, and the inputs that each of them then holds.

The equations are ``E f(y(-1), y, y(+1), e) = 0``. Their inputs are numbered by *slot*. With n variables, the variable
in row i has the slots i for y(-1), n + i for y, and 2n + i for y(+1). Shock j has the slot 3n + j.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import NONE, Tape
from econblocks.solvers.constraints import Kinks

KINKED = (Op.MAX, Op.MIN, Op.GREATER, Op.EQUAL)
# Jumps are sought between random points, with these standard deviations in units of each input's scale.
SPREADS = np.geomspace(0.01, 1000, 400)
HALVINGS = 55
# A change of this share of the residual's size on the segment is a jump.
SMALLEST_JUMP = 1e-6
SEED = 0
JUST_BELOW_ZERO = 1e-6


class Choice(NamedTuple):
    """The larger or the smaller of two sides. Each is a column of values, or a further choice."""

    is_max: bool
    first: "Choice | int"
    second: "Choice | int"


def taken_columns(choice: Choice | int, values: np.ndarray) -> np.ndarray:
    """The column (case) of `values` (case, side) that a choice takes. An undefined side is taken, so that it shows."""
    if not isinstance(choice, Choice):
        return np.full(len(values), choice)
    cases = np.arange(len(values))
    first = taken_columns(choice.first, values)
    second = taken_columns(choice.second, values)
    a = values[cases, first]
    b = values[cases, second]
    takes_first = a >= b if choice.is_max else a <= b
    return np.where(takes_first | np.isnan(a), first, second)


class Equations:
    """Some equations, with their derivatives by y(-1), y and y(+1).

    `inputs` has an entry for each slot: a number, or an array that broadcasts to `shape`.
    """

    def __init__(self, tape: Tape, residuals: Sequence[int], size: int) -> None:
        rows = []
        slots = []
        derivatives = []
        for row, residual in enumerate(residuals):
            for slot, derivative in tape.gradient(residual, range(3 * size)).items():
                rows.append(row)
                slots.append(slot)
                derivatives.append(derivative)
        self._count = len(residuals)
        self._size = size
        # The row and the slot of each entry of the Jacobian that is not always zero.
        self._rows = np.array(rows, dtype=np.intp)
        self._slots = np.array(slots, dtype=np.intp)
        self._residuals = Program(tape, residuals)
        self._entries = Program(tape, derivatives)
        self._layouts: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def residuals(self, inputs: list, shape: tuple[int, ...]) -> np.ndarray:
        """(*shape, equation)."""
        return np.moveaxis(self._residuals.on_arrays(inputs, shape), 0, -1)

    def jacobians(self, inputs: list, shape: tuple[int, ...], *groups: np.ndarray) -> list[np.ndarray]:
        """For each group of input slots, the dense derivatives (*shape, equation, slot)."""
        cases = math.prod(shape)
        entries = self._entries.on_arrays(inputs, shape).reshape(len(self._rows), cases)
        jacobians = []
        for slots in groups:
            used, places = self._layout(slots)
            jacobian = np.zeros((cases, self._count * len(slots)))
            jacobian[:, places] = entries[used].T
            jacobians.append(jacobian.reshape(*shape, self._count, len(slots)))
        return jacobians

    def _layout(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which entries are derivatives by these slots, and their places in a flattened (equation, slot) matrix."""
        key = slots.tobytes()
        if key not in self._layouts:
            column_of_slot = np.full(3 * self._size, -1)
            column_of_slot[slots] = np.arange(len(slots))
            columns = column_of_slot[self._slots]
            used = np.flatnonzero(columns >= 0)
            places = self._rows[used] * len(slots) + columns[used]
            self._layouts[key] = (used, places)
        return self._layouts[key]


class RecursiveForm:
    """The equations with the parameters' values put in, so that a lag times a zero habit is no state.

    Attributes
    ----------
    steady_inputs
        The value of each slot in the steady state, followed by the constants.
    slots
        For each equation, the slots that it holds.
    history
        The slots of all lags and shocks that some equation holds.
    tape, residuals
        The equations' own tape, and their nodes on it.
    kinked_rows
        The equations with a kink or a step, however it is written.
    """

    def __init__(
        self, model: Model, form: DynamicForm, steady_inputs: list[float], zero_shocks: Collection[int]
    ) -> None:
        self.model = model
        self.form = form
        self.size = form.size
        self.steady_inputs = steady_inputs
        self.tape = Tape()
        self.residuals = self._fold_constants(zero_shocks)
        self.slots = [set(Program(self.tape, [residual]).slots) for residual in self.residuals]
        self.history = {slot for slot in set().union(*self.slots) if self.is_lag(slot) or self.is_shock(slot)}
        self.kinks = Kinks(self.tape, self.residuals, form.equations, form.width)
        self.kinked_rows = [row for row, residual in enumerate(self.residuals) if self._has_kink(residual)]
        self.has_kinks = bool(self.kinked_rows)

    def is_lag(self, slot: int) -> bool:
        return slot < self.size

    def is_current(self, slot: int) -> bool:
        return self.size <= slot < 2 * self.size

    def is_lead(self, slot: int) -> bool:
        return 2 * self.size <= slot < 3 * self.size

    def must_be_positive(self, variable: int) -> bool:
        """Whether a bound says so, or an equation, by a log or a power, is undefined just below zero."""
        ports = list(self.model.variables.values())
        if variable < len(ports) and ports[variable].above >= 0:
            return True
        inputs: list = list(self.steady_inputs)
        for slot in range(variable, 3 * self.size, self.size):
            inputs[slot] = np.array([-JUST_BELOW_ZERO * abs(inputs[slot])])
        with np.errstate(all="ignore"):
            residuals = self.equations(range(self.size)).residuals(inputs, (1,))
        return self.steady_inputs[variable] > 0 and not np.isfinite(residuals).all()

    def is_shock(self, slot: int) -> bool:
        return slot >= 3 * self.size

    def looks_ahead(self, row: int) -> bool:
        return any(self.is_lead(slot) for slot in self.slots[row])

    def equations(self, rows: Sequence[int]) -> Equations:
        return Equations(self.tape, [self.residuals[row] for row in rows], self.size)

    def sides(self, rows: Sequence[int]) -> tuple[list[int], list[Choice | int]]:
        """The nodes of these equations, with each complementarity taken apart; and for each, which of them it takes.

        An equation ``min(a, b) = 0`` holds for the expectations of its sides, as ``min(E a, E b) = 0``.
        """
        nodes: list[int] = []

        def taken_apart(node: int) -> Choice | int:
            op, first, second = self.tape.nodes[node]
            if op in (Op.MAX, Op.MIN):
                return Choice(op == Op.MAX, taken_apart(first), taken_apart(second))
            nodes.append(node)
            return len(nodes) - 1

        choices = []
        for row in rows:
            core = self._without_factors(self.residuals[row])
            is_complementarity = self.tape.nodes[core][0] in (Op.MAX, Op.MIN)
            choices.append(taken_apart(core if is_complementarity else self.residuals[row]))
        return nodes, choices

    def steady_sides(self) -> list[int]:
        """The residuals, with each complementarity as the side that is zero in the steady state."""
        nodes, choices = self.sides(range(self.size))
        values = np.array([Program(self.tape, nodes)(self.steady_inputs)])
        return [nodes[taken_columns(choice, values)[0]] for choice in choices]

    def describe(self, row: int) -> str:
        """An equation's name, for messages."""
        return self.model.describe(self.form.equations[row])

    def slot_of(self, name: str) -> int:
        """The slot of the state that a user calls `name`, such as ``"capital(-1)"``."""
        form = self.form
        symbol = Symbol(name.replace(" ", ""))
        if symbol.label in form.shocks and symbol.lead == 0:
            return 3 * self.size + form.shocks.index(symbol.label)
        if symbol.label not in form.index or symbol.lead not in (-1, 0):
            known = [form.column_name(slot) for slot in sorted(self.history)]
            raise ArgumentError(f"{name!r} cannot be a state. Name a variable, or one of {listing(known, 30)}.")
        return (symbol.lead + 1) * self.size + form.index[symbol.label]

    def process_of(self, slot: int) -> int | None:
        """The equation that holds only this variable, its lag, and shocks."""
        own = {slot, slot - self.size}
        for row, slots in enumerate(self.slots):
            if slot in slots and all(self.is_shock(other) for other in slots - own):
                return row
        return None

    def _has_kink(self, residual: int) -> bool:
        """Constants are folded, so variables move whatever max, min or comparison is left."""
        return any(self.tape.nodes[node][0] in KINKED for node in self.tape.needed_by([residual]))

    def _without_factors(self, node: int) -> int:
        """The node without the constant factors and the sign that do not change where it is zero."""
        op, first, second = self.tape.nodes[node]
        constants = self.tape.constants
        if op in (Op.MULTIPLY, Op.DIVIDE) and second in constants:
            return self._without_factors(first)
        if (op == Op.MULTIPLY and first in constants) or (op == Op.SUBTRACT and first == self.tape.zero):
            return self._without_factors(second)
        return node

    def _fold_constants(self, zero_shocks: Collection[int]) -> list[int]:
        """Copy the residuals to our own tape, with numbers for the parameters and for shocks that have no variance."""
        source = self.form.tape
        copy_of = {NONE: NONE}
        for node in source.needed_by(self.form.residual_nodes):
            op, a, b = source.nodes[node]
            if op == Op.CONSTANT:
                copy_of[node] = self.tape.constant(source.constants[node])
            elif op != Op.INPUT:
                copy_of[node] = self.tape.apply(op, copy_of[a], copy_of[b])
            elif a >= self.form.width or a - 3 * self.size in zero_shocks:
                copy_of[node] = self.tape.constant(self.steady_inputs[a])
            else:
                copy_of[node] = self.tape.input(a)
        return [copy_of[node] for node in self.form.residual_nodes]


def expects_jumps(problem: RecursiveForm, scales: np.ndarray) -> bool:
    """Whether the economy looks ahead, and some equation is discontinuous. The `scales` are by slot.

    A comparison may make a jump, as in ``y = (x < 0)``, or only a kink, as in ``y = x (x < 0)``. To tell them apart, a
    segment on which it flips is halved down to rounding. Across what is left, a continuous residual does not change.
    """
    if not any(map(problem.looks_ahead, range(problem.size))):
        return False
    tape = problem.tape
    for row in problem.kinked_rows:
        residual = problem.residuals[row]
        for node in tape.needed_by([residual]):
            if tape.nodes[node][0] == Op.GREATER and _jumps_at(problem, residual, node, scales):
                return True
    return False


def _jumps_at(problem: RecursiveForm, residual: int, comparison: int, scales: np.ndarray) -> bool:
    """Whether the `residual` is discontinuous where the `comparison` flips. Both are nodes of the tape."""
    width = problem.form.width
    count = len(SPREADS)
    program = Program(problem.tape, [residual, comparison])
    # The inputs that are not compared move little, so that the equation stays defined.
    spreads = np.full((width, count), SPREADS[0])
    spreads[list(Program(problem.tape, [comparison]).slots)] = SPREADS
    spreads *= np.where(scales > 0, scales, 1.0)[:, None]
    draws = np.random.default_rng(SEED).standard_normal((2, width, count))
    start, end = np.array(problem.steady_inputs[:width])[:, None] + spreads * draws

    with np.errstate(all="ignore"):
        at_start, start_side = np.array(program.on_arrays(list(start), count))
        at_end, end_side = np.array(program.on_arrays(list(end), count))
        for _ in range(HALVINGS):
            middle = (start + end) / 2
            is_before = program.on_arrays(list(middle), count)[1] == start_side
            start = np.where(is_before, middle, start)
            end = np.where(is_before, end, middle)
        before = np.array(program.on_arrays(list(start), count)[0])
        after = np.array(program.on_arrays(list(end), count)[0])
        size = np.abs(at_start) + np.abs(at_end) + np.abs(before)
        is_jump = np.abs(after - before) > SMALLEST_JUMP * size
    return bool((is_jump & (start_side != end_side)).any())
