"""The ``shocks`` block and ``Sigma_e``. The figures from estimation are Dynare 5.3's."""

import numpy as np
import pytest

from econblocks import ModFileError, ModFileWarning, dynare, solvers
from econblocks.dynare.reading.script import Script
from support import read_text

MODEL = """var a b; varexo u v; parameters p; p = 0.2;
model(linear); a = 0.6*a(-1) + u; b = 0.3*b(-1) + v; end;
"""
DATA = """
a = [0.05 0.12 0.21 0.09 -0.04 -0.15 -0.08 -0.19 -0.07 0.06 0.02 0.16 0.24 0.11 0.13 -0.02]';
b = [0.11 0.15 0.24 -0.03 -0.17 -0.21 0.06 -0.20 0.04 0.19 -0.02 0.22 0.25 -0.06 0.10 -0.18]';
"""
PRIOR = "estimated_params; stderr u, inv_gamma_pdf, 0.1, inf; end; varobs a b;\n"


def covariance(tmp_path, text):
    return read_text(tmp_path, MODEL + text).shock_covariance.values


def shocks(tmp_path, text):
    (tmp_path / "model.mod").write_text(MODEL + text)
    script = Script(tmp_path / "model.mod", None, None, None, None, ())
    script.carry_out(lambda command: None)
    return script.shocks


@pytest.mark.parametrize("matrix", ["[4 (-p); 9]", "[4;\n -0.2, (45*p)]"])
def test_sigma_e_gives_either_triangle(tmp_path, matrix):
    found = covariance(tmp_path, f"shocks; corr u, v = 0.5; end; Sigma_e = {matrix}; p = 3;")
    np.testing.assert_allclose(found, [[4, -0.2], [-0.2, 9]])


def test_sigma_e_takes_no_full_matrix(tmp_path):
    with pytest.raises(ModFileError, match="upper or the lower triangle"):
        covariance(tmp_path, "Sigma_e = [4 1; 1 9];")


def test_a_correlation_counts_at_the_variances_of_its_block(tmp_path):
    text = "shocks; corr u, v = 0.5; var u = 4; var v = 9; end; shocks; var u = 16; end;"
    np.testing.assert_allclose(covariance(tmp_path, text), [[16, 3], [3, 9]])
    given = shocks(tmp_path, text)
    assert given.given_correlations == {("u", "v"): 0.5}
    given.restore_correlations()
    assert given.covariances["u", "v"] == 6


@pytest.mark.parametrize("later", ["shocks; var v, u = 1; end;", "shocks(overwrite); var u = 4; end;"])
def test_a_later_entry_replaces_a_correlation(tmp_path, later):
    assert shocks(tmp_path, f"shocks; corr u, v = 0.5; end; {later}").given_correlations == {}


def test_a_covariance_is_held_while_a_deviation_is_estimated(tmp_path):
    economy = read_text(tmp_path, MODEL + "shocks; var u = 4; var v = 9; var u, v = 3; end;" + PRIOR).economy
    for changed in (economy, economy.with_parameters(stderr_u=5)):
        assert solvers.Perturbation().solve(changed).dynamics.shocks.covariance[0, 1] == pytest.approx(3)


@pytest.mark.slow
def test_a_correlation_outlives_a_deviation_that_only_a_prior_gives(tmp_path):
    (tmp_path / "observed.m").write_text(DATA)
    blocks = "shocks; var v; stderr 0.15; corr u, v = 0.8; end;" + PRIOR
    (tmp_path / "model.mod").write_text(MODEL + blocks + "estimation(datafile=observed, mh_replic=0);")
    (outcome,) = dynare.run(tmp_path / "model.mod")
    assert outcome.results["mode"].attrs["log_posterior"] == pytest.approx(37.731984, abs=1e-5)


def test_a_vector_gives_each_period_its_element(tmp_path):
    given = shocks(tmp_path, "x = [1.5; 2; -1];\nshocks; var u; periods 1 3:5 7:8; values 4 (2*x) (p); end;")
    found = [(episode.first, episode.last, episode.value) for episode in given.anticipated]
    assert found == [(1, 1, 4), (3, 3, 3), (4, 4, 4), (5, 5, -2), (7, 8, 0.2)]
    with pytest.raises(ModFileError, match="3 elements, for the periods 1 to 2"):
        shocks(tmp_path, "x = [1.5; 2; -1];\nshocks; var u; periods 1:2; values (x); end;")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("shocks; var u = 1; var u; stderr 2; end;", "variance of u twice"),
        ("shocks; var u, v = 0; corr v, u = 0; end;", "covariance of u and v twice"),
        ("shocks; var u; periods 1; values 1; var u; periods 2; values 1; end;", "path of u twice"),
        ("varexo_det d; shocks; var d = 2; end;", "d is a varexo_det"),
        ("mshocks; var u = 2; end;", "gives variances too"),
    ],
)
def test_what_dynare_refuses_is_told(tmp_path, text, message):
    with pytest.warns(ModFileWarning, match=message):
        shocks(tmp_path, text)


@pytest.mark.parametrize(("entry", "message"), [("var u, a = 1;", "can only covary"), ("corr u, u = 1;", "different")])
def test_a_covariance_needs_two_names_of_one_kind(tmp_path, entry, message):
    with pytest.raises(ModFileError, match=message):
        shocks(tmp_path, f"shocks; {entry} end;")


@pytest.mark.slow
def test_a_covariance_is_the_same_after_estimation(tmp_path):
    (tmp_path / "observed.m").write_text(DATA)
    blocks = "shocks; var u; stderr 0.2; var v; stderr 0.15; var u, v = 0.008; end;" + PRIOR
    commands = "estimation(datafile=observed, mh_replic=0); stoch_simul(order=1, irf=0);"
    (tmp_path / "model.mod").write_text(MODEL + blocks + commands)
    *_, outcome = dynare.run(tmp_path / "model.mod")
    moments = outcome.results["moments"]
    found = moments["correlation"].sel(variable="a", other="b") * moments["std"].prod()
    assert found == pytest.approx(0.008 / (1 - 0.6 * 0.3))
