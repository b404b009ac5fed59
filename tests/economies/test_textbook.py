import itertools

import numpy as np
import pytest
import sympy

from econblocks import SteadyStateError, blocks, economies, solvers
from support import REFERENCE, assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare

BASE = economies.new_keynesian()
CONTRACTS = ("nominal_return", "real_return", "loan_rate", "threshold")
BORROWERS = {"equity": blocks.EquityIssuer(), **{name: blocks.BGGEntrepreneur(contract=name) for name in CONTRACTS}}
LENDERS = {"direct": blocks.DirectLender(), "bank": blocks.GKBank()}
PRICING = {"flexible": blocks.FlexiblePricing(), "rotemberg": blocks.RotembergPricing(), "calvo": blocks.CalvoPricing()}


def household_budget(borrower, lender, pricing):
    """Income less outlay, from each sector's own books. No block holds this equation."""

    def surplus(v):
        menu_cost = v.price_adjustment_cost / 2 * (v.inflation - 1) ** 2 * v.output if pricing == "rotemberg" else 0
        used = v.capital_quality * v.capital(-1)
        firms = v.output - menu_cost - v.wage * v.hours - v.rental_rate * used
        builders = v.tobin_q * (v.capital - (1 - v.depreciation) * used) - v.investment
        payouts = (
            0 if borrower == "equity" else v.entrepreneur_payout - v.entrepreneur_consumption - v.entrepreneur_transfer
        )
        if lender == "bank":
            earned = v.loan_return * v.loans(-1) - v.deposit_return * v.deposits(-1)
            start_up = v.bank_transfer * (v.tobin_q * v.capital(-1) if borrower == "equity" else v.loans(-1))
            saving = v.deposits - v.deposit_return * v.deposits(-1) - (1 - v.bank_survival) * earned + start_up
        else:
            saving = v.loans - v.loan_return * v.loans(-1)
        return v.wage * v.hours + firms + builders + payouts - v.government_spending - v.consumption - saving

    return blocks.Definition("surplus", surplus)


@pytest.mark.parametrize(("borrower", "lender", "pricing"), list(itertools.product(BORROWERS, LENDERS, PRICING)))
def test_every_combination_solves_and_obeys_walras_law(borrower, lender, pricing):
    economy = BASE.replace(borrower=BORROWERS[borrower], lender=LENDERS[lender], pricing=PRICING[pricing])
    if borrower != "equity":
        economy = economy.with_parameters(entrepreneur_consumption_share=0.1).add(blocks.AR1("risk", std=0.05))
    path = solve(economy.add(household_budget(borrower, lender, pricing))).simulate(200, seed=1)
    assert path.sel(variable="consumption").std() > 1e-3
    assert np.abs(path.sel(variable="surplus")).max() < 1e-10


PLAUSIBLE = {
    "discount_factor": (0.98, 0.998),
    "risk_aversion": (0.5, 5),
    "habit": (0, 0.9),
    "inverse_frisch": (0.2, 5),
    "labor_disutility": (0.5, 20),
    "capital_share": (0.2, 0.45),
    "depreciation": (0.01, 0.04),
    "price_elasticity": (4, 21),
    "calvo_price": (0.3, 0.92),
    "inflation_target": (1, 1.015),
    "government_mean": (0.05, 0.35),
    "risk": (0.12, 0.55),
    "monitoring_cost": (0.03, 0.4),
    "entrepreneur_survival": (0.93, 0.975),
    "entrepreneur_transfer": (0.0005, 0.01),
    "divertible": (0.15, 0.6),
    "bank_survival": (0.92, 0.978),
    "bank_transfer": (0.0005, 0.004),
}


@pytest.mark.parametrize(("borrower", "lender"), list(itertools.product(BORROWERS, LENDERS)))
@pytest.mark.slow
def test_steady_state_is_found_for_plausible_parameters(borrower, lender):
    economy = BASE.replace(borrower=BORROWERS[borrower], lender=LENDERS[lender])
    random, failures = np.random.default_rng(7), []
    for _ in range(200):
        draw = {name: random.uniform(*limits) for name, limits in PLAUSIBLE.items() if name in economy.parameters}
        try:
            levels = solvers.steady_state(economy.with_parameters(draw))
        except SteadyStateError as error:
            failures.append(str(error))
            continue
        assert levels.sel(variable="investment") / levels.sel(variable="capital") == pytest.approx(draw["depreciation"])
    assert len(failures) <= 2, failures[0]
    assert all("steady state ends at" in message for message in failures)


@pytest.mark.slow
def test_only_draws_without_a_steady_state_fail_at_the_edge():
    banks = BASE.replace(lender=blocks.GKBank())
    both, random, outcomes = banks.replace(borrower=blocks.BGGEntrepreneur()), np.random.default_rng(1), set()
    for _ in range(20):
        draw = {"bank_survival": random.uniform(0.88, 0.97), "divertible": random.uniform(0.3, 0.7)}
        survival = random.uniform(0.97, 0.99)
        lenders_return = float(solvers.steady_state(banks.with_parameters(draw)).sel(variable="loan_return"))
        try:
            solvers.steady_state(both.with_parameters(draw, entrepreneur_survival=survival))
            outcomes.add((True, survival * lenders_return < 1))
        except SteadyStateError as error:
            outcomes.add(("no need to borrow" not in str(error), survival * lenders_return < 1))
    assert outcomes == {(True, True), (False, False)}


@pytest.mark.parametrize(("alpha", "beta", "rho"), [(0.33, 0.99, 0.95), (0.5, 0.9, -0.3)])
def test_brock_mirman_closed_form(alpha, beta, rho):
    economy = economies.rbc().with_parameters(
        depreciation=1, capital_share=alpha, discount_factor=beta, tfp_persistence=rho
    )
    rule = solve(economy).decision_rule
    hours = np.sqrt((1 - alpha) / (7.5 * (1 - alpha * beta)))
    capital = hours * (alpha * beta) ** (1 / (1 - alpha))
    assert rule.steady_state.sel(variable=["hours", "capital"]).values == pytest.approx([hours, capital], rel=1e-12)
    slopes = rule.transition.sel(variable="capital", state=["capital(-1)", "tfp(-1)"])
    assert slopes.values == pytest.approx([alpha, rho * capital], rel=1e-11)
    assert rule.impact.sel(variable=["capital", "hours"]).values.ravel() == pytest.approx(
        [0.007 * capital, 0], abs=1e-14
    )


@pytest.mark.parametrize(("keep", "indexation", "target"), [(0.75, 0, 1), (0.5, 0.6, 1.01)])
def test_calvo_equals_rotemberg_at_matched_slopes(keep, indexation, target):
    calvo = BASE.replace(lender=blocks.GKBank()).with_parameters(
        calvo_price=keep, price_indexation=indexation, inflation_target=target
    )
    cost = (10 - 1) * keep / ((1 - keep) * (1 - 0.99 * keep))
    rotemberg = calvo.replace(pricing=blocks.RotembergPricing(price_adjustment_cost=cost))
    assert_close(solve(calvo).irf(variables=rotemberg.variables), solve(rotemberg).irf(), 1e-9)


@pytest.mark.parametrize("contract", CONTRACTS)
def test_risk_has_no_real_effect_without_monitoring_cost(contract):
    economy = BASE.replace(borrower=BORROWERS[contract]).add(blocks.AR1("risk", std=0.05))
    real = ["output", "consumption", "investment", "hours", "inflation", "net_worth"]
    free = solve(economy.with_parameters(monitoring_cost=0)).irf(shocks="e_risk")
    assert np.abs(free.sel(variable=real)).max() < 1e-11
    assert np.abs(free.sel(variable="default_rate")).max() > 1e-4
    assert solve(economy).irf(shocks="e_risk", variables="investment", units="percent").min() < -0.1


def raced(bgg, bank, habit, monitoring):
    economy = BASE.with_parameters(habit=habit)
    economy = economy.replace(borrower=blocks.BGGEntrepreneur(monitoring_cost=monitoring)) if bgg else economy
    defines = (f"BGG={bgg}", f"BANK={bank}", f"HABIT={habit}", f"MONITORING={monitoring}")
    return economy.replace(lender=blocks.GKBank()) if bank else economy, defines


@pytest.mark.parametrize(
    "case", [(0, 0, 0.7, 0.12), (1, 0, 0.7, 0.12), (0, 1, 0.7, 0.12), (1, 1, 0.7, 0.12), (1, 1, 0.3, 0.15)]
)
def test_raced_economies_match_dynare(case):
    economy, defines = raced(*case)
    text = (REFERENCE / "new_keynesian.mod").read_text() + "stoch_simul(order=1, irf=0, noprint);"
    model, results = run_dynare(text, *defines)
    names = [name for name in model["endo_names"] if name in economy.variables]
    assert len(names) == 10 + 3 * case[0] + 2 * case[1]
    assert_matches_dynare(solve(economy), model, results, 1e-8, names)


@pytest.mark.parametrize("smoothing", [0, 1600])
@pytest.mark.slow
def test_moments_match_dynare(smoothing):
    economy, defines = raced(1, 1, 0.7, 0.12)
    names = ["output", "investment", "inflation", "bank_leverage"]
    options = f"hp_filter={smoothing}, filtered_theoretical_moments_grid=8192, conditional_variance_decomposition=[1 8]"
    command = f"stoch_simul(order=1, irf=0, {options}) {' '.join(names)};"
    _, results = run_dynare((REFERENCE / "new_keynesian.mod").read_text() + command, *defines)
    solution, hp_filter = solve(economy), smoothing or None
    moments = solution.moments(names, hp_filter=hp_filter)
    covariance = moments["correlation"].values * np.outer(moments["std"], moments["std"])
    np.testing.assert_allclose(covariance, results["var"], rtol=1e-8)
    assert_close(moments["autocorrelation"], np.array([np.diag(matrix) for matrix in results["autocorr"]]).T, 1e-8)
    leads = solution.cross_correlations("output", names, lags=2, hp_filter=hp_filter)
    # Dynare transposes its autocorrelation matrices when it filters; test_first_order.py pins our direction.
    lagged = results["autocorr"][1].T if smoothing else results["autocorr"][1]
    assert_close(leads.sel(lag=[2, -2]).T, [lagged[:, 0], lagged[0]], 1e-8)
    assert_close(solution.variance_decomposition(names, hp_filter=hp_filter), results["variance_decomposition"], 1e-8)
    by_horizon = solution.variance_decomposition(names, horizon=[1, 8]).transpose("variable", "horizon", "shock")
    assert_close(by_horizon, 100 * results["conditional_variance_decomposition"], 1e-8)


def test_neutral_inputs_are_folded_away():
    (market,) = (equation for equation in economies.rbc().equations if equation.name == "production")
    assert {str(symbol) for symbol in market.right.atoms(sympy.Symbol)} == {
        "tfp",
        "capital(-1)",
        "hours",
        "capital_share",
    }
