"""The stationary distribution of a global solution.

With one continuous state it is a histogram. From each point of a fine grid, each outcome leads to a next state, whose
probability is split between the two neighbouring points so as to keep its mean. That gives a sparse matrix P, and the
mass is the fixed point of

    mass = (mass + P mass) / 2

where the average keeps a periodic chain from cycling. With any other number of states, the distribution is simulated.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.policy import interpolated_at

HISTOGRAM_POINTS = 4000
# Every solution is checked for mass outside its grid, so that takes a quicker histogram.
COARSE_HISTOGRAM_POINTS = 400
MAX_HISTOGRAM_STEPS = 100_000
MASS_TOLERANCE = 1e-12

SAMPLE_PATHS = 100
SAMPLE_BURN_IN = 100
SAMPLE_PERIODS = 200
SAMPLE_SEED = 0


@dataclass(frozen=True)
class Histogram:
    """A *cell* is a regime with a point of the grid."""

    mass: np.ndarray  # (cell)
    next_levels: np.ndarray  # (cell and outcome, variable)
    probabilities: np.ndarray  # (cell, outcome), given the cell
    outside_probability: float


@dataclass(frozen=True)
class Sample:
    levels: np.ndarray  # (draw, variable)
    states: np.ndarray  # (draw, continuous state)


class StationaryDistribution:
    """Each histogram or sample is computed when it is first needed. What the methods return is the caller's own.

    :meth:`mass` is on a grid of so many `points` for each continuous state.
    """

    def __init__(self, dynamics: GlobalDynamics) -> None:
        self._dynamics = dynamics
        self._domain = dynamics.domain
        self._dimensions = len(dynamics.continuous_states)
        self.is_histogram = self._dimensions == 1
        self.points = HISTOGRAM_POINTS if self.is_histogram else self._domain.table_points()

    def outside_probability(self) -> float:
        """How often some continuous state is beyond its grid."""
        if self._dimensions == 0:
            return 0.0
        if self.is_histogram:
            return histogram(self._dynamics, COARSE_HISTOGRAM_POINTS).outside_probability
        x = self._domain.to_cube(self._sample.states)
        is_outside = (np.abs(x) > 1).any(axis=1)
        return float(is_outside.mean())

    def mass(self) -> np.ndarray:
        """The probability of each regime and point, flattened from (regime, continuous states...)."""
        if self.is_histogram:
            return self._histogram.mass.copy()
        x = self._domain.to_cube(self._sample.states)
        nearest_points = np.rint(_in_grid_steps(x, self.points)).astype(np.intp)
        regimes = self._domain.regime_of(self._sample.levels)
        shape = [self._domain.regime_count] + [self.points] * self._dimensions
        cells = np.ravel_multi_index((regimes, *nearest_points.T), shape)
        return np.bincount(cells, minlength=math.prod(shape)) / len(cells)

    def quantiles(self, probabilities: list[float], rows: list[int]) -> list[np.ndarray]:
        """For each variable in `rows`, its level at each of the probabilities."""
        if self.is_histogram:
            # One period on, the distribution is the same, and the realised variables are known too.
            levels = self._histogram.next_levels
            weights = (self._histogram.mass[:, None] * self._histogram.probabilities).ravel()
        else:
            levels = self._sample.levels
            weights = np.full(len(levels), 1 / len(levels))
        quantiles = []
        for row in rows:
            order = np.argsort(levels[:, row])
            cumulative = weights[order].cumsum()
            quantiles.append(np.interp(probabilities, cumulative, levels[order, row]))
        return quantiles

    @cached_property
    def _histogram(self) -> Histogram:
        return histogram(self._dynamics, HISTOGRAM_POINTS)

    @cached_property
    def _sample(self) -> Sample:
        return simulated_sample(self._dynamics)


def histogram(dynamics: GlobalDynamics, points: int) -> Histogram:
    """The stationary histogram of the one continuous state, on a grid of so many points."""
    domain = dynamics.domain
    cells = interpolated_at(dynamics, domain.evenly_spaced(points))
    probabilities = domain.probabilities[cells.regimes]
    outcomes = len(domain.next_regime)

    # One row for each cell and outcome.
    levels = np.repeat(dynamics.node_solver.today(cells), outcomes, axis=0)
    next_regimes = np.tile(domain.next_regime, len(cells))
    shocks = np.tile(domain.next_shocks, (len(cells), 1))
    next_levels, next_states = dynamics.step_to_regimes(levels, next_regimes, shocks)
    next_x = domain.to_cube(next_states)[:, 0]

    mass = _stationary_mass(_transition_matrix(next_x, next_regimes, probabilities, points))
    leaving = probabilities.ravel() * (np.abs(next_x) > 1)
    outside_probability = float(np.repeat(mass, outcomes) @ leaving)
    return Histogram(mass, next_levels, probabilities, outside_probability)


def simulated_sample(dynamics: GlobalDynamics) -> Sample:
    """Many short paths from the steady state, without their first periods."""
    generator = np.random.default_rng(SAMPLE_SEED)
    levels = np.tile(dynamics.node_solver.steady_state, (SAMPLE_PATHS, 1))
    kept_levels = []
    kept_states = []
    for period in range(SAMPLE_BURN_IN + SAMPLE_PERIODS):
        normal_draws = generator.standard_normal((SAMPLE_PATHS, len(dynamics.shocks.std)))
        shocks = dynamics.innovations(normal_draws) @ dynamics.shocks.factor.T
        levels, states = dynamics.step(levels, shocks)
        if period >= SAMPLE_BURN_IN:
            kept_levels.append(levels)
            kept_states.append(states)
    return Sample(np.vstack(kept_levels), np.vstack(kept_states))


def _in_grid_steps(x: np.ndarray, points: int) -> np.ndarray:
    """From the cube to between 0 and ``points - 1``. What is outside goes to the edge."""
    return (np.clip(x, -1, 1) + 1) / 2 * (points - 1)


def _transition_matrix(
    next_x: np.ndarray, next_regimes: np.ndarray, probabilities: np.ndarray, points: int
) -> sparse.csc_matrix:
    """P, as (next cell, cell). `next_x` and `next_regimes` run over the flattened `probabilities` (cell, outcome)."""
    cells, outcomes = probabilities.shape
    location = _in_grid_steps(next_x, points)
    below = np.minimum(location.astype(np.intp), points - 2)
    to_below = probabilities.ravel() * (below + 1 - location)
    to_above = probabilities.ravel() * (location - below)
    cell_below = next_regimes * points + below
    origin = np.repeat(np.arange(cells), outcomes)

    entries = np.concatenate([to_below, to_above])
    rows = np.concatenate([cell_below, cell_below + 1])
    columns = np.concatenate([origin, origin])
    return sparse.csc_matrix((entries, (rows, columns)), shape=(cells, cells))


def _stationary_mass(P: sparse.csc_matrix) -> np.ndarray:
    cells = P.shape[0]
    mass = np.full(cells, 1 / cells)
    for _ in range(MAX_HISTOGRAM_STEPS):
        previous = mass
        mass = (previous + P @ previous) / 2
        if np.abs(mass - previous).sum() < MASS_TOLERANCE:
            break
    return mass
