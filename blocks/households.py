"""Households, and the safe assets that they hold."""

from sympy import Piecewise, log

from econblocks.core.block import Block
from econblocks.core.ports import Contribution, Input, Output, Parameter
from econblocks.core.statements import Equations, Guesses
from econblocks.core.symbols import Eq, Expr


def crra(amount: Expr, risk_aversion: Expr) -> Expr:
    return Piecewise(
        (log(amount), Eq(risk_aversion, 1)), ((amount ** (1 - risk_aversion) - 1) / (1 - risk_aversion), True)
    )


class _Saver(Block):
    """What all households share: they consume, supply labour, and discount by marginal utility."""

    extra_equations = -1

    wage = Input()
    growth = Input(1, doc="gross growth of the unit of account from t-1 to t")
    preference = Input(1, doc="weight on this period's utility")
    consumption_tax = Input(0)
    labor_tax = Input(0)
    wage_marginal_cost = Input(1, doc="share of the wage that compensates for work; below one with unions")
    disutility_wedge = Input(1, doc="extra disutility when hours differ across workers")
    consumption = Output(0.6, positive=True, tex="C")
    hours = Output(0.33, positive=True, tex="H")
    marginal_utility = Output(positive=True, tex=r"\lambda", doc="of income")
    real_rate = Output(1.01, positive=True, unit="gross rate", tex="r", doc="safe real return from t to t+1")
    discount = Output(inline=True, tex="M", doc="real stochastic discount factor from t-1 to t")
    period_utility = Output(inline=True, tex="U")
    discount_factor = Parameter(0.99, above=0, tex=r"\beta")
    risk_aversion = Parameter(1.0, above=0, tex=r"\gamma")
    inverse_frisch = Parameter(1.0, at_least=0, tex=r"\varphi")
    labor_disutility = Parameter(7.5, above=0, tex=r"\chi")
    goods_demand = Contribution()

    @property
    def _disutility(self) -> Expr:
        power = 1 + self.inverse_frisch
        return self.labor_disutility * self.disutility_wedge * self.hours**power / power

    def _shared_equations(self, value_of_leisure: Expr) -> Equations:
        utility = self.marginal_utility
        patience = self.discount_factor(-1) * self.growth ** (-self.risk_aversion)
        take_home = (1 - self.labor_tax) * self.wage * self.wage_marginal_cost
        yield "discount factor", Eq(self.discount, patience * utility / utility(-1))
        yield "safe real rate", Eq(1, self.discount(+1) * self.real_rate)
        yield "labour supply", Eq(take_home, self.labor_disutility * self.hours**self.inverse_frisch * value_of_leisure)
        yield self.goods_demand.add(self.consumption)


class Household(_Saver):
    r"""A household with CRRA utility over consumption net of internal habit, and separable disutility of work.

    It maximises $E \sum_t \beta^t \zeta_t [u(C_t - b C_{t-1}) - \chi H_t^{1+\varphi} / (1+\varphi)]$, with $u = \log$
    at a risk aversion of one. With a trend, balanced growth needs that value. The form follows Christiano, Motto and
    Rostagno (2014), as do log utility and the unit Frisch elasticity; the discount factor is that of Balke,
    Martinez-Garcia and Zeng (2019). The default disutility puts hours near one third.
    """

    habit = Parameter(0.0, at_least=0, below=1, tex="b")

    def equations(self) -> Equations:
        c, growth, aversion = self.consumption, self.growth, self.risk_aversion
        surplus = c - self.habit * c(-1) / growth
        next_surplus = growth(+1) * c(+1) - self.habit * c
        regret = self.discount_factor * self.habit * self.preference(+1) * next_surplus**-aversion
        price = 1 + self.consumption_tax
        yield "marginal utility", Eq(price * self.marginal_utility, self.preference * surplus**-aversion - regret)
        yield "period utility", Eq(self.period_utility, self.preference * (crra(surplus, aversion) - self._disutility))
        yield from self._shared_equations(self.preference / self.marginal_utility)

    def steady_state(self) -> Guesses:
        surplus = self.consumption * (1 - self.habit / self.growth)
        yield (
            self.marginal_utility,
            surplus**-self.risk_aversion * (1 - self.discount_factor * self.habit / self.growth),
        )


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
