"""Functions on the cube [-1, 1]^d, known at nodes: piecewise linear, or sums of Chebyshev polynomials."""

import itertools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev


class Basis(Protocol):
    nodes: np.ndarray
    # How far from the centre its own formula is trusted.
    reach: float

    def fit(self, values: np.ndarray) -> np.ndarray:
        """Coefficients (regime, term, function), from values (regime, node, function)."""

    def inside(self, coefficients: np.ndarray, regimes: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(point, value then each slope, function), at points (point, dimension) of the cube."""


def evaluate(
    basis: Basis, coefficients: np.ndarray, regimes: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values (point, function) and slopes (point, dimension, function). Beyond the basis's reach, functions go on
    linearly to twice the cube's size, and are flat further out."""
    nearest, reach = np.clip(points, -basis.reach, basis.reach), np.clip(points, -2, 2)
    table = basis.inside(coefficients, regimes, nearest)
    values, slopes = table[:, 0], table[:, 1:]
    if (outside := (nearest != points).any(axis=1)).any():
        values[outside] += np.einsum("pd,pdf->pf", (reach - nearest)[outside], slopes[outside])
        slopes[reach != points] = 0.0
    return values, slopes


def _combinations(axes: Sequence[np.ndarray]) -> np.ndarray:
    return np.array(list(itertools.product(*axes))).reshape(math.prod(map(len, axes)), len(axes))


class Multilinear:
    reach = 1.0

    def __init__(self, points: Sequence[int]) -> None:
        self._points = np.array(points, dtype=np.intp)
        self._strides = np.array([math.prod(points[axis + 1 :]) for axis in range(len(points))], dtype=np.intp)
        self._corners = _combinations([np.arange(2)] * len(points)).astype(np.intp)
        self.nodes = _combinations([np.linspace(-1, 1, count) for count in points])

    def fit(self, values: np.ndarray) -> np.ndarray:
        return values

    def inside(self, coefficients: np.ndarray, regimes: np.ndarray, points: np.ndarray) -> np.ndarray:
        scaled = (points + 1) / 2 * (self._points - 1)
        cells = np.minimum(scaled.astype(np.intp), self._points - 2)
        weights = np.ones((len(points), 1 + len(self._points), len(self._corners)))
        for axis, upper in enumerate(self._corners.T):
            share = (scaled - cells)[:, axis, None]
            factor = np.repeat(np.where(upper, share, 1 - share)[:, None], weights.shape[1], axis=1)
            factor[:, 1 + axis] = (upper - 0.5) * (self._points[axis] - 1)
            weights *= factor
        return (
            weights @ coefficients[regimes[:, None], (cells @ self._strides)[:, None] + self._corners @ self._strides]
        )


class Chebyshev:
    """`degrees` (term, dimension) lists the products of polynomials; there are as many as nodes."""

    reach = 1.25

    def __init__(self, nodes: np.ndarray, degrees: np.ndarray) -> None:
        self.nodes, self._degrees = nodes, degrees.astype(np.intp)
        self._top = int(degrees.max(initial=1))
        self._inverse = np.linalg.inv(self._terms(nodes))
        # Both kinds of basis hold every lower degree, so a derivative is a sum of the same terms.
        place, single = (
            {tuple(row): index for index, row in enumerate(self._degrees)},
            chebyshev.chebder(np.eye(self._top + 1)),
        )
        self._derivatives = np.zeros((1 + nodes.shape[1], len(nodes), len(nodes)))
        self._derivatives[0] = np.eye(len(nodes))
        for term, row in enumerate(self._degrees):
            for axis, degree in enumerate(row):
                for lower in range(degree):
                    self._derivatives[1 + axis, place[(*row[:axis], lower, *row[axis + 1 :])], term] = single[
                        lower, degree
                    ]

    def _terms(self, points: np.ndarray) -> np.ndarray:
        terms = np.ones((len(self._degrees), len(points)))
        for axis, degrees in enumerate(self._degrees.T):
            terms *= chebyshev.chebvander(points[:, axis], self._top).T[degrees]
        return terms.T

    def fit(self, values: np.ndarray) -> np.ndarray:
        both = self._derivatives @ (self._inverse @ values)[:, None]
        return both.transpose(0, 2, 1, 3).reshape(*values.shape[:2], -1)

    def inside(self, coefficients: np.ndarray, regimes: np.ndarray, points: np.ndarray) -> np.ndarray:
        terms = self._terms(points)
        table = terms @ coefficients[0]
        for regime in range(1, len(coefficients)):
            table[regimes == regime] = terms[regimes == regime] @ coefficients[regime]
        return table.reshape(len(points), len(self._derivatives), -1)


def tensor_chebyshev(points: Sequence[int]) -> Chebyshev:
    return Chebyshev(
        _combinations([chebyshev.chebpts1(count) for count in points]), _combinations([np.arange(c) for c in points])
    )


def smolyak(dimensions: int, level: int) -> Chebyshev:
    """Products of nested sets of Chebyshev extrema, whose levels sum to at most `level`."""
    sizes = [0, 1, *(2**step + 1 for step in range(1, level + 1))]
    new_nodes = [np.zeros(1), np.array([-1.0, 1.0]), *(chebyshev.chebpts2(size)[1::2] for size in sizes[3:])]
    levels = [choice for choice in itertools.product(range(level + 1), repeat=dimensions) if sum(choice) <= level]
    nodes = np.vstack([_combinations([new_nodes[step] for step in choice]) for choice in levels])
    return Chebyshev(
        nodes, np.vstack([_combinations([np.arange(sizes[s], sizes[s + 1]) for s in choice]) for choice in levels])
    )
