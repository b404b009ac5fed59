"""A limit written as a product is told when it is passed, and one written as a minimum has no units."""

import numpy as np
import pytest

from econblocks import Chain, Grid, IgnoredKinkWarning, solvers
from support import read_text

LOCAL_SOLVERS = [solvers.Perturbation(), solvers.PiecewiseLinear()]


def economy_of(folder, text):
    return read_text(folder, text).economy


def saver(folder, limit):
    """The limit binds at rest, with a multiplier of 0.031."""
    return economy_of(
        folder,
        f"""var c a mu z; varexo e;
        model; c^(-2) = 0.969*c(+1)^(-2) + mu; c + a = 1.02*a(-1) + exp(z); z = 0.6*z(-1) + e; {limit}; end;
        initval; c = 1; mu = 0.03; end; shocks; var e; stderr 0.2; end;""",
    )


@pytest.mark.parametrize("solver", LOCAL_SOLVERS, ids=repr)
@pytest.mark.parametrize("limit", ["mu*a = 0", "0 = 3*a*mu/c", "(c^(-2) - 0.969*c(+1)^(-2))*a = 0"])
def test_a_negative_multiplier_is_told(tmp_path, solver, limit):
    solution = solver.solve(saver(tmp_path, limit))
    assert solution.simulate(innovations={"e": [-1, 0, 0]}).sel(variable="mu").min() > 0
    with pytest.warns(IgnoredKinkWarning, match=r"sign of a factor.*min\(multiplier, slack\)"):
        solution.simulate(innovations={"e": [1, 0, 0]})


@pytest.mark.parametrize("solver", LOCAL_SOLVERS, ids=repr)
def test_a_negative_slack_is_told(tmp_path, solver):
    text = """var b mu; varexo e; model; b = 0.6 + 0.5*b(-1) + e - mu; mu*(2 - b) = 0; end;
        initval; b = 1.2; end; shocks; var e; stderr 1; end;"""
    solution = solver.solve(economy_of(tmp_path, text))
    solution.irf(3, size=0.7)
    with pytest.warns(IgnoredKinkWarning, match="sign of a factor"):
        solution.irf(3, size=0.9)


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["mu*a = 0", "(c^(-2) - 0.969*c(+1)^(-2))*a = 0"])
def test_a_policy_with_a_negative_multiplier_is_told(tmp_path, limit):
    solver = solvers.TimeIteration(states={"z": Chain(3), "a(-1)": Grid(0, 4, 50)})
    with pytest.warns(IgnoredKinkWarning, match="policy changes the sign of a factor"):
        solver.solve(saver(tmp_path, limit))


@pytest.mark.parametrize("solver", [*LOCAL_SOLVERS, solvers.TimeIteration()], ids=repr)
def test_a_factor_that_keeps_its_sign_gives_no_warning(tmp_path, solver):
    text = """var p z; varexo e; model; exp(z)*(p - 0.9*p(+1) - z) = 0; z = 0.6*z(-1) + e; end;
        shocks; var e; stderr 0.2; end;"""
    response = solver.solve(economy_of(tmp_path, text)).irf(1, size=1).sel(variable="p")
    assert response.item() == pytest.approx(0.2 / (1 - 0.9 * 0.6), rel=1e-6)


def borrower_response(folder, unit, limit):
    text = f"""var c b mu z; varexo e;
        model; c^(-3) = 0.945*1.05*c(+1)^(-3) + mu; c + 1.05*b(-1) = b + {unit}*exp(z); z = 0.9*z(-1) + e;
        {limit.format(slack=f"{unit}*exp(z) - b")} = 0; end;
        initval; c = {unit}; b = {0.5 * unit}; end; shocks; var e; stderr 0.0131; end;"""
    response = solvers.PerfectForesight().solve(economy_of(folder, text)).irf(20, size=2)
    return response.sel(variable="c").values.ravel() / unit


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["min(mu, {slack})", "max(-({slack}), -mu)"])
def test_a_limit_that_binds_at_rest_has_no_units(tmp_path, limit):
    expected = borrower_response(tmp_path, 1, limit)
    # The limit is slack at first, so consumption follows the Euler equation from its level at rest, 0.95.
    assert (0.95 + expected[1]) / (0.95 + expected[0]) == pytest.approx(np.cbrt(0.945 * 1.05), rel=1e-9)
    for unit in (1e-3, 100, 1e9):
        assert borrower_response(tmp_path, unit, limit) == pytest.approx(expected, rel=1e-7)
