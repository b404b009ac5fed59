"""Labelling covariances as moments and variance shares, and saying where they do not exist."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, select


def undefined(names: Sequence[str], nonstationary: np.ndarray, constant: np.ndarray) -> dict[str, Any]:
    """Attributes that list the variables whose moments are NaN, with a warning if a unit root is the reason."""
    wandering, still = (
        [name for name, flag in zip(names, flags, strict=True) if flag] for flags in (nonstationary, constant)
    )
    if wandering:
        warnings.warn(
            f"A unit root leaves {listing(wandering)} without unconditional moments, so they are NaN. "
            "Use growth rates, hp_filter=, band= or a finite horizon.",
            EconblocksWarning,
            stacklevel=3,
        )
    return {key: found for key, found in (("nonstationary", wandering), ("constant", still)) if found}


def correlations(
    covariances: np.ndarray, nonstationary: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Standard deviations, correlations (lag, i, j), and which variables are constant."""
    std = np.sqrt(np.maximum(np.diag(covariances[0]), 0.0))
    constant = (std <= noise) & ~nonstationary
    std = np.where(nonstationary, np.nan, np.where(constant, 0.0, std))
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
