"""The questions that every solution answers, in the same labelled form."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import xarray as xr

from econblocks.core.arguments import Names, one_of, real_number, require_memory, select, whole_number
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.frozen import FrozenDict
from econblocks.solvers.shocks import shock_distribution
from econblocks.solvers.steady import labelled_steady_state
from econblocks.solvers.units import percent_units


class Solver(Protocol):
    """Anything with ``solve(economy)`` whose result answers as a :class:`Solution` does."""

    def solve(self, economy: Economy) -> Any: ...


class Solution(ABC):
    """A solved economy. Results are xarray objects whose ``attrs`` say what they are."""

    def __init__(self, economy: Economy, solver: Solver, point: list[float]) -> None:
        self._economy, self._solver, self._point = economy, solver, point
        self._model = economy._model
        self._levels = np.array(point[: len(self._model.variables)])
        self._shocks = shock_distribution(self._model, point)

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
    ) -> xr.DataArray:
        """Impulse responses, (shock, variable, horizon), with the impact at horizon 0.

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
        """
        horizon, size = whole_number("horizon", horizon), real_number("size", size)
        one_of("scale", scale, ("std", "unit"))
        one_of("identification", identification, ("cholesky", "generalized"))
        names, rows = self._variables(variables)
        factors, unit = self._units(units, names, rows)
        chosen = select("shock", shocks, self._economy.shocks)
        require_memory("The impulse responses", len(chosen) * horizon * self._model.dynamic.size)
        impulses = size * self._shocks.impulses(scale, identification)[[self._economy.shocks.index(s) for s in chosen]]
        paths = self._responses(impulses, horizon)[:, :, rows] * factors
        return xr.DataArray(
            paths.transpose(0, 2, 1),
            {"shock": chosen, "variable": names, "horizon": np.arange(horizon), **unit},
            ("shock", "variable", "horizon"),
            name="irf",
            attrs=self._attrs(units=units, size=size, scale=scale, identification=identification, start="steady state"),
        )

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
        path = self._path(draws @ self._shocks.factor.T)[burn_in:, rows] + self._levels[rows]
        attrs = self._attrs(units="level", start="steady state", burn_in=burn_in, **source)
        return xr.DataArray(path, {"time": np.arange(len(path)), "variable": names}, name="simulation", attrs=attrs)

    @abstractmethod
    def _responses(self, impulses: np.ndarray, horizon: int) -> np.ndarray:
        """Deviations (experiment, period, variable) after impulses (experiment, shock)."""

    @abstractmethod
    def _path(self, shocks: np.ndarray) -> np.ndarray:
        """Deviations from the steady state (period, variable) under shocks (period, shock)."""

    def __repr__(self) -> str:
        return f"<Solution of {self._economy.name!r} by {self._solver!r}>"

    def _attrs(self, **more: Any) -> dict[str, Any]:
        order = {"order": self._solver.order} if hasattr(self._solver, "order") else {}
        return {"economy": self._economy.name, "solver": type(self._solver).__name__, **order, **more}

    def _variables(self, wanted: Names) -> tuple[list[str], list[int]]:
        names = select("variable", wanted, self._economy.variables)
        return names, [self._model.dynamic.index[name] for name in names]

    def _units(self, units: str, names: list[str], rows: list[int]) -> tuple[np.ndarray, dict[str, Any]]:
        if one_of("units", units, ("level", "percent")) == "level":
            return np.ones(len(rows)), {}
        factors, labels = percent_units(self._economy, names, self._levels[rows])
        return factors, {"unit": ("variable", labels)}

    def _innovations(
        self, periods: int | None, seed: int | None, innovations: Any, burn_in: int
    ) -> tuple[np.ndarray, dict[str, Any]]:
        shocks = self._economy.shocks
        if innovations is None:
            if periods is None:
                raise ArgumentError("Give either periods or innovations.")
            total = whole_number("periods", periods) + burn_in
            require_memory("The simulation", total * self._model.dynamic.size)
            seed = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
            return np.random.default_rng(seed).standard_normal((total, len(shocks))), {"seed": seed}
        draws = as_draws(innovations, shocks)
        if periods is not None and periods + burn_in != len(draws):
            raise ArgumentError(f"There are {len(draws)} periods of innovations, but periods={periods}.")
        if len(draws) <= burn_in:
            raise ArgumentError(f"There are {len(draws)} periods of innovations, so none is left after the burn-in.")
        return draws, {}


def as_draws(innovations: Any, shocks: Sequence[str]) -> np.ndarray:
    if isinstance(innovations, xr.DataArray) and "shock" in innovations.dims and innovations.ndim == 2:
        table = innovations.transpose(..., "shock")
        innovations = table.to_pandas() if "shock" in table.coords else table.values
    named = hasattr(innovations, "keys")
    if named:
        select("shock", list(innovations.keys()), shocks)
    try:
        if named:
            given = np.array([innovations[name] for name in innovations], dtype=float)
            draws = np.zeros((given.shape[1], len(shocks)))
            draws[:, [shocks.index(str(name)) for name in innovations]] = given.T
        else:
            draws = np.array(innovations, dtype=float)
    except (TypeError, ValueError, IndexError):
        raise ArgumentError("innovations must hold numbers, in series of the same length.") from None
    if draws.ndim != 2 or draws.shape[1] != len(shocks):
        raise ArgumentError(f"innovations must have the shape (time, {len(shocks)} shocks), not {draws.shape}.")
    for period, shock in np.argwhere(~np.isfinite(draws)):
        raise ArgumentError(f"The innovation to {shocks[shock]} in period {period} is {draws[period, shock]}.")
    return draws
