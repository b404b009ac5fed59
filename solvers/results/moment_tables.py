"""Labelling covariances as moments and variance shares, and saying where they do not exist."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, select


def filter_attrs(hp_filter: float | None, band: tuple[float, float] | None) -> dict[str, Any]:
    filters = {"hp_filter": hp_filter, "band": band}
    return {name: value for name, value in filters.items() if value is not None}


def undefined(
    names: Sequence[str], nonstationary: np.ndarray, constant: np.ndarray, stacklevel: int = 3
) -> dict[str, Any]:
    """Attributes that list the variables whose moments are NaN, with a warning if a unit root is the reason."""
    attrs = {}
    if nonstationary.any():
        attrs["nonstationary"] = list(compress(names, nonstationary))
        warnings.warn(
            f"A unit root leaves {listing(attrs['nonstationary'])} without unconditional moments, so they are NaN. "
            "Use growth rates, hp_filter=, band= or a finite horizon.",
            EconblocksWarning,
            stacklevel=stacklevel,
        )
    if constant.any():
        attrs["constant"] = list(compress(names, constant))
    return attrs


def correlations(
    covariances: np.ndarray, nonstationary: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Standard deviations, correlations (lag, i, j), and which variables are constant."""
    std = np.sqrt(np.maximum(np.diag(covariances[0]), 0.0))
    constant = (std <= noise) & ~nonstationary
    std[constant] = 0.0
    std[nonstationary] = np.nan
    divisor = np.where(constant, np.nan, std)
    return std, covariances / np.outer(divisor, divisor), constant


def moments_dataset(names: list[str], mean: np.ndarray, std: np.ndarray, correlation: np.ndarray) -> xr.Dataset:
    return xr.Dataset(
        {
            "mean": ("variable", mean),
            "std": ("variable", std),
            "autocorrelation": (("variable", "lag"), np.diagonal(correlation[1:], axis1=1, axis2=2).T.copy()),
            "correlation": (("variable", "other"), correlation[0]),
        },
        {"variable": names, "lag": np.arange(1, len(correlation)), "other": names},
    )


def shock_groups(groups: Mapping[str, Names] | None, shocks: Sequence[str]) -> tuple[list[str], np.ndarray]:
    """Labels, and the matrix (shock, label) that sums each group. A shock in no group stands alone."""
    if not isinstance(groups, Mapping | None):
        raise ArgumentError(f"groups maps each label to its shocks, such as {{'supply': ['e_tfp']}}, not {groups!r}.")
    members = {label: select("shock", names, shocks) for label, names in (groups or {}).items()}
    for shock in shocks:
        owners = [label for label, names in members.items() if shock in names]
        if len(owners) > 1:
            raise ArgumentError(f"Shock {shock!r} is in more than one group: {listing(owners)}.")
        if not owners:
            if shock in members:
                raise ArgumentError(f"The group {shock!r} has the name of a shock that is not in it.")
            members[shock] = [shock]
    matrix = np.array([[shock in names for names in members.values()] for shock in shocks], dtype=float)
    return list(members), matrix.reshape(len(shocks), len(members))
