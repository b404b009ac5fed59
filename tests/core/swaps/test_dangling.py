"""What no block of the equilibrium reads is named, and sound economies give no warning."""

import pytest

from econblocks import (
    Block,
    Contribution,
    EconblocksWarning,
    Economy,
    Eq,
    Input,
    Output,
    Sector,
    Shock,
    UnreadWarning,
    blocks,
)
from support.swaps import ready, told

BASE = ready("new_keynesian")


class TaxRule(Block):
    output = Input()
    labour_tax = Output(0.2)
    goods_demand = Contribution()

    def equations(self):
        yield "rule", Eq(self.labour_tax, 0.2 * self.output)
        yield self.goods_demand.add(0.01 * self.labour_tax)


class TaxReport(Block):
    wage = Input()
    labor_tax = Input(0.2)
    revenue = Output()

    def equations(self):
        yield "revenue", Eq(self.revenue, self.labor_tax * self.wage)


class Forgetful(Block):
    output = Input()
    gap = Output()
    noise = Shock()

    def equations(self):
        yield "gap", Eq(self.gap, self.output - self.output.ss)


class FullTimeProducer(blocks.Producer):
    utilization = 1


def with_banks():
    return BASE.replace(lender=blocks.GKBank()).add(blocks.CreditPolicy())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: BASE.add(blocks.AR1("labour_tax", mean=0.2)), "'e_labour_tax' cannot move.*mean 'labor_tax'"),
        (lambda: Economy(BASE.blocks, extra=blocks.AR1("preferences")), "Did you mean 'preference'"),
        (lambda: BASE.add(blocks.AR1("risk"), blocks.News("risk", horizon=1)), "'e_risk', 'e_risk_news1' cannot"),
        (lambda: BASE.add(blocks.AR1("mood"), blocks.Definition("joy", lambda v: 2 * v.mood)), "'e_mood'"),
        (
            lambda: BASE.add(blocks.AR1("labour_tax"), blocks.Definition("take", lambda v: v.labour_tax * v.wage)),
            "Did you mean 'labor_tax'",
        ),
        (lambda: BASE.replace(lender=Sector(blocks.GKBank()).prefixed("b_")), "'claim_revaluation' does not reach"),
        (lambda: BASE.add(TaxReport()), "'labor_tax', so it is 0 in block 'household' .* and 0.2 in"),
        (lambda: BASE.add(blocks.AR1("disutility_wedge")), "'e_disutility_wedge' cannot move"),
        (lambda: BASE.add(TaxRule()), "Did you mean 'labor_tax'"),
        (lambda: BASE.add(blocks.Definition("activity", lambda v: v.hours, inline=True)), "reads 'activity'"),
        (lambda: BASE.add(Forgetful()), "shock 'noise' .* is in no equation"),
        (lambda: BASE.add(blocks.CreditPolicy()), "policy instrument 'government_credit_share'"),
        (lambda: BASE.add(blocks.Definition("government_credit_share", lambda v: v.credit_spread)), "instrument"),
        (lambda: with_banks().replace(lender=blocks.DirectLender()), "policy instrument 'government_credit_share'"),
        (lambda: BASE.replace(policy=blocks.InflationPeg()), "'e_monetary' cannot move"),
        (lambda: ready("risk_shocks", "cee").replace(capital=blocks.CapitalAdjustmentCost()), "'e_investment'"),
        (lambda: BASE.add(blocks.VariableUtilization()).replace(producer=FullTimeProducer()), "reads 'utilization'"),
        (
            lambda: BASE.replace_equations({"Taylor rule": lambda v: Eq(v.notional_rate, v.inflation**1.5 / 0.99)}),
            "e_monetary",
        ),
    ],
)
def test_what_nothing_reads_is_named_once_at_the_users_line(change, words):
    with pytest.warns(UnreadWarning, match=words) as said:
        economy = change()
    assert [warning.filename for warning in said] == [__file__]
    _, later = told(lambda: economy.replace(deposits=blocks.RealDeposits()))
    assert not later


def test_a_shock_that_reached_the_old_block_through_a_formula_is_named_once():
    _, said = told(lambda: ready("credit_policy").replace(policy=blocks.InflationPeg()))
    assert said.count("'e_monetary'") == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda: Economy([blocks.AR1("a"), blocks.AR1("b"), blocks.Definition("c", lambda v: v.a * v.b)]),
        lambda: BASE.add(blocks.AR1("noise"), blocks.Definition("measured", lambda v: v.output * v.noise)),
        lambda: BASE.add(blocks.LongBond(maturity=2), blocks.AR1("term_shock")),
        lambda: BASE.add(blocks.Definition("investment_growth", lambda v: v.investment / v.investment(-1))),
        lambda: BASE.add(blocks.Definition("habit2", lambda v: v.habit**2)),
        lambda: BASE.replace(lender=Sector(blocks.GKBank(), blocks.CreditPolicy())).replace(lender=blocks.GKBank()),
        lambda: BASE.add(abroad=Sector(**ready("rbc").blocks).prefixed("f_")),
        lambda: with_banks().remove("credit_policy").replace(lender=blocks.DirectLender()),
        lambda: BASE.replace(borrower=blocks.BGGEntrepreneur()).replace(borrower=blocks.EquityIssuer()),
        lambda: BASE.add(blocks.FlexiblePriceTwin()).replace(pricing=blocks.RotembergPricing()),
    ],
)
def test_sound_economies_give_no_warning(change):
    _, said = told(change)
    assert not said


def test_what_only_a_replaced_equation_read_is_named():
    fixed_hours = BASE.replace_equations({"labour supply": lambda v: Eq(v.hours, 0.3)})
    with pytest.warns(UnreadWarning, match="reads 'wage_marginal_cost'"):
        fixed_hours.add(blocks.UnionWages())
    with pytest.warns(EconblocksWarning, match="'labor_tax' has no effect: it is only in equations that were replaced"):
        fixed_hours.with_parameters(labor_tax=0.2)
    assert fixed_hours.with_parameters(habit=0.5).parameters["habit"] == 0.5

    by_hand = {"goods market": lambda v: Eq(v.output, v.consumption + v.investment + v.government_spending)}
    with pytest.warns(UnreadWarning, match="No equation adds up the market 'goods_demand'"):
        summed = BASE.replace_equations(by_hand)
    with pytest.warns(UnreadWarning, match="'borrower'"):
        summed.replace(borrower=blocks.BGGEntrepreneur())
    BASE.replace_equations({"goods market": lambda v: Eq(v.output, 1.01 * v.goods_demand)})


def test_an_instrument_that_the_twin_loses_with_the_policy_rule_is_named():
    class TwoInstruments(blocks.TaylorRule):
        credit_spread = Input()
        government_credit_share = Output(0.0)

        def equations(self):
            yield from super().equations()
            yield "purchases", Eq(self.government_credit_share, 5 * (self.credit_spread - self.credit_spread.ss))

    economy = BASE.replace(lender=blocks.GKBank(), policy=TwoInstruments())
    with pytest.warns(UnreadWarning, match="The twin has no 'government_credit_share'"):
        economy.add(blocks.FlexiblePriceTwin())


def test_purchases_that_the_twin_loses_with_the_policy_rule_are_named():
    class Spending(blocks.TaylorRule):
        goods_demand = Contribution()

        def equations(self):
            yield from super().equations()
            yield self.goods_demand.add(0.02)

    with pytest.warns(UnreadWarning, match="The twin has no 'goods_demand' from 'policy'"):
        BASE.replace(policy=Spending()).add(blocks.FlexiblePriceTwin())


def test_a_chain_in_place_of_its_process_is_named():
    chain = blocks.MarkovChain("government_share")
    with pytest.warns(UnreadWarning, match=r"'government_share' is a constant.*add\(AR1\('government_share'\)\)"):
        alone = BASE.replace(spending=chain)
    assert "e_government_share" in alone.add(blocks.AR1("government_share")).shocks
    assert BASE.add(chain).shocks == BASE.shocks


@pytest.mark.parametrize("name", ["government_share", "tfp"])
def test_a_discrete_draw_of_what_is_no_shock_is_named(name):
    with pytest.warns(UnreadWarning, match=f"{name!r} is no shock"):
        BASE.add(blocks.DiscreteShock(name))
