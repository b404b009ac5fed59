"""A sampler written with public names alone."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from econblocks import ArgumentError, EconblocksWarning, Economy, EstimationError, estimation
from econblocks.estimation import Draws, Likelihood, Posterior, Prior
from support import assert_close
from support.known import Autoregression, dataset, normal_case


def independence_sampler(density, center, covariance, count):
    proposal = stats.multivariate_t(center, covariance, df=8, seed=0)
    trials = proposal.rvs(count)
    log_posteriors = np.array([sum(density.parts(x)) for x in trials])
    log_weights = log_posteriors - proposal.logpdf(trials)
    kept = [0]
    for trial, uniform in enumerate(np.random.default_rng(1).random(count)):
        is_accepted = math.log(uniform) < log_weights[trial] - log_weights[kept[-1]]
        kept.append(trial if is_accepted else kept[-1])
    return trials[kept], log_posteriors[kept]


@pytest.fixture(scope="module")
def exact():
    posterior, mean, covariance, _ = normal_case()
    return posterior, np.random.default_rng(0).multivariate_normal(mean, covariance, (2, 60))


@pytest.fixture(scope="module")
def bounded():
    likelihood = Likelihood(Economy(process=Autoregression()), dataset(x=[1.0, 2.0, 0.5]))
    return Posterior(likelihood, {"size": Prior("normal", 0.5, 2), "root": Prior("uniform", support=(-1, 3))})


def test_the_parts_are_the_log_prior_and_the_log_likelihood():
    posterior = normal_case()[0]
    data = posterior.likelihood.data
    assert isinstance(posterior, estimation.LogDensity) and posterior.names == ("a", "b")
    log_prior = stats.norm.logpdf([0.4, -0.9], [0.2, 0], [0.7, 1.5]).sum()
    log_likelihood = stats.norm.logpdf(data["x"], 0.4).sum() + stats.norm.logpdf(data["y"], -0.5).sum()
    assert posterior.parts([0.4, -0.9]) == pytest.approx((log_prior, log_likelihood), abs=1e-10)


def test_limits_and_rejections(bounded):
    assert bounded.limits.tolist() == [[math.nextafter(0, 1), -1], [math.inf, 3]]  # A size is above zero.
    rejections = Counter()
    assert bounded.parts([0.5, 4], rejections) == (-math.inf, -math.inf)
    assert bounded.parts([0.5, 2], rejections) == pytest.approx((stats.norm.logpdf(0, 0, 2) - math.log(4), -math.inf))
    assert rejections == {"outside the bounds": 1, "no stable solution": 1}


@pytest.mark.parametrize(
    "x", [[0.5], [[0.5, 0.5]], "ab", {"size": 0.5, "root": 0.2}, pd.Series({"root": 0.2, "size": 0.5})]
)
def test_only_a_plain_vector_has_parts(bounded, x):
    with pytest.raises(ArgumentError, match="each of size, root, in that order"):
        bounded.parts(x)


def test_a_users_sampler_finds_the_normal_posterior():
    posterior, mean, covariance, density = normal_case()
    mode = posterior.find_mode()
    center = [mode.parameters[name] for name in posterior.names]
    values, log_posteriors = independence_sampler(posterior, center, mode.covariance.values, 1500)
    draws = Draws.from_array(posterior, values, log_posterior=log_posteriors)
    summary, std = draws.summary(), np.sqrt(covariance.diagonal())
    # There are about a thousand effective draws, so these are four standard errors.
    np.testing.assert_allclose((summary.sel(statistic="mean") - mean) / std, 0, atol=0.13)
    np.testing.assert_allclose(summary.sel(statistic="std"), std, rtol=0.09)
    np.testing.assert_allclose(summary.sel(statistic="R-hat"), 1, atol=0.01)
    assert draws.log_marginal_density == pytest.approx(density, abs=0.15)
    assert draws.acceptance_rate == (len(np.unique(values, axis=0)) - 1) / 1500
    bands = draws.bands(lambda solution: solution.steady_state, draws=400).sel(variable="x")
    np.testing.assert_allclose(bands, stats.norm.ppf([0.05, 0.5, 0.95], mean[0], std[0]), atol=0.45 * std[0])


def test_the_log_posterior_is_computed_if_it_is_not_given(exact):
    posterior, values = exact
    _, mean, covariance, density = normal_case()
    repeating = values.repeat(2, axis=1)
    expected = density + stats.multivariate_normal(mean, covariance).logpdf(repeating)
    assert_close(Draws.from_array(posterior, repeating).log_posterior, expected, 1e-10)


def test_labelled_draws_are_matched_by_name(exact):
    posterior, values = exact
    array = xr.DataArray(values[..., ::-1], {"parameter": ["b", "a"]}, ("chain", "draw", "parameter"))
    assert (Draws.from_array(posterior, array.T).parameters == values).all()
    frame = pd.DataFrame({"b": values[0, :, 1], "a": values[0, :, 0]})
    assert (Draws.from_array(posterior, frame).parameters == values[:1]).all()
    with pytest.raises(ArgumentError, match="are of b, a, c"):
        Draws.from_array(posterior, frame.assign(c=1.0))


def test_draws_that_cannot_be_the_posteriors_are_refused(exact, bounded):
    posterior, values = exact
    for message, arguments, options in [
        ("takes the Posterior", (posterior.likelihood, values), {}),
        ("not of shape", (posterior, values[0].T), {}),
        ("array of numbers", (posterior, {"a": [1.0]}), {}),
        ("at least 4", (posterior, values[:, :3]), {}),
        ("finite", (posterior, values * np.nan), {}),
        ("a number for each draw", (posterior, values), {"log_posterior": np.zeros(60)}),
        ("last draw of chain 0", (posterior, values), {"log_posterior": np.zeros((2, 60))}),
    ]:
        with pytest.raises(ArgumentError, match=message):
            Draws.from_array(*arguments, **options)
    with pytest.raises(EstimationError, match="no weight at draw 2 of chain 0"):
        Draws.from_array(bounded, [[0.5, 0.1], [0.5, 0.2], [0.5, 2.0], [0.5, 0.3]])


def test_chains_that_disagree_are_reported_at_the_callers_line(exact):
    posterior, values = exact
    with pytest.warns(EconblocksWarning, match="R-hat is above 1.1 for b") as caught:
        Draws.from_array(posterior, values + np.array([[[0, 0]], [[0, 0.5]]]))
    assert caught[0].filename == __file__


def test_densities_that_were_flattened_in_another_order_are_refused(exact):
    posterior, values = exact
    densities = np.array([[sum(posterior.parts(x)) for x in chain] for chain in values])
    with pytest.raises(ArgumentError, match="second draw of chain 0"):
        Draws.from_array(posterior, values.reshape(-1, values.shape[-1]), log_posterior=densities.T.ravel())
