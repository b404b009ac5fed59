"""Mapping bounded unknowns to the whole real line."""

import numpy as np


class Coordinates:
    """Maps bounded unknowns to the whole real line: by the log with one bound, by the logit with two."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower, self.upper = lower, upper
        low, high = np.isfinite(lower), np.isfinite(upper)
        self.bounded, self._both = low | high, low & high
        self._origin = np.where(low, lower, np.where(high, upper, 0.0))
        self._span = np.where(self._both, upper - lower, np.where(low, 1.0, -1.0))

    def free(self, x: np.ndarray) -> np.ndarray:
        distance = (x - self._origin) / self._span
        distance = np.where(distance > 0, distance, 1e-3)
        odds = np.where(self._both, np.where(distance < 1, distance / (1 - distance), 1e3), distance)
        return np.where(self.bounded, np.log(odds), x)

    def natural(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and their derivatives by the free coordinates."""
        odds = np.exp(z)
        shrink = np.where(self._both, 1 / (1 + odds), 1.0)
        distance = self._span * odds * shrink
        return np.where(self.bounded, self._origin + distance, z), np.where(self.bounded, distance * shrink, 1.0)
