"""The compiled twin of `newton`. See `evaluation_kernel` for what a `stage` is here."""

import math

import numpy as np

from econblocks.core.numeric.program_kernel import run
from econblocks.core.support.jit import helper
from econblocks.solvers.numerics.elimination import eliminate, substitute
from econblocks.solvers.numerics.null_spaces import SINGULAR_CONDITION
from econblocks.solvers.numerics.transforms import DISTANCE_IF_OUTSIDE, ODDS_IF_OUTSIDE
from econblocks.solvers.steady.evaluation_kernel import PackedStage, measure
from econblocks.solvers.steady.kernel_codes import SIDES, TERMS_AND_SLOPES
from econblocks.solvers.steady.newton import (
    CANCELLED,
    EXACT,
    LAST_STEP,
    MAX_ITERATIONS,
    MAX_LOG_STEP,
    SIZE_MEMORY,
    SMALLEST_DAMPING,
    STALLED_STEP,
)


@helper
def _free(x: float, lower: float, upper: float) -> float:
    """The twin of ``Coordinates.free``."""
    if lower == -np.inf and upper == np.inf:
        return x
    if lower == -np.inf or upper == np.inf:
        distance = x - lower if upper == np.inf else upper - x
        return math.log(distance if distance > 0 else DISTANCE_IF_OUTSIDE)
    share = (x - lower) / (upper - lower)
    share = share if share > 0 else DISTANCE_IF_OUTSIDE
    return math.log(share / (1 - share) if share < 1 else ODDS_IF_OUTSIDE)


@helper
def _natural(z: float, lower: float, upper: float) -> tuple[float, float]:
    """The twin of ``Coordinates.natural``."""
    if lower == -np.inf and upper == np.inf:
        return z, 1.0
    odds = math.exp(z)
    if upper == np.inf:
        return lower + odds, odds
    if lower == -np.inf:
        return upper - odds, -odds
    distance = (upper - lower) * odds / (1 + odds)
    return lower + distance, distance / (1 + odds)


@helper
def _residual(
    stage: PackedStage, bounds: np.ndarray, z: np.ndarray, is_logged: np.ndarray, sides: np.ndarray, out: np.ndarray
) -> None:
    """The twin of ``System.residual``; it fills in the `sides` too."""
    programs, program, slots, _, point, work = stage
    n = len(slots)
    for i in range(n):
        point[slots[i]] = _natural(z[i], bounds[slots[i], 0], bounds[slots[i], 1])[0]
    run(programs, program + SIDES, point, work, sides)
    for i in range(n):
        out[i] = math.log(sides[i] / sides[n + i]) if is_logged[i] else sides[i] - sides[n + i]


@helper
def _newton_step(
    factors: np.ndarray, order: np.ndarray, row_sizes: np.ndarray, residual: np.ndarray, step: np.ndarray
) -> float:
    """Fill in ``-J^-1 G`` in the unknowns' own sizes, and return its length. `residual` is used up."""
    for i in range(len(step)):
        residual[i] /= -row_sizes[i]
    substitute(factors, order, residual, step)
    squares = 0.0
    for i in range(len(step)):
        squares += step[i] ** 2
    return math.sqrt(squares)


@helper
def newton(stage: PackedStage, bounds: np.ndarray, in_logs: bool) -> bool:
    """The twin of ``newton.newton``. False where that would take a step of least length, or drop a slope."""
    programs, program, slots, places, point, work = stage
    n = len(slots)
    # In a small stage, an allocation for each vector would cost more than the arithmetic.
    z, trial, step, next_step, residual, sizes, new_sizes, stretch, row_sizes = np.zeros((9, n))
    order, is_bounded, is_logged = np.zeros((3, n), np.int64)
    jacobian, slope_terms = np.zeros((2, n, n))
    sides = np.empty(2 * n)
    terms_and_slopes = np.empty(n + len(places))

    for i in range(n):
        z[i] = _free(point[slots[i]], bounds[slots[i], 0], bounds[slots[i], 1])
        is_bounded[i] = bounds[slots[i], 0] > -np.inf or bounds[slots[i], 1] < np.inf
    _residual(stage, bounds, z, is_logged, sides, residual)
    for i in range(n):
        is_logged[i] = in_logs and sides[i] > 0 and sides[n + i] > 0
    for index in range(len(places)):
        slot = slots[places[index, 2]]
        if bounds[slot, 0] < 0 < bounds[slot, 1]:
            is_logged[places[index, 1]] = 0

    # The sides are at z: from the start, and then from the trial that was accepted.
    for _ in range(MAX_ITERATIONS):
        total = 0.0
        is_exact = True
        for i in range(n):
            residual[i] = math.log(sides[i] / sides[n + i]) if is_logged[i] else sides[i] - sides[n + i]
            total += abs(residual[i])
            is_exact &= abs(sides[i] - sides[n + i]) <= EXACT * abs(sides[i])
        if is_exact or not total < np.inf:
            break
        # Each slope stands for its own terms. That is enough to steer a search, and much cheaper.
        run(programs, program + TERMS_AND_SLOPES, point, work, terms_and_slopes)
        if not measure(stage, terms_and_slopes, n, slope_terms, new_sizes):
            return False
        for i in range(n):
            sizes[i] = 1.0 if is_bounded[i] else max(new_sizes[i], SIZE_MEMORY * sizes[i])
            stretch[i] = _natural(z[i], bounds[slots[i], 0], bounds[slots[i], 1])[1] * sizes[i]

        # The Jacobian by z in its own sizes, with each row divided by the size of its terms.
        jacobian.fill(0.0)
        row_sizes.fill(0.0)
        for index in range(len(places)):
            side = places[index, 0]
            row = places[index, 1]
            column = places[index, 2]
            slope = terms_and_slopes[n + index] * stretch[column] / (sides[side] if is_logged[row] else 1.0)
            jacobian[row, column] += slope if side < n else -slope
            row_sizes[row] += abs(slope)
        for i in range(n):
            weight = 1 / row_sizes[i]
            for j in range(n):
                jacobian[i, j] *= weight
        if not eliminate(jacobian, order) > 1 / SINGULAR_CONDITION:
            return False

        length = _newton_step(jacobian, order, row_sizes, residual, step)
        damping = 1.0
        for i in range(n):
            step[i] *= sizes[i]
            if abs(z[i] + step[i]) <= CANCELLED * abs(z[i]):
                step[i] = -z[i]
            if is_bounded[i] and abs(step[i]) * damping > MAX_LOG_STEP:
                damping = MAX_LOG_STEP / abs(step[i])
        while damping > SMALLEST_DAMPING and not length <= LAST_STEP:
            for i in range(n):
                trial[i] = z[i] + damping * step[i]
            _residual(stage, bounds, trial, is_logged, sides, residual)
            if _newton_step(jacobian, order, row_sizes, residual, next_step) < (1 - damping / 4) * length:
                break
            damping = 0.0 if length < STALLED_STEP else damping / 2
        if not damping > SMALLEST_DAMPING:
            break
        for i in range(n):
            z[i] += damping * step[i]
        if length <= LAST_STEP:
            break
    for i in range(n):
        point[slots[i]] = _natural(z[i], bounds[slots[i], 0], bounds[slots[i], 1])[0]
    return True
