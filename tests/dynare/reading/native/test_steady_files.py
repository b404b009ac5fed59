"""Steady states in MATLAB. The model is a growth model whose disutility of work is set to hit a target for hours."""

import pickle

import numpy as np
import pytest

from econblocks import (
    ModFileError,
    ModFileWarning,
    ParameterError,
    SkippedWarning,
    SteadyStateError,
    compare,
    dynare,
    estimation,
)
from support import assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare

MODEL = """var c k n z; varexo e; parameters alpha beta delta psi hours rho;
alpha = 0.3; beta = 0.96; delta = 0.08; hours = 0.4; rho = 0.7;
model;
1/c = beta/c(+1)*(alpha*exp(z(+1))*(k/n(+1))^(alpha-1) + 1 - delta);
psi*c/(1-n) = (1-alpha)*exp(z)*(k(-1)/n)^alpha;
c + k = exp(z)*k(-1)^alpha*n^(1-alpha) + (1-delta)*k(-1);
z = rho*z(-1) + e;
end;
shocks; var e; stderr 0.02; end;
"""
FORMULAS = """n = hours; z = 0;
ratio = {};
k = ratio*n; c = n*ratio^alpha - delta*k;
psi = (1-alpha)*ratio^alpha*(1-n)/c;
"""
EXPLICIT = FORMULAS.format("(alpha/(1/beta - 1 + delta))^(1/(1-alpha))")
FIFTH = """function [ys, params, check] = model_steadystate(ys, exo, M_, options_)
check = 0;
for i = 1:M_.param_nbr
    eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
BODY
params = NaN(M_.param_nbr, 1);
for i = 1:length(M_.params)
    eval(['params(' num2str(i) ') = ' M_.param_names{i} ';'])
end
for i = 1:M_.orig_endo_nbr
    eval(['ys(' int2str(i) ') = ' M_.endo_names{i} ';']);
end
"""
FOURTH = """function [ys, check] = model_steadystate(ys, exe)
global M_
check = 0;
for i = 1:size(M_.param_names, 1)
    eval([deblank(M_.param_names(i, :)) ' = M_.params(' int2str(i) ');']);
end
BODY
M_.params(strmatch('psi', M_.param_names, 'exact')) = psi;
ys = zeros(M_.orig_endo_nbr, 1);
for i = 1:M_.orig_endo_nbr
    ys(i) = eval(deblank(M_.endo_names(i, :)));
end
"""
GAP = "@(x) alpha*x^(alpha-1) + 1 - delta - 1/beta"


def by_hand(alpha=0.3, beta=0.96, delta=0.08, hours=0.4):
    ratio = (alpha / (1 / beta - 1 + delta)) ** (1 / (1 - alpha))
    consumption = hours * (ratio**alpha - delta * ratio)
    return [consumption, ratio * hours, hours, 0], (1 - alpha) * ratio**alpha * (1 - hours) / consumption


def package(folder, steady_file=FIFTH, body=EXPLICIT, after="", **files):
    (folder / "model.mod").write_text(MODEL + after)
    if steady_file:
        (folder / "model_steadystate.m").write_text(steady_file.replace("BODY", body))
    for name, text in files.items():
        (folder / f"{name}.m").write_text(text)
    return folder / "model.mod"


def assert_by_hand(economy, **parameters):
    solution = solve(economy)
    levels, psi = by_hand(**parameters)
    np.testing.assert_allclose(solution.steady_state, levels, rtol=1e-9)
    assert solution.parameters["psi"] == pytest.approx(psi, rel=1e-9)


@pytest.mark.parametrize(
    ("steady_file", "body"),
    [
        (FIFTH, EXPLICIT),
        (FOURTH, EXPLICIT),
        (FIFTH, FORMULAS.format(f"fzero({GAP}, [0.1 50])")),
        (FOURTH, FORMULAS.format(f"fsolve({GAP}, 3, optimset('Display', 'off'))")),
        (
            FOURTH.replace("M_.params(strmatch('psi', M_.param_names, 'exact')) = psi", "set_param_value('psi', psi)"),
            EXPLICIT,
        ),
    ],
    ids=["5", "4", "fzero", "fsolve", "set_param_value"],
)
def test_a_steady_state_file_runs_again_when_parameters_change(steady_file, body, tmp_path):
    path = package(tmp_path, steady_file, body)
    economy = dynare.read(path).economy
    assert_by_hand(economy)
    assert_by_hand(dynare.read(path, parameters={"alpha": 0.36}).economy, alpha=0.36)
    copy = pickle.dumps(economy)
    (tmp_path / "model_steadystate.m").unlink()
    assert_by_hand(pickle.loads(copy).with_parameters(beta=0.98, hours=0.25), beta=0.98, hours=0.25)
    assert_by_hand(economy)


def test_a_steady_state_file_against_dynare(tmp_path):
    path = package(tmp_path, body=FORMULAS.format(f"fzero({GAP}, [0.1 50], optimset('TolX', 1e-15))"))
    (tmp_path / "oracle_steadystate.m").write_text(
        (tmp_path / "model_steadystate.m").read_text().replace("model_", "oracle_")
    )
    model, results = run_dynare(MODEL + "stoch_simul(order=1, irf=0);", files=[tmp_path / "oracle_steadystate.m"])
    assert_matches_dynare(solve(dynare.read(path).economy), model, results, 1e-9)


@pytest.mark.parametrize("after", ["", f"psi = {by_hand()[1]!r};", "steady;"])
def test_what_the_file_sets_cannot_be_changed_in_vain(after, tmp_path):
    path = package(tmp_path, body=EXPLICIT + "rho = 0.7;", after=after)
    economy = dynare.read(path).economy
    for name in ("psi", "rho"):
        with pytest.raises(ParameterError, match=r"model_steadystate\.m"):
            economy.with_parameters(**{name: 0.6})
    with pytest.raises(ParameterError, match=r"psi cannot be given.*model_steadystate\.m"):
        dynare.read(path, parameters={"psi": 2})


def test_code_that_sets_only_a_parameter_without_a_value(tmp_path):
    body = "if isnan(hours), hours = 0.3; end\n" + EXPLICIT
    assert_by_hand(dynare.read(package(tmp_path, body=body, after="hours = NaN;")).economy, hours=0.3)


def test_the_file_sees_what_the_mod_file_left_for_it_at_each_command(tmp_path):
    body = "global target\nhours = target*options_.share*evalin('base', 'factor');\n" + EXPLICIT
    after = "global target\nfactor = 0.5; options_.share = 0.8;\nfor target = [0.5 0.9]\nsteady;\nend"
    first, second = dynare.run(package(tmp_path, body=body, after=after))
    assert_close(first.results["steady_state"], by_hand(hours=0.2)[0], 1e-12)
    assert_close(second.results["steady_state"], by_hand(hours=0.36)[0], 1e-12)


def test_a_block_that_calls_functions(tmp_path):
    block = """steady_state_model; n = hours; z = 0; [ratio, output] = per_hour(alpha, beta, delta);
    k = ratio*n; c = n*output - delta*k; psi = weight(alpha, output, n, c); end;"""
    path = package(
        tmp_path,
        None,
        after=block,
        per_hour=f"function [x, y] = per_hour(alpha, beta, delta)\nx = fzero({GAP}, [0.1 50]); y = x^alpha;",
        weight="function psi = weight(a, y, n, c)\npsi = (1-a)*y*(1-n)/c;\nend",
    )
    assert_by_hand(dynare.read(path).economy.with_parameters(delta=0.05), delta=0.05)


def test_such_a_model_is_raced_and_estimated(tmp_path):
    body = "if beta > 0.99, params = M_.params; check = 1; return, end\n" + EXPLICIT
    economy = dynare.read(package(tmp_path, body=body)).economy
    (tmp_path / "block").mkdir()
    block = dynare.read(package(tmp_path / "block", None, after=f"steady_state_model; {EXPLICIT} end;")).economy
    race = compare({"file": economy.with_parameters(alpha=0.4), "block": block.with_parameters(alpha=0.4)})
    assert_close(race.irf()[0], race.irf()[1], 1e-11)
    data = solve(block).simulate(30, seed=1).sel(variable=["c"])
    ours, theirs = (estimation.Likelihood(each, data) for each in (economy, block))
    assert ours({"beta": 0.961}) == pytest.approx(theirs({"beta": 0.961}), rel=1e-9)
    assert ours({"beta": 0.995}) == -np.inf


@pytest.mark.parametrize(
    ("body", "error", "words"),
    [
        (EXPLICIT + "k = 1.1*k;", SteadyStateError, r"model_steadystate\.m are not a steady state"),
        (EXPLICIT + "c = sqrt(-c);", SteadyStateError, "no finite real value to c"),
        (EXPLICIT + "check = 1;", SteadyStateError, "reports a failure"),
        (EXPLICIT + "error('no good');", SteadyStateError, r"model_steadystate\.m, line 10: no good"),
        (FORMULAS.format("secret(alpha)"), ModFileError, r"model_steadystate\.m, line 7.*secret"),
        (EXPLICIT + "evalin('base', 'M_.Sigma_e = 4;');", ModFileError, r"writes to M_\.Sigma_e"),
    ],
)
def test_a_steady_state_file_that_fails_says_why(body, error, words, tmp_path):
    with pytest.raises(error, match=words):
        solve(dynare.read(package(tmp_path, body=body)).economy)


def test_guesses_stand_in_for_the_file(tmp_path):
    levels, psi = by_hand()
    with pytest.warns(SkippedWarning, match=r"model_steadystate\.m is not run"):
        read = dynare.read(
            package(tmp_path, body="secret"), parameters={"psi": psi}, guesses={"c": 1, "k": 2, "n": 0.3}
        )
    assert_close(solve(read.economy).steady_state, levels, 1e-10)


def test_the_file_sees_the_running_commands_options_and_the_current_covariance(tmp_path):
    body = "hours = 0.1*options_.order + 10*sqrt(M_.Sigma_e);\n" + EXPLICIT
    path = package(tmp_path, body=body, after="stoch_simul(order=1, irf=0);")
    assert_close(dynare.run(path)[0].results["decision_rule"]["steady_state"], by_hand(hours=0.3)[0], 1e-12)
    assert_by_hand(dynare.read(path).economy.with_parameters(stderr_e=0.03), hours=0.4)


@pytest.mark.filterwarnings("ignore::econblocks.SkippedWarning")
def test_resid_leaves_the_parameters_that_the_steady_state_sets(tmp_path):
    read = dynare.read(package(tmp_path, after="psi = 9;\nresid;\nshocks; var e; stderr psi/10; end;"))
    assert read.economy.parameters["stderr_e"] == pytest.approx(by_hand()[1] / 10)


def test_perfect_foresight_keeps_the_parameters_of_the_last_steady_command(tmp_path):
    # Dynare's setup computes b anew, and throws it away.
    (tmp_path / "a.mod").write_text(
        "var y; varexo e; parameters b r; r = 0.5; model; y = b*r + 0.5*y(-1) + e; end;"
        "steady_state_model; y = 2; b = 1/r; end; steady; r = 0.8; simul(periods=2);"
    )
    with pytest.warns(ModFileWarning, match=r"keeps b = 2 \(not 1.25\)"):
        path = dynare.run(tmp_path / "a.mod")[-1].results["simulation"]
    assert_close(path.squeeze(), [2, 2.6, 2.9], 1e-12)


def test_what_is_lost_of_the_files_code_is_told(tmp_path):
    with pytest.warns(ModFileWarning, match="persistent"):
        economy = dynare.read(package(tmp_path, body="persistent first\n" + EXPLICIT)).economy
    with pytest.warns(ModFileWarning, match="psi are written as numbers"):
        dynare.write(economy, tmp_path / "written.mod")


def test_steady_runs_the_file_without_variance_and_stoch_simul_with_it(tmp_path):
    body = "hours = 0.2 + 10*sqrt(M_.Sigma_e);\n" + EXPLICIT
    steady, solved = dynare.run(package(tmp_path, body=body, after="steady; stoch_simul(order=1, irf=0);"))
    assert_close(steady.results["steady_state"], by_hand(hours=0.2)[0], 1e-12)
    assert_close(solved.results["decision_rule"]["steady_state"], by_hand(hours=0.4)[0], 1e-12)


@pytest.mark.parametrize("is_block", [False, True])
def test_a_parameter_that_is_computed_from_itself_is_told(is_block, tmp_path):
    body = "hours = hours/2;\n" + EXPLICIT
    path = (
        package(tmp_path, None, after=f"steady_state_model; {body} end;") if is_block else package(tmp_path, body=body)
    )
    with pytest.warns(ModFileWarning, match="hours.* changes each time"):
        dynare.read(path)
