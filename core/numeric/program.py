"""Evaluating part of a tape.

A program keeps its values in one list: its constants, then the inputs that it reads, then the result of each step.
A step ``(op, a, b)`` appends ``op(values[a], values[b])``, where b is negative if the operation takes one argument.

Three interpreters run the same steps: `Program.all_values` on Python floats, `Program.on_arrays` on NumPy arrays, and
their compiled twin ``program_kernel.run``.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from econblocks.core.numeric.operations import FUNCTIONS, Op
from econblocks.core.numeric.tape import NONE, Tape


class Program:
    """The steps from a vector of inputs to some nodes of a tape. Undefined results are NaN or infinite.

    `slots` are the inputs that it reads, and `outputs` the places of its results among its values.
    """

    def __init__(self, tape: Tape, outputs: Sequence[int]) -> None:
        needed = tape.needed_by(outputs)
        constants = [node for node in needed if tape.nodes[node][0] == Op.CONSTANT]
        inputs = [node for node in needed if tape.nodes[node][0] == Op.INPUT]
        computed = [node for node in needed if tape.nodes[node][0] > Op.INPUT]
        place = {node: index for index, node in enumerate([*constants, *inputs, *computed])}
        place[NONE] = NONE

        self.constants = [tape.constants[node] for node in constants]
        self.slots = [tape.nodes[node][1] for node in inputs]
        self.steps: list[tuple[Op, int, int]] = []
        for node in computed:
            op, a, b = tape.nodes[node]
            self.steps.append((op, place[a], place[b]))
        self.outputs = [place[node] for node in outputs]
        self._scalar_steps = [(FUNCTIONS[op][0], a, b) for op, a, b in self.steps]

    def __call__(self, inputs: Sequence[float]) -> list[float]:
        """Evaluate at one point. `inputs` should hold Python floats, which are several times faster than numpy's."""
        values = self.all_values(inputs)
        return [values[index] for index in self.outputs]

    def array(self, inputs: Any, compiled: bool) -> np.ndarray:
        """Evaluate at one point, by the compiled interpreter if that is asked for."""
        if not compiled:
            return np.array(self(inputs))
        # numba is slow to import, and most programs never need it.
        from econblocks.core.numeric.program_kernel import evaluate

        _, steps, _, _ = self._packed
        work = np.empty(len(steps))
        out = np.empty(len(self.outputs))
        evaluate(self._packed, np.asarray(inputs, float), work, out)
        return out

    @cached_property
    def _packed(self) -> tuple[np.ndarray, ...]:
        return pack([self])

    def all_values(self, inputs: Sequence[float]) -> list[float]:
        """The constants, the inputs read and the result of every step, at one point."""
        values = self.constants + [inputs[slot] for slot in self.slots]
        append = values.append
        try:
            for function, a, b in self._scalar_steps:
                append(function(values[a]) if b < 0 else function(values[a], values[b]))
        except (ArithmeticError, ValueError):
            # Python raises where NumPy gives NaN or infinity.
            return [float(value) for value in self._on_arrays(inputs)]
        return values

    def on_arrays(self, inputs: Sequence[Any], cases: int | tuple[int, ...]) -> np.ndarray:
        """Evaluate at many points, (output, case). Each input is a number or an array over the cases."""
        values = self._on_arrays(inputs)
        shape = cases if isinstance(cases, tuple) else (cases,)
        result = np.empty((len(self.outputs), *shape))
        for row, index in enumerate(self.outputs):
            result[row] = values[index]
        return result

    def _on_arrays(self, inputs: Sequence[Any]) -> list[Any]:
        """As `all_values`, with NumPy's functions."""
        values = self.constants + [inputs[slot] for slot in self.slots]
        with np.errstate(all="ignore"):
            for op, a, b in self.steps:
                function = FUNCTIONS[op][1]
                values.append(function(values[a]) if b < 0 else function(values[a], values[b]))
        return values


def pack(programs: Sequence[Program]) -> tuple[np.ndarray, ...]:
    """Lay some programs end to end, for the compiled interpreter. Loading a constant or an input is a step there.

    Returns
    -------
    spans : (programs + 1, 2)
        Where each program's steps and outputs start; the last row is where they end.
    steps : (steps, 3)
        The operation and its two arguments, which count from the start of their own program.
    constants : (constants,)
        The numbers that the steps load.
    outputs : (outputs,)
        The step that gives each output, from the start of its own program.
    """
    spans = [(0, 0)]
    steps: list[tuple[int, int, int]] = []
    constants: list[float] = []
    outputs: list[int] = []
    for program in programs:
        steps += [(Op.CONSTANT, len(constants) + index, NONE) for index in range(len(program.constants))]
        steps += [(Op.INPUT, slot, NONE) for slot in program.slots]
        steps += program.steps
        constants += program.constants
        outputs += program.outputs
        spans.append((len(steps), len(outputs)))
    step_table = np.array(steps, np.int32).reshape(-1, 3)
    return np.array(spans, np.int64), step_table, np.array(constants, float), np.array(outputs, np.int64)
