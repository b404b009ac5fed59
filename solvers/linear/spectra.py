"""Second moments of filtered series, by integrating the spectral density."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import real_number
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE

NODES_PER_PANEL = 16


@dataclass(frozen=True)
class Filter:
    """The cycle of Hodrick and Prescott's filter with this `smoothing`, within the frequencies `low` to `high`."""

    smoothing: float | None
    low: float
    high: float

    def squared_gain(self, frequency: np.ndarray) -> np.ndarray:
        if self.smoothing is None:
            return np.ones_like(frequency)
        weight = 16 * self.smoothing * np.sin(frequency / 2) ** 4
        return (weight / (1 + weight)) ** 2

    def removes(self, frequency: float) -> bool:
        outside = not self.low - 1e-6 <= frequency <= self.high + 1e-6
        return outside or (frequency < 1e-6 and self.smoothing is not None)


def make_filter(hp_filter: float | None, band: tuple[float, float] | None) -> Filter | None:
    if hp_filter is None and band is None:
        return None
    if hp_filter is not None and real_number("hp_filter, the smoothing parameter such as 1600,", hp_filter) <= 0:
        raise ArgumentError(f"hp_filter must be positive, such as 1600, not {hp_filter!r}.")
    try:
        shortest, longest = (2, np.inf) if band is None else map(float, band)
    except (TypeError, ValueError):
        shortest = longest = np.nan
    if not 2 <= shortest < longest:
        raise ArgumentError(f"band holds the shortest and longest period, from 2 up, such as (6, 32), not {band!r}.")
    return Filter(hp_filter, 2 * np.pi / longest, 2 * np.pi / shortest)


class Spectrum:
    """The filtered spectral density of a state space, on Gauss-Legendre panels that narrow towards each peak."""

    def __init__(self, space: SchurForm, window: Filter, lags: int = 0) -> None:
        self._space = space
        self._triangle, self._basis = space.transition, space.transition
        if space.transition.size:
            self._triangle, self._basis = linalg.rsf2csf(space.transition, np.eye(len(space.transition)))
        poles = np.diag(self._triangle)
        kept = [pole for pole in poles if abs(pole) > UNIT_ROOT_ABOVE and not window.removes(abs(np.angle(pole)))]
        self.nonstationary = space.nonstationary & bool(kept)
        peaks: list[tuple[float, float]] = [
            (abs(np.angle(pole)), max(1 - abs(pole), 1e-6)) for pole in poles if abs(pole) > 0.7
        ]
        peaks = [(angle, max(width, 1e-2) if window.removes(angle) else width) for angle, width in peaks]
        if window.smoothing is not None:
            peaks.append((0.0, window.smoothing**-0.25 / 2))
        edges = _panel_edges(window.low, window.high, np.array([*peaks, (0.0, window.low or 1.0)]), lags)
        nodes, weights = np.polynomial.legendre.leggauss(NODES_PER_PANEL)
        half = np.diff(edges)[:, None] / 2
        self._frequencies = (edges[:-1, None] + half * (1 + nodes)).ravel()
        self._weights = (half * weights).ravel() * window.squared_gain(self._frequencies) / np.pi

    def _transfers(self) -> Iterator[tuple[float, float, np.ndarray]]:
        space, identity = self._space, np.eye(len(self._triangle))
        loading, pushes = space.loading @ self._basis, self._basis.conj().T @ space.impulses
        for frequency, weight in zip(self._frequencies, self._weights, strict=True):
            shifted = np.exp(1j * frequency) * identity - self._triangle
            states = linalg.solve_triangular(shifted, pushes, check_finite=False) if pushes.size else pushes
            yield frequency, weight, loading @ states + space.impact

    def autocovariances(self, lags: int) -> np.ndarray:
        count = len(self._space.impact)
        result = np.zeros((lags + 1, count, count))
        for frequency, weight, transfer in self._transfers():
            phases = weight * np.exp(1j * frequency * np.arange(lags + 1))
            result += (phases[:, None, None] * (transfer @ transfer.conj().T)).real
        return result

    def variances_by_shock(self, cumulate: bool = False) -> np.ndarray:
        result = np.zeros(self._space.impact.shape)
        for frequency, weight, transfer in self._transfers():
            result += weight * np.abs(transfer) ** 2 / (4 * np.sin(frequency / 2) ** 2 if cumulate else 1)
        return result


def _panel_edges(low: float, high: float, peaks: np.ndarray, lags: int) -> np.ndarray:
    """Each panel is no wider than its distance to the nearest pole, which gives Gauss's rule full accuracy."""
    edges = [low]
    while edges[-1] < high:
        distance = np.hypot(peaks[:, 0] - edges[-1], peaks[:, 1]).min()
        edges.append(min(high, edges[-1] + min(0.3, 8 / (lags + 1), 0.6 * distance)))
    return np.array(edges)
