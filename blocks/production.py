"""Producers, and the market for their goods."""

from collections.abc import Mapping

from econblocks.blocks.capital import UsesCapital, capital_in_place
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Market, Option, Output, Parameter, Port
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr


class Producer(UsesCapital):
    r"""Competitive producers with a Cobb-Douglas technology, who sell at real marginal cost.

    $\Delta_t Y_t = A_t (u_t K_{t-1})^\alpha L_t^{1-\alpha-\vartheta} - F$, where $\Delta$ is price dispersion and
    $\vartheta$ the share of entrepreneurs, who supply one unit of labour. Each factor is paid its marginal revenue
    product, less the cost of financing it. The default share is that of Dou, Fang, Lo and Uhlig (2017).

    Labour is a market. Other employers add their demand to `other_employment`, and the `wage` is that at which these
    producers hire the rest of `hours`. With ``main_employer=False`` they are such another employer: they take the
    `wage`, and `hours` are their own, so use it with ``prefixed``.

    The parts of `wage_financing` and of `rent_financing` add up, as costs that are each charged on the same bill:
    a payroll tax $\tau$ and a financed share $s$ give $1 + \tau + s (R - 1)$.
    """

    extra_equations = -1

    main_employer = Option(True, (True, False))

    hours = Input()
    tfp = Input(1)
    labor_efficiency = Input(1)
    utilization = Input(1)
    price_dispersion = Input(1)
    wage_dispersion = Input(1)
    relative_price = Input(1, doc="of output, in consumption goods")
    fixed_cost = Input(0)
    entrepreneur_labor_share = Input(0)
    wage_financing = Input(1, stacks="add", doc="cost of paying one unit of wages")
    rent_financing = Input(1, stacks="add", doc="cost of paying one unit of rent")
    output = Output(0.9, positive=True, tex="Y")
    wage = Output(2.0, positive=True, tex="W")
    rental_rate = Output(0.035, positive=True, tex="r^k")
    marginal_cost = Output(0.9, positive=True, tex="MC")
    gross_output = Output(inline=True, doc="before fixed costs and dispersion")
    wage_bill = Output(inline=True)
    rent_bill = Output(inline=True)
    entrepreneur_income = Output(inline=True, tex="W^e")
    capital_share = Parameter(0.33, above=0, below=1, tex=r"\alpha")
    other_employment = Market()

    def extra_ports(self) -> Mapping[str, Port]:
        if self.main_employer:
            return {}
        return {"other_employment": Contribution(), "wage": Input(), "hours": Output(0.1, positive=True, tex="H")}

    def _hired(self, dispersion: Expr) -> Expr:
        """The labour that these producers use, if `dispersion` hours make one unit of it."""
        labor = self.hours / dispersion
        return labor - self["other_employment"] if self.main_employer else labor

    def equations(self) -> Equations:
        alpha, services = self.capital_share, self.utilization * capital_in_place(self)
        labor, labor_share = self._hired(self.wage_dispersion), 1 - alpha - self.entrepreneur_labor_share
        gross = self.tfp * services**alpha * (self.labor_efficiency * labor) ** labor_share
        revenue = self.relative_price * self.marginal_cost * gross
        yield "production", Eq(self.price_dispersion * self.output + self.fixed_cost, gross)
        yield "demand for labour", Eq(self.wage_financing * self.wage, labor_share * revenue / labor)
        yield "demand for capital", Eq(self.rent_financing * self.rental_rate, alpha * revenue / services)
        yield "gross output", Eq(self.gross_output, gross)
        yield "wage bill", Eq(self.wage_bill, self.wage * labor)
        yield "rent bill", Eq(self.rent_bill, self.rental_rate * services)
        yield "entrepreneurs' wage", Eq(self.entrepreneur_income, self.entrepreneur_labor_share * revenue)
        if not self.main_employer:
            yield self["other_employment"].add(labor)

    def steady_state(self) -> Guesses:
        alpha, growth = self.capital_share, self.growth * self.investment_trend
        productivity = alpha * self.relative_price * self.marginal_cost * self.tfp / self.rental_rate
        labor = self._hired(dispersion=1)
        yield self.capital, growth * self.labor_efficiency * labor * productivity ** (1 / (1 - alpha))
        yield self.output, self.tfp * (self.capital / growth) ** alpha * labor ** (1 - alpha)
        if self.main_employer:
            yield self.wage, (1 - alpha) * self.marginal_cost * self.output / labor


class GoodsMarket(Block):
    """Output equals the sum of every block's contribution to `goods_demand`."""

    extra_equations = 1

    output = Input()
    goods_demand = Market()

    def equations(self) -> Equations:
        yield "goods market", Eq(self.output, self.goods_demand)


class WorkingCapital(Block):
    """Producers borrow shares of their wage and rent bills for the period, which raises marginal cost.

    The rate is the lender's `working_capital_rate`, or else the policy rate. Default shares are the prior mean of
    Garcia-Cicco and Kirchner (2016). Its costs stack with any other part of `wage_financing` and `rent_financing`.
    A second such block needs its own names for all but those two:
    ``WorkingCapital().prefixed("trade_").rename(wage_financing="wage_financing", rent_financing="rent_financing")``.
    A `TwoLoanBank` holds only the loans that are wired to its `working_capital_loans`.
    """

    wage_bill = Input()
    rent_bill = Input()
    policy_rate = Input()
    working_capital_rate = Input(lambda block: block.policy_rate)
    working_capital_loans = Output(0.5)
    working_capital_repayment = Output(inline=True)
    wage_financing = Output(inline=True)
    rent_financing = Output(inline=True)
    working_capital_wage = Parameter(0.7)
    working_capital_rent = Parameter(0.7)

    def equations(self) -> Equations:
        wages, rent, rate = self.working_capital_wage, self.working_capital_rent, self.working_capital_rate
        yield "working capital", Eq(self.working_capital_loans, wages * self.wage_bill + rent * self.rent_bill)
        yield "repayment", Eq(self.working_capital_repayment, rate * self.working_capital_loans)
        yield "cost of wages", Eq(self.wage_financing, 1 + wages * (rate - 1))
        yield "cost of rent", Eq(self.rent_financing, 1 + rent * (rate - 1))

    def steady_state(self) -> Guesses:
        yield (
            self.working_capital_loans,
            self.working_capital_wage * self.wage_bill + self.working_capital_rent * self.rent_bill,
        )
