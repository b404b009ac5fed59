"""A file as a script: its steps, carried out in order."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from econblocks.core.economy import Economy, first_guess
from econblocks.core.errors import (
    ArgumentError,
    EconblocksError,
    ParameterError,
    SkippedWarning,
    SteadyStateError,
    listing,
    nearest,
)
from econblocks.core.support.arguments import by_name, real_number, select, whole_number
from econblocks.core.support.files import FilePath, checked_path
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.matlab.folder import Folder
from econblocks.dynare.matlab.values import Unknown, Value
from econblocks.dynare.reading.assembly import Assembler
from econblocks.dynare.reading.estimated_params import Estimated
from econblocks.dynare.reading.levels import Levels
from econblocks.dynare.reading.native.accessors import offer_accessors, offer_commands
from econblocks.dynare.reading.native.data_file import data_from_script
from econblocks.dynare.reading.native.estimates import offer_estimates
from econblocks.dynare.reading.native.lines import NativeLines
from econblocks.dynare.reading.native.program import without_lines
from econblocks.dynare.reading.native.steady_file import SteadyFile, find_steady_code
from econblocks.dynare.reading.native.steady_source import SteadySource
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.steady_block import SteadyFunction
from econblocks.dynare.reading.workspace import Workspace
from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.macros import MacroProcessor
from econblocks.dynare.syntax.scanner import Statement, parsed
from econblocks.dynare.syntax.source import Place, Span
from econblocks.solvers.steady.closed_forms import apply_closed_forms
from econblocks.solvers.steady.solve import steady_point

_FAILURES_SHOWN = 3
_NO_COMMANDS = frozenset(
    ["", "=", "unit_root_vars", *keywords.DISPLAYS, *keywords.ON_DRAWS, *keywords.IDLE, *keywords.UNSUPPORTED_STEPS]
)


@dataclass(frozen=True)
class Command:
    """A command such as ``stoch_simul``, with its options, the variables listed after them, and its whole text."""

    name: str
    options: dict[str, str | bool]
    variables: list[str]
    place: Place
    statement: Statement


class Stop(Exception):
    """Raised by whoever acts on the commands, to end the script there."""


class Script:
    """Carries out a file's statements, and hands each command to the caller."""

    def __init__(
        self,
        path: FilePath,
        defines: Mapping[str, Any] | None,
        parameters: Mapping[str, float] | None,
        guesses: Mapping[str, float] | None,
        steady_state: SteadyFunction | None,
        skip: Collection[int],
    ) -> None:
        self.path = checked_path(path, "a .mod file")
        if not self.path.suffix and self.path.name and not self.path.is_file():
            self.path = self.path.with_suffix(".mod")
        macros = MacroProcessor(self.path, by_name("defines", defines))
        self.notices = macros.notices
        self.outline = Outline(macros.source)
        fixed = {
            name: real_number(f"parameters[{name!r}]", value, ParameterError)
            for name, value in by_name("parameters", parameters).items()
        }
        self._guesses = {
            name: real_number(f"guesses[{name!r}]", value) for name, value in by_name("guesses", guesses).items()
        }
        select("variable", self._guesses, self.outline.of_kind("variable"))
        self.text = macros.source.joined()
        self._check_fixed(fixed)
        self._skip = self._lines_to_skip(skip)
        self.workspace = Workspace(self.outline, fixed)
        self.levels = Levels(self.workspace, self._guesses)
        self.shocks = Shocks(self.workspace)
        self.estimated = Estimated(self.workspace, self.shocks)
        self.native = NativeLines(self.workspace, self.shocks, self.levels)
        offer_accessors(self.native, self.workspace, self.shocks)
        offer_estimates(self.native, self.estimated)
        steady_source = None if steady_state else self._steady_source(has_guesses=guesses is not None)
        self._has_steady_code = bool(steady_state or steady_source)
        self.assembler = Assembler(self.workspace, self.shocks, self.estimated, steady_state, steady_source)
        self._readers = {
            word: reader.read for reader in (self.levels, self.shocks, self.estimated) for word in reader.WORDS
        }
        self._displays: dict[Place, str] = {}

    def carry_out(self, act: Callable[[Command], None]) -> None:
        """Go through the file, and call `act` at each command. It may raise `Stop`."""

        def step(statement: Statement) -> None:
            if self._is_command(statement.word):
                act(self._command(statement))
            else:
                self._step(statement)

        offer_commands(self.native, self.outline, partial(self._called_command, act))
        if self.outline.blocks["steady_state_model"] or self._has_steady_code:
            self.native.offer("resid", self._resid)
        with suppress(Stop):
            self.native.run(without_lines(self.outline.steps, self._is_skipped), step, self._is_command)

    def economy(self, with_shocks: bool = True) -> Economy:
        """The economy as the file stands now, unless a line that could not be followed may have changed it."""
        self.native.check_followed()
        return self.assembler.economy(with_shocks)

    def economy_at_rest(self) -> Economy:
        """The economy as ``steady`` and ``resid`` see it, for which Dynare sets all variances to zero."""
        self.native.check_followed()
        return self.assembler.economy(with_shocks=False, no_variance=True)

    def publish(self, field: str, value: Any) -> None:
        """Leave a result, or a function that gives it, where later MATLAB lines find it, as in ``oo_.irfs.y_e``."""
        self.native.structures.publish(field, value)

    def edited(self, field: str) -> np.ndarray | None:
        """What the file's MATLAB has written to a field since it was published, if anything."""
        return self.native.structures.take(field)

    def run_data_file(self, path: Path) -> dict[str, np.ndarray]:
        """The numeric vectors that a MATLAB script leaves, or that the file has saved. Observables must be known."""
        return data_from_script(path, self.native.surroundings(), self.outline.lists["varobs"])

    def is_written(self, path: Path) -> bool:
        """Whether the file's MATLAB has written or deleted this file, which is done in memory alone."""
        return path.resolve() in self.workspace.matlab.folder.written

    def files_read(self) -> str:
        """A hash of the MATLAB and data files that the code has read, or nothing if it has read none."""
        folder = self.workspace.matlab.folder
        interpreted = "" if folder.digest() == Folder(folder.root).digest() else folder.digest()
        return interpreted + self.assembler.files_inlined

    def settle(self, economy: Economy, point: list[float]) -> None:
        """Keep a steady state, and the parameters that came with it, as Dynare does."""
        solved = dict(zip(economy.model.names, point, strict=True))
        for name in self.outline.of_kind("variable"):
            self.workspace.levels[name] = solved[self.assembler.public(name)]
        self.keep_parameters(economy, point)

    def keep_parameters(self, economy: Economy, point: list[float]) -> None:
        """Keep the parameters that a steady state sets, and leave the levels of ``initval`` as they are."""
        if not economy.model.closed_forms:
            return
        solved = dict(zip(economy.model.names, point, strict=True))
        public = self.assembler.public
        for name in self.outline.of_kind("parameter"):
            if public(name) in solved:
                self.workspace.set_parameter(name, solved[public(name)])

    def measurement_error(self) -> dict[str, float]:
        """The standard deviations that ``shocks`` blocks give to variables."""
        given = [name for name in self.outline.of_kind("variable") if (name, name) in self.shocks.covariances]
        return {self.assembler.public(name): self.shocks.std(name) for name in given}

    def try_steady(self) -> None:
        """Carry out `steady` for its effect on later lines. A failure is left for the solver to explain."""
        with suppress(EconblocksError):
            economy = self.economy_at_rest()
            self.settle(economy, steady_point(economy))

    def _resid(self, arguments: list[Value], nargout: int) -> list[Value]:
        """``resid`` only prints, but the steady state's code runs for it, and the parameters that it sets stay."""
        matlab = self.workspace.matlab
        with suppress(EconblocksError):
            economy = self.economy_at_rest()
            point = first_guess(economy)
            with suppress(SteadyStateError), warnings.catch_warnings(action="ignore"):
                apply_closed_forms(economy.model, point)
            self.keep_parameters(economy, point)
        matlab.skip()
        return [Unknown(matlab.place, "resid is passed over, and so gives no value.")] * nargout

    def announce(self) -> None:
        """Give all notices, and the lines that were skipped, in one warning."""
        notices = list(self.notices)
        matlab = self.workspace.matlab
        if self._displays:
            named = [f"{word} (line {self._line_label(place)})" for place, word in self._displays.items()]
            notices.append(f"Skipped these reports: {listing(named, 12)}.")
        lines = list(dict.fromkeys(map(self._line_label, matlab.skipped)))
        if lines:
            noun = "lines" if len(lines) > 1 else "line"
            notices.append(f"Skipped {len(lines)} {noun} of plots, output or housekeeping: {listing(lines, 12)}.")
        failures = list((self.native.failures | matlab.failed).items())
        for place, reason in failures[:_FAILURES_SHOWN]:
            notices.append(f"Skipped line {self._line_label(place)}: {reason}")
        if failures[_FAILURES_SHOWN:]:
            others = dict.fromkeys(self._line_label(place) for place, _ in failures[_FAILURES_SHOWN:])
            notices.append(f"Also skipped, since they fail here: {listing(others, 12)}.")
        notices += [f"{notice} (line {self._line_label(place)})." for notice, place in matlab.notices.items()]
        if matlab.drew_random:
            notices.append(f"The random draws at line {self._line_label(matlab.drew_random)} are not MATLAB's.")
        if notices:
            warn_caller(f"{self.path.name}: {' '.join(notices)}", SkippedWarning)

    def _line_label(self, place: Place) -> str:
        """The line's number, with its file's name if that is an included one."""
        if place.path == str(self.path):
            return str(place.line)
        return f"{place.line} of {Path(place.path).name}"

    def _lines_to_skip(self, skip: Collection[int]) -> set[int]:
        if isinstance(skip, str) or not isinstance(skip, Iterable):
            raise ArgumentError(f"skip must be a list of line numbers, not {skip!r}.")
        lines = {whole_number("A line to skip", line) for line in skip}
        if not lines:
            return lines
        places = [statement.whole.place() for statement in self.outline.steps]
        missed = lines - {place.line for place in places if place.path == str(self.path)}
        if missed:
            self.notices.append(
                f"skip has no effect on line {listing(map(str, sorted(missed)))}: it passes over commands, assignments "
                "and native lines by the line on which they start, but not over declarations or equations."
            )
        return lines

    def _check_fixed(self, fixed: Mapping[str, float]) -> None:
        """A value that is passed must be for a shock's size, or for a word of the file that is no variable or shock."""
        words = set(re.findall(r"\w+", self.text)) if fixed else set()
        for name in fixed:
            is_known = name in words or name.removeprefix("stderr_") in self.outline.of_kind("shock")
            if not is_known or self.outline.kind(name) in ("variable", "shock"):
                hint = nearest(name, self.outline.of_kind("parameter"))
                raise ParameterError(f"The file has no parameter {name!r}.{hint}")

    def _is_skipped(self, statement: Statement) -> bool:
        place = statement.whole.place()
        return place.line in self._skip and place.path == str(self.path)

    def _steady_source(self, has_guesses: bool) -> SteadySource | None:
        """The steady state's MATLAB code, if it has any. Guesses stand in for a file."""
        code = find_steady_code(self.outline, self.path, self.workspace.matlab, self.workspace.fixed)
        if isinstance(code, SteadyFile) and has_guesses:
            self.notices.append(f"{code.source} is not run, since guesses= stands in for it.")
            return None
        return SteadySource(code, self.workspace, self.native.surroundings) if code else None

    def _is_command(self, word: str) -> bool:
        """Whether a statement is left to the caller, since nothing here reads it or passes over it."""
        return word not in _NO_COMMANDS and word not in self._readers

    def _called_command(
        self, act: Callable[[Command], None], name: str, options: dict[str, str | bool], variables: list[str]
    ) -> None:
        """Act on a command that MATLAB code calls as a function."""
        place = self.workspace.matlab.place
        nothing = Span("", 0, self.outline.source)
        act(Command(name, options, [*map(self.assembler.public, variables)], place, Statement(name, nothing, nothing)))

    def _command(self, statement: Statement) -> Command:
        place = statement.whole.place()
        if statement.word == "periods":
            return Command("periods", {"periods": statement.rest.text.strip(" =\n\t")}, [], place, statement)
        if statement.word in keywords.FREE_FORM:
            return Command(statement.word, {}, [], place, statement)
        options, names = self.outline.listed(statement.rest, "variable", "shock")
        if options.keys() & {"nocheck", "diffuse_filter"}:
            self.assembler.checked = False
        return Command(statement.word, options, [self.assembler.public(name) for name in names], place, statement)

    def _step(self, statement: Statement) -> None:
        """Carry out a statement that is not a command."""
        word = statement.word
        if word == "=":
            self._assign(statement)
        elif word == "unit_root_vars":
            self.assembler.checked = False
        elif word in self._readers:
            self._readers[word](statement)
        elif word in keywords.UNSUPPORTED_STEPS:
            self.native.block(statement.whole.place(), word, keywords.UNSUPPORTED_STEPS[word])
        else:
            self._displays[statement.whole.place()] = word

    def _assign(self, statement: Statement) -> None:
        """Set a parameter, and MATLAB's scalar of the same name."""
        if re.match(r"\w+\s*(\([\w\s,]*\))?(\s*\.\s*\w+)?\s*\.\s*(prior|options|subsamples)\b", statement.whole.text):
            self.estimated.unsupported = statement
            return
        name, index, node = parsed(statement.whole, "assignment")
        name = self.outline.require(name, statement.whole, "parameter")
        if index is not None:
            raise statement.whole.error("A parameter is one number, so it takes no index.")
        value = self.workspace.value(node, statement.whole)
        self.workspace.set_parameter(name, value)
        self.workspace.set_scalar(name, value)
