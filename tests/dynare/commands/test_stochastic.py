"""steady, check, stoch_simul and the forecasts, against closed forms and Dynare 5.3's figures."""

import numpy as np
import pytest
from scipy import stats

from econblocks import BlanchardKahnError, ModFileError, SolutionError, dynare
from econblocks.core.errors import AccuracyWarning, EconblocksWarning, ModFileWarning, SkippedWarning
from econblocks.dynare.reading.script import Script

CONVEX = """var w z; varexo u;
model; z = 0.6*z(-1) + u; w = exp(z) + 0.5*w(+1); end;
initval; w = 2; end;
shocks; var u; stderr 0.2; end;
"""
LINEAR = CONVEX.replace("exp(z)", "z")
INDETERMINATE = "var w; varexo u; parameters b; b = 3; model; w = b*w(+1) + u; end;\n"


@pytest.fixture
def run(tmp_path):
    def outcomes(text):
        (tmp_path / "m.mod").write_text(text)
        return dynare.run(tmp_path / "m.mod")

    return outcomes


@pytest.fixture
def published(run, monkeypatch):
    def fields(text):
        found = {}
        monkeypatch.setattr(Script, "publish", lambda _, name, value: found.update({name: value}))
        run(text)
        return found

    return fields


def test_a_failed_check_is_told_and_the_file_goes_on(run):
    with pytest.warns(ModFileWarning, match="goes on.*indeterminacy"):
        checked, later = run(INDETERMINATE + "check; b = 0.5; steady;")
    assert checked.results["eigenvalues"].values == pytest.approx([1 / 3])
    assert "0 eigenvalue(s)" in checked.notes[0] and "NOT verified" in checked.notes[0]
    assert later.command == "steady"


def test_check_stops_at_singular_equations(run):
    with pytest.raises(SolutionError):
        run("var x y; varexo u; model; x + y = 0.5*(x(-1) + y(-1)) + u; 2*x + 2*y = x(-1) + y(-1); end; check;")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (INDETERMINATE + "stoch_simul(noprint);", 4),
        ("var z; varexo u; model; z = 2*z(-1) + u; end; stoch_simul(noprint);", 3),
        ("var z; varexo u; model; z^2 + 1 = u + 0.1*z(-1); end; stoch_simul(noprint);", 20),
        (LINEAR + "stoch_simul(noprint, order=1, loglinear);", 26),
    ],
)
def test_under_noprint_a_failure_is_left_in_info(published, text, code):
    with pytest.warns(ModFileWarning, match=f"info = {code}"):
        assert published(text)["info"] == code


def test_without_noprint_a_failure_stops_the_file(run):
    with pytest.raises(BlanchardKahnError):
        run(INDETERMINATE + "stoch_simul;")


def test_qz_criterium_decides_which_roots_are_stable(run):
    text = "var z w; varexo u; model; z = 1.02*z(-1) + u; w = z + 0.5*w(+1); end; shocks; var u = 4; end;"
    irf = run(text + "stoch_simul(irf=3, nomoments, qz_criterium=1.05);")[0].results["irf"]
    np.testing.assert_allclose(irf.sel(variable="w")[0], 2 * 1.02 ** np.arange(3) / (1 - 0.51))
    with pytest.raises(BlanchardKahnError):
        run(text.replace("1.02*", "") + "stoch_simul(irf=3, nomoments, qz_criterium=0.999);")


def test_the_printed_constant_holds_the_correction_for_risk(run):
    table = run(CONVEX + "stoch_simul(irf=0, nomoments);")[0].tables[1].to_frame()
    assert list(table.index[:2]) == ["Constant", "(correction)"] and "sigma * sigma" not in table.index
    assert table["w"].values[:2] == pytest.approx([2.024390, 0.024390], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "impact"),
    [
        (CONVEX + "stoch_simul(irf=3, relative_irf, nomoments);", 0.01),
        (CONVEX + "stoch_simul(irf=3, relative_irf, nomoments, order=1);", 100),
        (LINEAR + "stoch_simul(irf=3, relative_irf, nomoments);", 100),  # No second derivative, so order 1.
    ],
)
def test_relative_irf_depends_on_the_order(published, text, impact):
    fields = published(text)
    np.testing.assert_allclose(fields["oo_.irfs.z_u"], [impact * 0.6 ** np.arange(3)])
    np.testing.assert_allclose(fields["z_u"], impact * 0.6 ** np.arange(3))


@pytest.mark.parametrize("drop", [0, 2])
def test_a_response_starts_after_drop_random_periods(run, drop):
    text = (
        CONVEX.replace("exp(z) + 0.5*w(+1)", "z^3") + f"stoch_simul(order=3, pruning, irf=1, drop={drop}, nomoments);"
    )
    variance = 0.04 * (0.36 ** np.arange(drop + 1)).sum()
    assert run(text)[0].results["irf"].sel(variable="w").item() == pytest.approx(3 * variance * 0.2 + 0.2**3)


def test_responses_that_explode_are_pruned_with_a_warning(run):
    text = "var z; varexo u; model; z = 0.9*z(-1) + z(-1)^2 + u; end; shocks; var u = 0.04; end;"
    with pytest.warns(AccuracyWarning, match="pruning"):
        irf = run(text + "stoch_simul(irf=2, nomoments);")[0].results["irf"]
    assert irf.values.ravel() == pytest.approx([0.2, 0.18 + 0.04])
    with pytest.raises(SolutionError, match="the option pruning"):
        run(text + "stoch_simul(irf=0, periods=500);")


def test_histval_starts_a_simulation(run):
    text = LINEAR.replace("0.2", "1e-9") + "histval; z(0) = 2; end; stoch_simul(irf=0, periods=4, drop=0, nomoments);"
    assert run(text)[0].results["simulation"].sel(variable="z").values == pytest.approx([1.2, 0.72, 0.432, 0.2592])


def test_a_state_that_histval_leaves_out_is_zero_and_told(run):
    text = LINEAR.replace("+ u;", "+ 0.4 + u;") + "histval; w(0) = 1; end; stoch_simul(irf=0, nomoments); forecast;"
    with pytest.warns(ModFileWarning, match=r"leaves out z\(0\)"):
        assert run(text)[1].results["forecast"].sel(variable="z", time=1)[1] == pytest.approx(0.4)


def test_each_simulation_is_a_new_sample(run):
    command = "stoch_simul(periods=5, drop=0, irf=0, nomoments, simul_replic=2);"
    first, second = (outcome.results for outcome in run(LINEAR + 2 * command))
    np.testing.assert_array_equal(first["replications"][0], first["simulation"])
    samples = np.concatenate([first["replications"], second["replications"]])
    assert len(np.unique(samples)) == samples.size


def test_filtered_autocorrelations_are_of_the_row_with_the_lagged_column(published):
    fields = published(CONVEX.replace("exp(z) + 0.5*w(+1)", "z(-1)") + "stoch_simul(irf=0, hp_filter=1600, ar=1);")
    assert fields["oo_.autocorr"]()[0, 0][0, 1] == pytest.approx(1)


def test_a_unit_root_leaves_no_mean(published):
    with pytest.warns(EconblocksWarning, match="unit root"):
        fields = published("var p g; varexo u; model; p = p(-1) + g; g = u; end; shocks; var u = 4; end; stoch_simul;")
    np.testing.assert_allclose(fields["oo_.mean"], [np.nan, 0])
    np.testing.assert_allclose(fields["oo_.var"], [[np.nan, np.nan], [np.nan, 4]])


@pytest.mark.parametrize(
    ("commands", "category", "message"),
    [
        ("stoch_simul(periods=50, irf=0);", ModFileWarning, "not more than drop=100"),
        ("stoch_simul(linear, irf=0);", ModFileWarning, "would refuse the option linear"),
        ("stoch_simul(irf=0, spectral_density);", SkippedWarning, "needs order=1"),
        (
            "stoch_simul(order=1, hp_filter=9, filtered_theoretical_moments_grid=70000);"
            "stoch_simul(order=1, bandpass_filter);",
            ModFileWarning,
            "Two filters",
        ),
    ],
)
def test_what_is_told(run, commands, category, message):
    with pytest.warns(category, match=message):
        run(CONVEX + commands)


PATHS = "conditional_forecast_paths; var w; periods 1:2; values 0.5; end;"


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        ("forecast;", "needs the decision rule"),
        ("stoch_simul(irf=0); forecast(conf_sig=90);", "between 0 and 1"),
        ("stoch_simul(order=0);", "1 or more"),
        ("conditional_forecast(parameter_set=calibration, controlled_varexo=(u));", "conditional_forecast_paths"),
        (PATHS + "conditional_forecast(parameter_set=calibration);", "one shock for each of w"),
        (PATHS + "conditional_forecast(controlled_varexo=(u));", "parameter_set=calibration"),
        (PATHS + "conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=1);", "ends after"),
        ("generate_irfs; first, u=1; end;", "generate_irfs is not supported"),
    ],
)
def test_what_is_refused(run, commands, message):
    with pytest.raises(ModFileError, match=message):
        run(LINEAR + commands)


def test_a_forecast_and_its_bands(run):
    text = LINEAR + "histval; z(0) = 2; end; stoch_simul(irf=0, nomoments); forecast(periods=3) z;"
    lower, mean, upper = run(text)[1].results["forecast"].sel(variable="z").values
    assert mean == pytest.approx([1.2, 0.72, 0.432])
    half_width = stats.norm.ppf(0.95) * 0.2 * np.sqrt([1, 1.36, 1.4896])
    assert upper - mean == pytest.approx(half_width) and mean - lower == pytest.approx(half_width)


def test_a_conditional_forecast_keeps_its_options_to_itself(run):
    command = "conditional_forecast(parameter_set=calibration, controlled_varexo=(u), periods=3);"
    _, conditional, later = run(LINEAR + "stoch_simul(irf=0, nomoments);" + PATHS + command + "forecast;")
    assert conditional.results["conditional_forecast"].sel(variable="w")[1].values == pytest.approx([0, 0.5, 0.5, 0.3])
    assert conditional.results["controlled_shocks"][1].values.ravel() == pytest.approx([0.35, 0.14])
    assert later.results["forecast"].sizes["time"] == 5


def test_a_shock_that_acts_only_later_cannot_control_a_variable(run):
    text = LINEAR.replace("z + 0.5*w(+1)", "z(-1)") + PATHS
    with pytest.raises(ModFileError, match="u cannot set w on impact"):
        run(text + "conditional_forecast(parameter_set=calibration, controlled_varexo=(u));")


@pytest.mark.parametrize("order", [1, 2])
def test_a_forecast_foresees_the_values_of_varexo_det(run, order):
    text = f"""var w z; varexo u; varexo_det d;
    model; z = 0.6*z(-1) + d + u; w = z + z^2 + 0.5*w(+1); end;
    shocks; var d; periods 2 3; values 0.3 -0.1; end;
    stoch_simul(order={order}, irf=0, nomoments); forecast(periods=2);"""
    z = np.concatenate([[0, 0.3], 0.08 * 0.6 ** np.arange(60)])
    dividends = z + z**2 * (order == 2)
    expected = [dividends[t:] @ 0.5 ** np.arange(len(z) - t) for t in range(2)]
    assert run(text)[1].results["forecast"].sel(variable="w")[1].values == pytest.approx(expected)
