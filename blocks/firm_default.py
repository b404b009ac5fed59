"""One-period firms that can default, and their funding. Sources and defaults are Pesaran and Xu (2011)."""

from sympy import exp, log, sqrt

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, normcdf


class PrecommittedProducer(Block):
    r"""Firms that hire labour and capital before they see technology, and use the capital up within the period.

    Factors are paid their expected marginal products. Technology has a firm's own lognormal part and a common trend,
    whose growth is a log AR(1) with stem ``growth``. With GHH preferences, balanced growth needs technology to
    enter with the power $(1-\alpha)\varphi/(1+\varphi)$. Goods are in units of last period's trend. Variances are in
    the equations, so the size of shocks moves the steady state.
    """

    extra_equations = -1

    hours = Input()
    trend_growth = Input()
    growth_mean = Input()
    growth_persistence = Input()
    growth_std = Input()
    inverse_frisch = Input()
    risk_mean = Input(0, doc="cross-sectional standard deviation of log technology")
    output = Output(0.55, positive=True, tex="Y")
    expected_output = Output(0.55, positive=True)
    capital = Output(0.2, positive=True, tex="K")
    wage = Output(0.36, positive=True, tex="W")
    loan_rate = Output(1.02, positive=True, unit="gross rate", tex="R^l")
    technology_power = Output(inline=True)
    technology_surprise = Output(inline=True, doc="log trend growth less its forecast")
    capital_share = Parameter(0.35, above=0, below=1, tex=r"\alpha")

    def equations(self) -> Equations:
        alpha, power, persistence = self.capital_share, self.technology_power, self.growth_persistence
        forecast = self.growth_mean ** (1 - persistence) * self.trend_growth(-1) ** persistence
        inputs = exp(power**2 * self.risk_mean**2 / 2) * self.capital**alpha * self.hours ** (1 - alpha)
        yield "power of technology", Eq(power, (1 - alpha) * self.inverse_frisch / (1 + self.inverse_frisch))
        yield "surprise", Eq(self.technology_surprise, log(self.trend_growth / forecast))
        yield (
            "expected output",
            Eq(self.expected_output, exp(power**2 * self.growth_std**2 / 2) * forecast**power * inputs),
        )
        yield "production", Eq(self.output, self.trend_growth**power * inputs)
        yield "demand for labour", Eq(self.wage * self.hours, (1 - alpha) * self.expected_output)
        yield "demand for capital", Eq(self.loan_rate * self.capital, alpha * self.expected_output)

    def steady_state(self) -> Guesses:
        alpha = self.capital_share
        yield self.wage, (1 - alpha) * (alpha / self.loan_rate) ** (alpha / (1 - alpha))
        yield self.expected_output, self.wage * self.hours / (1 - alpha)
        yield self.output, self.expected_output
        yield self.capital, alpha * self.expected_output / self.loan_rate


class DefaultingFirms(Block):
    """Firms finance a fixed share of capital by loans, and default if output does not cover wages and debt.

    With ``realized=False`` the default rates are the probabilities before the common shock, as published. With
    ``realized=True`` they are the shares of firms that default given that shock. Equity is paid out of today's goods.
    """

    realized = Option(False, (False, True))

    capital = Input()
    capital_share = Input()
    growth_std = Input()
    technology_power = Input()
    technology_surprise = Input()
    loans = Output(0.05, positive=True, tex="L")
    equity = Output(0.13, positive=True)
    default_rate = Output(0.01, unit="share")
    wage_default_rate = Output(0.0, unit="share", doc="firms that cannot even pay wages")
    recovered_share = Output(0.0, unit="share", doc="of output, made by defaulters that can")
    firm_leverage = Parameter(1.43, above=1, doc="capital over equity")
    risk_mean = Parameter(0.43, above=0, unit="dispersion of log technology")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        power, risk, variance = self.technology_power, self.risk_mean, self.risk_mean**2 + self.growth_std**2
        claims = 1 - self.capital_share / self.firm_leverage, 1 - self.capital_share
        thresholds = [log(claim) / power + power * variance / 2 for claim in claims]
        given_shock = [(threshold - self.technology_surprise) / risk for threshold in thresholds]
        debt, wages = given_shock if self.realized else (threshold / sqrt(variance) for threshold in thresholds)
        below_debt, below_wages = (normcdf(score - power * risk) for score in given_shock)
        yield "equity", Eq(self.equity, self.capital / self.firm_leverage)
        yield "loans", Eq(self.loans, (1 - 1 / self.firm_leverage) * self.capital)
        yield "default rate", Eq(self.default_rate, normcdf(debt))
        yield "default on wages", Eq(self.wage_default_rate, normcdf(wages))
        yield "recovered share", Eq(self.recovered_share, below_debt - below_wages)
        yield self.goods_demand.add(self.equity)


class _Depository(Block):
    loan_rate = Input()
    trend_growth = Input()
    deposits = Output(0.05, positive=True, stock=True, tex="D", doc="in units of today's trend")
    deposit_rate = Output(1.01, positive=True, unit="gross rate", tex="R^d", doc="realised")
    goods_demand = Contribution()

    def _saving(self) -> Equations:
        yield self.goods_demand.add(self.trend_growth * self.deposits)


class LoanToDepositBank(_Depository):
    """A bank without equity that lends `credit` times last period's deposits, and passes its receipts to depositors.

    It pays the wages of defaulters. With ``recovery=True`` it also gets their output, which the published
    model leaves out.
    """

    recovery = Option(False, (False, True))

    loans = Input()
    output = Input()
    wage = Input()
    hours = Input()
    default_rate = Input()
    wage_default_rate = Input()
    recovered_share = Input()
    bank_receipts = Output(0.05, positive=True)
    credit_spread = Output(1.0, positive=True, unit="gross rate")
    seized_output = Output(inline=True)
    credit = Parameter(1.0, above=0, doc="ratio of loans to deposits")

    def equations(self) -> Equations:
        repaid = (1 - self.default_rate) * self.loan_rate * self.loans
        wages_owed = (self.default_rate - self.wage_default_rate) * self.wage * self.hours
        yield "defaulters' output", Eq(self.seized_output, self.recovered_share * self.output)
        yield "loan supply", Eq(self.loans, self.credit * self.deposits(-1))
        yield "receipts", Eq(self.bank_receipts + wages_owed, repaid + (self.seized_output if self.recovery else 0))
        yield "zero profit", Eq(self.deposit_rate * self.deposits(-1), self.bank_receipts)
        yield "spread", Eq(self.credit_spread, self.loan_rate / self.deposit_rate)
        yield from self._saving()


class DirectSaving(_Depository):
    """No bank: what households save is next period's capital, and earns its expected marginal product."""

    capital = Input()

    def equations(self) -> Equations:
        yield "saving is capital", Eq(self.capital, self.deposits(-1))
        yield "one interest rate", Eq(self.deposit_rate, self.loan_rate)
        yield from self._saving()
