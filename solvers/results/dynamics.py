"""How a solved economy moves: the unlabelled arrays behind every solution's answers."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, listing
from econblocks.core.support.arguments import one_of, real_number, require_memory, select, whole_number
from econblocks.core.support.progress import progress
from econblocks.solvers.numerics.quadrature import normal_rule
from econblocks.solvers.results.innovations import as_draws
from econblocks.solvers.results.shocks import shock_distribution

StartingPoint = str | Mapping[str, float] | xr.DataArray | None

POINTS = ("steady_state", "stochastic_steady_state", "ergodic_mean")
BURN_IN = 1000


class Solver(Protocol):
    """Anything with ``solve(economy)`` whose result answers as a :class:`Solution` does."""

    def solve(self, economy: Economy) -> Any: ...


def checked_solver(solver: Any) -> Solver:
    if isinstance(solver, type) or not hasattr(solver, "solve"):
        raise ArgumentError(f"solver must be a solver such as solvers.Perturbation(), not {solver!r}.")
    return solver


class Dynamics(ABC):
    """A *position* is all that the solution remembers of the past, (component, state, path). A subclass says
    how paths follow from positions and shocks, and may replace simulated answers by exact ones.
    """

    _default_start = "steady_state"

    def __init__(self, economy: Economy, solver: Solver, point: list[float], logs: tuple[str, ...] = ()) -> None:
        self._economy, self._solver, self._point, self._logs = economy, solver, point, logs
        self._model, self._form = economy.model, economy.model.dynamic
        # Paths have a further column for each of these, which is one where it binds.
        self._constraints: list[str] = []
        self._levels = np.array(point[: len(self._model.variables)])
        self._shocks = shock_distribution(self._model, point)
        self._log_rows = [self._model.slot[name] for name in logs]
        self._origin = self._levels.copy()
        self._origin[self._log_rows] = np.log(self._levels[self._log_rows])

    @abstractmethod
    def _state_rows(self) -> np.ndarray:
        """The variables whose deviations a position holds."""

    @abstractmethod
    def _paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviations (path, period, variable) under shocks (path, period, shock), and the position before each
        period, (component, state, period, path)."""

    def _rest(self) -> np.ndarray:
        return np.zeros((1, len(self._state_rows()), 1))

    def _stochastic_rest(self) -> np.ndarray:
        return self._rest()

    def _mean_position(self, draws: int, seed: int) -> np.ndarray:
        return self._ergodic_sample(draws, seed)[1].mean(axis=2, keepdims=True)

    def _next_shocks(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Quadrature nodes (position, node, shock) and their weights (position, node)."""
        factor = self._shocks.factor[:, self._shocks.factor.any(axis=0)]
        nodes, weights = normal_rule(factor.shape[1])
        return np.tile(nodes @ factor.T, (positions.shape[2], 1, 1)), np.tile(weights, (positions.shape[2], 1))

    def _realised(self, draws: np.ndarray) -> np.ndarray:
        """Innovations in standard deviations, from standard normal draws."""
        return draws

    def _binding(self, paths: np.ndarray, dimensions: tuple[str, ...]) -> dict[str, Any]:
        """The coordinate that names the constraints that bind, if there are any."""
        if paths.shape[-1] == self._form.size or not self._constraints:
            return {}
        regimes, which = np.unique(
            paths[..., self._form.size :].reshape(-1, len(self._constraints)), axis=0, return_inverse=True
        )
        labels = np.array(
            [", ".join(name for name, binds in zip(self._constraints, row, strict=True) if binds) for row in regimes]
        )
        return {"binding": (dimensions, labels[which].reshape(paths.shape[:-1]))}

    def _step(self, positions: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        return self._paths(positions, shocks[:, None])[0][:, 0, : self._form.size]

    def _history(self, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviations (period, variable) from the steady state on, and the position after each period."""
        deviations, positions = self._paths(self._rest(), np.vstack([shocks, np.zeros(shocks.shape[1])])[None])
        return deviations[0, :-1, : self._form.size], positions[:, :, 1:, 0]

    def _levels_of(self, deviations: np.ndarray) -> np.ndarray:
        rest = np.array(self._form.steady_inputs(self._point)[: deviations.shape[-1]])
        levels = rest + deviations
        levels[..., self._log_rows] = rest[self._log_rows] * np.exp(deviations[..., self._log_rows])
        return levels

    def _ergodic_sample(self, draws: int, seed: int) -> tuple[xr.DataArray, np.ndarray]:
        deviations, positions = self._history(self._innovations(draws, seed, None, BURN_IN)[0] @ self._shocks.factor.T)
        levels = self._origin + deviations[BURN_IN:, : len(self._origin)]
        return xr.DataArray(levels, {"variable": list(self._economy.variables)}, ("time", "variable")), positions[
            ..., BURN_IN:
        ]

    def _position(self, start: StartingPoint, draws: int, seed: int) -> tuple[np.ndarray, str]:
        if start is None or isinstance(start, str):
            name = one_of("start", start or self._default_start, POINTS)
            if name == "ergodic_mean":
                return self._mean_position(draws, seed), name
            return self._rest() if name == "steady_state" else self._stochastic_rest(), name
        if not (isinstance(start, Mapping) or (isinstance(start, xr.DataArray) and start.dims == ("variable",))):
            raise ArgumentError(f"start is one of {POINTS}, or levels by variable, not {start!r}.")
        given = dict(start.to_series()) if isinstance(start, xr.DataArray) else start
        select("variable", list(given), self._economy.variables)
        position, variables = self._position(None, draws, seed)[0].copy(), self._form.variables
        states = {variables[row]: (index, row) for index, row in enumerate(self._state_rows())}
        if not given.keys() & states.keys():
            raise ArgumentError(f"None of the start's variables is a state. The states are {listing(states, 30)}.")
        for name in given.keys() & states.keys():
            index, row = states[name]
            position[0, index] += (
                real_number(f"start[{name!r}]", given[name]) - self._origin[row] - position[:, index].sum()
            )
        return position, "given " + listing(name for name in states if name in given)

    def _responses(self, position: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
        """Differences (experiment, period, variable) after impulses (experiment, shock)."""
        shocks = np.zeros((len(impulses) + 1, horizon, impulses.shape[1]))
        shocks[:-1, 0] = impulses
        paths = self._paths(position, shocks)[0]
        paths[:-1, :, : self._form.size] -= paths[-1, :, : self._form.size]
        return paths[:-1]

    def _expected_responses(
        self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int, draws: int, seed: int
    ) -> tuple[np.ndarray, Mapping[str, Any]]:
        """The same in expectation, averaged over the positions, or over the ergodic distribution for None."""
        positions = self._ergodic_sample(draws, seed)[1] if positions is None else positions
        random, pairs = np.random.default_rng([seed, 1]), max(1, draws // 10)
        total = np.zeros((len(impulses), horizon, self._form.size))
        for done in progress(range(0, pairs, 200), "Generalised responses"):
            normal = random.standard_normal((min(200, pairs - done), horizon, impulses.shape[1]))
            starts = np.tile(positions[..., random.integers(positions.shape[2], size=len(normal))], 2)
            shocks = self._realised(np.concatenate([normal, -normal])) @ self._shocks.factor.T
            sums = [self._paths(starts, shocks + np.eye(horizon, 1) * push)[0].sum(axis=0) for push in (*impulses, 0)]
            total += (np.array(sums)[:-1] - sums[-1])[:, :, : self._form.size]
        return total / (2 * pairs), {"method": "simulation", "seed": seed}

    def _innovations(
        self, periods: int | None, seed: int | None, innovations: Any, burn_in: int
    ) -> tuple[np.ndarray, dict[str, Any]]:
        shocks = self._economy.shocks
        if innovations is None:
            if periods is None:
                raise ArgumentError("Give either periods or innovations.")
            total = whole_number("periods", periods) + burn_in
            require_memory("The simulation", total * self._form.size)
            seed = secrets.randbits(63) if seed is None else whole_number("seed", seed, 0)
            return self._realised(np.random.default_rng(seed).standard_normal((total, len(shocks)))), {"seed": seed}
        draws = as_draws(innovations, shocks)
        if periods is not None and periods + burn_in != len(draws):
            raise ArgumentError(f"There are {len(draws)} periods of innovations, but periods={periods}.")
        if len(draws) <= burn_in:
            raise ArgumentError(f"There are {len(draws)} periods of innovations, so none is left after the burn-in.")
        return draws, {}
