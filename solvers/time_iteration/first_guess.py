"""Where time iteration starts: from the first-order policy, or from the steady state at every node.

The global solution's states z need not be those of the first-order rule. To first order the policy p is linear in any
sufficient set of states, so its slopes are those of a regression:

    p - p_ss = (z - z_ss) cov(z, z)^-1 cov(z, p)

The same first-order rule says how far the states move, which gives the default grids.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.language.domains import Discrete
from econblocks.solvers.linear.linearisation import blaming_kinks, linearise
from econblocks.solvers.linear.rule import LinearRule, first_order_rule
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, lyapunov
from econblocks.solvers.results.shocks import ShockDistribution
from econblocks.solvers.time_iteration.grids.domain import discrete_rule
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm
from econblocks.solvers.time_iteration.scales import input_scales

RANK_TOLERANCE = 1e-12
# The log of a variable's distance from its lower bound moves by at most this.
MAX_LOG_CHANGE = 5
# A grid for normal shocks has room for a draw of so many standard deviations. What goes beyond that is a jump.
ORDINARY_DRAW = 3
# The response to a jump is taken to peak within so many periods.
JUMP_HORIZON = 200
# A scale is too small if the first Newton step is so many times as long, and cuts the residuals by the same factor.
UNDERSIZED = 100
# That step is tried at so many nodes, from the first to the last.
TRIED_NODES = 200


def input_covariance(
    problem: RecursiveForm, point: list[float], shocks: ShockDistribution, least_std: np.ndarray
) -> np.ndarray:
    """The covariance (slot, slot) of the inputs, to first order. It is zero for leads, and for lags that are unused.

    A state that moves by less than its `least_std` (variable) gets a shock of that size. So the states that follow it
    have room to do so, and the policy has a slope.
    """
    n = problem.size
    rule = _first_order_rule(problem, point)
    transition = rule.transition[rule.states]
    impact = rule.impact[rule.states] @ shocks.factor
    if np.abs(np.linalg.eigvals(transition)).max(initial=0.0) > UNIT_ROOT_ABOVE:
        raise ArgumentError("The economy has a unit root, so its states have no default domain. Give each a Grid.")

    # The inputs are linear in two independent sources: last period's states, and today's standard normal shocks.
    count = len(transition)
    sources = count + len(shocks.std)
    source_covariance = np.eye(sources)
    least = least_std[rule.states]
    # In these units, the covariance has the same accuracy for every state.
    scaled_transition = transition * least / least[:, None]
    scaled_impact = impact / least[:, None]
    innovations = scaled_impact @ scaled_impact.T
    state_covariance = lyapunov(scaled_transition, innovations)
    is_still = np.diag(state_covariance) < 1
    if is_still.any():
        state_covariance = lyapunov(scaled_transition, innovations + np.diag(is_still))
    source_covariance[:count, :count] = state_covariance * np.outer(least, least)
    loading = np.zeros((problem.form.width, sources))
    loading[rule.states, :count] = np.eye(count)
    loading[n : 2 * n] = np.hstack([rule.transition, rule.impact @ shocks.factor])
    loading[3 * n :, count:] = shocks.factor
    return loading @ source_covariance @ loading.T


def with_discrete_variances(shocks: ShockDistribution, discrete: Mapping[int, Discrete]) -> ShockDistribution:
    """The shocks, with the variance of each `discrete` one where that is larger than declared."""
    factor = shocks.factor.copy()
    for shock, distribution in discrete.items():
        _, spread = _mean_and_spread(distribution)
        factor[:, shock] *= spread
    return replace(shocks, factor=factor)


def discrete_reach(
    problem: RecursiveForm, point: list[float], shocks: ShockDistribution, discrete: Mapping[int, Discrete]
) -> np.ndarray:
    """(below then above, slot): how much further the means and the jumps of `discrete` shocks take the inputs."""
    n = problem.size
    reach = np.zeros((2, problem.form.width))
    if not discrete:
        return reach
    rule = _first_order_rule(problem, point)
    transition = rule.transition[rule.states]
    for shock, distribution in discrete.items():
        impulse = shocks.factor[:, shock]
        responses = [rule.impact @ impulse]
        for _ in range(JUMP_HORIZON):
            responses.append(rule.transition @ responses[-1][rule.states])
        long_run_states = np.linalg.solve(np.eye(len(transition)) - transition, responses[0][rule.states])
        long_run = responses[0] + rule.transition @ long_run_states

        mean, spread = _mean_and_spread(distribution)
        deviations = np.array(distribution.values) - mean
        jumps = deviations - np.clip(deviations, -ORDINARY_DRAW * spread, ORDINARY_DRAW * spread)
        # Each is (case, variable and then shock).
        shift = mean * np.concatenate([long_run, impulse])[None]
        # With room for two jumps in a row, one more from the grid's limit stays where the policy is extrapolated.
        twice = np.array(responses[1:]) + responses[:-1]
        moved = np.vstack([responses, twice])
        paths = np.hstack([moved, np.tile(impulse, (len(moved), 1))])
        after_jumps = np.vstack([jumps.min() * paths, jumps.max() * paths])
        for moves in (shift, after_jumps):
            extent = np.array([-moves.min(axis=0, initial=0.0), moves.max(axis=0, initial=0.0)])
            reach += np.hstack([np.tile(extent[:, :n], 3), extent[:, n:]])
    return reach


def _first_order_rule(problem: RecursiveForm, point: list[float]) -> LinearRule:
    """On a kink, either slope will do for a start: the iteration honours the kink."""
    linearised = linearise(problem.model, problem.form, problem.steady_inputs)
    with blaming_kinks(problem.model, problem.form, problem.steady_inputs, linearised):
        return first_order_rule(problem.model, point, linearised)


def _mean_and_spread(distribution: Discrete) -> tuple[float, float]:
    """The spread is the standard deviation, but at least one, which is the size of an impulse."""
    values, probabilities = discrete_rule(distribution)
    mean = float(probabilities @ values)
    std = float(np.sqrt(probabilities @ (values - mean) ** 2))
    return mean, max(std, 1.0)


def steady_state_guess(solver: NodeSolver) -> Nodes:
    """The basis's nodes in every regime, with the unknowns at the steady state. A state dated t stays where it is."""
    domain = solver.domain
    states, regimes = domain.in_every_regime(domain.from_cube(solver.basis.nodes))
    outcomes = len(domain.next_regime)
    policy = np.tile(solver.steady_state[solver.policy_rows], (len(states), 1))
    realised = np.tile(solver.steady_state[solver.realised_rows], (len(states), outcomes, 1))
    realised_slots = solver.problem.size + solver.realised_rows
    for axis, slot in enumerate(domain.slots):
        realised[..., realised_slots == slot] = states[:, None, axis, None]
    return Nodes(states, regimes, policy, realised)


def first_order_guess(solver: NodeSolver, covariance: np.ndarray) -> Nodes:
    """The same nodes with the first-order policy, taken in logs where that keeps a variable within its bounds."""
    n = solver.problem.size
    domain = solver.domain
    nodes = steady_state_guess(solver)
    z_slots = np.concatenate([domain.slots, n + domain.chain_rows])
    p_slots = n + solver.policy_rows
    # The rank is judged with each state in units of its scale.
    z_scale = np.where(solver.input_scales[z_slots] > 0, solver.input_scales[z_slots], 1.0)[:, None]
    cov_zz = covariance[np.ix_(z_slots, z_slots)] / z_scale / z_scale.T
    cov_zp = covariance[np.ix_(z_slots, p_slots)] / z_scale
    scaled_slopes, *_ = np.linalg.lstsq(cov_zz, cov_zp, rcond=RANK_TOLERANCE)
    slopes = scaled_slopes / z_scale

    z_ss = np.array(solver.problem.steady_inputs)[z_slots]
    deviations = solver.inputs(nodes)[:, z_slots] - z_ss
    for axis, in_logs in enumerate(domain.in_logs):
        if in_logs and z_ss[axis] > 0:
            deviations[:, axis] = z_ss[axis] * np.log1p(deviations[:, axis] / z_ss[axis])
    change = deviations @ slopes

    p_ss = solver.steady_state[solver.policy_rows]
    is_bounded = np.isfinite(solver.policy_bounds)
    distance = np.where(is_bounded, p_ss - solver.policy_bounds, 1.0)
    log_change = np.clip(change / distance, -MAX_LOG_CHANGE, MAX_LOG_CHANGE)
    nodes.policy += np.where(is_bounded, distance * np.expm1(log_change), change)
    return nodes


def with_scales_of_first_step(solver: NodeSolver, guess: Nodes) -> NodeSolver:
    """The solver, with larger scales for the variables that prove far larger than the steady state lets on.

    An option that is out of the money there is one. Against too small a scale, its rounding error looks like a node
    with no solution, and its first step like divergence.
    """
    n = solver.problem.size
    coefficients = solver.fit(guess.policy)
    guess = guess[np.unique(np.linspace(0, len(guess) - 1, TRIED_NODES).astype(np.intp))]
    guess = solver.with_transitions_solved(coefficients, guess)
    with np.errstate(all="ignore"):
        evaluation = solver.evaluate(coefficients, guess)
        dp, dr = solver.newton_step(guess, evaluation)
        before = solver.errors_of(evaluation).max(axis=1)
    moves = np.zeros((len(guess), n))
    moves[:, solver.policy_rows] = np.abs(dp)
    if not (moves > UNDERSIZED * solver.scale).any():
        return solver

    # A long step from a nearly singular Jacobian says nothing of a variable's size, and does not lower the residuals.
    stepped = Nodes(guess.states, guess.regimes, guess.policy + dp, guess.realised + dr)
    after = solver.errors(coefficients, stepped).max(axis=1)
    largest = moves[UNDERSIZED * after < before].max(axis=0, initial=0.0)
    is_undersized = largest > UNDERSIZED * solver.scale
    if not is_undersized.any():
        return solver
    sizes = np.where(is_undersized, largest / UNDERSIZED, 0.0)
    spreads = dict(enumerate([*sizes, *sizes, *sizes, *solver.input_scales[3 * n :]]))
    return solver.with_scales(input_scales(solver.problem, spreads, solver.scale))
