"""The compiled Kalman filters.

The system is ``z = s(-1) @ loading + w``, where w has the covariance `noise`. z starts with the observables,
measurement errors included, and ends with the states s. Data are deviations from the steady state.
"""

import math

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import add_row
from econblocks.solvers.numerics.lyapunov_kernel import predict

LOG_2PI = math.log(2 * math.pi)
DIFFUSE_ABOVE = 1e-8


@helper
def _advance(loading: np.ndarray, mean: np.ndarray, scratch: np.ndarray) -> None:
    count, size = loading.shape
    for i in range(count):
        scratch[i] = mean[size - count + i]
    for j in range(size):
        mean[j] = 0.0
    for i in range(count):
        for j in range(size):
            mean[j] += scratch[i] * loading[i, j]


@kernel("the Kalman filter")
def riccati(
    loading: np.ndarray, noise: np.ndarray, data: np.ndarray, floor: np.ndarray, covariance: np.ndarray,
    diffuse: np.ndarray, mean: np.ndarray, densities: np.ndarray, gains: np.ndarray,
) -> int:  # fmt: skip
    """Take the observations one at a time, with an exact diffuse start.

    Returns an observable that has no variance left, or -1. `gains`, unless empty, is (period, observable, 2, z + 1):
    both covariances' rows, and the surprise. `mean` and `covariance` end as those of the last period.
    """
    size, observed = len(mean), data.shape[1]
    scratch, before, is_diffuse = np.zeros(size), np.zeros(observed), len(diffuse) > 0
    for period in range(len(data)):
        if period:
            _advance(loading, mean, scratch)
            predict(loading, covariance, noise, 1.0)
        if period and is_diffuse:
            predict(loading, diffuse, noise, 0.0)
            is_diffuse = False
            for j in range(size):
                is_diffuse = is_diffuse or diffuse[j, j] > DIFFUSE_ABOVE
        for j in range(observed):
            before[j] = covariance[j, j]
        for j in range(observed):
            surprise, variance = data[period, j] - mean[j], covariance[j, j]
            if surprise != surprise:
                continue
            infinite = diffuse[j, j] if is_diffuse and diffuse[j, j] > DIFFUSE_ABOVE else 0.0
            if len(gains):
                gains[period, j, 0, size] = surprise
                for k in range(j, size):
                    gains[period, j, 0, k], gains[period, j, 1, k] = (
                        covariance[j, k],
                        diffuse[j, k] if infinite else 0.0,
                    )
            if infinite:
                densities[period] -= 0.5 * (LOG_2PI + math.log(infinite))
                for row in range(j + 1, size):
                    share = diffuse[j, row] / infinite
                    mean[row] += share * surprise
                    for k in range(row, size):
                        rest = (share * variance - covariance[j, row]) / infinite
                        covariance[row, k] += rest * diffuse[j, k] - share * covariance[j, k]
                    add_row(diffuse, row, -share, j, row)
                continue
            if not variance > max(1e-11 * before[j], floor[j]):
                return j
            densities[period] -= 0.5 * (LOG_2PI + math.log(variance) + surprise**2 / variance)
            inverse = 1 / variance
            for row in range(j + 1, size):
                share = covariance[j, row] * inverse
                mean[row] += share * surprise
                add_row(covariance, row, -share, j, row)
    return -1


@kernel("the fast Kalman filter")
def chandrasekhar(loading: np.ndarray, data: np.ndarray, covariance: np.ndarray, densities: np.ndarray) -> bool:
    """For a stationary start and whole data: the covariance then falls each period by a matrix of low rank.

    Only the observables' rows of its Cholesky factor are kept, and downdated by hyperbolic reflections. Rounding is
    never corrected, so it gives up if a variance falls below a millionth of the unconditional one.
    """
    (count, size), observed = loading.shape, data.shape[1]
    factor, change, states = np.zeros((observed, size)), np.zeros((observed, size)), np.zeros((observed, count))
    mean, scratch, turn = np.zeros(size), np.zeros(size), np.zeros(observed)
    for j in range(observed):
        for k in range(size):
            factor[j, k] = covariance[j, k]
        for earlier in range(j):
            add_row(factor, j, -factor[earlier, j], earlier, 0)
        root = math.sqrt(max(factor[j, j], 0.0))
        for k in range(size):
            change[j, k] = factor[j, k] = factor[j, k] / root
    for period in range(len(data)):
        for j in range(observed):
            if not factor[j, j] ** 2 > 1e-6 * covariance[j, j]:
                return False
            score = (data[period, j] - mean[j]) / factor[j, j]
            densities[period] -= 0.5 * (LOG_2PI + score**2) + math.log(factor[j, j])
            for k in range(size):
                mean[k] += score * factor[j, k]
            for k in range(count):
                states[j, k] = change[j, size - count + k] if abs(change[j, size - count + k]) > 1e-100 else 0.0
        _advance(loading, mean, scratch)
        np.dot(states, loading, change)
        for j in range(observed):
            old = factor[j, j]
            for k in range(size):
                scratch[k] = old * factor[j, k]
            for i in range(observed):
                weight = turn[i] = change[i, j]
                for k in range(size):
                    scratch[k] -= weight * change[i, k]
            new = math.sqrt(max(scratch[j], 0.0))
            shrink, spread = 1 / new, 1 / (old + new)
            for k in range(size):
                value = scratch[k] * shrink
                scratch[k], factor[j, k] = (factor[j, k] + value) * spread, value
            for i in range(observed):
                weight = turn[i]
                for k in range(size):
                    change[i, k] -= weight * scratch[k]
    return True
