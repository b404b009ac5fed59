"""Filters for finite samples. Each acts along the first axis."""

import numpy as np
from scipy.linalg import solveh_banded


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

    That is a Kalman filter for the trend, started exactly from the first two observations.
    """
    cycle = np.zeros_like(series, dtype=float)
    level, previous, variance = series[1], series[0], np.eye(2)
    motion = np.array([[2.0, -1.0], [1.0, 0.0]])
    for period in range(2, len(series)):
        variance = motion @ variance @ motion.T + np.diag([1 / smoothing, 0.0])
        gain, forecast = variance[0] / (variance[0, 0] + 1), 2 * level - previous
        surprise = series[period] - forecast
        level, previous = forecast + gain[0] * surprise, level + gain[1] * surprise
        variance = variance - np.outer(gain, variance[0])
        cycle[period] = series[period] - level
    return cycle


def band_cycle(series: np.ndarray, low: float, high: float) -> np.ndarray:
    """Keep the Fourier components with frequencies from `low` to `high`."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(len(series))
    components = np.fft.rfft(series - series.mean(axis=0), axis=0)
    components[(frequencies < low) | (frequencies > high)] = 0
    return np.fft.irfft(components, len(series), axis=0)
