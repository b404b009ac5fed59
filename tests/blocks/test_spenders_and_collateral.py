import itertools

import numpy as np
import pytest

from econblocks import IgnoredKinkWarning, SolutionError, SteadyStateError, blocks, check_block, economies, solvers
from support import REFERENCE, assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare

BASE = economies.new_keynesian()
SPENDERS = BASE.replace(household=blocks.TwoAgentHousehold())
COLLATERAL = BASE.replace(borrower=blocks.CollateralBorrower())
MACROS = {
    "HABIT": "habit",
    "AVERSION": "risk_aversion",
    "TARGET": "inflation_target",
    "SHARE": "spender_share",
    "TRANSFER": "spender_transfer",
    "LTV": "loan_to_value",
    "PATIENCE": "entrepreneur_discount_factor",
    "EATEN": "entrepreneur_consumption_share",
}


def levels(economy):
    return solvers.steady_state(economy).to_series()


@pytest.mark.parametrize(
    ("collateral", "bank", "values"),
    [
        (0, 0, (0.7, 1, 1, 0.2, 0, 0.5, 0.98, 0)),
        (0, 0, (0, 2, 1.005, 0.15, -0.05, 0.5, 0.98, 0)),
        (1, 0, (0.7, 1, 1, 0, 0, 0.5, 0.98, 0)),
        (1, 0, (0.3, 2, 1.01, 0.1, 0.03, 0.75, 0.96, 1)),
        (1, 1, (0.7, 1, 1.005, 0.2, 0, 0.35, 0.97, 0.5)),
    ],
)
@pytest.mark.slow
def test_against_dynare(collateral, bank, values):
    economy = SPENDERS.replace(pricing=blocks.RotembergPricing())
    economy = economy.replace(borrower=blocks.CollateralBorrower()) if collateral else economy
    economy = economy.replace(lender=blocks.GKBank()) if bank else economy
    named = dict(zip(MACROS.values(), values, strict=True))
    economy = economy.with_parameters({name: value for name, value in named.items() if name in economy.parameters})
    defines = [f"{macro}={named[name]}" for macro, name in MACROS.items()]
    text = (REFERENCE / "spenders_and_collateral.mod").read_text()
    model, results = run_dynare(text, f"COLLATERAL={collateral}", f"BANK={bank}", *defines)
    shared = [name for name in model["endo_names"] if name in economy.variables]
    assert len(shared) == 11 + 3 * collateral + 2 * bank
    assert_matches_dynare(solve(economy), model, results, 1e-7, shared)


@pytest.mark.parametrize("values", [{}, {"habit": 0, "risk_aversion": 3}, {"labor_tax": 0.2, "consumption_tax": 0.1}])
def test_without_spenders_it_is_the_representative_household(values):
    one, two = (e.add(blocks.Welfare()).with_parameters(values) for e in (BASE, SPENDERS))
    expected, actual = solve(one), solve(two.with_parameters(spender_share=0))
    names = list(one.variables)
    np.testing.assert_allclose(actual.steady_state.sel(variable=names), expected.steady_state, atol=1e-9)
    assert_close(actual.irf(variables=names), expected.irf(), 1e-8, floor=1e-11)


@pytest.mark.parametrize(("share", "habit", "tax"), [(0.1, 0, 0), (0.4, 0.7, 0), (0.7, 0.5, 0.25)])
def test_hours_and_utility_have_a_closed_form(share, habit, tax):
    economy = SPENDERS.add(blocks.Welfare()).with_parameters(spender_share=share, habit=habit, labor_tax=tax)
    capital = (0.9 * 0.33 / (1 / 0.99 - 1 + 0.025)) ** (1 / 0.67)  # All for each hour.
    spender = (1 - tax) * 0.9 * 0.67 * capital**0.33
    saver = (0.8 * capital**0.33 - 0.025 * capital - share * spender) / (1 - share)
    hours = np.sqrt((share + (1 - share) * (1 - 0.99 * habit) / (1 - habit) * spender / saver) / 7.5)
    utility = np.log(hours * spender**share * ((1 - habit) * saver) ** (1 - share)) - 7.5 * hours**2 / 2
    assert list(levels(economy)[["hours", "period_utility"]]) == pytest.approx([hours, utility], rel=1e-9)


def test_too_many_spenders_are_named_as_the_cause():
    with pytest.raises(SolutionError, match="spenders are 80% of households"):
        solve(SPENDERS.with_parameters(spender_share=0.8, habit=0, inverse_frisch=3))


@pytest.mark.parametrize(("ltv", "patience", "growth"), [(0.5, 0.98, 1), (0.2, 0.95, 1), (0.7, 0.985, 1.005)])
def test_entrepreneurs_follow_the_closed_form_of_log_utility(ltv, patience, growth):
    economy = COLLATERAL.with_parameters(loan_to_value=ltv, entrepreneur_discount_factor=patience, growth=growth)
    safe = growth / 0.99
    leverage = 1 / (1 - ltv / safe)
    expected = [leverage, safe + (growth / patience - safe) / leverage, (1 - patience / 0.99) / safe]
    assert list(levels(economy)[["leverage", "capital_return", "collateral_multiplier"]]) == pytest.approx(expected)
    responses = solve(economy).irf()
    payout, worth = (responses.sel(variable=name) for name in ("entrepreneur_payout", "net_worth"))
    assert_close(payout, (1 / patience - 1) * worth, 1e-8)


@pytest.mark.parametrize("ltv", [0.2, 0.5, 0.8])
def test_the_steady_state_is_frictionless_once_entrepreneurs_are_as_patient_as_households(ltv):
    patient = COLLATERAL.with_parameters(loan_to_value=ltv, entrepreneur_discount_factor=0.99 - 1e-8)
    names = ["output", "consumption", "capital", "hours", "credit_spread"]
    np.testing.assert_allclose(levels(patient)[names], levels(BASE)[names], rtol=1e-5, atol=1e-7)


def test_patient_entrepreneurs_are_named_as_the_cause():
    with pytest.raises(SteadyStateError, match="Lower entrepreneur_discount_factor"):
        solve(COLLATERAL.with_parameters(entrepreneur_discount_factor=0.995))


def test_the_constraint_is_slack_when_its_multiplier_would_be_negative():
    block = blocks.CollateralBorrower(occasionally_binding=True)
    check_block(block)
    sometimes, names = BASE.replace(borrower=block), list(COLLATERAL.variables)
    always = solve(COLLATERAL)
    with pytest.warns(IgnoredKinkWarning, match="'collateral constraint'"):
        assert_close(solve(sometimes).irf(variables=names), always.irf(), 1e-8, floor=1e-11)
    boom = {"e_monetary": [-1] + [0] * 19}
    assert always.simulate(innovations=boom).sel(variable="collateral_multiplier").min() < 0
    path = solvers.PiecewiseLinear().solve(sometimes).simulate(innovations=boom)
    assert float(path.sel(variable="collateral_multiplier").min()) == pytest.approx(0, abs=1e-12)


BORROWERS = (blocks.EquityIssuer, blocks.FixedShareBorrower, blocks.BGGEntrepreneur, blocks.CollateralBorrower)
LENDERS = (blocks.DirectLender, blocks.RiskNeutralLender, blocks.GKBank)
PRICING = (blocks.FlexiblePricing, blocks.RotembergPricing, blocks.CalvoPricing)


@pytest.mark.parametrize(("borrower", "lender", "pricing"), list(itertools.product(BORROWERS, LENDERS, PRICING)))
def test_both_go_with_the_other_blocks(borrower, lender, pricing):
    for economy in (SPENDERS, BASE) if borrower is blocks.CollateralBorrower else (SPENDERS,):
        solution = solve(economy.replace(borrower=borrower(), lender=lender(), pricing=pricing()))
        assert solution.irf(shocks="e_tfp", variables="output").sum() > 0
