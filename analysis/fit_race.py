"""Horse races that the data judge.

From equal prior probabilities, that of economy i given the data is ``p(data | i) / sum over j of p(data | j)``.
"""

import hashlib
import inspect
import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from econblocks.analysis.held_quantities import Free, Hold, read_quantities
from econblocks.analysis.holding import hold_equal
from econblocks.analysis.race import named_entrants, split_failures
from econblocks.analysis.report.held_table import Held, freed_panel, held_table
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
from econblocks.estimation.likelihood.linear import Likelihood, parameter_ranges, starts_diffuse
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
    hold: Hold = None,
    free: Free = None,
    **options: Any,
) -> "FitRace":
    """Estimate several economies on the same series, and rank them by marginal data density.

    Each economy takes those of the `priors` that it has, or by default its own. Without a `sampler`, the results are
    modes and Laplace approximations. `checkpoint` is a folder for the sampler's files. `options` go to
    ``Likelihood``, as ``presample`` does. An entrant that fails is named in a warning and in ``failures``.

    `hold` and `free` are as in :func:`compare`. The targets then hold at every draw, and no parameter that has a prior
    is freed for them.

    Examples
    --------
    >>> from econblocks import analysis, economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> entrants = {"persistent": economy, "fleeting": economy.with_parameters(tfp_persistence=0.2)}
    >>> race = analysis.compare_fit(entrants, data, priors={"tfp_std": estimation.Prior("gamma", 0.01, 0.005)})
    >>> race.probability.idxmax().item()
    'persistent'
    """
    entrants = {}
    for name, entrant in named_entrants(economies).items():
        entrants[name] = entrant if isinstance(entrant, Economy) else entrant()
    if not isinstance(sampler, Metropolis | SMC | None):
        raise ArgumentError(f"sampler must be estimation.Metropolis(...) or estimation.SMC(...), not {sampler!r}.")
    _economy, _data, *known_options = inspect.signature(Likelihood).parameters
    select("option", list(options), known_options)

    all_variables = dict.fromkeys(variable for economy in entrants.values() for variable in economy.variables)
    series = observed(list(all_variables), data, observables)
    _require_all_series(entrants, series)
    unheld: dict[str, Exception] = {}
    held: Mapping[str, Mapping[str, Held]] = {}
    if quantities := read_quantities(hold, free, entrants):
        estimated = {name: set(economy.priors) for name, economy in entrants.items()}
        if isinstance(priors, Mapping):
            estimated = {name: set(priors) for name in entrants}
        calibrated, held = hold_equal(entrants, quantities, estimated)
        entrants, unheld = split_failures(calibrated, EstimationError, "held at the targets")
    likelihoods = {name: Likelihood(economy, series, **options) for name, economy in entrants.items()}
    posteriors = _posteriors(likelihoods, priors)
    _warn_if_incomparable(posteriors)

    if sampler is None:
        if checkpoint is not None:
            message = "checkpoint= is for a sampler's files, so with no sampler= nothing is saved."
            warnings.warn(message, EconblocksWarning, stacklevel=2)
        results: dict[str, Any] = _modes(posteriors, seed, executor)
    else:
        folder = None if checkpoint is None else make_folder(checkpoint)
        results = {}
        for name, posterior in posteriors.items():
            file = None if folder is None else folder / _file_name(name)
            results[name] = _draws(sampler, posterior, seed, executor, file)

    estimates, failures = split_failures(results, EstimationError, "estimated")
    race = FitRace(estimates, unheld | failures, _at_estimates(held, estimates))
    unranked = [name for name, estimate in race.estimates.items() if math.isnan(estimate.log_marginal_density)]
    if unranked:
        message = f"{listing(unranked)}: no marginal density, since a mode is at a bound or flat. Use sampler=SMC()."
        warnings.warn(message, EconblocksWarning, stacklevel=2)
    return race


def _at_estimates(held: Mapping[str, Mapping[str, Held]], estimates: Mapping[str, Any]) -> dict[str, dict[str, Held]]:
    """The freed parameters move with the estimated ones."""
    moved = {}
    for name, estimate in estimates.items() if held else ():
        values = estimate.solution.parameters
        moved[name] = {
            label: each._replace(after=values[each.parameter]) if each.parameter else each
            for label, each in held[name].items()
        }
    return moved


def _require_all_series(entrants: Mapping[str, Economy], series: xr.Dataset) -> None:
    for name, economy in entrants.items():
        lacking = [str(variable) for variable in series.data_vars if variable not in economy.variables]
        if lacking:
            raise EstimationError(
                f"{name!r} lacks {listing(lacking)}, and marginal densities compare only on the same series. "
                "Give it a process for each, or choose observables=."
            )


def _posteriors(likelihoods: Mapping[str, Likelihood], priors: Mapping[str, Prior] | None) -> dict[str, Posterior]:
    """Give each entrant the priors of the parameters that it has. Every prior must go to some entrant."""
    if priors is None:
        return {name: Posterior(likelihood) for name, likelihood in likelihoods.items()}
    if not isinstance(priors, Mapping):
        raise ArgumentError('Give priors by name: priors={"habit": Prior("beta", 0.5, 0.2)}.')
    parameters = {name: parameter_ranges(likelihood) for name, likelihood in likelihoods.items()}
    select("parameter", priors, [parameter for own in parameters.values() for parameter in own])
    posteriors = {}
    for name, likelihood in likelihoods.items():
        own_priors = {parameter: prior for parameter, prior in priors.items() if parameter in parameters[name]}
        if not own_priors:
            raise ArgumentError(f"{name!r} has none of the parameters in priors, so there is nothing to estimate.")
        posteriors[name] = Posterior(likelihood, own_priors)
    return posteriors


def _warn_if_incomparable(posteriors: Mapping[str, Posterior]) -> None:
    """A density with no scale, be it of a parameter or of the first state, cancels only if every entrant has it."""
    improper = [_improper_parts(posterior) for posterior in posteriors.values()]
    unshared = sorted(set.union(*improper) - set.intersection(*improper))
    if unshared:
        message = (
            f"Only some entrants have {listing(unshared)}, so the odds are arbitrary. "
            "Use proper priors, and observe stationary series or give all the same number as initial_state."
        )
        warnings.warn(message, EconblocksWarning, stacklevel=3)


def _improper_parts(posterior: Posterior) -> set[str]:
    parts = {f"a flat prior on {name}" for name, prior in posterior.priors.items() if prior.family == "flat"}
    if starts_diffuse(posterior.likelihood):
        parts.add("a diffuse start")
    return parts


def _file_name(name: str) -> str:
    return f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.npz"


def _modes(posteriors: Mapping[str, Posterior], seed: int, executor: Any) -> dict[str, Mode | EconblocksError]:
    with Workers(executor, seed) as workers:
        modes = progress(workers.map(_mode, list(posteriors.values())), "Estimating", len(posteriors))
        return dict(zip(posteriors, modes, strict=True))


def _mode(seed: int, posterior: Posterior) -> Mode | EconblocksError:
    try:
        with warnings.catch_warnings(action="ignore", category=EconblocksWarning):  # The race warns, by name.
            return posterior.find_mode(seed=seed)
    except EconblocksError as error:
        return error


def _draws(
    sampler: Metropolis | SMC, posterior: Posterior, seed: int, executor: Any, file: Path | None
) -> Draws | EconblocksError:
    """A wrong argument is the caller's fault and ends the race; any other error is one entrant's."""
    try:
        return sampler.sample(posterior, seed=seed, executor=executor, checkpoint=file)
    except ArgumentError:
        raise
    except EconblocksError as error:
        return error


class FitRace:
    """The results of :func:`compare_fit`. `estimates` maps names to modes or draws, and `failures` to errors.

    `held` is as in a ``Race``, with the freed parameters at each economy's mode or posterior mean.
    """

    def __init__(
        self,
        estimates: Mapping[str, Mode | Draws],
        failures: Mapping[str, Exception],
        held: Mapping[str, Mapping[str, Held]] | None = None,
    ) -> None:
        self.estimates: Mapping[str, Any] = FrozenDict(estimates)
        self.failures: Mapping[str, Exception] = FrozenDict(failures)
        self.held = held_table(held, estimates)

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
        data_label = "the data" if "data" in own else "data"
        return stack({data_label: data, **own}, "economy")

    def table(self) -> Table:
        """The ranking, the estimates, and the observables' moments beside the data's."""
        densities = self.log_marginal_density.to_series()
        summary = self.summary()
        moments = self.moments()
        center = "mode" if "mode" in summary["statistic"] else "mean"
        ranking = {
            "log marginal density": densities,
            "log odds against the best": densities - densities.max(),
            "posterior probability": self.probability.to_series(),
        }
        panels = {
            "Fit": pd.DataFrame(ranking).T,
            f"Posterior {center}": summary.sel(statistic=center).to_pandas().T,
            "Posterior standard deviation": summary.sel(statistic="std").to_pandas().T,
            "Standard deviation of the observables": moments["std"].to_pandas().T,
            "Their autocorrelation": moments["autocorrelation"].sel(lag=1).to_pandas().T,
            **freed_panel(self.held),
        }
        data_last = np.roll(moments["economy"].values, -1)
        return Table({title: frame.reindex(columns=data_last) for title, frame in panels.items()})

    def __repr__(self) -> str:
        failed = f"; failed: {', '.join(self.failures)}" if self.failures else ""
        return f"<Race on data of {', '.join(self.estimates)}{failed}>"
