"""The price of a digital claim whose step is smooth, but a tenth of a shock wide."""

import numpy as np
import pytest
from scipy.stats import norm

from econblocks import AccuracyWarning, solvers
from support import read_text

pytestmark = pytest.mark.slow

TEXT = """var z q; varexo e; model; z = 0.8*z(-1) + e; q = 0.9*(q(+1) + normcdf((z(+1) - 0.02)/0.001)); end;
shocks; var e; stderr 0.01; end;"""
STATES = norm.ppf((np.arange(40) + 0.5) / 40, scale=0.01 / 0.6)


def error_in_standard_deviations(solution):
    ahead = np.arange(1, 400)[:, None]
    std = np.sqrt(0.01**2 * (1 - 0.64**ahead) / 0.36 + 0.001**2)
    exact = (0.9**ahead * norm.cdf((STATES * 0.8**ahead - 0.02) / std)).sum(axis=0)
    return np.abs(solution.policy("q", z=STATES).values.ravel() - exact).mean() / exact.std()


def test_a_steep_step_gets_the_nodes_that_it_needs(tmp_path):
    assert error_in_standard_deviations(solvers.TimeIteration().solve(read_text(tmp_path, TEXT).economy)) < 0.01


def test_errors_at_the_grid_that_add_up_are_told(tmp_path):
    with pytest.warns(AccuracyWarning, match=r"add up over later periods, and put q off by about [4-8]\..*more nodes"):
        solution = solvers.TimeIteration(shocks={"e": 41}).solve(read_text(tmp_path, TEXT).economy)
    assert 0.04 < error_in_standard_deviations(solution) < 0.09
