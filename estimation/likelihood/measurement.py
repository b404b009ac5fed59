"""How the data differ from the variables that they measure.

    data[t] = variables[t] + slopes * (first_date + t) + errors[t],        errors[t] ~ N(0, H),

with t counted from zero. The errors may be correlated with each other, but not over time or with the shocks.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from econblocks.core.errors import SolutionError
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics

Pair = tuple[str, str]
# A correlation matrix whose least eigenvalue is lower is impossible, and not just rounded.
LEAST_EIGENVALUE = -1e-12


@dataclass(frozen=True)
class Trend:
    """Linear trends of the observables. `slopes` gives one for each from a solution, whose parameters it may use."""

    slopes: Callable[[PerturbationDynamics], np.ndarray]
    first_date: int


@dataclass(frozen=True)
class Measurement:
    """The errors' standard deviations by observable, what ties pairs of them, and the trend.

    Each of the `correlations` is also the parameter ``corr_<first>_<second>``. The `covariances` stay as they are
    when a standard deviation changes.
    """

    std: Mapping[str, float]
    correlations: Mapping[Pair, float] = field(default_factory=dict)
    covariances: Mapping[Pair, float] = field(default_factory=dict)
    trend: Trend | None = None


@dataclass(frozen=True)
class Errors:
    """The errors at some parameters: `std` (observable), and `cross`, which is H without its diagonal, if any."""

    std: np.ndarray
    cross: np.ndarray | None = None

    def check(self) -> None:
        """Refuse covariances that no distribution has."""
        if self.cross is None:
            return
        scale = np.where(self.std > 0, self.std, 1.0)
        correlation = (self.cross + np.diag(self.std**2)) / np.outer(scale, scale)
        ties_a_constant = self.cross[self.std == 0].any()
        if ties_a_constant or np.linalg.eigvalsh(correlation)[0] < LEAST_EIGENVALUE:
            error = SolutionError(
                "The measurement errors' covariance matrix is not positive semidefinite. "
                "Make their correlations or covariances smaller."
            )
            error.cause = "no covariance of measurement errors"
            raise error


class ErrorParameters:
    """The measurement errors of some observables as parameters. `values` and `ranges` are by name."""

    def __init__(self, measurement: Measurement, observables: list[str]) -> None:
        place = observables.index
        self._count = len(observables)
        self._correlated = [(place(first), place(second)) for first, second in measurement.correlations]
        self._fixed = {(place(first), place(second)): c for (first, second), c in measurement.covariances.items()}
        std = {f"stderr_{name}": measurement.std.get(name, 0.0) for name in observables}
        correlations = {f"corr_{first}_{second}": c for (first, second), c in measurement.correlations.items()}
        self.values = std | correlations
        self.ranges = dict.fromkeys(std, (0.0, np.inf)) | dict.fromkeys(correlations, (-1.0, 1.0))
        self._slots = {name: slot for slot, name in enumerate(self.values)}
        self._own = np.array(list(self.values.values()), float)

    def split(self, values: Mapping[str, float]) -> tuple[dict[str, float], Errors]:
        """The values that are not the errors' own; and the errors at those that are."""
        others = dict(values)
        own = self._own.copy()
        for name in self._slots.keys() & others.keys():
            own[self._slots[name]] = others.pop(name)
        if not (self._correlated or self._fixed):
            return others, Errors(own)

        std = own[: self._count]
        cross = np.zeros((self._count, self._count))
        for (i, j), correlation in zip(self._correlated, own[self._count :], strict=True):
            cross[i, j] = correlation * std[i] * std[j]
        for (i, j), covariance in self._fixed.items():
            cross[i, j] = covariance
        return others, Errors(std, cross + cross.T)
