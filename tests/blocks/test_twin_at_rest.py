"""The twin rests where the economy does, unless trend inflation is left unindexed; or else the user is told."""

import pytest
from sympy import log

from econblocks import Block, Economy, Eq, Input, Output, Parameter, Sector, UnreadWarning, blocks, solvers
from econblocks.blocks import FlexiblePriceTwin
from support import assert_close, solve
from support.swaps import ready

pytestmark = pytest.mark.slow

BASE = ready("new_keynesian")
ELSEWHERE = "The twin rests elsewhere.*'(home.)?pricing'.*flexible="


class Subsidised(Block):
    marginal_cost = Input()
    inflation_target = Input(1)
    inflation = Output(1.0, positive=True)
    price_elasticity = Parameter(10.0)
    subsidy = Parameter(0.0)
    indexed = Parameter(1.0)

    def equations(self):
        usual_cost = (1 + self.subsidy) * (1 - 1 / self.price_elasticity)
        surprise = log(self.inflation) - self.indexed * log(self.inflation_target)
        yield "Phillips curve", Eq(surprise, 0.1 * log(self.marginal_cost / usual_cost))


def level(economy, variable):
    return float(solvers.steady_state(economy).sel(variable=variable))


@pytest.mark.parametrize("target", [1.0, 1.005])
def test_a_subsidy_that_the_twin_lacks_is_told_at_the_values_that_have_it(target):
    economy = BASE.replace(pricing=Subsidised()).add(FlexiblePriceTwin()).with_parameters(inflation_target=target)
    assert_close(level(economy, "output_gap"), 0, 1e-10)
    with pytest.warns(UnreadWarning, match=ELSEWHERE):
        steady = solve(economy.with_parameters(subsidy=0.05)).steady_state
    assert_close(steady.sel(variable=["marginal_cost", "marginal_cost_flex"]), [0.9 * 1.05, 0.9], 1e-10)


def test_a_replaced_phillips_curve_with_no_markup_is_told():
    curve = {"Phillips curve": lambda v: Eq(log(v.inflation), 0.99 * log(v.inflation(1)) + 0.1 * log(v.marginal_cost))}
    economy = BASE.replace(pricing=blocks.RotembergPricing()).replace_equations(curve)
    with pytest.warns(UnreadWarning, match=ELSEWHERE):
        solve(economy.add(FlexiblePriceTwin()))


def test_a_twin_in_a_prefixed_sector_is_checked_too():
    country = Sector(**BASE.replace(pricing=Subsidised(subsidy=0.05)).blocks, twin=FlexiblePriceTwin())
    with pytest.warns(UnreadWarning, match="h_output is .* and h_output_flex is"):
        solvers.steady_state(Economy(home=country.prefixed("h_")))


def test_unindexed_trend_inflation_is_a_reason_to_rest_elsewhere():
    economy = BASE.replace(pricing=Subsidised(indexed=0.4)).add(FlexiblePriceTwin())
    assert_close(level(economy.with_parameters(inflation_target=1.005), "marginal_cost"), 0.9 * 1.005**6, 1e-10)


def test_a_twin_that_the_user_has_chosen_may_rest_elsewhere():
    efficient = blocks.FlexiblePricing(price_elasticity=50).rename(price_elasticity="other_elasticity")
    economy = BASE.add(FlexiblePriceTwin(flexible={"pricing": efficient}))
    assert_close(level(economy, "marginal_cost_flex"), 49 / 50, 1e-10)
