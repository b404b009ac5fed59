"""Borrowers: they hold the capital, and give `loans` and the realised `loan_return`."""

from collections.abc import Mapping

from sympy import sqrt

from econblocks.blocks.contract import Shares
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses, Root
from econblocks.core.language.symbols import Eq, Expr, Symbol


class _Borrower(Block):
    capital = Input()
    tobin_q = Input()
    capital_return = Input()
    loans = Output(4.0, positive=True, stock=True, tex="L", doc="claims on the borrower that lenders hold")
    loan_return = Output(1.01, positive=True, unit="gross rate", tex="R^l", doc="realised, real, after defaults")


class EquityIssuer(_Borrower):
    """Firms that finance all their capital by claims on its return, without friction (Gertler and Karadi 2011)."""

    claim_revaluation = Output(inline=True, doc="gross change in the price of last period's claims")

    def equations(self) -> Equations:
        yield "claims on capital", Eq(self.loans, self.tobin_q * self.capital)
        yield "return on claims", Eq(self.loan_return, self.capital_return)
        yield "price of claims", Eq(self.claim_revaluation, self.tobin_q / self.tobin_q(-1))

    def steady_state(self) -> Guesses:
        yield self.loans, self.tobin_q * self.capital
        yield self.capital_return, self.loan_return


class LeveragedBorrower(_Borrower):
    """The balance sheet of a borrower who has net worth."""

    inflation = Input(1)
    net_worth = Output(4.0, positive=True, stock=True, tex="N")
    leverage = Output(2.0, above=1, tex=r"\ell", doc="assets over net worth")
    loan_rate = Output(1.02, positive=True, unit="gross rate", tex="Z", doc="nominal, paid by those who repay")

    def steady_state(self) -> Guesses:
        yield self.net_worth, self.tobin_q * self.capital / self.leverage
        yield self.loans, self.tobin_q * self.capital - self.net_worth


def balance_sheet(block: LeveragedBorrower) -> Equations:
    """Loans and net worth pay for capital, and leverage is assets over net worth."""
    assets = block.tobin_q * block.capital
    yield "balance sheet", Eq(block.loans + block.net_worth, assets)
    yield "leverage", Eq(block.leverage, assets / block.net_worth)


class FixedShareBorrower(LeveragedBorrower):
    """Owners who finance a fixed share of capital by state-contingent loans, at an exogenous `finance_premium`.

    It has a balance sheet but no friction: the benchmark of Garcia-Cicco and Kirchner (2016), whose leverage of 2.05
    and premium of 120 basis points a year are the defaults. The premium is rebated and uses no goods.
    """

    loan_share = Parameter(1 - 1 / 2.05, above=0, below=1)
    finance_premium = Parameter(1.012**0.25, above=0)

    def equations(self) -> Equations:
        yield from balance_sheet(self)
        yield "loan share", Eq(self.loans, self.loan_share * self.tobin_q * self.capital)
        yield "lenders' return", Eq(self.capital_return, self.finance_premium(-1) * self.loan_return)
        yield "expected loan rate", Eq(self.loan_rate, self.loan_return(+1) * self.inflation(+1))

    def steady_state(self) -> Guesses:
        yield from super().steady_state()
        yield self.capital_return, self.finance_premium * self.loan_return


class BGGEntrepreneur(LeveragedBorrower):
    r"""Entrepreneurs who buy capital with net worth and debt that is costly to monitor (Bernanke, Gertler and
    Gilchrist 1999).

    With $f$ and $g$ the shares of the return that entrepreneurs and lenders keep, and $\eta = -f'/g'$, lenders
    get $R^l_t L_{t-1} = g R^k_t Q_{t-1} K_{t-1}$ and the contract satisfies
    $E_t[R^k_{t+1}(f + \eta g)] = E_t[\eta R^l_{t+1}]$. `risk` dated t governs loans made at t.

    `contract` says what is fixed at signing, and so who bears aggregate risk:

    - ``"nominal_return"``: the lender's nominal return (Christiano, Motto and Rostagno 2014);
    - ``"real_return"``: the lender's real return (their appendix E);
    - ``"loan_rate"``: the nominal rate that solvent borrowers pay (Garcia-Cicco and Kirchner 2016);
    - ``"threshold"``: the default threshold (Balke, Martinez-Garcia and Zeng 2019).

    The threshold, the default rate, the shares and the loan rate are dated when they become known. Monitoring cost
    and survival default to Garcia-Cicco and Kirchner's values, and risk to Christiano, Motto and Rostagno's.
    """

    contract = Option("nominal_return", ("nominal_return", "real_return", "loan_rate", "threshold"))

    growth = Input(1)
    entrepreneur_income = Input(0)
    default_threshold = Output(0.5, positive=True, tex=r"\bar\omega")
    default_rate = Output(0.01, unit="share", tex="F")
    entrepreneur_share = Output(0.5, unit="share", tex="f")
    lender_share = Output(0.5, unit="share", tex="g^l")
    contract_multiplier = Output(1.02, positive=True, tex=r"\eta")
    finance_premium = Output(1.005, positive=True, unit="gross rate", doc="expected return on capital over lenders'")
    monitoring_resources = Output(0.005, tex="D^m")
    entrepreneur_payout = Output(0.1, tex="X^e", doc="wealth of those who exit")
    entrepreneur_consumption = Output(0.0, tex="C^e")
    risk = Parameter(0.26, above=0, tex=r"\sigma_\omega")
    monitoring_cost = Parameter(0.12, at_least=0, below=1, tex=r"\mu")
    entrepreneur_survival = Parameter(0.97, above=0, below=1, tex=r"\gamma^e")
    entrepreneur_transfer = Parameter(
        0.005, at_least=0, unit="goods", tex="T^e", doc="start-up funds from households, in goods"
    )
    entrepreneur_consumption_share = Parameter(0.0, at_least=0, at_most=1, doc="of the payout; households get the rest")
    goods_demand = Contribution()

    def extra_ports(self) -> Mapping[str, Output]:
        fixed = Output(1.01, positive=True, unit="gross rate", doc="the lender's return, fixed at signing")
        return {"promised_return": fixed} if self.contract.endswith("_return") else {}

    def _shares(self, settled: int) -> Shares:
        """The terms of the loans that are settled at t + `settled`."""
        known = settled - 1 if self.contract == "threshold" else settled
        return Shares(self.default_threshold(known), self.risk(settled - 1), self.monitoring_cost(settled))

    def equations(self) -> Equations:
        today = self._shares(0)
        payoff = self.capital_return * self.tobin_q(-1) * self.capital(-1)
        wealth, survival = today.entrepreneur * payoff / self.growth, self.entrepreneur_survival
        yield from balance_sheet(self)
        yield "lenders' return", Eq(self.loan_return * self.loans(-1), today.lender * payoff)
        yield "net worth", Eq(self.net_worth, survival * wealth + self.entrepreneur_transfer + self.entrepreneur_income)
        yield "payout", Eq(self.entrepreneur_payout, (1 - survival) * wealth)
        consumed = self.entrepreneur_consumption_share * self.entrepreneur_payout
        yield "entrepreneurs' consumption", Eq(self.entrepreneur_consumption, consumed)
        yield (
            "monitoring",
            Eq(self.monitoring_resources, self.monitoring_cost * today.defaulters * payoff / self.growth),
        )
        yield "finance premium", Eq(self.finance_premium * self.loan_return(+1), self.capital_return(+1))
        yield from self._terms(today.threshold * payoff * self.inflation / self.loans(-1))
        yield self.goods_demand.add(self.monitoring_resources + self.entrepreneur_consumption)

    def _terms(self, rate_paid: Expr) -> Equations:
        preset = self.contract == "threshold"
        terms = self._shares(1 if preset else 0)
        yield "default rate", Eq(self.default_rate, terms.default_rate)
        yield "entrepreneurs' share", Eq(self.entrepreneur_share, terms.entrepreneur)
        yield "lenders' share", Eq(self.lender_share, terms.lender)
        yield "contract multiplier", Eq(self.contract_multiplier * terms.pass_through, 1)

        shares: tuple[Symbol, ...] = (self.entrepreneur_share, self.lender_share, self.contract_multiplier)
        f, g, eta = (share(0 if preset else 1) for share in shares)
        # The condition is in the units in which the lender's return is promised.
        prices = self.inflation if self.contract == "nominal_return" else lambda date: 1
        owed = self["promised_return"] if "promised_return" in self.ports else self.loan_return(+1)
        yield "optimal contract", Eq(prices(+1) * self.capital_return(+1) * (f + eta * g), eta * owed)
        yield "loan rate", Eq(self.loan_rate(-1 if self.contract == "loan_rate" else 0), rate_paid)
        if "promised_return" in self.ports:
            yield "promised return", Eq(self.loan_return, owed(-1) / prices(0))

    def steady_state(self) -> Guesses:
        yield from super().steady_state()
        terms = self._shares(0)
        # Stationary net worth needs survival * eta * loan_return = growth, if new funds are small.
        wanted = 1.001 * self.entrepreneur_survival * self.loan_return / self.growth
        yield self.default_threshold, Root(terms.pass_through - wanted, 0.01, 2.5)
        yield self.entrepreneur_share, terms.entrepreneur
        yield self.lender_share, terms.lender
        yield self.contract_multiplier, 1 / terms.pass_through
        yield self.leverage, 1 + terms.lender / (terms.pass_through * terms.entrepreneur)
        yield self.finance_premium, 1 / (terms.pass_through * terms.entrepreneur + terms.lender)
        yield self.capital_return, self.finance_premium * self.loan_return
        if "promised_return" in self.ports:
            yield (
                self["promised_return"],
                self.loan_return * (self.inflation if self.contract == "nominal_return" else 1),
            )

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        retained = values["entrepreneur_survival"] * values["loan_return"] / values.get("growth", 1.0)
        if retained < 0.9995:
            return None
        return (
            f"survival times the lenders' return is {retained:.5g}; at one or more, "
            "net worth grows until entrepreneurs have no need to borrow. Lower the survival rate."
        )


class EquityDispersion(Block):
    """Reports the cross-sectional standard deviation of entrepreneurs' nominal return on equity.

    It is given among the solvent and among all (Christiano, Motto and Rostagno 2014, appendix G, with the variance
    over all firms corrected for the bankrupt). It needs a contract whose threshold is set at settlement.
    """

    default_threshold = Input()
    risk = Input()
    leverage = Input()
    capital_return = Input()
    inflation = Input(1)
    equity_dispersion_solvent = Output(0.5)
    equity_dispersion_all = Output(0.5)

    def equations(self) -> Equations:
        terms = Shares(self.default_threshold, self.risk(-1), monitoring_cost=0)
        gearing, mean = self.capital_return * self.inflation * self.leverage(-1), terms.entrepreneur
        square = terms.entrepreneur_square
        among_solvent = square / terms.solvent_rate - (mean / terms.solvent_rate) ** 2
        yield "dispersion among the solvent", Eq(self.equity_dispersion_solvent, gearing * sqrt(among_solvent))
        yield "dispersion among all", Eq(self.equity_dispersion_all, gearing * sqrt(square - mean**2))
