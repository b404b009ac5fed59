"""Households and their welfare."""

from collections.abc import Mapping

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


def saving_equations(block: _Consumer) -> Equations:
    """The discount factor, the safe real rate, and the demand for goods."""
    patience = block.discount_factor(-1) * block.growth ** (-block.risk_aversion)
    yield "discount factor", Eq(block.discount, patience * block.marginal_utility / block.marginal_utility(-1))
    yield "safe real rate", Eq(1, block.discount(+1) * block.real_rate)
    yield block.goods_demand.add(block.consumption)


class FixedLaborHousehold(_Consumer):
    """A household with CRRA utility over consumption alone, whose labour is fixed (Dou, Fang, Lo and Uhlig 2017)."""

    def equations(self) -> Equations:
        c, aversion = self.consumption, self.risk_aversion
        yield "marginal utility", Eq(self.marginal_utility, self.preference * c**-aversion)
        yield "utility", Eq(self.utility, self.preference * box_cox((1 + self.consumption_gift) * c, aversion))
        yield from saving_equations(self)

    def steady_state(self) -> Guesses:
        yield self.marginal_utility, self.consumption**-self.risk_aversion
        yield self.real_rate, 1 / self.discount


class _Worker(_Consumer):
    wage = Input()
    consumption_tax = Input(0)
    labor_tax = Input(0)
    wage_marginal_cost = Input(
        1, stacks="multiply", doc="share of the wage that compensates for work; below one with unions"
    )
    disutility_wedge = Input(1, stacks="multiply", doc="extra disutility when hours differ across workers")
    hours = Output(0.33, positive=True, tex="H")
    inverse_frisch = Parameter(1.0, at_least=0, tex=r"\varphi")
    labor_disutility = Parameter(7.5, above=0, unit="utility", tex=r"\chi")


def disutility_of_work(block: _Worker) -> Expr:
    """This period's disutility of the hours worked."""
    power = 1 + block.inverse_frisch
    return block.labor_disutility * block.disutility_wedge * block.hours**power / power


def saving_and_labor_supply(block: _Worker, value_of_leisure: Expr) -> Equations:
    """The conditions for saving and for hours."""
    take_home = (1 - block.labor_tax) * block.wage * block.wage_marginal_cost
    yield from saving_equations(block)
    yield "labour supply", Eq(take_home, block.labor_disutility * block.hours**block.inverse_frisch * value_of_leisure)


class Household(_Worker):
    r"""A household with CRRA utility over consumption net of internal habit, and separable disutility of work.

    It maximises $E \sum_t \beta^t \zeta_t [u(C_t - b C_{t-1}) - \chi H_t^{1+\varphi} / (1+\varphi)]$, with $u = \log$
    at a risk aversion of one. With a trend, balanced growth needs that value. The form follows Christiano, Motto and
    Rostagno (2014), as do log utility and the unit Frisch elasticity; the discount factor is that of Balke,
    Martinez-Garcia and Zeng (2019). The default disutility puts hours near one third.
    """

    habit = Parameter(0.0, at_least=0, below=1, tex="b")

    def equations(self) -> Equations:
        yield "marginal utility", marginal_utility_equation(self, self.consumption)
        yield (
            "utility",
            Eq(
                self.utility,
                self.preference * (utility_of_consumption(self, self.consumption) - disutility_of_work(self)),
            ),
        )
        yield from saving_and_labor_supply(self, value_of_leisure=self.preference / self.marginal_utility)

    def steady_state(self) -> Guesses:
        yield self.marginal_utility, steady_marginal_utility(self, self.consumption)


def surplus_consumption(block: Household, c: Symbol) -> Expr:
    """Consumption `c` net of habit."""
    return c - block.habit * c(-1) / block.growth


def marginal_utility_equation(block: Household, c: Symbol) -> sympy.Eq:
    """The marginal utility of income to those who consume `c`."""
    aversion, next_surplus = block.risk_aversion, block.growth(+1) * c(+1) - block.habit * c
    regret = block.discount_factor * block.habit * block.preference(+1) * next_surplus**-aversion
    price = 1 + block.consumption_tax
    return Eq(price * block.marginal_utility, block.preference * surplus_consumption(block, c) ** -aversion - regret)


def steady_marginal_utility(block: Household, c: Symbol) -> Expr:
    """A guess for the marginal utility of those who consume `c` in the steady state."""
    surplus = c * (1 - block.habit / block.growth)
    return surplus**-block.risk_aversion * (1 - block.discount_factor * block.habit / block.growth)


def utility_of_consumption(block: Household, c: Symbol) -> Expr:
    """This period's utility from consuming `c`."""
    return box_cox((1 + block.consumption_gift) * surplus_consumption(block, c), block.risk_aversion)


class GHHHousehold(_Worker):
    r"""A household with Greenwood-Hercowitz-Huffman preferences, so that wealth does not move labour supply.

    Its period utility is $u(C_t - \chi H_t^{1+\varphi} / (1+\varphi))$ with CRRA $u$, as in Pesaran and Xu (2011).
    `labor_disutility` is in goods here, so a value that suits `Household` gives other hours.

    Work raises the marginal utility of consumption. With sticky prices and public purchases that move with output,
    a boom can add less to consumption than to the disutility of work, and the solution is then indeterminate despite
    the Taylor principle. In `new_keynesian` that starts at a `government_mean` of about 0.12, below its own 0.2.
    `PublicPurchases` of a given amount avoid it.
    """

    labor_disutility = Parameter(7.5, above=0, unit="goods", tex=r"\chi")

    def equations(self) -> Equations:
        c, aversion, price = self.consumption, self.risk_aversion, 1 + self.consumption_tax
        yield (
            "marginal utility",
            Eq(price * self.marginal_utility, self.preference * (c - disutility_of_work(self)) ** -aversion),
        )
        enjoyment = box_cox((1 + self.consumption_gift) * c - disutility_of_work(self), aversion)
        yield "utility", Eq(self.utility, self.preference * enjoyment)
        yield from saving_and_labor_supply(self, value_of_leisure=price)

    def steady_state(self) -> Guesses:
        yield self.hours, (self.wage * self.wage_marginal_cost / self.labor_disutility) ** (1 / self.inverse_frisch)
        yield self.consumption, self.wage * self.hours
        yield self.marginal_utility, (self.consumption - disutility_of_work(self)) ** -self.risk_aversion

    def diagnose(self, values: Mapping[str, float]) -> str | None:
        # The rise in consumption, in percent, that makes up for one percent more hours.
        compensation = values["labor_disutility"] * values["hours"] ** (1 + values["inverse_frisch"])
        compensation /= values["consumption"]
        if compensation < 0.8:
            return None
        return (
            f"1% more hours raise the marginal utility of consumption unless consumption rises by {compensation:.2f}%. "
            "If prices are sticky and public purchases take a share of all extra output, it may rise by less: demand "
            "then rises with the real rate, and the Taylor principle does not give one solution. Fix the amount of "
            "purchases, with replace(government=PublicPurchases()), or lower their share to about the profit share."
        )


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
