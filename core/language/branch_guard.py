"""Catching a Python branch on a variable or a parameter.

Equations are written once, on symbols that have no value. sympy answers ``sigma == 1`` with False and takes ``sigma``
to be true, so ``if sigma == 1`` would quietly take one branch at every value of sigma. Two questions are therefore
caught when a block's author asks them of an expression in ports: whether it is true, and whether it equals a number.
sympy and this library ask both all the time, and are answered as usual.

A block's own method that asks it of a port is refused, and so is any code under `check_block`. Elsewhere the author is
warned, and the branch is taken: a program may have relied on it, as in ``if total != 0`` for a sum that may be empty.

A single symbol is of our own class, which checks for itself. A sum or a product is of sympy's class, so sympy's
methods are wrapped for as long as some thread is inside `watching_branches`, and are then put back.

What never asks an expression cannot be caught: a look-up in a set or a dict, ``is``, ``isinstance``, and sympy's own
queries such as ``is_zero``. Nor is a comparison of two expressions, which is how code tells ports apart.
"""

import numbers
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np
import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from econblocks.core.errors import BranchWarning

# Code in these packages is not a block's author's. The library's own blocks are held to the rule like anyone's.
_LIBRARIES = frozenset({"sympy", "mpmath", "numpy", "scipy", "pandas", *sys.stdlib_module_names})
_OWN_MACHINERY = ("econblocks.core.", "econblocks.dynare.")

# A number on the left of `==` answers by its own method, so the classes of numbers are wrapped too.
_COMPARED_CLASSES = (
    sympy.Expr,
    Relational,
    BooleanFunction,
    sympy.Float,
    sympy.Rational,
    sympy.Integer,
    type(sympy.oo),
)

_is_watching: ContextVar[bool] = ContextVar("is_watching", default=False)
_is_strict: ContextVar[bool] = ContextVar("is_strict", default=False)


class BranchOnSymbol(TypeError):
    """An expression that has no value was asked whether it is true."""


class ComparisonWithNumber(BranchOnSymbol):
    """An expression that has no value was asked whether it equals a number."""


class WritesEquations:
    """Marks the classes whose methods may never branch on a symbol, whoever calls them."""


class ValuelessSymbol(sympy.Symbol):
    """A symbol that stands for a number which is not known yet."""

    def __bool__(self) -> bool:
        _check_truth(self, sys._getframe(1))
        return True

    def __eq__(self, other: object) -> bool:
        _check_comparison(self, other, sys._getframe(1))
        return super().__eq__(other) is True

    def __ne__(self, other: object) -> bool:
        _check_comparison(self, other, sys._getframe(1))
        return super().__eq__(other) is not True

    __hash__ = sympy.Symbol.__hash__


@contextmanager
def watching_branches(strict: bool = False) -> Iterator[None]:
    """Catch branches on any expression in ports, in this thread alone. If `strict`, each is an error."""
    watching = _is_watching.set(True)
    strictness = _is_strict.set(strict or _is_strict.get())
    try:
        with _wrapped_methods:
            yield
    finally:
        _is_strict.reset(strictness)
        _is_watching.reset(watching)


def is_library_code(frame: FrameType) -> bool:
    """Whether a frame runs code that no block's author wrote."""
    module = frame.f_globals.get("__name__") or ""
    return module.partition(".")[0] in _LIBRARIES or module.startswith(_OWN_MACHINERY)


def holds_symbol(value: object) -> bool:
    """Whether a value is an expression or a condition in variables or parameters."""
    if not isinstance(value, sympy.Basic):
        return False
    return any(isinstance(symbol, ValuelessSymbol) for symbol in value.free_symbols)


def _behind_numpy(frame: FrameType) -> FrameType:
    """NumPy asks only on its caller's behalf, as in ``np.any(x)``."""
    while frame.f_back is not None and (frame.f_globals.get("__name__") or "").partition(".")[0] == "numpy":
        frame = frame.f_back
    return frame


def _check_truth(expression: sympy.Expr, caller: FrameType) -> None:
    caller = _behind_numpy(caller)
    if not is_library_code(caller) and holds_symbol(expression) and _is_writing_equations(caller):
        _report(BranchOnSymbol, str(expression), caller, is_plain=expression.is_Symbol)


def _check_comparison(left: sympy.Expr, right: object, caller: FrameType) -> None:
    caller = _behind_numpy(caller)
    if is_library_code(caller):
        return
    for expression, other in ((left, right), (right, left)):
        if _is_number(other) and holds_symbol(expression) and _is_writing_equations(caller):
            is_plain = isinstance(expression, sympy.Symbol) and type(other) in (int, float)
            _report(ComparisonWithNumber, f"{expression} == {other}", caller, is_plain)


def _report(error: type[BranchOnSymbol], question: str, caller: FrameType, is_plain: bool) -> None:
    """`is_plain` says that the question is about one port, and no other number than Python's own."""
    if _is_strict.get() or (is_plain and _is_method_of_block(caller)):
        raise error(f"cannot determine truth value of {question}")
    warnings.warn_explicit(
        f"A Python `if` asks about {question}, which has no value while equations are written, so the same branch is "
        "taken at every value. Use sympy.Max, sympy.Min or sympy.Piecewise; for other equations, an Option.",
        BranchWarning,
        caller.f_code.co_filename,
        caller.f_lineno,
    )


def _is_method_of_block(frame: FrameType) -> bool:
    return frame.f_code.co_varnames[:1] == ("self",) and isinstance(frame.f_locals.get("self"), WritesEquations)


def _is_number(value: object) -> bool:
    if isinstance(value, sympy.Expr):
        return bool(value.is_number)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biufc"
    return isinstance(value, numbers.Number)


def _is_writing_equations(caller: FrameType) -> bool:
    """Whether the caller runs inside `watching_branches`, or under a method of a block, such as its constructor."""
    if _is_watching.get():
        return True
    frame: FrameType | None = caller
    while frame is not None:
        if _is_method_of_block(frame):
            return True
        frame = frame.f_back
    return False


def _checking_comparison(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def compare(expression: sympy.Expr, other: object) -> Any:
        if _is_watching.get():
            _check_comparison(expression, other, sys._getframe(1))
        return method(expression, other)

    return compare


def _checking_truth(expression: sympy.Expr) -> bool:
    # Python's own rule for a class without `__bool__`: what has a length, as a matrix does, is true unless empty.
    if hasattr(type(expression), "__len__"):
        return len(expression) > 0
    if _is_watching.get():
        _check_truth(expression, sys._getframe(1))
    return True


class _WrappedMethods:
    """Wraps sympy's methods when the first thread enters, and puts them back when the last one leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        # What each class itself defined under each name; None where it only inherited.
        self._originals: list[tuple[type, str, Any]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._wrap()
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._restore()

    def _wrap(self) -> None:
        wrappers: list[tuple[type, str, Any]] = [
            (sympy.Expr, "__bool__", _checking_truth),
            (BooleanFunction, "__bool__", _checking_truth),
        ]
        for kind in _COMPARED_CLASSES:
            for name in ("__eq__", "__ne__"):
                wrappers.append((kind, name, _checking_comparison(getattr(kind, name))))
        for kind, name, wrapper in wrappers:
            self._originals.append((kind, name, vars(kind).get(name)))
            setattr(kind, name, wrapper)

    def _restore(self) -> None:
        while self._originals:
            kind, name, original = self._originals.pop()
            if original is None:
                delattr(kind, name)
            else:
                setattr(kind, name, original)


_wrapped_methods = _WrappedMethods()
