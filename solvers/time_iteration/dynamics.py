"""How an economy moves under global policy functions."""

from functools import cached_property

import numpy as np
from scipy import special

from econblocks.core.economy import Economy
from econblocks.core.errors import SolutionError
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.solvers.numerics.quadrature import gauss_hermite, normal_rule, tensor_rule
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.time_iteration.bases import evaluate
from econblocks.solvers.time_iteration.nodes import Nodes, NodeSolver

STRETCH = 250


class GlobalDynamics(Dynamics):
    """Paths interpolate the policy, and solve the transition equations in each period."""

    default_start = "stochastic_steady_state"

    def __init__(
        self,
        economy: Economy,
        point: list[float],
        system: NodeSolver,
        nodes: Nodes,
        coefficients: np.ndarray,
    ) -> None:
        super().__init__(economy, point, form=system.problem.form, constraints=system.problem.kinks.names)
        self.system, self.nodes, self.coefficients, self.space = system, nodes, coefficients, system.space
        self.continuous = [self.form.column_name(slot) for slot in self.space.slots]
        self.chains = {self.form.variables[chain.row]: chain.values for chain in self.space.chains}

    def gaps(self, inputs: np.ndarray) -> np.ndarray:
        return self.system.problem.kinks.gaps.on_arrays(list(inputs.T), len(inputs)).T

    def advanced(self, now: np.ndarray, regimes: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        later, states = self.system.advance(self.coefficients, now, regimes, shocks)
        if np.isnan(later).any():
            raise SolutionError(
                "A path has gone so far outside the grid that the next state cannot be found. Widen the grids."
            )
        return later, states

    def next(self, now: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moved = now.copy()
        for chain in self.space.chains:
            moved[:, chain.row] = chain.following(
                now[:, chain.row], shocks[:, chain.shock] / self.shocks.std[chain.shock]
            )
        return self.advanced(now, self.space.regime_of(moved), shocks)

    @property
    def state_rows(self) -> np.ndarray:
        return np.arange(self.form.size)

    def complete_position(self, position: np.ndarray) -> np.ndarray:
        """Given states bring the policy at those states with them."""
        n, levels = self.form.size, self.system.rest + position[0, :, 0]
        cube = self.space.to_cube(
            np.concatenate([levels, levels, levels, np.zeros(len(self.shocks.std))])[None, self.space.slots]
        )[0]
        levels[self.system.policy] = evaluate(
            self.system.basis, self.coefficients, self.space.regime_of(levels[None]), cube
        )[0]
        lagged = self.space.slots[self.space.slots < n]
        position[0, np.setdiff1d(np.arange(n), lagged), 0] = np.delete(levels - self.system.rest, lagged)
        return position

    @cached_property
    def _calm(self) -> np.ndarray:
        now = self.system.rest[None]
        for _ in range(20_000):
            now, last = self.next(now, np.zeros((1, len(self.shocks.std))))[0], now
            if np.abs((now - last) / self.system.scale).max() < 1e-10:
                return (now - self.system.rest).T[None]
        raise SolutionError("Without shocks the economy does not come to rest, so it has no stochastic steady state.")

    def stochastic_steady_position(self) -> np.ndarray:
        return self._calm

    def innovations(self, draws: np.ndarray) -> np.ndarray:
        draws = draws.copy()
        for shock, rule in self.space.discrete.items():
            draws[..., shock] = np.array(rule.values)[
                np.searchsorted(np.cumsum(rule.probabilities)[:-1], special.ndtr(draws[..., shock]))
            ]
        return draws

    def quadrature(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact for chains and discrete shocks; for normal ones, other nodes than those that were solved with."""
        space, factor = self.space, self.shocks.factor
        normal = [
            s
            for s in np.flatnonzero(np.diag(factor))
            if s not in space.discrete and s not in {c.shock for c in space.chains}
        ]
        nodes, weights = tensor_rule([gauss_hermite(16)]) if len(normal) == 1 else normal_rule(len(normal))
        jumps, odds = tensor_rule(
            [(np.array(rule.values), np.array(rule.probabilities)) for rule in space.discrete.values()]
        )
        regimes = space.regime_of(self.system.rest + positions[0].T)
        draws = np.zeros((len(regimes), len(space.transition), len(odds), len(weights), len(factor)))
        draws[..., normal], draws[..., list(space.discrete)] = nodes, jumps[:, None]
        for chain, index in zip(space.chains, space.regime_indices.T, strict=True):
            draws[..., chain.shock] = chain.draws()[np.ix_(index[regimes], index)][:, :, None, None]
        every = space.transition[regimes][:, :, None, None] * np.outer(odds, weights)
        return draws.reshape(len(regimes), -1, len(factor)) @ factor.T, every.reshape(len(regimes), -1)

    @one_thread
    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One long path is cut into stretches that advance together, again and again until each starts where the one
        before it ends. The economy forgets its past, so a few passes do."""
        (paths, periods, count), rest = shocks.shape, self.system.rest
        stretches = -(-periods // STRETCH) if paths == 1 and periods > 4 * STRETCH else 1
        pieces = np.pad(shocks, ((0, 0), (0, -periods % STRETCH if stretches > 1 else 0), (0, 0))).reshape(
            paths * stretches, -1, count
        )
        starts = np.tile(np.broadcast_to(rest + position[0].T, (paths, len(rest))), (stretches, 1))
        levels, stale = np.empty((*pieces.shape[:2], len(rest))), np.arange(len(pieces))
        while stale.size:
            now = starts[stale]
            for period in progress(range(pieces.shape[1]), "Simulating"):
                levels[stale, period] = now = self.next(now, pieces[stale, period])[0]
            gaps = np.abs((levels[: stretches - 1, -1] - starts[1:stretches]) / self.system.scale).max(axis=1)
            stale = 1 + np.flatnonzero(gaps > 1e-9)
            starts[stale] = levels[stale - 1, -1]
        levels = levels.reshape(paths, -1, len(rest))[:, :periods]
        lagged = np.concatenate([starts[:paths, None], levels[:, :-1]], axis=1)
        inputs = np.concatenate([lagged, levels, levels, shocks], axis=2).reshape(paths * periods, -1)
        binding = (self.gaps(inputs) > 0).reshape(paths, periods, len(self.constraints))
        return np.concatenate([levels - rest, binding], axis=2), (lagged - rest).T[None]
