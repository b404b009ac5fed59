"""The compiled twin of a cold pass through the steady state's stages, for economies that are solved many times.

It takes the steps of `stages` and `newton`, and applies the test of `acceptance`, so it finds the same root. It gives
up where Newton's method fails from the guesses or the root is not regular; the plain code then decides.
"""

import math

import numpy as np

from econblocks.core.numeric.program_kernel import run
from econblocks.core.support.jit import helper, kernel
from econblocks.solvers.steady.acceptance import EPSILON, ROUNDING_ALONE, ROUNDING_MARGIN
from econblocks.solvers.steady.acceptance_kernel import is_root
from econblocks.solvers.steady.evaluation_kernel import Programs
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
    SYSTEM,
    TERMS_AND_SLOPES,
)
from econblocks.solvers.steady.newton_kernel import newton

# The attempts at a stage, in order: no search, then Newton's method in logs and in levels.
AS_IT_STANDS, IN_LOGS, IN_LEVELS = range(3)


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
def cold_pass(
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
            if not miss <= ROUNDING_ALONE * values[0] < np.inf:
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
        # A process is first tried at its guess. A rank check only judges the levels that have been found.
        first_attempt = IN_LOGS if this[KIND] == SYSTEM else AS_IT_STANDS
        last_attempt = AS_IT_STANDS if this[KIND] == RANK_CHECK else IN_LEVELS
        is_solved = False
        for attempt in range(first_attempt, last_attempt + 1):
            for slot in unknowns:
                point[slot] = start[slot]
            if attempt != AS_IT_STANDS and not newton(stage, bounds, attempt == IN_LOGS):
                continue
            is_solved = is_root(stage, bounds, attempt == AS_IT_STANDS and this[KIND] == PROCESS)
            if is_solved:
                break
        if not is_solved:
            return False
    return True
