"""What the solvers share: their options, and a MATLAB function as one of a vector."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import Unsupported
from econblocks.dynare.matlab.library.registry import builtin
from econblocks.dynare.matlab.limits import Loop
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Handle,
    Struct,
    Value,
    as_float,
    as_numbers,
    as_text,
    flat,
    is_text,
    known,
    tidy,
)

_SYNONYMS = {
    "functiontolerance": "tolfun",
    "steptolerance": "tolx",
    "maxiterations": "maxiter",
    "maxfunctionevaluations": "maxfunevals",
    "constrainttolerance": "tolcon",
}
# These say how to search, or how closely. Our searches go on to rounding, and report by the same tests as MATLAB's.
_OPTIONS = """
    display diagnostics tolfun tolx tolcon maxiter maxfunevals optimalitytolerance algorithm largescale jacobian gradobj
    gradconstr specifyobjectivegradient specifyconstraintgradient findifftype finitedifferencetype findiffrelstep
    finitedifferencestepsize diffminchange diffmaxchange typicalx scaleproblem useparallel plotfcn plotfcns
    derivativecheck checkgradients nonleqnalgorithm levenbergmarquardt hessupdate
"""


def _canonical(name: str) -> str:
    return _SYNONYMS.get(name.lower(), name.lower())


@builtin("optimset")
def optimset(*arguments: Value) -> Value:
    if len(arguments) == 1 and is_text(arguments[0]):
        return Struct({}, partial=True)
    fields: dict[str, Value] = {}
    while arguments and isinstance(arguments[0], Struct):
        fields |= arguments[0].fields
        arguments = arguments[1:]
    for name, value in zip(map(as_text, arguments[::2]), arguments[1::2], strict=True):
        fields = {key: old for key, old in fields.items() if _canonical(key) != _canonical(name)} | {name: value}
    return Struct(fields, partial=True)


@builtin("optimoptions")
def optimoptions(solver: Value, *arguments: Value) -> Value:
    return optimset(solver if isinstance(solver, Struct) else Struct({}), *arguments)


class Options:
    def __init__(self, options: Value) -> None:
        fields = options.fields if isinstance(options, Struct) or options.size else {}
        self._given = {_canonical(name): value for name, value in fields.items() if np.size(known(value))}
        for name in self._given:
            is_off = is_text(self._given[name]) and as_text(self._given[name]) == "off"
            if name not in _OPTIONS.split() and not is_off:
                raise Unsupported(f"The solver option {name} is not supported.")

    def number(self, name: str, default: float) -> float:
        value = self._given.get(name, EMPTY)
        return as_float(value) if value.size and not is_text(value) else default

    def word(self, name: str) -> str:
        value = self._given.get(name, EMPTY)
        return as_text(value).lower() if is_text(value) else ""


class Objective:
    """A handle, a name, or an expression in x, with the arguments that follow the point."""

    def __init__(self, run: Runtime, function: Value, shape: Sequence[int], extra: Sequence[Value]) -> None:
        if not isinstance(function, Handle) and not as_text(function).isidentifier():
            function = run.run_text(f"@(x) {as_text(function)}", 1, run.frame)[0]
        self.run = run
        self.count = 0
        self.output_shape: tuple[int, ...] = (1, 1)
        self._function = function
        self._search = Loop(run.budget.steps, is_search=True)
        self._shape = shape
        self._extra = list(extra)

    def shaped(self, point: Any) -> np.ndarray:
        return tidy(np.array(point).reshape(self._shape, order="F"))

    def outputs(self, point: Any, nargout: int) -> list[np.ndarray]:
        self.count += 1
        self.run.budget.spend(20)
        self._search.turn = self.count
        self.run.budget.loops.append(self._search)
        try:
            results = self.run.apply(self._function, [self.shaped(point), *self._extra], nargout)
        finally:
            self.run.budget.loops.pop()
        return [as_numbers(result) for result in results]

    def __call__(self, point: Any) -> np.ndarray:
        result = self.outputs(point, 1)[0]
        self.output_shape = result.shape
        return flat(result)

    def scalar(self, point: Any) -> float:
        """The one value, or NaN if it is not real."""
        value = self(point).item()
        return np.nan if isinstance(value, complex) else value

    def jacobian(self, point: np.ndarray, values: np.ndarray) -> np.ndarray:
        """By forward differences, or backward ones at the edge of the domain."""
        self.run.budget.spend(len(values) * len(point) / 50)
        columns = []
        for position, coordinate in enumerate(point):
            size = np.sqrt(np.finfo(float).eps) * max(abs(coordinate), 1) * (-1 if coordinate.real < 0 else 1)
            for step in (size, -size):
                moved = point.copy()
                moved[position] += step
                column = (self(moved) - values) / step
                if np.isfinite(column).all():
                    break
            columns.append(column)
        return np.column_stack(columns)

    def report(self, iterations: int) -> Struct:
        counts = {"iterations": iterations, "funcCount": self.count}
        return Struct({name: np.array([[float(count)]]) for name, count in counts.items()}, partial=True)
