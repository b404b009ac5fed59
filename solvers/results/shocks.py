"""The distribution of an economy's shocks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ParameterError, listing


@dataclass(frozen=True)
class ShockDistribution:
    """Normal shocks ``e = factor @ u``, with u standard normal and `factor` lower triangular in declaration order."""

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
        own, inverse = np.ix_(*[np.diag(self.factor) != 0] * 2), np.zeros_like(self.factor)
        inverse[own] = np.linalg.inv(self.factor[own])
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
    names = model.dynamic.shocks
    for index in np.flatnonzero(~((std >= 0) & np.isfinite(std))):
        raise ParameterError(f"The standard deviation of {model.describe_name(names[index])} is {std[index]:g}.")
    if not model.correlations:
        return ShockDistribution(std, np.diag(std))
    correlation = np.where(np.outer(std, std) > 0, correlation, 0.0)
    # Cholesky's method by hand, since perfectly correlated or switched-off shocks leave zero pivots.
    factor = np.zeros_like(correlation)
    for column in range(len(std)):
        rest = correlation[column:, column] - factor[column:] @ factor[column]
        if rest[0] > 1e-14:
            factor[column:, column] = rest / np.sqrt(rest[0])
    if not np.allclose(factor @ factor.T, correlation, rtol=0, atol=1e-7):
        pairs = listing(f"{first} with {second}" for first, second in model.correlations)
        raise ParameterError(f"The correlations of {pairs} do not form a positive semidefinite matrix.")
    return ShockDistribution(std, std[:, None] * factor)
