"""The bonds and deposits that households hold."""

from collections.abc import Mapping

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Input, Option, Output
from econblocks.core.language.statements import Equations
from econblocks.core.language.symbols import Eq
from econblocks.core.support.arguments import whole_number


class NominalBond(Block):
    r"""Households' demand for a one-period nominal bond: $1 = E_t[M_{t+1} R_t / \Pi_{t+1}]$."""

    extra_equations = 1

    discount = Input()
    policy_rate = Input()
    inflation = Input()

    def equations(self) -> Equations:
        yield "nominal bond", Eq(1, self.discount(+1) * self.policy_rate / self.inflation(+1))


class NominalDeposits(Block):
    """Deposits that pay the policy rate, so that surprise inflation lowers their real return."""

    policy_rate = Input()
    inflation = Input()
    deposit_return = Output(1.01, positive=True, unit="gross rate", tex="R^d", doc="realised, real")

    def equations(self) -> Equations:
        yield "return on deposits", Eq(self.deposit_return, self.policy_rate(-1) / self.inflation)


class RealDeposits(Block):
    """Deposits whose real return is fixed a period ahead."""

    real_rate = Input()
    deposit_return = Output(1.01, positive=True, unit="gross rate", tex="R^d", doc="realised, real")

    def equations(self) -> Equations:
        yield "return on deposits", Eq(self.deposit_return, self.real_rate(-1))


class LongBond(Block):
    """Reports the yield of a nominal zero-coupon bond, priced by recursion over maturities with no feedback.

    `term_shock` scales the discount factor of each period, as in Christiano, Motto and Rostagno (2014), whose
    ten-year maturity is the default.
    """

    maturity = Option(40)

    discount = Input()
    inflation = Input()
    policy_rate = Input()
    term_shock = Input(1)
    long_rate = Output(positive=True, unit="gross rate", doc="per period")
    term_spread = Output(unit="net rate")

    def extra_ports(self) -> Mapping[str, Output]:
        return {f"bond_price{j + 1}": Output(positive=True) for j in range(whole_number("maturity", self.maturity))}

    def equations(self) -> Equations:
        kernel, payoff = self.discount(+1) * self.term_shock(+1) / self.inflation(+1), 1
        for maturity in range(1, self.maturity + 1):
            price = self[f"bond_price{maturity}"]
            yield f"bond price {maturity}", Eq(price, kernel * payoff)
            payoff = price(+1)
        yield "long rate", Eq(self.long_rate, price ** (-1 / self.maturity))
        yield "term spread", Eq(self.term_spread, self.long_rate - self.policy_rate)
