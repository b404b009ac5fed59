"""The table of built-ins, and how a plain Python function becomes one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    StructArray,
    Value,
    as_integer,
    as_reals,
    as_text,
    flat,
    known,
    to_value,
)

Function = TypeVar("Function", bound=Callable[..., Any])

# What Python or NumPy raises when a built-in is given a form that it was not written for.
_UNFORESEEN = (TypeError, ValueError, IndexError, KeyError, AttributeError, ArithmeticError)


@dataclass(frozen=True)
class Entry:
    """A function of MATLAB values, which may also take the keywords `run` and `nargout`.

    It returns one output, a tuple of them, or None. One that `acts` changes something besides giving its outputs.
    One that `holds` only moves its arguments about, so that they may be Unknown and their size costs nothing.
    """

    name: str
    function: Callable[..., Any]
    keywords: tuple[str, ...]
    acts: bool
    holds: bool
    elements_per_step: int

    def call(self, run: Runtime, arguments: list[Value], nargout: int) -> list[Value]:
        budget = run.budget
        budget.spend(6 + 2 * len(arguments))
        if not self.holds:
            for argument in arguments:
                self._charge(run, known(argument))
        context = {"run": run, "nargout": nargout}
        try:
            result = self.function(*arguments, **{name: context[name] for name in self.keywords})
        except _UNFORESEEN as error:
            if error is run.host_error:
                raise
            if not arguments:
                raise Unsupported(f"{self.name} is not a variable, and as a function it needs arguments.") from error
            raise Unsupported(f"{self.name} is not supported with these arguments.") from error
        results = result if isinstance(result, tuple) else () if result is None else (result,)
        if len(results) < nargout:
            raise Unsupported(f"{self.name} is not supported with {nargout} outputs.")
        outputs = [to_value(each) for each in results[: max(nargout, 1)]]
        for output in outputs:
            if type(output) is StructArray:
                budget.spend(output.elements.size)
            elif type(output) is np.ndarray:
                budget.charge(output, self.elements_per_step)
                if output.dtype.kind == "O":
                    budget.check_cells(output)
        return outputs

    def _charge(self, run: Runtime, argument: Value) -> None:
        if type(argument) is np.ndarray and argument.size > 1:
            run.budget.spend(argument.size / (1 if argument.dtype.kind == "O" else self.elements_per_step))


BUILTINS: dict[str, Entry] = {}


def builtin(
    names: str, acts: bool = False, holds: bool = False, elements_per_step: int = 50
) -> Callable[[Function], Function]:
    """Enter a function under one or more names."""

    def enter(function: Function) -> Function:
        code = getattr(function, "__code__", None)
        keywords = code.co_varnames[code.co_argcount :][: code.co_kwonlyargcount] if code else ()
        for name in names.split():
            assert name not in BUILTINS, name
            BUILTINS[name] = Entry(name, function, keywords, acts, holds, elements_per_step)
        return function

    return enter


def enter_table(
    table: Mapping[str, Any], wrap: Callable[[Any], Callable[..., Any]] = lambda function: function, **flags: Any
) -> None:
    for names, item in table.items():
        builtin(names, **flags)(wrap(item))


def shape_from(sizes: Sequence[Value]) -> tuple[int, ...]:
    """The shape that ``zeros(n)``, ``zeros(m, n)`` or ``zeros([m n])`` means."""
    if any(size.dtype.kind == "U" for size in sizes):
        raise Unsupported("A class cannot be given here.")
    if not sizes:
        return 1, 1
    if any(size.size != 1 and (len(sizes) > 1 or size.size == 0) for size in sizes):
        raise Unsupported("Sizes are supported as one vector, or as one number for each dimension.")
    lengths = [length for size in sizes for length in flat(as_reals(size))[:100].tolist()]
    if not all(length.is_integer() or length == math.inf for length in lengths):
        raise MatlabError("Sizes must be whole numbers.")
    shape = tuple(int(min(max(length, 0), 1e18)) for length in lengths)
    shape = shape * 2 if len(shape) == 1 else shape
    check_shape(shape)
    return shape


def along(array: np.ndarray, dimension: Value | None) -> tuple[np.ndarray, int]:
    """The array and the axis that a dimension means: by default the first that is longer or shorter than one."""
    if dimension is None:
        return array, next((axis for axis, length in enumerate(array.shape) if length != 1), 0)
    if dimension.dtype.kind == "U" or dimension.size != 1:
        raise Unsupported("Only one dimension, given as a number, is supported here.")
    axis = as_integer(dimension) - 1
    if axis < 0:
        raise MatlabError("A dimension must be positive.")
    check_shape([1] * min(axis, 100))
    return array.reshape(array.shape + (1,) * (axis + 1 - array.ndim)), axis


def option(value: Value, *allowed: str) -> str:
    """One of the words that are supported, in lower case."""
    word = as_text(value).lower()
    if word not in allowed:
        raise Unsupported(f"The option {word[:50]!r} is not supported here.")
    return word


def row(items: Any) -> np.ndarray:
    return np.asarray(items).reshape(1, -1)
