"""Transformations that treat data and simulations alike."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import real_number
from econblocks.solvers.numerics.filters import hp_cycle, one_sided_hp_cycle

Series = TypeVar("Series", xr.Dataset, xr.DataArray)
# Names a cell of a (time, series) matrix in a message.
Place = Callable[[int, int], str]

# Beyond this, rounding spoils the banded solve of the two-sided filter. Daily data use about 1e11.
MAX_SMOOTHING = 1e12


def growth_rates(series: Series, *, percent: bool = False) -> Series:
    """Log differences, times 100 if `percent`. The first period is dropped."""

    def transform(values: np.ndarray, place: Place) -> np.ndarray:
        if len(values) < 2:
            raise ArgumentError("Growth rates need at least two periods.")
        if (bad := values <= 0).any():
            period, column = np.argwhere(bad)[0]
            raise ArgumentError(
                f"Growth rates need positive levels, but {place(period, column)} is {values[period, column]:g}. "
                "For a series that is in logs already, use .diff('time')."
            )
        return np.diff(np.log(values), axis=0) * (100 if percent else 1)

    return _apply(transform, series, "percent" if percent else "log difference", dropped=1)


def demean(series: Series) -> Series:
    """Each series less the mean of its observed values."""

    def transform(values: np.ndarray, place: Place) -> np.ndarray:
        observed = ~np.isnan(values)
        return values - values.sum(axis=0, where=observed) / np.maximum(observed.sum(axis=0), 1)

    return _apply(transform, series)


def hp_filter(series: Series, smoothing: float = 1600, *, one_sided: bool = False) -> Series:
    """The cycle of Hodrick and Prescott's filter; `one_sided` uses only the data up to each period.

    Each series is filtered from its first observation to its last, and may have no missing value between them.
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
        for column in map(int, np.flatnonzero(observed.any(axis=0))):
            start, last = np.flatnonzero(observed[:, column])[[0, -1]]
            span = slice(start, last + 1), column
            if not observed[span].all():
                raise ArgumentError(
                    f"The HP filter cannot bridge a gap: {place(start + observed[span].argmin(), column)} is missing. "
                    "Select a span without it, or interpolate."
                )
            if last - start < 2:
                raise ArgumentError(f"The HP filter needs three observations; the last is {place(last, column)}.")
            cycle[span] = cycle_of(values[span], weight)
        return cycle

    return _apply(transform, series)


def _apply(
    transform: Callable[[np.ndarray, Place], np.ndarray], series: Series, units: str | None = None, dropped: int = 0
) -> Series:
    """Run a transformation on plain matrices, as xarray's own arithmetic costs more than the work."""
    if not isinstance(series, xr.Dataset | xr.DataArray) or "time" not in series.dims:
        raise ArgumentError(
            "Transformations take a Dataset or a DataArray with a dimension 'time', as read_data() and simulate() give."
        )

    def changed(name: object, variable: xr.Variable) -> np.ndarray:
        if "time" not in variable.dims or variable.dtype.kind not in "fiub":
            raise ArgumentError(f"{name} is not a series of real numbers over time.")
        axis = variable.dims.index("time")
        values = np.moveaxis(np.asarray(variable.values, dtype=float), axis, 0)
        matrix = values.reshape(len(values), math.prod(values.shape[1:]))

        def place(period: int, column: int) -> str:
            others = [dim for dim in variable.dims if dim != "time"]
            at = zip(others, np.unravel_index(column, values.shape[1:]) if others else (), strict=True)
            labels = [f"{dim} {series[dim].values[index]}".removeprefix("variable ") for dim, index in at]
            if isinstance(series, xr.Dataset) or "variable" not in others:
                labels.insert(0, str(name))
            return f"{', '.join(labels)} at time {str(series['time'].values[period]).split('T')[0]}"

        if np.isinf(matrix).any():
            raise ArgumentError(f"{place(*np.argwhere(np.isinf(matrix))[0])} is infinite.")
        return np.moveaxis(transform(matrix, place).reshape(len(values) - dropped, *values.shape[1:]), 0, axis)

    result: Series
    kept = series.isel(time=slice(dropped, None)) if dropped else series
    if isinstance(series, xr.Dataset):
        data = {name: changed(name, series.variables[name]) for name in series.data_vars}
        result = kept.copy(deep=False, data=data)
    else:
        label = series.coords.get("variable")
        name = label.item() if label is not None and not label.ndim else series.name or "the series"
        result = kept.copy(deep=False, data=changed(name, series.variable))
    if units:
        for part in (result, *(result.data_vars.values() if isinstance(result, xr.Dataset) else ())):
            if "units" in part.attrs:
                part.attrs["units"] = units
    return result
