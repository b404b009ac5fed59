"""Exact expected paths of a pruned rule of order two or three, from which generalised responses follow.

The notation is that of `polynomial_rule`, with x = (s_1, u) for the first component alone. Let Q and C be the
symmetric tensors of g[2, 0] and g[3, 0], let T be the states' rows of g[1, 0], and let ":" sum over two axes. Then

    y_1 = g[1, 0] x,
    y_2 = G s_2 + g[2, 0](x) + g[0, 2],
    y_3 = G s_3 + g[3, 0](x) + g[1, 2] x + 2 Q : s_2 x'.

With m = E[x], V = var(x) and W = cov(s_2, x), their expectations are

    E[y_1] = g[1, 0] m,
    E[y_2] = G E[s_2] + g[2, 0](m) + g[0, 2] + Q : V,
    E[y_3] = G E[s_3] + (g[1, 2] + 3 C : V) m + g[3, 0](m) + 2 Q : (E[s_2] m' + W).

The states' rows of these are next period's means. Future shocks have mean zero, unit variance and no covariance with
the past, so only the states' blocks of V and W move:

    V(+1) = T V T',        W(+1) = (P W + 2 (the states' rows of Q m) V) T'.

An impulse changes only m. What is left out here, the third central moments of x and the starting values of W and
E[s_3], adds the same to the paths with and without the impulse, and so drops out of a response.

The last case is the path without an impulse. The others hold their differences from it, so that the response to a tiny
shock is not lost beside the effect of risk. The difference of a product is ``d(a b) = da (b + db) + a db``.
"""

from dataclasses import dataclass

import numpy as np

from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule


@dataclass(frozen=True)
class Start:
    """What a response depends on: the `mean` and `variance` of s_1, and `second`, the mean of s_2."""

    mean: np.ndarray
    variance: np.ndarray
    second: np.ndarray


def expected_responses(
    rule: PolynomialRule, start: Start, impulses: np.ndarray, horizon: int, shock_variance: float = 1.0
) -> np.ndarray:
    """The change in E[y], (experiment, period, variable), when `impulses` (experiment, shock) are added to u today.

    With a `shock_variance` of zero, no other shock occurs, though agents expect them: that is an impulse response.
    """
    no_impulse = np.zeros((1, impulses.shape[1]))
    cases = np.vstack([impulses, no_impulse])
    expectations = _Expectations(rule, start, cases, shock_variance)
    paths = np.empty((horizon, len(rule.scale), len(cases)))
    for period in range(horizon):
        paths[period] = expectations.step()
    return paths[:, :, :-1].transpose(2, 0, 1)


def _with_baseline(cases: np.ndarray) -> np.ndarray:
    """Each case in full, from differences along the last axis."""
    full = cases.copy()
    full[..., :-1] += cases[..., -1:]
    return full


def _baseline(cases: np.ndarray) -> np.ndarray:
    """The last case in the place of each difference, and zero in its own."""
    baseline = np.zeros_like(cases)
    baseline[..., :-1] = cases[..., -1:]
    return baseline


def _times(lower: np.ndarray, m: np.ndarray, degree: int) -> np.ndarray:
    """The monomials of m of this degree, from those of one degree less."""
    return monomials.times(lower, _with_baseline(m), degree) + monomials.times(_baseline(lower), m, degree)


class _Expectations:
    """The moments of the module's recursion in one period, with a case for each row of `impulses`."""

    def __init__(self, rule: PolynomialRule, start: Start, impulses: np.ndarray, shock_variance: float) -> None:
        n_states = len(rule.states)
        n_x = rule.width
        n_cases = len(impulses)

        self._rule = rule
        self._G = rule.terms(1)[:, :n_states]
        self._T = rule.terms(1)[rule.states]
        self._Q = monomials.as_tensor(rule.terms(2), n_x, 2)  # (variable, x, x)
        if rule.order == 3:
            # Two axes of C stay stored by monomial, which halves its size.
            entries = rule.terms(3) / monomials.multiplicity(n_x, 3)
            self._C = entries[:, monomials.products(n_x, 2, 1)]  # (variable, monomial of degree two, x)

        self._m = np.zeros((n_x, n_cases))
        self._m[:n_states, -1] = start.mean
        self._m[n_states:] = impulses.T
        self._V = shock_variance * np.eye(n_x)  # the same in all cases
        self._V[:n_states, :n_states] = start.variance
        self._W = np.zeros((n_cases, n_states, n_x))
        self._mean_s_2 = np.zeros((n_states, n_cases))
        self._mean_s_2[:, -1] = start.second
        self._mean_s_3 = np.zeros((n_states, n_cases))

    def step(self) -> np.ndarray:
        """Return this period's E[y], (variable, case), and move on to the next period."""
        rule = self._rule
        n_states = len(rule.states)
        m_squares = _times(self._m, self._m, 2)

        y_1 = rule.terms(1) @ self._m
        y_2 = self._second_component(m_squares)
        y = y_1 + y_2
        if rule.order == 3:
            Q_m = self._Q @ self._m  # (variable, x, case)
            y_3 = self._third_component(m_squares, Q_m)
            y += y_3
            self._mean_s_3 = y_3[rule.states]
            self._advance_covariance(Q_m)

        self._mean_s_2 = y_2[rule.states]
        self._m[:n_states] = self._T @ self._m
        self._m[n_states:] = 0.0
        self._V[:n_states, :n_states] = self._T @ self._V @ self._T.T
        return y

    def _second_component(self, m_squares: np.ndarray) -> np.ndarray:
        """E[y_2], from the monomials of degree two of m."""
        rule = self._rule
        Q_V = np.tensordot(self._Q, self._V)
        y_2 = self._G @ self._mean_s_2 + rule.terms(2) @ m_squares
        y_2[:, -1] += rule.terms(0, 2)[:, 0] + Q_V
        return y_2

    def _third_component(self, m_squares: np.ndarray, Q_m: np.ndarray) -> np.ndarray:
        """E[y_3]."""
        rule = self._rule
        n_states = len(rule.states)

        rows, columns = monomials.indices(rule.width, 2).T
        V_by_monomial = self._V[rows, columns] * monomials.multiplicity(rule.width, 2)
        slope = rule.terms(1, 2) + 3 * V_by_monomial @ self._C
        m_cubes = _times(m_squares, self._m, 3)
        from_x = slope @ self._m + rule.terms(3) @ m_cubes

        Q_s_m = Q_m[:, :n_states]
        from_means = (Q_s_m * _with_baseline(self._mean_s_2) + _baseline(Q_s_m) * self._mean_s_2).sum(axis=1)
        from_covariance = np.tensordot(self._Q[:, :n_states], self._W, ((1, 2), (1, 2)))
        return self._G @ self._mean_s_3 + from_x + 2 * (from_means + from_covariance)

    def _advance_covariance(self, Q_m: np.ndarray) -> None:
        """Replace W by W(+1). It needs this period's V."""
        rule = self._rule
        slope = 2 * Q_m[rule.states].transpose(2, 0, 1)  # (case, state, x)
        with_todays_x = rule.transition @ self._W + slope @ self._V
        self._W[:, :, : len(rule.states)] = with_todays_x @ self._T.T
