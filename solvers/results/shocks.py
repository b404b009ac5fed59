"""The distribution of an economy's shocks, and the innovations that a user supplies.

Shocks are ``e = L u``, where the innovations u are independent standard normals, and L is the Cholesky factor of
their covariance ``S = L L'``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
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


def as_draws(innovations: Any, shocks: Sequence[str], name: str = "innovations", rows: str = "time") -> np.ndarray:
    """An array (`rows`, shock), from an array in that form, or from whatever names its shocks; those left out are zero.

    `name` is that of the user's argument.
    """
    try:
        draws = _in_order(innovations, shocks, name)
    except ArgumentError:
        raise
    except (TypeError, ValueError, IndexError):
        raise ArgumentError(f"{name} must hold numbers, in series of the same length.") from None
    if draws.ndim != 2 or draws.shape[1] != len(shocks):
        raise ArgumentError(f"{name} must have the shape ({rows}, {len(shocks)} shocks), not {draws.shape}.")
    if not np.isfinite(draws).all():
        row, shock = np.argwhere(~np.isfinite(draws))[0]
        where = "period" if rows == "time" else rows
        raise ArgumentError(f"The innovation to {shocks[shock]} in {where} {row} is {draws[row, shock]}.")
    return draws


def _in_order(given: Any, shocks: Sequence[str], name: str) -> np.ndarray:
    """The numbers, with the shocks last and in their order, for a table or for one of its rows."""
    if isinstance(given, xr.DataArray):
        given = _with_named_columns(given)
    elif isinstance(given, tuple) and hasattr(given, "_asdict"):
        given = given._asdict()
    if isinstance(given, pd.Series) and given.index.inferred_type != "string":
        return given.to_numpy(float)
    if isinstance(given, list | tuple) and any(map(_may_have_labels, given)):
        _refuse_series_as_rows(given, shocks, name)
        return np.array([_in_order(row, shocks, name) for row in given])
    if not hasattr(given, "keys"):
        return np.array(given, dtype=float)

    labels = list(given.keys())
    select("shock", labels, shocks)
    if len(set(labels)) < len(labels):
        raise ArgumentError(f"{name} names a shock more than once: {listing(labels)}.")
    series = np.array(_aligned([given[label] for label in labels], name), dtype=float)
    draws = np.zeros((*series.shape[1:], len(shocks)))
    draws[..., [shocks.index(str(label)) for label in labels]] = series.T
    return draws


def _may_have_labels(row: Any) -> bool:
    return isinstance(row, xr.DataArray) or hasattr(row, "keys") or hasattr(row, "_asdict")


def _with_named_columns(table: xr.DataArray) -> Any:
    """The shocks run along the dimension ``shock``, or else along the last one whose labels are names."""
    named = [dimension for dimension, labels in table.indexes.items() if labels.inferred_type == "string"]
    candidates = [dimension for dimension in table.dims if dimension in named and dimension not in ("time", "path")]
    if "shock" in table.dims:
        candidates.append("shock")
    if not candidates or table.ndim > 2:
        return table.transpose("time", "path", ..., missing_dims="ignore").values
    table = table.transpose(..., candidates[-1])
    return table.to_pandas() if candidates[-1] in table.coords else table.values


def _refuse_series_as_rows(rows: Sequence[Any], shocks: Sequence[str], name: str) -> None:
    """A list of series that bear the names of shocks would be read as periods."""
    if all(isinstance(row, pd.Series | xr.DataArray) and row.name in shocks for row in rows):
        raise ArgumentError(f"A list in {name} holds rows. Give a series for each shock in a dict, by name.")


def _aligned(series: list[Any], name: str) -> list[Any]:
    """Series that carry labels, each in the order of the first of them."""
    aligned = []
    first = None
    for each in series:
        if isinstance(each, xr.DataArray) and each.ndim == 1 and each.indexes:
            each = each.to_series()
        if isinstance(each, pd.Series):
            first = each.index if first is None else first
            if not each.index.equals(first):
                if not (each.index.is_unique and len(each) == len(first) and first.isin(each.index).all()):
                    raise ArgumentError(f"The series in {name} have different labels. Align them, or pass .values.")
                each = each.reindex(first)
        aligned.append(each)
    return aligned
