"""The rank of a matrix whose rows and columns are in arbitrary units.

Each entry ``A[i, j]`` comes with the size of its own terms, ``T[i, j] >= |A[i, j]|``; one that is small beside that
is rounding error. Both tests below give the same answer for ``D1 A D2`` and ``D1 T D2``, with any diagonal D1 and D2.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# A matrix is singular if changing its entries by the inverse of this share of their terms can make it so.
SINGULAR_CONDITION = 1e11


def condition_number(inverse: np.ndarray, terms: np.ndarray, sizes: np.ndarray) -> float:
    """An upper bound on the spectral radius of ``|inverse| T``, by the power method from positive `sizes`."""
    magnitudes = np.abs(inverse)
    for _ in range(3):
        previous = sizes
        sizes = magnitudes @ (terms @ previous)
    return float((sizes / previous).max(initial=0.0))


@dataclass(frozen=True)
class NullSpaces:
    """Orthonormal bases (row, direction) and (column, direction) for the matrix scaled by the two `scales`."""

    left: np.ndarray
    right: np.ndarray
    row_scales: np.ndarray
    column_scales: np.ndarray


def null_spaces(matrix: np.ndarray, terms: np.ndarray, at_least: int = 0) -> NullSpaces:
    """The combinations of rows, and those of columns, that vanish; of the latter, `at_least` the nearest to it."""
    row_scales, column_scales = balancing(terms)
    left, singular_values, right = np.linalg.svd(row_scales[:, None] * matrix * column_scales)
    rank = min(int((singular_values > 10 / SINGULAR_CONDITION).sum()), matrix.shape[1] - at_least)
    return NullSpaces(left[:, rank:], right[rank:].T, row_scales, column_scales)


def balancing(terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scales that bring the logs of the nonzero entries closest to zero, and then each line's largest entry to one."""
    from scipy.sparse.linalg import spsolve

    row_count, column_count = terms.shape
    rows, columns = np.nonzero(terms)
    entries = np.tile(np.arange(len(rows)), 2)
    lines = np.concatenate([rows, row_count + columns])
    design = sparse.csc_matrix((np.ones(len(lines)), (entries, lines)), (len(rows), row_count + column_count))
    # A factor can pass from all rows to all columns; the ridge settles that.
    normal_matrix = design.T @ design + 1e-9 * sparse.identity(row_count + column_count)
    scales = np.exp(spsolve(normal_matrix.tocsc(), -design.T @ np.log(terms[rows, columns])))
    row_scales = scales[:row_count]
    column_scales = scales[row_count:]
    for _ in range(10):
        scaled = row_scales[:, None] * terms * column_scales
        for line_scales, axis in ((row_scales, 1), (column_scales, 0)):
            largest = scaled.max(axis=axis, initial=0.0)
            line_scales /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return row_scales, column_scales
