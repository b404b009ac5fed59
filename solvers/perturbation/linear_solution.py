"""The first-order solution, with its theoretical moments."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Shift, Symbol
from econblocks.core.support.arguments import Names, require_memory, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.qz import roots
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.linear.spectra import Spectrum, make_filter
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.moment_tables import correlations, moments_dataset, shock_groups, undefined
from econblocks.solvers.results.solution import Band, Solution


class LinearSolution(Solution):
    """The rule ``y - y* = P (s(-1) - s*) + Q e``, where the states s are the variables that appear with a lag."""

    def __init__(
        self, economy: Economy, solver: Solver, point: list[float], rule: LinearRule, logs: tuple[str, ...]
    ) -> None:
        super().__init__(economy, solver, point, logs)
        self._rule = rule

    @property
    def decision_rule(self) -> xr.Dataset:
        """``steady_state`` (variable), ``transition`` P (variable, state) and ``impact`` Q (variable, shock).

        States are labelled with their dates, such as ``capital(-1)``.
        """
        count = len(self._levels)
        return xr.Dataset(
            {
                "steady_state": self.steady_state.copy(data=self._origin),
                "transition": (("variable", "state"), self._rule.transition[:count].copy()),
                "impact": (("variable", "shock"), self._rule.impact[:count].copy()),
            },
            {"state": self._state_labels(), "shock": list(self._economy.shocks)},
            self._attrs(units="level"),
        )

    @property
    def eigenvalues(self) -> xr.DataArray:
        """The generalised eigenvalues of the linearised economy, (root), in order of modulus."""
        system = linearise(self._model, self._model.dynamic, self._model.dynamic.steady_inputs(self._point))
        return xr.DataArray(roots(system).values.astype(complex), dims="root", name="eigenvalues")

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """Theoretical ``mean``, ``std``, ``autocorrelation`` (variable, lag) and ``correlation`` (variable, other).

        `hp_filter` is the smoothing parameter of Hodrick and Prescott's filter, such as 1600. `band` keeps only the
        cycles between two periods, such as (6, 32). Both are the ideal filters of an infinite sample, and leave the
        mean alone. `units` applies to ``std``, as in :meth:`irf`. Variables with a unit root have NaN moments, and
        constant ones NaN correlations; ``attrs`` list them as ``nonstationary`` and ``constant``.
        """
        names, rows = self._variables(variables)
        factors, unit = self._units(units, names, rows)
        covariances, nonstationary, noise = self._covariances(rows, whole_number("lags", lags, 0), hp_filter, band)
        std, correlation, constant = correlations(covariances, nonstationary, noise)
        attrs = self._attrs(
            units=units, method="exact", **_filter_attrs(hp_filter, band), **undefined(names, nonstationary, constant)
        )
        result = moments_dataset(names, self._means()[rows], std * factors, correlation)
        return result.assign_coords(unit).assign_attrs(attrs)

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
        (names, rows), (_, last) = self._variables(variables), self._variables([reference])
        covariances, nonstationary, noise = self._covariances(
            rows + last, whole_number("lags", lags, 0), hp_filter, band
        )
        _, correlation, constant = correlations(covariances, nonstationary, noise)
        table = np.vstack([correlation[:0:-1, -1, :-1], correlation[:, :-1, -1]]).T
        missing = undefined([*names, reference], nonstationary, constant)
        attrs = self._attrs(reference=reference, **_filter_attrs(hp_filter, band), **missing)
        coordinates = {"variable": names, "lag": np.arange(-lags, lags + 1)}
        return xr.DataArray(table, coordinates, name="cross_correlations", attrs=attrs)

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
        names, rows = self._variables(variables)
        labels, grouping = shock_groups(groups, self._economy.shocks)
        window, space = make_filter(hp_filter, band), SchurForm(self._rule, self._shocks.factor, rows)
        coordinates: dict[str, Any] = {"variable": names, "shock": labels}
        if horizon is not None:
            if window is not None:
                raise ArgumentError("Give a horizon or a filter, not both.")
            steps = [
                whole_number("horizon", step) for step in (horizon if isinstance(horizon, Iterable) else [horizon])
            ]
            variances, nonstationary = self._forecast_variances(rows, steps, cumulate), np.zeros(len(rows), dtype=bool)
            coordinates["horizon"] = steps
        elif cumulate and (window is None or not window.removes(0.0)):
            raise ArgumentError("A cumulated series has no unconditional variance: give a horizon, hp_filter or band.")
        elif window is not None:
            spectrum = Spectrum(space, window)
            variances, nonstationary = spectrum.variances_by_shock(cumulate)[:, :, None], spectrum.nonstationary
        else:
            variances, nonstationary = space.variances_by_shock()[:, :, None], space.nonstationary
        total = variances.sum(axis=1, keepdims=True)
        constant = total <= space.noise[:, None, None] ** 2
        total[constant | nonstationary[:, None, None]] = np.nan
        shares = 100 * np.einsum("vsh,sg->vgh", variances, grouping) / total
        missing = undefined(names, nonstationary, constant.any(axis=(1, 2)) & ~nonstationary)
        attrs = self._attrs(units="percent", order=1, **_filter_attrs(hp_filter, band), **missing)
        dimensions = ("variable", "shock", "horizon")
        result = xr.DataArray(shares, coordinates, dimensions, name="variance_decomposition", attrs=attrs)
        return result if isinstance(horizon, Iterable) else result.isel(horizon=0)

    @one_thread
    def _forecast_variances(self, rows: list[int], steps: list[int], cumulate: bool) -> np.ndarray:
        longest = max(steps, default=1)
        require_memory("The forecast errors", longest * self._rule.impact.size)
        paths = self._rule.responses(self._shocks.factor.T, longest)[:, :, rows]
        squares = (paths.cumsum(axis=1) if cumulate else paths) ** 2
        return squares.cumsum(axis=1)[:, [step - 1 for step in steps]].transpose(2, 0, 1)

    def _means(self) -> np.ndarray:
        return self._origin

    @one_thread
    def _covariances(
        self, rows: list[int], lags: int, hp_filter: float | None, band: Band
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        require_memory("The autocovariances", (lags + 1) * len(rows) ** 2)
        window, space = make_filter(hp_filter, band), SchurForm(self._rule, self._shocks.factor, rows)
        source = space if window is None else Spectrum(space, window, lags)
        return source.autocovariances(lags), source.nonstationary, space.noise

    def _state_rows(self) -> np.ndarray:
        return self._rule.states

    @one_thread
    def _paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._rule.paths(position[0], shocks)

    def _mean_position(self, draws: int, seed: int) -> np.ndarray:
        return self._rest()

    def _expected_responses(
        self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int, draws: int, seed: int
    ) -> tuple[np.ndarray, Mapping[str, Any]]:
        return self._rule.responses(impulses, horizon), {"method": "exact"}

    def _state_labels(self) -> list[str]:
        form, back = self._model.dynamic, Shift(-1, self._model.parameters.__contains__)
        names = [form.variables[index] for index in self._rule.states]
        meanings = [form.auxiliaries.get(name, Symbol(name)) for name in names]
        is_past = [isinstance(meaning, Symbol) and meaning.lead <= 0 for meaning in meanings]
        return [str(back(m)) if past else f"E(-1)[{back(m)}]" for m, past in zip(meanings, is_past, strict=True)]


def _filter_attrs(hp_filter: float | None, band: Band) -> dict[str, Any]:
    return {name: value for name, value in (("hp_filter", hp_filter), ("band", band)) if value is not None}
