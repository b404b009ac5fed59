"""The commands for perfect foresight and for OccBin."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import plot_paths
from econblocks.core.assembly.model import Model
from econblocks.core.economy import Economy, first_guess, with_values
from econblocks.core.errors import IgnoredKinkWarning, listing
from econblocks.core.language.symbols import Expectation, Expr, Substitution, Symbol, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.script import Command, Script
from econblocks.dynare.reading.shocks import Episode
from econblocks.dynare.reading.workspace import Number, known
from econblocks.solvers.constraints import bounded_equations, bounded_form
from econblocks.solvers.perfect_foresight.messages import Wording
from econblocks.solvers.perfect_foresight.system import ForesightSystem
from econblocks.solvers.perfect_foresight.trajectory import Trajectory
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.piecewise import PiecewiseLinear
from econblocks.solvers.steady.solve import steady_point

_OCCBIN = "simul_periods simul_maxit simul_check_ahead_periods simul_curb_retrench simul_debug"
_PERIODS_SHOWN = 5
_MOST_PANELS = 36
# The values of solve_algo that are complementarity solvers, and so obey mcp tags.
_COMPLEMENTARITY_ALGORITHMS = (10, 11)
# A bound counts as crossed beyond this share of the variable's largest size.
_CROSSED = 1e-9
_WORDING = Wording(first_period=1, if_stray="Give its final value in endval, or raise periods.")


@dataclass(frozen=True)
class _Experiment:
    """What ``perfect_foresight_setup`` fixes. The past is by (name, date), and shocks are deviations."""

    past: dict[tuple[str, int], float]
    default_past: dict[str, float]
    terminal: dict[str, float]
    shocks: np.ndarray
    has_history: bool


def _shock_paths(
    script: Script, episodes: list[Episode], periods: int, command: Command, surprises: bool
) -> np.ndarray:
    """The shocks, (period, shock): as they are given if they are `surprises`, or else less their steady states."""
    names = script.outline.of_kind("shock")
    require_memory("The path", 20 * periods * len(script.outline.names))
    paths = np.zeros((periods, len(names)))
    for episode in episodes:
        if episode.last > periods:
            raise command.place.error(f"{episode.shock} is set in period {episode.last}, but there are only {periods}.")
        value = known(episode.value, f"the path of {episode.shock}")
        steady = known(script.workspace.levels[episode.shock], episode.shock)
        level = value * steady if episode.multiplies else value
        paths[episode.first - 1 : episode.last, names.index(episode.shock)] = level if surprises else level - steady
    return paths


def setup(session: Session, command: Command) -> None:
    """``perfect_foresight_setup``: fix the initial and terminal conditions and the shocks."""
    session.begin(command, "periods lmmcp")
    script = session.script
    periods = session.whole("periods", 0)
    if periods == 0:
        raise command.place.error(f"{command.name} needs the option periods.")
    economy = script.economy(with_shocks=False)
    if economy.model.closed_forms:
        script.settle(economy, steady_point(economy))

    terminal = _known_levels(script, script.workspace.levels)
    default_past = terminal if script.levels.initial is None else _known_levels(script, script.levels.initial)
    past = {}
    if script.levels.history is not None:
        for (name, date), value in script.levels.history.items():
            past[script.assembler.public(name), date] = known(value, f"the past of {name}")
        # As in Dynare, what a histval block leaves out is zero.
        default_past = dict.fromkeys(default_past, 0.0)
    shocks = _shock_paths(script, script.shocks.anticipated, periods, command, surprises=False)
    session.memory["guess"] = None
    session.memory["experiment"] = _Experiment(past, default_past, terminal, shocks, script.levels.history is not None)


def _known_levels(script: Script, levels: Mapping[str, Number]) -> dict[str, float]:
    return {script.assembler.public(name): known(value, f"the level of {name}") for name, value in levels.items()}


def _parameters(script: Script, experiment: _Experiment, economy: Economy) -> list[float]:
    """The parameters at the terminal steady state, which may have computed or calibrated some of them."""
    model = economy.model
    given = first_guess(economy)[len(model.variables) :]
    values = []
    for name, value in zip(model.parameters, given, strict=True):
        if name in model.computed:
            values.append(known(script.workspace.parameters[name], name))
        else:
            values.append(experiment.terminal.get(name, value))
    return values


def _initial(experiment: _Experiment, economy: Economy, form: DynamicForm, parameters: list[float]) -> np.ndarray:
    """The variables in period zero, with the auxiliary ones that hold longer lags and old expectations."""
    constants = dict(zip(economy.model.parameters, parameters, strict=True))

    def level(name: str, date: int) -> float:
        if name in constants:
            return constants[name]
        if name in form.auxiliaries:
            return value_of(form.auxiliaries[name], date)
        if date > 0 and experiment.has_history:
            return math.nan
        steady = experiment.terminal[name] if name in economy.shocks else 0.0
        return experiment.past.get((name, date), experiment.default_past[name]) - steady

    def value_of(meaning: Expr, date: int) -> float:
        def leaf(symbol: Symbol) -> int:
            if symbol.steady and symbol.label in economy.variables:
                return tape.constant(experiment.terminal[symbol.label])
            return tape.constant(level(symbol.label, date + symbol.lead))

        tape = Tape()
        return tape.constants[Lowering(tape, leaf)(meaning)]

    initial = np.array([level(name, 0) for name in form.variables])
    # As in Dynare, an old expectation of what histval cannot give is zero.
    is_auxiliary = np.arange(form.size) >= len(economy.variables)
    return np.where(is_auxiliary & np.isnan(initial), 0.0, initial)


def _deterministic_form(model: Model, uses_tags: bool) -> DynamicForm:
    """With no uncertainty, Dynare gives a far lead an auxiliary variable by itself, not with the term around it.

    The two ways differ in the last period, where an auxiliary variable takes its terminal value.
    """

    def reach(symbol: Symbol) -> int:
        return symbol.lead + (symbol.label in model.shocks)

    equations = bounded_equations(model) if uses_tags else model.dynamic_equations
    if all(reach(symbol) <= 1 for equation in equations for symbol in equation.symbols):
        return bounded_form(model) if uses_tags else model.dynamic
    alone = Substitution(lambda symbol: Expectation(symbol, 1) if reach(symbol) > 1 else symbol)
    return DynamicForm(model, equations=[equation.transformed(alone) for equation in equations])


def _warn_of_ignored_constraints(model: Model, form: DynamicForm, trajectory: Trajectory, uses_tags: bool) -> None:
    """Dynare passes over mcp tags without lmmcp, and over OccBin's constraints. Say so if the path crosses one."""
    crossings = {}
    for equation in model.dynamic_equations:
        if equation.bound and not uses_tags:
            variable, sign, limit = equation.bound
            levels = trajectory.path[form.index[variable]]
            problem = f"the bound on {variable} in an mcp tag. Add the option lmmcp to impose it"
            crossings[problem] = sign * (limit - levels) > _CROSSED * np.abs(levels).max()
    for switch in model.switches:
        if not any(symbol.lead for symbol in symbols_in(switch.binds)):
            binds = Program(form.tape, [Lowering(form.tape, form.leaf)(switch.binds)])
            problem = f"the constraint {switch.name}. Use occbin_solver, or write it with max or min"
            crossings[problem] = trajectory.evaluate(binds)[0] > 0
    for problem, is_crossed in crossings.items():
        if is_crossed.any():
            warn_caller(f"From period {np.argmax(is_crossed) + 1}, the path ignores {problem}.", IgnoredKinkWarning)


def solver(session: Session, command: Command) -> Outcome:
    """``perfect_foresight_solver``. A second call starts from the path that the first found."""
    outcome = session.begin(command, "periods lmmcp")
    economy = session.script.economy(with_shocks=False)
    if "experiment" not in session.memory:
        raise command.place.error("perfect_foresight_setup must come first.")
    experiment = session.memory["experiment"]
    model = economy.model
    uses_tags = session.flag("lmmcp") or session.number("solve_algo", 0) in _COMPLEMENTARITY_ALGORITHMS
    form = model.derived(_deterministic_form, uses_tags)
    parameters = _parameters(session.script, experiment, economy)
    terminal_levels = [experiment.terminal[name] for name in economy.variables]
    inputs = form.steady_inputs(terminal_levels + parameters)
    initial = _initial(experiment, economy, form, parameters)

    system = ForesightSystem(model, form, inputs, wording=_WORDING)
    found = system.solve(initial, experiment.shocks, session.memory["guess"])
    found.tell()
    _warn_of_ignored_constraints(model, form, found.trajectory, uses_tags)
    path = found.trajectory.path.T
    session.memory["guess"] = path

    levels = np.vstack([initial, path])[:, : len(economy.variables)]
    coords = {"time": np.arange(len(levels)), "variable": list(economy.variables)}
    attrs = {
        "economy": economy.name,
        "solver": "PerfectForesight",
        "units": "level",
        "start": "period 0 is the initial condition",
    }
    return _with_path(session, outcome, xr.DataArray(levels, coords, name="simulation", attrs=attrs))


def _with_path(session: Session, outcome: Outcome, path: xr.DataArray) -> Outcome:
    """Keep a path for later plots, and print its first periods and its last."""
    outcome.results["simulation"] = path
    session.memory["path"] = path
    first_periods = range(min(_PERIODS_SHOWN, len(path)))
    shown = sorted({*first_periods, len(path) - 1})
    add_table(outcome, "SIMULATED PATH, by period", path.isel(time=shown))
    return outcome


def simul(session: Session, command: Command) -> Outcome:
    """``simul``: the setup and the solver in one command."""
    setup(session, command)
    return solver(session, command)


def rplot(session: Session, command: Command) -> Outcome:
    """``rplot`` and ``occbin_graph``: draw the last simulation. The second adds the path without the constraints."""
    outcome = session.begin(command, "noconstant")
    if command.name == "occbin_graph":
        path = session.memory.get("occbin_paths")
        needed = "occbin_solver"
    else:
        path = session.memory.get("path")
        needed = "a simulation"
    if path is None:
        raise command.place.error(f"{command.name} needs {needed} before it.")
    simulated = list(path["variable"].values)
    names = [name for name in command.variables or simulated if name in simulated]
    shocks = [name for name in command.variables if name not in simulated]
    if shocks:
        outcome.notes.append(f"Not drawn: {listing(shocks)}. A simulation holds only the endogenous variables.")
    if names:
        session.figures["paths"] = partial(plot_paths, path.sel(variable=names[:_MOST_PANELS]))
    return outcome


def occbin_setup(session: Session, command: Command) -> None:
    """``occbin_setup``: fix the surprise shocks."""
    session.begin(command, _OCCBIN)
    session.memory["surprises"] = list(session.script.shocks.surprises)


def occbin_solver(session: Session, command: Command) -> Outcome:
    """``occbin_solver``: the path under the surprises, with the constraints and without them."""
    outcome = session.begin(command, _OCCBIN)
    script = session.script
    if "surprises" not in session.memory:
        raise command.place.error("occbin_setup must come first.")
    economy = script.economy(with_shocks=False)
    episodes = session.memory["surprises"]
    last_surprise = max((episode.last for episode in episodes), default=0)
    periods = max(session.whole("simul_periods", 100), last_surprise)
    innovations = _shock_paths(script, episodes, periods, command, surprises=True)
    # Surprises are in the shocks' own units, so each gets a standard deviation of one.
    economy = with_values(economy, {f"stderr_{name}": 1.0 for name in script.outline.of_kind("shock")})
    look_ahead = max(session.whole("simul_check_ahead_periods", 200), 2)
    max_iterations = max(session.whole("simul_maxit", 0), 200)

    def simulate(method: PiecewiseLinear | Perturbation) -> xr.DataArray:
        levels = method.solve(economy).simulate(innovations=innovations)
        return levels.assign_coords(time=np.arange(1, periods + 1))

    path = simulate(PiecewiseLinear(look_ahead, max_iterations=max_iterations))
    with warnings.catch_warnings(action="ignore", category=IgnoredKinkWarning):  # It is shown for contrast.
        linear = simulate(Perturbation())
    outcome.results["linear_simulation"] = linear
    if "binding" not in path.coords:
        raise command.place.error("The file has no constraint for occbin_solver.")
    solutions = xr.Variable("solution", ["piecewise linear", "linear"])
    session.memory["occbin_paths"] = xr.concat([path.drop_vars("binding"), linear], solutions)
    for regime in sorted(set(path["binding"].values) - {""}):
        times = path["time"].values[path["binding"] == regime]
        outcome.notes.append(f"{regime} binds in periods {', '.join(map(str, times))}.")
    return _with_path(session, outcome, path)


COMMANDS = {
    "perfect_foresight_setup": setup,
    "perfect_foresight_solver": solver,
    "simul": simul,
    "rplot": rplot,
    "occbin_setup": occbin_setup,
    "occbin_solver": occbin_solver,
    "occbin_graph": rplot,
}
