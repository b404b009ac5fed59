"""The linear equations for the part of the decision rule of one degree.

In the notation of `higher_order`, let x = (s, u), so that z = (x, sigma). To first order the new states are T x, and
P is the block of T on s. With M = B + A G, where G is put in the states' columns, the part g of degree k solves

    g(z) = R E[r] + K (E[h] + E[g(T x, u', sigma)]),        R = -inv(M),  K = -inv(M) A.

A has columns only for the forward-looking variables, so only their rows of h and g, marked f, are needed on the
right. Split g, its known terms ``b = R E[r] + K E[h]`` and its expectation by powers of sigma:

    g(z) = sum over p of sigma^p g_p(x),        E[g^f(s, u', sigma)] = sum over p of sigma^p X_p(s).

Normal shocks have no odd moments, so odd powers vanish. For even p,

    g_p(x) = b_p(x) + K X_p(T x),                                                                              (1)
    X_p(s) = g_p^f(s, 0) + c_p(s),                                                                             (2)

where c_p is what the expectation makes of the terms of g^f in sigma^q u'^(p - q), for q < p. Going up in p, it is
known. Putting (1) at u = 0 into (2) gives a generalised Sylvester equation,

    X_p(s) = source(s) + K^f X_p(P s),        source(s) = b_p^f(s, 0) + c_p(s).                                (3)

Its solution is the series ``sum over j of (K^f)^j source(P^j s)``, which is summed by doubling. Then (1) gives g_p.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from econblocks.core.errors import SolutionError
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perturbation import monomials

MAX_DOUBLINGS = 40
# Bounds on the norms of the powers of K^f and P: where no more are formed, and where the series of one degree ends.
NEGLIGIBLE_POWER = 1e-17
DIVERGING_POWER = 1e100
NEGLIGIBLE_TERM = 1e-16
# The largest relative error in (2) that is accepted.
TOLERANCE = 1e-7


class _Doubling(NamedTuple):
    """K^f and P to the power 2^j, with their norms in scaled units."""

    K: np.ndarray
    P: np.ndarray
    K_norm: float
    P_norm: float


class DegreeSolver:
    """Solves for the rule's part of any degree above one. `states` are the variables in s, and `g_1` is (variable, z).

    `from_residual` is R, (variable, equation), in the economy's own units, and `to_residual` is its inverse.
    """

    def __init__(self, system: Linearisation, rule: LinearRule, states: np.ndarray, g_1: np.ndarray) -> None:
        scale = system.scale
        forward = system.forward

        # M is inverted in the scaled units of the linearisation, where it is well conditioned.
        A = system.lead[:, forward]
        G = rule.transition[forward] * scale[rule.states] / scale[forward, None]
        M = system.current.copy()
        M[:, rule.states] += A @ G
        inverse = linalg.inv(M, check_finite=False)
        self.from_residual = -scale[:, None] * inverse * system.row_scale
        self.to_residual = -M / scale / system.row_scale[:, None]
        self._K = -scale[:, None] * (inverse @ A) / scale[forward]  # (variable, forward)

        self._T = g_1[states, :-1]  # (state, x)
        self._forward = forward
        self._forward_scale = scale[forward, None]
        self._forward_sizes = system.sizes[forward, None]
        self._state_sizes = system.sizes[states]
        P = self._T[:, : len(states)]
        self._doublings = _doublings(self._K[forward], P, scale[forward], scale[states])

    def solve(self, expected_r: np.ndarray, expected_h: np.ndarray, degree: int) -> np.ndarray:
        """The part g (variable, monomial in z), from E[r] (equation, monomial) and E[h] (forward, monomial)."""
        n_states, n_x = self._T.shape
        n_z = n_x + 1
        forward = self._forward
        expectation = monomials.integrator(n_states + 1, n_x - n_states, degree)
        expectation = expectation[:, _sigma_before_shocks(n_states, n_z, degree)]  # from z to (s, sigma)

        # It starts as b, and becomes g one power of sigma at a time.
        g = self.from_residual @ expected_r + self._K @ expected_h
        for power in range(0, degree + 1, 2):
            degree_in_x = degree - power
            block = monomials.power_block(n_z, degree, power)
            n_monomials_in_s = monomials.count(n_states, degree_in_x)
            without_shocks = slice(block.start, block.start + n_monomials_in_s)

            if power == 0:
                c = np.zeros((len(forward), n_monomials_in_s))
            else:
                lower_powers = slice(block.start)
                this_power = monomials.power_block(n_states + 1, degree, power)
                c = (expectation[this_power, lower_powers] @ g[forward, lower_powers].T).T

            X = self._solve_sylvester(g[forward, without_shocks] + c, degree_in_x)
            g[:, block] += self._K @ monomials.substitute(X, degree_in_x, self._T)
            self._check(X, g[forward, without_shocks] + c, degree, degree_in_x)
        if not np.isfinite(g).all():
            raise SolutionError(f"The terms of order {degree} overflow. Rescale the variables to levels nearer to one.")
        return g

    def _solve_sylvester(self, source: np.ndarray, degree: int) -> np.ndarray:
        """The X of (3), (forward, monomial of this degree in s). Each step doubles the number of terms summed."""
        if degree == 0:
            scale = self._forward_scale
            scaled_K = self._K[self._forward] * scale.T / scale
            return scale * np.linalg.solve(np.eye(len(source)) - scaled_K, source / scale)
        X = source
        for K, P, K_norm, P_norm in self._doublings:
            if K_norm * P_norm**degree < NEGLIGIBLE_TERM:
                break
            X = X + K @ monomials.substitute(X, degree, P)
        return X

    def _check(self, X: np.ndarray, implied: np.ndarray, degree: int, degree_in_s: int) -> None:
        """Raise unless X equals the right side of (2), as it does only if the series has converged."""
        tuples = monomials.indices(len(self._state_sizes), degree_in_s)
        to_sizes = self._state_sizes[tuples].prod(axis=1) / self._forward_sizes
        error = np.abs(implied - X) * to_sizes
        size = np.abs(X * to_sizes).max(initial=1.0)
        # Written so that NaN fails.
        if not error.max(initial=0.0) <= TOLERANCE * size:
            raise SolutionError(
                f"The terms of order {degree} miss their equations by {error.max():.1e}. "
                "The economy has both stable and unstable roots too close to one."
            )


def _doublings(K: np.ndarray, P: np.ndarray, forward_scale: np.ndarray, state_scale: np.ndarray) -> list[_Doubling]:
    """The repeated squares of K^f and P, until the terms that they make vanish or diverge."""
    doublings = []
    for _ in range(MAX_DOUBLINGS):
        K_norm = _scaled_norm(K, forward_scale)
        P_norm = _scaled_norm(P, state_scale)
        vanishes = K_norm < NEGLIGIBLE_POWER or K_norm * P_norm < NEGLIGIBLE_POWER
        diverges = not K_norm * P_norm < DIVERGING_POWER
        if vanishes or diverges:
            break
        doublings.append(_Doubling(K, P, K_norm, P_norm))
        K = K @ K
        P = P @ P
    return doublings


def _scaled_norm(matrix: np.ndarray, scale: np.ndarray) -> float:
    """The largest absolute row sum, with each variable measured in units of its `scale`."""
    scaled = matrix * (scale / scale[:, None])
    return np.abs(scaled).sum(axis=1).max(initial=0.0)


@lru_cache(maxsize=64)
def _sigma_before_shocks(n_states: int, n_z: int, degree: int) -> np.ndarray:
    """Where each monomial in (s, u, sigma) lies among those in (s, sigma, u), which `monomials.integrator` takes."""
    new_index = np.array([*range(n_states), *range(n_states + 1, n_z), n_states])
    return monomials.rank(new_index[monomials.indices(n_z, degree)])
