"""Time iteration: the policy as the fixed point of ``p = K(p)``.

K(p) is today's policy at the nodes when next period's interpolates p; `node_solver` computes it. Plain iteration
contracts slowly, so near the fixed point Anderson's method extrapolates. With f = K(p) - p, and dK and df the
differences between the last few iterations,

    next p = K(p) - dK w,       where w minimises |f - df w|
"""

import math
from collections import deque

import numpy as np

from econblocks.core.errors import SolutionError, listing
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.solvers.time_iteration.grids.bases import Multilinear
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes

# Nodes are solved this many times more accurately than the policy last changed, within the range below.
NODE_ACCURACY = 1000
NODE_TOLERANCE_RANGE = (1e-12, 1e-6)
# The iteration is given up after so many rounds in a row in which some node fails, or at a change of this size.
MAX_SETBACKS = 60
DIVERGED = 1e6
MAX_RETRIED_NODES = 2000
RETRY_TOLERANCE = 1e-10


@one_thread
def iterate_policy(solver: NodeSolver, nodes: Nodes, tolerance: float, max_iterations: int) -> np.ndarray:
    """Solve `nodes` in place, starting from their values, and return the policy given which they were last solved."""
    scale = solver.scale[solver.policy_rows]
    anderson = Anderson()
    guess = nodes.policy.copy()
    change = 1.0
    setbacks = 0
    iterations = 0
    # A bare iterator has no length, so the progress bar does not count towards a limit that is seldom reached.
    for _ in progress(iter(range(max_iterations)), "Time iteration"):
        iterations += 1
        coefficients = solver.fit(guess)
        node_tolerance = float(np.clip(change / NODE_ACCURACY, *NODE_TOLERANCE_RANGE))
        failed = solver.solve(coefficients, nodes, node_tolerance)
        _retry_from_neighbours(solver, coefficients, nodes, failed)
        if iterations == 1:
            _retry_from_transitions(solver, coefficients, nodes, failed)

        change = float(np.abs((nodes.policy - guess) / scale).max(initial=0.0))
        has_settled = change < tolerance
        if has_settled and not failed.any():
            return guess
        if failed.any():
            setbacks += 1
            anderson.restart()
        else:
            setbacks = 0
        if has_settled or setbacks > MAX_SETBACKS or failed.all() or change > DIVERGED:
            break
        guess = anderson.next_guess(guess / scale, nodes.policy / scale, change) * scale

    extrapolation = _explain_extrapolation(solver, coefficients, nodes)
    if change > DIVERGED:
        advice = extrapolation or "Narrow the domain: an equilibrium may not exist on all of it."
        if not extrapolation and not isinstance(solver.basis, Multilinear):
            advice = f"Polynomials may diverge where the policy is steep: try basis='linear'. {advice}"
        raise SolutionError(f"Time iteration diverged after {iterations} iterations, so more will not help. {advice}")
    if failed.any():
        explanation = _explain_failed_nodes(solver, coefficients, nodes, failed, iterations)
        raise SolutionError(f"{explanation} {extrapolation}".rstrip())
    explanation = (
        f"Time iteration did not converge: after {iterations} iterations the policy still changes by {change:.1e}. "
        "Raise max_iterations, or narrow the domain: an equilibrium may not exist on all of it."
    )
    raise SolutionError(f"{explanation} {extrapolation}".rstrip())


class Anderson:
    """Once the iteration has settled into contracting, extrapolate from its last few steps."""

    MEMORY = 10
    FEWEST_STEPS = 3
    # It is contracting while the change is below this, and within this factor of the smallest so far.
    LARGEST_CHANGE = 3e-3
    LARGEST_RISE = 3
    RANK_TOLERANCE = 1e-9

    def __init__(self) -> None:
        self._results: deque[np.ndarray] = deque(maxlen=self.MEMORY)
        self._residuals: deque[np.ndarray] = deque(maxlen=self.MEMORY)
        self._smallest_change = math.inf

    def restart(self) -> None:
        self._results.clear()
        self._residuals.clear()
        self._smallest_change = math.inf

    def next_guess(self, guess: np.ndarray, result: np.ndarray, change: float) -> np.ndarray:
        """`result` is K(guess), and `change` the largest difference between the two."""
        if change > min(self.LARGEST_CHANGE, self.LARGEST_RISE * self._smallest_change):
            self.restart()
        f = (result - guess).ravel()
        self._results.append(result.ravel())
        self._residuals.append(f)
        self._smallest_change = min(self._smallest_change, change)
        if len(self._results) < self.FEWEST_STEPS:
            return result
        dK = np.diff(np.array(self._results), axis=0)
        df = np.diff(np.array(self._residuals), axis=0)
        w, *_ = np.linalg.lstsq(df.T, f, rcond=self.RANK_TOLERANCE)
        return result - (w @ dK).reshape(result.shape)


def _retry_from_neighbours(solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes, failed: np.ndarray) -> None:
    """Start each failed node again from the nearest solved one. `nodes` and `failed` are updated in place."""
    retried = np.flatnonzero(failed)[:MAX_RETRIED_NODES]
    solved = np.flatnonzero(~failed)
    if not retried.size or not solved.size:
        return
    from scipy.spatial import KDTree

    locations = np.column_stack([solver.domain.to_cube(nodes.states), nodes.regimes])
    _, nearest = KDTree(locations[solved]).query(locations[retried])
    neighbours = nodes[solved[nearest]]
    trial = Nodes(nodes.states[retried], nodes.regimes[retried], neighbours.policy, neighbours.realised)
    failed_again = solver.solve(coefficients, trial, RETRY_TOLERANCE)
    failed[retried] = failed_again
    nodes.set_unknowns(retried[~failed_again], trial[~failed_again])


def _retry_from_transitions(solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes, failed: np.ndarray) -> None:
    """Start each failed node again with its transitions solved, which a first guess has not. Both change in place."""
    retried = np.flatnonzero(failed)
    if not retried.size:
        return
    trial = solver.with_transitions_solved(coefficients, nodes[retried])
    failed_again = solver.solve(coefficients, trial, RETRY_TOLERANCE)
    failed[retried] = failed_again
    nodes.set_unknowns(retried[~failed_again], trial[~failed_again])


def _explain_extrapolation(solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes) -> str:
    """Name the state that goes furthest beyond the reach of polynomials, if one does."""
    if isinstance(solver.basis, Multilinear) or not solver.domain.slots.size:
        return ""
    with np.errstate(all="ignore"):
        states = solver.next_states(coefficients, nodes)
        distances = np.nan_to_num(np.abs(solver.domain.to_cube(states)))
    node, outcome, axis = np.unravel_index(distances.argmax(), distances.shape)
    if distances.max() <= solver.basis.reach:
        return ""
    name = solver.problem.form.column_name(int(solver.domain.slots[axis]))
    low, high = solver.domain.evenly_spaced(2)[:, axis]
    return (
        f"From its grid of {low:.4g} to {high:.4g}, {name} goes to {states[node, outcome, axis]:.4g}, where "
        "polynomials magnify their errors. Solve with basis='linear', or with a Grid of fewer points or wider limits."
    )


def _explain_failed_nodes(
    solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes, failed: np.ndarray, iterations: int
) -> str:
    """Name the first node that failed, and the decision equation with the largest error there."""
    problem = solver.problem
    first = nodes[np.flatnonzero(failed)[:1]]
    decision_errors = solver.errors(coefficients, first)[0, : len(solver.decision_rows)]
    worst = problem.describe(solver.decision_rows[int(np.argmax(decision_errors))])
    names = [problem.form.column_name(slot) for slot in solver.domain.slots]
    where = listing(f"{name} = {level:.4g}" for name, level in zip(names, first.states[0], strict=True))
    return (
        f"Time iteration failed after {iterations} iterations: {failed.sum()} of {len(failed)} nodes have no solution. "
        f"At {where or 'the only one'}, {worst} is furthest from holding. "
        "Narrow the domain, or make the shocks smaller."
    )
