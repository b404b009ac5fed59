"""What a global solution takes from the shocks and from the first-order rule, before it iterates."""

import numpy as np
import pytest

from econblocks import ArgumentError, Discrete, solvers
from support import read_text

DISASTER = Discrete([0, -5], [0.98, 0.02])


@pytest.mark.parametrize("order", ["e u", "u e"])
def test_a_discrete_shock_keeps_its_values_or_is_refused(tmp_path, order):
    def economy(correlation):
        return read_text(
            tmp_path,
            f"""var p z; varexo {order}; model; z = .9*z(-1) + e; p = u(+1)^2 + .001*z; end;
            shocks; var e = 1; var u = 4; corr e, u = {correlation}; end;""",
        ).economy

    solver = solvers.TimeIteration(shocks={"u": DISASTER})
    with pytest.raises(ArgumentError, match="u is correlated with e, so it cannot be Discrete"):
        solver.solve(economy(0.8))
    price = solver.solve(economy(0)).stochastic_steady_state.sel(variable="p")
    assert float(price) == pytest.approx(0.02 * 25 * 4)


@pytest.mark.slow
def test_a_steady_state_on_a_kink_is_no_cause_for_a_warning(tmp_path):
    put = """var p z; varexo e; model; z = .9*z(-1) + e; p = max(1 - exp(z), .95*EXPECTATION(0)(p(+1))); end;
    shocks; var e = .01; end;"""
    price = solvers.TimeIteration().solve(read_text(tmp_path, put).economy).policy("p", z=0)

    z = np.linspace(-2, 2, 801)
    transition = np.exp(-(((z - 0.9 * z[:, None]) / 0.1) ** 2) / 2)
    transition /= transition.sum(axis=1, keepdims=True)
    value = np.zeros_like(z)
    for _ in range(300):
        value = np.maximum(1 - np.exp(z), 0.95 * transition @ value)
    assert price.item() == pytest.approx(value[400], rel=2e-3)


@pytest.mark.slow
def test_a_default_grid_stays_where_the_equations_are_defined(tmp_path):
    growth = """var c k z; varexo e d;
    model; z = .9*z(-1) + .01*e + d; 1/c = .96/c(+1)*.33*exp(z(+1))*k^(-.67); k = exp(z)*k(-1)^.33 - c; end;
    initval; k = .2; c = .4; end; shocks; var e = 1; var d = .0001; end;"""
    solver = solvers.TimeIteration(shocks={"d": Discrete([0, -40], [0.983, 0.017])})
    path = solver.solve(read_text(tmp_path, growth).economy).simulate(innovations={"d": [-40, 0, 0]})
    capital = path.sel(variable="k")
    np.testing.assert_allclose(capital / (capital + path.sel(variable="c")), 0.96 * 0.33, rtol=1e-3)
