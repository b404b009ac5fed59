"""Sizes and types of arrays, and making and rearranging them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab import indexing
from econblocks.dynare.matlab.concatenation import concatenate
from econblocks.dynare.matlab.failures import MatlabError
from econblocks.dynare.matlab.library.registry import along, builtin, enter_table, option, row, shape_from
from econblocks.dynare.matlab.limits import check_shape, check_size
from econblocks.dynare.matlab.values import (
    EMPTY,
    Value,
    as_float,
    as_integer,
    as_numbers,
    as_reals,
    as_text,
    class_of,
    field_names,
    filled_cell,
    flat,
    is_vector,
    kind_of,
    shape_of,
    struct_elements,
    struct_from,
    tidy,
)

_OF_SHAPE = {
    "numel": math.prod,
    "ndims": len,
    "length": lambda shape: max(shape) if all(shape) else 0,
    "rows": lambda shape: shape[0],
    "columns": lambda shape: shape[1],
    "isempty": lambda shape: 0 in shape,
    "isscalar": lambda shape: shape == (1, 1),
    "isvector": lambda shape: len(shape) == 2 and 1 in shape,
    "isrow": lambda shape: len(shape) == 2 and shape[0] == 1,
    "iscolumn": lambda shape: len(shape) == 2 and shape[1] == 1,
    "ismatrix": lambda shape: len(shape) == 2,
}
enter_table(_OF_SHAPE, lambda function: lambda x: function(shape_of(x)), holds=True)

_KINDS = {
    "isnumeric isfloat": "fc",
    "isreal": "fbU",
    "islogical": "b",
    "ischar isstr": "U",
    "iscell": "O",
    "isstruct": "S",
    "isinteger isobject": "",
}
enter_table(_KINDS, lambda kinds: lambda x: kind_of(x) in kinds, holds=True)
builtin("class", holds=True)(class_of)


@builtin("isa", holds=True)
def is_of_class(x: Value, name: Value) -> bool:
    return class_of(x) == {"numeric": "double", "float": "double"}.get(as_text(name), as_text(name))


@builtin("size", holds=True)
def size(x: Value, dimension: Value = None, *, nargout: int) -> Any:
    shape = shape_of(x)
    if dimension is None:
        return indexing.folded(shape, nargout) if nargout > 1 else row(shape)
    return row([shape[axis] if axis < len(shape) else 1 for axis in indexing.positions(dimension, 0)[:100]])


def _rearranging(function: Callable[..., np.ndarray]) -> Callable[..., Value]:
    """A function that only moves elements serves struct arrays too."""

    def rearrange(x: Value, *arguments: Value) -> Value:
        if kind_of(x) == "S":
            return struct_from(field_names(x), tidy(function(struct_elements(x), *arguments)))
        return function(x, *arguments)

    return rearrange


def _reshape(x: np.ndarray, *sizes: Value) -> np.ndarray:
    shape = [int(length) for size in sizes for length in (flat(as_reals(size))[:100] if size.size else [-1])]
    known_part = math.prod(length for length in shape if length != -1)
    shape = [x.size // max(known_part, 1) if length == -1 else length for length in shape]
    if math.prod(shape) != x.size or len(shape) < 2 or any((size % 1).any() or (size < 0).any() for size in sizes):
        raise MatlabError("reshape must keep the number of elements.")
    check_shape(shape)
    return x.reshape(shape, order="F")


def _repmat(x: np.ndarray, *counts: Value) -> np.ndarray:
    repeats = shape_from(counts)
    rank = max(x.ndim, len(repeats))
    shape, repeats = indexing.folded(x.shape, rank), indexing.folded(repeats, rank)
    check_shape(length * count for length, count in zip(shape, repeats, strict=True))
    return np.tile(x.reshape(shape), repeats)


def _permute(x: np.ndarray, order: Value, inverse: bool = False) -> np.ndarray:
    axes = indexing.positions(order, 0)
    check_shape([1] * len(axes))
    padded = x.reshape(x.shape + (1,) * (len(axes) - x.ndim))
    return padded.transpose(np.argsort(axes) if inverse else axes)


def _circshift(x: np.ndarray, shift: Value, dimension: Value = None) -> np.ndarray:
    if shift.size > 1 and dimension is None:
        return np.roll(x, flat(shift).astype(int), tuple(range(shift.size)))
    x, axis = along(x, dimension)
    return np.roll(x, as_integer(shift), axis)


def _triangle(function: Any) -> Callable[..., np.ndarray]:
    return lambda x, k=None: function(x.reshape(x.shape[:2]), 0 if k is None else as_integer(k))


_REARRANGEMENTS: dict[str, Any] = {
    "reshape": _reshape,
    "repmat": _repmat,
    "permute": lambda x, order: _permute(x, order),
    "ipermute": lambda x, order: _permute(x, order, inverse=True),
    "circshift": _circshift,
    "squeeze": lambda x: x if x.ndim == 2 else x.reshape(([n for n in x.shape if n != 1] + [1, 1])[: x.ndim]),
    "vec": lambda x: flat(x)[:, np.newaxis],
    "fliplr": lambda x: x[:, ::-1],
    "flipud": lambda x: x[::-1],
    "flip flipdim": lambda x, dimension=None: np.flip(*along(x, dimension)),
    "full sparse": lambda x: x,
    "tril": _triangle(np.tril),
    "triu": _triangle(np.triu),
}
enter_table(_REARRANGEMENTS, _rearranging)

_JOINS = {
    "horzcat": lambda *values: concatenate(values, 1),
    "vertcat": lambda *values: concatenate(values, 0),
    "cat": lambda dimension, *values: concatenate(values, along(EMPTY, dimension)[1]),
    "cell": lambda *sizes: filled_cell(shape_from(sizes) if sizes else (0, 0), EMPTY),
    "eye speye": lambda *sizes: _identity(*shape_from(sizes)),
}
enter_table(_JOINS)


def _identity(rows: int, columns: int) -> np.ndarray:
    return np.eye(rows, columns)


@builtin("diag")
def diagonal(x: Value, k: Value = None) -> Value:
    offset = 0 if k is None else as_integer(k)
    if not is_vector(x):
        return np.diag(as_numbers(x), offset) if x.size else EMPTY
    check_size((x.size + abs(offset)) ** 2)
    return np.diag(flat(as_numbers(x)), offset)


@builtin("linspace")
def linspace(start: Value, stop: Value, count: Value = None) -> Value:
    length = 100 if count is None else max(math.floor(as_float(count)), 0)
    check_size(length)
    return row(np.linspace(as_float(start), as_float(stop), length)) if length != 1 else stop


@builtin("logspace")
def logspace(start: Value, stop: Value, count: Value = None) -> Value:
    if as_float(stop) == math.pi:
        raise ValueError("MATLAB ends at pi itself")
    return 10 ** linspace(start, stop, np.array([[50.0]]) if count is None else count)


def _grid(x: Value, y: Value = None) -> tuple[np.ndarray, ...]:
    y = x if y is None else y
    check_shape((x.size, y.size))
    return tuple(np.meshgrid(flat(x), flat(y), indexing="ij"))


enter_table({"ndgrid": lambda x, y: _grid(x, y), "meshgrid": lambda *sides: tuple(part.T for part in _grid(*sides))})


@builtin("find")
def find(x: Value, count: Value = None, side: Value = None, *, nargout: int) -> Any:
    found = np.flatnonzero(flat(as_numbers(x)))
    if count is not None:
        is_last = side is not None and option(side, "first", "last") == "last"
        found = found[-as_integer(count) :] if is_last else found[: as_integer(count)]
    shape = (1, found.size) if x.shape == (1, x.size) else (found.size, 1)
    if x.shape in ((0, 0), (1, 1)):
        shape = (found.size, found.size)
    height = max(x.shape[0], 1)
    outputs = (found % height + 1, found // height + 1, flat(x)[found]) if nargout > 1 else (found + 1,)
    return tuple(output.reshape(shape) for output in outputs)


@builtin("sub2ind")
def linear_index(sizes: Value, *subscripts: Value) -> Value:
    shape = indexing.folded(shape_from([sizes]), len(subscripts))
    selected = tuple(indexing.positions(subscript, 0) for subscript in subscripts)
    found: Any = np.ravel_multi_index(selected, shape, order="F")
    return found.reshape(subscripts[0].shape, order="F") + 1


@builtin("ind2sub")
def subscripts_of(sizes: Value, index: Value, *, nargout: int) -> tuple[Value, ...]:
    shape = indexing.folded(shape_from([sizes]), max(nargout, 1))
    check_size(index.size * len(shape))
    parts = np.unravel_index(indexing.positions(index, 0), shape, order="F")
    return tuple(part.reshape(index.shape, order="F") + 1 for part in parts)
