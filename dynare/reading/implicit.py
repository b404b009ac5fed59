"""Names that the model block declares itself: by a tag, by a mark such as ``k|e``, or under ``nostrict`` by use."""

import re
from collections.abc import Iterator
from dataclasses import replace

from econblocks.dynare.syntax.grammar import Node
from econblocks.dynare.syntax.scanner import parsed
from econblocks.dynare.syntax.source import Span

_TAGS = {"endogenous": "variable", "exogenous": "shock", "parameter": "parameter"}
_MARKS = {"e": "variable", "x": "shock", "p": "parameter"}
# The tag of a declaration, any other quoted text, or a name with its mark if it has one.
_PIECE = re.compile(
    r"\b(?P<tag>endogenous|exogenous|parameter)\s*=\s*'(?P<tagged>\w+)'|'[^']*'"
    r"|\b(?P<name>[A-Za-z_]\w*)(?P<mark>\s*\|[exp]\b)?",
    re.IGNORECASE,
)


def declarations(entry: Span) -> Iterator[tuple[str, str | None, int]]:
    """Each name in an entry, with the kind that it is declared as there, if any, and its offset."""
    for match in _PIECE.finditer(entry.text):
        if match["tag"]:
            yield match["tagged"], _TAGS[match["tag"].lower()], match.start("tagged")
        elif match["name"]:
            yield match["name"], match["mark"] and _MARKS[match["mark"][-1].lower()], match.start()


def without_marks(entry: Span) -> Span:
    """The entry with spaces in place of its marks, which keeps every offset."""

    def blanked(match: re.Match[str]) -> str:
        return match["name"].ljust(len(match[0])) if match["mark"] else match[0]

    return replace(entry, text=_PIECE.sub(blanked, entry.text)) if "|" in entry.text else entry


def names_read(entry: Span) -> Iterator[Node]:
    """The names and calls in an equation, or in the formula of a local, from left to right."""
    if entry.text.startswith("#"):
        _, _, *sides = parsed(entry[1:], "assignment")
    else:
        _, *sides = parsed(entry, "equation")
    stack = [side for side in reversed(sides) if side is not None]
    while stack:
        node = stack.pop()
        if node.kind in ("name", "call"):
            yield node
        stack += reversed(node.children)
