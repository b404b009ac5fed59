"""Second moments of filtered series, by integrating the spectral density.

In the notation of `covariances`, the transfer function (variable, shock) at the frequency w is

    H(w) = C inverse(exp(i w) I - A) B + D.

After a filter with the squared gain g(w), which passes the frequencies from `low` to `high`,

    cov(y, y(-k)) = 1 / pi  *  integral from low to high of  g(w) Re[exp(i w k) H(w) H(w)*] dw.

The integrand has a peak at the angle of each eigenvalue of A (a pole), as wide as the pole's distance from the unit
circle. The integral is taken on Gauss-Legendre panels that narrow towards each peak.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import real_number
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, UNIT_ROOT_MARGIN

# Frequencies closer than this count as equal.
FREQUENCY_TOLERANCE = 1e-6
# A pole of smaller modulus makes no peak that needs narrower panels.
PEAK_ABOVE = 0.7
# A peak that the filter removes counts as at least this wide.
MIN_REMOVED_WIDTH = 1e-2

NODES_PER_PANEL = 16
# A panel is limited in its width, in the turn of exp(i w k) across it, and in its share of the distance to a pole.
MAX_PANEL_WIDTH = 0.3
MAX_PANEL_PHASE = 8
MAX_SHARE_OF_DISTANCE = 0.6


@dataclass(frozen=True)
class Filter:
    """The cycle of Hodrick and Prescott's filter with this `smoothing`, within the frequencies `low` to `high`."""

    smoothing: float | None
    low: float
    high: float

    def squared_gain(self, frequency: np.ndarray) -> np.ndarray:
        """The factor on the spectral density, at frequencies within the band."""
        if self.smoothing is None:
            return np.ones_like(frequency)
        penalty = 16 * self.smoothing * np.sin(frequency / 2) ** 4
        return (penalty / (1 + penalty)) ** 2

    def removes(self, frequency: float) -> bool:
        """Whether nothing passes at this frequency, so that a unit root there does no harm."""
        is_in_band = self.low - FREQUENCY_TOLERANCE <= frequency <= self.high + FREQUENCY_TOLERANCE
        if not is_in_band:
            return True
        return self.smoothing is not None and frequency < FREQUENCY_TOLERANCE


def make_filter(hp_filter: float | None, band: tuple[float, float] | None) -> Filter | None:
    """Check a user's options and make their filter, or None if they ask for none. `band` is in periods."""
    if hp_filter is None and band is None:
        return None
    if hp_filter is not None:
        smoothing = real_number("hp_filter, the smoothing parameter such as 1600,", hp_filter)
        if smoothing <= 0:
            raise ArgumentError(f"hp_filter must be positive, such as 1600, not {hp_filter!r}.")
    shortest, longest = _band_periods(band)
    return Filter(hp_filter, low=2 * np.pi / longest, high=2 * np.pi / shortest)


def _band_periods(band: tuple[float, float] | None) -> tuple[float, float]:
    """The shortest and the longest period that pass; without a band, all do."""
    if band is None:
        return 2, np.inf
    try:
        shortest, longest = map(float, band)
    except (TypeError, ValueError):
        shortest = longest = np.nan  # Refused below.
    if not 2 <= shortest < longest:
        raise ArgumentError(f"band holds the shortest and longest period, from 2 up, such as (6, 32), not {band!r}.")
    return shortest, longest


class Spectrum:
    """The spectral density of a state `space` after the filter `window`, on nodes that serve up to `lags` lags.

    For each variable, `nonstationary` is that of the state space, unless the filter removes every unit root.
    """

    def __init__(self, space: SchurForm, window: Filter, lags: int = 0) -> None:
        self._space = space
        self._triangle, self._basis = _complex_schur(space.transition)
        poles = np.diag(self._triangle)

        unit_roots = [pole for pole in poles if abs(pole) > UNIT_ROOT_ABOVE]
        passes_a_unit_root = any(not window.removes(abs(np.angle(root))) for root in unit_roots)
        self.nonstationary = space.nonstationary & passes_a_unit_root

        edges = _panel_edges(window.low, window.high, _peaks(poles, window), lags)
        self._frequencies, weights = _gauss_legendre(edges)
        self._weights = weights * window.squared_gain(self._frequencies) / np.pi

    def autocovariances(self, lags: int) -> np.ndarray:
        """``cov(y_i at t, y_j at t - lag)`` of the filtered variables, as (lag, i, j)."""
        variables = len(self._space.impact)
        result = np.zeros((lags + 1, variables, variables))
        for frequency, weight, transfer in self._transfers():
            density = transfer @ transfer.conj().T
            phases = weight * np.exp(1j * frequency * np.arange(lags + 1))
            result += (phases[:, None, None] * density).real
        return result

    def variances_by_shock(self, cumulate: bool = False) -> np.ndarray:
        """The filtered variance (variable, shock) that each shock causes; with `cumulate`, in the running sums."""
        result = np.zeros(self._space.impact.shape)
        for frequency, weight, transfer in self._transfers():
            variances = weight * np.abs(transfer) ** 2
            if cumulate:
                variances /= 4 * np.sin(frequency / 2) ** 2  # The squared gain of a first difference.
            result += variances
        return result

    def _transfers(self) -> Iterator[tuple[float, float, np.ndarray]]:
        """The frequency, the weight and the transfer function H at each node."""
        space = self._space
        identity = np.eye(len(self._triangle))
        loading = space.loading @ self._basis
        impulses = self._basis.conj().T @ space.impulses
        for frequency, weight in zip(self._frequencies, self._weights, strict=True):
            if impulses.size:
                shifted = np.exp(1j * frequency) * identity - self._triangle
                states = linalg.solve_triangular(shifted, impulses, check_finite=False)
            else:
                states = impulses
            yield frequency, weight, loading @ states + space.impact


def _complex_schur(real_form: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangle and the unitary basis of a real Schur form, in which each frequency takes one triangular solve."""
    if not real_form.size:
        return real_form, real_form
    return linalg.rsf2csf(real_form, np.eye(len(real_form)))


def _peaks(poles: np.ndarray, window: Filter) -> np.ndarray:
    """The frequency and the width of each sharp feature of the integrand, as (peak, 2)."""
    peaks: list[tuple[float, float]] = []
    for pole in poles:
        if abs(pole) > PEAK_ABOVE:
            frequency = abs(np.angle(pole))
            narrowest = MIN_REMOVED_WIDTH if window.removes(frequency) else UNIT_ROOT_MARGIN
            peaks.append((frequency, max(1 - abs(pole), narrowest)))
    if window.smoothing is not None:
        # The gain of Hodrick and Prescott's filter has poles of its own.
        peaks.append((0.0, window.smoothing**-0.25 / 2))
    # Cumulating adds a pole at zero. This entry also keeps the list from being empty.
    peaks.append((0.0, window.low if window.low else 1.0))
    return np.array(peaks)


def _panel_edges(low: float, high: float, peaks: np.ndarray, lags: int) -> np.ndarray:
    """Each panel is no wider than its distance to the nearest pole, which gives Gauss's rule full accuracy."""
    frequencies, widths = peaks.T
    widest = min(MAX_PANEL_WIDTH, MAX_PANEL_PHASE / (lags + 1))
    edges = [low]
    while edges[-1] < high:
        start = edges[-1]
        distance = np.hypot(frequencies - start, widths).min()
        width = min(widest, MAX_SHARE_OF_DISTANCE * distance)
        edges.append(min(high, start + width))
    return np.array(edges)


def _gauss_legendre(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of all the panels between `edges`."""
    unit_nodes, unit_weights = np.polynomial.legendre.leggauss(NODES_PER_PANEL)
    half_widths = np.diff(edges)[:, None] / 2
    nodes = edges[:-1, None] + half_widths * (1 + unit_nodes)
    weights = half_widths * unit_weights
    return nodes.ravel(), weights.ravel()
