"""Solving one economy at many parameter values, some of which have no solution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from econblocks.core.economy import Economy, with_values
from econblocks.core.errors import ParameterError, SolutionError
from econblocks.solvers.perturbation.solver import Perturbation, perturb
from econblocks.solvers.results.dynamics import Solver

Result = TypeVar("Result")

# Causes for rejecting a draw, beside those that a SolutionError carries.
OUTSIDE = "outside the bounds"
NO_COVARIANCE = "no shock covariance"


@dataclass(frozen=True)
class Rejection:
    cause: str


def solve_draw(solver: Solver, economy: Economy) -> Any:
    """Solve one of many draws: compiled from the first, unless that is refused, and with only a failure's cause."""
    if type(solver) is Perturbation:
        return perturb(solver, economy, compiled=solver.compiled is not False, terse=True)
    return solver.solve(economy)


def measure_draw(
    solver: Solver, economy: Economy, values: Mapping[str, float], measure: Callable[[Any], Result]
) -> Result | Rejection:
    """``measure(solution)`` at these values, whose names and ranges the caller has checked; or why there is none."""
    try:
        try:
            solution = solve_draw(solver, with_values(economy, values))
        except ParameterError:  # With names and ranges in order, only the shocks' covariance can be at fault.
            return Rejection(NO_COVARIANCE)
        return measure(solution)
    except SolutionError as error:
        return Rejection(error.cause)
