"""A simulated path as the result of a command."""

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.dynare.commands.session import Outcome, Session, add_table

_PERIODS_SHOWN = 5


def labelled(economy: Economy, levels: np.ndarray, solver: str) -> xr.DataArray:
    """The economy's own variables among `levels` (period, variable), which start with the initial condition."""
    coords = {"time": np.arange(len(levels)), "variable": list(economy.variables)}
    attrs = {"economy": economy.name, "solver": solver, "units": "level", "start": "period 0 is the initial condition"}
    return xr.DataArray(levels[:, : len(economy.variables)], coords, name="simulation", attrs=attrs)


def with_path(session: Session, outcome: Outcome, path: xr.DataArray) -> Outcome:
    """Keep a path for later plots, and print its first periods and its last."""
    outcome.results["simulation"] = path
    session.memory["path"] = path
    first_periods = range(min(_PERIODS_SHOWN, len(path)))
    shown = sorted({*first_periods, len(path) - 1})
    add_table(outcome, "SIMULATED PATH, by period", path.isel(time=shown))
    return outcome


def in_dynares_order(session: Session, path: xr.DataArray) -> np.ndarray:
    """(period, declared variable). A variable that stands for a calibrated parameter stays at its level."""
    script = session.script
    simulated = dict(zip(path["variable"].values, path.values.T, strict=True))
    columns = []
    for name in script.outline.of_kind("variable"):
        series = simulated.get(script.assembler.public(name), script.workspace.levels[name])
        columns.append(np.broadcast_to(series, len(path)))
    return np.column_stack(columns)
