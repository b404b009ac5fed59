"""The posterior of an economy's parameters, and its mode."""

import math
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from econblocks.core.errors import (
    ArgumentError,
    EconblocksWarning,
    EstimationError,
    FileError,
    StochasticSingularityError,
    listing,
)
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import select, whole_number
from econblocks.core.support.checkpoint import economy_identity
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.threads import one_thread
from econblocks.estimation.bayesian.mode_search import curvature, maximise
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import Likelihood
from econblocks.solvers.draws import OUTSIDE


class Posterior:
    """``log p(data | parameters) + log p(parameters)``, without its constant. Call it as a :class:`Likelihood`.

    The parameters with `priors`, by default the economy's, are estimated; ``stderr_<observable>`` is a measurement
    error. As in Dynare, priors are not scaled up for the values that bounds or the lack of a solution rule out.
    """

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Prior] | None = None) -> None:
        if not isinstance(likelihood, Likelihood):
            raise ArgumentError("Posterior takes a Likelihood: Posterior(Likelihood(economy, data), priors).")
        if priors is None:
            priors = {name: prior for name, prior in likelihood.economy.priors.items() if name in likelihood._ranges}
        if not (isinstance(priors, Mapping) and priors and all(isinstance(p, Prior) for p in priors.values())):
            raise ArgumentError('Name the parameters to estimate: priors={"habit": Prior("beta", 0.5, 0.2)}.')
        likelihood._numbers(dict.fromkeys(priors, 0.0))
        self._likelihood, self._priors, self._names = likelihood, dict(priors), list(priors)
        ranges = np.array([(likelihood._ranges[name], prior.limits) for name, prior in priors.items()])
        self._limits = np.array([ranges[:, :, 0].max(axis=1), ranges[:, :, 1].min(axis=1)])
        for index in np.flatnonzero(self._limits[0] >= self._limits[1]):
            raise EstimationError(f"The prior of {self._names[index]} has no weight on the values that it may take.")

    @property
    def likelihood(self) -> Likelihood:
        return self._likelihood

    @property
    def priors(self) -> Mapping[str, Prior]:
        return FrozenDict(self._priors)

    def __call__(self, parameters: Mapping[str, float] | None = None) -> float:
        prior = self.log_prior(parameters)
        return prior + self._likelihood(parameters) if prior > -math.inf else prior

    def log_prior(self, parameters: Mapping[str, float] | None = None) -> float:
        values = self._own_values() | self._likelihood._numbers(parameters)
        return sum(prior.log_density(values[name]) for name, prior in self._priors.items())

    @one_thread
    def find_mode(self, start: Mapping[str, float] | None = None, *, seed: int = 0) -> "Mode":
        """Search from `start`, else from each prior's ``start``, else from the economy's value or prior mean."""
        rejections, random = Counter[str](), np.random.default_rng(whole_number("seed", seed, 0))
        top = maximise(partial(self._value, rejections=rejections), self._start(start), self._limits, random)
        return self._mode_at(top, rejections)

    def _own_values(self) -> dict[str, float]:
        likelihood = self._likelihood
        errors = zip(likelihood._error_slots, likelihood._errors.tolist(), strict=True)
        return {**likelihood.economy.parameters, **dict(errors)}

    def _start(self, given: Mapping[str, float] | None) -> np.ndarray:
        chosen, own = self._likelihood._numbers(given), self._own_values()
        select("estimated parameter", chosen, self._names)
        values = {}
        for (name, prior), (low, high) in zip(self._priors.items(), self._limits.T.tolist(), strict=True):
            if name in chosen and not low <= chosen[name] <= high:
                raise EstimationError(f"The start of {name}, {chosen[name]:g}, is outside ({low:g}, {high:g}).")
            options = chosen.get(name), prior.start, own[name], prior.center, (low + high) / 2, low + 1, high - 1
            values[name] = next(value for value in options if value is not None and low < value < high)
        if self._likelihood._evaluate(values, Counter()) == -math.inf:
            self._likelihood.solve(values).smoothed()
        return np.array(list(values.values()))

    def _parts(self, x: np.ndarray, rejections: Counter[str]) -> tuple[float, float]:
        """The log prior and likelihood of a draw. The start was not singular, so a draw that is lies far out."""
        values = dict(zip(self._names, x.tolist(), strict=True))
        prior = sum(self._priors[name].log_density(value) for name, value in values.items())
        if not math.isfinite(prior):
            rejections[OUTSIDE] += 1
            return -math.inf, -math.inf
        try:
            return prior, self._likelihood._evaluate(values, rejections)
        except StochasticSingularityError:
            rejections["stochastic singularity"] += 1
            return prior, -math.inf

    def _value(self, x: np.ndarray, rejections: Counter[str]) -> float:
        return sum(self._parts(x, rejections))

    @one_thread
    def _mode_at(
        self, x: np.ndarray, rejections: Mapping[str, int] | None = None, hessian: np.ndarray | None = None
    ) -> "Mode":
        function = partial(self._value, rejections=Counter())
        hessian, value = curvature(function, x, self._limits) if hessian is None else hessian, function(x)
        covariance, doubtful = _inverse(hessian, self._fallback_std(x))
        density = value + 0.5 * (len(x) * math.log(2 * math.pi) + np.linalg.slogdet(covariance)[1])
        if doubtful:
            warnings.warn(
                f"The Hessian at the mode is not negative definite in {listing(self._names[i] for i in doubtful)}: "
                "the mode is at a bound, or the data say nothing there. The covariance is repaired for use as a "
                "proposal, and the Laplace approximation is NaN; take the marginal density from a sampler.",
                EconblocksWarning,
                stacklevel=5,
            )
        return Mode(
            self,
            FrozenDict(dict(zip(self._names, x.tolist(), strict=True))),
            value,
            xr.DataArray(covariance, {"parameter": self._names, "other": self._names}, name="covariance"),
            math.nan if doubtful else float(density),
            FrozenDict(rejections),
        )

    def _fallback_std(self, x: np.ndarray) -> np.ndarray:
        spreads = np.array([prior.std or math.inf for prior in self._priors.values()])
        return np.minimum(np.minimum(spreads, np.ptp(self._limits, axis=0)), np.maximum(np.abs(x), 0.1)) / 10

    def _check_saved(self, x: np.ndarray, height: float, checkpoint: object) -> None:
        """An edited equation keeps its name, so a saved run is also known by the height of one draw."""
        if not math.isclose(self._value(x, Counter()), height, rel_tol=1e-8, abs_tol=1e-6):
            raise FileError(f"{checkpoint} belongs to an economy with other equations. Choose another path.")

    def _identity(self) -> str:
        likelihood, sample = self._likelihood, self._likelihood._sample
        priors = [(name, p.family, p.mean, p.std, p.limits, p.start) for name, p in self._priors.items()]
        data = sample.names, sample.values.tolist(), sample.initial_state, likelihood._errors.tolist()
        return repr(
            (
                economy_identity(likelihood.economy),
                priors,
                data,
                likelihood._presample,
                sample.means is None,
                likelihood._solver.logs,
            )
        )


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """A peak of a posterior, and the normal distribution that has its curvature.

    `covariance` (parameter, other) is minus the inverse Hessian, and `log_marginal_density` is Laplace's approximation,
    ``log_posterior + log det(2 pi covariance) / 2``. `rejections` counts the search's trials with no solution.
    """

    posterior: Posterior
    parameters: Mapping[str, float]
    log_posterior: float
    covariance: xr.DataArray
    log_marginal_density: float
    rejections: Mapping[str, int]

    @property
    def std(self) -> Mapping[str, float]:
        return FrozenDict(dict(zip(self.parameters, np.sqrt(self.covariance.values.diagonal()).tolist(), strict=True)))

    @property
    def solution(self) -> FittedSolution:
        return self.posterior.likelihood.solve(self.parameters)

    def summary(self) -> xr.DataArray:
        """``prior mean``, ``prior std``, ``mode`` and ``std``, (parameter, statistic)."""
        return summary_table(self.posterior, {"mode": list(self.parameters.values()), "std": list(self.std.values())})

    def __repr__(self) -> str:
        return f"<Mode with log posterior {self.log_posterior:.4f}>\n{self.summary().to_pandas().to_string()}"


def summary_table(posterior: Posterior, columns: Mapping[str, object]) -> xr.DataArray:
    priors = posterior.priors.values()
    table = {"prior mean": [p.mean for p in priors], "prior std": [p.std for p in priors], **columns}
    coordinates = {"parameter": posterior._names, "statistic": list(table)}
    return xr.DataArray(np.array(list(table.values()), float).T, coordinates, name="estimates")


def _inverse(hessian: np.ndarray, fallback_std: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """A positive definite inverse, and the parameters in whose direction that took a repair."""
    sound = hessian.diagonal() > 0
    std = np.where(sound, 1 / np.sqrt(np.where(sound, hessian.diagonal(), 1.0)), fallback_std)
    scaled = np.where(np.outer(sound, sound), hessian * np.outer(std, std), np.eye(len(std)))
    doubtful = ~sound | np.isnan(scaled).any(axis=1)
    values, axes = np.linalg.eigh(np.nan_to_num(scaled))
    flat = values < 1e-7
    doubtful |= (axes[:, flat] ** 2).sum(axis=1) >= min(0.1, 1 / len(std))
    values[flat] = np.maximum(np.abs(values[flat]), 0.1)
    return axes / values @ axes.T * np.outer(std, std), np.flatnonzero(doubtful).tolist()
