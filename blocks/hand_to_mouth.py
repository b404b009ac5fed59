"""Households of whom some live from hand to mouth."""

from collections.abc import Mapping

from econblocks.blocks.functions import box_cox
from econblocks.blocks.households import (
    Household,
    disutility_of_work,
    marginal_utility_equation,
    saving_and_labor_supply,
    steady_marginal_utility,
    utility_of_consumption,
)
from econblocks.core.language.ports import Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr


class TwoAgentHousehold(Household):
    r"""Savers, and a share $s$ of hand-to-mouth spenders.

    Savers are a `Household`, and spenders have its preferences without habit. Spenders hold no assets and consume
    $(1 + \tau^c) C^h_t = (1 - \tau^l) W_t H_t + T_t$. Savers own all firms and banks, and pay the lump-sum taxes that
    finance public purchases and the transfer $T$, so `marginal_utility` and `discount` are theirs. `consumption` and
    `utility` are averages over both types.

    All work the same hours, which maximise average utility:
    $(1 - \tau^l) W_t [s \lambda^h_t + (1 - s) \lambda_t] = \chi H_t^\varphi$. The default share is illustrative.
    With sticky prices and flexible wages, many spenders make the solution indeterminate despite the Taylor principle:
    in `new_keynesian`, that starts between shares of 0.3 and 0.4.
    """

    saver_consumption = Output(0.6, positive=True, tex="C^s", doc="of each saver")
    spender_consumption = Output(0.6, positive=True, tex="C^h", doc="of each spender")
    spender_share = Parameter(0.2, at_least=0, below=1, tex="s", doc="of households, who live from hand to mouth")
    spender_transfer = Parameter(0.0, tex="T", doc="to each spender, in goods; a lump-sum tax if negative")

    def _average(self, saver: Expr, spender: Expr) -> Expr:
        return (1 - self.spender_share) * saver + self.spender_share * spender

    @property
    def _affordable(self) -> Expr:
        return ((1 - self.labor_tax) * self.wage * self.hours + self.spender_transfer) / (1 + self.consumption_tax)

    def equations(self) -> Equations:
        saver, spender = self.saver_consumption, self.spender_consumption
        yield "spenders' budget", Eq(spender, self._affordable)
        yield "consumption", Eq(self.consumption, self._average(saver, spender))
        yield "marginal utility", marginal_utility_equation(self, saver)
        spent = box_cox((1 + self.consumption_gift) * spender, self.risk_aversion)
        enjoyment = self._average(utility_of_consumption(self, saver), spent)
        yield "utility", Eq(self.utility, self.preference * (enjoyment - disutility_of_work(self)))
        spenders_worth = self.preference * spender**-self.risk_aversion / (1 + self.consumption_tax)
        worth = self._average(self.marginal_utility, spenders_worth)
        yield from saving_and_labor_supply(self, value_of_leisure=self.preference / worth)

    def steady_state(self) -> Guesses:
        yield self.spender_consumption, self._affordable
        yield self.saver_consumption, self.consumption
        yield self.marginal_utility, steady_marginal_utility(self, self.saver_consumption)

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        if values["spender_share"] <= 0.2:
            return None
        return (
            f"spenders are {values['spender_share']:.0%} of households; with many of them, demand can rise with the "
            "real rate, or savers have nothing left to consume. Try a lower share, or sticky wages."
        )
