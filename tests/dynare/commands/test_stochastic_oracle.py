"""What steady, check, stoch_simul and the forecasts leave in oo_, against Dynare."""

import re

import numpy as np
import pytest
from scipy import stats
from scipy.io import savemat

from econblocks.dynare.commands import estimation, stochastic
from econblocks.dynare.commands.session import Session
from econblocks.dynare.reading.script import Script
from support.oracle import run_dynare

pytestmark = pytest.mark.slow

GROWTH = """
var c y k a g; varexo e u; parameters rho; rho = 0.8;
model;
  1/c = 0.96/c(+1)*(0.3*y(+1)/k + 0.9);
  y = a*k(-1)^0.3;
  k = y + 0.9*k(-1) - c - g*(c/c(-1))^0.2;
  log(a) = rho*log(a(-1)) + e;
  log(g/0.2) = 0.5*log(g(-1)/0.2) + u;
end;
steady_state_model;
  a = 1; g = 0.2; k = (0.3/(1/0.96 - 0.9))^(1/0.7); y = k^0.3; c = y - 0.1*k - g;
end;
shocks; var e; stderr 0.03; var u; stderr 0.08; corr e, u = 0.4; end;
"""
LAGS = GROWTH.replace("+ e;", "+ 0.1*log(a(-2)) + e + 0.3*u(-1);")
LAGS = LAGS.replace("0.5*log(g(-1)/0.2)", "0.5*log(g(-1)/0.2) - 0.2*log(g(-2)/0.2)")
HISTORY = "histval; c(0) = 0.9; k(0) = 2.5; a(0) = 1.05; g(0) = 0.22; y(0) = 1.3; %s end;\n"
FAR_HISTORY = HISTORY % "a(-1) = 0.97; g(-1) = 0.17; u(0) = 0.1;"


def ours(tmp_path, text):
    """For each KEEP in the text, the fields that had been published by then."""
    (tmp_path / "m.mod").write_text(text.replace("KEEP;", "rplot;"))
    script = Script(tmp_path / "m.mod", None, None, None, None, ())
    session = Session(script, 0, None)
    fields = {}
    script.publish = fields.__setitem__
    kept = []

    def act(command):
        if command.name == "rplot":
            kept.append({name: value() if callable(value) else value for name, value in fields.items()})
            fields.clear()
        else:
            (stochastic.COMMANDS | estimation.COMMANDS)[command.name](session, command)

    script.carry_out(act)
    return kept


def theirs(text, files=()):
    """For each KEEP in the text, oo_ and the counts in M_."""
    numbers = iter(range(100))

    def keep(_):
        counts = "'nstatic', M_.nstatic, 'nspred', M_.nspred, 'nboth', M_.nboth, 'nfwrd', M_.nfwrd"
        return f"\nkept.n{next(numbers)} = struct('oo_', oo_, 'M_', struct({counts}));\n"

    _, results = run_dynare(re.sub("KEEP;", keep, text) + "\noo_.kept = kept;\n", files=files)
    return list(results["kept"].values())


def field(results, path):
    """A field by its dotted name, whether it was published alone or within a structure."""
    if path in results:
        return results[path]
    parent, _, name = path.rpartition(".")
    assert parent, f"{path} is missing"
    return field(results, parent)[name]


def numbers(value):
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return np.array([numbers(item) for item in (value if isinstance(value, list) else value.ravel())])
    return np.squeeze(value)


def assert_same(found, expected, paths, tolerance=1e-8):
    for path in paths.split():
        wanted = numbers(field(expected, path))
        floor = tolerance * np.nanmax(np.abs(wanted)) + 1e-14
        np.testing.assert_allclose(numbers(field(found, path)), wanted, rtol=0, atol=floor, err_msg=path)


MOMENTS = "oo_.mean oo_.var oo_.autocorr"
FIRST = "oo_.dr.ys oo_.dr.ghx oo_.dr.ghu oo_.dr.order_var oo_.dr.inv_order_var oo_.dr.state_var"
SECOND = "oo_.dr.ghxx oo_.dr.ghxu oo_.dr.ghuu oo_.dr.ghs2"
THIRD = "oo_.dr.ghxxx oo_.dr.ghxxu oo_.dr.ghxuu oo_.dr.ghuuu oo_.dr.ghxss oo_.dr.ghuss"
RESPONSES = "oo_.irfs.c_e oo_.irfs.k_u oo_.irfs.c_u"


def test_rules_and_theoretical_moments(tmp_path):
    shares = "oo_.variance_decomposition oo_.conditional_variance_decomposition oo_.contemporaneous_correlation"
    density = "oo_.SpectralDensity.density oo_.SpectralDensity.freqs"
    cases = {
        "stoch_simul(order=1, irf=7, ar=3, conditional_variance_decomposition=[1 3:4], contemporaneous_correlation, "
        "spectral_density) k c k g;": f"{FIRST} {MOMENTS} {RESPONSES} {shares} {density} "
        "M_.nstatic M_.nspred M_.nboth M_.nfwrd oo_.variance_decomposition_ME",
        # With a filter, Dynare's matrices of autocorrelations are the transposes of what its manual defines.
        "stoch_simul(order=1, hp_filter=400, relative_irf);": f"oo_.mean oo_.var {RESPONSES} {shares} {density}",
        "stoch_simul(order=1, hp_filter=0, loglinear, irf_shocks=(u));": f"{FIRST} {MOMENTS} oo_.irfs.c_u",
    }
    higher = {
        "stoch_simul(irf=0, conditional_variance_decomposition=2) y c;": f"{SECOND} {MOMENTS} "
        "oo_.variance_decomposition oo_.conditional_variance_decomposition",
        "stoch_simul(pruning) y c;": MOMENTS,
        "stoch_simul(order=3) y c;": f"oo_.dr.ghx {SECOND} {THIRD} oo_.mean oo_.var",
    }
    for commands in (cases, higher):
        text = GROWTH + "varobs c y; shocks; var c; stderr 0.02; end;" + "".join(f"{c} KEEP;\n" for c in commands)
        for found, expected, paths in zip(ours(tmp_path, text), theirs(text), commands.values(), strict=True):
            assert_same(found, expected, paths, 1e-7)


@pytest.mark.parametrize(
    ("model", "commands"),
    [
        (
            LAGS + FAR_HISTORY,
            [
                "order=1, periods=90, drop=7, ar=2, irf=0, contemporaneous_correlation",
                "order=2, hp_filter=100",
                "order=3, hp_filter=0",
                "order=2, pruning, one_sided_hp_filter=50",
                "order=3, one_sided_hp_filter=0",
                "order=3, bandpass_filter=[3 9]",
            ],
        ),
        (LAGS + FAR_HISTORY, ["order=1, periods=30, drop=0, irf=0, loglinear, contemporaneous_correlation"]),
    ],
    ids=["levels", "logs"],
)
def test_simulations_under_dynares_shocks(model, commands, tmp_path, monkeypatch):
    text = model + "".join(f"stoch_simul({options}) c k g; KEEP;\n" for options in commands)
    expected = theirs(text)
    factor = np.linalg.cholesky([[0.03**2, 0.4 * 0.03 * 0.08], [0.4 * 0.03 * 0.08, 0.08**2]])
    draws = iter(np.linalg.solve(factor, results["oo_"]["exo_simul"].T).T for results in expected)
    monkeypatch.setattr("econblocks.dynare.commands.stochastic.simulation.normal_draws", lambda *_: next(draws))
    for found, wanted, options in zip(ours(tmp_path, text), expected, commands, strict=True):
        wanted["oo_"]["endo_simul"] = wanted["oo_"]["endo_simul"][:5]
        assert_same(found, wanted, "oo_.endo_simul oo_.exo_simul")
        paths = f"{MOMENTS} oo_.skewness oo_.kurtosis oo_.variance_decomposition oo_.contemporaneous_correlation"
        # Dynare starts its one-sided filter from a variance of 1e5, in the place of an infinite one.
        assert_same(found, wanted, paths, 1e-4 if "=50" in options else 1e-7)


def test_responses_beyond_first_order_are_dynares_within_its_sampling_error(tmp_path):
    commands = ["relative_irf, irf=4, drop=3, replic=400, nomoments", "order=3, pruning"]
    text = GROWTH + "".join(f"stoch_simul({options}) c k; KEEP;\n" for options in commands)
    for found, expected in zip(ours(tmp_path, text), theirs(text), strict=True):
        assert_same(found, expected, RESPONSES, 0.01)


def test_forecasts(tmp_path):
    paths = """conditional_forecast_paths;
    var k; periods 1:2, 4; values 2.6 (3*rho); var y; periods 1:3; values 1.35; end;
    conditional_forecast(parameter_set=calibration, controlled_varexo=(e, u), periods=6, replic=2);"""
    one_path = """conditional_forecast_paths; var y; periods 1:3; values 1.35; end;
    conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=5, replic=4000, conf_sig=0.6);"""
    one_path = one_path.replace("var y", "var c").replace("1.35", "0.88")
    text = (
        LAGS
        + "varobs c; shocks; var c; stderr 0.02; end; initval; k = 1; end;"
        + "stoch_simul(irf=0, nomoments); forecast; KEEP;\n"
        + FAR_HISTORY
        + "rho = 0.7; shocks; var e; stderr 0.05; end; forecast(periods=3, conf_sig=0.7) k c; KEEP;\n"
        + f"{paths} KEEP;\n{one_path} forecast; KEEP;\n"
    )
    found, expected = ours(tmp_path, text), theirs(text)
    for index in (0, 1, 3):
        assert_same(found[index], expected[index], "oo_.forecast.Mean.c oo_.forecast.Mean.k")
        # From the second period on, Dynare's bands leave out the effect of the shocks of one period before.
        for band in ("HPDinf.k", "HPDsup.c", "HPDinf_ME.c", "HPDsup_ME.c"):
            path = f"oo_.forecast.{band}"
            assert field(found[index], path)[0] == pytest.approx(field(expected[index], path)[0], rel=1e-8)

    names = ["cond.Mean.c", "cond.Mean.k", "cond.ci.g", "uncond.Mean.y", "controlled_exo_variables.Mean.u"]
    assert_same(found[2], expected[2], " ".join(f"oo_.conditional_forecast.{name}" for name in names))
    for name in ("cond.ci.k", "uncond.ci.y", "controlled_exo_variables.ci.u"):
        band = field(found[3], f"oo_.conditional_forecast.{name}")
        std = (band[1] - band[0]) / (2 * stats.norm.ppf(0.8))
        gaps = np.abs(band - field(expected[3], f"oo_.conditional_forecast.{name}"))
        assert (gaps <= 0.1 * std + 1e-10).all()  # Four standard errors of these quantiles.


def test_forecasts_with_announced_values(tmp_path):
    model = GROWTH.replace("varexo e u;", "varexo e u; varexo_det d;").replace("y = a*", "y = (0.5 + d)*a*")
    model += "initval; d = 0.5; end; shocks; var d; periods 1 2:3; values 0.53 0.48; end;" + HISTORY % ""
    forecasts = "stoch_simul(order=%d, irf=0, periods=0); forecast(periods=6); KEEP;\n"
    # At second order Dynare's terms in later values are wrong: test_stochastic.py has a closed form.
    text = model + forecasts % 1 + "shocks; var d; periods 2:3; values 0.5; end;" + forecasts % 2
    found, expected = ours(tmp_path, text), theirs(text)
    paths = "oo_.forecast.Mean.c oo_.forecast.Mean.k oo_.forecast.Exogenous.d oo_.variance_decomposition oo_.dr.ghu"
    assert_same(found[0], expected[0], paths)
    assert_same(found[1], expected[1], paths)


@pytest.mark.filterwarnings("ignore:.*Hessian")
def test_forecasts_after_an_estimation(tmp_path):
    time = np.arange(12)
    savemat(
        tmp_path / "data.mat",
        {"c": 0.85 + 0.02 * np.sin(time) + 0.001 * time, "y": 1.36 + 0.05 * np.cos(time)},
        oned_as="column",
    )
    text = (
        LAGS
        + """varobs c y; observation_trends; c (0.001); end;
    estimated_params; rho, 0.75, 0, 1, beta_pdf, 0.6, 0.1; end;
    estimation(datafile='data.mat', mode_compute=0, mh_replic=0, plot_priors=0, smoother) c y k;
    histval; c(0) = 0.9; k(0) = 2.5; a(0) = 1; a(-1) = 1; g(0) = 0.2; g(-1) = 0.2; end;
    forecast(periods=3); KEEP;
    conditional_forecast_paths; var k; periods 1:2; values 2.7; var c; periods 1:3; values 0.87; end;
    conditional_forecast(parameter_set=prior_mean, controlled_varexo=(e, u), periods=5, replic=2); KEEP;
    """
    )
    found, expected = ours(tmp_path, text), theirs(text, [tmp_path / "data.mat"])
    assert_same(found[0], expected[0], "oo_.forecast.Mean.c oo_.forecast.Mean.k")
    names = ["cond.Mean.c", "cond.Mean.y", "uncond.Mean.c", "uncond.Mean.k", "controlled_exo_variables.Mean.u"]
    assert_same(found[1], expected[1], " ".join(f"oo_.conditional_forecast.{name}" for name in names), 1e-6)
