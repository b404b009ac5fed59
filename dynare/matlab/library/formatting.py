"""Numbers as text, and printing."""

import math
import re
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from econblocks.dynare.matlab.display import displayed
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.registry import builtin
from econblocks.dynare.matlab.limits import check_size
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.scanner import unescaped
from econblocks.dynare.matlab.values import (
    Struct,
    Unknown,
    Value,
    as_float,
    as_integer,
    as_reals,
    as_text,
    character_matrix,
    flat,
    is_text,
    is_true,
    kind_of,
    text_rows,
    to_value,
)

_CONVERSION = re.compile(r"%([-+ 0#]{0,5})(\d{1,12}|\*)?(?:\.(\d{0,12}|\*))?l?([diufeEgGxXosc%])|%")
_IDENTIFIER = re.compile(r"[A-Za-z][\w-]*+(?::[A-Za-z][\w-]*+)++")


def formatted(template: str, values: Sequence[Value], run: Runtime) -> str:
    """What ``sprintf`` gives. The template is used again until the values run out."""
    run.budget.spend(len(template) + sum(value.size for value in values if kind_of(value) in "fb"))
    template = unescaped(template)
    items: deque[Any] = deque()
    for value in values:
        if is_text(value) or value.size == 0:
            items.append(as_text(flat(value)[np.newaxis]) if value.size else "")
        elif kind_of(value) == "O":
            items.append(run.text(value))
        else:
            items.extend(flat(as_reals(value)).tolist())
    has_items = bool(items)
    conversions = list(_CONVERSION.finditer(template))
    if any(not conversion[4] for conversion in conversions):
        raise Unsupported(f"The format {template[:50]!r} is not supported.")
    pieces = []
    length = 0
    while True:
        at = 0
        count = len(items)
        for conversion in conversions:
            pieces.append(template[at : conversion.start()])
            at = conversion.end()
            if has_items and not items and conversion[4] != "%":
                return "".join(pieces)
            pieces.append(_converted(conversion, items))
            length += len(pieces[-1])
            check_size(length)
        pieces.append(template[at:])
        length += len(template)
        check_size(length)
        run.budget.spend(3 * len(conversions))
        if not items or not any(conversion[4] != "%" for conversion in conversions):
            return "".join(pieces)
        run.budget.spend(abs(len(items) - count))


def _converted(conversion: re.Match[str], items: deque[Any]) -> str:
    flags, width, precision, letter = conversion.groups()
    if letter == "%":
        return "%"
    width, precision = (str(int(items.popleft())) if part == "*" else part for part in (width, precision))
    check_size(abs(int(width or 0)) + int(precision or 0))
    start = f"%{flags}{width or ''}"
    digits = "" if precision is None else f".{precision}"
    item = items.popleft() if items else ""
    if isinstance(item, str):
        if letter == "s" or not item:
            return f"{start}{digits}s" % item
        items.extendleft(float(ord(character)) for character in item[:0:-1])
        item = float(ord(item[0]))
    if not math.isfinite(item):
        word = "NaN" if math.isnan(item) else "-Inf" if item < 0 else "+Inf" if "+" in flags else "Inf"
        return f"{start}s" % word
    if letter in "feEgG":
        return f"{start}{digits}{letter}" % item
    if not item.is_integer() or abs(item) >= 2**63:
        return f"{start}{digits}e" % item
    return f"{start}s" % chr(int(item)) if letter in "sc" else f"{start}{digits}{letter}" % int(item)


@builtin("sprintf")
def sprintf(template: Value, *values: Value, run: Runtime) -> Value:
    return formatted(as_text(template), values, run) or np.empty((1, 0), "U1")


@builtin("num2str")
def num2str(x: Value, form: Value = None, *, run: Runtime) -> Value:
    if is_text(x):
        return x
    numbers = as_reals(x) if kind_of(x) != "c" else None
    if numbers is None or numbers.ndim > 2:
        raise Unsupported("num2str is supported for real matrices only.")
    if numbers.size == 0:
        return ""
    numbers = numbers + 0.0
    finite = numbers[np.isfinite(numbers)]
    largest = float(abs(finite).max(initial=0))
    magnitude = math.floor(math.log10(largest)) if largest else 0
    is_negative = bool((numbers < 0).any())
    if form is not None and is_text(form):
        template = as_text(form)
    elif form is not None:
        template = f"%{as_integer(form) + 7 + is_negative}.{as_integer(form)}g"
    elif (finite == np.floor(finite)).all() and largest < 1e15:
        template = f"%{max(magnitude + 3 + is_negative, 5 * (finite.size < numbers.size))}d"
    else:
        digits = min(max(magnitude + 5, 5), 16)
        template = f"%{digits + 7 + is_negative}.{digits}g"
    lines = []
    for line in numbers:
        lines.append(formatted(template, [line[np.newaxis]], run).rstrip(" "))
        check_size(len(lines) * len(lines[-1]))
    margin = min(len(line) - len(line.lstrip(" ")) for line in lines)
    return character_matrix([line[margin:] for line in lines])


@builtin("int2str")
def int2str(x: Value, *, run: Runtime) -> Value:
    if is_text(x):
        raise Unsupported("int2str needs numbers.")
    numbers = as_reals(x)
    if numbers.size == 1 and numbers.item().is_integer():
        return str(int(numbers.item()))
    return num2str(np.trunc(numbers + np.copysign(0.5, numbers)), run=run)


@builtin("mat2str")
def mat2str(x: Value, digits: Value = None, *, run: Runtime) -> str:
    run.budget.spend(3 * x.size)
    if is_text(x):
        lines = ["'" + line.replace("'", "''") + "'" for line in text_rows(x)]
        return f"[{';'.join(lines)}]" if len(lines) > 1 else "".join(lines) or "''"
    rows, columns = x.shape
    if x.size == 0:
        return f"zeros({rows},{columns})"
    if kind_of(x) == "b":
        lines = [" ".join("true" if item else "false" for item in line) for line in x]
    else:
        template = f"%.{15 if digits is None else min(as_integer(digits), 30)}g "
        lines = [formatted(template, [line[np.newaxis]], run).rstrip() for line in x]
    return lines[0] if x.size == 1 else f"[{';'.join(lines)}]"


@builtin("disp display")
def disp(x: Value, *, run: Runtime) -> None:
    run.show(displayed(x))


@builtin("fprintf printf", holds=True)
def fprintf(*arguments: Value, run: Runtime) -> None:
    if isinstance(arguments[0], Unknown) or (not is_text(arguments[0]) and as_float(arguments[0]) not in (1, 2)):
        return run.skip()
    template, *values = arguments if is_text(arguments[0]) else arguments[1:]
    run.show(formatted(as_text(template), values, run))


def _message(arguments: Sequence[Value], run: Runtime) -> tuple[str, str]:
    """The identifier and the text of an error or a warning."""
    first, *rest = arguments
    if isinstance(first, Struct):
        return as_text(first.fields.get("identifier", to_value(""))), as_text(first.fields["message"])
    if not rest:
        return "", as_text(first)
    if _IDENTIFIER.fullmatch(as_text(first)):
        return as_text(first), formatted(as_text(rest[0]), rest[1:], run)
    return "", formatted(as_text(first), rest, run)


@builtin("error rethrow throw", holds=True)
def error(*arguments: Value, run: Runtime) -> None:
    try:
        identifier, text = _message(arguments, run)
    except Unsupported:
        # The error is raised whether or not its words are known.
        identifier, text = "", "The code raises an error."
    if text:
        raised = MatlabError(text[:2000])
        raised.identifier = identifier
        raise raised


@builtin("assert", holds=True)
def check(condition: Value, *message: Value, run: Runtime) -> None:
    if message and not is_text(message[0]):
        raise Unsupported("assert is supported with a condition and a message only.")
    if not is_true(condition):
        error(*message or [to_value("Assertion failed.")], run=run)


@builtin("warning")
def warning(*arguments: Value, run: Runtime) -> None:
    if arguments and is_text(arguments[0]) and as_text(arguments[0]) not in ("on", "off", "query"):
        run.show(f"Warning: {_message(arguments, run)[1]}")
