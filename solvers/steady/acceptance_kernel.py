"""The compiled twin of `acceptance`. See `evaluation_kernel` for what a `stage` is here."""

import math

import numpy as np

from econblocks.core.numeric.program_kernel import run
from econblocks.core.support.jit import helper
from econblocks.solvers.steady.acceptance import EPSILON, ROUNDING_ALONE, ROUNDING_MARGIN, TOLERANCE
from econblocks.solvers.steady.evaluation_kernel import PackedStage, absolute_product, invert, measure
from econblocks.solvers.steady.kernel_codes import IN_FULL, SIDES


@helper
def is_root(stage: PackedStage, bounds: np.ndarray, is_process: bool) -> bool:
    """The twin of ``acceptance.judge``, after ``with_exact_zeros``. A process with a unit root passes as it is."""
    programs, program, slots, places, point, work = stage
    n = len(slots)
    first_side = n + 2 * len(places)
    values = np.empty(first_side + 2 * n)
    terms = values[:n]
    residual, sizes, doubt = np.empty((3, n))
    slope_terms, jacobian, inverse = np.empty((3, n, n))

    is_accepted = False
    needs_probe = False
    # The point is judged a second time if some level was set to an exact zero.
    for attempt in range(2):
        run(programs, program + IN_FULL, point, work, values)
        if not measure(stage, values, n + len(places), slope_terms, sizes):
            return False
        jacobian.fill(0.0)
        for index in range(len(places)):
            slope = values[n + index]
            jacobian[places[index, 1], places[index, 2]] += slope if places[index, 0] < n else -slope
        for i in range(n):
            residual[i] = values[first_side + i] - values[first_side + n + i]
        if not invert(jacobian, slope_terms, sizes, inverse):
            is_balanced = abs(residual[0]) <= ROUNDING_ALONE * terms[0] < np.inf
            is_within_bounds = bounds[slots[0], 0] <= point[slots[0]] <= bounds[slots[0], 1]
            return is_process and attempt == 0 and is_balanced and is_within_bounds
        absolute_product(inverse, terms, doubt)

        is_accepted = True
        needs_probe = False
        is_cleaned = False
        for i in range(n):
            level = point[slots[i]]
            margin = ROUNDING_MARGIN * EPSILON * doubt[i]
            step = 0.0
            for j in range(n):
                step += inverse[i, j] * residual[j]
            if attempt == 0 and level != 0 and abs(level - step) <= margin:
                if not bounds[slots[i], 0] < 0 < bounds[slots[i], 1]:
                    return False
                point[slots[i]] = 0.0
                is_cleaned = True
            is_accepted &= abs(residual[i]) <= TOLERANCE * terms[i] < np.inf
            is_accepted &= abs(step) <= TOLERANCE * abs(level) + margin
            is_accepted &= bounds[slots[i], 0] <= level <= bounds[slots[i], 1]
            needs_probe |= EPSILON * doubt[i] > TOLERANCE * abs(level)
        if not is_cleaned:
            break
    return is_accepted and (not needs_probe or _is_linear_nearby(stage, residual, terms, inverse))


@helper
def _is_linear_nearby(stage: PackedStage, residual: np.ndarray, terms: np.ndarray, inverse: np.ndarray) -> bool:
    """The twin of ``acceptance._is_linear_nearby``."""
    programs, program, slots, _, point, work = stage
    n = len(slots)
    aim = np.zeros(n)
    levels = np.zeros(n)
    sides = np.zeros(2 * n)
    for i in range(n):
        aim[i] = ROUNDING_MARGIN * EPSILON * terms[i] * (1.5 + 0.5 * math.sin(i))
    for i in range(n):
        levels[i] = point[slots[i]]
        move = 0.0
        for j in range(n):
            move += inverse[i, j] * aim[j]
        point[slots[i]] += move
    run(programs, program + SIDES, point, work, sides)
    is_linear = True
    for i in range(n):
        point[slots[i]] = levels[i]
        surprise = sides[i] - sides[n + i] - residual[i] - aim[i]
        is_linear &= terms[i] == 0 or abs(surprise) <= ROUNDING_MARGIN * EPSILON * terms[i] / 2
    return is_linear
