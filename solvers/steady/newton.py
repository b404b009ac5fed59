"""Searching for a root of one stage. Whether what is found is one, `acceptance` decides.

The unknowns x are mapped to free coordinates z, by the log or logit where they have bounds. The equations are
``G(z) = left - right``, or ``log(left / right)`` where both sides are positive: that makes products linear, and lets
the search start far away. With J the Jacobian of G, a damped Newton step is

    z <- z + t dz,    dz = -J^-1 G(z),

where t is halved until ``|J^-1 G(z + t dz)| < (1 - t / 4) |dz|`` (Deuflhard's natural monotonicity). Lengths are in
each unknown's own size, so the steps do not depend on units. The twin of `newton` is `newton_kernel.newton`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from econblocks.core.numeric.stage import Stage
from econblocks.solvers.numerics.transforms import Coordinates
from econblocks.solvers.steady.evaluation import evaluate, invert, levels_of, set_levels, sides_at

MAX_ITERATIONS = 60
# Sides that agree to this share cannot be brought closer.
EXACT = 8e-16
MAX_LOG_STEP = 3.0
SMALLEST_DAMPING = 1e-7
# After a step this short, quadratic convergence leaves only rounding.
LAST_STEP = 1e-10
# A step this short that does not help has met rounding; damping it is of no use.
STALLED_STEP = 1e-7
# An unknown's size shrinks by at most this factor a step, so that it stays above the noise around a level of zero.
SIZE_MEMORY = 1e-2
# A step that leaves no more than this share of an unknown was aimed at zero.
CANCELLED = 1e-13
MAX_TRUST_REGION_UNKNOWNS = 500


@dataclass(frozen=True)
class Linearised:
    """G (m,), J (m, k), the size of the terms of each, and a unit for each coordinate (k,)."""

    residual: np.ndarray
    jacobian: np.ndarray
    terms: np.ndarray
    slope_terms: np.ndarray
    sizes: np.ndarray


class System:
    """A stage in free coordinates, from the levels in `point`. Evaluating it writes the unknowns into `point`.

    Parameters
    ----------
    in_logs
        Take the log of each equation whose sides are positive, and whose unknowns cannot change sign.
    bounds
        The lower and upper bounds of the search, if not the stage's.
    compiled
        Evaluate the equations by the compiled interpreter. The search is the same.
    """

    def __init__(
        self,
        stage: Stage,
        point: list[float],
        in_logs: bool = False,
        bounds: tuple[np.ndarray, np.ndarray] | None = None,
        compiled: bool = False,
    ) -> None:
        self.stage = stage
        self.point = point
        self._compiled = compiled
        # A step starts where its predecessor's last trial ended, so what is known of the latest z is kept.
        self._latest: bytes | None = None
        self._stretch = np.empty(0)
        self._sides: np.ndarray | None = None
        lower, upper = bounds or (stage.lower, stage.upper)
        self.coordinates = Coordinates(lower, upper)
        self.start = self.coordinates.free(levels_of(stage, point))
        self._is_logged: Any = np.zeros(len(stage.rows), dtype=bool)
        if in_logs:
            can_change_sign = (lower < 0) & (upper > 0)
            is_positive = (self._sides_at(self.start) > 0).all(axis=0)
            self._is_logged = is_positive & ~(stage.holds @ can_change_sign)

    def move_to(self, z: np.ndarray) -> np.ndarray:
        """Write x(z) into the point, and return dx / dz."""
        if z.tobytes() != self._latest:
            levels, self._stretch = self.coordinates.natural(z)
            set_levels(self.stage, self.point, levels)
            self._latest = z.tobytes()
            self._sides = None
        return self._stretch

    def residual(self, z: np.ndarray) -> np.ndarray:
        return self._gap(self._sides_at(z))

    def is_exact(self, z: np.ndarray) -> bool:
        return is_exact(self._sides_at(z).ravel().tolist())

    def linearised(self, z: np.ndarray) -> Linearised:
        stretch = self.move_to(z)
        here = evaluate(self.stage, self.point, self._compiled)
        divisors = np.where(self._is_logged, here.sides, 1.0)
        left_slopes, right_slopes = here.side_slopes / divisors[:, :, None]
        logged_terms = np.abs(left_slopes) + np.abs(right_slopes)
        return Linearised(
            residual=self._gap(here.sides),
            jacobian=(left_slopes - right_slopes) * stretch,
            terms=np.where(self._is_logged, 1.0, here.terms),
            slope_terms=np.where(self._is_logged[:, None], logged_terms, here.slope_terms) * np.abs(stretch),
            sizes=np.where(self.coordinates.bounded, 1.0, here.sizes),
        )

    def _sides_at(self, z: np.ndarray) -> np.ndarray:
        self.move_to(z)
        if self._sides is None:
            self._sides = sides_at(self.stage, self.point, self._compiled)
        return self._sides

    def _gap(self, sides: np.ndarray) -> np.ndarray:
        left = sides[0]
        right = sides[1]
        return np.where(self._is_logged, np.log(left / right), left - right)


def is_exact(sides: list[float]) -> bool:
    """Whether the left sides, which come first, and the right ones cannot be brought closer."""
    count = len(sides) // 2
    return all(abs(left - right) <= EXACT * abs(left) for left, right in zip(sides[:count], sides[count:], strict=True))


def newton(system: System, max_log_step: float = MAX_LOG_STEP) -> None:
    """Step until no step is left or none helps. Where J is singular, the step is that of least length."""
    bounded = system.coordinates.bounded
    z = system.start
    sizes = np.zeros(len(z))
    for _ in range(MAX_ITERATIONS):
        if system.is_exact(z):
            break
        here = system.linearised(z)
        if not np.isfinite(here.residual).all():
            break
        sizes = np.maximum(here.sizes, SIZE_MEMORY * sizes)
        inverse, _ = invert(here.jacobian, here.slope_terms, sizes)
        step = -inverse @ here.residual
        step = np.where(np.abs(z + step) <= CANCELLED * np.abs(z), -z, step)
        length = float(np.linalg.norm(step / sizes))
        if length <= LAST_STEP:
            z = z + step
            break
        longest_log_step = np.abs(step[bounded]).max(initial=max_log_step)
        damping = _damping(system, z, step, inverse / sizes[:, None], length, max_log_step / longest_log_step)
        if damping is None:
            break
        z = z + damping * step
    system.move_to(z)


def _damping(
    system: System, z: np.ndarray, step: np.ndarray, scaled_inverse: np.ndarray, length: float, damping: float
) -> float | None:
    """The first of `damping`, half of it, and so on, after which the next step would be shorter."""
    while damping > SMALLEST_DAMPING:
        next_length = np.linalg.norm(scaled_inverse @ system.residual(z + damping * step))
        if next_length < (1 - damping / 4) * length:
            return damping
        if length < STALLED_STEP:
            break
        damping /= 2
    return None


def trust_region(system: System) -> None:
    """Least squares, which gets past near-singular regions that stop Newton's method; Newton then finishes."""
    from scipy.optimize import least_squares

    first = system.linearised(system.start)
    row_sizes = first.terms + first.slope_terms @ first.sizes
    row_sizes[row_sizes == 0] = 1.0
    if not (np.isfinite(first.residual / row_sizes).all() and 0 < len(system.start) <= MAX_TRUST_REGION_UNKNOWNS):
        return

    def residual(scaled: np.ndarray) -> np.ndarray:
        return np.clip(system.residual(scaled * first.sizes) / row_sizes, -1e100, 1e100)

    def jacobian(scaled: np.ndarray) -> np.ndarray:
        slopes = system.linearised(scaled * first.sizes).jacobian * first.sizes / row_sizes[:, None]
        return np.clip(np.nan_to_num(slopes, posinf=0, neginf=0), -1e100, 1e100)

    start = system.start / first.sizes
    if np.isfinite(residual(start)).all():
        system.start = least_squares(residual, start, jacobian, max_nfev=200).x * first.sizes
    newton(system)
