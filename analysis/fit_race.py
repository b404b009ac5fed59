"""Horse races that the data judge."""

import hashlib
import inspect
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.analysis.race import named_entrants, split_failures
from econblocks.analysis.stacking import stack
from econblocks.analysis.tables import Table
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksError, EconblocksWarning, EstimationError, listing
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import Names, select
from econblocks.core.support.files import FilePath, make_folder
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.workers import Workers
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.bayesian.metropolis import Metropolis
from econblocks.estimation.bayesian.posterior import Mode, Posterior
from econblocks.estimation.bayesian.smc import SMC
from econblocks.estimation.data.observables import observed
from econblocks.estimation.likelihood.linear import Likelihood
from econblocks.solvers.results.sample_moments import sample_moments


def compare_fit(
    economies: Mapping[str, Economy] | Iterable[Economy],
    data: Any,
    *,
    priors: Mapping[str, Prior] | None = None,
    sampler: Metropolis | SMC | None = None,
    observables: Names = None,
    seed: int = 0,
    executor: Any = None,
    checkpoint: FilePath | None = None,
    **options: Any,
) -> "FitRace":
    """Estimate several economies on the same series, and rank them by marginal data density.

    Each economy takes those of the `priors` that it has, or by default its own. Without a `sampler`, the results are
    modes and Laplace approximations. `checkpoint` is a folder for the sampler's files. `options` go to
    ``Likelihood``, as ``presample`` does. An entrant that fails is named in a warning and in ``failures``.
    """
    named = {name: e if isinstance(e, Economy) else e() for name, e in named_entrants(economies).items()}
    if not isinstance(sampler, Metropolis | SMC | None):
        raise ArgumentError(f"sampler must be estimation.Metropolis(...) or estimation.SMC(...), not {sampler!r}.")
    select("option", list(options), list(inspect.signature(Likelihood).parameters)[2:])
    series = observed(
        list(dict.fromkeys(v for economy in named.values() for v in economy.variables)), data, observables
    )
    for name, economy in named.items():
        if lacking := [str(each) for each in series.data_vars if each not in economy.variables]:
            raise EstimationError(
                f"{name!r} lacks {listing(lacking)}, and marginal densities compare only on the same series. "
                "Give it a process for each, or choose observables=."
            )
    likelihoods = {name: Likelihood(economy, series, **options) for name, economy in named.items()}
    if not isinstance(priors, Mapping | None):
        raise ArgumentError('Give priors by name: priors={"habit": Prior("beta", 0.5, 0.2)}.')
    if priors is not None:
        select("parameter", priors, [parameter for each in likelihoods.values() for parameter in each._ranges])
        for name in (name for name, each in likelihoods.items() if not priors.keys() & each._ranges.keys()):
            raise ArgumentError(f"{name!r} has none of the parameters in priors, so there is nothing to estimate.")
    posteriors = {
        name: Posterior(each, priors and {key: prior for key, prior in priors.items() if key in each._ranges})
        for name, each in likelihoods.items()
    }
    _warn_if_incomparable(posteriors)
    results: dict[str, Any] = dict(posteriors)
    if sampler is None:
        with Workers(executor, seed) as workers:
            modes = progress(workers.map(_mode, list(posteriors.values())), "Estimating", len(named))
            results = dict(zip(named, modes, strict=True))
    else:
        folder = None if checkpoint is None else make_folder(checkpoint)
        for name, posterior in posteriors.items():
            results[name] = _draws(sampler, posterior, seed, executor, folder and folder / _file_name(name))
    race = FitRace(*split_failures(results, EstimationError, "estimated"))
    if unranked := [name for name, each in race.estimates.items() if math.isnan(each.log_marginal_density)]:
        message = f"{listing(unranked)}: no marginal density, since a mode is at a bound or flat. Use sampler=SMC()."
        warnings.warn(message, EconblocksWarning, stacklevel=2)
    return race


def _warn_if_incomparable(posteriors: Mapping[str, Posterior]) -> None:
    """A density with no scale, be it of a parameter or of the first state, cancels only if every entrant has it."""
    improper = [
        {f"a flat prior on {name}" for name, prior in each.priors.items() if prior.family == "flat"}
        | ({"a diffuse start"} if each.likelihood._sample.initial_state == "diffuse" else set())
        for each in posteriors.values()
    ]
    if unshared := sorted(set.union(*improper) - set.intersection(*improper)):
        message = (
            f"Only some entrants have {listing(unshared)}, so the odds are arbitrary. "
            "Use proper priors, and observe stationary series or give all the same number as initial_state."
        )
        warnings.warn(message, EconblocksWarning, stacklevel=3)


def _file_name(name: str) -> str:
    return f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.npz"


def _mode(seed: int, posterior: Posterior) -> Mode | EconblocksError:
    try:
        with warnings.catch_warnings(action="ignore", category=EconblocksWarning):  # The race warns, by name.
            return posterior.find_mode(seed=seed)
    except EconblocksError as error:
        return error


def _draws(sampler: Any, posterior: Posterior, seed: int, executor: Any, file: Path | None) -> Any:
    try:
        return sampler.sample(posterior, seed=seed, executor=executor, checkpoint=file)
    except ArgumentError:
        raise
    except EconblocksError as error:
        return error


class FitRace:
    """The results of :func:`compare_fit`. `estimates` maps names to modes or draws, and `failures` to errors."""

    def __init__(self, estimates: Mapping[str, Mode | Draws], failures: Mapping[str, Exception]) -> None:
        self.estimates: Mapping[str, Any] = FrozenDict(estimates)
        self.failures: Mapping[str, Exception] = FrozenDict(failures)

    @property
    def log_marginal_density(self) -> xr.DataArray:
        densities = [estimate.log_marginal_density for estimate in self.estimates.values()]
        return xr.DataArray(densities, {"economy": list(self.estimates)}, name="log_marginal_density")

    @property
    def probability(self) -> xr.DataArray:
        """Each economy's posterior probability, from equal prior ones. Their ratios are the posterior odds."""
        densities = self.log_marginal_density
        return densities.copy(data=special.softmax(densities.values)).rename("probability")

    def summary(self) -> xr.DataArray:
        """Each estimate's summary, (economy, parameter, statistic)."""
        return stack({name: estimate.summary() for name, estimate in self.estimates.items()}, "economy")

    def moments(self, lags: int = 1) -> xr.Dataset:
        """The observables' moments in the ``"data"`` and in each economy, at its mode or posterior mean.

        The data's are over the periods with no missing value. The economies' leave out measurement error.
        """
        likelihood = next(iter(self.estimates.values())).posterior.likelihood
        data = sample_moments(likelihood.data.dropna("time"), lags=lags).drop_vars(["skewness", "kurtosis"])
        own = {name: each.solution.moments(likelihood.observables, lags=lags) for name, each in self.estimates.items()}
        return stack({"data" if "data" not in own else "the data": data, **own}, "economy")

    def table(self) -> Table:
        densities, summary, moments = self.log_marginal_density.to_series(), self.summary(), self.moments()
        center = "mode" if "mode" in summary["statistic"] else "mean"
        ranking = {
            "log marginal density": densities,
            "log odds against the best": densities - densities.max(),
            "posterior probability": self.probability.to_series(),
        }
        panels = {
            "Fit": densities.to_frame().assign(**ranking)[list(ranking)].T,
            f"Posterior {center}": summary.sel(statistic=center).to_pandas().T,
            "Posterior standard deviation": summary.sel(statistic="std").to_pandas().T,
            "Standard deviation of the observables": moments["std"].to_pandas().T,
            "Their autocorrelation": moments["autocorrelation"].sel(lag=1).to_pandas().T,
        }
        columns = np.roll(moments["economy"].values, -1)
        return Table({title: frame.reindex(columns=columns) for title, frame in panels.items()})

    def __repr__(self) -> str:
        failed = f"; failed: {', '.join(self.failures)}" if self.failures else ""
        return f"<Race on data of {', '.join(self.estimates)}{failed}>"
