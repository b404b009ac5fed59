"""The values that a file has set so far."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from econblocks.core.errors import ModFileError, nearest
from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.values import Unknown, Value, as_numbers, flat, to_value
from econblocks.dynare.reading.native.dialect import DynareInterpreter
from econblocks.dynare.reading.native.transcription import calls_in, matlab_code, number_code
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.syntax import arithmetic
from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.source import Place, Span


@dataclass(frozen=True)
class Missing:
    """Stands for a value that cannot be known. It becomes an error only if the model needs it."""

    place: Place
    reason: str

    def error(self, what: str, remedy: str) -> ModFileError:
        return self.place.error(f"{self.reason.rstrip('.')}, so {what} has no known value. {remedy}")


Number = float | Missing


class _Propagate(Exception):
    """Carries a `Missing` out of an expression that uses it."""


class Workspace:
    """Dynare keeps parameters apart from MATLAB's workspace, `matlab`, and an assignment to a parameter sets both.

    Names in `fixed` were given by the user, and keep their values whatever the file says.
    """

    def __init__(self, outline: Outline, fixed: Mapping[str, float]) -> None:
        self.outline = outline
        self.fixed = fixed
        self.parameters: dict[str, Number] = {
            name: fixed[name] for name in outline.of_kind("parameter") if name in fixed
        }
        self.matlab = DynareInterpreter(Folder(Path(outline.source.path).parent), fixed)
        self.levels: dict[str, Number] = dict.fromkeys([*outline.of_kind("variable"), *outline.of_kind("shock")], 0.0)
        # A line such as a `load` that failed, which may have set any name that has no value.
        self.unknown_source: Missing | None = None
        # Brings MATLAB's variables up to date; without `fully`, only if a command has left something.
        self.refresh: Callable[[bool], None] = lambda fully: None

    def set_parameter(self, name: str, value: Number) -> None:
        self.parameters[name] = self.fixed.get(name, value)

    def set_scalar(self, name: str, value: Number) -> None:
        self.matlab.set(name, as_matlab(value))

    def value(self, node: Node, span: Span) -> Number:
        """The value of an expression that must be one number. A complex one is NaN."""
        values = self.values(node, span)
        if isinstance(values, Missing):
            return values
        if len(values) != 1:
            return Missing(span.place(node.position), f"This is not one number, but {len(values)}")
        return values[0]

    def values(self, node: Node, span: Span) -> list[float] | Missing:
        """The elements of an expression that may be a vector or a matrix, by columns."""
        try:
            scalar = self._real_scalar(node, span)
            return self._by_matlab(node, span) if math.isnan(scalar) else [scalar]
        except _Propagate as problem:
            return problem.args[0]

    def _real_scalar(self, node: Node, span: Span) -> float:
        """The value by plain arithmetic, which is all that most files need; or else NaN."""

        def lookup(leaf: Node) -> float:
            value = self._lookup(leaf, span)
            if value is None:
                raise arithmetic.Unknown
            return value

        if any(call.value in self.matlab.variables for call in calls_in(node)):
            return math.nan
        try:
            return arithmetic.evaluate(node, lookup)
        except arithmetic.Unknown:
            return math.nan

    def _by_matlab(self, node: Node, span: Span) -> list[float] | Missing:
        def spelling(leaf: Node) -> str:
            value = self._lookup(leaf, span)
            return leaf.value if value is None else number_code(value)

        place = span.place(node.position)
        self.refresh(True)
        try:
            value = self.matlab.evaluate(matlab_code(node, spelling), place)
            if isinstance(value, Unknown):
                return Missing(value.place, value.reason)
            numbers = flat(as_numbers(value))
        except Failure as failure:
            return Missing(getattr(failure, "place", place), failure.reason)
        return np.where(numbers.imag == 0, numbers.real, np.nan).tolist()

    def _lookup(self, leaf: Node, span: Span) -> float | None:
        """The number that a name stands for, or None if it is something else of MATLAB's."""
        name = leaf.value
        kind = self.outline.kind(name)
        if kind is None:
            self.refresh(name in self.matlab.globals)
        if kind == "parameter":
            found = self.parameters.get(name)
        elif kind is not None:
            found = self.levels.get(name)
        elif (root := name.partition(".")[0]) in self.matlab.variables or root in self.matlab.globals:
            return None if "." in name else _scalar(self.matlab.get(name))
        else:
            found = _constant(name)
            if found is None and self.matlab.knows(name):
                return None
        if isinstance(found, float):
            return found
        if found is None and self.unknown_source is None:
            hint = self._suggestion(name) if kind is None else ""
            found = Missing(span.place(leaf.position), f"{name!r} has no value here{hint}")
        raise _Propagate(found or self.unknown_source)

    def _suggestion(self, name: str) -> str:
        """A near name in brackets, since the sentence goes on after it."""
        question = nearest(name, [*self.matlab.variables, *self.outline.names])
        if not question:
            return ""
        return question.rstrip("?").replace(" Did you mean", " (perhaps") + ")"


def as_matlab(value: Number) -> Value:
    return Unknown(value.place, value.reason) if isinstance(value, Missing) else to_value(value)


def _scalar(value: Value) -> float | None:
    is_real = isinstance(value, np.ndarray) and value.dtype.kind in "fb"
    return float(value.item()) if is_real and value.size == 1 else None


def _constant(name: str) -> float | None:
    """The value of a name such as ``pi``. Only ``inf`` and ``nan`` may be spelled in any case."""
    if name.lower() in ("inf", "nan"):
        return arithmetic.CONSTANTS[name.lower()]
    return arithmetic.CONSTANTS.get(name)


def known(
    value: Number, what: str, remedy: str = "Write the number into the file, or pass it in parameters=."
) -> float:
    """The number, or an error that says why `what` has none."""
    if isinstance(value, Missing):
        raise value.error(what, remedy)
    return value
