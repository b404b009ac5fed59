"""Carrying out a file's steps under its own MATLAB lines."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from econblocks.core.errors import ModFileError, SolutionError
from econblocks.dynare.matlab import tree
from econblocks.dynare.matlab.failures import MatlabError, Unsupported
from econblocks.dynare.matlab.interpreter import Interpreter
from econblocks.dynare.matlab.limits import MAX_STEPS
from econblocks.dynare.matlab.values import Unknown, Value, as_integer
from econblocks.dynare.reading.levels import Levels
from econblocks.dynare.reading.native.program import COMMANDS, STEPS, matlab_program
from econblocks.dynare.reading.native.steady_file import Surroundings
from econblocks.dynare.reading.native.structures import Structures
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.workspace import Missing, Workspace
from econblocks.dynare.syntax.scanner import Statement
from econblocks.dynare.syntax.source import Place

# How often loops may come back to Dynare's statements.
MAX_REPEATS = 20_000
# The count of steps starts anew at each command, and a loop that comes back to one earns this many.
STEPS_PER_TURN = 10_000
# For what such a line would have brought, `parameters=` stands in.
_BRINGS_VALUES = re.compile(r"\b(load|eval|evalc|evalin|assignin|run|source|set_all_parameters|M_\s*\.\s*params)\b")
_STOPS_ON_PURPOSE = re.compile(r"\b(error|assert)\s*\(")


class NativeLines:
    """Runs the MATLAB lines, and keeps Dynare's structures in step between them.

    `blocker` is the first line that may have changed the model in a way that cannot be followed: an error only once an
    economy is asked for. `failures` are the lines that could not be carried out, each with its reason.
    """

    def __init__(self, workspace: Workspace, shocks: Shocks, levels: Levels) -> None:
        self._workspace = workspace
        self._matlab = workspace.matlab
        self._matlab.on_doubt = self._doubt
        self._path = workspace.outline.source.path
        self.structures = Structures(workspace, shocks, levels, Path(self._path).stem, self._refuse_edit)
        self.blocker: ModFileError | None = None
        self.failures: dict[Place, str] = {}
        self._commands = {COMMANDS}
        self._steps: Sequence[Statement] = ()
        self._position = 0  # Of the last step that Dynare's side carried out.
        self._has_results = False
        self._within_try: set[Place] = set()
        # Publishes the options of the command that is running.
        self.show_options: Callable[[], None] = lambda: None
        self._around_commands: set[Place] = set()

    def offer(self, name: str, function: Callable[[list[Value], int], list[Value]], is_command: bool = False) -> None:
        """Give MATLAB code one of Dynare's functions. It finds the workspace up to date, and may change it."""

        def call(matlab: Interpreter, arguments: list[Value], nargout: int) -> list[Value]:
            if is_command:  # So an endless loop of such calls stops as soon as one around a statement would.
                matlab.budget.spend(MAX_STEPS / MAX_REPEATS)
            try:
                with self._on_dynares_side():
                    return function(arguments, nargout)
            except Unsupported as failure:
                if not is_command:
                    raise
                # Later lines would take an earlier command's results for this one's.
                raise self.refusal(matlab.place, f"{failure.reason} So {name} cannot be carried out.") from None

        self._matlab.offered[name] = call
        if is_command:
            self._commands.add(name)

    def run(
        self, steps: Sequence[Statement], carry_out: Callable[[Statement], None], is_command: Callable[[str], bool]
    ) -> None:
        """Carry out the steps in the order that the file's loops and conditions give."""
        self._steps = steps
        if all(step.word for step in steps):
            for step in steps:
                carry_out(step)
            return
        visited: set[int] = set()
        repeats = 0

        def run_of_steps(arguments: list[Value], nargout: int) -> list[Value]:
            nonlocal repeats
            first, last = (as_integer(argument) for argument in arguments)
            repeats += first in visited
            if repeats > MAX_REPEATS:
                raise steps[first].whole.error(f"Loops pass the limit of {MAX_REPEATS:,} turns. Does one never end?")
            if any(is_command(step.word) for step in steps[first : last + 1]):
                self._has_results = True
                budget = self._matlab.budget
                budget.steps = max(budget.steps - STEPS_PER_TURN, 0) if first in visited else 0
            visited.add(first)
            for step in steps[first : last + 1]:
                carry_out(step)
            self._position = last
            return []

        self.offer(STEPS, run_of_steps)
        self.offer(COMMANDS, run_of_steps)
        program = matlab_program(steps, is_command)
        self._around_commands = set(self._places_around_commands(program))
        tried = tuple(node.body for node in tree.walk(program.body) if isinstance(node, tree.Try))
        self._within_try = {node.place for node in tree.walk(tried) if isinstance(node, tree.Statement)}
        self.structures.show(steps[0].whole.place())
        for index, statement in enumerate(program.body):
            try:
                if not self._run_statement(statement, program):
                    break
            except ModFileError as error:
                if not self._is_long_report(program.body[index:]):
                    raise
                self.failures[statement.place] = f"It and all after it take too long. {str(error).splitlines()[0]}"
                return
        self.structures.read_back(self._locate)

    @property
    def is_trying(self) -> bool:
        """Whether the current statement stands within a ``try``."""
        return self._matlab.place in self._within_try

    def surroundings(self) -> Surroundings:
        """What a steady-state file or a data file would find at this point."""
        self.show_options()
        self.structures.show(self._matlab.place)
        return Surroundings.of(self._matlab)

    def _is_long_report(self, rest: tree.Body) -> bool:
        """Whether the steps have run out in lines that only work on the results of the last command."""
        has_command = any(statement.place in self._around_commands for statement in rest)
        return self._matlab.budget.steps > MAX_STEPS and self._has_results and not has_command

    def _run_statement(self, statement: tree.Statement, program: tree.Program) -> bool:
        """Run a statement of the top level, and say whether the file goes on."""
        try:
            return self._matlab.run(tree.Program((statement,), program.functions))
        except MatlabError as error:
            # The fault may lie in a value that differs here, such as a list without Dynare's auxiliary variables.
            if _STOPS_ON_PURPOSE.search(error.place.text) or statement.place in self._around_commands:
                raise error.place.error(f"MATLAB stops here: {error.reason}") from None
            acts = self._matlab.acts(statement)
            for target in tree.targets_in(statement):
                self._matlab.set(target.name, Unknown(error.place, error.reason))
            self.failures.setdefault(error.place, error.reason)
            if acts:
                self._doubt(error.place, error.reason)
            return True

    @contextmanager
    def _on_dynares_side(self) -> Iterator[None]:
        self.structures.read_back(self._locate)
        try:
            yield
        except SolutionError as error:
            if not self.is_trying:
                raise
            self.failures.setdefault(self._matlab.place, f"It fails, and try catches that. {error}")
            self.structures.show(self._matlab.place)
            raise MatlabError(str(error)) from error
        self.structures.show(self._matlab.place)

    def _places_around_commands(self, program: tree.Program) -> Iterator[Place]:
        """The lines of the conditions and loops that hold a command, and of commands that are called as functions."""
        for node in tree.walk(program.body):
            if isinstance(node, tree.Statement) and not self._commands.isdisjoint(tree.names_in(node)):
                yield node.place
                yield from (place for place, _, _ in getattr(node, "branches", ()))

    def _locate(self, field: str) -> Place:
        """The next native line that names a field. If another file wrote to it, the line that is being run."""
        following = (*self._steps[self._position :], *self._steps[: self._position])
        assignment = re.compile(rf"{re.escape(field)}\b[^;=]*=(?!=)")
        for step in following:
            if step.word == "" and assignment.search(step.whole.text):
                return step.whole.place()
        return self._matlab.place

    def check_followed(self) -> None:
        """Raise the error of the first line that may have changed the model, and could not be followed."""
        if self.blocker is not None:
            raise self.blocker

    def block(self, place: Place, what: str, remedy: str = "") -> None:
        """Note a line that cannot be followed."""
        self.blocker = self.blocker or self.refusal(
            place, f"{what} could change the model, and is not supported.", remedy
        )

    def refusal(self, place: Place, problem: str, remedy: str = "") -> ModFileError:
        remedy = remedy or "Put the values into the file, or pass them as parameters="
        way_round = f" To go on without this line, pass skip=[{place.line}]." if place.path == self._path else ""
        return place.error(f"{problem} {remedy}.{way_round}")

    def _refuse_edit(self, place: Place, what: str) -> None:
        self.failures.setdefault(place, f"{what} is not supported.")
        if not self._is_stood_in_for(place, f"{what} is not supported"):
            self.block(place, what)

    def _doubt(self, place: Place, reason: str) -> None:
        """Something was not run that may have changed anything."""
        if place in self._around_commands:
            raise self.refusal(place, f"{reason} So a command here cannot be carried out.")
        self.failures.setdefault(place, reason)
        if not self._is_stood_in_for(place, reason):
            self.blocker = self.blocker or self.refusal(place, f"{reason} The line could change the model.")

    def _is_stood_in_for(self, place: Place, reason: str) -> bool:
        """If the user has passed values, they stand in for what a line brings; nothing else may come from it."""
        workspace = self._workspace
        if not (workspace.fixed and _BRINGS_VALUES.search(place.text)):
            return False
        missing = Missing(place, f"The MATLAB line {place.text.strip()[:40]!r} failed. {reason}")
        workspace.unknown_source = missing
        for name in workspace.matlab.variables.keys() - workspace.parameters.keys():
            workspace.set_scalar(name, missing)
        return True
