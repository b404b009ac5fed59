"""Every field of oo_ that the commands on data publish, against Dynare's after the same command."""

import subprocess
import warnings

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from econblocks import dynare
from econblocks.dynare.reading.script import Script
from support import require
from support.oracle import has_dynare, run_dynare

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::econblocks.SkippedWarning")]

MODEL = """
var a b x y z; varexo u v w; parameters rho g level;
rho = 0.6; g = 0.02; level = LEVEL;
model(linear);
a = rho*a(-1) + 0.2*a(-2) + u; b = ROOT*b(-1) + v + 0.4*u(-1);
x = level + a + 0.3*x(+1) - 0.3*level; y = 2*level + b - a; z = 0.7*a + w;
end;
steady_state_model; a = 0; b = 0; x = level; y = 2*level; z = 0; end;
shocks;
var u; stderr 0.3; var v; stderr 0.2; var w; stderr 0.15; corr u, v = 0.3;
var x; stderr 0.1; var y; stderr 0.2; var z; stderr 0.12; corr x, y = 0.4; var y, z = -0.005;
end;
varobs z x y;
observation_trends; x(g); y(g/rho); end;
"""
PRIORS = """estimated_params;
rho, 0.5, , , beta_pdf, 0.55, 0.1; g, normal_pdf, 0.03, 0.05; stderr u, inv_gamma_pdf, 0.25, 0.2;
stderr y, gamma_pdf, 0.25, 0.1; corr z, x, beta_pdf, 0.1, 0.3, -1, 1; corr w, u, normal_pdf, 0.1, 0.2;
end;
"""
FIELDS = """SmoothedVariables SmoothedShocks UpdatedVariables FilteredVariables FilteredVariablesKStepAhead forecast
SmoothedMeasurementErrors shock_decomposition likelihood_at_initial_parameters posterior_mode posterior_std_at_mode
mle_mode posterior MarginalDensity"""


def flattened(name, value):
    if callable(value):
        value = value()
    if isinstance(value, dict):
        return {key: leaf for field, part in value.items() for key, leaf in flattened(f"{name}.{field}", part).items()}
    return {name: value}


def compare(folder, monkeypatch, head, steps, gaps=False):
    """Each step is some commands, the fields that they must publish as Dynare does, and the tolerance."""
    random = np.random.default_rng(3)
    level = 1.5 if "level = 1.5" in head else 0.4
    means = {"x": level + 0.02 * np.arange(40), "y": 2 * level + 0.04 * np.arange(40), "z": 0.0}
    data = {name: (mean + 0.4 * random.standard_normal(40))[:, None] for name, mean in means.items()}
    if gaps:
        data["x"][[7, 8, 20]] = data["z"][20] = np.nan
    savemat(folder / "obs.mat", data)

    names = ", ".join(f"'{name}'" for name in FIELDS.split())
    keep = "\nverbatim;\nfor f = {%s} if isfield(oo_, f{1}) oo_.step%d.(f{1}) = oo_.(f{1}); end, end\nend;\n"
    text = "".join(commands + keep % (names, index) for index, (commands, _, _) in enumerate(steps))
    settings = "options_.nointeractive = 1;\noptions_.riccati_tol = 0;\noptions_.debug = 1;\n"
    _, theirs = run_dynare(head + settings + text, files=[folder / "obs.mat"])

    published, snapshots = {}, {}
    publish = Script.publish

    def record(script, field, value):
        published[field] = value
        publish(script, field, value)

    def snapshot(outcome):
        snapshots[outcome.line - head.count("\n") - 1] = dict(published)

    monkeypatch.setattr(Script, "publish", record)
    (folder / "model.mod").write_text(head + "\n".join(" ".join(commands.split()) for commands, _, _ in steps))
    dynare.run(folder / "model.mod", report=snapshot)
    missed = []
    for index, (commands, fields, tolerance) in enumerate(steps):
        expected = flattened("oo_", theirs.get(f"step{index}", {}))
        for field in fields.split():
            prefix = f"oo_.{field}."
            near = {name: value for name, value in snapshots[index].items() if prefix.startswith(f"{name}.")}
            near |= {name: value for name, value in snapshots[index].items() if name.startswith(prefix)}
            ours = {key: leaf for name, value in near.items() for key, leaf in flattened(name, value).items()}
            ours = {name: value for name, value in ours.items() if f"{name}.".startswith(prefix)}
            assert ours, (commands, field)
            for name, value in ours.items():
                wanted = np.asarray(expected.get(name, np.nan), float)
                if np.ndim(value) == 3:  # Dynare has its auxiliary variables too.
                    wanted = wanted[:5] if field == "shock_decomposition" else wanted[:, :5]
                gap = np.abs(np.asarray(value) - wanted).max()
                if not gap <= tolerance:
                    missed.append(f"{name} by {gap:.2g} in step {index}")
    assert not missed, "\n".join(missed)


def model(level, root=0.5):
    return MODEL.replace("LEVEL", str(level)).replace("ROOT", str(root))


HISTORY = "SmoothedVariables SmoothedShocks UpdatedVariables FilteredVariables FilteredVariablesKStepAhead"
START = "likelihood_at_initial_parameters"


def test_trends_correlated_errors_and_the_options_that_stay_in_force(tmp_path, monkeypatch):
    steps = [
        ("calib_smoother(datafile=obs, first_obs=3, filter_step_ahead=[1 3]);", HISTORY, 1e-8),
        ("shock_decomposition(nograph);", "shock_decomposition SmoothedMeasurementErrors", 1e-8),
        (
            PRIORS + "estimation(datafile=obs, nobs=30, presample=2, mode_compute=0, mh_replic=0, forecast=4);",
            f"{HISTORY} {START} forecast.Mean",
            1e-7,
        ),
        ("shock_decomposition(parameter_set=prior_mode, init_state=1, nograph);", "shock_decomposition", 1e-6),
        (
            "estimation(datafile=obs, mode_compute=4, noconstant);",
            f"{HISTORY} posterior_mode posterior_std_at_mode posterior.optimization forecast.Mean MarginalDensity",
            1e-3,
        ),
        ("rho = 0.1;", "", 0),
        ("shock_decomposition(parameter_set=posterior_mode);", "shock_decomposition", 1e-3),
        ("calib_smoother(datafile=obs);", HISTORY, 1e-3),
        ("calib_smoother(datafile=obs, parameter_set=prior_mean);", HISTORY, 1e-3),
        ("calib_smoother(datafile=obs);", HISTORY, 1e-3),
        (
            """estimated_params; g, 0.04, 0.03, 1; stderr v, 0.3, 0, 5; end;
            estimated_params_bounds; g, -0.7, 0.7; end;
            estimation(datafile=obs, nobs=[29:30], lik_init=2, forecast=0) x a;""",
            "mle_mode",
            1e-3,
        ),
    ]
    compare(tmp_path, monkeypatch, model(1.5), steps)


def test_prefilter_with_trends_and_gaps(tmp_path, monkeypatch):
    steps = [
        (
            PRIORS
            + """estimated_params_init(use_calibration); g, 0.01; end;
            estimation(datafile=obs, first_obs=4, prefilter=1, mode_compute=0, mh_replic=0, smoother, forecast=3,
            filter_step_ahead=[1:2]);""",
            f"{HISTORY} {START} forecast.Mean",
            1e-7,
        ),
        ("shock_decomposition(parameter_set=calibration, nograph);", "shock_decomposition", 1e-7),
    ]
    compare(tmp_path, monkeypatch, model(0), steps, gaps=True)


def test_the_diffuse_algorithms(tmp_path, monkeypatch):
    estimate = "estimation(datafile=obs, mode_compute=0, mh_replic=0, smoother, filter_step_ahead=[1 2], {});"
    head = model(1.5, root=1).replace("observation_trends; x(g); y(g/rho); end;", "")
    steps = [
        # With correlated errors, Dynare's likelihood by this algorithm is not its own by the next.
        (PRIORS + estimate.format("kalman_algo=3"), HISTORY, 1e-7),
        (estimate.format("kalman_algo=4"), f"SmoothedVariables {START}", 1e-7),
    ]
    compare(tmp_path, monkeypatch, head, steps)


def test_dynares_own_chains_are_loaded(tmp_path):
    require(has_dynare(), "needs Dynare under Octave")
    (tmp_path / "obs.m").write_text("z = [0.3 0.42 0.35 0.21 0.18 -0.04 -0.19 -0.3 -0.23 -0.15 -0.02 0.12]';")
    text = """var z; varexo u; parameters keep; model(linear); z = keep*z(-1) + u; end; varobs z;
    estimated_params; keep, 0.5, 0.1, 0.95, beta_pdf, 0.5, 0.2; stderr u, gamma_pdf, 0.15, 0.05; end;
    estimation(datafile=obs, mh_nblocks=1, mh_jscale=1.5, mh_drop=0.25, nodiagnostic, nograph, {}) z;
    """
    report = "m = oo_.posterior_mean; l = oo_.posterior_hpdinf; u = oo_.posterior_hpdsup; save -v7 out.mat m l u"
    (tmp_path / "model.mod").write_text(text.format("mh_replic=400"))
    subprocess.run(["octave-cli", "--eval", f"dynare model; {report}"], cwd=tmp_path, capture_output=True, timeout=300)
    theirs = loadmat(tmp_path / "out.mat", simplify_cells=True)

    (tmp_path / "model.mod").write_text(
        text.format("load_mh_file, mh_replic=0, mode_compute=0, mode_file='model/Output/model_mode'")
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The chains have not converged")
        (outcome,) = dynare.run(tmp_path / "model.mod")
    for name, kind, field in (("keep", "parameters", "keep"), ("stderr_u", "shocks_std", "u")):
        mean = outcome.results["posterior"].sel(parameter=name, statistic="mean")
        ours = [mean, *outcome.results["posterior_hpd"].sel(parameter=name)]
        np.testing.assert_allclose(ours, [theirs[key][kind][field] for key in "mlu"], rtol=1e-12)
