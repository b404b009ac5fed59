"""MATLAB lines in a .mod file. The model is x = p*x(-1) + q + e, whose steady state is q/(1 - p)."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from econblocks import ModFileError, SkippedWarning, dynare
from support import assert_close
from support.oracle import run_dynare

MODEL = """var x; varexo e; parameters p q; p = 0.5; q = 0.3;
model; x = p*x(-1) + q + e; end; shocks; var e; stderr 0.2; end;
"""


def run(folder, lines, **options):
    (folder / "model.mod").write_text(MODEL + lines)
    return dynare.run(folder / "model.mod", **options)


def levels(folder, lines, **options):
    return [
        outcome.results["steady_state"].item()
        for outcome in run(folder, lines, **options)
        if outcome.command == "steady"
    ]


STEADY_STATES = {
    "for v = [0.2 0.6]\np = v;\nsteady;\nend": [0.375, 0.75],
    "i = 0;\nwhile i < 9\ni = i + 1; if i == 3, break, end\nq = i;\nsteady;\nend": [2, 4],
    "if p > 1\nq = 9;\nelseif p > 0\nq = 2;\nelse\nq = 7;\nend\nsteady;": [4],
    "switch 'b'\ncase 'a'\nq = 1;\ncase {'b', 'c'}\nq = 3;\nend\nsteady;": [6],
    "steady;\nif oo_.steady_state(1) > 0.5\nreturn\nend\nsteady;": [0.6],
    "A = [1 2\n3 4];\ns.b = A';\nq = A(2, 1) + s.b(2, 1);\nsteady;": [10],
    "M_.params(strcmp('q', M_.param_names)) = 2;\nsteady;": [4],
    "for i = 1:2, eval(['M_.params(' num2str(i) ') = 0.2*i;']); end\nsteady;": [0.5],
    "set_param_value('q', 2*get_param_by_name('p') + 1);\nz = q;\np = z/4;\nsteady;": [4],
    "steady;\nlevel = oo_.steady_state(1);\nq = level;\nsteady;": [0.6, 1.2],
    "oo_.exo_steady_state(1) = 0.7;\nsteady;": [2],
    "saved = M_;\nq = 4;\nM_ = saved;\nsteady;": [0.6],
    "q = 1;\nw = q; w = 5; q = 8;\nsteady;": [2],
    "gamma = [0.1 0.8];\np = gamma(2);\nsteady;": [1.5],
    "q = abs(sqrt(-4)*3);\nsteady;": [12],
    "verbatim;\nfor v = 1:2\nset_param_value('q', v); steady;\nend\nend;": [2, 4],
    "z = 0.9;\nsave kept z\nz = 0;\nload kept\nq = z;\nsteady;": [1.8],
    "for i = 1:2, eval([deblank(M_.param_names(i, :)) '_old = M_.params(i);']); end\nq = p_old + q_old;\nsteady;": [
        1.6
    ],
    "s.(M_.param_names(2, :)) = 4;\nset_param_value(M_.param_names(2, :), s.q);\nsteady;": [8],
    "name = M_.param_names(2, :);\nset_param_value(name{1}, 4);\nsteady;": [8],
    "[k, n] = varlist_indices({'q', 'p', 'q'}, M_.param_names);\nq = 10*k(1) + k(2) + n;\nsteady;": [46],
    "z = demean([1 5; 2 7; 6 9]);\nq = z(3, 1) - z(1, 2);\nsteady;": [10],
    "z = lagmatrix([2 3 7], [1 -1]);\nw = z(2, 1)*z(2, 2) + sum(isnan(z(:)));\nq = w;\nsteady;": [32],
    "w = 2*ver_less_than('4.9', '4.10') + 7*ver_less_than('5.3.0', '5.3') + isoctave;\nq = w;\nsteady;": [4],
    "[z, failed] = dynare_solve(@(v, a) v^3 - a, 1, options_, 27);\nq = z + failed;\nsteady;": [6],
    "[z, failed] = dynare_solve(@(v) v^2 + 2, 1, options_);\nq = 2*failed;\nsteady;": [4],
    "p = 0.7;\n[d, code] = resol(0, M_, options_, oo_);\np = 0.5;\nq = d.ghx + d.ys + code;\nsteady;": [3.4],
    "p = 3;\n[d, code] = resol(0, M_, options_, oo_);\np = 0.5;\nq = code(1);\nsteady;": [6],
    "saved = M_;\nstoch_simul(order=1);\nq = 4;\nM_ = saved;\nz = M_.nstatic;\nsteady;": [0.6],
    "for v = [1 0.7]\np = v;\ntry\nsteady;\ncatch\nq = 0.9;\nend\nend": [3],
    "z = 1;\nT = evalc('z = 2; set_param_value(''p'', 0.75)');\nq = z;\nT = evalc('steady');": [8],
    "z = 2; z*3;\nq = z;\nsteady;": [4],
}


@pytest.mark.filterwarnings("ignore::econblocks.SkippedWarning")
@pytest.mark.parametrize(("lines", "expected"), STEADY_STATES.items(), ids=lambda value: str(value)[:25])
def test_matlab_lines_are_followed(lines, expected, tmp_path):
    assert levels(tmp_path, lines) == pytest.approx(expected)


LOOP = """sizes = [];
for v = [0.3 0.8]
  set_param_value('p', v); set_shock_stderr_value('e', v/2); options_.irf = 10*v; options_.hp_filter = 100*v;
  if v < 0.5
    stoch_simul(order=1, noprint, filtered_theoretical_moments_grid=4096) x;
  else
    M_.Sigma_e = 3*M_.Sigma_e;
    [info, oo_, options_, M_] = stoch_simul(M_, options_, oo_, var_list_);
  end
  sizes(end+1) = sum(oo_.irfs.x_e) + oo_.var + options_.irf + info(1);
end
total = sizes*[1; 10];
q = total;
steady;
"""


def test_a_loop_over_commands_against_dynare(tmp_path):
    _, expected = run_dynare(MODEL + LOOP)
    assert run(tmp_path, LOOP)[-1].results["steady_state"].item() == pytest.approx(expected["steady_state"], rel=1e-8)


def test_files_of_the_package_are_loaded_and_called(tmp_path):
    (tmp_path / "parts").mkdir()
    savemat(tmp_path / "values.mat", {"v": {"p": 0.75}})
    (tmp_path / "numbers.txt").write_text("1 2\n3 4\n")
    (tmp_path / "parts" / "calibrate.m").write_text("load numbers.txt\nset_param_value('q', numbers(2, 1));\n")
    assert levels(tmp_path, "addpath parts\nload values\np = v.p;\ncalibrate\nsteady;") == pytest.approx([12])


def test_a_given_value_holds_whatever_matlab_assigns(tmp_path):
    lines = "for z = 1:2, w = 2*z; end\nq = w;\nM_.params(1) = 0.9;\nsteady;"
    assert levels(tmp_path, lines, parameters={"z": 5, "p": 0.75}) == pytest.approx([40])


def test_a_given_value_holds_in_globals_and_in_m_(tmp_path):
    lines = "global z\nz = 2;\nM_.params(1) = 0.4; M_.params(2) = z*M_.params(1);\nsteady;"
    assert levels(tmp_path, lines, parameters={"z": 3, "p": 0.2}) == pytest.approx([0.75])


def test_skipping_a_condition_keeps_its_body(tmp_path):
    assert levels(tmp_path, "if secret(1)\nq = 2;\nend\nsteady;", skip=[3]) == pytest.approx([4])


@pytest.mark.parametrize(
    ("lines", "line", "words"),
    [
        ("z = secret(1);\nq = z;\nsteady;", 3, "secret.*parameter q"),
        ("z = secret(1);\nif z\nsteady;\nend", 4, "secret.*command here"),
        ("z = secret(1);\nif z\nq = 2;\nend\nsteady;", 4, "secret.*could change the model"),
        ("z = secret(1);\nif z, return, end\nsteady;", 4, "secret"),
        ("M_.params(2) = secret(1);\nsteady;", 3, r"secret.*M_\.params"),
        ("M_.endo_histval = 1;\nsteady;", 3, r"M_\.endo_histval.*skip=\[3\]"),
        ("estim_params_.param_vals(1, 2) = 1;\nsteady;", 3, "estim_params_"),
        ("z = 1;\noptions_.endogenous_prior_restrictions.irf = z;\nsteady;", 4, "endogenous_prior_restrictions"),
        ("options_.irf = secret(1);\nstoch_simul;", 3, r"options_\.irf has no known value"),
        ("stoch_simul(order=1);\noo_.dr.ghx = 0.9;\nforecast;", 4, r"oo_\.dr\.ghx.*forecast"),
        ("z = isfield(oo_, 'skewness');\nq = z;\nsteady;", 3, "parameter q"),
        ("stoch_simul(order=1);\n[dr, info, M_] = resol(1, M_, options_, oo_);\nsteady;", 4, "resol"),
        ("steady;\nif p < 1, error('too small'), end", 4, "too small"),
        ("system('touch here');\nsteady;", 3, "system is refused"),
        ("T = evalc(secret(1));\nsteady;", 3, "secret"),
        ("path = extended_path([], 5);\nsteady;", 3, "not supported"),
        ("z = secret(1);\ninfo = stoch_simul(z);", 4, "secret.*stoch_simul cannot"),
        ("identification;", 3, "identification is not supported"),
        ("bvar_density 3;", 3, "bvar_density is not supported"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_cannot_be_followed_is_an_error_if_a_command_needs_it(lines, line, words, tmp_path):
    with pytest.raises(ModFileError, match=words) as caught:
        run(tmp_path, lines)
    assert caught.value.line == line
    assert [path.name for path in tmp_path.iterdir()] == ["model.mod"]


def test_what_no_command_needs_is_one_notice(tmp_path):
    lines = "z = secret(1);\nfigure; plot(z)\nwrite_latex_static_model;\nresid(1)\nsteady;\nw = [1 2];\nw(3)\nmy_report"
    with pytest.warns(SkippedWarning) as caught:
        assert levels(tmp_path, lines) == pytest.approx([0.6])
    (notice,) = (str(each.message) for each in caught)
    for words in ("write_latex_static_model (line 5)", ": 4, 6.", "Skipped line 9: ", "my_report"):
        assert words in notice


def test_what_cannot_be_printed_is_named_with_its_cause(tmp_path):
    with pytest.warns(SkippedWarning, match="Skipped line 5: secret is not"):
        run(tmp_path, "steady;\nz = secret(1);\nfprintf('%f', z)")


def test_the_users_own_fields_change_nothing(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert levels(tmp_path, "M_.mine = 2; options_.mine.a = 3; oo_.mine = 4;\nq = M_.mine*oo_.mine;\nsteady;") == [
            16
        ]


def test_what_matlab_prints_is_reported_in_its_place(tmp_path):
    reported = []
    outcomes = run(tmp_path, "steady;\nfprintf('twice: %.2f\\n', 2*oo_.steady_state);\nsteady;", report=reported.append)
    assert [outcome.command for outcome in reported] == ["steady", "MATLAB output", "steady"]
    assert "twice: 1.20" in str(reported[1]) and len(outcomes) == 2


def test_a_vector_of_shocks_from_matlab(tmp_path):
    lines = "steady;\nv = 0.1*(1:3)';\nshocks; var e; periods 1:3; values (v); end;\nsimul(periods=4);"
    path = run(tmp_path, lines)[-1].results["simulation"].squeeze()
    assert_close(path, 0.6 + np.array([0, 0.1, 0.25, 0.425, 0.2125]), 1e-12)


@pytest.mark.slow
def test_a_loop_that_never_ends_around_a_statement(tmp_path):
    with pytest.raises(ModFileError, match="limit"):
        run(tmp_path, "while true\nq = 1;\nend")


def test_after_loglinear_the_steady_state_is_in_logs(tmp_path):
    lines = "steady;\nstoch_simul(order=1, loglinear);\nq = -oo_.steady_state(1);\nsteady;"
    assert run(tmp_path, lines)[-1].results["steady_state"].item() == pytest.approx(-2 * np.log(0.6))


def test_too_many_steps_are_an_error_unless_no_command_is_left(tmp_path, monkeypatch):
    for module in ("matlab.limits", "reading.native.lines"):
        monkeypatch.setattr(f"econblocks.dynare.{module}.MAX_STEPS", 5000)
    endless = "while true, end\n"
    with pytest.warns(SkippedWarning, match="Skipped line 4: .* limit"):
        assert levels(tmp_path, "steady;\n" + endless) == pytest.approx([0.6])
    for lines in (endless, "steady;\n" + endless + "steady;"):
        with pytest.raises(ModFileError, match="limit"):
            run(tmp_path, lines)


@pytest.mark.filterwarnings("ignore::econblocks.SkippedWarning")
def test_the_files_own_draws_are_not_those_of_its_simulation(tmp_path):
    lines = "stoch_simul(order=1, periods=900, irf=0);\nz = corr(oo_.exo_simul, randn(900, 1));\nq = z;\nsteady;"
    correlation = run(tmp_path, lines)[-1].results["steady_state"].item() / 2
    assert abs(correlation) < 4 / 30


def test_a_name_of_dynare_4_is_told_of(tmp_path):
    with pytest.warns(SkippedWarning, match=r"Dynare 4; 5.3 would stop \(line 3\)"):
        run(tmp_path, "eval([M_.param_names(1, :) '_old = 3;']);\nsteady;")


def test_resol_leaves_the_rule_of_the_last_command(tmp_path):
    lines = "stoch_simul(order=1, irf=0);\np = 0.2;\nd = resol(0, M_, options_, oo_);\nq = oo_.dr.ghx + d.ghx;\nsteady;"
    assert_allclose(run(tmp_path, lines)[-1].results["steady_state"].item(), 0.7 / 0.8)


def test_a_function_of_prior_draws_is_skipped_and_gives_no_value(tmp_path):
    call = "prior_function(function='slope');\n"
    loop = f"done = false;\nwhile ~done\n{call}done = all(cell2mat(oo_.prior_function_results) > 0);\nend\n"
    for lines in (call, loop):
        with pytest.warns(SkippedWarning, match="prior_function"):
            assert_allclose(levels(tmp_path, f"{lines}steady;"), [0.6])
    with pytest.raises(ModFileError, match="prior_function is not carried out"):
        run(tmp_path, f"{call}z = oo_.prior_function_results{{1}};\nq = z;\nsteady;")


def smoothed(folder, lines, datafile):
    with warnings.catch_warnings(action="ignore", category=SkippedWarning):
        outcomes = run(folder, f"varobs x;\n{lines}\ncalib_smoother(datafile='{datafile}');")
    return outcomes, outcomes[-1].results["smoothed"].sel(variable="x").values


def test_simulated_data_are_read_in_place_of_an_older_file(tmp_path):
    (tmp_path / "drawn.m").write_text("x = [1 2 3];")
    outcomes, path = smoothed(tmp_path, "stoch_simul(periods=8, drop=0, irf=0);\ndatatomfile('drawn', []);", "drawn")
    assert_allclose(path, outcomes[0].results["simulation"].sel(variable="x").values.ravel()[-8:])
    assert (tmp_path / "drawn.m").read_text() == "x = [1 2 3];"


def test_saved_data_are_read_and_other_written_data_refused(tmp_path):
    assert_allclose(
        smoothed(tmp_path, "s.x = [0.4; 0.9; 0.2];\nsave('kept.mat', '-struct', 's');", "kept")[1], [0.4, 0.9, 0.2]
    )
    (tmp_path / "table.csv").write_text("x\n1\n2\n")
    with pytest.raises(ModFileError, match=r"line 4.*changes table.csv"):
        smoothed(tmp_path, "csvwrite('table.csv', [3; 4]);", "table.csv")


def test_a_data_file_that_computes_runs_in_its_own_folder_beside_the_model(tmp_path):
    for name in ("model", "data"):
        (tmp_path / name).mkdir()
    (tmp_path / "data" / "raw.txt").write_text("4\n9\n2\n")
    (tmp_path / "data" / "series.m").write_text("load raw.txt\nx = raw/10;")
    assert_allclose(smoothed(tmp_path / "model", "", "../data/series.m")[1], [0.4, 0.9, 0.2])


def test_the_vector_of_estimates_has_shocks_before_parameters(tmp_path):
    (tmp_path / "model.mod").write_text(
        """var x; varexo e u; parameters p q; p = 0.5; q = 0.3; model; x = p*x(-1) + q + e + u; end;
        shocks; var e; stderr 0.2; var u; stderr 0.3; end;
        estimated_params; q, 0.3; corr e, u, 0.1; stderr u, 0.3; end;
        oo_.posterior_mean.parameters.q = 4;
        oo_.posterior_mean.shocks_std.u = 0.7;
        oo_.posterior_mean.shocks_corr.e_u = -0.5;
        values = get_posterior_parameters('mean', M_, estim_params_, oo_, options_);
        M_ = set_all_parameters(values + [0; 0; 1], estim_params_, M_);
        stoch_simul(order=1, irf=0);"""
    )
    moments = dynare.run(tmp_path / "model.mod")[0].results["moments"]
    assert_allclose([moments["mean"].item(), moments["std"].item() ** 2], [10, (0.04 + 0.49 - 0.14) / 0.75])


def test_a_mode_file_that_the_code_has_changed_is_not_read_from_the_disk(tmp_path):
    savemat(tmp_path / "start.mat", {"xparam1": 0.4})
    (tmp_path / "data.m").write_text("x = [0.4 0.9 0.2];")
    lines = "varobs x; estimated_params; p, 0.5; end;\nxparam1 = 0.8;\nsave start xparam1\n"
    with pytest.raises(ModFileError, match=r"changes start\.mat"):
        run(tmp_path, f"{lines}estimation(datafile=data, mode_file=start, mode_compute=0);")
