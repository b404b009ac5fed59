"""The stationary distribution of a global solution, with its quantiles and moments.

With at most one continuous state it is a `histogram`. Otherwise it is a `sample`, whose error is measured and told if
it is large. Both have a quick version, which checks a new solution.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import AccuracyWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.time_iteration.checks.accuracy import equally_likely
from econblocks.solvers.time_iteration.checks.excursions import (
    OFTEN_OUTSIDE,
    check_simulation,
    check_solved,
    excursions,
)
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.histogram import (
    MASS_TOLERANCE,
    Histogram,
    has_close_nodes,
    histogram,
    in_grid_steps,
)
from econblocks.solvers.time_iteration.sample import (
    ROUNDS,
    SAMPLE_SEED,
    Paths,
    Round,
    Sample,
    quick_round,
    sample_after,
    settled_paths,
)

HISTOGRAM_POINTS = 4000
# Every solution is checked for mass outside its grid, so that takes a quicker histogram.
COARSE_HISTOGRAM_POINTS = 400
# A histogram keeps at its edge what leaves the grid. With more than this there, its tails are too thin.
MOST_AT_EDGE = 1e-3
# A suggested grid need not hold states that are this much less likely than the likeliest.
NEGLIGIBLE = 1e-4
TYPICAL_STATES = 2000
# A sampling error is told if it is this share of the standard deviation, or of a quantile's distance from the mean.
LARGE_ERROR = 0.03
# A variable is constant if it moves by less than these shares of its level or of its scale.
ROUNDING_OF_LEVELS = 1e-13
ROUNDING_OF_SCALES = 1e-10


class Moments(NamedTuple):
    mean: np.ndarray  # (variable)
    autocovariances: np.ndarray  # (lag, variable, variable)
    third: np.ndarray  # (variable), about the mean
    fourth: np.ndarray  # (variable), about the mean
    rounding: np.ndarray  # (variable): the standard deviation of a constant


class StationaryDistribution:
    """Each histogram or sample is computed when it is first needed. What the methods return is the caller's own.

    :meth:`mass` is on a grid of so many `points` for each continuous state.
    """

    def __init__(self, dynamics: GlobalDynamics) -> None:
        self._dynamics = dynamics
        self._domain = dynamics.domain
        self._dimensions = len(dynamics.continuous_states)
        self.is_histogram = self._dimensions <= 1
        self.points = HISTOGRAM_POINTS**self._dimensions if self.is_histogram else self._domain.table_points()

    @cached_property
    def samples_variables(self) -> bool:
        """Whether quantiles and moments come from the sample. They may, though the states have a histogram."""
        if not self.is_histogram or not has_close_nodes(self._domain, self.points):
            return True
        return self.outside_probability() > MOST_AT_EDGE

    def outside_probability(self, is_quick: bool = True) -> float:
        """How often some continuous state is beyond its grid."""
        states, weights = self._states(is_quick)
        return float(weights @ (excursions(self._dynamics.stepper, states) > 0))

    def reached_states(self, is_quick: bool = True) -> np.ndarray:
        """The continuous states (case, state) that have more than a negligible probability."""
        states, weights = self._states(is_quick)
        return states[weights > NEGLIGIBLE * weights.max()]

    def typical_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Equally likely continuous states (case, state), and their regimes."""
        states, weights = self._states(is_quick=True)
        levels = self._quick_histogram.outcomes.levels if self.is_histogram else self._quick_round.levels
        chosen = equally_likely(weights, TYPICAL_STATES)
        chosen = np.random.default_rng(SAMPLE_SEED).permutation(chosen)
        return states[chosen], self._domain.regime_of(levels[chosen])

    def mass(self) -> np.ndarray:
        """The probability of each regime and point, flattened from (regime, continuous states...)."""
        self._check(is_sampled=not self.is_histogram)
        if self.is_histogram:
            return self._histogram.mass.copy()
        periods = self._sample.periods
        nearest_points = np.rint(in_grid_steps(self._domain.to_cube(periods.states), self.points)).astype(np.intp)
        regimes = self._domain.regime_of(periods.levels)
        shape = [self._domain.regime_count] + [self.points] * self._dimensions
        cells = np.ravel_multi_index((regimes, *nearest_points.T), shape)
        return np.bincount(cells, minlength=math.prod(shape)) / len(cells)

    def quantiles(self, probabilities: list[float], rows: list[int]) -> np.ndarray:
        """(variable, quantile): the lowest level of each of the `rows` that reaches each of the probabilities."""
        is_settled = self._check(self.samples_variables)
        if not self.samples_variables:
            return np.array([_weighted_quantiles(*self._marginal(row), probabilities) for row in rows])

        def quantiles_of(levels: np.ndarray) -> np.ndarray:
            return np.quantile(levels, probabilities, axis=0, method="inverted_cdf")

        levels = self._sample.periods.levels[:, rows]
        quantiles = quantiles_of(levels)
        if is_settled:
            sizes = np.maximum(np.abs(quantiles - levels.mean(axis=0)), levels.std(axis=0))
            errors = self._sample.sampling_error(quantiles_of, rows)
            self._check_errors([f"{probability:g} quantile" for probability in probabilities], rows, errors, sizes)
        return quantiles.T

    def moments(self, rows: list[int], lags: int, is_mean_only: bool = False) -> Moments:
        """The moments of the variables in `rows`. If the caller uses the mean only, no other error is told."""
        is_settled = self._check(self.samples_variables)
        if self.samples_variables:
            levels = self._sample.periods.levels[:, rows]
            weights = np.full(len(levels), 1 / len(levels))
            autocovariances = self._sample.autocovariances(rows, lags)
        else:
            levels = self._histogram.outcomes.levels[:, rows]
            weights = self._histogram.next_mass
            autocovariances = self._histogram.autocovariances(rows, lags)
        if self.samples_variables and is_settled:
            labels = ["mean"] if is_mean_only else ["mean", "standard deviation"]
            errors = self._sample.sampling_error(lambda group: np.array([group.mean(axis=0), group.std(axis=0)]), rows)
            self._check_errors(labels, rows, errors[: len(labels)], levels.std(axis=0))
        mean = weights @ levels
        deviations = levels - mean
        return Moments(mean, autocovariances, weights @ deviations**3, weights @ deviations**4, self._rounding(rows))

    def _check(self, is_sampled: bool) -> bool:
        """Warn of faults in the sample or the histogram, and return whether it has converged."""
        what = "the stationary distribution"
        if is_sampled:
            # The caller tells of frequent excursions.
            if self.outside_probability(is_quick=False) <= OFTEN_OUTSIDE:
                check_simulation(self._dynamics.stepper, self._sample.periods, what, with_accuracy=False)
            else:
                check_solved(self._sample.periods.unsolved, what)
            names = self._paths.unsettled
            finding = f"after {sum(ROUNDS):,} periods, paths still depend on where they started"
        else:
            found = self._histogram
            check_solved(found.unsolved & (found.mass > MASS_TOLERANCE), what)
            names = self._dynamics.continuous_states if found.last_change >= MASS_TOLERANCE else []
            finding = f"a probability of {found.last_change:.1e} still moves in each step"
        if names:
            warn_caller(
                f"The stationary distribution has not converged: {finding}. With such persistence in {listing(names)}, "
                "there may be none. Use simulate() for the distribution after a given time.",
                AccuracyWarning,
            )
        return not names

    def _check_errors(self, labels: list[str], rows: list[int], errors: np.ndarray, sizes: np.ndarray) -> None:
        """Warn of the sampling error (label, variable) that is largest for its size, if it is large."""
        shares = errors / np.maximum(sizes, self._rounding(rows) / LARGE_ERROR)
        if shares.max(initial=0.0) > LARGE_ERROR:
            label, column = np.unravel_index(shares.argmax(), shares.shape)
            warn_caller(
                f"The {labels[label]} of {self._dynamics.form.variables[rows[column]]} is simulated, with a standard "
                f"error of {errors[label, column]:.2g}, or {shares.max():.0%} of its spread: it rests on rare events "
                "or on very persistent states. Use simulate() or simulated_moments() with millions of periods, or "
                "make processes a Chain until one continuous state is left.",
                AccuracyWarning,
            )

    def _rounding(self, rows: list[int]) -> np.ndarray:
        solver = self._dynamics.node_solver
        return np.maximum(ROUNDING_OF_LEVELS * np.abs(solver.steady_state), ROUNDING_OF_SCALES * solver.scale)[rows]

    def _marginal(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """A variable's levels in the histogram, and their probabilities."""
        found = self._histogram
        solver = self._dynamics.node_solver
        if self._dynamics.stepper.solves_anew and row in solver.policy_rows:
            return solver.today(found.cells)[:, row], found.mass
        return found.outcomes.levels[:, row], found.next_mass

    def _states(self, is_quick: bool) -> tuple[np.ndarray, np.ndarray]:
        """Continuous states (case, state), and their probabilities."""
        if self.is_histogram:
            return self._quick_histogram.outcomes.states, self._quick_histogram.next_mass
        states = self._quick_round.states if is_quick else self._paths.kept.states
        return states, np.full(len(states), 1 / len(states))

    @cached_property
    def _histogram(self) -> Histogram:
        return histogram(self._dynamics.stepper, self.points, is_quick=False)

    @cached_property
    def _quick_histogram(self) -> Histogram:
        return histogram(self._dynamics.stepper, min(self.points, COARSE_HISTOGRAM_POINTS), is_quick=True)

    @cached_property
    def _paths(self) -> Paths:
        return settled_paths(self._dynamics)

    @cached_property
    def _sample(self) -> Sample:
        return sample_after(self._dynamics, self._paths.kept)

    @cached_property
    def _quick_round(self) -> Round:
        return quick_round(self._dynamics)


def _weighted_quantiles(levels: np.ndarray, weights: np.ndarray, probabilities: list[float]) -> np.ndarray:
    is_possible = weights > MASS_TOLERANCE * weights.max()
    levels = levels[is_possible]
    order = np.argsort(levels)
    cumulative = weights[is_possible][order].cumsum()
    # A probability that ends an atom, as a half does for a chain of two states, belongs to it despite rounding.
    reached = np.searchsorted(cumulative / cumulative[-1], np.array(probabilities) - MASS_TOLERANCE)
    return levels[order][reached]
