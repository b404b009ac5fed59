"""Filters for finite samples. Each takes a `series` (period, ...) and returns its cycle, of the same shape.

Hodrick and Prescott's trend minimises ``|series - trend|^2 + smoothing |D trend|^2``, where the matrix D
(period - 2, period) takes second differences. So

    (I + smoothing D'D) trend = series,    cycle = series - trend.

That trend is also the smoothed state of

    series = trend + noise,                      var(noise) = 1,
    trend = 2 trend(-1) - trend(-2) + shock,     var(shock) = 1 / smoothing,

and the one-sided trend is the filtered state.
"""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.linalg.lapack import dtbtrs

# What one row (1, -2, 1) of D adds to the diagonal of D'D, and to the first and the second band below it.
BANDS_OF_ONE_DIFFERENCE = ((1, 4, 1), (-2, -2), (1,))
# The Kalman gains count as constant once the covariances change by less than this, relative to the trend's variance.
GAINS_SETTLED = 1e-15


def hp_cycle(series: np.ndarray, smoothing: float) -> np.ndarray:
    """The series less the trend that minimises squared gaps plus `smoothing` times squared second differences."""
    periods = len(series)
    differences = periods - 2
    bands = np.zeros((3, periods))  # The lower half of I + smoothing D'D.
    for band, weights in enumerate(BANDS_OF_ONE_DIFFERENCE):
        for start, weight in enumerate(weights):
            bands[band, start : start + differences] += smoothing * weight
    bands[0] += 1
    centred = series - series.mean(axis=0)
    trend = solveh_banded(bands, centred, lower=True)
    return centred - trend


def one_sided_hp_cycle(series: np.ndarray, smoothing: float) -> np.ndarray:
    """In each period, the last value of the two-sided cycle of the sample so far (Stock and Watson 1999).

    That is a Kalman filter for the trend, started exactly from the first two observations. Its surprises follow a
    second-order recursion in the second differences of the series, which is one triangular banded solve.
    """
    cycle = np.zeros_like(series, dtype=float)
    if len(series) < 3 or not cycle.size:
        return cycle
    periods = len(series) - 2
    trend_gain, lag_gain = _trend_gains(periods, smoothing)

    # The weights of a period's surprise in the second difference of that period, and of the next two.
    same_period = np.ones_like(trend_gain)
    one_later = 2 * (trend_gain - 1) - lag_gain
    two_later = 1 - trend_gain
    bands = np.array([same_period, one_later, two_later])
    differences = np.diff(series, 2, axis=0).reshape(periods, -1)
    surprises, _ = dtbtrs(bands, differences, uplo="L", diag="U")

    # The cycle is the part of the surprise that the trend does not take up.
    left_over = (1 - trend_gain)[:, None] * surprises
    cycle[2:] = left_over.reshape(cycle[2:].shape)
    return cycle


def _trend_gains(periods: int, smoothing: float) -> np.ndarray:
    """The Kalman gains (2, period) of the trend and of its lag."""
    gains = np.empty((2, periods))
    # The filtered variances of the trend and its lag, and their covariance. Each starts from one noisy observation.
    variance = 1.0
    lag_variance = 1.0
    covariance = 0.0
    for period in range(periods):
        predicted_variance = 4 * (variance - covariance) + lag_variance + 1 / smoothing
        predicted_covariance = 2 * variance - covariance
        surprise_variance = predicted_variance + 1

        new_variance = predicted_variance / surprise_variance
        new_covariance = predicted_covariance / surprise_variance
        new_lag_variance = variance - predicted_covariance**2 / surprise_variance
        change = abs(new_variance - variance) + abs(new_covariance - covariance) + abs(new_lag_variance - lag_variance)
        variance = new_variance
        covariance = new_covariance
        lag_variance = new_lag_variance

        # As the noise has a variance of one, the gains equal the filtered covariances with the trend.
        gains[:, period] = variance, covariance
        if change < GAINS_SETTLED * variance:
            gains[:, period:] = [[variance], [covariance]]
            break
    return gains


def band_cycle(series: np.ndarray, low: float, high: float) -> np.ndarray:
    """Keep the Fourier components with frequencies from `low` to `high`, in radians a period."""
    periods = len(series)
    frequencies = 2 * np.pi * np.fft.rfftfreq(periods)
    components = np.fft.rfft(series - series.mean(axis=0), axis=0)
    is_outside = (frequencies < low) | (frequencies > high)
    components[is_outside] = 0
    return np.fft.irfft(components, periods, axis=0)
