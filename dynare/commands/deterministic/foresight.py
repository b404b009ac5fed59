"""``perfect_foresight_setup``, ``perfect_foresight_solver`` and ``simul``."""

from dataclasses import replace

import numpy as np

from econblocks.core.errors import ModFileWarning
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.commands.deterministic import options
from econblocks.dynare.commands.deterministic.experiment import (
    Experiment,
    new_experiment,
    public_names,
    publish,
    with_edits,
)
from econblocks.dynare.commands.deterministic.forms import deterministic_form, longest_lag
from econblocks.dynare.commands.deterministic.paths import labelled, with_path
from econblocks.dynare.commands.deterministic.problem import Problem, obeys_tags, settle_if_given
from econblocks.dynare.commands.deterministic.value_files import read_series
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.reading.script import Command

_STOCHASTIC_COMMANDS = ("stoch_simul", "estimation")
_LAST_STACK_ALGORITHM = 7


def setup(session: Session, command: Command) -> None:
    """``perfect_foresight_setup``: fix the initial and terminal conditions and the shocks."""
    _begin(session, command)
    script = session.script
    periods = session.whole("periods", 0)
    if periods == 0:
        raise command.place.error(f"{command.name} needs the option periods.")
    model = settle_if_given(session).model
    if "datafile" in command.options:
        session.memory["initval_file"] = read_series(session, {"datafile": command.options["datafile"]})
    experiment = new_experiment(session, deterministic_form(script, model), periods, longest_lag(model))
    session.memory["experiment"] = experiment
    session.memory["guess"] = None
    publish(script, experiment)


def solver(session: Session, command: Command) -> Outcome:
    """``perfect_foresight_solver``. A second call starts from the path that the first found."""
    outcome = _begin(session, command)
    script = session.script
    model = script.economy(with_shocks=False).model
    if "experiment" not in session.memory:
        raise command.place.error("perfect_foresight_setup must come first.")
    if "datafile" in command.options and command.name != "simul":
        raise command.place.error("The option datafile belongs to perfect_foresight_setup.")
    _check_context(session)
    experiment = with_edits(session, session.memory["experiment"], deterministic_form(script, model))
    uses_tags = obeys_tags(session, session.whole("stack_solve_algo", 0), session.number("solve_algo", 0))
    problem = Problem(session, uses_tags, final_shocks=experiment.shocks[-1])

    names = public_names(script, "variable")
    rows = [names.index(name) for name in problem.economy.variables]
    initial = problem.condition(dict(zip(names, experiment.variables[:, 0], strict=True)), experiment.start)
    terminal = problem.condition(dict(zip(names, experiment.variables[:, -1], strict=True)), experiment.end)
    guess = _guess(experiment, rows, terminal, session.memory["guess"])
    path = problem.solve(initial, terminal, experiment.shocks[1:-1], guess)

    experiment.variables[rows, 1:-1] = path[:, : len(rows)].T
    session.memory["experiment"] = replace(experiment, has_guess=True)
    session.memory["guess"] = path
    publish(script, experiment)
    script.publish("oo_.deterministic_simulation.status", 1.0)
    _publish_series(session, experiment)
    return with_path(session, outcome, labelled(problem.economy, np.vstack([initial, path]), "PerfectForesight"))


def simul(session: Session, command: Command) -> Outcome:
    """``simul``: the setup and the solver in one command."""
    setup(session, command)
    return solver(session, command)


def _begin(session: Session, command: Command) -> Outcome:
    """The datafile of these commands is not that of a later estimation."""
    lasting = {name: value for name, value in command.options.items() if name != "datafile"}
    return session.begin(replace(command, options=lasting), options.FORESIGHT)


def _publish_series(session: Session, experiment: Experiment) -> None:
    """Leave each variable's path under its own name. After ``dsample``, Dynare leaves only a part of it."""
    script = session.script
    steps = script.outline.steps
    position = next((index for index, step in enumerate(steps) if step is session.command.statement), len(steps))
    samples = [step for step in steps[:position] if step.word == "dsample"]

    def unknown() -> None:
        raise samples[0].whole.error("The series after dsample are not supported; read oo_.endo_simul instead.")

    for name, series in zip(script.outline.of_kind("variable"), experiment.variables, strict=True):
        script.publish(name, unknown if samples else series[experiment.shown].copy())


def _guess(experiment: Experiment, rows: list[int], terminal: np.ndarray, last: np.ndarray | None) -> np.ndarray | None:
    """The path (period, variable) to start from. Auxiliary variables follow the `last` solution, if there is one."""
    if not experiment.has_guess:
        return None
    guess = np.tile(terminal, (experiment.periods, 1))
    if last is not None and last.shape == guess.shape:
        guess[:] = last
    guess[:, : len(rows)] = experiment.variables[rows, 1:-1].T
    return np.where(np.isfinite(guess), guess, np.nan_to_num(terminal))


def _check_context(session: Session) -> None:
    """Tell once of what Dynare refuses, but has one meaning."""
    place = session.command.place
    outline = session.script.outline
    algorithm = session.whole("stack_solve_algo", 0)
    if algorithm > _LAST_STACK_ALGORITHM:
        raise place.error(f"stack_solve_algo must be between 0 and {_LAST_STACK_ALGORITHM}.")
    faults = []
    if 1 <= algorithm <= 5 and not outline.model_options.keys() & {"block", "bytecode"}:
        faults.append(f"stack_solve_algo={algorithm} unless the model has the option block or bytecode")
    stochastic = [step.word for step in outline.steps if step.word in _STOCHASTIC_COMMANDS]
    if stochastic:
        faults.append(f"a file that has both {session.command.name} and {stochastic[0]}")
    if any(declared.deterministic for declared in outline.names.values()):
        faults.append(f"varexo_det together with {session.command.name}")
    told = session.memory.setdefault("faults of context", set())
    for fault in faults:
        if fault not in told:
            warn_caller(f"{place}: Dynare refuses {fault}. The results here are not affected.", ModFileWarning)
            told.add(fault)
