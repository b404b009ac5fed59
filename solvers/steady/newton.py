"""Solving one small system of static equations, inside the bounds of its unknowns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from econblocks.core.numeric.static_form import Stage
from econblocks.solvers.numerics.transforms import Coordinates

# Residuals are relative to the size of an equation's terms.
EXACT = 4e-16
ACCEPTED = 1e-11
MAX_ITERATIONS = 60
MAX_LOG_STEP = 3.0


@dataclass
class Evaluation:
    residual: np.ndarray
    jacobian: np.ndarray
    scale: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return np.where(np.isfinite(self.residual), np.abs(self.residual) / self.scale, np.inf)


class System:
    """A stage in free coordinates. Evaluating it writes the unknowns into `point`.

    With `in_logs`, an equation between positive sides in positive unknowns is solved as log(left / right) = 0.
    That makes products linear and sums convex, and lets Newton's method start far away.
    """

    def __init__(self, stage: Stage, point: list[float], in_logs: bool = False, bounded: bool = True) -> None:
        self.stage, self.point = stage, point
        unbounded = np.full(len(stage.slots), np.inf)
        self.coordinates = Coordinates(stage.lower, stage.upper) if bounded else Coordinates(-unbounded, unbounded)
        self.start = self.coordinates.free(np.array([point[slot] for slot in stage.slots]))
        self._shape = 2, len(stage.rows), len(stage.slots)
        self._logged: Any = np.zeros(len(stage.rows), dtype=bool)
        if in_logs:
            holds = np.zeros(self._shape, dtype=bool)
            holds.flat[stage.slopes[1]] = True
            signed = holds[:, :, stage.lower < 0].any(axis=(0, 2))
            self._logged = (self._sides(self.start)[0] > 0).all(axis=0) & ~signed

    def _sides(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, stretch = self.coordinates.natural(z)
        for slot, value in zip(self.stage.slots, x.tolist(), strict=True):
            self.point[slot] = value
        return np.array(self.stage.sides(self.point)).reshape(2, -1), stretch

    def _gap(self, sides: np.ndarray) -> np.ndarray:
        return np.where(self._logged, np.log(sides[0] / sides[1]), sides[0] - sides[1])

    def residual(self, z: np.ndarray) -> np.ndarray:
        return self._gap(self._sides(z)[0])

    def evaluate(self, z: np.ndarray) -> Evaluation:
        sides, stretch = self._sides(z)
        program, places = self.stage.slopes
        slopes = np.zeros(self._shape)
        slopes.flat[places] = program(self.point)
        slopes[~np.isfinite(slopes)] = 0.0
        divisor = np.where(self._logged, sides, 1.0)
        slopes /= divisor[:, :, None]
        levels = np.abs([self.point[slot] for slot in self.stage.slots])
        typical = np.where(self.coordinates.bounded, levels, np.maximum(levels, 1.0))
        scale = (np.abs(slopes) @ typical + np.abs(sides / divisor)).sum(axis=0)
        usable = np.isfinite(scale) & (scale > 0)
        return Evaluation(self._gap(sides), (slopes[0] - slopes[1]) * stretch, np.where(usable, scale, 1.0))


def newton(system: System) -> bool:
    """Damped Newton steps, of least norm where the Jacobian is singular, as it is with a unit root.

    A step is accepted if the next one, by the same Jacobian, would be shorter (Deuflhard's natural monotonicity).
    """
    z, last_error = system.start, np.inf
    for _ in range(MAX_ITERATIONS):
        here = system.evaluate(z)
        error = here.errors.max(initial=0.0)
        if error <= EXACT or last_error / 4 < error <= ACCEPTED:
            return True
        if not np.isfinite(error) or not z.size:
            break
        inverse = _inverse(here.jacobian / here.scale[:, None]) / here.scale
        step = -inverse @ here.residual
        weight = np.where(system.coordinates.bounded, 1.0, 1 / np.maximum(np.abs(z), 1.0))
        length = np.linalg.norm(step * weight)
        damping = min(1.0, MAX_LOG_STEP / np.abs(step[system.coordinates.bounded]).max(initial=1e-300))
        while damping > 1e-7:
            following = np.linalg.norm(inverse @ system.residual(z + damping * step) * weight)
            if following < (1 - damping / 4) * length:
                break
            damping = damping / 2 if error > ACCEPTED else 0.0
        else:
            break
        z, last_error = z + damping * step, error
    return bool(system.evaluate(z).errors.max(initial=0.0) <= ACCEPTED)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    if matrix.shape[0] == matrix.shape[1]:
        factors, pivots, singular = lapack.dgetrf(matrix)
        if not singular:
            inverse = lapack.dgetri(factors, pivots)[0]
            if (np.abs(inverse) * np.abs(matrix).max(axis=0)[:, None]).max() < 1e12:
                return inverse
    return np.linalg.pinv(matrix, rcond=1e-13) if np.isfinite(matrix).all() else np.zeros(matrix.shape[::-1])


def trust_region(system: System) -> bool:
    """Least squares, which gets past near-singular regions that stop Newton's method; Newton then finishes."""
    from scipy.optimize import least_squares

    first = system.evaluate(system.start)
    if not np.isfinite(first.errors).all() or not 0 < system.start.size <= 500:
        return False
    system.start = least_squares(
        lambda z: np.clip(system.residual(z) / first.scale, -1e100, 1e100),
        system.start,
        lambda z: np.nan_to_num(system.evaluate(z).jacobian / first.scale[:, None], posinf=0, neginf=0),
        max_nfev=200,
    ).x
    return newton(system)
