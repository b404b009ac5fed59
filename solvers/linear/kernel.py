"""The compiled first-order solution.

`solve` is the twin of `quadratic.forward_policy` followed by `rule.linear_rule`. It doubles on the states s and the
forward-looking variables f alone. Take a guess P (forward, state), the `policy`, and let ``z = f - P s(-1)`` be the gap
from it. Solved for today's variables, the equations become

    s = E s(-1) + Y z(+1),        E (state, state),    Y (state, forward),
    z = X s(-1) + F z(+1),        X (forward, state),  F (forward, forward).

Substituting them into themselves gives the same form over twice the horizon. With ``W = inverse(I - X Y)``,

    E <- E E + E Y W X E,        Y <- Y + E Y W F,
    X <- X + F W X E,            F <- F W F.

E and F both vanish only if the solution is unique and stable. Then ``z = X s(-1)``, and P + X is the true policy.

The `jacobian` is (n, 3 n + shock), with the columns [lag | current | lead | shock] of `Linearisation`.
"""

import math
from typing import NamedTuple

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import eliminate
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW

MAX_PASSES = 30
# Doubling has converged when the product of the norms of E and F is below the first, and each is below the second.
CONVERGED_BELOW = 1e-16
VANISHED_BELOW = 1e-3
# A smaller E or F is set to zero, before it underflows to slow subnormal numbers.
FLUSH_BELOW = 1e-60

# The kernel gives up beyond these: the smallest pivots in the equations and in I - X Y, the norms of E and F together
# and of Y, and the relative gap between the policy that was expected and the one that follows from it.
MIN_PIVOT = 1e-10
MIN_DOUBLING_PIVOT = 1e-9
DIVERGED_ABOVE = 1e30
MAX_NORM_OF_Y = 1e9
MAX_POLICY_GAP = 2e-12


@kernel("the first-order solution")
def solve(
    jacobian: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, runs: int, out: np.ndarray
) -> bool:
    """From the guess `policy`, which is overwritten, fill `out` (n, state + shock) with [transition | impact].

    The plain twin is `quadratic.forward_policy`. The kernel gives up, and returns False, where a matrix is nearly
    singular, where E and F do not both vanish, and where the answer is not accurate. That does not show that there is
    no solution: a plain method must then decide. It doubles at least `runs` times.
    """
    n = len(jacobian)
    lead_columns = np.zeros(len(forward), np.int64)
    for index in range(len(lead_columns)):
        lead_columns[index] = 2 * n + forward[index]
    shock_columns = np.zeros(jacobian.shape[1] - 3 * n, np.int64)
    for index in range(len(shock_columns)):
        shock_columns[index] = 3 * n + index

    # The first run shows that the solution is unique. Each other, from the last answer, only removes rounding.
    for run in range(runs + 1):
        table, pivot = _solve_for_today(jacobian, states, forward, policy, lead_columns)
        if pivot < MIN_PIVOT:
            return False
        if not _correct_policy(table, states, forward, policy, run == 0):
            return False
        if run < runs - 1:
            continue
        table, pivot = _solve_for_today(jacobian, states, forward, policy, shock_columns)
        if pivot > MIN_PIVOT and _policy_gap(table, forward, policy) <= MAX_POLICY_GAP * _norm(policy):
            for row in range(n):
                for column in range(out.shape[1]):
                    out[row, column] = table[row, n + column]
            return True
    return False


@helper
def _solve_for_today(
    jacobian: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, float]:
    """Solve for today's variables in the lagged states and the `others` columns, if expectations follow `policy`.

    Returns the table [LU | slopes by the lagged states | slopes by the others], and its smallest pivot.
    """
    n = len(jacobian)
    n_states = len(states)
    table = np.zeros((n, n + n_states + len(others)))
    for row in range(n):
        # On the left, current + lead @ policy.
        for column in range(n):
            table[row, column] = jacobian[row, n + column]
        for index in range(len(forward)):
            lead = jacobian[row, 2 * n + forward[index]]
            if lead != 0:
                for column in range(n_states):
                    table[row, states[column]] += lead * policy[index, column]
        # On the right, -[lag | others].
        for column in range(n_states):
            table[row, n + column] = -jacobian[row, states[column]]
        for column in range(len(others)):
            table[row, n + n_states + column] = -jacobian[row, others[column]]
    pivot = eliminate(table, np.zeros(n, np.int64))
    return table, pivot


class _Scratch(NamedTuple):
    """Room for the products of one pass, so that the passes allocate nothing."""

    XY: np.ndarray
    XE: np.ndarray
    EE: np.ndarray
    EY: np.ndarray
    table: np.ndarray  # [I - X Y | X E | F]
    order: np.ndarray
    solved: np.ndarray  # W [X E | F]
    state_terms: np.ndarray  # E Y W [X E | F]
    forward_terms: np.ndarray  # F W [X E | F]


@helper
def _correct_policy(
    table: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, check_roots: bool
) -> bool:
    """Double until X has converged, and add it to `policy`. With `check_roots`, E and F must each vanish too."""
    n_states = len(states)
    n_forward = len(forward)
    E, Y, X, F = _one_period_form(table, states, forward, policy)
    scratch = _Scratch(
        XY=np.zeros((n_forward, n_forward)),
        XE=np.zeros((n_forward, n_states)),
        EE=np.zeros((n_states, n_states)),
        EY=np.zeros((n_states, n_forward)),
        table=np.zeros((n_forward, n_forward + n_states + n_forward)),
        order=np.zeros(n_forward, np.int64),
        solved=np.zeros((n_forward, n_states + n_forward)),
        state_terms=np.zeros((n_states, n_states + n_forward)),
        forward_terms=np.zeros((n_forward, n_states + n_forward)),
    )
    for _ in range(MAX_PASSES):
        if not _double_horizon(E, Y, X, F, scratch):
            return False
        norm_E = _norm(E)
        norm_F = _norm(F)
        if not norm_E + norm_F < DIVERGED_ABOVE:
            return False
        if norm_E < FLUSH_BELOW:
            E.fill(0.0)
        if norm_F < FLUSH_BELOW:
            F.fill(0.0)

        if check_roots:
            has_converged = norm_E * norm_F < CONVERGED_BELOW and max(norm_E, norm_F) < VANISHED_BELOW
        else:
            has_converged = norm_E * norm_F < CONVERGED_BELOW
        if has_converged:
            for i in range(n_forward):
                for j in range(n_states):
                    policy[i, j] += X[i, j]
            return _norm(Y) < MAX_NORM_OF_Y
    return False


@helper
def _one_period_form(
    table: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Read E, Y, X and F from the table that was solved in the lagged states and the leads.

    All roots are divided by `STABLE_BELOW`, so that E vanishes under a unit root too. That leaves the limit of X alone.
    """
    n_states = len(states)
    n_forward = len(forward)
    first_lag = len(table)
    first_lead = first_lag + n_states
    E = np.zeros((n_states, n_states))
    Y = np.zeros((n_states, n_forward))
    X = np.zeros((n_forward, n_states))
    F = np.zeros((n_forward, n_forward))
    for i in range(n_states):
        for j in range(n_states):
            E[i, j] = table[states[i], first_lag + j] / STABLE_BELOW
        for j in range(n_forward):
            Y[i, j] = table[states[i], first_lead + j]
    for i in range(n_forward):
        for j in range(n_states):
            X[i, j] = table[forward[i], first_lag + j] - policy[i, j]
        for j in range(n_forward):
            F[i, j] = table[forward[i], first_lead + j] * STABLE_BELOW
    return E, Y, X, F


@helper
def _double_horizon(E: np.ndarray, Y: np.ndarray, X: np.ndarray, F: np.ndarray, scratch: _Scratch) -> bool:
    """One pass, in place. False if I - X Y is nearly singular."""
    n_states, n_forward = Y.shape
    XY, XE, EE, EY, table, order, solved, state_terms, forward_terms = scratch
    np.dot(X, Y, XY)
    np.dot(X, E, XE)
    np.dot(E, E, EE)
    np.dot(E, Y, EY)

    # solved = W [X E | F]
    for i in range(n_forward):
        for j in range(n_forward):
            identity = 1.0 if i == j else 0.0
            table[i, j] = identity - XY[i, j]
            table[i, n_forward + n_states + j] = F[i, j]
        for j in range(n_states):
            table[i, n_forward + j] = XE[i, j]
    if eliminate(table, order) < MIN_DOUBLING_PIVOT:
        return False
    for i in range(n_forward):
        for j in range(n_states + n_forward):
            solved[i, j] = table[i, n_forward + j]

    np.dot(EY, solved, state_terms)
    np.dot(F, solved, forward_terms)
    for i in range(n_states):
        for j in range(n_states):
            E[i, j] = EE[i, j] + state_terms[i, j]
        for j in range(n_forward):
            Y[i, j] += state_terms[i, n_states + j]
    for i in range(n_forward):
        for j in range(n_states):
            X[i, j] += forward_terms[i, j]
        for j in range(n_forward):
            F[i, j] = forward_terms[i, n_states + j]
    return True


@helper
def _policy_gap(table: np.ndarray, forward: np.ndarray, policy: np.ndarray) -> float:
    """The `_norm` of the gap between the `policy` that is expected and the one that follows from it in `table`."""
    first_lag = len(table)
    largest = 0.0
    for row in range(policy.shape[0]):
        total = 0.0
        for column in range(policy.shape[1]):
            total += abs(table[forward[row], first_lag + column] - policy[row, column])
        largest = np.inf if math.isnan(total) else max(largest, total)
    return largest


@helper
def _norm(matrix: np.ndarray) -> float:
    """The largest row sum of absolute values, which bounds the roots; NaN counts as infinite."""
    largest = 0.0
    for row in range(matrix.shape[0]):
        total = 0.0
        for column in range(matrix.shape[1]):
            total += abs(matrix[row, column])
        largest = np.inf if math.isnan(total) else max(largest, total)
    return largest
