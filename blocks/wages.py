"""Sticky wages. Add one of these blocks to an economy; without one, the labour market is competitive."""

from econblocks.blocks.calvo import Calvo, indexation
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Input, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr


class FlexibleWages(Block):
    r"""Unions that reset wages every period, at a markup $\epsilon_w / (\epsilon_w - 1)$ over the cost of work.

    It is `UnionWages` or `CalvoWages` without the rigidity, and has their default elasticity.
    """

    wage = Input()
    hours = Input()
    inflation = Input(1)
    growth = Input(1)
    labor_services = Output(0.33, positive=True, doc="hours that reach producers")
    wage_inflation = Output(1.0, positive=True, unit="gross rate", tex=r"\Pi^w")
    wage_marginal_cost = Output(0.9, positive=True)
    wage_elasticity = Parameter(11.0, above=1, tex=r"\epsilon_w")

    def equations(self) -> Equations:
        yield "wage markup", Eq(self.wage_marginal_cost, (self.wage_elasticity - 1) / self.wage_elasticity)
        yield "wage inflation", Eq(self.wage_inflation, self.inflation * self.growth * self.wage / self.wage(-1))
        yield "labour services", Eq(self.labor_services, self.hours)

    def steady_state(self) -> Guesses:
        yield self.labor_services, self.hours


class _WageSetter(Block):
    wage = Input()
    hours = Input()
    inflation = Input()
    discount = Input()
    growth = Input(1)
    inflation_target = Input(1)
    labor_services = Output(0.33, positive=True, doc="hours that reach producers, after dispersion")
    wage_inflation = Output(1.0, positive=True, unit="gross rate", tex=r"\Pi^w")
    wage_marginal_cost = Output(0.9, positive=True)
    reset_wage = Output(1.0, positive=True, tex="w^*")
    wage_cost_sum = Output(positive=True)
    wage_revenue_sum = Output(positive=True)
    wage_dispersion = Output(1.0, positive=True, tex=r"\Delta^w")
    wage_elasticity = Parameter(11.0, above=1, tex=r"\epsilon_w")
    calvo_wage = Parameter(0.75, at_least=0, below=1, tex=r"\theta_w")
    wage_indexation = Parameter(0.0, at_least=0, at_most=1, doc="weight on past inflation")
    wage_growth_indexation = Parameter(1.0, at_least=0, at_most=1, doc="weight on current trend growth")

    def _drift(self, date: int) -> Expr:
        prices = indexation(self.inflation(date - 1), self.inflation_target(date), self.wage_indexation)
        return (
            prices
            * indexation(self.growth(date), self.growth.ss, self.wage_growth_indexation)
            / self.wage_inflation(date)
        )

    def _calvo(self, curvature: Expr) -> Calvo:
        discount = self.discount(+1) * self.growth(+1) * self.wage(+1) / self.wage
        return Calvo(self.calvo_wage, self.wage_elasticity, self._drift, discount, curvature)

    def _wage_setting(self, calvo: Calvo) -> Equations:
        dispersion, sums = self.wage_dispersion, (self.wage_cost_sum, self.wage_revenue_sum)
        marginal_cost = self.wage_marginal_cost * dispersion**-calvo.curvature
        yield "wage inflation", Eq(self.wage_inflation, self.inflation * self.growth * self.wage / self.wage(-1))
        yield "labour services", Eq(self.labor_services, self.hours / dispersion)
        yield from calvo.equations(self.labor_services, marginal_cost, self.reset_wage, sums, dispersion)

    def steady_state(self) -> Guesses:
        yield self.labor_services, self.hours
        yield self.wage_inflation, self.inflation * self.growth
        yield self.wage_marginal_cost, 1 - 1 / self.wage_elasticity
        yield self.wage_revenue_sum, self.labor_services / (1 - self.calvo_wage * self.discount * self.growth)
        yield self.wage_cost_sum, self.wage_revenue_sum


class UnionWages(_WageSetter):
    """Calvo wages set by a union that spreads all kinds of work evenly over its members.

    Its marginal cost is the household's marginal rate of substitution, so the wage Phillips curve has the slope of
    `CalvoPricing`'s. Defaults are the calibration and prior mean of Garcia-Cicco and Kirchner (2016).
    """

    def equations(self) -> Equations:
        yield from self._wage_setting(self._calvo(curvature=0))


class CalvoWages(_WageSetter):
    r"""Calvo wages set by workers who each supply one kind of labour (Christiano, Motto and Rostagno 2014).

    Each worker's disutility rises with that worker's own hours. This divides the slope of the wage Phillips curve by
    $1 + \epsilon_w \varphi$, and makes dispersion costly in utility.
    """

    inverse_frisch = Input()
    disutility_dispersion = Output(1.0, positive=True)
    disutility_wedge = Output(inline=True)

    def equations(self) -> Equations:
        calvo, power = self._calvo(self.inverse_frisch), 1 + self.inverse_frisch
        yield from self._wage_setting(calvo)
        yield "dispersion of disutility", calvo.spread(self.disutility_dispersion, self.reset_wage, power)
        yield "disutility wedge", Eq(self.disutility_wedge, self.disutility_dispersion / self.wage_dispersion**power)
