"""Matching moments (GMM and SMM) and impulse responses."""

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
from econblocks.estimation.matching.newey_west import newey_west
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.simulations import BURN_IN


@one_thread
def match_moments(
    economy: Economy,
    data: Any,
    parameters: Free,
    *,
    observables: Names = None,
    solver: Solver | None = None,
    method: str = "simulated",
    transform: Callable[[xr.Dataset], xr.Dataset] | None = None,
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
    """
    series, lags = observed(checked_economy(economy).variables, data, observables), whole_number("lags", lags, 0)
    one_of("weights", weights, ("optimal", "diagonal"))
    if transform is not None and (
        one_of("method", method, ("simulated", "exact")) == "exact" or not callable(transform)
    ):
        raise ArgumentError('transform is a function of a Dataset, and needs method="simulated".')
    names, periods = [str(name) for name in series.data_vars], series.sizes["time"]
    sample = transform(series) if transform else series
    if not isinstance(sample, xr.Dataset):
        raise ArgumentError(f"transform must return a Dataset, not a {type(sample).__name__}.")
    layout = _Moments([str(name) for name in sample.data_vars], lags, means)
    if sample.sizes["time"] < lags + 10:
        raise EstimationError(f"{sample.sizes['time']} periods are too few to match moments with {lags} lags.")
    for name in (name for name in layout.names if sample[name].isnull().any()):
        raise EstimationError(f"{name} has missing values; select a span without them.")
    terms = layout.terms(sample)
    variance = newey_west(terms, bandwidth) / len(terms)
    if one_of("method", method, ("simulated", "exact")) == "simulated":
        shape = BURN_IN + whole_number("simulations", simulations) * periods, len(economy.shocks)
        innovations = np.random.default_rng(whole_number("seed", seed, 0)).standard_normal(shape)
        variance *= 1 + 1 / simulations

    def samples(solution: Any) -> list[np.ndarray]:
        path = solution.simulate(innovations=innovations, burn_in=BURN_IN, variables=names).values
        parts = (series.copy(data=dict(zip(names, part.T, strict=True))) for part in np.split(path, simulations))
        return [layout.terms(transform(part) if transform else part) for part in parts]

    def simulated(solution: Any) -> np.ndarray:
        return np.mean(samples(solution), axis=(0, 1))

    solver, targets, labels = solver or Perturbation(), terms.mean(axis=0), layout.labels
    if method == "simulated" and weights == "optimal":
        # Weights from the data are correlated with their moments, which biases the estimates if tails are fat.
        first = Distance(economy, parameters, solver, simulated)
        economy = first.minimise(labels, targets, variance, _whitening(variance, "diagonal", labels)).economy
        long_run = np.mean([newey_west(each, bandwidth) for each in samples(solver.solve(economy))], axis=0)
        variance = long_run * (1 + 1 / simulations) / len(terms)
    distance = Distance(economy, parameters, solver, simulated if method == "simulated" else layout.exact)
    return distance.minimise(labels, targets, variance, _whitening(variance, weights, labels))


@one_thread
def match_responses(
    economy: Economy,
    responses: xr.DataArray,
    parameters: Free,
    *,
    std: xr.DataArray | float,
    covariance: np.ndarray | None = None,
    solver: Solver | None = None,
    **options: Any,
) -> Match:
    """Minimise the squared gaps of ``irf`` from estimated `responses` (shock, variable, horizon), each over its `std`.

    Entries that are NaN, or whose `std` is zero, are left out. Standard errors and the J test take the entries to be
    independent, unless `covariance` gives that of ``responses.values.ravel()``. `options` go to ``irf``, as ``units``.
    """
    dimensions = ("shock", "variable", "horizon")
    if not isinstance(responses, xr.DataArray) or not set(responses.dims) <= set(dimensions) <= set(responses.coords):
        raise ArgumentError(f"responses must be a DataArray with the coordinates {dimensions}, as irf() returns.")
    labels = {name: np.atleast_1d(responses[name].values).tolist() for name in dimensions}
    points = {
        name: array.broadcast_like(responses).values.ravel() for name in dimensions for array in [responses[name]]
    }
    if isinstance(std, xr.DataArray):
        std = std.reindex_like(responses).broadcast_like(responses).transpose(*responses.dims).values.ravel()  # type: ignore[assignment]
    targets, spread = responses.values.ravel(), np.broadcast_to(np.asarray(std, float), responses.size)
    used = np.isfinite(targets) & (spread > 0)
    if covariance is not None and np.shape(covariance) != (responses.size,) * 2:
        raise ArgumentError(f"covariance must be {responses.size} by {responses.size}, not {np.shape(covariance)}.")
    variance = np.diag(spread[used] ** 2) if covariance is None else np.asarray(covariance)[np.ix_(used, used)]
    where = {name: xr.DataArray(values[used], dims="point") for name, values in points.items()}
    horizon = 1 + max(whole_number("A horizon", step, 0) for step in labels["horizon"])

    def measure(solution: Any) -> np.ndarray:
        return np.asarray(
            solution.irf(horizon, shocks=labels["shock"], variables=labels["variable"], **options).sel(where)
        )

    names = [f"{v} after {s}, horizon {h}" for s, v, h in zip(*(axis.values for axis in where.values()), strict=True)]
    distance = Distance(economy, parameters, solver or Perturbation(), measure)
    return distance.minimise(names, targets[used], variance, np.diag(1 / spread[used]))


class _Moments:
    """Which products are matched: (first series, second series, the second's lag)."""

    def __init__(self, names: list[str], lags: int, means: bool) -> None:
        self.names, self._lags, self._means = names, lags, len(names) if means else 0
        products = [(i, j, 0) for i, j in itertools.combinations_with_replacement(range(len(names)), 2)]
        products += [(i, i, lag) for lag in range(1, lags + 1) for i in range(len(names))]
        self._first, self._second, self._lag = np.array(products).T
        self.labels = [f"mean({name})" for name in names[: self._means]]
        self.labels += [f"cov({names[i]}, {names[j]}{f'(-{lag})' if lag else ''})" for i, j, lag in products]

    def terms(self, sample: xr.Dataset) -> np.ndarray:
        """(period, moment), whose averages are the moments."""
        values = np.column_stack([sample.variables[name].values for name in self.names])
        centred, now = values - values.mean(axis=0), np.arange(self._lags, len(values))[:, None]
        products = centred[now, self._first] * centred[now - self._lag, self._second]
        return np.hstack([values[self._lags :, : self._means], products])

    def exact(self, solution: Any) -> np.ndarray:
        moments = solution.moments(self.names, lags=max(self._lags, 1))
        std, own = moments["std"].values, moments["autocorrelation"].values[self._first, self._lag - 1]
        correlation = np.where(self._lag, own, moments["correlation"].values[self._first, self._second])
        return np.concatenate(
            [moments["mean"].values[: self._means], correlation * std[self._first] * std[self._second]]
        )


def _whitening(variance: np.ndarray, weights: str, labels: list[str]) -> np.ndarray:
    std = np.sqrt(variance.diagonal())
    for index in np.flatnonzero(~(std > 0)):
        raise EstimationError(f"{labels[index]} does not vary in the data, so it has no weight.")
    if weights == "diagonal":
        return np.diag(1 / std)
    values, axes = np.linalg.eigh(variance / np.outer(std, std))
    if values[0] < 1e-10:
        raise EstimationError(
            f"The {len(std)} moments are collinear, above all {labels[int(np.abs(axes[:, 0]).argmax())]}. "
            'Match fewer, or use weights="diagonal".'
        )
    return np.asarray((axes / np.sqrt(values)).T / std)
