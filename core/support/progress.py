"""Signs of long work, on a terminal or in a notebook: the only things that the library prints."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


def _is_watched() -> bool:
    """Whether output goes to a notebook or a terminal."""
    if "ipykernel" in sys.modules:
        return True
    return bool(sys.stderr and sys.stderr.isatty())


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Iterate, with a bar once the work has taken a second."""
    if not _is_watched():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=description, total=total, delay=1, mininterval=0.5, leave=False)


def status(message: str) -> None:
    """Say what is going on, if anyone is watching."""
    if _is_watched():
        print(message, file=sys.stderr, flush=True)


@contextmanager
def counter(description: str) -> Iterator[Callable[[], object]]:
    """For work of unknown length: yields a function to call at each step."""
    steps = iter(progress(itertools.count(), description))
    yield lambda: next(steps)
    # Closing clears the bar. Without a bar there is nothing to close.
    if hasattr(steps, "close"):
        steps.close()
