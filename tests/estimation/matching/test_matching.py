from functools import partial

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

import econblocks
from econblocks import Block, Correlation, Economy, Eq, Output, Parameter, Shock, economies, estimation, solvers
from econblocks.estimation.matching.moments import newey_west
from support import assert_close, solve
from support.known import Autoregression, Noise

AR = Economy(process=Autoregression())
START = AR.with_parameters(root=0.3, size=1.0)


def test_the_long_run_covariance_is_that_of_statsmodels():
    terms = np.random.default_rng(0).normal(size=(80, 3)).cumsum(axis=0)
    assert_close(newey_west(terms, 5), S_hac_simple(terms - terms.mean(axis=0), nlags=5) / 80, 1e-12)


def test_gmm_gives_the_textbook_estimates_and_errors_of_an_autoregression():
    data = solve(AR).simulate(20_000, seed=0, burn_in=100)
    match = estimation.match_moments(START, data, ["root", "size", "mean"], method="exact", means=True)
    x = (data - data.mean()).values.ravel()
    assert match.parameters["root"] == pytest.approx(x[1:] @ x[:-1] / (x[1:] @ x[1:]), abs=1e-7)
    expected = np.array([np.sqrt(1 - 0.49), 0.5 / np.sqrt(2), 0.5 / 0.3]) / np.sqrt(20_000)
    np.testing.assert_allclose(list(match.std.values()), expected, rtol=0.1)
    assert match.degrees_of_freedom == 0 and np.isnan(match.p_value)


@pytest.mark.parametrize("weights", ["optimal", "diagonal"])
@pytest.mark.slow
def test_the_j_statistic_is_chi_squared_and_rejects_a_wrong_economy(weights):
    samples = solve(AR).simulate(40 * 2000, seed=1, burn_in=100).values.reshape(40, -1)
    fit = partial(estimation.match_moments, method="exact", lags=3, weights=weights)
    matches = [fit(AR, {"x": x}, ["root", "size"]) for x in samples]
    assert stats.kstest([match.p_value for match in matches], "uniform").pvalue > 0.01
    assert fit(START, {"x": samples[0]}, "size").p_value < 1e-6


def test_smm_filters_data_and_simulations_alike_and_repeats_with_its_seed():
    data = solve(AR).simulate(3000, seed=4, burn_in=100)
    fit = partial(estimation.match_moments, START, data, {"root": (0, 0.99), "size": (0.1, 2)}, lags=2, simulations=4)
    match = fit(transform=estimation.hp_filter)
    assert all(abs(match.parameters[name] - AR.parameters[name]) < 3 * match.std[name] < 0.07 for name in match.std)
    assert dict(fit(transform=estimation.hp_filter).parameters) == dict(match.parameters)
    with pytest.raises(econblocks.EstimationError, match="do not identify mean"):
        estimation.match_moments(START, data, ["root", "mean"], method="exact")


@pytest.mark.parametrize("simulations", [1, 3])
def test_the_smm_error_of_a_mean_holds_the_noise_of_the_simulations(simulations):
    x = np.random.default_rng(5).normal(0.4, 1.7, 4000)
    economy = Economy(noise=Noise(a=0.1, size=1.7))
    fit = partial(estimation.match_moments, economy, {"x": x}, "a", means=True, lags=0, bandwidth=0)
    factor = np.sqrt((1 + 1 / simulations) / 4000)
    assert fit(simulations=simulations, weights="diagonal").std["a"] == pytest.approx(x.std() * factor, rel=1e-6)
    # Optimal weights take the variance from the simulations, whose std has a standard error of 1.1% at most.
    assert fit(simulations=simulations).std["a"] == pytest.approx(1.7 * factor, rel=0.04)


def test_the_search_steps_back_from_a_trial_with_no_shock_covariance():
    class Correlated(Block):
        rho = Parameter(0.6)
        y = Output(0.0)
        e, u = Shock(), Shock(std=2)

        def equations(self):
            yield "y", Eq(self.y, self.rho**2 * self.u)
            yield Correlation(self.e, self.u, self.rho)

    economy = Economy(Correlated())
    # The response of y to e is 2 rho^3, so the first step overshoots to a correlation above one.
    wanted = solve(economy).irf(1, shocks="e").copy(data=[[[2 * 0.9**3]]])
    match = estimation.match_responses(economy, wanted, "rho", std=0.1)
    assert match.parameters["rho"] == pytest.approx(0.9)
    assert list(match.rejections) == ["no shock covariance"]


@pytest.mark.slow
def test_third_order_smm_recovers_the_credit_uncertainty_economy():
    economy, third = economies.credit_uncertainty(), solvers.Perturbation(3)
    truth = {"tfp_std": 0.007, "risk_std": 0.02, "habit": 0.6, "taylor_smoothing": 0.75}
    names = ["log_output", "log_consumption", "log_policy_rate", "log_finance_premium"]
    data = third.solve(economy.with_parameters(truth)).simulate(2000, seed=11, burn_in=1000, variables=names)
    one_sided = partial(estimation.hp_filter, one_sided=True)
    match = estimation.match_moments(economy, data, list(truth), solver=third, transform=one_sided, simulations=5)
    assert all(abs(match.parameters[name] - value) < 3 * match.std[name] < 0.2 * value for name, value in truth.items())
    assert match.p_value > 0.001


def test_matching_responses():
    economy, truth = economies.new_keynesian(), {"habit": 0.5, "calvo_price": 0.6}
    wanted = solve(economy.with_parameters(truth)).irf(
        10, shocks="e_monetary", variables=["output", "inflation"], units="percent"
    )
    match = estimation.match_responses(economy, wanted[0, :, 1:], list(truth), std=0.01, units="percent")
    assert dict(match.parameters) == pytest.approx(truth, abs=1e-6) and match.degrees_of_freedom == 16
    # The responses are linear in the shock's size, so this is weighted least squares.
    unit = solve(AR).irf(5, scale="unit")
    sized = estimation.match_responses(AR, 0.8 * unit, "size", std=0 * unit + 0.1)
    assert (sized.parameters["size"], sized.std["size"]) == pytest.approx((0.8, 0.1 / np.linalg.norm(unit)))
