"""The distribution of an economy's shocks, and the innovations that a user supplies.

Shocks are ``e = L u``, where the innovations u are independent standard normals, and L is the Cholesky factor of
their covariance ``S = L L'``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ArgumentError, ParameterError, listing
from econblocks.core.support.arguments import select

# A shock with a smaller share of its variance left over is a combination of the earlier ones.
NO_OWN_VARIANCE = 1e-14


@dataclass(frozen=True)
class ShockDistribution:
    """`factor` is L, lower triangular in the order in which the shocks are declared."""

    std: np.ndarray
    factor: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        return self.factor @ self.factor.T

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(np.diag(self.factor)))

    @cached_property
    def inverse_factor(self) -> np.ndarray:
        """Recovers u from e; a shock with no variance of its own gets zero."""
        has_variance = np.diag(self.factor) != 0
        block = np.ix_(has_variance, has_variance)
        inverse = np.zeros_like(self.factor)
        std = self.std[has_variance]
        inverse[block] = np.linalg.inv(self.factor[block] / std[:, None]) / std
        return inverse

    def impulses(self, scale: str, identification: str) -> np.ndarray:
        """Row j holds all shocks in the experiment on shock j."""
        if scale == "unit":
            return np.eye(len(self.std))
        if identification == "generalized":
            return self.covariance / np.where(self.std > 0, self.std, 1.0)[:, None]
        return self.factor.T


def shock_distribution(model: Model, point: list[float]) -> ShockDistribution:
    std, correlation = model.dynamic.shock_moments(point)
    for name, value in zip(model.shocks, std.tolist(), strict=True):
        if not 0 <= value < np.inf:
            raise ParameterError(f"The standard deviation of {model.describe_name(name)} is {value:g}.")
    if not model.correlations:
        return ShockDistribution(std, np.diag(std))
    correlation = np.where(np.outer(std, std) > 0, correlation, 0.0)
    factor = _semidefinite_cholesky(correlation)
    if not np.allclose(factor @ factor.T, correlation, rtol=0, atol=1e-7):
        pairs = listing(f"{first} with {second}" for first, second in model.correlations)
        raise ParameterError(f"The correlations of {pairs} do not form a positive semidefinite matrix.")
    return ShockDistribution(std, std[:, None] * factor)


def _semidefinite_cholesky(correlation: np.ndarray) -> np.ndarray:
    """Unlike LAPACK's, it takes the zero pivots that perfectly correlated or switched-off shocks leave."""
    factor = np.zeros_like(correlation)
    for column in range(len(correlation)):
        unexplained = correlation[column:, column] - factor[column:] @ factor[column]
        if unexplained[0] > NO_OWN_VARIANCE:
            factor[column:, column] = unexplained / np.sqrt(unexplained[0])
    return factor


def as_draws(innovations: Any, shocks: Sequence[str]) -> np.ndarray:
    """An array (time, shock), from an array in that form, or from series by name; shocks left out are zero."""
    if isinstance(innovations, xr.DataArray) and "shock" in innovations.dims and innovations.ndim == 2:
        table = innovations.transpose(..., "shock")
        innovations = table.to_pandas() if "shock" in table.coords else table.values
    is_named = hasattr(innovations, "keys")
    if is_named:
        select("shock", list(innovations.keys()), shocks)
    try:
        draws = _by_name(innovations, shocks) if is_named else np.array(innovations, dtype=float)
    except (TypeError, ValueError, IndexError):
        raise ArgumentError("innovations must hold numbers, in series of the same length.") from None
    if draws.ndim != 2 or draws.shape[1] != len(shocks):
        raise ArgumentError(f"innovations must have the shape (time, {len(shocks)} shocks), not {draws.shape}.")
    if not np.isfinite(draws).all():
        period, shock = np.argwhere(~np.isfinite(draws))[0]
        raise ArgumentError(f"The innovation to {shocks[shock]} in period {period} is {draws[period, shock]}.")
    return draws


def _by_name(innovations: Any, shocks: Sequence[str]) -> np.ndarray:
    series = np.array([innovations[name] for name in innovations], dtype=float)
    columns = [shocks.index(str(name)) for name in innovations]
    draws = np.zeros((series.shape[1], len(shocks)))
    draws[:, columns] = series.T
    return draws
