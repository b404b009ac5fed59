"""Reading, assigning and deleting by subscripts in parentheses."""

import math
from collections.abc import Sequence

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import check_shape, check_size
from econblocks.dynare.matlab.values import (
    COLON,
    EMPTY,
    Struct,
    Value,
    as_logicals,
    as_numbers,
    as_reals,
    cell_of,
    class_of,
    field_names,
    filled_cell,
    flat,
    is_vector,
    kind_of,
    size_text,
    struct_elements,
    struct_from,
    tidy,
)

_LARGEST_SUBSCRIPT = 2.0**53


def is_colon(subscript: Value) -> bool:
    return subscript is COLON or (kind_of(subscript) == "U" and subscript.size == 1 and subscript.item() == ":")


def folded(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """A shape as so many subscripts see it: the last one runs over all dimensions that remain."""
    if count >= len(shape):
        return shape + (1,) * (count - len(shape))
    return (*shape[: count - 1], math.prod(shape[count - 1 :]))


def positions(subscript: Value, length: int) -> np.ndarray:
    """What a subscript selects along a dimension, counted from zero."""
    if is_colon(subscript):
        return np.arange(length)
    if kind_of(subscript) == "b":
        return np.flatnonzero(flat(subscript))
    numbers = flat(as_reals(subscript))
    if not ((numbers >= 1) & (numbers == np.floor(numbers)) & np.isfinite(numbers)).all():
        raise MatlabError("A subscript must be a positive whole number or a logical.")
    return np.minimum(numbers, _LARGEST_SUBSCRIPT).astype(np.int64) - 1


def _within(subscript: Value, length: int) -> np.ndarray:
    selected = positions(subscript, length)
    if selected.size and selected.max() >= length:
        raise MatlabError(f"The subscript {selected.max() + 1} is beyond the length {length}.")
    return selected


def single_element(array: np.ndarray, subscripts: Sequence[Value]) -> tuple[int, int] | None:
    """The row and column, in the common case of plain numbers that select one element of a matrix."""
    if array.ndim != 2 or not 1 <= len(subscripts) <= 2:
        return None
    found = []
    for subscript in subscripts:
        if type(subscript) is not np.ndarray or subscript.size != 1 or subscript.dtype.kind != "f":
            return None
        number = subscript.item()
        if not number.is_integer() or not 1 <= number <= array.size:
            return None
        found.append(int(number) - 1)
    rows, columns = array.shape
    if len(found) == 1:
        return found[0] % rows, found[0] // rows
    return (found[0], found[1]) if found[0] < rows and found[1] < columns else None


def select(value: Value, subscripts: Sequence[Value]) -> Value:
    """``value(subscripts)``."""
    if not subscripts:
        return value
    if kind_of(value) == "S":
        return struct_from(field_names(value), select(struct_elements(value), subscripts))
    if element := single_element(value, subscripts):
        row, column = element
        return tidy(value[row : row + 1, column : column + 1].copy())
    if len(subscripts) == 1:
        return tidy(_select_linear(value, subscripts[0]))
    check_shape([1] * len(subscripts))
    shape = folded(value.shape, len(subscripts))
    selected = [_within(subscript, length) for subscript, length in zip(subscripts, shape, strict=True)]
    check_shape(map(len, selected))
    return tidy(value.reshape(shape, order="F")[np.ix_(*selected)])


def _select_linear(array: np.ndarray, subscript: Value) -> np.ndarray:
    if is_colon(subscript):
        return flat(array)[:, np.newaxis]
    # The transpose's flat iterator runs in MATLAB's order, and copies only what is selected.
    elements = array.T.flat[_within(subscript, array.size)]
    shape = subscript.shape
    if subscript.dtype.kind == "b":
        if shape in ((0, 0), (1, 1)):
            shape = (elements.size, elements.size)
        else:
            shape = (1, elements.size) if subscript.shape == (1, subscript.size) else (elements.size, 1)
    if is_vector(array) and array.size != 1 and len(shape) == 2 and 1 in shape:
        shape = (1, elements.size) if array.shape[0] == 1 else (elements.size, 1)
    return elements.reshape(shape, order="F")


def with_fields(value: Value, names: Sequence[str]) -> np.ndarray:
    """The elements of a struct array, each with all these fields."""
    elements = struct_elements(value)
    if set(names) <= set(field_names(value)):
        return elements
    check_size(elements.size * len(names) * 10)
    blank = dict.fromkeys(names, EMPTY)
    return cell_of((Struct(blank | element.fields, element.partial) for element in flat(elements)), elements.shape)


def assign(base: Value, subscripts: Sequence[Value], value: Value, adds_fields: bool = False) -> Value:
    """What ``base(subscripts) = value`` makes of the base."""
    base_kind, kind = kind_of(base), kind_of(value)
    is_blank = base_kind not in "SHO" and base.size == 0
    if not subscripts:
        raise MatlabError("An assignment needs a subscript.")
    if base_kind == "O":
        return _put(base, subscripts, value if kind == "O" else cell_of([value]), EMPTY)
    if kind == "S" and (base_kind == "S" or is_blank):
        old_names = field_names(value if is_blank else base)
        if not adds_fields and set(old_names) != set(field_names(value)):
            raise MatlabError("The structs have different fields.")
        names = list(dict.fromkeys(old_names + field_names(value)))
        elements = np.empty(base.shape, object) if is_blank else with_fields(base, names)
        blank = Struct(dict.fromkeys(names, EMPTY))
        return struct_from(names, _put(elements, subscripts, with_fields(value, names), blank))
    if kind == "H":
        raise Unsupported("A function handle cannot be put in an array. Use a cell.")
    if is_blank and kind != "S" and (base.shape == (0, 0) or kind == "O"):
        return _put(np.empty(base.shape, value.dtype), subscripts, value, EMPTY)
    if kind in "SO" or base_kind in "SH":
        raise MatlabError(f"A {class_of(value)} cannot be put in an array of class {class_of(base)}.")
    if base_kind == "b" and kind != "b":
        value = as_logicals(value)
    elif base_kind != kind:
        if base_kind == "U":
            raise Unsupported("Numbers assigned into text are not supported. Use char.")
        base, value = as_numbers(base), as_numbers(value)
        base = base.astype(np.result_type(base, value), copy=False)
    return _put(base, subscripts, value, EMPTY)


def _put(base: np.ndarray, subscripts: Sequence[Value], value: np.ndarray, blank: Value) -> np.ndarray:
    if value.size == 1 and (element := single_element(base, subscripts)):
        result = base.copy(order="K")
        result[element] = value[0, 0]
        return tidy(result)
    if len(subscripts) == 1:
        return _put_linear(base, subscripts[0], value, blank)
    check_shape([1] * len(subscripts))
    shape = folded(base.shape, len(subscripts))
    lengths = _colon_lengths(subscripts, value) if base.shape == (0, 0) else shape
    selected = [positions(subscript, length) for subscript, length in zip(subscripts, lengths, strict=True)]
    counts = [len(each) for each in selected]
    check_shape(counts)
    if value.size != 1 and [n for n in counts if n != 1] != [n for n in value.shape if n != 1]:
        if value.size == 0 and 0 in counts:
            return base
        raise MatlabError(f"A {size_text(value.shape)} array does not fit into {size_text(counts)} places.")
    grown = tuple(max(length, int(each.max(initial=-1)) + 1) for length, each in zip(shape, selected, strict=True))
    if grown != shape and len(shape) < base.ndim:
        raise MatlabError("The array cannot grow along a dimension that stands for several.")
    result = _grown(base.reshape(shape, order="F"), grown, blank)
    result[np.ix_(*selected)] = value.reshape(counts if value.size != 1 else [1] * len(counts), order="F")
    return tidy(result.reshape(base.shape, order="F") if grown == shape else result)


def _colon_lengths(subscripts: Sequence[Value], value: np.ndarray) -> tuple[int, ...]:
    """In an array that has no size yet, colons take their lengths from the value."""
    is_open = [is_colon(each) or len(positions(each, 0)) != 1 for each in subscripts]
    available = [length for length in value.shape if length != 1 or sum(is_open) >= value.ndim]
    return tuple(available.pop(0) if takes_one and available else 1 for takes_one in is_open)


def _put_linear(base: np.ndarray, subscript: Value, value: np.ndarray, blank: Value) -> np.ndarray:
    selected = positions(subscript, base.size)
    if value.size not in (1, selected.size):
        raise MatlabError(f"{value.size} values do not fit into {selected.size} places.")
    needed = int(selected.max(initial=-1)) + 1
    shape = base.shape
    if needed > base.size:
        if base.ndim > 2 or min(shape) > 1:
            raise MatlabError("A matrix cannot grow by a single subscript.")
        shape = (needed, 1) if shape[1] == 1 and shape[0] > 1 else (1, needed)
        base = base.reshape((base.size, 1) if shape[1] == 1 else (1, base.size))
    result = flat(_grown(base, shape, blank))
    result[selected] = flat(value)
    return tidy(result.reshape(shape, order="F"))


def _grown(array: np.ndarray, shape: tuple[int, ...], blank: Value) -> np.ndarray:
    """A copy, padded to a shape."""
    check_shape(shape)
    result = filled_cell(shape, blank) if array.dtype.kind == "O" else np.zeros(shape, array.dtype, order="F")
    result[tuple(map(slice, array.shape))] = array
    return result


def delete(base: Value, subscripts: Sequence[Value]) -> Value:
    """What ``base(subscripts) = []`` makes of the base."""
    if kind_of(base) == "S":
        return struct_from(field_names(base), delete(struct_elements(base), subscripts))
    if kind_of(base) == "H" or not subscripts:
        raise MatlabError("Nothing can be deleted here.")
    if len(subscripts) == 1:
        if is_colon(subscripts[0]):
            return np.empty((0, 0), base.dtype)
        selected = _within(subscripts[0], base.size)
        kept = np.delete(flat(base), selected)
        is_column = base.ndim == 2 and base.shape[1] == 1 and base.size > 1
        return tidy(kept.reshape((kept.size, 1) if is_column else (1, kept.size))) if selected.size else base
    check_shape([1] * len(subscripts))
    shape = folded(base.shape, len(subscripts))
    chosen = [np.unique(_within(subscript, length)) for subscript, length in zip(subscripts, shape, strict=True)]
    partial = [axis for axis, length in enumerate(shape) if len(chosen[axis]) != length]
    if len(partial) > 1:
        if not all(map(len, chosen)):
            return base
        raise MatlabError("Only whole rows or columns can be deleted.")
    written = [axis for axis, subscript in enumerate(subscripts) if not is_colon(subscript)]
    axis = (partial or written or [0])[0]
    return tidy(np.delete(base.reshape(shape, order="F"), chosen[axis], axis))
