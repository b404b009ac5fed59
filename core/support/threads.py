"""One BLAS thread while the library works: on small matrices, threads cost more than they give."""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


@cache
def _libraries() -> list[Any]:
    """A controller for each BLAS that is loaded."""
    import scipy.linalg  # noqa: F401  # It brings a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _OneThread(ContextDecorator):
    """The caller's setting returns when the last user, in any thread, leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        # Each library that had several threads, with their number.
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._before = []
                for library in _libraries():
                    threads = library.get_num_threads()
                    if threads > 1:
                        self._before.append((library, threads))
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                for library, threads in self._before:
                    library.set_num_threads(threads)


one_thread = _OneThread()
