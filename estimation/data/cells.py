"""Cells to numbers: marks for missing values, decimal commas and thousands separators."""

import math
import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from econblocks.estimation.data.columns import Column, Options, shown, trimmed

MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", ":", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nd", "null", "none", "<na>"}
    | {"#n/a", "#na", "#n/a n/a", "#nv", "\\n"}
)
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "D": "e", "d": "e", "E": "e"})
_CURRENCY = re.compile(r"^([-+(]?) ?[$€£¥] ?| ?[$€£¥]$")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d+\.\d{4,}|-?0\.\d+|-?\d+\.\d\d?")


def readings(text: str) -> tuple[float | None, float | None]:
    """The value of trimmed text with a decimal point, and with a decimal comma; None where it has none."""
    if _PLAIN.fullmatch(text):
        return float(text), None
    if len(text) > 400:
        return None, None
    text = _CURRENCY.sub(r"\1", text.removeprefix("'").translate(_SIGNS))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    bare = text.replace(" ", "").replace("'", "")
    return (
        float(bare.replace(",", "")) if _FORMS["."].fullmatch(text) else None,
        float(bare.replace(".", "").replace(",", ".")) if _FORMS[","].fullmatch(text) else None,
    )


def is_missing(cell: object) -> bool:
    if isinstance(cell, str):
        return cell.lower() in MISSING
    return cell is None or cell is pd.NA or (isinstance(cell, float | np.generic | type(pd.NaT)) and cell != cell)


def is_words(column: Column, options: Options) -> bool:
    """Whether a column holds remarks or labels: every filled cell starts with a letter."""
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind not in "OU":
        return False
    found = False
    for cell in column.cells:
        text = trimmed(cell).lower() if isinstance(cell, str) else cell
        if is_missing(text) or (isinstance(text, str) and text in options.missing):
            continue
        if not isinstance(text, str) or not text[0].isalpha():
            return False
        found = True
    return found


def to_numbers(columns: list[Column], options: Options, implied: str | None) -> list[np.ndarray]:
    """Convert columns together, since one of them may show which decimal mark another uses."""
    read = [_read(column, options) for column in columns]
    seen = {mark for _, _, mark in read if mark}
    codes = [code for text in options.missing if (code := readings(text)[options.decimal == ","]) is not None]
    for column, (values, doubtful, own) in zip(columns, read, strict=True):
        mark = options.decimal or own or (next(iter(seen)) if len(seen) == 1 else None)
        for index, (text, point, comma) in doubtful.items():
            if not mark and (seen or implied is None or "," in text):
                raise column.error(
                    f"{shown(text)} may be {point:.12g} or {comma:.12g}. Pass decimal='.' or decimal=','.", index
                )
            values[index] = comma if mark == "," else point
        if codes:
            values[np.isin(values, codes)] = np.nan
        for infinite in np.flatnonzero(np.isinf(values)):
            raise column.error("the value is infinite.", int(infinite))
    return [values for values, _, _ in read]


def _read(column: Column, options: Options) -> tuple[np.ndarray, dict[int, tuple[str, float, float]], str | None]:
    """The values that are certain, the cells with two readings, and the decimal mark that the column proves."""
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind in "fiub":
        return column.cells.astype(np.float64), {}, None
    values, doubtful = np.full(len(column.cells), np.nan), {}
    mark, reason = options.decimal, f"decimal={options.decimal!r} was given"
    for index, cell in enumerate(column.cells):
        if not isinstance(cell, str):
            values[index] = _number(cell, column, index)
            continue
        text = trimmed(cell)
        if text.lower() in MISSING or text.lower() in options.missing:
            continue
        point, comma = readings(text)
        if point is None and comma is None:
            raise column.error(_not_a_number(text), index)
        if point is None or comma is None:
            own = "," if point is None else "."
            if mark is None:
                mark, reason = own, f"{column.row(index)} has {shown(text)}"
            elif mark != own:
                kind = "comma" if own == "," else "point"
                raise column.error(f"{shown(text)} has a decimal {kind}, but {reason}.", index)
        elif point != comma:
            doubtful[index] = text, point, comma
        values[index] = comma if point is None else point
    return values, doubtful, mark


def _number(cell: object, column: Column, index: int) -> float:
    if is_missing(cell):
        return math.nan
    if isinstance(cell, np.timedelta64) or not isinstance(cell, Real | Decimal | np.bool_):
        raise column.error(f"{shown(cell)} is not a real number. Name the series to read with columns=[...].", index)
    try:
        return float(cell)
    except (OverflowError, ValueError):
        return math.inf


def _not_a_number(text: str) -> str:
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
