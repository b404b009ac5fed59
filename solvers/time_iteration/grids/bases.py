"""Functions on the cube [-1, 1]^d, known at nodes: piecewise linear, or sums of Chebyshev polynomials.

In each regime r, a function is a sum of terms,

    f(x, r) = sum over k of c[r, k] phi_k(x)

with as many terms as nodes, so that the coefficients c interpolate the values there. For `Multilinear`, phi_k is the
tent that is one at node k. For `Chebyshev`, it is the product over the dimensions i of T_{degrees[k, i]}(x_i).
"""

import itertools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

# Further than this from the centre of the cube, functions are flat.
FLAT_BEYOND = 2


class Basis(Protocol):
    """`nodes` is (node, dimension). The basis's own formula is trusted up to `reach` from the centre of the cube."""

    nodes: np.ndarray
    reach: float

    def fit(self, values: np.ndarray) -> np.ndarray:
        """Coefficients (regime, term, ...), from values (regime, node, function)."""

    def interpolate(self, coefficients: np.ndarray, regimes: np.ndarray, x: np.ndarray) -> np.ndarray:
        """(case, value then each slope, function), at `x` (case, dimension) within reach."""


def evaluate(
    basis: Basis, coefficients: np.ndarray, regimes: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values (case, function) and slopes (case, dimension, function) at any `x` (case, dimension).

    Beyond the basis's reach, functions go on linearly to twice the cube's size, and are flat further out.
    """
    within_reach = np.clip(x, -basis.reach, basis.reach)
    table = basis.interpolate(coefficients, regimes, within_reach)
    values = table[:, 0]
    slopes = table[:, 1:]
    outside = (within_reach != x).any(axis=1)
    if outside.any():
        capped = np.clip(x, -FLAT_BEYOND, FLAT_BEYOND)
        overshoot = capped - within_reach
        values[outside] += np.einsum("pd,pdf->pf", overshoot[outside], slopes[outside])
        slopes[capped != x] = 0.0
    return values, slopes


def cartesian_product(axes: Sequence[np.ndarray]) -> np.ndarray:
    """Every combination of one value from each axis, (combination, axis). The last axis varies fastest."""
    count = math.prod(len(axis) for axis in axes)
    return np.array(list(itertools.product(*axes))).reshape(count, len(axes))


class Multilinear:
    """Linear interpolation on an even grid, with so many `points` in each dimension."""

    reach = 1.0

    def __init__(self, points: Sequence[int]) -> None:
        dimensions = len(points)
        self.nodes = cartesian_product([np.linspace(-1, 1, count) for count in points])
        self._points = np.array(points, dtype=np.intp)
        # How far apart in `nodes` the neighbours along each axis are.
        self._strides = np.array([math.prod(points[axis + 1 :]) for axis in range(dimensions)], dtype=np.intp)
        # (corner, dimension): one where the corner is on the upper side of its cell.
        self._corners = cartesian_product([np.arange(2)] * dimensions).astype(np.intp)

    def fit(self, values: np.ndarray) -> np.ndarray:
        return values

    def interpolate(self, coefficients: np.ndarray, regimes: np.ndarray, x: np.ndarray) -> np.ndarray:
        in_steps = (x + 1) / 2 * (self._points - 1)
        cells = np.minimum(in_steps.astype(np.intp), self._points - 2)
        corner_nodes = (cells @ self._strides)[:, None] + self._corners @ self._strides
        weights = self._corner_weights(in_steps - cells)
        return weights @ coefficients[regimes[:, None], corner_nodes]

    def _corner_weights(self, shares: np.ndarray) -> np.ndarray:
        """(case, value then each slope, corner), at these `shares` (case, dimension) of the way across a cell."""
        outputs = 1 + len(self._points)
        weights = np.ones((len(shares), outputs, len(self._corners)))
        for axis, is_upper in enumerate(self._corners.T):
            share = shares[:, axis, None]
            tent = np.where(is_upper, share, 1 - share)
            tent_slope = (is_upper - 0.5) * (self._points[axis] - 1)
            factor = np.repeat(tent[:, None], outputs, axis=1)
            factor[:, 1 + axis] = tent_slope
            weights *= factor
        return weights


class Chebyshev:
    """`degrees` (term, dimension) lists the products of polynomials; there are as many as nodes."""

    reach = 1.25

    def __init__(self, nodes: np.ndarray, degrees: np.ndarray) -> None:
        self.nodes = nodes
        self._degrees = degrees.astype(np.intp)
        self._max_degree = int(degrees.max(initial=1))
        self._inverse = np.linalg.inv(self._terms(nodes))
        self._derivatives = self._derivative_matrices()

    def fit(self, values: np.ndarray) -> np.ndarray:
        """Each term's coefficients are those of the functions, then those of their slopes along each axis."""
        regimes, terms, _ = values.shape
        coefficients = self._inverse @ values
        with_slopes = self._derivatives @ coefficients[:, None]  # (regime, value then each slope, term, function)
        return with_slopes.transpose(0, 2, 1, 3).reshape(regimes, terms, -1)

    def interpolate(self, coefficients: np.ndarray, regimes: np.ndarray, x: np.ndarray) -> np.ndarray:
        terms = self._terms(x)
        table = terms @ coefficients[0]
        for regime in range(1, len(coefficients)):
            in_regime = regimes == regime
            table[in_regime] = terms[in_regime] @ coefficients[regime]
        return table.reshape(len(x), len(self._derivatives), -1)

    def _terms(self, x: np.ndarray) -> np.ndarray:
        """phi_k(x), as (case, term)."""
        terms = np.ones((len(self._degrees), len(x)))
        for axis, degrees in enumerate(self._degrees.T):
            polynomials = chebyshev.chebvander(x[:, axis], self._max_degree).T  # (degree, case)
            terms *= polynomials[degrees]
        return terms.T

    def _derivative_matrices(self) -> np.ndarray:
        """Maps from a function's coefficients to its own and to each slope's, (1 + dimension, term, term).

        Both kinds of basis hold every lower degree, so a derivative is a sum of the same terms.
        """
        count, dimensions = self.nodes.shape
        term_with = {tuple(degrees): term for term, degrees in enumerate(self._degrees)}
        # Entry (i, j) is the coefficient of T_i in the derivative of T_j.
        univariate = chebyshev.chebder(np.eye(self._max_degree + 1))
        matrices = np.zeros((1 + dimensions, count, count))
        matrices[0] = np.eye(count)
        for term, degrees in enumerate(self._degrees):
            for axis, degree in enumerate(degrees):
                for lower in range(degree):
                    lowered = (*degrees[:axis], lower, *degrees[axis + 1 :])
                    matrices[1 + axis, term_with[lowered], term] = univariate[lower, degree]
        return matrices


def tensor_chebyshev(points: Sequence[int]) -> Chebyshev:
    """All products of polynomials, with so many `points` in each dimension, at the Chebyshev zeros."""
    nodes = cartesian_product([chebyshev.chebpts1(count) for count in points])
    degrees = cartesian_product([np.arange(count) for count in points])
    return Chebyshev(nodes, degrees)


def smolyak(dimensions: int, level: int) -> Chebyshev:
    """Products of nested sets of Chebyshev extrema, whose levels sum to at most `level`."""
    # In one dimension, the sets have 1, 3, 5, 9, ... nodes. These are the nodes and degrees that each level adds.
    new_nodes: list[np.ndarray] = [np.zeros(1), np.array([-1.0, 1.0])]
    new_degrees = [np.arange(1), np.arange(1, 3)]
    for step in range(2, level + 1):
        size = 2**step + 1
        previous_size = 2 ** (step - 1) + 1
        new_nodes.append(chebyshev.chebpts2(size)[1::2])
        new_degrees.append(np.arange(previous_size, size))

    nodes = []
    degrees = []
    for levels in itertools.product(range(level + 1), repeat=dimensions):
        if sum(levels) <= level:
            nodes.append(cartesian_product([new_nodes[step] for step in levels]))
            degrees.append(cartesian_product([new_degrees[step] for step in levels]))
    return Chebyshev(np.vstack(nodes), np.vstack(degrees))
