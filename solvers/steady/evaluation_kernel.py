"""The compiled twin of `evaluation`.

A `stage` here is the tuple (programs, its first program, slots, places, point, work space). Each row of `places`
belongs to a derivative, and holds its side (the left ones, then the right ones), its equation and its unknown.
"""

from typing import Any

import numpy as np

from econblocks.core.support.jit import helper
from econblocks.solvers.numerics.elimination import eliminate
from econblocks.solvers.numerics.null_spaces import SINGULAR_CONDITION

Programs = tuple[np.ndarray, ...]
PackedStage = tuple[Any, ...]


@helper
def measure(
    stage: PackedStage, values: np.ndarray, first_size: int, slope_terms: np.ndarray, sizes: np.ndarray
) -> bool:
    """Fill in `slope_terms` and `sizes` as an ``Evaluation`` has them; False if a derivative is not finite.

    `values` holds the equations' terms, then the slopes, and from `first_size` on the sizes of the slopes' terms.
    """
    _, _, slots, places, point, _ = stage
    n = len(slots)
    slope_terms.fill(0.0)
    for index in range(len(places)):
        size = abs(values[first_size + index])
        if not abs(values[n + index]) + size < np.inf:
            return False
        slope_terms[places[index, 1], places[index, 2]] += size
    sizes.fill(np.inf)
    for index in range(len(places)):
        row = places[index, 1]
        column = places[index, 2]
        if slope_terms[row, column] > 0 and values[row] > 0:
            sizes[column] = min(sizes[column], values[row] / slope_terms[row, column])
    for column in range(n):
        size = max(abs(point[slots[column]]), sizes[column] if sizes[column] < np.inf else 0.0)
        sizes[column] = size if size > 0 else 1.0
    return True


@helper
def invert(jacobian: np.ndarray, slope_terms: np.ndarray, sizes: np.ndarray, inverse: np.ndarray) -> bool:
    """The twin of ``evaluation.invert``; False if the Jacobian is singular."""
    n = len(sizes)
    if n == 1:
        inverse[0, 0] = 1 / jacobian[0, 0]
        return slope_terms[0, 0] < SINGULAR_CONDITION * abs(jacobian[0, 0])
    table = np.zeros((n, 2 * n))
    for i in range(n):
        row_size = 0.0
        for j in range(n):
            row_size += slope_terms[i, j] * sizes[j]
        if not row_size > 0:
            return False
        for j in range(n):
            table[i, j] = jacobian[i, j] * sizes[j] / row_size
        table[i, n + i] = 1 / row_size
    if eliminate(table, np.zeros(n, np.int64)) == 0:
        return False
    for i in range(n):
        for j in range(n):
            inverse[i, j] = sizes[i] * table[i, n + j]

    # The power method of ``condition_number``, in place of `sizes`.
    through_terms = np.zeros(n)
    condition = 0.0
    for _ in range(3):
        absolute_product(slope_terms, sizes, through_terms)
        condition = 0.0
        for i in range(n):
            grown = 0.0
            for j in range(n):
                grown += abs(inverse[i, j]) * through_terms[j]
            condition = max(condition, grown / sizes[i]) if grown < np.inf else np.inf
            sizes[i] = grown
    return condition < SINGULAR_CONDITION


@helper
def absolute_product(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(out)):
            total += abs(matrix[i, j]) * vector[j]
        out[i] = total
