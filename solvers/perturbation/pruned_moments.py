"""Exact means and autocovariances of a pruned rule of order two or three.

The notation is that of `polynomial_rule`. Write the first component's x = (s_1, u) as L w, with w standard normal.
Its first `rank` entries span s_1, the others are u, and ``E[w(+1)] = F w``. Let q = s_2 - E[s_2], and let ":" sum
over all axes of what follows it. With the Hermite polynomials

    H2(w)[i, j] = w[i] w[j] - I[i, j],
    H3(w)[i, j, k] = w[i] w[j] w[k] - I[i, j] w[k] - I[i, k] w[j] - I[j, k] w[i],

the components of y are

    y_1 = g[1, 0] L w,
    y_2 = E[y_2] + G q + Q : H2(w),
    y_3 = G s_3 + b w + N : q w' + C : H3(w).

Q (variable, w, w) and C (variable, w, w, w) are the symmetric tensors of g[2, 0] and g[3, 0] in w, and
N (variable, state, w) holds the cross terms of g[2, 0] in s_2 and w. The slope b collects the rest:

    b = g[1, 2] L + 3 (the trace of C) + E[s_2]' N.

Hermite polynomials of different degrees in the history of shocks are uncorrelated at all lags. Only q w' mixes
degrees: it is c + rho, where c is linear in past shocks and rho is of degree three. So the autocovariances are a sum
over three degrees, each that of a linear system:

1. The vector (w, c, this degree's share of s_3), a plain autoregression.
2. A filter (`filter_moments`) of H2(w), whose state is q.
3. A filter of H3(w) and rho, whose state is the rest of s_3.

At order two, the first has only w and the third is absent. No moment of the sixth order is ever stored, so the work
grows like that of the solution itself.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from econblocks.solvers.numerics.lyapunov import lyapunov, stationary_factor
from econblocks.solvers.perturbation.filter_moments import Advance, Regressors, filter_moments
from econblocks.solvers.perturbation.monomials import as_tensor, substitute
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule

# A direction of s_1 whose standard deviation is below this share of the largest does not move.
RANK_TOLERANCE = 1e-10
# Doubling ends with the first power of P whose scaled entries are below this; what is left is its square.
NEGLIGIBLE_POWER = 1e-9
MAX_DOUBLINGS = 40


class _LinearMoments(NamedTuple):
    """The covariances of c (state, rank). Today's shocks are independent of q, so c has no columns for them."""

    c_with_w: np.ndarray  # (state, rank, w)
    c_with_c: np.ndarray  # (state, rank, state, rank)


class PrunedMoments:
    """The moments of a rule without unit roots.

    `mean` is E[y], `second_order_mean` is E[s_2], and `state_factor` (state, rank) is a square root of var(s_1).
    """

    def __init__(self, rule: PolynomialRule) -> None:
        n_states = len(rule.states)
        self._rule = rule
        self._P = rule.transition
        self._G = rule.parts[0][:, :n_states]
        self._L, self._F = _whitened(rule)
        self._n_w = len(self._F)
        self._rank = self._n_w - (rule.width - n_states)
        self.state_factor = self._L[:n_states, : self._rank].copy()
        self._Q = self._tensor_in_w(rule.terms(2), 2)

        # The odd components have mean zero.
        mean_forcing = np.trace(self._Q, axis1=1, axis2=2) + rule.terms(0, 2)[:, 0]
        self.second_order_mean = rule.long_run(mean_forcing[rule.states, None])[:, 0]
        self.mean = self._G @ self.second_order_mean + mean_forcing

    def autocovariances(self, rows: list[int], lags: int) -> np.ndarray:
        """``cov(y_i at t, y_j at t - lag)`` as (lag, i, j), for the variables `rows`."""
        rule = self._rule
        n_states = len(rule.states)
        # Each tensor below has the states' rows first, then those asked for.
        stacked = [*rule.states, *rows]
        G = self._G[rows]
        F_powers, P_powers = self._doublings()
        linear = rule.terms(1)[stacked] @ self._L

        squares = _second_degree_regressors(self._Q[stacked], F_powers)
        second_degree, q_variance = filter_moments(G, P_powers, squares, lags)
        if rule.order == 2:
            slopes = linear[n_states:]
            first_degree = np.array(
                [slopes @ np.linalg.matrix_power(self._F, lag) @ slopes.T for lag in range(lags + 1)]
            )
            return second_degree + first_degree

        Q_in_x = as_tensor(rule.terms(2)[stacked], rule.width, 2)
        N = 2 * Q_in_x[:, :n_states] @ self._L
        C = self._tensor_in_w(rule.terms(3)[stacked], 3)
        b = rule.terms(1, 2)[stacked] @ self._L + 3 * np.trace(C, axis1=2, axis2=3) + self.second_order_mean @ N
        first_degree, c_moments = self._first_degree(linear, b, N, self._G[stacked], lags)

        cubes = Regressors(
            weights=np.hstack([_flat(C), _flat(N)]),
            covariances=_third_degree_covariances(C, N, q_variance, c_moments),
            advances=_third_degree_advances(self._Q[rule.states], F_powers, P_powers),
        )
        third_degree, _ = filter_moments(G, P_powers, cubes, lags)
        return first_degree + second_degree + third_degree

    def _tensor_in_w(self, coefficients: np.ndarray, degree: int) -> np.ndarray:
        """Polynomials in x, as a symmetric tensor (row, w, ..., w)."""
        return as_tensor(substitute(coefficients, degree, self._L), self._n_w, degree)

    def _doublings(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """F and P to the powers 1, 2, 4, ..., until they have died out. The roots of F are among those of P, or 0."""
        scale = self._rule.scale[self._rule.states]
        F_powers = [self._F]
        P_powers = [self._P]
        while len(P_powers) < MAX_DOUBLINGS:
            scaled = P_powers[-1] * scale / scale[:, None]
            if np.abs(scaled).max(initial=0.0) < NEGLIGIBLE_POWER:
                break
            F_powers.append(F_powers[-1] @ F_powers[-1])
            P_powers.append(P_powers[-1] @ P_powers[-1])
        return F_powers, P_powers

    def _first_degree(
        self, linear: np.ndarray, b: np.ndarray, N: np.ndarray, G: np.ndarray, lags: int
    ) -> tuple[np.ndarray, _LinearMoments]:
        """The autocovariances of degree one at order three, and the covariances of c. `linear` is g[1, 0] L.

        With F_s the first `rank` rows of F, the linear part of q(+1) w(+1)' is

            c(+1) = (P c + 2 (the states' rows of Q w)) F_s'.
        """
        n_states = len(self._P)
        n_w = self._n_w
        rank = self._rank
        n_c = n_states * rank
        size = n_w + n_c + n_states
        w = slice(0, n_w)
        c = slice(n_w, n_w + n_c)
        s_3 = slice(n_w + n_c, size)

        y_3_weights = np.hstack([b, _flat(N[:, :, :rank]), G])
        F_s = self._F[:rank]
        transition = np.zeros((size, size))
        transition[w, w] = self._F
        transition[c, w] = 2 * (F_s @ self._Q[self._rule.states]).reshape(n_c, n_w)
        transition[c, c] = np.einsum("ac,bd->abcd", self._P, F_s[:, :rank]).reshape(n_c, n_c)
        transition[s_3] = y_3_weights[:n_states]

        # Only u is new in each period.
        innovation_variances = np.zeros(size)
        innovation_variances[rank:n_w] = 1.0
        variance = lyapunov(transition, np.diag(innovation_variances))

        y_weights = y_3_weights[n_states:]
        y_weights[:, w] += linear[n_states:]
        with_earlier_y = variance @ y_weights.T
        autocovariances = []
        for _ in range(lags + 1):
            autocovariances.append(y_weights @ with_earlier_y)
            with_earlier_y = transition @ with_earlier_y

        c_with_w = variance[c, w].reshape(n_states, rank, n_w)
        c_with_c = variance[c, c].reshape(n_states, rank, n_states, rank)
        return np.array(autocovariances), _LinearMoments(c_with_w, c_with_c)


def _whitened(rule: PolynomialRule) -> tuple[np.ndarray, np.ndarray]:
    """L (x, w) and F (w, w). The rank is found in scaled units, so that it does not depend on the economy's."""
    n_states = len(rule.states)
    n_shocks = rule.width - n_states
    scale = rule.scale[rule.states, None]
    scaled_P = rule.transition * scale.T / scale
    scaled_T = rule.terms(1)[rule.states] / scale  # from x to the scaled s_1(+1)
    scaled_impact = rule.terms(1)[rule.states, n_states:] / scale

    factor = stationary_factor(scaled_P, scaled_impact)
    directions, stds, _ = np.linalg.svd(factor, full_matrices=False)
    moves = stds > RANK_TOLERANCE * stds.max(initial=0.0)
    directions = directions[:, moves]
    stds = stds[moves]
    rank = len(stds)
    n_w = rank + n_shocks

    L = np.zeros((rule.width, n_w))
    L[:n_states, :rank] = scale * directions * stds
    L[n_states:, rank:] = np.eye(n_shocks)
    F = np.zeros((n_w, n_w))
    F[:rank] = (directions / stds).T @ scaled_T @ L
    return L, F


def _second_degree_regressors(Q: np.ndarray, F_powers: list[np.ndarray]) -> Regressors:
    """H2(w), with the weights Q. For a symmetric Q, ``cov(Q : H2(w), H2(w)) = 2 Q``."""
    weights = _flat(Q)
    advances = [partial(_advance_second_degree, F_power) for F_power in F_powers]
    return Regressors(weights, 2 * weights, advances)


def _advance_second_degree(F_power: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """From covariances with H2(w) to those with H2(w(+h)), whose expectation is F^h on each axis of H2(w)."""
    n_w = len(F_power)
    with_H2 = covariances.reshape(len(covariances), n_w, n_w)
    return _flat(_on_each_axis(with_H2, F_power))


def _third_degree_covariances(
    C: np.ndarray, N: np.ndarray, q_variance: np.ndarray, c_moments: _LinearMoments
) -> np.ndarray:
    """The covariances (row, regressor) of ``C : H3(w) + N : rho`` with H3(w), then with rho.

    Let ``Z : H2(w)`` be the projection of q on H2(w), so that cov(c, w) = 2 Z. By Isserlis' theorem,

        cov(C : H3(w), H3(w)) = 6 C,
        cov(rho[a, l], H3(w)[i, j, k]) = 2 (Z[a, i, j] I[k, l] + Z[a, i, k] I[j, l] + Z[a, k, j] I[i, l]),
        cov(rho[a, i], rho[b, j]) = var(q)[a, b] I[i, j] + cov(c[a, j], c[b, i]).
    """
    n_rows = len(C)
    n_states, rank, n_w = c_moments.c_with_w.shape
    Z = np.zeros((n_states, n_w, n_w))
    Z[:, :rank] = c_moments.c_with_w / 2

    Z_N = (_flat(Z).T @ N).reshape(C.shape)
    with_H3 = 6 * C + 2 * (Z_N + Z_N.transpose(0, 1, 3, 2) + Z_N.transpose(0, 3, 2, 1))

    with_rho = q_variance @ N + 6 * _flat(Z) @ C.reshape(n_rows, n_w**2, n_w)
    crossed = c_moments.c_with_c.transpose(0, 3, 2, 1).reshape(n_states * rank, n_states * rank)
    from_c = _flat(N[:, :, :rank]) @ crossed
    with_rho[:, :, :rank] += from_c.reshape(n_rows, n_states, rank)
    return np.hstack([_flat(with_H3), _flat(with_rho)])


def _third_degree_advances(Q_s: np.ndarray, F_powers: list[np.ndarray], P_powers: list[np.ndarray]) -> list[Advance]:
    """The advances of (H3(w), rho) over 1, 2, 4, ... periods. `Q_s` is the states' rows of Q.

    They need the Q_h of ``E[q(+h)] = P^h q + Q_h : H2(w)``. Two such steps give Q_2h.
    """
    advances: list[Advance] = []
    Q_h = Q_s
    for F_power, P_power in zip(F_powers, P_powers, strict=True):
        advances.append(partial(_advance_third_degree, F_power, P_power, Q_h))
        Q_h = np.tensordot(P_power, Q_h, 1) + _on_each_axis(Q_h, F_power.T)
    return advances


def _advance_third_degree(
    F_power: np.ndarray, P_power: np.ndarray, Q_h: np.ndarray, covariances: np.ndarray
) -> np.ndarray:
    """From covariances with (H3(w), rho) to those with their values h periods on.

    The expectation of H3(w(+h)) is F^h on each axis of H3(w). That of rho(+h) is ``(P^h rho + Q_h : H3(w)) F^h'``,
    where Q_h takes two axes of H3(w).
    """
    n_rows = len(covariances)
    n_states = len(P_power)
    n_w = len(F_power)
    with_H3 = covariances[:, : n_w**3].reshape(n_rows, n_w, n_w, n_w)
    with_rho = covariances[:, n_w**3 :].reshape(n_rows, n_states, n_w)

    with_later_q = P_power @ with_rho + _flat(Q_h) @ with_H3.reshape(n_rows, n_w**2, n_w)
    with_later_rho = _flat(with_later_q @ F_power.T)
    with_later_H3 = _flat(_on_each_axis(with_H3, F_power))
    return np.hstack([with_later_H3, with_later_rho])


def _flat(tensor: np.ndarray) -> np.ndarray:
    """Join all axes but the first. The length is spelled out, as -1 fails where there are no rows."""
    return tensor.reshape(len(tensor), math.prod(tensor.shape[1:]))


def _on_each_axis(tensor: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply a matrix to each axis but the first."""
    for _ in range(tensor.ndim - 1):
        tensor = np.moveaxis(tensor @ matrix.T, -1, 1)
    return tensor
