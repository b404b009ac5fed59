"""The blocks that set levels: ``initval``, ``endval``, ``histval`` and ``homotopy_setup``."""

from collections.abc import Mapping

from econblocks.dynare.reading.workspace import Number, Workspace
from econblocks.dynare.syntax.scanner import Statement, parsed


class Levels:
    """The current levels are the workspace's. `initial` are those before ``endval``, and `history` is by (name, date).

    `guesses` were given by the user, and hold whatever ``initval`` says.
    """

    WORDS = ("initval", "endval", "histval", "homotopy_setup")

    def __init__(self, workspace: Workspace, guesses: Mapping[str, float]) -> None:
        self._workspace = workspace
        self._guesses = guesses
        self.initial: dict[str, Number] | None = None
        self.history: dict[tuple[str, int], Number] | None = None
        workspace.levels.update(guesses)

    def read(self, statement: Statement) -> None:
        if statement.word == "homotopy_setup":
            self._homotopy(statement)
        else:
            self._values(statement)

    def _values(self, statement: Statement) -> None:
        """Read an ``initval``, ``endval`` or ``histval`` block."""
        workspace = self._workspace
        word = statement.word
        history: dict[tuple[str, int], Number] = {}
        if word == "endval":
            self.initial = dict(workspace.levels)
        elif word == "histval":
            self.history = history
        for entry in statement.body:
            name, index, node = parsed(entry, "assignment")
            name = self._workspace.outline.require(name, entry, "variable", "shock")
            value = workspace.value(node, entry)
            date = None if index is None else workspace.value(index, entry)
            if word == "initval" and date is None:
                workspace.levels[name] = self._guesses.get(name, value)
            elif word == "endval" and date is None:
                workspace.levels[name] = value
            elif word == "histval" and isinstance(date, float) and date.is_integer():
                history[name, int(date)] = value
            else:
                raise entry.error("Values take a date in histval, as in k(0) = 1, and none in initval or endval.")

    def _homotopy(self, statement: Statement) -> None:
        """Only the final values matter: the steady-state solver does its own continuation."""
        for entry in statement.body:
            first, *values = parsed(entry, "fields")
            if first is None or first.kind != "name" or not values or values[-1] is None:
                raise entry.error("Each line is a name, an optional first value, and a final value.")
            name = self._workspace.outline.require(first.value, entry, "parameter", "shock")
            value = self._workspace.value(values[-1], entry)
            if self._workspace.outline.kind(name) == "parameter":
                self._workspace.set_parameter(name, value)
            else:
                self._workspace.levels[name] = value
