"""Putting truncated polynomials into a polynomial, by Horner's scheme on a tree of its terms.

The outer polynomials have no constant. Their terms form a tree: level 0 has one node for each polynomial (a *row*),
and a node of level j is a monomial of degree j, that of its parent times one more variable. A node c has that
variable v[c] and the monomial's coefficient a[c]. With the *sum* of a node defined by

    S[node] = sum over its children c of v[c] (a[c] + S[c]),

the sum of a row is its polynomial. For example, 2 x + 3 x x + 5 x y + 7 y = x (2 + (3 x + 5 y)) + 7 y.

Now let each variable be a polynomial in other, *inner* variables, v = v_1 + v_2 + ..., with v_d of degree d. The part
of degree d of a sum is then

    S_d[node] = sum over c of a[c] v_d[c]  +  sum over c, and over i + j = d, of v_i[c] S_j[c].               (1)

This is the chain rule to any order. It is evaluated from the leaves up. A node of level j is multiplied by j
variables on its way to the root, so a result of degree k needs its sum only up to degree k - j.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from econblocks.solvers.perturbation import monomials

# The most numbers that the outer products of one batch may hold.
BATCH_NUMBERS = 2**21


class _Group(NamedTuple):
    """Nodes of one level with about as many children, whose lists of children are padded to one length."""

    nodes: np.ndarray  # (node,)
    children: np.ndarray  # (node, child)
    mask: np.ndarray  # (node, child, 1): one for a child, zero for padding


class HornerTree:
    """The terms of some polynomials, without their coefficients.

    ``parents[j]`` and ``variables[j]`` describe the children of level j, which are the terms of degree j + 1, sorted
    by parent. ``sizes[j]`` is the number of nodes of level j.
    """

    def __init__(self, n_rows: int, parents: Sequence[np.ndarray], variables: Sequence[np.ndarray]) -> None:
        self.parents = parents
        self.variables = variables
        self.sizes = [n_rows, *map(len, parents)]
        self._first_child = [
            np.searchsorted(parent, np.arange(self.sizes[level] + 1)) for level, parent in enumerate(parents)
        ]
        # Only the children that are parents themselves have a sum to multiply by.
        self._groups = [_grouped(parent, np.unique(next_parent)) for parent, next_parent in pairwise(parents)]

    def evaluate(
        self, coefficients: Sequence[np.ndarray], arguments: Sequence[np.ndarray], n_inner: int, lowest: int = 1
    ) -> list[np.ndarray]:
        """The parts (row, monomial) of degree `lowest` to k, where the variables have parts of degree 1 to k - 1.

        ``coefficients[j]`` is a, for the children of level j. ``arguments[d - 1]`` is v_d, as (variable, monomial of
        degree d in the `n_inner` inner variables). The part v_k is taken to be zero.
        """
        order = len(arguments) + 1
        child_sums: dict[int, np.ndarray] = {}
        for level in reversed(range(min(order, len(coefficients)))):
            n_nodes = self.sizes[level]
            layout = (coefficients[level], self.variables[level], self._first_child[level])
            weights = sparse.csr_matrix(layout, (n_nodes, len(arguments[0])))
            first_degree = lowest if level == 0 else 1
            sums = {}
            for degree in range(first_degree, order - level + 1):
                if degree < order:
                    sums[degree] = weights @ arguments[degree - 1]
                else:
                    sums[degree] = np.zeros((n_nodes, monomials.count(n_inner, degree)))
                if child_sums:
                    for low in range(1, degree // 2 + 1):
                        self._add_products(sums[degree], level, arguments, child_sums, low, degree - low, n_inner)
            child_sums = sums
        return list(child_sums.values())

    def _add_products(
        self,
        total: np.ndarray,
        level: int,
        arguments: Sequence[np.ndarray],
        child_sums: dict[int, np.ndarray],
        low: int,
        high: int,
        n_inner: int,
    ) -> None:
        """Add the terms of (1) with (i, j) = (low, high) or (high, low) to `total`, which is (node, monomial).

        For one node, the sum over children of the outer products of coefficients is one matrix product.
        """
        collect = monomials.collector(n_inner, low, high)
        batch_size = max(1, BATCH_NUMBERS // collect.shape[1])
        for group in self._groups[level]:
            for start in range(0, len(group.nodes), batch_size):
                batch = slice(start, start + batch_size)
                nodes = group.nodes[batch]
                children = group.children[batch]
                mask = group.mask[batch]
                variables = self.variables[level][children]

                low_factors = arguments[low - 1][variables] * mask  # (node, child, monomial)
                high_factors = child_sums[high][children]
                if low != high:
                    low_factors = np.concatenate([low_factors, child_sums[low][children] * mask], axis=1)
                    high_factors = np.concatenate([high_factors, arguments[high - 1][variables]], axis=1)
                outer = low_factors.transpose(0, 2, 1) @ high_factors  # (node, low monomial, high monomial)
                total[nodes] += (collect @ outer.reshape(len(nodes), -1).T).T


def _grouped(parent: np.ndarray, children: np.ndarray) -> list[_Group]:
    """The parents of these children, in groups whose numbers of children differ by less than a factor of four."""
    nodes, first_child, n_children = np.unique(parent[children], return_index=True, return_counts=True)
    size_class = np.ceil(np.log2(n_children) / 2)
    groups = []
    for value in np.unique(size_class):
        members = size_class == value
        offsets = np.arange(n_children[members].max())
        is_child = offsets < n_children[members, None]
        # The padding repeats the first child.
        places = first_child[members, None] + np.where(is_child, offsets, 0)
        groups.append(_Group(nodes[members], children[places], is_child[:, :, None].astype(float)))
    return groups


def dense_tree(parts: Sequence[np.ndarray]) -> tuple[HornerTree, list[np.ndarray]]:
    """The tree and coefficients of polynomials whose part of degree d is ``parts[d - 1]``, (row, monomial)."""
    n_rows, n_variables = parts[0].shape
    tree, listings = _full_tree(n_rows, n_variables, len(parts))
    coefficients = [part[:, listing].ravel() for part, listing in zip(parts, listings, strict=True)]
    return tree, coefficients


@lru_cache(maxsize=32)
def _full_tree(n_rows: int, n_variables: int, order: int) -> tuple[HornerTree, list[np.ndarray]]:
    """The tree of polynomials with every monomial, and for each degree the sequence in which a row lists them."""
    parents = []
    variables = []
    listings = []
    # Where each monomial of the degree before lies among the nodes of its row.
    node_of = np.zeros(1, dtype=np.intp)
    for degree in range(1, order + 1):
        parent_monomial, last = monomials.ancestry(n_variables, degree)
        parent_node = node_of[parent_monomial]
        listing = np.argsort(parent_node, kind="stable")
        row_starts = np.arange(n_rows)[:, None] * len(node_of)
        parents.append((row_starts + parent_node[listing]).ravel())
        variables.append(np.tile(last[listing], n_rows))
        listings.append(listing)
        node_of = np.argsort(listing)
    return HornerTree(n_rows, parents, variables), listings
