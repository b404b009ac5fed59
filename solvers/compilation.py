"""When a solver uses the compiled kernels."""

import itertools

from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy

# Loading the compiled kernels pays only for a structure that is solved again and again.
PLAIN_SOLVES = 5


def count_solve(economy: Economy) -> bool:
    """Count one more solve of this structure, and say whether it is time for the compiled kernels."""
    return next(economy.model.derived(_solve_counter)) > PLAIN_SOLVES


def _solve_counter(model: Model) -> "itertools.count[int]":
    return itertools.count(1)
