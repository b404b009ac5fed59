"""No port is rewired and no value moves in a swap unless that was asked for, or is told."""

import pytest

from econblocks import Block, Economy, Eq, Input, Output, Parameter, Sector, SwapWarning, blocks, solvers
from econblocks.blocks import AR1
from support import assert_close
from support.swaps import assert_same_economy, ready, told


class Sales(Block):
    demand = Input(3.0)
    price = Parameter(2.0)
    sales = Output()

    def equations(self):
        yield "sales", Eq(self.sales, self.price * self.demand)


class FixedSales(Block):
    sales = Output()

    def equations(self):
        yield "sales", Eq(self.sales, 4)


class Income(Block):
    tax = Input(0)
    income = Output()

    def equations(self):
        yield "income", Eq(self.income, 5 * (1 - self.tax))


class Treasury(Block):
    income = Input()
    tax = Parameter(0.25)
    revenue = Output()

    def equations(self):
        yield "revenue", Eq(self.revenue, self.tax * self.income)


def at_rest(economy, variable):
    return float(solvers.steady_state(economy).sel(variable=variable))


SHOP = Economy(shop=Sales().rename(demand="income"), income=Income())
NEWCOMERS = {
    "renamed": Sales().rename(price="fee"),
    "prefixed": Sales().prefixed("new_"),
    "in a sector": Sector(Sales().rename(price="fee")),
    "a renamed sector": Sector(Sales()).rename(price="fee"),
}


@pytest.mark.parametrize("newcomer", NEWCOMERS)
def test_wiring_that_a_renamed_block_does_not_take_over_is_named(newcomer):
    with pytest.warns(SwapWarning, match=r"'demand' to 'demand' and not 'income'\. .*rename\(demand='income'\)"):
        SHOP.replace(shop=NEWCOMERS[newcomer])


def test_wiring_that_waits_in_the_role_is_named_too():
    with pytest.warns(SwapWarning, match=r"rename\(demand='income'\)"):
        SHOP.replace(shop=FixedSales()).replace(shop=Sales().rename(price="fee"))


@pytest.mark.parametrize(("demand", "sales"), [("income", 2 * 5), ("demand", 2 * 3)])
def test_a_port_that_the_rename_mentions_is_the_users_choice(demand, sales):
    assert_close(at_rest(SHOP.replace(shop=Sales().rename(price="fee", demand=demand)), "sales"), sales, 1e-12)


@pytest.mark.slow
def test_the_advice_restores_the_wiring_inside_a_prefixed_sector():
    world = ready("two_country").with_parameters(home_price_indexation=0.5)
    pricing = blocks.RotembergPricing().rename(inflation="producer_inflation")
    with pytest.warns(SwapWarning, match=r"rename\(general_inflation='home_inflation'\)"):
        world.replace(**{"home.pricing": pricing})
    advised = world.replace(**{"home.pricing": pricing.rename(general_inflation="home_inflation")})
    assert advised.equations == world.replace(**{"home.pricing": blocks.RotembergPricing()}).equations


@pytest.mark.slow
def test_the_advice_restores_a_market():
    economy = ready("small_open")
    capital = blocks.InvestmentAdjustmentCost().rename(capital="capital")
    with pytest.warns(SwapWarning, match=r"rename\(goods_demand='investment_spending'\)"):
        economy.replace(capital=capital)
    assert_same_economy(economy.replace(capital=capital.rename(goods_demand="investment_spending")), economy)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("treasury", "tax", "transform", "successor"),
    [(Treasury(), 0.25, "level", None), (Treasury(tax=0.3), 0.3, "log", FixedSales())],
)
def test_a_process_that_outlives_its_block_keeps_its_mean(treasury, tax, transform, successor):
    base = ready("new_keynesian")
    taxed = base.add(AR1("labor_tax", transform=transform), state=treasury.rename(tax="labor_tax", income="wage"))
    with pytest.warns(SwapWarning, match=f"'labor_tax_mean' stays at {tax} without its block"):
        changed = taxed.replace(state=successor)
    assert_close(at_rest(changed, "hours"), at_rest(base.with_parameters(labor_tax=tax), "hours"), 1e-10)


@pytest.mark.parametrize(("treasury", "tax"), [(Treasury(), 0.25), (Treasury(tax=0.3), 0.3)])
@pytest.mark.parametrize("successor", [None, FixedSales()])
def test_an_input_that_falls_back_to_its_default_is_named(treasury, tax, successor):
    with pytest.warns(SwapWarning, match=rf"'tax' goes from {tax} to 0\. To keep it, with_parameters\(tax={tax}\)"):
        changed = Economy(Income(), state=treasury).replace(state=successor)
    assert_close(at_rest(changed, "income"), 5, 1e-12)
    assert_close(at_rest(changed.with_parameters(tax=tax), "income"), 5 * (1 - tax), 1e-12)


def test_another_default_for_an_input_is_named():
    class TaxedIncome(Income):
        tax = Input(0.4)

    with pytest.warns(SwapWarning, match="'tax' goes from 0 to 0.4"):
        Economy(income=Income()).replace(income=TaxedIncome())


def test_a_change_of_value_is_told_once():
    class HighTreasury(Treasury):
        tax = Parameter(0.4)

    _, said = told(lambda: Economy(Income(), state=Treasury()).replace(state=HighTreasury()))
    assert said.count("goes from 0.25 to 0.4") == 1


def test_values_that_a_new_block_was_given_or_is_there_to_supply_are_no_news():
    taxed = Economy(Income()).add(state=Treasury())
    assert_close(at_rest(taxed.replace(state=Treasury(tax=0.3)), "income"), 5 * 0.7, 1e-12)
