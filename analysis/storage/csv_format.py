"""Results as CSV: a line for the manifest, then one long table with a row for each value.

The table has a column of *labels* for each dimension and coordinate, and a last column of values. A Dataset's table
starts with a column that names the array. The consecutive rows of one array are its *run*.
"""

import csv
import io
import json
import math
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.analysis.storage.manifest import Arrays, Manifest, check_version, from_text, to_text, unused
from econblocks.analysis.storage.values import from_texts, is_number, to_texts
from econblocks.core.errors import ArgumentError, FileError, listing
from econblocks.core.support.files import decode

MAX_ROWS = 5_000_000
_MARK = "# econblocks result format"
_SEPARATORS = ",;\t|"
_FIRST_LINE = re.compile(rf'^[ ]*"?{_MARK} (\d{{1,9}})[^{_SEPARATORS}\n]*(.*)', re.MULTILINE)
_CELL = 4000  # Spreadsheets cut long cells short.
_LONGEST_HEADER = 100_000
# Stands in a cell that must not be taken for an empty one.
_PLACEHOLDER = "'"
_UNREADABLE = (KeyError, OverflowError, ValueError)
_FORMULA_STARTS = tuple("=+-@'\uff1d\uff0b\uff0d\uff20")


class _Layout:
    """Which rows and columns a manifest calls for.

    Each array of data has a run of rows, and so has a coordinate that would otherwise stand in none.
    """

    def __init__(self, manifest: Manifest) -> None:
        self.entries = manifest["variables"]
        self.coords = manifest["coords"]
        self.data = [name for name in self.entries if name not in self.coords]
        self.sizes: dict[str, int] = {}
        for entry in self.entries.values():
            self.sizes.update(zip(entry["dims"], entry["shape"], strict=True))

        self.runs: dict[str, slice] = {}
        self.rows = 0
        for name in (*self.data, *self.coords):
            count = math.prod(self.entries[name]["shape"])
            if count and (name in self.data or self.run_of(name) is None):
                self.runs[name] = slice(self.rows, self.rows + count)
                self.rows += count

        dimensions = [dimension for name in (*self.data, *self.coords) for dimension in self.dims(name)]
        self.labels = list(dict.fromkeys([*dimensions, *self.coords]))
        is_array = "array_name" in manifest
        self.value = self.data[0] if is_array else unused("value", self.labels)
        self.quantity = [] if is_array else [unused("quantity", self.labels)]
        self.columns = [*self.quantity, *self.labels, self.value]

    def run_of(self, name: str) -> str | None:
        """The run that an array is read from: its own, or else the first in which all its elements stand."""
        if name in self.runs:
            return name
        return next((run for run in self.runs if self.spans(run, name)), None)

    def row_numbers(self, run: str) -> np.ndarray:
        return np.arange(self.runs[run].start, self.runs[run].stop)

    def dims(self, name: str) -> list[str]:
        return self.entries[name]["dims"] if name in self.entries else [name]

    def spans(self, run: str, label: str) -> bool:
        """Whether a run has every dimension of a label."""
        return set(self.label_dims(label)) <= set(self.dims(run))

    def label_dims(self, label: str) -> list[str]:
        return self.dims(label) if label in self.coords else [label]

    def spread(self, cells: Any, label: str, run: str) -> np.ndarray:
        """A label's cells, repeated for each row of a run."""
        dims = self.label_dims(label)
        shape = [self.sizes[dimension] for dimension in dims]
        variable = xr.Variable(dims, np.array(cells, object).reshape(shape), fastpath=True)
        run_sizes = {dimension: self.sizes[dimension] for dimension in self.dims(run)}
        return variable.set_dims(run_sizes).values.ravel()

    def first_rows(self, label: str, run: str) -> np.ndarray:
        """The first row of a run in which each element of a label stands."""
        dims = self.label_dims(label)
        rows = xr.Variable(self.dims(run), self.row_numbers(run).reshape(self.entries[run]["shape"]))
        first_of_others = {dimension: 0 for dimension in rows.dims if dimension not in dims}
        return rows.isel(first_of_others).transpose(*dims).values.ravel()

    def table(self, arrays: Arrays) -> dict[str, np.ndarray]:
        """The cells of every column but that of the values."""
        columns = {name: np.full(self.rows, "", object) for name in self.columns[:-1]}
        for label in self.labels:
            # A dimension with no coordinate shows positions.
            cells = self.cells(label, arrays) if label in self.coords else list(map(str, range(self.sizes[label])))
            for run, rows in self.runs.items():
                if self.spans(run, label):
                    columns[label][rows] = self.spread(cells, label, run)
        for name in self.quantity:
            for run, rows in self.runs.items():
                columns[name][rows] = _guarded(run)
        return columns

    def cells(self, name: str, arrays: Arrays) -> list[str]:
        """An array's elements as they are written."""
        kind = self.entries[name]["type"]
        texts = to_texts(arrays[name], kind)
        return texts if is_number(kind) else list(map(_guarded, texts))


def write(manifest: Manifest, arrays: Arrays, path: Path) -> None:
    """Write the line of the manifest, the header, and the table."""
    layout = _Layout(manifest)
    if layout.rows > MAX_ROWS:
        raise ArgumentError(f"The result has {layout.rows:,} values, and CSV is limited to {MAX_ROWS:,}: use .nc.")
    values = np.full(layout.rows, "", object)
    for name, rows in layout.runs.items():
        if name in layout.data:
            values[rows] = [cell or _PLACEHOLDER for cell in layout.cells(name, arrays)]
        else:
            values[rows] = _PLACEHOLDER
    # With no quote or separator left in it, the line survives programs that take it for a comment.
    text = quote(to_text(manifest), safe="{}[]:")
    pieces = [_guarded(text[start : start + _CELL]) for start in range(0, len(text), _CELL)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([f"{_MARK} {manifest['format_version']} by {manifest['written_by']}", *pieces])
        writer.writerow([_guarded(name) or _PLACEHOLDER for name in layout.columns])
        writer.writerows(zip(*layout.table(arrays).values(), values, strict=True))


def read(content: bytes) -> tuple[Manifest, Arrays]:
    """The manifest and arrays of a file that `write` made, and that another program may have saved again."""
    manifest, table = _split_manifest(decode(content))
    layout = _Layout(manifest)
    separator, places = _header(table, layout.columns)
    grid = _grid(table, separator)
    if len(grid) - 1 != layout.rows:
        raise FileError(f"it has {len(grid) - 1:,} rows of values, but was saved with {layout.rows:,}.")
    columns = {name: grid[1:, place] for name, place in places.items()}
    arrays = {}
    for name, entry in layout.entries.items():
        run = layout.run_of(name)
        if run is None or 0 in entry["shape"]:
            arrays[name] = from_texts([], entry["type"])
        elif name in layout.data:
            arrays[name] = _parsed(columns[layout.value], layout.row_numbers(name), layout.value, entry["type"])
        else:
            arrays[name] = _parsed(columns[name], layout.first_rows(name, run), name, entry["type"])
    _check_labels(layout, columns, arrays)
    return manifest, arrays


def _split_manifest(text: str) -> tuple[Manifest, str]:
    """The manifest, and the text after its line."""
    first = _FIRST_LINE.search(text)
    if first is None:
        raise FileError(f"it is not netCDF, and has no line that starts with {_MARK!r}, so econblocks did not save it.")
    format_version, cells = first.groups()
    check_version(int(format_version))
    joined = re.sub(f"[{_SEPARATORS}\"' ]", "", cells)
    return from_text(unquote(joined)), text[first.end() :]


def _header(table: str, columns: list[str]) -> tuple[str, dict[str, int]]:
    """The separator that shows the most of the expected columns, and where each of them is."""
    match = re.search(f'^.*[^{_SEPARATORS}" \n].*', table, re.MULTILINE)
    if match is None:
        raise FileError("it has no table after its first line.")
    line = match[0][:_LONGEST_HEADER]
    spelled = {name: _guarded(name) or _PLACEHOLDER for name in columns}

    def split(separator: str) -> list[str]:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in row]

    def score(separator: str) -> tuple[int, int]:
        cells = split(separator)
        return len(set(cells) & set(spelled.values())), len(cells)

    separator = max(_SEPARATORS, key=score)
    cells = split(separator)
    missing = [repr(name) for name, cell in spelled.items() if cells.count(cell) != 1]
    if missing:
        raise FileError(f"its header must have the column {listing(missing)} once, but reads {line[:80]!r}.")
    return separator, {name: cells.index(cell) for name, cell in spelled.items()}


def _grid(text: str, separator: str) -> np.ndarray:
    """Trimmed cells, less the empty rows."""
    frame = pd.read_csv(
        io.StringIO(text), sep=separator, header=None, dtype=object, na_filter=False, skipinitialspace=True
    )
    strip_each = np.frompyfunc(str.strip, 1, 1)
    cells = strip_each(frame.fillna("").to_numpy(object))
    return cells[(cells != "").any(axis=1)]


def _parsed(column: np.ndarray, rows: np.ndarray, name: str, kind: str) -> np.ndarray:
    """Some rows of a column as an array of the type `kind`. An error names the first cell that is not of it."""
    # A comma can be taken for a decimal mark with no risk: a wrong guess fails the checksum.
    texts = [cell.replace(",", ".") if is_number(kind) else _unguarded(cell) for cell in column[rows]]
    try:
        return from_texts(texts, kind)
    except _UNREADABLE:
        for row, text in zip(rows, texts, strict=True):
            try:
                from_texts([text], kind)
            except _UNREADABLE:
                raise FileError(
                    f"row {row + 1} of the table has {column[row][:40]!r} under {name!r}, which is not {kind} as saved."
                ) from None
        raise


def _check_labels(layout: _Layout, columns: dict[str, np.ndarray], arrays: Arrays) -> None:
    """Values are read by position, so every row must still have its own labels."""
    for name, expected in layout.table(arrays).items():
        rows = np.flatnonzero(columns[name] != expected)
        kind = layout.entries[name]["type"] if name in layout.coords else "text"
        # The same label may be spelled otherwise, as 0,5 is.
        found = to_texts(_parsed(columns[name], rows, name, kind), kind)
        for row, text in zip(rows, found, strict=True):
            if text != _unguarded(expected[row]):
                raise FileError(
                    f"row {row + 1} of the table has {columns[name][row][:40]!r} under {name!r}, but the lines above "
                    f"call for {expected[row][:40]!r}. Rows must keep their labels and their order."
                )


def _guarded(text: str) -> str:
    """An apostrophe goes before what a spreadsheet would take for a formula.

    Text that trimming, new line ends or another separator would change follows the apostrophe as a JSON string.
    """
    if text != text.strip() or not text.isprintable() or ";" in text:
        return "'" + json.dumps(text).replace(";", r"\u003b")
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _unguarded(cell: str) -> str:
    return json.loads(cell[1:]) if cell.startswith("'\"") else cell.removeprefix("'")
