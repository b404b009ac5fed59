"""The compiled twin of a cold pass through the steady state's stages, for economies that are solved many times.

It takes the steps of `stages` and `newton`, and applies the test of `acceptance`, so it finds the same root. It gives
up where Newton's method fails from the guesses or the root is not regular; the plain code then decides.

A `stage` here is the tuple (programs, its first program, slots, places, point, work space).
"""

import math
from typing import Any

import numpy as np

from econblocks.core.numeric.program_kernel import run
from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.numerics.elimination import eliminate, substitute
from econblocks.solvers.numerics.null_spaces import SINGULAR_CONDITION
from econblocks.solvers.steady.acceptance import BALANCE_ALONE, EPSILON, ROUNDING_MARGIN, TOLERANCE
from econblocks.solvers.steady.guesses import BISECTIONS
from econblocks.solvers.steady.kernel_codes import (
    ASSIGNMENT,
    EQUATIONS,
    FIRST_GUESS,
    FIRST_PLACE,
    FIRST_SLOT,
    KIND,
    PROCESS,
    PROGRAM,
    RANK_CHECK,
    SIDES,
    SLOPE_TERMS,
    SYSTEM,
    TERMS_AND_SLOPES,
)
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

Programs = tuple[np.ndarray, ...]
PackedStage = tuple[Any, ...]


@helper
def _free(x: float, lower: float, upper: float) -> float:
    """The twin of ``Coordinates.free``."""
    if lower == -np.inf and upper == np.inf:
        return x
    if lower == -np.inf or upper == np.inf:
        distance = x - lower if upper == np.inf else upper - x
        return math.log(distance if distance > 0 else 1e-3)
    share = (x - lower) / (upper - lower)
    share = share if share > 0 else 1e-3
    return math.log(share / (1 - share) if share < 1 else 1e3)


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
def _linearise(
    stage: PackedStage, terms_and_slopes: np.ndarray, slope_terms: np.ndarray, sizes: np.ndarray, in_full: bool
) -> bool:
    """Fill in the three arrays as an ``Evaluation`` has them; False if a derivative is not finite.

    Unless `in_full`, each slope stands for its own terms. That is enough to steer a search, and much cheaper.
    """
    programs, program, slots, places, point, work = stage
    n = len(slots)
    run(programs, program + TERMS_AND_SLOPES, point, work, terms_and_slopes)
    sizes_of_slopes = np.zeros(len(places))
    if in_full:
        run(programs, program + SLOPE_TERMS, point, work, sizes_of_slopes)
    else:
        for index in range(len(places)):
            sizes_of_slopes[index] = abs(terms_and_slopes[n + index])
    slope_terms.fill(0.0)
    for index in range(len(places)):
        if not abs(terms_and_slopes[n + index]) + sizes_of_slopes[index] < np.inf:
            return False
        slope_terms[places[index] // n % n, places[index] % n] += sizes_of_slopes[index]
    sizes.fill(np.inf)
    for place in places:
        row = place // n % n
        column = place % n
        if slope_terms[row, column] > 0 and terms_and_slopes[row] > 0:
            sizes[column] = min(sizes[column], terms_and_slopes[row] / slope_terms[row, column])
    for column in range(n):
        size = max(abs(point[slots[column]]), sizes[column] if sizes[column] < np.inf else 0.0)
        sizes[column] = size if size > 0 else 1.0
    return True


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
def _newton(stage: PackedStage, bounds: np.ndarray, in_logs: bool) -> bool:
    """The twin of ``newton.newton``. False where that would take a step of least length, or drop a slope."""
    _, _, slots, places, point, _ = stage
    n = len(slots)
    z = np.zeros(n)
    trial = np.zeros(n)
    step = np.zeros(n)
    next_step = np.zeros(n)
    residual = np.zeros(n)
    sides = np.zeros(2 * n)
    sizes = np.zeros(n)
    new_sizes = np.zeros(n)
    stretch = np.zeros(n)
    row_sizes = np.zeros(n)
    terms_and_slopes = np.zeros(n + len(places))
    jacobian = np.zeros((n, n))
    slope_terms = np.zeros((n, n))
    order = np.zeros(n, np.int64)
    is_bounded = np.zeros(n, np.int64)
    is_logged = np.zeros(n, np.int64)

    for i in range(n):
        z[i] = _free(point[slots[i]], bounds[slots[i], 0], bounds[slots[i], 1])
        is_bounded[i] = bounds[slots[i], 0] > -np.inf or bounds[slots[i], 1] < np.inf
    _residual(stage, bounds, z, is_logged, sides, residual)
    for i in range(n):
        is_logged[i] = in_logs and sides[i] > 0 and sides[n + i] > 0
    for place in places:
        if bounds[slots[place % n], 0] < 0 < bounds[slots[place % n], 1]:
            is_logged[place // n % n] = 0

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
        if not _linearise(stage, terms_and_slopes, slope_terms, new_sizes, False):
            return False
        for i in range(n):
            sizes[i] = 1.0 if is_bounded[i] else max(new_sizes[i], SIZE_MEMORY * sizes[i])
            stretch[i] = _natural(z[i], bounds[slots[i], 0], bounds[slots[i], 1])[1] * sizes[i]

        # The Jacobian by z in its own sizes, with each row divided by the size of its terms.
        jacobian.fill(0.0)
        row_sizes.fill(0.0)
        for index in range(len(places)):
            side = places[index] // n
            column = places[index] % n
            slope = terms_and_slopes[n + index] * stretch[column] / (sides[side] if is_logged[side % n] else 1.0)
            jacobian[side % n, column] += slope if side < n else -slope
            row_sizes[side % n] += abs(slope)
        for i in range(n):
            for j in range(n):
                jacobian[i, j] /= row_sizes[i]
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


@helper
def _invert(jacobian: np.ndarray, slope_terms: np.ndarray, sizes: np.ndarray, inverse: np.ndarray) -> bool:
    """The twin of ``evaluation.invert``; False if the Jacobian is singular."""
    n = len(sizes)
    table = np.zeros((n, 2 * n))
    for i in range(n):
        row_size = 0.0
        for j in range(n):
            row_size += slope_terms[i, j] * sizes[j]
        if not row_size > 0:
            return False
        for j in range(n):
            table[i, j] = jacobian[i, j] * sizes[j] / row_size
        table[i, n + i] = 1 / row_size
    if eliminate(table, np.zeros(n, np.int64)) == 0:
        return False
    for i in range(n):
        for j in range(n):
            inverse[i, j] = sizes[i] * table[i, n + j]

    # The power method of ``condition_number``, in place of `sizes`.
    through_terms = np.zeros(n)
    condition = 0.0
    for _ in range(3):
        _absolute_product(slope_terms, sizes, through_terms)
        condition = 0.0
        for i in range(n):
            grown = 0.0
            for j in range(n):
                grown += abs(inverse[i, j]) * through_terms[j]
            condition = max(condition, grown / sizes[i]) if grown < np.inf else np.inf
            sizes[i] = grown
    return condition < SINGULAR_CONDITION


@helper
def _absolute_product(matrix: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(len(out)):
            total += abs(matrix[i, j]) * vector[j]
        out[i] = total


@helper
def _is_root(stage: PackedStage, bounds: np.ndarray, is_process: bool) -> bool:
    """The twin of ``acceptance.judge``, after ``with_exact_zeros``. A process with a unit root passes as it is."""
    programs, program, slots, places, point, work = stage
    n = len(slots)
    sides = np.zeros(2 * n)
    residual = np.zeros(n)
    terms = np.zeros(n + len(places))  # The slopes follow the terms.
    sizes = np.zeros(n)
    doubt = np.zeros(n)
    slope_terms = np.zeros((n, n))
    jacobian = np.zeros((n, n))
    inverse = np.zeros((n, n))

    is_accepted = False
    needs_probe = False
    for attempt in range(2):
        run(programs, program + SIDES, point, work, sides)
        if not _linearise(stage, terms, slope_terms, sizes, True):
            return False
        jacobian.fill(0.0)
        for index in range(len(places)):
            side = places[index] // n
            jacobian[side % n, places[index] % n] += terms[n + index] if side < n else -terms[n + index]
        for i in range(n):
            residual[i] = sides[i] - sides[n + i]
        if not _invert(jacobian, slope_terms, sizes, inverse):
            return is_process and attempt == 0 and abs(residual[0]) <= BALANCE_ALONE * terms[0] < np.inf
        _absolute_product(inverse, terms, doubt)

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


@helper
def _bracketed_root(
    programs: Programs, formula: int, slot: int, low: float, high: float, point: np.ndarray, work: np.ndarray
) -> float:
    """The twin of ``guesses._bracketed_root``. It leaves a trial value in the point."""
    value = np.zeros(1)
    point[slot] = low
    run(programs, formula, point, work, value)
    low_is_positive = value[0] > 0
    point[slot] = high
    run(programs, formula, point, work, value)
    if (value[0] > 0) == low_is_positive:
        return np.nan
    for _ in range(BISECTIONS):
        point[slot] = (low + high) / 2
        run(programs, formula, point, work, value)
        if (value[0] > 0) == low_is_positive:
            low = point[slot]
        else:
            high = point[slot]
    return (low + high) / 2


@kernel("the steady state")
def solve_stages(
    programs: Programs,
    stages: np.ndarray,
    slots: np.ndarray,
    places: np.ndarray,
    guesses: np.ndarray,
    brackets: np.ndarray,
    bounds: np.ndarray,
    is_given: np.ndarray,
    point: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Solve `point` in place; the arrays are those of `kernel_layout`. False leaves the question open."""
    values = np.zeros(2)
    start = np.zeros(len(point))
    for index in range(len(stages) - 1):
        this = stages[index]
        following = stages[index + 1]
        unknowns = slots[this[FIRST_SLOT] : following[FIRST_SLOT]]
        if this[KIND] == ASSIGNMENT:
            run(programs, this[PROGRAM], point, work, values)
            level = 0.0 if abs(values[0]) <= ROUNDING_MARGIN * EPSILON * values[1] < np.inf else values[0]
            if not (bounds[unknowns[0], 0] <= level <= bounds[unknowns[0], 1] and abs(level) < np.inf):
                return False
            point[unknowns[0]] = level
            continue
        if len(unknowns) == 0:  # One spare equation, to be checked.
            run(programs, this[PROGRAM] + SIDES, point, work, values)
            miss = abs(values[0] - values[1])
            run(programs, this[PROGRAM] + TERMS_AND_SLOPES, point, work, values)
            if not miss <= BALANCE_ALONE * values[0] < np.inf:
                return False
            continue
        if len(unknowns) != this[EQUATIONS]:
            return False

        for guess in range(this[FIRST_GUESS], following[FIRST_GUESS]):
            slot = guesses[guess, 0]
            formula = guesses[guess, 1]
            fixed_guess = point[slot]
            if math.isnan(brackets[guess, 0]):
                run(programs, formula, point, work, values)
            else:
                values[0] = _bracketed_root(
                    programs, formula, slot, brackets[guess, 0], brackets[guess, 1], point, work
                )
            is_usable = bounds[slot, 0] < values[0] < bounds[slot, 1] and not is_given[slot]
            point[slot] = values[0] if is_usable else fixed_guess

        stage = (programs, this[PROGRAM], unknowns, places[this[FIRST_PLACE] : following[FIRST_PLACE]], point, work)
        for slot in unknowns:
            start[slot] = point[slot]
        # A process is first tried at its guess. Then Newton's method runs in logs, and last in levels.
        # A rank check only judges the levels that have been found.
        is_solved = False
        for attempt in range(1 if this[KIND] == SYSTEM else 0, 1 if this[KIND] == RANK_CHECK else 3):
            for slot in unknowns:
                point[slot] = start[slot]
            if attempt > 0 and not _newton(stage, bounds, attempt == 1):
                continue
            is_solved = _is_root(stage, bounds, attempt == 0 and this[KIND] == PROCESS)
            if is_solved:
                break
        if not is_solved:
            return False
    return True
