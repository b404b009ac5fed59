"""Draws from the stationary distribution, by many independent paths.

Chains start from their stationary odds, and the other states from the steady state. The paths then run in rounds that
double in length, and only the last is kept. How much a path remembers over a round shows across the paths, as

    memory = var(a path's mean) / var(state)

which is one over the number of independent draws that a path is worth. The rounds end when it is small for each state.
The paths are independent, so a statistic's spread between groups of them gives its sampling error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from econblocks.core.support.progress import progress
from econblocks.solvers.time_iteration.checks.accuracy import equally_likely
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.steps import Periods

SAMPLE_SEED = 0
# Every solution is checked at the states of a quick sample.
QUICK_PATHS = 100
QUICK_BURN_IN = 100
QUICK_PERIODS = 200

PATHS = 1000
GROUPS = 20
# The lengths of the rounds. The first is only a burn-in.
ROUNDS = (128, 128, 256, 512, 1024, 2048)
# Each path gives so many draws, evenly spaced over the round; fewer, if each has to be solved anew.
DRAWS = 64
SOLVED_DRAWS = 32
# The rounds end below the first memory. Above the second, the paths have not forgotten where they started.
WANTED_MEMORY = 0.15
MOST_MEMORY = 0.5
# Nor have they if a state's mean moves by this share of its standard deviation between the halves of the round.
MOST_DRIFT = 0.15
# A state is taken to move by at least this share of half its grid.
LEAST_STD = 1e-3


class Round(NamedTuple):
    """Some periods of paths that interpolate the policy. Each array is (draw, ...), path by path."""

    levels: np.ndarray
    states: np.ndarray


class Paths(NamedTuple):
    """The last round, and the names of the states that had not settled by then."""

    kept: Round
    unsettled: list[str]


@dataclass(frozen=True)
class Sample:
    """`periods` is (draw), path by path. With kinks, each is solved anew."""

    dynamics: GlobalDynamics
    periods: Periods

    def sampling_error(self, statistic: Callable[[np.ndarray], np.ndarray], rows: list[int]) -> np.ndarray:
        """The standard error of a `statistic` of the levels (draw, variable) of these `rows`."""
        estimates = [statistic(group) for group in np.split(self.periods.levels[:, rows], GROUPS)]
        return np.std(estimates, axis=0, ddof=1) / np.sqrt(GROUPS)

    def autocovariances(self, rows: list[int], lags: int) -> np.ndarray:
        """cov(y(+lag), y), as (lag, i, j), from lag zero. Each draw runs on for so many periods."""
        stepper = self.dynamics.stepper
        generator = np.random.default_rng(SAMPLE_SEED + 2)
        levels = self.periods.levels
        first = levels[:, rows] - levels[:, rows].mean(axis=0)
        covariances = [first.T @ first / len(first)]
        for _ in range(lags):
            levels = stepper.quick_step(levels, *_draw_shocks(self.dynamics, levels, generator)).levels
            later = levels[:, rows] - levels[:, rows].mean(axis=0)
            # Each date has a sample variance of its own, which could take a correlation above one.
            later_std = later.std(axis=0)
            later *= first.std(axis=0) / np.where(later_std > 0, later_std, 1.0)
            covariances.append(later.T @ first / len(first))
        return np.array(covariances)


def quick_round(dynamics: GlobalDynamics) -> Round:
    """A few short paths. They show where the states go, but too narrowly if those are very persistent."""
    generator = np.random.default_rng(SAMPLE_SEED)
    levels, _ = _run(dynamics, _starts(dynamics, QUICK_PATHS), QUICK_BURN_IN, 1, generator)
    _, kept = _run(dynamics, levels, QUICK_PERIODS, QUICK_PERIODS, generator)
    return kept


def settled_paths(dynamics: GlobalDynamics) -> Paths:
    """Many paths, for as long as the persistence of the states asks for and `ROUNDS` allows."""
    domain = dynamics.domain
    names = [*dynamics.continuous_states, *(dynamics.form.variables[row] for row in domain.chain_rows)]
    draws = SOLVED_DRAWS if dynamics.stepper.solves_anew else DRAWS
    generator = np.random.default_rng(SAMPLE_SEED)
    levels, _ = _run(dynamics, _starts(dynamics, PATHS), ROUNDS[0], 1, generator)
    for periods in ROUNDS[1:]:
        levels, kept = _run(dynamics, levels, periods, draws, generator)
        scores = [chain.score(kept.levels[:, chain.row]) for chain in domain.chains]
        x = np.column_stack([domain.to_cube(kept.states), *scores]).reshape(PATHS, draws, len(names))
        variance = np.maximum(x.var(axis=(0, 1)), LEAST_STD**2)
        memory = x.mean(axis=1).var(axis=0) / variance
        early, late = np.split(x, 2, axis=1)
        drift = np.abs((late - early).mean(axis=(0, 1))) / np.sqrt(variance)
        if (memory < WANTED_MEMORY).all() and (drift < MOST_DRIFT).all():
            break
    is_unsettled = (memory > MOST_MEMORY) | (drift > MOST_DRIFT)
    return Paths(kept, [names[index] for index in np.flatnonzero(is_unsettled)])


def sample_after(dynamics: GlobalDynamics, kept: Round) -> Sample:
    """The period after each draw. Unlike the paths, it keeps the constraints exactly."""
    generator = np.random.default_rng(SAMPLE_SEED + 1)
    return Sample(dynamics, dynamics.stepper.step(kept.levels, *_draw_shocks(dynamics, kept.levels, generator)))


def _starts(dynamics: GlobalDynamics, paths: int) -> np.ndarray:
    """The steady state (path, variable), with the chains spread by their stationary odds."""
    domain = dynamics.domain
    regimes = equally_likely(domain.stationary_odds(), paths)
    levels = np.tile(dynamics.node_solver.steady_state, (paths, 1))
    # Each group of paths needs all regimes.
    levels[:, domain.chain_rows] = domain.regime_levels[np.random.default_rng(SAMPLE_SEED).permutation(regimes)]
    return levels


def _run(
    dynamics: GlobalDynamics, levels: np.ndarray, periods: int, draws: int, generator: np.random.Generator
) -> tuple[np.ndarray, Round]:
    """The levels (path, variable) so many `periods` on, and so many evenly spaced `draws` of each path."""
    kept_levels = []
    kept_states = []
    for period in progress(range(1, periods + 1), "Simulating"):
        levels, states = dynamics.stepper.interpolated_step(levels, *_draw_shocks(dynamics, levels, generator))
        if period % (periods // draws) == 0:
            kept_levels.append(levels)
            kept_states.append(states)
    count = len(levels) * draws
    by_path = [np.stack(kept, axis=1).reshape(count, kept[0].shape[1]) for kept in (kept_levels, kept_states)]
    return levels, Round(*by_path)


def _draw_shocks(
    dynamics: GlobalDynamics, levels: np.ndarray, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Next period's regimes (path) and shocks (path, shock)."""
    normal_draws = generator.standard_normal((len(levels), len(dynamics.shocks.std)))
    shocks = dynamics.innovations(normal_draws) @ dynamics.shocks.factor.T
    return dynamics.stepper.next_regimes(levels, shocks), shocks
