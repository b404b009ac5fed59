"""Cases at the edge of what Dynare 5.3 gets right: we match it, or are right and say that it differs."""

import numpy as np
import pytest
from scipy import integrate, stats

from econblocks import FileError, ModFileError, ModFileWarning, NonUniqueWarning, SkippedWarning, dynare

W = np.array([5.30, 5.42, 5.35, 5.21, 5.18, 4.96, 4.81, 4.70, 4.77, 4.85, 4.98, 5.12])
OBSERVED = """var w z; varexo u; parameters keep; keep = 0.6;
model; z = keep*z(-1) + u; w = 5 + z; end;
shocks; var u; stderr 0.1; end;
varobs w;
"""
ANNOUNCED = """var w z q; varexo u; varexo_det d; parameters keep; keep = 0.6;
model; z = keep*z(-1) + u + d; w = 5 + z; q = 0.5*q(+1) + d; end;
shocks; var u; stderr 0.1; var d; periods 2 4; values 0.3 0.8; end;
varobs w;
"""
AR1 = "var y; varexo e; model; y = 0.9*y(-1) + e; end; shocks; var e = 1; end;"
EVALUATE = "estimation(datafile=obs, mode_compute=0, mh_replic=0);"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "obs.csv").write_text("w\n" + "\n".join(map(str, W)))

    def outcomes(text):
        (tmp_path / "m.mod").write_text(text)
        return dynare.run(tmp_path / "m.mod")

    return outcomes


def log_likelihood(keep):
    z = W - 5
    first = stats.norm.logpdf(z[0], 0, 0.1 / np.sqrt(1 - keep**2))
    return first + stats.norm.logpdf(z[1:] - keep * z[:-1], 0, 0.1).sum()


def log_prior(outcome, keep):
    return outcome.results["mode"].attrs["log_posterior"] - log_likelihood(keep)


def test_the_forecast_of_an_estimation_foresees_varexo_det(run):
    commands = "estimated_params; keep, beta_pdf, 0.6, 0.1; end;" + EVALUATE.replace(");", ", forecast=3);")
    (outcome,) = run(ANNOUNCED + commands)
    forecast = outcome.results["forecast"]
    expected = 5 + 0.12 * 0.6 ** np.arange(1, 4) + [0, 0.3, 0.18]
    assert forecast.sel(band="median", variable="w").values == pytest.approx(expected)
    # The value in period 4 is beyond the horizon, but is foreseen.
    assert forecast.sel(variable="q").values == pytest.approx(np.tile([0.25, 0.5, 0.4], (3, 1)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The (chains have not|draws are too few)")
def test_posterior_forecasts_foresee_varexo_det(run):
    commands = """estimated_params; keep, beta_pdf, 0.6, 0.1; end;
    estimation(datafile=obs, mh_replic=200, mh_nblocks=1, sub_draws=5, forecast=3);"""
    with pytest.warns(ModFileWarning, match="other posterior forecasts"):
        (outcome,) = run(ANNOUNCED + commands)
    for name in ("mean_forecast_mean", "point_forecast_mean"):
        assert outcome.results[name].sel(variable="q").values == pytest.approx([0.25, 0.5, 0.4])


@pytest.mark.parametrize(
    ("later", "words"), [("var u = 0.04;", "block has none"), ("var d; periods 2; values 0.3;", "after period 2")]
)
def test_a_later_shocks_block_does_not_cut_an_announced_path(run, later, words):
    with pytest.warns(ModFileWarning, match=words):
        _, outcome = run(ANNOUNCED + f"shocks; {later} end; stoch_simul(order=1, irf=0); forecast(periods=3);")
    assert outcome.results["forecast"].sel(band="median", variable="q").values == pytest.approx([0.25, 0.5, 0.4])


def test_a_later_block_that_reaches_as_far_is_not_warned_of(run):
    later = "shocks; var d; periods 4; values 0.4; end; stoch_simul(order=1, irf=0); forecast(periods=3);"
    forecast = run(ANNOUNCED + later)[1].results["forecast"]
    assert forecast.sel(band="median", variable="q").values == pytest.approx([0.2, 0.4, 0.2])


@pytest.mark.parametrize(("start", "keep"), [("0.3,", 0.3), ("", 0.4)])
def test_an_inverse_gamma_is_fitted_and_then_shifted(run, start, keep):
    with pytest.warns(ModFileWarning, match="its mean is 0.5"):
        (outcome,) = run(OBSERVED + f"estimated_params; keep, {start} inv_gamma2_pdf, 0.4, 0.2, 0.1; end;" + EVALUATE)
    # The shape 6 and the scale 2 give the mean 0.4 and the standard deviation 0.2.
    assert log_prior(outcome, keep) == pytest.approx(stats.invgamma.logpdf(keep, 6, loc=0.1, scale=2))


def test_an_inverse_gamma_of_the_first_kind_is_shifted_too(run):
    with pytest.warns(ModFileWarning, match="its mean is 0.5"):
        (outcome,) = run(OBSERVED + "estimated_params; keep, 0.3, inv_gamma_pdf, 0.4, inf, 0.1; end;" + EVALUATE)
    of_square = stats.invgamma.logpdf(0.2**2, 1, scale=0.4**2 / np.pi)
    assert log_prior(outcome, 0.3) == pytest.approx(of_square + np.log(2 * 0.2))


def test_a_shifted_weibull_has_its_stated_moments(run):
    law = stats.weibull_min(2.5, loc=0.1, scale=0.35)
    prior = f"estimated_params; keep, 0.3, weibull_pdf, {law.mean()}, {law.std()}, 0.1; end;"
    with pytest.warns(ModFileWarning, match="without that shift"):
        (outcome,) = run(OBSERVED + prior + EVALUATE)
    assert log_prior(outcome, 0.3) == pytest.approx(law.logpdf(0.3))


def test_a_start_that_prior_trunc_cuts_off_is_told(run):
    text = OBSERVED + "estimated_params; keep, 0.3, normal_pdf, 0.4, 0.01; end;"
    with pytest.warns(ModFileWarning, match="refuses the start of keep"):
        (outcome,) = run(text + EVALUATE)
    assert log_prior(outcome, 0.3) == pytest.approx(stats.norm.logpdf(0.3, 0.4, 0.01))
    run(text + EVALUATE.replace(");", ", prior_trunc=0);"))
    run(text.replace("0.01", "0.02") + EVALUATE)


def test_a_correlation_that_starts_at_zero_replaces_the_calibrated_one(run):
    model = """var w; varexo u v; model; w = 5 + u + v; end; varobs w;
    shocks; var u; stderr 0.1; var v; stderr 0.2; corr u, v = 0.25; end;
    estimated_params; corr u, v, normal_pdf, 0, 0.3; end;"""
    with pytest.warns(ModFileWarning, match="corr u, v starts at 0"):
        (outcome,) = run(model + EVALUATE)
    expected = stats.norm.logpdf(W, 5, np.sqrt(0.05)).sum() + stats.norm.logpdf(0, 0, 0.3)
    assert outcome.results["mode"].attrs["log_posterior"] == pytest.approx(expected)
    run(model.replace("corr u, v = 0.25;", "") + EVALUATE)
    run(model.replace("normal_pdf", "0.1, normal_pdf") + EVALUATE)


def test_rows_with_the_newest_date_first_are_sorted_and_told(run, tmp_path):
    rows = [f"{1990 + index // 4}Q{1 + index % 4},{value}" for index, value in enumerate(W)]
    (tmp_path / "obs.csv").write_text("\n".join([",w", *rows]))
    run(OBSERVED + "calib_smoother(datafile=obs);")
    (tmp_path / "obs.csv").write_text("\n".join([",w", *rows[::-1]]))
    with pytest.warns(ModFileWarning, match="rows of obs.csv as they stand"):
        (outcome,) = run(OBSERVED + "calib_smoother(datafile=obs);")
    assert outcome.results["smoothed"].sel(variable="w").values == pytest.approx(W)


@pytest.mark.parametrize(
    ("name", "contents", "advice"),
    [
        ("other.m", "w = [1; 2; 3]; z = [1; 2];", "Pad the shorter with NaN."),
        ("other.csv", "w,z\n1,2\nlost,3\n2,4", "write NaN instead."),
    ],
)
def test_advice_on_data_names_no_python_argument(run, tmp_path, name, contents, advice):
    (tmp_path / name).write_text(contents)
    with pytest.raises((ModFileError, FileError)) as caught:
        run(OBSERVED.replace("varobs w", "varobs w z") + "calib_smoother(datafile=other);")
    assert advice in str(caught.value)
    assert "columns=" not in str(caught.value)


def test_band_pass_moments_are_the_integral(run):
    with pytest.warns(ModFileWarning, match="variance of 1.38501 against"):  # Dynare 5.3
        (outcome,) = run(AR1 + "stoch_simul(order=1, irf=0, bandpass_filter);")
    variance, _ = integrate.quad(lambda w: 1 / (1.81 - 1.8 * np.cos(w)) / np.pi, np.pi / 16, np.pi / 3)
    assert outcome.results["moments"]["std"].item() ** 2 == pytest.approx(variance)


def test_only_a_coarse_grid_is_told_under_hp_filter(run):
    text = AR1.replace("0.9", "0.999") + "stoch_simul(order=1, irf=0, hp_filter=1600);"
    run(text)
    with pytest.warns(ModFileWarning, match="variance of 1.81855 against"):  # Dynare 5.3
        run(text.replace("1600", "1600, filtered_theoretical_moments_grid=32"))


def test_occbin_keeps_the_steady_state_of_a_shock(run):
    text = """var y i; varexo e;
    model; y = 0.5*y(-1) - 0.5*i + e; [name='p', relax='z'] i = y; [name='p', bind='z'] i = 0; end;
    occbin_constraints; name 'z'; bind y <= 0; relax y > 0; end;
    initval; e = 0.1; end; steady;
    shocks(surprise); var e; periods 1; values -0.55; end;
    occbin_setup; occbin_solver(simul_periods=3);"""
    with pytest.warns(ModFileWarning, match="steady state of e is not zero"):
        path = run(text)[-1].results["simulation"]
    assert path.sel(variable="y").values == pytest.approx([-0.4, -0.1, 0.05 / 1.5])
    run(text.replace("-0.55", "-0.01"))


def test_histval_leaves_every_past_expectation_at_zero(run):
    text = """var y c; varexo e; model; y = 1 + 0.5*y(-1) + e; c = EXPECTATION(-2)(y); end;
    steady; shocks; var e = 0.01; end; stoch_simul(order=1, irf=0);
    histval; y(0) = 3; end; forecast(periods=4);"""
    with pytest.warns(ModFileWarning, match="leaves out the expectation of y"):
        forecast = run(text)[-1].results["forecast"]
    assert forecast.sel(band="median", variable="c").values == pytest.approx([0, 0, 2.125, 2.0625])  # Dynare 5.3


def test_a_short_simulation_has_its_path_and_the_moments_that_exist(run):
    (outcome,) = run(AR1 + "stoch_simul(order=1, irf=0, periods=5, drop=0);")
    path = outcome.results["simulation"].values
    assert path.shape == (5, 1)
    assert outcome.results["moments"]["std"].item() == pytest.approx(path.std())
    assert outcome.results["moments"]["autocorrelation"].isnull().all()


@pytest.mark.parametrize(("options", "needed"), [("periods=1", 2), ("periods=9, bandpass_filter", 26)])
def test_a_simulation_too_short_for_any_moment_has_its_path(run, options, needed):
    with pytest.warns(SkippedWarning, match=f"periods={needed} or more"):
        (outcome,) = run(AR1 + f"stoch_simul(order=1, irf=0, drop=0, {options});")
    assert "simulation" in outcome.results
    assert "moments" not in outcome.results


@pytest.mark.parametrize("observed", ["w = 5 + z", "w = 5 + p"])
def test_a_level_that_no_observable_shows_is_named(run, observed):
    text = f"""var w z p; varexo u; model; z = 0.6*z(-1) + u; p = p(-1) + z; {observed}; end;
    steady_state_model; z = 0; p = 0; w = 5; end; shocks; var u; stderr 0.1; end; varobs w;
    calib_smoother(datafile=obs, diffuse_filter);"""
    if observed.endswith("p"):
        np.testing.assert_allclose(run(text)[0].results["smoothed"].sel(variable="p"), W - 5, atol=1e-10)
    else:
        with pytest.warns(NonUniqueWarning, match="the level of p, which"):
            run(text)
