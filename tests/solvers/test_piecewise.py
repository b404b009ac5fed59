"""How the guesses of regimes fail, and what they leave open. Paths are checked in test_constraints.py."""

import numpy as np
import pytest
import sympy

from econblocks import (
    HorizonWarning,
    IgnoredKinkWarning,
    NonUniqueWarning,
    SolutionError,
    SteadyStateError,
    complementarity,
    dynare,
    solvers,
)
from econblocks.core.language.symbols import indicator
from support import ROOT, assert_close, read_text, toy
from support.constrained import impossible_economy, periods_binding, run_text, slow_economy

SOLVER = solvers.PiecewiseLinear()


def test_a_cycle_of_regimes_is_named():
    with pytest.raises(SolutionError, match="constraint 'x' cycles"):
        solvers.PiecewiseLinear().solve(impossible_economy()).irf(size=2)


def test_a_spell_that_outlasts_the_periods_is_named():
    with pytest.raises(SolutionError, match="'y' has not returned"):
        solvers.PiecewiseLinear(20).solve(slow_economy()).irf(size=-1)


def test_running_out_of_guesses_is_named():
    with pytest.raises(SolutionError, match="'y' has not settled after 1 guesses"):
        solvers.PiecewiseLinear(300, max_iterations=1).solve(slow_economy()).irf(size=-1)


def three_equations(floor, rate_unit=1.0, output_unit=1.0, weight=1.0):
    def demand(v):
        return v.y / output_unit, v.y(+1) / output_unit - (v.r / rate_unit - v.pi(+1) - v.natural)

    return toy(
        y=demand,
        pi=lambda v: (weight * v.pi, weight * (0.99 * v.pi(+1) + 0.1 * v.y / output_unit)),
        r=lambda v: floor(v.r, 1.5 * rate_unit * v.pi, -0.01 * rate_unit, weight),
        natural=lambda v: (v.natural, 0.8 * v.natural(-1) + 0.001 * v.e),
    ).with_guesses(y=0, pi=0, r=0, natural=0)


RATE_FLOORS = {
    "max": lambda r, rule, floor, weight: (r / weight, sympy.Max(rule, floor) / weight),
    "piecewise": lambda r, rule, floor, weight: (r, sympy.Piecewise((rule, rule > floor), (floor, True))),
    "complementarity": lambda r, rule, floor, weight: complementarity(weight * (r - rule), r - floor).args,
}


@pytest.mark.parametrize("spelling", RATE_FLOORS)
@pytest.mark.parametrize("units", [(1, 1, 1), (1e-8, 1e8, 1e8), (1e8, 1e-8, 1), (1e-8, 1e-8, 1e-8), (1e8, 1, 1e8)])
def test_a_lower_bound_in_any_spelling_and_units(spelling, units):
    path = SOLVER.solve(three_equations(RATE_FLOORS[spelling], *units)).irf(8, size=-20, variables=["r", "y"])
    assert_close(path[0, :, 0] / units[:2], [-0.01, -0.08461072], 1e-7)  # As under perfect foresight.
    assert periods_binding(path) == [1, 2, 3, 4, 5]


def test_a_floor_in_tiny_units_is_no_tie():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + 1e-13 * v.e), y=lambda v: (v.y, sympy.Max(v.x, -2e-13)))
    assert_close(SOLVER.solve(economy).irf(2, size=-3, variables="y")[0, 0] * 1e13, [-2, -1.5], 1e-10)


@pytest.mark.parametrize("at_floor", [lambda r: sympy.Eq(r, -0.3), lambda r: r <= -0.3, lambda r: ~(r > -0.3)])
def test_a_variable_at_its_floor_equals_it(at_floor):
    economy = toy(
        x=lambda v: (v.x, 0.1 + 0.5 * v.x(-1) + v.e),
        r=lambda v: (v.r, sympy.Max(v.x, -0.3)),
        d=lambda v: (v.d, indicator(at_floor(v.r))),
    )
    assert_close(SOLVER.solve(economy).irf(4, size=-1.3, variables="d")[0, 0], [1, 1, 0, 0], 1e-12)


def test_steps_on_a_lag_a_lead_and_a_shock():
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + v.e),
        y=lambda v: (v.y, indicator(v.x(-2) > 2) + 10 * indicator(v.x(+1) > 0.5) + 100 * indicator(v.e > 2)),
    )
    assert_close(SOLVER.solve(economy).irf(4, size=3, variables="y")[0, 0], [110, 10, 1, 0], 1e-12)


def test_a_condition_with_no_slope_at_rest_is_named():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + v.e), y=lambda v: (v.y, indicator(v.x**2 > 4)))
    SOLVER.solve(economy).irf(size=1.5)
    with pytest.warns(IgnoredKinkWarning, match=r"comparison in equation 'y'.*PerfectForesight"):
        SOLVER.solve(economy).irf(size=3)


def paying(payoff):
    return SOLVER.solve(toy(z=lambda v: (v.z, 0.8 * v.z(-1) + v.e), y=lambda v: (v.y, payoff(v.z))))


@pytest.mark.parametrize("unit", [1e-9, 3.0, 1e9])
def test_a_curved_condition_that_the_path_meets_is_named(unit):
    # The call is in the money from z = 0.47, and its linearisation from 0.6.
    call = paying(lambda z: unit * sympy.Max(sympy.exp(z) - 1.6, 0))
    call.irf(size=0.45)
    for size in (0.5, 0.7):  # No period switches; and the second does not, at z = 0.56.
        with pytest.warns(IgnoredKinkWarning, match="crosses the max in equation 'y'"):
            call.irf(size=size)


def test_a_spell_that_ends_early_by_a_second_order_term_is_not_told():
    # In the second period, z = 0.049 is between log(1.05) and 0.05.
    path = paying(lambda z: sympy.Max(sympy.exp(z) - 1.05, 0)).irf(2, size=0.049 / 0.8, variables="y")
    assert_close(path[0, 0], [0.049 / 0.8 - 0.05, 0], 1e-12)


@pytest.mark.parametrize("power", [2, 3])
def test_a_penalty_that_is_linearised_on_the_wrong_side_is_named(power):
    penalty = paying(lambda z: sympy.Max(z - 0.02, 0) ** power)
    penalty.irf(size=0.015)
    with pytest.warns(IgnoredKinkWarning, match="far off beyond the max in equation 'y'"):
        penalty.irf(size=0.05)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(
    "payoff",
    [
        lambda z: z * sympy.Max(z - 0.02, 0),
        lambda z: sympy.Max(z - 0.01, 0) * sympy.Max(z - 0.02, 0),
        lambda z: indicator(z > 0.02) * (z - 0.02) ** 2,
    ],
)
def test_a_switch_times_a_moving_factor_is_named(payoff, unit):
    # Each is positive beyond 0.02, where its expansion around zero is negative.
    product = paying(lambda z: unit * payoff(z))
    product.irf(size=0.009)
    with pytest.warns(IgnoredKinkWarning, match="far off beyond the (max|comparison) in equation 'y'"):
        product.irf(size=0.06)


@pytest.mark.parametrize(
    ("payoff", "size", "response"),
    [
        (lambda z: sympy.Max(1 + z, 0.6) ** -2, -0.5, 0.6**-2 - 1),  # Exact at a constant floor.
        (lambda z: sympy.log(sympy.Max(2 + z, 2.02)), 0.05, np.log(2 / 2.02) + 0.05 / 2),
        (lambda z: (3 + z) * sympy.Max(z - 0.02, 0), 0.0205, 2.98 * 0.0205 - 0.06),  # The factor hardly moves.
        (lambda z: z * indicator(z > 0.02), 0.06, 0.06),  # Linear in each regime.
        (lambda z: z * sympy.Max(z, -0.02), -0.06, 0.0012),  # The switch removes the curvature.
    ],
)
def test_ordinary_curvature_around_a_kink_is_not_told(payoff, size, response):
    assert_close(paying(payoff).irf(1, size=size, variables="y")[0, 0], [response], 1e-12)


@pytest.mark.parametrize(
    ("right", "rest"),
    [
        (lambda v: 2 * sympy.Max(v.x, 1) - 2 + v.e, 0),  # Or 2 - e.
        (lambda v: 2 * indicator(v.x > 1) + v.e, 0),  # Or 2 + e.
        (lambda v: sympy.sign(v.x) + v.e, 1),  # Or -1 + e.
    ],
)
def test_a_second_equilibrium_is_told(right, rest):
    economy = toy(x=lambda v: (v.x, right(v))).with_guesses(x=rest)
    with pytest.warns(NonUniqueWarning, match="another equilibrium exists") as caught:
        assert_close(SOLVER.solve(economy).irf(2, size=0.3)[0, 0], [0.3, 0], 1e-12)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_self_fulfilling_fall_to_the_bound_is_told():
    # With a root of 0.5, pi = -0.02 takes the rate to its floor and meets the Fisher equation too.
    economy = toy(pi=lambda v: (v.r, v.pi(+1) + v.e), r=lambda v: (v.r, sympy.Max(2 * v.pi - 0.75 * v.pi(-1), -0.01)))
    with pytest.warns(NonUniqueWarning, match="constraint 'r'"):
        SOLVER.solve(economy.with_guesses(pi=0, r=0)).irf(size=0.001)


def test_a_singular_regime_is_dated():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + v.e), y=lambda v: (sympy.Max(v.y, -1), v.x(-1))).with_guesses(y=0)
    with pytest.raises(SolutionError, match=r"shocks of period 3, .* singular in period 4"):
        SOLVER.solve(economy).simulate(innovations=[[0], [0], [0], [-1.5]])


def test_a_spell_that_ends_only_just_in_time_is_told():
    with pytest.warns(HorizonWarning, match="'y' is still changing regime near the end of the 240"):
        solvers.PiecewiseLinear(240).solve(slow_economy()).irf(size=-1)


def test_a_spell_that_starts_after_the_periods_is_told():
    economy = toy(  # x = t 0.95^(t - 1) passes 7 in period 14.
        z=lambda v: (v.z, 0.95 * v.z(-1) + v.e),
        x=lambda v: (v.x, 0.95 * v.x(-1) + v.z(-1)),
        y=lambda v: (v.y, 0.9 * v.y(+1) + sympy.Min(v.x, 7)),
    )
    with pytest.warns(HorizonWarning, match="after the 10 periods"):
        solvers.PiecewiseLinear(10).solve(economy).irf(2)


def test_a_switch_that_binds_at_rest_must_be_swapped(tmp_path):
    path = ROOT / "tests/reference/faults/occbin_binds_at_rest.mod"
    advice = "'quota' holds in the steady state.*swap bind and relax"
    with pytest.warns(IgnoredKinkWarning, match=advice), pytest.raises(SteadyStateError, match=advice):
        dynare.run(path)
    with pytest.warns(IgnoredKinkWarning, match=advice):
        solvers.Perturbation().solve(read_text(tmp_path, path.read_text().partition("steady;")[0]).economy)
    swapped = (
        path.read_text().replace("bind='", "x='").replace("relax='", "bind='").replace("x='quota'", "relax='quota'")
    )
    levels = run_text(tmp_path, swapped.replace("bind em>cap; relax price<0", "bind price<0; relax em>cap"))
    assert_close(levels[[0, -1]], [[0.5, 0], [0.8, 0.1]], 1e-10)


def test_a_steady_state_beyond_an_mcp_bound_is_told(tmp_path):
    text = "var r; varexo e; model; [mcp='r > 0.02'] r = 0.01 + e; end;"
    with pytest.raises(SteadyStateError, match=r"steady state breaks the bound mcp='r > 0\.02'"):
        SOLVER.solve(read_text(tmp_path, text).economy)
    (tmp_path / "steady.mod").write_text(text + "steady;")
    with pytest.warns(IgnoredKinkWarning, match="steady state breaks"):
        dynare.run(tmp_path / "steady.mod")


def test_a_bind_condition_may_hold_a_shock(tmp_path):
    text = """var y; varexo e; model; [name='y', relax='cap'] y = e; [name='y', bind='cap'] y = 1; end;
    occbin_constraints; name 'cap'; bind e > 1; end;
    shocks(surprise); var e; periods 1, 2; values 3, 0.5; end; occbin_setup; occbin_solver(simul_periods=3);"""
    assert np.ravel(run_text(tmp_path, text)).tolist() == [1, 0.5, 0]


BANDS = {
    "max": lambda z: sympy.Max(abs(z) - 0.05, 0),
    "comparison": lambda z: z * indicator(abs(z) > 0.05),
    "signed": lambda z: sympy.sign(z) * sympy.Max(abs(z) - 0.05, 0),
    "branch": lambda z: sympy.Piecewise((abs(z), abs(z) > 0.05), (0, True)),
}


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("root", [0.8, 0.97])
def test_an_inaction_band_is_smooth_at_rest(band, root):
    economy = toy(z=lambda v: (v.z, root * v.z(-1) + 0.01 * v.e), y=lambda v: (v.y, BANDS[band](v.z)))
    solution = SOLVER.solve(economy)
    for size in (7, -7):
        expected = [float(BANDS[band](sympy.Float(0.01 * size * root**period))) for period in range(14)]
        assert_close(solution.irf(14, size=size, variables="y")[0, 0], expected, 1e-12)


def on_a_kink(tmp_path, right, root):
    text = f"var z y; varexo e; model; z = {root}*z(-1) + e; y = {right}; end; shocks; var e; stderr 0.01; end;"
    economy = read_text(tmp_path, text).economy
    with pytest.warns(IgnoredKinkWarning, match="no derivative") as caught:
        solvers.Perturbation().solve(economy)
    assert len(caught) == 1
    return SOLVER.solve(economy)


@pytest.mark.parametrize("right", ["max(abs(z), -1)", "max(z > 0, 0.5)", "(z > 0) + 1 > 1.5", "abs(z)*(z < 1)"])
def test_a_kink_that_is_not_hidden_is_told_once_and_by_perturbation_alone(tmp_path, right):
    on_a_kink(tmp_path, right, 0.8)


@pytest.mark.parametrize("right", ["z^2 > 0", "max(z^2 - 0.001*z, 0)"])
def test_a_curved_condition_that_is_tied_at_rest_is_named(tmp_path, right):
    with pytest.warns(IgnoredKinkWarning, match="without changing regime"):
        on_a_kink(tmp_path, right, 0.8).irf(3)


@pytest.mark.parametrize(("root", "discount"), [(0.8, 0), (0.97, 0), (0.8, 0.99), (0.97, 0.5)])
def test_a_path_may_approach_a_kink_from_either_side(tmp_path, root, discount):
    solution = on_a_kink(tmp_path, f"{discount}*y(+1) + abs(z)", root)
    for size in (1, -1):
        expected = 0.01 * root ** np.arange(3) / (1 - discount * root)
        assert_close(solution.irf(3, size=size, variables="y")[0, 0], expected, 1e-10)


def test_a_tail_that_earlier_periods_depend_on_is_told(tmp_path):
    with pytest.raises(SolutionError, match="has not returned"):
        on_a_kink(tmp_path, "0.99*y(+1) + abs(z)", 0.97).irf(3)
    with pytest.warns(HorizonWarning):
        on_a_kink(tmp_path, "0.99*y(+1) + (z > 0)", 0.8).irf(3)


@pytest.mark.parametrize("size", [1, -1])
def test_leaving_a_band_after_the_periods_is_told(size):
    economy = toy(
        z=lambda v: (v.z, 0.95 * v.z(-1) + v.e),
        x=lambda v: (v.x, 0.95 * v.x(-1) + v.z(-1)),
        y=lambda v: (v.y, 0.9 * v.y(+1) + sympy.Max(abs(v.x) - 7, 0)),
    )
    with pytest.warns(HorizonWarning):
        solvers.PiecewiseLinear(10).solve(economy).irf(2, size=size)


def slow_debt(discount):
    """The state d peaks at 0.368 after 1,000 periods, and first passes 0.3 in period 488."""
    return toy(
        a=lambda v: (v.a, 0.999 * v.a(-1) + v.e),
        d=lambda v: (v.d, 0.999 * v.d(-1) + 0.001 * v.a),
        q=lambda v: (v.q, discount * v.q(+1) + sympy.Max(v.d - 0.3, 0)),
    )


def test_a_kink_that_is_crossed_long_after_the_periods_is_told_if_it_is_priced():
    with pytest.warns(HorizonWarning, match="'q' changes regime after the 200 periods"):
        SOLVER.solve(slow_debt(0.995)).irf(2)
    t = np.arange(5000)
    price = 0.995**t @ np.maximum(0.001 * (t + 1) * 0.999**t - 0.3, 0)
    far_sighted = solvers.PiecewiseLinear(periods=2400).solve(slow_debt(0.995))
    assert far_sighted.irf(1).sel(variable="q").item() == pytest.approx(price)


def test_a_distant_kink_that_is_discounted_away_or_never_reached_is_quiet():
    assert SOLVER.solve(slow_debt(0.9)).irf(1).sel(variable="q").item() == pytest.approx(0, abs=1e-12)
    assert SOLVER.solve(slow_debt(0.995)).irf(1, size=0.8).sel(variable="q").item() == pytest.approx(0, abs=1e-12)
