"""The value of a scalar expression."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from econblocks.dynare.syntax.grammar import Node


def _normcdf(x: float, mean: float = 0.0, std: float = 1.0) -> float:
    return special.ndtr(np.divide(x - mean, std))


def _normpdf(x: float, mean: float = 0.0, std: float = 1.0) -> float:
    return np.exp(-(np.divide(x - mean, std) ** 2) / 2) / (std * math.sqrt(2 * math.pi))


def _unary(function: Any) -> Callable[[float], float]:
    """numpy would take a second argument as the place for its result."""
    return lambda x: function(x)


_NUMPY = ("exp", "log", "log10", "log2", "sqrt", "cbrt", "abs", "sign", "sin", "cos", "tan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: _unary(getattr(np, name)) for name in (*_NUMPY, "floor", "ceil", "trunc")},
    **{f"a{name}": _unary(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: _unary(getattr(special, name)) for name in ("erf", "erfc", "gamma")},
    "ln": _unary(np.log),
    "fix": _unary(np.trunc),
    "lgamma": _unary(special.gammaln),
    "gammaln": _unary(special.gammaln),
    "round": lambda x: np.sign(x) * np.floor(abs(x) + 0.5),
    "max": lambda a, b: np.fmax(a, b),
    "min": lambda a, b: np.fmin(a, b),
    "mod": lambda a, b: np.mod(a, b) if b else a,
    "power": lambda a, b: np.power(a, b),
    "normcdf": _normcdf,
    "normpdf": _normpdf,
    "norminv": lambda p, mean=0.0, std=1.0: mean + std * special.ndtri(p),
}
OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "~=": operator.ne,
}
CONSTANTS = {
    "pi": math.pi,
    "inf": math.inf,
    "Inf": math.inf,
    "nan": math.nan,
    "NaN": math.nan,
    "eps": 2.0**-52,
    "true": 1.0,
    "false": 0.0,
}


class Unknown(Exception):
    """An expression has no value here. The arguments are the reason and its offset."""


def calculate(function: Callable[..., Any], *arguments: float) -> float:
    """Apply with IEEE results: what would be complex is NaN."""
    with np.errstate(all="ignore"):
        return float(function(*map(np.float64, arguments)))


def call(node: Node, arguments: list[float]) -> float:
    """Apply the function that a node names."""
    if node.kind != "call" or node.value.lower() not in FUNCTIONS:
        raise Unknown(f"{node.value}(...) is not a known scalar function", node.position)
    try:
        return calculate(FUNCTIONS[node.value.lower()], *arguments)
    except TypeError:
        raise Unknown(f"{node.value} does not take {len(arguments)} arguments", node.position) from None


def evaluate(node: Node, lookup: Callable[[Node], float]) -> float:
    """The value of an expression; `lookup` gives that of each name."""
    if node.kind == "number":
        return node.value
    if node.kind == "name":
        return lookup(node)
    values = [evaluate(child, lookup) for child in node.children]
    if node.kind == "signed":
        return -values[0] if node.value == "-" else values[0]
    if node.kind != "chain":
        return call(node, values)
    result = values[0]
    for sign, value in zip(node.value, values[1:], strict=True):
        operation = OPERATORS[sign.lstrip(".")]  # On scalars, MATLAB's .* is *.
        result = calculate(operation, result, value)
    return result
