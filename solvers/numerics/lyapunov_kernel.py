"""Compiled Lyapunov doubling. The module `lyapunov` gives the method, and compares the stopping rules.

The system is written in row vectors: ``z = s(-1) @ loading + w``, where w has the covariance `noise`. The vector z ends
with the states s. `loading` is (state, z); `noise` and `covariance` are (z, z).
"""

import math

import numpy as np

from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_MARGIN

NEGLIGIBLE_POWER = 1e-10
# Smaller entries are set to zero, before they underflow to slow subnormal numbers.
FLUSH_BELOW = 1e-100
# Pass k sees the power 2^k of each root. A root of 1 - UNIT_ROOT_MARGIN would become negligible one pass too late.
MAX_PASSES = math.ceil(math.log2(math.log(NEGLIGIBLE_POWER) / math.log(1 - UNIT_ROOT_MARGIN)))


@helper
def predict(loading: np.ndarray, covariance: np.ndarray, noise: np.ndarray, weight: float) -> None:
    """Move the covariance of z one period on, adding `weight` times the noise. Only its upper triangle is read."""
    count, size = loading.shape
    first_state = size - count
    of_states = np.empty((count, count))
    product = np.empty((count, size))
    transposed = np.empty((size, count))
    for i in range(count):
        for j in range(i, count):
            of_states[i, j] = of_states[j, i] = covariance[first_state + i, first_state + j]
    np.dot(of_states, loading, product)
    for i in range(size):
        for j in range(count):
            transposed[i, j] = product[j, i]
    np.dot(transposed, loading, covariance)
    for i in range(size):
        for j in range(size):
            covariance[i, j] += weight * noise[i, j]


@kernel("the unconditional covariance")
def stationary(loading: np.ndarray, noise: np.ndarray, covariance: np.ndarray) -> bool:
    """Fill in the unconditional `covariance` of z. The plain twin is `lyapunov.lyapunov`.

    It gives up, and returns False, if a root is explosive or within about `UNIT_ROOT_MARGIN` of the unit circle.
    """
    count, size = loading.shape
    first_state = size - count
    work = np.zeros((5, count, count))  # One allocation is faster than five.
    power = work[0]
    transposed = work[1]
    total = work[2]
    product = work[3]
    update = work[4]
    for i in range(count):
        for j in range(count):
            power[i, j] = loading[i, first_state + j]
            total[i, j] = noise[first_state + i, first_state + j]
    for _ in range(MAX_PASSES):
        largest = 0.0
        for i in range(count):
            for j in range(count):
                entry = power[i, j] if abs(power[i, j]) > FLUSH_BELOW else 0.0
                power[i, j] = transposed[j, i] = entry
                largest = max(largest, abs(entry))
                covariance[first_state + i, first_state + j] = total[i, j]
        if largest < NEGLIGIBLE_POWER:
            predict(loading, covariance, noise, 1.0)
            return True
        np.dot(total, power, product)
        np.dot(transposed, product, update)
        np.dot(power, power, product)
        for i in range(count):
            for j in range(count):
                total[i, j] += update[i, j]
                power[i, j] = product[i, j]
    return False
