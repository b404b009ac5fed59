"""A first-order solution together with data: what happened, why, and what comes next.

A forecast is normal. In deviations from the steady state,

    y[t] = mean[t] + loadings[t] @ w,        w ~ N(0, I),

where w stacks the error in the last smoothed states and then each future period's shocks. `mean` is (period, variable)
and `loadings` is (period, variable, w). Conditions are linear restrictions ``R w = r``. The smallest move of the free
entries of w meets them: with R+ the pseudo-inverse of R's free columns, w becomes ``w + R+ (r - R w)``.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from econblocks.core.errors import ArgumentError, EstimationError, listing
from econblocks.core.support.arguments import Names, real_number, require_memory, select, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.estimation.data.time_axis import following_dates
from econblocks.estimation.likelihood.kalman import Kalman, Sample, Smoothed
from econblocks.estimation.likelihood.measurement import Errors
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.results.labels import result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.moment_tables import shock_groups

INITIAL = "initial state"
BANDS = ("lower", "median", "upper")
# Conditions cannot all be met if their restrictions, each of length one, have a smaller singular value.
LEAST_SINGULAR_VALUE = 1e-9


def band_edges(coverage: float) -> list[float]:
    """The probabilities of the three bands."""
    if not 0 < real_number("coverage", coverage) < 1:
        raise ArgumentError(f"coverage is a probability between 0 and 1, such as 0.9, not {coverage}.")
    return [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]


def as_bands(lower: xr.DataArray, median: xr.DataArray, upper: xr.DataArray, coverage: float) -> xr.DataArray:
    labels = xr.Variable("band", np.array(BANDS))
    return xr.concat([lower, median, upper], labels, join="exact").assign_attrs(coverage=coverage)


class FittedSolution(LinearSolution):
    """The result of ``likelihood.solve(parameters)``. Histories are expectations given the whole sample.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> fitted = estimation.Likelihood(economy, data).solve()
    >>> history = fitted.smoothed("tfp")
    >>> outlook = fitted.forecast(8, variables="output", coverage=0.68)
    """

    def __init__(self, solution: PerturbationSolution, sample: Sample, errors: Errors, time: np.ndarray) -> None:
        super().__init__(solution.dynamics, solution.solver)
        self._sample = sample
        self._errors = errors
        self._time = time

    def smoothed(self, variables: Names = None) -> xr.DataArray:
        """Levels, (time, variable), without measurement error."""
        names, rows = variable_rows(self.economy, variables)
        self._check_history()
        levels = self._smoothed.deviations[:, rows] + self.dynamics.origin[rows]
        attrs = result_attrs(self.dynamics, self.solver, units="level")
        coordinates = {"time": self._time.copy(), "variable": names}
        return xr.DataArray(levels, coordinates, name="smoothed", attrs=attrs)

    def smoothed_shocks(self, shocks: Names = None) -> xr.DataArray:
        """The shocks in their own units, (time, shock)."""
        self._check_history()
        coordinates = {"time": self._time.copy(), "shock": list(self.economy.shocks)}
        attrs = result_attrs(self.dynamics, self.solver)
        result = xr.DataArray(self._smoothed.shocks.copy(), coordinates, name="smoothed_shocks", attrs=attrs)
        return result.sel(shock=select("shock", shocks, self.economy.shocks))

    def historical_decomposition(
        self, variables: Names = None, *, groups: Mapping[str, Names] | None = None, units: str = "level"
    ) -> xr.DataArray:
        """What each shock's history adds to each smoothed deviation from the steady state, (shock, variable, time).

        The last shock, ``"initial state"``, is the rest. `groups` maps labels to the shocks that they sum.
        """
        names, rows = variable_rows(self.economy, variables)
        smoothed = self._smoothed
        labels, grouping = shock_groups(groups, self.economy.shocks)
        factors, unit = unit_factors(self.dynamics, units, names)
        require_memory("The decomposition", len(labels) * smoothed.deviations.size)
        self._check_history()

        # One path for each group, from the steady state, under that group's shocks alone: (group, period, variable).
        rule = self.dynamics.rule
        shocks_by_group = smoothed.shocks * grouping.T[:, None, :]
        steady_state = np.zeros((len(rule.states), len(labels)))
        paths, _ = rule.paths(steady_state, shocks_by_group)
        from_shocks = paths[:, :, rows]
        from_initial_state = smoothed.deviations[:, rows] - from_shocks.sum(axis=0)
        parts = np.concatenate([from_shocks, [from_initial_state]]) * factors

        return xr.DataArray(
            parts.transpose(0, 2, 1),
            coords={"shock": [*labels, INITIAL], "variable": names, "time": self._time.copy(), **unit},
            dims=("shock", "variable", "time"),
            name="historical_decomposition",
            attrs=result_attrs(self.dynamics, self.solver, units=units),
        )

    @one_thread
    def forecast(
        self,
        horizon: int = 12,
        *,
        variables: Names = None,
        conditions: Mapping[str, Sequence[float | None]] | None = None,
        shocks: Names = None,
        coverage: float = 0.9,
    ) -> xr.DataArray:
        """Levels after the sample, (band, time, variable), with the bands ``lower``, ``median`` and ``upper``.

        The bands hold future shocks and the doubt about the last state, but not that about the parameters.
        `conditions` gives levels that variables must take from the first period on, with None or NaN where free:
        ``{"policy_rate": [1.0, 1.0]}``. They come as surprises. The forecast is then the conditional distribution;
        or, with `shocks`, only those adjust, by as little as they can.
        """
        horizon = whole_number("horizon", horizon)
        names, rows = variable_rows(self.economy, variables)
        critical_value = special.ndtri(band_edges(coverage)[2])
        mean, loadings = self._future(horizon)
        if not isinstance(conditions, Mapping | None):
            raise ArgumentError("conditions maps variables to their levels, such as {'policy_rate': [1.0, 1.0]}.")
        if conditions:
            mean, loadings = self._conditioned(mean, loadings, conditions, shocks)
        elif shocks is not None:
            raise ArgumentError("shocks= names those that bring the conditions about, so it needs conditions=.")
        if self.dynamics.ignored_kinks is not None:
            last_state = self._smoothed.deviations[-1, self.dynamics.rule.states]
            self.dynamics.ignored_kinks.check_forecast(last_state, mean, loadings, coverage)

        levels = mean[:, rows] + self.dynamics.origin[rows]
        half_width = critical_value * np.linalg.norm(loadings[:, rows], axis=2)
        coordinates = {"time": following_dates(self._time, horizon), "variable": names}
        attrs = result_attrs(self.dynamics, self.solver, units="level", conditions=list(conditions or ()))
        median = xr.DataArray(levels, coordinates, name="forecast", attrs=attrs)
        lower = median.copy(data=levels - half_width)
        upper = median.copy(data=levels + half_width)
        return as_bands(lower, median, upper, coverage)

    @cached_property
    @one_thread
    def _smoothed(self) -> Smoothed:
        return self._kalman().smooth()

    @cached_property
    @one_thread
    def _updated(self) -> np.ndarray:
        return self._kalman().updated()

    def _kalman(self) -> Kalman:
        """The system that holds every variable."""
        rule = self.dynamics.rule
        variable_count = len(rule.scale)
        require_memory("The smoother", 2 * self._sample.values.size * (variable_count + len(self._errors.std)))
        not_states = np.setdiff1d(np.arange(variable_count), rule.states).tolist()
        return Kalman(self.dynamics, self._errors, self._sample, not_states)

    def _check_history(self) -> None:
        """Warn if the smoothed history crosses a bound that the rule ignores."""
        ignored = self.dynamics.ignored_kinks
        if ignored is not None:
            smoothed = self._smoothed
            ignored.check_paths("The smoothed history", None, smoothed.shocks[None], smoothed.deviations[None])

    def _future(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The `mean` and the `loadings` of a forecast with no conditions. The shocks follow the variables in both."""
        rule = self.dynamics.rule
        variable_count = len(rule.scale)
        state_count = len(rule.states)
        shock_count = len(self.economy.shocks)
        width = state_count + horizon * shock_count
        require_memory("The forecast", horizon * (variable_count + shock_count) * width)

        # The mean and the loadings follow the same rule, so they go through it together, with the mean as column zero.
        states = np.zeros((state_count, 1 + width))
        states[:, 0] = self._smoothed.deviations[-1, rule.states]
        states[:, 1 : 1 + state_count] = self._last_state_factor()
        factor = self.dynamics.shocks.factor
        impulses = np.vstack([rule.impact @ factor, factor])
        paths = np.zeros((horizon, variable_count + shock_count, 1 + width))
        for period in range(horizon):
            first_shock = 1 + state_count + period * shock_count
            paths[period, :variable_count] = rule.transition @ states
            paths[period, :, first_shock : first_shock + shock_count] = impulses
            states = paths[period, rule.states]
        return paths[:, :, 0], paths[:, :, 1:]

    def _last_state_factor(self) -> np.ndarray:
        """A square root of the last states' covariance, which is often singular."""
        rule = self.dynamics.rule
        scale = rule.scale[rule.states]
        variances, axes = np.linalg.eigh(self._smoothed.last_covariance / np.outer(scale, scale))
        return scale[:, None] * axes * np.sqrt(np.maximum(variances, 0))

    def _conditioned(
        self, mean: np.ndarray, loadings: np.ndarray, conditions: Mapping[str, Any], shocks: Names
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `mean` and the `loadings` once the conditions hold."""
        wanted = self._wanted_deviations(conditions, mean.shape)
        is_held = ~np.isnan(wanted)
        is_free = np.ones(loadings.shape[2])
        if shocks is not None:
            is_chosen = np.isin(self.economy.shocks, select("shock", shocks, self.economy.shocks))
            fixed_states = np.zeros(len(self.dynamics.rule.states))
            is_free = np.concatenate([fixed_states, np.tile(is_chosen, len(mean))])

        lengths = np.maximum(np.linalg.norm(loadings[is_held], axis=1), 1e-300)
        restrictions = loadings[is_held] / lengths[:, None]
        gaps = (wanted - mean)[is_held] / lengths
        left, singular_values, right = np.linalg.svd(restrictions * is_free, full_matrices=False)
        if len(singular_values) < len(restrictions) or singular_values.min(initial=1.0) < LEAST_SINGULAR_VALUE:
            raise EstimationError(
                f"The shocks cannot bring about every condition on {listing(conditions)}. "
                "Drop a condition, or allow a shock that moves it in time."
            )
        pseudo_inverse = right.T / singular_values @ left.T
        response = loadings @ pseudo_inverse
        return mean + response @ gaps, loadings - response @ restrictions

    def _wanted_deviations(self, conditions: Mapping[str, Any], shape: tuple[int, ...]) -> np.ndarray:
        """The conditions as deviations (period, variable), with NaN where there is none."""
        wanted = np.full(shape, np.nan)
        names, rows = variable_rows(self.economy, list(conditions))
        for name, row in zip(names, rows, strict=True):
            levels = _condition_levels(name, conditions[name], horizon=len(wanted))
            wanted[: len(levels), row] = levels - self.dynamics.origin[row]
        return wanted


def filtered(fitted: FittedSolution, ahead: int, variables: Names = None) -> xr.DataArray:
    """Levels `ahead` periods after each date, as expected from the data up to that date, (time, variable)."""
    names, rows = variable_rows(fitted.economy, variables)
    rule = fitted.dynamics.rule
    deviations = fitted._updated
    for _ in range(ahead):
        deviations = deviations[:, rule.states] @ rule.transition.T
    levels = deviations[:, rows] + fitted.dynamics.origin[rows]
    attrs = result_attrs(fitted.dynamics, fitted.solver, units="level")
    return xr.DataArray(levels, {"time": fitted._time.copy(), "variable": names}, name="filtered", attrs=attrs)


def data_offsets(fitted: FittedSolution, periods: int) -> np.ndarray:
    """What the sample's means and the trends add to the variables' levels, (period, variable), from the first on."""
    sample = fitted._sample
    origin = fitted.dynamics.origin
    offsets = np.zeros((periods, len(origin)))
    offsets[:, sample.rows] = sample.baseline(fitted.dynamics, periods) - origin[sample.rows]
    return offsets


def _condition_levels(name: str, given: Any, horizon: int) -> np.ndarray:
    message = f"The condition on {name} takes at most {horizon} finite numbers."
    try:
        levels = np.array(given, float).ravel()
    except (TypeError, ValueError):
        raise ArgumentError(message) from None
    if len(levels) > horizon or np.isinf(levels).any():
        raise ArgumentError(message)
    return levels
