"""Responses to an impulse d, from a position x, for any law of motion y(x, e[0], e[1], ...).

impulse response       y[h](x, d, 0, 0, ...) - y[h](x, 0, 0, 0, ...)
generalised response   E y[h](x, e[0] + d, e[1], ...) - E y[h](x, e[0], e[1], ...)
"""

import math
import warnings
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError, EconblocksWarning, UnusedNameWarning, listing
from econblocks.core.support.arguments import one_of, real_number, select
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.simulations import ergodic_sample, sample_attrs

StartingPoint = str | Mapping[str, float] | xr.DataArray | None

NAMED_STARTS = ("steady_state", "stochastic_steady_state", "ergodic_mean")
PAIRS_AT_ONCE = 200
DRAWS = 20_000
# The spread between so many groups of paths gives the standard error of their mean.
GROUPS = 20
# Where each group costs a pass of its own.
FEW_GROUPS = 5
_PERIODS_FOR_SPREADS = 5000

# A position for each of some paths, and their shocks (path, period, shock).
Batch = tuple[np.ndarray, np.ndarray]


class DynamicsWithResponses(Dynamics):
    """A law of motion with its own responses, as under a Markov chain, where no impulse is added to the shocks."""

    @abstractmethod
    def impulse_responses(self, position: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
        """As the function of this name."""


@runtime_checkable
class DynamicsWithMeanResponses(Protocol):
    """A law of motion that averages over given paths in a way of its own."""

    def mean_responses(self, batches: Iterable[Batch], impulses: np.ndarray) -> np.ndarray:
        """The mean change (experiment, period, variable) of these paths after `impulses` (experiment, shock)."""


def starting_position(
    dynamics: Dynamics, start: StartingPoint, draws: int = DRAWS, seed: int = 0
) -> tuple[np.ndarray, str]:
    """The position that a user's ``start=`` stands for, and words for it. An ergodic mean may take `draws` periods."""
    if start is None or isinstance(start, str):
        name = one_of("start", start or dynamics.default_start, NAMED_STARTS)
        return _named_position(dynamics, name, draws, seed), name
    if isinstance(start, xr.DataArray) and start.dims == ("variable",):
        levels = dict(start.to_series())
        # A row of a result holds logs where its attrs say so.
        for name in levels.keys() & start.attrs.get("logs", ()):
            levels[name] = math.exp(levels[name])
        return _given_position(dynamics, levels, draws, seed)
    if isinstance(start, Mapping):
        position, origin = _given_position(dynamics, start, draws, seed)
        _warn_of_unused_levels(dynamics, start, position)
        return position, origin
    raise ArgumentError(f"start is one of {NAMED_STARTS}, or levels by variable, not {start!r}.")


def start_attrs(dynamics: Dynamics, start: str, draws: int = DRAWS) -> dict[str, Any]:
    """The attributes that follow from a start, given in the words of `starting_position`."""
    is_simulated = start == "ergodic_mean" and dynamics.mean_position() is None
    return sample_attrs(dynamics, draws) if is_simulated else {}


def _named_position(dynamics: Dynamics, name: str, draws: int, seed: int) -> np.ndarray:
    if name == "steady_state":
        return dynamics.steady_position()
    if name == "stochastic_steady_state":
        return dynamics.stochastic_steady_position()
    exact = dynamics.mean_position()
    if exact is not None:
        return exact
    _, positions = ergodic_sample(dynamics, draws, seed)
    return positions.mean(axis=2, keepdims=True)


def _given_position(dynamics: Dynamics, levels: Mapping[str, float], draws: int, seed: int) -> tuple[np.ndarray, str]:
    """The default start, with the states in `levels` moved there."""
    select("variable", list(levels), dynamics.economy.variables)
    position = _named_position(dynamics, dynamics.default_start, draws, seed).copy()
    states = [dynamics.form.variables[row] for row in dynamics.state_rows]
    given = [name for name in states if name in levels]
    if not given:
        raise ArgumentError(f"None of the start's variables is a state. The states are {listing(states, 30)}.")
    for name in given:
        index = states.index(name)
        level = real_number(f"start[{name!r}]", levels[name])
        if name in dynamics.logs and level <= 0:
            raise ArgumentError(f"start takes levels, also for the variables in logs=, so {name} cannot be {level:g}.")
        deviation = (math.log(level) if name in dynamics.logs else level) - dynamics.origin[dynamics.form.index[name]]
        # The first component takes up what the others leave.
        position[0, index] += deviation - position[:, index].sum()
    return dynamics.complete_position(position), f"given {listing(given)}"


def _warn_of_unused_levels(dynamics: Dynamics, levels: Mapping[str, float], position: np.ndarray) -> None:
    """A whole period's levels may be given, for their states. In a chosen few, each is meant to count."""
    if levels.keys() >= set(dynamics.economy.variables):
        return
    deviations = dict(zip(np.asarray(dynamics.state_rows).tolist(), position.sum(axis=0)[:, 0], strict=True))
    unused = []
    for name, level in levels.items():
        row = dynamics.form.index[name]
        if row not in deviations:
            unused.append(name)
        elif name not in dynamics.logs:
            rounding = 1e-9 * (abs(level) + abs(dynamics.origin[row]))
            if abs(dynamics.origin[row] + deviations[row] - level) > rounding:
                unused.append(name)
    if unused:
        warn_caller(f"The start's level of {listing(unused)} has no effect, since that is no state.", UnusedNameWarning)


def impulse_responses(dynamics: Dynamics, position: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
    """Differences (experiment, period, variable) after `impulses` (experiment, shock).

    The columns of the constraints are not differenced: they are those of the path with the impulse.
    """
    if isinstance(dynamics, DynamicsWithResponses):
        return dynamics.impulse_responses(position, impulses, horizon)
    responses, _ = differenced_paths(dynamics, position, impulses, horizon)
    return responses


def differenced_paths(
    dynamics: Dynamics, position: np.ndarray, impulses: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """Impulse responses as differences of two paths, and the path (period, variable) without an impulse."""
    experiments, shock_count = impulses.shape
    shocks = np.zeros((experiments + 1, horizon, shock_count))  # The last path is the baseline.
    shocks[:-1, 0] = impulses
    paths, _ = dynamics.paths(position, shocks)
    variables = slice(dynamics.form.size)
    paths[:-1, :, variables] -= paths[-1, :, variables]
    return paths[:-1], paths[-1]


class Expected(NamedTuple):
    """Responses (experiment, period, variable); and if they are simulated, their standard errors."""

    responses: np.ndarray
    standard_errors: np.ndarray | None = None


def generalized_responses(
    dynamics: Dynamics, positions: np.ndarray | None, impulses: np.ndarray, horizon: int, draws: int, seed: int
) -> Expected:
    """The same in expectation, over `positions` or else the ergodic distribution."""
    exact = dynamics.expected_responses(positions, impulses, horizon)
    if exact is not None:
        return Expected(exact)
    if positions is None:
        _, positions = ergodic_sample(dynamics, draws, seed)
    batches = _antithetic_batches(dynamics, positions, horizon, max(1, draws // 10), seed)
    if isinstance(dynamics, DynamicsWithMeanResponses):
        return _own_mean_responses(dynamics, list(batches), impulses)
    totals, counts = _total_responses(dynamics, batches, impulses)
    return Expected(totals.sum(axis=0) / counts.sum(), _standard_errors(totals, counts))


def spreads_of_paths(dynamics: Dynamics, positions: np.ndarray | None, horizon: int, seed: int) -> np.ndarray:
    """Roughly, the standard deviations (variable) of the paths that a generalised response averages over."""
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
        if positions is None:
            simulation, _ = ergodic_sample(dynamics, _PERIODS_FOR_SPREADS, seed)
            return simulation.values.std(axis=0)
        (((starts, shocks), _),) = _antithetic_batches(dynamics, positions, horizon, PAIRS_AT_ONCE, seed)
        paths, _ = dynamics.paths(starts, shocks)
    return np.sqrt(paths.var(axis=0).mean(axis=0))


def _antithetic_batches(
    dynamics: Dynamics, positions: np.ndarray, horizon: int, pairs: int, seed: int
) -> Iterator[tuple[Batch, np.ndarray]]:
    """Pairs of paths with the same start, drawn from the `positions`, and opposite normal draws; and each path's group.

    Neighbouring positions of a simulation are alike, so a group is a stretch of them. The groups are then independent.
    """
    random = np.random.default_rng([seed, 1])
    starts = positions.shape[2]
    for done in progress(range(0, pairs, PAIRS_AT_ONCE), "Generalised responses"):
        count = min(PAIRS_AT_ONCE, pairs - done)
        normal_draws = random.standard_normal((count, horizon, len(dynamics.shocks.std)))
        chosen = random.integers(starts, size=count)
        groups = chosen * GROUPS // starts if starts > 1 else (done + np.arange(count)) % GROUPS
        innovations = dynamics.innovations(np.concatenate([normal_draws, -normal_draws]))
        yield (np.tile(positions[..., chosen], 2), innovations @ dynamics.shocks.factor.T), np.tile(groups, 2)


def _total_responses(
    dynamics: Dynamics, batches: Iterable[tuple[Batch, np.ndarray]], impulses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The summed changes (group, experiment, period, variable), and the number of paths in each group.

    A path has the same shocks with and without each impulse.
    """
    size = dynamics.form.size
    totals = np.zeros(())
    counts = np.zeros(GROUPS)
    for (starts, shocks), groups in batches:
        first_period = np.eye(shocks.shape[1], 1)
        is_member = (groups == np.arange(GROUPS)[:, None]).astype(float)
        baseline = dynamics.paths(starts, shocks)[0][..., :size].copy()
        changes = np.empty((GROUPS, len(impulses), *baseline.shape[1:]))
        for experiment, impulse in enumerate(impulses):
            shocked = dynamics.paths(starts, shocks + first_period * impulse)[0][..., :size]
            changes[:, experiment] = np.tensordot(is_member, shocked - baseline, 1)
        totals = totals + changes
        counts += is_member.sum(axis=1)
    return totals, counts


def _own_mean_responses(
    dynamics: DynamicsWithMeanResponses, batches: list[tuple[Batch, np.ndarray]], impulses: np.ndarray
) -> Expected:
    """Such a law of motion gives only means, so the standard errors take a second pass, group by group."""
    responses = dynamics.mean_responses([batch for batch, _ in batches], impulses)
    starts = np.concatenate([starts for (starts, _), _ in batches], axis=2)
    shocks = np.concatenate([shocks for (_, shocks), _ in batches])
    groups = np.concatenate([groups for _, groups in batches]) * FEW_GROUPS // GROUPS
    counts = np.bincount(groups)
    totals = np.zeros((len(counts), *responses.shape))
    # What there is to say about these paths has been said.
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
        for group in np.flatnonzero(counts):
            members = groups == group
            totals[group] = counts[group] * dynamics.mean_responses([(starts[..., members], shocks[members])], impulses)
    return Expected(responses, _standard_errors(totals, counts))


def _standard_errors(totals: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Of the mean m of N paths in K independent groups, with totals S_k over n_k paths:

    sqrt(K / (K - 1) sum (S_k - n_k m)^2) / N
    """
    groups = np.count_nonzero(counts)
    if groups < 2:
        return np.full(totals.shape[1:], np.inf)
    mean = totals.sum(axis=0) / counts.sum()
    squares = (totals - np.multiply.outer(counts, mean)) ** 2
    return np.sqrt(groups / (groups - 1) * squares.sum(axis=0)) / counts.sum()
