"""Responses of a global solution, whose processes may be Markov chains.

A chain has no small move, and no draw that stands for "no shock". So an impulse changes the odds of its states: each
outcome of the impact period moves up by the same number of states, a fraction standing for a lottery and the last
state taking what would pass it, such that the chain's mean moves as the continuous process would. From then on, the
response is the expectation over the chain's own transitions.

For an impulse response, that expectation is carried by *particles*. Each period, every particle branches into all
regimes. Those in a regime are then ordered by their states, and merged into groups of equal probability that keep
their mean. It is exact in a linear economy, and has no sampling noise.
"""

import numpy as np

from econblocks.core.errors import OutsideGridWarning
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.time_iteration.checks.excursions import check_experiment
from econblocks.solvers.time_iteration.grids.chains import MarkovState
from econblocks.solvers.time_iteration.steps import Periods, Stepper

# The particles of a regime are as many as make about so many cases in a period, within this range.
CASES_PER_PERIOD = 5000
PARTICLES_RANGE = (4, 64)
# A regime less likely than this is dropped.
NEGLIGIBLE = 1e-13
# Of each period of a generalised response, about so many paths are kept for the checks, besides the extremes.
CHECKED_PATHS = 1000


def expected_responses(stepper: Stepper, start: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
    """As ``impulse_responses``, from the levels `start` (variable). A constraint binds if it more likely does."""
    domain = stepper.domain
    size = len(start)
    visited: list[tuple[Periods, np.ndarray]] = []
    paths = []
    for impulse in progress([*impulses, np.zeros(impulses.shape[1])], "Impulse responses"):
        odds = np.ones(1)
        for chain in domain.chains:
            unshocked = chain.lottery(start[chain.row]) @ chain.transition
            odds = np.kron(odds, chain.shifted(unshocked, _shift(stepper, chain, unshocked, impulse)))
        paths.append(_expected_path(stepper, start, odds, impulse, horizon, visited))
    _check(stepper, visited, "the response")

    responses = np.array(paths[:-1]).reshape(len(impulses), *paths[-1].shape)
    responses[..., :size] -= paths[-1][:, :size]
    responses[..., size:] = responses[..., size:] > 0.5
    return responses


def simulated_responses(stepper: Stepper, starts: np.ndarray, shocks: np.ndarray, impulses: np.ndarray) -> np.ndarray:
    """The mean change (experiment, period, variable) of paths from `starts` (path, variable) under `shocks`."""
    domain = stepper.domain
    regimes = stepper.next_regimes(starts, shocks[:, 0])
    visited: list[tuple[Periods, np.ndarray]] = []
    baseline = _mean_path(stepper, starts, regimes, shocks, np.zeros(impulses.shape[1]), visited)
    responses = np.zeros((len(impulses), *baseline.shape))
    for experiment, impulse in enumerate(progress(impulses, "Generalised responses")):
        moves_only_chains = not np.delete(impulse, [chain.shock for chain in domain.chains]).any()
        for probability, shifted in _impact_regimes(stepper, domain.regime_indices[regimes], impulse):
            if moves_only_chains and np.array_equal(shifted, regimes):
                continue
            shocked = _mean_path(stepper, starts, shifted, shocks, impulse, visited)
            responses[experiment] += probability * (shocked - baseline)
    _check(stepper, visited, "the generalised response")
    return responses


def _shift(stepper: Stepper, chain: MarkovState, odds: np.ndarray, impulse: np.ndarray) -> float:
    """By how many states the `impulse` (shock) moves the outcomes of a chain, which have these `odds` without it."""
    size = impulse[chain.shock] / stepper.shocks.std[chain.shock]
    lowest, highest = chain.possible_impulses(odds)
    possible = float(np.clip(size, lowest, highest))
    if not np.isclose(size, possible):
        name = stepper.solver.problem.form.variables[chain.row]
        needed = chain.states_to_reach(odds @ chain.scores + size * chain.innovation_std)
        warn_caller(
            f"An impulse of {size:.3g} standard deviations takes {name} beyond its chain of {chain.values.min():.4g} "
            f"to {chain.values.max():.4g}, so this is the response to {possible:.3g}. Solve with "
            f"states={{{name!r}: Chain({needed})}} or more, or give it a Grid.",
            OutsideGridWarning,
        )
    return chain.shift_for(odds, possible)


def _impact_regimes(stepper: Stepper, indices: np.ndarray, impulse: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """The lottery over each path's first regime, given the state of each chain (path, chain) without the impulse."""
    lottery = [(1.0, np.zeros(len(indices), dtype=np.intp))]
    for chain, index in zip(stepper.domain.chains, indices.T, strict=True):
        count = len(chain.values)
        odds = np.bincount(index, minlength=count) / len(index)
        whole, fraction = divmod(_shift(stepper, chain, odds, impulse), 1)
        moves = [(1 - fraction, int(whole)), (fraction, int(whole) + 1)]
        lottery = [
            (probability * share, regimes * count + np.clip(index + move, 0, count - 1))
            for probability, regimes in lottery
            for share, move in moves
            if share > 0
        ]
    return lottery


def _mean_path(
    stepper: Stepper,
    starts: np.ndarray,
    first_regimes: np.ndarray,
    shocks: np.ndarray,
    impulse: np.ndarray,
    visited: list[tuple[Periods, np.ndarray]],
) -> np.ndarray:
    """The mean levels (period, variable). Some of the periods are added to `visited`."""
    paths, horizon, _ = shocks.shape
    means = np.empty((horizon, starts.shape[1]))
    today = stepper.quick_step(starts, first_regimes, shocks[:, 0] + impulse)
    for period in range(horizon):
        if period:
            regimes = stepper.next_regimes(today.levels, shocks[:, period])
            today = stepper.quick_step(today.levels, regimes, shocks[:, period])
        means[period] = today.levels.mean(axis=0)
        weights = np.zeros(paths)
        weights[:: max(1, paths // CHECKED_PATHS)] = 1.0
        is_kept = (weights > 0) | today.unsolved
        is_kept[today.states.argmin(axis=0)] = True
        is_kept[today.states.argmax(axis=0)] = True
        visited.append((Periods(*(array[is_kept] for array in today)), weights[is_kept] / weights.sum()))
    return means


def _expected_path(
    stepper: Stepper,
    start: np.ndarray,
    odds: np.ndarray,
    impulse: np.ndarray,
    horizon: int,
    visited: list[tuple[Periods, np.ndarray]],
) -> np.ndarray:
    """The expected levels and flags (period, column), given the `odds` of the first regime. It adds to `visited`."""
    particles = start[None]
    probabilities = odds[None]  # (particle, next regime)
    path = []
    for period in range(horizon):
        parents, regimes = np.nonzero(probabilities > NEGLIGIBLE)
        weights = probabilities[parents, regimes]
        weights /= weights.sum()
        shocks = np.tile(impulse if period == 0 else np.zeros_like(impulse), (len(parents), 1))
        today = stepper.step(particles[parents], regimes, shocks)
        path.append(weights @ np.hstack([today.levels, today.binding]))
        visited.append((today, weights))
        particles, regimes, weights = _merged(stepper, today.levels, regimes, weights)
        probabilities = weights[:, None] * stepper.domain.transition[regimes]
    return np.array(path)


def _merged(
    stepper: Stepper, levels: np.ndarray, regimes: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fewer particles, with the same probability and mean in each regime: their levels, regimes and weights."""
    domain = stepper.domain
    solver = stepper.solver
    cases = domain.regime_count**2 * (len(domain.next_regime) if stepper.solves_anew else 1)
    most = int(np.clip(CASES_PER_PERIOD // cases, *PARTICLES_RANGE))
    # What each state inherits from this period.
    inherited = np.where(domain.slots < 2 * len(solver.scale), levels[:, domain.slots % len(solver.scale)], 0.0)
    x = domain.to_cube(inherited)

    merged_levels = []
    merged_regimes = []
    merged_weights = []
    for regime in np.unique(regimes):
        members = np.flatnonzero(regimes == regime)
        group_levels = levels[members]
        group_weights = weights[members]
        if len(members) > most:
            order = _along_main_axis(x[members], group_weights)
            group_levels, group_weights = _equal_groups(group_levels[order], group_weights[order], most)
        merged_levels.append(group_levels)
        merged_regimes.append(np.full(len(group_weights), regime))
        merged_weights.append(group_weights)
    return np.vstack(merged_levels), np.concatenate(merged_regimes), np.concatenate(merged_weights)


def _along_main_axis(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The order of the points x (point, dimension) in the direction in which they vary most."""
    if not x.size:
        return np.arange(len(x))
    deviations = x - np.average(x, axis=0, weights=weights)
    _, directions = np.linalg.eigh(deviations.T @ (weights[:, None] * deviations))
    return np.argsort(deviations @ directions[:, -1])


def _equal_groups(levels: np.ndarray, weights: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The means and weights of so many groups of equal weight. A particle on a boundary is split between two."""
    cumulative = np.concatenate([[0.0], weights.cumsum()]) / weights.sum()
    boundaries = np.linspace(0, 1, count + 1)[:, None]
    overlaps = np.minimum(boundaries[1:], cumulative[1:]) - np.maximum(boundaries[:-1], cumulative[:-1])
    shares = np.maximum(overlaps, 0.0)  # (group, particle)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares @ levels, np.full(count, weights.sum() / count)


def _check(stepper: Stepper, visited: list[tuple[Periods, np.ndarray]], what: str) -> None:
    """Each period counts alone: a response that is outside on impact only is still wrong there."""
    periods, weights = zip(*visited, strict=True)
    joined = Periods(*(np.concatenate(arrays) for arrays in zip(*periods, strict=True)))
    check_experiment(stepper, joined, what, list(weights))
