"""A polynomial decision rule, and its paths with and without pruning."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.solvers import monomials
from econblocks.solvers.recursion import linear_recursion

CACHE_DOUBLES = 2**18


@dataclass(frozen=True)
class PolynomialRule:
    """`parts[d - 1]` is (variable, monomial of degree d) in (lagged states, standardised shocks, sigma).

    A position is the states' deviations, (component, state, path): one component for each order if pruned
    (Andreasen, Fernandez-Villaverde and Rubio-Ramirez 2018), and a single one otherwise.
    """

    states: np.ndarray
    parts: list[np.ndarray]
    scale: np.ndarray

    @property
    def order(self) -> int:
        return len(self.parts)

    @property
    def width(self) -> int:
        """The number of states and shocks."""
        return self.parts[0].shape[1] - 1

    @property
    def motion(self) -> np.ndarray:
        return self.parts[0][self.states, : len(self.states)]

    def terms(self, degree: int, power: int = 0) -> np.ndarray:
        """The coefficients on sigma to this power times each monomial of this degree in states and shocks."""
        if not 0 < degree + power <= self.order:
            return np.zeros((len(self.scale), monomials.count(self.width, degree)))
        return self.parts[degree + power - 1][:, monomials.power_block(self.width + 1, degree + power, power)]

    def restricted(self, kept: np.ndarray, rows: np.ndarray) -> "PolynomialRule":
        """The rule for some rows, with only the `kept` states moving."""
        old = np.concatenate([np.flatnonzero(kept), np.arange(len(kept), self.width + 1)])
        columns = (monomials.rank(old[monomials.indices(len(old), d)]) for d in range(1, self.order + 1))
        parts = [part[np.ix_(rows, chosen)] for part, chosen in zip(self.parts, columns, strict=True)]
        return PolynomialRule(np.searchsorted(rows, self.states[kept]), parts, self.scale[rows])

    @cached_property
    def _summed(self) -> list[np.ndarray]:
        """The coefficients of each degree in states and shocks, with sigma at one."""
        return [sum(self.terms(d, power) for power in range(0, self.order - d + 1, 2)) for d in range(self.order + 1)]  # type: ignore[misc]

    def unpruned_step(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        point = np.concatenate([position[0], shocks])
        powers, values = point, self._summed[0] + self._summed[1] @ point
        for degree in range(2, self.order + 1):
            parent, last = monomials.ancestry(self.width, degree)
            powers = powers[parent] * point[last]
            values += self._summed[degree] @ powers
        return values, values[None, self.states]

    def pruned_paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviations (variable, period, path) and positions (component, state, period, path) before each period.

        Each order is a linear recursion driven by the lower ones, so all periods of one order are done at once.
        """
        count, (_, periods, paths) = len(self.states), shocks.shape
        first = self.parts[0]
        forcing = first[:, count:-1] @ shocks.reshape(len(shocks), periods * paths)
        total, lagged = np.zeros_like(forcing), np.empty((self.order, count, periods, paths))
        components: list[np.ndarray] = []
        for order in range(1, self.order + 1):
            if order > 1:
                forcing = self.forcing(components)
            total += forcing
            lagged[order - 1] = linear_recursion(
                self.motion, forcing[self.states].reshape(count, periods, paths), position[order - 1]
            )
            flat = lagged[order - 1].reshape(count, periods * paths)
            components.append(
                np.concatenate([flat, shocks.reshape(len(shocks), periods * paths)]) if order == 1 else flat
            )
        total += first[:, :count] @ lagged.sum(axis=0).reshape(count, periods * paths)
        return total.reshape(-1, periods, paths), lagged

    def forcing(self, components: list[np.ndarray]) -> np.ndarray:
        """What the lower orders (variable, case) add to the next one. Only the first holds the shocks."""
        order, cases = len(components) + 1, components[0].shape[1]
        pieces = [
            (order - power, degree, power) for power in range(0, order, 2) for degree in range(1, order - power + 1)
        ]
        pieces = [(weight, degree, power) for weight, degree, power in pieces if degree + power > 1]
        matrix = np.hstack([self.terms(degree, power) for _, degree, power in pieces])
        # Rows with no such terms, such as those of linear processes, need no work.
        rows = np.flatnonzero(matrix.any(axis=1))
        matrix, result = matrix[rows], np.repeat(self.terms(0, order), cases, axis=1)
        step = max(64, CACHE_DOUBLES // matrix.shape[1])
        for start in range(0, cases, step):
            powers = _Powers([component[:, start : start + step] for component in components], self.width)
            total, offset = np.zeros((len(rows), powers.cases)), 0
            for weight, degree, _ in pieces:
                values = powers(degree, weight)
                total += matrix[:, offset : offset + len(values)] @ values
                offset += len(values)
            result[rows, start : start + step] += total
        return result


class _Powers:
    """The monomials of z1 + z2 + ..., sorted by their order: component i counts i times."""

    def __init__(self, components: list[np.ndarray], width: int) -> None:
        self.cases = components[0].shape[1]
        padded = (np.concatenate([part, np.zeros((width - len(part), self.cases))]) for part in components)
        self._known = {(1, weight): part for weight, part in enumerate(padded, 1)}

    def __call__(self, degree: int, weight: int) -> np.ndarray:
        if (degree, weight) not in self._known:
            total = monomials.times(self(degree - 1, weight - 1), self(1, 1), degree)
            for last in range(2, weight - degree + 2):
                total += monomials.times(self(degree - 1, weight - last), self(1, last), degree)
            self._known[degree, weight] = total
        return self._known[degree, weight]
