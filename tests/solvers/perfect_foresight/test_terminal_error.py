"""Small errors of the terminal rule that add up. The right values are present values, summed term by term."""

import re

import numpy as np
import pytest

from econblocks import solvers
from econblocks.core.errors import HorizonWarning
from support import read_text

TEXT = """var z p; varexo e; model; z = 0.998*z(-1) + e; p = {unit}*exp(z) + 0.997*p(+1); end;
steady_state_model; z = 0; p = {unit}/0.003; end; shocks; var e; stderr 0.3; end;"""
TIME = np.arange(12_000)


def prices(tmp_path, periods, unit=1.0, size=1.0):
    economy = read_text(tmp_path, TEXT.format(unit=unit)).economy
    return solvers.PerfectForesight(periods).solve(economy).irf(150, size=size, variables="p").values.ravel() / unit


def present_values(size=1.0):
    return np.array([0.997**TIME @ np.expm1(0.3 * size * 0.998 ** (start + TIME)) for start in range(150)])


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_errors_that_add_up_are_told_of_with_their_size(tmp_path, unit):
    with pytest.warns(HorizonWarning, match="p is off by roughly") as caught:
        path = prices(tmp_path, 300, unit)
    told = float(re.search(r"roughly (\S+)", str(caught[0].message))[1])
    assert told == pytest.approx(np.abs(path - present_values()).max() / path.max(), rel=0.05)


@pytest.mark.parametrize(("periods", "size"), [(2000, 1.0), (300, 0.01)])
def test_a_long_horizon_or_a_small_shock_is_right_in_silence(tmp_path, periods, size):
    assert prices(tmp_path, periods, size=size) == pytest.approx(present_values(size), rel=1e-3)
