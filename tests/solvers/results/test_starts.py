import numpy as np
import pytest
from sympy import log

from econblocks import ArgumentError, UnusedNameWarning, economies, solvers
from support import assert_close, toy


def test_a_start_is_in_levels_also_for_variables_in_logs():
    economy = toy(k=lambda v: (log(v.k / 3), 0.5 * log(v.k(-1) / 3)), y=lambda v: (v.y, log(v.k(-1)) * v.e))
    solution = solvers.Perturbation(2, logs="k").solve(economy)
    in_logs = solution.simulate(1, seed=0)[0]
    for start, level in (({"k": 5.0}, 5), (solution.steady_state, 3), (in_logs, 3)):
        assert_close(solution.irf(1, variables="y", start=start).values.ravel(), [np.log(level)], 1e-12)
    with pytest.raises(ArgumentError, match="start takes levels"):
        solution.irf(start={"k": -0.1})


@pytest.mark.parametrize("solver", [solvers.Perturbation(), solvers.PerfectForesight(), solvers.TimeIteration()])
def test_a_level_that_is_no_state_is_not_dropped_in_silence(solver):
    solution = solver.solve(economies.rbc())
    with pytest.warns(UnusedNameWarning, match="level of hours has no effect"):
        given = solution.irf(2, start={"capital": 9.5, "hours": 0.2})
    assert_close(given, solution.irf(2, start={"capital": 9.5}), 1e-9)
