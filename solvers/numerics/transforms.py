"""Mapping bounded unknowns x to free coordinates z on the whole real line.

    no bound        z = x
    lower bound     z = log(x - lower)
    upper bound     z = log(upper - x)
    both            z = log(d / (1 - d)),  d = (x - lower) / (upper - lower)

The last three share ``distance = (x - origin) / span``: the origin is a bound, and the span is 1, -1 or the width.
"""

import numpy as np

# A value on or beyond a bound has no free coordinate, so it is moved inside: to this distance from the origin, or to
# these odds at the far end of an interval.
DISTANCE_IF_OUTSIDE = 1e-3
ODDS_IF_OUTSIDE = 1e3


class Coordinates:
    """Maps bounded unknowns to the whole real line: by the log with one bound, by the logit with two.

    `lower` and `upper` are (unknown,), and infinite where there is no bound. x and z are (..., unknown).
    """

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        self.lower = lower
        self.upper = upper
        has_lower = np.isfinite(lower)
        has_upper = np.isfinite(upper)
        self.bounded = has_lower | has_upper
        self._has_both = has_lower & has_upper
        upper_or_zero = np.where(has_upper, upper, 0.0)
        self._origin = np.where(has_lower, lower, upper_or_zero)
        direction = np.where(has_lower, 1.0, -1.0)
        self._span = np.where(self._has_both, upper - lower, direction)

    def free(self, x: np.ndarray) -> np.ndarray:
        """The free coordinates of the unknowns."""
        distance = (x - self._origin) / self._span
        distance = np.where(distance > 0, distance, DISTANCE_IF_OUTSIDE)
        odds = np.where(distance < 1, distance / (1 - distance), ODDS_IF_OUTSIDE)
        z = np.log(np.where(self._has_both, odds, distance))
        return np.where(self.bounded, z, x)

    def natural(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and their derivatives by the free coordinates."""
        odds = np.exp(z)
        share_left = np.where(self._has_both, 1 / (1 + odds), 1.0)  # 1 - d in an interval
        offset = self._span * odds * share_left
        x = np.where(self.bounded, self._origin + offset, z)
        derivatives = np.where(self.bounded, offset * share_left, 1.0)
        return x, derivatives
