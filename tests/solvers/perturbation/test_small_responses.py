"""The response to a tiny shock keeps its digits beside the effect of a large shock's risk."""

import numpy as np
import pytest
from sympy import exp

from econblocks import solvers
from support import toy

LARGE = 0.3
RHO = 0.8


def solved(small, order):
    """y is the expectation of exp(x), with x = 0.8 x(-1) + 0.3 e + small u."""
    economy = toy(
        "e u",
        x=lambda v: (v.x, RHO * v.x(-1) + LARGE * v.e + small * v.u),
        y=lambda v: (v.y, exp(v.x(+1))),
    )
    return solvers.Perturbation(order).solve(economy)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(("small", "size"), [(3e-11, 2.0), (3e-21, 2.0), (0.02, 1e-12)])
@pytest.mark.parametrize("start", [0.0, 0.4])
def test_a_tiny_response_keeps_its_digits(small, size, start, order):
    response = solved(small, order).irf(6, shocks="u", variables="y", size=size, start={"x": start})

    # y = exp(m + variance / 2) with m = rho x. The impulse is so small that only the slope by m counts.
    decay = RHO ** np.arange(1, 7)
    m = RHO * start * decay
    slope = 1 + m
    if order == 3:
        slope += m**2 / 2 + (LARGE**2 + small**2) / 2
    np.testing.assert_allclose(response.values.ravel(), slope * size * small * decay, rtol=1e-9)
