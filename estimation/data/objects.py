"""Data that are already in memory: pandas and xarray objects, and dicts of arrays."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.errors import listing
from econblocks.estimation.data.columns import MAX_NUMBERS, MAX_SERIES, Column, Options, Origin, Table, trimmed
from econblocks.estimation.data.date_column import split_dates
from econblocks.estimation.data.date_parsing import names_dates


def object_table(source: Any, origin: Origin, options: Options) -> Table:
    if isinstance(source, xr.DataArray | xr.Dataset) and "burn_in" in source.attrs:
        source = _counted_from_zero(source)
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


def _counted_from_zero(simulation: Any) -> Any:
    """Periods 1900 to 2000 of a simulation are not years."""
    if "time" not in simulation.coords:
        return simulation
    time = simulation["time"].values
    if time.dtype.kind != "i" or not time.size:
        return simulation
    return simulation.assign_coords(time=time - time.min())


def is_wanted(name: object, options: Options) -> bool:
    """Whether a variable is asked for, or may hold the dates."""
    if options.columns is None or names_dates(str(name)):
        return True
    wanted = {other.lower() for other in (*options.columns, options.dates or "")}
    return trimmed(str(name)).lower() in wanted


def _cells(values: Any) -> np.ndarray:
    """A plain array, with no time zone, and text in place of bytes."""
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = pd.DatetimeIndex(values).tz_localize(None)
    cells = np.asarray(values)
    if cells.dtype.kind == "S":
        return np.char.decode(cells, "utf-8", "replace")
    return cells


def _frame_table(frame: pd.DataFrame, origin: Origin) -> Table:
    origin.limit(frame.shape[1], MAX_SERIES, "series")
    if frame.columns.nlevels > 1:
        raise origin.error("its columns have several levels. Give each series one name.")
    if frame.index.nlevels > 1:
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for label, values in frame.items():
        name = "" if str(label) == "Unnamed: 0" else trimmed(str(label))
        columns.append(Column(origin, name, _cells(values)))
    index = Column(origin, trimmed(str(frame.index.name or "index")), _cells(frame.index))
    if frame.index.name is None and index.cells.dtype.kind in "iu":
        # Row numbers that are left over from a selection or a sort say nothing if a column has the dates.
        date_column, _ = split_dates(Table(origin, columns), Options())
        if date_column is not None:
            return Table(origin, columns)
    return Table(origin, columns, index)


def _as_dataset(array: xr.DataArray, origin: Origin) -> xr.Dataset:
    if array.ndim != 1:
        has_own_name = array.name not in (None, *array.coords)
        return array.to_dataset(name=array.name if has_own_name else "values")
    is_selected_variable = "variable" in array.coords and array["variable"].ndim == 0
    name = array["variable"].item() if is_selected_variable else array.name
    if name is None:
        raise origin.error("it has no name. Pass array.rename('name').")
    return array.drop_vars("variable", errors="ignore").to_dataset(name=name)


def dataset_table(dataset: xr.Dataset, origin: Origin, options: Options) -> Table:
    """Each variable over time is a series, and so is each label of an array over (time, variable)."""
    origin.limit(sum(variable.size for variable in dataset.variables.values()), MAX_NUMBERS, "numbers")
    time = _time_dimension(dataset, origin)
    columns = []
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        if set(variable.dims) == {time, "variable"} and "variable" in dataset.coords:
            origin.limit(dataset.sizes["variable"], MAX_SERIES, "series")
            labels = _cells(dataset["variable"].values)
            rows = variable.transpose("variable", time).values
            columns += [Column(origin, trimmed(str(label)), row) for label, row in zip(labels, rows, strict=True)]
        elif is_wanted(name, options):
            if time not in variable.dims or variable.size != dataset.sizes[time]:
                raise origin.error(
                    f"{name} is over ({listing(map(str, variable.dims))}), not over {time} alone. "
                    "Select one series from it, or name the others with columns=[...]."
                )
            columns.append(Column(origin, trimmed(str(name)), _cells(variable.values).ravel()))
    if time not in dataset.coords:
        return Table(origin, columns)
    return Table(origin, columns, Column(origin, str(time), _cells(dataset.variables[time].values)))


def _time_dimension(dataset: xr.Dataset, origin: Origin) -> Hashable:
    """The dimension that is named like dates, or else the only one that could be time."""
    sizes = dataset.sizes
    if "time" in sizes:
        return "time"
    candidates = [dim for dim in sizes if names_dates(str(dim))]
    if not candidates:
        candidates = [dim for dim in sizes if dim != "variable" and (sizes[dim] > 1 or len(sizes) == 1)]
    if len(candidates) != 1:
        raise origin.error(f"it needs a dimension 'time', and has {listing(map(str, sizes)) or 'none'}.")
    return candidates[0]


def mapping_table(arrays: Mapping[Any, Any], origin: Origin, options: Options) -> Table:
    """Series by name. The dates are the index of those that have one."""
    wanted = {name: values for name, values in arrays.items() if is_wanted(name, options)}
    # If none is wanted all are kept, so that the message can list them.
    arrays = wanted or arrays
    origin.limit(len(arrays), MAX_SERIES, "series")
    columns = []
    dates = None
    for name, values in arrays.items():
        if isinstance(values, xr.DataArray) and values.ndim == 1:
            values = values.to_series()
        if isinstance(values, pd.Series):
            if dates is not None and not values.index.equals(dates):
                raise origin.error(f"{name} has other dates than the series before it. Join them with pandas.concat.")
            dates = values.index
        columns.append(Column(origin, trimmed(str(name)), _series_cells(name, values, origin)))
    if dates is None or isinstance(dates, pd.RangeIndex):
        return Table(origin, columns)
    return Table(origin, columns, Column(origin, "index", _cells(dates)))


def _series_cells(name: object, values: Any, origin: Origin) -> np.ndarray:
    """The cells of a single row or column, with NaN where they are masked."""
    try:
        if isinstance(values, pd.Series | pd.Index):
            cells = _cells(values)
        elif np.ma.is_masked(values):
            cells = np.ma.filled(values.astype(float), np.nan)
        else:
            cells = np.asarray(values)
    except (ValueError, TypeError):
        cells = np.empty(())
    if cells.ndim == 0 or cells.size != max(cells.shape):
        shape = " by ".join(map(str, cells.shape))
        found = f"a {shape} array" if shape else "not an array"
        raise origin.error(
            f"{name} is {found}, where a series is a single row or "
            "column of numbers. Save each series under its own name, or name those to read with columns=[...]."
        )
    return _cells(cells).ravel()
