"""What differs between two economies, as data and as a short table."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from econblocks.analysis.report.differences import digits_to_tell_apart
from econblocks.core.errors import listing
from econblocks.core.support.frozen import FrozenDict

PARTS = ("blocks", "shocks", "targets", "parameters", "priors", "observables", "steady_state")
# Names come and go with a block by the dozen, so these parts give one row to all that are added or dropped.
_GATHERED = ("parameters", "priors", "observables")
_MOST_GATHERED = 12
_MOST_IN_DIGEST = 3
_DIGITS = 4
_WIDTH = 110
_NARROWEST_TEXT = 40

# A part, a name, and what became of it.
Row = tuple[str, str, str]


class Change(NamedTuple):
    """What became of one name. `kind` is ``"added"``, ``"dropped"`` or ``"changed"``; None stands for absent."""

    kind: str
    before: Any
    after: Any
    note: str = ""


@dataclass(frozen=True, repr=False)
class Changes:
    """What differs between a base economy and another. It is false if nothing does.

    Each part maps the names that differ to a tuple ``(kind, before, after, note)``.

    Attributes
    ----------
    blocks
        By role, the class with its options and wiring. A sector's parts go by ``"role.part"``.
    shocks
        The main variables that each moves, or None where that is not known.
    targets
        By freed parameter, the steady-state condition.
    parameters
        The values, calibrated ones as solved; NaN for those of an economy with no steady state.
    priors, observables
        The prior of each parameter; True for a variable that is observed.
    steady_state
        Levels, and ratios such as ``"investment / output"``.
    missing
        A sentence for each part that could not be compared, which says why.
    """

    blocks: Mapping[str, Change]
    shocks: Mapping[str, Change]
    targets: Mapping[str, Change]
    parameters: Mapping[str, Change]
    priors: Mapping[str, Change]
    observables: Mapping[str, Change]
    steady_state: Mapping[str, Change]
    missing: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return any(getattr(self, part) for part in PARTS)

    def to_frame(self) -> pd.DataFrame:
        """One row for each change, unrounded and indexed by part and name."""
        records = [(part, name, *change) for part in PARTS for name, change in getattr(self, part).items()]
        frame = pd.DataFrame(records, columns=["part", "name", *Change._fields], dtype=object)
        return frame.set_index(["part", "name"])

    def __repr__(self) -> str:
        return "\n".join([*text_lines(list(rows(self))), *_remarks(self)])

    def _repr_html_(self) -> str:
        return html_table(list(rows(self))) + "".join(f"<p>{escape(remark)}</p>" for remark in _remarks(self))


class RaceChanges(FrozenDict[Changes]):
    """The changes of each entrant from the `baseline`."""

    def __init__(self, changes: Mapping[str, Changes], baseline: str) -> None:
        super().__init__(changes)
        self.baseline = baseline

    def __repr__(self) -> str:
        tables = [f"{name} against {self.baseline}\n{textwrap.indent(repr(own), '  ')}" for name, own in self.items()]
        return "\n\n".join(tables) or f"There is no entrant but {self.baseline}."

    def _repr_html_(self) -> str:
        parts = []
        for name, own in self.items():
            parts += [f"<h4>{escape(name)} against {escape(self.baseline)}</h4>", own._repr_html_()]
        return "\n".join(parts) or f"<p>{escape(repr(self))}</p>"


def _remarks(changes: Changes) -> list[str]:
    if changes:
        return list(changes.missing)
    return ["Nothing differs in what could be compared." if changes.missing else "Nothing differs.", *changes.missing]


def rows(changes: Changes) -> Iterator[Row]:
    """The table in words. A part is named in its first row only."""
    for part in PARTS:
        for index, (name, text) in enumerate(part_rows(part, getattr(changes, part))):
            yield "" if index else part.replace("_", " "), name, text


def part_rows(part: str, changes: Mapping[str, Change]) -> Iterator[tuple[str, str]]:
    """The names of one part, each with what became of it."""
    gathered: dict[str, list[str]] = {"added": [], "dropped": []}
    for name, change in changes.items():
        if part not in _GATHERED or change.kind == "changed" or change.note:
            yield name, describe(part, change)
        elif part == "parameters":
            gathered[change.kind].append(f"{name}={_cell(_present(change))}")
        else:
            gathered[change.kind].append(name)
    for kind, names in gathered.items():
        if names:
            yield f"({kind})", listing(names, _MOST_GATHERED)


def describe(part: str, change: Change) -> str:
    """One change in words."""
    if part == "shocks":
        words = "" if change.kind == "changed" else change.kind
    elif change.kind != "changed":
        words = f"{change.kind}: {_cell(_present(change))}"
    elif isinstance(change.before, float):
        words = _from_to(change)
    elif change.before == change.after:
        words = _cell(change.before)
    else:
        words = f"{change.before} -> {change.after}"
    return "; ".join(filter(None, [words, change.note]))


def _from_to(change: Change) -> str:
    digits = digits_to_tell_apart([change.before, change.after], _DIGITS)
    return f"{change.before:.{digits}g} -> {change.after:.{digits}g}"


def _present(change: Change) -> Any:
    return change.after if change.kind == "added" else change.before


def _cell(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return "unknown" if math.isnan(value) else f"{value:.{_DIGITS}g}"


def digest(changes: RaceChanges) -> str:
    """A few lines for each entrant: its blocks, and what else changed with them. It is empty if nothing did."""
    table: list[Row] = []
    for entrant, own in changes.items():
        for index, (part, text) in enumerate(_digest_rows(own)):
            table.append(("" if index else entrant, part, text))
    return "\n".join([f"Changes from {changes.baseline}", *text_lines(table)]) if table else ""


def _digest_rows(changes: Changes) -> Iterator[tuple[str, str]]:
    blocks = [f"{role}={change.after}" for role, change in changes.blocks.items() if change.after]
    blocks += [f"no {role}" for role, change in changes.blocks.items() if not change.after]
    if blocks:
        yield "blocks", listing(blocks, _MOST_IN_DIGEST)
    for part in ("shocks", "targets"):
        for kind in ("changed", "dropped", "added"):
            names = [name for name, change in getattr(changes, part).items() if change.kind == kind]
            if part == "shocks" and kind == "changed" and len(names) <= _MOST_IN_DIGEST:
                yield from (("shock", f"{name}: {changes.shocks[name].note}") for name in names)
            elif names:
                yield f"{part} {kind}", listing(names)
    values = [f"{name} {_from_to(each)}" for name, each in changes.parameters.items() if each.kind == "changed"]
    if values:
        yield "parameters", listing(values, _MOST_IN_DIGEST)
    moved = {name: change for name, change in changes.steady_state.items() if change.kind == "changed"}
    levels = [f"{name} {change.note or _from_to(change)}" for name, change in moved.items()]
    if levels:
        yield "steady state", listing(levels, _MOST_IN_DIGEST)
    for remark in changes.missing:
        yield "missing", remark


def html_table(table: list[Row]) -> str:
    """Rows as a ``table`` element for a notebook; nothing if there are none."""
    lines = ["".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row) for row in table]
    return "\n".join(["<table>", *(f"<tr>{line}</tr>" for line in lines), "</table>"]) if lines else ""


def text_lines(table: list[Row]) -> Iterator[str]:
    """Rows with their columns aligned, and the last one wrapped."""
    part_width = max((len(part) for part, _, _ in table), default=0)
    name_width = max((len(name) for _, name, _ in table), default=0)
    for part, name, text in table:
        opening = f"{part:{part_width}}  {name:{name_width}}  "
        width = max(_WIDTH - len(opening), _NARROWEST_TEXT)
        for line in textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False):
            yield opening + line
            opening = " " * len(opening)
