"""How far the policy is from solving the equations, at states that a result visits.

The error at a state is the Euler error in the units of the variables: how far the policy moves when the conditions
there are solved with better inputs than the solution had. For a smooth economy, that is today's policy solved in place
of interpolated. With kinks, paths solve today's already; so next period's is solved too, and the expectation takes more
nodes. Errors count as a share of how much the variable moves.

Over a jump, the expectation takes far more nodes. Its error is large near the jump only, so it counts by its root mean
square. Interpolation moves the jump itself, to the same side in every period, and a price adds up all those errors.

Errors of one sign add up: a household that saves a little too much in every period ends up with far too much. Their
mean is therefore multiplied by var(y) / var(y given last period), which is 1 / (1 - rho^2) for a persistence of rho.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from econblocks.core.errors import listing
from econblocks.solvers.time_iteration.grids.bases import Multilinear
from econblocks.solvers.time_iteration.grids.domain import (
    FEWEST_EVEN_NODES,
    FEWEST_JUMP_NODES,
    MAX_CASES,
    MAX_SHOCK_NODES,
)
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.steps import NODE_TOLERANCE, Stepper

# A solution warns if some variable's error over the stationary distribution is this share of its movement.
STATIONARY_LIMIT = 0.02
# A single result may stay where the solution is at its worst, so it has more room.
RESULT_LIMIT = 0.05
# A solution also warns if its conditions have no solution at this share of the states that it visits.
MOST_UNSOLVED = 0.02
# Errors add up over at most so many periods.
MOST_PERIODS = 100
# A variable is taken to move by at least this share of its scale; by more without shocks, when none moves at all.
LEAST_MOVEMENT = 0.001
LEAST_MOVEMENT_WITHOUT_SHOCKS = 0.01
# A variable is constant if it moves by less than this share of its level.
CONSTANT = 1e-6
# So many states are checked, or as many as make so many cases, but at least the fewest.
MOST_STATES = 200
CHECKED_CASES = 100_000
FEWEST_STATES = 4
# Few states are near a jump, so it takes more of them.
CHECKED_CASES_WITH_JUMPS = 400_000


class Errors(NamedTuple):
    """Each is (case, policy variable). The errors are infinite where the conditions have no solution."""

    policy: np.ndarray
    total: np.ndarray
    from_quadrature: np.ndarray
    risk: np.ndarray  # The standard deviation of next period's policy, or the least movement.


def affordable_states(stepper: Stepper) -> int:
    """How many states one check takes."""
    cases = len(stepper.domain.next_regime)
    if stepper.domain.has_jumps:
        cases = cases**2 + len(stepper.domain.with_finer_quadrature().next_regime)
        return int(np.clip(CHECKED_CASES_WITH_JUMPS // cases, FEWEST_STATES, MOST_STATES))
    if stepper.solves_anew:
        cases *= len(stepper.domain.with_finer_quadrature().next_regime)
    return int(np.clip(CHECKED_CASES // cases, FEWEST_STATES, MOST_STATES))


def equally_likely(weights: np.ndarray, count: int) -> np.ndarray:
    """So many indices, at evenly spaced quantiles of the `weights`."""
    return np.searchsorted(weights.cumsum() / weights.sum(), (np.arange(count) + 0.5) / count)


def policy_errors(stepper: Stepper, states: np.ndarray, regimes: np.ndarray) -> Errors:
    """The errors at `states` (case, continuous state)."""
    solver = stepper.solver
    nodes = stepper.interpolated(states, regimes)
    policy = nodes.policy.copy()
    failed = stepper.solve(nodes)
    better = nodes.policy
    from_quadrature = np.zeros_like(policy)
    if stepper.solves_anew:
        policy = nodes.policy
        finer_solver = solver.on(stepper.domain.with_finer_quadrature(), solver.basis)
        finer = with_outcomes_of(finer_solver, solver, nodes)
        finer_solver.solve(stepper.coefficients, finer, NODE_TOLERANCE)
        from_quadrature = finer.policy - policy
        if stepper.domain.has_jumps:
            # Next period cannot be solved at so many nodes, so the two errors are found apart.
            better = _with_tomorrow_solved(stepper, solver, nodes) + from_quadrature
        else:
            better = _with_tomorrow_solved(stepper, finer_solver, finer)
    total = np.where(failed[:, None], np.inf, better - policy)
    # A constant has no movement to compare with. `expectations` judges its quadrature against its level.
    is_constant = are_constant(stepper.nodes.policy.std(axis=0), stepper.nodes.policy.mean(axis=0))
    total -= from_quadrature * is_constant
    from_quadrature *= ~is_constant
    return Errors(policy, total, from_quadrature, _risk(stepper, nodes))


def inaccuracy(stepper: Stepper, states: np.ndarray, regimes: np.ndarray, result: str | None = None) -> str | None:
    """What to tell the user, if the errors at these equally likely states are too large.

    The states are those of a `result`, as a message calls it, or else of the stationary distribution.
    """
    if not len(states):
        return None
    count = min(affordable_states(stepper), len(states))
    chosen = np.linspace(0, len(states) - 1, count).astype(np.intp)
    errors = policy_errors(stepper, states[chosen], regimes[chosen])
    is_solved = np.isfinite(errors.total).all(axis=1)
    # A result tells of its own unsolved periods, so here they matter only if none is left to judge by.
    if not is_solved.any() or (result is None and np.mean(~is_solved) > MOST_UNSOLVED):
        return _describe_unsolved(stepper, states[chosen], is_solved, result)
    variance = errors.policy.var(axis=0)
    conditional_variance = (errors.risk**2).mean(axis=0)
    movement = np.sqrt(variance + conditional_variance)
    sizes = np.abs(errors.total[is_solved]).mean(axis=0)
    quadrature_sizes = np.abs(errors.from_quadrature[is_solved]).mean(axis=0)
    if stepper.domain.has_jumps:
        quadrature_sizes = np.sqrt((errors.from_quadrature[is_solved] ** 2).mean(axis=0))
        if result is None:
            # A response may start at the worst of these states, and is held to the limit for results.
            largest = np.abs(errors.from_quadrature[is_solved]).max(axis=0)
            quadrature_sizes = np.where(largest > RESULT_LIMIT * movement, largest, quadrature_sizes)
        sizes = np.maximum(sizes, quadrature_sizes)
    shares = sizes / movement
    if result is None:
        periods = np.minimum(variance / conditional_variance, MOST_PERIODS)
        shares = np.maximum(shares, periods * np.abs(errors.total[is_solved].mean(axis=0)) / movement)
        if stepper.domain.has_jumps:
            bias = (errors.total - errors.from_quadrature)[is_solved].mean(axis=0)
            summed_bias = _summed_ahead(stepper, states[chosen], regimes[chosen], bias)
            sizes = np.maximum(sizes, summed_bias)
            shares = np.maximum(shares, summed_bias / movement)
    problem = stepper.solver.problem
    # The user knows no auxiliary variable, and its error shows in the others.
    shares[stepper.solver.policy_rows >= len(problem.model.variables)] = 0.0
    worst = int(np.argmax(shares))
    if shares[worst] <= (STATIONARY_LIMIT if result is None else RESULT_LIMIT):
        return None

    name = problem.form.variables[stepper.solver.policy_rows[worst]]
    for_result = f" for {result}" if result else ""
    message = (
        f"The solution is too coarse{for_result}: its Euler errors put {name} off by about "
        f"{shares[worst]:.0%} of its standard deviation."
    )
    if problem.has_kinks:
        message += f" The kinks are in {listing(problem.describe(row) for row in problem.kinked_rows)}."
    is_quadrature = quadrature_sizes[worst] > sizes[worst] / 2
    advice = more_nodes(stepper, stepper.domain.normal_shocks) if is_quadrature else finer_grid(stepper, states)
    return f"{message} {advice}"


def _describe_unsolved(stepper: Stepper, states: np.ndarray, is_solved: np.ndarray, result: str | None) -> str:
    names = [stepper.solver.problem.form.column_name(slot) for slot in stepper.domain.slots]
    first = states[np.argmin(is_solved)]
    where = listing(f"{name} = {level:.4g}" for name, level in zip(names, first, strict=True))
    return (
        f"The equilibrium conditions have no solution at {np.count_nonzero(~is_solved)} of the {len(states)} states "
        f"that were checked for {result or 'the long run'}{f', such as {where}' if where else ''}. The policy there is "
        "interpolated, and its accuracy is unknown. Use finer grids, or smaller shocks."
    )


def _summed_ahead(stepper: Stepper, states: np.ndarray, regimes: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """|bias| / (1 - discount), where the discount is the share of next period's `bias` that today's policy inherits."""
    nodes = stepper.interpolated(states, regimes)
    stepper.solve(nodes)
    shifted = nodes.copy()
    shifted.correction = np.tile(bias, (*nodes.realised.shape[:2], 1))
    stepper.solver.solve(stepper.coefficients, shifted, NODE_TOLERANCE)
    inherited = np.median(shifted.policy - nodes.policy, axis=0)
    discount = np.divide(inherited, bias, out=np.zeros_like(bias), where=bias != 0)
    return np.abs(bias) / (1 - np.clip(discount, 0.0, 1 - 1 / MOST_PERIODS))


def with_outcomes_of(finer: NodeSolver, solver: NodeSolver, nodes: Nodes) -> Nodes:
    """The nodes, with each outcome of `finer` started from the nearest one of `solver`."""
    from scipy.spatial import KDTree

    # The outcomes are the same nodes of the quadrature in each next regime.
    regimes = solver.domain.regime_count
    old = np.split(solver.domain.next_shocks, regimes)[0]
    new = np.split(finer.domain.next_shocks, regimes)[0]
    nearest = np.zeros(len(new), dtype=np.intp)
    if len(old) > 1:
        std = np.where(np.ptp(old, axis=0) > 0, old.std(axis=0), 1.0)
        _, nearest = KDTree(old / std).query(new / std)
    outcomes = (len(old) * np.arange(regimes)[:, None] + nearest).ravel()
    return Nodes(nodes.states, nodes.regimes, nodes.policy.copy(), nodes.realised[:, outcomes])


def _with_tomorrow_solved(stepper: Stepper, solver: NodeSolver, nodes: Nodes) -> np.ndarray:
    """The policy (node, policy variable) when next period's is solved in place of interpolated."""
    corrected = nodes.copy()
    corrected.correction = corrections(stepper, solver, nodes)
    solver.solve(stepper.coefficients, corrected, NODE_TOLERANCE)
    return corrected.policy


def corrections(stepper: Stepper, solver: NodeSolver, nodes: Nodes, wanted: np.ndarray | None = None) -> np.ndarray:
    """Next period's solved policy less its interpolated one, (node, outcome, policy variable).

    With a mask (node, outcome) of those that are `wanted`, the others are zero.
    """
    next_states = solver.next_states(stepper.coefficients, nodes)
    shape = next_states.shape[:2]
    if wanted is None:
        wanted = np.ones(shape, dtype=bool)
    tomorrow = stepper.interpolated(next_states[wanted], np.broadcast_to(solver.domain.next_regime, shape)[wanted])
    interpolated = tomorrow.policy.copy()
    stepper.solve(tomorrow)
    differences = np.zeros((*shape, len(solver.policy_rows)))
    differences[wanted] = tomorrow.policy - interpolated
    return differences


def are_constant(std: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Which variables do not move with the state."""
    return std <= CONSTANT * np.abs(level)


def _risk(stepper: Stepper, nodes: Nodes) -> np.ndarray:
    solver = stepper.solver
    least = LEAST_MOVEMENT if len(solver.domain.next_regime) > 1 else LEAST_MOVEMENT_WITHOUT_SHOCKS
    return np.maximum(next_period_std(stepper, nodes), least * solver.scale[solver.policy_rows])


def next_period_std(stepper: Stepper, nodes: Nodes) -> np.ndarray:
    """The standard deviation of next period's policy, (node, policy variable)."""
    solver = stepper.solver
    next_states = solver.next_states(stepper.coefficients, nodes)
    count, outcomes, dimensions = next_states.shape
    next_regimes = np.tile(solver.domain.next_regime, count)
    policy = stepper.interpolated_policy(next_states.reshape(count * outcomes, dimensions), next_regimes)
    policy = policy.reshape(count, outcomes, -1)
    # A sparse rule may have negative weights.
    weights = np.maximum(solver.domain.probabilities[nodes.regimes], 0.0)[:, :, None]
    weights /= weights.sum(axis=1, keepdims=True)
    mean = (weights * policy).sum(axis=1, keepdims=True)
    return np.sqrt((weights * (policy - mean) ** 2).sum(axis=1))


def more_nodes(stepper: Stepper, shocks: Iterable[int]) -> str:
    """The advice for these normal shocks."""
    names = stepper.solver.problem.form.shocks
    counts = stepper.domain.normal_nodes
    fewest = FEWEST_EVEN_NODES if stepper.solves_anew else 1
    if stepper.domain.has_jumps:
        fewest = FEWEST_JUMP_NODES
    nodes = {}
    for shock in shocks:
        if counts[shock] < MAX_SHOCK_NODES:
            nodes[names[shock]] = min(max(4 * counts[shock], fewest), MAX_SHOCK_NODES)
    if not nodes:
        return "A normal shock takes no more nodes. Make it Discrete, with closely spaced values where they matter."
    domain = stepper.domain
    outcomes = domain.outcomes_with({names.index(name): count for name, count in nodes.items()})
    if outcomes * len(stepper.nodes) > MAX_CASES:
        return (
            f"It would take nodes such as shocks={nodes}, which make too many cases. Use fewer points, or fewer "
            "shocks: those that enter as a sum can be one."
        )
    return f"Give the expectations more nodes, as in shocks={nodes}."


def finer_grid(stepper: Stepper, states: np.ndarray) -> str:
    """The advice for a grid that is too coarse for these `states`."""
    solver = stepper.solver
    limits = stepper.domain.evenly_spaced(2)
    ranges = []
    for axis, slot in enumerate(stepper.domain.slots):
        low, high = limits[:, axis]
        visited = f"{states[:, axis].min():.3g} to {states[:, axis].max():.3g}"
        name = solver.problem.form.column_name(slot)
        ranges.append(f"{name} goes from {visited}, on a grid of {low:.3g} to {high:.3g}")
    advice = "Give each Grid more points, or limits nearer to where its state goes"
    if not isinstance(solver.basis, Multilinear):
        remedy = "basis='linear', which suits kinks" if stepper.solves_anew else "a higher level for a Smolyak basis"
        advice += f", or use {remedy}"
    return f"{advice}: {'; '.join(ranges)}."
