"""The questions that every solution answers, in the same labelled form."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, one_of, real_number, require_memory, select, whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.solvers.results.conditions import Condition, describe, periods_where
from econblocks.solvers.results.dynamics import BURN_IN, Dynamics, Solver, StartingPoint
from econblocks.solvers.results.euler_errors import equation_errors
from econblocks.solvers.results.sample_moments import sample_moments
from econblocks.solvers.results.units import percent_units
from econblocks.solvers.steady.solve import labelled_steady_state

Band = tuple[float, float] | None


class Solution(Dynamics):
    """A solved economy. Results are xarray objects whose ``attrs`` say what they are."""

    @property
    def economy(self) -> Economy:
        return self._economy

    @property
    def solver(self) -> Solver:
        return self._solver

    @property
    def steady_state(self) -> xr.DataArray:
        """The deterministic steady state, (variable)."""
        return labelled_steady_state(self._economy, self._point)

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        """Where the economy rests when no shock occurs though agents expect them, (variable)."""
        deviations = self._step(self._stochastic_rest(), np.zeros((1, len(self._economy.shocks))))
        levels = self._origin + deviations[0, : len(self._origin)]
        return self.steady_state.copy(data=levels).rename("stochastic_steady_state").assign_attrs(self._attrs())

    @property
    def parameters(self) -> Mapping[str, float]:
        """Every parameter's value, including those that calibration targets set."""
        return FrozenDict(dict(zip(self._model.parameters, self._point[len(self._levels) :], strict=True)))

    def irf(
        self,
        horizon: int = 20,
        *,
        shocks: Names = None,
        variables: Names = None,
        size: float = 1.0,
        scale: str = "std",
        units: str = "level",
        identification: str = "cholesky",
        start: StartingPoint = None,
    ) -> xr.DataArray:
        """Impulse responses, (shock, variable, horizon): the path with one impulse less that with none.

        The impact is at horizon 0, and no other shock occurs on either path.

        Parameters
        ----------
        size
            Multiplies the impulse; it may be negative.
        scale
            ``"std"``: one standard deviation. ``"unit"``: an innovation of one in that shock alone.
        units
            ``"level"``: deviations of levels. ``"percent"``: percent of the steady state, or percentage points for
            rates and shares; the coordinate ``unit`` says which.
        identification
            For correlated shocks with covariance S = L L'. ``"cholesky"``: column j of L, in the order of
            ``economy.shocks``. ``"generalized"``: S[:, j] / sqrt(S[j, j]) (Pesaran and Shin 1998).
        start
            ``"steady_state"``, ``"stochastic_steady_state"`` (the default where they differ), ``"ergodic_mean"``,
            or last period's levels of some states by name, with the others at the default.
        """
        impulses, label = self._experiment(horizon, shocks, variables, size, scale, units, identification)
        position, origin = self._position(start, 20_000, 0)
        return label(self._responses(position, impulses, horizon), "irf", {"start": origin})

    def generalized_irf(
        self,
        horizon: int = 20,
        *,
        shocks: Names = None,
        variables: Names = None,
        size: float = 1.0,
        scale: str = "std",
        units: str = "level",
        identification: str = "cholesky",
        start: StartingPoint = "ergodic",
        where: Condition | None = None,
        draws: int = 20_000,
        seed: int = 0,
    ) -> xr.DataArray:
        """The change in the expected path when an impulse is added to today's shocks (Koop, Pesaran and Potter 1996).

        Unlike :meth:`irf`, it averages over all shocks from today on. The arguments are the same, and:

        Parameters
        ----------
        start
            May also be ``"ergodic"``: the average over the ergodic distribution of last period's state.
        where
            Keeps only part of that distribution: ranges of percentiles, ``{"credit_spread": (92.5, 97.5)}``, or a
            function of a simulated Dataset, ``lambda v: v.output < 1``.
        draws, seed
            The length of the simulation that states are drawn from. Where the response is not exact, a tenth as
            many pairs of paths are averaged; ``attrs["method"]`` says which it is.
        """
        impulses, label = self._experiment(horizon, shocks, variables, size, scale, units, identification)
        draws, seed = whole_number("draws", draws), whole_number("seed", seed, 0)
        is_ergodic, positions = isinstance(start, str) and start == "ergodic", None
        source: dict[str, Any] = {"start": "ergodic"}
        if where is not None:
            if not is_ergodic:
                raise ArgumentError("where= chooses among ergodic states, so it cannot go with another start.")
            simulation, positions = self._ergodic_sample(draws, seed)
            positions = positions[..., periods_where(simulation, where)]
            origin = f"{positions.shape[2]:,} ergodic states in which {describe(where)}"
            source = {"start": origin, "seed": seed}
        elif not is_ergodic:
            positions, source["start"] = self._position(start, draws, seed)
        paths, method = self._expected_responses(positions, impulses, horizon, draws, seed)
        return label(paths, "generalized_irf", {**source, **method})

    def simulate(
        self,
        periods: int | None = None,
        *,
        seed: int | None = None,
        innovations: Any = None,
        burn_in: int = 0,
        variables: Names = None,
    ) -> xr.DataArray:
        """Levels, (time, variable), starting from the deterministic steady state.

        Give `periods` to draw normal shocks; without a `seed`, one is chosen and recorded in ``attrs``. Or give
        `innovations` (time, shock), independent and in standard deviations: an array in the order of
        ``economy.shocks``, or a DataArray, DataFrame or dict by name, in which shocks left out are zero.
        The first `burn_in` periods are simulated and dropped.
        """
        names, rows = self._variables(variables)
        draws, source = self._innovations(periods, seed, innovations, whole_number("burn_in", burn_in, 0))
        path = self._paths(self._rest(), (draws @ self._shocks.factor.T)[None])[0][0, burn_in:]
        coordinates = {"time": np.arange(len(path)), "variable": names, **self._binding(path, ("time",))}
        path = path[:, : len(rows)] if variables is None else path[:, rows]
        path += self._origin[rows]
        attrs = self._attrs(units="level", start="steady_state", burn_in=burn_in, **source)
        return xr.DataArray(path, coordinates, ("time", "variable"), "simulation", attrs)

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """``mean``, ``std``, ``autocorrelation`` and ``correlation``: :meth:`simulated_moments` with seed 0."""
        return self.simulated_moments(variables, lags=lags, hp_filter=hp_filter, band=band, units=units)

    def simulated_moments(
        self,
        variables: Names = None,
        *,
        periods: int = 50_000,
        seed: int = 0,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """The moments of a long simulation, with ``skewness`` and excess ``kurtosis``."""
        factors, unit = self._units(units, *self._variables(variables))
        simulation = self.simulate(periods, seed=seed, burn_in=BURN_IN, variables=variables)
        moments = sample_moments(simulation, lags=lags, hp_filter=hp_filter, band=band)
        return (
            moments.assign(std=moments["std"] * factors)
            .assign_coords(unit)
            .assign_attrs(units=units, method="simulation")
        )

    def euler_errors(
        self, periods: int = 1000, *, seed: int = 0, burn_in: int = 100, all_equations: bool = False
    ) -> xr.DataArray:
        """The errors of the equations that look ahead or have a kink, along a simulation, (time, equation).

        An error is E[left] - E[right], over the larger of the two; it is absolute if a side is zero at rest.
        Expectations are by quadrature. `all_equations` adds those with no lead.
        """
        draws, source = self._innovations(periods, seed, None, whole_number("burn_in", burn_in, 0))
        labels, errors = equation_errors(self, draws @ self._shocks.factor.T, burn_in, all_equations)
        if undefined := [
            label for label, column in zip(labels, errors.T, strict=True) if not np.isfinite(column).all()
        ]:
            message = f"The solution leaves the region where {listing(undefined)} is defined; the errors there are NaN."
            warnings.warn(message, EconblocksWarning, stacklevel=2)
        coordinates = {"time": np.arange(len(errors)), "equation": labels}
        return xr.DataArray(errors, coordinates, name="euler_errors", attrs=self._attrs(**source))

    def _experiment(
        self, horizon: int, shocks: Names, variables: Names, size: float, scale: str, units: str, identification: str
    ) -> tuple[np.ndarray, Callable[[np.ndarray, str, Mapping[str, Any]], xr.DataArray]]:
        """Check the arguments of a response; return its impulses, and a function that labels its paths."""
        horizon, size = whole_number("horizon", horizon), real_number("size", size)
        one_of("scale", scale, ("std", "unit"))
        one_of("identification", identification, ("cholesky", "generalized"))
        names, rows = self._variables(variables)
        factors, unit = self._units(units, names, rows)
        chosen = select("shock", shocks, self._economy.shocks)
        require_memory("The impulse responses", (len(chosen) + 1) * horizon * self._model.dynamic.size)

        def label(paths: np.ndarray, name: str, source: Mapping[str, Any]) -> xr.DataArray:
            return xr.DataArray(
                (paths[:, :, rows] * factors).transpose(0, 2, 1),
                {
                    "shock": chosen,
                    "variable": names,
                    "horizon": np.arange(horizon),
                    **unit,
                    **self._binding(paths, ("shock", "horizon")),
                },
                ("shock", "variable", "horizon"),
                name=name,
                attrs=self._attrs(units=units, size=size, scale=scale, identification=identification, **source),
            )

        return size * self._shocks.impulses(scale, identification)[
            [self._economy.shocks.index(s) for s in chosen]
        ], label

    def __repr__(self) -> str:
        return f"<Solution of {self._economy.name!r} by {self._solver!r}>"

    def _attrs(self, **more: Any) -> dict[str, Any]:
        attrs: dict[str, Any] = {"economy": self._economy.name, "solver": type(self._solver).__name__}
        attrs |= {name: getattr(self._solver, name) for name in ("order", "pruning") if hasattr(self._solver, name)}
        return attrs | ({"logs": list(self._logs)} if self._logs else {}) | more

    def _variables(self, wanted: Names) -> tuple[list[str], list[int]]:
        names = select("variable", wanted, self._economy.variables)
        return names, [self._model.dynamic.index[name] for name in names]

    def _units(self, units: str, names: list[str], rows: list[int]) -> tuple[np.ndarray, dict[str, Any]]:
        if one_of("units", units, ("level", "percent")) == "level":
            return np.ones(len(rows)), {}
        factors, labels = percent_units(self._economy, names, self._levels[rows], self._logs)
        return factors, {"unit": ("variable", labels)}
