"""The return on capital against the planner's, and the limits of GHH preferences."""

import numpy as np
import pytest

from econblocks import BlanchardKahnError, Block, Economy, Eq, Input, Output, blocks, economies
from econblocks.blocks import AR1
from support import assert_close, solve

COST, GROWTH, TREND = 6.0, 1.01, 1.004


class Planner(Block):
    """The first-order conditions of the planner's problem, with the cost differentiated by sympy."""

    tfp = Input()
    growth = Input()
    capital_quality = Input()
    investment_price = Input()
    consumption = Output(0.6, positive=True)
    hours = Output(0.33, positive=True)
    capital = Output(5.0, positive=True)

    def _goods_left(self, date):
        """Output less investment and its cost, in the units of that date."""
        installed = self.capital_quality(date) * self.capital(date - 1) / (self.growth(date) * TREND)
        investment = self.capital(date) - 0.975 * installed
        cost = COST / 2 * (investment / installed - (GROWTH * TREND - 0.975)) ** 2 * installed
        output = self.tfp(date) * installed**0.33 * self.hours(date) ** 0.67
        return output - self.investment_price(date) * (investment + cost)

    def equations(self):
        c, today, tomorrow = self.consumption, self._goods_left(0), self._goods_left(1)
        yield "resources", Eq(c, today)
        yield "hours", Eq(7.5 * self.hours, today.diff(self.hours) / c)
        yield "capital", Eq(-today.diff(self.capital) / c, 0.99 * tomorrow.diff(self.capital) / c(+1))


@pytest.mark.slow
def test_the_textbook_return_gives_the_planners_economy_to_second_order():
    drivers = [
        AR1("growth", mean=GROWTH, persistence=0.4),
        AR1("capital_quality", persistence=0.6, std=0.02),
        AR1("investment_price", mean=1.3, std=0.02),
    ]
    market = economies.rbc().add(*drivers).with_parameters(investment_trend=TREND)
    planner = Economy([Planner(), economies.rbc().blocks["tfp"], *drivers])

    def paths(economy):
        simulated = solve(economy, order=2).simulate(60, seed=0)
        return simulated.sel(variable=["consumption", "hours", "capital"]).squeeze().transpose("variable", ...)

    def with_return(textbook):
        capital = blocks.CapitalAdjustmentCost(capital_adjustment_cost=COST, textbook_return=textbook)
        return paths(market.replace(capital=capital))

    assert market.shocks == planner.shocks
    expected = paths(planner)
    assert_close(with_return(True), expected, 1e-9)
    assert np.abs(with_return(False) / expected - 1).max() > 1e-3


def test_concave_installation_is_the_textbook_cost_to_first_order():
    quadratic = blocks.CapitalAdjustmentCost(capital_adjustment_cost=10, textbook_return=True)
    concave = blocks.ConcaveInstallation(capital_adjustment_cost=10 * 0.025)
    first, second = (solve(economies.rbc().replace(capital=block)).irf().squeeze() for block in (quadratic, concave))
    assert_close(first, second.sel(variable=first["variable"]), 1e-9)
    q = second.sel(variable="tobin_q")
    assert_close(second.sel(variable="resale_price") - q, 0.025 / 0.975 * q, 1e-9)


@pytest.mark.filterwarnings("ignore::econblocks.SwapWarning")
def test_ghh_preferences_explain_their_indeterminacy_and_the_advice_works():
    economy = economies.new_keynesian().replace(household=blocks.GHHHousehold())
    with pytest.raises(BlanchardKahnError, match=r"(?s)indeterminacy.*GHHHousehold.*government=PublicPurchases\(\)"):
        solve(economy)
    for mended in (economy.replace(government=blocks.PublicPurchases()), economy.with_parameters(government_mean=0.1)):
        assert solve(mended).irf(1, shocks="e_monetary", variables="output").item() < 0
