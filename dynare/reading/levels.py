"""The statements that set levels: ``initval``, ``endval``, ``histval``, ``homotopy_setup`` and saved values."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from econblocks.core.errors import ModFileWarning, SkippedWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.dynare.matlab.failures import Failure
from econblocks.dynare.reading.outline import warn_of_refusal
from econblocks.dynare.reading.workspace import Number, Workspace
from econblocks.dynare.syntax.scanner import Statement, parsed

_FILE_NAME = re.compile(r"""\s*\(\s*(['"]?)([^'"]+?)\1\s*\)\s*""")


class Leg(NamedTuple):
    """A line of ``homotopy_setup``. Without a `first` value, the walk starts from the current one."""

    name: str
    first: Number | None
    final: Number


class Levels:
    """The current levels are the workspace's. `initial` are those before ``endval``, and `history` is by (name, date).

    `guesses` were given by the user, and hold whatever ``initval`` says. `homotopy` waits for a ``steady`` command
    that has the option ``homotopy_mode``.
    """

    WORDS = (
        "initval",
        "endval",
        "histval",
        "homotopy_setup",
        "save_params_and_steady_state",
        "load_params_and_steady_state",
    )

    def __init__(self, workspace: Workspace, guesses: Mapping[str, float]) -> None:
        self._workspace = workspace
        self._outline = workspace.outline
        self._guesses = guesses
        self._saved: dict[Path, dict[str, Number]] = {}
        self.initial: dict[str, Number] | None = None
        self.history: dict[tuple[str, int], Number] | None = None
        self.homotopy: list[Leg] = []
        workspace.levels.update(guesses)

    def read(self, statement: Statement) -> None:
        readers = {
            "initval": self._levels,
            "endval": self._levels,
            "histval": self._history,
            "homotopy_setup": self._homotopy,
            "save_params_and_steady_state": self._save,
            "load_params_and_steady_state": self._load,
        }
        readers[statement.word](statement)

    def current(self, name: str) -> Number | None:
        """The value of a parameter, or the level of a variable or shock."""
        return self._workspace.levels.get(name, self._workspace.parameters.get(name))

    def assign(self, name: str, value: Number) -> None:
        """Set a parameter, or the level of a variable or shock."""
        if self._outline.kind(name) == "parameter":
            self._workspace.set_parameter(name, value)
        else:
            self._workspace.levels[name] = value

    def _levels(self, statement: Statement) -> None:
        """Read an ``initval`` or ``endval`` block. What it leaves out keeps its level."""
        workspace = self._workspace
        is_final = statement.word == "endval"
        if is_final:
            self.initial = dict(workspace.levels)
        given = set()
        for entry in statement.body:
            name, index, node = parsed(entry, "assignment")
            name = self._outline.require(name, entry, "variable", "shock")
            if index is not None:
                raise entry.error("Values take a date in histval, as in k(0) = 1, and none in initval or endval.")
            value = workspace.value(node, entry)
            workspace.levels[name] = value if is_final else self._guesses.get(name, value)
            given.add(name)
        self._check_options(statement, given)

    def _history(self, statement: Statement) -> None:
        """Read a ``histval`` block, which replaces any earlier one."""
        history: dict[tuple[str, int], Number] = {}
        for entry in statement.body:
            name, index, node = parsed(entry, "assignment")
            name = self._outline.require(name, entry, "variable", "shock")
            date = None if index is None else self._workspace.value(index, entry)
            if not (isinstance(date, float) and date.is_integer()):
                raise entry.error("Values take a date in histval, as in k(0) = 1, and none in initval or endval.")
            if date > 0:
                raise entry.error(
                    f"histval gives the past, so the date of {name} must be 0 or less. Period 1 is the first that is "
                    "simulated; a shock in it belongs in a shocks block."
                )
            if (name, int(date)) in history:
                warn_of_refusal(entry, f"histval sets {name}({date:g}) twice, and the last value holds.")
            history[name, int(date)] = self._workspace.value(node, entry)
        self._check_options(statement, {name for name, _ in history})
        self.history = history

    def _check_options(self, statement: Statement, given: Collection[str]) -> None:
        options, _ = self._outline.listed(statement.rest)
        for option in options:
            if option != "all_values_required":
                raise statement.whole.error(f"The option {option} of {statement.word} is not supported.")
        lacking = [name for name in self._workspace.levels if name not in given]
        if options and lacking:
            raise statement.whole.error(
                f"{statement.word} has the option all_values_required, but gives no value to {listing(lacking)}."
            )

    def _homotopy(self, statement: Statement) -> None:
        """Read a ``homotopy_setup`` block, which replaces any earlier one."""
        self.homotopy = []
        for entry in statement.body:
            first, *nodes = parsed(entry, "fields")
            if first is None or first.kind != "name" or len(nodes) not in (1, 2) or None in nodes:
                raise entry.error("Each line is a name, an optional first value, and a final value.")
            name = self._outline.require(first.value, entry, "parameter", "shock")
            values = [self._workspace.value(node, entry) for node in nodes]
            self.homotopy.append(Leg(name, values[0] if len(values) == 2 else None, values[-1]))

        steps = self._outline.steps
        if not any("homotopy_mode" in step.whole.text.lower() for step in steps):
            warn_caller(
                f"{statement.whole.place()}: homotopy_setup has no effect, here or in Dynare, since no steady command "
                "has the option homotopy_mode. To reach its final values, write steady(homotopy_mode=1).",
                ModFileWarning,
            )

    def _path(self, statement: Statement) -> Path:
        match = _FILE_NAME.fullmatch(statement.rest.text)
        if match is None:
            raise statement.whole.error(f"Write {statement.word}('name.txt');")
        try:
            return self._workspace.matlab.folder.locate(match[2])
        except Failure as failure:
            raise statement.whole.error(failure.reason) from None

    def _save(self, statement: Statement) -> None:
        path = self._path(statement)
        self._saved[path] = {**self._workspace.parameters, **self._workspace.levels}
        warn_caller(
            f"{statement.whole.place()}: save_params_and_steady_state does not write {path.name}. Only a later "
            "load_params_and_steady_state in the same run gets these values.",
            SkippedWarning,
        )

    def _load(self, statement: Statement) -> None:
        path = self._path(statement)
        values = self._saved[path] if path in self._saved else self._stored(path, statement)
        # The file does not say of what kind a name was when it was saved.
        declared = [name for name in values if self._outline.kind(name) in ("parameter", "variable", "shock")]
        for name in declared:
            self.assign(name, self._guesses.get(name, values[name]))
        unknown = [name for name in values if name not in declared and not name.startswith("AUX_")]
        if unknown:
            warn_caller(
                f"{statement.whole.place()}: {path.name} has values for {listing(unknown)}, which this file does not "
                "declare. They are left out, as in Dynare.",
                ModFileWarning,
            )

    def _stored(self, path: Path, statement: Statement) -> dict[str, Number]:
        """The names and values in a text file that Dynare has saved."""
        if path in self._workspace.matlab.folder.written:
            raise statement.whole.error(f"{path.name} is written by a MATLAB line, so its contents are not known.")
        try:
            words = path.read_text(encoding="utf-8", errors="replace").split()
        except OSError:
            raise statement.whole.error(
                f"There is no readable file {path.name} beside the .mod file. Dynare writes it when it runs the file "
                "that has save_params_and_steady_state; or pass the values as parameters= and guesses=, with "
                f"skip=[{statement.whole.place().line}]."
            ) from None
        try:
            return {name: float(value) for name, value in zip(words[::2], words[1::2], strict=True)}
        except ValueError:
            raise statement.whole.error(f"Each line of {path.name} must be a name and a number.") from None
