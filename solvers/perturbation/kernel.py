"""The compiled loop of a long pruned simulation; see `long_paths`."""

import numpy as np

from econblocks.core.support.jit import helper, kernel

LANES = 112


@helper
def _horner(
    order: int,
    nodes: np.ndarray,
    variables: np.ndarray,
    weights: np.ndarray,
    inputs: np.ndarray,
    stack: np.ndarray,
    out: np.ndarray,
) -> None:
    """This order of each equation. `nodes` are (level, variable or row, first child, end), children before parents."""
    for index in range(len(nodes)):
        level, own, first, end = nodes[index, 0], nodes[index, 1], nodes[index, 2], nodes[index, 3]
        if level == 0:
            for lane in range(LANES):
                out[own, lane] = stack[0, order, lane]
                stack[0, order, lane] = 0.0
            continue
        is_deepest = level == order - 1
        for degree in range(order - level):
            # Four children at a time, so that the sum is read and written less often; the list is padded for that.
            for child in range(first, end, 4):
                a, b, c, d = variables[child], variables[child + 1], variables[child + 2], variables[child + 3]
                p, q, r, s = weights[child], weights[child + 1], weights[child + 2], weights[child + 3]
                if is_deepest:
                    for lane in range(LANES):
                        pair = p * inputs[0, a, lane] + q * inputs[0, b, lane]
                        stack[level - 1, 2, lane] += inputs[0, own, lane] * (
                            pair + r * inputs[0, c, lane] + s * inputs[0, d, lane]
                        )
                else:
                    for lane in range(LANES):
                        pair = p * inputs[degree, a, lane] + q * inputs[degree, b, lane]
                        stack[level, degree + 1, lane] += (
                            pair + r * inputs[degree, c, lane] + s * inputs[degree, d, lane]
                        )
        for degree in range(1, 0 if is_deepest else order - level + 1):
            for more in range(order - degree if level == 1 else 1, order - level - degree + 2):
                for lane in range(LANES):
                    stack[level - 1, degree + more, lane] += inputs[more - 1, own, lane] * stack[level, degree, lane]
            for lane in range(LANES):
                stack[level, degree, lane] = 0.0


@kernel("the pruned simulation")
def simulate(
    nodes: np.ndarray, variables: np.ndarray, weights: np.ndarray, from_residual: np.ndarray, loading: np.ndarray,
    impact: np.ndarray, states: np.ndarray, factor: np.ndarray, position: np.ndarray, shocks: np.ndarray,
    total: np.ndarray, lagged: np.ndarray,
) -> None:  # fmt: skip
    """Fill in `total` (variable, period) and `lagged` (order, state, period), and move `position` (order, state) on.

    The inputs of the terms are the variables, the lagged states, the standard shocks, sigma and the shocks.
    """
    (orders, count), (size, width), periods = position.shape, impact.shape, shocks.shape[1]
    inputs = np.zeros((orders, size + count + 2 * width + 1, LANES))
    stack, lacking = np.zeros((orders, orders + 1, LANES)), np.zeros((from_residual.shape[1], LANES))
    standard, moved, later = inputs[0, size + count : size + count + width], np.empty((size, LANES)), np.empty(count)
    motion = np.empty((count, count))
    for row in range(count):
        for column in range(count):
            motion[row, column] = loading[states[row], column]
    for lane in range(LANES):
        inputs[0, size + count + width, lane] = 1.0
    for start in range(0, periods, LANES):
        length = min(LANES, periods - start)
        for shock in range(width):
            for lane in range(length):
                standard[shock, lane] = shocks[shock, start + lane]
        np.dot(factor, standard, inputs[0, size + count + width + 1 :])
        for order in range(orders):
            value, past, now = inputs[order, :size], inputs[order, size : size + count], position[order]
            if order:
                _horner(order + 1, nodes, variables, weights, inputs, stack, lacking)
            np.dot(from_residual if order else impact, lacking if order else standard, value)
            for lane in range(length):
                for row in range(count):
                    running = value[states[row], lane]
                    for column in range(count):
                        running += motion[row, column] * now[column]
                    later[row] = running
                for row in range(count):
                    past[row, lane] = lagged[order, row, start + lane] = now[row]
                    now[row] = later[row]
            np.dot(loading, past, moved)
            for row in range(size):
                for lane in range(length):
                    value[row, lane] += moved[row, lane]
                    total[row, start + lane] += value[row, lane]
