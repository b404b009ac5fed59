"""The three linear solvers of a Newton step, against a dense solve and against each other."""

import numpy as np
import pytest

from econblocks import economies, solvers
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.perfect_foresight.newton_step import by_kernel, by_lapack, by_sparse_lu, newton_step
from support import assert_close, toy
from support.constrained import periods_binding

PERIODS = 6


def dense_step(form, rule, slopes, residuals):
    n = form.size
    jacobian = np.zeros((PERIODS, n, PERIODS, n))
    for row, column, by_period in zip(form.rows, form.columns, slopes, strict=True):
        if column >= 3 * n:
            continue
        for period, slope in enumerate(by_period):
            date = period + column // n - 1
            if 0 <= date < PERIODS:
                jacobian[period, row, date, column % n] += slope
            elif date == PERIODS and rule is not None:
                jacobian[period, row, -1, rule.states] += slope * rule.transition[column % n]
    return -np.linalg.solve(jacobian.reshape(PERIODS * n, -1), residuals.T.ravel()).reshape(PERIODS, n)


@pytest.mark.parametrize("has_rule", [False, True])
def test_each_solver_matches_a_dense_solve(has_rule):
    form = economies.rbc().model.dynamic
    random = np.random.default_rng(0)
    slopes = random.uniform(0.5, 2, (len(form.rows), PERIODS))
    residuals = random.standard_normal((form.size, PERIODS))
    transition = random.standard_normal((form.size, len(form.states)))
    rule = LinearRule(form.states, transition, impact=None, scale=None) if has_rule else None
    system = (form, rule, slopes, residuals)
    for step in (by_lapack(*system), by_kernel(*system), by_sparse_lu(*system).change):
        assert_close(step, dense_step(*system), 1e-9)


@pytest.mark.parametrize("compiled", [False, True])
def test_sparse_lu_takes_over_where_one_period_is_singular(compiled):
    form = toy(x=lambda v: (v.x, 0.2 * v.x(-1) + 0.3 * v.x(+1) + v.e)).model.dynamic
    random = np.random.default_rng(0)
    slopes = random.uniform(0.5, 2, (len(form.rows), PERIODS))
    slopes[form.columns == 1, -1] = 0  # The last period's equation does not hold that period's x.
    system = (form, None, slopes, random.standard_normal((1, PERIODS)))
    assert (by_kernel if compiled else by_lapack)(*system) is None
    step = newton_step(*system, compiled)
    assert_close(step.change.T, dense_step(*system).T, 1e-12)
    assert not step.singular


@pytest.mark.parametrize("terminal", ["first_order", "steady_state"])
def test_compiled_foresight_gives_the_same_path(terminal, monkeypatch):
    economy = economies.new_keynesian().with_parameters(rate_floor=1.005)
    monkeypatch.setattr("econblocks.solvers.perfect_foresight.newton_step.by_sparse_lu", None)
    paths = []
    for compiled in (False, True):
        solver = solvers.PerfectForesight(400, terminal=terminal, compiled=compiled)
        paths.append(solver.solve(economy).irf(40, shocks="e_tfp", size=8))
    assert_close(*paths, 1e-8, 1e-10)
    assert periods_binding(paths[0]) == periods_binding(paths[1]) != []
