"""Borrowing against collateral."""

from collections.abc import Mapping

from econblocks.blocks.borrowers import LeveragedBorrower, balance_sheet
from econblocks.core.language.ports import Contribution, Input, Option, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr, complementarity, expectation


class CollateralBorrower(LeveragedBorrower):
    r"""Impatient entrepreneurs who borrow up to a share of their capital's value (a Kiyotaki-Moore constraint).

    They have log utility and debt is nominal and always repaid. They maximise
    $E \sum_t \gamma^t \log X_t$ over payouts $X$, subject to $Z_t L_t \le m_t E_t[\Pi_{t+1} Q_{t+1} \xi_{t+1}] K_t$,
    where $\xi$ is the quality of capital. With $M^e_{t+1} = \gamma X_t / X_{t+1}$ and the multiplier $\mu$,
    $1 = E_t[M^e_{t+1} R^l_{t+1}] + \mu_t Z_t$ and
    $1 = E_t[M^e_{t+1} R^k_{t+1}] + \mu_t m_t E_t[\Pi_{t+1} Q_{t+1} \xi_{t+1}] / Q_t$.

    The constraint binds in the steady state if $\gamma R^l$ is below trend growth. It is taken to bind always, unless
    ``occasionally_binding=True``. As with `BGGEntrepreneur`, households get the payout that entrepreneurs do not
    consume; those two papers have an `entrepreneur_consumption_share` of one. The defaults are illustrative, with
    leverage near two. Entrepreneurs hold all capital, so where it adjusts slowly its price moves a lot.
    """

    occasionally_binding = Option(False, (False, True))

    growth = Input(1)
    capital_quality = Input(1)
    investment_trend = Input(1)
    entrepreneur_income = Input(0)
    entrepreneur_payout = Output(0.1, positive=True, tex="X^e", doc="wealth that is not reinvested")
    entrepreneur_consumption = Output(0.0, tex="C^e")
    loan_to_value = Parameter(0.5, above=0, below=1, tex="m", doc="most debt due, over the collateral's expected value")
    entrepreneur_discount_factor = Parameter(0.98, above=0, below=1, tex=r"\gamma^e")
    entrepreneur_consumption_share = Parameter(0.0, at_least=0, at_most=1, doc="of the payout; households get the rest")
    goods_demand = Contribution()

    def extra_ports(self) -> Mapping[str, Output]:
        doc = "value of owing one more unit of money, in goods"
        return {"collateral_multiplier": Output(0.01, positive=not self.occasionally_binding, tex=r"\mu^c", doc=doc)}

    @property
    def _debt_limit(self) -> Expr:
        """The most that may fall due next period for each unit of capital, at today's price level."""
        value = self.inflation(+1) * self.tobin_q(+1) * self.capital_quality(+1) / self.investment_trend
        return self.loan_to_value * value

    def equations(self) -> Equations:
        payout, multiplier, rate = self.entrepreneur_payout, self["collateral_multiplier"], self.loan_rate
        discount = self.entrepreneur_discount_factor * payout / (self.growth(+1) * payout(+1))
        wealth = self.capital_return * self.tobin_q(-1) * self.capital(-1) - self.loan_return * self.loans(-1)
        due, limit = rate * self.loans, self._debt_limit * self.capital
        yield from balance_sheet(self)
        yield "lenders' return", Eq(self.loan_return, rate(-1) / self.inflation)
        yield "net worth", Eq(self.net_worth + payout, wealth / self.growth + self.entrepreneur_income)
        if self.occasionally_binding:
            yield "collateral constraint", complementarity(multiplier, expectation(limit) - due)
        else:
            yield "collateral constraint", Eq(due, limit)
        yield "demand for loans", Eq(1, discount * self.loan_return(+1) + multiplier * rate)
        pledged = multiplier * self._debt_limit / self.tobin_q
        yield "demand for capital", Eq(1, discount * self.capital_return(+1) + pledged)
        consumed = self.entrepreneur_consumption_share * payout
        yield "entrepreneurs' consumption", Eq(self.entrepreneur_consumption, consumed)
        yield self.goods_demand.add(self.entrepreneur_consumption)

    def steady_state(self) -> Guesses:
        yield from super().steady_state()
        patience = self.entrepreneur_discount_factor
        borrowed = self._debt_limit / (self.tobin_q * self.loan_rate)
        yield self.loan_rate, self.loan_return * self.inflation
        yield self.leverage, 1 / (1 - borrowed)
        yield self.capital_return, borrowed * self.loan_return + (1 - borrowed) * self.growth / patience
        yield self.entrepreneur_payout, (1 / patience - 1) * self.net_worth

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        retained = values["entrepreneur_discount_factor"] * values["loan_return"] / values.get("growth", 1.0)
        if retained < 0.9995:
            return None
        return (
            f"entrepreneurs' discount factor times the lenders' return is {retained:.5g}; at one or more, "
            "they save until the collateral constraint is slack. Lower entrepreneur_discount_factor."
        )
