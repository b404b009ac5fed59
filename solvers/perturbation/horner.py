"""Putting truncated polynomials into a polynomial, by Horner's scheme on a tree of its terms."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse

from econblocks.solvers.perturbation import monomials

CHUNK = 2**21


class HornerTree:
    """The terms of some polynomials. A term of degree j is its parent, of degree j - 1, times one variable.

    `parents[j - 1]` and `variables[j - 1]` describe degree j, sorted by parent. The parents of degree one are the rows.
    """

    def __init__(self, rows: int, parents: Sequence[np.ndarray], variables: Sequence[np.ndarray]) -> None:
        self.sizes = [rows, *map(len, parents)]
        self.parents, self.variables = parents, variables
        self._starts = [
            np.searchsorted(parent, np.arange(size + 1)) for parent, size in zip(parents, self.sizes, strict=False)
        ]
        self._groups = [_grouped(parent, np.unique(below)) for parent, below in pairwise(parents)]

    def evaluate(
        self, coefficients: Sequence[np.ndarray], arguments: Sequence[np.ndarray], width: int, lowest: int = 1
    ) -> list[np.ndarray]:
        """The parts of degree `lowest` to k, where the arguments have parts of degree 1 to k - 1 and no constant.

        `arguments[d - 1]` is (variable, monomial of degree d in `width` variables).
        """
        order = len(arguments) + 1
        below: dict[int, np.ndarray] = {}
        for level in reversed(range(min(order, len(coefficients)))):
            shape = self.sizes[level], len(arguments[0])
            weights = sparse.csr_matrix((coefficients[level], self.variables[level], self._starts[level]), shape)
            parts = {}
            for degree in range(1 if level else lowest, order - level + 1):
                size = monomials.count(width, degree)
                parts[degree] = weights @ arguments[degree - 1] if degree < order else np.zeros((shape[0], size))
                for small in range(1, degree // 2 + 1) if below else ():
                    self._add_products(parts[degree], level, arguments, below, (small, degree - small), width)
            below = parts
        return list(below.values())

    def _add_products(
        self,
        total: np.ndarray,
        level: int,
        arguments: Sequence[np.ndarray],
        below: dict[int, np.ndarray],
        degrees: tuple[int, int],
        width: int,
    ) -> None:
        """Add each child's variable times its own sum. For one parent, all of that is one matrix product."""
        small, large = degrees
        collect = monomials.collector(width, small, large)
        step = max(1, CHUNK // collect.shape[1])
        for all_parents, all_children, all_real in self._groups[level]:
            for start in range(0, len(all_parents), step):
                parents, children, real = (a[start : start + step] for a in (all_parents, all_children, all_real))
                variables = self.variables[level][children]
                left, right = arguments[small - 1][variables] * real, below[large][children]
                if small != large:
                    left = np.concatenate([left, below[small][children] * real], axis=1)
                    right = np.concatenate([right, arguments[large - 1][variables]], axis=1)
                outer = left.transpose(0, 2, 1) @ right
                total[parents] += (collect @ outer.reshape(len(parents), -1).T).T


def _grouped(parent: np.ndarray, children: np.ndarray) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Parents with about as many of these children, padded to one width: (parents, children, one where real)."""
    owners, starts, counts = np.unique(parent[children], return_index=True, return_counts=True)
    classes, groups = np.ceil(np.log2(counts) / 2), []
    for members in (classes == value for value in np.unique(classes)):
        offsets = np.arange(counts[members].max())
        real = offsets < counts[members, None]
        groups.append((owners[members], children[starts[members, None] + offsets * real], real[:, :, None] * 1.0))
    return groups


@lru_cache(maxsize=32)
def full_tree(rows: int, variables: int, degree: int) -> tuple[HornerTree, list[np.ndarray]]:
    """The tree of polynomials with every monomial, and for each degree the order in which it lists them."""
    parents, lasts, orders, place = [], [], [], np.zeros(1, dtype=np.intp)
    for level in range(1, degree + 1):
        parent, last = monomials.ancestry(variables, level)
        order = np.argsort(place[parent], kind="stable")
        parents.append((np.arange(rows)[:, None] * len(place) + place[parent][order]).ravel())
        lasts.append(np.tile(last[order], rows))
        orders.append(order)
        place = np.argsort(order)
    return HornerTree(rows, parents, lasts), orders
