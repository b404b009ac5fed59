"""Adaptive random-walk Metropolis."""

import json
import math
import warnings
from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import require_memory, whole_number
from econblocks.core.support.checkpoint import Checkpoint
from econblocks.core.support.files import FilePath
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.draws import Draws, harmonic_mean, labelled_draws, split_r_hat
from econblocks.estimation.bayesian.posterior import Mode, Posterior

SEGMENT = 250
TARGET_ACCEPTANCE = 0.25


@dataclass(frozen=True)
class Metropolis:
    """Chains that start around the mode, with normal steps shaped by its covariance.

    During `burn_in` (by default half of `draws`), which is dropped, the steps learn the covariance of the chains
    and a size at which a quarter are accepted. They are then fixed for the `draws`
    that each chain keeps. The marginal density is Geweke's modified harmonic mean.
    """

    draws: int = 10_000
    _: KW_ONLY
    chains: int = 2
    burn_in: int | None = None

    def __post_init__(self) -> None:
        whole_number("draws", self.draws, 4)
        whole_number("chains", self.chains)
        whole_number("burn_in", self.burn_in or 0, 0)

    @one_thread
    def sample(
        self, posterior: Posterior | Mode, *, seed: int = 0, executor: Any = None, checkpoint: FilePath | None = None
    ) -> Draws:
        """Draw from a posterior; given a mode of one, it starts there and does not search.

        The same call with the same `checkpoint` file resumes, and gives the draws of an unbroken run.
        """
        mode, posterior = (posterior, posterior.posterior) if isinstance(posterior, Mode) else (None, posterior)
        if not isinstance(posterior, Posterior):
            raise ArgumentError("sample() takes a Posterior, or the result of its find_mode().")
        burn_in, size = self.draws // 2 if self.burn_in is None else self.burn_in, len(posterior._names)
        total, seed = burn_in + self.draws, whole_number("seed", seed, 0)
        require_memory("The draws", self.chains * total * (size + 1))
        store = Checkpoint(
            checkpoint, f"Metropolis {self.draws} {self.chains} {burn_in} {seed} {posterior._identity()}"
        )
        state = store.read() or self._opening(mode or posterior.find_mode(seed=seed), seed)
        # Row zero of each chain is its start; the last column is the log posterior.
        path, done = np.zeros((self.chains, total + 1, size + 1)), state["path"].shape[1] - 1
        path[:, : done + 1] = state["path"]
        posterior._check_saved(path[0, done, :-1], path[0, done, -1], checkpoint)
        rejections = Counter(json.loads(str(state["rejections"])))
        ends = [end for end in sorted({*range(0, total, SEGMENT), burn_in, total}) if end > done]
        with Workers(executor, posterior) as workers:
            for end in progress(ends, "Metropolis"):
                root = np.linalg.cholesky(state["covariance"])
                tasks = [
                    (path[chain, done], root, state["scale"], done, end, end <= burn_in, (seed, chain, done))
                    for chain in range(self.chains)
                ]
                segments, scales, counts = zip(*workers.map(_advance, tasks), strict=True)
                path[:, done + 1 : end + 1], done = segments, end
                rejections = sum(counts, rejections)
                if end <= burn_in:
                    state |= {
                        "scale": np.mean(scales),
                        "covariance": _learned(state["first"], path[:, end // 3 : end, :-1]),
                    }
                state |= {"path": path[:, : end + 1], "rejections": json.dumps(rejections)}
                store.write(state, last=end == total)
        values, heights = path[:, burn_in + 1 :, :-1], path[:, burn_in + 1 :, -1]
        if unmixed := [
            name for name, ratio in zip(posterior._names, split_r_hat(values), strict=True) if not ratio < 1.1
        ]:
            message = f"The chains have not converged: R-hat is above 1.1 for {listing(unmixed)}. Take more draws."
            warnings.warn(message, EconblocksWarning, stacklevel=3)
        labelled = labelled_draws(
            posterior, values, heights, {"sampler": "Metropolis", "seed": seed, "burn_in": burn_in}
        )
        accepted = float((np.diff(path[:, burn_in:], axis=1) != 0).any(axis=2).mean())
        return Draws(*labelled, harmonic_mean(values, heights, posterior._limits), accepted, FrozenDict(rejections))

    def _opening(self, mode: Mode, seed: int) -> dict[str, Any]:
        center, covariance = np.array(list(mode.parameters.values())), mode.covariance.values
        random, root, starts = np.random.default_rng(seed), np.linalg.cholesky(covariance), []
        for _ in range(self.chains):
            for spread in (*np.geomspace(1, 1e-3, 60), 0.0):
                start = center + spread * root @ random.standard_normal(len(center))
                if math.isfinite(height := mode.posterior._value(start, Counter())):
                    break
            starts.append([[*start, height]])
        scale = 2.38 / math.sqrt(len(center))
        return {
            "path": np.array(starts),
            "first": covariance,
            "covariance": covariance,
            "scale": scale,
            "rejections": "{}",
        }


def _learned(first: np.ndarray, recent: np.ndarray) -> np.ndarray:
    """A random walk needs about d * d * 10 draws to tell a covariance in d dimensions, so the mode's counts as many."""
    pooled = recent[:, :: 1 + recent.shape[1] // 2000].reshape(-1, len(first))
    weight = 1 / (1 + (100 + 10 * first.size) / recent[..., 0].size)
    return (1 - weight) * first + weight * np.atleast_2d(np.cov(pooled.T, ddof=0))


def _advance(posterior: Posterior, task: tuple[Any, ...]) -> tuple[np.ndarray, float, Counter[str]]:
    here, root, scale, done, end, adapting, key = task
    random, rejections, scale = np.random.default_rng(key), Counter[str](), float(scale)
    steps, thresholds = random.standard_normal((end - done, len(root))) @ root.T, -random.exponential(size=end - done)
    segment, x, height = np.empty((end - done, len(here))), here[:-1], here[-1]
    for index, (step, threshold) in enumerate(zip(steps, thresholds, strict=True)):
        trial = x + scale * step
        reached = posterior._value(trial, rejections)
        if adapting:
            scale *= math.exp((math.exp(min(reached - height, 0.0)) - TARGET_ACCEPTANCE) / (10 + done + index) ** 0.6)
        if reached - height > threshold:
            x, height = trial, reached
        segment[index, :-1], segment[index, -1] = x, height
    return segment, scale, rejections
