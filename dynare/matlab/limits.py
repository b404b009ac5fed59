"""What a run may use: steps, depth and memory."""

import math
import weakref
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from econblocks.dynare.matlab.failures import OverLimit

# A step is about one operation on scalars. Work on arrays is counted by their size.
MAX_STEPS = 4_000_000
# Solvers get this many more in all, and so do loops of a known length whose pace shows that these will do.
MAX_LOOP_STEPS = 40_000_000
ELEMENTS_PER_STEP = 50
MAX_CALL_DEPTH = 40
# Of brackets, of blocks, and of cells within cells.
MAX_NESTING = 50
MAX_ELEMENTS = 10_000_000
MAX_LIVE_ELEMENTS = 50_000_000
MAX_DIMENSIONS = 16
MAX_CODE_BYTES = 8 * 2**20
MAX_DATA_BYTES = 100 * 2**20
MAX_TOKENS = 500_000
MAX_PRINTED = 1000
MAX_PRINTED_LENGTH = 2000

# The limit on steps bounds the memory of arrays smaller than this.
_TRACKED_SIZE = 100


def check_size(count: float) -> None:
    """Call before making an array of so many elements."""
    if count > MAX_ELEMENTS:
        raise OverLimit(f"An array would pass the limit of {MAX_ELEMENTS:,} elements.")


def check_shape(shape: Iterable[int]) -> None:
    lengths = list(shape)
    if len(lengths) > MAX_DIMENSIONS:
        raise OverLimit(f"An array would pass the limit of {MAX_DIMENSIONS} dimensions.")
    # An empty array with one long side would become a long one in a sum.
    check_size(math.prod(max(length, 1) for length in lengths))


@dataclass(slots=True)
class Loop:
    """A loop that is running: the steps taken before it, and how many turns it has begun and has in all.

    A solver's search is a loop that surely ends, though it is not known when.
    """

    steps_before: float
    turn: int = 0
    turns: float = math.inf
    is_search: bool = False
    progress_at_last_grant: float = 0.0


class Budget:
    """The steps taken, and the elements of the arrays that are still alive."""

    def __init__(self) -> None:
        self.steps = 0.0
        self.loops: list[Loop] = []
        self._granted = 0.0
        self._live_elements = 0
        self._live: dict[int, weakref.ref] = {}

    def __reduce__(self) -> tuple:
        return Budget, ()

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS and not self._grant_more():
            raise OverLimit(f"The MATLAB code passes the limit of {MAX_STEPS:,} steps. Does a loop never end?")

    def _grant_more(self) -> bool:
        """Let the outermost loop go on for a while, if it is getting on and will end in time."""
        if not self.loops:
            return False
        outermost = self.loops[0]
        share = 0.0
        for loop in reversed(self.loops):
            share = (max(loop.turn - 1, 0) + share) / loop.turns
        progress = outermost.turn - 1 if outermost.is_search else share
        if progress <= outermost.progress_at_last_grant:
            return False
        remaining = (self.steps - outermost.steps_before) * (1 - share) / share if share else 0
        grant = self.steps - MAX_STEPS / 2
        if self._granted + max(remaining, grant) > MAX_LOOP_STEPS:
            return False
        outermost.progress_at_last_grant = progress
        self._granted += grant
        self.steps -= grant
        for loop in self.loops:
            loop.steps_before -= grant
        return True

    def charge(self, value: object, elements_per_step: int = ELEMENTS_PER_STEP) -> None:
        """Count the work of making a value, and its memory for as long as it lives."""
        if not isinstance(value, np.ndarray) or value.size < _TRACKED_SIZE:
            return
        self.spend(value.size / elements_per_step)
        owner = value.base if isinstance(value.base, np.ndarray) else value
        key = id(owner)
        size = owner.size
        if key in self._live:
            return

        def release(_: weakref.ref) -> None:
            self._live_elements -= size
            self._live.pop(key, None)

        self._live[key] = weakref.ref(owner, release)
        self._live_elements += size
        if self._live_elements > MAX_LIVE_ELEMENTS:
            raise OverLimit(f"The MATLAB values together pass the limit of {MAX_LIVE_ELEMENTS:,} elements.")

    def check_cells(self, value: object) -> None:
        """Call when a value goes into a cell. NumPy frees nested cells recursively, and would crash on deep ones."""
        level = [value]
        for _ in range(MAX_NESTING):
            cells = {id(each): each for each in level if isinstance(each, np.ndarray) and each.dtype.kind == "O"}
            if not cells:
                return
            self.spend(sum(cell.size for cell in cells.values()) / 4 + len(cells))
            level = [item for cell in cells.values() for item in cell.flat]
        raise OverLimit(f"Cells are nested beyond the limit of {MAX_NESTING} levels.")
