"""Gaussian elimination for kernels. It skips zeros, which beats LAPACK on small and on sparse systems.

To solve ``A X = B``, partial pivoting factors ``A[order] = L U``, with L unit lower triangular and U upper triangular.
All work is in place, in one `table` [A | B] of shape (n, n + right-hand sides). L is stored below U's diagonal.
"""

import numpy as np

from econblocks.core.support.jit import helper


@helper
def eliminate(table: np.ndarray, order: np.ndarray) -> float:
    """Turn [A | B] into [LU | inverse(A) B], and fill in the rows' `order` (n,).

    Returns the smallest pivot in absolute value. It is zero, and the table is of no use, if a column has no pivot that
    is finite and other than zero.
    """
    size, width = table.shape
    smallest = np.inf
    for row in range(size):
        order[row] = row

    for pivot in range(size):
        # Bring the column's largest entry to the diagonal.
        best = pivot
        largest = 0.0
        for row in range(pivot, size):
            if abs(table[row, pivot]) > largest:
                best = row
                largest = abs(table[row, pivot])
        if not 0 < largest < np.inf:
            return 0.0
        smallest = min(smallest, largest)
        if best != pivot:
            order[pivot], order[best] = order[best], order[pivot]
            for column in range(width):
                table[pivot, column], table[best, column] = table[best, column], table[pivot, column]

        # Clear the column below it, and keep the multipliers there as L.
        inverse = 1 / table[pivot, pivot]
        for row in range(pivot + 1, size):
            if table[row, pivot] != 0:
                table[row, pivot] *= inverse
                add_row(table, row, -table[row, pivot], pivot, pivot + 1)

    # Substitute backwards, in the right-hand sides only.
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            if table[row, later] != 0:
                add_row(table, row, -table[row, later], later, size)
        inverse = 1 / table[row, row]
        for column in range(size, width):
            table[row, column] *= inverse
    return smallest


@helper
def add_row(table: np.ndarray, target: int, weight: float, source: int, start: int) -> None:
    """``table[target, start:] += weight * table[source, start:]``."""
    # Unsigned indices spare the check for negative ones, which would prevent vector instructions.
    target_row = np.uint64(target)
    source_row = np.uint64(source)
    for column in range(np.uint64(start), np.uint64(table.shape[1])):
        table[target_row, column] += weight * table[source_row, column]


@helper
def substitute(factors: np.ndarray, order: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Solve ``A out = right`` for one more right-hand side, from the `factors` and `order` that `eliminate` left."""
    size = len(order)
    # Forwards through L.
    for row in range(size):
        total = right[order[row]]
        for column in range(row):
            total -= factors[row, column] * out[column]
        out[row] = total
    # Backwards through U.
    for row in range(size - 1, -1, -1):
        total = out[row]
        for column in range(row + 1, size):
            total -= factors[row, column] * out[column]
        out[row] = total / factors[row, row]
