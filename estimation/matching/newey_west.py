"""The covariance of a sample mean of autocorrelated series."""

import numpy as np

from econblocks.core.support.arguments import whole_number


def newey_west(terms: np.ndarray, bandwidth: int | None) -> np.ndarray:
    """The long-run covariance of (period, series), with Bartlett's weights on `bandwidth` lags.

    By default the lags follow from the series' first-order autocorrelations.
    """
    centred, count = terms - terms.mean(axis=0), len(terms)
    if bandwidth is None:
        roots = _roots(centred)
        bandwidth = min(int(1.1447 * (count * np.mean((2 * roots / (1 - roots**2)) ** 2)) ** (1 / 3)), count // 4)
    total = centred.T @ centred
    for lag in range(1, min(whole_number("bandwidth", bandwidth, 0) + 1, count)):
        product = (1 - lag / (bandwidth + 1)) * centred[lag:].T @ centred[:-lag]
        total += product + product.T
    return np.asarray(total / count)


def _roots(centred: np.ndarray) -> np.ndarray:
    squares = np.maximum((centred**2).sum(axis=0), np.finfo(float).tiny)
    return np.asarray(((centred[1:] * centred[:-1]).sum(axis=0) / squares).clip(-0.97, 0.97))
