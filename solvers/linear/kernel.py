"""The compiled first-order solution, by doubling on the states and the forward-looking variables alone.

With z the gap of the forward-looking variables from a guessed rule, the equations become ``s = E s(-1) + Y z(+1)`` and
``z = X s(-1) + F z(+1)``. Each pass doubles the horizon. E and F both vanish only if the solution is unique and stable.
"""

import math

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import eliminate
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW


@kernel("the linearisation")
def scaled_jacobian(
    rows: np.ndarray, columns: np.ndarray, slopes: np.ndarray, scales: np.ndarray, jacobian: np.ndarray
) -> None:
    """Ruiz's scaling by powers of two; `scales` starts as ones, and ends as those of the rows and of the variables."""
    n = len(jacobian)
    largest = np.zeros((2, n))
    for sweep in range(6):
        for entry in range(len(rows)):
            if columns[entry] < 3 * n:
                row, column = rows[entry], columns[entry] % n
                size = abs(slopes[entry]) * scales[0, row] * scales[1, column]
                largest[0, row], largest[1, column] = max(largest[0, row], size), max(largest[1, column], size)
        for side in range(2):
            for index in range(n):
                scale = scales[side, index] / (math.sqrt(largest[side, index]) if largest[side, index] > 0 else 1.0)
                scales[side, index] = scale if sweep < 5 else 2.0 ** np.rint(math.log2(scale))
                largest[side, index] = 0.0
    for entry in range(len(rows)):
        row, column = rows[entry], columns[entry]
        jacobian[row, column] = slopes[entry] * scales[0, row] * (scales[1, column % n] if column < 3 * n else 1.0)


@helper
def _largest(matrix: np.ndarray) -> float:
    """The largest row sum, which bounds the roots; NaN counts as infinite."""
    largest = 0.0
    for row in range(matrix.shape[0]):
        total = 0.0
        for column in range(matrix.shape[1]):
            total += abs(matrix[row, column])
        largest = max(largest, total) if total == total else np.inf
    return largest


@helper
def _reduce(
    jacobian: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, others: np.ndarray
) -> tuple[np.ndarray, float]:
    """Solve for today's variables in the lagged states and the `others` columns, if expectations follow `policy`."""
    n, count = len(jacobian), len(states)
    table = np.zeros((n, n + count + len(others)))
    for row in range(n):
        for column in range(n):
            table[row, column] = jacobian[row, n + column]
        for index in range(len(forward)):
            weight = jacobian[row, 2 * n + forward[index]]
            for column in range(count if weight != 0 else 0):
                table[row, states[column]] += weight * policy[index, column]
        for column in range(count + len(others)):
            table[row, n + column] = -jacobian[row, states[column] if column < count else others[column - count]]
    return table, eliminate(table, np.zeros(n, np.int64))


@helper
def _double(table: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, certify: bool) -> bool:
    n, s, f = len(table), len(states), len(forward)
    e, y, x, ff = np.zeros((s, s)), np.zeros((s, f)), np.zeros((f, s)), np.zeros((f, f))
    ee, ey, xe, xy = np.zeros((s, s)), np.zeros((s, f)), np.zeros((f, s)), np.zeros((f, f))
    solved, upper, lower = np.zeros((f, s + f)), np.zeros((s, s + f)), np.zeros((f, s + f))
    small, order = np.zeros((f, 2 * f + s)), np.zeros(f, np.int64)
    for i in range(s):
        for j in range(s):
            e[i, j] = table[states[i], n + j] / STABLE_BELOW
        for j in range(f):
            y[i, j], x[j, i] = table[states[i], n + s + j], table[forward[j], n + i] - policy[j, i]
    for i in range(f):
        for j in range(f):
            ff[i, j] = table[forward[i], n + s + j] * STABLE_BELOW
    for _ in range(30):
        np.dot(x, y, xy)
        np.dot(x, e, xe)
        np.dot(e, e, ee)
        np.dot(e, y, ey)
        for i in range(f):
            for j in range(f):
                small[i, j], small[i, f + s + j] = (1.0 if i == j else 0.0) - xy[i, j], ff[i, j]
            for j in range(s):
                small[i, f + j] = xe[i, j]
        if eliminate(small, order) < 1e-9:
            return False
        for i in range(f):
            for j in range(s + f):
                solved[i, j] = small[i, f + j]
        np.dot(ey, solved, upper)
        np.dot(ff, solved, lower)
        for i in range(s):
            for j in range(s):
                e[i, j] = ee[i, j] + upper[i, j]
            for j in range(f):
                y[i, j] += upper[i, s + j]
        for i in range(f):
            for j in range(s):
                x[i, j] += lower[i, j]
            for j in range(f):
                ff[i, j] = lower[i, s + j]
        back, ahead = _largest(e), _largest(ff)
        if not back + ahead < 1e30:
            return False
        # Once one side is negligible it is set to zero, before it underflows to slow subnormal numbers.
        if back < 1e-60:
            e.fill(0.0)
        if ahead < 1e-60:
            ff.fill(0.0)
        if back * ahead * (1.0 if certify else _largest(x)) < 1e-16 and (max(back, ahead) < 1e-3 or not certify):
            for i in range(f):
                for j in range(s):
                    policy[i, j] += x[i, j]
            return _largest(y) < 1e9
    return False


@kernel("the first-order solution")
def solve(jacobian: np.ndarray, states: np.ndarray, forward: np.ndarray, policy: np.ndarray, out: np.ndarray) -> bool:
    """From the guess `policy`, fill `out` with [transition | impact]. False leaves the question open."""
    n, s = len(jacobian), len(states)
    leads, shocks = np.zeros(len(forward), np.int64), np.zeros(jacobian.shape[1] - 3 * n, np.int64)
    for index in range(len(leads)):
        leads[index] = 2 * n + forward[index]
    for index in range(len(shocks)):
        shocks[index] = 3 * n + index
    for attempt in range(2):
        table, pivot = _reduce(jacobian, states, forward, policy, leads)
        if pivot < 1e-10 or not _double(table, states, forward, policy, attempt == 0):
            return False
        table, pivot = _reduce(jacobian, states, forward, policy, shocks)
        gap = 0.0
        for index in range(len(forward)):
            total = 0.0
            for column in range(s):
                total += abs(table[forward[index], n + column] - policy[index, column])
            gap = max(gap, total) if total == total else np.inf
        if pivot > 1e-10 and gap <= 2e-12 * _largest(policy):
            for row in range(n):
                for column in range(out.shape[1]):
                    out[row, column] = table[row, n + column]
            return True
    return False
