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


@dataclass(frozen=True)
class Origin:
    """A source as messages name it."""

    name: str
    is_file: bool = True

    def error(self, message: str, place: str = "") -> EconblocksError:
        kind = FileError if self.is_file else ArgumentError
        return kind(f"{self.name}{', ' if place else ''}{place}: {message}")

    def limit(self, count: float, most: int, what: str) -> None:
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
        if self.rows is None:
            return f"position {index}"
        return f"{'column' if self.transposed else 'row'} {self.rows[index]}"

    @property
    def place(self) -> str:
        if self.number is None:
            return f"column {shown(self.name)}"
        return f"{'row' if self.transposed else 'column'} {self.number}" + (self.name and f" ({self.name[:40]})")

    def error(self, message: str, index: int | None = None) -> EconblocksError:
        return self.origin.error(message, self.place if index is None else f"{self.row(index)}, {self.place}")


@dataclass
class Table:
    """Columns, with the dates apart if the format marks them. `decimal` is the mark that the format implies."""

    origin: Origin
    columns: list[Column]
    dates: Column | None = None
    decimal: str | None = "."
    empty_row: int | None = None


_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))


def trimmed(text: str) -> str:
    """Text without invisible characters, and with single plain spaces inside only."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def shown(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")
