"""Running many tasks on one shared problem, here or on an executor: a standard pool, or a Dask ``Client``."""

import pickle
import secrets
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from econblocks.core.errors import ArgumentError
from econblocks.core.support.threads import one_thread

KEPT_PROBLEMS = 4

# Each thread of a worker unpacks its own copy, since a model fills in its numeric forms as they are needed.
_unpacked = threading.local()


class Workers:
    """Calls ``function(problem, task)``. The problem is packed once, with any classes defined in a notebook."""

    def __init__(self, executor: Any, problem: Any) -> None:
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise ArgumentError(
                f"executor must be a concurrent.futures executor or a Dask Client, not {executor!r}. "
                "For example: with ProcessPoolExecutor() as pool: ...(executor=pool)."
            )
        self._executor, self._problem, self._token = executor, problem, secrets.token_hex(12)
        self._source: Any = None
        self._futures: list[Any] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> "Workers":
        if self._executor is not None:
            import cloudpickle

            try:
                self._source = cloudpickle.dumps(self._problem)
            except (TypeError, pickle.PicklingError) as error:
                raise ArgumentError(f"The work cannot be sent to the executor: {error}.") from error
            if isinstance(self._executor, ProcessPoolExecutor):
                self._folder = tempfile.TemporaryDirectory(prefix="econblocks")
                Path(self._folder.name, "problem").write_bytes(self._source)
                self._source = Path(self._folder.name, "problem")
            elif hasattr(self._executor, "scatter"):
                # As the result of a task, unlike scattered data, it is made again if its worker dies.
                self._source = self._executor.submit(bytes, self._source, key=f"problem-{self._token}")
        return self

    def __exit__(self, *_: object) -> None:
        for future in self._futures:
            future.cancel()
        self._futures, self._source = [], None
        if self._folder is not None:
            self._folder.cleanup()

    def map(self, function: Callable[[Any, Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        """The results, in the order of the tasks."""
        if self._executor is None:
            yield from (one_thread(function)(self._problem, task) for task in tasks)
            return
        import cloudpickle

        options = {"pure": False} if hasattr(self._executor, "scatter") else {}
        self._futures = [
            self._executor.submit(_run, function, self._token, self._source, cloudpickle.dumps(task), **options)
            for task in tasks
        ]
        yield from (pickle.loads(future.result()) for future in self._futures)
        self._futures = []


@one_thread
def _run(function: Callable[[Any, Any], Any], token: str, source: bytes | Path, task: bytes) -> bytes:
    import cloudpickle

    problems = _unpacked.__dict__
    if token not in problems:
        for old in list(problems)[: 1 - KEPT_PROBLEMS]:
            del problems[old]
        problems[token] = pickle.loads(source.read_bytes() if isinstance(source, Path) else source)
    return bytes(cloudpickle.dumps(function(problems[token], pickle.loads(task))))
