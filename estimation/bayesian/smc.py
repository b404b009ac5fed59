"""Sequential Monte Carlo, from the prior to the posterior by tempering the likelihood."""

import itertools
import json
import math
from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError, EstimationError
from econblocks.core.support.arguments import require_memory, whole_number
from econblocks.core.support.checkpoint import Checkpoint
from econblocks.core.support.files import FilePath
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.draws import Draws, labelled_draws
from econblocks.estimation.bayesian.posterior import Mode, Posterior
from econblocks.solvers.numerics.transforms import Coordinates

BATCH = 100
KEPT_SHARE = 0.8
DEGREES_OF_FREEDOM = 10
MAX_PRIOR_ROUNDS = 50


@dataclass(frozen=True)
class SMC:
    """Particles drawn from the prior, and moved through ``prior * likelihood ** power`` as the power rises to one.

    Each stage raises the power until the effective sample is 80% of the particles, resamples, and moves each particle
    by `steps` Metropolis steps, which alternate between a fitted t distribution and a random walk. It needs no mode,
    and finds separate peaks. The marginal density is the product of the stages' mean weights.
    """

    particles: int = 2000
    _: KW_ONLY
    steps: int = 4

    def __post_init__(self) -> None:
        whole_number("particles", self.particles, 20)
        whole_number("steps", self.steps)

    @one_thread
    def sample(
        self, posterior: Posterior | Mode, *, seed: int = 0, executor: Any = None, checkpoint: FilePath | None = None
    ) -> Draws:
        """Draw from a posterior. The same call with the same `checkpoint` file resumes, to the same draws."""
        posterior = posterior.posterior if isinstance(posterior, Mode) else posterior
        if not isinstance(posterior, Posterior):
            raise ArgumentError("sample() takes a Posterior.")
        seed, size = whole_number("seed", seed, 0), len(posterior._names)
        require_memory("The particles", 4 * self.particles * size)
        if self.particles < 10 * size:
            raise ArgumentError(f"{size} parameters need at least {10 * size} particles, and better {100 * size}.")
        store = Checkpoint(checkpoint, f"SMC {self.particles} {self.steps} {seed} {posterior._identity()}")
        with Workers(executor, posterior) as workers, np.errstate(all="ignore"):
            state = store.read() or self._from_prior(posterior, workers, seed)
            posterior._check_saved(state["cloud"][0, :-2], state["cloud"][0, -2:].sum(), checkpoint)
            for stage in progress(itertools.count(int(state["stage"]) + 1), "SMC stages"):
                if state["power"] == 1:
                    break
                state = self._stage(posterior, workers, state, (seed, stage))
                store.write(state, last=state["power"] == 1)
        cloud, attrs = state["cloud"], {"sampler": "SMC", "seed": seed, "stages": int(state["stage"])}
        labelled = labelled_draws(posterior, cloud[None, :, :-2], cloud[None, :, -2:].sum(axis=2), attrs)
        rejections = FrozenDict(json.loads(str(state["rejections"])))
        return Draws(*labelled, float(state["density"]), float(state["accepted"]), rejections)

    def _from_prior(self, posterior: Posterior, workers: Workers, seed: int) -> dict[str, Any]:
        """A cloud has a row for each particle: its parameters, log prior and log likelihood."""
        random, rejections, found = np.random.default_rng((seed, 0)), Counter[str](), []
        for rounds in range(1, MAX_PRIOR_ROUNDS + 1):
            values = np.column_stack([prior.sample(self.particles, random) for prior in posterior._priors.values()])
            for rows, counts in workers.map(_evaluate, np.split(values, range(BATCH, len(values), BATCH))):
                found += [row for row in rows if math.isfinite(row[-1])]
                rejections += counts
            if len(found) >= self.particles:
                density = math.log(len(found) / (rounds * self.particles))
                cloud, counted = np.array(found[: self.particles]), json.dumps(rejections)
                return {
                    "cloud": cloud,
                    "stage": 0,
                    "power": 0.0,
                    "density": density,
                    "scale": 1.0,
                    "rejections": counted,
                }
            if not found:
                posterior._start(None)
                break
        raise EstimationError(
            f"Only {len(found)} draws from the prior have a likelihood; rejected: {dict(rejections)}."
        )

    def _stage(
        self, posterior: Posterior, workers: Workers, state: dict[str, Any], key: tuple[int, int]
    ) -> dict[str, Any]:
        cloud, count = state["cloud"], self.particles
        power = _next_power(cloud[:, -1], float(state["power"]))
        gains = (power - state["power"]) * cloud[:, -1]
        weights = special.softmax(gains)
        ticks = (np.random.default_rng(key).random() + np.arange(count)) / count
        parents = np.minimum(np.searchsorted(weights.cumsum(), ticks), count - 1)
        free, tasks = Coordinates(*posterior._limits).free(cloud[:, :-2]), list[tuple[Any, ...]]()
        # Each half moves by a proposal fitted to the other, so that no particle shapes its own.
        for own in (parents < count // 2, parents >= count // 2):
            others = free[parents[~own]]
            covariance = np.atleast_2d(np.cov(others.T))
            root = np.linalg.cholesky(
                covariance + 1e-6 * np.diag(covariance.diagonal()) + 1e-24 * np.eye(len(covariance))
            )
            for rows in np.split(cloud[parents[own]], range(BATCH, own.sum(), BATCH)):
                tasks.append(
                    (rows, others.mean(axis=0), root, power, state["scale"], self.steps, (*key, len(tasks) + 1))
                )
        moved, accepted, counts = zip(*workers.map(_mutate, tasks), strict=True)
        rates = np.sum(accepted, axis=0) / count
        return {
            "cloud": np.vstack(moved),
            "stage": key[1],
            "power": power,
            "density": state["density"] + special.logsumexp(gains) - math.log(count),
            "scale": state["scale"] * math.exp(2 * (rates[-1] - 0.25)),
            "accepted": rates.mean(),
            "rejections": json.dumps(sum(counts, Counter(json.loads(str(state["rejections"]))))),
        }


def _next_power(likelihoods: np.ndarray, power: float) -> float:
    def is_too_far(step: float) -> bool:
        return bool(1 / (special.softmax(step * likelihoods) ** 2).sum() < KEPT_SHARE * len(likelihoods))

    low, high = -200.0, math.log(1 - power)
    if not is_too_far(1 - power):
        return 1.0
    for _ in range(30):
        low, high = (low, (low + high) / 2) if is_too_far(math.exp((low + high) / 2)) else ((low + high) / 2, high)
    return min(power + math.exp(high), 1.0)


def _evaluate(posterior: Posterior, values: np.ndarray) -> tuple[np.ndarray, Counter[str]]:
    rejections = Counter[str]()
    return np.column_stack([values, [posterior._parts(x, rejections) for x in values]]), rejections


@np.errstate(all="ignore")
def _mutate(posterior: Posterior, task: tuple[Any, ...]) -> tuple[np.ndarray, list[int], Counter[str]]:
    cloud, center, root, power, scale, steps, key = task
    random, coordinates, size = np.random.default_rng(key), Coordinates(*posterior._limits), len(center)
    accepted, rejections = [], Counter[str]()

    def height(rows: np.ndarray, z: np.ndarray, is_walk: bool) -> np.ndarray:
        """The tempered density in unbounded coordinates, over the proposal's where that is not symmetric."""
        distance = (np.linalg.solve(root, (z - center).T) ** 2).sum(axis=0)
        proposal = 0.0 if is_walk else -(DEGREES_OF_FREEDOM + size) / 2 * np.log1p(distance / DEGREES_OF_FREEDOM)
        return rows[:, -2] + power * rows[:, -1] + np.log(np.abs(coordinates.natural(z)[1])).sum(axis=1) - proposal

    for is_walk in ((steps - step) % 2 == 1 for step in range(steps)):
        z, noise = coordinates.free(cloud[:, :-2]), random.standard_normal((len(cloud), size)) @ root.T
        widening = np.sqrt(DEGREES_OF_FREEDOM / random.chisquare(DEGREES_OF_FREEDOM, (len(cloud), 1)))
        moved = z + scale * 2.38 / math.sqrt(size) * noise if is_walk else center + widening * noise
        trial, counts = _evaluate(posterior, coordinates.natural(moved)[0])
        taken = height(trial, moved, is_walk) - height(cloud, z, is_walk) > -random.exponential(size=len(cloud))
        cloud, rejections = np.where(taken[:, None], trial, cloud), rejections + counts
        accepted.append(int(taken.sum()))
    return cloud, accepted, rejections
