"""Finding the table in a grid of cells: the header under a title, and the data above the notes."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from econblocks.estimation.data.cells import is_missing, readings
from econblocks.estimation.data.columns import MAX_CELLS, MAX_SERIES, Column, Options, Origin, Table, shown, trimmed
from econblocks.estimation.data.date_parsing import date_fields, names_dates

HEAD = 200
_DIGIT = re.compile(r"\d")
_NOTE = re.compile(r"[#*%]|(sources?|notes?|quelle)\b", re.IGNORECASE)
# The rows of codes under the header of FRED-MD and FRED-QD.
_CODES = {"factors", "transform", "transform:"}


class Row(NamedTuple):
    number: int
    cells: list[Any]


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a date."""
    if not isinstance(cell, str):
        return not is_missing(cell)
    if not _DIGIT.search(cell):
        return False
    return readings(cell.rstrip("% ")) != (None, None) or date_fields(cell) is not None


def tidy_rows(rows: Iterable[tuple[int, Sequence[Any]]], origin: Origin) -> list[Row]:
    """Rows of trimmed cells, with "" for an empty one."""
    tidy, count = [], 0
    for number, cells in rows:
        count += len(cells) or 1
        origin.limit(count, MAX_CELLS, "cells")
        origin.limit(len(cells), 4 * MAX_SERIES, "columns")
        tidy.append(Row(number, [trimmed(c) if isinstance(c, str) else "" if c is None else c for c in cells]))
    return tidy


def grid_table(grid: list[Row], origin: Origin, options: Options, decimal: str | None = ".") -> Table:
    rows = [row for row in grid if any(cell != "" for cell in row.cells)]
    if not rows:
        raise origin.error("it is empty.")
    width = max(len(row.cells) for row in rows)
    origin.limit(width * len(rows), 2 * MAX_CELLS, "cells, counting empty ones")
    if options.header is None and (across := _dates_across(rows)) is not None:
        return _transposed(rows[across:], width, origin, decimal)
    at = _header(rows, origin, options.header)
    header, body = rows[at], _body(rows[at], rows[at + 1 :], origin)
    names = [str(cell) for cell in header.cells]
    if all(len(row.cells) == len(names) + 1 for row in body) and _row_names(body):
        names.insert(0, "")
    names[0] = names[0].lstrip("#% ")
    numbers = [row.number for row in body]
    padded = itertools.zip_longest(*(row.cells for row in body), fillvalue="")
    columns = [
        Column(origin, name or "", list(cells or [""] * len(body)), numbers, number)
        for number, (name, cells) in enumerate(itertools.zip_longest(names, padded), 1)
        if name or any(cell != "" for cell in cells or ())
    ]
    for column in columns:
        if not column.name and (column is not columns[0] or len(columns) == 1):
            index = next(index for index, cell in enumerate(column.cells) if cell != "")
            if options.columns is None or (column.number or 0) > len(names):
                raise column.error(
                    f"{shown(column.cells[index])} has no name above it in row {header.number}. "
                    "Name the column, look for a separator too many, or give the row of names with header=...",
                    index,
                )
    table = Table(origin, columns, None, decimal)
    # In a table of several columns, a line with nothing on it is no row at all.
    filled, least = set(numbers), min(2, len(columns))
    table.empty_row = next(
        (n for n, cells in grid if numbers[0] < n < numbers[-1] and n not in filled and max(len(cells), 1) >= least),
        None,
    )
    return table


def _row_names(body: list[Row]) -> bool:
    """Whether the first cells are the row names that R writes, with no cell above them."""
    numbered = all(row.cells[0] == str(number) for number, row in enumerate(body, 1))
    # Trailing separators and unquoted decimal commas also make rows longer than the header.
    pointed = any("." in str(cell) for row in body for cell in row.cells)
    return numbered and pointed and any(row.cells[-1] != "" for row in body)


def _header(rows: list[Row], origin: Origin, given: int | None) -> int:
    """The row of text that names the most columns of numbers."""
    if given is not None:
        for at, row in enumerate(rows):
            if row.number == given:
                return at
        raise origin.error("header= points at a row with nothing in it.", f"row {given}")
    head = rows[:HEAD]
    values = [{at for at, cell in enumerate(row.cells) if is_value(cell)} for row in head]
    filled = [{at for at, cell in enumerate(row.cells) if cell != ""} for row in head]
    # A title may have a number in it, but a row of data has at least as many numbers as words.
    data = [
        bool(found) and len(found) >= sum(not is_missing(cell) for cell in row.cells) - len(found)
        for row, found in zip(head, values, strict=True)
    ]
    used, scores = set[int]().union(*(itertools.compress(values, data) if any(data) else values)), {}
    for at, row in enumerate(head):
        below = next((other for other in range(at + 1, len(head)) if values[other]), None)
        dated = any(names_dates(str(cell)) for cell in row.cells)
        if (
            below is not None
            and (not values[at] or (dated and not data[at] and data[at + 1]))
            and not all(map(is_missing, row.cells))
        ):
            scores[at] = len(filled[at] & used) + dated, -len(filled[at] - used - filled[below])
        elif len(values[at]) > 1 and (values[at] == filled[at] or all(data[at : at + 2])):
            break
    if not used:
        raise origin.error(f"there are no numbers in {'it' if len(rows) <= HEAD else f'its first {HEAD} rows'}.")
    if not scores:
        raise origin.error(
            "there is no row of names above the numbers. Add one, or pass header= if the names look like numbers.",
            f"row {head[0].number}",
        )
    best = [at for at, score in scores.items() if score == max(scores.values())]
    # Of equals, take those that stand together directly above the first data.
    first = next(at for at in range(best[0] + 1, len(head)) if values[at])
    *rivals, at = (at for at in best if at < first)
    if rivals and len(used) > 1 and head[rivals[-1]].number + 1 == head[at].number:
        rival = head[rivals[-1]]
        if rival.cells != head[at].cells and not _NOTE.match(str(rival.cells[0])):
            raise origin.error(
                f"the names may be in row {rival.number} or in row {head[at].number}. Choose with header=..."
            )
    if len(used) == 1 and at > 0 and values[at - 1] and values[at - 1] == filled[at - 1]:
        raise origin.error("there is no row of names above the numbers.", f"row {head[at - 1].number}")
    return at


def _body(header: Row, rows: list[Row], origin: Origin) -> list[Row]:
    """The rows of data, without the units above them, comments and repeated headers, or the notes below."""

    def first(row: Row) -> str:
        return next(str(cell) for cell in row.cells if cell != "")

    def is_note(row: Row) -> bool:
        text = first(row)
        if text.startswith("#"):
            return not is_missing(text) and not re.fullmatch(r"#[A-Z/0]+[!?]|#{3,}", text)
        return bool(_NOTE.match(text)) and len(text) > 3 and sum(map(is_value, row.cells)) < 2

    def is_text(row: Row) -> bool:
        return not any(is_value(cell) or (cell != "" and is_missing(cell)) for cell in row.cells)

    rows = [row for row in rows if row.cells != header.cells and not is_note(row)]
    dated = any(map(names_dates, map(str, header.cells))) or any(date_fields(row.cells[0]) for row in rows[:HEAD])
    start, end = 0, len(rows)
    # Without dates, a row of text may be a period whose values are mistyped, so it stays to be refused.
    while dated and start < end and (is_text(rows[start]) or first(rows[start]).lower() in _CODES):
        start += 1
    while end > start and is_text(rows[end - 1]):
        end -= 1
    if not dated and 0 < end < len(rows) and rows[end].number == rows[end - 1].number + 1:
        end = len(rows)
    if start == end:
        raise origin.error("there are no data under the names.", f"row {header.number}")
    return rows[start:end]


def _dates_across(rows: list[Row]) -> int | None:
    """The row of dates of a table that has one series in each row."""
    for at, row in enumerate(rows[:HEAD]):
        cells = [cell for cell in row.cells[1:] if cell != ""]
        if len(cells) > 2 and is_value(cells[-1]):
            years = [str(cell).removesuffix(".0") for cell in cells]
            yearly = re.fullmatch(r"(18|19|20)\d\d", years[0]) and not is_value(row.cells[0])
            annual = yearly and years == [str(int(years[0]) + step) for step in range(len(years))]
            return at if annual or all(map(date_fields, cells)) else None
    return None


def _transposed(rows: list[Row], width: int, origin: Origin, decimal: str | None) -> Table:
    rows = [row for row in rows if any(cell != "" for cell in row.cells[1:]) or not _NOTE.match(str(row.cells[0]))]
    cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    kept = [at for at in range(1, width) if any(row[at] != "" for row in cells)]
    numbers = [at + 1 for at in kept]
    dates, *columns = (
        Column(origin, str(full[0]), [full[at] for at in kept], numbers, row.number, transposed=True)
        for row, full in zip(rows, cells, strict=True)
    )
    return Table(origin, columns, dates, decimal)
