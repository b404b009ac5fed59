import math
import warnings

import numpy as np
import pytest
from scipy import linalg, stats

import econblocks
from econblocks import Economy, analysis, blocks, economies, estimation
from econblocks.estimation.likelihood import linear
from support import assert_close, shared, solve
from support.known import Autoregression, dataset
from support.published import reference

AR = Economy(process=Autoregression())
SERIES = ["output", "inflation", "policy_rate"]


def joint_covariance(solution, names, periods):
    """The covariance of all periods' values, from the moving-average form: no filter is involved."""
    responses = solution.irf(3000, variables=names).values
    lags = [np.einsum("svh,swh->vw", responses[..., k:], responses[..., : 3000 - k]) for k in range(periods)]
    return np.block([[lags[t - s] if t >= s else lags[s - t].T for s in range(periods)] for t in range(periods)])


@pytest.mark.parametrize("missing", [False, True])
def test_the_filter_gives_the_joint_normal_density(missing):
    economy = economies.new_keynesian().replace(borrower=blocks.BGGEntrepreneur())
    data = solve(economy).simulate(25, seed=1, variables=SERIES).copy()
    if missing:
        data[3, 1] = data[7] = data[24, 0] = np.nan
    values = {"habit": 0.5, "monitoring_cost": 0.125, "tfp_std": 0.006}
    solution = solve(economy.with_parameters(values))
    covariance = joint_covariance(solution, SERIES, 25) + np.diag(np.tile([0, 0.002**2, 0], 25))
    gaps = (data - solution.steady_state.sel(variable=SERIES)).values.ravel()

    def density(periods):
        seen = np.flatnonzero(~np.isnan(gaps[: 3 * periods]))
        root = linalg.cholesky(covariance[np.ix_(seen, seen)], lower=True)
        return stats.norm.logpdf(linalg.solve(root, gaps[seen])).sum() - np.log(root.diagonal()).sum()

    likelihood = estimation.Likelihood(economy, data, presample=5, measurement_error={"inflation": 0.001})
    assert likelihood({**values, "stderr_inflation": 0.002}) == pytest.approx(density(25) - density(5), abs=1e-7)


@pytest.mark.parametrize("rule, key", [("gdp_growth", "value"), ("fixed_weights", "value_fixed_weights_rule")])
def test_risk_shocks_on_its_authors_data(rule, key):
    expected = reference("risk_shocks", "full")["loglik"]
    likelihood = estimation.Likelihood(
        economies.risk_shocks(policy_rule=rule),
        shared("data/cmr_2014.csv"),
        presample=16,
        measurement_error=expected["measurement_error_std"],
    )
    assert likelihood() == pytest.approx(expected[key], abs=1e-6)
    assert estimation.Posterior(likelihood)() == pytest.approx(expected[key] + expected["log_prior"], abs=1e-6)


def test_a_random_walk_starts_diffuse():
    x = np.random.default_rng(0).normal(0, 0.5, 30).cumsum() + 50
    likelihood = estimation.Likelihood(AR.with_parameters(root=1), dataset(x=x), presample=1)
    assert likelihood() == pytest.approx(stats.norm.logpdf(np.diff(x), 0, 0.5).sum(), abs=1e-9)


def test_draws_with_no_solution_are_counted_by_cause():
    economy = economies.new_keynesian().replace(borrower=blocks.BGGEntrepreneur())
    likelihood = estimation.Likelihood(economy, solve(economy).simulate(20, seed=0, variables=SERIES))
    usual = likelihood()
    draws = [{"taylor_inflation": 0.5}, {"habit": 1.5}, {"entrepreneur_survival": 0.999}, {"taylor_inflation": 0.4}]
    assert [likelihood(draw) for draw in draws] == [-math.inf] * 4
    assert dict(likelihood.rejections) == {"indeterminacy": 2, "outside the bounds": 1, "no steady state": 1}
    assert likelihood() == usual
    with pytest.raises(econblocks.BlanchardKahnError, match="many stable"):
        likelihood.solve(draws[0])
    for wrong, message in [({"habbit": 0.5}, "Did you mean 'habit'"), ({"habit": math.nan}, "finite")]:
        with pytest.raises(econblocks.ParameterError, match=message):
            likelihood(wrong)
    simple = estimation.Likelihood(AR, dataset(x=[1, 2, 1]))
    assert simple({"root": 1.1}) == simple({"root": 1}) == -math.inf
    assert dict(simple.rejections) == {"no stable solution": 1, "unit root": 1}


@pytest.mark.parametrize(
    "names, finding",
    [
        (["output", "inflation", "policy_rate", "hours", "wage"], "more than"),
        (["policy_rate", "notional_rate"], "tied"),
    ],
)
@pytest.mark.parametrize("start", ["stationary", "diffuse", 10])
def test_singularity_names_the_observables(names, finding, start):
    economy = economies.new_keynesian()
    data = solve(economy).simulate(30, seed=0, variables=names)
    with pytest.raises(econblocks.StochasticSingularityError, match=f"{', '.join(names)} are {finding}"):
        estimation.Likelihood(economy, data, initial_state=start)()


def test_series_are_matched_in_any_case_and_never_dropped_in_silence():
    with pytest.warns(econblocks.EconblocksWarning, match="'other'"):
        mixed = estimation.Likelihood(AR, dataset(X=[1, 2, 0], other=[1, 2, 3]))
    assert mixed() == estimation.Likelihood(AR, dataset(x=[1, 2, 0], z=[0, 0, 0]), observables="x")()
    with pytest.raises(econblocks.EstimationError, match="No series"):
        estimation.Likelihood(AR, dataset(other=[1, 2]))
    with pytest.raises(econblocks.EstimationError, match="presample"):
        estimation.Likelihood(AR, dataset(x=[1, 2]), presample=2)


def test_smoothing_and_forecasting_an_autoregression():
    fitted = estimation.Likelihood(AR, dataset(x=[2.0, np.nan, 0.5, 3.0])).solve()
    assert float(fitted.smoothed()[1, 0]) == pytest.approx(1 + 0.7 * (1 - 0.5) / (1 + 0.7**2))
    assert float(fitted.smoothed_shocks()[3, 0]) == pytest.approx(2 + 0.7 * 0.5)
    steps, forecast = np.arange(1, 6), fitted.forecast(5, coverage=0.8)[..., 0]
    assert forecast["time"].values.tolist() == [4, 5, 6, 7, 8]
    assert_close(forecast.sel(band="median"), 1 + 2 * 0.7**steps, 1e-12)
    assert_close(forecast[2] - forecast[1], stats.norm.ppf(0.9) * 0.5 * np.sqrt((1 - 0.49**steps) / 0.51), 1e-12)
    bridge = fitted.forecast(3, conditions={"x": [None, 4]})[..., 0]
    assert_close(bridge[1], [1 + 0.7 * (2 + 3) / 1.49, 4, 1 + 0.7 * 3], 1e-12)
    assert_close(bridge[2] - bridge[1], stats.norm.ppf(0.95) * 0.5 * np.array([1.49**-0.5, 0, 1]), 1e-9)


def test_forecast_bands_hold_the_doubt_about_the_last_state():
    # One noisy observation of a stationary autoregression: the textbook's signal extraction.
    fitted = estimation.Likelihood(AR, dataset(x=[2.5]), measurement_error={"x": 0.8}).solve()
    unconditional = 0.5**2 / (1 - 0.7**2)
    gain = unconditional / (unconditional + 0.8**2)
    decay = 0.7 ** np.arange(1, 5)
    variance = decay**2 * (1 - gain) * unconditional + (1 - decay**2) * unconditional
    expected = stats.norm.ppf([[0.1], [0.5], [0.9]], 1 + decay * gain * 1.5, np.sqrt(variance))
    assert_close(fitted.forecast(4, coverage=0.8)[..., 0], expected, 1e-10)


def test_making_a_likelihood_takes_one_solve(monkeypatch):
    solves, solve_draw = [], linear.solve_draw
    monkeypatch.setattr(linear, "solve_draw", lambda *arguments: solves.append(None) or solve_draw(*arguments))
    with pytest.warns(econblocks.EconblocksWarning, match="far from"):
        estimation.Likelihood(AR, dataset(x=[100, 101, 100]))
    assert len(solves) == 1


def test_a_forecast_steered_by_one_shock_is_the_baseline_plus_its_responses(tmp_path):
    economy = economies.new_keynesian()
    data = solve(economy).simulate(40, seed=0, variables=SERIES)
    fitted = estimation.Likelihood(economy, data).solve()
    free = fitted.forecast(8, variables=SERIES)
    held = fitted.forecast(8, variables=SERIES, conditions={"policy_rate": [1.0]}, shocks="e_monetary")
    responses = fitted.irf(8, shocks="e_monetary", variables=SERIES)[0].values.T
    assert_close((held[1] - free[1]).T, (responses * (1 - float(free[1, 0, 2])) / responses[0, 2]).T, 1e-9)
    with pytest.raises(econblocks.EstimationError, match="cannot bring about"):
        fitted.forecast(8, conditions={"tfp": [1.0]}, shocks="e_monetary")
    parts = fitted.historical_decomposition(SERIES, groups={"supply": ["e_tfp", "e_capital_quality"]})
    assert_close(parts.sum("shock"), (data - fitted.steady_state).T, 1e-8)
    with warnings.catch_warnings(action="error"):
        assert len(analysis.plot_bands(held, history=data, path=tmp_path / "a.png").axes) == 3
        assert len(analysis.plot_historical_decomposition(parts, path=tmp_path / "b.png").axes) == 3
        assert len(analysis.plot_history(fitted.smoothed_shocks(), path=tmp_path / "c.png").axes) == 4
