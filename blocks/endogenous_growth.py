"""A real economy with endogenous growth and banks. Sources and defaults are Dou, Fang, Lo and Uhlig (2017), section 2.

Flows are divided by A K^alpha, and prices by A K^(alpha - 1), where log A is a random walk.
"""

from sympy import cosh, exp, log

from econblocks.core.language.block import Block
from econblocks.core.language.domains import Domains, Grid
from econblocks.core.language.ports import Contribution, Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, complementarity


class InvestmentGoodsProducer(Block):
    r"""Competitive firms that make investment goods from labour, with a productivity that grows with all capital.

    Investing at the rate $i$ takes $i + \vartheta i^2 / 2$ units of labour, out of a fixed supply of one.
    """

    extra_equations = -1

    wage = Input()
    investment_rate = Output(0.1, tex="i")
    hours_investment = Output(0.13, below=1)
    investment_price = Output(0.7, positive=True, tex="p")
    capital_price = Output(1.13, positive=True, tex="q")
    capital_growth = Output(inline=True, tex="G")
    depreciation = Parameter(0.015, at_least=0, at_most=1, tex=r"\delta")
    capital_adjustment_cost = Parameter(
        6.0, at_least=0, name="investment_labor_cost", unit="labour per squared I/K", tex=r"\vartheta"
    )

    def equations(self) -> Equations:
        i, cost = self.investment_rate, self.capital_adjustment_cost
        yield "labour for investment", Eq(self.hours_investment, i + cost / 2 * i**2)
        yield "zero profit", Eq(self.investment_price, self.wage)
        yield "price of capital", Eq(self.capital_price, (1 + cost * i) * self.investment_price)
        yield "growth of capital", Eq(self.capital_growth, 1 - self.depreciation + i)


class ConsumptionGoodsProducer(Block):
    """Firms that own the capital, hire the labour that is left, and pay out what they do not invest.

    With ``social=True`` their return also counts what their capital adds to the making of investment goods.
    Priced by households, that gives the social planner's allocation (the paper's equation 85).
    """

    social = Option(False, (False, True))

    hours = Input(1, doc="that households supply")
    hours_investment = Input()
    investment_price = Input()
    capital_price = Input()
    capital_growth = Input()
    tfp_growth = Input(0, doc="in logs")
    hours_consumption = Output(0.87, positive=True)
    output = Output(0.9, positive=True, tex="y")
    wage = Output(0.7, positive=True, tex="w")
    dividend = Output(0.2, tex="d")
    capital_gain = Output(1.03, positive=True, unit="gross rate", doc="growth of the value of all capital")
    capital_return = Output(1.2, positive=True, unit="gross rate", tex="R^k")
    growth = Output(inline=True)
    capital_share = Parameter(0.33, above=0, below=1, tex=r"\alpha")

    def equations(self) -> Equations:
        alpha, hours, outlay = self.capital_share, self.hours_consumption, self.investment_price * self.hours_investment
        per_unit_paid = self.growth / (self.capital_growth(-1) * self.capital_price(-1))
        yield "growth", Eq(self.growth, exp(self.tfp_growth) * self.capital_growth(-1) ** alpha)
        yield "labour market", Eq(hours, self.hours - self.hours_investment)
        yield "production", Eq(self.output, hours ** (1 - alpha))
        yield "demand for labour", Eq(self.wage, (1 - alpha) * hours**-alpha)
        yield "dividend", Eq(self.dividend, alpha * self.output - outlay)
        yield "capital gain", Eq(self.capital_gain, per_unit_paid * self.capital_price * self.capital_growth)
        payout = self.dividend + outlay if self.social else self.dividend
        yield "return on equity", Eq(self.capital_return, per_unit_paid * payout + self.capital_gain)


class EquityHoldingBank(Block):
    r"""Banks that hold the economy's equity, under a leverage constraint that binds only when they are poor.

    The constraint is $\Omega_t n_t \ge \lambda_t (1 - \psi_t)$, with multiplier $\mu_t$. Their share $n$ of the value
    of capital depends on the prices of its own period; it is the state of a global solution.
    """

    extra_equations = 1

    discount = Input()
    real_rate = Input()
    capital_return = Input()
    capital_gain = Input()
    government_credit_share = Input(0)
    net_worth_share = Output(0.17, positive=True, unit="share", tex="n")
    bank_equity_value = Output(1.7, positive=True, tex=r"\Omega")
    leverage_multiplier = Output(0.08, unit="share", tex=r"\mu")
    bank_leverage = Output(4.4, positive=True)
    divertible = Parameter(0.381, above=0, tex=r"\lambda")
    bank_survival = Parameter(0.8, above=0, below=1, tex=r"\theta")
    bank_transfer = Parameter(
        0.0005, at_least=0, name="bank_transfer_of_capital", unit="share of the value of capital", tex=r"\aleph"
    )

    def equations(self) -> Equations:
        n, value, mu, survival = (
            self.net_worth_share,
            self.bank_equity_value,
            self.leverage_multiplier,
            self.bank_survival,
        )
        kernel, held = (
            self.discount(+1) * (1 - survival + survival * value(+1)) / value,
            1 - self.government_credit_share,
        )
        earned = (self.capital_return - self.real_rate(-1)) * (1 - self.government_credit_share(-1)) + self.real_rate(
            -1
        ) * n(-1)
        yield "deposits", Eq(kernel * self.real_rate, 1 - mu)
        yield "equity", Eq(kernel * self.capital_return(+1), 1 - mu + self.divertible * mu / value)
        yield "leverage constraint", complementarity(mu, value * n - self.divertible * held)
        yield "net-worth share", Eq(n, survival * earned / self.capital_gain + self.bank_transfer)
        yield "bank leverage", Eq(self.bank_leverage * n, held)

    def steady_state(self) -> Guesses:
        yield self.net_worth_share, self.divertible * (1 - self.government_credit_share) / self.bank_equity_value

    def domains(self) -> Domains:
        # The value of equity grows like 1 / n, so the floor must be low.
        yield self.net_worth_share, Grid(0.01, 0.99, 200, log=True)


class PremiumCreditPolicy(Block):
    r"""A government that holds more equity the further the risk premium is above its frictionless level.

    $(1 - \psi_t)[1 + k(\nu_0 + \nu_1(1/n_t - 1))(\Xi_t - \Xi^*)] = 1$. The scale $k = 4$ annualises the premium; it is
    inferred from the paper's text, not printed there. $\Xi^*$ is that of two-point shocks to TFP.
    """

    risk_premium = Input()
    net_worth_share = Input()
    capital_price = Input()
    capital_growth = Input()
    risk_aversion = Input()
    tfp_std = Input()
    government_credit_share = Output(0.26, below=1, unit="share", instrument=True, tex=r"\psi")
    credit_policy_response = Parameter(
        5.0, name="premium_response", unit="odds of the share per unit of scaled premium", tex=r"\nu_0"
    )
    credit_policy_slope = Parameter(0.0, tex=r"\nu_1")
    credit_policy_cost = Parameter(0.1, at_least=0, tex=r"\tau")
    premium_scale = Parameter(4.0, at_least=0, tex="k")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        share, aversion = self.government_credit_share, self.risk_aversion
        frictionless = log(cosh(aversion * self.tfp_std) / cosh((aversion - 1) * self.tfp_std))
        response = self.credit_policy_response + self.credit_policy_slope * (1 / self.net_worth_share - 1)
        yield (
            "credit policy",
            Eq((1 - share) * (1 + self.premium_scale * response * (self.risk_premium - frictionless)), 1),
        )
        yield self.goods_demand.add(self.credit_policy_cost * share * self.capital_price * self.capital_growth)
