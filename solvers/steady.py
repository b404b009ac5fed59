"""The deterministic steady state of any economy."""

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, SteadyStateError
from econblocks.core.model import Model
from econblocks.solvers.continuation import walks
from econblocks.solvers.staged import solve_stages
from econblocks.solvers.steady_failure import explain


def steady_state(economy: Economy) -> xr.DataArray:
    """The levels at which the economy rests without shocks, as a DataArray (variable).

    The static equations and calibration targets are put in block-triangular order, and each small system is solved
    by Newton's method from the blocks' guesses, inside their bounds. If that fails, the parameters are moved
    step by step from values at which it succeeds. A level that a unit root leaves open stays near its guess.
    """
    return labelled_steady_state(economy, resting_point(checked_economy(economy)._model, economy._values))


def checked_economy(economy: object) -> Economy:
    if not isinstance(economy, Economy):
        hint = " Call it to get one." if callable(economy) else ""
        raise ArgumentError(f"Expected an Economy, not {type(economy).__name__}.{hint}")
    return economy


def labelled_steady_state(economy: Economy, point: list[float]) -> xr.DataArray:
    names = list(economy.variables)
    return xr.DataArray(point[: len(names)], {"variable": names}, name="steady_state", attrs={"units": "level"})


def resting_point(model: Model, values: np.ndarray) -> list[float]:
    """The steady state followed by the parameters, the freed ones at their solved values."""
    form = model.static
    point = form.start + values.tolist()
    failed = solve_stages(form, form.stages, point, cold=True)
    if failed is None:
        return point
    stopped = []
    for walk in walks(model, values):
        if walk.arrived:
            return walk.last
        stopped.append(walk)
    # A unit root can make an early system singular, so that only a later one pins its unknowns down.
    together = list(point)
    if solve_stages(form, [form.whole], together, cold=True) is None:
        return together
    raise SteadyStateError(explain(model, failed, point, stopped[0] if stopped else None))
