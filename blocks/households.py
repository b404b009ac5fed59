"""Households and their welfare."""

import sympy

from econblocks.blocks.functions import box_cox
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr, Symbol


class _Consumer(Block):
    """What all households share: they consume, and discount by marginal utility."""

    extra_equations = -1

    growth = Input(1, doc="gross growth of the unit of account from t-1 to t")
    preference = Input(1, doc="weight on this period's utility")
    consumption_gift = Input(
        0, doc="extra share of consumption that counts in `utility` alone, for welfare comparisons"
    )
    consumption = Output(0.6, positive=True, tex="C")
    marginal_utility = Output(positive=True, tex=r"\lambda", doc="of income")
    real_rate = Output(1.01, positive=True, unit="gross rate", tex="r", doc="safe real return from t to t+1")
    discount = Output(inline=True, tex="M", doc="real stochastic discount factor from t-1 to t")
    utility = Output(inline=True, tex="U")
    discount_factor = Parameter(0.99, above=0, tex=r"\beta")
    risk_aversion = Parameter(1.0, above=0, tex=r"\gamma")
    goods_demand = Contribution()

    def _saving(self) -> Equations:
        patience = self.discount_factor(-1) * self.growth ** (-self.risk_aversion)
        yield "discount factor", Eq(self.discount, patience * self.marginal_utility / self.marginal_utility(-1))
        yield "safe real rate", Eq(1, self.discount(+1) * self.real_rate)
        yield self.goods_demand.add(self.consumption)


class FixedLaborHousehold(_Consumer):
    """A household with CRRA utility over consumption alone, whose labour is fixed (Dou, Fang, Lo and Uhlig 2017)."""

    def equations(self) -> Equations:
        c, aversion = self.consumption, self.risk_aversion
        yield "marginal utility", Eq(self.marginal_utility, self.preference * c**-aversion)
        yield "utility", Eq(self.utility, self.preference * box_cox((1 + self.consumption_gift) * c, aversion))
        yield from self._saving()

    def steady_state(self) -> Guesses:
        yield self.marginal_utility, self.consumption**-self.risk_aversion
        yield self.real_rate, 1 / self.discount


class _Worker(_Consumer):
    wage = Input()
    consumption_tax = Input(0)
    labor_tax = Input(0)
    wage_marginal_cost = Input(1, doc="share of the wage that compensates for work; below one with unions")
    disutility_wedge = Input(1, doc="extra disutility when hours differ across workers")
    hours = Output(0.33, positive=True, tex="H")
    inverse_frisch = Parameter(1.0, at_least=0, tex=r"\varphi")
    labor_disutility = Parameter(7.5, above=0, tex=r"\chi")

    @property
    def _disutility(self) -> Expr:
        power = 1 + self.inverse_frisch
        return self.labor_disutility * self.disutility_wedge * self.hours**power / power

    def _shared_equations(self, value_of_leisure: Expr) -> Equations:
        take_home = (1 - self.labor_tax) * self.wage * self.wage_marginal_cost
        yield from self._saving()
        yield "labour supply", Eq(take_home, self.labor_disutility * self.hours**self.inverse_frisch * value_of_leisure)


class Household(_Worker):
    r"""A household with CRRA utility over consumption net of internal habit, and separable disutility of work.

    It maximises $E \sum_t \beta^t \zeta_t [u(C_t - b C_{t-1}) - \chi H_t^{1+\varphi} / (1+\varphi)]$, with $u = \log$
    at a risk aversion of one. With a trend, balanced growth needs that value. The form follows Christiano, Motto and
    Rostagno (2014), as do log utility and the unit Frisch elasticity; the discount factor is that of Balke,
    Martinez-Garcia and Zeng (2019). The default disutility puts hours near one third.
    """

    habit = Parameter(0.0, at_least=0, below=1, tex="b")

    def _surplus(self, c: Symbol) -> Expr:
        return c - self.habit * c(-1) / self.growth

    def _marginal_utility(self, c: Symbol) -> sympy.Eq:
        aversion, next_surplus = self.risk_aversion, self.growth(+1) * c(+1) - self.habit * c
        regret = self.discount_factor * self.habit * self.preference(+1) * next_surplus**-aversion
        price = 1 + self.consumption_tax
        return Eq(price * self.marginal_utility, self.preference * self._surplus(c) ** -aversion - regret)

    def _steady_marginal_utility(self, c: Symbol) -> Expr:
        surplus = c * (1 - self.habit / self.growth)
        return surplus**-self.risk_aversion * (1 - self.discount_factor * self.habit / self.growth)

    def _enjoyment(self, c: Symbol) -> Expr:
        return box_cox((1 + self.consumption_gift) * self._surplus(c), self.risk_aversion)

    def equations(self) -> Equations:
        yield "marginal utility", self._marginal_utility(self.consumption)
        yield "utility", Eq(self.utility, self.preference * (self._enjoyment(self.consumption) - self._disutility))
        yield from self._shared_equations(value_of_leisure=self.preference / self.marginal_utility)

    def steady_state(self) -> Guesses:
        yield self.marginal_utility, self._steady_marginal_utility(self.consumption)


class GHHHousehold(_Worker):
    r"""A household with Greenwood-Hercowitz-Huffman preferences, so that wealth does not move labour supply.

    Its period utility is $u(C_t - \chi H_t^{1+\varphi} / (1+\varphi))$ with CRRA $u$, as in Pesaran and Xu (2011).
    """

    def equations(self) -> Equations:
        c, aversion, price = self.consumption, self.risk_aversion, 1 + self.consumption_tax
        yield (
            "marginal utility",
            Eq(price * self.marginal_utility, self.preference * (c - self._disutility) ** -aversion),
        )
        enjoyment = box_cox((1 + self.consumption_gift) * c - self._disutility, aversion)
        yield "utility", Eq(self.utility, self.preference * enjoyment)
        yield from self._shared_equations(value_of_leisure=price)

    def steady_state(self) -> Guesses:
        yield self.hours, (self.wage * self.wage_marginal_cost / self.labor_disutility) ** (1 / self.inverse_frisch)
        yield self.consumption, self.wage * self.hours
        yield self.marginal_utility, (self.consumption - self._disutility) ** -self.risk_aversion


class Welfare(Block):
    r"""Reports expected discounted utility, $W_t = U_t + \beta E_t W_{t+1}$ (Christiano, Motto and Rostagno 2014).

    With a trend and log utility it leaves out a term in the trend, which no policy moves.
    """

    utility = Input()
    discount_factor = Input()
    period_utility = Output(unit="raw")
    welfare = Output(unit="raw", tex=r"\mathcal{W}")

    def equations(self) -> Equations:
        yield "period utility", Eq(self.period_utility, self.utility)
        yield "welfare", Eq(self.welfare, self.period_utility + self.discount_factor * self.welfare(+1))
