"""A polynomial decision rule, and its paths with and without pruning.

With s the states at t-1, u today's standardised shocks and x = (s, u), the rule of order K is

    y = sum over d + p <= K of sigma^p g[d, p](x),        at sigma = 1,

in deviations from the steady state. Each g[d, p] is homogeneous of degree d in x, and is zero for odd p. The linear
one is ``g[1, 0](x) = G s + H u``, and P is the states' rows of G.

An unpruned path feeds the states' rows of y back as the next s, and may explode. A pruned path (Andreasen,
Fernandez-Villaverde and Rubio-Ramirez 2018) is a sum of *components* y_1 + ... + y_K, one for each order, each with
states s_k of its own:

    y_k = G s_k + forcing_k,        s_k(+1) = P s_k + the states' rows of forcing_k.

The first forcing is H u. Each later one is a polynomial in u and the lower components' states (`pruned_terms`), so
the path is stationary whenever that of first order is.

A *position* is what a path remembers: the states, as (component, state, path). Unpruned, there is one component.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.solvers.numerics.recursion import LinearRecursion
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.long_paths import EquationTerms, LongPaths
from econblocks.solvers.perturbation.pruned_terms import dense_terms

# A case is one period of one path. A batch has as many as keep its monomials within BATCH_NUMBERS, within these bounds.
FEWEST_CASES = 32
MOST_CASES = 512
BATCH_NUMBERS = 2**21
# From this many periods on, a path is worth the compiled kernel.
LONG = 2000


@dataclass(frozen=True)
class PolynomialRule:
    """``parts[k - 1]`` is (variable, monomial of degree k in (s, u, sigma)): all the g[d, p] with d + p = k.

    `states` are the variables in s, and `scale` is each variable's unit size. Long paths need `equations`.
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
        """The length of x: the number of states and shocks."""
        return self.parts[0].shape[1] - 1

    @property
    def transition(self) -> np.ndarray:
        """P, as (state, state)."""
        return self.parts[0][self.states, : len(self.states)]

    def long_run(self, forcing: np.ndarray) -> np.ndarray:
        """The s (state, case) with ``s = P s + forcing``. It is solved in scaled units, for the sake of the pivots."""
        scale = self.scale[self.states, None]
        scaled_P = self.transition * scale.T / scale
        return scale * np.linalg.solve(np.eye(len(scale)) - scaled_P, forcing / scale)

    def terms(self, degree: int, power: int = 0) -> np.ndarray:
        """g[degree, power], as (variable, monomial in x). It is zero beyond the rule's order."""
        order = degree + power
        if not 0 < order <= self.order:
            return np.zeros((len(self.scale), monomials.count(self.width, degree)))
        columns = monomials.power_block(self.width + 1, order, power)
        return self.parts[order - 1][:, columns]

    def restricted(self, kept: np.ndarray, rows: np.ndarray) -> "PolynomialRule":
        """The rule for the sorted variables `rows`, with only the states moving where the mask `kept` is true."""
        shocks_and_sigma = np.arange(len(kept), self.width + 1)
        old_index = np.concatenate([np.flatnonzero(kept), shocks_and_sigma])
        parts = []
        for degree, part in enumerate(self.parts, 1):
            tuples = monomials.indices(len(old_index), degree)
            columns = monomials.rank(old_index[tuples])
            parts.append(part[np.ix_(rows, columns)])
        states = np.searchsorted(rows, self.states[kept])
        return PolynomialRule(states, parts, self.scale[rows])

    @cached_property
    def _by_degree(self) -> list[np.ndarray]:
        """For each degree d from zero, the sum over p of g[d, p]."""
        sums = []
        for degree in range(self.order + 1):
            total = np.zeros_like(self.terms(degree))
            for power in range(0, self.order - degree + 1, 2):
                total = total + self.terms(degree, power)
            sums.append(total)
        return sums

    def unpruned_step(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Today's deviations (variable, path) under `shocks` (shock, path), and the next position."""
        x = np.concatenate([position[0], shocks])
        y = self._by_degree[0] + self._by_degree[1] @ x
        monomial_values = x
        for degree in range(2, self.order + 1):
            parent, last = monomials.ancestry(self.width, degree)
            monomial_values = monomial_values[parent] * x[last]
            y += self._by_degree[degree] @ monomial_values
        return y, y[None, self.states]

    def compiles_path(self, periods: int) -> bool:
        """Whether one pruned path of this length goes to the kernel."""
        has_states_and_shocks = 0 < len(self.states) < self.width
        return periods >= LONG and self.equations is not None and has_states_and_shocks

    def pruned_paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviations (variable, period, path), and positions (component, state, period, path) before each period.

        `shocks` is (shock, period, path). One long path goes to this method's compiled twin, `LongPaths`.
        """
        _, n_periods, n_paths = shocks.shape
        n_states = len(self.states)
        if n_paths == 1 and self.compiles_path(n_periods):
            deviations, positions = self._long_paths(position[..., 0], shocks[..., 0])
            return deviations[..., None], positions[..., None]

        cases_that_fit = BATCH_NUMBERS // monomials.count(self.width, self.order - 1)
        batch_cases = max(FEWEST_CASES, min(MOST_CASES, cases_that_fit))
        batch_periods = max(1, batch_cases // n_paths)

        deviations = np.zeros((len(self.scale), n_periods, n_paths))
        positions = np.empty((self.order, n_states, n_periods, n_paths))
        position = np.array(position)
        for first_path in range(0, n_paths, batch_cases):
            paths = slice(first_path, first_path + batch_cases)
            for first_period in range(0, n_periods, batch_periods):
                periods = slice(first_period, first_period + batch_periods)
                batch = (..., periods, paths)
                self._simulate_batch(position[..., paths], shocks[batch], deviations[batch], positions[batch])
        return deviations, positions

    def _simulate_batch(
        self, position: np.ndarray, shocks: np.ndarray, deviations: np.ndarray, positions: np.ndarray
    ) -> None:
        """Add to `deviations`, fill in `positions`, and move `position` on.

        A component's forcing needs only the lower components, so it is found for all periods at once.
        """
        n_shocks, n_periods, n_paths = shocks.shape
        n_states = len(self.states)
        n_cases = n_periods * n_paths
        G = self.parts[0][:, :n_states]
        H = self.parts[0][:, n_states:-1]
        u = shocks.reshape(n_shocks, n_cases)
        recursion = LinearRecursion(self.transition)

        lower_components: list[np.ndarray] = []
        for component in range(self.order):
            forcing = H @ u if component == 0 else dense_terms(self.terms, lower_components)
            state_forcing = forcing[self.states].reshape(n_states, n_periods, n_paths)
            positions[component] = recursion(state_forcing, position[component])
            s = positions[component].reshape(n_states, n_cases)
            y = forcing + G @ s

            deviations += y.reshape(deviations.shape)
            position[component] = y[self.states, -n_paths:]
            lower_components.append(np.concatenate([s, u]) if component == 0 else s)

    @cached_property
    def _long_paths(self) -> LongPaths:
        assert self.equations is not None
        return LongPaths(self.equations, self.parts, self.states)
