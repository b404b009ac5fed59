"""The compiled Kalman filters, for the system that the module `kalman` describes.

Let z have mean m and covariance P. Observing its entry j, with the surprise ``v = data[j] - m[j]``, gives

    log density = -(log 2 pi + log P[j, j] + v^2 / P[j, j]) / 2,
    m <- m + v P[j] / P[j, j],        P <- P - P[j]' P[j] / P[j, j].

After a period's last observation, with s marking the states,

    m <- m[s] @ loading,              P <- loading' P[s, s] loading + noise.

Data are (period, observable), in deviations from the steady state.
"""

import math

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import add_row
from econblocks.solvers.numerics.lyapunov_kernel import predict

LOG_2PI = math.log(2 * math.pi)
# A smaller diffuse variance has been used up.
DIFFUSE_ABOVE = 1e-8
# An observable is tied to those before it if they leave less than this share of its variance in the period.
TIED_BELOW = 1e-11
# The fast filter gives up if less than this share of an unconditional variance is left.
GIVE_UP_BELOW = 1e-6
# Smaller entries are set to zero, before they underflow to slow subnormal numbers.
FLUSH_BELOW = 1e-100


@helper
def _predict_mean(loading: np.ndarray, mean: np.ndarray, scratch: np.ndarray) -> None:
    """Move the mean of z one period on."""
    count, size = loading.shape
    for i in range(count):
        scratch[i] = mean[size - count + i]
    for j in range(size):
        mean[j] = 0.0
    for i in range(count):
        for j in range(size):
            mean[j] += scratch[i] * loading[i, j]


@helper
def _has_diffuse_variance(diffuse: np.ndarray) -> bool:
    found = False
    for j in range(len(diffuse)):
        if diffuse[j, j] > DIFFUSE_ABOVE:
            found = True
    return found


@helper
def _observe_diffuse(j: int, surprise: float, mean: np.ndarray, covariance: np.ndarray, diffuse: np.ndarray) -> None:
    """The limit of the update by entry j, for the covariance ``covariance + k * diffuse`` as k grows."""
    size = len(mean)
    for row in range(j + 1, size):
        gain = diffuse[j, row] / diffuse[j, j]
        correction = (gain * covariance[j, j] - covariance[j, row]) / diffuse[j, j]
        mean[row] += gain * surprise
        for k in range(row, size):
            covariance[row, k] += correction * diffuse[j, k] - gain * covariance[j, k]
        add_row(diffuse, row, -gain, j, row)


@kernel("the Kalman filter")
def riccati(
    loading: np.ndarray,
    noise: np.ndarray,
    data: np.ndarray,
    floor: np.ndarray,
    covariance: np.ndarray,
    diffuse: np.ndarray,
    mean: np.ndarray,
    densities: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Take the observations one at a time, with an exact diffuse start. Its fast twin is `chandrasekhar`.

    It fills in `densities` (period), and returns -1; or it stops, and returns an observable whose variance is below
    its `floor` or tied to the others. `gains`, unless empty, is filled in for the smoother as (period, observable, 2,
    z + 1): row j of both covariances, then the surprise. `mean` and the upper triangle of `covariance` end as those of
    the last period.
    """
    size = len(mean)
    periods, observables = data.shape
    scratch = np.zeros(size)
    predicted_variances = np.zeros(observables)
    is_diffuse = len(diffuse) > 0
    for period in range(periods):
        if period > 0:
            _predict_mean(loading, mean, scratch)
            predict(loading, covariance, noise, 1.0)
            if is_diffuse:
                predict(loading, diffuse, noise, 0.0)
                is_diffuse = _has_diffuse_variance(diffuse)
        for j in range(observables):
            predicted_variances[j] = covariance[j, j]

        for j in range(observables):
            surprise = data[period, j] - mean[j]
            if surprise != surprise:  # A missing value.
                continue
            has_infinite_variance = is_diffuse and diffuse[j, j] > DIFFUSE_ABOVE
            if len(gains):
                gains[period, j, 0, size] = surprise
                for k in range(j, size):
                    gains[period, j, 0, k] = covariance[j, k]
                    gains[period, j, 1, k] = diffuse[j, k] if has_infinite_variance else 0.0
            if has_infinite_variance:
                densities[period] -= 0.5 * (LOG_2PI + math.log(diffuse[j, j]))
                _observe_diffuse(j, surprise, mean, covariance, diffuse)
                continue

            variance = covariance[j, j]
            if not variance > max(TIED_BELOW * predicted_variances[j], floor[j]):
                return j
            densities[period] -= 0.5 * (LOG_2PI + math.log(variance) + surprise**2 / variance)
            precision = 1 / variance
            for row in range(j + 1, size):
                gain = covariance[j, row] * precision
                mean[row] += gain * surprise
                add_row(covariance, row, -gain, j, row)
    return -1


@kernel("the fast Kalman filter")
def chandrasekhar(loading: np.ndarray, data: np.ndarray, covariance: np.ndarray, densities: np.ndarray) -> bool:
    """The twin of `riccati` for a stationary start and whole data. It fills in `densities` (period).

    P then falls each period by ``change' change``, a matrix whose rank is the number of observables. So P is never
    formed: only the observables' rows of its Cholesky `factor` are kept. Both are (observable, z).

    Rounding is never corrected, so it gives up, and returns False, if a variance falls below `GIVE_UP_BELOW` of the
    unconditional one. `riccati` then runs instead.
    """
    count, size = loading.shape
    first_state = size - count
    periods, observables = data.shape
    factor = np.zeros((observables, size))
    change = np.zeros((observables, size))
    change_of_states = np.zeros((observables, count))
    mean = np.zeros(size)
    scratch = np.zeros(size)
    column = np.zeros(observables)

    # The first observations lower the unconditional covariance by factor' factor.
    for j in range(observables):
        for k in range(size):
            factor[j, k] = covariance[j, k]
        for earlier in range(j):
            add_row(factor, j, -factor[earlier, j], earlier, 0)
        std = math.sqrt(max(factor[j, j], 0.0))
        for k in range(size):
            factor[j, k] = factor[j, k] / std
            change[j, k] = factor[j, k]

    for period in range(periods):
        # Observe.
        for j in range(observables):
            std = factor[j, j]
            if not std**2 > GIVE_UP_BELOW * covariance[j, j]:
                return False
            score = (data[period, j] - mean[j]) / std
            densities[period] -= 0.5 * (LOG_2PI + score**2) + math.log(std)
            for k in range(size):
                mean[k] += score * factor[j, k]
            for k in range(count):
                entry = change[j, first_state + k]
                change_of_states[j, k] = entry if abs(entry) > FLUSH_BELOW else 0.0

        # Predict.
        _predict_mean(loading, mean, scratch)
        np.dot(change_of_states, loading, change)

        # Downdate the factor. A hyperbolic reflection clears column j of the change, and keeps the difference
        # factor' factor - change' change as it is.
        for j in range(observables):
            old_std = factor[j, j]
            for k in range(size):
                scratch[k] = old_std * factor[j, k]
            for i in range(observables):
                weight = change[i, j]
                column[i] = weight
                for k in range(size):
                    scratch[k] -= weight * change[i, k]
            new_std = math.sqrt(max(scratch[j], 0.0))
            over_new = 1 / new_std
            over_sum = 1 / (old_std + new_std)
            for k in range(size):
                downdated = scratch[k] * over_new
                scratch[k] = (factor[j, k] + downdated) * over_sum
                factor[j, k] = downdated
            for i in range(observables):
                weight = column[i]
                for k in range(size):
                    change[i, k] -= weight * scratch[k]
    return True
