"""Which column of a table holds the dates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from econblocks.core.errors import nearest
from econblocks.estimation.data.cells import is_missing, readings
from econblocks.estimation.data.columns import Column, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_parsing import (
    MONTH_NUMBERS,
    ROMAN,
    UNIT_BY_NAME,
    YEAR_NAMES,
    date_fields,
    name_key,
    names_dates,
)
from econblocks.estimation.data.time_axis import FIRST_YEAR

JUDGED_CELLS = 20
# Floats count whole numbers exactly to a little beyond this.
MAX_PERIOD_NUMBER = 1e15


def split_dates(table: Table, options: Options) -> tuple[Column | None, list[Column]]:
    """The column of dates or period numbers, if there is one, and the other columns."""
    columns = table.columns
    dates = _named_dates(table, options.dates) if options.dates else table.dates
    if dates is None:
        dates, columns = _detected_dates(columns, table.origin, options)
    columns = [column for column in columns if column is not dates]

    # The row numbers that pandas and R write.
    if columns and not columns[0].name and _counts_rows(columns[0].cells):
        if dates is None:
            dates = columns[0]
        columns = columns[1:]

    if dates is not None and name_key(dates.name) in YEAR_NAMES:
        for parts in columns:
            joined = _joined(dates, parts)
            if joined is not None:
                return joined, [column for column in columns if column is not parts]
    return dates, columns


def period_numbers(cells: Any) -> np.ndarray:
    """The cells as numbers, with NaN for those that are none."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return cells.astype(float)
    return np.array([_period_number(cell) for cell in cells])


def _period_number(cell: Any) -> float:
    if isinstance(cell, str):
        for value in readings(trimmed(cell)):
            if value is not None:
                return value
    elif isinstance(cell, int | float | np.integer | np.floating) and -MAX_PERIOD_NUMBER < cell < MAX_PERIOD_NUMBER:
        return float(cell)
    return np.nan


def _named_dates(table: Table, name: str) -> Column:
    """The column that the caller names with dates=."""
    for column in (table.dates, *table.columns):
        if column is not None and column.name.lower() == name.lower():
            return column
    hint = nearest(name, [column.name for column in table.columns])
    raise table.origin.error(f"there is no column {name!r} to take the dates from.{hint}")


def _detected_dates(columns: list[Column], origin: Origin, options: Options) -> tuple[Column | None, list[Column]]:
    """The likeliest column of dates, and the columns that hold no written dates.

    Written dates come first, then a column that is named for years, then one with another name for periods.
    """
    written = [column for column in columns if _holds_dates(column)]
    if len(written) > 1 and not _all_alike(written):
        raise origin.error(
            f"{written[0].place} and {written[1].place} hold different dates. "
            "Choose one with dates=..., and the series that go with it with columns=[...]."
        )
    wanted_as_series = {name.lower() for name in options.columns or ()}
    named = [column for column in columns if _holds_periods(column) and column.name.lower() not in wanted_as_series]
    named.sort(key=lambda column: name_key(column.name) not in YEAR_NAMES)
    candidates = written + named
    others = [column for column in columns if column not in written]
    return (candidates[0] if candidates else None), others


def _all_alike(columns: list[Column]) -> bool:
    first = list(map(str, columns[0].cells))
    return all(list(map(str, column.cells)) == first for column in columns[1:])


def _holds_dates(column: Column) -> bool:
    """Whether most of the first cells are written dates."""
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind in "fiub":
        return False
    cells = [cell for cell in column.cells[:JUDGED_CELLS] if not is_missing(cell)]
    dates = sum(date_fields(cell) is not None for cell in cells)
    return 2 * dates > len(cells)


def _holds_periods(column: Column) -> bool:
    """Whether its name, or the lack of one in the first place, marks a column as the periods."""
    if not column.name:
        return column.number in (1, None) and not _counts_rows(column.cells)
    # "obs" heads the dates in EViews and gretl, but is also a natural name for a series.
    if name_key(column.name) == "obs":
        return _rises_by_one(period_numbers(column.cells))
    return names_dates(column.name)


def _rises_by_one(numbers: np.ndarray) -> bool:
    return len(numbers) > 0 and bool(np.all(numbers[1:] == numbers[:-1] + 1))


def _counts_rows(cells: Any) -> bool:
    """Whether the cells rise by one from a number that is too low to be a year."""
    numbers = period_numbers(cells)
    return _rises_by_one(numbers) and bool(numbers[0] < FIRST_YEAR)


def _joined(years: Column, parts: Column) -> Column | None:
    """Dates from a column of years and one of quarters or months; None if `parts` is not that."""
    unit = UNIT_BY_NAME.get(name_key(parts.name))
    if unit is None or len(parts.cells) != len(years.cells) or _holds_dates(parts):
        return None
    part_texts = [_part_text(cell, unit) for cell in parts.cells]
    # A lone q or m is more often Tobin's q or money.
    if len(parts.name) == 1 and not all(map(_is_part_of_year, part_texts)):
        return None
    # Tables often give the year in its first quarter only.
    given_years = [None if is_missing(cell) else str(cell).removesuffix(".0") for cell in years.cells]
    year_texts = pd.Series(given_years).ffill()
    return replace(years, cells=[f"{year}{unit}{part}" for year, part in zip(year_texts, part_texts, strict=True)])


def _part_text(cell: object, unit: str) -> str:
    """The digits of a quarter or month that is written as 2, 2.0, Q2, II or Feb."""
    text = str(cell).lower()
    if text in MONTH_NUMBERS:
        return str(MONTH_NUMBERS[text])
    text = text.removeprefix(unit.lower()).removesuffix(".0")
    return ROMAN.get(text, text)


def _is_part_of_year(text: str) -> bool:
    return text.isdecimal() and len(text) <= 2 and 1 <= int(text) <= 12
