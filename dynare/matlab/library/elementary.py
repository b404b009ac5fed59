"""Constants, and functions that work element by element."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from econblocks.dynare.matlab import operators
from econblocks.dynare.matlab.library.registry import builtin, enter_table, shape_from
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.values import Value, as_integer, as_logicals, as_numbers, as_reals

_EPS = np.finfo(float).eps


def _complex_outside(function: Any, lowest: float, highest: float = math.inf) -> Callable:
    """A function that goes over to complex numbers outside its real domain."""

    def extended(x: np.ndarray) -> np.ndarray:
        if x.dtype.kind == "c":
            return function(x)
        is_outside = not lowest <= x.item() <= highest if x.size == 1 else ((x < lowest) | (x > highest)).any()
        return function(x + 0j if is_outside and not np.isnan(x).all() else x)

    return extended


def _real_within(function: Any, lowest: float, highest: float) -> Callable:
    """MATLAB and NumPy differ on which side of the branch cut these functions take."""

    def checked(x: np.ndarray) -> np.ndarray:
        if x.dtype.kind == "c" or ((x < lowest) | (x > highest)).any():
            raise ValueError("outside the real domain")
        return function(x)

    return checked


def _rounded(x: np.ndarray) -> np.ndarray:
    """Halves go away from zero."""
    whole = np.trunc(x)
    return whole + np.where(abs(x - whole) >= 0.5, np.sign(x), 0)


_OF_ONE = {
    "abs": np.abs,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": _complex_outside(np.log, 0),
    "log2": _complex_outside(np.log2, 0),
    "log10": _complex_outside(np.log10, 0),
    "log1p": _complex_outside(np.log1p, -1),
    "sqrt": _complex_outside(np.sqrt, 0),
    "reallog": _real_within(np.log, 0, math.inf),
    "realsqrt": _real_within(np.sqrt, 0, math.inf),
    "cbrt": np.cbrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asin": _real_within(np.arcsin, -1, 1),
    "acos": _real_within(np.arccos, -1, 1),
    "atan": np.arctan,
    "asinh": np.arcsinh,
    "acosh": _real_within(np.arccosh, 1, math.inf),
    "atanh": _real_within(np.arctanh, -1, 1),
    "floor": np.floor,
    "ceil": np.ceil,
    "fix": np.trunc,
    "sign": lambda x: np.where(x == 0, 0, x / abs(x)) if x.dtype.kind == "c" else np.sign(x),
    "real": np.real,
    "imag": np.imag,
    "conj": np.conj,
    "angle": np.angle,
    "isnan": np.isnan,
    "isinf": np.isinf,
    "isfinite": np.isfinite,
    "double": lambda x: x,
    "logical": as_logicals,
}
enter_table(_OF_ONE, lambda function: lambda x: function(as_numbers(x)))


def _remainder(x: np.ndarray, y: np.ndarray, exact: Any) -> np.ndarray:
    """Zero where the quotient of fractions is whole but for rounding, as in mod(0.3, 0.1)."""
    if y.size == 1 and y.item().is_integer():
        return exact(x, y)
    quotient = x / y
    is_whole = (y != np.floor(y)) & (abs(quotient - np.rint(quotient)) <= _EPS * abs(np.rint(quotient)))
    return np.where(is_whole & (np.rint(quotient) != 0), 0.0, exact(x, y))


def _nth_root(x: np.ndarray, n: np.ndarray) -> np.ndarray:
    if ((x < 0) & (n % 2 != 1)).any():
        raise ValueError("no real root")
    root = np.sign(x) * abs(x) ** (1 / n)
    return np.where(np.rint(root) ** n == x, np.rint(root), root)


_OF_TWO = {
    "mod": lambda x, y: np.where(y == 0, x, _remainder(x, y, np.mod)),
    "rem": lambda x, y: _remainder(x, y, np.fmod),
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "nthroot": _nth_root,
    "complex": lambda x, y: x + 1j * y,
    "xor": lambda x, y: as_logicals(x) ^ as_logicals(y),
}
enter_table(_OF_TWO, lambda function: lambda x, y: function(*operators.aligned(as_reals(x), as_reals(y))))

_BINARY_OPERATORS = {
    **{"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "ldivide": ".\\", "power": ".^"},
    **{"mtimes": "*", "mrdivide": "/", "mldivide": "\\", "mpower": "^", "and": "&", "or": "|"},
    **{"eq": "==", "ne": "~=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
}
enter_table(_BINARY_OPERATORS, lambda sign: lambda x, y, *, run: operators.binary(sign, x, y, run.budget))
_UNARY_OPERATORS = {"uminus": "-", "not": "~", "transpose": ".'", "ctranspose": "'"}
enter_table(_UNARY_OPERATORS, lambda sign: functools.partial(operators.unary, sign))

_CONSTANTS = {
    "zeros": 0.0,
    "ones": 1.0,
    "NaN nan": math.nan,
    "Inf inf": math.inf,
    "true": True,
    "false": False,
    "pi": math.pi,
    "i j": 1j,
    "realmax": np.finfo(float).max,
    "realmin": np.finfo(float).tiny,
}
enter_table(_CONSTANTS, lambda constant: lambda *sizes: np.full(shape_from(sizes), constant))


@builtin("eps")
def spacing(x: Value = None) -> Value:
    if x is not None and x.dtype.kind != "f":
        raise TypeError("only doubles")
    return _EPS if x is None else np.spacing(abs(x))


@builtin("round")
def rounded(x: Value, digits: Value = None) -> Value:
    scale = 1.0 if digits is None else 10.0 ** as_integer(digits)
    return _rounded(as_numbers(x) * scale) / scale


@builtin("bsxfun")
def broadcast(function: Value, x: Value, y: Value, *, run: Runtime) -> Value:
    return run.apply(function, list(np.broadcast_arrays(*operators.aligned(x, y))), 1)[0]
