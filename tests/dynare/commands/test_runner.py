import numpy as np
import pytest

from econblocks import ModFileError, analysis, dynare
from econblocks.cli import main
from support import REFERENCE, assert_close
from support.oracle import run_dynare

GROWTH = (REFERENCE / "growth.mod").read_text()


def run(tmp_path, commands, **options):
    (tmp_path / "model.mod").write_text(GROWTH + commands)
    return dynare.run(tmp_path / "model.mod", **options)


@pytest.mark.parametrize(
    "commands",
    [
        "stoch_simul(order=1) y c k;",
        "stoch_simul(order=1, irf=9, hp_filter=1600, filtered_theoretical_moments_grid=8192, ar=2, noprint) y c k;"
        "rho = 0.5; shocks; var u = 0; var e, u = 0; end; stoch_simul(order=1, relative_irf) y c k;",
        "stoch_simul(irf=0) y c k;",
        "stoch_simul(order=2, pruning, irf=0) y c k;",
    ],
)
@pytest.mark.slow
def test_stoch_simul_has_dynares_defaults(commands, tmp_path):
    results, (_, expected) = run(tmp_path, commands)[-1].results, run_dynare(GROWTH + commands)
    np.testing.assert_allclose(results["moments"]["mean"], expected["mean"], rtol=1e-8)
    np.testing.assert_allclose(results["moments"]["std"] ** 2, np.diag(expected["var"]), rtol=1e-7)
    assert_close(
        results["moments"]["autocorrelation"], np.array([np.diag(matrix) for matrix in expected["autocorr"]]).T, 1e-7
    )
    if "irf=0" not in commands:
        assert_close(results["irf"].sel(shock="e"), [expected["irfs"][f"{name}_e"] for name in "yck"], 1e-8)


def test_loglinear(tmp_path):
    text = "var c; varexo e; model; c = 2*c(-1)^0.5*exp(e); end; initval; c = 4; end; shocks; var e = 0.01; end;"
    (tmp_path / "a.mod").write_text(text + "stoch_simul(order=1, loglinear, irf=2);")
    results = dynare.run(tmp_path / "a.mod")[0].results
    assert results["irf"].values.ravel() == pytest.approx([0.1, 0.05]) and results["moments"]["mean"][
        0
    ] == pytest.approx(np.log(4))


def test_an_option_that_would_change_the_answer_is_refused(tmp_path):
    with pytest.raises(ModFileError, match="partial_information"):
        run(tmp_path, "stoch_simul(partial_information);")


def test_the_command_prints_tables_and_saves_results(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.mod").write_text(GROWTH + "check; stoch_simul(order=3, periods=500, irf=8) y c;\nplot(y)")
    assert main(["run", "m.mod", "-DPATIENCE=0.98", "--set", "rho=0.5"]) == 0
    printed = capsys.readouterr()
    for title in ("STEADY-STATE RESULTS", "EIGENVALUES", "POLICY AND TRANSITION", "MOMENTS OF SIMULATED", "SKEWNESS"):
        assert title in printed.out
    assert "Skipped 1 line" in printed.err and (tmp_path / "m_results" / "03_stoch_simul_irf_e.png").exists()
    rule = analysis.load(tmp_path / "m_results" / "03_stoch_simul_decision_rule.nc")
    assert float(rule["transition"].sel(variable="a", state="a(-1)")) == pytest.approx(0.5)


FLOOR = """
var x y; varexo e;
model; x = 0.5*x(-1) + e; [name='y', relax='floor'] y = x; [name='y', bind='floor'] y = -0.3; end;
occbin_constraints; name 'floor'; bind x < -0.3; end;
shocks; var e = 0.0001; end;
shocks(surprise); var e; periods 1; values -0.8; end;
"""
SIMULATION = "stoch_simul(order=1, periods=8, drop=0, irf=0, nomoments);"


def test_occbin_graph_draws_occbins_paths_and_no_others(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "econblocks.dynare.commands.deterministic.commands.plot_paths", lambda paths, path: drawn.append(paths)
    )
    (tmp_path / "a.mod").write_text(FLOOR + SIMULATION + "occbin_graph y;")
    with pytest.raises(ModFileError, match="occbin_graph needs occbin_solver"):
        dynare.run(tmp_path / "a.mod")
    (tmp_path / "a.mod").write_text(
        FLOOR + "occbin_setup; occbin_solver(simul_periods=3);" + SIMULATION + "occbin_graph y e;"
    )
    outcome = dynare.run(tmp_path / "a.mod", output=tmp_path)[-1]
    np.testing.assert_allclose(drawn[0].sel(variable="y"), [[-0.3, -0.3, -0.2], [-0.8, -0.4, -0.2]])
    assert outcome.notes[0].startswith("Not drawn: e.")
