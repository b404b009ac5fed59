"""Reading observed series, from whatever holds them, into one form."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing, nearest
from econblocks.core.support.arguments import Names, one_of, whole_number
from econblocks.core.support.files import FilePath
from econblocks.estimation.data.cells import is_words, to_numbers
from econblocks.estimation.data.columns import MAX_NUMBERS, MAX_SERIES, Column, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_parsing import read_axis, split_dates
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
    """
    for name, value, kinds, expected in (
        ("sheet", sheet, (str, int), "a name or a position"),
        ("dates", None if dates is False else dates, (str,), "the name of a column or False"),
        ("day_first", day_first, (bool,), "True or False"),
        ("decimal", decimal, (str,), "'.' or ','"),
        ("encoding", encoding, (str,), "the name of an encoding"),
        ("columns", columns, (Iterable,), "names"),
    ):
        if value is not None and not isinstance(value, kinds):
            raise ArgumentError(f"{name} must be {expected}, not {value!r}.")
    options = Options(
        sheet,
        None if columns is None else _texts(columns),
        None if header is None else whole_number("header", header),
        dates and trimmed(dates),
        day_first,
        None if decimal is None else one_of("decimal", decimal, (".", ",")),
        frozenset(text.lower() for text in _texts(missing)),
        encoding,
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


def _texts(given: Any) -> tuple[str, ...]:
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(trimmed(str(item)) for item in items))


def _dataset(table: Table, options: Options) -> xr.Dataset:
    origin = table.origin
    origin.limit(len(table.columns) - 1, MAX_SERIES, "series")
    origin.limit(sum(len(column.cells) for column in table.columns), MAX_NUMBERS, "numbers")
    dates, columns = split_dates(table, options)
    remarks = [column for column in columns if options.columns is None and is_words(column, options)]
    if len(remarks) == len(columns):
        remarks = []
    columns = _chosen([c for c in columns if c not in remarks], origin, options.columns)
    count = len(columns[0].cells)
    for column in (*columns, dates or columns[0]):
        if len(column.cells) != count:
            raise origin.error(
                f"{column.name} has {len(column.cells)} values, and {columns[0].name} has {count}. "
                "Pad the shorter with NaN, or name the series to read with columns=[...]."
            )
    if not count:
        raise origin.error("it has no periods.")
    if dates is None and table.empty_row:
        raise origin.error(
            "with no dates, an empty row may or may not be a period. Delete it, or write NA in it.",
            f"row {table.empty_row}",
        )
    if dates is None or options.dates is False:
        axis = Axis(np.arange(count), np.arange(count), None)
    else:
        axis = read_axis(dates, options.day_first)
    values = to_numbers(columns, options, table.decimal)
    if remarks:
        places = listing(column.place for column in remarks)
        message = f"{origin.name}: left out {places}, with text and no numbers. Name the series with columns=[...]."
        warnings.warn(message, EconblocksWarning, stacklevel=3)
    return xr.Dataset(
        {column.name: ("time", series[axis.order]) for column, series in zip(columns, values, strict=True)},
        {"time": axis.time},
        {"frequency": axis.frequency} if axis.frequency else {},
    )


def _chosen(columns: list[Column], origin: Origin, wanted: tuple[str, ...] | None) -> list[Column]:
    """The columns that are asked for, each under a name of its own."""
    if wanted is not None:
        names, places = [column.name for column in columns], {name.lower(): at for at, name in enumerate(wanted)}
        for name in wanted:
            if name.lower() not in map(str.lower, names):
                hint = nearest(name, names) or f" There are: {listing(names, 20) or 'none'}."
                raise origin.error(f"there is no series {name!r}.{hint}")
        columns = [column for column in columns if column.name.lower() in places]
        columns.sort(key=lambda column: places[column.name.lower()])
        # An exact spelling picks one of two names that differ only in case.
        exact = {name.lower() for name in wanted if name in names}
        columns = [column for column in columns if column.name in wanted or column.name.lower() not in exact]
    if not columns:
        raise origin.error("it has no series.")
    seen: dict[str, Column] = {}
    for column in columns:
        if not column.name:
            raise column.error("it has no name.")
        if column.name == "time":
            raise column.error("a series cannot be called 'time'. Rename it, or pass dates='time'.")
        if (other := seen.setdefault(column.name.lower(), column)) is not column:
            how = "the same name" if other.name == column.name else "names that differ only in case"
            raise origin.error(f"{other.place} and {column.place} have {how}. Rename one of them.")
    return columns
