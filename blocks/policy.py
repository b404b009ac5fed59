"""Monetary and fiscal policy."""

import math
from collections.abc import Mapping

from sympy import Max, log

from econblocks.blocks.lenders import excess_return
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, FallbackInput, Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq


class TaylorRule(Block):
    r"""An interest-rate rule with smoothing, and an optional lower bound.

    $\log R_t = \rho \log R_{t-1} + (1-\rho)(\log \bar R + \phi_\pi \pi_t + \phi_y x_t) + \log m_t$. By default the gaps
    are $\pi_t = \log(\Pi_t / \bar\Pi)$ and $x_t = \log(Y_t / \bar Y)$; supply `inflation_gap`, `activity_gap` or
    `neutral_rate` for other rules; activity counts from its own steady state.
    ``form="level"`` has $R$ in place of $\log R$. With a `rate_floor`, the policy
    rate is the larger of it and the rule's notional rate. Defaults are those of Dou, Fang, Lo and Uhlig (2017).
    """

    form = Option("log", ("log", "level"))

    inflation = Input()
    output = Input()
    inflation_gap = Input(lambda block: log(block.inflation / block.inflation_target))
    activity_gap = Input(lambda block: log(block.output / block.output.ss))
    neutral_rate = Input(lambda block: block.policy_rate.ss)
    monetary = Input(1, doc="gross disturbance; above one tightens")
    rate_floor = Input(-math.inf, doc="lower bound on the gross rate; 1 is the zero lower bound")
    policy_rate = Output(1.01, positive=True, unit="gross rate", tex="R", doc="nominal, from t to t+1")
    notional_rate = Output(1.01, unit="gross rate", tex="R^*", doc="what the rule asks for")
    inflation_target = Parameter(1.0, above=0, tex=r"\Pi^*")
    taylor_smoothing = Parameter(0.8, at_least=0, below=1, tex=r"\rho_R")
    taylor_inflation = Parameter(1.5, tex=r"\phi_\pi")
    taylor_output = Parameter(0.125, tex=r"\phi_y")

    def equations(self) -> Equations:
        smoothing, last = self.taylor_smoothing, self.policy_rate(-1)
        # A gap that could differ from zero at rest would allow a second steady state, with high inflation.
        activity = self.activity_gap - self.activity_gap.ss
        response = self.taylor_inflation * self.inflation_gap + self.taylor_output * activity
        scaled = log if self.form == "log" else lambda rate: rate
        rule = smoothing * scaled(last) + (1 - smoothing) * (scaled(self.neutral_rate) + response) + log(self.monetary)
        yield "Taylor rule", Eq(scaled(self.notional_rate), rule)
        yield "lower bound", Eq(self.policy_rate, Max(self.notional_rate, self.rate_floor, evaluate=False))

    def steady_state(self) -> Guesses:
        yield self.inflation, self.inflation_target
        yield self.notional_rate, self.policy_rate

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        if values["taylor_inflation"] > 1:
            return None
        return (
            f"{self.names['taylor_inflation']} = {values['taylor_inflation']:g} is not above one: the real rate does "
            "not rise with inflation, which breaks the Taylor principle."
        )


class Government(Block):
    """Public purchases that are a share of output, paid for by lump-sum taxes.

    The default share is that of Dou, Fang, Lo and Uhlig (2017).
    """

    output = Input()
    government_spending = Output(0.2, tex="G")
    government_share = Parameter(0.2, at_least=0, below=1, tex="g")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        yield "public purchases", Eq(self.government_spending, self.government_share * self.output)
        yield self.goods_demand.add(self.government_spending)


class PublicPurchases(Block):
    """Public purchases of a given amount, paid for by lump-sum taxes. A process usually drives the amount."""

    government_spending = Parameter(0.2, tex="G")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        yield self.goods_demand.add(self.government_spending)


class PublicEmployment(Block):
    """Hours that the government hires at the going wage, paid for by lump-sum taxes. They make no goods for sale.

    A process may drive the amount. The default is illustrative: a tenth of the hours of `rbc`.
    """

    public_hours = Parameter(0.033, at_least=0, tex="H^g")
    other_employment = Contribution()

    def equations(self) -> Equations:
        yield self.other_employment.add(self.public_hours)


class InflationPeg(Block):
    """A central bank that sets whatever rate keeps inflation on target."""

    inflation = Input()
    policy_rate = Output(1.01, positive=True, unit="gross rate", tex="R")
    inflation_target = Parameter(1.0, above=0, tex=r"\Pi^*")

    def equations(self) -> Equations:
        yield "inflation on target", Eq(self.inflation, self.inflation_target)

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        return (
            "the rate is whatever keeps inflation on target. If producers borrow working capital, a higher rate also "
            "raises their costs, so many paths of the rate and of output do that. Use TaylorRule, or no cost channel."
        )


class CreditPolicy(Block):
    r"""A central bank that holds a share of loans, and more when the spread widens (Dou, Fang, Lo and Uhlig 2017).

    $\psi_t = \bar\psi + \nu (S_t - \bar S)$. It has no leverage constraint, but wastes $\tau$ of what it lends.
    It acts through a bank, which holds the rest of `loans`; other lenders have no constraint for it to relax.

    $S$ is the economy's `credit_spread`, or else the expected excess return on capital, as in `CreditSpread`.
    In `risk_shocks` that name is the entrepreneurs' premium for default, which leaves out the banks' own spread.
    To respond to the excess return there, use ``CreditPolicy().rename(credit_spread="excess_return")``.
    """

    loans = Input()
    credit_spread = Input(excess_return)
    capital_return = FallbackInput(serves="credit_spread", doc="only without a `credit_spread`")
    deposit_return = FallbackInput(serves="credit_spread", doc="only without a `credit_spread`")
    government_credit_share = Output(0.0, below=1, unit="share", instrument=True, tex=r"\psi")
    credit_policy_response = Parameter(10.0, unit="share per unit of spread", tex=r"\nu_\psi")
    credit_policy_cost = Parameter(0.001, at_least=0, tex=r"\tau")
    credit_policy_mean = Parameter(0.0, below=1, tex=r"\bar\psi")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        share, widening = self.government_credit_share, self.credit_spread - self.credit_spread.ss
        yield "credit policy", Eq(share, self.credit_policy_mean + self.credit_policy_response * widening)
        yield self.goods_demand.add(self.credit_policy_cost * share * self.loans)
