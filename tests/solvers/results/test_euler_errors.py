import numpy as np

from econblocks import complementarity, solvers
from support import toy


def test_a_complementarity_holds_for_the_expectation_of_each_side():
    """z = 0.2 + E x(+1) makes the slack zero in expectation, though outcomes pass the multiplier of 0.05."""
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + 0.3 * v.e),
        mu=lambda v: (v.mu, 0.05),
        z=lambda v: complementarity(v.mu, v.z - 0.2 - v.x(+1)).args,
    )
    errors = solvers.Perturbation().solve(economy).euler_errors(20)
    assert errors.size == 20 and np.abs(errors).max() < 1e-12
