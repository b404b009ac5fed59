"""Levels, perfect foresight, the extended path and OccBin, against closed forms and figures of Dynare 5.3."""

import numpy as np
import pytest

from econblocks import ModFileError, dynare
from econblocks.core.errors import HorizonWarning, IgnoredKinkWarning, ModFileWarning, SkippedWarning

DECAY = "var z; varexo u; parameters b; b = 0.6; model; z = b*z(-1) + u; end;\n"
CURVED = """var w z; varexo u; model; z = 0.6*z(-1) + u; w = exp(z) + 0.5*z(+1); end;
initval; w = 1; end; shocks; var u; periods 1; values 1; end;
"""
BOUNDED = """var w z; varexo u; model; z = 0.6*z(-1) + u; [mcp='w > -0.3'] w = z + 0.5*w(+1); end;
shocks; var u; periods 1; values -1; end;
"""
FLOOR = """var x y; varexo e;
model; x = 0.5*x(-1) + e; [name='y', relax='floor'] y = 2 + x; [name='y', bind='floor'] y = 1.7; end;
occbin_constraints; name 'floor'; bind x < -0.3; end;
shocks(surprise); var e; periods 1; values -0.8; end;
"""


@pytest.fixture
def run(tmp_path):
    def run(text, **options):
        (tmp_path / "a.mod").write_text(text)
        return dynare.run(tmp_path / "a.mod", **options)

    return run


@pytest.fixture
def path(run):
    return lambda text, name="z": run(text)[-1].results["simulation"].sel(variable=name).values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("histval; z(1) = 5; end;", "date of z must be 0 or less"),
        ("initval(all_values_required); z = 1; end;", "gives no value to u"),
        ("endval(all_values_required); u = 1; end;", "gives no value to z"),
        ("histval(all_values_required); z(0) = 1; end;", "gives no value to u"),
        ("initval(learnt_in=2); z = 1; end;", "option learnt_in of initval"),
        ("simul(periods=3, stack_solve_algo=8);", "between 0 and 7"),
        ("perfect_foresight_setup(periods=3); perfect_foresight_solver(periods=4);", "perfect_foresight_setup again"),
        ("initval; z = 2; end; simul(periods=3, linear_approximation);", "Put steady;"),
        ("simul(periods=3, linear_approximation, lmmcp);", "cannot be combined"),
        ("extended_path(periods=3, order=1);", "option order of extended_path"),
        ("simul(periods=3); extended_path;", "needs the option periods"),
        ("initval_file(series=levels);", "option series of initval_file"),
        ("initval_file(datafile=absent);", "no datafile absent"),
        ("initval_file(datafile='../../levels.csv');", "outside the folder"),
        ("load_params_and_steady_state('absent.txt');", "no readable file absent.txt"),
        ("load_params_and_steady_state('../../values.txt');", "outside the folder"),
    ],
)
def test_what_cannot_be_followed_is_refused(text, message, run):
    with pytest.raises(ModFileError, match=message):
        run(DECAY + text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("histval; z(0) = 1; z(0) = 2; end;", "twice"),
        ("histval; z(0) = 2; end; endval; z = 0; end;", "histval together with endval"),
        ("histval; z(0) = 2; end; homotopy_setup; b, 0.9; end;", "homotopy_setup has no effect"),
    ],
)
def test_what_dynare_refuses_or_drops_is_told(text, message, path):
    with pytest.warns(ModFileWarning, match=message):
        assert path(f"{DECAY}{text} simul(periods=2);") == pytest.approx([2, 1.2, 0.72])


def test_set_time_leaves_the_periods_as_they_are(path):
    assert path(DECAY + "set_time(1990Q3); histval; z(0) = 2; end; simul(periods=2);") == pytest.approx([2, 1.2, 0.72])


def test_mshocks_multiplies_the_path_as_it_stands(path):
    text = """var w z; varexo u; model; w = u + z; z = 0.5*z(-1); end; initval; u = 2; w = 2; end;
    shocks; var u; periods 2; values 5; end; mshocks; var u; periods 1:2; values 3; end; simul(periods=3);"""
    assert path(text, "w") == pytest.approx([2, 6, 15, 2])


def test_forward_variables_in_differences_need_no_terminal_level(path):
    text = """var w; varexo u; model(differentiate_forward_vars); w = u + 0.5*w(+1); end;
    endval; u = 1; end; simul(periods=4);"""
    assert path(text, "w") == pytest.approx([0, 2, 2, 2, 2])


def test_solve_algo_imposes_bounds_only_with_its_stack_solve_algo(path):
    assert path(BOUNDED + "simul(periods=40, solve_algo=10, stack_solve_algo=7);", "w")[1] == pytest.approx(-0.3)
    with pytest.warns(IgnoredKinkWarning):
        assert path(BOUNDED + "simul(periods=40, solve_algo=10);", "w")[1] == pytest.approx(-1 / 0.7)


def test_linear_approximation(path):
    assert path(CURVED + "simul(periods=40);", "w")[1] == pytest.approx(np.e + 0.3)
    assert path(CURVED + "simul(periods=40, linear_approximation);", "w")[1:3] == pytest.approx([2.3, 1.78])
    with pytest.warns(HorizonWarning):
        path(CURVED + "simul(periods=3, linear_approximation);")


def test_a_homotopy_leads_to_its_own_root(run, tmp_path):
    # The roots are a - 1 and a + 1. From the guess, a jump to a = 5 finds the lower one.
    text = """var x; parameters a; a = 0; model; (x - a)^2 = 1; end; initval; x = 1; end;
    homotopy_setup; a, 5; end; steady(homotopy_mode=1, homotopy_steps=20);"""
    assert run(text)[0].results["steady_state"].item() == pytest.approx(6)
    assert dynare.read(tmp_path / "a.mod").economy.parameters["a"] == 5


def test_saved_values_are_loaded_without_a_file(path, tmp_path):
    text = """initval; u = 0.8; end; steady; save_params_and_steady_state('kept.txt');
    b = 0.1; initval; z = 0; u = 0; end; load_params_and_steady_state('kept.txt');
    endval; u = 0; end; simul(periods=2);"""
    with pytest.warns(SkippedWarning, match="does not write kept.txt"):
        assert path(DECAY + text) == pytest.approx([2, 1.2, 0.72])
    assert not (tmp_path / "kept.txt").exists()


def test_files_of_values(path, tmp_path):
    (tmp_path / "levels.csv").write_text("date,z,u\n2001Q4,9,9\n2002Q1,2,0\n2002Q2,0,0.3\n2002Q3,0,0\n")
    assert path(DECAY + "initval_file(datafile=levels, first_obs=2); simul(periods=2);") == pytest.approx([2, 1.5, 0.9])
    history = "histval_file(datafile=levels, first_simulation_period=2002Q2); simul(periods=2);"
    assert path(DECAY + history) == pytest.approx([2, 1.2, 0.72])
    with pytest.raises(ModFileError, match="has 4 observations, but 4 periods with their lags and leads need 5"):
        path(DECAY + "simul(periods=4, datafile=levels);")


def test_values_that_the_run_saves_stand_for_the_file(path):
    text = (
        "verbatim;\nz = [2; 0; 0]; u = [0 0.3 0];\nsave('made.mat', 'z', 'u');\nend;\nsimul(periods=2, datafile=made);"
    )
    with pytest.warns(SkippedWarning):
        assert path(DECAY + text) == pytest.approx([2, 1.5, 0.9])


def test_a_terminal_condition_need_not_be_a_steady_state(path):
    text = DECAY + "steady_state_model; z = 2; end; simul(periods=2);"
    with pytest.warns(ModFileWarning, match="no steady state"):
        assert path(text) == pytest.approx([2, 1.2, 0.72])


def test_the_extended_path_of_a_linear_model_follows_its_rule(run):
    text = """var z w; varexo u; model; z = 0.6*z(-1) + u; w = z + 0.5*w(+1); end;
    shocks; var u; stderr 0.2; end; extended_path(periods=12, solver_periods=40);"""
    results = run(text, seed=3)[0].results
    z, w = results["simulation"].values.T
    shocks = results["shocks"].values[:, 0]
    assert shocks == pytest.approx(0.2 * np.random.default_rng(3).standard_normal(12))
    assert z[1:] == pytest.approx(0.6 * z[:-1] + shocks)
    assert w == pytest.approx(z / 0.7)


def test_the_options_of_the_extended_path_are_its_own(run):
    text = DECAY + "shocks; var u; stderr 0.2; end; extended_path(periods=2, order=0); stoch_simul(irf=0, nomoments);"
    assert "simulation" not in run(text)[-1].results


def test_edits_to_the_paths_are_followed(path):
    edits = "oo_.endo_simul(:, 1) = 2;\noo_.exo_simul(M_.maximum_lag + 2) = 0.3;\n"
    text = f"{DECAY}perfect_foresight_setup(periods=3);\n{edits}perfect_foresight_solver;"
    assert path(text) == pytest.approx([2, 1.2, 1.02, 0.612])


def test_a_whole_column_is_ambiguous_with_auxiliary_variables(path):
    text = "var z; model; z = 0.6*z(-1) + 0.1*z(-2); end; perfect_foresight_setup(periods=2);\n{} = 2;\n"
    text += "perfect_foresight_solver;"
    assert path(text.format("oo_.endo_simul(1, 1)")) == pytest.approx([2, 1.2, 0.92])
    with pytest.raises(ModFileError, match="auxiliary variables"):
        path(text.format("oo_.endo_simul(:, 1)"))


def test_occbin_takes_its_shocks_and_its_start_from_options(path):
    fields = "options_.occbin.simul.SHOCKS(2, 1) = 0.1;\noptions_.occbin.simul.endo_init = [0.2; 0];\n"
    text = f"{FLOOR}occbin_setup;\n{fields}occbin_solver(simul_periods=3);"
    assert path(text, "y") == pytest.approx([1.7, 1.75, 1.875])


def test_occbin_graph_without_the_constant(run, tmp_path, monkeypatch):
    drawn = []
    target = "econblocks.dynare.commands.deterministic.commands.plot_paths"
    monkeypatch.setattr(target, lambda paths, path: drawn.append(paths))
    run(FLOOR + "occbin_setup; occbin_solver(simul_periods=3); occbin_graph(noconstant) y;", output=tmp_path)
    np.testing.assert_allclose(drawn[0].sel(variable="y"), [[-0.3, -0.3, -0.2], [-0.8, -0.4, -0.2]])


def test_occbins_filters_are_refused_where_they_would_count(run):
    assert run(FLOOR + "occbin_setup(likelihood_inversion_filter); occbin_solver(simul_periodic_solution);")
    with pytest.raises(ModFileError, match="option smoother_inversion_filter"):
        run(FLOOR + "varobs x; occbin_setup(smoother_inversion_filter); calib_smoother(datafile=absent);")
