"""Many powers of a matrix at once, as for a linear law of motion without shocks."""

import numpy as np


def powers_times(matrix: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """``matrix**t @ start`` for t below `count`, along a new first axis. `start` is a vector or a matrix."""
    # With the columns of `start` as rows, each doubling of the number of powers is one product.
    width = start.shape[1] if start.ndim == 2 else 1
    rows = np.empty((count * width, len(matrix)))
    rows[:width] = start.T
    known = width
    while known < len(rows):
        added = min(known, len(rows) - known)
        np.matmul(rows[:added], matrix.T, out=rows[known : known + added])
        matrix = matrix @ matrix
        known += added
    return rows if start.ndim == 1 else rows.reshape(count, width, len(matrix)).transpose(0, 2, 1)
