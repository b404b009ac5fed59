"""Draws from a posterior, and what follows from them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from econblocks.core.errors import ArgumentError, EconblocksWarning, EstimationError, listing
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.chains import harmonic_mean, share_of_moves, split_r_hat
from econblocks.estimation.bayesian.density import log_density
from econblocks.estimation.bayesian.outside_draws import checked_chains, in_order_of_draws
from econblocks.estimation.bayesian.posterior import Posterior, has_log_density, summary_table
from econblocks.estimation.likelihood.estimates import copied_fields, named_values
from econblocks.estimation.likelihood.fitted_solution import BANDS, FittedSolution, as_bands, band_edges

Measure = Callable[[FittedSolution], Any]

# The draws in one task of an executor.
BATCH = 25
CONVERGED_BELOW = 1.1
# The samplers whose draws are chains.
CHAIN_SAMPLERS = ("Metropolis", "external")
# A quantile of a mixture of normals is sought within so many standard deviations of them.
BRACKET_IN_STDS = 9
BISECTIONS = 50


@copied_fields("parameters", "log_posterior")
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

    @classmethod
    @one_thread
    def from_array(cls, posterior: Posterior, values: ArrayLike, *, log_posterior: ArrayLike | None = None) -> "Draws":
        """Take in the equally weighted draws of your own sampler, after their burn-in.

        As for :class:`Metropolis`, the marginal density is the modified harmonic mean, which needs a single peak, and a
        warning says if R-hat is above 1.1. The acceptance rate is the share of draws that differ from the one before.

        Parameters
        ----------
        values
            (chain, draw, parameter), or (draw, parameter) for one chain, in the order of ``posterior.names``.
            The columns of a DataFrame, and a DataArray's coordinate ``parameter``, are matched by name, also in a
            list of chains; so are the labels of a Series or a dict for each draw. Rows that are labelled by
            ``chain``, as under a MultiIndex of ``chain`` and ``draw``, are sorted into their chains.
        log_posterior
            ``sum(posterior.parts(x))`` for each draw, if you kept it; two of each chain are checked.
            Otherwise it is computed again.

        Examples
        --------
        >>> import numpy as np
        >>> from econblocks import economies, estimation, solvers
        >>> economy = economies.rbc()
        >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
        >>> priors = {"tfp_persistence": estimation.Prior("beta", 0.8, 0.1)}
        >>> posterior = estimation.Posterior(estimation.Likelihood(economy, data), priors)
        >>> grid = np.linspace(0.5, 0.999, 200)[:, None]
        >>> weights = np.exp([sum(posterior.parts(x)) for x in grid])
        >>> values = np.random.default_rng(0).choice(grid, 300, p=weights / weights.sum())
        >>> table = estimation.Draws.from_array(posterior, values).summary()
        """
        if not isinstance(posterior, Posterior):
            raise ArgumentError("from_array() takes the Posterior that was sampled, and then the draws.")
        chains = checked_chains(posterior.names, values)
        if log_posterior is None:
            densities = _log_posteriors(posterior, chains)
        else:
            densities = _checked_log_posteriors(posterior, chains, in_order_of_draws(log_posterior, values))
        if not np.isfinite(densities).all():
            chain, draw = np.argwhere(~np.isfinite(densities))[0]
            raise EstimationError(
                f"The posterior has no weight at draw {draw} of chain {chain}, "
                f"{named_values(posterior.names, chains[chain, draw])}. Give the accepted draws, in the parameters' "
                "own units and in the order of posterior.names."
            )
        return chain_draws(posterior, chains, densities, {"sampler": "external"}, share_of_moves(chains), {})

    @property
    def mean(self) -> Mapping[str, float]:
        return FrozenDict(self.parameters.mean(("chain", "draw")).to_series().to_dict())

    @property
    def solution(self) -> FittedSolution:
        """The solution at the posterior mean."""
        return self.posterior.likelihood.solve(self.mean)

    def summary(self, coverage: float = 0.9) -> xr.DataArray:
        """(parameter, statistic): the prior, ``mean``, ``std``, an equal-tailed interval, and for chains ``R-hat``."""
        parameters = self.parameters
        values = parameters.values
        pooled = values.reshape(-1, values.shape[2])
        lower, median, upper = np.quantile(pooled, band_edges(coverage), axis=0)
        columns = {
            "mean": pooled.mean(axis=0),
            "std": pooled.std(axis=0),
            "lower": lower,
            "median": median,
            "upper": upper,
        }
        if parameters.attrs["sampler"] in CHAIN_SAMPLERS:
            columns["R-hat"] = split_r_hat(values)
        return summary_table(self.posterior, columns).assign_attrs(parameters.attrs, coverage=coverage)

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
        edges = band_edges(coverage)
        if not callable(measure):
            raise ArgumentError("bands() takes a function of a solution, such as lambda solution: solution.irf(20).")
        pooled = self.parameters.values.reshape(-1, len(self.posterior.names))
        count = min(whole_number("draws", draws), len(pooled))
        chosen = pooled[np.linspace(0, len(pooled) - 1, count).astype(int)]
        batches = [chosen[start : start + BATCH] for start in range(0, count, BATCH)]
        with Workers(executor, (self.posterior, measure)) as workers:
            measured = list(progress(workers.map(_measure_batch, batches), "Bands", len(batches)))
        results = xr.concat(measured, "draw")

        if "band" in results.dims:
            forecast_coverage = _stated_coverage(results)
            lower, median, upper = (_mixture_quantile(results, edge, forecast_coverage) for edge in edges)
            return as_bands(lower, median, upper, coverage)
        quantiles = results.quantile(edges, "draw", skipna=False, keep_attrs=True).rename(quantile="band")
        return quantiles.assign_coords({**results.coords, "band": list(BANDS)}).assign_attrs(coverage=coverage)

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
        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def __repr__(self) -> str:
        head = f"<{self.log_posterior.size:,} draws; log marginal density {self.log_marginal_density:.2f}>"
        return f"{head}\n{self.summary().to_pandas().to_string()}"


def labelled_draws(
    posterior: Posterior,
    values: np.ndarray,
    log_posterior: np.ndarray,
    attrs: Mapping[str, Any],
    *,
    log_marginal_density: float,
    acceptance_rate: float,
    rejections: Mapping[str, int],
) -> Draws:
    """The result of a sampler, from `values` (chain, draw, parameter) and their `log_posterior` (chain, draw)."""
    axes = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
    attrs = {"economy": posterior.likelihood.economy.name, **attrs}
    return Draws(
        posterior=posterior,
        parameters=xr.DataArray(values, {**axes, "parameter": list(posterior.names)}, name="parameters", attrs=attrs),
        log_posterior=xr.DataArray(log_posterior, axes, name="log_posterior", attrs=attrs),
        log_marginal_density=log_marginal_density,
        acceptance_rate=acceptance_rate,
        rejections=FrozenDict(rejections),
    )


def chain_draws(
    posterior: Posterior,
    values: np.ndarray,
    log_posterior: np.ndarray,
    attrs: Mapping[str, Any],
    acceptance_rate: float,
    rejections: Mapping[str, int],
) -> Draws:
    """The result of Markov chains: judge their convergence, and estimate the marginal density from them."""
    r_hats = named_values(posterior.names, split_r_hat(values))
    unmixed = [name for name, r_hat in r_hats.items() if not r_hat < CONVERGED_BELOW]
    if unmixed:
        message = (
            f"The chains have not converged: R-hat is above {CONVERGED_BELOW} for {listing(unmixed)}. Take more draws."
        )
        warn_caller(message, EconblocksWarning)
    log_marginal_density = harmonic_mean(values, log_posterior, posterior.limits)
    if math.isnan(log_marginal_density):
        warn_caller("The draws are too few for a marginal density, so it is NaN.", EconblocksWarning)
    return labelled_draws(
        posterior,
        values,
        log_posterior,
        attrs,
        log_marginal_density=log_marginal_density,
        acceptance_rate=acceptance_rate,
        rejections=rejections,
    )


def _log_posteriors(posterior: Posterior, chains: np.ndarray) -> np.ndarray:
    """The log posterior (chain, draw). Chains repeat most of their draws, so each distinct one is solved once."""
    distinct, which = np.unique(chains.reshape(-1, chains.shape[2]), axis=0, return_inverse=True)
    densities = np.array([log_density(posterior, x) for x in progress(distinct, "Evaluating the draws")])
    return densities[which].reshape(chains.shape[:2])


def _checked_log_posteriors(posterior: Posterior, chains: np.ndarray, given: ArrayLike) -> np.ndarray:
    """A user's log posterior as (chain, draw). Another constant would shift the marginal density unnoticed."""
    try:
        densities = np.atleast_2d(np.asarray(given, float))
    except (TypeError, ValueError):
        densities = np.empty(0)
    if densities.shape != chains.shape[:2]:
        raise ArgumentError(f"log_posterior needs a number for each draw: (chain, draw) is {chains.shape[:2]}.")
    # The first and the last draw are the same in either order of flattening, so the second is checked too.
    last = chains.shape[1] - 1
    for draw, which in ((last, "the last draw"), (min(1, last), "the second draw")):
        for chain, (x, stated) in enumerate(zip(chains[:, draw], densities[:, draw], strict=True)):
            if not has_log_density(posterior, x, stated):
                raise ArgumentError(
                    f"log_posterior is {stated:.10g} at {which} of chain {chain}, but sum(posterior.parts(x)) is "
                    f"{log_density(posterior, x):.10g}. Check the order of the parameters and of the draws, or leave "
                    "log_posterior out."
                )
    return densities


def _measure_batch(problem: tuple[Posterior, Measure], batch: np.ndarray) -> Any:
    """The measure at each row of (draw, parameter), joined along ``draw``."""
    posterior, measure = problem
    results = [measure(posterior.likelihood.solve(named_values(posterior.names, x))) for x in batch]
    if not isinstance(results[0], xr.DataArray | xr.Dataset):
        raise ArgumentError(f"The measure must return a DataArray or a Dataset, not a {type(results[0]).__name__}.")
    return xr.concat([result.expand_dims("draw") for result in results], "draw", join="exact")


def _stated_coverage(forecasts: Any) -> float:
    """The coverage of the forecasts' own bands."""
    parts = [forecasts]
    if isinstance(forecasts, xr.Dataset):
        parts += forecasts.data_vars.values()
    for part in parts:
        if "coverage" in part.attrs:
            return part.attrs["coverage"]
    raise ArgumentError("The measure lost the forecast's attribute coverage; transform the bands instead.")


def _mixture_quantile(forecasts: Any, share: float, coverage: float) -> Any:
    """A quantile of the equal mixture of forecasts, by bisection.

    Each is normal on either side of its median, since a measure may have bent it or turned it upside down.
    """
    if isinstance(forecasts, xr.Dataset):
        return forecasts.map(_mixture_quantile, args=(share, coverage), keep_attrs=True)
    if forecasts.sizes.get("band") != len(BANDS):
        raise ArgumentError("A measure must keep a forecast's three bands in all of its results, or select one.")
    lower, median, upper = np.sort(forecasts.transpose("band", "draw", ...).values, axis=0)
    critical_value = special.ndtri(band_edges(coverage)[2])
    std_below = (median - lower) / critical_value
    std_above = (upper - median) / critical_value

    low = (median - BRACKET_IN_STDS * std_below).min(axis=0)
    high = (median + BRACKET_IN_STDS * std_above).max(axis=0)
    for _ in range(BISECTIONS):
        trial = (low + high) / 2
        # A variable that a condition holds has no spread.
        std = np.maximum(np.where(trial < median, std_below, std_above), 1e-100)
        is_too_low = special.ndtr((trial - median) / std).mean(axis=0) < share
        low = np.where(is_too_low, trial, low)
        high = np.where(is_too_low, high, trial)
    return forecasts.isel(band=0, draw=0, drop=True).copy(data=high)
