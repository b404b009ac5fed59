"""A polynomial decision rule, and its paths with and without pruning."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.solvers.numerics.recursion import LinearRecursion
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.long_paths import EquationTerms, LongPaths
from econblocks.solvers.perturbation.pruned_terms import dense_terms

CASES_AT_ONCE = 512
# From this many periods on, a path is worth the compiled kernel.
LONG = 2000


@dataclass(frozen=True)
class PolynomialRule:
    """`parts[d - 1]` is (variable, monomial of degree d) in (lagged states, standardised shocks, sigma).

    A position is the states' deviations, (component, state, path): one component for each order if pruned
    (Andreasen, Fernandez-Villaverde and Rubio-Ramirez 2018), and a single one otherwise.
    """

    states: np.ndarray
    parts: list[np.ndarray]
    scale: np.ndarray
    equations: EquationTerms | None = None

    @property
    def order(self) -> int:
        return len(self.parts)

    @property
    def width(self) -> int:
        """The number of states and shocks."""
        return self.parts[0].shape[1] - 1

    @property
    def transition(self) -> np.ndarray:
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
        """Deviations (variable, period, path), and positions (component, state, period, path) before each period.

        Each order is a linear recursion driven by the lower ones, so a stretch of periods is done at once.
        """
        _, periods, paths = shocks.shape
        if paths == 1 and periods >= LONG and self.equations is not None and len(self.states) and len(shocks):
            total, lagged = self._long_paths(position[..., 0], shocks[..., 0])
            return total[..., None], lagged[..., None]
        total, lagged = (
            np.zeros((len(self.scale), periods, paths)),
            np.empty((self.order, len(self.states), periods, paths)),
        )
        cases = max(32, min(CASES_AT_ONCE, 2**21 // monomials.count(self.width, self.order - 1)))
        length, position = max(1, cases // paths), np.array(position)
        for group in (slice(first, first + cases) for first in range(0, paths, cases)):
            for start in range(0, periods, length):
                part = (..., slice(start, start + length), group)
                self._stretch(position[..., group], shocks[part], total[part], lagged[part])
        return total, lagged

    def _stretch(self, position: np.ndarray, shocks: np.ndarray, total: np.ndarray, lagged: np.ndarray) -> None:
        """Add to `total`, fill in `lagged`, and move `position` on."""
        count, (_, periods, paths) = len(self.states), shocks.shape
        shocks, components = shocks.reshape(len(shocks), periods * paths), list[np.ndarray]()
        for order in range(self.order):
            value = dense_terms(self.terms, components) if order else self.parts[0][:, count:-1] @ shocks
            lagged[order] = LinearRecursion(self.transition)(
                value[self.states].reshape(count, periods, paths), position[order]
            )
            past = lagged[order].reshape(count, periods * paths)
            value += self.parts[0][:, :count] @ past
            position[order] = value[self.states, -paths:]
            components.append(past if order else np.concatenate([past, shocks]))
            total += value.reshape(total.shape)

    @cached_property
    def _long_paths(self) -> LongPaths:
        assert self.equations is not None
        return LongPaths(self.equations, self.parts, self.states, self.scale)
