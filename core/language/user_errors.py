"""Running the code that users write, and explaining what goes wrong in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.branch_guard import watching_branches
from econblocks.core.language.slips import POWER_HINT, Failure
from econblocks.core.language.symbols import Expr, Formula, Namespace


def as_expression(value: Any) -> Expr:
    """Convert a number or expression. Text is refused, since sympy would evaluate it as Python."""
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr):
        hint = f" ({POWER_HINT})" if _comes_from_caret(expression) else ""
        raise BlockError(f"{value!r} is not a number or an expression in the block's ports{hint}")
    return expression


def _comes_from_caret(value: object) -> bool:
    """sympy reads ``x ^ y`` as an exclusive or of two symbols, and ``x ^ 1`` as the negation of one."""
    return isinstance(value, sympy.Xor | sympy.Not) and all(argument.is_Symbol for argument in value.args)


@contextmanager
def explaining(author: str) -> Iterator[None]:
    """Turn whatever goes wrong into a BlockError with the author, the user's line and the cause."""
    try:
        yield
    except Exception as error:
        raise BlockError(_explanation(author, Failure(error))) from error


@contextmanager
def running_user_code(author: str) -> Iterator[None]:
    """For code that is given symbols: its branches on them are caught, and its errors are explained."""
    with explaining(author), watching_branches():
        yield


def evaluate_formula(formula: Formula, author: str) -> Expr:
    """The expression that a formula such as ``lambda v: v.output / v.hours`` stands for."""
    with running_user_code(author):
        if not callable(formula):
            raise BlockError(f"a formula is a function such as `lambda v: v.output / v.hours`, not {formula!r}")
        return as_expression(formula(Namespace()))


def _explanation(author: str, failure: Failure) -> str:
    """The cause and the user's line. Where a hint gives the cause, the error itself follows."""
    original = failure.message
    if not isinstance(failure.error, BlockError):
        original = f"{type(failure.error).__name__}: {original}"
    hint = failure.hint()
    cause = hint or original

    lines = [f"{author}: {cause.rstrip('.')}."]
    if failure.place is not None:
        lines.append(f"{Path(failure.place.filename).name}, line {failure.place.lineno}: {failure.place.line}")
    if hint:
        lines.append(original)
    return "\n  ".join(lines)
