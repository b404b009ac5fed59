"""The twin follows the user's own rates, replaced equations and dialect."""

import pytest
from sympy import exp, log

from econblocks import AssemblyError, Block, Economy, Eq, Input, Output, Parameter, Sector, blocks, economies
from econblocks.blocks import Definition, FlexiblePriceTwin
from support import assert_close, solve
from support.swaps import ConstantRate

SHOCKS = ["e_tfp", "e_government"]


class Bills(Block):
    policy_rate = Input()
    funding_rate = Input(lambda block: block.policy_rate)
    fee = Input(0.002)
    bill_rate = Output(1.01)
    pass_through = Parameter(0.4)

    def equations(self):
        wanted = self.funding_rate + self.fee
        yield "bills", Eq(self.bill_rate, self.bill_rate(-1) + self.pass_through * (wanted - self.bill_rate(-1)))


class ImplicitBills(Block):
    policy_rate = Input()
    bill_rate = Output(1.01)

    def equations(self):
        yield "bills", Eq(log(self.bill_rate), log(self.policy_rate) + 0.002)


def flexible(economy):
    """The flexible economy, written without the twin."""
    return economy.replace(pricing=blocks.FlexiblePricing(), policy=ConstantRate(), monetary=None)


def assert_is_twin(twinned, expected, prefix=""):
    responses = solve(twinned).irf(variables=f"{prefix}output_flex", shocks=[prefix + shock for shock in SHOCKS])
    assert_close(responses.values, solve(expected).irf(variables="output", shocks=SHOCKS).values, 1e-8)


def cost_of(rate):
    return Definition("wage_financing", lambda v: 1 + 0.7 * (v[rate] - 1), inline=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "added",
    [
        [Definition("bill_rate", lambda v: v.policy_rate + 0.01), cost_of("bill_rate")],
        [Bills(), Definition("overdraft", lambda v: v.bill_rate**2), cost_of("overdraft")],
        [Definition("bill_rate", lambda v: (v.policy_rate / v.inflation(+1)) ** 0.1), cost_of("bill_rate")],
        [Definition("wage_financing", lambda v: (v.policy_rate / v.inflation(+1)) ** 0.1, inline=True)],
        [Definition("working_capital_rate", lambda v: 0.5 + 0.5 * v.policy_rate), blocks.WorkingCapital()],
    ],
    ids=["formula", "sluggish block", "real rate", "real wedge", "lending rate"],
)
def test_a_cost_channel_through_the_users_own_rate_is_that_of_a_constant_nominal_rate(added):
    base = economies.new_keynesian().add(*added)
    assert_is_twin(base.add(FlexiblePriceTwin()), flexible(base))


def test_a_rate_with_no_formula_is_refused():
    with pytest.raises(AssemblyError, match=r"equation 'bills' of 'implicit_bills'.*Eq\(variable, formula\)"):
        economies.new_keynesian().add(ImplicitBills(), cost_of("bill_rate"), FlexiblePriceTwin())


def purchases(v):
    return Eq(v.government_spending, v.government_share * v.output.ss * (v.output / v.output.ss) ** -0.5)


@pytest.mark.slow
@pytest.mark.parametrize("twin_first", [True, False])
def test_the_twin_follows_a_replaced_equation(twin_first):
    base = economies.new_keynesian()
    changed = base.replace_equations({"public purchases": purchases})
    if twin_first:
        twinned = base.add(FlexiblePriceTwin()).replace_equations({"public purchases": purchases})
    else:
        twinned = changed.add(FlexiblePriceTwin())
    assert_is_twin(twinned, flexible(changed))


@pytest.mark.slow
def test_a_twin_inside_a_prefixed_sector_follows_a_replaced_equation():
    base = Economy(economies.new_keynesian().blocks)
    world = Economy(home=Sector(**base.blocks, twin=FlexiblePriceTwin()).prefixed("h_"))

    def at_home(v):
        return Eq(v.h_government_spending, v.h_government_share * v.h_output.ss * (v.h_output / v.h_output.ss) ** -0.5)

    first = world.replace_equations({"public purchases": lambda v: Eq(v.h_government_spending, v.h_government_share)})
    twinned = first.replace_equations({"public purchases": at_home})
    assert_is_twin(twinned, flexible(base.replace_equations({"public purchases": purchases})), "h_")


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula",
    [lambda v: Eq(v.labor_tax, 0.2 * exp(v.tfp - 1)), lambda v: Eq(v.labor_tax, 0.2 * v.output / v.output.ss)],
    ids=["exogenous", "endogenous"],
)
def test_the_twin_follows_the_replaced_formula_of_a_driving_block(formula):
    base = economies.new_keynesian().add(Definition("labor_tax", lambda v: 0.1 * v.tfp))
    changed = base.replace_equations({"labor_tax": formula})
    assert_is_twin(changed.add(FlexiblePriceTwin()), flexible(changed))


@pytest.mark.slow
def test_a_replaced_policy_rule_stays_out_of_the_twin():
    base = economies.new_keynesian()
    rule = {"Taylor rule": lambda v: Eq(v.notional_rate, v.inflation**2 * v.monetary / 0.99)}
    assert_is_twin(base.add(FlexiblePriceTwin()).replace_equations(rule), flexible(base))


@pytest.mark.slow
def test_the_gap_is_the_same_in_a_dialect():
    roles = {**economies.new_keynesian().blocks, "costs": blocks.WorkingCapital(), "twin": FlexiblePriceTwin()}
    dialect = {"output": "y", "inflation": "pi", "policy_rate": "r", "wage_financing": "wedge"}
    spoken, plain = solve(Economy(roles, dialect=dialect)), solve(Economy(roles))
    assert_close(spoken.irf(variables="output_gap"), plain.irf(variables="output_gap"), 1e-9)
