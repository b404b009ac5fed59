"""What is given by name is used, or else the caller is told."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from econblocks import ArgumentError, EconblocksError, EconblocksWarning, Economy, analysis, dynare, estimation
from econblocks.estimation import Likelihood, Posterior, Prior
from support import solve
from support.known import Autoregression

AR = Economy(process=Autoregression())
DATA = solve(AR).simulate(40, seed=0)
IRF = solve(AR).irf(4)
PRIORS = {"root": Prior("beta", 0.6, 0.15)}
WITH_TYPO = PRIORS | {"typo": Prior("normal", 0, 1)}
CALLS = {
    "columns": lambda: estimation.read_data(DATA, columns=["x", "typo"]),
    "dates": lambda: estimation.read_data(DATA, dates="typo"),
    "observables": lambda: Likelihood(AR, DATA, observables=["x", "typo"]),
    "measurement error": lambda: Likelihood(AR, DATA, measurement_error={"typo": 0.1}),
    "logs": lambda: Likelihood(AR, DATA, logs="typo"),
    "likelihood": lambda: Likelihood(AR, DATA)({"typo": 0.1}),
    "solve": lambda: Likelihood(AR, DATA).solve({"stderr_typo": 0.1}),
    "priors": lambda: Posterior(Likelihood(AR, DATA), WITH_TYPO),
    "posterior with no weight": lambda: Posterior(Likelihood(AR, DATA), PRIORS)({"root": 2, "typo": 0.1}),
    "start": lambda: Posterior(Likelihood(AR, DATA), PRIORS).find_mode({"typo": 0.1}),
    "conditions": lambda: Likelihood(AR, DATA).solve().forecast(conditions={"typo": [1]}),
    "steering shocks": lambda: Likelihood(AR, DATA).solve().forecast(conditions={"x": [1]}, shocks=["e", "typo"]),
    "groups": lambda: Likelihood(AR, DATA).solve().historical_decomposition(groups={"all": ["e", "typo"]}),
    "free parameters": lambda: estimation.match_moments(AR, DATA, {"root": (0, 1), "typo": (0, 1)}),
    "responses": lambda: estimation.match_responses(AR, IRF.assign_coords(variable=["typo"]), "size", std=0.1),
    "race's priors": lambda: analysis.compare_fit({"only": AR}, DATA, priors=WITH_TYPO),
    "race's options": lambda: analysis.compare_fit({"only": AR}, DATA, priors=PRIORS, typo=1),
    "sweep": lambda: analysis.sweep(AR, {"root": [0.5], "typo": [1]}),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_misspelt_name_is_refused(name):
    with pytest.raises(EconblocksError, match="typo"):
        CALLS[name]()


def test_a_sweep_refuses_two_columns_for_one_parameter():
    with pytest.raises(ArgumentError, match="more than one column for 'root'"):
        analysis.sweep(AR, pd.DataFrame([[0.1, 0.2]], columns=["root", "root"]))


@pytest.mark.parametrize("levels", [[-np.inf], [np.inf], [1, 1, 1], ["high"]])
def test_a_condition_that_cannot_be_used_is_refused(levels):
    with pytest.raises(ArgumentError, match="at most 2 finite numbers"):
        Likelihood(AR, DATA).solve().forecast(2, conditions={"x": levels})


@pytest.mark.parametrize(
    "std, message",
    [(IRF[..., :3], "for horizon 3, which std lacks"), (IRF.where(IRF["horizon"] < 3, -1), "std is negative")],
)
def test_responses_with_no_std_are_named(std, message):
    with pytest.warns(EconblocksWarning, match=message) as caught:
        match = estimation.match_responses(AR, 0.8 * IRF, "size", std=std)
    assert match.degrees_of_freedom == 2 and caught[0].filename == __file__


def test_a_race_says_that_it_saves_no_modes(tmp_path):
    with pytest.warns(EconblocksWarning, match="nothing is saved"):
        analysis.compare_fit({"only": AR}, DATA, priors=PRIORS, checkpoint=tmp_path)


def test_a_mod_file_is_told_of_names_that_are_not_used(tmp_path):
    (tmp_path / "y.csv").write_text("y\n1\n-1\n2\n")
    savemat(tmp_path / "top.mat", {"xparam1": [0.3], "parameter_names": np.array(["other"], object)})
    (tmp_path / "model.mod").write_text("""var y z; varexo e; parameters rho; rho = 0.5;
    model(linear); y = rho*y(-1) + e; z = y; end; varobs y;
    shocks; var e; stderr 1; var z; stderr 0.1; end; estimated_params; rho, 0.5, -0.9, 0.9; end;
    estimation(datafile='y.csv', mode_file=top, mode_compute=0);""")
    with pytest.warns(EconblocksWarning, match="mode_file that does not name rho"):
        notes = " ".join(dynare.run(tmp_path / "model.mod")[0].notes)
    assert "measurement errors of z" in notes
