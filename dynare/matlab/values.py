"""MATLAB's values. None is ever changed in place, so that what was not touched keeps its identity.

Numbers, logicals, characters and cells are NumPy arrays of two or more dimensions, of type float64 or complex128,
bool, U1 and object.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import check_shape, check_size
from econblocks.dynare.matlab.tree import Lambda
from econblocks.dynare.syntax.source import Place

# An array, Struct, StructArray, Handle or Unknown. Which one is only ever known when the code runs.
Value: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Struct:
    """A `partial` struct has more fields in real life than here, so that an absent one is not known to be absent."""

    fields: dict[str, Value]
    partial: bool = False


@dataclass(frozen=True, eq=False)
class StructArray:
    """An object array of any size but one, of Structs with the same fields."""

    names: tuple[str, ...]
    elements: np.ndarray


@dataclass(frozen=True, eq=False)
class Handle:
    """``@name``, or an anonymous function with the variables it captured. The scope holds its file's functions."""

    name: str
    code: Lambda | None = None
    captured: dict[str, Value] = field(default_factory=dict)
    scope: Any = None


@dataclass(frozen=True)
class Unknown:
    """A value that could not be computed, with the first cause."""

    place: Place
    reason: str


class UnknownUse(Unsupported):
    """An Unknown was needed."""

    def __init__(self, unknown: Unknown) -> None:
        super().__init__(unknown.reason)
        self.place = unknown.place
        self.unknown = unknown


EMPTY = np.zeros((0, 0))
# As in MATLAB, a colon in a subscript is the character.
COLON = np.array([[":"]])


def known(value: Value) -> Value:
    if type(value) is Unknown:
        raise UnknownUse(value)
    return value


def kind_of(value: Value) -> str:
    """NumPy's letter for an array (f, c, b, U or O), S for structs and H for a handle."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind
    return "H" if isinstance(known(value), Handle) else "S"


def class_of(value: Value) -> str:
    classes = {"b": "logical", "U": "char", "O": "cell", "S": "struct", "H": "function_handle"}
    return classes.get(kind_of(value), "double")


def is_text(value: Value) -> bool:
    return kind_of(value) == "U"


def is_cell(value: Value) -> bool:
    return kind_of(value) == "O"


def shape_of(value: Value) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.shape
    return value.elements.shape if isinstance(known(value), StructArray) else (1, 1)


def is_vector(array: np.ndarray) -> bool:
    return array.ndim == 2 and 1 in array.shape


def flat(array: np.ndarray) -> np.ndarray:
    """The elements in MATLAB's order, column by column."""
    return array.ravel(order="F")


def tidy(array: np.ndarray) -> np.ndarray:
    """An array as MATLAB would hold it: real if it can be, and with no trailing dimensions of one past the second."""
    kind = array.dtype.kind
    if kind in "iu" or (kind == "f" and array.itemsize != 8):
        array = array.astype(float)
    elif kind == "c" and not array.imag.any():
        array = array.real.copy()
    if array.ndim < 2:
        return array.reshape(array.size, 1)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def characters(text: str) -> np.ndarray:
    check_size(len(text))
    if not text:
        return np.empty((0, 0), "U1")
    return np.frombuffer(text.encode("utf-32-le", "replace"), "<U1").reshape(1, -1)


def character_matrix(lines: Sequence[str]) -> np.ndarray:
    """One line a row, padded with blanks."""
    width = max(map(len, lines), default=0)
    check_shape((len(lines), width))
    return characters("".join(line.ljust(width) for line in lines)).reshape(len(lines), width)


def cell_of(items: Iterable[Value], shape: Sequence[int] | None = None) -> np.ndarray:
    """A cell of values in MATLAB's order, by default a column."""
    listed = list(items)
    cell = np.empty(len(listed), object)
    for position, item in enumerate(listed):
        cell[position] = item
    return cell.reshape((len(listed), 1) if shape is None else shape, order="F")


def filled_cell(shape: Sequence[int], item: Value) -> np.ndarray:
    check_shape(shape)
    cell = np.empty(shape, object)
    cell[...] = cell_of([item], ())
    return cell


def struct_elements(value: Struct | StructArray) -> np.ndarray:
    return value.elements if isinstance(value, StructArray) else cell_of([value])


def field_names(value: Struct | StructArray) -> tuple[str, ...]:
    return value.names if isinstance(value, StructArray) else tuple(value.fields)


def struct_from(names: Iterable[str], elements: np.ndarray) -> Struct | StructArray:
    return elements.item() if elements.size == 1 else StructArray(tuple(names), elements)


def to_value(python: Any) -> Value:
    """A number or bool as a scalar, a string as a row, a list or 1-D array as a column, and a dict as a Struct."""
    if isinstance(python, np.ndarray) and (python.dtype.kind not in "UO" or python.ndim >= 2):
        return tidy(python)
    if isinstance(python, Struct | StructArray | Handle | Unknown):
        return python
    if isinstance(python, str):
        return characters(python)
    if isinstance(python, Mapping):
        return Struct({name: to_value(item) for name, item in python.items()})
    if isinstance(python, list | tuple) and not (python and all(isinstance(item, int | float) for item in python)):
        return cell_of(map(to_value, python))
    array = np.asarray(python)
    if array.dtype.kind in "UO":
        return cell_of(map(to_value, array.ravel().tolist()))
    return tidy(array)


def as_numbers(value: Value) -> np.ndarray:
    """Real or complex numbers, from logicals and characters too."""
    kind = kind_of(value)
    if kind in "fc":
        return value
    if kind == "b":
        return value.astype(float)
    if kind == "U":
        return value.view(np.uint32).astype(float)
    raise MatlabError(f"A number is needed, not a {class_of(value)}.")


def as_reals(value: Value) -> np.ndarray:
    numbers = as_numbers(value)
    if numbers.dtype.kind == "c":
        raise MatlabError("A real number is needed, not a complex one.")
    return numbers


def as_logicals(value: Value) -> np.ndarray:
    if kind_of(value) == "b":
        return value
    numbers = as_numbers(value)
    if np.isnan(numbers).any():
        raise MatlabError("NaN is neither true nor false.")
    return numbers != 0


def as_characters(value: Value) -> np.ndarray:
    if is_text(value):
        return value
    codes = as_reals(value)
    if not ((codes >= 0) & (codes < 0xD800)).all():
        raise Unsupported("These numbers are not the codes of characters.")
    return codes.astype(np.uint32).view("U1")


def as_float(value: Value) -> float:
    numbers = as_reals(value)
    if numbers.size != 1:
        raise MatlabError(f"One number is needed, not {size_text(numbers.shape)}.")
    return numbers.item()


def as_integer(value: Value) -> int:
    number = as_float(value)
    if not number.is_integer():
        raise MatlabError(f"A whole number is needed, not {number:g}.")
    return int(number)


def as_text(value: Value) -> str:
    kind = kind_of(value)
    if kind == "f" and value.size == 0:
        return ""
    if kind != "U":
        raise Unsupported(f"Text is needed, not a {class_of(value)}.")
    if value.size and value.shape != (1, value.size):
        raise Unsupported(f"One row of text is needed, not {size_text(value.shape)}.")
    return value.tobytes().decode("utf-32-le")


def text_rows(value: np.ndarray) -> list[str]:
    """The rows of a character matrix, with their padding."""
    return [as_text(row[np.newaxis]) for row in value]


def as_texts(value: Value) -> list[str]:
    """The strings of a cell, or the rows of a character matrix without their padding."""
    if is_cell(value):
        check_size(sum(getattr(item, "size", 0) for item in value.flat))
        return [as_text(item) for item in flat(value)]
    return [row.rstrip(" ") for row in text_rows(value)] if is_text(value) else as_text(value).split()


def is_true(value: Value) -> bool:
    """Whether ``if`` takes its branch."""
    if kind_of(value) == "f" and value.size == 1 and not math.isnan(value.item()):
        return value.item() != 0
    logicals = as_logicals(value)
    return logicals.item() if logicals.size == 1 else logicals.size > 0 and bool(logicals.all())


def size_text(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))
