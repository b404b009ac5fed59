"""Joining values, and the common type of values that share an array."""

from collections.abc import Sequence

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import check_shape, check_size
from econblocks.dynare.matlab.values import (
    EMPTY,
    Value,
    as_characters,
    cell_of,
    field_names,
    kind_of,
    shape_of,
    size_text,
    struct_elements,
    struct_from,
    tidy,
)


def concatenate(values: Sequence[Value], axis: int) -> Value:
    """Values one above the other (axis 0), side by side (axis 1), or along a further dimension."""
    kinds = {kind_of(value) for value in values}
    if len(values) <= 1:
        return values[0] if values else EMPTY
    if "O" in kinds:
        cells = [_as_cell(value) for value in values if kind_of(value) == "O" or 0 not in shape_of(value)]
        return _joined(cells, axis)
    if "H" in kinds:
        raise MatlabError("Function handles cannot be joined into an array. Use a cell.")
    if "S" in kinds:
        return _structs([value for value in values if kind_of(value) == "S" or value.size], axis)
    if "U" in kinds and len(kinds) > 1:
        values = [as_characters(value) for value in values]
    return _joined(values, axis)


def _as_cell(value: Value) -> np.ndarray:
    return value if kind_of(value) == "O" else cell_of([value])


def _structs(values: Sequence[Value], axis: int) -> Value:
    if any(kind_of(value) != "S" or set(field_names(value)) != set(field_names(values[0])) for value in values):
        raise MatlabError("Structs can only be joined to structs with the same fields.")
    if any(getattr(value, "partial", False) for value in values):
        raise Unsupported("Not all fields of this struct are known.")
    return struct_from(field_names(values[0]), _joined([struct_elements(value) for value in values], axis))


def _joined(arrays: Sequence[np.ndarray], axis: int) -> np.ndarray:
    check_size(sum(array.size for array in arrays))
    # The common case, as in the text that is built for eval.
    if axis == 1 and all(array.shape == (1, array.size or 1) and array.dtype == arrays[0].dtype for array in arrays):
        return tidy(np.concatenate(arrays, 1))
    rank = max(axis + 1, *(array.ndim for array in arrays))
    check_shape([1] * min(rank, 100))
    dtype = np.result_type(*{array.dtype for array in arrays})
    # Empty arrays need not fit.
    for left_out in ([(0, 0)], [(0, 0), (1, 0), (0, 1)]):
        kept = [array for array in arrays if array.shape not in left_out]
        kept = [array.reshape(array.shape + (1,) * (rank - array.ndim)) for array in kept]
        if not kept:
            return np.empty((0, 0), dtype)
        if len({array.shape[:axis] + array.shape[axis + 1 :] for array in kept}) == 1:
            return tidy(np.concatenate(kept, axis, dtype=dtype))
    sizes = dict.fromkeys(size_text(array.shape) for array in arrays)
    raise MatlabError(f"Arrays of the sizes {', '.join(list(sizes)[:5])} cannot be joined.")
