"""Results as CSV: a line for the manifest, then one long table with a row for each value."""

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
_FORMULA_STARTS = tuple("=+-@'\uff1d\uff0b\uff0d\uff20")


class _Layout:
    """Which rows and columns a manifest calls for.

    Each array of data has a run of rows, and so has a coordinate that would otherwise stand in none.
    """

    def __init__(self, manifest: Manifest) -> None:
        self.entries, self.coords = manifest["variables"], manifest["coords"]
        self.data = [name for name in self.entries if name not in self.coords]
        self.sizes = {d: n for e in self.entries.values() for d, n in zip(e["dims"], e["shape"], strict=True)}
        self.runs: dict[str, slice] = {}
        self.rows = 0
        for name in (*self.data, *self.coords):
            count = math.prod(self.entries[name]["shape"])
            if count and (name in self.data or not any(self.spans(run, name) for run in self.runs)):
                self.runs[name] = slice(self.rows, self.rows + count)
                self.rows += count
        self.labels = list(
            dict.fromkeys([*(d for n in (*self.data, *self.coords) for d in self.dims(n)), *self.coords])
        )
        is_array = "array_name" in manifest
        self.value = self.data[0] if is_array else unused("value", self.labels)
        self.quantity = [] if is_array else [unused("quantity", self.labels)]
        self.columns = [*self.quantity, *self.labels, self.value]

    def dims(self, name: str) -> list[str]:
        return self.entries[name]["dims"] if name in self.entries else [name]

    def spans(self, run: str, label: str) -> bool:
        return set(self.label_dims(label)) <= set(self.dims(run))

    def label_dims(self, label: str) -> list[str]:
        return self.dims(label) if label in self.coords else [label]

    def spread(self, cells: Any, label: str, run: str) -> np.ndarray:
        """A label's cells, repeated for each row of a run."""
        dims = self.label_dims(label)
        variable = xr.Variable(dims, np.array(cells, object).reshape([self.sizes[d] for d in dims]), fastpath=True)
        return variable.set_dims({d: self.sizes[d] for d in self.dims(run)}).values.ravel()

    def first_rows(self, label: str, run: str) -> np.ndarray:
        """The first row of a run in which each element of a label stands."""
        dims, rows = self.label_dims(label), np.arange(self.runs[run].start, self.runs[run].stop)
        grid = xr.Variable(self.dims(run), rows.reshape(self.entries[run]["shape"]))
        return grid.isel({d: 0 for d in grid.dims if d not in dims}).transpose(*dims).values.ravel()

    def table(self, arrays: Arrays) -> dict[str, np.ndarray]:
        """The cells of every column but that of the values."""
        columns = {name: np.full(self.rows, "", object) for name in self.columns[:-1]}
        for label in self.labels:
            # A dimension with no coordinate shows positions.
            cells = self.cells(label, arrays) if label in self.coords else list(map(str, range(self.sizes[label])))
            for run in (run for run in self.runs if self.spans(run, label)):
                columns[label][self.runs[run]] = self.spread(cells, label, run)
        for name in self.quantity:
            for run, rows in self.runs.items():
                columns[name][rows] = _guarded(run)
        return columns

    def cells(self, name: str, arrays: Arrays) -> list[str]:
        texts = to_texts(arrays[name], kind := self.entries[name]["type"])
        return texts if is_number(kind) else list(map(_guarded, texts))


def write(manifest: Manifest, arrays: Arrays, path: Path) -> None:
    layout = _Layout(manifest)
    if layout.rows > MAX_ROWS:
        raise ArgumentError(f"The result has {layout.rows:,} values, and CSV is limited to {MAX_ROWS:,}: use .nc.")
    values = np.full(layout.rows, "", object)
    for name, rows in layout.runs.items():
        # An apostrophe keeps the row from being taken for an empty one.
        values[rows] = [cell or "'" for cell in layout.cells(name, arrays)] if name in layout.data else "'"
    # With no quote or separator left in it, the line survives programs that take it for a comment.
    text = quote(to_text(manifest), safe="{}[]:")
    pieces = [_guarded(text[start : start + _CELL]) for start in range(0, len(text), _CELL)]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([f"{_MARK} {manifest['format_version']} by {manifest['written_by']}", *pieces])
        writer.writerow([_guarded(name) or "'" for name in layout.columns])
        writer.writerows(zip(*layout.table(arrays).values(), values, strict=True))


def read(content: bytes) -> tuple[Manifest, Arrays]:
    text = decode(content)
    first = _FIRST_LINE.search(text)
    if first is None:
        raise FileError(f"it is not netCDF, and has no line that starts with {_MARK!r}, so econblocks did not save it.")
    check_version(int(first[1]))
    manifest = from_text(unquote(re.sub(f"[{_SEPARATORS}\"' ]", "", first[2])))
    layout, table = _Layout(manifest), text[first.end() :]
    separator, places = _header(table, layout.columns)
    grid = _grid(table, separator)
    if len(grid) - 1 != layout.rows:
        raise FileError(f"it has {len(grid) - 1:,} rows of values, but was saved with {layout.rows:,}.")
    columns, arrays = {name: grid[1:, place] for name, place in places.items()}, {}
    for name, entry in layout.entries.items():
        run = name if name in layout.runs else next((run for run in layout.runs if layout.spans(run, name)), None)
        if run is None or 0 in entry["shape"]:
            arrays[name] = from_texts([], entry["type"])
        elif name in layout.data:
            rows = np.arange(layout.runs[name].start, layout.runs[name].stop)
            arrays[name] = _parsed(columns[layout.value], rows, layout.value, entry["type"])
        else:
            arrays[name] = _parsed(columns[name], layout.first_rows(name, run), name, entry["type"])
    _check_labels(layout, columns, arrays)
    return manifest, arrays


def _header(table: str, columns: list[str]) -> tuple[str, dict[str, int]]:
    """The separator that shows the most of the expected columns, and where each of them is."""
    line = re.search(f'^.*[^{_SEPARATORS}" \n].*', table, re.MULTILINE)
    if line is None:
        raise FileError("it has no table after its first line.")
    spelled = {name: _guarded(name) or "'" for name in columns}
    splits = {
        mark: [cell.strip() for cell in next(csv.reader([line[0][:100_000]], delimiter=mark, skipinitialspace=True))]
        for mark in _SEPARATORS
    }
    separator, cells = max(splits.items(), key=lambda split: (len({*split[1]} & {*spelled.values()}), len(split[1])))
    if missing := [repr(name) for name, cell in spelled.items() if cells.count(cell) != 1]:
        raise FileError(f"its header must have the column {listing(missing)} once, but reads {line[0][:80]!r}.")
    return separator, {name: cells.index(cell) for name, cell in spelled.items()}


def _grid(text: str, separator: str) -> np.ndarray:
    """Trimmed cells, less the empty rows."""
    frame = pd.read_csv(
        io.StringIO(text), sep=separator, header=None, dtype=object, na_filter=False, skipinitialspace=True
    )
    cells = np.frompyfunc(str.strip, 1, 1)(frame.fillna("").to_numpy(object))
    return cells[(cells != "").any(axis=1)]


def _parsed(column: np.ndarray, rows: np.ndarray, name: str, kind: str) -> np.ndarray:
    # A comma can be taken for a decimal mark with no risk: a wrong guess fails the checksum.
    texts = [cell.replace(",", ".") if is_number(kind) else _unguarded(cell) for cell in column[rows]]
    try:
        return from_texts(texts, kind)
    except (KeyError, OverflowError, ValueError):
        for row, text in zip(rows, texts, strict=True):
            try:
                from_texts([text], kind)
            except (KeyError, OverflowError, ValueError):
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
