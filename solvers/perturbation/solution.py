"""What a perturbation of any order answers: its first-order rule, and statistics that need no simulation."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Shift, Symbol
from econblocks.core.support.arguments import Names, require_memory, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.qz import roots
from econblocks.solvers.linear.spectra import Spectrum, make_filter
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics
from econblocks.solvers.results.labels import result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.moment_tables import (
    correlations,
    filter_attrs,
    moments_dataset,
    shock_groups,
    undefined,
)
from econblocks.solvers.results.solution import Band, Solution


class PerturbationSolution(Solution):
    dynamics: PerturbationDynamics

    @property
    def decision_rule(self) -> xr.Dataset:
        """``steady_state`` (variable), ``transition`` P (variable, state) and ``impact`` Q (variable, shock).

        States are labelled with their dates, such as ``capital(-1)``.
        """
        dynamics = self.dynamics
        count = len(dynamics.origin)
        arrays = {
            "steady_state": self.steady_state.copy(data=dynamics.origin.copy()),
            "transition": (("variable", "state"), dynamics.rule.transition[:count].copy()),
            "impact": (("variable", "shock"), dynamics.rule.impact[:count].copy()),
        }
        states = [state_label(dynamics, row) for row in dynamics.rule.states]
        coordinates = {"state": states, "shock": list(self.economy.shocks)}
        return xr.Dataset(arrays, coordinates, result_attrs(dynamics, self.solver, units="level"))

    @property
    def eigenvalues(self) -> xr.DataArray:
        """The generalised eigenvalues of the linearised economy, (root), in order of modulus."""
        form = self.dynamics.form
        system = linearise(self.economy.model, form, form.steady_inputs(self.dynamics.point))
        return xr.DataArray(roots(system).values.astype(complex), dims="root", name="eigenvalues")

    def cross_correlations(
        self,
        reference: str,
        variables: Names = None,
        *,
        lags: int = 4,
        hp_filter: float | None = None,
        band: Band = None,
    ) -> xr.DataArray:
        """``corr(variable at t + lag, reference at t)``, (variable, lag), for lags from ``-lags`` to ``lags``.

        A peak at a negative lag means that the variable leads the reference. Filters are as in :meth:`moments`.
        """
        names, rows = variable_rows(self.economy, variables)
        _, reference_row = variable_rows(self.economy, [reference])
        lags = whole_number("lags", lags, 0)
        found = self.dynamics.covariances(rows + reference_row, lags, make_filter(hp_filter, band))
        _, correlation, constant = correlations(found.table, found.nonstationary, found.noise)
        _check_distribution(self.dynamics)
        leading = correlation[:0:-1, -1, :-1]
        lagging = correlation[:, :-1, -1]
        missing = undefined([*names, reference], found.nonstationary, constant)
        attrs = result_attrs(
            self.dynamics, self.solver, reference=reference, **filter_attrs(hp_filter, band), **missing
        )
        coordinates = {"variable": names, "lag": np.arange(-lags, lags + 1)}
        return xr.DataArray(np.vstack([leading, lagging]).T, coordinates, name="cross_correlations", attrs=attrs)

    def variance_decomposition(
        self,
        variables: Names = None,
        *,
        horizon: int | Iterable[int] | None = None,
        hp_filter: float | None = None,
        band: Band = None,
        groups: Mapping[str, Names] | None = None,
        cumulate: bool = False,
    ) -> xr.DataArray:
        """Each shock's share of each variable's first-order variance, in percent, (variable, shock).

        With `horizon`, the variance is that of the forecast error so many periods ahead, 1 being the impact;
        a list adds that dimension. Filters are as in :meth:`moments`. `groups` maps labels to the shocks that
        they sum. `cumulate` decomposes the running sum, which turns a growth rate into a log level; it needs a
        horizon or a filter. Correlated shocks are made orthogonal in the order of ``economy.shocks``.
        """
        names, rows = variable_rows(self.economy, variables)
        labels, grouping = shock_groups(groups, self.economy.shocks)
        window = make_filter(hp_filter, band)
        schur_form = self.dynamics.schur_form(rows)
        coordinates: dict[str, Any] = {"variable": names, "shock": labels}

        # Each branch gives variances (variable, shock, horizon).
        if horizon is not None:
            if window is not None:
                raise ArgumentError("Give a horizon or a filter, not both.")
            horizons = horizon if isinstance(horizon, Iterable) else [horizon]
            coordinates["horizon"] = [whole_number("horizon", step) for step in horizons]
            variances = _forecast_variances(self.dynamics, rows, coordinates["horizon"], cumulate)
            nonstationary = np.zeros(len(rows), dtype=bool)
        elif cumulate and (window is None or not window.removes(0.0)):
            raise ArgumentError("A cumulated series has no unconditional variance: give a horizon, hp_filter or band.")
        elif window is not None:
            spectrum = Spectrum(schur_form, window)
            variances = spectrum.variances_by_shock(cumulate)[:, :, None]
            nonstationary = spectrum.nonstationary
        else:
            variances = schur_form.variances_by_shock()[:, :, None]
            nonstationary = schur_form.nonstationary

        _check_distribution(self.dynamics)
        total = variances.sum(axis=1, keepdims=True)
        constant = total <= schur_form.noise[:, None, None] ** 2
        total[constant | nonstationary[:, None, None]] = np.nan
        shares = 100 * np.einsum("vsh,sg->vgh", variances, grouping) / total
        missing = undefined(names, nonstationary, constant.any(axis=(1, 2)) & ~nonstationary)
        filters = filter_attrs(hp_filter, band)
        attrs = result_attrs(self.dynamics, self.solver, units="percent", order=1, **filters, **missing)
        dimensions = ("variable", "shock", "horizon")
        result = xr.DataArray(shares, coordinates, dimensions, name="variance_decomposition", attrs=attrs)
        return result if isinstance(horizon, Iterable) else result.isel(horizon=0)


def exact_moments(
    solution: PerturbationSolution, variables: Names, lags: int, hp_filter: float | None, band: Band, units: str
) -> xr.Dataset:
    dynamics = solution.dynamics
    names, rows = variable_rows(solution.economy, variables)
    factors, unit = unit_factors(dynamics, units, names)
    found = dynamics.covariances(rows, whole_number("lags", lags, 0), make_filter(hp_filter, band))
    std, correlation, constant = correlations(found.table, found.nonstationary, found.noise)
    missing = undefined(names, found.nonstationary, constant, stacklevel=4)
    filters = filter_attrs(hp_filter, band)
    attrs = result_attrs(dynamics, solution.solver, units=units, method="exact", **filters, **missing)
    means = dynamics.means()
    _check_distribution(dynamics, means)
    moments = moments_dataset(names, means[rows], std * factors, correlation)
    return moments.assign_coords(unit).assign_attrs(attrs)


def _check_distribution(dynamics: PerturbationDynamics, means: np.ndarray | None = None) -> None:
    """Warn if a bound that the rule ignores would bind a sizeable share of the time."""
    if dynamics.ignored_kinks is None:
        return
    if means is None or np.array_equal(means, dynamics.origin):
        dynamics.ignored_kinks.check_distribution()
    else:
        dynamics.ignored_kinks.check_distribution(means - dynamics.origin)


def state_label(dynamics: PerturbationDynamics, row: int) -> str:
    """Last period's value of a variable, in the economy's own names if the variable is an auxiliary one."""
    name = dynamics.form.variables[row]
    meaning = dynamics.form.auxiliaries.get(name, Symbol(name))
    lagged = Shift(-1, dynamics.model.parameters.__contains__)(meaning)
    is_observed = isinstance(meaning, Symbol) and meaning.lead <= 0
    return str(lagged) if is_observed else f"E(-1)[{lagged}]"


@one_thread
def _forecast_variances(
    dynamics: PerturbationDynamics, rows: list[int], horizons: list[int], cumulate: bool
) -> np.ndarray:
    """The variance of the error h periods ahead is the sum of the first h squared responses."""
    longest = max(horizons, default=1)
    require_memory("The forecast errors", longest * dynamics.rule.impact.size)
    responses = dynamics.rule.responses(dynamics.shocks.factor.T, longest)[:, :, rows]
    if cumulate:
        responses = responses.cumsum(axis=1)
    variances = (responses**2).cumsum(axis=1)
    return variances[:, [horizon - 1 for horizon in horizons]].transpose(2, 0, 1)
