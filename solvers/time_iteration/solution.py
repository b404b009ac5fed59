"""The policy functions of a global solution, and what follows from them."""

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.support.arguments import Names, real_number, require_memory, select
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, variable_rows
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.time_iteration.bases import evaluate
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.nodes import Nodes

HISTOGRAM_POINTS = 4000


class GlobalSolution(Solution):
    """Policy functions of the `states`. Paths interpolate them; :meth:`policy` solves the conditions anew."""

    dynamics: GlobalDynamics

    def __init__(self, dynamics: GlobalDynamics, solver: Solver) -> None:
        super().__init__(dynamics, solver)
        system, nodes, coefficients = dynamics.system, dynamics.nodes, dynamics.coefficients
        if far := [
            name
            for name, reach in zip(self.dynamics.continuous, system.reach(coefficients, nodes), strict=True)
            if reach > 1.5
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
        return (*self.dynamics.continuous, *self.dynamics.chains)

    @cached_property
    def outside_probability(self) -> float:
        """How often a continuous state is beyond its grid: by a histogram for one, else in 20,000 simulated periods."""
        if len(self.dynamics.continuous) < 2:
            return self._histogram(400)[2] if self.dynamics.continuous else 0.0
        return float((np.abs(self.dynamics.space.to_cube(self._sample[1])[0]) > 1).any(axis=1).mean())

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
            self.dynamics.form.size,
            {
                *self.dynamics.system.policy,
                *self.dynamics.space.chain_rows,
                *(self.dynamics.space.slots - self.dynamics.form.size),
            },
        )
        available = [name for row, name in enumerate(self.dynamics.economy.variables) if row in known]
        names = select("policy variable", variables, available)
        values = self.dynamics.system.today(nodes)[:, [n + self.dynamics.form.index[name] for name in names]]
        result = self._labelled(values, {"variable": names}, axes).assign_coords(self._binding_at(nodes, axes))
        scalars = [
            name
            for name, axis in axes.items()
            if len(axis) == 1 and np.ndim(states.get(name, states.get(name[:-4], 0))) == 0
        ]
        return (
            result.squeeze(scalars)
            .rename("policy")
            .assign_attrs(result_attrs(self.dynamics, self.solver, units="level"))
        )

    def thresholds(self, along: str | None = None, **states: float) -> xr.DataArray:
        """The lowest value of one continuous state at which each constraint starts or stops binding, (constraint,
        chains...). Other states are as given, or at rest. It is NaN where the regime is the same on the whole grid."""
        if not self.dynamics.continuous:
            raise ArgumentError("The solution has no continuous state, so there is no threshold.")
        along = self._state_name(along or self.dynamics.continuous[0])
        axis, regimes = self.dynamics.continuous.index(along), len(self.dynamics.space.transition)
        axes = self._axes(
            {**{name: real_number(name, value) for name, value in states.items()}, along: self._axes({})[along]}
        )
        points = np.array(list(itertools.product(*axes.values())))
        gaps = self.dynamics.gaps(self.dynamics.system.today(self._solved_at(points))).reshape(regimes, len(points), -1)
        result = np.full((regimes, len(self.dynamics.constraints)), np.nan)
        for regime, constraint in np.ndindex(result.shape):
            for cell in np.flatnonzero(np.diff(gaps[regime, :, constraint] > 0))[:1]:
                span = points[cell : cell + 2]
                for _ in range(4):
                    span = np.linspace(span[0], span[1], 33)
                    binds = (
                        self.dynamics.gaps(self.dynamics.system.today(self._solved_at(span))).reshape(regimes, 33, -1)[
                            regime, :, constraint
                        ]
                        > 0
                    )
                    span = span[np.argmax(np.diff(binds)) :][:2]
                result[regime, constraint] = span[:, axis].mean()
        return (
            self._labelled(result, {"constraint": self.dynamics.constraints}, {})
            .rename("thresholds")
            .assign_attrs(result_attrs(self.dynamics, self.solver, state=along))
        )

    def stationary_distribution(self) -> xr.DataArray:
        """The probability of each point of a fine grid of the states, (states...).

        With one continuous state it is the fixed point of a histogram; with more, a simulation's.
        """
        count, regimes = len(self.dynamics.continuous), len(self.dynamics.space.transition)
        cube = np.linspace(-1, 1, HISTOGRAM_POINTS if count == 1 else int(2500 ** (1 / max(count, 1))))
        axes = dict(
            zip(self.dynamics.continuous, self.dynamics.space.from_cube(np.tile(cube[:, None], count)).T, strict=True)
        )
        if count == 1:
            mass = self._fine_histogram[1].copy()
        else:
            cells = np.rint(
                (np.clip(self.dynamics.space.to_cube(self._sample[1])[0], -1, 1) + 1) / 2 * (len(cube) - 1)
            ).astype(np.intp)
            flat = np.ravel_multi_index(
                (self.dynamics.space.regime_of(self._sample[0]), *cells.T), (regimes, *[len(cube)] * count)
            )
            mass = np.bincount(flat, minlength=regimes * len(cube) ** count) / len(flat)
        attrs = result_attrs(
            self.dynamics,
            self.solver,
            method="histogram" if count == 1 else "simulation",
            outside_probability=self.outside_probability,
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
            variable_rows(self.economy, variables),
            [real_number("Each probability", p) for p in np.atleast_1d(probabilities)],
        )
        if not all(0 <= probability <= 1 for probability in wanted):
            raise ArgumentError(f"Probabilities lie between 0 and 1, unlike {probabilities!r}.")
        values, mass = self._sample[0], np.full(len(self._sample[0]), 1 / len(self._sample[0]))
        if len(self.dynamics.continuous) == 1:
            later, now, _ = self._fine_histogram
            values, mass = (
                later.reshape(-1, later.shape[-1]),
                (now[:, None] * np.repeat(self.dynamics.space.odds, HISTOGRAM_POINTS, axis=0)).ravel(),
            )
        orders = [np.argsort(values[:, row]) for row in rows]
        table = [
            np.interp(wanted, mass[order].cumsum(), values[order, row]) for row, order in zip(rows, orders, strict=True)
        ]
        return xr.DataArray(
            table,
            {"variable": names, "quantile": wanted},
            name="quantiles",
            attrs=result_attrs(self.dynamics, self.solver, units="level"),
        )

    def _state_name(self, name: str) -> str:
        return select(
            "continuous state",
            f"{name}(-1)"
            if f"{name}(-1)" in self.dynamics.continuous and name not in self.dynamics.continuous
            else name,
            self.dynamics.continuous,
        )[0]

    def _axes(self, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        count = len(self.dynamics.continuous)
        if not given:
            cube = np.linspace(-1, 1, 100 if count <= 1 else int(2500 ** (1 / count)))
            return dict(
                zip(
                    self.dynamics.continuous,
                    self.dynamics.space.from_cube(np.tile(cube[:, None], count)).T,
                    strict=True,
                )
            )
        axes = {
            name: np.array([self.dynamics.form.steady_inputs(self.dynamics.point)[slot]])
            for name, slot in zip(self.dynamics.continuous, self.dynamics.space.slots, strict=True)
        }
        for name, values in given.items():
            name = self._state_name(name)
            axes[name] = np.array([real_number(f"Each value of {name}", value) for value in np.atleast_1d(values)])
            low, high = self.dynamics.space.from_cube(np.tile([[-1.0], [1.0]], count))[
                :, self.dynamics.continuous.index(name)
            ]
            if (
                not len(axes[name])
                or axes[name].min() < low - 1e-9 * abs(low)
                or axes[name].max() > high + 1e-9 * abs(high)
            ):
                raise ArgumentError(
                    f"The policy is known for {name} from {low:.6g} to {high:.6g}. Solve on a wider Grid."
                )
        require_memory(
            "The policy",
            6 * math.prod(map(len, axes.values())) * self.dynamics.space.odds.size * self.dynamics.form.size**2,
        )
        return axes

    def _labelled(self, values: np.ndarray, first: Mapping[str, Any], axes: Mapping[str, np.ndarray]) -> xr.DataArray:
        """From (regime and point, item) to (item, continuous states..., chains...)."""
        coordinates = {**self.dynamics.chains, **axes, **first}
        result = xr.DataArray(values.reshape(*map(len, coordinates.values())), coordinates, list(coordinates))
        return result.transpose(*first, *axes, *self.dynamics.chains)

    def _binding_at(self, nodes: Nodes, axes: Mapping[str, np.ndarray]) -> dict[str, Any]:
        flags = np.hstack(
            [
                np.zeros((len(nodes.states), self.dynamics.form.size)),
                self.dynamics.gaps(self.dynamics.system.today(nodes)) > 0,
            ]
        )
        shape = (*self.dynamics.space.shape, *map(len, axes.values()), -1)
        return binding_coordinate(self.dynamics, flags.reshape(shape), (*self.dynamics.chains, *axes))

    def _interpolated(self, points: np.ndarray) -> Nodes:
        """Nodes at these states in every regime, with next period's unknowns from the nearest solved node."""
        from scipy.spatial import KDTree

        regimes, size = len(self.dynamics.space.transition), len(self.dynamics.system.basis.nodes)
        cube, which = (
            np.tile(self.dynamics.space.to_cube(points)[0], (regimes, 1)),
            np.repeat(np.arange(regimes), len(points)),
        )
        nearest = KDTree(self.dynamics.system.basis.nodes).query(cube)[1] if self.dynamics.continuous else 0
        policy = evaluate(self.dynamics.system.basis, self.dynamics.coefficients, which, cube)[0]
        return Nodes(np.tile(points, (regimes, 1)), which, policy, self.dynamics.nodes.realised[which * size + nearest])

    def _solved_at(self, points: np.ndarray) -> Nodes:
        nodes = self._interpolated(points)
        for node in np.flatnonzero(self.dynamics.system.solve(self.dynamics.coefficients, nodes, 1e-12))[:1]:
            where = listing(
                f"{name} = {level:.6g}"
                for name, level in zip(self.dynamics.continuous, nodes.states[node], strict=True)
            )
            raise SolutionError(f"The equilibrium conditions have no solution at {where}.")
        return nodes

    @cached_property
    def _fine_histogram(self) -> tuple[np.ndarray, np.ndarray, float]:
        return self._histogram(HISTOGRAM_POINTS)

    def _histogram(self, size: int) -> tuple[np.ndarray, np.ndarray, float]:
        """From each point of a grid: next period's variables (point, outcome, variable); its mass; the mass leaving."""
        space, n = self.dynamics.space, self.dynamics.form.size
        nodes = self._interpolated(space.from_cube(np.linspace(-1, 1, size)[:, None]))
        now, outcomes = self.dynamics.system.today(nodes)[:, n : 2 * n], len(space.next_regime)
        regimes = np.tile(space.next_regime, len(now))
        later, states = self.dynamics.advanced(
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
        random, now = np.random.default_rng(0), np.tile(self.dynamics.system.rest, (100, 1))
        kept: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(300):
            now, states = self.dynamics.next(
                now,
                self.dynamics.innovations(random.standard_normal((100, len(self.dynamics.shocks.std))))
                @ self.dynamics.shocks.factor.T,
            )
            kept.append((now, states))
        return np.vstack([levels for levels, _ in kept[100:]]), np.vstack([states for _, states in kept[100:]])
