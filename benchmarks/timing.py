"""Medians of timed calls, each at parameter values that no earlier call had."""

import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
WARM_UPS = 8
STEP = 0.002

Values = dict[str, float]


@dataclass(frozen=True)
class Effort:
    """Calls are repeated until `seconds` have passed, but at least `fewest` and at most `most` times."""

    seconds: float
    fewest: int
    most: int = 300


FULL = Effort(1.5, 5)
QUICK = Effort(0.2, 2)


def default_threads() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name not in THREAD_SETTINGS}


def one_thread() -> dict[str, str]:
    return {**os.environ, **dict.fromkeys(THREAD_SETTINGS, "1")}


def rerun_on_one_thread() -> None:
    """BLAS reads its settings when it is loaded, so a script that has imported it must start again to change them."""
    if dict(os.environ) != one_thread():
        raise SystemExit(subprocess.run([sys.executable, *sys.argv], env=one_thread()).returncode)


def with_bytecode(environment: Mapping[str, str], folder: str) -> dict[str, str]:
    """An installed package has its bytecode. Where Python is told to write none, it is kept in `folder` instead."""
    changed = dict(environment)
    if changed.pop("PYTHONDONTWRITEBYTECODE", None):
        changed["PYTHONPYCACHEPREFIX"] = os.path.join(folder, "bytecode")
    return changed


def nearby(centre: Mapping[str, float]) -> Iterator[Values]:
    """Endless points within 0.2% of `centre`, the same ones on every call."""
    generator = np.random.default_rng(0)
    while True:
        yield {name: float(value * (1 + generator.uniform(-STEP, STEP))) for name, value in centre.items()}


def seconds_of(work: Callable[..., Any], *arguments: Any) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def median_seconds(work: Callable[[Any], Any], inputs: Iterator[Any], effort: Effort) -> float:
    """Making an input is not timed."""
    times: list[float] = []
    while len(times) < effort.fewest or (sum(times) < effort.seconds and len(times) < effort.most):
        times.append(seconds_of(work, next(inputs)))
    return statistics.median(times)


def warmed(work: Callable[[Any], Any], inputs: Iterator[Any], calls: int = WARM_UPS) -> Any:
    """The answer for the first input, computed after the warm-up so that it comes from the code that is timed."""
    first = next(inputs)
    for later in itertools.islice(inputs, calls):
        work(later)
    return work(first)
