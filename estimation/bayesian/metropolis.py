"""Adaptive random-walk Metropolis.

From x, a chain proposes ``x + scale * factor @ u``, with u standard normal and `factor` the Cholesky factor of a
covariance. It moves there with the probability ``a = min(1, posterior(proposal) / posterior(x))``. At step n of the
burn-in,

    log scale <- log scale + (a - TARGET_ACCEPTANCE) / (10 + n)^0.6.

Chains advance by segments, each with a seed of its own, so that neither an executor nor a restart changes the draws.
The `state` between segments is what a checkpoint holds, so its keys are fixed:

==========  ==========================================================================================
path        (chain, 1 + step, parameter + 1): row zero is the start, and the last column the log posterior
first       The mode's covariance
covariance  That of the proposal
scale       That of the proposal
rejections  Counts by cause, as JSON
==========  ==========================================================================================
"""

import json
import math
from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import require_memory, whole_number
from econblocks.core.support.checkpoint import Checkpoint
from econblocks.core.support.files import FilePath
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.chains import LEAST_DRAWS, share_of_moves
from econblocks.estimation.bayesian.density import LogDensity, log_density
from econblocks.estimation.bayesian.draws import Draws, chain_draws
from econblocks.estimation.bayesian.posterior import (
    Mode,
    Posterior,
    check_saved_draw,
    posterior_identity,
    posterior_settings,
)

SEGMENT = 250
TARGET_ACCEPTANCE = 0.25
# Over the root of the dimension, the best scale for a normal posterior.
OPTIMAL_SCALE = 2.38
# Each chain is thinned to about so many draws for its covariance.
DRAWS_FOR_COVARIANCE = 2000


class _Segment(NamedTuple):
    """The task of moving one chain from step `done` to step `end`. `start` is its last row of the path."""

    start: np.ndarray
    factor: np.ndarray
    scale: float
    done: int
    end: int
    adapts: bool
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Metropolis:
    """Chains that start around the mode, with normal steps shaped by its covariance.

    During `burn_in` (by default half of `draws`), which is dropped, the steps learn the covariance of the chains
    and a size at which a quarter are accepted. They are then fixed for the `draws`
    that each chain keeps. The marginal density is Geweke's modified harmonic mean.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> priors = {"tfp_persistence": estimation.Prior("beta", 0.8, 0.1)}
    >>> posterior = estimation.Posterior(estimation.Likelihood(economy, data), priors)
    >>> draws = estimation.Metropolis(500).sample(posterior, seed=0)
    """

    draws: int = 10_000
    _: KW_ONLY
    chains: int = 2
    burn_in: int | None = None

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, LEAST_DRAWS)
        whole_number("chains", self.chains)
        whole_number("burn_in", self.burn_in or 0, 0)

    @one_thread
    def sample(
        self, posterior: Posterior | Mode, *, seed: int = 0, executor: Any = None, checkpoint: FilePath | None = None
    ) -> Draws:
        """Draw from a posterior; given a mode of one, it starts there and does not search.

        The same call with the same `checkpoint` file resumes, and gives the draws of an unbroken run.
        """
        mode = None
        if isinstance(posterior, Mode):
            mode = posterior
            posterior = mode.posterior
        if not isinstance(posterior, Posterior):
            raise ArgumentError("sample() takes a Posterior, or the result of its find_mode().")
        seed = whole_number("seed", seed, 0)
        burn_in = self.draws // 2 if self.burn_in is None else self.burn_in
        require_memory("The draws", self.chains * (burn_in + self.draws) * (len(posterior.names) + 1))

        identity = f"Metropolis {self.draws} {self.chains} {burn_in} {seed} {posterior_identity(posterior)}"
        settings = {"the sampler or its options": ("Metropolis", self.draws, self.chains, burn_in), "the seed": seed}
        store = Checkpoint(checkpoint, identity, settings | posterior_settings(posterior))
        state = store.read()
        if not state:
            state = self._first_state(mode or posterior.find_mode(seed=seed), seed)
        latest = state["path"][0, -1]
        check_saved_draw(posterior, latest[:-1], latest[-1], checkpoint)
        with Workers(executor, posterior) as workers:
            path, rejections = self._run(state, burn_in, seed, workers, store)

        kept = path[:, burn_in + 1 :]
        attrs = {"sampler": "Metropolis", "seed": seed, "burn_in": burn_in}
        acceptance_rate = share_of_moves(path[:, burn_in:])
        return chain_draws(posterior, kept[:, :, :-1], kept[:, :, -1], attrs, acceptance_rate, rejections)

    def _first_state(self, mode: Mode, seed: int) -> dict[str, Any]:
        center = np.array(list(mode.parameters.values()))
        covariance = mode.covariance.values
        factor = np.linalg.cholesky(covariance)
        random = np.random.default_rng(seed)
        starts = np.array([_start_near(mode.posterior, center, factor, random) for _ in range(self.chains)])
        return {
            "path": starts[:, None],
            "first": covariance,
            "covariance": covariance,
            "scale": OPTIMAL_SCALE / math.sqrt(len(center)),
            "rejections": "{}",
        }

    def _run(
        self, state: dict[str, Any], burn_in: int, seed: int, workers: Workers, store: Checkpoint
    ) -> tuple[np.ndarray, Counter[str]]:
        """The whole path and its rejections, from a state part of the way along."""
        total = burn_in + self.draws
        _, rows, columns = state["path"].shape
        done = rows - 1
        path = np.zeros((self.chains, total + 1, columns))
        path[:, :rows] = state["path"]
        rejections = Counter(json.loads(str(state["rejections"])))

        boundaries = sorted({*range(0, total, SEGMENT), burn_in, total})
        for end in progress([end for end in boundaries if end > done], "Metropolis"):
            adapts = end <= burn_in
            factor = np.linalg.cholesky(state["covariance"])
            tasks = [
                _Segment(path[chain, done], factor, float(state["scale"]), done, end, adapts, (seed, chain, done))
                for chain in range(self.chains)
            ]
            segments, scales, counts = zip(*workers.map(_advance, tasks), strict=True)
            path[:, done + 1 : end + 1] = segments
            done = end
            rejections = sum(counts, rejections)
            if adapts:
                state["scale"] = np.mean(scales)
                state["covariance"] = _learned_covariance(state["first"], recent=path[:, end // 3 : end, :-1])
            state["path"] = path[:, : end + 1]
            state["rejections"] = json.dumps(rejections)
            store.write(state, last=end == total)
        return path, rejections


@one_thread
def lengthened(mode: Mode, kept: np.ndarray, done: int, steps: int, seed: int) -> np.ndarray:
    """Chains (chain, draw, parameter + 1) after so many more steps. `kept` is the end of those that took `done`.

    The proposal has the covariance of the kept draws and the mode's, and does not adapt.
    """
    chains, _, columns = kept.shape
    require_memory("The draws", chains * (kept.shape[1] + steps) * columns)
    factor = np.linalg.cholesky(_learned_covariance(mode.covariance.values, kept[:, :, :-1]))
    scale = OPTIMAL_SCALE / math.sqrt(columns - 1)
    parts = [kept]
    for first in progress(range(done, done + steps, SEGMENT), "Metropolis"):
        end = min(first + SEGMENT, done + steps)
        tasks = [
            _Segment(parts[-1][chain, -1], factor, scale, first, end, False, (seed, chain, first))
            for chain in range(chains)
        ]
        parts.append(np.array([_advance(mode.posterior, task)[0] for task in tasks]))
    return np.concatenate(parts, axis=1)


def _start_near(density: LogDensity, center: np.ndarray, factor: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The first row of a chain: a normal draw around the mode, drawn ever closer to it until it has a density."""
    for spread in (*np.geomspace(1, 1e-3, 60), 0.0):
        start = center + spread * factor @ random.standard_normal(len(center))
        log_posterior = log_density(density, start)
        if math.isfinite(log_posterior):
            break
    return np.append(start, log_posterior)


def _learned_covariance(at_mode: np.ndarray, recent: np.ndarray) -> np.ndarray:
    """A weighted mean of the mode's covariance and that of recent draws (chain, draw, parameter).

    A random walk needs about d * d * 10 draws to tell a covariance in d dimensions, so the mode's counts as many.
    """
    chains, length, size = recent.shape
    thinning = 1 + length // DRAWS_FOR_COVARIANCE
    pooled = recent[:, ::thinning].reshape(-1, size)
    of_draws = np.atleast_2d(np.cov(pooled.T, ddof=0))
    worth_of_mode = 100 + 10 * size * size
    weight = 1 / (1 + worth_of_mode / (chains * length))
    return (1 - weight) * at_mode + weight * of_draws


def _advance(density: LogDensity, task: _Segment) -> tuple[np.ndarray, float, Counter[str]]:
    """One chain's next rows of the path, its scale after them, and its rejections."""
    length = task.end - task.done
    random = np.random.default_rng(task.seed)
    steps = random.standard_normal((length, len(task.factor))) @ task.factor.T
    log_uniforms = -random.exponential(size=length)

    x = task.start[:-1]
    log_posterior = task.start[-1]
    scale = task.scale
    rejections = Counter[str]()
    rows = np.empty((length, len(task.start)))
    for index in range(length):
        proposal = x + scale * steps[index]
        at_proposal = log_density(density, proposal, rejections)
        log_ratio = at_proposal - log_posterior
        if task.adapts:
            acceptance = math.exp(min(log_ratio, 0.0))
            scale *= math.exp((acceptance - TARGET_ACCEPTANCE) / (10 + task.done + index) ** 0.6)
        if log_ratio > log_uniforms[index]:
            x = proposal
            log_posterior = at_proposal
        rows[index, :-1] = x
        rows[index, -1] = log_posterior
    return rows, scale, rejections
