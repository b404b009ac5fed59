"""Which policy rules give a unique solution, and which is best."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.sweeps import SOLVED, sweep
from econblocks.analysis.welfare import welfare_level, with_welfare
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, SolutionError, listing
from econblocks.core.support.arguments import one_of
from econblocks.core.support.progress import counter
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver

# Levels of welfare whose relative difference is below this differ by rounding alone.
_SAME_WELFARE = 1e-12
# These two are shares of each parameter's range on the grid.
_SEARCH_TOLERANCE = 1e-4
_AT_LIMIT = 1e-3


def determinacy_map(
    economy: Economy, parameters: Mapping[str, Iterable[float]], *, executor: Any = None
) -> xr.DataArray:
    """For each point of a grid: ``"determinate"``, ``"indeterminacy"``, ``"no stable solution"``, or another cause."""
    status = sweep(economy, parameters, _nothing, executor=executor)["status"]
    return status.copy(data=np.where(status == SOLVED, "determinate", status)).rename("determinacy")


def optimal_rule(
    economy: Economy,
    parameters: Mapping[str, Iterable[float]],
    *,
    conditional: bool = True,
    variable: str = "welfare",
    solver: Solver | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """The determinate rule with the highest welfare: a sweep over a grid, then a local search within its limits.

    Gives ``welfare`` and ``status`` on the grid, ``best`` (parameter) and ``best_welfare``. Welfare is `variable`
    from the deterministic steady state, or its mean if not `conditional`. The default solver is of second order, since
    risk does not count at first. ``attrs["at_limit"]`` lists the parameters that the grid's limits hold back.
    """
    if not isinstance(parameters, Mapping):
        raise ArgumentError('Give a grid of the rule\'s parameters, such as {"taylor_inflation": [1.5, 2, 3]}.')
    economy = with_welfare(checked_economy(economy), variable)
    solver = solver or Perturbation(2)
    measure = "conditional" if one_of("conditional", conditional, (True, False)) else "unconditional"
    level = partial(welfare_level, variable=variable, measure=measure)
    grid = sweep(economy, parameters, level, solver=solver, executor=executor)
    _check_welfare_varies(grid)

    # The search runs on the unit cube: a parameter is low + span * share.
    names = list(parameters)
    axes = [grid[name].values for name in names]
    low = np.array([axis.min() for axis in axes])
    span = np.array([np.ptp(axis) for axis in axes])
    best_cell = np.unravel_index(np.nanargmax(grid["value"].values), grid["value"].shape)
    best_on_grid = np.array([axis[index] for axis, index in zip(axes, best_cell, strict=True)])
    start = (best_on_grid - low) / np.where(span, span, 1)

    def welfare_at(shares: np.ndarray) -> float:
        rule = dict(zip(names, low + span * shares, strict=True))
        found = sweep(economy, rule, level, solver=solver)
        if "value" in found and found["value"].notnull():
            return float(found["value"].item())
        return -np.inf

    best_shares, best_welfare = _maximize(welfare_at, start, [len(axis) for axis in axes])
    best = xr.DataArray(low + span * best_shares, {"parameter": names})
    at_limit = [name for name, share in zip(names, best_shares, strict=True) if min(share, 1 - share) < _AT_LIMIT]
    result = grid.rename(value="welfare").assign(best=best, best_welfare=best_welfare)
    return result.assign_attrs(measure=measure, at_limit=at_limit)


def _check_welfare_varies(grid: xr.Dataset) -> None:
    """Refuse a grid that cannot rank rules."""
    if "value" not in grid or grid["value"].isnull().all():
        raise SolutionError(f"No rule on the grid has a level of welfare: {listing(np.unique(grid['status']))}.")
    welfare = grid["value"]
    if welfare.count() > 1 and welfare.max() - welfare.min() <= _SAME_WELFARE * abs(welfare).max():
        raise ArgumentError("Welfare is the same under every rule of the grid. Is the solver of first order?")


def _maximize(
    objective: Callable[[np.ndarray], float], start: np.ndarray, grid_sizes: list[int]
) -> tuple[np.ndarray, float]:
    """Nelder-Mead on the unit cube, from a simplex of about half a cell of the grid. Gives the place and the value."""
    from scipy.optimize import minimize

    inward_steps = np.where(start < 0.5, 0.5, -0.5) / grid_sizes
    simplex = start + np.vstack([np.zeros_like(start), np.diag(inward_steps)])
    options = {"initial_simplex": simplex, "xatol": _SEARCH_TOLERANCE, "fatol": np.inf}
    with counter("Searching") as tick:

        def loss(shares: np.ndarray) -> float:
            tick()
            return -objective(shares)

        best = minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options)
    return best.x, -best.fun


def _nothing(_: Any) -> dict[str, float]:
    """The statistics of a sweep that asks only for each point's status."""
    return {}
