"""Capital producers: the accumulation of capital, its price and its return."""

from sympy import cosh, exp, sinh, sqrt

from econblocks.blocks.functions import box_cox
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Option, Output, Parameter
from econblocks.core.language.statements import Calibration, Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr


class UsesCapital(Block):
    """The ports of a block that works with the capital installed last period."""

    capital = Input()
    capital_quality = Input(1)
    growth = Input(1)
    investment_trend = Input(1, doc="gross growth of capital beyond that of the unit of account")


def capital_in_place(block: UsesCapital) -> Expr:
    """Last period's capital, in today's quality and units."""
    return block.capital_quality * block.capital(-1) / (block.growth * block.investment_trend)


class _CapitalProducer(UsesCapital):
    extra_equations = -1

    rental_rate = Input()
    net_rental_rate = Input(lambda block: block.rental_rate, doc="rent on a unit of capital, after utilization")
    investment_price = Input(1, doc="in consumption goods")
    capital_tax = Input(0, doc="on rent, with an allowance for depreciation at historical cost")
    inflation = Input(1)
    capital = Output(8.0, positive=True, stock=True, tex="K")
    investment = Output(0.2, tex="I")
    tobin_q = Output(1.0, positive=True, tex="Q")
    capital_return = Output(1.01, positive=True, unit="gross rate", tex="R^k", doc="realised, real, after tax")
    depreciation = Parameter(0.025, above=0, at_most=1, tex=r"\delta")
    goods_demand = Contribution()

    @property
    def _steady_investment_rate(self) -> Expr:
        return self.growth.ss * self.investment_trend - 1 + self.depreciation

    def _return(self, resale_price: Expr, cost_saved: Expr = 0) -> Equations:
        payoff = (1 - self.capital_tax) * self.net_rental_rate + (1 - self.depreciation) * resale_price + cost_saved
        allowance = self.capital_tax * self.depreciation / self.inflation
        gross = self.capital_quality * payoff / (self.investment_trend * self.tobin_q(-1)) + allowance
        yield "return on capital", Eq(self.capital_return, gross)

    def steady_state(self) -> Guesses:
        yield self.investment, self.capital - (1 - self.depreciation) * capital_in_place(self)
        yield self.tobin_q, self.investment_price
        before_allowance = self.capital_return - self.capital_tax * self.depreciation / self.inflation
        net = before_allowance * self.investment_trend / self.capital_quality - 1 + self.depreciation
        yield self.rental_rate, self.tobin_q * net / (1 - self.capital_tax)


class InvestmentAdjustmentCost(_CapitalProducer):
    r"""Capital producers who lose part of investment when its growth departs from trend.

    $K_t = (1-\delta) K_{t-1} + (1 - S(I_t / I_{t-1})) I_t$, with $S(x) = \kappa (x - \bar x)^2 / 2$, as in
    Garcia-Cicco and Kirchner (2016), whose prior mean is the default cost. A rise in `investment_efficiency` makes
    more capital of the same investment; a rise in `investment_shock` acts as faster growth inside $S$.
    ``shape="exponential"`` is the cost of Christiano, Motto and Rostagno (2014), $2\cosh(\sqrt{\kappa/2}\,(x - \bar x))
    - 2$, which differs only from the third order on.
    """

    shape = Option("quadratic", ("quadratic", "exponential"))

    discount = Input()
    investment_efficiency = Input(1)
    investment_shock = Input(1)
    investment_adjustment_cost = Parameter(4.0, at_least=0, tex=r"\kappa_I")

    def _cost_and_slope(self, excess_pace: Expr) -> tuple[Expr, Expr]:
        if self.shape == "exponential":
            bend = sqrt(self.investment_adjustment_cost / 2)
            return 2 * cosh(bend * excess_pace) - 2, 2 * bend * sinh(bend * excess_pace)
        return self.investment_adjustment_cost / 2 * excess_pace**2, self.investment_adjustment_cost * excess_pace

    def equations(self) -> Equations:
        i, q, growth, trend = self.investment, self.tobin_q, self.growth, self.investment_trend
        shock, efficiency = self.investment_shock, self.investment_efficiency
        pace, next_pace = (shock(t) * growth(t) * trend * i(t) / i(t - 1) for t in (0, 1))
        cost, slope = self._cost_and_slope(pace - growth.ss * trend)
        _, next_slope = self._cost_and_slope(next_pace - growth.ss * trend)
        saved_tomorrow = self.discount(+1) * q(+1) * efficiency(+1) * next_slope * next_pace**2 / (trend * shock(+1))
        kept = (1 - self.depreciation) * capital_in_place(self)
        yield "accumulation", Eq(self.capital, kept + (1 - cost) * efficiency * i)
        yield "investment", Eq(self.investment_price, q * efficiency * (1 - cost - slope * pace) + saved_tomorrow)
        yield from self._return(q)
        yield self.goods_demand.add(self.investment_price * i)


class CapitalAdjustmentCost(_CapitalProducer):
    r"""Capital producers who pay, in goods, a quadratic cost in the ratio of investment to capital.

    The cost is $\vartheta (I_t / K_{t-1} - \bar\imath)^2 K_{t-1} / 2$, so $Q_t = 1 + \vartheta (I_t / K_{t-1} -
    \bar\imath)$, where $\bar\imath$ keeps capital on trend (Dou, Fang, Lo and Uhlig 2017). The default makes the
    elasticity of $Q$ to investment 0.25, near the 0.30 of Balke, Martinez-Garcia and Zeng (2019).

    By default the return on capital is the source's: rent, and the resale value of what has not depreciated. That
    leaves out the adjustment cost that one more unit of capital saves, $\vartheta (x_t^2 - \bar\imath^2) / 2$ at
    $x_t = I_t / K_{t-1}$, which is $\bar\imath (Q_t - 1)$ to first order; so the economy is not the planner's, even
    with no other friction. ``textbook_return=True`` adds that term, and gives the planner's Euler equation.
    """

    textbook_return = Option(False, (False, True))

    capital_adjustment_cost = Parameter(10.0, at_least=0, unit="slope of Q in I/K", tex=r"\kappa_K")

    def equations(self) -> Equations:
        i, installed, cost = self.investment, capital_in_place(self), self.capital_adjustment_cost
        excess = i / installed - self._steady_investment_rate
        yield "accumulation", Eq(self.capital, (1 - self.depreciation) * installed + i)
        yield "price of capital", Eq(self.tobin_q, self.investment_price * (1 + cost * excess))
        saved = self.investment_price * cost * excess * (i / installed - excess / 2)
        yield from self._return(self.tobin_q, saved if self.textbook_return else 0)
        yield self.goods_demand.add(self.investment_price * (i + cost / 2 * excess**2 * installed))


class ConcaveInstallation(_CapitalProducer):
    r"""Capital producers with diminishing returns to investment, who buy used capital at its own price.

    New capital is concave in $x_t = I_t / (\bar\imath K_{t-1})$, so that $Q_t = x_t^\kappa$. Zero profit sets the
    `resale_price`, which counts what used capital adds to installation, and so departs from $Q$ at first order: by
    $\bar\imath (Q_t - 1) / (1 - \delta)$. To that order it is ``CapitalAdjustmentCost(textbook_return=True)`` with
    $\vartheta = \kappa / \bar\imath$. The default is the estimate of Balke, Martinez-Garcia and Zeng (2019).
    """

    resale_price = Output(1.0, positive=True, tex=r"\bar{Q}")
    capital_adjustment_cost = Parameter(
        1 / 3.369, at_least=0, name="q_elasticity", unit="elasticity of Q to I/K", tex=r"\kappa_K", doc="to investment"
    )

    def equations(self) -> Equations:
        elasticity, kept = self.capital_adjustment_cost, (1 - self.depreciation) * capital_in_place(self)
        usual, spending = self._steady_investment_rate * capital_in_place(self), self.investment_price * self.investment
        pace = self.investment / usual
        yield "accumulation", Eq(self.capital, kept + usual * (1 + box_cox(pace, elasticity)))
        yield "price of new capital", Eq(self.tobin_q, self.investment_price * pace**elasticity)
        yield "zero profit", Eq(self.tobin_q * self.capital, spending + self.resale_price * kept)
        yield from self._return(self.resale_price)
        yield self.goods_demand.add(spending)


class VariableUtilization(UsesCapital):
    r"""Owners who can work capital harder at a convex cost in goods (Christiano, Motto and Rostagno 2014).

    The cost for each unit of capital is $a(u) = \bar r (e^{\sigma (u - 1)} - 1) / \sigma$, so $r^k_t = a'(u_t)$.
    Its slope $\bar r$ is calibrated to a utilization of one. The default curvature is that paper's prior mean.
    """

    rental_rate = Input()
    utilization = Output(1.0, positive=True, tex="u")
    utilization_expense = Output(0.0)
    net_rental_rate = Output(inline=True)
    utilization_cost = Parameter(1.0, above=0, tex=r"\sigma_a")
    utilization_scale = Parameter(0.035, above=0, tex=r"\bar{r}", doc="calibrated")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        scale, effort = self.utilization_scale, exp(self.utilization_cost * (self.utilization - 1))
        unit_cost = scale * (effort - 1) / self.utilization_cost
        yield "utilization", Eq(self.rental_rate, scale * effort)
        yield "net rent", Eq(self.net_rental_rate, self.utilization * self.rental_rate - unit_cost)
        yield "utilization expense", Eq(self.utilization_expense, unit_cost * capital_in_place(self))
        yield Calibration(scale, Eq(self.utilization, 1))
        yield self.goods_demand.add(self.utilization_expense)

    def steady_state(self) -> Guesses:
        yield self.utilization_scale, self.rental_rate
