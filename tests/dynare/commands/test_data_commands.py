"""estimation, calib_smoother and shock_decomposition on a model small enough for closed forms."""

import numpy as np
import pytest
from scipy import stats
from scipy.io import savemat

from econblocks import (
    AccuracyWarning,
    EconblocksError,
    ModFileError,
    ModFileWarning,
    SkippedWarning,
    UnusedNameWarning,
    dynare,
)
from econblocks.core.priors import Prior
from econblocks.dynare.commands.estimation.priors import prior_mode, truncated

W = np.array([5.30, 5.42, 5.35, 5.21, 5.18, 4.96, 4.81, 4.70, 4.77, 4.85, 4.98, 5.12])
MODEL = """var w z; varexo u; parameters keep g; keep = 0.2; g = 0.03;
model; z = keep*z(-1) + u; w = 5 + z; end;
shocks; var u; stderr 0.1; end;
varobs w;
"""
PRIOR = "estimated_params; keep, beta_pdf, 0.5, 0.2; end;"
EVALUATE = "mode_compute=0, mh_replic=0"
UNMIXED = pytest.mark.filterwarnings("ignore:The (chains have not|draws are too few)")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "obs.csv").write_text("w\n" + "\n".join(map(str, W)))

    def run(commands, model=MODEL, **options):
        (tmp_path / "model.mod").write_text(model + commands)
        return dynare.run(tmp_path / "model.mod", **options)

    return run


def ar1_likelihood(z, keep, std=0.1):
    first = stats.norm.logpdf(z[0], 0, std / np.sqrt(1 - keep**2))
    return first + stats.norm.logpdf(z[1:] - keep * z[:-1], 0, std).sum()


def estimate(outcome, name="keep"):
    return outcome.results["mode"].sel(parameter=name, statistic="mode").item()


def test_prefilter_gives_the_mean_back(run):
    commands = PRIOR + "estimation(datafile=obs, mh_replic=0, prefilter=1, forecast=2) w;"
    (outcome,) = run(commands, MODEL.replace("5 + z", "z"))
    forecast = outcome.results["forecast"].sel(band="median", variable="w")
    np.testing.assert_allclose(forecast, [5.105671, 5.094460], atol=2e-6)  # Dynare 5.3
    np.testing.assert_allclose(outcome.results["smoothed"].sel(variable="w"), W)
    with pytest.warns(ModFileWarning, match="steady state of w is not zero"):
        run("calib_smoother(datafile=obs, prefilter=1);")


def test_the_decomposition_is_at_the_estimates_unless_told_otherwise(run):
    commands = PRIOR + "estimation(datafile=obs, mh_replic=0); keep = 0.1; shock_decomposition;"
    _, at_mode, calibrated = run(commands + "shock_decomposition(parameter_set=calibration);")
    second_period = {"variable": "w", "time": 1}
    parts = at_mode.results["historical_decomposition"].sel(second_period)
    np.testing.assert_allclose(parts, [0.266643, 0.153357], atol=2e-5)  # Dynare 5.3
    parts = calibrated.results["historical_decomposition"].sel(second_period)
    np.testing.assert_allclose(parts, [0.42 - 0.3 * 0.1**3, 0.3 * 0.1**3])


def test_a_trend_counts_from_the_first_row_of_the_file(run):
    trend = "observation_trends; w(-g/2); end; estimated_params; g, 0.05; end;"
    (outcome,) = run(trend + f"estimation(datafile=obs, first_obs=3, filter_step_ahead=[1 3], forecast=2, {EVALUATE});")
    dates = np.arange(3, 13)
    z = W[2:] - 5 + 0.025 * dates
    results = outcome.results
    assert results["mode"].attrs["log_posterior"] == pytest.approx(ar1_likelihood(z, 0.2))
    np.testing.assert_allclose(results["updated"].sel(variable="z"), z)
    np.testing.assert_allclose(results["filtered"].sel(variable="w", ahead=3), 5 + 0.2**3 * z - 0.025 * (dates + 3))
    assert results["forecast"].sel(band="median", variable="w")[1] == pytest.approx(5 + 0.04 * z[-1] - 0.025 * 14)


@pytest.mark.parametrize(
    "tie, estimated, covariance",
    [
        ("corr a, b = 0.6;", "stderr a, 0.4;", 0.6 * 0.4 * 0.3),
        ("var a, b = 0.03;", "stderr a, 0.4;", 0.03),
        ("", "stderr a, 0.4; corr b, a, -0.7;", -0.7 * 0.4 * 0.3),
    ],
)
def test_correlated_measurement_errors(run, tmp_path, tie, estimated, covariance):
    data = np.column_stack([W - 5, W[::-1] - 5.1])
    savemat(tmp_path / "two.mat", {"a": data[:, :1], "b": data[:, 1:], "other": np.ones((3, 1))})
    model = f"""var a b; varexo u; model(linear); a = u; b = 2*u; end; varobs b a;
    shocks; var u; stderr 0.1; var a; stderr 0.2; var b; stderr 0.3; {tie} end; estimated_params; {estimated} end;"""
    first, later = run(f"estimation(datafile=two, {EVALUATE}); calib_smoother;", model)
    errors = np.array([[0.16, covariance], [covariance, 0.09]])
    total = errors + 0.01 * np.array([[1, 2], [2, 4]])
    expected = stats.multivariate_normal(cov=total).logpdf(data).sum()
    assert first.results["mode"].attrs["log_posterior"] == pytest.approx(expected)
    smoothed = later.results["smoothed_measurement_errors"].sel(variable=["a", "b"])
    np.testing.assert_allclose(smoothed, data @ np.linalg.solve(total, errors))
    with pytest.raises(EconblocksError, match="not positive semidefinite"):
        run(
            "shocks(overwrite); var u = 1; var a = 1; var b = 1; var a, b = 2; end; calib_smoother(datafile=two);",
            model,
        )


def test_a_drift_that_the_filter_loses_is_told(run):
    model = """var w; varexo u; parameters g; g = 0.1; model(linear); w = w(-1) + g + u; end; varobs w;
    steady_state_model; w = 0; end; shocks; var u; stderr 0.1; end; estimated_params; g, normal_pdf, 0.1, 1; end;"""
    with pytest.warns(AccuracyWarning, match="observation_trends"), pytest.warns(ModFileWarning, match="change with g"):
        run("estimation(datafile=obs, mh_replic=0, diffuse_filter);", model)
    with pytest.raises(EconblocksError, match="needs the option diffuse_filter"):
        run("calib_smoother(datafile=obs);", model.replace("+ g", ""))


@pytest.mark.parametrize(
    "commands, message",
    [
        ("shocks; var u; stderr g; end; estimated_params; g, gamma_pdf, 0.5, 0.2; end;", "also sets a variance"),
        ("estimated_params; stderr z, gamma_pdf, 0.5, 0.2; end;", "list it in varobs"),
        ("estimated_params; keep, 0.5, 0, 1, 2; end;", "too many fields"),
        ("estimated_params; dsge_prior_weight, uniform_pdf, , , 0, 2; end;", "DSGE-VAR"),
        ("keep.prior(shape=beta, mean=0.5, stdev=0.1);", "Give the priors in estimated_params"),
        ("observation_trends; z(g); end;", "varobs does not list it"),
        ("observation_trends; w(z); end;", "a parameter is needed"),
        ("filter_initial_state; z(0) = 1; end;", "filter_initial_state is not supported"),
        ("smoother2histval;", "needs an estimation"),
        ("calib_smoother(datafile=obs, lik_init=4);", "lik_init=4"),
        ("calib_smoother(datafile=obs, parameter_set=posterior_mean);", "no estimation above"),
        (PRIOR + "estimation(datafile=obs, endogenous_prior);", "endogenous_prior"),
        (PRIOR + "estimation(datafile=obs, load_mh_file);", "finds no chains"),
        (PRIOR + "estimation(datafile=obs, nobs=[5:6], first_obs=[1:2]);", "Only one"),
    ],
)
def test_refusals(run, commands, message):
    with pytest.raises(ModFileError, match=message):
        run(commands + f"estimation(datafile=obs, {EVALUATE});")


@pytest.mark.parametrize(
    "commands, category, message",
    [
        ("estimated_params; g, 0.1; end;" + PRIOR, ModFileWarning, "g is not estimated"),
        ("estimated_params; g, 0.1; keep, beta_pdf, 0.5, 0.2; end;", ModFileWarning, "only some"),
        ("estimated_params; keep, normal_pdf, 0.5, 0.2, 0, 1; end;", ModFileWarning, "not truncated"),
        ("estimated_params; keep, uniform_pdf, 0.5, 0.2, 0, 1; end;", ModFileWarning, "The ends count"),
        (PRIOR + "estimated_params_init; g, 0.3; end;", UnusedNameWarning, "no effect"),
        (PRIOR + "estimation(datafile=obs, mode_compute=0, mh_replic=50);", ModFileWarning, "runs no chains"),
        ("calib_smoother(datafile=obs, first_obs=5); calib_smoother(first_obs=1);", ModFileWarning, "stays at 8"),
        ("calib_smoother(datafile=obs, filter_covariance);", SkippedWarning, "filter_covariance"),
        ("plot_shock_decomposition(type=yoy) w;", SkippedWarning, "plot_shock_decomposition"),
        ("model_comparison one(0.5) two(0.5);", SkippedWarning, "model_comparison"),
    ],
)
def test_warnings(run, commands, category, message):
    with pytest.warns(category, match=message):
        run(commands + f"estimation(datafile=obs, {EVALUATE});")


def test_the_start_is_the_calibration_only_where_the_prior_allows_it(run):
    priors = """estimated_params; keep, beta_pdf, 0.5, 0.2; stderr w, inv_gamma_pdf, 0.07, inf; end;
    estimated_params_init(use_calibration); end;"""
    (outcome,) = run(priors + f"estimation(datafile=obs, {EVALUATE});")
    assert (estimate(outcome), estimate(outcome, "stderr_w")) == (0.2, 0.07)
    (outcome,) = run(
        f"estimated_params; keep, , 0.1, 0.5, uniform_pdf, , , 0, 0.8; end; estimation(datafile=obs, {EVALUATE});"
    )
    assert estimate(outcome) == 0.4


@pytest.mark.parametrize(
    "prior, distribution, mode",
    [
        (Prior("normal", 300, 0.02), stats.norm(300, 0.02), 300),
        (Prior("gamma", 0.6, 0.3), stats.gamma(4, scale=0.15), 0.45),
        (Prior("beta", 0.4, 0.2), stats.beta(2, 3), 1 / 3),
        (Prior("inverse_gamma_2", 0.3, np.inf), stats.invgamma(2, scale=0.3), 0.1),
        (Prior("uniform", support=(-2, 3)), stats.uniform(-2, 5), np.nan),
    ],
)
def test_the_tails_and_modes_of_priors(prior, distribution, mode):
    for share in (1e-10, 0.05):
        expected = [distribution.ppf(share), distribution.isf(share)]
        np.testing.assert_allclose(truncated(prior, share).limits, expected, rtol=1e-6)
    np.testing.assert_allclose(prior_mode(prior), mode, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The Hessian")
@pytest.mark.parametrize("std, option, share", [(0.05, ", prior_trunc=0.05", 0.05), (0.02, "", 1e-10)])
def test_prior_trunc_bounds_the_mode(run, std, option, share):
    model = MODEL.replace("stderr 0.1", "stderr 0.01")
    (outcome,) = run(
        f"estimated_params; keep, normal_pdf, 0.1, {std}; end; estimation(datafile=obs, mh_replic=0{option});", model
    )
    assert estimate(outcome) == pytest.approx(stats.norm(0.1, std).isf(share), abs=1e-5)


def test_groups_and_the_first_period(run):
    model = MODEL.replace("varexo u", "varexo u v e").replace("+ u;", "+ u + v + e;")
    commands = """shocks; var v; stderr 0.2; var e; stderr 0.2; end; shock_groups(name=two); 'a b' = u, v; end;
    shock_decomposition(datafile=obs, parameter_set=calibration, use_shock_groups=two, init_state=1);"""
    (outcome,) = run(commands, model)
    parts = outcome.results["grouped_decomposition"].sel(variable="w")
    assert parts["shock"].values.tolist() == ["a b", "Others", "initial state"]
    initial = 0.3 * 0.2 ** np.arange(12)
    np.testing.assert_allclose(parts, [(W - 5 - initial) * 5 / 9, (W - 5 - initial) * 4 / 9, initial], atol=1e-12)


def test_a_simulation_starts_from_the_smoothed_past(run):
    model = MODEL.replace("+ u;", "+ 0.3*z(-2) + u + 0.5*u(-1);")
    commands = "calib_smoother(datafile=obs); smoother2histval(period=9); simul(periods=60);"
    smoother, simulation = run(commands, model)
    shock = smoother.results["smoothed_shocks"].values[8, 0]
    (path,) = (result for result in simulation.results.values() if "variable" in result.dims)
    assert path.sel(variable="z", time=1) == pytest.approx(0.2 * (W[8] - 5) + 0.3 * (W[7] - 5) + 0.5 * shock)


def test_a_range_of_samples(run):
    (outcome,) = run(f"estimation(datafile=obs, nobs=[8:10], forecast=2, {EVALUATE}) w;")
    forecasts = outcome.results["recursive_forecast"].sel(band="median", variable="w")
    np.testing.assert_allclose(forecasts, 5 + np.outer(W[7:10] - 5, [0.2, 0.04]))


def test_a_range_of_a_sheet(run, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["w", None, "ignored"])
    for row in [[1.0, None, "w"], *([9.0, None, value] for value in W)]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    (outcome,) = run("calib_smoother(datafile=book, xls_range=C2:C9);")
    np.testing.assert_allclose(outcome.results["smoothed"].sel(variable="w"), W[:7])


def test_a_data_file_that_computes(run, tmp_path):
    (tmp_path / "made.m").write_text("raw = reshape([1 150 2 160 3 170], 2, 3)';\nw = log(raw(:, 2));\nshort = [1 2];")
    (outcome,) = run("calib_smoother(datafile=made);")
    np.testing.assert_allclose(outcome.results["smoothed"].sel(variable="w"), np.log([150, 160, 170]))
    (tmp_path / "made.m").write_text("v = log([150 160 170]);")
    with pytest.raises(ModFileError, match=r"made\.m: there is no series 'w'"):
        run("calib_smoother(datafile=made);")


def test_a_later_estimation_finds_the_mode_file_of_an_earlier_one(run, tmp_path):
    again = f"estimation(datafile=obs, mode_file='model/Output/model_mode', {EVALUATE});"
    first, second = run(
        PRIOR + "estimation(datafile=obs, mh_replic=0, nograph); keep = 0.1;" + again, output=tmp_path / "out"
    )
    (third,) = run(PRIOR + again.replace("obs,", "obs, nograph,"), output=tmp_path / "out")
    for later in (second, third):
        np.testing.assert_allclose(later.results["mode"], first.results["mode"])


def exact_posterior():
    grid = np.linspace(0.001, 0.999, 999)
    weights = np.exp([ar1_likelihood(W - 5, keep) for keep in grid]) * stats.beta(2.625, 2.625).pdf(grid)
    return grid, weights / weights.sum()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The Hessian")
def test_bounds_hold_for_the_search_but_not_for_the_chains(run):
    priors = "estimated_params; keep, 0.5, 0, 0.7, beta_pdf, 0.5, 0.2; end;"
    options = """mh_replic=4000, posterior_sampling_method='slice', smoother, filtered_vars, forecast=2,
    bayesian_irf, irf=3,
    relative_irf, moments_varendo, ar=2, conditional_variance_decomposition=[1 4], sub_draws=200"""
    (outcome,) = run(priors + f"estimation(datafile=obs, {options}) w;")
    results = outcome.results
    grid, weights = exact_posterior()
    mean = grid @ weights
    assert estimate(outcome) == pytest.approx(0.7, abs=1e-4)
    assert results["draws"].mean() == pytest.approx(mean, abs=0.012)
    highest = np.argsort(-weights)
    inside = grid[highest[np.cumsum(weights[highest]) <= 0.9]]
    np.testing.assert_allclose(results["posterior_hpd"][0], [inside.min(), inside.max()], atol=0.03)
    np.testing.assert_allclose(results["irf_mean"][0, 0, :2], [100, 100 * mean], atol=2)
    np.testing.assert_allclose(results["posterior_filtered_mean"][:, 0], 5 + mean * (W - 5), atol=0.01)
    # One period ahead, nearly all the doubt is about the shock.
    expected = 5 + 0.12 * mean + np.array([-0.1645, 0, 0.1645])
    np.testing.assert_allclose(results["point_forecast"][:, 0, 0], expected, atol=0.01)
    assert results["conditional_variance_decomposition"].sizes["horizon"] == 2


@pytest.mark.slow
@UNMIXED
def test_load_mh_file_lengthens_the_chains(run, tmp_path):
    start = PRIOR + "estimation(datafile=obs, nograph, mh_replic=400, mh_drop=0.25);"
    more = "estimation(datafile=obs, nograph, load_mh_file, mh_replic=2000, mh_drop=0.1);"
    first, longer = run(start + more)
    old, new = first.results["draws"].values, longer.results["draws"].values
    assert new.shape == (2, 2160, 1)
    np.testing.assert_array_equal(new[:, :160], old[:, 140:])
    grid, weights = exact_posterior()
    assert new.mean() == pytest.approx(grid @ weights, abs=0.012)

    run(start, output=tmp_path / "out")
    (from_folder,) = run(PRIOR + more, output=tmp_path / "out")
    np.testing.assert_allclose(from_folder.results["draws"], new, atol=1e-5)
    with pytest.raises(ModFileError, match="another model, other priors or other data"):
        run(PRIOR + more, MODEL.replace("stderr 0.1", "stderr 0.2"), output=tmp_path / "out")
