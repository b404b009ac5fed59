import itertools

import numpy as np
import pytest

from econblocks import blocks, economies
from support import REFERENCE, assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare

pytestmark = pytest.mark.slow

BORROWERS = [blocks.EquityIssuer, blocks.FixedShareBorrower, blocks.BGGEntrepreneur, blocks.CollateralBorrower]
LENDERS = [blocks.DirectLender, blocks.RiskNeutralLender, blocks.GKBank]
PAIRS = list(itertools.product(BORROWERS, LENDERS))
OTHER_VALUES = {
    "foreign_population": 1.4,
    "bond_premium_slope": 0.004,
    "bond_position_mean": -0.6,
    "home_discount_factor": 0.991,
    "home_habit": 0.4,
    "home_capital_share": 0.3,
    "home_calvo_price": 0.6,
    "home_import_share": 0.22,
    "home_substitution": 2.1,
    "home_labor_tax": 0.2,
    "foreign_habit": 0.75,
    "foreign_capital_share": 0.35,
    "foreign_calvo_price": 0.8,
    "foreign_import_share": 0.12,
    "foreign_substitution": 0.9,
    "foreign_taylor_inflation": 1.9,
}
FRICTIONS = {"home.lender": blocks.GKBank(), "foreign.borrower": blocks.BGGEntrepreneur()}


@pytest.fixture(scope="module")
def world():
    return economies.two_country()


@pytest.mark.parametrize(("frictions", "other"), list(itertools.product((0, 1), (0, 1))))
def test_it_matches_dynare(world, frictions, other):
    economy = world.replace(**FRICTIONS) if frictions else world
    if other:
        economy = economy.with_parameters(OTHER_VALUES)
    if other and frictions:
        economy = economy.with_parameters(home_divertible=0.33, foreign_monitoring_cost=0.16)
    text = (REFERENCE / "two_country.mod").read_text() + "stoch_simul(order=1, irf=0, noprint, nomoments);"
    model, results = run_dynare(text, f"FRICTIONS={frictions}", f"OTHER={other}")
    names = [name for name in model["endo_names"] if name in economy.variables]
    assert len(names) == 35 + 5 * frictions
    assert_matches_dynare(solve(economy), model, results, 1e-8, names)


def household_budget(country):
    """Income less outlay, from each sector's own books, with banks at home and entrepreneurs abroad."""

    def surplus(v):
        def own(name):
            return v[f"{country}_{name}"]

        used = own("capital_quality") * own("capital")(-1)
        wages_and_profits = own("relative_price") * own("output") - own("rental_rate") * used
        builders = own("tobin_q") * (own("capital") - (1 - own("depreciation")) * used) - own("investment")
        lent_abroad = v.home_bond_position - v.international_rate(-1) * v.home_bond_position(-1)
        if country == "home":
            repaid = v.home_deposit_return * v.home_deposits(-1)
            earned = v.home_loan_return * v.home_loans(-1) - repaid
            start_up = v.home_bank_transfer * v.home_tobin_q * v.home_capital(-1)
            payouts = (1 - v.home_bank_survival) * earned - start_up
            saving = v.home_deposits - repaid + lent_abroad
        else:
            payouts = v.foreign_entrepreneur_payout - v.foreign_entrepreneur_transfer
            borrowed_abroad = lent_abroad / (v.foreign_population * v.real_exchange_rate)
            saving = v.foreign_loans - v.foreign_loan_return * v.foreign_loans(-1) - borrowed_abroad
        return wages_and_profits + builders + payouts - own("government_spending") - own("consumption") - saving

    return blocks.Definition(f"{country}_surplus", surplus)


def test_both_countries_keep_their_budgets(world):
    economy = world.replace(**FRICTIONS).with_parameters(OTHER_VALUES)
    path = solve(economy.add(household_budget("home"), household_budget("foreign"))).simulate(200, seed=1)
    assert path.sel(variable="home_bond_position").std() > 1e-3
    assert np.abs(path.sel(variable=["home_surplus", "foreign_surplus"])).max() < 1e-10


@pytest.mark.parametrize(("home", "foreign"), list(zip(PAIRS, PAIRS[5:] + PAIRS[:5], strict=True)))
def test_every_borrower_and_lender_fits_on_either_side(world, home, foreign):
    roles = ("home.borrower", "home.lender", "foreign.borrower", "foreign.lender")
    swapped = world.replace(**{role: kind() for role, kind in zip(roles, home + foreign, strict=True)})
    levels = solve(swapped).steady_state
    # Households' patience sets the return on loans, so each country has the spread of the closed economy.
    for country, (borrower, lender) in (("home", home), ("foreign", foreign)):
        if borrower is not blocks.BGGEntrepreneur:  # Its start-up funds are in goods, so its spread depends on scale.
            closed = solve(economies.new_keynesian().replace(borrower=borrower(), lender=lender())).steady_state
            spread = float(closed.sel(variable="credit_spread"))
            assert float(levels.sel(variable=f"{country}_credit_spread")) == pytest.approx(spread, abs=1e-10)


def test_equal_countries_under_equal_shocks_are_the_closed_economy(world):
    equal = world.replace(**{"home.lender": blocks.GKBank(), "foreign.lender": blocks.GKBank()}).with_parameters(
        foreign_habit=0.7, foreign_calvo_price=0.765
    )
    closed = economies.new_keynesian().replace(lender=blocks.GKBank())
    names = ["output", "consumption", "investment"]
    responses = solve(equal).irf(variables=names)
    home, foreign = (responses.sel(shock=[side + shock for shock in closed.shocks]) for side in ("home_", "foreign_"))
    assert_close(home.values + foreign.values, solve(closed).irf(variables=names), 1e-9)


def test_a_trend_that_both_share_lightens_the_debt(world):
    indebted = world.with_parameters(home_growth=1.004, foreign_growth=1.004, bond_position_mean=-0.6)
    balance = float(solve(indebted).steady_state.sel(variable="home_trade_balance"))
    assert balance == pytest.approx(0.6 * (1 / 0.99 - 1))
