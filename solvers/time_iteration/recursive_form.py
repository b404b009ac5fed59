"""An economy's equations with the parameters' values put in, and the inputs that each of them then holds.

The equations are ``E f(y(-1), y, y(+1), e) = 0``. Their inputs are numbered by *slot*. With n variables, the variable
in row i has the slots i for y(-1), n + i for y, and 2n + i for y(+1). Shock j has the slot 3n + j.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints import Kinks

# What the tape holds for the second argument of an operation that takes one.
NO_ARGUMENT = -1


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
    """

    def __init__(
        self, model: Model, form: DynamicForm, steady_inputs: list[float], zero_shocks: Collection[int]
    ) -> None:
        self.model = model
        self.form = form
        self.size = form.size
        self.steady_inputs = steady_inputs
        self._tape = Tape()
        self._residuals = self._fold_constants(zero_shocks)
        self.slots = [set(Program(self._tape, [residual]).slots) for residual in self._residuals]
        self.history = {slot for slot in set().union(*self.slots) if self.is_lag(slot) or self.is_shock(slot)}
        self.kinks = Kinks(self._tape, self._residuals, form.equations, form.width)

    def is_lag(self, slot: int) -> bool:
        return slot < self.size

    def is_current(self, slot: int) -> bool:
        return self.size <= slot < 2 * self.size

    def is_lead(self, slot: int) -> bool:
        return 2 * self.size <= slot < 3 * self.size

    def is_shock(self, slot: int) -> bool:
        return slot >= 3 * self.size

    def looks_ahead(self, row: int) -> bool:
        return any(self.is_lead(slot) for slot in self.slots[row])

    def equations(self, rows: Sequence[int]) -> Equations:
        return Equations(self._tape, [self._residuals[row] for row in rows], self.size)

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

    def _fold_constants(self, zero_shocks: Collection[int]) -> list[int]:
        """Copy the residuals to our own tape, with numbers for the parameters and for shocks that have no variance."""
        source = self.form.tape
        copy_of = {NO_ARGUMENT: NO_ARGUMENT}
        for node in source.needed_by(self.form.residual_nodes):
            op, a, b = source.nodes[node]
            if op == Op.CONSTANT:
                copy_of[node] = self._tape.constant(source.constants[node])
            elif op != Op.INPUT:
                copy_of[node] = self._tape.apply(op, copy_of[a], copy_of[b])
            elif a >= self.form.width or a - 3 * self.size in zero_shocks:
                copy_of[node] = self._tape.constant(self.steady_inputs[a])
            else:
                copy_of[node] = self._tape.input(a)
        return [copy_of[node] for node in self.form.residual_nodes]
