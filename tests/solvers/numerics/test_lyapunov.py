import numpy as np
import pytest
from scipy import linalg

from econblocks.solvers.numerics.lyapunov import lyapunov, stationary_factor
from econblocks.solvers.numerics.lyapunov_kernel import stationary

IMPULSES = np.array([[0.3, 0.0], [-2.0, 0.7], [0.0, 0.05]])


def transition_with(root):
    """Not symmetric, with the given root and a complex pair."""
    return np.array([[root, 0.4, -1.5], [0.0, 0.6, 0.5], [0.0, -0.3, 0.7]])


@pytest.mark.parametrize("root", [0.2, -0.9, 0.999])
def test_the_three_doublings_agree_with_a_direct_solution(root):
    transition = transition_with(root)
    source = IMPULSES @ IMPULSES.T
    expected = linalg.solve_discrete_lyapunov(transition, source, method="direct")
    factor = stationary_factor(transition, IMPULSES)
    compiled = np.zeros((3, 3))
    assert stationary(transition.T.copy(), source, compiled)
    for covariance in (lyapunov(transition, source), factor @ factor.T, compiled):
        np.testing.assert_allclose(covariance, expected, rtol=1e-10)


@pytest.mark.parametrize(("root", "is_stationary"), [(1 - 2e-6, True), (1 - 1e-6, False), (1.0, False), (-1.0, False)])
def test_the_kernel_gives_up_at_a_unit_root_even_without_shocks(root, is_stationary):
    assert stationary(transition_with(root).T.copy(), np.zeros((3, 3)), np.zeros((3, 3))) == is_stationary
