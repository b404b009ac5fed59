import numpy as np
import pytest
import xarray as xr

from econblocks import EconblocksWarning, solvers


def test_one_sided_without_a_filter_is_told():
    series = xr.DataArray(np.random.default_rng(0).normal(size=(30, 1)), {"variable": ["y"]}, ("time", "variable"))
    with pytest.warns(EconblocksWarning, match="one_sided=True is not used"):
        solvers.sample_moments(series, one_sided=True)
