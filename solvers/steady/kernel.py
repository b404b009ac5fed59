"""The compiled form of a cold pass through the steady state's stages, for economies that are solved many times.

It takes the steps of `staged` and `newton`, so it finds the same root. It gives up where they would try harder.
"""

import math

import numpy as np

from econblocks.core.numeric.program_kernel import run
from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import eliminate, substitute
from econblocks.solvers.steady.newton import ACCEPTED, EXACT, MAX_ITERATIONS, MAX_LOG_STEP

Arrays = tuple[np.ndarray, ...]


@helper
def _free(x: float, lower: float, upper: float) -> float:
    if lower == -np.inf and upper == np.inf:
        return x
    both = lower > -np.inf and upper < np.inf
    distance = (x - lower) / (upper - lower) if both else x - lower if lower > -np.inf else upper - x
    distance = distance if distance > 0 else 1e-3
    return math.log(distance if not both else distance / (1 - distance) if distance < 1 else 1e3)


@helper
def _natural(z: float, lower: float, upper: float) -> tuple[float, float]:
    if lower == -np.inf and upper == np.inf:
        return z, 1.0
    odds = math.exp(z)
    if lower > -np.inf and upper < np.inf:
        distance = (upper - lower) * odds / (1 + odds)
        return lower + distance, distance / (1 + odds)
    return (lower + odds, odds) if lower > -np.inf else (upper - odds, -odds)


@helper
def _newton(
    packed: Arrays, program: int, slots: np.ndarray, places: np.ndarray, bounds: np.ndarray, point: np.ndarray,
    work: np.ndarray, in_logs: bool,
) -> bool:  # fmt: skip
    n = len(slots)
    vectors, jacobian, slopes = np.zeros((10, 2 * n)), np.zeros((n, n)), np.zeros(len(places))
    z, step, trial, stretch, scale = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    residual, sides, logged, bounded, weight = vectors[5], vectors[6], vectors[7], vectors[8], vectors[9]
    order = np.zeros(n, np.int64)
    for i in range(n):
        z[i] = _free(point[slots[i]], bounds[slots[i], 0], bounds[slots[i], 1])
        bounded[i] = bounds[slots[i], 0] > -np.inf or bounds[slots[i], 1] < np.inf
        logged[i] = in_logs
    for place in places:
        if bounds[slots[place % n], 0] < 0:
            logged[place // n % n] = 0
    error, last_error, damping, length, iterations = np.inf, np.inf, 0.0, 0.0, 0
    # Each pass tries z + damping * step; where that is accepted, it takes the derivatives and the next step.
    while True:
        for i in range(n):
            point[slots[i]], stretch[i] = _natural(z[i] + damping * step[i], bounds[slots[i], 0], bounds[slots[i], 1])
        run(packed, program, point, work, sides)
        for i in range(n):
            if iterations == 0 and not (sides[i] > 0 and sides[n + i] > 0):
                logged[i] = 0
            residual[i] = math.log(sides[i] / sides[n + i]) if logged[i] else sides[i] - sides[n + i]
        if iterations and damping:
            following = 0.0
            for i in range(n):
                scale[n + i] = residual[i] / scale[i]
            substitute(jacobian, order, scale[n:], trial)
            for i in range(n):
                following += (trial[i] * weight[i]) ** 2
            if not math.sqrt(following) < (1 - damping / 4) * length:
                damping = damping / 2 if error > ACCEPTED else 0.0
                if 0 < damping <= 1e-7:
                    return False
                continue
        elif iterations:
            return True
        run(packed, program + 1, point, work, slopes)
        for i in range(n):
            z[i] += damping * step[i]
            scale[i] = 2.0 if logged[i] else abs(sides[i]) + abs(sides[n + i])
            for j in range(n):
                jacobian[i, j] = 0.0
        for index in range(len(places)):
            side, column = places[index] // n, places[index] % n
            slope = slopes[index] / (sides[side] if logged[side % n] else 1.0) if abs(slopes[index]) < np.inf else 0.0
            level = abs(point[slots[column]])
            scale[side % n] += abs(slope) * (level if bounded[column] else max(level, 1.0))
            jacobian[side % n, column] += (slope if side < n else -slope) * stretch[column]
        last_error, error = error, 0.0
        for i in range(n):
            scale[i] = scale[i] if 0 < scale[i] < np.inf else 1.0
            scale[n + i] = -residual[i] / scale[i]
            if not abs(scale[n + i]) < np.inf:
                return False
            error = max(error, abs(scale[n + i]))
            for j in range(n):
                jacobian[i, j] /= scale[i]
        if error <= EXACT or last_error / 4 < error <= ACCEPTED:
            return True
        iterations += 1
        if iterations > MAX_ITERATIONS or eliminate(jacobian, order) < 1e-11:
            return False
        substitute(jacobian, order, scale[n:], step)
        damping, length = 1.0, 0.0
        for i in range(n):
            weight[i] = 1.0 if bounded[i] else 1 / max(abs(z[i]), 1.0)
            length += (step[i] * weight[i]) ** 2
            if bounded[i] and abs(step[i]) * damping > MAX_LOG_STEP:
                damping = MAX_LOG_STEP / abs(step[i])
        length = math.sqrt(length)


@kernel("the steady state")
def solve_stages(
    packed: Arrays, stages: np.ndarray, slots: np.ndarray, places: np.ndarray, guesses: np.ndarray,
    brackets: np.ndarray, bounds: np.ndarray, keep: np.ndarray, point: np.ndarray, work: np.ndarray,
) -> bool:  # fmt: skip
    """A stage is (program, equations or -1 for a formula, first slot, first place, first guess); one more ends them."""
    out = np.zeros(2 * len(point))
    for stage in range(len(stages) - 1):
        program, count = stages[stage, 0], stages[stage, 1]
        own = slots[stages[stage, 2] : stages[stage + 1, 2]]
        if count < 0:
            run(packed, program, point, work, out)
            if not (bounds[own[0], 0] <= out[0] <= bounds[own[0], 1] and abs(out[0]) < np.inf):
                return False
            point[own[0]] = out[0]
            continue
        for guess in range(stages[stage, 4], stages[stage + 1, 4]):
            slot, low, high = guesses[guess, 0], brackets[guess, 0], brackets[guess, 1]
            old, value, low_sign = point[slot], np.nan, False
            for attempt in range(22 if low == low else 1):
                if low == low:
                    point[slot] = low if attempt == 0 else high if attempt == 1 else (low + high) / 2
                run(packed, guesses[guess, 1], point, work, out)
                if attempt == 0:
                    value, low_sign = np.nan if low == low else out[0], out[0] > 0
                elif (out[0] > 0) != low_sign:
                    high, value = point[slot], (low + point[slot]) / 2
                elif attempt == 1:
                    break
                else:
                    low, value = point[slot], (high + point[slot]) / 2
            point[slot] = value if bounds[slot, 0] < value < bounds[slot, 1] and not keep[slot] else old
        run(packed, program, point, work, out)
        holds = True
        for row in range(count):
            allowed = 2 * EXACT * abs(out[row]) if len(own) else 1e-10 * max(abs(out[row]), 1.0)
            holds = holds and abs(out[row] - out[count + row]) <= allowed < np.inf
        for index in range(len(own)):
            out[index] = point[own[index]]
        for attempt in range(0 if holds or count != len(own) else 2):
            for index in range(count):
                point[own[index]] = out[index]
            at = places[stages[stage, 3] : stages[stage + 1, 3]]
            holds = _newton(packed, program, own, at, bounds, point, work, attempt == 0)
            if holds:
                break
        if not holds:
            return False
    return True
