"""The compiled re-solve against the plain one, which the other tests hold to Dynare."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import econblocks
from econblocks import economies, solvers
from econblocks.core.economy import first_guess
from econblocks.core.numeric.operations import FUNCTIONS, Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import compiled_rule
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.kernel_layout import CompiledStages
from support import assert_close, read_text
from support.published import CASES, build


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.floats(-9, 9) | st.sampled_from([0.0, 1.0, -2.0, np.inf, np.nan]), min_size=2, max_size=2))
def test_both_interpreters_agree_on_every_operation(inputs):
    tape = Tape()
    leaves = tape.input(0), tape.input(1)
    program = Program(tape, [tape.apply(op, *leaves[: 1 + (op < Op.EXP)]) for op in FUNCTIONS])
    np.testing.assert_allclose(program.array(inputs, compiled=True), program(inputs), rtol=1e-13)


@pytest.mark.parametrize("name, variant", CASES)
def test_the_kernels_solve_each_published_economy_themselves(name, variant):
    economy = build(name, variant)
    plain, model = solvers.Perturbation(compiled=False).solve(economy), economy.model
    point = CompiledStages(model.static)(Guesses(first_guess(economy), ()))
    np.testing.assert_allclose(point, plain.dynamics.point, rtol=1e-9, atol=1e-12)
    rule = compiled_rule(linearise(model, model.dynamic, model.dynamic.steady_inputs(point), compiled=True))
    impulses = np.eye(len(economy.shocks))
    assert_close(
        *(each.responses(impulses, 30).reshape(len(impulses), -1) for each in (rule, plain.dynamics.rule)), 1e-9
    )


@pytest.mark.parametrize("back", [0.5, 0.9999, 1.0, 1.00001, -1.00001, 3.0])
@pytest.mark.parametrize("ahead", [0.5, 0.9999, 1.0, 1.00001, -2.0])
def test_doubling_gives_the_verdict_of_the_roots(tmp_path, back, ahead):
    text = (
        f"var x y; varexo e; model(linear); x = {back}*x(-1) + e; y = {ahead}*y(+1) + x; end; shocks; var e = 1; end;"
    )
    economy = read_text(tmp_path, text).economy
    if abs(back) <= 1 and abs(ahead) < 1:
        responses = solvers.Perturbation(compiled=True).solve(economy).irf(1)
        assert_close(responses[0, :, 0], [1, 1 / (1 - ahead * back)], 1e-9)
    else:
        with pytest.raises(econblocks.BlanchardKahnError):
            solvers.Perturbation(compiled=True).solve(economy)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_results_do_not_depend_on_what_was_solved_before(order):
    economy, solver = economies.credit_uncertainty(), solvers.Perturbation(order)
    first = solver.solve(economy).irf()
    for habit in np.linspace(0.1, 0.9, 7):
        solver.solve(economy.with_parameters(habit=habit, monitoring_cost=habit / 4))
    assert_close(solver.solve(economy).irf(), first, 1e-9)


def test_the_callers_thread_setting_is_restored():
    from threadpoolctl import threadpool_info, threadpool_limits

    from econblocks.core.support.threads import one_thread

    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        with one_thread, one_thread:
            assert counts() == {1}
        assert counts() == {2}


def test_a_piecewise_path_is_the_same_once_the_kernels_take_over():
    economy = economies.credit_policy()
    paths = [solvers.PiecewiseLinear().solve(economy).irf(shocks="e_capital_quality", size=-2) for _ in range(7)]
    assert_close(paths[-1], paths[0], 1e-9, 1e-11)
    assert (paths[-1]["binding"] == paths[0]["binding"]).all() and (paths[0]["binding"] != "").any()
