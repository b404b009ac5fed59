"""Wedges with several parts, and labour with several employers."""

import pytest

from econblocks import (
    AssemblyError,
    Block,
    BlockError,
    Contribution,
    Eq,
    Input,
    Output,
    UnreadWarning,
    blocks,
    check_block,
    economies,
)
from econblocks.blocks import AR1, Definition
from support import assert_close, solve
from support.oracle import assert_matches_dynare, run_dynare

RATE = 1 / 0.99
PAYROLL_TAX = Definition("wage_financing", lambda v: 1 + v.payroll_tax, parameters={"payroll_tax": 0.2}, inline=True)
WHOLE = Definition("whole", lambda v: v.wage_financing)
REAL = ["output", "hours", "wage", "investment", "inflation"]


def at_rest(economy):
    return solve(economy).steady_state.to_series()


def with_cost_channel():
    return economies.new_keynesian().add(blocks.WorkingCapital(), WHOLE)


@pytest.mark.parametrize(
    "taxed",
    [
        lambda base: base.add(tax=PAYROLL_TAX),
        lambda base: base.add(tax=Definition("wage_financing", lambda v: 1.2)),
        lambda base: base.add(tax=AR1("wage_financing", mean=1.2)),
        lambda base: base.with_parameters(wage_financing=1.2),
        lambda base: base.replace(producer=blocks.Producer(wage_financing=1.2)),
        lambda base: base.with_parameters(wage_financing=1.2).add(tax=AR1("wage_financing")),
    ],
    ids=["shorthand", "variable", "process", "value", "setting", "process at the value"],
)
def test_a_payroll_tax_and_working_capital_add_up(taxed):
    rest = at_rest(taxed(with_cost_channel()))
    cost = 1.2 + 0.7 * (RATE - 1)
    assert rest["whole"] == pytest.approx(cost, rel=1e-12)
    assert cost * rest["wage"] * rest["hours"] == pytest.approx(0.67 * 0.9 * rest["output"], rel=1e-10)


def test_the_order_of_the_parts_does_not_matter():
    process = AR1("wage_financing", mean=1.2)
    first = economies.new_keynesian().add(process, blocks.WorkingCapital())
    second = economies.new_keynesian().add(blocks.WorkingCapital(), process)
    assert_close(solve(first).irf(variables=REAL), solve(second).irf(variables=REAL), 1e-10)
    # The process keeps its own law of motion.
    assert at_rest(second)["wage_financing"] == pytest.approx(1.2)


def test_two_lines_of_working_capital_are_one_with_both_shares():
    trade_credit = blocks.WorkingCapital(working_capital_wage=0.2, working_capital_rent=0.1).prefixed("trade_")
    trade_credit = trade_credit.rename(wage_financing="wage_financing", rent_financing="rent_financing")
    two = with_cost_channel().add(trade_credit=trade_credit)
    one = with_cost_channel().with_parameters(working_capital_wage=0.9, working_capital_rent=0.8)
    assert_close(solve(two).irf(variables=REAL), solve(one).irf(variables=REAL), 1e-10)


@pytest.mark.parametrize(
    "taxed",
    [
        lambda base: base.add(tax=PAYROLL_TAX),
        lambda base: base.add(tax=AR1("wage_financing", mean=1.2)),
        lambda base: base.with_parameters(wage_financing=1.2),
    ],
    ids=["shorthand", "process", "value"],
)
def test_each_part_outlives_a_swap(taxed):
    economy = taxed(with_cost_channel())
    assert economy.graph.has_edge("working_capital", "producer")
    swapped = economy.replace(working_capital=blocks.WorkingCapital(working_capital_wage=0.3))
    swapped = swapped.replace(pricing=blocks.RotembergPricing())
    assert at_rest(swapped)["whole"] == pytest.approx(1.2 + 0.3 * (RATE - 1), rel=1e-12)
    assert at_rest(swapped.remove("working_capital"))["whole"] == pytest.approx(1.2, rel=1e-12)


def test_a_target_on_a_wedges_value_outlives_a_swap():
    targeted = with_cost_channel().with_parameters(wage_financing=1.1).calibrate(wage_financing=("hours", 0.3))
    assert at_rest(targeted.replace(pricing=blocks.RotembergPricing()))["hours"] == pytest.approx(0.3)


def test_a_prefixed_wedge_that_nothing_reads_is_told_how_to_stack():
    with pytest.warns(UnreadWarning, match="To stack it, wire it back"):
        with_cost_channel().add(trade_credit=blocks.WorkingCapital().prefixed("trade_"))


def test_a_labour_wedge_multiplies_the_unions_markup():
    wedge = Definition("wage_marginal_cost", lambda v: 0.8, inline=True)
    unions = economies.new_keynesian().add(blocks.UnionWages())
    assert_close(
        solve(unions.add(wedge)).irf(variables=REAL),
        solve(unions.with_parameters(labor_tax=0.2)).irf(variables=REAL),
        1e-9,
    )


def test_spreads_multiply():
    base = economies.new_keynesian().replace(lender=blocks.RiskNeutralLender())
    fee = Definition("spread_wedge", lambda v: 1.02, inline=True)
    rest = at_rest(base.add(fee=fee, premium=AR1("spread_wedge", mean=1.03)))
    assert rest["loan_return"] == pytest.approx(1.02 * 1.03 * RATE, rel=1e-12)


def test_a_parameter_gives_way_to_a_shorthand():
    base = economies.new_keynesian().replace(lender=blocks.RiskNeutralLender(spread_wedge=1.03))
    with pytest.warns(UnreadWarning, match="1.03 for the wedge 'spread_wedge' is not used"):
        rest = at_rest(base.add(Definition("spread_wedge", lambda v: 1.02, inline=True)))
    assert rest["loan_return"] == pytest.approx(1.02 * RATE, rel=1e-12)


def test_a_second_variable_is_told_how_to_stack():
    with pytest.raises(AssemblyError, match="Only one part of a wedge can be a variable"):
        economies.new_keynesian().add(blocks.UnionWages(), AR1("wage_marginal_cost"))


def test_readers_must_agree_on_the_rule():
    class Reader(Block):
        wage_financing = Input(1, stacks="multiply")
        cost = Output()

        def equations(self):
            yield "cost", Eq(self.cost, self.wage_financing)

    with pytest.raises(AssemblyError, match=r"'wage_financing' add in .*Producer.* and multiply in .*Reader"):
        economies.rbc().add(Reader())


@pytest.mark.parametrize(("default", "rule", "words"), [(1, "sum", "the rules are"), (0, "add", "neutral at one")])
def test_a_wrong_wedge_is_refused(default, rule, words):
    with pytest.raises(BlockError, match=words):
        Input(default, stacks=rule)


def test_public_employment_crowds_out_private_hours():
    rest = at_rest(economies.rbc().add(blocks.PublicEmployment(public_hours=0.05)))
    # With log utility and a unit Frisch elasticity, 7.5 * H * (H - 0.05) = 0.67 * Y / C.
    product = 0.67 / (1 - 0.025 * 0.33 / (RATE - 1 + 0.025)) / 7.5
    assert rest["hours"] == pytest.approx(0.025 + (0.025**2 + product) ** 0.5, rel=1e-10)


class Harvest(Block):
    farm_output = Input()
    goods_demand = Contribution()

    def equations(self):
        yield self.goods_demand.add(-self.farm_output)


def with_farms(economy):
    farms = blocks.Producer(main_employer=False, capital=0.4, capital_share=0.5).prefixed("farm_")
    check_block(farms)
    return economy.add(
        Harvest(),
        farms=farms.rename(capital="land", capital_quality="land_quality"),
        farm_pricing=blocks.PerfectCompetition().rename(marginal_cost="farm_marginal_cost"),
    )


def test_a_second_producer_hires_at_the_same_wage():
    rest = at_rest(with_farms(economies.rbc()))
    assert rest["farm_hours"] == pytest.approx(0.4 * (0.5 / rest["wage"]) ** 2, rel=1e-10)
    assert rest["wage"] * (rest["hours"] - rest["farm_hours"]) == pytest.approx(0.67 * rest["output"], rel=1e-10)


STACKED = """
var consumption hours wage output capital farm_hours tfp public_hours wage_financing;
varexo e_tfp e_public_hours e_wage_financing;
model;
  # private = hours - public_hours - farm_hours;
  # cost = wage_financing + 0.2;
  wage = 7.5 * hours * consumption;
  1 / consumption = 0.99 / consumption(+1) * (0.33 * output(+1) / capital + 0.975);
  output = tfp * capital(-1)^0.33 * private^0.67;
  cost * wage = 0.67 * output / private;
  cost * wage = 0.5 * tfp * sqrt(0.4 / farm_hours);
  output + tfp * sqrt(0.4 * farm_hours) = consumption + capital - 0.975 * capital(-1);
  log(tfp) = 0.95 * log(tfp(-1)) + 0.007 * e_tfp;
  log(public_hours / 0.033) = 0.9 * log(public_hours(-1) / 0.033) + 0.01 * e_public_hours;
  log(wage_financing / 1.1) = 0.9 * log(wage_financing(-1) / 1.1) + 0.01 * e_wage_financing;
end;
initval;
  consumption = 0.7; hours = 0.3; wage = 1.55; output = 0.75; capital = 7; farm_hours = 0.025;
  tfp = 1; public_hours = 0.033; wage_financing = 1.1;
end;
steady(tolf=1e-13);
shocks; var e_tfp = 1; var e_public_hours = 1; var e_wage_financing = 1; end;
stoch_simul(order=1, irf=0, noprint);
"""


@pytest.mark.slow
def test_three_employers_and_two_wedges_match_dynare():
    economy = with_farms(economies.rbc()).add(
        blocks.PublicEmployment(), AR1("public_hours"), AR1("wage_financing", mean=1.1), tax=PAYROLL_TAX
    )
    assert_matches_dynare(solve(economy), *run_dynare(STACKED), 1e-8)


def test_a_producer_with_extra_ports_of_its_own_still_hires_in_the_market():
    class Mine(blocks.Producer):
        def extra_ports(self):
            return {}

    base = economies.rbc().add(blocks.PublicEmployment())
    assert base.replace(producer=Mine()).equations == base.equations
