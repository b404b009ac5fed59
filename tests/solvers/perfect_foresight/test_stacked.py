"""Stacked Newton against Dynare, and what it says of a path that is missing or doubtful."""

from contextlib import nullcontext

import numpy as np
import pytest

from econblocks import EconblocksWarning, SolutionError, economies, solvers
from econblocks.core.errors import IgnoredKinkWarning
from support import assert_close, read_text
from support.constrained import impossible_economy, run_text, slow_economy
from support.oracle import run_dynare

GROWTH = """var c k z mu i; varexo a; parameters beta; beta = 0.96;
model; z = 0.5*z(-1) + 0.2*z(-2) + a(-1);
1/c - mu = beta*((0.3*exp(z(+1))*k^-0.7 + 0.9)/c(+1) - 0.9*mu(+1));
c + i = exp(z + a)*k(-1)^0.3; k = 0.9*k(-1) + i; [mcp='i > 0.26'] mu = 0; end;
initval; c = 1; k = 3; i = 0.3; a = 0.02; end; steady(tolf=1e-13);
"""


@pytest.mark.parametrize(
    "commands",
    [
        "endval; a = 0.05; end; steady(tolf=1e-13); simul(periods=150, tolf=1e-12);",
        "histval; k(0) = 2.5; z(0) = 0.1; z(-1) = -0.1; end; mshocks; var a; periods 3:5; values 2; end;"
        "simul(periods=150, tolf=1e-12);",
        "shocks; var a; periods 1 4:5; values -0.15 (-0.1); end; perfect_foresight_setup(periods=150);"
        "perfect_foresight_solver(lmmcp, tolf=1e-12);",
    ],
    ids=["permanent", "history", "complementarity"],
)
@pytest.mark.slow
def test_perfect_foresight_commands(commands, tmp_path):
    expected = run_dynare(GROWTH + commands)[1]["endo_simul"][:5, -151:-1]
    crosses_bound = expected[4].min() < 0.26 - 1e-6
    with pytest.warns(IgnoredKinkWarning, match="lmmcp") if crosses_bound else nullcontext():
        path = run_text(tmp_path, GROWTH + commands)
    assert_close(path[1:].T, expected, 1e-6, 1e-9)
    assert (path.sel(variable="mu").max() > 1e-3) == ("lmmcp" in commands)


def test_a_missing_path_is_named():
    with pytest.raises(SolutionError, match=r"beyond 50\.0%.*'x'"):
        solvers.PerfectForesight(10).solve(impossible_economy()).irf(size=2)


def test_a_short_horizon_is_told():
    with pytest.warns(EconblocksWarning, match="20 periods is too short"):
        solvers.PerfectForesight(20).solve(slow_economy()).irf(5, size=-1)


# Only y - z is pinned down.
SINGULAR = "var x y z; varexo e; model; x = 0.5*x(-1) + e; y - z = x; 2*(y - z) = 2*x; end;"


@pytest.mark.parametrize("compiled", [False, True])
def test_a_singular_path_is_told_once_and_at_the_callers_line(compiled, tmp_path):
    economy = read_text(tmp_path, SINGULAR + "shocks; var e; stderr 0.3; end;").economy
    with pytest.warns(EconblocksWarning, match="steady state is one of many"):
        solution = solvers.PerfectForesight(10, terminal="steady_state", compiled=compiled).solve(economy)
    with pytest.warns(EconblocksWarning, match="one solution among many") as caught:
        x, y, z = solution.transition(5, innovations={"e": [2]}, variables=["x", "y", "z"]).values.T
    assert [warning.filename for warning in caught] == [__file__]
    assert_close([x, y - z], [0.6 * 0.5 ** np.arange(5)] * 2, 1e-9)
    with pytest.warns(EconblocksWarning, match="one solution among many") as caught:
        solution.simulate(innovations={"e": [2, 1, -1]})
    assert len(caught) == 1


def test_a_singular_path_is_told_by_dynares_commands(tmp_path):
    with pytest.warns(EconblocksWarning, match="one solution among many"):
        run_text(tmp_path, SINGULAR + "shocks; var e; periods 1; values 0.6; end; simul(periods=10);")


@pytest.mark.slow
def test_a_large_shock_stays_on_the_path_that_grows_out_of_the_steady_state():
    """Another path solves the equations here, in which banks have a negative net worth and output falls by 2.27."""
    solution = solvers.PerfectForesight().solve(economies.credit_policy())
    impacts = [solution.irf(1, shocks="e_capital_quality", size=size)[0, :, 0] for size in (-2, -2.5, -3)]
    small, middle, large = (float(impact.sel(variable="output")) for impact in impacts)
    assert large == pytest.approx(2 * middle - small, rel=0.02)
    assert (solution.steady_state + impacts[-1]).sel(variable="bank_net_worth") > 0
