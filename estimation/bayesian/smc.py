"""Sequential Monte Carlo, from the prior to the posterior by tempering the likelihood.

Particles follow ``prior * likelihood^power``. A stage that raises the power by d

1. weighs each particle by ``likelihood^d``, and multiplies the estimate of p(data) by the mean weight;
2. resamples the particles by those weights;
3. moves each by Metropolis steps, in unbounded coordinates z, that leave the new distribution as it is.

`particles` is (particle, parameter + 2): the parameters, the log prior and the log likelihood. The `state` between
stages is what a checkpoint holds, so its keys are fixed:

==========  ==========================================================
cloud       The particles
stage       The number of stages done
power       That of the likelihood
density     The log marginal density so far
scale       That of the random walk
accepted    The last stage's acceptance rate
rejections  Counts by cause, as JSON
==========  ==========================================================
"""

import itertools
import json
import math
from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError, EstimationError
from econblocks.core.support.arguments import require_memory, whole_number
from econblocks.core.support.checkpoint import Checkpoint
from econblocks.core.support.files import FilePath
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.density import LogDensity
from econblocks.estimation.bayesian.draws import Draws, labelled_draws
from econblocks.estimation.bayesian.metropolis import OPTIMAL_SCALE, TARGET_ACCEPTANCE
from econblocks.estimation.bayesian.posterior import (
    Mode,
    Posterior,
    check_saved_draw,
    posterior_identity,
    posterior_settings,
    search_start,
)
from econblocks.solvers.numerics.transforms import Coordinates

# The particles in one task of an executor.
BATCH = 100
# Each stage keeps an effective sample of this share of the particles.
KEPT_SHARE = 0.8
# Few, so that the t proposal has fatter tails than the posterior.
DEGREES_OF_FREEDOM = 10
MAX_PRIOR_ROUNDS = 50
# The log of the rise in the power is found by bisection, from this lower end.
LEAST_LOG_RISE = -200.0
BISECTIONS = 30

# The columns of the particles.
PARAMETERS = slice(None, -2)
LOG_PRIOR = -2
LOG_LIKELIHOOD = -1


class _Mutation(NamedTuple):
    """The task of moving some particles. `center` and `factor` are the mean and Cholesky factor of others, in z."""

    particles: np.ndarray
    center: np.ndarray
    factor: np.ndarray
    power: float
    scale: float
    steps: int
    seed: tuple[int, ...]


@dataclass(frozen=True)
class SMC:
    """Particles drawn from the prior, and moved through ``prior * likelihood ** power`` as the power rises to one.

    Each stage raises the power until the effective sample is 80% of the particles, resamples, and moves each particle
    by `steps` Metropolis steps, which alternate between a fitted t distribution and a random walk. It needs no mode,
    and finds separate peaks. The marginal density is the product of the stages' mean weights.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> priors = {"tfp_persistence": estimation.Prior("beta", 0.8, 0.1)}
    >>> posterior = estimation.Posterior(estimation.Likelihood(economy, data), priors)
    >>> draws = estimation.SMC(100).sample(posterior, seed=0)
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
        if isinstance(posterior, Mode):
            posterior = posterior.posterior
        if not isinstance(posterior, Posterior):
            raise ArgumentError("sample() takes a Posterior.")
        seed = whole_number("seed", seed, 0)
        size = len(posterior.names)
        require_memory("The particles", 4 * self.particles * size)
        if self.particles < 10 * size:
            raise ArgumentError(f"{size} parameters need at least {10 * size} particles, and better {100 * size}.")

        identity = f"SMC {self.particles} {self.steps} {seed} {posterior_identity(posterior)}"
        settings = {"the sampler or its options": ("SMC", self.particles, self.steps), "the seed": seed}
        store = Checkpoint(checkpoint, identity, settings | posterior_settings(posterior))
        with Workers(executor, posterior) as workers, np.errstate(all="ignore"):
            state = store.read()
            if not state:
                state = self._first_state(posterior, workers, seed)
            first = state["cloud"][0]
            check_saved_draw(posterior, first[PARAMETERS], first[LOG_PRIOR] + first[LOG_LIKELIHOOD], checkpoint)
            for stage in progress(itertools.count(int(state["stage"]) + 1), "SMC stages"):
                if state["power"] == 1:
                    break
                state = self._next_state(posterior, workers, state, seed, stage)
                store.write(state, last=state["power"] == 1)

        one_chain = state["cloud"][None]
        return labelled_draws(
            posterior,
            values=one_chain[:, :, PARAMETERS],
            log_posterior=one_chain[:, :, LOG_PRIOR] + one_chain[:, :, LOG_LIKELIHOOD],
            attrs={"sampler": "SMC", "seed": seed, "stages": int(state["stage"])},
            log_marginal_density=float(state["density"]),
            acceptance_rate=float(state["accepted"]),
            rejections=json.loads(str(state["rejections"])),
        )

    def _first_state(self, posterior: Posterior, workers: Workers, seed: int) -> dict[str, Any]:
        """Draw from the prior until enough draws have a likelihood. Their share starts the marginal density."""
        random = np.random.default_rng((seed, 0))
        rejections = Counter[str]()
        found: list[np.ndarray] = []
        for rounds in range(1, MAX_PRIOR_ROUNDS + 1):
            values = np.column_stack([prior.sample(self.particles, random) for prior in posterior.priors.values()])
            for particles, counts in workers.map(_evaluate, _batches(values)):
                found += [particle for particle in particles if math.isfinite(particle[LOG_LIKELIHOOD])]
                rejections += counts
            if len(found) >= self.particles:
                return {
                    "cloud": np.array(found[: self.particles]),
                    "stage": 0,
                    "power": 0.0,
                    "density": math.log(len(found) / (rounds * self.particles)),
                    "scale": 1.0,
                    "rejections": json.dumps(rejections),
                }
            if not found:
                search_start(posterior)  # Raises the error that explains it, if even this has no likelihood.
                break
        raise EstimationError(
            f"Only {len(found)} draws from the prior have a likelihood; rejected: {dict(rejections)}."
        )

    def _next_state(
        self, density: LogDensity, workers: Workers, state: dict[str, Any], seed: int, stage: int
    ) -> dict[str, Any]:
        """One stage: weigh, resample and move."""
        particles = state["cloud"]
        count = self.particles
        power = _next_power(particles[:, LOG_LIKELIHOOD], float(state["power"]))
        log_weights = (power - state["power"]) * particles[:, LOG_LIKELIHOOD]
        parents = _resample(special.softmax(log_weights), np.random.default_rng((seed, stage)))

        # Each half moves by a proposal fitted to the other, so that no particle shapes its own.
        z = Coordinates(*density.limits).free(particles[:, PARAMETERS])
        is_first_half = parents < count // 2
        tasks: list[_Mutation] = []
        for is_own in (is_first_half, ~is_first_half):
            center, factor = _fitted_proposal(z[parents[~is_own]])
            for batch in _batches(particles[parents[is_own]]):
                batch_seed = (seed, stage, len(tasks) + 1)
                tasks.append(_Mutation(batch, center, factor, power, state["scale"], self.steps, batch_seed))
        moved, accepted, counts = zip(*workers.map(_mutate, tasks), strict=True)

        rate_by_step = np.sum(accepted, axis=0) / count
        walk_rate = rate_by_step[-1]
        earlier_rejections = Counter(json.loads(str(state["rejections"])))
        return {
            "cloud": np.vstack(moved),
            "stage": stage,
            "power": power,
            "density": state["density"] + special.logsumexp(log_weights) - math.log(count),
            "scale": state["scale"] * math.exp(2 * (walk_rate - TARGET_ACCEPTANCE)),
            "accepted": rate_by_step.mean(),
            "rejections": json.dumps(sum(counts, earlier_rejections)),
        }


def _batches(rows: np.ndarray) -> list[np.ndarray]:
    return np.split(rows, range(BATCH, len(rows), BATCH))


def _next_power(log_likelihoods: np.ndarray, power: float) -> float:
    """The power, at most one, at which the effective sample ``1 / sum(weights^2)`` falls to the kept share."""

    def is_too_far(rise: float) -> bool:
        weights = special.softmax(rise * log_likelihoods)
        return bool(1 / (weights**2).sum() < KEPT_SHARE * len(weights))

    if not is_too_far(1 - power):
        return 1.0
    low = LEAST_LOG_RISE
    high = math.log(1 - power)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if is_too_far(math.exp(middle)):
            high = middle
        else:
            low = middle
    return min(power + math.exp(high), 1.0)


def _resample(weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Systematic resampling: the parent of each new particle."""
    count = len(weights)
    quantiles = (random.random() + np.arange(count)) / count
    return np.minimum(np.searchsorted(weights.cumsum(), quantiles), count - 1)


def _fitted_proposal(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the Cholesky factor of (particle, parameter). A ridge allows for particles that coincide."""
    covariance = np.atleast_2d(np.cov(z.T))
    with_ridge = covariance + 1e-6 * np.diag(covariance.diagonal()) + 1e-24 * np.eye(len(covariance))
    return z.mean(axis=0), np.linalg.cholesky(with_ridge)


def _evaluate(density: LogDensity, values: np.ndarray) -> tuple[np.ndarray, Counter[str]]:
    """The particles at values (particle, parameter), and their rejections."""
    rejections = Counter[str]()
    parts = [density.parts(x, rejections) for x in values]
    return np.column_stack([values, parts]), rejections


@np.errstate(all="ignore")
def _mutate(density: LogDensity, task: _Mutation) -> tuple[np.ndarray, list[int], Counter[str]]:
    """The particles after their Metropolis steps, the number accepted at each step, and the rejections."""
    random = np.random.default_rng(task.seed)
    coordinates = Coordinates(*density.limits)
    particles = task.particles
    count = len(particles)
    size = len(task.center)
    accepted = []
    rejections = Counter[str]()
    for step in range(task.steps):
        # The proposals alternate. The last is the random walk, whose acceptance rate tunes its scale.
        is_walk = (task.steps - step) % 2 == 1
        z = coordinates.free(particles[:, PARAMETERS])
        noise = random.standard_normal((count, size)) @ task.factor.T
        widening = np.sqrt(DEGREES_OF_FREEDOM / random.chisquare(DEGREES_OF_FREEDOM, (count, 1)))
        walk_scale = task.scale * OPTIMAL_SCALE / math.sqrt(size)
        proposed_z = z + walk_scale * noise if is_walk else task.center + widening * noise
        proposed_values, _ = coordinates.natural(proposed_z)
        proposals, counts = _evaluate(density, proposed_values)

        at_proposals = _log_tempered(proposals, proposed_z, task.power, coordinates)
        at_particles = _log_tempered(particles, z, task.power, coordinates)
        if not is_walk:
            # This proposal is not symmetric, so its own density enters the ratio.
            at_proposals -= _log_t(proposed_z, task.center, task.factor)
            at_particles -= _log_t(z, task.center, task.factor)
        is_accepted = at_proposals - at_particles > -random.exponential(size=count)
        particles = np.where(is_accepted[:, None], proposals, particles)
        accepted.append(int(is_accepted.sum()))
        rejections += counts
    return particles, accepted, rejections


def _log_tempered(particles: np.ndarray, z: np.ndarray, power: float, coordinates: Coordinates) -> np.ndarray:
    """The log of ``prior * likelihood^power``, as a density of z."""
    _, slopes = coordinates.natural(z)
    log_jacobian = np.log(np.abs(slopes)).sum(axis=1)
    return particles[:, LOG_PRIOR] + power * particles[:, LOG_LIKELIHOOD] + log_jacobian


def _log_t(z: np.ndarray, center: np.ndarray, factor: np.ndarray) -> np.ndarray:
    """The log density of the t proposal, without its constant."""
    squared_distance = (np.linalg.solve(factor, (z - center).T) ** 2).sum(axis=0)
    return -(DEGREES_OF_FREEDOM + len(center)) / 2 * np.log1p(squared_distance / DEGREES_OF_FREEDOM)
