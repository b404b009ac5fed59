"""The commands for perfect foresight and for OccBin."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from econblocks.analysis.plots.responses import plot_paths
from econblocks.core.economy import Economy, first_guess, with_values
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.dynare.commands.session import Outcome, Session, add_table
from econblocks.dynare.reading.script import Command, Script
from econblocks.dynare.reading.shocks import Episode
from econblocks.dynare.reading.workspace import known
from econblocks.solvers.constraints import bounded_form
from econblocks.solvers.perfect_foresight.solver import warn_if_doubtful
from econblocks.solvers.perfect_foresight.stacked import Scenario, StackedSystem
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.piecewise import PiecewiseLinear
from econblocks.solvers.steady.solve import steady_point

_OCCBIN = "simul_periods simul_maxit simul_check_ahead_periods simul_curb_retrench simul_debug"


@dataclass(frozen=True)
class _Experiment:
    """What ``perfect_foresight_setup`` fixes. The past is by (name, date), and shocks are deviations."""

    past: dict[tuple[str, int], float]
    default_past: dict[str, float]
    terminal: dict[str, float]
    shocks: np.ndarray


def _shock_paths(
    script: Script, episodes: list[Episode], periods: int, command: Command, surprises: bool
) -> np.ndarray:
    names = script.outline.of_kind("shock")
    require_memory("The path", 20 * periods * len(script.outline.names))
    paths = np.zeros((periods, len(names)))
    for episode in episodes:
        if episode.last > periods:
            raise command.place.error(f"{episode.shock} is set in period {episode.last}, but there are only {periods}.")
        value, steady = (
            known(episode.value, f"the path of {episode.shock}"),
            known(script.workspace.levels[episode.shock], episode.shock),
        )
        level = value * steady if episode.multiplies else value
        paths[episode.first - 1 : episode.last, names.index(episode.shock)] = level if surprises else level - steady
    return paths


def setup(session: Session, command: Command) -> None:
    session.begin(command, "periods lmmcp")
    script, periods = session.script, session.whole("periods", 0)
    if periods == 0:
        raise command.place.error(f"{command.name} needs the option periods.")
    economy = script.economy(with_shocks=False)
    if economy.model.closed_forms:
        script.settle(economy, steady_point(economy))
    public = script.assembler.public
    terminal = {public(name): known(value, f"the level of {name}") for name, value in script.workspace.levels.items()}
    before = (
        terminal
        if script.initial is None
        else {public(n): known(v, f"the level of {n}") for n, v in script.initial.items()}
    )
    past = {
        (public(name), date): known(value, f"the past of {name}")
        for (name, date), value in (script.history or {}).items()
    }
    # As in Dynare, what a histval block leaves out is zero.
    default = before if script.history is None else dict.fromkeys(before, 0.0)
    session.memory["guess"] = None
    session.memory["experiment"] = _Experiment(
        past, default, terminal, _shock_paths(script, script.shocks.anticipated, periods, command, False)
    )


def _initial(experiment: _Experiment, economy: Economy, form: DynamicForm, parameters: list[float]) -> np.ndarray:
    def level(name: str, date: int) -> float:
        steady = experiment.terminal[name] if name in economy.shocks else 0.0
        return experiment.past.get((name, date), experiment.default_past[name]) - steady

    initial = form.steady_inputs([level(name, 0) for name in economy.variables] + parameters)[: form.size]
    for name, meaning in form.auxiliaries.items():
        if isinstance(meaning, Symbol) and meaning.lead <= 0:
            initial[form.index[name]] = level(meaning.label, meaning.lead)
    return np.array(initial)


def solver(session: Session, command: Command) -> Outcome:
    outcome, economy = session.begin(command, "periods lmmcp"), session.script.economy(with_shocks=False)
    if "experiment" not in session.memory:
        raise command.place.error("perfect_foresight_setup must come first.")
    experiment, model = session.memory["experiment"], economy.model
    uses_tags = session.flag("lmmcp") or session.number("solve_algo", 0) in (10, 11)
    form = bounded_form(model) if uses_tags else model.dynamic
    parameters = [
        experiment.terminal.get(name, value)
        for name, value in zip(model.parameters, first_guess(economy)[len(model.variables) :], strict=True)
    ]
    solved = session.script.workspace.parameters
    parameters = [
        known(solved[name], name) if name in model.computed else value
        for name, value in zip(model.parameters, parameters, strict=True)
    ]
    inputs = form.steady_inputs([experiment.terminal[name] for name in economy.variables] + parameters)
    scenario = Scenario(
        _initial(experiment, economy, form, parameters), experiment.shocks, np.array(inputs[: form.size])
    )
    system = StackedSystem(model, form, inputs[form.width :])
    path = session.memory["guess"] = system.solve(scenario, session.memory["guess"])
    warn_if_doubtful(system, scenario, path)
    levels = np.vstack([scenario.initial, path])[:, : len(economy.variables)]
    attrs = {
        "economy": economy.name,
        "solver": "PerfectForesight",
        "units": "level",
        "start": "period 0 is the initial condition",
    }
    result = xr.DataArray(
        levels, {"time": np.arange(len(levels)), "variable": list(economy.variables)}, name="simulation", attrs=attrs
    )
    return _with_path(session, outcome, result)


def _with_path(session: Session, outcome: Outcome, path: xr.DataArray) -> Outcome:
    outcome.results["simulation"] = session.memory["path"] = path
    shown = sorted({*range(min(5, len(path))), len(path) - 1})
    add_table(outcome, "SIMULATED PATH, by period", path.isel(time=shown))
    return outcome


def simul(session: Session, command: Command) -> Outcome:
    setup(session, command)
    return solver(session, command)


def rplot(session: Session, command: Command) -> Outcome:
    outcome = session.begin(command, "noconstant")
    if "path" not in session.memory:
        raise command.place.error(f"{command.name} needs a simulation before it.")
    path = session.memory["path"]
    names = (
        [name for name in command.variables if name in path["variable"]]
        if command.variables
        else list(path["variable"].values)
    )
    if command.name == "occbin_graph":
        path = xr.concat(
            [path.drop_vars("binding"), session.memory["linear"]],
            xr.Variable("solution", ["piecewise linear", "linear"]),
        )
    if names:
        session.figures["paths"] = partial(plot_paths, path.sel(variable=names[:36]))
    return outcome


def occbin_setup(session: Session, command: Command) -> None:
    session.begin(command, _OCCBIN)
    session.memory["surprises"] = list(session.script.shocks.surprises)


def occbin_solver(session: Session, command: Command) -> Outcome:
    outcome, script = session.begin(command, _OCCBIN), session.script
    if "surprises" not in session.memory:
        raise command.place.error("occbin_setup must come first.")
    economy, periods = script.economy(with_shocks=False), session.whole("simul_periods", 100)
    episodes = session.memory["surprises"]
    draws = _shock_paths(script, episodes, max([periods, *(episode.last for episode in episodes)]), command, True)
    # Surprises are in the shocks' own units, so each gets a standard deviation of one.
    economy = with_values(economy, {f"stderr_{name}": 1.0 for name in script.outline.of_kind("shock")})
    options = PiecewiseLinear(
        max(session.whole("simul_check_ahead_periods", 200), 2),
        max_iterations=max(session.whole("simul_maxit", 0), 200),
    )
    path, linear = (
        s.solve(economy).simulate(innovations=draws).assign_coords(time=np.arange(1, len(draws) + 1))
        for s in (options, Perturbation())
    )
    outcome.results["linear_simulation"] = session.memory["linear"] = linear
    if "binding" not in path.coords:
        raise command.place.error("The file has no constraint for occbin_solver.")
    for regime in sorted(set(path["binding"].values) - {""}):
        outcome.notes.append(
            f"{regime} binds in periods {', '.join(map(str, path['time'].values[path['binding'] == regime]))}."
        )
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
