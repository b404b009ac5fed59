"""What must hold at any version of the dependencies. CI runs this file at the newest and at the lowest."""

import runpy

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

from econblocks import Economy, estimation
from econblocks.core.support.threads import one_thread
from support import ROOT
from support.known import Autoregression, dataset

lowest_pins = runpy.run_path(str(ROOT / ".ci" / "lowest_pins.py"))["lowest_pins"]

SETUP = """
[options]
install_requires =
    numpy>=1.26
    {}
[options.extras_require]
data =
    h5py >= 3.10, <4
dev =
    ruff>=0.6
"""


def test_a_blas_is_found_and_held_to_one_thread():
    def threads():
        return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]

    assert threads(), "threadpoolctl finds no BLAS, so nothing limits its threads"
    with threadpool_limits(2, "blas"):
        assert set(threads()) == {2}
        with one_thread:
            assert set(threads()) == {1}


def test_the_likelihood_of_an_autoregression_is_its_closed_form():
    x = np.array([1.3, 0.4, 0.9, 1.8, 1.1])
    likelihood = estimation.Likelihood(Economy(process=Autoregression()), dataset(x=x))
    # More draws than are solved in plain NumPy, so that the compiled kernels take over.
    for root in np.linspace(0.2, 0.9, 12):
        first = stats.norm.logpdf(x[0], 1, 0.5 / np.sqrt(1 - root**2))
        later = stats.norm.logpdf(x[1:], 1 + root * (x[:-1] - 1), 0.5)
        assert likelihood({"root": root}) == pytest.approx(first + later.sum(), abs=1e-10)


def test_the_pins_are_the_lower_bounds_of_the_core_and_the_data_extra(tmp_path):
    (tmp_path / "setup.cfg").write_text(SETUP.format("xarray>=2024.1"))
    assert lowest_pins(tmp_path / "setup.cfg") == ["numpy==1.26", "xarray==2024.1", "h5py==3.10"]


def test_a_dependency_without_a_lower_bound_is_refused(tmp_path):
    (tmp_path / "setup.cfg").write_text(SETUP.format("xarray"))
    with pytest.raises(SystemExit, match="'xarray' as name>=version"):
        lowest_pins(tmp_path / "setup.cfg")
