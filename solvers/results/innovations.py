"""Reading the innovations that a user supplies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import select


def as_draws(innovations: Any, shocks: Sequence[str]) -> np.ndarray:
    if isinstance(innovations, xr.DataArray) and "shock" in innovations.dims and innovations.ndim == 2:
        table = innovations.transpose(..., "shock")
        innovations = table.to_pandas() if "shock" in table.coords else table.values
    named = hasattr(innovations, "keys")
    if named:
        select("shock", list(innovations.keys()), shocks)
    try:
        if named:
            given = np.array([innovations[name] for name in innovations], dtype=float)
            draws = np.zeros((given.shape[1], len(shocks)))
            draws[:, [shocks.index(str(name)) for name in innovations]] = given.T
        else:
            draws = np.array(innovations, dtype=float)
    except (TypeError, ValueError, IndexError):
        raise ArgumentError("innovations must hold numbers, in series of the same length.") from None
    if draws.ndim != 2 or draws.shape[1] != len(shocks):
        raise ArgumentError(f"innovations must have the shape (time, {len(shocks)} shocks), not {draws.shape}.")
    for period, shock in np.argwhere(~np.isfinite(draws)):
        raise ArgumentError(f"The innovation to {shocks[shock]} in period {period} is {draws[period, shock]}.")
    return draws
