"""Structs, cells, and functions applied to each element."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from econblocks.dynare.matlab import indexing
from econblocks.dynare.matlab.concatenation import concatenate
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import builtin
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import (
    EMPTY,
    Struct,
    StructArray,
    Value,
    as_integer,
    as_numbers,
    as_text,
    as_texts,
    cell_of,
    characters,
    field_names,
    flat,
    is_cell,
    is_text,
    is_true,
    kind_of,
    known,
    shape_of,
    struct_elements,
    struct_from,
    to_value,
)


def _all_fields(x: Value) -> tuple[str, ...]:
    if kind_of(x) != "S":
        raise MatlabError("A struct is needed.")
    if isinstance(x, Struct) and x.partial:
        raise Unsupported("Not all fields of this struct are available here.")
    return field_names(x)


@builtin("struct", holds=True)
def struct(*pairs: Value, run: Runtime) -> Value:
    if len(pairs) == 1 and kind_of(pairs[0]) == "f" and pairs[0].size == 0:
        return StructArray((), cell_of([], (0, 0)))
    given = dict(zip(map(as_text, pairs[::2]), pairs[1::2], strict=True))
    cells = {name: flat(value) for name, value in given.items() if isinstance(value, np.ndarray) and is_cell(value)}
    (shape,) = {given[name].shape for name in cells} - {(1, 1)} or {(1, 1)}
    run.budget.spend(math.prod(shape) * (1 + len(given)))
    elements = [
        Struct(given | {name: cell[position % cell.size] for name, cell in cells.items()})
        for position in range(math.prod(shape))
    ]
    return struct_from(given, cell_of(elements, shape))


@builtin("fieldnames")
def fieldnames(x: Value) -> Value:
    return cell_of(map(characters, _all_fields(x)))


@builtin("isfield")
def isfield(x: Value, name: Value) -> Any:
    if is_cell(name):
        return np.array([isfield(x, item) for item in flat(name)], bool).reshape(name.shape, order="F")
    if kind_of(x) != "S" or not is_text(name):
        return False
    text = as_text(name)
    if isinstance(x, Struct) and x.partial and text not in x.fields:
        raise Unsupported(f"It is not known here whether there is a field {text}.")
    if isinstance(x, Struct) and text in x.fields:
        # An Unknown may stand for an assignment that never happened.
        known(x.fields[text])
    return text in field_names(x)


@builtin("rmfield")
def rmfield(x: Value, names: Value, *, run: Runtime) -> Value:
    removed = set(as_texts(names))
    if not removed <= set(field_names(x)) and not removed <= set(_all_fields(x)):
        raise MatlabError("The struct has no such field.")
    kept = [name for name in field_names(x) if name not in removed]
    elements = struct_elements(x)
    run.budget.spend(elements.size * len(kept))
    smaller = [Struct({name: each.fields[name] for name in kept}, each.partial) for each in flat(elements)]
    return struct_from(kept, cell_of(smaller, elements.shape))


@builtin("getfield")
def getfield(x: Value, *names: Value) -> Value:
    for name in names:
        x = known(x).fields[as_text(name)]
    return x


@builtin("setfield", holds=True)
def setfield(x: Value, name: Value, value: Value, *, run: Runtime) -> Value:
    run.budget.spend(len(known(x).fields) / 20)
    return Struct({**x.fields, as_text(name): value}, x.partial)


@builtin("struct2cell")
def struct2cell(x: Value) -> Value:
    return cell_of(x.fields[name] for name in _all_fields(x))


@builtin("cell2struct")
def cell2struct(x: Value, names: Value, dimension: Value = None) -> Value:
    records = {1: x.T, 2: x}[1 if dimension is None else as_integer(dimension)]
    fields = as_texts(names)
    if not is_cell(x) or x.ndim > 2 or records.shape[1] != len(fields):
        raise MatlabError("cell2struct needs a cell with one entry for each name.")
    return struct_from(fields, cell_of(Struct(dict(zip(fields, record, strict=True))) for record in records))


def _elements(x: Value, run: Runtime) -> list[Value]:
    run.budget.spend(3 * math.prod(shape_of(x)))
    if kind_of(x) == "S":
        return list(flat(struct_elements(x)))
    return [indexing.select(x, [np.array([[position + 1.0]])]) for position in range(x.size)]


@builtin("num2cell")
def num2cell(x: Value, *, run: Runtime) -> Value:
    return cell_of(_elements(x, run), shape_of(x))


@builtin("cell2mat")
def cell2mat(x: Value, *, run: Runtime) -> Value:
    if not is_cell(x) or x.ndim > 2:
        raise Unsupported("cell2mat is supported for a cell of two dimensions only.")
    lines = []
    for line in x:
        lines.append(concatenate(list(line), 1))
        run.budget.charge(lines[-1])
    return concatenate(lines, 0)


@builtin("deal", holds=True)
def deal(*values: Value, nargout: int) -> tuple[Value, ...]:
    if len(values) not in (1, max(nargout, 1)):
        raise MatlabError("deal needs as many outputs as arguments.")
    return values * max(nargout, 1) if len(values) == 1 else values


def _mapped(function: Value, arguments: Sequence[Value], of_cells: bool, run: Runtime, nargout: int) -> tuple:
    is_uniform = True
    while len(arguments) > 2 and is_text(arguments[-2]):
        name = as_text(arguments[-2]).lower()
        if len(name) < 2 or not "uniformoutput".startswith(name):
            raise Unsupported(f"The option {name!r} is not supported here.")
        is_uniform = is_true(arguments[-1])
        arguments = arguments[:-2]
    shape = shape_of(arguments[0])
    if any(shape_of(each) != shape or (of_cells and not is_cell(each)) for each in arguments):
        raise MatlabError("The arguments must be of one size, and for cellfun must be cells.")
    columns = [flat(each) if of_cells else _elements(each, run) for each in arguments]
    results = [run.apply(function, list(items), nargout) for items in zip(*columns, strict=True)]
    count = min(map(len, results), default=max(nargout, 1))
    outputs = []
    for number in range(count):
        items = [result[number] for result in results]
        if not is_uniform:
            outputs.append(cell_of(items, shape))
        elif any(shape_of(item) != (1, 1) or kind_of(item) not in "fcbU" for item in items):
            raise Unsupported("Each result must be one number, unless UniformOutput is false.")
        else:
            outputs.append((concatenate(items, 0) if items else EMPTY).reshape(shape, order="F"))
    return tuple(outputs)


@builtin("cellfun", acts=True)
def cellfun(function: Value, *arguments: Value, run: Runtime, nargout: int) -> tuple:
    return _mapped(function, arguments, True, run, nargout)


@builtin("arrayfun", acts=True)
def arrayfun(function: Value, *arguments: Value, run: Runtime, nargout: int) -> tuple:
    return _mapped(function, arguments, False, run, nargout)


@builtin("structfun")
def structfun(function: Value, x: Value, *options: Value, run: Runtime) -> Value:
    (results,) = _mapped(function, [struct2cell(x), *options], True, run, 1)
    return cell2struct(results, to_value(list(x.fields))) if is_cell(results) else results


def _equal(x: Value, y: Value, nan_is_equal: bool, run: Runtime) -> bool:
    pending = [(x, y)]
    while pending:
        x, y = pending.pop()
        kinds = {kind_of(x), kind_of(y)}
        run.budget.spend(5 + math.prod(shape_of(x)) / (1 if kinds & {"O", "S"} else 50))
        if "H" in kinds:
            raise Unsupported("Function handles cannot be compared here.")
        if shape_of(x) != shape_of(y) or (len(kinds) > 1 and kinds & {"O", "S"}):
            return False
        if "S" in kinds and set(_all_fields(x)) != set(_all_fields(y)):
            return False
        if isinstance(x, Struct):
            run.budget.spend(len(x.fields))
            pending += [(item, y.fields[name]) for name, item in x.fields.items()]
        elif isinstance(x, StructArray):
            pending.append((x.elements, y.elements))
        elif "O" in kinds:
            pending += zip(x.flat, y.flat, strict=True)
        elif not np.array_equal(as_numbers(x), as_numbers(y), equal_nan=nan_is_equal):
            return False
    return True


@builtin("isequal")
def isequal(x: Value, *others: Value, run: Runtime) -> bool:
    return all(_equal(x, other, False, run) for other in others)


@builtin("isequaln")
def isequaln(x: Value, *others: Value, run: Runtime) -> bool:
    return all(_equal(x, other, True, run) for other in others)
