"""An economy as a recursive problem: which equations hold at a node, and which carry the state to the next period.

A *policy* variable is a function of the state. A *realised* one, such as a return, also depends on last period, and so
does a state that is dated t. The *transition* equations give these for each outcome of next period's shocks; the
*decision* equations give the policy variables.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.matching import Matching
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints import Kinks


class Rows:
    """Some equations, with their derivatives by y(-1), y and y(+1)."""

    def __init__(self, tape: Tape, residuals: Sequence[int], size: int) -> None:
        entries = [
            (row, *item) for row, node in enumerate(residuals) for item in tape.gradient(node, range(3 * size)).items()
        ]
        self.count, self._size = len(residuals), size
        self._places: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
        self.rows, self.columns = (np.array([entry[i] for entry in entries], dtype=np.intp) for i in (0, 1))
        self._values, self._slopes = Program(tape, residuals), Program(tape, [node for _, _, node in entries])

    def values(self, inputs: list, shape: tuple[int, ...]) -> np.ndarray:
        return np.moveaxis(self._values.on_arrays(inputs, shape), 0, -1)

    def slopes(self, inputs: list, shape: tuple[int, ...], *groups: np.ndarray) -> list[np.ndarray]:
        """For each group of input slots, the dense derivatives (*shape, equation, slot)."""
        entries, tables = self._slopes.on_arrays(inputs, shape).reshape(len(self.rows), math.prod(shape)), []
        for slots in groups:
            if slots.tobytes() not in self._places:
                place = np.full(3 * self._size, -1)
                place[slots] = np.arange(len(slots))
                used = np.flatnonzero(place[self.columns] >= 0)
                self._places[slots.tobytes()] = used, self.rows[used] * len(slots) + place[self.columns[used]]
            (used, places), table = self._places[slots.tobytes()], np.zeros((math.prod(shape), self.count * len(slots)))
            table[:, places] = entries[used].T
            tables.append(table.reshape(*shape, self.count, len(slots)))
        return tables


@dataclass(frozen=True)
class Partition:
    """`states` are input slots; the others index variables and equations."""

    states: list[int]
    policy: np.ndarray
    realised: np.ndarray
    decisions: list[int]
    transitions: list[int]


class RecursiveForm:
    """The equations with the parameters' values put in, so that a lag times a zero habit is no state."""

    def __init__(self, model: Model, form: DynamicForm, inputs: list[float], still_shocks: Collection[int]) -> None:
        self.model, self.form, self.size, self.tape = model, form, form.size, Tape()
        folded: dict[int, int] = {-1: -1}
        for node in form.tape.needed_by(form.residual_nodes):
            op, a, b = form.tape.nodes[node]
            if op == Op.INPUT:
                is_fixed = a >= form.width or a - 3 * form.size in still_shocks
                folded[node] = self.tape.constant(inputs[a]) if is_fixed else self.tape.input(a)
            else:
                folded[node] = (
                    self.tape.apply(op, folded[a], folded[b]) if op else self.tape.constant(form.tape.constants[node])
                )
        self.residuals = [folded[node] for node in form.residual_nodes]
        self.slots = [set(Program(self.tape, [node]).slots) for node in self.residuals]
        self.kinks = Kinks(self.tape, self.residuals, form.equations, form.width)

    def rows(self, chosen: Sequence[int]) -> Rows:
        return Rows(self.tape, [self.residuals[row] for row in chosen], self.size)

    def slot_of(self, name: str) -> int:
        symbol, form = Symbol(name.replace(" ", "")), self.form
        if symbol.label in form.shocks and symbol.lead == 0:
            return 3 * self.size + form.shocks.index(symbol.label)
        if symbol.label not in form.index or symbol.lead not in (-1, 0):
            known = [form.column_name(slot) for slot in sorted(self._history())]
            raise ArgumentError(f"{name!r} cannot be a state. Name a variable, or one of {listing(known, 30)}.")
        return (symbol.lead + 1) * self.size + form.index[symbol.label]

    def _history(self) -> set[int]:
        return {slot for slots in self.slots for slot in slots if slot < self.size or slot >= 3 * self.size}

    def process_of(self, slot: int) -> int | None:
        """The equation that holds only this variable, its lag, and shocks."""
        own = [
            row
            for row, slots in enumerate(self.slots)
            if slot in slots and all(s in (slot, slot - self.size) or s >= 3 * self.size for s in slots)
        ]
        return own[0] if own else None

    def partition(self, states: Sequence[int]) -> Partition | str:
        """The split that these states allow, or the reason why they allow none."""
        n, names, chosen = self.size, self.form.variables, set(states)
        hidden = self._history() - chosen
        backward = [row for row, slots in enumerate(self.slots) if slots & hidden]
        carried = {names[slot] for row in backward for slot in self.slots[row] if slot < n}
        others, free = (
            [row for row in range(n) if row not in set(backward)],
            [v for i, v in enumerate(names) if n + i not in chosen],
        )
        looks_ahead = [any(2 * n <= slot < 3 * n for slot in slots) for slots in self.slots]
        lagged_states = {names[slot] for slot in chosen if slot < n}
        today = [{names[slot - n] for slot in self.slots[row] if n <= slot < 2 * n} for row in others]
        # An equation that looks ahead also holds, through next period, whatever that period inherits.
        incidence = [
            (now | (carried | lagged_states if looks_ahead[row] else set())) & set(free)
            for row, now in zip(others, today, strict=True)
        ]
        matching = Matching(incidence, free)
        loose = matching.underdetermined()
        transitions = sorted(
            [*backward, *(others[matching.equation_of[name]] for name in loose if name in matching.equation_of)]
        )
        for row in transitions:
            if looks_ahead[row]:
                needs = listing(self.form.column_name(slot) for slot in sorted(self.slots[row] & hidden or hidden))
                return f"{self.model.describe(self.form.equations[row])} depends on {needs}"
        realised = [i for i, name in enumerate(names) if name in loose or n + i in chosen]
        if matching.spare_equations or len(realised) != len(transitions) or loose & (carried | lagged_states):
            return "they are not independent of one another, or do not sum up the past"
        policy = np.setdiff1d(np.arange(n), realised)
        return Partition(
            list(states),
            policy,
            np.array(realised, dtype=np.intp),
            sorted(set(range(n)) - set(transitions)),
            transitions,
        )

    def smallest_partition(self, wanted: Sequence[int]) -> Partition:
        """The wanted states, and as few others as will do: processes at t in place of their lags and shocks."""
        n, extra = self.size, sorted(self._history() - set(wanted))
        processes = [slot for slot in range(n, 2 * n) if slot not in wanted and self.process_of(slot) is not None]
        own = {slot: self.slots[row] - {slot} for slot in range(n, 2 * n) if (row := self.process_of(slot)) is not None}
        processes = [slot for slot in processes if own[slot] and not own[slot] & set(wanted)]
        covered = {slot for process in [*processes, *wanted] for slot in own.get(process, ())}
        for start in ([], [*(s for s in extra if s not in covered), *processes], [*extra, *processes], extra):
            best = self.partition([*wanted, *start])
            if not isinstance(best, str):
                break
        else:
            reason = self.partition(wanted)
            raise ArgumentError(f"The states {listing(map(self.form.column_name, wanted))} will not do: {reason}.")
        for slot in start:
            smaller = self.partition([state for state in best.states if state != slot])
            best = best if isinstance(smaller, str) else smaller
        return best
