"""Delimited text: its encoding and its separator."""

import csv
import io
import re
from collections.abc import Iterator

from econblocks.core.errors import ArgumentError
from econblocks.core.support.files import decode
from econblocks.estimation.data.cells import is_missing
from econblocks.estimation.data.columns import MAX_CELLS, Options, Origin, Table, trimmed
from econblocks.estimation.data.grid import HEAD, Row, grid_table, is_value, tidy_rows

MAX_LINE = 1_000_000
_SEPARATORS = "\t;|, "
_UNSPLIT = "\x1f"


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
    if re.match(r"\s*(<[!?a-zA-Z]|\{|\[\s*[\[{])", text):
        raise origin.error("it holds HTML, XML or JSON, not a table. If it is a download, that may have failed.")
    origin.limit(max(map(text.count, "\n\t;|,")), MAX_CELLS, "cells")
    origin.limit(max(map(len, text.split("\n"))), MAX_LINE, "characters in a line")
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    grid = tidy_rows(_rows(text, separator, origin), origin)
    if separator == " ":
        _require_full_rows(grid, origin)
    # Semicolons come from places where 1.234 may be a thousand and more.
    table = grid_table(grid, origin, options, None if separator == ";" else ".")
    for column in table.columns if options.encoding is None and not _is_unicode(data) else ():
        # Western words have no such runs, but other scripts do when they are read in the Western code page.
        if re.search(r"[^\x00-\x7f]{3}|\ufffd", column.name):
            raise column.error("the name is in an unknown encoding. Pass encoding='cp1251' or the like, or use UTF-8.")
    return table


def _is_unicode(data: bytes) -> bool:
    return b"\0" in data or data.decode(errors="ignore").encode() == data


def _lines(text: str, separator: str) -> io.StringIO:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    return io.StringIO(text)


def _rows(text: str, separator: str, origin: Origin) -> Iterator[tuple[int, list[str]]]:
    reader, number = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > number and any(
                cell.count("\n") > 1 and any(map(is_value, cell.split("\n")[1].split(separator))) for cell in cells
            ):
                raise origin.error("a quotation mark is not closed.", f"row {number}")
            yield number, cells
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise origin.error(f"{error}; a quotation mark may not be closed.", f"row {number}") from None


def _separator(text: str) -> str:
    """The separator that cuts the most lines into the largest share of numbers and dates."""
    lines = [line[:2000] for line in text.split("\n", HEAD)[:HEAD] if line.strip()]
    scores = {}
    for separator in _SEPARATORS:
        score = 0.0
        for line in lines:
            row = next(csv.reader(_lines(line, separator), delimiter=separator, skipinitialspace=True), [])
            cells = [trimmed(cell) for cell in row[:20]]
            if len(cells) > 1 and any(map(is_value, cells)):
                score += sum(is_missing(cell) or is_value(cell) for cell in cells) / len(cells)
        scores[separator] = score
    best = max(scores, key=scores.__getitem__)
    # One column of decimal commas, or of dates with spaces, has no separator in its header.
    whole = [is_value(trimmed(line).strip('"')) for line in lines]
    if any(whole) and (first := whole.index(True)) and sum(whole) >= scores[best] and best in ", ":
        return best if scores[best] >= sum(whole) and best in lines[first - 1].strip() else _UNSPLIT
    return best if scores[best] else ","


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
