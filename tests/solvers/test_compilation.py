"""The option ``compiled=``."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from econblocks import ArgumentError, analysis, economies, solvers
from econblocks.solvers.linear import rule
from econblocks.solvers.perturbation.long_paths import LongPaths

KINDS = [solvers.Perturbation, solvers.PiecewiseLinear, solvers.PerfectForesight]


def seven_responses(solver):
    economy = economies.rbc()
    return [solver.solve(economy).irf(4) for _ in range(7)]


@pytest.mark.parametrize("kind", KINDS)
def test_by_default_the_kernels_take_over_and_the_result_says_so(kind):
    assert [each.attrs["compiled"] for each in seven_responses(kind())] == [False] * 5 + [True] * 2


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_a_fixed_setting_gives_the_same_bits(kind, compiled):
    first, *others = seven_responses(kind(compiled=compiled))
    assert first.attrs["compiled"] is compiled
    assert all(first.identical(other) for other in others)


@pytest.mark.parametrize("compiled", ["auto", True])
@pytest.mark.parametrize("method", ["qz", "quadratic"])
def test_a_named_method_is_the_one_used(method, compiled, monkeypatch):
    calls, original = [], rule.METHODS[method]
    monkeypatch.setitem(rule.METHODS, method, lambda system: calls.append(1) or original(system))
    solver = pickle.loads(pickle.dumps(solvers.Perturbation(method=method, compiled=compiled)))
    first, *others = seven_responses(solver)
    assert all(first.identical(other) for other in others)
    analysis.sweep(economies.rbc(), {"tfp_std": [0.01, 0.02]}, solver=solver)
    assert len(calls) == 9


def test_a_copy_of_the_default_solver_still_names_no_method(monkeypatch):
    monkeypatch.setitem(rule.METHODS, "qz", None)
    solver = replace(pickle.loads(pickle.dumps(solvers.Perturbation())), compiled=True)
    assert np.isfinite(solver.solve(economies.rbc()).irf()).all()


def test_plain_solvers_never_load_the_compiler():
    program = (
        "import sys; from econblocks import analysis, economies, solvers\n"
        "solver = solvers.Perturbation(2, compiled=False)\n"
        "analysis.sweep(economies.rbc(), {'tfp_std': [0.01]}, lambda s: s.simulate(3000).mean(), solver=solver)\n"
        "assert 'numba' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_solvers_print_as_the_checkpoints_of_the_first_release_know_them():
    assert [repr(kind()) for kind in KINDS] == [
        "Perturbation(order=1, pruning=True, logs=(), method='qz')",
        "PiecewiseLinear(periods=200, max_iterations=200)",
        "PerfectForesight(periods=300, terminal='first_order')",
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_other_settings_are_refused(kind):
    with pytest.raises(ArgumentError, match="True, False or 'auto'"):
        kind(compiled="yes")


def test_a_named_method_is_recorded():
    economy = economies.rbc()
    assert solvers.Perturbation(method="qz").solve(economy).moments().attrs["solver_method"] == "qz"
    assert "solver_method" not in solvers.Perturbation(compiled=False).solve(economy).irf().attrs


@pytest.mark.slow
@pytest.mark.parametrize(
    "ask",
    [
        lambda solution: solution.simulate(1999),
        lambda solution: solution.simulate(1000, burn_in=1000),
        lambda solution: solution.simulated_moments(periods=2000),
        lambda solution: solution.euler_errors(1899),
        lambda solution: solution.irf(2),
        lambda solution: solution.irf(2, start="ergodic_mean"),
        lambda solution: solution.generalized_irf(2, draws=998),
        lambda solution: solution.generalized_irf(2, draws=999),
    ],
)
@pytest.mark.parametrize("order", [2, 4])
def test_results_say_whether_their_path_was_compiled(ask, order, monkeypatch):
    calls = []
    run = LongPaths.__call__
    monkeypatch.setattr(LongPaths, "__call__", lambda *arguments: calls.append(None) or run(*arguments))
    # A named method keeps the solve itself plain.
    result = ask(solvers.Perturbation(order, method="qz").solve(economies.rbc()))
    assert result.attrs["compiled"] == bool(calls)
