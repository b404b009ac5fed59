"""Evaluating part of a tape."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from econblocks.core.numeric.operations import FUNCTIONS, Op
from econblocks.core.numeric.tape import NONE, Tape


class Program:
    """The steps from a vector of inputs to some nodes of a tape. Undefined results are NaN or infinite."""

    def __init__(self, tape: Tape, outputs: Sequence[int]) -> None:
        needed = tape.needed_by(outputs)
        constants = [node for node in needed if tape.nodes[node][0] == Op.CONSTANT]
        inputs = [node for node in needed if tape.nodes[node][0] == Op.INPUT]
        computed = [node for node in needed if tape.nodes[node][0] > Op.INPUT]
        place = {node: index for index, node in enumerate([*constants, *inputs, *computed])} | {NONE: NONE}
        self.constants = [tape.constants[node] for node in constants]
        self.slots = [tape.nodes[node][1] for node in inputs]
        self.steps = [(op, place[a], place[b]) for op, a, b in (tape.nodes[node] for node in computed)]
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
        from econblocks.core.numeric.program_kernel import evaluate

        out = np.empty(len(self.outputs))
        evaluate(self._packed, np.asarray(inputs, float), np.empty(len(self._packed[1])), out)
        return out

    @cached_property
    def _packed(self) -> tuple[np.ndarray, ...]:
        return pack([self])

    def all_values(self, inputs: Sequence[float]) -> list[float]:
        values = self.constants + [inputs[slot] for slot in self.slots]
        append = values.append
        try:
            for function, a, b in self._scalar_steps:
                append(function(values[a]) if b < 0 else function(values[a], values[b]))
        except (ArithmeticError, ValueError):
            return [float(value) for value in self._on_arrays(inputs)]
        return values

    def on_arrays(self, inputs: Sequence[Any], cases: int | tuple[int, ...]) -> np.ndarray:
        """Evaluate at many points, (output, case). Each input is a number or an array over the cases."""
        values, result = (
            self._on_arrays(inputs),
            np.empty((len(self.outputs), *(cases if isinstance(cases, tuple) else (cases,)))),
        )
        for row, index in enumerate(self.outputs):
            result[row] = values[index]
        return result

    def _on_arrays(self, inputs: Sequence[Any]) -> list[Any]:
        values = self.constants + [inputs[slot] for slot in self.slots]
        with np.errstate(all="ignore"):
            for op, a, b in self.steps:
                function = FUNCTIONS[op][1]
                values.append(function(values[a]) if b < 0 else function(values[a], values[b]))
        return values


def pack(programs: Sequence[Program]) -> tuple[np.ndarray, ...]:
    """Arrays for the compiled interpreter: where each program's steps and outputs start, steps, constants, outputs."""
    spans, steps, constants, outputs = [(0, 0)], list[tuple[int, int, int]](), list[float](), list[int]()
    for program in programs:
        steps += [(Op.CONSTANT, len(constants) + index, NONE) for index in range(len(program.constants))]
        steps += [(Op.INPUT, slot, NONE) for slot in program.slots] + program.steps
        constants += program.constants
        outputs += program.outputs
        spans.append((len(steps), len(outputs)))
    code = np.array(steps, np.int32).reshape(-1, 3)
    return np.array(spans, np.int64), code, np.array(constants, float), np.array(outputs, np.int64)
