"""What Dynare reports after its chains. Intervals are the shortest that hold their share of the draws (HPD)."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr
from scipy import special

from econblocks.analysis.plots.estimates import plot_bands, plot_posterior
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.progress import progress
from econblocks.dynare.commands.estimation.histories import (
    MOST_PANELS,
    announced_shocks,
    as_data,
    by_name,
    expected,
    forecast_bands,
    listed,
    steps_ahead,
)
from econblocks.dynare.commands.estimation.options import skip, whole_numbers
from econblocks.dynare.commands.estimation.priors import as_fields, subjects
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.likelihood.estimates import named_values
from econblocks.estimation.likelihood.fitted_solution import BANDS, FittedSolution, band_edges

# Dynare takes 1200. The number changes only the sampling error.
SUB_DRAWS = 500
# The future shocks that stand for one draw's normal forecast.
FUTURES = 20
_SHOCK_RESULTS = ("posterior_smoothed_shocks",)
_FIELDS = {
    "posterior_smoothed": "SmoothedVariables",
    "posterior_smoothed_shocks": "SmoothedShocks",
    "posterior_updated": "UpdatedVariables",
    "posterior_filtered": "FilteredVariables",
    "mean_forecast": "MeanForecast",
    "point_forecast": "PointForecast",
}
_STATISTICS = {"Mean": "mean", "Median": "median", "Var": "variance", "HPDinf": "lower", "HPDsup": "upper"}

Measure = Callable[[FittedSolution], xr.DataArray]


def shortest_interval(values: np.ndarray, coverage: float) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the shortest interval that holds this share of the values along the first axis."""
    ordered = np.sort(values, axis=0)
    candidates = max(round((1 - coverage) * len(ordered)), 1)
    lower = ordered[:candidates]
    upper = ordered[len(ordered) - candidates :]
    with np.errstate(invalid="ignore"):  # A variance may be infinite.
        best = np.argmin(upper - lower, axis=0)[None]
    return np.take_along_axis(lower, best, 0)[0], np.take_along_axis(upper, best, 0)[0]


def report_parameters(session: Session, draws: Draws, outcome: Outcome) -> dict[str, Mapping[str, float]]:
    """Report the parameters' posterior, and return its mean and median by their names as a ``parameter_set``."""
    coverage = session.number("mh_conf_sig", 0.9)
    summary = draws.summary(coverage).assign_attrs(log_marginal_density=draws.log_marginal_density)
    names = draws.posterior.names
    pooled = draws.parameters.values.reshape(-1, len(names))
    lower, upper = shortest_interval(pooled, coverage)
    coordinates = {"parameter": list(names), "statistic": ["HPD lower", "HPD upper"]}
    intervals = xr.DataArray(np.column_stack([lower, upper]), coordinates, name="hpd", attrs={"coverage": coverage})
    outcome.results |= {"draws": draws.parameters, "posterior": summary, "posterior_hpd": intervals}
    shown = xr.concat([summary.drop_sel(statistic=["lower", "upper"]), intervals], "statistic")
    add_table(outcome, "ESTIMATION RESULTS", shown)
    outcome.notes.append(
        f"Log data density [modified harmonic mean]: {draws.log_marginal_density:.6f}. "
        f"Acceptance rate: {draws.acceptance_rate:.1%}."
    )
    session.figures["posterior"] = partial(plot_posterior, draws)

    publish = session.script.publish
    median = np.median(pooled, axis=0)
    fields = {
        "mean": pooled.mean(axis=0),
        "median": median,
        "std": pooled.std(axis=0),
        "variance": pooled.var(axis=0),
        "hpdinf": lower,
        "hpdsup": upper,
    }
    for field, values in fields.items():
        publish(f"oo_.posterior_{field}", as_fields(session, named_values(names, values)))
    in_dynare_order = pooled[:, [names.index(name) for name in subjects(session)]]
    publish("oo_.posterior.metropolis.mean", in_dynare_order.mean(axis=0))
    publish("oo_.posterior.metropolis.Variance", np.atleast_2d(np.cov(in_dynare_order.T, ddof=0)))
    publish("oo_.MarginalDensity.ModifiedHarmonicMean", draws.log_marginal_density)
    return {"posterior_mean": draws.mean, "posterior_median": named_values(names, median)}


def report_distributions(session: Session, draws: Draws, outcome: Outcome) -> None:
    """The posterior of each result that the options ask for: its bands, and under ``<name>_mean`` its mean."""
    measures = _measures(session, listed(session, draws.posterior.likelihood.economy))
    count = session.whole("sub_draws", session.whole("posterior_max_subsample_draws", SUB_DRAWS))
    count = min(count, draws.log_posterior.size)
    if not (measures and count):
        return
    coverage = session.number("mh_conf_sig", 0.9)
    if session.flag("moments_varendo"):
        moments = partial(_moments, session, listed(session, draws.posterior.likelihood.economy))
        outcome.results["moments"] = draws.bands(moments, draws=count, coverage=coverage)
    if session.flag("smoother"):
        session.memory["smoothed_solutions"] = partial(_solutions, draws, count)

    if "forecast" in measures and announced_shocks(session, session.memory["fitted"]).any():
        session.warn(
            "Dynare 5.3 gives other posterior forecasts: after its chains it leaves out the values of varexo_det. "
            "Here they count, as they do in its forecast at the mode."
        )

    for name, values in _measured(measures, draws, count).items():
        for label, stack in _forecasts(values) if name == "forecast" else [(name, values)]:
            statistics = _statistics(stack, coverage)
            outcome.results[label] = statistics.sel(band=list(BANDS))
            outcome.results[f"{label}_mean"] = statistics.sel(band="mean", drop=True)
            _publish(session, label, statistics)

    if "irf" in measures:
        bands = xr.DataArray(outcome.results["irf"])
        for shock in bands["shock"].values:
            session.figures[f"irf_{shock}"] = partial(plot_bands, bands.sel(shock=shock)[:, :MOST_PANELS])
    if "forecast" in measures:
        forecast = xr.DataArray(outcome.results["point_forecast"])
        session.figures["forecast"] = partial(plot_bands, forecast[:, :, :MOST_PANELS])


def _measures(session: Session, variables: list[str]) -> dict[str, Measure]:
    measures: dict[str, Measure] = {}
    if session.flag("bayesian_irf") and session.whole("irf", 40):
        measures["irf"] = partial(_responses, session, variables)
    if session.flag("moments_varendo"):
        measures |= _variance_measures(session, variables)
    if session.flag("smoother"):
        measures["posterior_smoothed"] = lambda fitted: as_data(fitted, fitted.smoothed(variables))
        measures["posterior_smoothed_shocks"] = FittedSolution.smoothed_shocks
        measures["posterior_updated"] = lambda fitted: expected(fitted, 0, variables)
    steps = steps_ahead(session)
    if steps:
        measures["posterior_filtered"] = lambda fitted: expected(fitted, 1, variables)
    if set(steps) - {1}:
        skip(session, "the posterior of filter_step_ahead beyond 1, which is given at the posterior mean only")
    if session.whole("forecast", 0):
        measures["forecast"] = lambda fitted: forecast_bands(session, fitted, variables)
    return measures


def _hp_filter(session: Session) -> float | None:
    """The filter of an earlier stoch_simul is still in force."""
    for option in ("bandpass_filter", "one_sided_hp_filter"):
        if session.flag(option):
            raise session.command.place.error(f"moments_varendo is not supported while {option} is in force.")
    return session.number("hp_filter", 0) or None


def _moments(session: Session, variables: list[str], fitted: FittedSolution) -> xr.Dataset:
    return fitted.moments(variables, lags=session.whole("ar", 5), hp_filter=_hp_filter(session))


def _variance_measures(session: Session, variables: list[str]) -> dict[str, Measure]:
    smoothing = _hp_filter(session)
    measures: dict[str, Measure] = {
        "variance_decomposition": lambda fitted: fitted.variance_decomposition(variables, hp_filter=smoothing)
    }
    horizons = whole_numbers(session, "conditional_variance_decomposition")
    if horizons:
        measures["conditional_variance_decomposition"] = lambda fitted: fitted.variance_decomposition(
            variables, horizon=horizons
        )
    return measures


def _responses(session: Session, variables: list[str], fitted: FittedSolution) -> xr.DataArray:
    shocks = str(session.options.get("irf_shocks", "")).replace(",", " ").split() or None
    responses = fitted.irf(session.whole("irf", 40), shocks=shocks, variables=variables)
    if not session.flag("relative_irf"):
        return responses
    # In percent of the impulse to the shock itself.
    impulses = xr.DataArray(fitted.dynamics.shocks.factor.diagonal(), {"shock": list(fitted.economy.shocks)})
    factors = 100 / impulses.where(impulses > 0, np.inf).sel(shock=responses["shock"].values)
    return responses.copy(data=responses.values * factors.values[:, None, None])


def _solutions(draws: Draws, count: int) -> Iterator[FittedSolution]:
    """The solutions at evenly spaced draws."""
    posterior = draws.posterior
    pooled = draws.parameters.values.reshape(-1, len(posterior.names))
    for x in pooled[np.linspace(0, len(pooled) - 1, count).astype(int)]:
        yield posterior.likelihood.solve(named_values(posterior.names, x))


def _measured(measures: Mapping[str, Measure], draws: Draws, count: int) -> dict[str, xr.DataArray]:
    """Each measure at each draw, with a first dimension ``draw``."""
    stacks: dict[str, xr.DataArray] = {}
    for index, fitted in enumerate(progress(_solutions(draws, count), "Posterior results", count)):
        for name, measure in measures.items():
            result = measure(fitted)
            if name not in stacks:
                require_memory(f"The posterior of {name} (see sub_draws)", count * result.size)
                stacks[name] = result.expand_dims(draw=count).copy(data=np.empty((count, *result.shape)))
            stacks[name].values[index] = result.values
    return stacks


def _forecasts(bands: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """Draws of the expected path; and of the path itself, as evenly spaced quantiles of each normal forecast."""
    means = bands.sel(band="median", drop=True)
    critical_value = special.ndtri(band_edges(bands.attrs["coverage"])[2])
    std = (bands.sel(band="upper").values - means.values) / critical_value
    count = FUTURES * len(means)
    require_memory("The posterior forecast (see sub_draws)", FUTURES * means.size)
    scores = special.ndtri((np.arange(count) + 0.5) / count).reshape(FUTURES, -1, 1, 1)
    values = (means.values + scores * std).reshape(count, *means.shape[1:])
    paths = means.isel(draw=0).expand_dims(draw=count).copy(data=values)
    return [("mean_forecast", means), ("point_forecast", paths)]


def _statistics(stack: xr.DataArray, coverage: float) -> xr.DataArray:
    """The bands, and after them the mean and the variance, along a first dimension ``band``."""
    values = stack.values
    lower, upper = shortest_interval(values, coverage)
    table = np.array([lower, np.median(values, axis=0), upper, values.mean(axis=0), values.var(axis=0)])
    template = stack.isel(draw=0).expand_dims(band=[*BANDS, "mean", "variance"])
    return template.copy(data=table).assign_attrs(coverage=coverage)


def _publish(session: Session, name: str, statistics: xr.DataArray) -> None:
    publish = session.script.publish
    if name in _FIELDS:
        dimension = "shock" if name in _SHOCK_RESULTS else "variable"
        fields = {field: by_name(statistics.sel(band=band), dimension) for field, band in _STATISTICS.items()}
        publish(f"oo_.{_FIELDS[name]}", fields)
    elif name == "irf":
        for field, band in _STATISTICS.items():
            responses = {
                f"{variable}_{shock}": path
                for shock in statistics["shock"].values
                for variable, path in by_name(statistics.sel(band=band, shock=shock)).items()
            }
            publish(f"oo_.PosteriorIRF.dsge.{field}", responses)
