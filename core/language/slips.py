"""Recognising the common slips in users' equations from the errors that they cause.

A wrong hint costs more than none. So each test asks for the error's type, and for evidence that a variable or a
parameter was involved: in the frame that raised, in the class that Python's message names, or in the failing source.
"""

import ast
import linecache
import re
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.branch_guard import (
    BranchOnSymbol,
    ComparisonWithNumber,
    WritesEquations,
    holds_symbol,
    is_library_code,
)
from econblocks.core.language.symbols import Namespace

POWER_HINT = "`^` is not a power in Python: write `**`"


class Failure:
    """An error, and the place in the user's code from which it came."""

    def __init__(self, error: Exception) -> None:
        self.error = error
        self.message = str(error)
        self.frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        # The last frame of the user's code, if there is one, and the span of source that it was running.
        self.user_frame: FrameType | None = None
        self.place: traceback.FrameSummary | None = None
        places = traceback.extract_tb(error.__traceback__, limit=len(self.frames))
        for frame, place in zip(self.frames, places, strict=True):
            if not is_library_code(frame):
                self.user_frame = frame
                self.place = place

    def hint(self) -> str | None:
        """The advice for the slip that caused the error, if it is a known one."""
        for applies, advice in _SLIPS:
            if applies(self):
                return advice
        return None

    def type_error(self, pattern: str) -> re.Match[str] | None:
        """Match the message, if the error is a TypeError."""
        return re.search(pattern, self.message) if isinstance(self.error, TypeError) else None

    def raised_by_expression(self, method: str) -> bool:
        """Whether the error comes straight from this method of an expression in ports."""
        last = self.frames[-1]
        return last.f_code.co_name == method and holds_symbol(last.f_locals.get("self"))

    def failing_source(self) -> Iterator[ast.expr]:
        """The parts of the user's expression that failed; none if its source is not at hand."""
        place = self.place
        if place is None or place.colno is None:
            return
        try:
            tree = ast.parse("".join(linecache.getlines(place.filename)))
        except (SyntaxError, ValueError):
            return
        start = (place.lineno, place.colno)
        end = (place.end_lineno, place.end_colno)
        for node in ast.walk(tree):
            if not isinstance(node, ast.expr):
                continue
            if start <= (node.lineno, node.col_offset) and (node.end_lineno, node.end_col_offset) <= end:
                yield node

    def source_names_symbol(self) -> bool:
        """Whether the failing expression mentions a port, or a local variable that holds an expression in ports."""
        if self.user_frame is None:
            return False
        local_values = self.user_frame.f_locals
        for node in self.failing_source():
            if isinstance(node, ast.Name):
                value = local_values.get(node.id)
                if holds_symbol(value) or isinstance(value, Namespace):
                    return True
            elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                owner = local_values.get(node.value.id)
                if isinstance(owner, WritesEquations) and node.attr in getattr(owner, "ports", ()):
                    return True
        return False


def _is_expression_class(name: str) -> bool:
    """Whether this is the name of a class of sympy expressions that are not plain numbers."""
    unvisited: list[Any] = [sympy.Expr]
    while unvisited:
        kind = unvisited.pop()
        if kind.__name__ == name:
            return not issubclass(kind, sympy.Number | sympy.NumberSymbol)
        unvisited += type.__subclasses__(kind)
    return False


def _applies_numeric_function(failure: Failure) -> bool:
    """``math.log(x)``, ``numpy.exp(x)`` or ``scipy.special.erf(x)``."""
    if failure.type_error("convert expression to float"):
        return failure.raised_by_expression("__float__")
    if match := failure.type_error(r"ufunc does not support argument \d+ of type (\w+)"):
        return _is_expression_class(match[1])
    if failure.type_error(r"ufunc '\w+' not supported for the input types"):
        return failure.source_names_symbol()
    return False


def _compares_with_number(failure: Failure) -> bool:
    """``x == 1``, in an `if` or in the place of an equation."""
    return isinstance(failure.error, ComparisonWithNumber)


def _branches(failure: Failure) -> bool:
    """``if x``, ``if x > 0`` or ``max(x, 0)``."""
    if isinstance(failure.error, BranchOnSymbol):
        return True
    if not (failure.type_error("truth value") and failure.raised_by_expression("__bool__")):
        return False
    asking_module = failure.frames[-2].f_globals.get("__name__", "")
    return not asking_module.startswith("sympy.")


def _branches_on_equation(failure: Failure) -> bool:
    """``if Eq(self.option, 2)``."""
    if not failure.type_error("truth value"):
        return False
    asked = failure.frames[-1].f_locals.get("self")
    return isinstance(asked, sympy.Eq) and not asked.free_symbols


def _uses_contribution_as_variable(failure: Failure) -> bool:
    """``self.market + x``, ``self.market(-1)`` or ``Eq(self.market, x)``."""
    if isinstance(failure.error, TypeError | AttributeError):
        return "'MarketHandle'" in failure.message
    return isinstance(failure.error, sympy.SympifyError | BlockError) and "MarketHandle(market=" in failure.message


def _calls_expression(failure: Failure) -> bool:
    """``(x * y)(+1)``."""
    match = failure.type_error(r"^'(\w+)' object is not callable")
    return match is not None and _is_expression_class(match[1])


def _subscripts_expression(failure: Failure) -> bool:
    """``x[-1]``."""
    match = failure.type_error(r"^'(\w+)' object is not subscriptable")
    return match is not None and _is_expression_class(match[1])


def _writes_power_with_caret(failure: Failure) -> bool:
    """``x ^ 2``, which Python refuses or sympy takes for an exclusive or."""
    if match := failure.type_error(r"for \^=?: '(\w+)' and '(\w+)'"):
        numbers = ("int", "float", "Integer", "Float", "Rational", "Half", "One")
        return all(name in numbers or _is_expression_class(name) for name in match.groups())
    if not failure.type_error(r"Boolean|'Xor'|'Not'"):
        return False
    if any(frame.f_code.co_name in ("__xor__", "__rxor__") for frame in failure.frames):
        return True
    return any(isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor) for node in failure.failing_source())


_SLIPS: list[tuple[Callable[[Failure], bool], str]] = [
    (
        _applies_numeric_function,
        "a function for plain numbers, such as math.log or numpy.exp, was applied to a variable or parameter. "
        "Use sympy's: `from sympy import exp, log, sqrt`",
    ),
    (
        _compares_with_number,
        "`==`, `!=` or `in` compared a number with a variable or parameter, which has no value while equations are "
        "written. Write an equation as Eq(left, right). In place of a Python `if`, use sympy.Piecewise; to choose "
        "between equations, declare an Option",
    ),
    (
        _branches,
        "a Python `if`, `max` or `min` was applied to a variable or parameter, which has no value while equations are "
        "written. Use sympy.Max, sympy.Min or sympy.Piecewise; to choose between equations, declare an Option",
    ),
    (_branches_on_equation, "Eq writes an equation, and is never true or false: test an Option with `==`"),
    (_uses_contribution_as_variable, "a Contribution is not a variable: yield self.<market>.add(amount)"),
    (
        _calls_expression,
        "only a port takes a lead or lag: write x(+1) * y(+1), not (x * y)(+1). To multiply, write '*'",
    ),
    (_subscripts_expression, "leads and lags take round brackets: x(-1), x(+1)"),
    (_writes_power_with_caret, POWER_HINT),
]
