"""Constraints mean the same to the piecewise-linear solver, to perfect foresight and to Dynare."""

import numpy as np
import pytest
import sympy

from econblocks import IgnoredKinkWarning, blocks, compare, complementarity, economies, solvers
from econblocks.solvers.constraints import kinks_of
from support import assert_close, read_text, solve, toy
from support.constrained import FLOORS, floored, periods_binding, run_text
from support.oracle import run_dynare
from support.published import build, mod_path, reference

SOLVERS = {"zlb": solvers.PiecewiseLinear(), "perfect_foresight": solvers.PerfectForesight()}


@pytest.mark.parametrize("method", SOLVERS)
@pytest.mark.parametrize("variant", ["nu0", "nu10", "nu100", "frictionless"])
def test_credit_policy_matches_its_reference(variant, method):
    solution = SOLVERS[method].solve(build("credit_policy", variant))
    for name, case in reference("credit_policy", variant)[method]["experiments"].items():
        ((shock, size),) = case["shock"].items()
        paths = solution.irf(40, shocks=shock, size=size, variables=list(case["paths"]))
        assert_close(paths[0], list(case["paths"].values()), 1e-6, 1e-10, name)
        assert periods_binding(paths) == case["periods_at_bound"]


@pytest.mark.parametrize("method", ["occbin", "foresight"])
@pytest.mark.slow
def test_a_long_spell_at_the_bound(method):
    values = {
        "preference_persistence": 0.9,
        "capital_adjustment_cost": 200,
        "discount_factor": 0.997,
        "taylor_smoothing": 0.3,
        "habit": 0.3,
    }
    text = (
        mod_path("credit_policy")
        .read_text()
        .replace("\nmodel;", "".join(f"{k} = {v};" for k, v in values.items()) + "\nmodel;")
    )
    text = text.replace(
        "var e_capital_quality; periods 1; values (@{QUALITY_SHOCK});", "var e_preference; periods 1; values 1.3;"
    )
    # Capital is so slow here that, after 300 periods, Dynare's terminal condition still moves the first 40 by 2e-4.
    text = text.replace("periods=300", "periods=900")
    model, results = run_dynare(text, "FRICTIONLESS=1", f'METHOD="{method}"')
    expected = results["occbin"]["piecewise"].T if method == "occbin" else results["endo_simul"][:, 1:41]
    solver = SOLVERS["zlb" if method == "occbin" else "perfect_foresight"]
    solution = solver.solve(build("credit_policy", "frictionless").with_parameters(values))
    names = ["output", "inflation", "policy_rate", "investment"]
    paths = solution.irf(40, shocks="e_preference", size=1.3, variables=names)
    assert_close(
        paths[0],
        expected[[model["endo_names"].index(n) for n in names]]
        - solution.steady_state.sel(variable=names).values[:, None],
        1e-6,
    )
    assert len(periods_binding(paths)) >= 7


TWO = """var y pi r shadow d credit wanted; varexo e u; parameters floor cap;
floor = -0.006; cap = 0.004;
model;
y = y(+1) - (r - pi(+1)) + d + 0.3*credit; pi = 0.99*pi(+1) + 0.02*y;
shadow = 0.5*shadow(-1) + 0.5*(1.5*pi + 0.25*y); d = 0.75*d(-1) + e; wanted = 0.5*wanted(-1) - 0.1*y + u;
{}
end;
{}"""
TAGGED = TWO.format(
    "[name='rate', relax='zlb'] r = shadow; [name='rate', bind='zlb'] r = floor;\n"
    "[name='lend', relax='cap'] credit = wanted; [name='lend', bind='cap'] credit = cap;",
    "occbin_constraints; name 'zlb'; bind shadow <= floor; relax shadow > floor; name 'cap'; bind wanted > cap; end;\n"
    "shocks(surprise); var e; periods 1, 4, 12; values -0.02, -0.008, 0.01; var u; periods 2:3; values 0.003; end;\n"
    "steady; occbin_setup; occbin_solver(simul_periods=30);",
)
KINKED = TWO.format("[name='zlb'] r = max(floor, shadow); [name='cap'] credit = min(wanted, cap);", "{}")


def test_two_constraints_under_a_run_of_surprises(tmp_path):
    expected, tagged = run_dynare(TAGGED)[1]["occbin"]["piecewise"], run_text(tmp_path, TAGGED)
    assert_close(tagged.T, expected.T, 1e-8)
    draws = np.zeros((30, 2))
    draws[[0, 3, 11], 0], draws[1:3, 1] = [-0.02, -0.008, 0.01], 0.003
    economy = read_text(tmp_path, KINKED.format("shocks; var e = 1; var u = 1; end;")).economy
    for solver in SOLVERS.values():
        path = solver.solve(economy).simulate(innovations=draws)
        assert_close(path.T, expected.T, 1e-8)
        assert periods_binding(path, "zlb") == periods_binding(tagged, "zlb") != periods_binding(path, "cap")
    assert "zlb, cap" in tagged["binding"].values


def test_a_constraint_that_binds_in_the_steady_state():
    economy = toy(x=lambda v: (v.x, 0.5 * v.x(-1) + v.e), m=lambda v: complementarity(v.m, v.m - 1 - v.x).args)
    for solver in SOLVERS.values():
        path = solver.solve(economy).irf(5, size=-3, variables="m")
        assert_close(path[0, 0], np.maximum(-3 * 0.5 ** np.arange(5), -1), 1e-10)
        assert periods_binding(path) == [3, 4, 5]


def test_the_gk_bank_can_be_slack():
    always = economies.new_keynesian().replace(lender=blocks.GKBank())
    sometimes = always.replace(lender=blocks.GKBank(occasionally_binding=True))
    names = ["output", "bank_leverage", "credit_spread"]
    for order in (1, 2):
        assert_close(
            solve(sometimes, order=order).irf(variables=names), solve(always, order=order).irf(variables=names), 1e-8
        )
    boom = solvers.PerfectForesight().solve(sometimes).simulate(innovations={"e_capital_quality": [12] + [0] * 59})
    slack, values = (boom["binding"] == "").values, boom.to_pandas()
    room = values.bank_equity_value + values.bank_leverage * (values.bank_asset_value - 0.381)
    assert slack[0] and not slack[-1] and (room[slack] > 0).all() and (values.bank_asset_value[~slack] > 0).all()
    assert np.abs(room * values.bank_asset_value).max() < 1e-10
    twinned = build("credit_policy", "nu0").replace(lender=blocks.GKBank(occasionally_binding=True))
    assert (
        len(set(solvers.PiecewiseLinear().solve(twinned).irf(shocks="e_divertible", size=-1)["binding"].values[0])) > 1
    )


def test_a_race_keeps_each_solvers_regimes():
    race = compare(build("credit_policy", "nu10"), solver={"linear": solvers.Perturbation(), **SOLVERS})
    with pytest.warns(IgnoredKinkWarning, match="'lower bound'"):
        paths = race.irf(3, shocks="e_capital_quality", size=-2, variables="policy_rate")
    assert paths["binding"].values[:, 0, 0].tolist() == ["", "lower bound", "lower bound"]
    assert paths.values[1:, 0, 0, 0] == pytest.approx(1 - 1 / 0.99)


def test_kinks_in_one_equation_get_distinct_names():
    economy = toy(
        x=lambda v: (v.x, 0.5 * v.x(-1) + v.e),
        floored=lambda v: (v.floored, sympy.Max(v.x, -1)),
        clipped=lambda v: (v.clipped, sympy.Min(sympy.Max(v.x, -2), 3)),
    )
    assert sorted(kinks_of(economy.model.dynamic).names) == ["floored", "toy: clipped", "toy: clipped (2)"]


@pytest.mark.parametrize("spelling", FLOORS)
def test_every_spelling_of_a_floor_is_honoured(spelling):
    floor = np.maximum(-3 * 0.5 ** np.arange(60), -1)
    expected = [floor[t:] @ 0.5 ** np.arange(60 - t) for t in range(5)]
    path = solvers.PiecewiseLinear().solve(floored(spelling)).irf(5, size=-3, variables="y")
    assert_close(path[0, 0], expected, 1e-10)
    if spelling in ("floor last", "floor first", "no default", "numbers", "not", "or"):
        assert periods_binding(path) == [1, 2]
