"""The compiled block elimination of a Newton step, in the notation of `newton_step`. Its twin is `by_lapack` there.

A period's *table* is the augmented matrix ``[B - C G' S | A | r - C g']``, with n columns for the variables, one for
each state and one for the residual. Its *response* is ``[G | g]``, (variable, state or constant).

`numerics.elimination` would solve a table about as fast, but it rounds differently: it scales the multipliers,
where this scales the pivot row. Using it would change the last bits of compiled paths.
"""

import numpy as np

from econblocks.core.support.jit import helper, kernel


@kernel("the perfect-foresight step")
def block_elimination(
    rows: np.ndarray,
    columns: np.ndarray,
    states: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    terminal_response: np.ndarray,
    step: np.ndarray,
) -> bool:
    """Write the Newton step (period, variable) into `step`. It gives up, with False, if a period's table is singular.

    `rows` and `columns` place each of the `slopes` (period, entry) in the table; column ``-1 - i`` stands for the lead
    of variable i. `residuals` are (period, equation), and `terminal_response` is that of the period after the last.
    """
    periods, n = residuals.shape
    state_count = len(states)
    table = np.empty((n, n + state_count + 1))
    nonzero_columns = np.empty(table.shape[1], np.uintp)  # Unsigned, which spares the check for negative indices.
    responses = np.empty((periods, n, state_count + 1))
    next_response = terminal_response
    for period in range(periods - 1, -1, -1):
        _fill_table(table, rows, columns, states, slopes[period], residuals[period], next_response)
        if not _triangulate(table, nonzero_columns):
            return False
        _substitute_back(table, responses[period])
        next_response = responses[period]
    _step_forward(responses, states, step)
    return True


@helper
def _fill_table(
    table: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    states: np.ndarray,
    slopes: np.ndarray,
    residuals: np.ndarray,
    next_response: np.ndarray,
) -> None:
    """One period's equations, with each lead replaced by its response to today's states."""
    n, width = table.shape
    state_count = len(states)
    table.fill(0.0)
    for row in range(n):
        table[row, width - 1] = residuals[row]
    for entry in range(len(rows)):
        row = rows[entry]
        column = columns[entry]
        slope = slopes[entry]
        if column >= 0:
            table[row, column] += slope
        else:
            lead = -1 - column
            for state in range(state_count):
                table[row, states[state]] -= slope * next_response[lead, state]
            table[row, width - 1] -= slope * next_response[lead, state_count]


@helper
def _triangulate(table: np.ndarray, nonzero_columns: np.ndarray) -> bool:
    """Gaussian elimination with partial pivoting, to a unit upper triangle. False if a column has no pivot."""
    n, width = table.shape
    for diagonal in range(n):
        pivot_row = diagonal
        largest = 0.0
        for row in range(diagonal, n):
            if abs(table[row, diagonal]) > largest:
                pivot_row = row
                largest = abs(table[row, diagonal])
        if largest == 0:
            return False

        # One pass swaps the pivot row into place, scales it, and lists its nonzero columns.
        inverse = 1 / table[pivot_row, diagonal]
        nonzero_count = 0
        for column in range(diagonal, width):
            value = table[pivot_row, column] * inverse
            table[pivot_row, column] = table[diagonal, column]
            table[diagonal, column] = value
            # A zero's column is overwritten by the next one. That is faster than a branch.
            nonzero_columns[nonzero_count] = column
            nonzero_count += value != 0

        for row in range(diagonal + 1, n):
            factor = table[row, diagonal]
            if factor != 0:
                for index in range(nonzero_count):
                    nonzero = nonzero_columns[index]
                    table[row, nonzero] -= factor * table[diagonal, nonzero]
    return True


@helper
def _substitute_back(table: np.ndarray, response: np.ndarray) -> None:
    """Solve the triangular table for the period's response."""
    n, right_sides = response.shape
    for row in range(n - 1, -1, -1):
        for side in range(right_sides):
            response[row, side] = table[row, n + side]
        for column in range(row + 1, n):
            factor = table[row, column]
            if factor != 0:
                for side in range(right_sides):
                    response[row, side] -= factor * response[column, side]


@helper
def _step_forward(responses: np.ndarray, states: np.ndarray, step: np.ndarray) -> None:
    """``d[t] = -(G[t] S d[t - 1] + g[t])``, where the states before the first period do not move."""
    periods, n = step.shape
    state_count = len(states)
    for period in range(periods):
        for row in range(n):
            total = responses[period, row, state_count]
            if period > 0:
                for state in range(state_count):
                    total += responses[period, row, state] * step[period - 1, states[state]]
            step[period, row] = -total
