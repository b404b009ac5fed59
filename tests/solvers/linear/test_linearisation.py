import numpy as np
import pytest

from econblocks.solvers.linear.linearisation import linearise
from support import toy


@pytest.mark.parametrize("compiled", [False, True])
def test_both_twins_scale_by_powers_of_two_to_entries_near_one(compiled):
    economy = toy(
        x=lambda v: (3e5 * v.x, 2e5 * v.x(-1) + 7e9 * v.e),
        y=lambda v: (5e-4 * v.y, 1e-4 * v.y(+1) + 90 * v.x),
    )
    form = economy.model.dynamic
    system = linearise(economy.model, form, [0.0] * form.width, compiled)
    mantissas, _ = np.frexp([system.row_scale, system.scale])
    assert (mantissas == 0.5).all()

    sizes = np.abs([system.lag, system.current, system.lead]).max(axis=0)
    for largest in (sizes.max(axis=0), sizes.max(axis=1)):
        assert ((largest > 1 / 3) & (largest < 3)).all()

    column_scale = np.append(np.tile(system.scale, 3), 1.0)
    in_levels = system.jacobian / system.row_scale[:, None] / column_scale
    expected = [[-2e5, 0, 3e5, 0, 0, 0, -7e9], [0, 0, -90, 5e-4, 0, -1e-4, 0]]
    np.testing.assert_allclose(in_levels, expected, rtol=1e-15)
