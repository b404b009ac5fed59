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

Rows = Iterator[list[Any]]


def read_xlsx(data: bytes, origin: Origin, options: Options) -> Table:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_size = sum(part.file_size for part in archive.infolist())
        origin.limit(unpacked_size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise origin.error("it is a zip archive and no .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        has_formulas = any(b"<f" in archive.read(part) for part in archive.namelist() if "worksheets/" in part)
    # openpyxl gives either the saved values or the formulas, so a workbook with formulas is opened twice.
    load = import_module("openpyxl").load_workbook
    book = load(io.BytesIO(data), read_only=True, data_only=True)
    formula_book = load(io.BytesIO(data), read_only=True) if has_formulas else None

    def rows_of(name: str) -> Rows:
        # The size that a file states for a sheet is often wrong.
        book[name].reset_dimensions()
        formula_rows: Any = itertools.repeat(())
        if formula_book is not None:
            formula_book[name].reset_dimensions()
            formula_rows = formula_book[name].iter_rows(values_only=True)
        for row, formulas in zip(book[name].iter_rows(), formula_rows, strict=False):
            values = [_xlsx_value(cell, formula) for cell, formula in itertools.zip_longest(row, formulas)]
            while len(values) > 2 and values[-1] is None:
                values.pop()
            yield values

    is_visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    return _table(is_visible, rows_of, origin, options)


def _xlsx_value(cell: Any, formula: Any) -> Any:
    """A formula that was never calculated would pass for a missing value, so its text is kept, to be refused."""
    if cell.value is None and cell.data_type == "n":
        return formula
    return cell.value


def read_xls(data: bytes, origin: Origin, options: Options) -> Table:
    xlrd = import_module("xlrd")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return cell.value

    def rows_of(name: str) -> Rows:
        for row in book.sheet_by_name(name).get_rows():
            yield [value(cell) for cell in row]

    is_visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    return _table(is_visible, rows_of, origin, options)


def _table(is_visible: dict[str, bool], rows_of: Callable[[str], Rows], origin: Origin, options: Options) -> Table:
    name = _chosen_sheet(is_visible, rows_of, origin, options.sheet)
    origin = Origin(f"{origin.name}, sheet {name!r}")
    # An empty row of a sheet is a row of empty cells, unlike an empty line of text.
    rows = ((number, ["", ""] if _is_empty(row) else row) for number, row in _numbered(rows_of(name), options))
    return grid_table(tidy_rows(rows, origin), origin, options)


def _numbered(rows: Rows, options: Options) -> Iterator[tuple[int, list[Any]]]:
    """The rows of the chosen area, by default the whole sheet, with their numbers."""
    if options.area is None:
        yield from enumerate(rows, 1)
        return
    down, across = options.area
    for number, row in enumerate(itertools.islice(rows, down.start, down.stop), down.start + 1):
        yield number, row[across.start : across.stop]


def _chosen_sheet(
    is_visible: dict[str, bool], rows_of: Callable[[str], Rows], origin: Origin, sheet: str | int | None
) -> str:
    """The sheet that is asked for by name or position, or else the one visible sheet that holds numbers."""
    names = list(is_visible)
    if sheet is None:
        chosen = [name for name in names if is_visible[name]]
        if len(chosen) > 1:
            # A sheet of notes, such as FRED's README, has a few dates in it at most.
            with_numbers = [name for name in chosen if _has_numbers(rows_of(name))]
            chosen = with_numbers or chosen[:1]
        if len(chosen) > 1:
            raise origin.error(f"the sheets {listing(map(repr, chosen))} all hold numbers. Choose one with sheet=...")
    elif isinstance(sheet, str):
        chosen = [name for name in names if trimmed(name).lower() == trimmed(sheet).lower()]
    else:
        chosen = [names[sheet]] if 0 <= sheet < len(names) else []
    if not chosen:
        hint = nearest(str(sheet), names) or f" There are: {listing(map(repr, names), 20)}."
        raise origin.error(f"there is no sheet {sheet!r}.{hint}")
    return chosen[0]


def _is_empty(row: list[Any]) -> bool:
    return all(cell in (None, "") for cell in row)


def _has_numbers(rows: Rows) -> bool:
    """Whether two of the first rows hold a number, as opposed to text and dates."""
    count = 0
    for row in itertools.islice(rows, HEAD):
        if any(cell is not None and is_value(cell) and not date_fields(cell) for cell in row):
            count += 1
    return count > 1
