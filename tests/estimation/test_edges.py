import numpy as np
import pytest
import xarray as xr

import econblocks
from econblocks import analysis, dynare, economies, estimation
from econblocks.core.errors import ArgumentError, EconblocksWarning
from econblocks.estimation import Prior
from support import solve

ECONOMY = economies.new_keynesian()
HABIT = {"habit": Prior("beta", 0.6, 0.15)}
AR1 = """var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y;
estimated_params; rho, {}, 0, 0.9; end; estimation(datafile='y.csv', mode_compute=0);
"""


@pytest.fixture(scope="module")
def data():
    return estimation.read_data(solve(ECONOMY).simulate(40, seed=0, variables=["output", "inflation"]))


@pytest.mark.parametrize("change", [np.negative, lambda x: x**40, lambda x: x.to_dataset("variable")])
def test_the_bands_of_one_draw_are_its_transformed_forecast(data, change):
    draws = estimation.SMC(20, steps=1).sample(estimation.Posterior(estimation.Likelihood(ECONOMY, data), HABIT))

    def measure(solution):
        with xr.set_options(keep_attrs=True):
            return change(solution.forecast(3, variables="output"))

    bands = draws.bands(measure, draws=1)
    own = measure(draws.posterior.likelihood.solve({"habit": draws.parameters[0, 0].item()}))
    if isinstance(own, xr.Dataset):
        bands, own = bands["output"], own["output"]
    np.testing.assert_allclose(bands, np.sort(own, axis=0), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*Hessian")
def test_without_a_search_the_results_are_at_the_files_values(tmp_path):
    (tmp_path / "y.csv").write_text("y\n1\n-1\n2\n")
    (tmp_path / "model.mod").write_text(AR1.format(0))
    mode = dynare.run(tmp_path / "model.mod")[0].results["mode"]
    assert mode.attrs["log_posterior"] == pytest.approx(-3 - 1.5 * np.log(2 * np.pi))
    (tmp_path / "model.mod").write_text(AR1.format(0.95))
    with pytest.raises(econblocks.ModFileError, match="rho"):
        dynare.run(tmp_path / "model.mod")


@pytest.mark.filterwarnings("error")
def test_data_in_other_units_are_noticed(data):
    for series, options in [(100 * data, {}), (estimation.demean(data), {}), (data, {"logs": "inflation"})]:
        with pytest.warns(EconblocksWarning, match="far from the economy's steady state"):
            estimation.Likelihood(ECONOMY, series, **options)
    estimation.Likelihood(ECONOMY, estimation.demean(data), demean=True)


def test_a_race_warns_of_arbitrary_odds(data):
    entrants = {"plain": ECONOMY, "BGG": ECONOMY.replace(borrower=econblocks.blocks.BGGEntrepreneur())}
    extra = next(name for name in entrants["BGG"].parameters if name not in ECONOMY.parameters)
    value = entrants["BGG"].parameters[extra]
    flat = {extra: Prior("flat", bounds=(0.99 * value, 1.001 * value))}
    with pytest.warns(EconblocksWarning) as caught:
        analysis.compare_fit(entrants, data, priors=HABIT | flat)
    assert "odds are arbitrary" in str(caught[0].message)
    with pytest.raises(ArgumentError, match="'plain' has none"):
        analysis.compare_fit(entrants, data, priors=flat)


def test_slips_are_explained(data):
    fitted = estimation.Likelihood(ECONOMY, data).solve()
    for message, call in {
        "conditions maps": lambda: fitted.forecast(conditions=data.to_pandas()),
        "bounds of habit": lambda: estimation.match_moments(ECONOMY, data, {"habit": (0, None)}),
        "return a Dataset": lambda: estimation.match_moments(ECONOMY, data, "habit", transform=lambda x: x["output"]),
        "presample": lambda: analysis.compare_fit({"a": ECONOMY}, data, priors=HABIT, presampel=4),
        "priors by name": lambda: analysis.compare_fit({"a": ECONOMY}, data, priors=list(HABIT.values())),
    }.items():
        with pytest.raises(ArgumentError, match=message):
            call()
