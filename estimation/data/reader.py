"""Reading observed series, from whatever holds them, into one form.

Each source first becomes a `Table` of raw cells: a file through `formats`, an object in memory through `objects`.
Then `date_column` finds the dates, `date_axis` reads them, and `cells` turns the other columns into numbers.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing, nearest
from econblocks.core.support.arguments import Names, one_of, whole_number
from econblocks.core.support.files import FilePath
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.data.cells import is_words, to_numbers
from econblocks.estimation.data.columns import MAX_NUMBERS, MAX_SERIES, Column, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_axis import read_axis
from econblocks.estimation.data.date_column import split_dates
from econblocks.estimation.data.formats import file_table
from econblocks.estimation.data.objects import object_table
from econblocks.estimation.data.time_axis import Axis

Source: TypeAlias = FilePath | pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray | Mapping[str, Any]


def read_data(
    source: Source,
    *,
    sheet: str | int | None = None,
    columns: Names = None,
    header: int | None = None,
    dates: str | Literal[False] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    encoding: str | None = None,
) -> xr.Dataset:
    """Series from a CSV, Excel, .mat, .m or netCDF file, a pandas or xarray object, or a dict of arrays.

    The result has one float variable for each series over ``time``, with NaN for missing values. ``time`` holds the
    first day of each period, and ``attrs["frequency"]`` names their spacing; without dates it is 0, 1, 2...

    The options settle what a source leaves open, and a message says when one is needed: the `sheet` of a workbook, by
    name or by position from 0; the `columns` to read; the `header` row, counted from 1; the column of `dates`, or
    False to ignore them; `day_first` for 01/02/1985; the `decimal` mark; further marks or codes for `missing` values;
    and the `encoding` of a text file that is neither Unicode nor Western European.

    Examples
    --------
    >>> from econblocks import estimation
    >>> data = estimation.read_data({"date": ["1985Q1", "1985Q2"], "output": [1.02, 1.03]})
    >>> data.attrs["frequency"]
    'quarterly'
    """
    _check_type("sheet", sheet, (str, int), "a name or a position")
    if dates is not False:
        _check_type("dates", dates, str, "the name of a column or False")
    _check_type("day_first", day_first, bool, "True or False")
    _check_type("decimal", decimal, str, "'.' or ','")
    _check_type("encoding", encoding, str, "the name of an encoding")
    _check_type("columns", columns, Iterable, "names")
    options = Options(
        sheet=sheet,
        columns=None if columns is None else _texts(columns),
        header=None if header is None else whole_number("header", header),
        dates=trimmed(dates) if dates else dates,
        day_first=day_first,
        decimal=None if decimal is None else one_of("decimal", decimal, (".", ",")),
        missing=frozenset(text.lower() for text in _texts(missing)),
        encoding=encoding,
    )
    if isinstance(source, str | os.PathLike):
        return _dataset(file_table(source, options), options)
    if not isinstance(source, pd.DataFrame | pd.Series | xr.Dataset | xr.DataArray | Mapping):
        raise ArgumentError(
            "Data come as the path of a file, a DataFrame, a Dataset, a DataArray or a dict of arrays by name, "
            f"not as {type(source).__name__}."
        )
    origin = Origin(f"The {type(source).__name__}", is_file=False)
    if sheet is not None or header is not None:
        raise origin.error("sheet= and header= are for files.")
    dataset = _dataset(object_table(source, origin, options), options)
    # One date shows no spacing, so it keeps the frequency that it came with.
    if dataset.sizes["time"] == 1 and isinstance(source, xr.Dataset) and "frequency" in source.attrs:
        dataset.attrs.setdefault("frequency", source.attrs["frequency"])
    return dataset


def read_area(path: FilePath, sheet: str | int, area: tuple[range, range], columns: Iterable[str]) -> xr.Dataset:
    """Series from some rows and columns of a workbook's sheet, which are counted from 0."""
    options = Options(sheet=sheet, columns=_texts(columns), area=area)
    return _dataset(file_table(path, options), options)


def _check_type(name: str, value: object, kinds: Any, expected: str) -> None:
    if value is not None and not isinstance(value, kinds):
        raise ArgumentError(f"{name} must be {expected}, not {value!r}.")


def _texts(given: Any) -> tuple[str, ...]:
    """One item or several, as trimmed text without repeats."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    items = given if is_several else [given]
    return tuple(dict.fromkeys(trimmed(str(item)) for item in items))


def _dataset(table: Table, options: Options) -> xr.Dataset:
    origin = table.origin
    origin.limit(len(table.columns) - 1, MAX_SERIES, "series")
    origin.limit(sum(len(column.cells) for column in table.columns), MAX_NUMBERS, "numbers")

    dates, columns = split_dates(table, options)
    remarks = _remarks(columns, options)
    columns = [column for column in columns if column not in remarks]
    if options.columns is not None:
        columns = _chosen(columns, origin, options.columns)
    _check_names(columns, origin)
    periods = _common_length(columns, dates, origin)

    if dates is None and table.empty_row:
        raise origin.error(
            "with no dates, an empty row may or may not be a period. Delete it, or write NA in it.",
            f"row {table.empty_row}",
        )
    if dates is None or options.dates is False:
        axis = Axis(time=np.arange(periods), order=np.arange(periods), frequency=None)
    else:
        axis = read_axis(dates, options.day_first)
    values = to_numbers(columns, options, table.decimal)

    if remarks:
        places = listing(column.place for column in remarks)
        message = f"{origin.name}: left out {places}, with text and no numbers. Name the series with columns=[...]."
        warn_caller(message, EconblocksWarning)
    series = {column.name: ("time", numbers[axis.order]) for column, numbers in zip(columns, values, strict=True)}
    attrs = {"frequency": axis.frequency} if axis.frequency else {}
    return xr.Dataset(series, {"time": axis.time}, attrs)


def _remarks(columns: list[Column], options: Options) -> list[Column]:
    """The columns of words that are left out. If there are no others, they stay, to be refused cell by cell."""
    if options.columns is not None:
        return []
    remarks = [column for column in columns if is_words(column, options)]
    return remarks if len(remarks) < len(columns) else []


def _chosen(columns: list[Column], origin: Origin, wanted: tuple[str, ...]) -> list[Column]:
    """The columns that are asked for, whatever their case, in the order asked."""
    names = [column.name for column in columns]
    for name in wanted:
        if name.lower() not in map(str.lower, names):
            hint = nearest(name, names) or f" There are: {listing(names, 20) or 'none'}."
            raise origin.error(f"there is no series {name!r}.{hint}")
    rank = {name.lower(): at for at, name in enumerate(wanted)}
    columns = [column for column in columns if column.name.lower() in rank]
    columns.sort(key=lambda column: rank[column.name.lower()])
    # An exact spelling picks one of two names that differ only in case.
    spelt_exactly = {name.lower() for name in wanted if name in names}
    return [column for column in columns if column.name in wanted or column.name.lower() not in spelt_exactly]


def _check_names(columns: list[Column], origin: Origin) -> None:
    """There must be a series, and each needs a name of its own."""
    if not columns:
        raise origin.error("it has no series.")
    first_named: dict[str, Column] = {}
    for column in columns:
        if not column.name:
            raise column.error("it has no name.")
        if column.name == "time":
            raise column.error("a series cannot be called 'time'. Rename it, or pass dates='time'.")
        first = first_named.setdefault(column.name.lower(), column)
        if first is not column:
            clash = "the same name" if first.name == column.name else "names that differ only in case"
            raise origin.error(f"{first.place} and {column.place} have {clash}. Rename one of them.")


def _common_length(columns: list[Column], dates: Column | None, origin: Origin) -> int:
    periods = len(columns[0].cells)
    for column in (*columns, dates):
        if column is not None and len(column.cells) != periods:
            raise origin.error(
                f"{column.name} has {len(column.cells)} values, and {columns[0].name} has {periods}. "
                "Pad the shorter with NaN, or name the series to read with columns=[...]."
            )
    if not periods:
        raise origin.error("it has no periods.")
    return periods
