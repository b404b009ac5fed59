import re

import numpy as np
import pytest
from scipy.io import savemat

import econblocks
from econblocks import dynare
from support import REFERENCE, assert_close, read_text, solve
from support.oracle import run_dynare

MODEL = (REFERENCE / "estimated.mod").read_text()
PRIORS = """estimated_params;
kappa, 0.12, 0.001, 1, gamma_pdf, 0.1, 0.05; stderr pi_obs, 0.06, , , inv_gamma_pdf, 0.05, inf;
stderr e_d, 0.25, , , inv_gamma2_pdf, 0.3, 0.2; phi, 1.7, , , normal_pdf, 1.5, 0.25;
rho_d, 0.75, , , beta_pdf, 0.7, 0.1;
mean_pi, 0.6, , , uniform_pdf, , , 0, 2; stderr e_r, 0.2, , , weibull_pdf, 0.15, 0.05;
end;
"""
pytestmark = pytest.mark.filterwarnings("ignore:.*(Hessian|Skipped)")


def both(folder, commands, trend=0, gaps=True):
    economy = read_text(folder, MODEL, {"TREND": trend}).economy
    data = solve(economy).simulate(60, seed=2, variables=economy.observables).to_pandas().copy()
    if gaps:
        data.iloc[[0, 9, 10], 1] = data.iloc[30] = np.nan
    savemat(folder / "quarters.mat", {name: data[[name]].to_numpy() for name in data})
    text = MODEL + commands
    if "prefilter" in commands:  # Dynare then wants observables that rest at zero.
        text = re.sub(r"_obs = (3|mean_pi|1 \+ mean_pi)", "_obs = 0", text)
    (folder / "model.mod").write_text(text)
    return dynare.run(folder / "model.mod", {"TREND": trend}), *run_dynare(
        text, f"TREND={trend}", files=[folder / "quarters.mat"]
    )


def assert_same_history(results, theirs):
    for ours, dimension, key in (
        ("smoothed", "variable", "SmoothedVariables"),
        ("smoothed_shocks", "shock", "SmoothedShocks"),
    ):
        assert_close(results[ours].sel({dimension: list(theirs[key])}).T, list(theirs[key].values()), 1e-7, label=key)


@pytest.mark.parametrize(
    "options, trend, gaps",
    [
        ("", 0, False),
        (", lik_init=2, first_obs=3, nobs=50, presample=4", 0, True),
        (", diffuse_filter", 1, True),
        (", prefilter=1", 0, False),
    ],
)
@pytest.mark.slow
def test_the_posterior_smoother_and_decomposition_are_dynares(tmp_path, options, trend, gaps):
    options += ", smoother, consider_all_endogenous, plot_priors=0"
    commands = f"estimation(datafile=quarters, mode_compute=0, mh_replic=0{options});"
    report = """
    verbatim;
    options_.qz_criterium = 1 + 1e-6;
    options_.riccati_tol = 0;
    oo_.height = -dsge_likelihood(get_all_parameters(estim_params_, M_), dataset_, dataset_info, options_, M_, ...
        estim_params_, bayestopt_, prior_bounds(bayestopt_, options_.prior_trunc), oo_);
    options_.qz_criterium = [];
    end;
    shock_decomposition(parameter_set=calibration, nograph) y;
    """
    (estimated, decomposed), model, theirs = both(tmp_path, PRIORS + commands + report, trend, gaps)
    assert estimated.results["mode"].attrs["log_posterior"] == pytest.approx(theirs["height"], abs=1e-6)
    if "prefilter" not in options:
        assert_same_history(estimated.results, theirs)
    parts = decomposed.results["historical_decomposition"].sel(variable=model["endo_names"])
    assert_close(parts.transpose("variable", ...), theirs["shock_decomposition"][:, :-1], 1e-7, 1e-9)


def test_the_calibrated_smoother_is_dynares(tmp_path):
    (outcome,), _, theirs = both(tmp_path, "calib_smoother(datafile=quarters);")
    assert_same_history(outcome.results, theirs)


@pytest.mark.slow
def test_the_mode_its_density_and_the_forecast_are_dynares(tmp_path):
    commands = "estimation(datafile=quarters, mode_compute=4, mh_replic=0, smoother, forecast=6, plot_priors=0) r;"
    (ours, later), _, theirs = both(tmp_path, PRIORS + commands + "stoch_simul(order=1, irf=3) y;", gaps=False)
    mode = ours.results["mode"]
    # Dynare's optimiser stops at about 1e-5, and its Hessian is a cruder difference.
    assert 0 <= mode.attrs["log_posterior"] - theirs["posterior"]["optimization"]["log_density"] + 1e-7 < 1e-4
    assert mode.attrs["log_marginal_density"] == pytest.approx(
        theirs["MarginalDensity"]["LaplaceApproximation"], abs=0.01
    )
    assert_close(ours.results["forecast"].sel(band="median", variable="r"), theirs["forecast"]["Mean"]["r"], 1e-3)
    assert_close(later.results["irf"].sel(shock="e_d")[0], theirs["irfs"]["y_e_d"], 1e-3)


@pytest.mark.slow
def test_chains_are_run_saved_and_resumed(tmp_path):
    economy = read_text(tmp_path, MODEL).economy
    solve(economy).simulate(60, seed=2, variables=economy.observables).to_pandas().to_csv(
        tmp_path / "quarters.csv", index=False
    )
    estimation = "estimated_params; rho_d, beta_pdf, 0.7, 0.1; end; estimation(datafile='quarters.csv', {}) y;"
    (tmp_path / "model.mod").write_text(
        MODEL + estimation.format("mh_replic=600, bayesian_irf, irf=4, irf_shocks=(e_d)")
    )
    first, again = (dynare.run(tmp_path / "model.mod", output=tmp_path / "out")[0] for _ in range(2))
    assert first.results["draws"].shape == (2, 300, 1) and first.results["draws"].identical(again.results["draws"])
    assert first.results["irf"].dims == ("band", "shock", "variable", "horizon")
    assert len(list((tmp_path / "out").glob("chains_*.npz"))) == 1
    for options, message in [("nobs=99", "outside the 60"), ("order=2", "first order"), ("dsge_var", "not supported")]:
        (tmp_path / "model.mod").write_text(MODEL + estimation.format(options))
        with pytest.raises(econblocks.ModFileError, match=message):
            dynare.run(tmp_path / "model.mod")


def test_a_mode_file_gives_its_point_and_its_hessian_in_dynares_order(tmp_path):
    economy = read_text(tmp_path, MODEL).economy
    savemat(tmp_path / "quarters.mat", {name: np.linspace(1, 2, 9)[:, None] for name in economy.observables})
    savemat(tmp_path / "top.mat", {"xparam1": [[0.4], [0.6]], "hh": [[100.0, 0], [0, 400]]})
    commands = """estimated_params; rho_d, beta_pdf, 0.7, 0.1; stderr e_d, gamma_pdf, 0.3, 0.1; end;
    estimation(datafile=quarters, mode_file=top, mode_compute=0, mh_replic=0);"""
    (tmp_path / "model.mod").write_text(MODEL + commands)
    mode = dynare.run(tmp_path / "model.mod")[0].results["mode"]
    assert_close(
        mode.sel(parameter=["rho_d", "stderr_e_d"], statistic=["mode", "std"]), [[0.6, 0.05], [0.4, 0.1]], 1e-12
    )
