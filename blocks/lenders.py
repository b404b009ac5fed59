"""Lenders: they take `loans` and `loan_return`, and impose one condition on the expected return."""

from collections.abc import Callable, Mapping
from typing import Any

from sympy import log, sqrt

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr, complementarity


class DirectLender(Block):
    """Households who hold the loans themselves: $1 = E_t[M_{t+1} R^l_{t+1}]$."""

    extra_equations = 1

    discount = Input()
    loan_return = Input()

    def equations(self) -> Equations:
        yield "households price loans", Eq(1, self.discount(+1) * self.loan_return(+1))


class RiskNeutralLender(Block):
    r"""Lenders who ask for the policy rate times an exogenous spread, in expectation and whatever the risk.

    $E_t[R^l_{t+1} \Pi_{t+1}] = s_t R_t$, and working capital is lent at that rate. With no spread it is the lender
    of Balke, Martinez-Garcia and Zeng (2019); with one, that of Garcia-Cicco and Kirchner (2016).
    """

    extra_equations = 1

    loan_return = Input()
    policy_rate = Input()
    inflation = Input()
    working_capital_rate = Output(1.01, positive=True, unit="gross rate")
    spread_wedge = Parameter(1.0, above=0, stacks="multiply", tex="s")

    def equations(self) -> Equations:
        required = self.spread_wedge * self.policy_rate
        yield "required return", Eq(self.loan_return(+1) * self.inflation(+1), required)
        yield "working capital rate", Eq(self.working_capital_rate, required)


class _Bank(Block):
    r"""What all banks that can divert assets share: the incentive constraint $\phi (\lambda - \nu) = \eta$."""

    extra_equations = 1

    loans = Input()
    loan_return = Input()
    deposit_return = Input()
    discount = Input()
    growth = Input(1)
    bank_net_worth = Output(1.0, positive=True, stock=True, tex="N^b")
    bank_leverage = Output(4.0, positive=True, tex=r"\phi", doc="assets over net worth")
    bank_asset_value = Output(0.004, tex=r"\nu", doc="value of one more unit of assets, funded by deposits")
    bank_equity_value = Output(1.5, positive=True, tex=r"\eta^b", doc="value of one more unit of net worth")
    deposits = Output(3.0, tex="D")
    divertible = Parameter(0.381, above=0, below=1, tex=r"\lambda^b", doc="share of assets that a banker can divert")
    bank_survival = Parameter(0.972, above=0, below=1, tex=r"\theta^b")
    bank_transfer = Parameter(
        0.002, above=0, unit="share of loans", tex=r"\omega^b", doc="start-up funds of new bankers"
    )

    def _balance_sheet(self, assets: Expr, may_be_slack: bool = False) -> Equations:
        leverage = self.bank_leverage
        tempting, worth = leverage * self.divertible, self.bank_equity_value + leverage * self.bank_asset_value
        sometimes = complementarity(self.bank_asset_value, worth - tempting)
        yield "incentive constraint", sometimes if may_be_slack else Eq(tempting, worth)
        yield "bank leverage", Eq(leverage * self.bank_net_worth, assets)
        yield "deposits", Eq(self.deposits, assets - self.bank_net_worth)

    def _value(self, payout: Expr, continuation: Expr) -> Expr:
        return self.discount(+1) * ((1 - self.bank_survival) * payout + self.bank_survival * continuation)

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        if values["bank_asset_value"] > 0:
            return None
        return "loans earn no more than deposits, so the incentive constraint would not bind. Lower the survival rate."


class GKBank(_Bank):
    r"""Banks whose leverage is limited because they could divert a share of their assets (Gertler and Karadi 2011).

    A bank is worth $\nu_t$ for each unit of assets and $\eta_t$ for each unit of net worth, and the constraint
    $\phi_t = \eta_t / (\lambda_t - \nu_t)$ always binds. Net worth is what surviving bankers earned, plus a share
    `bank_transfer` of last period's claims for new ones. Defaults are those of Dou, Fang, Lo and Uhlig (2017):
    leverage of 4.1 and a spread of 99 basis points a year.

    With ``occasionally_binding=True`` the constraint is slack whenever $\nu_t$ would be negative. The two values are
    then the marginal ones, weighted by next period's worth of net worth; while the constraint binds, all quantities
    and prices are the same.
    """

    occasionally_binding = Option(False, (False, True))

    government_credit_share = Input(0, doc="share of loans that the central bank holds")
    claim_revaluation = Input(1)

    def _equity_return(self, date: int) -> Expr:
        funding = self.deposit_return(date)
        return (self.loan_return(date) - funding) * self.bank_leverage(date - 1) + funding

    def equations(self) -> Equations:
        leverage, assets, equity = self.bank_leverage, self.bank_asset_value, self.bank_equity_value
        survival, excess = self.bank_survival, self.loan_return(+1) - self.deposit_return(+1)
        asset_growth = leverage(+1) / leverage * self._equity_return(+1)
        retained = survival * self._equity_return(0) * self.bank_net_worth(-1)
        start_up = self.bank_transfer * self.claim_revaluation * self.loans(-1)
        if self.occasionally_binding:
            worth, funding = equity(+1) + leverage(+1) * assets(+1), self.deposit_return(+1)
            yield "value of assets", Eq(assets, self._value(excess, worth * excess))
            yield "value of equity", Eq(equity, self._value(funding, worth * funding))
        else:
            yield "value of assets", Eq(assets, self._value(excess, asset_growth * assets(+1)))
            yield "value of equity", Eq(equity, 1 - survival + self._value(0, self._equity_return(+1) * equity(+1)))
        yield "bank net worth", Eq(self.bank_net_worth, (retained + start_up) / self.growth)
        yield from self._balance_sheet((1 - self.government_credit_share) * self.loans, self.occasionally_binding)

    def steady_state(self) -> Guesses:
        survival, beta, growth = self.bank_survival, self.discount, self.growth
        transfer = self.bank_transfer / (1 - self.government_credit_share)
        # Leverage is the positive root of a quadratic.
        patience = (1 - survival) * beta / survival
        a, b = self.divertible * beta * transfer, self.divertible * (1 - beta * growth) + patience * transfer
        yield self.bank_leverage, (sqrt(b**2 + 4 * a * patience * growth) - b) / (2 * a)
        equity_return = (growth - transfer * self.bank_leverage) / survival
        yield self.loan_return, self.deposit_return + (equity_return - self.deposit_return) / self.bank_leverage
        yield self.bank_equity_value, (1 - survival) / (1 - survival * beta * equity_return)
        yield self.bank_asset_value, beta * (self.loan_return - self.deposit_return) * self.bank_equity_value
        yield self.bank_net_worth, (1 - self.government_credit_share) * self.loans / self.bank_leverage


class TwoLoanBank(_Bank):
    r"""Banks under the same constraint as `GKBank`, which lend for capital and for working capital.

    The two kinds of loan are worth the same at the margin, which sets the preset nominal `working_capital_rate`.
    As in Garcia-Cicco and Kirchner (2016), values grow with the whole sector's loans and net worth, and new bankers
    bring a share `bank_transfer` of steady-state net worth. Defaults are that paper's calibration. Under a
    `CreditPolicy` they hold the private share of the loans for capital, and all of those for working capital.
    """

    inflation = Input()
    working_capital_loans = Input()
    government_credit_share = Input(0, doc="share of the loans for capital that the central bank holds")
    working_capital_rate = Output(1.02, positive=True, unit="gross rate")
    divertible = Parameter(0.119, above=0, below=1, tex=r"\lambda^b")
    bank_survival = Parameter(0.925, above=0, below=1, tex=r"\theta^b")
    bank_transfer = Parameter(
        0.002,
        above=0,
        name="bank_transfer_of_net_worth",
        unit="share of steady-state net worth",
        tex=r"\omega^b",
        doc="start-up funds of new bankers",
    )

    def _capital_loans_held(self, date: int) -> Expr:
        return (1 - self.government_credit_share(date)) * self.loans(date)

    def equations(self) -> Equations:
        n, short, long = self.bank_net_worth, self.working_capital_loans, self._capital_loans_held
        assets, equity, funding = self.bank_asset_value, self.bank_equity_value, self.deposit_return

        def short_excess(date: int) -> Expr:
            return self.working_capital_rate(date - 1) / self.inflation(date) - funding(date)

        def grown(stock: Callable[[int], Expr], value: Expr) -> Expr:
            return self.growth(+1) * stock(+1) / stock(0) * value(+1)

        earned = short_excess(0) * short(-1) + (self.loan_return - funding) * long(-1) + funding * n(-1)
        # This values the whole book of working-capital loans, so that an empty one is not divided by.
        book_value = self._value(short_excess(+1) * short, grown(short, assets) * short)
        yield "value of working capital", Eq(assets * short, book_value)
        yield "value of assets", Eq(assets, self._value(self.loan_return(+1) - funding(+1), grown(long, assets)))
        yield "value of equity", Eq(equity, self._value(funding(+1), grown(n, equity)))
        yield "bank net worth", Eq(n, self.bank_survival * earned / self.growth + self.bank_transfer * n.ss)
        yield from self._balance_sheet(short + long(0))

    def steady_state(self) -> Guesses:
        survival, funding = self.bank_survival, self.deposit_return
        excess_on_equity = self.growth * (1 - self.bank_transfer) / survival - funding
        yield self.bank_equity_value, (1 - survival) / (1 - survival * self.discount * self.growth)
        yield self.bank_leverage, self.bank_equity_value * (1 + excess_on_equity / funding) / self.divertible
        yield self.loan_return, funding + excess_on_equity / self.bank_leverage
        yield self.working_capital_rate, self.loan_return * self.inflation
        yield self.bank_asset_value, self.bank_equity_value * (self.loan_return / funding - 1)
        yield self.bank_net_worth, (self._capital_loans_held(0) + self.working_capital_loans) / self.bank_leverage

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        if values.get("working_capital_loans") != 0:
            return super().diagnose(values)
        return (
            "producers borrow no working capital, so nothing sets its value to the bank or the rate on it. Give "
            "working_capital_wage or working_capital_rent a positive share, or use GKBank, which has one kind of loan."
        )


class CreditSpread(Block):
    r"""Reports the expected excess return on capital: $E_t[\log R^k_{t+1} - \log R^d_{t+1}]$, whatever causes it."""

    capital_return = Input()
    deposit_return = Input()
    credit_spread = Output(unit="net rate", tex="S")

    def equations(self) -> Equations:
        yield "credit spread", Eq(self.credit_spread, excess_return(self))


def excess_return(block: Any) -> Expr:
    """Next period's log return on capital over that on deposits."""
    return log(block.capital_return(+1)) - log(block.deposit_return(+1))
