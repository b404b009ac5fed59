"""The policy away from the basis's nodes, and the states at which constraints start to bind.

`states` is (case, continuous state) throughout. Nodes hold all these cases in the first regime, then in the next, and
so on.
"""

import numpy as np

from econblocks.core.errors import SolutionError, listing
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics

TOLERANCE = 1e-12
# The interval that holds a threshold is narrowed so many times, each time to one of so many parts.
REFINEMENTS = 4
SUBINTERVALS = 32


def solved_at(dynamics: GlobalDynamics, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The equations' inputs (regime and case, slot), and which constraints bind (regime and case, constraint).

    Today's conditions are solved, and only tomorrow is interpolated.
    """
    stepper = dynamics.stepper
    nodes = stepper.interpolated(*dynamics.domain.in_every_regime(states))
    failed = stepper.solve(nodes, TOLERANCE)
    if failed.any():
        first = nodes.states[np.argmax(failed)]
        where = listing(f"{name} = {level:.6g}" for name, level in zip(dynamics.continuous_states, first, strict=True))
        raise SolutionError(f"The equilibrium conditions have no solution at {where}.")
    inputs = stepper.solver.inputs(nodes)
    return inputs, stepper.solver.binding(stepper.coefficients, nodes, inputs)


def least_excursions(dynamics: GlobalDynamics) -> np.ndarray:
    """How far from the centre of the cube each continuous state is sure to go next, from the worst node."""
    next_states = dynamics.node_solver.next_states(dynamics.stepper.coefficients, dynamics.stepper.nodes)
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
    _, binding = solved_at(dynamics, states)
    return binding.reshape(dynamics.domain.regime_count, len(states), -1)


def _first_bracket(states: np.ndarray, binds: np.ndarray) -> np.ndarray:
    """The first two neighbouring states of which only one binds."""
    first = np.argmax(binds[1:] != binds[:-1])
    return states[first : first + 2]
