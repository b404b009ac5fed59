"""Measurements that need a fresh process: ``python probes.py NAME EFFORT`` prints its result as JSON."""

import itertools
import json
import logging
import sys
import time
from collections.abc import Callable
from functools import partial
from logging.handlers import BufferingHandler

import workloads
from timing import WARM_UPS, Effort, median_seconds

USUAL = {
    "Likelihood, 160 periods": partial(workloads.likelihood, 160),
    "Likelihood from a wide initial state": partial(workloads.likelihood, 160, initial_state=10.0),
    "First order, 301 variables": partial(workloads.first_order, 301),
    "Order-3 re-solve": workloads.third_order,
    "Order-3 re-solve and simulation, 10,000 periods": partial(workloads.simulation, 10_000),
    "Order-3 re-solve and moments": workloads.third_order_moments,
    "Perfect foresight, 300 periods": partial(workloads.foresight, 300),
}


def warm_seconds(work: Callable[[], object], effort: Effort, warm_ups: int = WARM_UPS) -> float:
    for _ in range(warm_ups):
        work()
    return median_seconds(lambda _: work(), itertools.repeat(None), effort)


def usual_times(effort: Effort) -> dict[str, float]:
    # Moments are too slow to repeat as often, and the re-solve before them is a small part of their time.
    return {name: warm_seconds(make(), effort, 1 if "moments" in name else WARM_UPS) for name, make in USUAL.items()}


def first_use(effort: Effort) -> dict[str, object]:
    """The time of work that reaches every kernel, and what was announced on the way."""
    messages = BufferingHandler(1000)
    logger = logging.getLogger("econblocks")
    logger.addHandler(messages)
    logger.setLevel(logging.INFO)
    start = time.perf_counter()
    workloads.likelihood(160)()
    workloads.likelihood(160, initial_state=10.0)()
    for work in (workloads.simulation(10_000), workloads.foresight(300)):
        for _ in range(WARM_UPS):
            work()
    return {"seconds": time.perf_counter() - start, "messages": [record.getMessage() for record in messages.buffer]}


if __name__ == "__main__":
    probe = {"usual_times": usual_times, "first_use": first_use}[sys.argv[1]]
    print(json.dumps(probe(Effort(**json.loads(sys.argv[2])))))
