"""The contents of data files as values: .mat, tables of text, and spreadsheets."""

import io
import math
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from econblocks.core.support.files import decode
from econblocks.dynare.matlab.failures import Failure, OverLimit, Unsupported
from econblocks.dynare.matlab.limits import MAX_DATA_BYTES, MAX_NESTING, check_shape, check_size
from econblocks.dynare.matlab.values import Struct, Unknown, Value, cell_of, flat, struct_from, tidy
from econblocks.dynare.syntax.source import Place

MAX_TABLE_CELLS = 2_000_000
NUMBER = re.compile(r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[ed][-+]?[0-9]++)?|inf|nan)", re.IGNORECASE)

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL_CLASS, _STRUCT_CLASS, _SPARSE_CLASS = 1, 2, 5

Grid = list[list[Any]]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """The readers of other packages raise all manner of errors for a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Failure:
        raise
    except ImportError as error:
        raise Unsupported(f"Reading {name} needs {error.name}: pip install 'econblocks[data]'.") from error
    except Exception as error:
        raise Unsupported(f"{name} is damaged, or is not in the format that its name says.") from error


def _check_unpacked(size: int) -> None:
    if size > MAX_DATA_BYTES:
        raise OverLimit(f"The file passes the limit of {MAX_DATA_BYTES // 2**20} MiB when it is unpacked.")


def _check_cells(count: int) -> None:
    if count > MAX_TABLE_CELLS:
        raise OverLimit(f"The file passes the limit of {MAX_TABLE_CELLS:,} cells.")


def mat_variables(data: bytes, name: str, place: Place) -> dict[str, Value]:
    from scipy.io import loadmat

    if data.startswith((b"MATLAB 7.3", b"# Created by Octave", b"\x89HDF")):
        raise Unsupported(f"{name} is in MATLAB's 7.3 format or Octave's text format. Save it with save -v7.")
    with _reading(name):
        if 0 not in data[:4]:
            _MatSizes(data[_HEADER_BYTES - 2 : _HEADER_BYTES]).check(memoryview(data)[_HEADER_BYTES:], 0)
        # Only the first gives each array its class, and only the second keeps imaginary parts.
        typed = loadmat(io.BytesIO(data), mat_dtype=True, chars_as_strings=False)
        stored = loadmat(io.BytesIO(data), chars_as_strings=False)
        if "None" in typed:
            raise Unsupported(f"{name} holds a MATLAB object, such as a table. Save plain arrays and structs.")
        return {key: _from_mat(typed[key], stored[key], place) for key in typed if not key.startswith("__")}


class _MatSizes:
    """Walks the elements of a .mat file, to check the limits before SciPy allocates what the file asks for."""

    def __init__(self, mark: bytes) -> None:
        self._order = "<" if mark == b"IM" else ">"
        self._unpacked = 0
        self._arrays = 0

    def check(self, data: memoryview, depth: int) -> None:
        if depth > MAX_NESTING:
            raise OverLimit(f"The file's values are nested beyond the limit of {MAX_NESTING} levels.")
        at = 0
        while at + 8 <= len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            # A small element has its size in the upper half of its kind.
            size = 0 if kind >> 16 else size
            body = data[at + 8 : at + 8 + size]
            if len(body) < size:
                raise EOFError
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, MAX_DATA_BYTES + 1)
                self._unpacked += len(unpacked)
                _check_unpacked(self._unpacked)
                self.check(memoryview(unpacked), depth + 1)
            elif kind == _MATRIX and size:
                self._check_array(body)
                self.check(body, depth + 1)

    def _check_array(self, body: memoryview) -> None:
        flags, _, kind, size = struct.unpack_from(f"{self._order}IIII", body, 8)
        shape = struct.unpack_from(f"{self._order}{min(size // 4, 100)}I", body, 24) if kind == 5 else ()
        check_shape(shape)
        self._arrays += 1
        if flags & 0xFF in (_CELL_CLASS, _STRUCT_CLASS):
            self._arrays += math.prod(shape)
        if flags & 0xFF == _SPARSE_CLASS:
            self._unpacked += 8 * math.prod(shape)
        _check_unpacked(self._unpacked)
        _check_cells(10 * self._arrays)


def _from_mat(typed: Any, stored: Any, place: Place) -> Value:
    if hasattr(typed, "toarray"):
        return tidy(stored.toarray() + 0.0)
    if typed is None:
        return Struct({})
    if type(typed) is not np.ndarray or typed.dtype.kind in "iu":
        return Unknown(place, "The file holds an object, a handle or an integer class, which is not supported.")
    if typed.dtype.names or typed.dtype.kind == "O":
        pairs = list(zip(flat(typed), flat(stored), strict=True))
        if names := typed.dtype.names:
            structs = [Struct({name: _from_mat(a[name], b[name], place) for name in names}) for a, b in pairs]
            return struct_from(names, cell_of(structs, typed.shape))
        if typed.size == 1 and typed.item() is None:
            return Struct({})
        return cell_of((_from_mat(a, b, place) for a, b in pairs), typed.shape)
    if typed.dtype.kind in "bU":
        return tidy(typed.astype("U1" if typed.dtype.kind == "U" else bool))
    return tidy(stored.astype(complex if stored.dtype.kind == "c" else float))


def number_in(cell: str) -> float | None:
    return float(cell.lower().replace("d", "e")) if NUMBER.fullmatch(cell) else None


def text_lines(data: bytes) -> list[str]:
    text = decode(data)
    _check_cells(sum(map(text.count, ",;\n\t")) + text.count(" ") // 8)
    return text.split("\n")


def numeric_text(data: bytes, name: str) -> np.ndarray:
    """What ``load`` makes of a text file: rows of equal length, and nothing but numbers and comments."""
    rows: list[list[float | None]] = []
    for number, line in enumerate(text_lines(data), 1):
        # A spreadsheet's #N/A is no comment.
        line = re.split("%|#(?![A-Z]+[/!?])", line, maxsplit=1)[0].strip()
        cells = line.replace(",", " ").replace(";", " ").split()
        if not cells:
            continue
        rows.append([number_in(cell) for cell in cells])
        if None in rows[-1]:
            raise Unsupported(f"{name}, line {number}: {cells[rows[-1].index(None)][:40]!r} is not a number.")
        if len(cells) != len(rows[0]) or re.search(r"(?:^|[,;])\s*+[,;]", line):
            raise Unsupported(f"{name}, line {number}: the rows differ in length, or a value is missing.")
        if re.search(r"\d,\d", line) and re.search(r";\s*\S|\d\s+[-+\d]", line):
            raise Unsupported(f"{name}, line {number}: the commas may be decimal commas. Save it with decimal points.")
        check_size(len(rows) * len(cells))
    if not rows:
        raise Unsupported(f"{name} holds no numbers.")
    return np.array(rows, float)


def sheets(data: bytes, name: str) -> dict[str, Grid]:
    """The rows of each sheet from A1 on. A cell is a float, a string, or None; anything else we cannot give."""
    with _reading(name):
        return _xlsx_sheets(data) if data.startswith(b"PK") else _xls_sheets(data)


def _xlsx_sheets(data: bytes) -> dict[str, Grid]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_unpacked(sum(part.file_size for part in archive.infolist()))
    load = import_module("openpyxl").load_workbook
    grids: dict[str, Grid] = {}
    count = 0
    # openpyxl gives either the saved values or the formulas. One that was never calculated must not pass for a gap.
    values, formulas = (load(io.BytesIO(data), read_only=True, data_only=flag) for flag in (True, False))
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        sheet.reset_dimensions()
        twin.reset_dimensions()
        grid = grids[sheet.title] = []
        for line, written in zip(sheet.iter_rows(), twin.iter_rows(values_only=True), strict=True):
            count += 1 + len(line)
            _check_cells(count)
            grid.append([_xlsx_cell(cell, formula) for cell, formula in zip(line, written, strict=True)])
    return grids


def _xlsx_cell(cell: Any, formula: Any) -> Any:
    if cell.value is None and cell.data_type == "n" and formula is not None:
        return Ellipsis
    return float(cell.value) if isinstance(cell.value, int) else cell.value


def _xls_sheets(data: bytes) -> dict[str, Grid]:
    xlrd = import_module("xlrd")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    _check_cells(sum(sheet.nrows * sheet.ncols for sheet in book.sheets()))

    def value(cell: Any) -> Any:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_BOOLEAN):
            return float(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return Ellipsis
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value or None

    return {sheet.name: [[value(cell) for cell in line] for line in sheet.get_rows()] for sheet in book.sheets()}
