"""Transitions that are known from the start."""

import numpy as np
import pytest

from econblocks import economies, solvers
from support import assert_close, solve


def test_brock_mirman_transitions_are_exact():
    old = economies.rbc().with_parameters(depreciation=1)
    solution = solvers.PerfectForesight(60).solve(old.with_parameters(tfp_mean=1.5, tfp_persistence=0.5, tfp_std=0.2))
    before = float(solve(old).steady_state.sel(variable="capital"))
    for options, capital in (
        ({"start": old}, before),
        ({"start": {"capital": 0.001}, "innovations": {"e_tfp": [0, 0, -3]}}, 0.001),
    ):
        path = solution.transition(20, **options).to_pandas()
        lagged = np.append(capital, path.capital[:-1])
        assert_close(path.capital, 0.33 * 0.99 * path.tfp * lagged**0.33 * path.hours[19] ** 0.67, 1e-9)
    assert path.tfp[2] == pytest.approx(1.5 * np.exp(-0.6))
