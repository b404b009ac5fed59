"""Rest points and means beyond first order, where a unit root may leave a variable without one."""

import numpy as np
import pytest

from econblocks import EconblocksWarning
from support import solve, toy

STD = 0.03
# The expected square of next period's shock.
PREMIUM = {"premium": lambda v: (v.premium, (STD * v.e(+1)) ** 2)}
WALK = {"x": lambda v: (v.x, v.x(-1) + STD * v.e), "square": lambda v: (v.square, v.x**2)}
RULES = [{"order": 2}, {"order": 3}, {"order": 2, "pruning": False}]


def at_zero(**equations):
    return toy(**equations).with_guesses(**dict.fromkeys(equations, 0.0))


def drifting():
    return at_zero(
        **PREMIUM,
        level=lambda v: (v.level, v.level(-1) + v.premium + STD * v.e),
        growth=lambda v: (v.growth, v.level - v.level(-1)),
        square=lambda v: (v.square, v.level**2),
    )


@pytest.mark.parametrize("options", RULES)
def test_a_drift_has_no_point_of_rest(options):
    with pytest.warns(EconblocksWarning, match="NaN for level.*drift"):
        rest = solve(drifting(), **options).stochastic_steady_state
    assert np.isnan(rest.sel(variable="level"))
    np.testing.assert_allclose(rest.sel(variable=["premium", "growth"]), STD**2, 1e-9)


@pytest.mark.parametrize("options", RULES)
def test_a_unit_root_without_a_drift_rests_where_its_followers_settle(options):
    economy = at_zero(**PREMIUM, **WALK, stock=lambda v: (v.stock, 0.6 * v.stock(-1) + v.x + v.premium))
    rest = solve(economy, **options).stochastic_steady_state
    np.testing.assert_allclose(rest.sel(variable=["x", "square", "stock"]), [0, 0, STD**2 / 0.4], 1e-9, 1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("window", [{"hp_filter": 1600}, {"band": (6, 32)}])
def test_a_filter_gives_a_unit_root_a_variance_but_no_mean(window):
    solution = solve(drifting(), order=2)
    with pytest.warns(EconblocksWarning, match="level.*square without a mean.*other moments"):
        moments = solution.moments(["level", "premium", "square"], **window)
    np.testing.assert_allclose(moments["mean"], [np.nan, STD**2, np.nan], 1e-9)
    assert np.isfinite(moments["std"]).all()
    assert np.isfinite(solution.moments("growth", **window)["mean"]).all()


@pytest.mark.parametrize("order", [2, 3])
def test_moments_are_nan_where_no_variable_is_stationary(order):
    solution = solve(at_zero(**WALK), order=order)
    with pytest.warns(EconblocksWarning, match="unit root leaves square"):
        moments = solution.moments("square")
    assert moments[["mean", "std"]].to_dataarray("moment").isnull().all()
    with pytest.warns(EconblocksWarning, match="unit root leaves"):
        assert solution.cross_correlations("x", "square").isnull().all()
    # From zero, a shock of one standard deviation moves the square by its own square, for ever.
    response = solution.generalized_irf(3, start="steady_state").sel(variable="square")
    np.testing.assert_allclose(response.squeeze(), STD**2, 1e-9)
