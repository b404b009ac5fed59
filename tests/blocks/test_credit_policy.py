"""Credit policy with each bank, and in economies that report no spread."""

import numpy as np
import pytest

from econblocks import AssemblyError, BlanchardKahnError, Economy, blocks, economies
from econblocks.blocks import AR1, Definition
from support import assert_close, solve


def two_loans():
    return economies.new_keynesian().add(blocks.WorkingCapital()).replace(lender=blocks.TwoLoanBank())


def test_a_two_loan_bank_holds_the_private_share():
    solution = solve(two_loans().add(blocks.CreditPolicy(credit_policy_mean=0.3)))
    rest = solution.steady_state.to_series()
    held = 0.7 * rest["loans"] + rest["working_capital_loans"]
    assert rest["deposits"] + rest["bank_net_worth"] == pytest.approx(held, rel=1e-10)
    # Net worth earns on what the bank holds, less the cost of its deposits.
    earned = rest["loan_return"] * held - rest["deposit_return"] * rest["deposits"]
    assert rest["bank_net_worth"] * (1 - 0.002) == pytest.approx(0.925 * earned, rel=1e-10)

    change = solution.irf(8, shocks="e_capital_quality").squeeze().transpose("horizon", "variable").to_pandas()
    sold = rest["loans"] * change["government_credit_share"]
    assets = 0.7 * change["loans"] - sold + change["working_capital_loans"]
    assert_close(change["deposits"] + change["bank_net_worth"], assets, 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda: economies.small_open("gk"),
        lambda: economies.credit_uncertainty().replace(lender=blocks.GKBank()).add(AR1("divertible")),
    ],
    ids=["small_open", "credit_uncertainty"],
)
def test_the_policy_cushions_a_bank_shock(build):
    without, with_policy = (
        solve(economy).irf(shocks="e_divertible", variables="investment").min().item()
        for economy in (build(), build().add(blocks.CreditPolicy()))
    )
    assert without < 2 * with_policy < 0


@pytest.mark.slow
def test_the_default_spread_is_the_excess_return_on_capital():
    banks = economies.new_keynesian().replace(lender=blocks.GKBank())
    supplied = solve(banks.add(blocks.CreditPolicy()))
    default = solve(banks.remove("spread").add(blocks.CreditPolicy()))
    names = ["government_credit_share", "output"]
    assert_close(default.irf(variables=names), supplied.irf(variables=names), 1e-9)


@pytest.mark.filterwarnings("ignore:.*the policy instrument")
def test_the_returns_are_needed_only_without_a_spread():
    parts = [blocks.CreditPolicy(), Definition("loans", lambda v: 2), Definition("cost", lambda v: v.goods_demand)]
    responses = solve(Economy([*parts, AR1("credit_spread", transform="level")])).irf(3).squeeze()
    assert_close(responses.sel(variable="government_credit_share"), 10 * 0.01 * 0.9 ** np.arange(3), 1e-12)
    with pytest.raises(AssemblyError, match="needs the input 'capital_return'"):
        Economy(parts)


def test_a_two_loan_bank_with_no_working_capital_says_so():
    with pytest.raises(BlanchardKahnError, match=r"producers borrow no working capital.*GKBank"):
        solve(two_loans().with_parameters(working_capital_wage=0, working_capital_rent=0))
