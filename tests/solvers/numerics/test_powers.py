import numpy as np
import pytest

from econblocks.solvers.numerics.powers import powers_times

MATRIX = np.array([[0.9, 0.4, -1.5], [0.0, 0.6, 0.5], [0.2, -0.3, 0.7]])


@pytest.mark.parametrize("count", [1, 2, 11])
@pytest.mark.parametrize("start", [np.array([0.3, -2.0, 0.7]), np.array([[0.3, 0.1], [-2.0, 0.7], [0.0, 5.0]])])
def test_powers_agree_with_one_power_at_a_time(start, count):
    expected = [np.linalg.matrix_power(MATRIX, power) @ start for power in range(count)]
    np.testing.assert_allclose(powers_times(MATRIX, start, count), expected, rtol=1e-12)


def test_an_economy_may_have_no_states():
    assert powers_times(np.zeros((0, 0)), np.zeros((0, 0)), 5).shape == (5, 0, 0)
    assert powers_times(np.zeros((0, 0)), np.zeros(0), 5).shape == (5, 0)
