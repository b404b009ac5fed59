"""The benchmarks are run by hand, so a test makes sure that they still start."""

import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.slow

SMALLEST_WORKLOADS = """
import workloads
for work in (
    workloads.first_order(20),
    workloads.simulation(50),
    workloads.foresight(100),
    workloads.likelihood(20),
    workloads.metropolis(50),
    workloads.sweep(3),
):
    assert work() is not None
"""


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT / "benchmarks", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.mark.parametrize("script", ["run.py", "scaling.py", "corpus.py"])
def test_a_benchmark_imports_its_modules(script):
    assert python(script, "--help").startswith("usage:")


def test_the_workloads_run_at_their_smallest():
    python("-c", SMALLEST_WORKLOADS)
