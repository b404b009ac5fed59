"""MATLAB's files: .mat, and .m files of plain assignments, which are parsed and never run."""

import io
import math
import re
from typing import Any

import numpy as np

from econblocks.core.errors import EconblocksError
from econblocks.estimation.data.columns import MAX_CELLS, MAX_NUMBERS, Column, Options, Origin, Table, shown
from econblocks.estimation.data.objects import mapping_table
from econblocks.estimation.data.text import decoded

_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)|[%#].*|//.*", re.MULTILINE)
_BETWEEN = re.compile(r"(?:[\s;,]|\.\.\.)*+")
_NAME = r"([A-Za-z]\w*)"
# name = [numbers], perhaps transposed.
_ARRAY = re.compile(rf"{_NAME}\s*=(?:\s|\.\.\.)*+\[([^\[\]]*+)\][ \t]*(\.?')?[ \t]*(?=[;,\n]|\Z)")
# name = matrix(:, column)
_COLUMN = re.compile(rf"{_NAME}\s*=\s*{_NAME}\(\s*:\s*,\s*(\d{{1,6}})\s*\)[ \t]*(?=[;,\n]|\Z)")
# What Dynare writes above the series when it saves a dseries.
_DSERIES = re.compile(r"INIT__ *= *'(\w{1,12})'|FREQ__ *= *\d+|(?:NAMES|TEX|OPS|TAGS)__ *= *(?:\{[^\n]*\}|struct\(\))")
_CONTINUATION = re.compile(r"\.\.\..*\n")
_NUMBER = re.compile(r"[-+]?(?:(?:\d++\.?\d*+|\.\d+)(?:[eEdD][-+]?\d+)?|NaN|nan|NA|Inf|inf)")


def read_mat(data: bytes, origin: Origin, options: Options) -> Table:
    from scipy.io import loadmat, whosmat

    if data.startswith((b"MATLAB 7.3", b"# Created by Octave")):
        raise origin.error("it is in MATLAB's HDF5 format or Octave's text format. Save it with save -v7.")
    count = sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data)))
    origin.limit(count, MAX_NUMBERS, "numbers")
    arrays = {name: value for name, value in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    if "None" in arrays:
        raise origin.error("it holds a MATLAB object, such as a table or a dseries. Save the series as plain vectors.")
    if len(arrays) == 1:
        (only,) = arrays.values()
        is_struct = only.dtype.names and only.size == 1
        if is_struct:
            arrays = {name: only[name].item() for name in only.dtype.names}
    return mapping_table({name: _unwrapped(value) for name, value in arrays.items()}, origin, options)


def _unwrapped(value: Any) -> Any:
    """A cell array of single numbers or strings as a plain array."""
    if isinstance(value, np.ndarray) and value.dtype == object and all(np.size(cell) == 1 for cell in value.flat):
        return np.array([np.asarray(cell).item() for cell in value.flat], dtype=object).reshape(value.shape)
    return value


def read_m(data: bytes, origin: Origin, options: Options) -> Table:
    text = decoded(data, origin, options.encoding)
    # A comment leaves its line ends, so that messages count lines as the file does.
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    script = _Script(text, origin)
    script.read()
    table = mapping_table(script.series(), origin, options)
    # Dynare starts undated series at 1Y.
    if script.first_period not in ("", "1Y") and table.columns:
        periods = _periods_from(script.first_period, len(table.columns[0].cells), origin)
        table.dates = Column(origin, "INIT__", periods)
    return table


class _Script:
    """The assignments of a .m file with no comments."""

    def __init__(self, text: str, origin: Origin) -> None:
        self.first_period = ""
        self._text = text
        self._origin = origin
        self._arrays: dict[str, np.ndarray] = {}
        self._named_columns: dict[str, set[int]] = {}
        self._cell_count = 0

    def read(self) -> None:
        at = self._next_statement(0)
        while at < len(self._text):
            at = self._next_statement(self._read_statement(at))

    def series(self) -> dict[str, np.ndarray]:
        """The arrays, less each matrix whose columns all have names: it has nothing more to give."""
        series = {}
        for name, array in self._arrays.items():
            is_used_up = array.size > 0 and len(self._named_columns.get(name, ())) == array.shape[1]
            if not is_used_up:
                series[name] = array
        return series

    def _next_statement(self, at: int) -> int:
        gap = _BETWEEN.match(self._text, at)
        return gap.end() if gap else at

    def _read_statement(self, at: int) -> int:
        """Read the statement that starts here, and return where it ends."""
        if match := _DSERIES.match(self._text, at):
            self.first_period = match[1] or self.first_period
            return match.end()
        if match := _ARRAY.match(self._text, at):
            return self._assign(match, self._array(match))
        match = _COLUMN.match(self._text, at)
        if match and match[2] in self._arrays:
            return self._assign(match, self._column(match))
        statement = self._text[at : at + 80].splitlines()[0]
        raise self._error(
            f"{shown(statement)} is not of the form name = [numbers]; or "
            "name = matrix(:, 1);. The file is never run: run it in MATLAB or Octave, and save the series as .mat.",
            at,
        )

    def _assign(self, statement: re.Match[str], array: np.ndarray) -> int:
        name = statement[1]
        if name in self._arrays:
            raise self._error(f"{name} is assigned twice.", statement.start())
        self._arrays[name] = array
        return statement.end()

    def _array(self, statement: re.Match[str]) -> np.ndarray:
        """The value of ``name = [numbers]``."""
        name, body, transpose_sign = statement.groups()
        # A continuation joins two lines into one row. Spaces keep each cell at its offset.
        body = _CONTINUATION.sub(lambda found: " " * len(found[0]), body)
        rows = [line.replace(",", " ").split() for line in re.split(r"[;\n]", body)]
        rows = [row for row in rows if row]
        self._cell_count += sum(map(len, rows)) + 1
        self._origin.limit(self._cell_count, MAX_CELLS, "cells")
        for cell in re.finditer(r"[^\s,;]+", body):
            if not _NUMBER.fullmatch(cell[0]):
                raise self._error(f"{shown(cell[0])} is not a number.", statement.start(2) + cell.start())
        if len(set(map(len, rows))) > 1:
            raise self._error(f"the rows of {name} differ in length.", statement.start())
        values = np.atleast_2d(np.array([[_number(cell) for cell in row] for row in rows]))
        return values.T if transpose_sign else values

    def _column(self, statement: re.Match[str]) -> np.ndarray:
        """The value of ``name = matrix(:, column)``."""
        _, matrix_name, written_column = statement.groups()
        matrix = self._arrays[matrix_name]
        column = int(written_column)
        if not 1 <= column <= matrix.shape[1]:
            raise self._error(f"{matrix_name} has no column {written_column}.", statement.start())
        values = matrix[:, [column - 1]]
        self._cell_count += values.size + 1
        self._origin.limit(self._cell_count, 2 * MAX_CELLS, "cells")
        self._named_columns.setdefault(matrix_name, set()).add(column)
        return values

    def _error(self, message: str, at: int) -> EconblocksError:
        line = self._text.count("\n", 0, at) + 1
        return self._origin.error(message, f"line {line}")


def _number(text: str) -> float:
    if text == "NA":
        return math.nan
    return float(text.lower().replace("d", "e"))


def _periods_from(start: str, count: int, origin: Origin) -> list[str]:
    """Successive periods, written as `start` is."""
    match = re.fullmatch(r"(\d+)(?:Y|([QM])(\d+))", start.upper())
    if not match:
        raise origin.error(f"INIT__ is {start!r}, where a period such as '1950Q1', '1950M1' or '1950Y' is expected.")
    first_year = int(match[1])
    unit = match[2]
    if not unit:
        return [f"{first_year + step}Y" for step in range(count)]
    first_part = int(match[3])
    per_year = 4 if unit == "Q" else 12
    periods = []
    for step in range(count):
        years, part = divmod(first_part - 1 + step, per_year)
        periods.append(f"{first_year + years}{unit}{part + 1}")
    return periods
