"""Data that are already in memory: pandas and xarray objects, and dicts of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import listing
from econblocks.estimation.data.columns import MAX_NUMBERS, MAX_SERIES, Column, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_parsing import names_dates, split_dates


def object_table(source: Any, origin: Origin, options: Options) -> Table:
    if isinstance(source, xr.DataArray | xr.Dataset) and "burn_in" in source.attrs and "time" in source.coords:
        # Periods 1900 to 2000 of a simulation are not years.
        time = source["time"].values
        source = source.assign_coords(time=time - time.min()) if time.dtype.kind == "i" and time.size else source
    if isinstance(source, xr.DataArray):
        source = _as_dataset(source, origin)
    if isinstance(source, xr.Dataset):
        return dataset_table(source, origin, options)
    if isinstance(source, pd.Series):
        if source.name is None:
            raise origin.error("it has no name. Pass {'name': series}.")
        source = source.to_frame()
    if isinstance(source, pd.DataFrame):
        return _frame_table(source, origin)
    return mapping_table(source, origin, options)


def is_wanted(name: object, options: Options) -> bool:
    """Whether a variable is asked for, or may hold the dates."""
    if options.columns is None or names_dates(str(name)):
        return True
    return trimmed(str(name)).lower() in {other.lower() for other in (*options.columns, options.dates or "")}


def _cells(values: Any) -> np.ndarray:
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_localize(None)
    cells = np.asarray(values)
    return np.char.decode(cells, "utf-8", "replace") if cells.dtype.kind == "S" else cells


def _frame_table(frame: pd.DataFrame, origin: Origin) -> Table:
    origin.limit(frame.shape[1], MAX_SERIES, "series")
    if frame.columns.nlevels > 1:
        raise origin.error("its columns have several levels. Give each series one name.")
    if frame.index.nlevels > 1:
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        Column(origin, "" if str(name) == "Unnamed: 0" else trimmed(str(name)), _cells(values))
        for name, values in frame.items()
    ]
    index = Column(origin, trimmed(str(frame.index.name or "index")), _cells(frame.index))
    if frame.index.name is None and index.cells.dtype.kind in "iu":
        # Row numbers that are left over from a selection or a sort say nothing if a column has the dates.
        return Table(origin, columns, None if split_dates(Table(origin, columns), Options())[0] else index)
    return Table(origin, columns, index)


def _as_dataset(array: xr.DataArray, origin: Origin) -> xr.Dataset:
    if array.ndim == 1:
        name = array["variable"].item() if "variable" in array.coords and not array["variable"].ndim else array.name
        if name is None:
            raise origin.error("it has no name. Pass array.rename('name').")
        return array.drop_vars("variable", errors="ignore").to_dataset(name=name)
    return array.to_dataset(name="values" if array.name in (None, *array.coords) else array.name)


def dataset_table(dataset: xr.Dataset, origin: Origin, options: Options) -> Table:
    origin.limit(sum(variable.size for variable in dataset.variables.values()), MAX_NUMBERS, "numbers")
    sizes = dataset.sizes
    dims = [dim for dim in sizes if names_dates(str(dim))] or [
        dim for dim in sizes if dim != "variable" and (sizes[dim] > 1 or len(sizes) == 1)
    ]
    if len(dims) != 1 and "time" not in dims:
        raise origin.error(f"it needs a dimension 'time', and has {listing(map(str, sizes)) or 'none'}.")
    time, columns = "time" if "time" in dims else dims[0], []
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        if set(variable.dims) == {time, "variable"} and "variable" in dataset.coords:
            origin.limit(sizes["variable"], MAX_SERIES, "series")
            labels, rows = _cells(dataset["variable"].values), variable.transpose("variable", time).values
            columns += [Column(origin, trimmed(str(label)), row) for label, row in zip(labels, rows, strict=True)]
        elif is_wanted(name, options):
            if time not in variable.dims or variable.size != sizes[time]:
                raise origin.error(
                    f"{name} is over ({listing(map(str, variable.dims))}), not over {time} alone. "
                    "Select one series from it, or name the others with columns=[...]."
                )
            columns.append(Column(origin, trimmed(str(name)), _cells(variable.values).ravel()))
    dates = Column(origin, str(time), _cells(dataset.variables[time].values)) if time in dataset.coords else None
    return Table(origin, columns, dates)


def mapping_table(arrays: Mapping[Any, Any], origin: Origin, options: Options) -> Table:
    arrays = {name: values for name, values in arrays.items() if is_wanted(name, options)} or arrays
    origin.limit(len(arrays), MAX_SERIES, "series")
    columns, dates = [], None
    for name, values in arrays.items():
        if isinstance(values, pd.Series | xr.DataArray) and values.ndim == 1:
            values = values.to_series() if isinstance(values, xr.DataArray) else values
            if dates is not None and not values.index.equals(dates):
                raise origin.error(f"{name} has other dates than the series before it. Join them with pandas.concat.")
            dates = values.index
        try:
            if isinstance(values, pd.Series | pd.Index):
                cells = _cells(values)
            else:
                cells = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else np.asarray(values)
        except (ValueError, TypeError):
            cells = np.empty(())
        if cells.ndim == 0 or cells.size != max(cells.shape):
            shape = " by ".join(map(str, cells.shape))
            raise origin.error(
                f"{name} is {f'a {shape} array' if shape else 'not an array'}, where a series is a single row or "
                "column of numbers. Save each series under its own name, or name those to read with columns=[...]."
            )
        columns.append(Column(origin, trimmed(str(name)), _cells(cells).ravel()))
    if dates is None or isinstance(dates, pd.RangeIndex):
        return Table(origin, columns)
    return Table(origin, columns, Column(origin, "index", _cells(dates)))
