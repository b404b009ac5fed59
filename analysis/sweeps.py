"""Solving one economy at many parameter values.

Here a *point* is one value for each swept parameter. What the measure gives at a point is flattened into one row of a
`table` (point, number). The `layout` is the first such result as a Dataset, whose names and labels all must share.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.analysis.sweep_checkpoint import SOLVED, SweepCheckpoint
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.files import FilePath
from econblocks.core.support.progress import progress
from econblocks.core.support.warn import warn_caller
from econblocks.core.support.workers import Workers
from econblocks.solvers.draws import OUTSIDE, Rejection, measure_draw
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver, checked_solver
from econblocks.solvers.results.labels import solver_attrs

_VARYING = "coordinates that vary"
MAX_POINTS = 10_000_000
# Points go to an executor in at least so many batches, of at most so many points.
LEAST_BATCHES = 16
MAX_BATCH = 200

Measure = Callable[[Any], Any]


class _Problem(NamedTuple):
    """What is the same at every point."""

    economy: Economy
    names: list[str]
    solver: Solver
    measure: Measure


class _Batch(NamedTuple):
    """The `status` of each point; and the `rows` of those that are solved, with their `layout` if there are any."""

    status: list[str]
    layout: xr.Dataset | None
    rows: np.ndarray


def sweep(
    economy: Economy,
    parameters: Any,
    measure: Measure | None = None,
    *,
    solver: Solver | None = None,
    executor: Any = None,
    checkpoint: FilePath | None = None,
) -> xr.Dataset:
    """Solve at each point of a grid or a sample, and gather what `measure` gives, by default the steady state.

    `parameters` is a dict of values, each of which becomes a dimension; or a sample, as a DataFrame with a column for
    each parameter or a DataArray with a dimension ``parameter``. `measure` takes a solution and returns a number
    (stored as ``value``), a DataArray, a Dataset or a dict of the first two. ``status`` is ``"solved"`` or the cause
    of the failure, where the results are NaN. The same call with the same `checkpoint` file resumes; after a
    change in the solver or the measure, an error or a warning names it.

    Examples
    --------
    >>> from econblocks import analysis, economies
    >>> result = analysis.sweep(economies.rbc(), {"tfp_persistence": [0.5, 0.9]}, lambda s: s.moments()["std"])
    >>> result["std"].dims
    ('tfp_persistence', 'variable')
    """
    solver = checked_solver(solver or Perturbation())
    names, points, frame = _points(parameters)
    measure = measure or _steady_state
    if not callable(measure):
        raise ArgumentError("measure is a function of a solution, such as lambda s: s.moments()['std'].")
    problem = _Problem(_with_names(checked_economy(economy), names, points), names, solver, measure)

    store = None if checkpoint is None else SweepCheckpoint(checkpoint, economy, names, points, solver, measure)
    status, layout, table = _resumed(problem, points, store)

    batch_size = int(np.clip(len(points) // LEAST_BATCHES, 1, MAX_BATCH))
    batches = [points[start : start + batch_size] for start in range(len(status), len(points), batch_size)]
    with Workers(executor, problem) as workers:
        for batch in progress(workers.map(_solve_batch, batches), "Sweeping", len(batches)):
            if batch.layout is not None:
                if layout is None:
                    layout = batch.layout
                    table = _empty_table(len(points), width=batch.rows.shape[1])
                layout = _common_layout(layout, batch.layout)
                solved = np.flatnonzero(np.array(batch.status) == SOLVED)
                table[len(status) + solved] = batch.rows
            status += batch.status
            if store is not None:
                store.write(status, table)
    result = _labelled(layout or xr.Dataset(), table, np.array(status), frame)
    return result.assign_attrs(
        {**solver_attrs(solver), **result.attrs}, economy=economy.name, solver=type(solver).__name__
    )


def _steady_state(solution: Any) -> Any:
    return solution.steady_state


def _empty_table(count: int, width: int) -> np.ndarray:
    require_memory("The sweep's results", count * width)
    return np.full((count, width), np.nan)


def _points(parameters: Any) -> tuple[list[str], np.ndarray, xr.DataArray]:
    """Names, values (point, parameter), and a `frame`: an array with the points' dimensions and coordinates."""
    if isinstance(parameters, pd.DataFrame):
        parameters = xr.DataArray(parameters.to_numpy(), {"parameter": list(parameters)}, ("draw", "parameter"))
    read = _sample_points if isinstance(parameters, xr.DataArray) else _grid_points
    try:
        names, points, frame = read(parameters)
    except ArgumentError:
        raise
    except (AttributeError, OverflowError, TypeError, ValueError):
        raise ArgumentError('Sweep over numbers by name, as {"habit": [0.5, 0.7]}, or over a DataFrame.') from None
    if not points.size or not np.isfinite(points).all():
        raise ArgumentError("A sweep needs at least one parameter and one point, and finite values.")
    return names, points, frame


def _sample_points(sample: xr.DataArray) -> tuple[list[str], np.ndarray, xr.DataArray]:
    sample = sample.astype(float).transpose(..., "parameter")
    names = [str(name) for name in sample["parameter"].values]
    for name in names:
        if names.count(name) > 1:
            raise ArgumentError(f"The sample has more than one column for {name!r}; keep one.")
    points = sample.values.reshape(-1, len(names))
    frame = sample.isel(parameter=0, drop=True)
    values = {name: (frame.dims, sample.values[..., index]) for index, name in enumerate(names)}
    return names, points, frame.assign_coords(values)


def _grid_points(grid: Mapping[str, Any]) -> tuple[list[str], np.ndarray, xr.DataArray]:
    axes = {str(name): np.array(values, float).reshape(-1) for name, values in grid.items()}
    shape = [len(axis) for axis in axes.values()]
    if math.prod(shape) > MAX_POINTS:
        raise ArgumentError(f"A grid has at most {MAX_POINTS:,} points, not {math.prod(shape)}.")
    points = np.array(list(itertools.product(*axes.values())))
    return list(axes), points, xr.DataArray(np.zeros(shape), axes)


def _with_names(economy: Economy, names: list[str], points: np.ndarray) -> Economy:
    """Refuse a name that is no parameter, and make one of an optional input."""
    new = {name: float(value) for name, value in zip(names, points[0], strict=True) if name not in economy.parameters}
    return economy.with_parameters(new)


def _solve_batch(problem: _Problem, points: np.ndarray) -> _Batch:
    economy, names, solver, measure = problem
    lower, upper = np.array([economy.model.parameters[name].closed_range for name in names]).T
    are_inside = ((lower <= points) & (points <= upper)).all(axis=1)
    status = []
    layout = None
    rows = []
    for point, is_inside in zip(points.tolist(), are_inside, strict=True):
        if not is_inside:
            status.append(OUTSIDE)
            continue
        result = measure_draw(solver, economy, dict(zip(names, point, strict=True)), measure)
        if isinstance(result, Rejection):
            status.append(result.cause)
            continue
        dataset = _as_dataset(result)
        if layout is None:
            layout = dataset
        layout = _common_layout(layout, dataset)
        status.append(SOLVED)
        rows.append(_as_row(dataset))
    return _Batch(status, layout, np.array(rows))


def _as_dataset(result: Any) -> xr.Dataset:
    """Whatever a measure gave, as a Dataset of real numbers."""
    if isinstance(result, xr.Dataset):
        dataset = result
    elif isinstance(result, xr.DataArray):
        dataset = result.to_dataset(name=result.name or "value")
    else:
        by_name = result if isinstance(result, Mapping) else {"value": result}
        try:
            dataset = xr.Dataset({name: _as_variable(value) for name, value in by_name.items()})
        except (TypeError, ValueError):
            raise ArgumentError(f"A measure returns numbers, a DataArray or a Dataset, not {result!r:.80}.") from None
    if any(dataset.variables[name].dtype.kind not in "biuf" for name in dataset.data_vars):
        raise ArgumentError("A measure must return real numbers.")
    return dataset


def _as_variable(value: Any) -> xr.DataArray | float:
    """One entry of a dict. Labels left over from a selection are dropped, since two entries' may conflict."""
    if isinstance(value, xr.DataArray):
        return value.reset_coords(drop=True)
    return float(value)


def _as_row(dataset: xr.Dataset) -> np.ndarray:
    no_numbers = np.zeros(0)  # It makes the row one of floats, even if the measure gave nothing.
    return np.concatenate([no_numbers, *(dataset.variables[name].values.ravel() for name in dataset.data_vars)])


def _common_layout(first: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """The first result, with a note of the coordinates that differ from point to point."""
    same_labels = all(first.variables[name].equals(other.variables.get(name)) for name in first.xindexes)
    if not same_labels or _sizes(first) != _sizes(other):
        raise ArgumentError("The measure must give the same names, dimensions and labels at every point.")
    extras = first.coords.keys() - first.xindexes.keys()
    varying = {name for name in extras if not first.variables[name].equals(other.variables.get(name))}
    varying |= other.attrs.get(_VARYING, set())
    return first.assign_attrs({_VARYING: varying | first.attrs.get(_VARYING, set())}) if varying else first


def _sizes(dataset: xr.Dataset) -> list[tuple[object, object]]:
    return [(name, dataset.variables[name].sizes) for name in dataset.data_vars]


def _resumed(
    problem: _Problem, points: np.ndarray, store: SweepCheckpoint | None
) -> tuple[list[str], xr.Dataset | None, np.ndarray]:
    """The status, the layout and the table so far. The layout is not saved, but comes from a point solved again."""
    layouts = []

    def solve_point(index: int) -> tuple[str, np.ndarray]:
        again = _solve_batch(problem, points[index : index + 1])
        if again.layout is not None:
            layouts.append(again.layout)
        return again.status[0], again.rows.ravel()

    if store is None:
        return [], None, np.zeros((len(points), 0))
    store.check(solve_point)
    if SOLVED not in store.status:
        return store.status, None, np.zeros((len(points), 0))
    table = _empty_table(len(points), width=store.table.shape[1])
    table[: len(store.table)] = store.table
    return store.status, functools.reduce(_common_layout, layouts), table


def _labelled(layout: xr.Dataset, table: np.ndarray, status: np.ndarray, frame: xr.DataArray) -> xr.Dataset:
    """Each of the layout's arrays, with the frame's dimensions before its own."""
    taken = {"status", *frame.coords, *frame.dims}
    for name in (*layout.variables, *layout.dims):
        if name in taken:
            raise ArgumentError(f"The measure's name {name!r} is taken by the sweep; rename it.")
    # Labels and attributes are copied, since they belong to the caller's sample and to the measure.
    layout = layout.copy(deep=True)
    frame = frame.copy(deep=True)

    arrays: dict[Any, Any] = {"status": (frame.dims, status.reshape(frame.shape))}
    start = 0
    for name, array in layout.data_vars.items():
        values = table[:, start : start + array.size].reshape(frame.shape + array.shape)
        arrays[name] = (frame.dims + array.dims, values, array.attrs)
        start += array.size
    coordinates = {name: coordinate.variable for name, coordinate in frame.coords.items()}
    varying = layout.attrs.get(_VARYING, set()) - {"binding"}
    if varying:
        warn_caller(
            f"The measure's coordinates {listing(sorted(map(repr, varying)))} differ from point to point, so they are "
            "left out. To keep a number, return it in a dict; for `unit`, ask for results in levels.",
            EconblocksWarning,
        )
    # Which constraints bind differs from point to point too.
    left_out = {"binding", *varying}
    coordinates |= {name: coordinate.variable for name, coordinate in layout.coords.items() if name not in left_out}
    return xr.Dataset(arrays, coordinates)
