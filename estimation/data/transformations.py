"""Transformations that treat data and simulations alike."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import real_number
from econblocks.solvers.numerics.filters import hp_cycle, one_sided_hp_cycle

Series = TypeVar("Series", xr.Dataset, xr.DataArray)
# Names a cell of a (time, series) matrix in a message.
Place = Callable[[int, int], str]
Transform = Callable[[np.ndarray, Place], np.ndarray]

# Beyond this, rounding spoils the banded solve of the two-sided filter. Daily data use about 1e11.
MAX_SMOOTHING = 1e12


def growth_rates(series: Series, *, percent: bool = False) -> Series:
    """``log x(t) - log x(t-1)``, times 100 if `percent`. The first period is dropped.

    Examples
    --------
    >>> from econblocks import estimation
    >>> data = estimation.read_data({"output": [100.0, 101.0, 103.0, 102.0]})
    >>> growth = estimation.growth_rates(data, percent=True)
    """

    def transform(values: np.ndarray, place: Place) -> np.ndarray:
        if len(values) < 2:
            raise ArgumentError("Growth rates need at least two periods.")
        if (values <= 0).any():
            period, column = np.argwhere(values <= 0)[0]
            raise ArgumentError(
                f"Growth rates need positive levels, but {place(period, column)} is {values[period, column]:g}. "
                "For a series that is in logs already, use .diff('time')."
            )
        return np.diff(np.log(values), axis=0) * (100 if percent else 1)

    return _apply(transform, series, "percent" if percent else "log difference", dropped=1)


def demean(series: Series) -> Series:
    """Each series less the mean of its observed values.

    Examples
    --------
    >>> from econblocks import estimation
    >>> data = estimation.read_data({"output": [100.0, 101.0, 103.0, 102.0]})
    >>> deviations = estimation.demean(data)
    """

    def transform(values: np.ndarray, place: Place) -> np.ndarray:
        observed = ~np.isnan(values)
        counts = np.maximum(observed.sum(axis=0), 1)
        return values - values.sum(axis=0, where=observed) / counts

    return _apply(transform, series)


def hp_filter(series: Series, smoothing: float = 1600, *, one_sided: bool = False) -> Series:
    """The cycle of Hodrick and Prescott's filter; `one_sided` uses only the data up to each period.

    The cycle is x less the trend g that minimises ``sum (x - g)^2 + smoothing * sum (second difference of g)^2``.
    Each series is filtered from its first observation to its last, and may have no missing value between them.

    Examples
    --------
    >>> from econblocks import estimation
    >>> data = estimation.read_data({"output": [100.0, 101.0, 103.0, 102.0]})
    >>> cycle = estimation.hp_filter(data, smoothing=1600)
    """
    weight = real_number("smoothing", smoothing)
    if not 1 / MAX_SMOOTHING <= weight <= MAX_SMOOTHING:
        raise ArgumentError(f"smoothing must be from {1 / MAX_SMOOTHING:g} to {MAX_SMOOTHING:g}, not {smoothing!r}.")
    cycle_of = one_sided_hp_cycle if one_sided else hp_cycle

    def transform(values: np.ndarray, place: Place) -> np.ndarray:
        observed = ~np.isnan(values)
        if len(values) > 2 and observed.all():
            return cycle_of(values, weight)
        cycle = np.full_like(values, np.nan)
        for column in np.flatnonzero(observed.any(axis=0)).tolist():
            span = _unbroken_span(observed[:, column], column, place)
            cycle[span, column] = cycle_of(values[span, column], weight)
        return cycle

    return _apply(transform, series)


def _unbroken_span(observed: np.ndarray, column: int, place: Place) -> slice:
    """The periods from a series' first observation to its last, if the HP filter can take them."""
    first, last = np.flatnonzero(observed)[[0, -1]]
    span = slice(first, last + 1)
    if not observed[span].all():
        gap = first + observed[span].argmin()
        raise ArgumentError(
            f"The HP filter cannot bridge a gap: {place(gap, column)} is missing. "
            "Select a span without it, or interpolate."
        )
    if last - first < 2:
        raise ArgumentError(f"The HP filter needs three observations; the last is {place(last, column)}.")
    return span


def _apply(transform: Transform, series: Series, units: str | None = None, dropped: int = 0) -> Series:
    """Run a transformation on plain matrices, as xarray's own arithmetic costs more than the work.

    `units` replaces those that the series state, and `dropped` counts the first periods that are lost.
    """
    if not isinstance(series, xr.Dataset | xr.DataArray) or "time" not in series.dims:
        raise ArgumentError(
            "Transformations take a Dataset or a DataArray with a dimension 'time', as read_data() and simulate() give."
        )
    result: Series
    kept = series.isel(time=slice(dropped, None)) if dropped else series
    if isinstance(series, xr.Dataset):
        data = {name: _transformed(transform, series, name, series.variables[name]) for name in series.data_vars}
        result = kept.copy(data=data, deep=True)
    else:
        values = _transformed(transform, series, _array_name(series), series.variable)
        result = kept.copy(data=values, deep=True)
    if units:
        _restate_units(result, units)
    return result


def _array_name(array: xr.DataArray) -> object:
    label = array.coords.get("variable")
    if label is not None and label.ndim == 0:
        return label.item()
    return array.name or "the series"


def _transformed(transform: Transform, series: Series, name: object, variable: xr.Variable) -> np.ndarray:
    """Transform one variable of the series as a matrix (time, everything else), and restore its dimensions."""
    if "time" not in variable.dims or variable.dtype.kind not in "fiub":
        raise ArgumentError(f"{name} is not a series of real numbers over time.")
    time_axis = variable.dims.index("time")
    values = np.moveaxis(np.asarray(variable.values, dtype=float), time_axis, 0)
    other_shape = values.shape[1:]
    matrix = values.reshape(len(values), math.prod(other_shape))

    place = partial(_place, series, name, variable)
    if np.isinf(matrix).any():
        period, column = np.argwhere(np.isinf(matrix))[0]
        raise ArgumentError(f"{place(period, column)} is infinite.")
    result = transform(matrix, place)
    return np.moveaxis(result.reshape(len(result), *other_shape), 0, time_axis)


def _place(series: Series, name: object, variable: xr.Variable, period: int, column: int) -> str:
    """A cell of the variable's matrix, in the series' own labels."""
    other_sizes = {dim: size for dim, size in variable.sizes.items() if dim != "time"}
    labels = []
    if isinstance(series, xr.Dataset) or "variable" not in other_sizes:
        labels.append(str(name))
    indices = np.unravel_index(column, tuple(other_sizes.values())) if other_sizes else ()
    for dim, index in zip(other_sizes, indices, strict=True):
        labels.append(f"{dim} {series[dim].values[index]}".removeprefix("variable "))
    date = str(series["time"].values[period]).split("T")[0]
    return f"{', '.join(labels)} at time {date}"


def _restate_units(result: xr.Dataset | xr.DataArray, units: str) -> None:
    parts = [result]
    if isinstance(result, xr.Dataset):
        parts += result.data_vars.values()
    for part in parts:
        if "units" in part.attrs:
            part.attrs["units"] = units
