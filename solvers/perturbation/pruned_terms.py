"""What the lower orders of a pruned path add to the next one, for many periods at once.

Component i of a path counts as order i. Arrays are (variable, case).
"""

from collections.abc import Callable

import numpy as np

from econblocks.solvers.perturbation import monomials

Terms = Callable[[int, int], np.ndarray]


def dense_terms(terms: Terms, components: list[np.ndarray]) -> np.ndarray:
    """The next order of the polynomials whose coefficients are ``terms(degree, power of sigma)``."""
    order, powers = len(components) + 1, _Powers(components)
    total = np.repeat(terms(0, order), components[0].shape[1], axis=1)
    for power in range(0, order, 2):
        weight = order - power
        for degree in range(1 if power else 2, weight + 1):
            if degree == weight > 2:
                _add_by_last_variable(
                    total, terms(degree, power), powers(degree - 1, degree - 1), components[0], degree
                )
            else:
                total += terms(degree, power) @ powers(degree, weight)
    return total


def _add_by_last_variable(
    total: np.ndarray, matrix: np.ndarray, lower: np.ndarray, first: np.ndarray, degree: int
) -> None:
    """Factor the last variable out, so that the most numerous monomials are never formed."""
    rows, step = len(matrix), -(-32 // max(len(matrix), 1))
    parent, last = monomials.ancestry(len(first), degree)
    for start in range(0, len(first), step):
        stop = min(start + step, len(first))
        columns = slice(monomials.count(start, degree), monomials.count(stop, degree))
        stacked = np.zeros((stop - start, rows, monomials.count(stop, degree - 1)))
        stacked[last[columns] - start, :, parent[columns]] = matrix[:, columns].T
        inner = stacked.reshape(-1, stacked.shape[2]) @ lower[: stacked.shape[2]]
        total += np.einsum("vrc,vc->rc", inner.reshape(stop - start, *total.shape), first[start:stop])


class _Powers:
    """The monomials of z1 + z2 + ..., by degree and by order. Only z1 holds the shocks."""

    def __init__(self, components: list[np.ndarray]) -> None:
        width, cases = components[0].shape
        padded = (np.concatenate([part, np.zeros((width - len(part), cases))]) for part in components[1:])
        self._known = {(1, weight): part for weight, part in enumerate([components[0], *padded], 1)}

    def __call__(self, degree: int, weight: int) -> np.ndarray:
        if (degree, weight) not in self._known:
            total = monomials.times(self(degree - 1, weight - 1), self(1, 1), degree)
            for last in range(2, weight - degree + 2):
                total += monomials.times(self(degree - 1, weight - last), self(1, last), degree)
            self._known[degree, weight] = total
        return self._known[degree, weight]
