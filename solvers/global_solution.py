"""The policy functions of a global solution, and what follows from them."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse, special

from econblocks.core.arguments import Names, real_number, require_memory, select
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.progress import progress
from econblocks.solvers.bases import evaluate
from econblocks.solvers.dynamics import Solver
from econblocks.solvers.nodes import Nodes, NodeSolver
from econblocks.solvers.quadrature import gauss_hermite, normal_rule, tensor_rule
from econblocks.solvers.solution import Solution

STRETCH = 250
HISTOGRAM_POINTS = 4000


class GlobalSolution(Solution):
    """Policy functions of the `states`. Paths interpolate them; :meth:`policy` solves the conditions anew."""

    _default_start = "stochastic_steady_state"

    def __init__(
        self,
        economy: Economy,
        solver: Solver,
        point: list[float],
        system: NodeSolver,
        nodes: Nodes,
        coefficients: np.ndarray,
    ) -> None:
        super().__init__(economy, solver, point)
        self._system, self._nodes, self._coefficients, self._space = system, nodes, coefficients, system.space
        self._form, self._constraints = system.problem.form, system.problem.kinks.names
        self._continuous = [self._form.column_name(slot) for slot in self._space.slots]
        self._chains = {self._form.variables[chain.row]: chain.values for chain in self._space.chains}
        if far := [
            name for name, reach in zip(self._continuous, system.reach(coefficients, nodes), strict=True) if reach > 1.5
        ]:
            message = f"From part of the grid, {listing(far)} goes far outside it, so the policy there is unreliable."
            warnings.warn(f"{message} Widen its grid, or narrow the others.", EconblocksWarning, stacklevel=3)
        if self.outside_probability > 0.01:
            warnings.warn(
                f"The states are outside their grid with probability {self.outside_probability:.1%}, where the policy "
                "is extrapolated. Widen the grids, or raise width.",
                EconblocksWarning,
                stacklevel=3,
            )

    @property
    def states(self) -> tuple[str, ...]:
        return (*self._continuous, *self._chains)

    @cached_property
    def outside_probability(self) -> float:
        """How often a continuous state is beyond its grid: by a histogram for one, else in 20,000 simulated periods."""
        if len(self._continuous) < 2:
            return self._histogram(400)[2] if self._continuous else 0.0
        return float((np.abs(self._space.to_cube(self._sample[1])[0]) > 1).any(axis=1).mean())

    def policy(self, variables: Names = None, **states: Any) -> xr.DataArray:
        """Levels (variable, states...) at the given values of the continuous states, in each state of the chains.

        A lagged state may be named without its lag. Others are at their steady state; with none given, all span their
        grids. Realised returns and the like are left out, since they also depend on last period.
        """
        axes = self._axes(states)
        nodes = self._solved_at(
            np.array(list(itertools.product(*axes.values()))).reshape(math.prod(map(len, axes.values())), -1)
        )
        n, known = (
            self._form.size,
            {*self._system.policy, *self._space.chain_rows, *(self._space.slots - self._form.size)},
        )
        available = [name for row, name in enumerate(self._economy.variables) if row in known]
        names = select("policy variable", variables, available)
        values = self._system.today(nodes)[:, [n + self._form.index[name] for name in names]]
        result = self._labelled(values, {"variable": names}, axes).assign_coords(self._binding_at(nodes, axes))
        scalars = [
            name
            for name, axis in axes.items()
            if len(axis) == 1 and np.ndim(states.get(name, states.get(name[:-4], 0))) == 0
        ]
        return result.squeeze(scalars).rename("policy").assign_attrs(self._attrs(units="level"))

    def thresholds(self, along: str | None = None, **states: float) -> xr.DataArray:
        """The lowest value of one continuous state at which each constraint starts or stops binding, (constraint,
        chains...). Other states are as given, or at rest. It is NaN where the regime is the same on the whole grid."""
        if not self._continuous:
            raise ArgumentError("The solution has no continuous state, so there is no threshold.")
        along = self._state_name(along or self._continuous[0])
        axis, regimes = self._continuous.index(along), len(self._space.transition)
        axes = self._axes(
            {**{name: real_number(name, value) for name, value in states.items()}, along: self._axes({})[along]}
        )
        points = np.array(list(itertools.product(*axes.values())))
        gaps = self._gaps(self._system.today(self._solved_at(points))).reshape(regimes, len(points), -1)
        result = np.full((regimes, len(self._constraints)), np.nan)
        for regime, constraint in np.ndindex(result.shape):
            for cell in np.flatnonzero(np.diff(gaps[regime, :, constraint] > 0))[:1]:
                span = points[cell : cell + 2]
                for _ in range(4):
                    span = np.linspace(span[0], span[1], 33)
                    binds = (
                        self._gaps(self._system.today(self._solved_at(span))).reshape(regimes, 33, -1)[
                            regime, :, constraint
                        ]
                        > 0
                    )
                    span = span[np.argmax(np.diff(binds)) :][:2]
                result[regime, constraint] = span[:, axis].mean()
        return (
            self._labelled(result, {"constraint": self._constraints}, {})
            .rename("thresholds")
            .assign_attrs(self._attrs(state=along))
        )

    def stationary_distribution(self) -> xr.DataArray:
        """The probability of each point of a fine grid of the states, (states...).

        With one continuous state it is the fixed point of a histogram; with more, a simulation's.
        """
        count, regimes = len(self._continuous), len(self._space.transition)
        cube = np.linspace(-1, 1, HISTOGRAM_POINTS if count == 1 else int(2500 ** (1 / max(count, 1))))
        axes = dict(zip(self._continuous, self._space.from_cube(np.tile(cube[:, None], count)).T, strict=True))
        if count == 1:
            mass = self._fine_histogram[1]
        else:
            cells = np.rint((np.clip(self._space.to_cube(self._sample[1])[0], -1, 1) + 1) / 2 * (len(cube) - 1)).astype(
                np.intp
            )
            flat = np.ravel_multi_index(
                (self._space.regime_of(self._sample[0]), *cells.T), (regimes, *[len(cube)] * count)
            )
            mass = np.bincount(flat, minlength=regimes * len(cube) ** count) / len(flat)
        attrs = self._attrs(
            method="histogram" if count == 1 else "simulation", outside_probability=self.outside_probability
        )
        return (
            self._labelled(mass[:, None], {"": [0]}, axes)
            .isel({"": 0}, drop=True)
            .rename("probability")
            .assign_attrs(attrs)
        )

    def quantiles(self, probabilities: Sequence[float], variables: Names = None) -> xr.DataArray:
        """Quantiles of the stationary distribution, (variable, quantile)."""
        (names, rows), wanted = (
            self._variables(variables),
            [real_number("Each probability", p) for p in np.atleast_1d(probabilities)],
        )
        if not all(0 <= probability <= 1 for probability in wanted):
            raise ArgumentError(f"Probabilities lie between 0 and 1, unlike {probabilities!r}.")
        values, mass = self._sample[0], np.full(len(self._sample[0]), 1 / len(self._sample[0]))
        if len(self._continuous) == 1:
            later, now, _ = self._fine_histogram
            values, mass = (
                later.reshape(-1, later.shape[-1]),
                (now[:, None] * np.repeat(self._space.odds, HISTOGRAM_POINTS, axis=0)).ravel(),
            )
        orders = [np.argsort(values[:, row]) for row in rows]
        table = [
            np.interp(wanted, mass[order].cumsum(), values[order, row]) for row, order in zip(rows, orders, strict=True)
        ]
        return xr.DataArray(
            table, {"variable": names, "quantile": wanted}, name="quantiles", attrs=self._attrs(units="level")
        )

    def _state_name(self, name: str) -> str:
        return select(
            "continuous state",
            f"{name}(-1)" if f"{name}(-1)" in self._continuous and name not in self._continuous else name,
            self._continuous,
        )[0]

    def _axes(self, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        count = len(self._continuous)
        if not given:
            cube = np.linspace(-1, 1, 100 if count <= 1 else int(2500 ** (1 / count)))
            return dict(zip(self._continuous, self._space.from_cube(np.tile(cube[:, None], count)).T, strict=True))
        axes = {
            name: np.array([self._form.resting_inputs(self._point)[slot]])
            for name, slot in zip(self._continuous, self._space.slots, strict=True)
        }
        for name, values in given.items():
            name = self._state_name(name)
            axes[name] = np.array([real_number(f"Each value of {name}", value) for value in np.atleast_1d(values)])
            low, high = self._space.from_cube(np.tile([[-1.0], [1.0]], count))[:, self._continuous.index(name)]
            if (
                not len(axes[name])
                or axes[name].min() < low - 1e-9 * abs(low)
                or axes[name].max() > high + 1e-9 * abs(high)
            ):
                raise ArgumentError(
                    f"The policy is known for {name} from {low:.6g} to {high:.6g}. Solve on a wider Grid."
                )
        require_memory(
            "The policy", 6 * math.prod(map(len, axes.values())) * self._space.odds.size * self._form.size**2
        )
        return axes

    def _labelled(self, values: np.ndarray, first: Mapping[str, Any], axes: Mapping[str, np.ndarray]) -> xr.DataArray:
        """From (regime and point, item) to (item, continuous states..., chains...)."""
        coordinates = {**self._chains, **axes, **first}
        result = xr.DataArray(values.reshape(*map(len, coordinates.values())), coordinates, list(coordinates))
        return result.transpose(*first, *axes, *self._chains)

    def _binding_at(self, nodes: Nodes, axes: Mapping[str, np.ndarray]) -> dict[str, Any]:
        flags = np.hstack([np.zeros((len(nodes.states), self._form.size)), self._gaps(self._system.today(nodes)) > 0])
        shape = (*self._space.shape, *map(len, axes.values()), -1)
        return self._binding(flags.reshape(shape), (*self._chains, *axes))

    def _gaps(self, inputs: np.ndarray) -> np.ndarray:
        return self._system.problem.kinks.gaps.on_arrays(list(inputs.T), len(inputs)).T

    def _interpolated(self, points: np.ndarray) -> Nodes:
        """Nodes at these states in every regime, with next period's unknowns from the nearest solved node."""
        from scipy.spatial import KDTree

        regimes, size = len(self._space.transition), len(self._system.basis.nodes)
        cube, which = np.tile(self._space.to_cube(points)[0], (regimes, 1)), np.repeat(np.arange(regimes), len(points))
        nearest = KDTree(self._system.basis.nodes).query(cube)[1] if self._continuous else 0
        policy = evaluate(self._system.basis, self._coefficients, which, cube)[0]
        return Nodes(np.tile(points, (regimes, 1)), which, policy, self._nodes.realised[which * size + nearest])

    def _solved_at(self, points: np.ndarray) -> Nodes:
        nodes = self._interpolated(points)
        for node in np.flatnonzero(self._system.solve(self._coefficients, nodes, 1e-12))[:1]:
            where = listing(
                f"{name} = {level:.6g}" for name, level in zip(self._continuous, nodes.states[node], strict=True)
            )
            raise SolutionError(f"The equilibrium conditions have no solution at {where}.")
        return nodes

    @cached_property
    def _fine_histogram(self) -> tuple[np.ndarray, np.ndarray, float]:
        return self._histogram(HISTOGRAM_POINTS)

    def _histogram(self, size: int) -> tuple[np.ndarray, np.ndarray, float]:
        """From each point of a grid: next period's variables (point, outcome, variable); its mass; the mass leaving."""
        space, n = self._space, self._form.size
        nodes = self._interpolated(space.from_cube(np.linspace(-1, 1, size)[:, None]))
        now, outcomes = self._system.today(nodes)[:, n : 2 * n], len(space.next_regime)
        regimes = np.tile(space.next_regime, len(now))
        later, states = self._advanced(
            np.repeat(now, outcomes, axis=0), regimes, np.tile(space.next_shocks, (len(now), 1))
        )
        cube = space.to_cube(states)[0][:, 0]
        place = (np.clip(cube, -1, 1) + 1) / 2 * (size - 1)
        cell, odds = np.minimum(place.astype(np.intp), size - 2), space.odds[nodes.regimes].ravel()
        targets, sources = (
            np.concatenate([regimes * size + cell + step for step in (0, 1)]),
            np.tile(np.repeat(np.arange(len(now)), outcomes), 2),
        )
        flow = sparse.csc_matrix(
            (np.concatenate([odds * (cell + 1 - place), odds * (place - cell)]), (targets, sources)), (len(now),) * 2
        )
        mass = np.full(len(now), 1 / len(now))
        for _ in range(100_000):
            mass, last = (mass + flow @ mass) / 2, mass
            if np.abs(mass - last).sum() < 1e-12:
                break
        return (
            later.reshape(len(now), outcomes, n),
            mass,
            float(np.repeat(mass, outcomes) @ (odds * (np.abs(cube) > 1))),
        )

    @cached_property
    def _sample(self) -> tuple[np.ndarray, np.ndarray]:
        """Levels and states of 100 economies over 200 periods, after 100 from the steady state."""
        random, now = np.random.default_rng(0), np.tile(self._system.rest, (100, 1))
        kept: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(300):
            now, states = self._next(
                now, self._realised(random.standard_normal((100, len(self._shocks.std)))) @ self._shocks.factor.T
            )
            kept.append((now, states))
        return np.vstack([levels for levels, _ in kept[100:]]), np.vstack([states for _, states in kept[100:]])

    def _advanced(self, now: np.ndarray, regimes: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        later, states = self._system.advance(self._coefficients, now, regimes, shocks)
        if np.isnan(later).any():
            raise SolutionError(
                "A path has gone so far outside the grid that the next state cannot be found. Widen the grids."
            )
        return later, states

    def _next(self, now: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moved = now.copy()
        for chain in self._space.chains:
            moved[:, chain.row] = chain.following(
                now[:, chain.row], shocks[:, chain.shock] / self._shocks.std[chain.shock]
            )
        return self._advanced(now, self._space.regime_of(moved), shocks)

    def _state_rows(self) -> np.ndarray:
        return np.arange(self._form.size)

    def _position(self, start: Any, draws: int, seed: int) -> tuple[np.ndarray, str]:
        """Given states bring the policy at those states with them."""
        position, origin = super()._position(start, draws, seed)
        if origin.startswith("given"):
            n, levels = self._form.size, self._system.rest + position[0, :, 0]
            cube = self._space.to_cube(
                np.concatenate([levels, levels, levels, np.zeros(len(self._shocks.std))])[None, self._space.slots]
            )[0]
            levels[self._system.policy] = evaluate(
                self._system.basis, self._coefficients, self._space.regime_of(levels[None]), cube
            )[0]
            lagged = self._space.slots[self._space.slots < n]
            position[0, np.setdiff1d(np.arange(n), lagged), 0] = np.delete(levels - self._system.rest, lagged)
        return position, origin

    @cached_property
    def _calm(self) -> np.ndarray:
        now = self._system.rest[None]
        for _ in range(20_000):
            now, last = self._next(now, np.zeros((1, len(self._shocks.std))))[0], now
            if np.abs((now - last) / self._system.scale).max() < 1e-10:
                return (now - self._system.rest).T[None]
        raise SolutionError("Without shocks the economy does not come to rest, so it has no stochastic steady state.")

    def _stochastic_rest(self) -> np.ndarray:
        return self._calm

    def _realised(self, draws: np.ndarray) -> np.ndarray:
        draws = draws.copy()
        for shock, rule in self._space.discrete.items():
            draws[..., shock] = np.array(rule.values)[
                np.searchsorted(np.cumsum(rule.probabilities)[:-1], special.ndtr(draws[..., shock]))
            ]
        return draws

    def _next_shocks(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact for chains and discrete shocks; for normal ones, other nodes than those that were solved with."""
        space, factor = self._space, self._shocks.factor
        normal = [
            s
            for s in np.flatnonzero(np.diag(factor))
            if s not in space.discrete and s not in {c.shock for c in space.chains}
        ]
        nodes, weights = tensor_rule([gauss_hermite(16)]) if len(normal) == 1 else normal_rule(len(normal))
        jumps, odds = tensor_rule(
            [(np.array(rule.values), np.array(rule.probabilities)) for rule in space.discrete.values()]
        )
        regimes = space.regime_of(self._system.rest + positions[0].T)
        draws = np.zeros((len(regimes), len(space.transition), len(odds), len(weights), len(factor)))
        draws[..., normal], draws[..., list(space.discrete)] = nodes, jumps[:, None]
        for chain, index in zip(space.chains, space.regime_indices.T, strict=True):
            draws[..., chain.shock] = chain.draws()[np.ix_(index[regimes], index)][:, :, None, None]
        every = space.transition[regimes][:, :, None, None] * np.outer(odds, weights)
        return draws.reshape(len(regimes), -1, len(factor)) @ factor.T, every.reshape(len(regimes), -1)

    def _paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One long path is cut into stretches that advance together, again and again until each starts where the one
        before it ends. The economy forgets its past, so a few passes do."""
        (paths, periods, count), rest = shocks.shape, self._system.rest
        stretches = -(-periods // STRETCH) if paths == 1 and periods > 4 * STRETCH else 1
        pieces = np.pad(shocks, ((0, 0), (0, -periods % STRETCH if stretches > 1 else 0), (0, 0))).reshape(
            paths * stretches, -1, count
        )
        starts = np.tile(np.broadcast_to(rest + position[0].T, (paths, len(rest))), (stretches, 1))
        levels, stale = np.empty((*pieces.shape[:2], len(rest))), np.arange(len(pieces))
        while stale.size:
            now = starts[stale]
            for period in progress(range(pieces.shape[1]), "Simulating"):
                levels[stale, period] = now = self._next(now, pieces[stale, period])[0]
            gaps = np.abs((levels[: stretches - 1, -1] - starts[1:stretches]) / self._system.scale).max(axis=1)
            stale = 1 + np.flatnonzero(gaps > 1e-9)
            starts[stale] = levels[stale - 1, -1]
        levels = levels.reshape(paths, -1, len(rest))[:, :periods]
        lagged = np.concatenate([starts[:paths, None], levels[:, :-1]], axis=1)
        inputs = np.concatenate([lagged, levels, levels, shocks], axis=2).reshape(paths * periods, -1)
        binding = (self._gaps(inputs) > 0).reshape(paths, periods, len(self._constraints))
        return np.concatenate([levels - rest, binding], axis=2), (lagged - rest).T[None]
