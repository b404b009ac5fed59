"""The table of the deterministic commands, and those of them that draw."""

from functools import partial

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import plot_paths
from econblocks.core.errors import listing
from econblocks.dynare.commands.deterministic import foresight, homotopy, occbin, value_files
from econblocks.dynare.commands.deterministic.experiment import public_names
from econblocks.dynare.commands.deterministic.extended_path import extended_path
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command

_MOST_PANELS = 36


def rplot(session: Session, command: Command) -> Outcome:
    """``rplot``: draw the last simulation."""
    outcome = session.begin(command)
    if "path" not in session.memory:
        raise command.place.error("rplot needs a simulation before it.")
    return _draw(session, outcome, session.memory["path"])


def occbin_graph(session: Session, command: Command) -> Outcome:
    """``occbin_graph``: draw OccBin's paths with and without the constraints, as MATLAB lines have left them."""
    outcome = session.begin(command, "noconstant")
    if "occbin" not in session.memory:
        raise command.place.error("occbin_graph needs occbin_solver before it.")
    results = session.memory["occbin"]
    names = public_names(session.script, "variable")
    for field in ("piecewise", "linear", "shocks_sequence"):
        edited = session.script.edited(f"oo_.occbin.simul.{field}")
        if edited is not None:
            results[field] = edited
    if not np.shape(results["piecewise"]) == np.shape(results["linear"]) == (len(results["linear"]), len(names)):
        raise command.place.error(
            f"oo_.occbin.simul.piecewise and oo_.occbin.simul.linear need the same rows, and {len(names)} columns."
        )
    levels = np.array([results["piecewise"], results["linear"]])
    if "noconstant" in command.options:
        levels = levels - results["ys"]
    coords = {"solution": ["piecewise linear", "linear"], "time": np.arange(1, levels.shape[1] + 1), "variable": names}
    return _draw(session, outcome, xr.DataArray(levels, coords, name="simulation", attrs={"units": "level"}))


def set_time(session: Session, command: Command) -> None:
    """``set_time`` only dates the ``dseries`` that Dynare's simulations leave. Periods keep their numbers."""


def _draw(session: Session, outcome: Outcome, path: xr.DataArray) -> Outcome:
    listed = session.command.variables
    simulated = list(path["variable"].values)
    names = [name for name in listed or simulated if name in simulated]
    shocks = [name for name in listed if name not in simulated]
    if shocks:
        outcome.notes.append(f"Not drawn: {listing(shocks)}. A simulation holds only the endogenous variables.")
    if names:
        session.figures["paths"] = partial(plot_paths, path.sel(variable=names[:_MOST_PANELS]))
    return outcome


COMMANDS = {
    "steady": homotopy.steady,
    "initval_file": value_files.initval_file,
    "histval_file": value_files.histval_file,
    "perfect_foresight_setup": foresight.setup,
    "perfect_foresight_solver": foresight.solver,
    "simul": foresight.simul,
    "extended_path": extended_path,
    "set_time": set_time,
    "rplot": rplot,
    "occbin_setup": occbin.occbin_setup,
    "occbin_solver": occbin.occbin_solver,
    "occbin_graph": occbin_graph,
}
