"""Filters for finite samples. Each acts along the first axis."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.linalg.lapack import dtbtrs


def hp_cycle(series: np.ndarray, smoothing: float) -> np.ndarray:
    """The series less the trend that minimises squared gaps plus `smoothing` times squared second differences."""
    count = len(series)
    bands = np.zeros((3, count))
    for offset, weights in enumerate(((1, 4, 1), (-2, -2), (1,))):
        for start, weight in enumerate(weights):
            bands[offset, start : start + count - 2] += smoothing * weight
    bands[0] += 1
    centred = series - series.mean(axis=0)
    return centred - solveh_banded(bands, centred, lower=True)


def one_sided_hp_cycle(series: np.ndarray, smoothing: float) -> np.ndarray:
    """In each period, the last value of the two-sided cycle of the sample so far (Stock and Watson 1999).

    That is a Kalman filter for the trend, started exactly from the first two observations. Its surprises follow a
    second-order recursion in the second differences of the series, which is one triangular banded solve.
    """
    cycle = np.zeros_like(series, dtype=float)
    if len(series) < 3 or not cycle.size:
        return cycle
    level_gain, lag_gain = _trend_gains(len(series) - 2, smoothing)
    bands = np.array([np.ones_like(level_gain), 2 * (level_gain - 1) - lag_gain, 1 - level_gain])
    differences = np.diff(series, 2, axis=0).reshape(len(level_gain), -1)
    surprises, _ = dtbtrs(bands, differences, uplo="L", diag="U")
    cycle[2:] = ((1 - level_gain)[:, None] * surprises).reshape(cycle[2:].shape)
    return cycle


def _trend_gains(count: int, smoothing: float) -> np.ndarray:
    """The Kalman gains of the trend and of its lag in each period."""
    gains = np.empty((2, count))
    level, cross, lag = 1.0, 0.0, 1.0
    for period in range(count):
        forecast, covariance = 4 * (level - cross) + lag + 1 / smoothing, 2 * level - cross
        before, total = (level, cross, lag), forecast + 1
        level, cross, lag = forecast / total, covariance / total, level - covariance**2 / total
        gains[:, period] = level, cross
        if abs(level - before[0]) + abs(cross - before[1]) + abs(lag - before[2]) < 1e-15 * level:
            gains[:, period:] = [[level], [cross]]
            break
    return gains


def band_cycle(series: np.ndarray, low: float, high: float) -> np.ndarray:
    """Keep the Fourier components with frequencies from `low` to `high`."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(series))
    components = np.fft.rfft(series - series.mean(axis=0), axis=0)
    components[(frequencies < low) | (frequencies > high)] = 0
    return np.fft.irfft(components, len(series), axis=0)
