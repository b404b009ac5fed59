"""The stationary distribution of a global solution.

With one continuous state it is a histogram. From each point of a fine grid, each outcome leads to a next state, whose
probability is split between the two neighbouring points so as to keep its mean. That gives a sparse matrix P, and the
mass is the fixed point of

    mass = (mass + P mass) / 2

where the average keeps a periodic chain from cycling. With any other number of states, the distribution is simulated.
With kinks, the policy is solved anew at each point or period, except in the quick version that checks a new solution.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from econblocks.core.errors import AccuracyWarning
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.time_iteration.checks.accuracy import equally_likely
from econblocks.solvers.time_iteration.checks.excursions import check_solved, excursions
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.grids.bases import Multilinear
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.steps import Stepper

HISTOGRAM_POINTS = 4000
# Every solution is checked for mass outside its grid, so that takes a quicker histogram.
COARSE_HISTOGRAM_POINTS = 400
MAX_HISTOGRAM_STEPS = 100_000
MASS_TOLERANCE = 1e-12
# A suggested grid need not hold states that are this much less likely than the likeliest.
NEGLIGIBLE = 1e-4
TYPICAL_STATES = 2000

SAMPLE_PATHS = 100
SAMPLE_BURN_IN = 100
SAMPLE_PERIODS = 200
SAMPLE_SEED = 0


@dataclass(frozen=True)
class Histogram:
    """A *cell* is a regime with a point of the grid."""

    cells: Nodes
    mass: np.ndarray  # (cell)
    next_levels: np.ndarray  # (cell and outcome, variable)
    next_states: np.ndarray  # (cell and outcome, 1)
    next_mass: np.ndarray  # (cell and outcome)
    unsolved: np.ndarray  # (cell)
    last_change: float


@dataclass(frozen=True)
class Sample:
    levels: np.ndarray  # (draw, variable)
    states: np.ndarray  # (draw, continuous state)
    unsolved: np.ndarray  # (draw)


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
        states, weights = self._quick_states()
        return float(weights @ (excursions(self._dynamics.stepper, states) > 0))

    def reached_states(self) -> np.ndarray:
        """The continuous states (case, state) that have more than a negligible probability."""
        states, weights = self._quick_states()
        return states[weights > NEGLIGIBLE * weights.max()]

    def typical_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Equally likely continuous states (case, state), and their regimes."""
        states, weights = self._quick_states()
        levels = self._quick_histogram.next_levels if self.is_histogram else self._quick_sample.levels
        chosen = equally_likely(weights, TYPICAL_STATES)
        chosen = np.random.default_rng(SAMPLE_SEED).permutation(chosen)
        return states[chosen], self._domain.regime_of(levels[chosen])

    def check(self) -> None:
        """Warn if the distribution that :meth:`mass` and :meth:`quantiles` use has not been found."""
        if not self.is_histogram:
            check_solved(self._sample.unsolved, "the stationary distribution")
            return
        found = self._histogram
        check_solved(found.unsolved & (found.mass > MASS_TOLERANCE), "the stationary distribution")
        if found.last_change >= MASS_TOLERANCE:
            warn_caller(
                f"The stationary distribution has not converged: after {MAX_HISTOGRAM_STEPS:,} steps, a probability of "
                f"{found.last_change:.1e} still moves in each. {self._dynamics.continuous_states[0]} is so persistent "
                "that it may have none. Use simulate() for its distribution after a given time.",
                AccuracyWarning,
            )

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
        quantiles = []
        for row in rows:
            levels, weights = self._marginal(row)
            is_possible = weights > MASS_TOLERANCE * weights.max()
            levels = levels[is_possible]
            order = np.argsort(levels)
            cumulative = weights[is_possible][order].cumsum()
            quantiles.append(np.interp(probabilities, cumulative, levels[order]))
        return quantiles

    def _marginal(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """A variable's levels, and their probabilities."""
        if not self.is_histogram:
            levels = self._sample.levels[:, row]
            return levels, np.full(len(levels), 1 / len(levels))
        found = self._histogram
        solver = self._dynamics.node_solver
        if self._dynamics.stepper.solves_anew and row in solver.policy_rows:
            return solver.today(found.cells)[:, row], found.mass
        # One period on, the distribution is the same, and the realised variables are known too.
        return found.next_levels[:, row], found.next_mass

    def _quick_states(self) -> tuple[np.ndarray, np.ndarray]:
        """Continuous states (case, state), and their probabilities."""
        if self.is_histogram:
            return self._quick_histogram.next_states, self._quick_histogram.next_mass
        states = self._quick_sample.states
        return states, np.full(len(states), 1 / len(states))

    @cached_property
    def _histogram(self) -> Histogram:
        stepper = self._dynamics.stepper
        return histogram(stepper, HISTOGRAM_POINTS, stepper.solves_anew)

    @cached_property
    def _quick_histogram(self) -> Histogram:
        return histogram(self._dynamics.stepper, COARSE_HISTOGRAM_POINTS, solve_anew=False)

    @cached_property
    def _sample(self) -> Sample:
        if self._dynamics.stepper.solves_anew:
            return simulated_sample(self._dynamics, solve_anew=True)
        return self._quick_sample

    @cached_property
    def _quick_sample(self) -> Sample:
        return simulated_sample(self._dynamics, solve_anew=False)


def histogram(stepper: Stepper, points: int, solve_anew: bool) -> Histogram:
    """The stationary histogram of the one continuous state, on a grid of so many points."""
    domain = stepper.domain
    cells = stepper.interpolated(*domain.in_every_regime(domain.evenly_spaced(points)))
    unsolved = np.zeros(len(cells), dtype=bool)
    if solve_anew:
        unsolved = stepper.solve(cells)
        # The cells are so close that next period's policy can interpolate them.
        solver = stepper.solver.on(domain, Multilinear([points]))
        stepper = Stepper(solver, cells, solver.fit(cells.policy), stepper.shocks)
    probabilities = domain.probabilities[cells.regimes]
    outcomes = len(domain.next_regime)

    # One row for each cell and outcome.
    levels = np.repeat(stepper.solver.today(cells), outcomes, axis=0)
    next_regimes = np.tile(domain.next_regime, len(cells))
    shocks = np.tile(domain.next_shocks, (len(cells), 1))
    next_levels, next_states = stepper.interpolated_step(levels, next_regimes, shocks)
    next_x = domain.to_cube(next_states)[:, 0]

    mass, last_change = _stationary_mass(_transition_matrix(next_x, next_regimes, probabilities, points))
    next_mass = (mass[:, None] * probabilities).ravel()
    return Histogram(cells, mass, next_levels, next_states, next_mass, unsolved, last_change)


def simulated_sample(dynamics: GlobalDynamics, solve_anew: bool) -> Sample:
    """Many short paths from the steady state, without their first periods."""
    stepper = dynamics.stepper
    generator = np.random.default_rng(SAMPLE_SEED)
    levels = np.tile(dynamics.node_solver.steady_state, (SAMPLE_PATHS, 1))
    unsolved = np.zeros(SAMPLE_PATHS, dtype=bool)
    kept = []
    for period in range(SAMPLE_BURN_IN + SAMPLE_PERIODS):
        normal_draws = generator.standard_normal((SAMPLE_PATHS, len(dynamics.shocks.std)))
        shocks = dynamics.innovations(normal_draws) @ dynamics.shocks.factor.T
        regimes = stepper.next_regimes(levels, shocks)
        if solve_anew:
            levels, states, _, unsolved = stepper.step(levels, regimes, shocks)
        else:
            levels, states = stepper.interpolated_step(levels, regimes, shocks)
        if period >= SAMPLE_BURN_IN:
            kept.append((levels, states, unsolved))
    return Sample(*(np.concatenate(arrays) for arrays in zip(*kept, strict=True)))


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


def _stationary_mass(P: sparse.csc_matrix) -> tuple[np.ndarray, float]:
    """The mass, and how much of it the last step moved."""
    cells = P.shape[0]
    mass = np.full(cells, 1 / cells)
    for _ in range(MAX_HISTOGRAM_STEPS):
        previous = mass
        mass = (previous + P @ previous) / 2
        change = float(np.abs(mass - previous).sum())
        if change < MASS_TOLERANCE:
            break
    return mass, change
