"""Each deterministic block, command and option against Dynare. Horizons are short, so that their ends matter too."""

import subprocess
import warnings

import numpy as np
import pytest
from scipy.io import loadmat

from econblocks import dynare
from econblocks.core.errors import EconblocksWarning
from support import require
from support.oracle import has_dynare

pytestmark = pytest.mark.slow

EQUATIONS = """
z = 0.4 + b*z(-1) + 0.1*z(-2) + u + 0.2*u(-1);
w = 0.3*w(+1) + 0.1*w(+2)*exp(-z(+1)) + log(1 + z^2) + 0.2*u(+1) + 0.1*STEADY_STATE(z);
end;
"""
HEAD = "var z w; varexo u; parameters b; b = 0.5;\n"
MODEL = f"{HEAD}model;{EQUATIONS}initval; z = 1; w = 1.3; u = 0.1; end;\n"
STEADY = "steady(tolf=1e-13);\n"
SHOCKS = "shocks; var u; periods 1:2 6; values 0.5 -0.3; end;\n"
SOLVE = "perfect_foresight_solver(tolf=1e-12, tolx=1e-12);\n"
SETUP = "perfect_foresight_setup(periods=6);\n"
RUN = SETUP + SOLVE
BOUNDED = """var z w; varexo u; model; z = 0.6*z(-1) + u; [mcp='w > -0.3'] w = z + 0.5*w(+1); end;
shocks; var u; periods 1; values -1; end; perfect_foresight_setup(periods=6);
"""
FLOOR = """var z w; varexo e u;
model; z = 0.2 + 0.6*z(-1) + 0.1*w + u + 2*e;
[name='w', relax='floor'] w = z + 0.3*w(+1); [name='w', bind='floor'] w = 0.3; end;
occbin_constraints; name 'floor'; bind w < 0.3; relax z + 0.3*w > 0.3; end;
steady_state_model; z = 0.2/(0.4 - 1/7); w = z/0.7; end; steady;
shocks(surprise); var u; periods 1 3; values -1.1 0.3; end; occbin_setup;
"""
OCCBIN = "occbin_solver(simul_periods=6, simul_check_ahead_periods=40);\n"
ENDVAL = "endval; u = 0.3; end;\n"

FILES = {
    "series.m": """INIT__ = '2001Q1';
NAMES__ = {'z'; 'w'; 'u'};
z = [1.0; 1.1; 1.3; 1.2; 1.5; 1.4; 1.7; 1.6; 1.9; 1.8; 2.1; 2.0; 2.3; 2.2];
w = [1.5; 1.45; 1.4; 1.35; 1.3; 1.25; 1.2; 1.15; 1.1; 1.05; 1.0; 0.95; 0.9; 0.85];
u = [0.1; 0.2; 0.3; 0.1; 0.25; 0.3; 0.15; 0.2; 0.35; 0.1; 0.22; 0.31; 0.12; 0.2];
""",
    "past.m": """INIT__ = '2001Y';
NAMES__ = {'z'; 'w'; 'u'};
z = [0.7; 0.2; 0.6]; w = [1.1; 0.9; 0.3]; u = [0.4; -0.2; 0.25];
""",
    "computed.m": "z = 1 + (1:12)'/10; w = 2 - z/3; u = repmat([0.1; 0.3], 6, 1);\n",
    "values.txt": "b 0.35\nz 1.2\nw 1.7\nu 0.2\nAUX_ENDO_LAG_0_1 1.2\n",
}
CASES = {
    "no_steady": MODEL + SHOCKS + RUN,
    "endval": MODEL + STEADY + ENDVAL + STEADY + RUN,
    "endval_twice": MODEL + ENDVAL + "endval; w = z + u; end;\n" + RUN,
    "initval_after_endval": MODEL + ENDVAL + "initval; w = 2; end;\n" + RUN,
    "histval": MODEL + "histval; z(0) = 2*z; z(-1) = 0.3; u(0) = 0.7; end;\n" + STEADY + RUN,
    "mshocks": MODEL + SHOCKS + "mshocks; var u; periods 2:3; values 3; end;\n" + RUN,
    "changed_after_setup": MODEL + SHOCKS + SETUP + "b = 0.3; endval; u = 0.4; end;\n" + STEADY + SOLVE,
    "solved_twice": MODEL + SHOCKS + RUN + "b = 0.2;\n" + SOLVE,
    "differences": MODEL.replace("model;", "model(differentiate_forward_vars);") + ENDVAL + SHOCKS + RUN,
    "listed_differences": MODEL.replace("model;", "model(differentiate_forward_vars=(w));") + ENDVAL + SHOCKS + RUN,
    "linearised": MODEL + STEADY + ENDVAL + STEADY + SHOCKS + "simul(periods=6, linear_approximation);\n",
    "terminal_period": MODEL + SHOCKS + "simul(periods=6, endogenous_terminal_period, tolf=1e-12);\n",
    "tags_by_algorithm": BOUNDED + "perfect_foresight_solver(stack_solve_algo=7, solve_algo=10, tolf=1e-12);\n",
    "tags_ignored": BOUNDED + "perfect_foresight_solver(solve_algo=10);\n",
    "homotopy": MODEL
    + "homotopy_setup; b, 0.2, 0.6; u, 0.25; end; steady(homotopy_mode=1, homotopy_steps=2, tolf=1e-13);\n"
    + ENDVAL
    + "b = 0.1;\n"
    + STEADY
    + SHOCKS
    + RUN,
    "idle_homotopy": MODEL + "homotopy_setup; b, 0.6; end;\n" + STEADY + SHOCKS + RUN,
    "loaded": MODEL + "load_params_and_steady_state('values.txt');\n" + SHOCKS + RUN,
    "initval_file": MODEL + "initval_file(datafile='series.m', first_obs=2001Q3);\n" + RUN,
    "computed_file": MODEL + "initval_file(datafile=computed);\n" + RUN,
    "datafile": MODEL + SHOCKS + "perfect_foresight_setup(periods=6, datafile='series.m');\n" + SOLVE,
    "histval_file": MODEL + "histval_file(datafile=past, first_simulation_period=3, nobs=2);\n" + RUN,
    "both_files": MODEL
    + "initval_file(datafile='series.m', last_obs=13, nobs=11); histval_file(datafile=past, first_obs=2);\n"
    + RUN,
    "extended": MODEL
    + STEADY
    + "histval; z(0) = 2; z(-1) = 0.3; u(0) = 0.7; end;\n"
    + "shocks; var u = 1e-30; end; initval; u = 0; end; steady(tolf=1e-13);\n"
    + "extended_path(periods=4, solver_periods=5);\n",
    "extended_with_given_shocks": MODEL
    + STEADY
    + SHOCKS
    + "options_.ep.innovation_distribution = 'calibrated';\n"
    + "extended_path(periods=6, solver_periods=7);\n",
    "edited_paths": MODEL
    + SETUP
    + "oo_.endo_simul(1, M_.maximum_lag) = 2.5;\n"
    + "oo_.endo_simul(2, M_.maximum_lag + options_.periods + M_.maximum_lead) = 0.4;\n"
    + "oo_.exo_simul([1 3 4 end], 1) = [0.9; 0.6; -0.2; 0.7];\n"
    + SOLVE,
    "loop": BOUNDED
    + "for turn = 1:3\n"
    + SOLVE
    + "oo_.endo_simul(:, 1) = oo_.endo_simul(:, 2);\n"
    + "oo_.exo_simul(2) = oo_.deterministic_simulation.status * w(3) / turn;\n"
    + "end\n"
    + SOLVE,
    "occbin": FLOOR + OCCBIN,
    "occbin_fields": FLOOR
    + "options_.occbin.simul.SHOCKS = [options_.occbin.simul.SHOCKS, [0; -0.2; 0.1]];\n"
    + "options_.occbin.simul.exo_pos = [2 1];\n"
    + "options_.occbin.simul.endo_init = [0.25; 0];\n"
    + OCCBIN,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The files, each with Dynare's results beside it. One Octave runs them all."""
    require(has_dynare(), "needs Dynare under Octave")
    folder = tmp_path_factory.mktemp("deterministic")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    lines = []
    for name, text in CASES.items():
        (folder / f"case_{name}.mod").write_text(text)
        result = "oo_.occbin.simul.piecewise'" if "occbin_solver" in text else "oo_.endo_simul"
        lines.append(
            f"try; dynare case_{name} nograph nolog\n"
            f"found = {result}; save('-v7', '{name}.mat', 'found');\n"
            f"catch problem; message = problem.message; save('-v7', '{name}.mat', 'message'); end"
        )
    (folder / "all_cases.m").write_text("\n".join(lines) + "\n")
    subprocess.run(["octave-cli", "all_cases.m"], cwd=folder, capture_output=True, text=True, timeout=900)
    return folder


@pytest.mark.parametrize("name", CASES)
def test_the_path_is_dynares(name, folder):
    saved = loadmat(folder / f"{name}.mat")
    assert "found" in saved, saved["message"]
    with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
        path = dynare.run(folder / f"case_{name}.mod")[-1].results["simulation"]
    expected = saved["found"][:2, : len(path)]
    # Dynare's complementarity solver and its extended path stop sooner than the others.
    tolerance = 1e-5 if name.startswith(("tags", "extended")) else 1e-9
    np.testing.assert_allclose(path.values.T, expected, rtol=0, atol=tolerance)
