"""The commands ``estimation``, ``calib_smoother`` and ``shock_decomposition``."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from econblocks.analysis.plots.estimates import plot_bands, plot_historical_decomposition, plot_history, plot_posterior
from econblocks.core.economy import Economy
from econblocks.core.errors import FileError, listing
from econblocks.core.priors import Prior
from econblocks.core.support.arguments import select
from econblocks.core.support.files import read_bytes
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.script import Command
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.bayesian.metropolis import Metropolis
from econblocks.estimation.bayesian.posterior import Mode, Posterior, mode_at, posterior_identity
from econblocks.estimation.data.observables import observed
from econblocks.estimation.data.reader import read_data
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import Likelihood, own_values

MOST_PANELS = 16
PERIODS_BEFORE_FORECAST = 20
MAX_MODE_FILE = 64 * 2**20
# Dynare's defaults.
MH_REPLIC = 20_000
INITIAL_STATES: dict[int, str | float] = {1: "stationary", 2: 10.0, 3: "diffuse"}

# The options that each command accepts.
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


class _StoredMode(NamedTuple):
    """What a mode_file holds. `hessian` is that of minus the log posterior, in the order of `values`."""

    values: dict[str, float]
    hessian: np.ndarray | None


def estimation(session: Session, command: Command) -> Outcome:
    """Find the mode, sample if the priors are proper, and smooth at the estimates."""
    outcome = session.begin(command, _ESTIMATION)
    if str(command.options.get("order", 1)) != "1":
        raise command.place.error("The likelihood is that of the first order; for higher ones use match_moments().")
    likelihood = _likelihood(session, outcome)
    if not likelihood.economy.priors:
        return _smoother(session, likelihood.solve(), outcome)

    posterior = Posterior(likelihood, _priors_with_starts(session, likelihood))
    is_bayesian = all(prior.family != "flat" for prior in posterior.priors.values())
    mode = _mode(session, posterior, outcome)
    _report_mode(mode, is_bayesian, outcome)
    session.memory["parameter_sets"] = {"posterior_mode": mode.parameters, "mle_mode": mode.parameters}

    estimates = mode.parameters
    if session.whole("mh_replic", MH_REPLIC) and is_bayesian:
        estimates = _sample(session, mode, outcome)
    session.script.adopt(estimates)
    return _smoother(session, likelihood.solve(estimates), outcome)


def calib_smoother(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, _DATA)
    return _smoother(session, _likelihood(session, outcome).solve(), outcome)


def shock_decomposition(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, f"{_DATA} parameter_set colormap")
    likelihood = _likelihood(session, outcome)
    parameter_sets = {
        "": None,
        "calibration": None,
        **session.memory.get("parameter_sets", {}),
        "prior_mean": {name: prior.center for name, prior in likelihood.economy.priors.items()},
    }
    chosen = str(command.options.get("parameter_set", ""))
    if chosen not in parameter_sets:
        raise command.place.error(f"parameter_set={chosen} is not supported, or no estimation above gave it.")
    parts = likelihood.solve(parameter_sets[chosen]).historical_decomposition()
    outcome.results["historical_decomposition"] = parts
    for name in select("variable", command.variables or likelihood.observables, likelihood.economy.variables):
        session.figures[name] = partial(plot_historical_decomposition, parts.sel(variable=[name]))
    outcome.notes.append(f"Decomposed {parts.sizes['variable']} variables over {parts.sizes['time']} periods.")
    return outcome


def _likelihood(session: Session, outcome: Outcome) -> Likelihood:
    script = session.script
    place = session.command.place
    if script.estimated.unsupported is not None:
        raise script.estimated.unsupported.whole.error("This statement is not supported in estimation.")
    economy = script.economy()
    if script.estimated.correlated_errors or script.shocks.has_correlated_errors():
        raise place.error("Correlated measurement errors are not supported; add them to the model as shocks.")
    if not economy.observables or "datafile" not in session.options:
        raise place.error(f"{session.command.name} needs a varobs statement and the option datafile.")
    skipped = sorted(session.command.options.keys() & set(_NOT_COMPUTED.split()))
    if skipped:
        outcome.notes.append(f"Not computed: {', '.join(skipped)}.")
    lik_init = 3 if session.flag("diffuse_filter") else session.whole("lik_init", 1)
    if lik_init not in INITIAL_STATES:
        raise place.error("lik_init may be 1, 2 or 3.")

    errors = script.measurement_error()
    unobserved = [name for name in errors if name not in economy.observables]
    if unobserved:
        outcome.notes.append(f"Not used: the measurement errors of {listing(unobserved)}, which varobs does not list.")
    return Likelihood(
        economy,
        _data(session, economy),
        demean=session.flag("prefilter"),
        logs=economy.variables if session.flag("loglinear") else (),
        presample=session.whole("presample", 0),
        measurement_error={name: errors[name] for name in economy.observables if name in errors},
        initial_state=INITIAL_STATES[lik_init],
    )


def _text(session: Session, option: str) -> str:
    return str(session.options[option]).strip("'\" ")


def _file(session: Session, option: str, endings: tuple[str, ...]) -> Path:
    """The file that an option names, beside the .mod file, with the first of the endings that exists."""
    given = session.script.path.parent / _text(session, option)
    for ending in endings:
        path = given.with_name(given.name + ending)
        if path.is_file():
            return path
    raise session.command.place.error(f"There is no {option} {given.name}, with any of {', '.join(endings[1:])}.")


def _data(session: Session, economy: Economy) -> xr.Dataset:
    """The observables over the chosen periods, in logs if the model is expanded in logs."""
    place = session.command.place
    sheet = _text(session, "xls_sheet") if "xls_sheet" in session.options else None
    all_series = read_data(_file(session, "datafile", _ENDINGS), sheet=sheet)
    data = observed(economy.variables, all_series, economy.observables)

    periods = data.sizes["time"]
    first = session.whole("first_obs", 1) - 1
    end = first + session.whole("nobs", max(periods - first, 0))
    if not 0 <= first < end <= periods:
        raise place.error(f"first_obs and nobs reach outside the {periods} periods of data.")
    data = data.isel(time=slice(first, end))

    if session.flag("loglinear") and not session.flag("logdata"):
        if any((series <= 0).any() for series in data.values()):
            raise place.error("loglinear takes logs of the data, but some are not positive. See logdata.")
        data = data.map(np.log)
    return data


def _priors_with_starts(session: Session, likelihood: Likelihood) -> dict[str, Prior]:
    """Dynare starts at the prior mean, unless the file gives a start or says use_calibration."""
    priors = dict(likelihood.economy.priors)
    if session.script.estimated.use_calibration:
        return priors
    calibration = own_values(likelihood)
    for name, prior in priors.items():
        if prior.start is None:
            start = prior.center if math.isfinite(prior.center) else calibration.get(name)
            priors[name] = replace(prior, start=start)
    return priors


def _mode(session: Session, posterior: Posterior, outcome: Outcome) -> Mode:
    start = None
    hessian = None
    if "mode_file" in session.options:
        start, hessian = _stored_mode(session, list(posterior.names), outcome)
    if str(session.options.get("mode_compute")) == "0":
        return mode_at(posterior, _stated_values(session, posterior, start), hessian=hessian)
    return posterior.find_mode(start, seed=session.seed)


def _report_mode(mode: Mode, is_bayesian: bool, outcome: Outcome) -> None:
    summary = mode.summary()
    outcome.results["mode"] = summary.assign_attrs(
        log_posterior=mode.log_posterior, log_marginal_density=mode.log_marginal_density
    )
    outcome.results["mode_covariance"] = mode.covariance
    add_table(outcome, "RESULTS FROM POSTERIOR MAXIMIZATION", summary)
    outcome.notes.append(f"Log posterior at the mode: {mode.log_posterior:.6f}.")
    if is_bayesian:
        outcome.notes.append(f"Log data density [Laplace approximation]: {mode.log_marginal_density:.6f}.")


def _stated_values(session: Session, posterior: Posterior, stored: dict[str, float] | None) -> np.ndarray:
    """With no search, the results are at the file's own values; a search's start would be moved off a bound."""
    priors = posterior.priors
    values = stored
    if not values:
        calibration = own_values(posterior.likelihood)
        values = {name: calibration[name] if prior.start is None else prior.start for name, prior in priors.items()}
    x = np.array([values[name] for name in posterior.names])
    for name, value, (lower, upper) in zip(posterior.names, x, posterior.limits.T, strict=True):
        if not (lower <= value <= upper and math.isfinite(priors[name].log_density(value))):
            raise session.command.place.error(
                f"{name} starts at {value:g}, where its prior on ({lower:g}, {upper:g}) has no finite density."
            )
    if posterior(values) == -math.inf:
        posterior.likelihood.solve(values).smoothed()  # Raises the error that explains it.
    return x


def _stored_mode(session: Session, names: list[str], outcome: Outcome) -> _StoredMode:
    """The mode_file's values for these names: by its own names, or by position in old files that have none."""
    from scipy.io import loadmat

    place = session.command.place
    path = _file(session, "mode_file", ("", ".mat"))
    try:
        stored = loadmat(io.BytesIO(read_bytes(path, MAX_MODE_FILE)), simplify_cells=True)
        values = np.asarray(stored["xparam1"], float).ravel().tolist()
        hessian = np.atleast_2d(np.asarray(stored.get("hh", []), float))
    except FileError:
        raise
    except Exception as error:  # scipy has no one error for a damaged file.
        raise place.error(f"{path.name} is not a mode file with a vector xparam1.") from error

    labels = [_our_name(str(label), names) for label in np.ravel(stored.get("parameter_names", []))]
    unnamed = [name for name in names if name not in labels]
    if len(labels) == len(values) and not unnamed:
        return _arranged(names, labels, values, hessian)
    if len(values) != len(names):
        raise place.error(f"{path.name} has {len(values)} values for {len(names)} estimated parameters.")
    if labels and unnamed:
        outcome.notes.append(f"{path.name} does not name {listing(unnamed)}, so its values are taken by position.")
    in_dynare_order = sorted(names, key=partial(_dynare_rank, session))
    return _arranged(names, in_dynare_order, values, hessian)


def _our_name(label: str, names: list[str]) -> str:
    """Dynare labels a standard deviation by its shock or observable, in some versions after SE_ or EOBS_."""
    bare = label.strip().removeprefix("SE_").removeprefix("EOBS_")
    return bare if bare in names else f"stderr_{bare}"


def _dynare_rank(session: Session, name: str) -> int:
    """Dynare orders shocks, measurement errors, correlations, and then parameters."""
    outline = session.script.outline
    if outline.kind(name) == "parameter" or not name.startswith(("stderr_", "corr_")):
        return 3
    if name.startswith("corr_"):
        return 2
    is_shock = name.removeprefix("stderr_") in outline.of_kind("shock")
    return 0 if is_shock else 1


def _arranged(names: list[str], labels: list[str], values: list[float], hessian: np.ndarray) -> _StoredMode:
    """From the order of `labels` to that of `names`. The Hessian is kept only if it is for just these names."""
    order = [labels.index(name) for name in names]
    by_name = {labels[index]: values[index] for index in order}
    size = len(names)
    if len(labels) == size and hessian.shape == (size, size) and np.isfinite(hessian).all():
        return _StoredMode(by_name, hessian[np.ix_(order, order)])
    return _StoredMode(by_name, None)


def _sample(session: Session, mode: Mode, outcome: Outcome) -> Mapping[str, float]:
    """Run and report the chains, and return the posterior mean."""
    total = session.whole("mh_replic", MH_REPLIC)
    dropped = int(session.number("mh_drop", 0.5) * total)
    sampler = Metropolis(total - dropped, chains=session.whole("mh_nblocks", 2), burn_in=dropped)
    checkpoint = session.checkpoint(posterior_identity(mode.posterior) + repr(sampler))
    draws = sampler.sample(mode, seed=session.seed, checkpoint=checkpoint)

    summary = draws.summary(session.number("mh_conf_sig", 0.9))
    summary = summary.assign_attrs(log_marginal_density=draws.log_marginal_density)
    outcome.results |= {"draws": draws.parameters, "posterior": summary}
    add_table(outcome, "ESTIMATION RESULTS", summary)
    outcome.notes.append(
        f"Log data density [modified harmonic mean]: {draws.log_marginal_density:.6f}. "
        f"Acceptance rate: {draws.acceptance_rate:.1%}."
    )
    session.figures["posterior"] = partial(plot_posterior, draws)
    _report_bands(session, draws, outcome)

    median = summary.sel(statistic="median").to_series().to_dict()
    session.memory["parameter_sets"] |= {"posterior_mean": draws.mean, "posterior_median": median}
    return draws.mean


def _report_bands(session: Session, draws: Draws, outcome: Outcome) -> None:
    """The posterior bands that bayesian_irf and moments_varendo ask for."""
    variables = _listed(session, draws.posterior.likelihood.economy)
    if session.flag("bayesian_irf"):
        shocks = str(session.options.get("irf_shocks", "")).replace(",", " ").split() or None
        horizon = session.whole("irf", 40)
        bands = draws.bands(lambda solution: solution.irf(horizon, shocks=shocks, variables=variables))
        outcome.results["irf"] = bands
        for shock in bands["shock"].values:
            session.figures[f"irf_{shock}"] = partial(plot_bands, bands.sel(shock=shock)[:, :MOST_PANELS])
    if session.flag("moments_varendo"):
        outcome.results["moments"] = draws.bands(lambda solution: solution.moments(variables))
        shares = draws.bands(lambda solution: solution.variance_decomposition(variables))
        outcome.results["variance_decomposition"] = shares


def _listed(session: Session, economy: Economy) -> list[str]:
    """The variables after the command, or else the observables."""
    default = None if session.flag("consider_all_endogenous") else economy.observables
    return select("variable", session.command.variables or default, economy.variables)


def _smoother(session: Session, solution: FittedSolution, outcome: Outcome) -> Outcome:
    variables = _listed(session, solution.economy)
    smoothed = solution.smoothed()
    shocks = solution.smoothed_shocks()
    outcome.results |= {"smoothed": smoothed, "smoothed_shocks": shocks}
    session.figures["smoothed"] = partial(plot_history, smoothed.sel(variable=variables[:MOST_PANELS]))
    session.figures["smoothed_shocks"] = partial(plot_history, shocks)
    horizon = session.whole("forecast", 0)
    if horizon:
        forecast = solution.forecast(horizon, variables=variables, coverage=session.number("conf_sig", 0.9))
        outcome.results["forecast"] = forecast
        recent = smoothed[-PERIODS_BEFORE_FORECAST:]
        session.figures["forecast"] = partial(plot_bands, forecast[:, :, :MOST_PANELS], history=recent)
    outcome.notes.append(f"Smoothed {len(solution.economy.variables)} variables over {smoothed.sizes['time']} periods.")
    return outcome


COMMANDS = {"estimation": estimation, "calib_smoother": calib_smoother, "shock_decomposition": shock_decomposition}
