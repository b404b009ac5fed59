"""Text after macro expansion, and the way back to the line and column in the user's file."""

from bisect import bisect_right
from dataclasses import dataclass

from econblocks.core.errors import ModFileError

MAX_CHARACTERS = 20 * 2**20
# How much of a long line an error shows: before the fault, and in all.
_SHOWN_BEFORE = 80
_SHOWN = 140


@dataclass(frozen=True)
class Place:
    """A line and column of a file, both counted from one, with the text of the line."""

    path: str
    line: int
    column: int
    text: str

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"

    def at(self, column: int) -> "Place":
        return Place(self.path, self.line, column, self.text)

    def error(self, problem: str) -> ModFileError:
        """An error that quotes the line and points at the column."""
        start = max(0, self.column - _SHOWN_BEFORE)
        excerpt = self.text[start : start + _SHOWN]
        shown = "".join(character if character.isprintable() else " " for character in excerpt)
        pointer = " " * (self.column - 1 - start) + "^"
        error = ModFileError(f"{self}, column {self.column}: {problem}\n    {shown}\n    {pointer}")
        error.path = self.path
        error.line = self.line
        error.column = self.column
        return error


class Source:
    """Pieces of text, each either copied from a place in a file or put in place of a macro there."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._pieces: list[str] = []
        self._starts: list[int] = []
        self._origins: list[tuple[Place, bool]] = []
        self._length = 0

    def append(self, text: str, place: Place, copied: bool = True) -> None:
        self._pieces.append(text)
        self._starts.append(self._length)
        self._origins.append((place, copied))
        self._length += len(text)
        if self._length > MAX_CHARACTERS:
            raise place.error(
                f"The file grows past the limit of {MAX_CHARACTERS // 2**20} MiB when macros are expanded."
            )

    def joined(self) -> str:
        return "".join(self._pieces)

    def place(self, offset: int) -> Place:
        """Where a character of the joined text came from. All of a macro's value comes from where the macro starts."""
        if not self._starts:
            return Place(self.path, 1, 1, "")
        index = bisect_right(self._starts, offset) - 1
        place, copied = self._origins[index]
        return place.at(place.column + offset - self._starts[index]) if copied else place


@dataclass(frozen=True)
class Span:
    """A stretch of the source, with comments blanked out."""

    text: str
    start: int
    source: Source

    def __getitem__(self, part: slice) -> "Span":
        return Span(self.text[part], self.start + (part.start or 0), self.source)

    def place(self, offset: int = 0) -> Place:
        return self.source.place(self.start + offset)

    def error(self, problem: str, offset: int | None = None) -> ModFileError:
        """An error at an offset in the text, by default that of its first word."""
        if offset is None:
            offset = len(self.text) - len(self.text.lstrip())
        return self.place(offset).error(problem)
