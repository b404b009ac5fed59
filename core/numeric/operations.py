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
    POLYGAMMA = auto()  # The derivative of GAMMALN whose order, less one, is the constant second argument.
    EXP = auto()
    LOG = auto()
    NORMCDF = auto()
    ERF = auto()
    SIN = auto()
    COS = auto()
    ASIN = auto()
    ATAN = auto()
    TANH = auto()
    EXPM1 = auto()
    LOG1P = auto()
    NORMINV = auto()
    ERFCX = auto()
    GAMMALN = auto()  # Of positive numbers only.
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


def _gammaln(x: Any) -> Any:
    """Unlike SciPy's complex function, its real one loses digits near the roots 1 and 2, and overflows near 0."""
    x = np.where(x >= 0, x, np.nan)
    is_delicate = (np.abs(np.abs(x - 1.5) - 0.5) < 0.1) | ((x > 0) & (x < 1e-300))
    return np.where(is_delicate, special.loggamma(np.where(is_delicate, x, 1.0) + 0j).real, special.gammaln(x))


def _polygamma(x: Any, order: Any) -> Any:
    is_defined = (x > 0) & (x < math.inf) & (order >= 0) & (order % 1 == 0)
    return np.where(is_defined, special.polygamma(np.where(is_defined, order, 0), x), np.nan)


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
    Op.EXPM1: (math.expm1, np.expm1),
    Op.LOG1P: (math.log1p, np.log1p),
    Op.NORMINV: (lambda p: float(special.ndtri(p)), special.ndtri),
    Op.ERFCX: (lambda x: float(special.erfcx(x)), special.erfcx),
    Op.GAMMALN: (lambda x: float(_gammaln(x)), _gammaln),
    Op.POLYGAMMA: (lambda x, order: float(_polygamma(x, order)), _polygamma),
    Op.ABS: (abs, np.abs),
}


def apply(op: Op, *arguments: float) -> float:
    """Apply an operation with IEEE results, infinity or NaN, where Python would raise."""
    _, on_arrays = FUNCTIONS[op]
    with np.errstate(all="ignore"):
        return float(on_arrays(*arguments))
