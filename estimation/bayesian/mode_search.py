"""Maximising a function that is minus infinity in places, and measuring its curvature.

The search runs in unbounded coordinates z. With g the gradient, each step of BFGS is ``s = H g``, shortened until it
gains. With y the fall of the gradient over the step, the estimate H of the inverse curvature then becomes

    H <- (I - s y' / s'y) H (I - y s' / s'y) + s s' / s'y.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from econblocks.core.support.progress import progress
from econblocks.solvers.numerics.transforms import Coordinates

Function = Callable[[np.ndarray], float]

# Restarts end with the first that gains less than this.
MAX_ROUNDS = 6
LEAST_GAIN_OF_ROUND = 1e-3

# A climb ends after so many steps in a row that gain less than this.
MAX_STALLS = 3
LEAST_GAIN_OF_STEP = 1e-8
# A step is shortened until it gains this share of what the gradient promises.
MAX_BACKTRACKS = 25
SUFFICIENT_GAIN = 1e-4
# H stays positive definite only if s'y is positive.
LEAST_CURVATURE = 1e-14

# A second difference is sized to this, and is rounding error below the least.
MAX_RESIZES = 12
WANTED_DROP = 2e-4
LEAST_DROP = 1e-8

# A Hessian with a unit diagonal is flat along a smaller eigenvalue.
FLAT_BELOW = 1e-7


class _Peak(NamedTuple):
    z: np.ndarray
    value: float
    inverse_curvature: np.ndarray


def maximise(function: Function, start: np.ndarray, limits: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Quasi-Newton climbs in unbounded coordinates. Between them a random walk leaves ridges, cliffs and low peaks."""
    coordinates = Coordinates(*limits)

    def objective(z: np.ndarray) -> float:
        x, _ = coordinates.natural(z)
        return function(x)

    with np.errstate(all="ignore"):
        best = _climb(objective, coordinates.free(start))
        for _ in progress(range(MAX_ROUNDS), "Searching for the mode"):
            found = _climb(objective, _wander(objective, best, random))
            gain = found.value - best.value
            if gain > 0:
                best = found
            if gain < LEAST_GAIN_OF_ROUND:
                break
        x, _ = coordinates.natural(best.z)
    return x


def _derivatives(objective: Function, z: np.ndarray, value: float, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gradient, from one side where the other is undefined; and each axis' inverse curvature, at most one."""
    differences = np.array([[objective(z + move) - value, value - objective(z - move)] for move in np.diag(steps)])
    slopes = differences / steps[:, None]  # (axis, 2): forward, then backward
    is_known = np.isfinite(slopes)
    gradient = np.where(is_known, slopes, 0.0).sum(axis=1) / np.maximum(is_known.sum(axis=1), 1)
    points_over_cliff = np.where(gradient > 0, ~is_known[:, 0], ~is_known[:, 1])
    gradient = np.where(points_over_cliff, 0.0, gradient)

    curvatures = np.where(is_known.all(axis=1), (slopes[:, 1] - slopes[:, 0]) / steps, 0.0)
    return gradient, 1 / np.maximum(np.abs(curvatures), 1.0)


def _climb(objective: Function, z: np.ndarray) -> _Peak:
    """BFGS with backtracking."""
    value = objective(z)
    gradient, variances = _derivatives(objective, z, value, steps=1e-4 * np.maximum(np.abs(z), 0.01))
    inverse = np.diag(variances)
    stalls = 0
    for _ in progress(range(100 + 20 * len(z)), "Climbing"):
        step, new_value = _line_search(objective, z, value, gradient, inverse @ gradient)
        stalls = stalls + 1 if new_value - value < LEAST_GAIN_OF_STEP else 0
        z = z + step
        value = new_value
        if stalls >= MAX_STALLS:
            break

        new_gradient, variances = _derivatives(objective, z, value, steps=1e-3 * np.sqrt(variances))
        fall = gradient - new_gradient
        gradient = new_gradient
        along_step = step @ fall
        if along_step > LEAST_CURVATURE:
            projection = np.eye(len(z)) - np.outer(step, fall) / along_step
            inverse = projection @ inverse @ projection.T + np.outer(step, step) / along_step
        elif not step.any():
            # The direction was of no use, so H starts again.
            inverse = np.diag(variances)
    return _Peak(z, value, inverse)


def _line_search(
    objective: Function, z: np.ndarray, value: float, gradient: np.ndarray, direction: np.ndarray
) -> tuple[np.ndarray, float]:
    """A step in this direction that gains enough, or else no step; and the value that it reaches."""
    # No coordinate moves by more than its own size, or than one.
    largest_move = np.abs(direction / np.maximum(np.abs(z), 1.0)).max()
    step = direction / max(1.0, largest_move)
    for _ in range(MAX_BACKTRACKS):
        reached = objective(z + step)
        if reached > value + SUFFICIENT_GAIN * gradient @ step:
            return step, reached
        step /= 3
    return 0 * step, value


def _wander(objective: Function, peak: _Peak, random: np.random.Generator) -> np.ndarray:
    """Where a Metropolis walk from a peak ends, on a surface that starts flattened and is restored."""
    z = peak.z
    value = peak.value
    variances, axes = np.linalg.eigh(peak.inverse_curvature)
    factor = axes * np.sqrt(np.clip(variances, 1e-14, 1.0))
    scale = 2.4 / math.sqrt(len(z))
    for temperature in np.geomspace(3.0, 0.5, 100 * len(z)):
        trial = z + scale * factor @ random.standard_normal(len(z))
        reached = objective(trial)
        # The scale settles where about a quarter of the trials are accepted.
        if reached - value > -temperature * random.exponential():
            z = trial
            value = reached
            scale *= 1.06
        else:
            scale *= 0.98
    return z


def curvature(function: Function, x: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Minus the Hessian H, by central differences with steps that each lower the function by about 1e-4.

    The *drop* over a move m is ``2 f(x) - f(x + m) - f(x - m)``, which is about ``-m' H m``. Beside a limit or a cliff
    the steps shrink. An entry that cannot be measured is NaN.
    """
    value = function(x)
    size = len(x)
    room = np.minimum(x - limits[0], limits[1] - x) / 2
    steps = np.minimum(1e-3 * np.maximum(np.abs(x), 1e-4), room)
    drops = np.empty(size)
    for i, axis in enumerate(np.eye(size)):
        steps[i], drops[i] = _sized_step(function, x, value, axis, steps[i], room[i])
    is_measured = np.abs(drops) > LEAST_DROP
    drops[~is_measured] = np.nan

    products = np.diag(drops)
    moves = np.diag(steps)
    for i in progress(range(size), "Measuring curvature"):
        for j in range(i):
            joint_drop = 2 * value - function(x + moves[i] + moves[j]) - function(x - moves[i] - moves[j])
            cross = (joint_drop - drops[i] - drops[j]) / 2 if math.isfinite(joint_drop) else np.nan
            products[i, j] = products[j, i] = cross
    with np.errstate(all="ignore"):
        return products / np.outer(steps, steps)


def _sized_step(
    function: Function, x: np.ndarray, value: float, axis: np.ndarray, step: float, room: float
) -> tuple[float, float]:
    """A step along one axis, of at most `room`, whose drop is near the wanted one; and that drop, or NaN."""
    drop = math.nan
    trial = step
    for _ in range(MAX_RESIZES):
        trial_drop = 2 * value - function(x + trial * axis) - function(x - trial * axis)
        if math.isfinite(trial_drop):
            step = trial
            drop = trial_drop
        else:
            room = trial / 4
        # The drop grows with the square of the step. Over a cliff it is infinite, and the stretch is zero.
        stretch = min(math.sqrt(WANTED_DROP / max(abs(trial_drop), 1e-300)), 10.0)
        wanted = room if trial * stretch == 0 else min(trial * stretch, room)
        if 0.5 * trial < wanted < 2 * trial:
            break
        trial = wanted
    return step, drop


def repaired_inverse(hessian: np.ndarray, fallback_std: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """A positive definite inverse of a curvature, and the parameters in whose direction that took a repair."""
    size = len(hessian)
    is_curved = hessian.diagonal() > 0
    safe_diagonal = np.where(is_curved, hessian.diagonal(), 1.0)
    std = np.where(is_curved, 1 / np.sqrt(safe_diagonal), fallback_std)
    # With a unit diagonal, the eigenvalues do not depend on the parameters' units.
    scaled = np.where(np.outer(is_curved, is_curved), hessian * np.outer(std, std), np.eye(size))
    is_unmeasured = np.isnan(scaled).any(axis=1)

    eigenvalues, axes = np.linalg.eigh(np.nan_to_num(scaled))
    is_flat = eigenvalues < FLAT_BELOW
    share_in_flat = (axes[:, is_flat] ** 2).sum(axis=1)
    is_repaired = ~is_curved | is_unmeasured | (share_in_flat >= min(0.1, 1 / size))
    eigenvalues[is_flat] = np.maximum(np.abs(eigenvalues[is_flat]), 0.1)
    scaled_inverse = axes / eigenvalues @ axes.T
    return scaled_inverse * np.outer(std, std), np.flatnonzero(is_repaired).tolist()
