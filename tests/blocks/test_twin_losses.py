"""The twin loses only the nominal rigidity of a block that gives way, or says what else it loses."""

from contextlib import nullcontext

import pytest
from sympy import exp, log

from econblocks import AssemblyError, Block, Contribution, Eq, Input, Output, Parameter, UnreadWarning, blocks
from econblocks.blocks import AR1, Definition, FlexiblePriceTwin
from support import assert_close, solve
from support.swaps import ConstantRate, ready

BASE = ready("new_keynesian")
FLEXIBLE = BASE.replace(pricing=blocks.FlexiblePricing(), policy=ConstantRate(), monetary=None)


def assert_is_twin(twinned, expected):
    twin, alone = solve(twinned), solve(expected)
    assert_close(twin.steady_state.sel(variable=["output_flex"]), alone.steady_state.sel(variable=["output"]), 1e-10)
    responses = twin.irf(variables="output_flex", shocks=expected.shocks)
    assert_close(responses.values, alone.irf(variables="output").values, 1e-8)


def retailer(cost):
    class Retailer(Block):
        marginal_cost = Input()
        output = Input()
        inflation = Output(1.0)
        spent = Output(0.0)
        price_elasticity = Parameter(10.0)
        usual = Parameter(1.005)
        goods_demand = Contribution()

        def equations(self):
            gap = self.marginal_cost - 1 + 1 / self.price_elasticity
            yield "Phillips curve", Eq(self.inflation - 1, 0.1 * gap)
            yield "cost", Eq(self.spent, cost(self))
            yield self.goods_demand.add(self.spent)

    return Retailer()


REAL_COSTS = {
    "overhead": lambda b: 60 * (b.inflation - 1) ** 2 * b.output + 0.05,
    "inside a product": lambda b: (60 * (b.inflation - 1) ** 2 + 0.05) * b.output,
    "zero at rest": lambda b: 0.3 * (b.output - b.output.ss),
    "in proportion to inflation": lambda b: 0.05 * b.inflation**2,
    "sluggish": lambda b: 0.5 * b.spent(-1) + 0.02 * b.output,
}
NOMINAL_COSTS = {
    "quadratic": lambda b: 60 * (b.inflation - 1) ** 2 * b.output,
    "indexed": lambda b: 60 * log(b.inflation / b.inflation(-1) ** 0.4 / 1.003) ** 2 * b.output,
    "linex": lambda b: b.output * (exp(-3 * (b.inflation - b.usual)) + 3 * (b.inflation - b.usual) - 1),
}


@pytest.mark.parametrize("cost", REAL_COSTS)
def test_a_real_cost_that_leaves_with_the_pricing_block_is_named(cost):
    with pytest.warns(UnreadWarning, match=r"no 'goods_demand' from 'pricing'.*flexible=\{'pricing'"):
        BASE.replace(pricing=retailer(REAL_COSTS[cost])).add(FlexiblePriceTwin())


@pytest.mark.slow
@pytest.mark.parametrize("cost", NOMINAL_COSTS)
def test_a_cost_of_changing_prices_leaves_with_no_warning(cost):
    twinned = BASE.replace(pricing=retailer(NOMINAL_COSTS[cost])).add(FlexiblePriceTwin())
    # Two of the costs are paid even at stable prices, so the gap is not zero at rest, and the solver says that.
    with nullcontext() if cost == "quadratic" else pytest.warns(UnreadWarning, match="indexed to another rate"):
        assert_is_twin(twinned, FLEXIBLE)


def test_a_real_output_that_leaves_with_the_wage_block_is_named():
    class Unions(blocks.CalvoWages):
        labor_tax = Output(0.1)

        def equations(self):
            yield from super().equations()
            yield "dues", Eq(self.labor_tax, 0.5 * self.labor_tax(-1) + 0.1 * self.hours)

    with pytest.warns(UnreadWarning, match="The twin has no 'labor_tax' from 'unions'"):
        BASE.add(FlexiblePriceTwin(), unions=Unions())


class OwnWages(Block):
    wage = Input()
    inflation = Input()
    wage_marginal_cost = Output(0.75)

    def equations(self):
        yield "wages", Eq(self.wage_marginal_cost, 0.75 + 20 * (self.inflation * self.wage / self.wage(-1) - 1))


def part(formula):
    return Definition("wage_marginal_cost", formula, inline=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("added", "kept"),
    [
        ({"a": blocks.CalvoWages(wage_elasticity=4), "b": part(lambda v: 0.8 * v.inflation**-0.5)}, 0.75 * 0.8),
        ({"a": part(lambda v: 0.7 * v.inflation**2), "b": part(lambda v: 0.8 / v.inflation)}, 0.7 * 0.8),
        ({"a": OwnWages(), "b": part(lambda v: 0.8 * v.inflation**-0.5)}, 0.75 * 0.8),
        ({"a": OwnWages(), "b": part(lambda v: 0.8)}, 0.75 * 0.8),
    ],
    ids=["on Calvo wages", "two shorthands", "on own wages", "real part"],
)
def test_each_part_of_the_wage_wedge_counts_once(added, kept):
    assert_is_twin(BASE.add(FlexiblePriceTwin(), **added), FLEXIBLE.with_parameters(labor_tax=1 - kept))


@pytest.mark.slow
def test_a_process_moves_a_nominal_part_of_the_wage_wedge_in_the_twin_too():
    dues = AR1("dues", mean=0.8)
    twinned = BASE.add(FlexiblePriceTwin(), dues, part(lambda v: v.dues * v.inflation**-0.5))
    assert_is_twin(twinned, FLEXIBLE.add(dues, Definition("labor_tax", lambda v: 1 - v.dues)))


@pytest.mark.slow
def test_the_twins_notional_rate_is_its_policy_rate():
    tax = Definition("labor_tax", lambda v: 0.2 + 5 * (v.policy_rate - v.notional_rate))
    assert_is_twin(BASE.add(tax, FlexiblePriceTwin()), FLEXIBLE.with_parameters(labor_tax=0.2))


@pytest.mark.slow
def test_a_cost_channel_on_the_notional_rate_is_that_of_a_constant_nominal_rate():
    cost = Definition("wage_financing", lambda v: v.notional_rate**2, inline=True)
    assert_is_twin(BASE.add(cost, FlexiblePriceTwin()), FLEXIBLE.with_parameters(wage_financing=0.99**-2))


@pytest.mark.slow
def test_a_variable_that_only_a_rigid_block_has_is_asked_for():
    taxed = BASE.add(tax=Definition("labor_tax", lambda v: 0.2 * v.reset_price))
    with pytest.raises(
        AssemblyError, match=r"block 'tax'.*'reset_price' from 'pricing'.*'reset_price_flex'.*flexible="
    ):
        taxed.add(FlexiblePriceTwin())
    said = taxed.add(FlexiblePriceTwin(), Definition("reset_price_flex", lambda v: 1))
    assert_is_twin(said, FLEXIBLE.with_parameters(labor_tax=0.2))
    assert_is_twin(taxed.add(FlexiblePriceTwin(flexible={"tax": None})), FLEXIBLE)


def after_tax(v):
    """A progressive tax whose brackets are indexed a quarter late."""
    return 0.8 * (v.wage * v.hours * v.inflation / (v.wage.ss * v.hours.ss)) ** -0.18


@pytest.mark.slow
@pytest.mark.parametrize("inline", [True, False])
def test_a_tax_in_the_wage_wedge_that_reads_inflation_is_real(inline):
    twinned = BASE.add(FlexiblePriceTwin(), tax=Definition("wage_marginal_cost", after_tax, inline=inline))
    real_tax = Definition("labor_tax", lambda v: 1 - 0.8 * (v.wage * v.hours / (v.wage.ss * v.hours.ss)) ** -0.18)
    assert_is_twin(twinned, FLEXIBLE.add(real_tax))


@pytest.mark.slow
def test_a_rigidity_is_found_through_a_formula_for_the_growth_of_wages():
    growth = Definition("pay_rise", lambda v: v.inflation * v.wage / v.wage(-1))
    rigidity = part(lambda v: 0.75 + 20 * v.hours * (v.pay_rise - v.inflation(-1) ** 0.5))
    assert_is_twin(BASE.add(FlexiblePriceTwin(), growth, rigidity), FLEXIBLE.with_parameters(labor_tax=0.25))


def test_a_tax_that_is_one_formula_with_a_wage_rigidity_is_named():
    both = part(lambda v: after_tax(v) + 20 * (v.inflation * v.wage / v.wage(-1) - 1))
    with pytest.warns(UnreadWarning, match="takes 'both' for a wage rigidity.*'hours', 'wage'"):
        BASE.add(FlexiblePriceTwin(), both=both)
