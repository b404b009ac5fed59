"""Autocovariances of a linear filter of serially correlated regressors.

The filter is

    y = G s + D r,        s(+1) = P s + D_s r,

and the regressors r have mean zero and ``E[r(+1) | the past] = Phi r``. There are too many of them to form Phi or
var(r). Only the few rows ``D var(r)`` are given, with functions that multiply such rows by powers of Phi'. Then

    W = cov(s, r) = sum over j >= 0 of P^j D_s var(r) Phi'^(j + 1),                                            (1)
    V = var(s) = P V P' + D_s var(r) D_s' + P W D_s' + D_s W' P',                                              (2)

both of which are summed by doubling. The covariances of today's y with later r and s follow the filter itself:

    cov(y, r(+h+1)) = cov(y, r(+h)) Phi',        cov(y, s(+h+1)) = cov(y, s(+h)) P' + cov(y, r(+h)) D_s'.      (3)
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from econblocks.solvers.numerics.lyapunov import lyapunov

# For one horizon h, takes the covariances (row, regressor) of anything known today with r to those with r(+h).
Advance = Callable[[np.ndarray], np.ndarray]


class Regressors(NamedTuple):
    """What the filter needs of r. The arrays are (row, regressor), with the states' rows first, then those of y."""

    weights: np.ndarray  # D_s above D
    covariances: np.ndarray  # weights @ var(r)
    advances: Sequence[Advance]  # for the horizons 1, 2, 4, ...


def filter_moments(
    G: np.ndarray, P_powers: Sequence[np.ndarray], regressors: Regressors, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """``cov(y_i at t, y_j at t - lag)`` as (lag, i, j), and V. `P_powers` holds P to the power of each horizon."""
    P = P_powers[0]
    n_states = len(P)
    D_s = regressors.weights[:n_states]
    D = regressors.weights[n_states:]
    D_s_var = regressors.covariances[:n_states]
    D_var = regressors.covariances[n_states:]
    advance_one_period = regressors.advances[0]

    # Equation (1): each step doubles the number of terms.
    W = advance_one_period(D_s_var)
    for advance, P_power in zip(regressors.advances, P_powers, strict=True):
        W = W + P_power @ advance(W)

    # Equation (2).
    cross = P @ W @ D_s.T
    V = lyapunov(P, D_s_var @ D_s.T + cross + cross.T)

    # Equation (3).
    y_with_r = D_var + G @ W
    y_with_s = D @ W.T + G @ V
    autocovariances = [G @ y_with_s.T + D @ y_with_r.T]
    for _ in range(lags):
        y_with_s = y_with_s @ P.T + y_with_r @ D_s.T
        y_with_r = advance_one_period(y_with_r)
        autocovariances.append(G @ y_with_s.T + D @ y_with_r.T)
    return np.array(autocovariances), V
