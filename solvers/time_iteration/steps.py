"""One period of a path under global policy functions.

The shocks move the chains to their next states. The transition equations then give the realised variables r and the
states s, together with the policy p:

    T(y(-1), r, p, e) = 0

In a smooth economy, p interpolates the nodes. Interpolation would blur a kink, so there p solves the decision equations
at s, and only next period's policy is interpolated. Where T holds p, the two are solved in turn until s settles,
with a secant step on s after each round.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import SolutionError
from econblocks.solvers.results.shocks import ShockDistribution
from econblocks.solvers.time_iteration.grids.bases import Multilinear, evaluate
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes

NODE_TOLERANCE = 1e-11
# The states have settled when a round moves them by less than this, in half widths of their grids.
STATE_TOLERANCE = 1e-9
MAX_ROUNDS = 40
# A secant step is taken only if it goes at most so many times as far as the last round did.
LONGEST_SECANT = 5
# Nodes times outcomes that are solved together.
CASES_AT_ONCE = 20_000


class Periods(NamedTuple):
    """Some periods of some paths. The leading axes, here called case, are the same in each array."""

    levels: np.ndarray  # (case, variable)
    states: np.ndarray  # (case, continuous state)
    binding: np.ndarray  # (case, constraint)
    unsolved: np.ndarray  # (case): the decision equations had no solution, so the policy is interpolated


class Stepper:
    """The policy at any state, and the step from one period to the next.

    `nodes` are the solved nodes of the basis in every regime, and `coefficients` the policy that interpolates them.
    """

    def __init__(self, solver: NodeSolver, nodes: Nodes, coefficients: np.ndarray, shocks: ShockDistribution) -> None:
        self.solver = solver
        self.domain = solver.domain
        self.nodes = nodes
        self.coefficients = coefficients
        self.shocks = shocks
        self.solves_anew = solver.problem.has_kinks
        realised = nodes.realised.reshape(self.domain.regime_count, len(solver.basis.nodes), -1)
        self._realised_coefficients = solver.basis.fit(realised) if realised.size else None

    def interpolated_policy(self, states: np.ndarray, regimes: np.ndarray) -> np.ndarray:
        """(case, policy variable), at `states` (case, continuous state)."""
        policy, _ = evaluate(self.solver.basis, self.coefficients, regimes, self.domain.to_cube(states))
        return policy

    def interpolated(self, states: np.ndarray, regimes: np.ndarray) -> Nodes:
        """Nodes at these states, with all their unknowns interpolated."""
        realised = np.zeros((len(states), *self.nodes.realised.shape[1:]))
        if self._realised_coefficients is not None:
            values, _ = evaluate(self.solver.basis, self._realised_coefficients, regimes, self.domain.to_cube(states))
            realised = values.reshape(realised.shape)
        return Nodes(states.copy(), regimes, self.interpolated_policy(states, regimes), realised)

    def solve(self, nodes: Nodes, tolerance: float = NODE_TOLERANCE) -> np.ndarray:
        """Solve today's conditions in place, and return a mask of the nodes that failed; those keep their values."""
        failed = np.zeros(len(nodes), dtype=bool)
        batches = math.ceil(len(nodes) * len(self.domain.next_regime) / CASES_AT_ONCE)
        for chosen in np.array_split(np.arange(len(nodes)), min(batches, len(nodes))):
            batch = nodes[chosen]
            failed[chosen] = self.solver.solve(self.coefficients, batch, tolerance)
            nodes.set_unknowns(chosen, batch)
        if failed.any():
            retried = np.flatnonzero(failed)
            trial = self._from_nearest_node(nodes[retried])
            failed[retried] = self.solver.solve(self.coefficients, trial, tolerance)
            is_solved = ~failed[retried]
            nodes.set_unknowns(retried[is_solved], trial[is_solved])
        return failed

    def next_regimes(self, levels: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """(case), from `levels` (case, variable) under `shocks` (case, shock)."""
        regimes = np.zeros(len(levels), dtype=np.intp)
        for chain in self.domain.chains:
            normal_draws = shocks[:, chain.shock] / self.shocks.std[chain.shock]
            regimes = regimes * len(chain.values) + chain.next_states(levels[:, chain.row], normal_draws)
        return regimes

    def interpolated_step(
        self, levels: np.ndarray, regimes: np.ndarray, shocks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Next period's levels and continuous states, given its `regimes` and `shocks`, by the interpolated policy."""
        next_levels, next_states = self.solver.solve_transitions(self.coefficients, levels, regimes, shocks)
        if np.isnan(next_levels).any():
            raise SolutionError(
                "A path has gone so far outside the grid that the next state cannot be found. Widen the grids."
            )
        return next_levels, next_states

    def step(self, levels: np.ndarray, regimes: np.ndarray, shocks: np.ndarray) -> Periods:
        """The period after `levels` (case, variable), given its `regimes` (case) and `shocks` (case, shock)."""
        solver = self.solver
        next_levels, states = self.interpolated_step(levels, regimes, shocks)
        if not self.solves_anew:
            no_constraints = np.zeros((len(levels), 0), dtype=bool)
            return Periods(next_levels, states, no_constraints, np.zeros(len(levels), dtype=bool))

        nodes = self.interpolated(states, regimes)
        unsolved = self.solve(nodes)
        if solver.transitions_hold_policy:
            self._settle(nodes, unsolved, levels, shocks, next_levels)

        # The constraints hold exactly at the nodes, and the transitions to within the tolerance.
        next_levels[:, solver.known_rows] = solver.today(nodes)[:, solver.known_rows]
        inputs = np.hstack([levels, next_levels, next_levels, shocks])
        return Periods(next_levels, nodes.states, solver.binding(self.coefficients, nodes, inputs), unsolved)

    def quick_step(self, levels: np.ndarray, regimes: np.ndarray, shocks: np.ndarray) -> Periods:
        """As :meth:`step`, for paths that are only averaged: it solves anew only in cells that a kink runs through."""
        if not (self.solver.problem.kinks.names and isinstance(self.solver.basis, Multilinear)):
            return self.step(levels, regimes, shocks)
        next_levels, states = self.interpolated_step(levels, regimes, shocks)
        x = self.domain.to_cube(states)
        share_binding, _ = evaluate(self.solver.basis, self._binding_at_nodes, regimes, x)
        periods = Periods(next_levels, states, share_binding > 0.5, np.zeros(len(levels), dtype=bool))
        is_mixed = np.abs(share_binding - periods.binding) > STATE_TOLERANCE
        is_outside = np.abs(x) > 1 + STATE_TOLERANCE
        chosen = is_mixed.any(axis=1) | is_outside.any(axis=1)
        if chosen.any():
            for array, values in zip(periods, self.step(levels[chosen], regimes[chosen], shocks[chosen]), strict=True):
                array[chosen] = values
        return periods

    @cached_property
    def _binding_at_nodes(self) -> np.ndarray:
        """(regime, node, constraint): one where it binds."""
        binding = self.solver.binding(self.coefficients, self.nodes, self.solver.inputs(self.nodes))
        return binding.reshape(self.domain.regime_count, len(self.solver.basis.nodes), -1).astype(float)

    def _settle(
        self, nodes: Nodes, unsolved: np.ndarray, levels: np.ndarray, shocks: np.ndarray, next_levels: np.ndarray
    ) -> None:
        """Move the solved `nodes` to where their policy takes the states. `unsolved` and `next_levels` follow."""
        solver = self.solver
        moving = np.flatnonzero(~unsolved)
        # Of the last round, in the cube.
        last_x = np.full_like(nodes.states, np.nan)
        last_movement = np.full_like(nodes.states, np.nan)
        for _ in range(MAX_ROUNDS):
            if not moving.size:
                return
            regimes = nodes.regimes[moving]
            correction = nodes.policy[moving] - self.interpolated_policy(nodes.states[moving], regimes)
            moved_levels, moved_states = solver.solve_transitions(
                self.coefficients, levels[moving], regimes, shocks[moving], correction, next_levels[moving]
            )
            is_found = ~np.isnan(moved_levels).any(axis=1)
            unsolved[moving[~is_found]] = True
            next_levels[moving[is_found]] = moved_levels[is_found]

            x = self.domain.to_cube(moved_states)
            movement = x - self.domain.to_cube(nodes.states[moving])
            next_x = _secant_step(x, movement, last_x[moving], last_movement[moving])
            last_x[moving] = x
            last_movement[moving] = movement

            goes_on = is_found & (np.abs(movement).max(axis=1, initial=0.0) > STATE_TOLERANCE)
            moving = moving[goes_on]
            if moving.size:
                # A state that has not moved keeps its digits.
                states = np.where(next_x == x, moved_states, self.domain.from_cube(next_x))[goes_on]
                nodes.states[moving] = states
                nodes.policy[moving] = self.interpolated_policy(states, regimes[goes_on]) + correction[goes_on]
                moved = nodes[moving]
                unsolved[moving] = self.solve(moved)
                nodes.set_unknowns(moving, moved)
        unsolved[moving] = True

    def _from_nearest_node(self, nodes: Nodes) -> Nodes:
        """The same states, with the unknowns of the nearest node of the basis."""
        from scipy.spatial import KDTree

        basis_nodes = self.solver.basis.nodes
        nearest = 0
        if len(self.domain.slots):
            _, nearest = KDTree(basis_nodes).query(self.domain.to_cube(nodes.states))
        neighbours = self.nodes[nodes.regimes * len(basis_nodes) + nearest]
        return Nodes(nodes.states, nodes.regimes, neighbours.policy, neighbours.realised)


def _secant_step(x: np.ndarray, movement: np.ndarray, last_x: np.ndarray, last_movement: np.ndarray) -> np.ndarray:
    """The point (case, state) between two rounds' results that would move least; or x, without a last round."""
    change = movement - last_movement
    with np.errstate(all="ignore"):
        weight = (movement * change).sum(axis=1, keepdims=True) / (change**2).sum(axis=1, keepdims=True)
    return np.where(np.abs(weight) <= LONGEST_SECANT, x - weight * (x - last_x), x)
