import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr

from econblocks import ArgumentError, BlanchardKahnError, EconblocksWarning, blocks, economies, expectation, solvers
from support import assert_close, solve, toy

SOLUTION = solve(economies.new_keynesian())


def ar1(rho):
    return lambda v: (v.x, rho * v.x(-1) + v.e)


def test_far_leads_lags_and_dated_shocks():
    economy = toy(
        x=ar1(0.8),
        ahead=lambda v: (v.ahead, sympy.exp(v.x(+3)) + v.e(+2)),
        behind=lambda v: (v.behind, v.x(-3) + v.e(-2)),
        stale=lambda v: (v.stale, expectation(v.x(+1), -2)),
    )
    solution, t = solve(economy), np.arange(8)
    expected = [0.8**t, 0.8 ** (t + 3), 0.8 ** (t - 3.0) * (t >= 3) + (t == 2), 0.8 ** (t + 1) * (t >= 2)]
    assert_close(solution.irf(8).squeeze(), expected, 1e-12)
    assert {"x(-1)", "x(-3)", "e(-2)"} <= set(solution.decision_rule["state"].values)


@pytest.mark.parametrize("equation", [lambda v: (v.x, v.e), lambda v: (v.x, 0.5 * v.x(+1) + v.e)])
def test_economies_without_states(equation):
    solution = solve(toy(x=equation))
    assert solution.irf(3).values.ravel() == pytest.approx([1, 0, 0])
    assert float(solution.moments(band=(4, 8))["std"][0]) == pytest.approx(0.5)
    assert float(solution.simulate(innovations=[[2.0]])[0, 0]) == pytest.approx(2)


@pytest.mark.parametrize("rho", [0.5, -0.9, 0.9999])
def test_ar1_moments_have_their_closed_form(rho):
    solution = solve(toy(x=ar1(rho)))
    for options in ({}, {"band": (2, np.inf)}):
        moments = solution.moments(lags=3, **options)
        assert float(moments["std"][0]) == pytest.approx((1 - rho**2) ** -0.5, rel=1e-10)
        assert moments["autocorrelation"].values[0] == pytest.approx(rho ** np.arange(1, 4), rel=1e-10)
    primitive = 2 / (1 - rho**2) * np.arctan((1 + rho) / (1 - rho) * np.tan(np.pi / np.array([32, 6])))
    assert float(solution.moments(band=(6, 32))["std"][0]) ** 2 == pytest.approx(
        np.diff(primitive)[0] / np.pi, rel=1e-8
    )


def test_unit_roots_are_allowed_and_reported():
    solution = solve(toy(x=ar1(1), change=lambda v: (v.change, v.x - v.x(-1))))
    assert solution.irf(50).sel(variable="x").values == pytest.approx(1)
    with pytest.warns(EconblocksWarning, match="unit root leaves x"):
        moments = solution.moments()
    assert np.isnan(moments["std"][0]) and float(moments["std"][1]) == pytest.approx(1)
    assert moments.attrs["nonstationary"] == ["x"]
    # The spectrum of a random walk integrates to a cotangent.
    cycle = np.diff(1 / np.tan(np.pi / np.array([6, 32])))[0] / (2 * np.pi)
    assert float(solution.moments(band=(6, 32))["std"][0]) ** 2 == pytest.approx(cycle)
    assert float(solution.moments(hp_filter=1600)["std"][0]) == pytest.approx(1.2916, abs=1e-3)


def test_a_price_level_joins_a_nonlinear_economy():
    economy = economies.new_keynesian().add(blocks.Definition("price", lambda v: v.price(-1) * v.inflation))
    responses = solve(economy).irf(units="percent")
    assert_close(responses.sel(variable="price"), responses.sel(variable="inflation").cumsum("horizon"), 1e-9)


def test_cumulating_a_growth_rate_decomposes_the_level():
    solution = solve(economies.new_keynesian().add(blocks.Definition("change", lambda v: v.output - v.output(-1))))
    for options in ({"band": (8, 32)}, {"horizon": 6}):
        cumulated = solution.variance_decomposition("change", cumulate=True, **options)
        assert_close(cumulated, solution.variance_decomposition("output", **options), 1e-10)


@pytest.mark.parametrize("options", [{}, {"hp_filter": 1600}, {"band": (6, 32)}])
def test_a_follower_peaks_at_a_positive_lag(options):
    solution = solve(toy(x=ar1(0.5), follower=lambda v: (v.follower, v.x(-2))))
    assert float(solution.cross_correlations("x", "follower", **options).sel(lag=2)[0]) == pytest.approx(1)


def test_groups_sum_their_shocks():
    single = SOLUTION.variance_decomposition("output")
    grouped = SOLUTION.variance_decomposition("output", groups={"supply": ["e_tfp", "e_capital_quality"]})
    assert list(grouped["shock"].values) == ["supply", "e_monetary", "e_government"]
    assert float(grouped[0, 0]) == pytest.approx(float(single.sel(shock=["e_tfp", "e_capital_quality"]).sum()))


def test_constant_variables_are_listed():
    moments = SOLUTION.moments(["price_dispersion", "credit_spread", "output"])
    assert moments.attrs["constant"] == ["price_dispersion", "credit_spread"]
    assert list(moments["std"].values[:2]) == [0, 0]


def test_units_and_sizes():
    level, percent = SOLUTION.irf(), SOLUTION.irf(size=-2, units="percent")
    assert level.dims == ("shock", "variable", "horizon") and level.attrs["order"] == 1
    output = SOLUTION.steady_state.sel(variable="output")
    assert_close(percent.sel(variable="output"), -200 * level.sel(variable="output") / output, 1e-13)
    assert_close(percent.sel(variable="policy_rate"), -200 * level.sel(variable="policy_rate"), 1e-13)


def test_simulation_is_seeded_and_has_the_theoretical_moments():
    path = SOLUTION.simulate(200_000, seed=3, variables=["hours", "inflation"])
    np.testing.assert_allclose(path.std("time"), SOLUTION.moments(["hours", "inflation"])["std"], rtol=0.03)
    unseeded = SOLUTION.simulate(5)
    assert SOLUTION.simulate(5, seed=unseeded.attrs["seed"]).equals(unseeded)


def test_innovations_by_position_or_by_name():
    draws = np.zeros((6, 4))
    draws[0, 1] = 1
    expected = SOLUTION.irf(6, shocks="e_monetary").squeeze().T + SOLUTION.steady_state
    named = {"e_monetary": draws[:, 1]}
    reversed_order = xr.DataArray(draws.T[::-1], {"shock": list(SOLUTION.economy.shocks)[::-1]}, ("shock", "time"))
    for innovations in (draws, named, pd.DataFrame(named), reversed_order):
        assert_close(SOLUTION.simulate(innovations=innovations), expected, 1e-14)


def test_units_of_measurement_do_not_matter():
    scaled = economies.new_keynesian().with_parameters(tfp_mean=1e4)
    assert_close(solve(scaled).irf(units="percent"), SOLUTION.irf(units="percent"), 1e-8, floor=1e-10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.irf(0), "whole number"),
        (lambda s: s.irf(10**12), "GiB"),
        (lambda s: s.irf(shocks="tfp"), "'e_tfp'"),
        (lambda s: s.irf(units="pct"), "'percent'"),
        (lambda s: s.moments(band=(32, 6)), "shortest"),
        (lambda s: s.moments(hp_filter=True), "1600"),
        (lambda s: s.simulate(), "periods or innovations"),
        (lambda s: s.simulate(innovations=np.zeros((4, 9))), "shape"),
        (lambda s: s.simulate(innovations={"e_tfp": [np.nan]}), "e_tfp in period 0"),
        (lambda s: s.variance_decomposition(groups={"a": "e_tfp", "b": "e_tfp"}), "more than one group"),
        (lambda s: solvers.Perturbation(order=0), "order"),
        (lambda s: solvers.Perturbation().solve(economies.rbc), "Call it"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ArgumentError, match=words):
        call(SOLUTION)


def test_correlated_shocks_have_cholesky_and_generalized_responses():
    economy = toy("e u", x=lambda v: (v.x, v.e), y=lambda v: (v.y, v.u))
    solution = solve(economy.add(blocks.CorrelatedShocks("e", "u", correlation=0.6)))
    assert_close(solution.irf(1)[..., 0], [[1, 0.6], [0, 0.8]], 1e-14)
    assert_close(solution.irf(1, identification="generalized")[..., 0], [[1, 0.6], [0.6, 1]], 1e-14)
    assert_close(solution.irf(1, scale="unit")[..., 0], np.eye(2), 1e-14)
    assert solution.variance_decomposition("y").values[0] == pytest.approx([36, 64])
    assert float(solution.moments()["correlation"][0, 1]) == pytest.approx(0.6)


def test_the_quadratic_method_checks_determinacy_and_allows_unit_roots():
    assert solve(toy(x=ar1(1)), method="quadratic").irf(9).values == pytest.approx(1)
    for economy in (toy(x=ar1(1.1)), economies.new_keynesian().with_parameters(taylor_inflation=0.5)):
        with pytest.raises(BlanchardKahnError):
            solve(economy, method="quadratic")
