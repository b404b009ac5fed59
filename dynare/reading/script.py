"""A file as a script: its steps, carried out in order."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksError, ParameterError, SkippedWarning, listing, nearest
from econblocks.core.support.arguments import by_name, real_number, select, whole_number
from econblocks.core.support.files import FilePath, checked_path
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.reading.assembly import Assembler
from econblocks.dynare.reading.estimated_params import Estimated, correlation_name, std_name
from econblocks.dynare.reading.levels import Levels
from econblocks.dynare.reading.native import NativeLines
from econblocks.dynare.reading.outline import Outline
from econblocks.dynare.reading.shocks import Shocks
from econblocks.dynare.reading.steady_block import SteadyFunction
from econblocks.dynare.reading.workspace import Workspace
from econblocks.dynare.syntax import keywords
from econblocks.dynare.syntax.macros import MacroProcessor
from econblocks.dynare.syntax.scanner import Statement, parsed
from econblocks.dynare.syntax.source import Place
from econblocks.solvers.steady.solve import steady_point


@dataclass(frozen=True)
class Command:
    """A command such as ``stoch_simul``, with its options, the variables listed after them, and its whole text."""

    name: str
    options: dict[str, str | bool]
    variables: list[str]
    place: Place
    statement: Statement


class Script:
    """Iterating carries out the file up to each command, and yields that command for the caller to act on."""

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
        self.native = NativeLines(self.workspace)
        self.shocks = Shocks(self.workspace)
        self.estimated = Estimated(self.workspace, self.shocks)
        self._check_steady_state_file(given=steady_state is not None or guesses is not None)
        self.assembler = Assembler(self.workspace, self.shocks, self.estimated, steady_state)
        self.published: dict[str, Any] = {}
        self._edits: dict[str, np.ndarray] = {}
        self._readers = {
            word: reader.read for reader in (self.levels, self.shocks, self.estimated) for word in reader.WORDS
        }

    def __iter__(self) -> Iterator[Command]:
        for statement in self.outline.steps:
            place = statement.whole.place()
            if self.native.returned:
                return
            if place.line in self._skip and place.path == str(self.path):
                continue
            if self._is_command(statement.word):
                if self.native.control and statement.word not in ("steady", "check", "rplot"):
                    self.native.block(
                        self.native.control[0], f"MATLAB control flow around {statement.word}", "Loop in Python"
                    )
                yield self._command(statement, place)
            else:
                self._step(statement, place)

    def economy(self, with_shocks: bool = True) -> Economy:
        """The economy as the file stands now, unless a line that could not be followed may have changed it."""
        if self.native.blocker is not None:
            raise self.native.blocker
        return self.assembler.economy(with_shocks)

    def publish(self, field: str, value: Any) -> None:
        """Leave a result, or a function that gives it, where later MATLAB lines find it, as in ``oo_.irfs.y_e``."""
        self.published[field] = value

    def edited(self, field: str) -> np.ndarray | None:
        """What the file's MATLAB has written to a field since it was published, if anything."""
        return self._edits.pop(field, None)

    def settle(self, economy: Economy, point: list[float]) -> None:
        """Keep a steady state, and the parameters that came with it, as Dynare does."""
        solved = dict(zip(economy.model.names, point, strict=True))
        public = self.assembler.public
        for name in self.outline.of_kind("variable"):
            self.workspace.levels[name] = solved[public(name)]
        if economy.model.closed_forms:
            for name in self.outline.of_kind("parameter"):
                if public(name) in solved:
                    self.workspace.set_parameter(name, solved[public(name)])

    def measurement_error(self) -> dict[str, float]:
        """The standard deviations that ``shocks`` blocks give to variables."""
        given = [name for name in self.outline.of_kind("variable") if (name, name) in self.shocks.covariances]
        return {self.assembler.public(name): self.shocks.std(name) for name in given}

    def adopt(self, estimates: Mapping[str, float]) -> None:
        """Later commands use the estimates, as in Dynare."""
        # The correlations are taken first, so that those not estimated stay as they are when the variances change.
        pairs = self.shocks.pairs() | self.estimated.pairs
        correlations = {pair: estimates.get(correlation_name(*pair), self.shocks.correlation(*pair)) for pair in pairs}
        for name in self.outline.names:
            if self.outline.kind(name) == "parameter" and self.assembler.public(name) in estimates:
                self.workspace.set_parameter(name, estimates[self.assembler.public(name)])
            elif std_name(name) in estimates:
                self.shocks.covariances[name, name] = estimates[std_name(name)] ** 2
        for (first, second), correlation in correlations.items():
            self.shocks.covariances[first, second] = correlation * self.shocks.std(first) * self.shocks.std(second)

    def try_steady(self) -> None:
        """Carry out `steady` for its effect on later lines. A failure is left for the solver to explain."""
        with suppress(EconblocksError):
            economy = self.economy(with_shocks=False)
            self.settle(economy, steady_point(economy))

    def announce(self) -> None:
        """Give all notices, and the lines that were skipped, in one warning."""
        notices = list(self.notices)
        places = list(dict.fromkeys(self.native.skipped))
        if places:
            noun = "lines" if len(places) > 1 else "line"
            lines = listing(map(self._line_label, places), 12)
            notices.append(f"Skipped {len(places)} {noun} that cannot change the model: {lines}.")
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

    def _check_steady_state_file(self, given: bool) -> None:
        companion = self.path.with_name(f"{self.path.stem}_steadystate.m")
        if companion.is_file() and not given:
            raise self.outline.model_error(
                f"Dynare would take the steady state from {companion.name}, which is MATLAB code and may also set "
                "parameters. Pass a Python function as steady_state=, or guesses= with the parameters= that it sets."
            )

    def _is_command(self, word: str) -> bool:
        """Whether a statement is left to the caller, since nothing here reads it or passes over it."""
        passed_over = {*keywords.DISPLAYS, *keywords.IDLE, *keywords.UNSUPPORTED_STEPS}
        return word not in {"", "=", "unit_root_vars", *self._readers, *passed_over}

    def _command(self, statement: Statement, place: Place) -> Command:
        if statement.word == "periods":
            return Command("periods", {"periods": statement.rest.text.strip(" =\n\t")}, [], place, statement)
        if statement.word in keywords.FREE_FORM:
            return Command(statement.word, {}, [], place, statement)
        options, names = self.outline.listed(statement.rest, "variable", "shock")
        if options.keys() & {"nocheck", "diffuse_filter"}:
            self.assembler.checked = False
        return Command(statement.word, options, [self.assembler.public(name) for name in names], place, statement)

    def _step(self, statement: Statement, place: Place) -> None:
        """Carry out a statement that is not a command."""
        word = statement.word
        native = self.native
        if word == "":
            native.run(statement.whole)
        elif word == "=":
            self._assign(statement)
        elif word == "unit_root_vars":
            self.assembler.checked = False
        elif word in keywords.DISPLAYS or word in keywords.IDLE:
            native.skipped.append(place)
        elif word not in self._readers:
            native.block(place, word, keywords.UNSUPPORTED_STEPS[word])
        elif native.control:
            native.block(native.control[0], f"MATLAB control flow around {word}", "Use @#if, or loop in Python")
        else:
            self._readers[word](statement)

    def _assign(self, statement: Statement) -> None:
        """Set a parameter, and MATLAB's scalar of the same name."""
        if re.match(r"\w+\s*\.\s*(prior|options|subsamples)\b", statement.whole.text):
            self.estimated.unsupported = statement
            return
        name, index, node = parsed(statement.whole, "assignment")
        name = self.outline.require(name, statement.whole, "parameter")
        if index is not None:
            raise statement.whole.error("A parameter is one number, so it takes no index.")
        value = self.native.guarded(self.workspace.value(node, statement.whole))
        self.workspace.set_parameter(name, value)
        self.workspace.set_scalar(name, value)
