"""The commands ``estimation``, ``calib_smoother`` and ``shock_decomposition``."""

import io
import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.plots.estimates import plot_bands, plot_historical_decomposition, plot_history, plot_posterior
from econblocks.core.economy import Economy
from econblocks.core.errors import FileError
from econblocks.core.support.arguments import select
from econblocks.core.support.files import read_bytes
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.script import Command
from econblocks.estimation.bayesian.metropolis import Metropolis
from econblocks.estimation.bayesian.posterior import Mode, Posterior
from econblocks.estimation.data.observables import observed
from econblocks.estimation.data.reader import read_data
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import Likelihood

MOST_PANELS = 16
MAX_MODE_FILE = 64 * 2**20

_DATA = """datafile xls_sheet first_obs nobs prefilter logdata loglinear diffuse_filter lik_init kalman_algo kalman_tol
filtered_vars filter_step_ahead smoothed_state_uncertainty filter_covariance filter_decomposition"""
_ESTIMATION = f"""{_DATA} order presample mode_compute mode_file mh_replic mh_nblocks mh_drop smoother forecast conf_sig
bayesian_irf irf irf_shocks moments_varendo consider_all_endogenous consider_only_observed selected_variables_only
optim mode_check mode_check_neighbourhood_size mode_check_symmetric_plots mode_check_number_of_points plot_priors
nodiagnostic silent_optimizer mh_jscale mh_init_scale mh_tune_jscale mcmc_jumping_covariance analytic_derivation
fast_kalman_filter riccati_tol cova_compute prior_trunc dirname sub_draws mh_conf_sig posterior_nograph mh_recover
geweke_interval taper_steps no_posterior_kernel_density use_univariate_filters_if_singularity_is_detected"""
_NOT_COMPUTED = """filtered_vars filter_step_ahead smoothed_state_uncertainty filter_covariance filter_decomposition
mode_check geweke_interval"""
_ENDINGS = ("", ".m", ".mat", ".xls", ".xlsx", ".csv")


def estimation(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, _ESTIMATION)
    if str(command.options.get("order", 1)) != "1":
        raise command.place.error("The likelihood is that of the first order; for higher ones use match_moments().")
    likelihood, estimated = _likelihood(session, outcome), session.script.estimated
    if not likelihood.economy.priors:
        return _smoother(session, likelihood.solve(), outcome)
    priors, own = dict(likelihood.economy.priors), Posterior(likelihood)._own_values()
    for name, prior in priors.items():
        if prior.start is None and not estimated.use_calibration:
            priors[name] = replace(prior, start=prior.center if math.isfinite(prior.center) else own[name])
    posterior = Posterior(likelihood, priors)
    start, hessian = _stored_mode(session, list(priors)) if "mode_file" in session.options else (None, None)
    if str(session.options.get("mode_compute")) == "0":
        mode = posterior._mode_at(_stated_point(session, posterior, start), hessian=hessian)
    else:
        mode = posterior.find_mode(start, seed=session.seed)
    outcome.results |= {"mode": mode.summary(), "mode_covariance": mode.covariance}
    outcome.results["mode"].attrs |= {
        "log_posterior": mode.log_posterior,
        "log_marginal_density": mode.log_marginal_density,
    }
    add_table(outcome, "RESULTS FROM POSTERIOR MAXIMIZATION", mode.summary())
    outcome.notes.append(f"Log posterior at the mode: {mode.log_posterior:.6f}.")
    if all(prior.family != "flat" for prior in priors.values()):
        outcome.notes.append(f"Log data density [Laplace approximation]: {mode.log_marginal_density:.6f}.")
    session.memory["parameter_sets"] = dict.fromkeys(("posterior_mode", "mle_mode"), mode.parameters)
    sampled = session.whole("mh_replic", 20_000) and all(prior.family != "flat" for prior in priors.values())
    values = _sample(session, mode, outcome) if sampled else mode.parameters
    session.script.adopt(values)
    return _smoother(session, likelihood.solve(values), outcome)


def calib_smoother(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, _DATA)
    return _smoother(session, _likelihood(session, outcome).solve(), outcome)


def shock_decomposition(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, f"{_DATA} parameter_set colormap")
    chosen = str(command.options.get("parameter_set", ""))
    known = {"": None, "calibration": None, **session.memory.get("parameter_sets", {})}
    likelihood = _likelihood(session, outcome)
    known |= {"prior_mean": {name: prior.center for name, prior in likelihood.economy.priors.items()}}
    if chosen not in known:
        raise command.place.error(f"parameter_set={chosen} is not supported, or no estimation above gave it.")
    parts = likelihood.solve(known[chosen]).historical_decomposition()
    outcome.results["historical_decomposition"] = parts
    for name in select("variable", command.variables or likelihood.observables, likelihood.economy.variables):
        session.figures[name] = partial(plot_historical_decomposition, parts.sel(variable=[name]))
    outcome.notes.append(f"Decomposed {parts.sizes['variable']} variables over {parts.sizes['time']} periods.")
    return outcome


def _likelihood(session: Session, outcome: Outcome) -> Likelihood:
    script, place = session.script, session.command.place
    if script.unsupported_in_estimation is not None:
        raise script.unsupported_in_estimation.whole.error("This statement is not supported in estimation.")
    economy = script.economy()
    if script.estimated.correlated_errors or script.shocks.has_correlated_errors():
        raise place.error("Correlated measurement errors are not supported; add them to the model as shocks.")
    if not economy.observables or "datafile" not in session.options:
        raise place.error(f"{session.command.name} needs a varobs statement and the option datafile.")
    if skipped := sorted(session.command.options.keys() & set(_NOT_COMPUTED.split())):
        outcome.notes.append(f"Not computed: {', '.join(skipped)}.")
    kind = 3 if session.flag("diffuse_filter") else session.whole("lik_init", 1)
    if kind not in (1, 2, 3):
        raise place.error("lik_init may be 1, 2 or 3.")
    errors = script.measurement_error()
    return Likelihood(
        economy,
        _data(session, economy),
        demean=session.flag("prefilter"),
        logs=economy.variables if session.flag("loglinear") else (),
        presample=session.whole("presample", 0),
        measurement_error={name: errors[name] for name in economy.observables if name in errors},
        initial_state=("stationary", 10.0, "diffuse")[kind - 1],
    )


def _file(session: Session, option: str, endings: tuple[str, ...]) -> Path:
    given = session.script.path.parent / str(session.options[option]).strip("'\" ")
    found = [path for ending in endings if (path := given.with_name(given.name + ending)).is_file()]
    if not found:
        raise session.command.place.error(f"There is no {option} {given.name}, with any of {', '.join(endings[1:])}.")
    return found[0]


def _data(session: Session, economy: Economy) -> xr.Dataset:
    sheet = str(session.options["xls_sheet"]).strip("'\" ") if "xls_sheet" in session.options else None
    data = observed(
        economy.variables, read_data(_file(session, "datafile", _ENDINGS), sheet=sheet), economy.observables
    )
    first = session.whole("first_obs", 1) - 1
    end = first + session.whole("nobs", max(data.sizes["time"] - first, 0))
    if not 0 <= first < end <= data.sizes["time"]:
        raise session.command.place.error(f"first_obs and nobs reach outside the {data.sizes['time']} periods of data.")
    data = data.isel(time=slice(first, end))
    if session.flag("loglinear") and not session.flag("logdata"):
        if any((series <= 0).any() for series in data.values()):
            raise session.command.place.error(
                "loglinear takes logs of the data, but some are not positive. See logdata."
            )
        data = data.map(np.log)
    return data


def _stated_point(session: Session, posterior: Posterior, stored: dict[str, float] | None) -> np.ndarray:
    """With no search, the results are at the file's own values; a search's start would be moved off a bound."""
    own = posterior._own_values()
    values = stored or {name: own[name] if p.start is None else p.start for name, p in posterior.priors.items()}
    point = np.array([values[name] for name in posterior.priors])
    for name, value, (low, high) in zip(posterior.priors, point, posterior._limits.T, strict=True):
        if not (low <= value <= high and math.isfinite(posterior.priors[name].log_density(value))):
            raise session.command.place.error(
                f"{name} starts at {value:g}, where its prior on ({low:g}, {high:g}) has no finite density."
            )
    if posterior(values) == -math.inf:
        posterior.likelihood.solve(values).smoothed()  # Raises the error that explains it.
    return point


def _stored_mode(session: Session, names: list[str]) -> tuple[dict[str, float], np.ndarray | None]:
    """The values, and the Hessian if there is one for just these names.

    Old files have no names; their order is shocks, measurement errors, correlations, and then parameters.
    """
    from scipy.io import loadmat

    path, shocks = _file(session, "mode_file", ("", ".mat")), session.script.outline.of_kind("shock")
    try:
        stored = loadmat(io.BytesIO(read_bytes(path, MAX_MODE_FILE)), simplify_cells=True)
        values = np.asarray(stored["xparam1"], float).ravel().tolist()
        hessian = np.atleast_2d(np.asarray(stored.get("hh", []), float))
    except FileError:
        raise
    except Exception as error:  # scipy has no one error for a damaged file.
        raise session.command.place.error(f"{path.name} is not a mode file with a vector xparam1.") from error

    def group(name: str) -> int:
        if session.script.outline.kind(name) == "parameter" or not name.startswith(("stderr_", "corr_")):
            return 3
        return 2 if name.startswith("corr_") else int(name.removeprefix("stderr_") not in shocks)

    def arranged(labels: list[str]) -> tuple[dict[str, float], np.ndarray | None]:
        order = [labels.index(name) for name in names]
        is_whole = hessian.shape == (len(names),) * 2 == (len(labels),) * 2 and np.isfinite(hessian).all()
        return {labels[index]: values[index] for index in order}, hessian[np.ix_(order, order)] if is_whole else None

    if "parameter_names" in stored:
        labels = [
            str(label).strip().removeprefix("SE_").removeprefix("EOBS_")
            for label in np.ravel(stored["parameter_names"])
        ]
        labels = [label if label in names else f"stderr_{label}" for label in labels]
        if len(labels) == len(values) and set(labels) >= set(names):
            return arranged(labels)
    if len(values) != len(names):
        raise session.command.place.error(
            f"{path.name} has {len(values)} values for {len(names)} estimated parameters."
        )
    return arranged(sorted(names, key=group))


def _sample(session: Session, mode: Mode, outcome: Outcome) -> Any:
    total, likelihood = session.whole("mh_replic", 20_000), mode.posterior.likelihood
    dropped = int(session.number("mh_drop", 0.5) * total)
    sampler = Metropolis(total - dropped, chains=session.whole("mh_nblocks", 2), burn_in=dropped)
    draws = sampler.sample(
        mode, seed=session.seed, checkpoint=session.checkpoint(mode.posterior._identity() + repr(sampler))
    )
    summary = draws.summary(session.number("mh_conf_sig", 0.9)).assign_attrs(
        log_marginal_density=draws.log_marginal_density
    )
    outcome.results |= {"draws": draws.parameters, "posterior": summary}
    add_table(outcome, "ESTIMATION RESULTS", summary)
    outcome.notes.append(
        f"Log data density [modified harmonic mean]: {draws.log_marginal_density:.6f}. "
        f"Acceptance rate: {draws.acceptance_rate:.1%}."
    )
    session.figures["posterior"] = partial(plot_posterior, draws)
    variables = _listed(session, likelihood.economy)
    if session.flag("bayesian_irf"):
        shocks = str(session.options.get("irf_shocks", "")).replace(",", " ").split() or None
        outcome.results["irf"] = bands = draws.bands(
            lambda s: s.irf(session.whole("irf", 40), shocks=shocks, variables=variables)
        )
        for shock in bands["shock"].values:
            session.figures[f"irf_{shock}"] = partial(plot_bands, bands.sel(shock=shock)[:, :MOST_PANELS])
    if session.flag("moments_varendo"):
        outcome.results["moments"] = draws.bands(lambda s: s.moments(variables))
        outcome.results["variance_decomposition"] = draws.bands(lambda s: s.variance_decomposition(variables))
    median = summary.sel(statistic="median").to_series().to_dict()
    session.memory["parameter_sets"] |= {"posterior_mean": draws.mean, "posterior_median": median}
    return draws.mean


def _listed(session: Session, economy: Economy) -> list[str]:
    default = None if session.flag("consider_all_endogenous") else economy.observables
    return select("variable", session.command.variables or default, economy.variables)


def _smoother(session: Session, solution: FittedSolution, outcome: Outcome) -> Outcome:
    variables = _listed(session, solution.economy)
    outcome.results |= {"smoothed": solution.smoothed(), "smoothed_shocks": solution.smoothed_shocks()}
    session.figures["smoothed"] = partial(plot_history, solution.smoothed(variables[:MOST_PANELS]))
    session.figures["smoothed_shocks"] = partial(plot_history, solution.smoothed_shocks())
    if horizon := session.whole("forecast", 0):
        forecast = solution.forecast(horizon, variables=variables, coverage=session.number("conf_sig", 0.9))
        outcome.results["forecast"] = forecast
        session.figures["forecast"] = partial(
            plot_bands, forecast[:, :, :MOST_PANELS], history=solution.smoothed()[-20:]
        )
    outcome.notes.append(f"Smoothed {len(solution.economy.variables)} variables over {len(solution._time)} periods.")
    return outcome


COMMANDS = {"estimation": estimation, "calib_smoother": calib_smoother, "shock_decomposition": shock_decomposition}
