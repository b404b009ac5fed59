"""The posterior of an economy's parameters, and its mode.

    log posterior(x) = log prior(x) + log p(data | x)

With V minus the inverse Hessian at the mode, Laplace's approximation is

    log p(data) = log posterior(mode) + log det(2 pi V) / 2.

The functions after the classes serve the samplers and Dynare's commands.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from econblocks.core.errors import (
    ArgumentError,
    EconblocksWarning,
    EstimationError,
    FileError,
    StochasticSingularityError,
    listing,
)
from econblocks.core.language.spellings import respelt
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import select, whole_number
from econblocks.core.support.checkpoint import economy_identity, economy_settings
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.bayesian.density import LogDensity, log_density
from econblocks.estimation.bayesian.mode_search import curvature, maximise, repaired_inverse
from econblocks.estimation.likelihood.estimates import (
    copied_fields,
    labelled_covariance,
    named_values,
    standard_errors,
)
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import (
    Likelihood,
    checked_values,
    log_likelihood,
    own_values,
    parameter_ranges,
    sample_identity,
)
from econblocks.solvers.draws import OUTSIDE


class Posterior:
    """``log p(data | parameters) + log p(parameters)``, without its constant. Call it as a :class:`Likelihood`.

    The parameters with `priors`, by default the economy's, are estimated; ``stderr_<observable>`` is a measurement
    error. As in Dynare, priors are not scaled up for the values that bounds or the lack of a solution rule out.
    For a sampler it is a :class:`LogDensity`.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> priors = {"tfp_persistence": estimation.Prior("beta", 0.8, 0.1)}
    >>> mode = estimation.Posterior(estimation.Likelihood(economy, data), priors).find_mode()
    >>> table = mode.summary()
    """

    def __init__(self, likelihood: Likelihood, priors: Mapping[str, Prior] | None = None) -> None:
        if not isinstance(likelihood, Likelihood):
            raise ArgumentError("Posterior takes a Likelihood: Posterior(Likelihood(economy, data), priors).")
        ranges = parameter_ranges(likelihood)
        if priors is None:
            # This leaves out only the measurement errors of variables that are not observed.
            priors = {name: prior for name, prior in likelihood.economy.priors.items() if name in ranges}
        if not (isinstance(priors, Mapping) and priors and all(isinstance(p, Prior) for p in priors.values())):
            raise ArgumentError('Name the parameters to estimate: priors={"habit": Prior("beta", 0.5, 0.2)}.')
        checked_values(likelihood, dict.fromkeys(priors, 0.0))  # Refuses a name that is no parameter.
        self._likelihood = likelihood
        self._priors = dict(priors)
        self._names = tuple(priors)
        self._limits = _joint_limits(priors, ranges)

    @property
    def likelihood(self) -> Likelihood:
        return self._likelihood

    @property
    def priors(self) -> Mapping[str, Prior]:
        return FrozenDict(self._priors)

    @property
    def names(self) -> tuple[str, ...]:
        """The estimated parameters, in the order of the vectors that :meth:`parts` takes."""
        return self._names

    @property
    def limits(self) -> np.ndarray:
        """The lower and the upper limits, (2, parameter), that the priors and the parameters' own ranges leave."""
        return self._limits.copy()

    def __call__(self, parameters: Mapping[str, float] | None = None) -> float:
        log_prior = self.log_prior(parameters)
        if log_prior > -math.inf:
            return log_prior + self._likelihood(parameters)
        return log_prior

    def log_prior(self, parameters: Mapping[str, float] | None = None) -> float:
        values = own_values(self._likelihood)
        values.update(respelt(checked_values(self._likelihood, parameters), self._likelihood.economy.model.aliases))
        return self._log_prior(values)

    def parts(self, x: ArrayLike, rejections: Counter[str] | None = None) -> tuple[float, float]:
        """The log prior and the log likelihood at a vector in the order of `names`.

        Both are minus infinity where the prior has no weight, and the second where there is no solution or the data
        are singular. The cause is counted in `rejections`, a ``collections.Counter``, if one is given.
        ``likelihood.solve(...).smoothed()`` raises the error that explains it.
        """
        values = named_values(self._names, self._checked_vector(x))
        if rejections is None:
            rejections = Counter()
        log_prior = self._log_prior(values)
        if not math.isfinite(log_prior):
            rejections[OUTSIDE] += 1
            return -math.inf, -math.inf
        try:
            return log_prior, log_likelihood(self._likelihood, values, rejections)
        except StochasticSingularityError:
            # A search checks that its start is not singular, so a draw that is lies far out.
            rejections["stochastic singularity"] += 1
            return log_prior, -math.inf

    @one_thread
    def find_mode(self, start: Mapping[str, float] | None = None, *, seed: int = 0) -> "Mode":
        """Search from `start`, else from each prior's ``start``, else from the economy's value or prior mean."""
        random = np.random.default_rng(whole_number("seed", seed, 0))
        rejections = Counter[str]()
        function = partial(log_density, self, rejections=rejections)
        peak = maximise(function, search_start(self, start), self._limits, random)
        return mode_at(self, peak, rejections)

    def _log_prior(self, values: Mapping[str, float]) -> float:
        return sum(prior.log_density(values[name]) for name, prior in self._priors.items())

    def _checked_vector(self, x: ArrayLike) -> np.ndarray:
        # Labels would be ignored, and might stand in another order.
        is_labelled = hasattr(x, "items") or isinstance(x, xr.DataArray)
        try:
            vector = None if is_labelled else np.asarray(x, float)
        except (TypeError, ValueError):
            vector = None
        if vector is None or vector.shape != (len(self._names),):
            raise ArgumentError(
                f"parts() takes a plain vector with one number for each of {listing(self._names)}, in that order. "
                "For values by name, call the posterior itself."
            )
        return vector


@copied_fields("covariance")
@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """A peak of a posterior, and the normal distribution that has its curvature.

    `parameters` are in the order of ``posterior.names``. `covariance` (parameter, other) is minus the inverse Hessian,
    and `log_marginal_density` is Laplace's approximation, ``log_posterior + log det(2 pi covariance) / 2``.
    `rejections` counts the search's trials with no solution.
    """

    posterior: Posterior
    parameters: Mapping[str, float]
    log_posterior: float
    covariance: xr.DataArray
    log_marginal_density: float
    rejections: Mapping[str, int]

    @property
    def std(self) -> Mapping[str, float]:
        return standard_errors(self.posterior.names, self.covariance)

    @property
    def solution(self) -> FittedSolution:
        return self.posterior.likelihood.solve(self.parameters)

    def summary(self) -> xr.DataArray:
        """``prior mean``, ``prior std``, ``mode`` and ``std``, (parameter, statistic)."""
        return summary_table(self.posterior, {"mode": list(self.parameters.values()), "std": list(self.std.values())})

    def __repr__(self) -> str:
        return f"<Mode with log posterior {self.log_posterior:.4f}>\n{self.summary().to_pandas().to_string()}"


def search_start(posterior: Posterior, given: Mapping[str, float] | None = None) -> np.ndarray:
    """A vector strictly inside the limits that has a likelihood, or the error that says why it has none."""
    likelihood = posterior.likelihood
    chosen = checked_values(likelihood, given)
    select("estimated parameter", chosen, posterior.names)
    own = own_values(likelihood)
    values = {}
    for (name, prior), (lower, upper) in zip(posterior.priors.items(), posterior.limits.T.tolist(), strict=True):
        if name in chosen and not lower <= chosen[name] <= upper:
            raise EstimationError(f"The start of {name}, {chosen[name]:g}, is outside ({lower:g}, {upper:g}).")
        preferred = (chosen.get(name), prior.start, own[name], prior.center)
        last_resorts = ((lower + upper) / 2, lower + 1, upper - 1)
        values[name] = next(value for value in preferred + last_resorts if value is not None and lower < value < upper)
    if log_likelihood(likelihood, values, Counter()) == -math.inf:
        likelihood.solve(values).smoothed()  # Raises the error that explains it.
    return np.array(list(values.values()))


@one_thread
def mode_at(
    posterior: Posterior, x: np.ndarray, rejections: Mapping[str, int] | None = None, hessian: np.ndarray | None = None
) -> Mode:
    """Take x for the mode. `hessian` is that of minus the log posterior; it is measured if it is not given."""
    names = posterior.names
    if hessian is None:
        hessian = curvature(partial(log_density, posterior), x, posterior.limits)
    log_posterior = log_density(posterior, x)
    covariance, repaired = repaired_inverse(hessian, _fallback_std(posterior, x))
    if repaired:
        warn_caller(
            f"The Hessian at the mode is not negative definite in {listing(names[i] for i in repaired)}: "
            "the mode is at a bound, or the data say nothing there. The covariance is repaired for use as a "
            "proposal, and the Laplace approximation is NaN; take the marginal density from a sampler.",
            EconblocksWarning,
        )
        laplace = math.nan
    else:
        _, log_determinant = np.linalg.slogdet(covariance)
        laplace = float(log_posterior + 0.5 * (len(x) * math.log(2 * math.pi) + log_determinant))
    return Mode(
        posterior=posterior,
        parameters=FrozenDict(named_values(names, x)),
        log_posterior=log_posterior,
        covariance=labelled_covariance(names, covariance),
        log_marginal_density=laplace,
        rejections=FrozenDict(rejections),
    )


def summary_table(posterior: Posterior, columns: Mapping[str, object]) -> xr.DataArray:
    """The priors' means and standard deviations, and then the given columns, (parameter, statistic)."""
    priors = posterior.priors.values()
    table = {"prior mean": [prior.mean for prior in priors], "prior std": [prior.std for prior in priors], **columns}
    coordinates = {"parameter": list(posterior.names), "statistic": list(table)}
    return xr.DataArray(np.array(list(table.values()), float).T, coordinates, name="estimates")


def posterior_identity(posterior: Posterior) -> str:
    """The economy, the priors and the data, as text. Saved checkpoints are known by it, so it must not change."""
    likelihood = posterior.likelihood
    priors = [(name, p.family, p.mean, p.std, p.limits, p.start) for name, p in posterior.priors.items()]
    return repr((economy_identity(likelihood.economy), priors, *sample_identity(likelihood)))


def posterior_settings(posterior: Posterior) -> dict[str, object]:
    """What a checkpoint must share with its run. The data's values may differ by rounding: see `check_saved_draw`."""
    likelihood = posterior.likelihood
    data, *options = sample_identity(likelihood)
    observables, values, *data_options = cast("tuple[Any, ...]", data)
    return {
        **economy_settings(likelihood.economy),
        "the priors": [(name, p.family, p.mean, p.std, p.limits, p.start) for name, p in posterior.priors.items()],
        "the data": (observables, np.shape(values), np.isnan(values).tobytes()),
        "the likelihood's options": (data_options, options),
    }


def has_log_density(density: LogDensity, x: np.ndarray, expected: float) -> bool:
    """Whether a value that was computed elsewhere is this density's, up to rounding."""
    return math.isclose(log_density(density, x), expected, rel_tol=1e-8, abs_tol=1e-6)


def check_saved_draw(density: LogDensity, x: np.ndarray, saved: float, checkpoint: object) -> None:
    """A saved run's equations and data are known by the log density of one draw, which forgives rounding."""
    if not has_log_density(density, x, saved):
        raise FileError(
            f"{checkpoint} belongs to a run with other data, or to an economy with other equations: a saved draw's log "
            f"density was {saved:.10g} and is now {log_density(density, x):.10g}. Choose another path."
        )


def _joint_limits(priors: Mapping[str, Prior], ranges: Mapping[str, tuple[float, float]]) -> np.ndarray:
    """Where each prior and its parameter's own range overlap, (2, parameter)."""
    limits = np.empty((2, len(priors)))
    for index, (name, prior) in enumerate(priors.items()):
        lower = max(ranges[name][0], prior.limits[0])
        upper = min(ranges[name][1], prior.limits[1])
        if lower >= upper:
            raise EstimationError(f"The prior of {name} has no weight on the values that it may take.")
        limits[:, index] = lower, upper
    return limits


def _fallback_std(posterior: Posterior, x: np.ndarray) -> np.ndarray:
    """A step for directions with no curvature: a tenth of the least of the prior's std, the range and the size."""
    prior_std = np.array([prior.std or math.inf for prior in posterior.priors.values()])
    width = np.ptp(posterior.limits, axis=0)
    size = np.maximum(np.abs(x), 0.1)
    return np.minimum(np.minimum(prior_std, width), size) / 10
