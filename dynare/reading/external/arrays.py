"""MATLAB arrays whose elements depend on the model's symbols."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, OverLimit, Unsupported
from econblocks.dynare.matlab.operators import aligned
from econblocks.dynare.matlab.values import (
    Handle,
    Struct,
    StructArray,
    Value,
    as_numbers,
    kind_of,
    size_text,
    tidy,
)
from econblocks.dynare.reading.external.algebra import Term, are_numbers, minus, over, plus, raised, times

MAX_ELEMENTS = 10_000

_ELEMENTWISE = {"+": plus, "-": minus, ".*": times, "./": over, ".\\": lambda a, b: over(b, a), ".^": raised}


@dataclass(frozen=True, eq=False)
class Formulas:
    """An object array of terms, of which at least one is no number."""

    terms: np.ndarray


def terms_of(value: Value) -> np.ndarray:
    if isinstance(value, Formulas):
        return value.terms
    numbers = as_numbers(value)
    if numbers.dtype.kind == "c":
        raise Unsupported("A formula cannot hold a complex number.")
    _check_size(numbers.size)
    return numbers.astype(object)


def from_terms(terms: np.ndarray) -> Value:
    terms = tidy(terms)
    return terms.astype(float) if are_numbers(*terms.flat) else Formulas(terms)


def scalar(term: Term) -> Value:
    return from_terms(np.full((1, 1), term, object))


def _check_size(count: int) -> None:
    if count > MAX_ELEMENTS:
        raise OverLimit(f"An operation on formulas passes the limit of {MAX_ELEMENTS:,} elements.")


def any_formulas(values: Iterable[Value]) -> bool:
    return any(isinstance(value, Formulas) for value in values)


def holds_formulas(values: Iterable[Value]) -> bool:
    """Whether there are formulas among the values, or in their cells, fields and anonymous functions."""
    pending = list(values)
    seen = set()
    while pending:
        value = pending.pop()
        if isinstance(value, Formulas):
            return True
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, Struct):
            pending += value.fields.values()
        elif isinstance(value, Handle):
            pending += value.captured.values()
        elif isinstance(value, StructArray):
            pending += list(value.elements.flat)
        elif isinstance(value, np.ndarray) and kind_of(value) == "O":
            pending += list(value.flat)
    return False


def stand_in(value: Value) -> Value:
    """Formulas as real numbers of the same shape, for questions that their values have no part in."""
    return np.ones(value.terms.shape) if isinstance(value, Formulas) else value


def elementwise(function: Callable[..., Term], *values: Value) -> Value:
    arrays = np.broadcast_arrays(*aligned(*map(terms_of, values)))
    _check_size(arrays[0].size)
    result = np.empty(arrays[0].shape, object)
    for index in np.ndindex(result.shape):
        result[index] = function(*(array[index] for array in arrays))
    return from_terms(result)


def rearranged(move: Callable[..., Value], *values: Value) -> Value:
    """Apply a function that only moves elements about, and fills gaps with zeros, by giving it their serial numbers."""
    table: list[Term] = [0.0]
    numbered = []
    for terms in map(terms_of, values):
        numbered.append(len(table) + np.arange(terms.size, dtype=float).reshape(terms.shape))
        table += list(terms.flat)
    moved = as_numbers(move(*numbered))
    _check_size(moved.size)
    return from_terms(np.array(table, object)[moved.astype(int)])


def reduced(function: Callable[[Term, Term], Term], value: Value, axis: int | None = None) -> Value:
    """Combine the elements along an axis, by default the first that is longer than one."""
    terms = terms_of(value)
    if axis is None:
        axis = next((axis for axis, length in enumerate(terms.shape) if length > 1), 0)
    if axis >= terms.ndim:
        return value
    slices = [from_terms(part) for part in np.split(terms, terms.shape[axis], axis)]
    return functools.reduce(functools.partial(elementwise, function), slices)


def arithmetic(operator: str, left: Value, right: Value) -> Value:
    first, second = terms_of(left), terms_of(right)
    is_scaling = {
        "*": 1 in (first.size, second.size),
        "/": second.size == 1,
        "\\": first.size == 1,
        "^": first.size == 1 == second.size,
    }
    if is_scaling.get(operator):
        operator = f".{operator}"
    if operator in _ELEMENTWISE:
        return elementwise(_ELEMENTWISE[operator], left, right)
    if operator != "*":
        raise Unsupported(f"The operator {operator} has no formula for matrices.")
    if first.ndim > 2 or second.ndim > 2 or first.shape[1] != second.shape[0]:
        raise MatlabError(f"A {size_text(first.shape)} matrix cannot multiply a {size_text(second.shape)} one.")
    _check_size(first.size * second.shape[1])
    result = np.empty((first.shape[0], second.shape[1]), object)
    for row, column in np.ndindex(result.shape):
        result[row, column] = functools.reduce(plus, map(times, first[row], second[:, column]))
    return from_terms(result)
