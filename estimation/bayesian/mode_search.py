"""Maximising a function that is minus infinity in places, and measuring its curvature."""

import math
from collections.abc import Callable

import numpy as np

from econblocks.core.support.progress import progress
from econblocks.solvers.numerics.transforms import Coordinates

Function = Callable[[np.ndarray], float]

MAX_ROUNDS = 6


def maximise(function: Function, start: np.ndarray, limits: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Quasi-Newton climbs in unbounded coordinates. Between them a random walk leaves ridges, cliffs and low peaks."""
    coordinates = Coordinates(*limits)

    def height(z: np.ndarray) -> float:
        return function(coordinates.natural(z)[0])

    with np.errstate(all="ignore"):
        best, top, spread = _climb(height, coordinates.free(start))
        for _ in progress(range(MAX_ROUNDS), "Searching for the mode"):
            found, value, shape = _climb(height, _wander(height, best, top, spread, random))
            gain = value - top
            if gain > 0:
                best, top, spread = found, value, shape
            if gain < 1e-3:
                break
        return coordinates.natural(best)[0]


def _slopes(height: Function, z: np.ndarray, value: float, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """First and second derivatives along each axis, from one side where the other is undefined."""
    sides = np.array([[height(z + move) - value, value - height(z - move)] for move in np.diag(steps)]) / steps[:, None]
    known = np.isfinite(sides)
    slopes = np.where(known, sides, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    blocked = np.where(slopes > 0, ~known[:, 0], ~known[:, 1])
    return np.where(blocked, 0.0, slopes), np.where(known.all(axis=1), (sides[:, 1] - sides[:, 0]) / steps, 0.0)


def _climb(height: Function, z: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """BFGS with backtracking. Returns the top, its height, and the estimate of the inverse of the curvature."""
    value, stalls = height(z), 0
    slopes, curvatures = _slopes(height, z, value, 1e-4 * np.maximum(np.abs(z), 0.01))
    variances = 1 / np.maximum(np.abs(curvatures), 1.0)
    inverse = np.diag(variances)
    for _ in progress(range(100 + 20 * len(z)), "Climbing"):
        step = inverse @ slopes
        step /= max(1.0, np.abs(step / np.maximum(np.abs(z), 1.0)).max())
        for _ in range(25):
            if (reached := height(z + step)) > value + 1e-4 * slopes @ step:
                break
            step /= 3
        else:
            step, reached = 0 * step, value
        stalls = stalls + 1 if reached - value < 1e-8 else 0
        z, value = z + step, reached
        if stalls >= 3:
            break
        new, curvatures = _slopes(height, z, value, 1e-3 * np.sqrt(variances))
        variances = 1 / np.maximum(np.abs(curvatures), 1.0)
        change, slopes = slopes - new, new
        if step @ change > 1e-14:
            left = np.eye(len(z)) - np.outer(step, change) / (step @ change)
            inverse = left @ inverse @ left.T + np.outer(step, step) / (step @ change)
        elif not step.any():
            inverse = np.diag(variances)
    return z, value, inverse


def _wander(
    height: Function, z: np.ndarray, value: float, spread: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Where a Metropolis walk ends, on a surface that starts flattened and is restored."""
    variances, axes = np.linalg.eigh(spread)
    root, scale, count = axes * np.sqrt(np.clip(variances, 1e-14, 1.0)), 2.4 / math.sqrt(len(z)), 100 * len(z)
    for temperature in np.geomspace(3.0, 0.5, count):
        trial = z + scale * root @ random.standard_normal(len(z))
        accepted = (reached := height(trial)) - value > -temperature * random.exponential()
        z, value, scale = (trial, reached, 1.06 * scale) if accepted else (z, value, 0.98 * scale)
    return z


def curvature(function: Function, x: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Minus the Hessian, by central differences with steps that each lower the function by about 1e-4.

    Beside a limit or a cliff the steps shrink. An entry that cannot be measured is NaN.
    """
    value, size = function(x), len(x)
    room = np.minimum(x - limits[0], limits[1] - x) / 2
    steps, drops = np.minimum(1e-3 * np.maximum(np.abs(x), 1e-4), room), np.full(size, np.nan)
    for i, axis in enumerate(np.eye(size)):
        trial = steps[i]
        for _ in range(12):
            drop = 2 * value - function(x + trial * axis) - function(x - trial * axis)
            if math.isfinite(drop):
                steps[i], drops[i] = trial, drop
            else:
                room[i] = trial / 4
            wanted = min(trial * min(math.sqrt(2e-4 / max(abs(drop), 1e-300)), 10.0) or room[i], room[i])
            if 0.5 * trial < wanted < 2 * trial:
                break
            trial = wanted
    drops[~(np.abs(drops) > 1e-8)] = np.nan
    result, moves = np.diag(drops), np.diag(steps)
    for i in progress(range(size), "Measuring curvature"):
        for j in range(i):
            both = 2 * value - function(x + moves[i] + moves[j]) - function(x - moves[i] - moves[j])
            result[i, j] = result[j, i] = (both - drops[i] - drops[j]) / 2 if math.isfinite(both) else np.nan
    with np.errstate(all="ignore"):
        return result / np.outer(steps, steps)
