"""Choosing parameters so that an economy's statistics come close to their targets."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.core.economy import Economy, checked_economy, with_values
from econblocks.core.errors import ArgumentError, EstimationError, SolutionError, listing
from econblocks.core.support.arguments import Names, real_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import counter
from econblocks.solvers.draws import solve_draw
from econblocks.solvers.results.dynamics import Solver, checked_solver

Free = Names | Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False, repr=False)
class Match:
    """Estimates by minimum distance.

    `statistics` (statistic, source) has the ``"data"`` beside the ``"economy"``, and `economy` has the estimates.
    `covariance` (parameter, other) is the sandwich estimate. If the economy is true, `j_statistic` is chi-squared with
    `degrees_of_freedom`, whatever the weights. `rejections` counts the trials with no solution.
    """

    economy: Economy
    parameters: Mapping[str, float]
    covariance: xr.DataArray
    statistics: xr.DataArray
    j_statistic: float
    degrees_of_freedom: int
    rejections: Mapping[str, int]

    @property
    def std(self) -> Mapping[str, float]:
        return FrozenDict(dict(zip(self.parameters, np.sqrt(self.covariance.values.diagonal()).tolist(), strict=True)))

    @property
    def p_value(self) -> float:
        """NaN if there are no more statistics than parameters, so that nothing is tested."""
        return float(special.chdtrc(self.degrees_of_freedom, self.j_statistic)) if self.degrees_of_freedom else math.nan

    def summary(self) -> xr.DataArray:
        """``estimate`` and ``std``, (parameter, statistic)."""
        coordinates = {"parameter": list(self.parameters), "statistic": ["estimate", "std"]}
        return xr.DataArray(
            np.array([list(self.parameters.values()), list(self.std.values())]).T, coordinates, name="estimates"
        )

    def __repr__(self) -> str:
        return f"<Match with J = {self.j_statistic:.2f}, p = {self.p_value:.3f}>\n{self.summary().to_pandas()}"


class Distance:
    """The gap between `measure`, a vector from a solution, and its targets, as a function of the free parameters."""

    def __init__(self, economy: Economy, free: Free, solver: Solver, measure: Callable[[Any], np.ndarray]) -> None:
        self._economy, self._solver, self._measure = checked_economy(economy), checked_solver(solver), measure
        self._names = [free] if isinstance(free, str) else list(dict.fromkeys(free or ()))
        if not self._names:
            raise ArgumentError("Name the parameters to estimate, as a list, or as a dict of (lower, upper) bounds.")
        limits = []
        for name in self._names:
            economy.model.checked_parameter(name, economy.parameters.get(name, 0.0))
            low, high = economy.model.parameters[name].closed_range
            own: Any = free[name] if isinstance(free, Mapping) else (low, high)
            is_pair = isinstance(own, tuple | list) and len(own) == 2 and all(isinstance(end, Real) for end in own)
            if not (is_pair and max(low, own[0]) < min(high, own[1])):
                raise ArgumentError(f"The bounds of {name} must be (lower, upper) among its values, not {own!r}.")
            limits.append((max(low, own[0]), min(high, own[1])))
        self._limits = np.array(limits).T
        self._start = np.clip([real_number(name, economy.parameters[name]) for name in self._names], *self._limits)
        self._rejections = Counter[str]()

    def minimise(self, labels: list[str], targets: np.ndarray, variance: np.ndarray, weights: np.ndarray) -> Match:
        """`variance` is that of the gap at the true parameters, and the distance is ``|weights @ gap|``."""
        from scipy.optimize import least_squares

        if len(targets) < len(self._names):
            raise EstimationError(f"{len(targets)} statistics cannot identify {len(self._names)} parameters.")
        for index in np.flatnonzero(~np.isfinite(self._measure(self._solver.solve(self._at(self._start))))):
            raise EstimationError(
                f"The economy gives no {labels[index]} at the start: is a variable constant or trending?"
            )
        size = np.maximum(np.abs(self._start), 1e-3)
        with counter("Matching") as tick:

            def gaps(x: np.ndarray) -> np.ndarray:
                tick()
                return weights @ (self._statistics(x, len(targets)) - targets)

            found = least_squares(
                gaps,
                self._start,
                lambda x: self._slopes(gaps, x, size),
                self._limits,
                x_scale="jac",
                ftol=1e-10,
                gtol=None,
            )
        if found.status == 0:
            raise EstimationError(f"The search did not converge in {found.nfev} steps; start closer, or give bounds.")
        fitted, (projection, leftover) = self._statistics(found.x, len(targets)), self._projections(found.jac)
        spread, surplus = weights @ variance @ weights.T, len(targets) - len(self._names)
        gap = leftover.T @ found.fun
        statistic = float(gap @ np.linalg.lstsq(leftover.T @ spread @ leftover, gap, rcond=None)[0]) if surplus else 0.0
        return Match(
            self._at(found.x),
            FrozenDict(dict(zip(self._names, found.x.tolist(), strict=True))),
            xr.DataArray(
                projection @ spread @ projection.T, {"parameter": self._names, "other": self._names}, name="covariance"
            ),
            xr.DataArray(
                np.column_stack([targets, fitted]),
                {"statistic": labels, "source": ["data", "economy"]},
                name="statistics",
            ),
            statistic,
            surplus,
            FrozenDict(self._rejections),
        )

    def _at(self, x: np.ndarray) -> Economy:
        return with_values(self._economy, dict(zip(self._names, x.tolist(), strict=True)))

    def _statistics(self, x: np.ndarray, count: int) -> np.ndarray:
        try:
            return self._measure(solve_draw(self._solver, self._at(x)))
        except SolutionError as error:
            self._rejections[error.cause] += 1
            return np.full(count, np.nan)

    def _slopes(self, gaps: Callable[[np.ndarray], np.ndarray], x: np.ndarray, size: np.ndarray) -> np.ndarray:
        columns = []
        for name, move in zip(self._names, np.diag(1e-5 * np.maximum(np.abs(x), size)), strict=True):
            ends = [(end, gaps(end)) for end in (np.clip(x + sign * move, *self._limits) for sign in (-1, 1))]
            (low, below), (high, above) = (pair if np.isfinite(pair[1]).all() else (x, gaps(x)) for pair in ends)
            if (low == high).all():
                raise EstimationError(f"The economy has no solution on either side of these values of {name}.")
            columns.append((above - below) / (high - low).sum())
        return np.column_stack(columns)

    def _projections(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates' derivative by the weighted gaps, and a basis of the gaps that no parameter can close."""
        lengths = np.linalg.norm(slopes, axis=0)
        effect = lengths * np.maximum(np.abs(self._start), 1e-3)
        lengths = np.where(effect > 1e-8 * effect.max(), lengths, np.inf)
        left, values, right = np.linalg.svd(slopes / lengths)
        if values[-1] < 1e-7:
            names = listing(name for name, weight in zip(self._names, right[-1], strict=True) if abs(weight) > 0.1)
            raise EstimationError(f"These statistics do not identify {names}. Fix one of them, or match more.")
        return (right.T / values @ left[:, : len(values)].T) / lengths[:, None], left[:, len(values) :]
