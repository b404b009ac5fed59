"""The policy away from the basis's nodes, the states at which constraints start to bind, and second solutions.

Given next period's policy, today's conditions may hold on both sides of a kink or a step. One Newton step solves them
with it on its other branch. If that lands where the other branch applies, the true conditions are solved from there.

`states` is (case, continuous state) throughout. Nodes hold all these cases in the first regime, then in the next, and
so on.
"""

import numpy as np

from econblocks.core.errors import SolutionError, listing
from econblocks.solvers.constraints.flips import Flip, flips_of
from econblocks.solvers.time_iteration.checks.excursions import ROUNDING
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.partition import rests_on_expectations
from econblocks.solvers.time_iteration.steps import CASES_AT_ONCE, NODE_TOLERANCE, Stepper

TOLERANCE = 1e-12
# The interval that holds a threshold is narrowed so many times, each time to one of so many parts.
REFINEMENTS = 4
SUBINTERVALS = 32
# Two solutions differ if some variable does by this share of its scale.
DISTINCT = 1e-5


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


def second_solution(stepper: Stepper) -> str | None:
    """What to tell the user, if at some node today's conditions also hold on the other side of a kink or a step."""
    solver = stepper.solver
    problem = solver.problem
    count = min(len(stepper.nodes), max(CASES_AT_ONCE // len(stepper.domain.next_regime), 1))
    # A fixed sample, since every so-manyth node could miss whole rows of a grid.
    nodes = stepper.nodes[np.sort(np.random.default_rng(0).permutation(len(stepper.nodes))[:count])]
    current_slots = range(problem.size, 2 * problem.size)
    for row in problem.kinked_rows:
        if row not in (*solver.decision_rows, *solver.transition_rows):
            continue
        for flip in flips_of(problem.tape, [problem.residuals[row]], current_slots):
            found = _with_second_solution(stepper, nodes, row, flip)
            if not len(found):
                continue
            central = np.abs(stepper.domain.to_cube(found.states)).sum(axis=1).argmin()
            slots = [*stepper.domain.slots, *(problem.size + stepper.domain.chain_rows)]
            inputs = solver.inputs(found)[central]
            where = listing(f"{problem.form.column_name(slot)} = {inputs[slot]:.4g}" for slot in slots)
            return (
                f"This policy is one solution among several: from {where or 'the steady state'}, the conditions also "
                f"hold with {problem.describe(row)} on the other side of its kink or step. The first guess chose "
                "between them. Rewrite it so that only one side can hold."
            )
    return None


def _with_second_solution(stepper: Stepper, nodes: Nodes, row: int, flip: Flip) -> Nodes:
    """Those of the solved `nodes` that have another solution, on the other branch of the `flip`."""
    solver = stepper.solver
    coefficients = stepper.coefficients

    def has_switched(first: Nodes, second: Nodes) -> np.ndarray:
        before = solver.values_in(row, flip.conditions, coefficients, first)
        after = solver.values_in(row, flip.conditions, coefficients, second)
        policy_change = np.abs(second.policy - first.policy) / solver.scale[solver.policy_rows]
        realised_change = np.abs(second.realised - first.realised) / solver.scale[solver.realised_rows]
        differs = (policy_change > DISTINCT).any(axis=1)[:, None] | (realised_change > DISTINCT).any(axis=2)
        return ((before != after).any(axis=0) & differs).any(axis=1)

    residuals = flip.applied_to(solver.problem.tape, solver.problem.residuals)
    others = solver.stepped(residuals, coefficients, nodes)
    is_suspect = has_switched(nodes, others) & (others.policy > solver.policy_bounds).all(axis=1)
    nodes = nodes[is_suspect]
    others = others[is_suspect]
    if not len(nodes):
        return nodes
    failed = solver.solve(coefficients, others, NODE_TOLERANCE)

    # A solution that rests on next period's policy further outside the grid may be an artefact of extrapolation.
    is_inside = np.ones(len(nodes), dtype=bool)
    if rests_on_expectations(solver.problem, row):
        before = np.abs(stepper.domain.to_cube(solver.next_states(coefficients, nodes)))
        after = np.abs(stepper.domain.to_cube(solver.next_states(coefficients, others)))
        is_inside = (after <= np.maximum(before, 1) + ROUNDING).all(axis=2).any(axis=1)
    return nodes[~failed & is_inside & has_switched(nodes, others)]
