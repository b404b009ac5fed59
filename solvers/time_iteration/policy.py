"""The policy away from the basis's nodes, and the states at which constraints start to bind.

`states` is (case, continuous state) throughout. Nodes hold all these cases in the first regime, then in the next, and
so on.
"""

import numpy as np

from econblocks.core.errors import SolutionError, listing
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.nodes import Nodes

TOLERANCE = 1e-12
# The interval that holds a threshold is narrowed so many times, each time to one of so many parts.
REFINEMENTS = 4
SUBINTERVALS = 32


def interpolated_at(dynamics: GlobalDynamics, states: np.ndarray) -> Nodes:
    """Nodes at these states in every regime, with next period's unknowns from the nearest solved node."""
    from scipy.spatial import KDTree

    basis_nodes = dynamics.node_solver.basis.nodes
    states, regimes = dynamics.domain.in_every_regime(states)
    policy = dynamics.interpolated_policy(states, regimes)
    nearest = 0
    if dynamics.continuous_states:
        _, nearest = KDTree(basis_nodes).query(dynamics.domain.to_cube(states))
    realised = dynamics.nodes.realised[regimes * len(basis_nodes) + nearest]
    return Nodes(states, regimes, policy, realised)


def solved_at(dynamics: GlobalDynamics, states: np.ndarray) -> np.ndarray:
    """The equations' inputs (regime and case, slot), with today's conditions solved and only tomorrow interpolated."""
    nodes = interpolated_at(dynamics, states)
    failed = dynamics.node_solver.solve(dynamics.coefficients, nodes, TOLERANCE)
    if failed.any():
        first = nodes.states[np.argmax(failed)]
        where = listing(f"{name} = {level:.6g}" for name, level in zip(dynamics.continuous_states, first, strict=True))
        raise SolutionError(f"The equilibrium conditions have no solution at {where}.")
    return dynamics.node_solver.inputs(nodes)


def known_rows(dynamics: GlobalDynamics) -> set[int]:
    """The variables that are functions of the states alone: the policy, the chains, and the states dated t."""
    problem = dynamics.node_solver.problem
    current_states = [slot - problem.size for slot in dynamics.domain.slots if problem.is_current(slot)]
    return {*dynamics.node_solver.policy_rows, *dynamics.domain.chain_rows, *current_states}


def least_excursions(dynamics: GlobalDynamics) -> np.ndarray:
    """How far from the centre of the cube each continuous state is sure to go next, from the worst node."""
    next_states = dynamics.node_solver.next_states(dynamics.coefficients, dynamics.nodes)
    distances = np.abs(dynamics.domain.to_cube(next_states))  # (node, outcome, continuous state)
    return distances.min(axis=1).max(axis=0)


def first_switches(dynamics: GlobalDynamics, line: np.ndarray, axis: int) -> np.ndarray:
    """(regime, constraint): where it first starts or stops binding, or NaN, on a `line` of states along one `axis`."""
    binding = _binding(dynamics, line)
    thresholds = np.full((dynamics.domain.regime_count, len(dynamics.constraints)), np.nan)
    for regime, constraint in np.ndindex(thresholds.shape):
        binds = binding[regime, :, constraint]
        if binds.all() or not binds.any():
            continue
        bracket = _first_bracket(line, binds)
        for _ in range(REFINEMENTS):
            finer = np.linspace(bracket[0], bracket[1], SUBINTERVALS + 1)
            binds = _binding(dynamics, finer)[regime, :, constraint]
            bracket = _first_bracket(finer, binds)
        thresholds[regime, constraint] = bracket[:, axis].mean()
    return thresholds


def _binding(dynamics: GlobalDynamics, states: np.ndarray) -> np.ndarray:
    """(regime, case, constraint)."""
    binding = dynamics.binding(solved_at(dynamics, states))
    return binding.reshape(dynamics.domain.regime_count, len(states), -1)


def _first_bracket(states: np.ndarray, binds: np.ndarray) -> np.ndarray:
    """The first two neighbouring states of which only one binds."""
    first = np.argmax(binds[1:] != binds[:-1])
    return states[first : first + 2]
