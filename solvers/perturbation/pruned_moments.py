"""Exact means and autocovariances of a pruned rule of order two or three.

With x = (first-order states at t-1, shocks at t) = L w and w standard normal, each variable is a sum of orthogonal
parts of degree one, two and three in Hermite polynomials of past shocks. Each part is a linear filter,
``y = G state(-1) + C r`` with ``state = P state(-1) + C[states] r``, of regressors r whose covariances are known:

1. w, and c, the linear part of q w', where q is the centred second-order state at t-1;
2. the Hermite polynomials H2(w);
3. H3(w), and the rest of q w'.

No moment of the sixth order is ever stored, so the work grows like that of the solution itself.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from econblocks.solvers.numerics.lyapunov import lyapunov, stationary_factor
from econblocks.solvers.perturbation.monomials import as_tensor, substitute
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule

Advance = Callable[[np.ndarray], np.ndarray]


def _flat(tensor: np.ndarray) -> np.ndarray:
    return tensor.reshape(len(tensor), int(np.prod(tensor.shape[1:])))


def _all_axes(tensor: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply a matrix to each axis but the first."""
    for _ in range(tensor.ndim - 1):
        tensor = np.moveaxis(tensor @ matrix.T, -1, 1)
    return tensor


class PrunedMoments:
    def __init__(self, rule: PolynomialRule) -> None:
        self._rule, self._states, self._motion = rule, rule.states, rule.transition
        count, width = len(rule.states), rule.width
        self._loading = rule.parts[0][:, :count]
        size = rule.scale[rule.states, None]
        factor = stationary_factor(self._motion * size.T / size, rule.terms(1)[rule.states, count:] / size)
        basis, values, _ = np.linalg.svd(factor, full_matrices=False)
        kept = values > 1e-10 * values.max(initial=0.0)
        self.state_factor = size * basis[:, kept] * values[kept]
        self._rank = rank = self.state_factor.shape[1]
        self._colour = np.zeros((width, rank + width - count))
        self._colour[:count, :rank], self._colour[count:, rank:] = self.state_factor, np.eye(width - count)
        self._size = len(self._colour.T)
        # E[w(+1)] = advance @ w.
        self._advance = np.zeros((self._size, self._size))
        self._advance[:rank] = (basis[:, kept] / values[kept]).T @ (rule.terms(1)[rule.states] / size) @ self._colour
        self._square = as_tensor(substitute(rule.terms(2), 2, self._colour), self._size, 2)
        constant = np.trace(self._square, axis1=1, axis2=2) + rule.terms(0, 2)[:, 0]
        self.second_order_mean = np.linalg.solve(np.eye(count) - self._motion, constant[rule.states])
        self.mean = self._loading @ self.second_order_mean + constant

    def autocovariances(self, rows: list[int], lags: int) -> np.ndarray:
        """``cov(y_i at t, y_j at t - lag)`` as (lag, i, j)."""
        rule, states, size = self._rule, self._states, self._size
        chosen = [*states, *rows]
        linear, square = rule.terms(1)[chosen] @ self._colour, self._square[chosen]

        def squares() -> Iterator[Advance]:
            for advance, _ in self._doublings():
                yield lambda dual, f=advance: _flat(_all_axes(dual.reshape(len(dual), size, size), f))  # type: ignore[misc]

        second, q_variance = self._filtered(_flat(square), 2 * _flat(square), squares, rows, lags)
        if rule.order == 2:
            first = linear[len(states) :]
            return second + np.array(
                [first @ np.linalg.matrix_power(self._advance, lag) @ first.T for lag in range(lags + 1)]
            )
        mixed = 2 * as_tensor(rule.terms(2)[chosen], rule.width, 2)[:, : len(states)] @ self._colour
        cube = as_tensor(substitute(rule.terms(3)[chosen], 3, self._colour), size, 3)
        extra = (
            rule.terms(1, 2)[chosen] @ self._colour
            + 3 * np.trace(cube, axis1=2, axis2=3)
            + self.second_order_mean @ mixed
        )
        first, variance = self._first_degree(linear, extra, mixed, rows, lags)
        return first + second + self._third_degree(cube, mixed, q_variance, variance, rows, lags)

    def _doublings(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The advance of w and the motion of the states over 1, 2, 4, ... periods, until both have died out."""
        advance, motion, size = self._advance, self._motion, self._rule.scale[self._states]
        for _ in range(40):
            yield advance, motion
            if np.abs(motion * size / size[:, None]).max(initial=0.0) < 1e-9:
                return
            advance, motion = advance @ advance, motion @ motion

    def _filtered(
        self,
        weights: np.ndarray,
        duals: np.ndarray,
        advances: Callable[[], Iterator[Advance]],
        rows: list[int],
        lags: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Autocovariances of the filter, and its state's variance. Rows are the states, then those asked for.

        `duals` is cov(weights @ r, r). Each advance takes such covariances with r to those with r some periods on.
        """
        count, motion, loading = len(self._states), self._motion, self._loading[rows]
        into_state, direct, one_period = weights[:count], weights[count:], next(advances())
        past = one_period(duals[:count])
        for advance, (_, power) in zip(advances(), self._doublings(), strict=True):
            past = past + power @ advance(past)
        cross = motion @ past @ into_state.T
        variance = lyapunov(motion, duals[:count] @ into_state.T + cross + cross.T)
        with_r, with_state = duals[count:] + loading @ past, direct @ past.T + loading @ variance
        result = [loading @ with_state.T + direct @ with_r.T]
        for _ in range(lags):
            with_r, with_state = one_period(with_r), with_state @ motion.T + with_r @ into_state.T
            result.append(loading @ with_state.T + direct @ with_r.T)
        return np.array(result), variance

    def _first_degree(
        self, linear: np.ndarray, extra: np.ndarray, mixed: np.ndarray, rows: list[int], lags: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """A plain linear system in (w, c, third-order state). Also returns the variance of (w, c)."""
        count, size, rank, advance = len(self._states), self._size, self._rank, self._advance
        # Today's shocks are independent of q, so c has columns for the states' part of w alone.
        old, ends = advance[:rank], np.cumsum([size, count * rank, count])
        w, c, state = slice(ends[0]), slice(*ends[:2]), slice(*ends[1:])
        system = np.zeros((ends[2], ends[2]))
        system[w, w] = advance
        system[c, w] = 2 * (old @ self._square[self._states]).reshape(count * rank, size)
        system[c, c] = np.einsum("ac,bd->abcd", self._motion, old[:, :rank]).reshape(count * rank, count * rank)
        weights = np.hstack([extra, _flat(mixed[:, :, :rank]), self._loading[[*self._states, *rows]]])
        system[state] = weights[:count]
        weights[:, w] += linear
        variance = lyapunov(system, np.diag((np.arange(ends[2]) >= rank) * (np.arange(ends[2]) < size) * 1.0))
        result, carried = [], variance @ weights[count:].T
        for _ in range(lags + 1):
            result.append(weights[count:] @ carried)
            carried = system @ carried
        return np.array(result), variance[: ends[1], : ends[1]]

    def _third_degree(
        self,
        cube: np.ndarray,
        mixed: np.ndarray,
        q_variance: np.ndarray,
        variance: np.ndarray,
        rows: list[int],
        lags: int,
    ) -> np.ndarray:
        count, size, rank = len(self._states), self._size, self._rank
        # Half of cov(c, w) is q's projection on H2(w).
        projection = np.zeros((count, size, size))
        projection[:, :rank] = variance[size:, :size].reshape(count, rank, size) / 2
        swapped = (
            variance[size:, size:]
            .reshape(count, rank, count, rank)
            .transpose(0, 3, 2, 1)
            .reshape(count * rank, count * rank)
        )
        with_mixed = q_variance @ mixed + 6 * _flat(projection) @ cube.reshape(len(cube), size**2, size)
        with_mixed[:, :, :rank] += (_flat(mixed[:, :, :rank]) @ swapped).reshape(len(cube), count, rank)
        spill = (_flat(projection).T @ mixed).reshape(cube.shape)
        with_cube = 6 * cube + 2 * (spill + spill.transpose(0, 1, 3, 2) + spill.transpose(0, 3, 2, 1))

        def advances() -> Iterator[Advance]:
            # E[q after h periods] = motion^h q + kernel : H2(w).
            kernel = self._square[self._states]
            for advance, motion in self._doublings():

                def step(dual: np.ndarray, f: Any = advance, p: Any = motion, k: Any = kernel) -> np.ndarray:
                    cubic, rest = dual[:, : size**3].reshape(len(dual), size, size, size), dual[:, size**3 :]
                    moved = p @ rest.reshape(len(dual), count, size) + _flat(k) @ cubic.reshape(
                        len(dual), size**2, size
                    )
                    return np.hstack([_flat(_all_axes(cubic, f)), _flat(moved @ f.T)])

                yield step
                kernel = np.tensordot(motion, kernel, 1) + _all_axes(kernel, advance.T)

        weights, duals = np.hstack([_flat(cube), _flat(mixed)]), np.hstack([_flat(with_cube), _flat(with_mixed)])
        return self._filtered(weights, duals, advances, rows, lags)[0]
