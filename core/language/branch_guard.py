"""Catching a Python branch on a variable or a parameter.

Equations are written once, on symbols that have no value. sympy answers ``sigma == 1`` with False and takes ``sigma``
to be true, so ``if sigma == 1`` would quietly take one branch at every value of sigma. Two questions are therefore
caught when a block's author asks them of an expression in ports: whether it is true, and whether it equals a number.
sympy and this library ask both all the time, and are answered as usual.

A block's own method that asks it of a port is refused, and so is any code under `check_block`. Elsewhere the author is
warned, and the branch is taken: a program may have relied on it, as in ``if total != 0`` for a sum that may be empty.

A single symbol is of our own class, which checks for itself. A sum or a product is of sympy's class, so sympy's
methods are wrapped for as long as some thread is inside `watching_branches`, and are then put back.

Some questions are sound in general code, and are caught only where a port is spelt out, as in ``block.sigma == 1``: a
comparison with a number outside any block, ``is_zero``, and ``==`` between two parameters. These, sympy's other queries
of a port's sign, and ``equals`` are warned of.

What never asks an expression cannot be caught: a look-up in a set or a dict, ``is`` and ``isinstance``. Nor is any
other comparison of two expressions, which is how code tells ports apart; nor an error that the author's code catches,
which is how a function serves both numbers and symbols.
"""

import dis
import functools
import itertools
import numbers
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import CodeType, FrameType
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


def _checking_query(name: str) -> property:
    """One of sympy's queries, such as ``is_positive``, which answers None for a port."""
    ask = getattr(sympy.Symbol, name).fget

    def query(symbol: sympy.Symbol) -> bool | None:
        answer: bool | None = ask(symbol)
        # sympy itself asks all the time, so that case is kept cheap.
        if answer is None and not _module(sys._getframe(1)).startswith("sympy."):
            _check_query(symbol, name, sys._getframe(1))
        return answer

    return property(query)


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

    def equals(self, other: object, failing_expression: bool = False) -> Any:
        if _is_number(other):
            _check_query(self, f"equals({other})", sys._getframe(1))
        return super().equals(other, failing_expression)

    is_zero = _checking_query("is_zero")
    is_nonzero = _checking_query("is_nonzero")
    is_positive = _checking_query("is_positive")
    is_negative = _checking_query("is_negative")
    is_nonpositive = _checking_query("is_nonpositive")
    is_nonnegative = _checking_query("is_nonnegative")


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


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__") or ""


def _behind_numpy(frame: FrameType) -> FrameType:
    """NumPy asks only on its caller's behalf, as in ``np.any(x)``."""
    while frame.f_back is not None and _module(frame).partition(".")[0] == "numpy":
        frame = frame.f_back
    return frame


def _check_truth(expression: sympy.Expr, caller: FrameType) -> None:
    caller = _behind_numpy(caller)
    if not is_library_code(caller) and holds_symbol(expression) and _is_branch(expression, caller):
        _report(BranchOnSymbol, str(expression), caller, is_plain=expression.is_Symbol)


def _check_comparison(left: sympy.Expr, right: object, caller: FrameType) -> None:
    caller = _behind_numpy(caller)
    if is_library_code(caller):
        return
    for expression, other in ((left, right), (right, left)):
        if _is_number(other) and holds_symbol(expression) and _is_branch(expression, caller):
            is_plain = isinstance(expression, sympy.Symbol) and type(other) in (int, float)
            _report(ComparisonWithNumber, f"{expression} == {other}", caller, is_plain)
    if isinstance(left, ValuelessSymbol) and isinstance(right, ValuelessSymbol) and _compares_parameters(caller):
        _report(BranchOnSymbol, f"{left} == {right}", caller, is_plain=False)


def _check_query(symbol: sympy.Symbol, query: str, caller: FrameType) -> None:
    if is_library_code(caller):
        return
    # General code asks `is_zero` to skip empty terms, and a function that sympy calls back asks anything.
    may_be_sound = query == "is_zero" or _is_called_by_sympy(caller)
    if _spells_port(symbol, caller) or (not may_be_sound and _is_writing_equations(caller)):
        _report(BranchOnSymbol, f"{symbol}.{query}", caller, is_plain=False)


def _is_branch(expression: sympy.Expr, caller: FrameType) -> bool:
    return _is_writing_equations(caller) or _spells_port(expression, caller)


def _is_called_by_sympy(caller: FrameType) -> bool:
    frame = caller.f_back
    while frame is not None and not is_library_code(frame):
        frame = frame.f_back
    return frame is not None and _module(frame).startswith("sympy.")


@functools.lru_cache(maxsize=1024)
def _operands(code: CodeType, offset: int) -> tuple[tuple[str, str], ...]:
    """Each ``owner.attribute`` that is read just before the instruction at `offset`. The owner is a local, or ""."""
    steps = [step for step in dis.get_instructions(code) if step.offset < offset and step.opname != "PRECALL"]
    found = []
    for owner, step in itertools.pairwise(steps[-4:]):
        if step.opname == "LOAD_ATTR":
            is_local = owner.opname.startswith(("LOAD_FAST", "LOAD_DEREF")) and isinstance(owner.argval, str)
            found.append((owner.argval if is_local else "", step.argval))
    return tuple(found)


def _spells_port(expression: sympy.Expr, caller: FrameType) -> bool:
    """Whether the caller has just read this symbol as an attribute of its own name, less any prefix."""
    if not isinstance(expression, ValuelessSymbol):
        return False
    operands = _operands(caller.f_code, caller.f_lasti)
    return any(f"_{expression.name}".endswith(f"_{attribute}") for _, attribute in operands)


def _compares_parameters(caller: FrameType) -> bool:
    """Whether the caller is at ``self.a == self.b``. Of two inputs, that may well ask how they are wired."""
    operands = _operands(caller.f_code, caller.f_lasti)
    if len(set(operands)) != 2:
        return False
    for owner, attribute in operands:
        block = caller.f_locals.get(owner)
        port = getattr(block, "ports", {}).get(attribute) if isinstance(block, WritesEquations) else None
        # The class cannot be imported, since its module imports this one.
        if type(port).__name__ != "Parameter":
            return False
    return True


def _report(error: type[BranchOnSymbol], question: str, caller: FrameType, is_plain: bool) -> None:
    """`is_plain` says that the question is about one port, and no other number than Python's own."""
    if _is_strict.get() or (is_plain and _is_method_of_block(caller)):
        raise error(f"cannot determine truth value of {question}")
    warnings.warn_explicit(
        f"A Python `if` asks about {question}, which has no value while equations are written, so the same branch is "
        "taken at every value. Use sympy.Max, sympy.Min or sympy.Piecewise; for other equations, an Option. "
        "A value that was given to a block is in its `settings`.",
        BranchWarning,
        caller.f_code.co_filename,
        caller.f_lineno,
    )


def _is_method_of_block(frame: FrameType) -> bool:
    return frame.f_code.co_varnames[:1] == ("self",) and isinstance(frame.f_locals.get("self"), WritesEquations)


def _runs_on_block(frame: FrameType) -> bool:
    """Whether a frame is that of a block's method, whatever its first argument is called."""
    code = frame.f_code
    if not code.co_argcount:
        return False
    first = frame.f_locals.get(code.co_varnames[0])
    return isinstance(first, WritesEquations) and hasattr(type(first), code.co_name)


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
        if _is_method_of_block(frame) or _runs_on_block(frame):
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
