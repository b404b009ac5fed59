"""Solving one economy at many parameter values."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from econblocks.core.economy import Economy, checked_economy, with_values
from econblocks.core.errors import ArgumentError, FileError, ParameterError, SolutionError
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.checkpoint import Checkpoint, economy_identity
from econblocks.core.support.files import FilePath
from econblocks.core.support.progress import progress
from econblocks.core.support.workers import Workers
from econblocks.solvers.draws import NO_COVARIANCE, OUTSIDE, solve_draw
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.results.dynamics import Solver, checked_solver

SOLVED = "solved"
MAX_POINTS = 10_000_000
MAX_BATCH = 200

Measure = Callable[[Any], Any]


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
    of the failure, where the results are NaN. The same call with the same `checkpoint` file resumes.
    """
    solver, (names, points, frame) = checked_solver(solver or Perturbation()), _points(parameters)
    if not callable(measure or _steady_state):
        raise ArgumentError("measure is a function of a solution, such as lambda s: s.moments()['std'].")
    problem = _with_names(checked_economy(economy), names, points), names, solver, measure or _steady_state
    store = Checkpoint(checkpoint, repr((economy_identity(economy), names, points.tobytes(), solver)))
    state = store.read() or {"status": np.zeros(0, str)}
    status: list[str] = state.pop("status").tolist()
    layout, table = _resumed(problem, points, status, state.get("table"), checkpoint)
    step = int(np.clip(len(points) // 16, 1, MAX_BATCH))
    batches = [points[start : start + step] for start in range(len(status), len(points), step)]
    with Workers(executor, problem) as workers:
        for causes, own, rows in progress(workers.map(_solve_batch, batches), "Sweeping", len(batches)):
            if own is not None:
                if layout is None:
                    require_memory("The sweep's results", len(points) * rows.shape[1])
                    layout, table = own, np.full((len(points), rows.shape[1]), np.nan)
                _check_alike(layout, own)
                table[len(status) + np.flatnonzero(np.array(causes) == SOLVED)] = rows
            status += causes
            store.write({"status": status, "table": table[: len(status)]}, last=len(status) == len(points))
    result = _labelled(layout or xr.Dataset(), table, np.array(status), frame)
    return result.assign_attrs(economy=economy.name, solver=type(solver).__name__)


def _steady_state(solution: Any) -> Any:
    return solution.steady_state


def _points(parameters: Any) -> tuple[list[str], np.ndarray, xr.DataArray]:
    """Names, values (point, parameter), and an empty array with the points' dimensions and coordinates."""
    if isinstance(parameters, pd.DataFrame):
        parameters = xr.DataArray(parameters.to_numpy(), {"parameter": list(parameters)}, ("draw", "parameter"))
    try:
        if isinstance(parameters, xr.DataArray):
            sample = parameters.astype(float).transpose(..., "parameter")
            names = [str(name) for name in sample["parameter"].values]
            points, frame = sample.values.reshape(-1, len(names)), sample.isel(parameter=0, drop=True)
            frame = frame.assign_coords({name: (frame.dims, sample.values[..., i]) for i, name in enumerate(names)})
        else:
            axes = {str(name): np.array(values, float).reshape(-1) for name, values in parameters.items()}
            if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
                raise OverflowError(count)
            names, points = list(axes), np.array(list(itertools.product(*axes.values())))
            frame = xr.DataArray(np.zeros([len(axis) for axis in axes.values()]), axes)
    except OverflowError as error:
        raise ArgumentError(f"A grid has at most {MAX_POINTS:,} points, not {error}.") from None
    except (AttributeError, TypeError, ValueError):
        raise ArgumentError('Sweep over numbers by name, as {"habit": [0.5, 0.7]}, or over a DataFrame.') from None
    if not points.size or not np.isfinite(points).all():
        raise ArgumentError("A sweep needs at least one parameter and one point, and finite values.")
    return names, points, frame


def _with_names(economy: Economy, names: list[str], points: np.ndarray) -> Economy:
    """Refuse a name that is no parameter, and make one of an optional input."""
    new = {name: float(value) for name, value in zip(names, points[0], strict=True) if name not in economy.parameters}
    return economy.with_parameters(new)


def _solve_batch(problem: tuple[Any, ...], points: np.ndarray) -> tuple[list[str], xr.Dataset | None, np.ndarray]:
    economy, names, solver, measure = problem
    ranges = np.array([economy.model.parameters[name].closed_range for name in names]).T
    causes, layout, rows = [], None, []
    for point, inside in zip(points.tolist(), ((ranges[0] <= points) & (points <= ranges[1])).all(axis=1), strict=True):
        causes.append(SOLVED if inside else OUTSIDE)
        if not inside:
            continue
        try:
            try:
                solution = solve_draw(solver, with_values(economy, dict(zip(names, point, strict=True))))
            except ParameterError:  # Names and ranges are checked, so only the shocks' covariance can be at fault.
                causes[-1] = NO_COVARIANCE
                continue
            result = _as_dataset(measure(solution))
        except SolutionError as error:
            causes[-1] = error.cause
            continue
        layout = result if layout is None else layout
        _check_alike(layout, result)
        rows.append(np.concatenate([[], *(result.variables[name].values.ravel() for name in layout.data_vars)]))
    return causes, layout, np.array(rows)


def _as_dataset(result: Any) -> xr.Dataset:
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    elif not isinstance(result, xr.Dataset):
        named = result if isinstance(result, Mapping) else {"value": result}
        try:
            result = xr.Dataset(
                {k: v.reset_coords(drop=True) if isinstance(v, xr.DataArray) else float(v) for k, v in named.items()}
            )
        except (TypeError, ValueError):
            raise ArgumentError(f"A measure returns numbers, a DataArray or a Dataset, not {result!r:.80}.") from None
    if any(array.dtype.kind not in "biuf" for array in map(result.variables.get, result.data_vars)):
        raise ArgumentError("A measure must return real numbers.")
    return result


def _check_alike(first: xr.Dataset, other: xr.Dataset) -> None:
    shapes = [[(name, each.variables[name].sizes) for name in each.data_vars] for each in (first, other)]
    if shapes[0] != shapes[1] or not all(
        first.variables[name].equals(other.variables.get(name)) for name in first.xindexes
    ):
        raise ArgumentError("The measure must give the same names, dimensions and labels at every point.")


def _resumed(
    problem: tuple[Any, ...], points: np.ndarray, status: list[str], saved: Any, path: FilePath | None
) -> tuple[xr.Dataset | None, np.ndarray]:
    """A function cannot be saved, so the measure is known by what it gives at one point."""
    if SOLVED not in status:
        return None, np.zeros((len(points), 0))
    first = status.index(SOLVED)
    _, layout, rows = _solve_batch(problem, points[first : first + 1])
    if rows.shape != (1, saved.shape[1]) or not np.allclose(rows[0], saved[first], 1e-9, 0, equal_nan=True):
        raise FileError(f"{path} belongs to a sweep with another measure. Choose another path.")
    return layout, np.vstack([saved, np.full((len(points) - len(saved), saved.shape[1]), np.nan)])


def _labelled(layout: xr.Dataset, table: np.ndarray, status: np.ndarray, frame: xr.DataArray) -> xr.Dataset:
    for name in {*layout.variables, *layout.dims} & {"status", *frame.coords, *frame.dims}:
        raise ArgumentError(f"The measure's name {name!r} is taken by the sweep; rename it.")
    arrays: dict[Any, Any] = {"status": (frame.dims, status.reshape(frame.shape))}
    start = 0
    for name, array in layout.data_vars.items():
        values = table[:, start : start + array.size].reshape(frame.shape + array.shape)
        arrays[name], start = (frame.dims + array.dims, values, array.attrs), start + array.size
    shared = {name: coordinate.variable for name, coordinate in layout.coords.items() if name != "binding"}
    return xr.Dataset(arrays, {**{name: coordinate.variable for name, coordinate in frame.coords.items()}, **shared})
