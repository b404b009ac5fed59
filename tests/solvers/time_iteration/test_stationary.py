"""Stationary distributions, quantiles and moments against closed forms, however persistent the states are."""

import numpy as np
import pytest
import sympy
from scipy import stats

from econblocks import Chain, Grid, solvers
from econblocks.core.errors import AccuracyWarning, OutsideGridWarning
from support import toy

SIGMA = 0.01


def one_process(rho, shocks="e", **more):
    equations = {
        "z": lambda v: (v.z, rho * v.z(-1) + SIGMA * v.e),
        "p": lambda v: (v.p, v.z + 0.9 * v.p(+1)),
        **more,
    }
    return toy(shocks, **equations).with_guesses(**dict.fromkeys(equations, 0))


def two_processes(rho, **more):
    return one_process(
        rho,
        "e u",
        x=lambda v: (v.x, 0.5 * v.x(-1) + SIGMA * v.u),
        p=lambda v: (v.p, v.z + v.x + 0.9 * v.p(+1)),
        **more,
    )


def std_of(rho):
    return SIGMA / np.sqrt(1 - rho**2)


@pytest.mark.parametrize("rho", [-0.6, 0.95, 0.9999])
def test_a_chain_alone_has_its_exact_distribution(rho):
    solution = solvers.TimeIteration(states={"z": Chain(5)}).solve(one_process(rho))
    np.testing.assert_allclose(solution.stationary_distribution(), np.array([1, 4, 6, 4, 1]) / 16, rtol=1e-12)
    quantiles = solution.quantiles([0, 1 / 16, 0.07, 0.5, 0.9, 1], "z")[0]
    np.testing.assert_allclose(quantiles / std_of(rho), [-2, -2, -1, 0, 1, 2], atol=1e-9)
    moments = solution.moments(["z", "p"], lags=3)
    np.testing.assert_allclose(moments["std"], std_of(rho) * np.array([1, 1 / (1 - 0.9 * rho)]), rtol=1e-6)
    np.testing.assert_allclose(moments["autocorrelation"][1], rho ** np.arange(1, 4), rtol=1e-9)
    np.testing.assert_allclose(moments["kurtosis"], -0.5, rtol=1e-6)


def test_a_normal_shock_beside_a_chain_has_its_whole_distribution():
    economy = one_process(0.999, "e u", y=lambda v: (v.y, sympy.exp(0.3 * v.u)))
    solution = solvers.TimeIteration(states={"z": Chain(3)}).solve(economy)
    probabilities = [0.01, 0.3, 0.9]
    expected = stats.lognorm(0.3)
    np.testing.assert_allclose(solution.quantiles(probabilities, "y")[0], expected.ppf(probabilities), rtol=1e-3)
    assert float(solution.moments("y")["std"][0]) == pytest.approx(expected.std(), rel=1e-6)


@pytest.mark.parametrize("rho", [0.05, pytest.param(0.998, marks=pytest.mark.slow)])
def test_one_continuous_state_needs_no_simulation(rho):
    economy = one_process(rho, change=lambda v: (v.change, v.z - v.z(-1)), rate=lambda v: (v.rate, 0.3 + 0 * v.z))
    solution = solvers.TimeIteration().solve(economy)
    probabilities = [0.01, 0.3, 0.9]
    quantiles = solution.quantiles(probabilities, "z")[0]
    np.testing.assert_allclose(quantiles / std_of(rho), stats.norm.ppf(probabilities), atol=0.01)
    moments = solution.moments(["z", "change", "rate"], lags=2)
    assert moments.attrs["method"] == "histogram"
    assert moments.attrs["constant"] == ["rate"]
    np.testing.assert_allclose(moments["std"], [std_of(rho), SIGMA * np.sqrt(2 / (1 + rho)), 0], rtol=3e-3)
    np.testing.assert_allclose(moments["autocorrelation"][1], -(1 - rho) / 2 * rho ** np.arange(2), atol=2e-3)
    assert float(moments["correlation"][0, 1]) == pytest.approx(np.sqrt((1 - rho) / 2), abs=2e-3)


@pytest.mark.slow
def test_the_mean_under_a_filter_is_the_stationary_one():
    solution = solvers.TimeIteration(states={"z": Chain(5)}).solve(one_process(0.999))
    assert abs(float(solution.moments("z", hp_filter=1600)["mean"][0])) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.7, 0.97])
def test_paths_run_as_long_as_the_persistence_asks(rho):
    solution = solvers.TimeIteration().solve(two_processes(rho))
    quantiles = solution.quantiles([0.01, 0.99], "z")[0]
    np.testing.assert_allclose(quantiles, std_of(rho) * stats.norm.ppf([0.01, 0.99]), rtol=0.03)
    moments = solution.moments(["z", "x"], lags=2)
    np.testing.assert_allclose(moments["std"], [std_of(rho), std_of(0.5)], rtol=0.02)
    np.testing.assert_allclose(moments["autocorrelation"], [[rho, rho**2], [0.5, 0.25]], atol=0.01)


@pytest.mark.slow
def test_paths_that_remember_their_start_are_told(monkeypatch):
    monkeypatch.setattr("econblocks.solvers.time_iteration.sample.ROUNDS", (128, 128, 256))
    solution = solvers.TimeIteration().solve(two_processes(0.998))
    for ask in (solution.stationary_distribution, solution.moments, lambda: solution.quantiles([0.9])):
        with pytest.warns(AccuracyWarning, match="has not converged.*persistence in z,"):
            ask()


@pytest.mark.slow
def test_a_large_sampling_error_is_told_for_the_variable_that_has_it():
    economy = two_processes(0.7, y=lambda v: (v.y, sympy.exp(2 * v.u)))
    solution = solvers.TimeIteration().solve(economy)
    solution.moments(["z", "p"])
    with pytest.warns(AccuracyWarning, match="standard deviation of y is simulated"):
        solution.moments()


@pytest.mark.slow
def test_a_state_near_a_unit_root_has_its_tails_and_leaves_a_narrow_grid():
    std = std_of(0.998)
    with pytest.warns(OutsideGridWarning):
        solution = solvers.TimeIteration(states={"z": Grid(-2 * std, 2 * std)}).solve(two_processes(0.998))
    assert solution.outside_probability == pytest.approx(2 * stats.norm.cdf(-2), abs=0.01)
    with pytest.warns(OutsideGridWarning, match="z reaches"):
        quantiles = solution.quantiles([0.01, 0.99], "z")[0]
    np.testing.assert_allclose(quantiles, std * stats.norm.ppf([0.01, 0.99]), rtol=0.05)


@pytest.mark.slow
def test_a_payoff_in_the_tail_has_the_moments_of_its_formula():
    economy = one_process(0.9, p=lambda v: (v.p, sympy.Max(v.z(+1) - 0.05, 0)))
    moments = solvers.TimeIteration(width=6).solve(economy).moments("p")
    z = np.linspace(-8, 8, 4001) * std_of(0.9)
    weights = stats.norm.pdf(z, scale=std_of(0.9)) * (z[1] - z[0])
    moneyness = (0.9 * z - 0.05) / SIGMA
    price = SIGMA * (moneyness * stats.norm.cdf(moneyness) + stats.norm.pdf(moneyness))
    mean = weights @ price
    assert float(moments["mean"][0]) == pytest.approx(mean, rel=5e-3)
    assert float(moments["std"][0]) == pytest.approx(np.sqrt(weights @ (price - mean) ** 2), rel=5e-3)
