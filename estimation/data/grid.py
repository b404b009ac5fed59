"""Finding the table in a grid of cells: the header under a title, and the data above the notes."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from econblocks.estimation.data.cells import is_missing, readings
from econblocks.estimation.data.columns import MAX_CELLS, MAX_SERIES, Column, Options, Origin, Table, shown, trimmed
from econblocks.estimation.data.date_parsing import date_fields, names_dates

# The header, the separator and the sheet are judged from this many rows.
HEAD = 200

_DIGIT = re.compile(r"\d")
_NOTE = re.compile(r"[#*%]|(sources?|notes?|quelle)\b", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")
_YEAR = re.compile(r"(18|19|20)\d\d")
# The rows of codes under the header of FRED-MD and FRED-QD.
_CODES = {"factors", "transform", "transform:"}


class Row(NamedTuple):
    """Cells, and the number of their row in the source, counted from 1."""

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
    tidy = []
    count = 0
    for number, cells in rows:
        count += max(len(cells), 1)
        origin.limit(count, MAX_CELLS, "cells")
        origin.limit(len(cells), 4 * MAX_SERIES, "columns")
        tidy.append(Row(number, [_tidy_cell(cell) for cell in cells]))
    return tidy


def _tidy_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return trimmed(cell)
    return "" if cell is None else cell


def _any_filled(cells: Iterable[Any]) -> bool:
    return any(cell != "" for cell in cells)


def grid_table(grid: list[Row], origin: Origin, options: Options, decimal: str | None = ".") -> Table:
    """The named columns of a grid. `decimal` is the mark that the format implies."""
    rows = [row for row in grid if _any_filled(row.cells)]
    if not rows:
        raise origin.error("it is empty.")
    width = max(len(row.cells) for row in rows)
    origin.limit(width * len(rows), 2 * MAX_CELLS, "cells, counting empty ones")

    if options.header is None:
        dates_at = _dates_across(rows)
        if dates_at is not None:
            return _transposed(rows[dates_at:], width, origin, decimal)
        header_at = _find_header(rows, origin)
    else:
        header_at = _given_header(rows, origin, options.header)
    header = rows[header_at]
    body = _body(header, rows[header_at + 1 :], origin)
    columns = _columns(header, body, origin, options)
    return Table(origin, columns, None, decimal, _first_empty_row(grid, body, len(columns)))


def _columns(header: Row, body: list[Row], origin: Origin, options: Options) -> list[Column]:
    """Each column that has a name or a filled cell. Only the first may lack a name, since it may hold the dates."""
    names = [str(cell) for cell in header.cells]
    if all(len(row.cells) == len(names) + 1 for row in body) and _has_row_names(body):
        names.insert(0, "")
    names[0] = names[0].lstrip("#% ")

    row_numbers = [row.number for row in body]
    cells_by_column = itertools.zip_longest(*(row.cells for row in body), fillvalue="")
    columns = []
    for number, (name, cells) in enumerate(itertools.zip_longest(names, cells_by_column), 1):
        filled_out = list(cells) if cells else [""] * len(body)
        if name or _any_filled(filled_out):
            columns.append(Column(origin, name or "", filled_out, row_numbers, number))

    for column in columns:
        may_hold_dates = column is columns[0] and len(columns) > 1
        if column.name or may_hold_dates:
            continue
        is_beyond_header = (column.number or 0) > len(names)
        if options.columns is None or is_beyond_header:
            index = next(index for index, cell in enumerate(column.cells) if cell != "")
            raise column.error(
                f"{shown(column.cells[index])} has no name above it in row {header.number}. "
                "Name the column, look for a separator too many, or give the row of names with header=...",
                index,
            )
    return columns


def _first_empty_row(grid: list[Row], body: list[Row], column_count: int) -> int | None:
    """The number of the first row between the data that holds none."""
    data_rows = {row.number for row in body}
    for number, cells in grid:
        is_gap = body[0].number < number < body[-1].number and number not in data_rows
        # In a table of several columns, a line with nothing on it is no row at all.
        is_row = len(cells) > 1 or column_count <= 1
        if is_gap and is_row:
            return number
    return None


def _has_row_names(body: list[Row]) -> bool:
    """Whether the first cells are the row names that R writes, with no cell above them."""
    is_numbered = all(row.cells[0] == str(number) for number, row in enumerate(body, 1))
    # Trailing separators and unquoted decimal commas also make rows longer than the header.
    has_points = any("." in str(cell) for row in body for cell in row.cells)
    return is_numbered and has_points and _any_filled(row.cells[-1] for row in body)


def _given_header(rows: list[Row], origin: Origin, number: int) -> int:
    for at, row in enumerate(rows):
        if row.number == number:
            return at
    raise origin.error("header= points at a row with nothing in it.", f"row {number}")


class _Survey(NamedTuple):
    """Which columns of a row are `filled`, which of them hold `values`, and whether it looks like a row of data."""

    row: Row
    filled: set[int]
    values: set[int]
    is_data: bool

    @property
    def has_only_values(self) -> bool:
        return bool(self.values) and self.values == self.filled


def _survey(row: Row) -> _Survey:
    filled = {at for at, cell in enumerate(row.cells) if cell != ""}
    values = {at for at, cell in enumerate(row.cells) if is_value(cell)}
    words = sum(not is_missing(cell) for cell in row.cells) - len(values)
    # A title may have a number in it, but a row of data has at least as many numbers as words.
    return _Survey(row, filled, values, is_data=bool(values) and len(values) >= words)


def _find_header(rows: list[Row], origin: Origin) -> int:
    """The index of the row of text that names the most columns of numbers."""
    head = [_survey(row) for row in rows[:HEAD]]
    data_rows = [each for each in head if each.is_data] or head
    number_columns = {at for each in data_rows for at in each.values}
    if not number_columns:
        searched = "it" if len(rows) <= HEAD else f"its first {HEAD} rows"
        raise origin.error(f"there are no numbers in {searched}.")
    scores = _header_scores(head, number_columns)
    if not scores:
        raise origin.error(
            "there is no row of names above the numbers. Add one, or pass header= if the names look like numbers.",
            f"row {rows[0].number}",
        )

    # Of equals, take the one that stands directly above the first data.
    best_score = max(scores.values())
    best = [at for at, score in scores.items() if score == best_score]
    first_data = next(at for at in range(best[0] + 1, len(head)) if head[at].values)
    *rivals, chosen = (at for at in best if at < first_data)
    if rivals and len(number_columns) > 1:
        _refuse_two_headers(rows[rivals[-1]], rows[chosen], origin)
    if len(number_columns) == 1 and chosen > 0 and head[chosen - 1].has_only_values:
        raise origin.error("there is no row of names above the numbers.", f"row {rows[chosen - 1].number}")
    return chosen


def _header_scores(head: list[_Survey], number_columns: set[int]) -> dict[int, tuple[int, int]]:
    """Rank the rows that could be the header: by the columns that they name, then by their fewest stray cells."""
    scores = {}
    for at, survey in enumerate(head):
        next_with_values = next((below for below in head[at + 1 :] if below.values), None)
        has_date_name = any(names_dates(str(cell)) for cell in survey.row.cells)
        if next_with_values is not None and _may_be_header(survey, head[at + 1], has_date_name):
            named = len(survey.filled & number_columns) + has_date_name
            stray = len(survey.filled - number_columns - next_with_values.filled)
            scores[at] = named, -stray
        elif len(survey.values) > 1:
            starts_data = all(each.is_data for each in head[at : at + 2])
            if survey.has_only_values or starts_data:
                break
    return scores


def _may_be_header(survey: _Survey, next_row: _Survey, has_date_name: bool) -> bool:
    """A header is all words, unless it names the dates and stands directly above data."""
    if all(map(is_missing, survey.row.cells)):
        return False
    if not survey.values:
        return True
    return has_date_name and not survey.is_data and next_row.is_data


def _refuse_two_headers(upper: Row, lower: Row, origin: Origin) -> None:
    are_adjacent = upper.number + 1 == lower.number
    if are_adjacent and upper.cells != lower.cells and not _NOTE.match(str(upper.cells[0])):
        raise origin.error(f"the names may be in row {upper.number} or in row {lower.number}. Choose with header=...")


def _body(header: Row, rows: list[Row], origin: Origin) -> list[Row]:
    """The rows of data, without the units above them, comments and repeated headers, or the notes below."""
    rows = [row for row in rows if row.cells != header.cells and not _is_note(row)]
    has_date_name = any(names_dates(str(cell)) for cell in header.cells)
    has_dates = has_date_name or any(date_fields(row.cells[0]) for row in rows[:HEAD])

    # Without dates, a row of text may be a period whose values are mistyped, so it stays to be refused.
    start = 0
    end = len(rows)
    while has_dates and start < end and (_is_text(rows[start]) or _first_text(rows[start]).lower() in _CODES):
        start += 1
    while end > start and _is_text(rows[end - 1]):
        end -= 1
    text_adjoins_data = 0 < end < len(rows) and rows[end].number == rows[end - 1].number + 1
    if text_adjoins_data and not has_dates:
        end = len(rows)
    if start == end:
        raise origin.error("there are no data under the names.", f"row {header.number}")
    return rows[start:end]


def _first_text(row: Row) -> str:
    return next(str(cell) for cell in row.cells if cell != "")


def _is_note(row: Row) -> bool:
    text = _first_text(row)
    if text.startswith("#"):
        return not is_missing(text) and not _SPREADSHEET_ERROR.fullmatch(text)
    return bool(_NOTE.match(text)) and len(text) > 3 and sum(map(is_value, row.cells)) < 2


def _is_text(row: Row) -> bool:
    """Whether a row has neither a value nor a mark for a missing one."""
    return not any(is_value(cell) or (cell != "" and is_missing(cell)) for cell in row.cells)


def _dates_across(rows: list[Row]) -> int | None:
    """The index of the row of dates, in a table that has one series in each row."""
    for at, row in enumerate(rows[:HEAD]):
        cells = [cell for cell in row.cells[1:] if cell != ""]
        if len(cells) > 2 and is_value(cells[-1]):
            is_annual = _are_successive_years(cells) and not is_value(row.cells[0])
            return at if is_annual or all(map(date_fields, cells)) else None
    return None


def _are_successive_years(cells: list[Any]) -> bool:
    years = [str(cell).removesuffix(".0") for cell in cells]
    if not _YEAR.fullmatch(years[0]):
        return False
    return years == [str(int(years[0]) + step) for step in range(len(years))]


def _transposed(rows: list[Row], width: int, origin: Origin, decimal: str | None) -> Table:
    """The table whose first row holds the dates, and whose other rows are series."""
    rows = [row for row in rows if _any_filled(row.cells[1:]) or not _NOTE.match(str(row.cells[0]))]
    padded = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    periods = [at for at in range(1, width) if _any_filled(cells[at] for cells in padded)]
    column_numbers = [at + 1 for at in periods]
    series = []
    for row, cells in zip(rows, padded, strict=True):
        values = [cells[at] for at in periods]
        series.append(Column(origin, str(cells[0]), values, column_numbers, row.number, transposed=True))
    return Table(origin, series[1:], series[0], decimal)
