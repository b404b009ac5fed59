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

# How many unpacked problems each thread of a worker keeps.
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
        self._executor: Any = executor
        self._is_dask = hasattr(executor, "scatter")
        self._problem = problem
        # Workers know a problem that they have already unpacked by this token.
        self._token = secrets.token_hex(12)
        # Where workers get the packed problem: its bytes, a file of them, or a Dask future.
        self._source: Any = None
        self._futures: list[Any] = []
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> "Workers":
        if self._executor is not None:
            self._source = self._share(_packed(self._problem))
        return self

    def _share(self, packed: bytes) -> Any:
        """Put the packed problem where workers can get it, so that it need not travel with every task."""
        if isinstance(self._executor, ProcessPoolExecutor):
            self._folder = tempfile.TemporaryDirectory(prefix="econblocks")
            file = Path(self._folder.name, "problem")
            file.write_bytes(packed)
            return file
        if self._is_dask:
            # As the result of a task, unlike scattered data, it is made again if its worker dies.
            return self._executor.submit(bytes, packed, key=f"problem-{self._token}")
        return packed

    def __exit__(self, *_: object) -> None:
        for future in self._futures:
            future.cancel()
        self._futures = []
        self._source = None
        if self._folder is not None:
            self._folder.cleanup()

    def map(self, function: Callable[[Any, Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
        """The results, in the order of the tasks."""
        if self._executor is None:
            run_here = one_thread(function)
            for task in tasks:
                yield run_here(self._problem, task)
            return
        import cloudpickle

        # Dask would otherwise take equal tasks for one.
        options = {"pure": False} if self._is_dask else {}
        self._futures = [
            self._executor.submit(_run, function, self._token, self._source, cloudpickle.dumps(task), **options)
            for task in tasks
        ]
        for future in self._futures:
            yield pickle.loads(future.result())
        self._futures = []


def _packed(problem: Any) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(problem))
    except (TypeError, pickle.PicklingError) as error:
        raise ArgumentError(f"The work cannot be sent to the executor: {error}.") from error


@one_thread
def _run(function: Callable[[Any, Any], Any], token: str, source: bytes | Path, task: bytes) -> bytes:
    """Do one packed task on a worker, and pack its result."""
    import cloudpickle

    problem = _unpacked_problem(token, source)
    result = function(problem, pickle.loads(task))
    return bytes(cloudpickle.dumps(result))


def _unpacked_problem(token: str, source: bytes | Path) -> Any:
    """This thread's copy of a problem. The oldest copy makes room for a new one."""
    problems = vars(_unpacked)
    if token not in problems:
        while len(problems) >= KEPT_PROBLEMS:
            oldest = next(iter(problems))
            del problems[oldest]
        packed = source.read_bytes() if isinstance(source, Path) else source
        problems[token] = pickle.loads(packed)
    return problems[token]
