"""What the lower components of a pruned path add to the next one, for many periods at once.

In the notation of `polynomial_rule`, x = x_1 + x_2 + ..., where x_1 = (s_1, u) and x_k = (s_k, 0) after that. Count
x_k as of order k and sigma as of order one, and write [x^d]_j for the part of order j of the monomials of degree d.
Component k of the path collects the terms of the rule of order k. Leaving out G s_k, these are

    forcing_k = g[0, k] + sum over even p < k, and over d <= k - p, of g[d, p] [x^d]_(k - p),    (d, p) != (1, 0).

At third order, for example, ``g[2, 0] [x^2]_3 + g[3, 0] [x^3]_3 + g[1, 2] x_1``. A monomial is its parent times its
last variable, so

    [x^d]_j = sum over i of [x^(d - 1)]_(j - i) times x_i.

The last axis of each array is the *case*: one period of one path.
"""

import math
from collections.abc import Callable

import numpy as np

from econblocks.solvers.perturbation import monomials

# From (d, p) to g[d, p], as (row, monomial).
Terms = Callable[[int, int], np.ndarray]

# A matrix product with fewer rows than this is slow for its size.
FEWEST_ROWS = 32


def dense_terms(terms: Terms, components: list[np.ndarray]) -> np.ndarray:
    """forcing_k, as (row, case), from the `components` x_1, s_2, ..., s_(k-1). Its compiled twin is in `kernel`."""
    order = len(components) + 1
    x_1 = components[0]
    values = _MonomialValues(components)
    forcing = np.repeat(terms(0, order), x_1.shape[1], axis=1)
    for power in range(0, order, 2):
        order_in_x = order - power
        lowest_degree = 2 if power == 0 else 1
        for degree in range(lowest_degree, order_in_x + 1):
            coefficients = terms(degree, power)
            is_in_x_1_alone = degree == order_in_x
            if is_in_x_1_alone and degree > 2:
                parents = values.part(degree - 1, degree - 1)
                _add_by_last_variable(forcing, coefficients, parents, x_1, degree)
            else:
                forcing += coefficients @ values.part(degree, order_in_x)
    return forcing


def _add_by_last_variable(
    total: np.ndarray, coefficients: np.ndarray, parents: np.ndarray, x: np.ndarray, degree: int
) -> None:
    """Add a polynomial of this degree in x to `total`, given the values `parents` of the monomials of one degree less.

    It is written as the sum over v of x[v] times a polynomial of one degree less, so that the most numerous monomials
    are never formed. Those polynomials are stacked for a few v at a time.
    """
    n_rows = len(coefficients)
    n_x = len(x)
    variables_at_once = math.ceil(FEWEST_ROWS / max(n_rows, 1))
    parent, last = monomials.ancestry(n_x, degree)
    for start in range(0, n_x, variables_at_once):
        stop = min(start + variables_at_once, n_x)
        # The monomials that end in one of these variables. Their parents are among the first `n_parents`.
        columns = slice(monomials.count(start, degree), monomials.count(stop, degree))
        n_parents = monomials.count(stop, degree - 1)
        stacked = np.zeros((stop - start, n_rows, n_parents))
        stacked[last[columns] - start, :, parent[columns]] = coefficients[:, columns].T

        factors = stacked.reshape(-1, n_parents) @ parents[:n_parents]
        factors = factors.reshape(stop - start, *total.shape)  # (v, row, case)
        total += np.einsum("vrc,vc->rc", factors, x[start:stop])


class _MonomialValues:
    """The parts [x^d]_j, each computed once."""

    def __init__(self, components: list[np.ndarray]) -> None:
        n_x, n_cases = components[0].shape
        self._known = {(1, 1): components[0]}
        for order, states in enumerate(components[1:], 2):
            no_shocks = np.zeros((n_x - len(states), n_cases))
            self._known[1, order] = np.concatenate([states, no_shocks])

    def part(self, degree: int, order: int) -> np.ndarray:
        """[x^degree]_order, as (monomial, case)."""
        if (degree, order) not in self._known:
            total = self._product(degree, order, 1)
            # The parent takes at least one order for each of its variables.
            for last_order in range(2, order - degree + 2):
                total += self._product(degree, order, last_order)
            self._known[degree, order] = total
        return self._known[degree, order]

    def _product(self, degree: int, order: int, last_order: int) -> np.ndarray:
        """The share of that part in which the last variable is of `last_order`."""
        parents = self.part(degree - 1, order - last_order)
        return monomials.times(parents, self.part(1, last_order), degree)
