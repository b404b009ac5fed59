"""Which policy rules give a unique solution, and which is best."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from econblocks.analysis.sweeps import SOLVED, sweep
from econblocks.analysis.welfare import MEASURES, welfare_level, with_welfare
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, SolutionError, listing
from econblocks.core.support.arguments import one_of
from econblocks.core.support.progress import counter
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver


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
    from scipy.optimize import minimize

    if not isinstance(parameters, Mapping):
        raise ArgumentError('Give a grid of the rule\'s parameters, such as {"taylor_inflation": [1.5, 2, 3]}.')
    economy, solver = with_welfare(checked_economy(economy), variable), solver or Perturbation(2)
    measure = MEASURES[not one_of("conditional", conditional, (True, False))]
    level = partial(welfare_level, variable=variable, measure=measure)
    grid = sweep(economy, parameters, level, solver=solver, executor=executor)
    if "value" not in grid or grid["value"].isnull().all():
        raise SolutionError(f"No rule on the grid has a level of welfare: {listing(np.unique(grid['status']))}.")
    if grid["value"].count() > 1 and grid["value"].max() - grid["value"].min() <= 1e-12 * abs(grid["value"]).max():
        raise ArgumentError("Welfare is the same under every rule of the grid. Is the solver of first order?")
    names, top = list(parameters), np.unravel_index(np.nanargmax(grid["value"].values), grid["value"].shape)
    axes = [grid[name].values for name in names]
    low, span = np.array([axis.min() for axis in axes]), np.array([np.ptp(axis) for axis in axes])
    start = (np.array([axis[index] for axis, index in zip(axes, top, strict=True)]) - low) / np.where(span, span, 1)
    simplex = start + np.vstack([0 * start, np.diag(np.where(start < 0.5, 0.5, -0.5) / [len(axis) for axis in axes])])
    with counter("Searching") as tick:

        def loss(shares: np.ndarray) -> float:
            tick()
            found = sweep(economy, dict(zip(names, low + span * shares, strict=True)), level, solver=solver)
            return -float(found["value"].item()) if "value" in found and found["value"].notnull() else np.inf

        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": np.inf}
        best = minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(names), options=options)
    result = grid.rename(value="welfare").assign(best=xr.DataArray(low + span * best.x, {"parameter": names}))
    held = [name for name, share in zip(names, best.x, strict=True) if min(share, 1 - share) < 1e-3]
    return result.assign(best_welfare=-best.fun).assign_attrs(measure=measure, at_limit=held)


def _nothing(_: Any) -> dict[str, float]:
    return {}
