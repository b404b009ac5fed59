"""Choosing parameters so that an economy's statistics come close to their targets.

The *gaps* are ``g(x) = weights @ (statistics(x) - targets)``, and the estimate minimises ``|g|``. Let G (statistic,
parameter) be their Jacobian there, and V their variance at the true parameters. With G+ the pseudo-inverse of G, and N
a basis of the gaps that no parameter can close,

    covariance = G+ V G+',        J = (N' g)' (N' V N)^-1 (N' g).
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.core.economy import Economy, checked_economy, with_values
from econblocks.core.errors import ArgumentError, EstimationError, listing
from econblocks.core.support.arguments import Names, real_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import counter
from econblocks.estimation.likelihood.estimates import copied_fields, labelled_covariance, named_values, standard_errors
from econblocks.solvers.draws import Rejection, measure_draw
from econblocks.solvers.results.dynamics import Solver, checked_solver

Free = Names | Mapping[str, tuple[float, float]]
Gaps = Callable[[np.ndarray], np.ndarray]

# Differences take steps of this share of a parameter's size, which counts as at least LEAST_SIZE.
RELATIVE_STEP = 1e-5
LEAST_SIZE = 1e-3
# The search ends when a step lowers the squared distance by less than this share.
TOLERANCE = 1e-10
# A parameter with less than this share of the largest effect has none.
NO_EFFECT_BELOW = 1e-8
# Parameters are not identified if G, with columns of length one, has a smaller singular value.
UNIDENTIFIED_BELOW = 1e-7


@copied_fields("covariance", "statistics")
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
        return standard_errors(list(self.parameters), self.covariance)

    @property
    def p_value(self) -> float:
        """NaN if there are no more statistics than parameters, so that nothing is tested."""
        if not self.degrees_of_freedom:
            return math.nan
        return float(special.chdtrc(self.degrees_of_freedom, self.j_statistic))

    def summary(self) -> xr.DataArray:
        """``estimate`` and ``std``, (parameter, statistic)."""
        coordinates = {"parameter": list(self.parameters), "statistic": ["estimate", "std"]}
        columns = np.array([list(self.parameters.values()), list(self.std.values())])
        return xr.DataArray(columns.T, coordinates, name="estimates")

    def __repr__(self) -> str:
        return f"<Match with J = {self.j_statistic:.2f}, p = {self.p_value:.3f}>\n{self.summary().to_pandas()}"


class Distance:
    """The gap between `measure`, a vector from a solution, and its targets, as a function of the free parameters."""

    def __init__(self, economy: Economy, free: Free, solver: Solver, measure: Callable[[Any], np.ndarray]) -> None:
        self._economy = checked_economy(economy)
        self._solver = checked_solver(solver)
        self._measure = measure
        self._names = [free] if isinstance(free, str) else list(dict.fromkeys(free or ()))
        if not self._names:
            raise ArgumentError("Name the parameters to estimate, as a list, or as a dict of (lower, upper) bounds.")
        self._limits = np.array([_limits(economy, name, free) for name in self._names]).T
        own_values = [real_number(name, economy.parameters[name]) for name in self._names]
        self._start = np.clip(own_values, *self._limits)
        self._sizes = np.maximum(np.abs(self._start), LEAST_SIZE)
        self._rejections = Counter[str]()

    def minimise(self, labels: list[str], targets: np.ndarray, variance: np.ndarray, weights: np.ndarray) -> Match:
        """`variance` is that of the statistics less their targets at the true parameters, before `weights`."""
        if len(targets) < len(self._names):
            raise EstimationError(f"{len(targets)} statistics cannot identify {len(self._names)} parameters.")
        self._check_start(labels)
        found = self._search(targets, weights)
        fitted = self._statistics(found.x, len(targets))

        pseudo_inverse, unclosable = self._decomposed(found.jac)
        gap_variance = weights @ variance @ weights.T
        degrees_of_freedom = len(targets) - len(self._names)
        j_statistic = _j_statistic(found.fun, gap_variance, unclosable) if degrees_of_freedom else 0.0
        coordinates = {"statistic": labels, "source": ["data", "economy"]}
        return Match(
            economy=self._economy_at(found.x),
            parameters=FrozenDict(named_values(self._names, found.x)),
            covariance=labelled_covariance(self._names, pseudo_inverse @ gap_variance @ pseudo_inverse.T),
            statistics=xr.DataArray(np.column_stack([targets, fitted]), coordinates, name="statistics"),
            j_statistic=j_statistic,
            degrees_of_freedom=degrees_of_freedom,
            rejections=FrozenDict(self._rejections),
        )

    def _economy_at(self, x: np.ndarray) -> Economy:
        return with_values(self._economy, named_values(self._names, x))

    def _check_start(self, labels: list[str]) -> None:
        """At the start a failure is an error, with the solver's whole explanation."""
        statistics = self._measure(self._solver.solve(self._economy_at(self._start)))
        for label, value in zip(labels, statistics, strict=True):
            if not math.isfinite(value):
                raise EstimationError(f"The economy gives no {label} at the start: is a variable constant or trending?")

    def _search(self, targets: np.ndarray, weights: np.ndarray) -> Any:
        """scipy's result: the estimate ``x``, its gaps ``fun`` and their Jacobian ``jac``."""
        from scipy.optimize import least_squares

        with counter("Matching") as tick:

            def gaps(x: np.ndarray) -> np.ndarray:
                tick()
                return weights @ (self._statistics(x, len(targets)) - targets)

            jacobian = partial(self._jacobian, gaps)
            found = least_squares(gaps, self._start, jacobian, self._limits, x_scale="jac", ftol=TOLERANCE, gtol=None)
        if found.status == 0:
            raise EstimationError(f"The search did not converge in {found.nfev} steps; start closer, or give bounds.")
        return found

    def _statistics(self, x: np.ndarray, count: int) -> np.ndarray:
        """The measure at x. Where there is no solution it is NaN, from which the search steps back."""
        result = measure_draw(self._solver, self._economy, named_values(self._names, x), self._measure)
        if isinstance(result, Rejection):
            self._rejections[result.cause] += 1
            return np.full(count, np.nan)
        return result

    def _jacobian(self, gaps: Gaps, x: np.ndarray) -> np.ndarray:
        """G by central differences, or from one side where the other has no solution or lies beyond a limit."""
        steps = RELATIVE_STEP * np.maximum(np.abs(x), self._sizes)
        columns = []
        for name, move in zip(self._names, np.diag(steps), strict=True):
            low, gaps_at_low = self._neighbour(gaps, x, -move)
            high, gaps_at_high = self._neighbour(gaps, x, move)
            if (low == high).all():
                raise EstimationError(f"The economy has no solution on either side of these values of {name}.")
            columns.append((gaps_at_high - gaps_at_low) / (high - low).sum())
        return np.column_stack(columns)

    def _neighbour(self, gaps: Gaps, x: np.ndarray, move: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a move within the limits ends, and the gaps there; x itself if there is no solution."""
        moved = np.clip(x + move, *self._limits)
        at_moved = gaps(moved)
        if np.isfinite(at_moved).all():
            return moved, at_moved
        return x, gaps(x)

    def _decomposed(self, jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G+ and N, or an error that names the parameters that G does not identify."""
        count = len(self._names)
        lengths = np.linalg.norm(jacobian, axis=0)
        effects = lengths * self._sizes
        # A column of rounding error becomes zero, and is not scaled up to length one.
        lengths = np.where(effects > NO_EFFECT_BELOW * effects.max(), lengths, np.inf)
        left, singular_values, right = np.linalg.svd(jacobian / lengths)
        if singular_values[-1] < UNIDENTIFIED_BELOW:
            flat_direction = named_values(self._names, right[-1])
            names = listing(name for name, weight in flat_direction.items() if abs(weight) > 0.1)
            raise EstimationError(f"These statistics do not identify {names}. Fix one of them, or match more.")
        scaled_inverse = right.T / singular_values @ left[:, :count].T
        return scaled_inverse / lengths[:, None], left[:, count:]


def _limits(economy: Economy, name: str, free: Free) -> tuple[float, float]:
    """A free parameter's own range, cut to the caller's bounds."""
    economy.model.checked_parameter(name, economy.parameters.get(name, 0.0))
    own_lower, own_upper = economy.model.parameters[name].closed_range
    bounds: Any = free[name] if isinstance(free, Mapping) else (own_lower, own_upper)
    is_pair = isinstance(bounds, tuple | list) and len(bounds) == 2 and all(isinstance(end, Real) for end in bounds)
    if is_pair:
        lower = max(own_lower, bounds[0])
        upper = min(own_upper, bounds[1])
        if lower < upper:
            return lower, upper
    raise ArgumentError(f"The bounds of {name} must be (lower, upper) among its values, not {bounds!r}.")


def _j_statistic(gaps: np.ndarray, gap_variance: np.ndarray, unclosable: np.ndarray) -> float:
    left_over = unclosable.T @ gaps
    variance = unclosable.T @ gap_variance @ unclosable
    solved, *_ = np.linalg.lstsq(variance, left_over, rcond=None)
    return float(left_over @ solved)
