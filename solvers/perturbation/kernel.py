"""The compiled loop of a long pruned simulation. `long_paths` gives the notation and prepares the arrays.

For each component k in turn,

    forcing_k = H u if k = 1, else R residual_k,
    s_k(+1) = P s_k + the states' rows of forcing_k,
    y_k = G s_k + forcing_k.

Only the second line has to go period by period. The others are done for LANES periods at once: the *lane* is the
last axis of each work array, so that the innermost loops become vector instructions.

The residuals are polynomials in the inputs v = (y, s, u, sigma, e), and are evaluated by equation (1) of `horner`, with
the order of a component in place of the degree. The work arrays for that are

    inputs[k - 1, row, lane]    component k of v; u, sigma and e have only a first one;
    sums[level, k, lane]        the part of order k of the sum S of the node that is open at this level.

Children come before their parent, so one node is open at each level. It clears its sums when it passes them up.
"""

import numpy as np

from econblocks.core.support.jit import helper, kernel

LANES = 112


@helper
def _add_children(
    level: int, order: int, start: int, stop: int, child_rows: np.ndarray, child_coefficients: np.ndarray,
    inputs: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """Add the sum over children c of a[c] v[c], at this order, to the open node's sum."""
    component = order - 1
    # Four children at a time, so that the sum is read and written less often; the list is padded for that.
    for child in range(start, stop, 4):
        v0, v1, v2, v3 = _four(child_rows, child)
        a0, a1, a2, a3 = _four(child_coefficients, child)
        for lane in range(LANES):
            pair = a0 * inputs[component, v0, lane] + a1 * inputs[component, v1, lane]
            sums[level, order, lane] += pair + a2 * inputs[component, v2, lane] + a3 * inputs[component, v3, lane]


@helper
def _add_children_to_parent(
    level: int, row: int, start: int, stop: int, child_rows: np.ndarray, child_coefficients: np.ndarray,
    inputs: np.ndarray, sums: np.ndarray,
) -> None:  # fmt: skip
    """`_add_children` and `_pass_to_parent` in one pass, for a node whose sum is needed only at first order."""
    for child in range(start, stop, 4):
        v0, v1, v2, v3 = _four(child_rows, child)
        a0, a1, a2, a3 = _four(child_coefficients, child)
        for lane in range(LANES):
            pair = a0 * inputs[0, v0, lane] + a1 * inputs[0, v1, lane]
            total = pair + a2 * inputs[0, v2, lane] + a3 * inputs[0, v3, lane]
            sums[level - 1, 2, lane] += inputs[0, row, lane] * total


@helper
def _four(values: np.ndarray, start: int) -> tuple:
    return values[start], values[start + 1], values[start + 2], values[start + 3]


@helper
def _pass_to_parent(level: int, row: int, order: int, inputs: np.ndarray, sums: np.ndarray) -> None:
    """Add the open node's variable times its sum to its parent's sum, for a residual of this order. Clear its own."""
    for sum_order in range(1, order - level + 1):
        highest = order - level - sum_order + 1
        # A root needs its sum at the residual's order alone.
        lowest = highest if level == 1 else 1
        for input_order in range(lowest, highest + 1):
            for lane in range(LANES):
                product = inputs[input_order - 1, row, lane] * sums[level, sum_order, lane]
                sums[level - 1, sum_order + input_order, lane] += product
        for lane in range(LANES):
            sums[level, sum_order, lane] = 0.0


@helper
def _fill_residuals(
    order: int, levels: np.ndarray, rows: np.ndarray, spans: np.ndarray, child_rows: np.ndarray,
    child_coefficients: np.ndarray, inputs: np.ndarray, sums: np.ndarray, residuals: np.ndarray,
) -> None:  # fmt: skip
    """Fill in `residuals` (residual, lane) at this order. Times R, they are the twin of `pruned_terms.dense_terms`."""
    for node in range(len(levels)):
        level = levels[node]
        row = rows[node]
        start = spans[node, 0]
        stop = spans[node, 1]
        if level == 0:
            for lane in range(LANES):
                residuals[row, lane] = sums[0, order, lane]
                sums[0, order, lane] = 0.0
        elif level == order - 1:
            _add_children_to_parent(level, row, start, stop, child_rows, child_coefficients, inputs, sums)
        elif level < order - 1:
            for sum_order in range(1, order - level + 1):
                _add_children(level, sum_order, start, stop, child_rows, child_coefficients, inputs, sums)
            _pass_to_parent(level, row, order, inputs, sums)


@kernel("the pruned simulation")
def simulate(
    levels: np.ndarray, rows: np.ndarray, spans: np.ndarray, child_rows: np.ndarray, child_coefficients: np.ndarray,
    R: np.ndarray, G: np.ndarray, H: np.ndarray, states: np.ndarray, shock_factor: np.ndarray,
    position: np.ndarray, shocks: np.ndarray, first_period: int, deviations: np.ndarray, positions: np.ndarray,
) -> None:  # fmt: skip
    """Simulate one stretch of `shocks` (shock, period), and move `position` (component, state) on.

    From `first_period` on, it adds to `deviations` (variable, period) and fills in `positions` (component, state,
    period). Its plain twin is `PolynomialRule.pruned_paths`. It never gives up.
    """
    n_components, n_states = position.shape
    n_variables, n_shocks = H.shape
    n_periods = shocks.shape[1]

    first_u = n_variables + n_states
    sigma = first_u + n_shocks
    inputs = np.zeros((n_components, sigma + 1 + n_shocks, LANES))
    u = inputs[0, first_u:sigma]
    e = inputs[0, sigma + 1 :]
    for lane in range(LANES):
        inputs[0, sigma, lane] = 1.0

    sums = np.zeros((n_components, n_components + 1, LANES))
    residuals = np.zeros((R.shape[1], LANES))
    G_s = np.empty((n_variables, LANES))
    next_s = np.empty(n_states)
    # Loops in place of array expressions, here and below, as they compile much faster.
    P = np.empty((n_states, n_states))
    for row in range(n_states):
        for column in range(n_states):
            P[row, column] = G[states[row], column]

    for start in range(0, n_periods, LANES):
        # In a last, short block the other lanes keep old values, whose results are not used.
        n_lanes = min(LANES, n_periods - start)
        period = first_period + start
        for shock in range(n_shocks):
            for lane in range(n_lanes):
                u[shock, lane] = shocks[shock, start + lane]
        np.dot(shock_factor, u, e)

        for component in range(n_components):
            y = inputs[component, :n_variables]
            s = inputs[component, n_variables:first_u]
            current_s = position[component]

            # The forcing, which y holds until G s is added.
            if component == 0:
                np.dot(H, u, y)
            else:
                order = component + 1
                _fill_residuals(order, levels, rows, spans, child_rows, child_coefficients, inputs, sums, residuals)
                np.dot(R, residuals, y)

            # The states, period by period.
            for lane in range(n_lanes):
                for row in range(n_states):
                    total = y[states[row], lane]
                    for column in range(n_states):
                        total += P[row, column] * current_s[column]
                    next_s[row] = total
                for row in range(n_states):
                    value = current_s[row]
                    s[row, lane] = value
                    positions[component, row, period + lane] = value
                    current_s[row] = next_s[row]

            # The variables.
            np.dot(G, s, G_s)
            for row in range(n_variables):
                for lane in range(n_lanes):
                    y[row, lane] += G_s[row, lane]
                    deviations[row, period + lane] += y[row, lane]
