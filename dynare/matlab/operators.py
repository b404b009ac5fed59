"""Arithmetic, comparisons, logic and ranges."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.limits import Budget, check_shape, check_size
from econblocks.dynare.matlab.values import (
    Unknown,
    Value,
    as_characters,
    as_logicals,
    as_numbers,
    as_reals,
    field_names,
    is_text,
    kind_of,
    size_text,
    struct_elements,
    struct_from,
    tidy,
)

_FLOAT = np.dtype(float)
# Multiplications in a product or a factorisation that count as one step.
_FLOPS_PER_STEP = 5000


def aligned(*arrays: np.ndarray) -> list[np.ndarray]:
    """Arrays that NumPy will broadcast as MATLAB does, which adds dimensions at the end."""
    if len({array.shape for array in arrays}) == 1:
        return list(arrays)
    rank = max(array.ndim for array in arrays)
    padded = [array.reshape(array.shape + (1,) * (rank - array.ndim)) for array in arrays]
    shape = []
    for lengths in zip(*(array.shape for array in padded), strict=True):
        others = set(lengths) - {1}
        if len(others) > 1:
            raise MatlabError(f"The sizes {' and '.join(size_text(array.shape) for array in arrays)} do not agree.")
        shape.append(others.pop() if others else 1)
    check_shape(shape)
    return padded


def power(base: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    """Element by element, and complex for a fractional power of a negative number."""
    result = np.power(base, exponent)
    if result.dtype.kind == "c":
        return result
    is_complex = (base < 0) & (exponent != np.floor(exponent)) & np.isfinite(exponent)
    return np.where(is_complex, np.power(base + 0j, exponent), result) if is_complex.any() else result


def _scalar_power(base: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return np.power(base, exponent) if base.item() >= 0 else tidy(power(base, exponent))


_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".\\": lambda left, right: right / left,
    ".^": power,
    "==": np.equal,
    "~=": np.not_equal,
    **_ORDERINGS,
}
_ON_SCALARS: dict[str, Any] = {
    **_ELEMENTWISE,
    "*": np.multiply,
    "/": np.divide,
    "^": _scalar_power,
    ".^": _scalar_power,
}


def binary(operator: str, left: Value, right: Value, budget: Budget) -> Value:
    if type(left) is np.ndarray is type(right):
        is_plain = left.dtype is _FLOAT is right.dtype and left.size == 1 == right.size
        if is_plain and operator in _ON_SCALARS:
            return _ON_SCALARS[operator](left, right)
    elif type(left) is Unknown:
        return left
    elif type(right) is Unknown:
        return right
    budget.spend(5)
    result = tidy(_on_arrays(operator, as_numbers(left), as_numbers(right), budget))
    budget.charge(result)
    return result


def _on_arrays(operator: str, left: np.ndarray, right: np.ndarray, budget: Budget) -> np.ndarray:
    if operator in ("&", "|"):
        left, right = aligned(as_logicals(left), as_logicals(right))
        return left & right if operator == "&" else left | right
    is_scaling = {"*": 1 in (left.size, right.size), "/": right.size == 1, "\\": left.size == 1}
    if is_scaling.get(operator) or (operator == "^" and left.size == 1 == right.size):
        operator = "." + operator
    if operator in _ORDERINGS:
        left, right = left.real, right.real
    if operator in _ELEMENTWISE:
        return _ELEMENTWISE[operator](*aligned(left, right))
    if left.ndim > 2 or right.ndim > 2:
        raise MatlabError(f"The operator {operator} needs matrices.")
    if operator == "^":
        return _matrix_power(left, right, budget)
    if operator == "\\":
        return solve(left, right, budget)
    if operator == "/":
        return solve(right.T, left.T, budget).T
    if left.shape[1] != right.shape[0]:
        raise MatlabError(f"A {size_text(left.shape)} matrix cannot multiply a {size_text(right.shape)} one.")
    check_size(left.shape[0] * right.shape[1])
    budget.spend(left.size * right.shape[1] / _FLOPS_PER_STEP + (left.size + right.size) / 500)
    return left @ right


def charge_factorisation(matrix: np.ndarray, budget: Budget, passes: float = 1) -> None:
    budget.spend(20 + passes * matrix.size * min(matrix.shape) / _FLOPS_PER_STEP)


def solve(matrix: np.ndarray, right: np.ndarray, budget: Budget) -> np.ndarray:
    """``matrix \\ right``. Where many solutions fit, MATLAB's choice is not Octave's, and none is given."""
    from scipy import linalg

    rows, columns = matrix.shape
    if rows != right.shape[0]:
        raise MatlabError(f"A {size_text(matrix.shape)} system cannot have a {size_text(right.shape)} right side.")
    check_size(columns * right.shape[1])
    charge_factorisation(matrix, budget, 1 if rows == columns else 10)
    budget.spend(matrix.size * right.shape[1] / _FLOPS_PER_STEP)
    if not matrix.size or np.isnan(matrix).any():
        return np.full((columns, right.shape[1]), np.nan if matrix.size else 0.0)
    if rows == columns:
        with warnings.catch_warnings(action="ignore"):
            factors = linalg.lu_factor(matrix, check_finite=False)
        if np.diag(factors[0]).all():
            return linalg.lu_solve(factors, right, check_finite=False)
    elif np.isfinite(matrix).all():
        solution, _, rank, _ = np.linalg.lstsq(matrix, right, rcond=None)
        if rank == columns:
            return solution
    raise Unsupported("The matrix of this linear system is singular, so that it has no single solution.")


def _matrix_power(matrix: np.ndarray, exponent: np.ndarray, budget: Budget) -> np.ndarray:
    if 1 not in (matrix.size, exponent.size) or any(len(set(each.shape)) > 1 for each in (matrix, exponent)):
        raise MatlabError("The operator ^ needs a square matrix and a scalar. Use .^ for each element.")
    if exponent.size != 1 or exponent.dtype.kind == "c" or not exponent.item().is_integer():
        raise Unsupported("A matrix can only be raised to a whole power.")
    count = int(exponent.item())
    charge_factorisation(matrix, budget, 2 * count.bit_length())
    if count < 0:
        matrix = solve(matrix, np.eye(len(matrix)), budget)
    return np.linalg.matrix_power(matrix, abs(count))


def unary(operator: str, value: Value) -> Value:
    if type(value) is Unknown:
        return value
    if operator == "-":
        return -as_numbers(value)
    if operator == "+":
        return as_numbers(value)
    if operator == "~":
        return ~as_logicals(value)
    if kind_of(value) == "S":
        return struct_from(field_names(value), struct_elements(value).T)
    if kind_of(value) == "H" or value.ndim > 2:
        raise MatlabError("Only a matrix can be transposed.")
    return value.conj().T if operator == "'" and value.dtype.kind == "c" else value.T


def colon(*parts: Value) -> np.ndarray:
    """``start:stop`` or ``start:step:stop``."""
    numbers = [as_reals(part) for part in parts]
    if any(number.size == 0 for number in numbers):
        return np.zeros((1, 0))
    start, *middle, stop = (float(number.flat[0]) for number in numbers)
    step = middle[0] if middle else 1.0
    if math.isnan(start + step) or math.isnan(stop):
        return np.array([[math.nan]])
    if step == 0 or (stop - start) / step < 0:
        return np.zeros((1, 0))
    intervals = (stop - start) / step if stop != start else 0
    check_size(intervals)
    count = round(intervals)
    # The last element may miss the stop by rounding, as in 0:0.1:0.3.
    tolerance = 2 * np.finfo(float).eps * max(abs(start), abs(stop))
    if (start + count * step - stop) * math.copysign(1, step) > tolerance:
        count -= 1
    values = start + np.arange(count + 1) * step if count else np.array([start])
    if abs(values[-1] - stop) <= tolerance:
        values[-1] = stop
    row = values[np.newaxis]
    return as_characters(row) if is_text(parts[0]) and is_text(parts[-1]) else row
