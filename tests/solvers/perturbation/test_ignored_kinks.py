"""Perturbation warns when a result crosses a bound that it ignores, and only then."""

import math

import numpy as np
import pytest
import sympy
import xarray as xr
from scipy import special

from econblocks import IgnoredKinkWarning, complementarity, dynare, economies, estimation, solvers
from econblocks.core.language.symbols import indicator
from support import ROOT, read_text, solve, toy
from support.constrained import FLOORS, floored


def told(match=""):
    return pytest.warns(IgnoredKinkWarning, match=match)


def with_process(std=1, **equations):
    return toy(x=lambda v: (v.x, 0.5 * v.x(-1) + std * v.e), **equations)


@pytest.mark.parametrize("spelling", FLOORS)
def test_a_response_beyond_a_floor_is_told_in_any_spelling(spelling):
    solution = solve(floored(spelling))
    solution.irf(size=-0.99)
    solution.irf(size=3)
    with told("impulse response crosses the .* in equation 'y'.*PiecewiseLinear") as caught:
        solution.irf(size=-1.01, variables="x")
    assert [warning.filename for warning in caught] == [__file__]


QUESTIONS = {
    "irf": lambda s: s.irf(size=-1),
    "generalized_irf": lambda s: s.generalized_irf(size=-1, draws=200),
    "simulate": lambda s: s.simulate(200, seed=0),
    "innovations": lambda s: s.simulate(innovations=[[0], [-1]]),
    "advance": lambda s: s.advance(None, [[1], [-1]]),
    "moments": lambda s: s.moments("x"),
    "simulated_moments": lambda s: s.simulated_moments("x", periods=500),
    "variance_decomposition": lambda s: s.variance_decomposition(),
    "cross_correlations": lambda s: s.cross_correlations("x"),
}


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("question", QUESTIONS)
def test_each_result_is_checked(question, order):
    QUESTIONS[question](solve(floored("floor last", std=0.1), order=order))
    with told("equation 'y'"):
        QUESTIONS[question](solve(floored("floor last", std=1.5), order=order))


def test_moments_allow_a_rare_crossing():
    # x has the standard deviation std / sqrt(0.75): it is below -1 for 1.5%, and then for 19%, of the time.
    rare = solve(floored("abs", std=0.4))
    rare.moments()
    rare.simulated_moments(periods=2000)
    with told():
        rare.simulate(2000, seed=0)
    with told("over 10% of the time"):
        solve(floored("abs", std=1)).moments()


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_do_not_matter(unit):
    def bound(v):  # It binds at rest, with m = (1 + x) / unit.
        return complementarity(v.m, unit * (sympy.exp(unit * v.m) - sympy.exp(1 + v.x))).args

    solution = solve(with_process(m=bound).with_guesses(m=1 / unit, x=0))
    solution.irf(size=-0.99)
    with told("min in equation 'm'"):
        solution.irf(size=-1.01)


def test_the_returned_variable_is_compared_with_its_floor():
    solution = solve(with_process(y=lambda v: (v.y, sympy.Max(sympy.exp(v.x), 0.5))))
    with told():
        solution.irf(size=-0.6)  # y is 0.4, though exp(x) is 0.55.
    solve(solution.economy, logs="y").irf(size=-0.6)


@pytest.mark.parametrize(
    ("condition", "horizon"), [(lambda v: v.x(-2) > 2, 3), (lambda v: v.x(+1) > 1, 1), (lambda v: v.e > 2, 1)]
)
def test_lags_leads_and_shocks(condition, horizon):
    solution = solve(with_process(y=lambda v: (v.y, indicator(condition(v)))))
    solution.irf(size=1.9)
    with told():
        solution.irf(horizon, size=2.1)


def test_half_of_an_and_is_no_crossing():
    solution = solve(with_process(y=lambda v: (v.y, indicator((v.x > 1) & (v.x(-1) > 1)))))
    solution.irf(size=1.5)
    with told():
        solution.irf(size=2.5)


def test_a_start_beyond_the_floor_is_told():
    with told():
        solve(floored("abs")).irf(size=0.1, start={"x": -3})


def test_risk_may_carry_the_resting_point_over_a_bound():
    def economy(std):
        return with_process(std, z=lambda v: (v.z, v.x(+1) ** 2), y=lambda v: (v.y, sympy.Min(v.z, 0.5)))

    assert solve(economy(0.6), order=2).stochastic_steady_state.sel(variable="y") == pytest.approx(0.36)
    with told("stochastic steady state"):
        assert solve(economy(0.8), order=2).stochastic_steady_state.sel(variable="y") == pytest.approx(0.64)


def test_an_absent_or_infinite_floor_needs_no_check():
    assert solve(economies.new_keynesian()).dynamics.ignored_kinks is None
    unbounded = with_process(y=lambda v: (v.y, sympy.Max(v.x, -math.inf, evaluate=False)))
    assert solve(unbounded).dynamics.ignored_kinks is None


def test_the_ready_economy_with_a_floor_is_told_of_only_where_it_binds():
    solution = solve(economies.credit_policy())
    solution.irf()
    with told("'lower bound'.* over 25% of the time"):
        rate = solution.moments("policy_rate")
    assert 0.25 < special.ndtr((1 - rate["mean"]) / rate["std"]) < 0.4


def test_histories_and_forecasts():
    def fitted(*history):
        data = xr.DataArray(np.array(history)[:, None], {"variable": ["x"]}, ("time", "variable"))
        return estimation.Likelihood(floored("abs", std=0.3), data).solve()

    calm = fitted(0.2, -0.9, -0.8)
    calm.smoothed()
    calm.forecast(coverage=0.9)  # The lowest band is at -0.4 - 1.64 * 0.3.
    with told("forecast"):
        calm.forecast(coverage=0.99)
    with told("forecast"):
        calm.forecast(conditions={"x": [None, -1.2]})
    for question in ("smoothed", "smoothed_shocks", "historical_decomposition"):
        with told("smoothed history"):
            getattr(fitted(0.2, -1.1, 0.1), question)()


def test_stoch_simul_names_dynares_command():
    with told("max in equation '3'.*perfect_foresight_solver"):
        (outcome,) = dynare.run(ROOT / "tests/reference/faults/max_in_stoch_simul.mod")
    assert outcome.results["irf"].sel(variable="rate")[0, 0] == pytest.approx(-0.32 * 0.2 / 1.32)


@pytest.mark.parametrize(
    ("model", "advice"),
    [
        ("[mcp='r > -1'] r = e; end;", "mcp='r > -1'.*lmmcp"),
        (
            "[name='r', relax='zlb'] r = e; [name='r', bind='zlb'] r = -1; end;"
            "occbin_constraints; name 'zlb'; bind r < -1; end;",
            "'zlb' of equation 'r'.*occbin_solver",
        ),
    ],
)
def test_tags_are_checked(tmp_path, model, advice):
    economy = read_text(tmp_path, f"var r; varexo e; model; {model} shocks; var e = 4; end;").economy
    solution = solvers.Perturbation().solve(economy)
    solution.irf(size=-0.4)
    with told(advice):
        solution.irf(size=-0.6)
    with told(advice):
        solution.simulate(innovations=[[-0.6]])


@pytest.mark.parametrize("order", [1, 2])
def test_a_generalised_response_is_told_if_its_paths_cross_and_their_mean_does_not(order):
    solution = solve(with_process(0.7, y=lambda v: (v.y, sympy.Max(v.x, -4.2))), order=order)
    solution.generalized_irf(3, size=-1)
    with told("sizeable share of its paths"):
        solution.generalized_irf(3, size=-5.9)


def test_the_root_of_a_square_is_a_kink():
    economy = with_process(y=lambda v: (v.y, sympy.sqrt((v.x + 1) ** 2)))
    with told():
        solve(economy).irf(size=-3)
    responses = solvers.PiecewiseLinear().solve(economy).irf(3, size=-3, variables="y")
    np.testing.assert_allclose(responses[0, 0], [1, -0.5, -0.75])


def test_a_crossing_after_the_horizon_is_told():
    """The stock peaks at 1.7 times the shock, in period 3."""
    stock = {"stock": lambda v: (v.stock, 0.95 * v.stock(-1) + v.x)}
    economy = with_process(**stock, y=lambda v: (v.y, sympy.Max(v.stock, -1)))
    solve(economy).irf(1, size=-0.55)
    with told("after the periods that are shown"):
        solve(economy).irf(1, size=-0.65)
