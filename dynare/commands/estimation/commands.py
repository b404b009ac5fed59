"""The command ``estimation``, and the table of all commands on data."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from econblocks.dynare.commands.estimation import options, smoothers
from econblocks.dynare.commands.estimation.chains import is_sampling, sample
from econblocks.dynare.commands.estimation.histories import publish_forecast, report_history
from econblocks.dynare.commands.estimation.likelihood import adopt, check_steady_state, file_likelihood
from econblocks.dynare.commands.estimation.mode import file_mode, is_only_evaluating, report_mode
from econblocks.dynare.commands.estimation.posterior_results import report_distributions, report_parameters
from econblocks.dynare.commands.estimation.priors import (
    file_posterior,
    warn_of_frozen_correlations,
    warn_of_idle_parameters,
)
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.bayesian.posterior import Posterior

Handler = Callable[[Session, Command], Outcome | None]


def estimation(session: Session, command: Command) -> Outcome:
    """Estimate on one sample, or on each of those that a range in ``nobs`` or ``first_obs`` gives."""
    outcome = session.begin(command, options.ESTIMATION)
    if str(command.options.get("order", 1)) != "1":
        raise command.place.error(
            "The likelihood is that of the first order; particle filters are not supported. Say order=1."
        )
    session.options["order"] = "1"  # As in Dynare, this holds for later commands too.
    options.skip_further_outputs(session)
    ranges = {name: sorted(options.whole_numbers(session, name)) for name in ("nobs", "first_obs")}
    varying = [name for name, values in ranges.items() if len(values) > 1]
    if len(varying) > 1:
        raise command.place.error("Only one of nobs and first_obs may be a range.")
    if not varying:
        _estimate(session, outcome)
        return outcome

    (option,) = varying
    if session.flag("load_mh_file"):
        raise command.place.error(f"load_mh_file is not supported with a range in {option}.")
    samples = []
    for value in ranges[option]:
        session.options[option] = str(value)
        outcome = Outcome(command.name, command.place.line)
        _estimate(session, outcome)
        samples.append(outcome.results.copy())
    _report_samples(session, xr.Variable(option, ranges[option]), samples, outcome)
    return outcome


def _estimate(session: Session, outcome: Outcome) -> None:
    """Find the mode, sample if the priors are proper, and smooth at the estimates."""
    script = session.script
    warn_of_frozen_correlations(session)
    if any(script.estimated.subjects[name].kind != "parameters" for name in script.estimated.priors):
        script.shocks.restore_correlations()
    likelihood = file_likelihood(session, outcome)
    session.memory["nobs"] = likelihood.data.sizes["time"]
    estimates: dict[str, float] = {}
    draws = None
    if script.estimated.priors:
        estimates, draws = _estimates(session, file_posterior(session, likelihood), outcome)
        adopt(session, estimates)

    fitted = likelihood.solve(estimates)
    check_steady_state(session, fitted)
    script.settle(fitted.economy, fitted.dynamics.point)
    report_history(session, likelihood, fitted, outcome)
    if draws is not None:
        report_distributions(session, draws, outcome)
    elif "forecast" in outcome.results:
        publish_forecast(session, "oo_.forecast", xr.DataArray(outcome.results["forecast"]))


def _estimates(session: Session, posterior: Posterior, outcome: Outcome) -> tuple[dict[str, float], Draws | None]:
    """The values that later commands use, and the draws if there are any."""
    is_bayesian = all(prior.family != "flat" for prior in posterior.priors.values())
    mode = file_mode(session, posterior)
    report_mode(session, mode, is_bayesian, outcome)
    if is_only_evaluating(session):
        if is_bayesian and session.whole("mh_replic", 0):
            session.warn("As in Dynare, mode_compute=0 with no mode_file runs no chains, despite mh_replic.")
        return dict(mode.parameters), None

    warn_of_idle_parameters(session, posterior, mode.parameters)
    parameter_sets = session.memory.setdefault("parameter_sets", {})
    parameter_sets["posterior_mode" if is_bayesian else "mle_mode"] = mode.parameters
    if not (is_bayesian and is_sampling(session)):
        return dict(mode.parameters), None
    draws = sample(session, mode, outcome)
    parameter_sets |= report_parameters(session, draws, outcome)
    return dict(draws.mean), draws


def _report_samples(
    session: Session, labels: xr.Variable, samples: list[dict[str, xr.DataArray | xr.Dataset]], outcome: Outcome
) -> None:
    """Beside the last sample's results, the estimates and forecasts of all. Forecasts are by their horizon."""
    for name in ("mode", "posterior", "forecast", "mean_forecast", "mean_forecast_mean", "point_forecast"):
        if name in outcome.results:
            results = [_by_horizon(xr.DataArray(results[name])) for results in samples]
            outcome.results[f"recursive_{name}"] = xr.concat(results, labels, combine_attrs="drop_conflicts")
    outcome.notes.append(f"Estimated on {len(samples)} samples. The tables are those of the last.")
    if "recursive_mean_forecast" in outcome.results:
        bands = xr.DataArray(outcome.results["recursive_mean_forecast"]).copy()
        bands.loc[{"band": "median"}] = outcome.results["recursive_mean_forecast_mean"]
        publish_forecast(session, "oo_.RecursiveForecast", bands)
    elif "recursive_forecast" in outcome.results:
        publish_forecast(session, "oo_.RecursiveForecast", xr.DataArray(outcome.results["recursive_forecast"]))


def _by_horizon(result: xr.DataArray) -> xr.DataArray:
    if "time" not in result.dims:
        return result
    return result.rename(time="horizon").assign_coords(horizon=1 + np.arange(result.sizes["time"]))


def _further_output(session: Session, command: Command) -> None:
    """These draw figures or fill fields of their own, which no command that we carry out reads."""
    session.command = command
    options.skip(session, command.name)
    if command.name == "plot_shock_decomposition":
        session.options.pop("use_shock_groups", None)  # Dynare resets it here.


def _init2shocks(session: Session, command: Command) -> None:
    """This block is read only by the option of the same name in plot_shock_decomposition, which is skipped."""


def _model_comparison(session: Session, command: Command) -> None:
    """It prints a table from the results of other files, and changes nothing."""
    session.command = command
    options.skip(session, "model_comparison, for which the log data densities of the files' estimations serve")


def _reworded(handler: Handler) -> Handler:
    def carry_out(session: Session, command: Command) -> Outcome | None:
        with options.reworded_errors():
            return handler(session, command)

    return carry_out


COMMANDS: dict[str, Handler] = {
    "estimation": _reworded(estimation),
    "calib_smoother": _reworded(smoothers.calib_smoother),
    "shock_decomposition": _reworded(smoothers.shock_decomposition),
    "shock_groups": smoothers.shock_groups,
    "smoother2histval": smoothers.smoother2histval,
    "init2shocks": _init2shocks,
    "model_comparison": _model_comparison,
    "plot_shock_decomposition": _further_output,
    "realtime_shock_decomposition": _further_output,
    "initial_condition_decomposition": _further_output,
    # It chooses the periods that rplot draws. The sample of an estimation is not affected.
    "dsample": _further_output,
}
