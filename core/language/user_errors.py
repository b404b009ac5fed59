"""Running the code that users write, and explaining the slips that they make in it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.symbols import Expr, Formula, Namespace

_NUMERIC_FUNCTION = (
    "a function for plain numbers, such as math.log or numpy.exp, was applied to a variable or parameter. "
    "Use sympy's: `from sympy import exp, log, sqrt`"
)
_BRANCH = (
    "a Python `if`, `max` or `min` was applied to a variable or parameter, which has no value while equations are "
    "written. Use sympy.Max, sympy.Min or sympy.Piecewise; to choose between equations, declare an Option"
)
_SLIPS = {
    "convert expression to float": _NUMERIC_FUNCTION,
    "ufunc": _NUMERIC_FUNCTION,
    "truth value": _BRANCH,
    "object is not callable": "only a port takes a lead or lag: write x(+1) * y(+1), not (x * y)(+1)",
    "MarketHandle": "a Contribution is not a variable: yield self.<market>.add(amount)",
    "not subscriptable": "leads and lags take round brackets: x(-1), x(+1)",
    "BooleanFunction": "`^` is not a power in Python: write `**`",
    "expecting bool or Boolean": "`^` is not a power in Python: write `**`",
    "for ^": "`^` is not a power in Python: write `**`",
}


def as_expression(value: Any) -> Expr:
    """Convert a number or expression. Text is refused, since sympy would evaluate it as Python."""
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr):
        hint = " (`^` is not a power in Python: write `**`)" if isinstance(expression, sympy.Xor) else ""
        raise BlockError(f"{value!r} is not a number or an expression in the block's ports{hint}")
    return expression


@contextmanager
def explaining(author: str) -> Iterator[None]:
    """Turn whatever goes wrong in a user's method into a BlockError with the block, the line and the cause."""
    try:
        yield
    except Exception as error:
        cause = next((text for sign, text in _SLIPS.items() if sign in str(error)), None)
        if cause is None:
            cause = str(error) if isinstance(error, BlockError) else f"{type(error).__name__}: {error}"
        raise BlockError(f"{author}: {cause.rstrip('.')}.{_users_line(error)}") from error


def _users_line(error: Exception) -> str:
    libraries = ("sympy", "numpy", "mpmath", "contextlib", "econblocks.core")
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith(libraries)
    ]
    if not frames:
        return ""
    last = traceback.StackSummary.extract(iter(frames[-1:]))[0]
    return f"\n  {Path(last.filename).name}, line {last.lineno}: {last.line}"


def evaluate_formula(formula: Formula, author: str) -> Expr:
    with explaining(author):
        if not callable(formula):
            raise BlockError(f"a formula is a function such as `lambda v: v.output / v.hours`, not {formula!r}")
        return as_expression(formula(Namespace()))
