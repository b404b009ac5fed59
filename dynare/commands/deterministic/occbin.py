"""``occbin_setup`` and ``occbin_solver``."""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from econblocks.core.economy import with_values
from econblocks.core.errors import IgnoredKinkWarning, ModFileError, ModFileWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.deterministic import options
from econblocks.dynare.commands.deterministic.experiment import public_names, require_room, with_episodes
from econblocks.dynare.commands.deterministic.paths import in_dynares_order, with_path
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.piecewise import PiecewiseLinear
from econblocks.solvers.results.labels import binding_coordinate
from econblocks.solvers.results.solution import Solution

_SHOCKS = "occbin.simul.SHOCKS"
_POSITIONS = "occbin.simul.exo_pos"
# Dynare looks further ahead than it is told to while a constraint still binds. So a short horizon is no limit.
_LOOK_AHEAD = 200
_ITERATIONS = 200


class _Surprises(NamedTuple):
    """The `sizes` (period, column) of the shocks at these `positions`, which count from one."""

    sizes: np.ndarray
    positions: np.ndarray


def occbin_setup(session: Session, command: Command) -> None:
    """``occbin_setup``: fix the surprise shocks. If there are none, the earlier ones stay."""
    session.begin(command, f"{options.OCCBIN_SOLVER} {options.OCCBIN_FILTERS}")
    script = session.script
    filtering = [step.word for step in script.outline.steps if step.word in ("estimation", "calib_smoother")]
    for option in command.options:
        if filtering and option in options.OCCBIN_FILTERS.split():
            raise command.place.error(f"The option {option} is not supported: {filtering[0]} has no OccBin filter.")

    count = len(script.outline.of_kind("shock"))
    session.memory.setdefault("surprises", _Surprises(np.zeros((1, count)), np.arange(1, count + 1)))
    surprises = _edited_surprises(session)
    episodes = script.shocks.surprises
    if episodes:
        last = max(episode.last for episode in episodes)
        require_room(script, last)
        sizes = with_episodes(session, np.zeros((last + 2, count)), episodes)[1:-1]
        columns = np.flatnonzero(sizes.any(axis=0))
        surprises = _Surprises(sizes[:, columns], columns + 1)
    _keep(session, surprises)


def occbin_solver(session: Session, command: Command) -> Outcome:
    """``occbin_solver``: the path under the surprises, with the constraints and without them."""
    outcome = session.begin(command, options.OCCBIN_SOLVER)
    script = session.script
    if "surprises" not in session.memory:
        raise command.place.error("occbin_setup must come first.")
    surprises = _edited_surprises(session)
    _keep(session, surprises)
    # Surprises are in the shocks' own units, so each gets a standard deviation of one.
    unit_sizes = {f"stderr_{name}": 1.0 for name in script.outline.of_kind("shock")}
    economy = with_values(script.economy(with_shocks=False), unit_sizes)
    shocks = _all_shocks(session, surprises)

    iterations = session.whole("simul_maxit", _ITERATIONS)
    if iterations <= 1:
        warn_caller(
            f"{command.place}: with simul_maxit={iterations}, Dynare keeps its first guess of the regimes even if that "
            "is wrong. The regimes here are verified.",
            ModFileWarning,
        )
    look_ahead = max(session.whole("simul_check_ahead_periods", 0), _LOOK_AHEAD)
    solution = PiecewiseLinear(look_ahead, max_iterations=max(iterations, _ITERATIONS)).solve(economy)
    path = _simulation(session, solution, shocks)
    if "binding" not in path.coords:
        raise command.place.error("The file has no constraint for occbin_solver.")
    if (path["binding"] != "").any():
        _warn_of_shocks_away_from_zero(session)
    with warnings.catch_warnings(action="ignore", category=IgnoredKinkWarning):  # It is shown for contrast.
        linear = _simulation(session, Perturbation().solve(economy), shocks)
    outcome.results["linear_simulation"] = linear
    for regime in sorted(set(path["binding"].values) - {""}):
        times = path["time"].values[path["binding"] == regime]
        outcome.notes.append(f"{regime} binds in periods {', '.join(map(str, times))}.")

    steady_state = solution.steady_state.expand_dims("time")
    results = {
        "piecewise": in_dynares_order(session, path),
        "linear": in_dynares_order(session, linear),
        "ys": in_dynares_order(session, steady_state)[0],
        "shocks_sequence": surprises.sizes,
        "exo_pos": surprises.positions[None].astype(float),
        "error_flag": np.zeros(1),
    }
    session.memory["occbin"] = results
    for field, value in results.items():
        script.edited(f"oo_.occbin.simul.{field}")  # Dynare overwrites it.
        script.publish(f"oo_.occbin.simul.{field}", value.copy())
    return with_path(session, outcome, path)


def _warn_of_shocks_away_from_zero(session: Session) -> None:
    script = session.script
    shocks = [name for name in script.outline.of_kind("shock") if not script.outline.names[name].deterministic]
    away = [name for name in shocks if script.workspace.levels.get(name, 0.0) != 0]
    if away:
        session.warn(
            "Dynare 5.3 gives another path: while a constraint binds, it expands the model around shocks of zero, "
            f"but the steady state of {listing(away)} is not zero. Here the steady state is used throughout. "
            "To make the two agree, move that level into a parameter."
        )


def _edited_surprises(session: Session) -> _Surprises:
    """The surprises, with what MATLAB lines have written to their fields of ``options_``."""
    sizes, positions = session.memory["surprises"]
    if _POSITIONS in session.options:
        positions = np.array(session.numbers(_POSITIONS))
    if _SHOCKS in session.options:
        # A matrix comes as its elements, by columns.
        elements = np.array(session.numbers(_SHOCKS))
        if not len(positions) or len(elements) % len(positions):
            raise _misshapen(session)
        sizes = elements.reshape(len(positions), -1).T
    return _Surprises(sizes, positions)


def _keep(session: Session, surprises: _Surprises) -> None:
    """From here on, these fields are matrices that the commands publish, and no options."""
    session.memory["surprises"] = surprises
    for field, matrix in ((_SHOCKS, surprises.sizes), (_POSITIONS, surprises.positions[None])):
        session.options.pop(field, None)
        session.edited_fields.pop(field, None)
        session.script.publish(f"options_.{field}", matrix.astype(float))


def _misshapen(session: Session) -> ModFileError:
    return session.command.place.error(
        f"options_.{_SHOCKS} must have a column of finite numbers for each entry of options_.{_POSITIONS}, and those "
        f"must be different numbers from 1 to {len(session.script.outline.of_kind('shock'))}."
    )


def _all_shocks(session: Session, surprises: _Surprises) -> np.ndarray:
    """(period, shock) over the whole simulation."""
    count = len(session.script.outline.of_kind("shock"))
    sizes, positions = surprises
    valid = set(positions.tolist()) & set(range(1, count + 1))
    if not sizes.shape[1] == len(valid) == len(positions) or not np.isfinite(sizes).all():
        raise _misshapen(session)
    periods = max(session.whole("simul_periods", 100), len(sizes))
    require_room(session.script, periods)
    shocks = np.zeros((periods, count))
    shocks[: len(sizes), positions.astype(int) - 1] = sizes
    return shocks


def _simulation(session: Session, solution: Solution, shocks: np.ndarray) -> xr.DataArray:
    """Levels from period 1 on. They start from the steady state, plus ``endo_init`` if the file sets that."""
    time = np.arange(1, len(shocks) + 1)
    start = session.numbers("occbin.simul.endo_init")
    if not any(start):
        return solution.simulate(innovations=shocks).assign_coords(time=time)

    dynamics = solution.dynamics
    names = public_names(session.script, "variable")
    states = [dynamics.form.variables[row] for row in dynamics.state_rows]
    if len(start) != len(names) or not set(states) <= set(names):
        raise session.command.place.error(
            f"options_.occbin.simul.endo_init needs one value for each of the {len(names)} declared variables. It is "
            "not supported with lags beyond one period or lagged shocks: declare variables for those."
        )
    position = np.array([start[names.index(name)] for name in states]).reshape(1, -1, 1)
    deviations = dynamics.paths(position, shocks[None])[0][0]
    variables = list(solution.economy.variables)
    coords = {"time": time, "variable": variables, **binding_coordinate(dynamics, deviations, ("time",))}
    levels = deviations[:, : len(variables)] + dynamics.origin
    attrs = {"economy": solution.economy.name, "units": "level", "start": "endo_init"}
    return xr.DataArray(levels, coords, ("time", "variable"), "simulation", attrs)
