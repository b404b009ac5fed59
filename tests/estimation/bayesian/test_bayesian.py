import math
import shutil

import numpy as np
import pytest
from scipy import integrate, stats

import econblocks
from econblocks import Economy, analysis, economies, estimation
from econblocks.core.support import checkpoint
from econblocks.estimation import SMC, Likelihood, Metropolis, Posterior, Prior
from support import REFERENCE, assert_close, solve
from support.known import Autoregression, Noise, dataset, normal_case

SAMPLERS = [Metropolis(4000, burn_in=1000), SMC(1500, steps=2)]


@pytest.mark.parametrize(
    "prior",
    [
        Prior("beta", 0.7, 0.1),
        Prior("beta", 1.5, 0.4, support=(-1, 3)),
        Prior("gamma", 2, 0.5, support=(1, math.inf)),
        Prior("inverse_gamma_1", 0.5, 0.2),
        Prior("inverse_gamma_2", 0.5, 0.2),
        Prior("normal", -1, 2),
        Prior("uniform", 1, 0.5),
        Prior("weibull", 2, 0.7),
        economies.credit_policy().priors["divertible_mean"],
    ],
    ids=lambda prior: prior.family,
)
def test_a_prior_has_the_moments_that_define_it(prior):
    raw = [integrate.quad(lambda x, k=k: x**k * math.exp(prior.log_density(x)), *prior.limits)[0] for k in range(3)]
    assert raw == pytest.approx([1, prior.mean, prior.mean**2 + prior.std**2], rel=1e-5)
    assert prior.sample(100_000, 0).mean() == pytest.approx(prior.mean, abs=4 * prior.std / 100_000**0.5)


@pytest.mark.parametrize("family", ["inverse_gamma_1", "inverse_gamma_2"])
def test_an_inverse_gamma_of_infinite_variance_keeps_its_mean(family):
    prior = Prior(family, 0.3, math.inf)
    assert integrate.quad(lambda x: x * math.exp(prior.log_density(x)), 0, math.inf)[0] == pytest.approx(0.3)


@pytest.mark.parametrize("name, count", [("risk_shocks", 36), ("small_open", 34), ("credit_policy", 17)])
def test_published_economies_carry_their_priors(name, count):
    economy = getattr(economies, name)()
    assert len(economy.priors) == count
    assert all(
        prior.log_density(economy.parameters.get(name, 0.01)) > -math.inf for name, prior in economy.priors.items()
    )


def test_the_mode_and_laplace_are_exact_for_a_normal_posterior():
    posterior, mean, covariance, density = normal_case()
    mode = posterior.find_mode({"a": -3, "b": 5})
    assert_close(list(mode.parameters.values()), mean, 1e-5)
    assert_close(mode.covariance, covariance, 1e-6)
    assert mode.log_marginal_density == pytest.approx(density, abs=1e-6)


@pytest.mark.parametrize("sampler", SAMPLERS, ids=["Metropolis", "SMC"])
def test_samplers_on_a_normal_posterior(sampler, tmp_path):
    posterior, mean, covariance, density = normal_case()
    draws, std = sampler.sample(posterior, seed=3), np.sqrt(covariance.diagonal())
    # Both have about a thousand effective draws, so these are four standard errors.
    np.testing.assert_allclose((draws.summary().sel(statistic="mean") - mean) / std, 0, atol=0.13)
    np.testing.assert_allclose(draws.summary().sel(statistic="std"), std, rtol=0.09)
    assert draws.log_marginal_density == pytest.approx(density, abs=0.15)
    bands = draws.bands(lambda solution: solution.steady_state, draws=400).sel(variable="x")
    np.testing.assert_allclose(bands, stats.norm.ppf([0.05, 0.5, 0.95], mean[0], std[0]), atol=0.45 * std[0])
    predictive = draws.bands(lambda solution: solution.forecast(1), draws=100).sel(variable="x")[:, 0]
    np.testing.assert_allclose(predictive, stats.norm.ppf([0.05, 0.5, 0.95], mean[0], np.hypot(1, std[0])), atol=0.08)
    assert len(analysis.plot_posterior(draws, path=tmp_path / "posterior.png").axes) == 2


@pytest.mark.parametrize("sampler", SAMPLERS, ids=["Metropolis", "SMC"])
def test_samplers_on_a_skewed_posterior_cut_off_by_a_bound(sampler):
    x = np.random.default_rng(2).normal(0, 1, 6)
    prior = Prior("inverse_gamma_1", 1, 0.5, bounds=(0.7, math.inf))
    posterior = Posterior(Likelihood(Economy(noise=Noise()), dataset(x=x)), {"size": prior})

    def integral(power):
        return integrate.quad(
            lambda s: s**power * math.exp(prior.log_density(s)) * stats.norm.pdf(x, 0, s).prod(), 0.7, 40
        )[0]

    draws = sampler.sample(posterior, seed=0)
    assert draws.log_marginal_density == pytest.approx(math.log(integral(0)), abs=0.15)
    assert draws.mean["size"] == pytest.approx(integral(1) / integral(0), abs=0.04)
    assert draws.rejections["outside the bounds"] > 0


@pytest.mark.slow
def test_two_peaks_by_the_laplace_mixture_and_by_smc():
    x = np.random.default_rng(0).normal(4, 1, 30)
    prior = Prior("normal", 1, 2)
    posterior = Posterior(Likelihood(Economy(noise=Noise(bend=1)), dataset(x=x)), {"a": prior})

    def density(a):
        return stats.norm.pdf(a, 1, 2) * stats.norm.pdf(x, a * a).prod()

    masses = np.array([integrate.quad(density, *ends, epsabs=0)[0] for ends in ((-3, -1), (1, 3))])
    modes = [posterior.find_mode({"a": start}) for start in (-1.5, 1.5)]
    mixture = estimation.LaplaceMixture(modes)
    assert mixture.weights == pytest.approx(masses / masses.sum(), abs=1e-3)
    assert mixture.log_marginal_density == pytest.approx(math.log(masses.sum()), abs=5e-3)
    for draws in (mixture.sample(1000), SMC(1000, steps=2).sample(posterior)):
        assert float((draws.parameters < 0).mean()) == pytest.approx(masses[0] / masses.sum(), abs=0.07)
    with pytest.raises(econblocks.EstimationError, match="twice"):
        estimation.LaplaceMixture(modes[:1] * 2)


@pytest.mark.parametrize("prior", [Prior("uniform", support=(-1, 1)), Prior("normal", 3, 1, bounds=(-1, 1))])
def test_a_flat_direction_or_a_mode_at_a_bound_is_named_and_survived(prior):
    likelihood = Likelihood(Economy(noise=Noise()), dataset(x=[0.5, 1.0, 0.0]))
    with pytest.warns(econblocks.EconblocksWarning, match="not negative definite in b"):
        mode = Posterior(likelihood, {"a": Prior("normal", 0, 1), "b": prior}).find_mode()
    assert mode.parameters["a"] == pytest.approx(1.5 / 4, abs=1e-4) and math.isnan(mode.log_marginal_density)
    expected = 0 if prior.family == "uniform" else stats.truncnorm.mean(-4, -2, loc=3)
    assert Metropolis(3000).sample(mode).mean["b"] == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("sampler", [Metropolis(700, burn_in=600), SMC(200, steps=2)], ids=["Metropolis", "SMC"])
def test_a_killed_run_resumes_to_the_same_draws(sampler, tmp_path, monkeypatch):
    posterior, file = normal_case()[0], tmp_path / "run.npz"
    whole, evaluate, calls = sampler.sample(posterior, seed=5), Posterior.parts, []

    def dying(*arguments):
        calls.append(None)
        if len(calls) == 1500:
            raise KeyboardInterrupt
        return evaluate(*arguments)

    monkeypatch.setattr(checkpoint, "SHARE_OF_TIME", 1e9)
    monkeypatch.setattr(Posterior, "parts", dying)
    with pytest.raises(KeyboardInterrupt):
        sampler.sample(posterior, seed=5, checkpoint=file)
    resumed = sampler.sample(posterior, seed=5, checkpoint=file)
    assert resumed.parameters.identical(whole.parameters) and resumed.log_marginal_density == whole.log_marginal_density
    before = len(calls)
    assert sampler.sample(posterior, seed=5, checkpoint=file).parameters.identical(whole.parameters)
    assert len(calls) == before + 1
    with pytest.raises(econblocks.FileError, match=r"differs in the seed\. "):
        sampler.sample(posterior, seed=6, checkpoint=file)
    file.write_text("notes")
    with pytest.raises(econblocks.FileError, match="not a checkpoint"):
        sampler.sample(posterior, checkpoint=file)
    assert file.read_text() == "notes"


@pytest.mark.filterwarnings("ignore:The chains")
@pytest.mark.parametrize("name, sampler", [("metropolis", Metropolis(60, burn_in=20)), ("smc", SMC(40, steps=1))])
def test_checkpoints_of_format_one_keep_opening(name, sampler, tmp_path):
    file = shutil.copy(REFERENCE / f"checkpoint_1_{name}.npz", tmp_path)
    with np.load(file) as saved:
        last = saved["path"][-1, -1, :2] if name == "metropolis" else saved["cloud"][-1, :2]
    assert (sampler.sample(normal_case()[0], checkpoint=file).parameters[-1, -1] == last).all()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_draws_open_in_arviz():
    import arviz

    draws = Metropolis(600).sample(normal_case()[0])
    summary = arviz.summary(draws.to_arviz(), round_to=8)
    assert_close(summary["mean"], list(draws.mean.values()), 1e-6)
    assert_close(
        arviz.rhat(draws.to_arviz(), method="split").to_dataarray(), draws.summary().sel(statistic="R-hat"), 1e-9
    )


@pytest.mark.slow
def test_known_parameters_are_recovered_from_simulated_data():
    truth = {"habit": 0.5, "calvo_price": 0.6, "taylor_inflation": 2.0, "tfp_std": 0.008}
    economy, names = economies.new_keynesian(), ["output", "inflation", "policy_rate", "consumption"]
    data = solve(economy.with_parameters(truth)).simulate(400, seed=0, burn_in=500, variables=names)
    priors = {
        "habit": Prior("beta", 0.7, 0.15),
        "calvo_price": Prior("beta", 0.75, 0.12),
        "taylor_inflation": Prior("normal", 1.5, 0.5),
        "tfp_std": Prior("inverse_gamma_1", 0.004, math.inf),
    }
    summary = Metropolis(1500).sample(Posterior(Likelihood(economy, data), priors)).summary().to_pandas()
    assert (abs(summary["mean"] - list(truth.values())) < 3 * summary["std"]).all()
    assert (summary["std"] < 0.06 * summary["mean"]).all()


def test_a_race_on_data_ranks_by_the_exact_marginal_densities():
    posterior, _, _, density = normal_case()
    data, priors = posterior.likelihood.data, dict(posterior.priors)
    race = analysis.compare_fit(
        {"true": Economy(noise=Noise()), "wide": Economy(noise=Noise(size=1.3))}, data, priors=priors
    )
    design, values = np.repeat([[1, 0], [1, 1]], 20, axis=0), np.r_[data["x"], data["y"]]
    wide = stats.multivariate_normal(design @ [0.2, 0], design * [0.49, 2.25] @ design.T + 1.69 * np.eye(40)).logpdf(
        values
    )
    assert_close(race.log_marginal_density, [density, wide], 1e-7)
    assert float(race.probability[0]) == pytest.approx(1 / (1 + math.exp(wide - density)))
    assert_close(race.moments()["std"].sel(variable="x"), [data["x"].std(), 1, 1.3], 1e-12)
    assert f"{density:.4f}" in str(race.table()) and "Posterior mode" in race.table().to_latex()
    with pytest.raises(econblocks.EstimationError, match="'short' lacks y"):
        analysis.compare_fit(
            {"true": Economy(noise=Noise()), "short": Economy(ar=Autoregression())}, data, priors=priors
        )
