"""Evaluating part of a tape."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from econblocks.core.operations import FUNCTIONS, Op
from econblocks.core.tape import NONE, Tape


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
