"""Matching moments, in closed form (GMM) or by simulation (SMM).

Each moment is the mean of a *term* over the T periods, such as ``(x[t] - mean) (x[t-1] - mean)``. With S the terms'
long-run covariance, the gap between the economy's moments and the data's has the variance

    S / T                           in closed form,
    (1 + 1 / simulations) S / T     by simulation, since the simulated moments have noise of their own.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, EstimationError
from econblocks.core.support.arguments import Names, one_of, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.estimation.data.observables import observed
from econblocks.estimation.matching.minimum_distance import Distance, Free, Match
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.simulations import BURN_IN

Transform = Callable[[xr.Dataset], xr.Dataset]

# A sample needs this many periods beyond the lags.
LEAST_PERIODS = 10
# Moments are collinear if their correlation matrix has a smaller eigenvalue.
COLLINEAR_BELOW = 1e-10
# For choosing a bandwidth: the constant of Bartlett's weights, and a cap that keeps the lags finite.
BARTLETT_CONSTANT = 1.1447
MAX_AUTOCORRELATION = 0.97


@one_thread
def match_moments(
    economy: Economy,
    data: Any,
    parameters: Free,
    *,
    observables: Names = None,
    solver: Solver | None = None,
    method: str = "simulated",
    transform: Transform | None = None,
    lags: int = 1,
    means: bool = False,
    weights: str = "optimal",
    bandwidth: int | None = None,
    simulations: int = 10,
    seed: int = 0,
) -> Match:
    """Minimise ``g' W g``, where g is the economy's moments less the data's, starting from the economy's values.

    The moments are the observables' variances and covariances, their own autocovariances up to `lags`, and their
    `means` if asked. The covariance S of the data's moments is Newey and West's, with `bandwidth` lags; by
    default they are chosen from the data.

    Parameters
    ----------
    parameters
        The names to estimate, or a dict of their (lower, upper) bounds.
    method
        ``"simulated"`` (SMM): the average over `simulations` samples as long as the data, under the same shocks at
        every trial. ``"exact"`` (GMM): ``solution.moments()``, in closed form up to pruned third order.
    transform
        For SMM, applied alike to the data and to each simulated sample, such as ``estimation.growth_rates``.
    weights
        ``"optimal"``, the inverse of S, or ``"diagonal"``, which is steadier in short samples. Optimal SMM takes
        two steps: S comes from the simulations at the diagonal estimate.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(400, seed=0, variables=["output"])
    >>> match = estimation.match_moments(economy, data, "tfp_std", method="exact", weights="diagonal")
    >>> table = match.summary()
    """
    series = observed(checked_economy(economy).variables, data, observables)
    lags = whole_number("lags", lags, 0)
    one_of("weights", weights, ("optimal", "diagonal"))
    one_of("method", method, ("simulated", "exact"))
    if transform is not None and (method == "exact" or not callable(transform)):
        raise ArgumentError('transform is a function of a Dataset, and needs method="simulated".')
    solver = solver or Perturbation()

    sample = _checked_sample(series, transform, lags)
    moments = _Moments([str(name) for name in sample.data_vars], lags, means)
    labels = moments.labels
    terms = moments.terms(sample)
    targets = terms.mean(axis=0)
    variance = newey_west(terms, bandwidth) / len(terms)
    if method == "exact":
        distance = Distance(economy, parameters, solver, moments.exact)
        return distance.minimise(labels, targets, variance, _weighting(variance, weights, labels))

    simulated = _Simulations(moments, series, transform, simulations, len(economy.shocks), seed)
    simulation_noise = 1 + 1 / simulations
    variance *= simulation_noise
    if weights == "optimal":
        # Weights from the data are correlated with their moments, which biases the estimates if tails are fat.
        first_step = Distance(economy, parameters, solver, simulated.moments)
        economy = first_step.minimise(labels, targets, variance, _weighting(variance, "diagonal", labels)).economy
        simulated_terms = simulated.terms(solver.solve(economy))
        long_run = np.mean([newey_west(each, bandwidth) for each in simulated_terms], axis=0)
        variance = long_run * simulation_noise / len(terms)
    distance = Distance(economy, parameters, solver, simulated.moments)
    return distance.minimise(labels, targets, variance, _weighting(variance, weights, labels))


def _checked_sample(series: xr.Dataset, transform: Transform | None, lags: int) -> xr.Dataset:
    """The transformed data, if they are long enough and have no gap."""
    sample = transform(series) if transform else series
    if not isinstance(sample, xr.Dataset):
        raise ArgumentError(f"transform must return a Dataset, not a {type(sample).__name__}.")
    if sample.sizes["time"] < lags + LEAST_PERIODS:
        raise EstimationError(f"{sample.sizes['time']} periods are too few to match moments with {lags} lags.")
    for name, values in sample.data_vars.items():
        if values.isnull().any():
            raise EstimationError(f"{name} has missing values; select a span without them.")
    return sample


class _Moments:
    """The moments that are matched: the means if asked, then products of a first series and a lag of a second."""

    def __init__(self, names: list[str], lags: int, means: bool) -> None:
        self._names = names
        self._lags = lags
        self._mean_count = len(names) if means else 0
        series = range(len(names))
        products = [(first, second, 0) for first, second in itertools.combinations_with_replacement(series, 2)]
        products += [(own, own, lag) for lag in range(1, lags + 1) for own in series]
        self._first, self._second, self._lag = np.array(products).T

        self.labels = [f"mean({name})" for name in names[: self._mean_count]]
        for first, second, lag in products:
            date = f"(-{lag})" if lag else ""
            self.labels.append(f"cov({names[first]}, {names[second]}{date})")

    def terms(self, sample: xr.Dataset) -> np.ndarray:
        """(period, moment), whose averages are the moments."""
        values = np.column_stack([sample.variables[name].values for name in self._names])
        centred = values - values.mean(axis=0)
        periods = np.arange(self._lags, len(values))[:, None]
        products = centred[periods, self._first] * centred[periods - self._lag, self._second]
        return np.hstack([values[self._lags :, : self._mean_count], products])

    def exact(self, solution: Any) -> np.ndarray:
        """The moments of a solution, in closed form."""
        moments = solution.moments(self._names, lags=max(self._lags, 1))
        std = moments["std"].values
        autocorrelation = moments["autocorrelation"].values[self._first, self._lag - 1]
        same_period = moments["correlation"].values[self._first, self._second]
        correlation = np.where(self._lag > 0, autocorrelation, same_period)
        covariances = correlation * std[self._first] * std[self._second]
        return np.concatenate([moments["mean"].values[: self._mean_count], covariances])


class _Simulations:
    """Samples like the data's `series`, cut from one long path whose shocks are the same for every solution."""

    def __init__(
        self, moments: _Moments, series: xr.Dataset, transform: Transform | None, count: int, shocks: int, seed: int
    ) -> None:
        self._moments = moments
        self._series = series
        self._transform = transform
        self._count = whole_number("simulations", count)
        periods = BURN_IN + self._count * series.sizes["time"]
        random = np.random.default_rng(whole_number("seed", seed, 0))
        self._innovations = random.standard_normal((periods, shocks))

    def terms(self, solution: Any) -> list[np.ndarray]:
        """The terms (period, moment) of each sample."""
        names = [str(name) for name in self._series.data_vars]
        path = solution.simulate(innovations=self._innovations, burn_in=BURN_IN, variables=names).values
        terms = []
        for stretch in np.split(path, self._count):
            sample = self._series.copy(data=dict(zip(names, stretch.T, strict=True)))
            if self._transform:
                sample = self._transform(sample)
            terms.append(self._moments.terms(sample))
        return terms

    def moments(self, solution: Any) -> np.ndarray:
        return np.mean(self.terms(solution), axis=(0, 1))


def _weighting(variance: np.ndarray, weights: str, labels: list[str]) -> np.ndarray:
    """The matrix R for which ``R' R`` is the inverse of the variance, or of its diagonal."""
    std = np.sqrt(variance.diagonal())
    for label, own_std in zip(labels, std, strict=True):
        if not own_std > 0:
            raise EstimationError(f"{label} does not vary in the data, so it has no weight.")
    if weights == "diagonal":
        return np.diag(1 / std)
    eigenvalues, axes = np.linalg.eigh(variance / np.outer(std, std))
    if eigenvalues[0] < COLLINEAR_BELOW:
        culprit = labels[int(np.abs(axes[:, 0]).argmax())]
        raise EstimationError(
            f'The {len(std)} moments are collinear, above all {culprit}. Match fewer, or use weights="diagonal".'
        )
    return np.asarray((axes / np.sqrt(eigenvalues)).T / std)


def newey_west(terms: np.ndarray, bandwidth: int | None) -> np.ndarray:
    """The long-run covariance of (period, series), with Bartlett's weights on `bandwidth` lags.

    With C[k] the autocovariance at lag k, it is ``C[0] + sum over k of (1 - k / (bandwidth + 1)) (C[k] + C[k]')``.
    """
    periods = len(terms)
    centred = terms - terms.mean(axis=0)
    if bandwidth is None:
        bandwidth = _default_bandwidth(centred)
    bandwidth = whole_number("bandwidth", bandwidth, 0)
    total = centred.T @ centred
    for lag in range(1, min(bandwidth + 1, periods)):
        weight = 1 - lag / (bandwidth + 1)
        product = weight * centred[lag:].T @ centred[:-lag]
        total += product + product.T
    return np.asarray(total / periods)


def _default_bandwidth(centred: np.ndarray) -> int:
    """The lags that suit first-order autoregressions with the series' autocorrelations, up to a quarter of all."""
    periods = len(centred)
    squares = np.maximum((centred**2).sum(axis=0), np.finfo(float).tiny)
    rho = (centred[1:] * centred[:-1]).sum(axis=0) / squares
    rho = rho.clip(-MAX_AUTOCORRELATION, MAX_AUTOCORRELATION)
    persistence = np.mean((2 * rho / (1 - rho**2)) ** 2)
    return min(int(BARTLETT_CONSTANT * (periods * persistence) ** (1 / 3)), periods // 4)
