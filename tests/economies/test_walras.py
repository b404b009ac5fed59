"""Walras' law: no economy contains the households' budget constraint, and after each swap it holds all the same."""

import warnings

import numpy as np
import pytest

from econblocks import (
    AssemblyError,
    EconblocksWarning,
    HorizonWarning,
    Sector,
    SolutionError,
    blocks,
    economies,
    solvers,
)
from econblocks.analysis.what_fits import ECONOMIES, holds, pairs, single_swaps, swapped
from support import solve
from support.budget import with_budget

# As a share of consumption. Rounding leaves 1e-12 or less, and the smallest planted leak is over 1e-6.
ROUNDING = 1e-9
TAXES = {"consumption_tax": 0.07, "labor_tax": 0.19, "capital_tax": 0.23}


def first_order_gaps(economy):
    """The budget's gap in the steady state, and the largest in the response to any shock."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EconblocksWarning)
        solution = solve(with_budget(economy))
        response = solution.irf(12, variables="budget_gap")
    return abs(float(solution.steady_state.sel(variable="budget_gap"))), float(abs(response).max())


def nonlinear_gap(economy, country=None):
    """The largest gap on the exact path after all shocks at once. An identity holds however soon the path is cut."""
    innovations = np.zeros((6, len(economy.shocks)))
    innovations[0] = 0.5
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HorizonWarning)
        path = solvers.PerfectForesight(20).solve(with_budget(economy, country)).simulate(innovations=innovations)
    return float(abs(path.sel(variable="budget_gap")).max())


def assembled(base, swaps):
    """The name and the economy of each swap that assembles, with what its warnings say."""
    for swap in swaps:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EconblocksWarning)
            try:
                economy = swapped(base, swap)
            except AssemblyError:
                continue
        title = ", ".join(f"{role}={choice.__name__}" for role, choice in swap.items())
        yield title, economy, " ".join(str(each.message) for each in caught)


@pytest.mark.slow
def test_the_budget_holds_with_entrepreneurs_banks_and_credit_policy():
    frictions = economies.new_keynesian().replace(
        borrower=blocks.BGGEntrepreneur(entrepreneur_consumption_share=0.3), lender=blocks.GKBank()
    )
    economy = frictions.add(credit_policy=blocks.CreditPolicy(credit_policy_mean=0.15)).with_parameters(TAXES)
    assert max(first_order_gaps(economy)) < ROUNDING


# The bank lends as much as before, so the central bank's loans finance nothing. The swap must warn of that.
TOLD_LEAKS = {("firm_default", "credit_policy=CreditPolicy"): "reads the policy instrument 'government_credit_share'"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ECONOMIES)
def test_the_budget_holds_after_each_swap_that_solves(name):
    base = getattr(economies, name)()
    swaps = [{}, *({role: choice} for role, choice in single_swaps(base))]
    gaps, unsolved = {}, []
    for title, economy, said in assembled(base, swaps):
        if (name, title) in TOLD_LEAKS:
            assert TOLD_LEAKS[name, title] in said
            continue
        try:
            gaps[title] = max(first_order_gaps(economy))
        except SolutionError:
            unsolved.append(economy)
    assert len(gaps) > 2
    assert not {title: gap for title, gap in gaps.items() if not gap < ROUNDING}
    # No swap is passed over because of the budget itself.
    for economy in unsolved:
        with pytest.raises(SolutionError):
            solve(economy)


@pytest.mark.slow
def test_the_budget_holds_exactly_for_each_block_and_pair_with_taxes():
    base = economies.new_keynesian().with_parameters(TAXES)
    # With GHH preferences, purchases that move with output make the economy indeterminate.
    swaps = [{"household": blocks.GHHHousehold, "government": blocks.PublicPurchases}]
    swaps += [{role: choice} for role, choice in single_swaps(base) if choice is not blocks.GHHHousehold]
    swaps += [pair for pair in pairs() if not any(holds(base, *entry) for entry in pair.items())]
    gaps = {title: nonlinear_gap(economy) for title, economy, _ in assembled(base, swaps)}
    # PerfectCompetition and TwoLoanBank are refused.
    assert len(gaps) == len(swaps) - 2
    assert not {title: gap for title, gap in gaps.items() if not gap < ROUNDING}


@pytest.mark.slow
@pytest.mark.parametrize("country", ["home", "foreign"])
def test_the_budget_of_each_of_two_countries_holds_exactly(country):
    frictions = {
        "home.lender": blocks.GKBank(),
        "home.pricing": blocks.RotembergPricing(),
        "foreign.borrower": blocks.BGGEntrepreneur(),
    }
    world = economies.two_country().replace(**frictions).with_parameters(bond_position_mean=0.3)
    assert nonlinear_gap(world, country) < ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("contract", ["real_return", "loan_rate", "threshold"])
def test_the_budget_holds_exactly_with_stacked_frictions(contract):
    frictions = economies.new_keynesian().replace(
        borrower=blocks.BGGEntrepreneur(contract=contract, entrepreneur_consumption_share=0.3),
        capital=blocks.CapitalAdjustmentCost(textbook_return=True),
    )
    stacked = frictions.add(blocks.PublicEmployment(), blocks.CalvoWages(), blocks.WorkingCapital())
    banks = stacked.replace(lender=blocks.TwoLoanBank()).add(blocks.CreditPolicy(credit_policy_mean=0.15))
    assert nonlinear_gap(banks.with_parameters(TAXES)) < ROUNDING


@pytest.mark.slow
def test_the_budget_of_the_open_economy_holds_exactly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EconblocksWarning)
        costly = economies.small_open().replace(import_pricing=blocks.RotembergPricing())
        economy = costly.add(credit_policy=blocks.CreditPolicy(credit_policy_mean=0.15))
    assert nonlinear_gap(economy) < ROUNDING


def losing_its_demand(block):
    """The block pays for goods as before, but in a market that only a report adds up."""
    return Sector(block.rename(goods_demand="lost_demand"), blocks.Definition("lost", lambda v: v.lost_demand))


def test_lost_monitoring_costs_show_in_the_steady_state():
    economy = economies.rbc().replace(borrower=losing_its_demand(blocks.BGGEntrepreneur()))
    steady_state = solve(with_budget(economy)).steady_state
    lost = steady_state.sel(variable="monitoring_resources") / steady_state.sel(variable="consumption")
    assert float(lost) > 1e-3
    assert float(steady_state.sel(variable="budget_gap")) == pytest.approx(-float(lost), rel=1e-8)


@pytest.mark.slow
def test_a_lost_cost_of_credit_policy_shows_only_in_the_response():
    banks = economies.new_keynesian().replace(lender=blocks.GKBank())
    at_rest, moving = first_order_gaps(banks.add(credit_policy=losing_its_demand(blocks.CreditPolicy())))
    assert at_rest < ROUNDING and moving > 1e-6


@pytest.mark.slow
def test_a_lost_cost_of_changing_prices_shows_only_on_the_exact_path():
    economy = economies.new_keynesian().replace(pricing=losing_its_demand(blocks.RotembergPricing()))
    assert max(first_order_gaps(economy)) < ROUNDING
    assert nonlinear_gap(economy) > 1e-6
