"""Choosing the periods of a simulation that meet a condition."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import select

Condition = Mapping[str, tuple[float, float]] | Callable[[xr.Dataset], Any]


def periods_where(simulation: xr.DataArray, where: Condition) -> np.ndarray:
    """A mask over time. `where` maps variables to ranges of percentiles, or is a function of the simulated Dataset."""
    if callable(where):
        mask = np.asarray(where(simulation.to_dataset("variable")))
        if mask.dtype != bool or mask.shape != (simulation.sizes["time"],):
            raise ArgumentError(
                "A condition returns one truth value for each period, as `lambda v: v.output < 1` does."
            )
    elif isinstance(where, Mapping):
        mask = np.ones(simulation.sizes["time"], dtype=bool)
        for name in select("variable", list(where), list(simulation["variable"].values)):
            if np.shape(where[name]) != (2,) or not 0 <= where[name][0] < where[name][1] <= 100:
                raise ArgumentError(f"Give {name} a range of percentiles, such as (90, 100), not {where[name]!r}.")
            series = simulation.sel(variable=name).values
            if np.ptp(series) <= 1e-12 * max(1.0, np.abs(series).max()):
                raise ArgumentError(f"{name} is constant in this economy, so it has no percentiles to choose by.")
            low, high = np.percentile(series, where[name])
            mask &= (low <= series) & (series <= high)
    else:
        raise ArgumentError(f"A condition is a dict of percentile ranges or a function, not {where!r}.")
    if not mask.any():
        raise ArgumentError(f"None of {len(mask):,} simulated periods meets the condition: widen it, or simulate more.")
    return mask


def describe(where: Condition) -> str:
    if callable(where):
        return "a condition holds"
    return " and ".join(f"{name} is between percentiles {low:g} and {high:g}" for name, (low, high) in where.items())
