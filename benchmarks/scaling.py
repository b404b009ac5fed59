"""Measure how econblocks scales.

    python benchmarks/scaling.py [--only NAME...] [--quick]

size       time and peak memory at the usual size and at ten times the variables, periods, draws and variants
threads    the default number of BLAS threads against one
first_use  compiling every kernel into an empty cache
workers    a sweep on two processes, and on a local Dask cluster of two workers
"""

import argparse
import importlib.util
import json
import multiprocessing
import re
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from probes import warm_seconds
from report import duration, figure, hardware, table
from timing import FULL, QUICK, WARM_UPS, Effort, default_threads, one_thread, rerun_on_one_thread, seconds_of

import econblocks

# The work, what grows, its usual amount, the warm-up calls, and how the algorithm's time grows.
SIZES = [
    ("First-order re-solve", "variables, plus one", workloads.first_order, 40, WARM_UPS, "cubic"),
    ("Order-3 re-solve and simulation", "periods", workloads.simulation, 10_000, WARM_UPS, "linear"),
    ("Likelihood", "periods", workloads.likelihood, 160, WARM_UPS, "linear"),
    ("Perfect foresight", "periods", workloads.foresight, 300, WARM_UPS, "linear"),
    ("Metropolis, from the mode", "draws", workloads.metropolis, 500, 0, "linear"),
    ("Sweep", "variants", workloads.sweep, 100, 1, "linear"),
]


def size(effort: Effort) -> str:
    rows = []
    for work, unit, make, usual, warm_ups, needed in SIZES:
        amounts = usual, 10 * usual
        calls = [make(amount) for amount in amounts]
        few = effort if warm_ups == WARM_UPS else Effort(effort.seconds, min(effort.fewest, 3))
        times = [warm_seconds(call, few, warm_ups) for call in calls]
        peaks = [_peak(call) for call in calls]
        rows.append(
            [
                work,
                f"{amounts[0]:,} and {amounts[1]:,} {unit}",
                *map(duration, times),
                f"{figure(times[1] / times[0])}x",
                needed,
                *(f"{figure(peak / 2**20)} MiB" for peak in peaks),
                f"{figure(peaks[1] / peaks[0])}x",
            ]
        )
    header = ("Work", "Sizes", "Time", "At ten times", "Growth", "Algorithm", "Peak memory", "At ten times", "Growth")
    return table(header, rows) + "\n\nOne thread. Memory is the most that one call allocates, as tracemalloc counts it."


def threads(effort: Effort) -> str:
    one, default = (_probe("usual_times", effort, environment) for environment in (one_thread(), default_threads()))
    rows = ([name, duration(one[name]), duration(default[name]), figure(default[name] / one[name])] for name in one)
    return table(("Work", "One thread", "Default threads", "Default over one"), rows)


def first_use(effort: Effort) -> str:
    with tempfile.TemporaryDirectory() as cache:
        first, second = (_probe("first_use", effort, {**one_thread(), "NUMBA_CACHE_DIR": cache}) for _ in range(2))
    missed = [name for name in _kernels() if not any(f"compiling {name}," in text for text in first["messages"])]
    row = [str(len(first["messages"])), *map(duration, (first["seconds"], second["seconds"]))]
    row += [duration(first["seconds"] - second["seconds"]), str(len(second["messages"]))]
    header = ("Kernels announced", "Work on an empty cache", "In the next process", "Compiling", "Compiled again")
    return table(header, [row]) + (f"\n\nNot reached, or not announced: {', '.join(missed)}." if missed else "")


def workers(effort: Effort) -> str:
    """The first sweep on each executor includes its workers' imports; the later ones find them warm."""
    variants = 400 if effort == QUICK else 2000
    rows = []
    alone = None
    executors = {"None": nullcontext, "Two processes": _two_processes, "Dask, two workers": _two_dask_workers}
    if importlib.util.find_spec("distributed") is None:
        del executors["Dask, two workers"]
    for name, start in executors.items():
        with start() as executor:
            work = workloads.sweep(variants, executor)
            results = []
            first = seconds_of(lambda call, kept: kept.append(call()), work, results)
            seconds = warm_seconds(work, Effort(0, min(effort.fewest, 3)), 0)
        values = results[0].drop_vars("status").to_dataarray("measure").values
        alone = alone or (seconds, values)
        np.testing.assert_allclose(values, alone[1], rtol=1e-9, equal_nan=False, err_msg=f"{name} differs")
        rows.append([name, duration(first), duration(seconds), f"{figure(alone[0] / seconds)}x"])
    return table(("Executor", f"First sweep of {variants:,} variants", "Later sweeps", "Speed-up"), rows)


def _two_processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@contextmanager
def _two_dask_workers() -> Iterator[Any]:
    from distributed import Client, LocalCluster

    # Even without a dashboard the scheduler serves HTTP, by default on every interface.
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    )
    with cluster, Client(cluster) as client:
        yield client


def _peak(work: workloads.Work) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _probe(name: str, effort: Effort, environment: dict[str, str]) -> Any:
    command = [sys.executable, str(Path(__file__).with_name("probes.py")), name, json.dumps(vars(effort))]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def _kernels() -> list[str]:
    folders = [Path(part.__file__).parent for part in (econblocks.core, econblocks.solvers, econblocks.estimation)]
    sources = (path.read_text(encoding="utf-8") for folder in folders for path in folder.rglob("*.py"))
    return [name for source in sources for name in re.findall(r'\bkernel\("(.*?)"\)', source)]


SECTIONS = {"size": size, "threads": threads, "first_use": first_use, "workers": workers}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, metavar="NAME", default=list(SECTIONS))
    parser.add_argument("--quick", action="store_true", help="few repeats")
    options = parser.parse_args()
    rerun_on_one_thread()
    for name in options.only:
        print(SECTIONS[name](QUICK if options.quick else FULL), end="\n\n", flush=True)
    print(hardware())


if __name__ == "__main__":
    main()
