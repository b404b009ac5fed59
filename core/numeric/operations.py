"""The elementary operations of the numeric form, on numbers and on arrays.

``program_kernel`` is the compiled twin of `FUNCTIONS`: a new operation needs a case there, and a rule in ``tape``.
"""

import math
import operator
from collections.abc import Callable
from enum import IntEnum, auto
from typing import Any

import numpy as np
from scipy import special


class Op(IntEnum):
    """The two kinds of leaf, then the operations on two arguments, then those on one. Truth is one or zero."""

    CONSTANT = 0
    INPUT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    MAX = auto()
    MIN = auto()
    GREATER = auto()
    EQUAL = auto()
    GATE = auto()  # The second argument where the first is not zero, and zero elsewhere, even if the second is NaN.
    EXP = auto()
    LOG = auto()
    NORMCDF = auto()
    ERF = auto()
    SIN = auto()
    COS = auto()
    ASIN = auto()
    ATAN = auto()
    TANH = auto()
    ABS = auto()  # Only for the sizes of terms. An equation's own `Abs` is a max, and so is seen as a kink.


def _normcdf(x: float) -> float:
    return 0.5 * math.erfc(-x * math.sqrt(0.5))


def _max(a: float, b: float) -> float:
    """NaN if either is, as in NumPy; ``a != a`` holds only for NaN."""
    return a if a >= b or a != a else b


def _min(a: float, b: float) -> float:
    return a if a <= b or a != a else b


def _greater(a: Any, b: Any) -> Any:
    return (a > b) * 1.0


def _equal(a: Any, b: Any) -> Any:
    return (a == b) * 1.0


def _gate(condition: float, value: float) -> float:
    return value if condition else 0.0


def _gate_arrays(condition: np.ndarray, value: np.ndarray) -> np.ndarray:
    return np.where(condition != 0, value, 0.0)


Function = Callable[..., Any]

# Each operation on Python floats, which is fast but may raise, and on arrays.
FUNCTIONS: dict[Op, tuple[Function, Function]] = {
    Op.ADD: (operator.add, np.add),
    Op.SUBTRACT: (operator.sub, np.subtract),
    Op.MULTIPLY: (operator.mul, np.multiply),
    Op.DIVIDE: (operator.truediv, np.divide),
    Op.POWER: (math.pow, np.power),
    Op.MAX: (_max, np.maximum),
    Op.MIN: (_min, np.minimum),
    Op.GREATER: (_greater, _greater),
    Op.EQUAL: (_equal, _equal),
    Op.GATE: (_gate, _gate_arrays),
    Op.EXP: (math.exp, np.exp),
    Op.LOG: (math.log, np.log),
    Op.NORMCDF: (_normcdf, special.ndtr),
    Op.ERF: (math.erf, special.erf),
    Op.SIN: (math.sin, np.sin),
    Op.COS: (math.cos, np.cos),
    Op.ASIN: (math.asin, np.arcsin),
    Op.ATAN: (math.atan, np.arctan),
    Op.TANH: (math.tanh, np.tanh),
    Op.ABS: (abs, np.abs),
}


def apply(op: Op, *arguments: float) -> float:
    """Apply an operation with IEEE results, infinity or NaN, where Python would raise."""
    _, on_arrays = FUNCTIONS[op]
    with np.errstate(all="ignore"):
        return float(on_arrays(*arguments))
