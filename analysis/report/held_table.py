"""What a race held equal, and by which parameters."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from econblocks.analysis.report.change_table import Row, html_table, text_lines
from econblocks.core.support.frozen import FrozenDict


class Held(NamedTuple):
    """A quantity's `level` in one entrant, and the `parameter` that went from `before` to `after` to put it there.

    `parameter` is None if none was freed. `is_equal` is false for an entrant that was let off and is elsewhere.
    """

    level: float
    is_equal: bool
    parameter: str | None
    before: float
    after: float

    def __str__(self) -> str:
        if not self.is_equal:
            return "not held" if math.isnan(self.level) else f"{self.level:z.6g}, not held"
        if self.parameter is None:
            return f"{self.level:z.6g} with no parameter freed"
        was = "" if f"{self.before:.6g}" in ("nan", f"{self.after:.6g}") else f" (was {self.before:.6g})"
        return f"{self.level:z.6g} by {self.parameter} = {self.after:.6g}{was}"


class HeldTable(FrozenDict[Mapping[str, Held]]):
    """For each entrant, each quantity that the race held equal. It is empty if there is none."""

    def __repr__(self) -> str:
        return "\n".join(text_lines(list(self._rows()))) or "Nothing is held equal."

    def _repr_html_(self) -> str | None:
        return html_table(list(self._rows())) or None

    def _rows(self) -> Iterator[Row]:
        for entrant, own in self.items():
            for index, (label, held) in enumerate(own.items()):
                yield "" if index else entrant, label, str(held)


def held_table(held: Mapping[str, Mapping[str, Held]] | None, entrants: Mapping[str, object]) -> HeldTable:
    """The table for the entrants that are still in the race."""
    return HeldTable({name: FrozenDict(own) for name, own in (held or {}).items() if name in entrants})


def freed_panel(held: HeldTable) -> dict[str, pd.DataFrame]:
    """A panel for a race's table, with the value of each freed parameter; none if nothing was freed."""
    columns = {
        entrant: {each.parameter: each.after for each in own.values() if each.parameter}
        for entrant, own in held.items()
    }
    return {"Parameters freed to hold targets equal": pd.DataFrame(columns)} if any(columns.values()) else {}
