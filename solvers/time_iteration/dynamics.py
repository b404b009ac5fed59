"""How an economy moves under global policy functions.

In each period, the shocks move the chains to their next states. The transition equations then give the realised
variables r and the states s, together with the interpolated policy:

    T(y(-1), r, policy(s), e) = 0

A position holds last period's deviations of all variables, (1, variable, path).
"""

import math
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
from econblocks.solvers.time_iteration.domain import discrete_rule
from econblocks.solvers.time_iteration.nodes import Nodes, NodeSolver

# A single path longer than LONG_PATH is simulated in segments, which must join to this share of each variable's scale.
SEGMENT_PERIODS = 250
LONG_PATH = 4 * SEGMENT_PERIODS
JOIN_TOLERANCE = 1e-9
# For the path without shocks that finds the stochastic steady state.
MAX_SETTLING_PERIODS = 20_000
SETTLED = 1e-10
# The Gauss-Hermite nodes with which Euler errors integrate over a single normal shock.
CHECKING_NODES = 16


class GlobalDynamics(Dynamics):
    """Paths interpolate the policy, and solve the transition equations in each period.

    Attributes
    ----------
    nodes, coefficients
        The solved nodes of the basis in every regime, and the policy that interpolates them.
    continuous_states
        Their names, in the order of the domain's axes.
    """

    default_start = "stochastic_steady_state"

    def __init__(
        self, economy: Economy, point: list[float], node_solver: NodeSolver, nodes: Nodes, coefficients: np.ndarray
    ) -> None:
        problem = node_solver.problem
        super().__init__(economy, point, form=problem.form, constraints=problem.kinks.names)
        self.node_solver = node_solver
        self.domain = node_solver.domain
        self.nodes = nodes
        self.coefficients = coefficients
        self.continuous_states = [self.form.column_name(slot) for slot in self.domain.slots]

    @property
    def state_rows(self) -> np.ndarray:
        return np.arange(self.form.size)

    @one_thread
    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        paths, periods, _ = shocks.shape
        steady_state = self.node_solver.steady_state
        starts = np.tile(steady_state + position[0].T, (paths // position.shape[2], 1))
        if paths == 1 and periods > LONG_PATH:
            levels = self._simulate_in_segments(starts, shocks)
        else:
            levels = self._simulate(starts, shocks)
        lagged = np.concatenate([starts[:, None], levels[:, :-1]], axis=1)
        # Today's levels stand in for the leads.
        inputs = np.concatenate([lagged, levels, levels, shocks], axis=2).reshape(paths * periods, -1)
        binding = self.binding(inputs).reshape(paths, periods, len(self.constraints))
        deviations = np.concatenate([levels - steady_state, binding], axis=2)
        positions = (lagged - steady_state).T[None]
        return deviations, positions

    def stochastic_steady_position(self) -> np.ndarray:
        deviations = self._stochastic_steady_state - self.node_solver.steady_state
        return deviations.T[None]

    def complete_position(self, position: np.ndarray) -> np.ndarray:
        """Given states bring the policy at those states with them."""
        solver = self.node_solver
        slots = self.domain.slots
        levels = solver.steady_state + position[0, :, 0]
        states = solver.constant_inputs(levels)[None, slots]
        policy = self.interpolated_policy(states, self.domain.regime_of(levels[None]))
        levels[solver.policy_rows] = policy[0]
        # A variable whose lag is a state keeps its given level. The slot of a lag is the variable's row.
        follows = ~np.isin(self.state_rows, slots)
        position[0, follows, 0] = (levels - solver.steady_state)[follows]
        return position

    def innovations(self, normal_draws: np.ndarray) -> np.ndarray:
        """A discrete shock takes the value at the quantile of its normal draw."""
        innovations = normal_draws.copy()
        for shock, distribution in self.domain.discrete_shocks.items():
            values, probabilities = discrete_rule(distribution)
            boundaries = np.cumsum(probabilities)[:-1]
            quantiles = special.ndtr(normal_draws[..., shock])
            innovations[..., shock] = values[np.searchsorted(boundaries, quantiles)]
        return innovations

    def quadrature(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact for chains and discrete shocks; for normal ones, other nodes than those that were solved with."""
        domain = self.domain
        factor = self.shocks.factor
        if len(domain.normal_shocks) == 1:
            normal_nodes, normal_weights = tensor_rule([gauss_hermite(CHECKING_NODES)])
        else:
            normal_nodes, normal_weights = normal_rule(len(domain.normal_shocks))
        discrete_rules = [discrete_rule(distribution) for distribution in domain.discrete_shocks.values()]
        discrete_nodes, discrete_weights = tensor_rule(discrete_rules)

        regimes = domain.regime_of(self.node_solver.steady_state + positions[0].T)
        count = len(regimes)
        # (position, next regime, discrete node, normal node, shock)
        draws = np.zeros((count, domain.regime_count, len(discrete_weights), len(normal_weights), len(factor)))
        draws[..., domain.normal_shocks] = normal_nodes
        draws[..., list(domain.discrete_shocks)] = discrete_nodes[:, None]
        for chain, state_in_regime in zip(domain.chains, domain.regime_indices.T, strict=True):
            moves = np.ix_(state_in_regime[regimes], state_in_regime)
            draws[..., chain.shock] = chain.representative_draws()[moves][:, :, None, None]
        weights = domain.transition[regimes][:, :, None, None] * np.outer(discrete_weights, normal_weights)
        return draws.reshape(count, -1, len(factor)) @ factor.T, weights.reshape(count, -1)

    def interpolated_policy(self, states: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        """(case, policy variable), at `states` (case, continuous state)."""
        policy, _ = evaluate(self.node_solver.basis, self.coefficients, regimes, self.domain.to_cube(states))
        return policy

    def binding(self, inputs: np.ndarray) -> np.ndarray:
        """(case, constraint): whether it binds at the equations' `inputs` (case, slot)."""
        gaps = self.node_solver.problem.kinks.gaps.on_arrays(list(inputs.T), len(inputs))
        return gaps.T > 0

    def step(self, levels: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Next period's levels and continuous states, from `levels` (path, variable) and `shocks` (path, shock)."""
        moved = levels.copy()
        for chain in self.domain.chains:
            normal_draws = shocks[:, chain.shock] / self.shocks.std[chain.shock]
            moved[:, chain.row] = chain.next_levels(levels[:, chain.row], normal_draws)
        return self.step_to_regimes(levels, self.domain.regime_of(moved), shocks)

    def step_to_regimes(
        self, levels: np.ndarray, regimes: np.ndarray, shocks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As :meth:`step`, with next period's `regimes` (path) given."""
        next_levels, next_states = self.node_solver.solve_transitions(self.coefficients, levels, regimes, shocks)
        if np.isnan(next_levels).any():
            raise SolutionError(
                "A path has gone so far outside the grid that the next state cannot be found. Widen the grids."
            )
        return next_levels, next_states

    @cached_property
    def _stochastic_steady_state(self) -> np.ndarray:
        """The levels (1, variable) at which a path without shocks settles."""
        levels = self.node_solver.steady_state[None]
        no_shocks = np.zeros((1, len(self.shocks.std)))
        for _ in range(MAX_SETTLING_PERIODS):
            previous = levels
            levels, _ = self.step(previous, no_shocks)
            if np.abs((levels - previous) / self.node_solver.scale).max() < SETTLED:
                return levels
        raise SolutionError("Without shocks the economy does not come to rest, so it has no stochastic steady state.")

    def _simulate(self, starts: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """Levels (path, period, variable), from `starts` (path, variable) under `shocks` (path, period, shock)."""
        paths, periods, _ = shocks.shape
        levels = np.empty((paths, periods, self.form.size))
        today = starts
        for period in progress(range(periods), "Simulating"):
            today, _ = self.step(today, shocks[:, period])
            levels[:, period] = today
        return levels

    def _simulate_in_segments(self, start: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """As :meth:`_simulate`, for one long path.

        It is cut into segments that advance together, again and again until each starts where the one before it ends.
        The economy forgets its past, so a few passes do.
        """
        _, periods, shock_count = shocks.shape
        segments = math.ceil(periods / SEGMENT_PERIODS)
        padding = segments * SEGMENT_PERIODS - periods
        segment_shocks = np.pad(shocks[0], ((0, padding), (0, 0))).reshape(segments, SEGMENT_PERIODS, shock_count)
        starts = np.tile(start, (segments, 1))
        levels = np.empty((segments, SEGMENT_PERIODS, self.form.size))
        stale = np.arange(segments)
        while stale.size:
            levels[stale] = self._simulate(starts[stale], segment_shocks[stale])
            ends = levels[:, -1]
            jumps = np.abs((ends[:-1] - starts[1:]) / self.node_solver.scale).max(axis=1)
            stale = 1 + np.flatnonzero(jumps > JOIN_TOLERANCE)
            starts[stale] = ends[stale - 1]
        return levels.reshape(1, -1, self.form.size)[:, :periods]
