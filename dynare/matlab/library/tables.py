"""Numbers from delimited text and from spreadsheets."""

import math
import re
from typing import Any

import numpy as np

from econblocks.dynare.matlab.data_files import Grid, number_in, sheets, text_lines
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.library.files import existing
from econblocks.dynare.matlab.library.registry import builtin, option
from econblocks.dynare.matlab.limits import check_shape
from econblocks.dynare.matlab.runtime import Runtime
from econblocks.dynare.matlab.scanner import unescaped
from econblocks.dynare.matlab.values import EMPTY, Value, as_integer, as_text, cell_of, flat, is_text, to_value

_CORNER = r"\$?([A-Z]{1,3})?\$?(\d{1,7})?"
_RANGE = re.compile(f"{_CORNER}:{_CORNER}")
_ALL = slice(0, None)
_MISSING = ("", "NA", "N/A", "#N/A", ".")


def _split(name: Value, delimiter: str, first_row: int, run: Runtime) -> list[list[str]]:
    """The cells of each line that is not blank. The delimiter is found if none is given."""
    path = existing(run, as_text(name))
    lines = run.folder.contents(path, "lines", text_lines)[first_row:]
    run.budget.spend(len(lines) + sum(map(len, lines)) / 10)
    lines = [line for line in lines if line.strip()]
    if not lines:
        raise Unsupported(f"{path.name} holds no numbers.")
    delimiter = delimiter or next((sign for sign in ";\t," if sign in lines[-1]), " ")
    return [[cell.strip() for cell in line.split(None if delimiter == " " else delimiter)] for line in lines]


def _padded(grid: Grid, blank: Any, run: Runtime) -> np.ndarray:
    shape = (len(grid), max(map(len, grid), default=0))
    check_shape(shape)
    run.budget.spend(math.prod(shape) / 4)
    table = np.full(shape, blank, object)
    for number, line in enumerate(grid):
        table[number, : len(line)] = line
    return table


def _numbers(rows: list[list[str]], name: Value, missing: tuple[str, ...], blank: float, run: Runtime) -> np.ndarray:
    grid = [[blank if cell in missing else number_in(cell) for cell in line] for line in rows]
    for line, numbers in zip(rows, grid, strict=True):
        if None in numbers:
            raise Unsupported(f"{as_text(name)} holds {line[numbers.index(None)][:40]!r} where a number is needed.")
    return _padded(grid, blank, run).astype(float)


@builtin("dlmread")
def dlmread(name: Value, delimiter: Value = EMPTY, *corner: Value, run: Runtime) -> Value:
    rows, columns = _ALL, _ALL
    if len(corner) == 2:
        rows, columns = (slice(as_integer(start), None) for start in corner)
    elif corner:
        (block,) = corner
        rows, columns = _block(as_text(block).replace("..", ":")) if is_text(block) else _numbered_block(block)
    lines = _split(name, unescaped(as_text(delimiter)), rows.start, run)
    lines = [line[: -1 if line[-1] == "" else None][columns] for line in lines]
    return _numbers(lines[: rows.stop and rows.stop - rows.start], name, ("",), 0.0, run)


@builtin("csvread")
def csvread(name: Value, *corner: Value, run: Runtime) -> Value:
    start = (*corner, to_value(0), to_value(0))[:2]
    return dlmread(name, to_value(","), *(corner[2:] or start), run=run)


def _numbered_block(corners: Value) -> tuple[slice, slice]:
    top, left, bottom, right = map(int, flat(corners))
    return slice(top, bottom + 1), slice(left, right + 1)


def _block(text: str) -> tuple[slice, slice]:
    """The rows and columns of a range such as B2:D9 or B:D."""
    match = _RANGE.fullmatch(text.upper().strip())
    if not match:
        raise Unsupported(f"The range {text[:40]!r} is not supported: write it as in B2:D9.")
    left, top, right, bottom = match.groups()

    def column(letters: str) -> int:
        return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))

    rows = slice(int(top or 1) - 1, int(bottom) if bottom else None)
    return rows, slice(column(left or "A") - 1, column(right) if right else None)


def _sheet(name: Value, sheet: Value, block: str, run: Runtime) -> np.ndarray:
    path = existing(run, as_text(name), ".xls", ".xlsx")
    book = run.folder.contents(path, "sheets", lambda data: sheets(data, path.name))
    if is_text(sheet) and sheet.size:
        grids = [grid for title, grid in book.items() if title.lower() == as_text(sheet).lower()]
    else:
        number = as_integer(sheet) if sheet.size else 1
        grids = list(book.values())[number - 1 : number] if number > 0 else []
    if not grids:
        raise MatlabError(f"{path.name} has no such sheet.")
    table = _padded(grids[0], None, run)[_block(block) if block else _ALL]
    if not all(isinstance(cell, float | str | None) for cell in table.flat):
        raise Unsupported(f"{path.name} holds dates or uncalculated formulas here. Give a range without them.")
    return table


def _is_of(kind: type, table: np.ndarray) -> np.ndarray:
    return np.array([isinstance(cell, kind) for cell in table.flat], bool).reshape(table.shape)


def _trimmed(table: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """The smallest block that holds all that is to be kept."""
    rows, columns = np.nonzero(is_kept)
    return table[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] if rows.size else table[:0, :0]


@builtin("xlsread")
def xlsread(name: Value, sheet: Value = EMPTY, block: Value = EMPTY, *, run: Runtime, nargout: int) -> tuple:
    if is_text(sheet) and ":" in as_text(sheet):
        sheet, block = EMPTY, sheet
    table = _sheet(name, sheet, as_text(block), run)
    is_number, is_word = _is_of(float, table), _is_of(str, table)
    numbers = _trimmed(np.where(is_number, table, math.nan).astype(float), is_number)
    if nargout < 2:
        return (numbers,)
    words = _trimmed(np.where(is_word, table, ""), is_word)
    raw = np.where(is_number | is_word, table, math.nan)
    raw = raw if block.size else _trimmed(raw, is_number | is_word)
    run.budget.spend(3 * table.size)
    return numbers, *(cell_of(map(to_value, flat(part)), part.shape) for part in (words, raw))


@builtin("readmatrix")
def readmatrix(name: Value, *pairs: Value, run: Runtime) -> Value:
    is_sheet = as_text(name).lower().endswith((".xls", ".xlsx"))
    allowed = ("sheet", "range") if is_sheet else ("delimiter", "numheaderlines")
    given = {option(key, *allowed): value for key, value in zip(pairs[::2], pairs[1::2], strict=True)}
    if is_sheet:
        block = as_text(given.get("range", EMPTY))
        table = _sheet(name, given.get("sheet", EMPTY), block, run)
        is_number = _is_of(float, table)
        numbers = np.where(is_number, table, math.nan).astype(float)
        if not block:
            below_header = np.maximum.accumulate(is_number.any(axis=1))[:, np.newaxis]
            return _trimmed(numbers, (is_number | _is_of(str, table)) & below_header)
        shape = [
            part.stop - part.start if part.stop else length
            for part, length in zip(_block(block), table.shape, strict=True)
        ]
        if list(table.shape) != shape:
            raise Unsupported(f"The range {block} reaches beyond the cells that are in use.")
        return numbers
    first_row = as_integer(given.get("numheaderlines", to_value(0)))
    rows = _split(name, unescaped(as_text(given.get("delimiter", EMPTY))), first_row, run)
    if "numheaderlines" not in given:
        rows = rows[next(number for number, line in enumerate([*rows, ["0"]]) if any(map(_is_number, line))) :]
    if len(set(map(len, rows))) != 1:
        raise Unsupported(f"{as_text(name)} holds no numbers, or its rows differ in length.")
    # A column of labels, such as 1990Q1, is NaN throughout.
    labels = [
        all(re.fullmatch(r"\w*[A-Za-z]\w*", cell) and not _is_number(cell) for cell in column)
        for column in zip(*rows, strict=True)
    ]
    rows = [["" if is_label else cell for is_label, cell in zip(labels, line, strict=True)] for line in rows]
    return _numbers(rows, name, _MISSING, math.nan, run)


def _is_number(cell: str) -> bool:
    return number_in(cell) is not None
