import functools
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from econblocks import EconblocksWarning, Economy, Eq, FileError, SolutionError, analysis, economies, solvers
from econblocks.core.support.ingredients import Ingredients
from support import assert_close
from support.known import Autoregression

AR = Economy(process=Autoregression())
ROOTS = np.linspace(0, 0.8, 5)


class Doubling:
    def solve(self, economy):
        return 2 * economy.parameters["root"]


class Holding(Doubling):
    def __init__(self, held):
        self.held = held


class Slotted(Doubling):
    __slots__ = ("held",)

    def __init__(self, held):
        self.held = held


class Counting(Doubling):
    calls = 0

    def __init__(self):
        self.cache = {}

    def solve(self, economy):
        self.calls += 1
        return self.cache.setdefault(economy.parameters["root"], Holding(super().solve(economy))).held


class Fields(NamedTuple):
    held: int

    def solve(self, economy):
        return 0.0


@pytest.fixture
def run(tmp_path):
    def run(solver, measure=float, roots=ROOTS, economy=AR, **options):
        path = tmp_path / "sweep.npz"
        return analysis.sweep(economy, {"root": roots}, measure, solver=solver, checkpoint=path, **options)["value"]

    return run


@pytest.mark.parametrize(
    "make, name",
    [
        (Holding, "solver.held"),
        (Slotted, "solver.held"),
        (Fields, "solver"),
        (lambda n: type("Shared", (Doubling,), {"limit": n})(), "solver.limit"),
        (lambda n: Holding(Slotted(SimpleNamespace(limit=n))), "solver.held.held.limit"),
        (lambda n: Holding({"inner": [Holding(n)]}), "solver.held['inner'][0].held"),
        (lambda n: Holding(np.insert(np.ones(5000), 2500, n)), "solver.held"),
        (lambda n: Holding(pd.DataFrame({"limit": [n]})), "solver.held"),
        (lambda n: Holding(xr.DataArray([n], {"k": ["a"]})), "solver.held"),
        (lambda n: Holding(functools.partial(max, n)), "solver.held"),
        (lambda n: Holding(solvers.Perturbation(n)), "solver.held.order"),
        (lambda n: Holding(AR.with_parameters(size=n)), "solver.held"),
    ],
)
def test_a_changed_setting_is_refused_by_name(run, make, name):
    assert run(make(2)).identical(run(make(2)))
    with pytest.raises(FileError) as caught:
        run(make(3))
    assert f"another {name}. " in str(caught.value)


def test_mended_code_is_refused_though_the_first_point_agrees(run):
    class Solver:
        def solve(self, economy):
            return 2 * min(economy.parameters["root"], 0.5)

    run(Solver())
    Solver.solve = Doubling.solve
    with pytest.raises(FileError, match=r"code of .*solve \(in the solver\).*root = 0.6 the measure gave 1 and"):
        run(Solver())


def test_a_change_that_the_points_solved_again_do_not_show_is_warned_of(run):
    roots = np.arange(40) / 50
    run(Doubling(), lambda value: value, roots)
    with pytest.warns(EconblocksWarning, match=r"code of <lambda> \(in the measure\).* 16 were solved again"):
        run(Doubling(), lambda value: 7 if value == 0.04 else value, roots)


def test_an_edited_equation_is_named(run):
    class Edited(Autoregression):
        def equations(self):
            for name, equation in super().equations():
                yield name, Eq(equation.lhs, 3 * equation.rhs)

    run(Doubling())
    with pytest.warns(EconblocksWarning, match="the economy's equations"):
        run(Doubling(), economy=Economy(process=Edited()))


def test_failed_points_are_solved_again_for_what_cannot_be_seen(run, monkeypatch):
    class Solver(Doubling):
        def solve(self, economy):
            if economy.parameters["root"] > float(os.getenv("LIMIT")):
                raise SolutionError("too persistent")
            return super().solve(economy)

    monkeypatch.setenv("LIMIT", "0.5")
    run(Solver())
    monkeypatch.setenv("LIMIT", "0.7")
    with pytest.raises(FileError, match=r"look the same.*root = 0.6 the status was"):
        run(Solver())


def test_counters_and_caches_are_no_settings(run):
    solver = Counting()
    with ThreadPoolExecutor(2) as pool:
        run(solver, executor=pool)
    for again in (solver, solver, Counting()):
        assert_close(run(again), 2 * ROOTS, 1e-15)


def test_a_file_of_the_first_release_resumes_or_blames_the_upgrade(run, tmp_path):
    def mean(solution):
        return float(solution.steady_state[0]) + solution.parameters["root"]

    solver = solvers.Perturbation(compiled=False)
    whole = run(solver, mean)
    with np.load(tmp_path / "sweep.npz") as file:
        old = {name: file[name] for name in ("format_version", "run", "status", "table")}
    np.savez(tmp_path / "sweep.npz", **old)
    assert run(solver, mean).identical(whole)
    old["table"][3] *= 1.001
    np.savez(tmp_path / "sweep.npz", **old)
    with pytest.raises(FileError, match=r"the upgrade has changed these results.*numpy.load"):
        run(solver, mean)


def test_methods_of_every_kind_are_code():
    def digests(number):
        class Solver(NamedTuple):
            first = staticmethod(lambda a=number[0]: a)
            second = classmethod(lambda cls, a=number[1]: a)
            third = property(lambda self, a=number[2]: a)
            fourth = functools.cache(lambda self, a=number[3]: a)

        return Ingredients("solver", Solver()).code

    assert digests([0, 0, 0, 0]) == digests([0, 0, 0, 0])
    assert all(digests(number) != digests([0, 0, 0, 0]) for number in np.diag([2, 3, 4, 5]).tolist())


@pytest.mark.slow
def test_a_new_process_resumes_in_silence(tmp_path):
    program = """
import sys
from econblocks import analysis, economies, solvers
economy = economies.rbc()
base = solvers.Perturbation().solve(economy)
class Solver:
    def __init__(self):
        self.names, self.last, self.inner = {"a", "b", "c", "d"}, None, solvers.Perturbation()
    def solve(self, economy):
        self.last = self.inner.solve(economy)
        return self.last
measure = lambda s: s.irf(3) - base.irf(3) if "a" in {"a", "b", "c"} else 0
grid = {"tfp_persistence": [0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.92, 1.5]}
analysis.sweep(economy, grid, measure, solver=Solver(), checkpoint=sys.argv[1])
"""
    for seed in "12":
        command = [sys.executable, "-c", program, str(tmp_path / "sweep.npz")]
        done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONHASHSEED": seed})
        assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr


def test_new_guesses_are_told(tmp_path):
    path = tmp_path / "sweep.npz"
    analysis.sweep(AR, {"root": ROOTS}, float, solver=Doubling(), checkpoint=path)
    guessed = AR.with_guesses(dict.fromkeys(AR.variables, 0.3))
    with pytest.warns(EconblocksWarning, match="before a change in the economy's guesses"):
        analysis.sweep(guessed, {"root": ROOTS}, float, solver=Doubling(), checkpoint=path)


def test_a_named_method_does_not_resume_the_default_and_is_recorded(tmp_path):
    def sweep(solver, **options):
        grid = {"tfp_persistence": [0.5, 0.7]}
        return analysis.sweep(economies.rbc(), grid, lambda s: s.moments("output")["std"], solver=solver, **options)

    sweep(solvers.Perturbation(), checkpoint=tmp_path / "sweep.npz")
    named = solvers.Perturbation(method="qz")
    with pytest.raises(FileError, match=r"solver\.method"):
        sweep(named, checkpoint=tmp_path / "sweep.npz")
    assert sweep(named).attrs.items() >= {"order": 1, "solver_method": "qz"}.items()
