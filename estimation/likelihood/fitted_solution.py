"""A first-order solution together with data: what happened, why, and what comes next."""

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
from econblocks.solvers.perturbation.linear_solution import LinearSolution
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.results.labels import result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.moment_tables import shock_groups

INITIAL = "initial state"


def band_edges(coverage: float) -> list[float]:
    if not 0 < real_number("coverage", coverage) < 1:
        raise ArgumentError(f"coverage is a probability between 0 and 1, such as 0.9, not {coverage}.")
    return [(1 - coverage) / 2, 0.5, (1 + coverage) / 2]


def as_bands(lower: xr.DataArray, median: xr.DataArray, upper: xr.DataArray, coverage: float) -> xr.DataArray:
    labels = xr.Variable("band", np.array(["lower", "median", "upper"]))
    return xr.concat([lower, median, upper], labels, join="exact").assign_attrs(coverage=coverage)


class FittedSolution(LinearSolution):
    """The result of ``likelihood.solve(parameters)``. Histories are expectations given the whole sample."""

    def __init__(self, solution: PerturbationSolution, sample: Sample, errors: np.ndarray, time: np.ndarray) -> None:
        super().__init__(solution.dynamics, solution.solver)
        self._sample, self._errors, self._time = sample, errors, time

    def smoothed(self, variables: Names = None) -> xr.DataArray:
        """Levels, (time, variable), without measurement error."""
        names, rows = variable_rows(self.economy, variables)
        levels = self._smoothed.deviations[:, rows] + self.dynamics.origin[rows]
        attrs = result_attrs(self.dynamics, self.solver, units="level")
        return xr.DataArray(levels, {"time": self._time, "variable": names}, name="smoothed", attrs=attrs)

    def smoothed_shocks(self, shocks: Names = None) -> xr.DataArray:
        """The shocks in their own units, (time, shock)."""
        coordinates = {"time": self._time, "shock": list(self.economy.shocks)}
        result = xr.DataArray(
            self._smoothed.shocks, coordinates, name="smoothed_shocks", attrs=result_attrs(self.dynamics, self.solver)
        )
        return result.sel(shock=select("shock", shocks, self.economy.shocks))

    def historical_decomposition(
        self, variables: Names = None, *, groups: Mapping[str, Names] | None = None, units: str = "level"
    ) -> xr.DataArray:
        """What each shock's history adds to each smoothed deviation from the steady state, (shock, variable, time).

        The last shock, ``"initial state"``, is the rest. `groups` maps labels to the shocks that they sum.
        """
        (names, rows), past = variable_rows(self.economy, variables), self._smoothed
        labels, grouping = shock_groups(groups, self.economy.shocks)
        factors, unit = unit_factors(self.dynamics, units, names)
        require_memory("The decomposition", len(labels) * past.deviations.size)
        apart = past.shocks * grouping.T[:, None, :]
        parts = self.dynamics.rule.paths(np.zeros((len(self.dynamics.rule.states), len(labels))), apart)[0][:, :, rows]
        parts = np.concatenate([parts, [past.deviations[:, rows] - parts.sum(axis=0)]]) * factors
        coordinates = {"shock": [*labels, INITIAL], "variable": names, "time": self._time, **unit}
        dimensions, attrs = ("shock", "variable", "time"), result_attrs(self.dynamics, self.solver, units=units)
        return xr.DataArray(parts.transpose(0, 2, 1), coordinates, dimensions, "historical_decomposition", attrs)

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
        horizon, (names, rows) = whole_number("horizon", horizon), variable_rows(self.economy, variables)
        spread = special.ndtri(band_edges(coverage)[2])
        mean, loads = self._future(horizon)
        if not isinstance(conditions, Mapping | None):
            raise ArgumentError("conditions maps variables to their levels, such as {'policy_rate': [1.0, 1.0]}.")
        if conditions:
            mean, loads = self._conditioned(mean, loads, conditions, shocks)
        elif shocks is not None:
            raise ArgumentError("shocks= names those that bring the conditions about, so it needs conditions=.")
        coordinates = {"time": following_dates(self._time, horizon), "variable": names}
        attrs = result_attrs(self.dynamics, self.solver, units="level", conditions=list(conditions or ()))
        middle = xr.DataArray(mean[:, rows] + self.dynamics.origin[rows], coordinates, name="forecast", attrs=attrs)
        width = spread * np.linalg.norm(loads[:, rows], axis=2)
        lower, upper = (middle.copy(data=middle.values + sign * width) for sign in (-1, 1))
        return as_bands(lower, middle, upper, coverage)

    @cached_property
    @one_thread
    def _smoothed(self) -> Smoothed:
        others = np.setdiff1d(np.arange(len(self.dynamics.rule.scale)), self.dynamics.rule.states).tolist()
        require_memory(
            "The smoother", 2 * self._sample.values.size * (len(self.dynamics.rule.scale) + len(self._errors))
        )
        return Kalman(
            self.dynamics.rule, self.dynamics.shocks.factor, self.dynamics.origin, self._errors, self._sample, others
        ).smooth()

    def _future(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean (period, variable), and its loads on standard normals: the last states', then the shocks."""
        rule, count = self.dynamics.rule, len(self.economy.shocks)
        width = len(rule.states) + horizon * count
        require_memory("The forecast", horizon * len(rule.scale) * width)
        scale = rule.scale[rule.states]
        variances, axes = np.linalg.eigh(self._smoothed.last_covariance / np.outer(scale, scale))
        states = np.zeros((len(scale), 1 + width))
        states[:, 0] = self._smoothed.deviations[-1, rule.states]
        states[:, 1 : 1 + len(scale)] = scale[:, None] * axes * np.sqrt(np.maximum(variances, 0))
        paths = np.empty((horizon, len(rule.scale), 1 + width))
        for period in range(horizon):
            paths[period], start = rule.transition @ states, 1 + len(scale) + period * count
            paths[period, :, start : start + count] = rule.impact @ self.dynamics.shocks.factor
            states = paths[period, rule.states]
        return paths[:, :, 0], paths[:, :, 1:]

    def _conditioned(
        self, mean: np.ndarray, loads: np.ndarray, conditions: Mapping[str, Any], shocks: Names
    ) -> tuple[np.ndarray, np.ndarray]:
        wanted = np.full(mean.shape, np.nan)
        for name, row in zip(*variable_rows(self.economy, list(conditions)), strict=True):
            try:
                path = np.array(conditions[name], float).ravel()
                wanted[: len(path), row] = np.asarray_chkfinite(np.nan_to_num(path, posinf=np.inf)) + 0 * path
            except (TypeError, ValueError):
                raise ArgumentError(f"The condition on {name} takes at most {len(mean)} finite numbers.") from None
            wanted[:, row] -= self.dynamics.origin[row]
        held, free = ~np.isnan(wanted), np.ones(loads.shape[2])
        if shocks is not None:
            chosen = np.isin(self.economy.shocks, select("shock", shocks, self.economy.shocks))
            free = np.concatenate([np.zeros(len(self.dynamics.rule.states)), np.tile(chosen, len(mean))])
        size = np.maximum(np.linalg.norm(loads[held], axis=1), 1e-300)[:, None]
        ties = loads[held] / size
        left, values, right = np.linalg.svd(ties * free, full_matrices=False)
        if len(values) < len(ties) or values.min(initial=1.0) < 1e-9:
            raise EstimationError(
                f"The shocks cannot bring about every condition on {listing(conditions)}. "
                "Drop a condition, or allow a shock that moves it in time."
            )
        response = loads @ (right.T / values @ left.T)
        return mean + response @ ((wanted - mean)[held] / size[:, 0]), loads - response @ ties
