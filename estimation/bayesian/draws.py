"""Draws from a posterior, and what follows from them."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.core.errors import ArgumentError, EconblocksWarning, EstimationError
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.posterior import Posterior, summary_table
from econblocks.estimation.likelihood.fitted_solution import FittedSolution, as_bands, band_edges
from econblocks.solvers.numerics.transforms import Coordinates

BATCH = 25


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Equally weighted draws: `parameters` (chain, draw, parameter) and their `log_posterior` (chain, draw).

    `log_marginal_density` is the sampler's estimate of ``log p(data)``. `rejections` counts, by cause, the proposals
    with no solution or no prior weight.
    """

    posterior: Posterior
    parameters: xr.DataArray
    log_posterior: xr.DataArray
    log_marginal_density: float
    acceptance_rate: float
    rejections: Mapping[str, int]

    @property
    def mean(self) -> Mapping[str, float]:
        return FrozenDict(self.parameters.mean(("chain", "draw")).to_series().to_dict())

    @property
    def solution(self) -> FittedSolution:
        """The solution at the posterior mean."""
        return self.posterior.likelihood.solve(self.mean)

    def summary(self, coverage: float = 0.9) -> xr.DataArray:
        """(parameter, statistic): the prior, ``mean``, ``std``, an equal-tailed interval, and for chains ``R-hat``."""
        values = self.parameters.values
        pooled = values.reshape(-1, values.shape[2])
        lower, median, upper = np.quantile(pooled, band_edges(coverage), axis=0)
        columns = {
            "mean": pooled.mean(axis=0),
            "std": pooled.std(axis=0),
            "lower": lower,
            "median": median,
            "upper": upper,
        }
        if self.parameters.attrs["sampler"] == "Metropolis":
            columns["R-hat"] = split_r_hat(values)
        return summary_table(self.posterior, columns).assign_attrs(self.parameters.attrs, coverage=coverage)

    def bands(
        self,
        measure: Callable[[FittedSolution], Any],
        *,
        draws: int = 500,
        coverage: float = 0.9,
        executor: Any = None,
    ) -> Any:
        """Pointwise posterior bands of any result, with a first dimension ``band``: ``lower``, ``median``, ``upper``.

        `measure` takes a :class:`FittedSolution` and returns a DataArray or Dataset, as ``lambda s: s.irf(20)`` does.
        It is called at `draws` evenly spaced draws. A forecast's bands become those of the mixture over draws.
        """
        edges, pooled = band_edges(coverage), self.parameters.values.reshape(-1, self.parameters.shape[2])
        if not callable(measure):
            raise ArgumentError("bands() takes a function of a solution, such as lambda solution: solution.irf(20).")
        chosen = pooled[np.linspace(0, len(pooled) - 1, min(whole_number("draws", draws), len(pooled))).astype(int)]
        batches = [chosen[start : start + BATCH] for start in range(0, len(chosen), BATCH)]
        with Workers(executor, (self.posterior, measure)) as workers:
            results = xr.concat(list(progress(workers.map(_measure, batches), "Bands", len(batches))), "draw")
        if "band" in results.dims:
            parts = [results, *(results.data_vars.values() if isinstance(results, xr.Dataset) else ())]
            own = next((part.attrs["coverage"] for part in parts if "coverage" in part.attrs), None)
            if own is None:
                raise ArgumentError("The measure lost the forecast's attribute coverage; transform the bands instead.")
            lower, median, upper = (_mixture_quantile(results, edge, own) for edge in edges)
            return as_bands(lower, median, upper, coverage)
        quantiles = results.quantile(edges, "draw", skipna=False, keep_attrs=True)
        labelled = quantiles.rename(quantile="band").assign_coords(
            {**results.coords, "band": ["lower", "median", "upper"]}
        )
        return labelled.assign_attrs(coverage=coverage)

    def to_arviz(self) -> Any:
        """The draws, their log posterior and the data, as ArviZ takes them."""
        try:
            import arviz
        except ImportError as error:
            raise EstimationError('This needs ArviZ: pip install "econblocks[arviz]".') from error
        groups: dict[str, Any] = {
            "posterior": self.parameters.to_dataset("parameter"),
            "sample_stats": self.log_posterior.to_dataset(name="lp"),
            "observed_data": self.posterior.likelihood.data,
        }
        return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)

    def __repr__(self) -> str:
        head = f"<{self.log_posterior.size:,} draws; log marginal density {self.log_marginal_density:.2f}>"
        return f"{head}\n{self.summary().to_pandas().to_string()}"


def labelled_draws(
    posterior: Posterior, values: np.ndarray, heights: np.ndarray, attrs: Mapping[str, Any]
) -> tuple[Posterior, xr.DataArray, xr.DataArray]:
    axes = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
    attrs = {"economy": posterior.likelihood.economy.name, **attrs}
    parameters = xr.DataArray(values, {**axes, "parameter": posterior._names}, name="parameters", attrs=attrs)
    return posterior, parameters, xr.DataArray(heights, axes, name="log_posterior", attrs=attrs)


def split_r_hat(values: np.ndarray) -> np.ndarray:
    """Gelman and Rubin's ratio on half chains, from draws (chain, draw, parameter)."""
    length = values.shape[1] // 2
    halves = np.concatenate([values[:, :length], values[:, length : 2 * length]])
    with np.errstate(all="ignore"):
        return np.sqrt(
            1 - 1 / length + halves.mean(axis=1).var(axis=0, ddof=1) / halves.var(axis=1, ddof=1).mean(axis=0)
        )


def harmonic_mean(values: np.ndarray, heights: np.ndarray, limits: np.ndarray) -> float:
    """The modified harmonic mean's estimate of the log marginal density, averaged over truncations from 0.1 to 0.9.

    The weighting normal is fitted in unbounded coordinates, so that none of it lies outside the parameters' limits,
    and to the other half of the draws, since a fit to the same ones biases the estimate.
    """
    coordinates, size = Coordinates(*limits), values.shape[-1]
    with np.errstate(all="ignore"):
        free = coordinates.free(values)
        heights = heights + np.log(np.abs(coordinates.natural(free)[1])).sum(axis=-1)
    halves = [slice(None, values.shape[1] // 2), slice(values.shape[1] // 2, None)]
    shares, terms = np.arange(1, 10) / 10, []
    for own, other in (halves, halves[::-1]):
        fitted = free[:, other].reshape(-1, size)
        try:
            root = np.linalg.cholesky(np.atleast_2d(np.cov(fitted.T)))
        except np.linalg.LinAlgError:
            break
        distance = (np.linalg.solve(root, (free[:, own].reshape(-1, size) - fitted.mean(axis=0)).T) ** 2).sum(axis=0)
        ratio = (
            -0.5 * (distance + size * math.log(2 * math.pi)) - np.log(root.diagonal()).sum() - heights[:, own].ravel()
        )
        terms.append(np.where(distance < special.chdtri(size, 1 - shares)[:, None], ratio, -np.inf))
    if len(terms) < 2 or not np.isfinite(np.hstack(terms)).any(axis=1).all():
        warnings.warn("The draws are too few for a marginal density, so it is NaN.", EconblocksWarning, stacklevel=3)
        return math.nan
    return float(np.mean(np.log(shares * heights.size) - special.logsumexp(np.hstack(terms), axis=1)))


def _measure(problem: tuple[Posterior, Callable[[FittedSolution], Any]], batch: Sequence[np.ndarray]) -> Any:
    posterior, measure = problem
    results = [measure(posterior.likelihood.solve(dict(zip(posterior._names, x, strict=True)))) for x in batch]
    if not isinstance(results[0], xr.DataArray | xr.Dataset):
        raise ArgumentError(f"The measure must return a DataArray or a Dataset, not a {type(results[0]).__name__}.")
    return xr.concat([result.expand_dims("draw") for result in results], "draw", join="exact")


def _mixture_quantile(forecasts: Any, share: float, coverage: float) -> Any:
    """A quantile of the equal mixture of forecasts, by bisection.

    Each is normal on either side of its median, since a measure may have bent it or turned it upside down.
    """
    if isinstance(forecasts, xr.Dataset):
        return forecasts.map(_mixture_quantile, args=(share, coverage), keep_attrs=True)
    if forecasts.sizes.get("band") != 3:
        raise ArgumentError("A measure must keep a forecast's three bands in all of its results, or select one.")
    lower, middle, upper = np.sort(forecasts.transpose("band", "draw", ...).values, axis=0)
    left, right = np.array([middle - lower, upper - middle]) / special.ndtri(band_edges(coverage)[2])
    low, high = (middle - 9 * left).min(axis=0), (middle + 9 * right).max(axis=0)
    for _ in range(50):
        trial = (low + high) / 2
        std = np.maximum(np.where(trial < middle, left, right), 1e-100)
        below = special.ndtr((trial - middle) / std).mean(axis=0) < share
        low, high = np.where(below, trial, low), np.where(below, high, trial)
    return forecasts.isel(band=0, draw=0, drop=True).copy(data=high)
