"""Cells to numbers: marks for missing values, decimal commas and thousands separators."""

import math
import re
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from econblocks.estimation.data.columns import Column, Options, shown, trimmed

MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", ":", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nd", "null", "none", "<na>"}
    | {"#n/a", "#na", "#n/a n/a", "#nv", "\\n"}
)
MAX_NUMBER_LENGTH = 400

# Typographic signs, and Fortran's exponent.
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "D": "e", "d": "e", "E": "e"})
_CURRENCY = re.compile(r"^([-+(]?) ?[$€£¥] ?| ?[$€£¥]$")
# The commonest numbers, whose point cannot be a thousands separator.
_SURE_POINT = re.compile(r"-?\d+\.\d{4,}|-?0\.\d+|-?\d+\.\d\d?")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Digits may also be grouped by spaces or apostrophes, and in pairs as in India."""
    grouped = rf"[1-9]\d{{0,2}}([{thousands} '])(?:\d{{2,3}}\1)*\d{{3}}"
    mantissa = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{mantissa})(?:e[-+]?\d+)?")


_WITH_POINT = _number_pattern(decimal=".", thousands=",")
_WITH_COMMA = _number_pattern(decimal=",", thousands=".")


class _Ambiguous(NamedTuple):
    """A cell such as 1,234, whose value depends on the decimal mark."""

    text: str
    with_point: float
    with_comma: float


class _Reading(NamedTuple):
    """A column's values, its ambiguous cells by index, and the decimal mark that it proves, if any."""

    values: np.ndarray
    ambiguous: dict[int, _Ambiguous]
    mark: str | None


def readings(text: str) -> tuple[float | None, float | None]:
    """The value of trimmed text with a decimal point, and with a decimal comma; None where it has none."""
    if _SURE_POINT.fullmatch(text):
        return float(text), None
    if len(text) > MAX_NUMBER_LENGTH:
        return None, None
    text = text.removeprefix("'").translate(_PLAIN_SIGNS)
    text = _CURRENCY.sub(r"\1", text)
    # Accountants write minus five as (5) or 5-.
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]

    bare = text.replace(" ", "").replace("'", "")
    with_point = float(bare.replace(",", "")) if _WITH_POINT.fullmatch(text) else None
    with_comma = float(bare.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None
    return with_point, with_comma


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.lower() in MISSING
    if cell is None or cell is pd.NA:
        return True
    # Only NaN and NaT differ from themselves.
    return isinstance(cell, float | np.generic | type(pd.NaT)) and cell != cell


def is_words(column: Column, options: Options) -> bool:
    """Whether a column holds remarks or labels: every filled cell starts with a letter."""
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind not in "OU":
        return False
    has_words = False
    for cell in column.cells:
        text = trimmed(cell).lower() if isinstance(cell, str) else cell
        if is_missing(text) or (isinstance(text, str) and text in options.missing):
            continue
        if not isinstance(text, str) or not text[0].isalpha():
            return False
        has_words = True
    return has_words


def to_numbers(columns: list[Column], options: Options, implied: str | None) -> list[np.ndarray]:
    """Convert columns together, since one of them may show which decimal mark another uses.

    `implied` is the mark that the format suggests.
    """
    read = [_read(column, options) for column in columns]
    proved_marks = {reading.mark for reading in read if reading.mark}
    common_mark = next(iter(proved_marks)) if len(proved_marks) == 1 else None
    may_assume_point = implied is not None and not proved_marks
    missing_codes = _missing_codes(options)

    for column, (values, ambiguous, own_mark) in zip(columns, read, strict=True):
        mark = options.decimal or own_mark or common_mark
        for index, (text, with_point, with_comma) in ambiguous.items():
            if not mark and ("," in text or not may_assume_point):
                raise column.error(
                    f"{shown(text)} may be {with_point:.12g} or {with_comma:.12g}. Pass decimal='.' or decimal=','.",
                    index,
                )
            values[index] = with_comma if mark == "," else with_point
        if missing_codes:
            values[np.isin(values, missing_codes)] = np.nan
        is_infinite = np.isinf(values)
        if is_infinite.any():
            raise column.error("the value is infinite.", int(is_infinite.argmax()))
    return [reading.values for reading in read]


def _missing_codes(options: Options) -> list[float]:
    """Those of the caller's marks for missing values that are numbers, such as -999."""
    codes = []
    for text in options.missing:
        with_point, with_comma = readings(text)
        code = with_comma if options.decimal == "," else with_point
        if code is not None:
            codes.append(code)
    return codes


def _read(column: Column, options: Options) -> _Reading:
    """Convert one column, as far as its own cells allow."""
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind in "fiub":
        return _Reading(column.cells.astype(np.float64), {}, None)
    values = np.full(len(column.cells), np.nan)
    ambiguous = {}
    mark = options.decimal
    evidence = f"decimal={options.decimal!r} was given"
    for index, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            values[index] = _number(cell, column, index)
            continue
        text = trimmed(cell)
        if text.lower() in MISSING or text.lower() in options.missing:
            continue
        with_point, with_comma = readings(text)
        if with_point is None and with_comma is None:
            raise column.error(_why_not_a_number(text), index)
        if with_point is None or with_comma is None:
            cell_mark = "," if with_point is None else "."
            if mark is None:
                mark = cell_mark
                evidence = f"{column.row(index)} has {shown(text)}"
            elif mark != cell_mark:
                kind = "comma" if cell_mark == "," else "point"
                raise column.error(f"{shown(text)} has a decimal {kind}, but {evidence}.", index)
        elif with_point != with_comma:
            ambiguous[index] = _Ambiguous(text, with_point, with_comma)
        values[index] = with_comma if with_point is None else with_point
    return _Reading(values, ambiguous, mark)


def _number(cell: object, column: Column, index: int) -> float:
    """The value of a cell that is not text."""
    if is_missing(cell):
        return math.nan
    if isinstance(cell, np.timedelta64) or not isinstance(cell, Real | Decimal | np.bool_):
        raise column.error(f"{shown(cell)} is not a real number. Name the series to read with columns=[...].", index)
    try:
        return float(cell)
    except (OverflowError, ValueError):
        return math.inf


def _why_not_a_number(text: str) -> str:
    if text.endswith("%"):
        return f"{shown(text)} may be meant in percent or as a fraction. Save the column without the percent sign."
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return "the value is infinite."
    if text.startswith("="):
        return f"the formula {shown(text)} has no saved value. Open the file in a spreadsheet program and save it."
    return (
        f"{shown(text)} is not a number. If it marks a missing value, pass missing={shown(text)}; "
        "to leave the column out, name the others with columns=[...]."
    )
