import itertools
import math

import numpy as np
import pytest
from scipy.stats import norm

from econblocks.solvers.numerics.quadrature import even_rule, finer_rules, normal_rule

# E[e^k] of a standard normal e, for k from 0 to 5.
NORMAL_MOMENTS = [1, 0, 1, 0, 3, 0]


@pytest.mark.parametrize("shocks", range(7))
def test_the_rule_has_the_normals_moments_up_to_degree_five(shocks):
    nodes, weights = normal_rule(shocks)
    assert nodes.shape == (len(weights), shocks)
    for degree in range(6):
        for factors in itertools.combinations_with_replacement(range(shocks), degree):
            powers = [factors.count(shock) for shock in range(shocks)]
            expected = math.prod(NORMAL_MOMENTS[power] for power in powers)
            monomial = np.prod(nodes ** np.array(powers), axis=1)
            assert weights @ monomial == pytest.approx(expected, abs=1e-13), powers


def test_the_even_rule_integrates_an_exponential_and_a_kink_anywhere():
    nodes, weights = even_rule(200, 7.0)
    assert weights @ np.exp(1.5 * nodes) == pytest.approx(np.exp(1.5**2 / 2), rel=1e-7)
    for strike in np.linspace(-1, 3, 23):
        exact = norm.pdf(strike) - strike * norm.sf(strike)
        assert weights @ np.maximum(nodes - strike, 0) == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("shocks", [1, 2, 3, 4, 5, 9])
def test_the_first_finer_rule_has_the_normals_sixth_moment_in_any_direction(shocks):
    nodes, weights = next(finer_rules(shocks))
    direction = np.arange(1, shocks + 1) / np.linalg.norm(np.arange(1, shocks + 1))
    assert weights @ (nodes @ direction) ** 6 == pytest.approx(15, rel=1e-8)
