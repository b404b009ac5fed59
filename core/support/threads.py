"""One BLAS thread while the library works: on small matrices, threads cost more than they give."""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  # It brings a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


class _OneThread(ContextDecorator):
    """The caller's setting returns when the last user, in any thread, leaves."""

    def __init__(self) -> None:
        self._lock, self._users, self._before = threading.Lock(), 0, list[tuple[Any, int]]()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._before = [(each, count) for each in _libraries() if (count := each.get_num_threads()) > 1]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            for library, count in () if self._users else self._before:
                library.set_num_threads(count)


one_thread = _OneThread()
