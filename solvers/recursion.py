"""Long linear recursions without a loop over every period."""

import math

import numpy as np


def linear_recursion(motion: np.ndarray, pushes: np.ndarray, start: np.ndarray) -> np.ndarray:
    """``x[t + 1] = motion @ x[t] + pushes[t]`` from ``x[0] = start``, as (state, period, path), without the last.

    Time is cut into stretches that advance together: once from zero, to find where each begins, and then again.
    """
    states, periods, paths = pushes.shape
    length = max(1, periods if paths > 8 else math.isqrt(periods))
    stretches = -(-periods // length)
    padded = np.zeros((states, stretches * length, paths))
    padded[:, :periods] = pushes
    steps = (
        padded.reshape(states, stretches, length, paths)
        .transpose(2, 0, 1, 3)
        .reshape(length, states, stretches * paths)
    )
    beginnings = np.empty((states, stretches, paths))
    beginnings[:, 0] = start
    if stretches > 1:
        drift, power = np.zeros(steps.shape[1:]), np.linalg.matrix_power(motion, length)
        for push in steps:
            drift = motion @ drift + push
        for index in range(1, stretches):
            beginnings[:, index] = power @ beginnings[:, index - 1] + drift[:, (index - 1) * paths : index * paths]
    result = np.empty_like(steps)
    result[0] = beginnings.reshape(steps.shape[1:])
    for step in range(1, length):
        result[step] = motion @ result[step - 1] + steps[step - 1]
    return result.reshape(length, states, stretches, paths).transpose(1, 2, 0, 3).reshape(padded.shape)[:, :periods]
