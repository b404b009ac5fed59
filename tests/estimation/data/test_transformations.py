import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from econblocks.core.errors import ArgumentError
from econblocks.estimation.data.transformations import demean, growth_rates, hp_filter

WALK = 100 + np.random.default_rng(0).normal(size=(400, 2)).cumsum(axis=0)


def dataset(values):
    return xr.Dataset({"y": ("time", values)}, {"time": np.arange(len(values))}, {"frequency": "quarterly"})


def dense_cycle(values, smoothing):
    """From the first-order conditions of Hodrick and Prescott's problem."""
    second = np.diff(np.eye(len(values)), 2, axis=0)
    return values - np.linalg.solve(np.eye(len(values)) + smoothing * second.T @ second, values)


def test_growth_rates():
    rates = growth_rates(dataset(np.exp([0, 0.01, 0.03, np.nan])), percent=True)
    assert_allclose(rates.y, [1, 2, np.nan])
    assert list(rates.time) == [1, 2, 3] and rates.attrs == {"frequency": "quarterly"}


def test_demean_skips_missing_values():
    assert_allclose(demean(dataset([1, np.nan, 5])).y, [-2, np.nan, 2])
    assert np.isnan(demean(dataset([np.nan])).y).all()


@pytest.mark.parametrize("smoothing", [6.25, 1600, 129_600])
def test_hp_filters_solve_the_least_squares_problem(smoothing):
    data, ends = dataset(WALK[:, 0]), [3, 4, 5, 50, 399, 400]
    assert_allclose(hp_filter(data, smoothing).y, dense_cycle(WALK[:, 0], smoothing), atol=1e-7)
    one_sided = hp_filter(data, smoothing, one_sided=True).y.values
    assert_allclose(
        one_sided[np.array(ends) - 1], [dense_cycle(WALK[:end, 0], smoothing)[-1] for end in ends], atol=1e-7
    )


def test_missing_ends_are_kept():
    cycle = hp_filter(dataset([np.nan, *WALK[:9, 0], np.nan])).y
    assert_allclose(cycle, [np.nan, *dense_cycle(WALK[:9, 0], 1600), np.nan], atol=1e-8)


@pytest.mark.parametrize("transform", [growth_rates, demean, hp_filter, lambda x: hp_filter(x, one_sided=True)])
def test_data_and_simulations_are_treated_alike(transform):
    array = xr.DataArray(WALK.copy(), {"time": np.arange(400), "variable": ["y", "c"]}, ("time", "variable"))
    result = transform(array)
    xr.testing.assert_allclose(result.to_dataset("variable"), transform(array.to_dataset("variable")))
    xr.testing.assert_allclose(result.T, transform(array.T))
    xr.testing.assert_allclose(result, transform(array.expand_dims(draw=2)).isel(draw=1))
    assert np.array_equal(array, WALK)


@pytest.mark.parametrize(
    ("transform", "values", "message"),
    [
        (growth_rates, [1, 0, 2], "y at time 1 is 0"),
        (growth_rates, [1], "two periods"),
        (demean, [1, np.inf], "y at time 1 is infinite"),
        (demean, ["a"], "real numbers"),
        (hp_filter, [1, 2, np.nan, 4], "y at time 2 is missing"),
        (hp_filter, [1, 2], "three observations"),
        (lambda x: hp_filter(x, 0), [1, 2, 3], "smoothing"),
        (lambda x: demean(x.to_pandas()), [1, 2, 3], "dimension 'time'"),
    ],
)
def test_refusals(transform, values, message):
    for series in (dataset(values), dataset(values).to_dataarray("variable")):
        with pytest.raises(ArgumentError, match=message):
            transform(series)
