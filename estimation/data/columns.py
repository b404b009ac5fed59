"""What every format is read into: named columns of raw cells that know where they stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from econblocks.core.errors import ArgumentError, EconblocksError, FileError

MAX_FILE_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_CELLS = 1_000_000
MAX_NUMBERS = 16_000_000
MAX_SERIES = 5_000
# Characters of a cell that a message quotes.
MAX_SHOWN = 40


@dataclass(frozen=True)
class Options:
    """The caller's answers to what a source leaves open."""

    sheet: str | int | None = None
    columns: tuple[str, ...] | None = None
    header: int | None = None
    dates: str | Literal[False] | None = None
    day_first: bool | None = None
    decimal: str | None = None
    missing: frozenset[str] = frozenset()
    encoding: str | None = None
    # The rows and the columns of a sheet that count, from 0.
    area: tuple[range, range] | None = None


@dataclass(frozen=True)
class Origin:
    """A source as messages name it."""

    name: str
    is_file: bool = True

    def error(self, message: str, place: str = "") -> EconblocksError:
        kind = FileError if self.is_file else ArgumentError
        where = f"{self.name}, {place}" if place else self.name
        return kind(f"{where}: {message}")

    def limit(self, count: float, most: int, what: str) -> None:
        """Refuse a source that has too many of something."""
        if count > most:
            raise self.error(f"it has more than the limit of {most:,} {what}.")


@dataclass(eq=False)
class Column:
    """A series or the dates, not yet converted. `rows` and `number` count from 1, as a spreadsheet does."""

    origin: Origin
    name: str
    cells: Any
    rows: Sequence[int] | None = None
    number: int | None = None
    transposed: bool = False

    def row(self, index: int) -> str:
        """Where a cell stands in the column, for a message."""
        if self.rows is None:
            return f"position {index}"
        direction = "column" if self.transposed else "row"
        return f"{direction} {self.rows[index]}"

    @property
    def place(self) -> str:
        """Where the column stands in its source, for a message."""
        if self.number is None:
            return f"column {shown(self.name)}"
        direction = "row" if self.transposed else "column"
        if not self.name:
            return f"{direction} {self.number}"
        return f"{direction} {self.number} ({self.name[:MAX_SHOWN]})"

    def error(self, message: str, index: int | None = None) -> EconblocksError:
        """An error about the column, or about its cell at `index`."""
        place = self.place if index is None else f"{self.row(index)}, {self.place}"
        return self.origin.error(message, place)


@dataclass
class Table:
    """Columns, with the dates apart if the format marks them.

    `decimal` is the mark that the format implies. `empty_row` is the number of the first empty row among the data.
    """

    origin: Origin
    columns: list[Column]
    dates: Column | None = None
    decimal: str | None = "."
    empty_row: int | None = None


_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))


def trimmed(text: str) -> str:
    """Text without invisible characters, and with single plain spaces inside only."""
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    return " ".join(text.split())


def shown(cell: object) -> str:
    """A cell as a message quotes it."""
    text = str(cell)
    if len(text) > MAX_SHOWN:
        text = text[: MAX_SHOWN - 3] + "..."
    return repr(text)
