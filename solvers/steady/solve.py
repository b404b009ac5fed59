"""The deterministic steady state of any economy."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy, checked_economy, first_guess, guessed_variables
from econblocks.core.errors import SteadyStateError
from econblocks.core.numeric.static_form import Stage, StaticForm
from econblocks.solvers.steady.closed_forms import apply_closed_forms
from econblocks.solvers.steady.continuation import walks
from econblocks.solvers.steady.diagnosis import explain
from econblocks.solvers.steady.kernel_layout import CompiledStages
from econblocks.solvers.steady.stages import solve_stages


def steady_state(economy: Economy) -> xr.DataArray:
    """The levels at which the economy rests without shocks, as a DataArray (variable).

    The static equations and calibration targets are put in block-triangular order, and each small system is solved
    by Newton's method from the blocks' guesses, inside their bounds. If that fails, the parameters are moved
    step by step from values at which it succeeds. A level that a unit root leaves open stays near its guess.
    """
    return labelled_steady_state(economy, steady_point(checked_economy(economy)))


def labelled_steady_state(economy: Economy, point: list[float]) -> xr.DataArray:
    names = list(economy.variables)
    return xr.DataArray(point[: len(names)], {"variable": names}, name="steady_state", attrs={"units": "level"})


def steady_point(economy: Economy, compiled: bool = False) -> list[float]:
    """The steady state followed by the parameters, the freed ones at their solved values."""
    model, count = economy.model, len(economy.variables)
    first = first_guess(economy)
    if apply_closed_forms(model, first, compiled):
        return first
    if compiled and (found := model.static.derived(CompiledStages)(first, guessed_variables(economy))):
        return found
    form, point = model.static, list(first)
    failed = solve_stages(form, form.stages, point, cold=True, keep=guessed_variables(economy))
    if failed is None:
        return point
    stopped = []
    for walk in walks(model, first[:count], np.array(first[count:])):
        if walk.arrived:
            return walk.last
        stopped.append(walk)
    for stages, trial in _last_resorts(form, point, first, count):
        if solve_stages(form, stages, trial, cold=True) is None:
            return trial
    raise SteadyStateError(explain(model, failed, point, stopped[0] if stopped else None))


def _last_resorts(
    form: StaticForm, reached: list[float], first: list[float], count: int
) -> Iterator[tuple[list[Stage], list[float]]]:
    # A unit root can make an early system singular, so that only a later one pins its unknowns down.
    yield [form.whole], list(reached)
    if reached != first:
        yield [form.whole], list(first)
    # A guess of zero often means no guess at all, and logs and ratios are undefined there.
    for level in (1.0, 0.5, 0.1) if 0 in first[:count] else ():
        yield (
            form.stages,
            [guess or level * (1 - 0.01 * (i % 7)) for i, guess in enumerate(first[:count])] + first[count:],
        )
