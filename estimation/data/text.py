"""Delimited text: its encoding and its separator."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from econblocks.core.errors import ArgumentError
from econblocks.core.support.files import decode
from econblocks.estimation.data.cells import is_missing
from econblocks.estimation.data.columns import MAX_CELLS, Options, Origin, Table, trimmed
from econblocks.estimation.data.grid import HEAD, Row, grid_table, is_value, tidy_rows

MAX_LINE = 1_000_000
# The separator is judged from the start of each line.
JUDGED_CHARACTERS = 2000
JUDGED_CELLS = 20

# In order of preference.
_SEPARATORS = "\t;|, "
# Stands for the separator of a single column: no text has it.
_UNSPLIT = "\x1f"
_MARKUP = re.compile(r"\s*(<[!?a-zA-Z]|\{|\[\s*[\[{])")
# Excel's first line, such as sep=;
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;]*(?=\n)', re.IGNORECASE)
# Western words have no such runs, but other scripts do when they are read in the Western code page.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|\ufffd")


def decoded(data: bytes, origin: Origin, encoding: str | None) -> str:
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise ArgumentError(f"There is no text encoding {encoding!r}.") from None
        except ValueError as error:
            raise origin.error(f"it is not in the encoding {encoding}: {error}.") from None
    text = decode(data)
    if re.search(r"[\x00-\x08]", text):
        raise origin.error("it is neither text nor an Excel, .mat or netCDF file. Save it as CSV.")
    return text


def read_text(data: bytes, origin: Origin, options: Options) -> Table:
    text = decoded(data, origin, options.encoding)
    if _MARKUP.match(text):
        raise origin.error("it holds HTML, XML or JSON, not a table. If it is a download, that may have failed.")
    origin.limit(max(map(text.count, "\n\t;|,")), MAX_CELLS, "cells")
    origin.limit(max(map(len, text.split("\n"))), MAX_LINE, "characters in a line")

    if declared := _DECLARED_SEPARATOR.match(text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        separator = _separator(text)
    grid = tidy_rows(_rows(text, separator, origin), origin)
    if separator == " ":
        _require_full_rows(grid, origin)
    # Semicolons come from places where 1.234 may be a thousand and more.
    decimal = None if separator == ";" else "."
    table = grid_table(grid, origin, options, decimal)
    if options.encoding is None and not _is_unicode(data):
        _refuse_garbled_names(table)
    return table


def _is_unicode(data: bytes) -> bool:
    """Zero bytes mark UTF-16 and UTF-32; UTF-8 survives decoding."""
    return b"\0" in data or data.decode(errors="ignore").encode() == data


def _refuse_garbled_names(table: Table) -> None:
    for column in table.columns:
        if _GARBLED.search(column.name):
            raise column.error("the name is in an unknown encoding. Pass encoding='cp1251' or the like, or use UTF-8.")


def _csv_reader(text: str, separator: str) -> Any:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _rows(text: str, separator: str, origin: Origin) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, with the number of the line on which it starts."""
    reader = _csv_reader(text, separator)
    number = 1
    try:
        for cells in reader:
            spans_lines = reader.line_num > number
            if spans_lines and any(_swallows_data(cell, separator) for cell in cells):
                raise origin.error("a quotation mark is not closed.", f"row {number}")
            yield number, cells
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise origin.error(f"{error}; a quotation mark may not be closed.", f"row {number}") from None


def _swallows_data(cell: str, separator: str) -> bool:
    """Whether a quoted cell has a whole line with a number or a date inside it."""
    lines = cell.split("\n")
    return len(lines) > 2 and any(map(is_value, lines[1].split(separator)))


def _separator(text: str) -> str:
    """The separator that cuts the most lines into the largest share of numbers and dates."""
    first_lines = text.split("\n", HEAD)[:HEAD]
    lines = [line[:JUDGED_CHARACTERS] for line in first_lines if line.strip()]
    scores = {separator: _score(lines, separator) for separator in _SEPARATORS}
    best = max(scores, key=lambda separator: scores[separator])

    # One column of decimal commas, or of dates with spaces, has no separator in its header.
    whole_values = [at for at, line in enumerate(lines) if is_value(trimmed(line).strip('"'))]
    has_header = bool(whole_values) and whole_values[0] > 0
    if has_header and best in ", " and len(whole_values) >= scores[best]:
        header = lines[whole_values[0] - 1].strip()
        splits_as_well = scores[best] >= len(whole_values)
        return best if splits_as_well and best in header else _UNSPLIT
    return best if scores[best] else ","


def _score(lines: list[str], separator: str) -> float:
    """The sum, over the lines that it splits, of the share of cells that are values or missing."""
    score = 0.0
    for line in lines:
        row: list[str] = next(_csv_reader(line, separator), [])
        cells = [trimmed(cell) for cell in row[:JUDGED_CELLS]]
        if len(cells) > 1 and any(map(is_value, cells)):
            score += sum(is_missing(cell) or is_value(cell) for cell in cells) / len(cells)
    return score


def _require_full_rows(grid: list[Row], origin: Origin) -> None:
    """Spaces cannot show which cell of a row is the empty one."""
    rows = [row for row in grid if row.cells and is_value(row.cells[0]) and is_value(row.cells[-1])]
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        if len(row.cells) < width:
            raise origin.error(
                f"it has {len(row.cells)} cells where others have {width}. Write NA for a missing value.",
                f"row {row.number}",
            )
