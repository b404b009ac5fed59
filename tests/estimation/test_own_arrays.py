"""Overwriting a result, or what was passed in, changes no later result."""

import copy
import pickle
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from econblocks import Economy, analysis, estimation
from support import solve
from support.known import Autoregression

AR = Economy(process=Autoregression())
PRIORS = {"root": estimation.Prior("beta", 0.6, 0.15)}
SERIES = solve(AR).simulate(60, seed=0).values[:, 0]


def overwrite(result):
    """Change in place every number that can be changed, labels included."""
    if isinstance(result, np.ndarray):
        if result.dtype.kind in "fi":
            with suppress(ValueError):  # It is read-only.
                result += 7
        return
    parts = result.variables.values() if isinstance(result, xr.Dataset) else [result, *result.coords.values()]
    for part in parts:
        overwrite(part.values)
        part.attrs.clear()
    result.attrs.clear()


def assert_same(actual, expected):
    (np.testing.assert_array_equal if isinstance(actual, np.ndarray) else xr.testing.assert_identical)(actual, expected)


@pytest.fixture(scope="module")
def made():
    likelihood = estimation.Likelihood(AR, {"x": SERIES})
    posterior = estimation.Posterior(likelihood, PRIORS)
    return SimpleNamespace(
        likelihood=likelihood,
        fitted=likelihood.solve(),
        posterior=posterior,
        mode=posterior.find_mode(),
        draws=estimation.SMC(30, steps=1).sample(posterior),
        match=estimation.match_moments(AR, {"x": SERIES}, "size", method="exact"),
        race=analysis.compare_fit({"only": AR}, {"x": SERIES}, priors=PRIORS),
    )


RESULTS = {
    "data": lambda made: made.likelihood.data,
    "smoothed": lambda made: made.fitted.smoothed(),
    "smoothed shocks": lambda made: made.fitted.smoothed_shocks(),
    "decomposition": lambda made: made.fitted.historical_decomposition(),
    "forecast": lambda made: made.fitted.forecast(2),
    "decision rule": lambda made: made.fitted.decision_rule,
    "steady state": lambda made: made.fitted.steady_state,
    "limits": lambda made: made.posterior.limits,
    "mode's covariance": lambda made: made.mode.covariance,
    "mode's summary": lambda made: made.mode.summary(),
    "draws": lambda made: made.draws.parameters,
    "log posterior": lambda made: made.draws.log_posterior,
    "draws' summary": lambda made: made.draws.summary(),
    "bands": lambda made: made.draws.bands(lambda solution: solution.smoothed(), draws=2),
    "match's covariance": lambda made: made.match.covariance,
    "statistics": lambda made: made.match.statistics,
    "match's summary": lambda made: made.match.summary(),
    "densities": lambda made: made.race.log_marginal_density,
    "probability": lambda made: made.race.probability,
    "race's summary": lambda made: made.race.summary(),
    "race's moments": lambda made: made.race.moments(),
    "entrant's covariance": lambda made: made.race.estimates["only"].covariance,
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_the_callers_own(made, name):
    before = copy.deepcopy(RESULTS[name](made))
    overwrite(RESULTS[name](made))
    assert_same(RESULTS[name](made), before)


def test_protected_fields_stay_frozen_and_survive_pickling(made):
    with pytest.raises(AttributeError):
        made.mode.covariance = None
    assert_same(pickle.loads(pickle.dumps(made.mode)).covariance, made.mode.covariance)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda values: {"x": values},
        lambda values: xr.Dataset({"x": ("time", values)}),
        lambda values: pd.DataFrame(values[:, None], columns=["x"], copy=False),
    ],
)
def test_a_likelihood_keeps_its_own_data(wrap):
    values = SERIES.copy()
    likelihood = estimation.Likelihood(AR, wrap(values))
    before = likelihood()
    overwrite(values)
    assert likelihood() == before
    assert_same(likelihood.data["x"].values, SERIES)


def test_draws_keep_their_own_values(made):
    values = np.random.default_rng(0).normal(0.7, 0.05, (200, 1))
    draws = estimation.Draws.from_array(made.posterior, values)
    before = draws.summary()
    overwrite(values)
    assert_same(draws.summary(), before)


@pytest.mark.parametrize("transform", [estimation.demean, estimation.hp_filter, estimation.growth_rates])
def test_a_transformation_shares_nothing_with_its_input(transform):
    series = xr.DataArray([1.0, 2.0, 4.0, 3.0], {"weight": ("time", np.arange(4.0))}, "time", "x")
    for given in (series, series.to_dataset()):
        before = given.copy(deep=True)
        overwrite(transform(given))
        assert_same(given, before)


def test_a_sweep_shares_nothing_with_its_sample_or_its_measure():
    labels = {"parameter": ["root"], "weight": ("draw", np.array([0.3, 0.7]))}
    sample = xr.DataArray([[0.1], [0.2]], labels, ("draw", "parameter"))
    constant = xr.DataArray([1.0, 2.0], {"note": ("item", np.array([3.0, 4.0]))}, "item")
    grid = np.array([0.1, 0.2])
    before = copy.deepcopy([sample, constant, grid])
    overwrite(analysis.sweep(AR, sample, lambda solution: constant))
    overwrite(analysis.sweep(AR, {"root": grid}))
    for given, expected in zip([sample, constant, grid], before, strict=True):
        assert_same(given, expected)
