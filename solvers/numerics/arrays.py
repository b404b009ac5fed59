"""Small operations on arrays that several solvers need."""

import numpy as np


def finite(values: np.ndarray) -> np.ndarray:
    """With zero in place of NaN and infinity. If there is none, it is the same array."""
    is_finite = np.isfinite(values)
    return values if is_finite.all() else np.where(is_finite, values, 0.0)


def powers_times(matrix: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """``matrix**t @ start`` for t below `count`, as (power, row, column), by repeated squaring."""
    products = np.empty((count, *start.shape))
    products[0] = start
    known = 1
    while known < count:
        added = min(known, count - known)
        np.matmul(matrix, products[:added], out=products[known : known + added])
        matrix = matrix @ matrix
        known += added
    return products
