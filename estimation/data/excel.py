"""Excel workbooks, new and old: the sheet that holds the data, as a grid."""

import io
import itertools
import zipfile
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

from econblocks.core.errors import listing, nearest
from econblocks.estimation.data.columns import MAX_UNPACKED_BYTES, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_parsing import date_fields
from econblocks.estimation.data.grid import HEAD, grid_table, is_value, tidy_rows

Cells = Iterator[list[Any]]


def read_xlsx(data: bytes, origin: Origin, options: Options) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        origin.limit(sum(part.file_size for part in archive.infolist()), MAX_UNPACKED_BYTES, "bytes when unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise origin.error("it is a zip archive and no .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        has_formulas = any(b"<f" in archive.read(part) for part in archive.namelist() if "worksheets/" in part)
    load = import_module("openpyxl").load_workbook
    book = load(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load(io.BytesIO(data), read_only=True) if has_formulas else None

    def cells(name: str) -> Cells:
        # The size that a file states for a sheet is often wrong.
        book[name].reset_dimensions()
        written: Any = itertools.repeat(())
        if formulas is not None:
            formulas[name].reset_dimensions()
            written = formulas[name].iter_rows(values_only=True)
        for row, texts in zip(book[name].iter_rows(), written, strict=False):
            # A formula that was never calculated would pass for a missing value.
            values = [
                text if cell.value is None and cell.data_type == "n" else cell.value
                for cell, text in itertools.zip_longest(row, texts)
            ]
            while len(values) > 2 and values[-1] is None:
                values.pop()
            yield values

    return _table({sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}, cells, origin, options)


def read_xls(data: bytes, origin: Origin, options: Options) -> Table:
    xlrd = import_module("xlrd")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def cells(name: str) -> Cells:
        return ([value(cell) for cell in row] for row in book.sheet_by_name(name).get_rows())

    return _table({sheet.name: not sheet.visibility for sheet in book.sheets()}, cells, origin, options)


def _table(visible: dict[str, bool], cells: Callable[[str], Cells], origin: Origin, options: Options) -> Table:
    names, sheet = list(visible), options.sheet
    if sheet is None:
        chosen = [name for name in names if visible[name]]
        if len(chosen) > 1:
            # A sheet of notes, such as FRED's README, has a few dates in it at most.
            chosen = [name for name in chosen if _has_numbers(cells(name))] or chosen[:1]
        if len(chosen) > 1:
            raise origin.error(f"the sheets {listing(map(repr, chosen))} all hold numbers. Choose one with sheet=...")
    elif isinstance(sheet, str):
        chosen = [name for name in names if trimmed(name).lower() == trimmed(sheet).lower()]
    else:
        chosen = names[sheet : sheet + 1] if sheet >= 0 else []
    if not chosen:
        hint = nearest(str(sheet), names) or f" There are: {listing(map(repr, names), 20)}."
        raise origin.error(f"there is no sheet {sheet!r}.{hint}")
    origin = Origin(f"{origin.name}, sheet {chosen[0]!r}")
    # An empty row of a sheet is a row of empty cells, unlike an empty line of text.
    rows = (row if any(cell not in (None, "") for cell in row) else ["", ""] for row in cells(chosen[0]))
    return grid_table(tidy_rows(enumerate(rows, 1), origin), origin, options)


def _has_numbers(rows: Cells) -> bool:
    """Whether two of the first rows hold a number, as opposed to text and dates."""
    numbers = (
        any(cell is not None and is_value(cell) and not date_fields(cell) for cell in row)
        for row in itertools.islice(rows, HEAD)
    )
    return sum(numbers) > 1
