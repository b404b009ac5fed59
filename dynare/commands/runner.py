"""Carrying out the commands of a .mod file."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from econblocks.analysis.storage.io import save
from econblocks.core.errors import ArgumentError, EconblocksError, ModFileError
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.files import FilePath, checked_path, make_folder
from econblocks.dynare.commands import deterministic, estimation, stochastic
from econblocks.dynare.commands.session import Outcome, Session
from econblocks.dynare.commands.structures import in_step
from econblocks.dynare.reading.script import Command, Script
from econblocks.dynare.reading.steady_block import SteadyFunction

_COMMANDS: dict[str, Callable[[Session, Command], Outcome | None]] = {
    **stochastic.COMMANDS,
    **deterministic.COMMANDS,
    **estimation.COMMANDS,
}


def run(
    path: FilePath,
    defines: Mapping[str, Any] | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    guesses: Mapping[str, float] | None = None,
    steady_state: SteadyFunction | None = None,
    skip: Collection[int] = (),
    output: FilePath | None = None,
    seed: int = 0,
    report: Callable[[Outcome], object] | None = None,
) -> list[Outcome]:
    """Carry out a file's commands with Dynare's defaults, and return what each gave.

    Results and figures are saved in the folder `output`, if there is one, as each command ends; `report`, such as
    ``print``, is called then too, and with what the file's MATLAB prints. Metropolis chains resume from that folder.
    `seed` sets all random draws. The other arguments are those of :func:`read`.
    """
    if report is not None and not callable(report):
        raise ArgumentError(f"report takes a function such as print, not {report!r}.")
    output = None if output is None else checked_path(output)
    script = Script(path, defines, parameters, guesses, steady_state, skip)
    outcomes: list[Outcome] = []
    session = Session(script, whole_number("seed", seed, 0), output)
    matlab = script.workspace.matlab
    for name, function in stochastic.FUNCTIONS.items():
        script.native.offer(name, partial(function, session))

    def report_printed() -> None:
        if matlab.printed and report is not None:
            report(Outcome("MATLAB output", matlab.place.line, notes=["\n".join(matlab.printed)]))
        matlab.printed.clear()

    def act(command: Command) -> None:
        report_printed()
        outcome = _outcome(session, command)
        if outcome is None:
            return
        outcomes.append(outcome)
        if report is not None:
            report(outcome)
        if output is not None:
            _save(outcome, session.figures, make_folder(output), f"{len(outcomes):02d}_{outcome.command}")

    script.carry_out(act)
    report_printed()
    if not outcomes:
        script.economy()  # A file without commands is still checked.
        script.notices.append("The file has no command to carry out.")
    script.announce()
    return outcomes


def _outcome(session: Session, command: Command) -> Outcome | None:
    """Carry out a command. Some have no outcome."""
    if command.name not in _COMMANDS:
        raise command.place.error(
            f"The command {command.name} is not supported. To go on without it, pass skip=[{command.place.line}]."
        )
    try:
        with in_step(session, command):
            outcome = _COMMANDS[command.name](session, command)
    except EconblocksError as error:
        if not isinstance(error, ModFileError):
            error.args = (f"{command.place}, {command.name}: {error}",)
        raise
    if outcome is not None and session.flag("noprint") and command.name not in ("steady", "check"):
        outcome.tables.clear()
    if session.flag("nograph"):
        session.figures.clear()
    return outcome


def _save(outcome: Outcome, figures: Mapping[str, Callable[..., object]], folder: Path, stem: str) -> None:
    """Save a command's results and figures, in files whose names start with `stem`."""
    for name, result in outcome.results.items():
        save(result, folder / f"{stem}_{name}.nc")
    for name, draw in figures.items():
        draw(path=folder / f"{stem}_{name}.png")
