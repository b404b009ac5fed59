"""Retailers, who turn marginal cost into inflation."""

from econblocks.blocks.calvo import Calvo, indexation
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr


class PerfectCompetition(Block):
    """Price equals marginal cost, in an economy without money."""

    extra_equations = 1

    marginal_cost = Input()

    def equations(self) -> Equations:
        yield "no markup", Eq(self.marginal_cost, 1)


class _Retailer(Block):
    marginal_cost = Input()
    inflation = Output(1.0, positive=True, unit="gross rate", tex=r"\Pi", doc="of these retailers' price")
    price_elasticity = Parameter(10.0, above=1, tex=r"\epsilon")


class FlexiblePricing(_Retailer):
    r"""Monopolistic retailers who reset every period: $MC_t = (\epsilon - 1) / \epsilon$.

    The default elasticity is that of Balke, Martinez-Garcia and Zeng (2019).
    """

    def equations(self) -> Equations:
        yield "markup", Eq(self.marginal_cost, (self.price_elasticity - 1) / self.price_elasticity)


class _StickyRetailer(_Retailer):
    """Retailers whose prices follow an index for free, and who look ahead when they depart from it."""

    output = Input()
    discount = Input()
    growth = Input(1)
    inflation_target = Input(1)
    relative_price = Input(1, doc="of these retailers' good, in consumption goods")
    general_inflation = Input(lambda block: block.inflation, doc="of consumer prices, if this is another price")
    price_indexation = Parameter(0.0, at_least=0, at_most=1, tex=r"\iota", doc="weight on past inflation in the index")

    def _index(self, date: int) -> Expr:
        return indexation(self.general_inflation(date - 1), self.inflation_target(date), self.price_indexation)

    @property
    def _revenue_discount(self) -> Expr:
        """Today's value of next period's sales, for each unit of today's relative price."""
        return self.discount(+1) * self.growth(+1) * self.relative_price(+1) / self.relative_price

    def steady_state(self) -> Guesses:
        yield self.inflation, self.inflation_target
        yield self.marginal_cost, 1 - 1 / self.price_elasticity


class RotembergPricing(_StickyRetailer):
    r"""Retailers who pay a quadratic cost to change their price (Rotemberg 1982).

    The cost is $\phi (\Pi_t / X_t - 1)^2 Y_t / 2$, where the index $X$ mixes past and target inflation. The slope of
    the Phillips curve is $(\epsilon - 1) / \phi$. The default is near the 121.73 of Balke, Martinez-Garcia and
    Zeng (2019), and gives about the slope of `CalvoPricing`'s.
    """

    price_adjustment_cost = Parameter(120.0, at_least=0, tex=r"\phi_p")
    goods_demand = Contribution()

    def equations(self) -> Equations:
        y, cost = self.output, self.price_adjustment_cost
        gap, next_gap = (self.inflation(t) / self._index(t) for t in (0, 1))
        expected = self._revenue_discount * (next_gap - 1) * next_gap * y(+1) / y
        pressure = cost * ((gap - 1) * gap - expected)
        yield "Phillips curve", Eq(self.price_elasticity * (1 - self.marginal_cost), 1 - pressure)
        yield self.goods_demand.add(cost / 2 * (gap - 1) ** 2 * self.relative_price * y)


class CalvoPricing(_StickyRetailer):
    r"""Retailers who keep their price, up to an index, with probability $\theta$ (Calvo 1983).

    Those who reset choose the ratio of discounted marked-up costs to discounted revenue. The slope of the Phillips
    curve is $(1-\theta)(1-\beta\theta)/\theta$. The default lies between the estimates of Christiano, Motto and
    Rostagno (2014), 0.741, and the calibration of Dou, Fang, Lo and Uhlig (2017), 0.779.
    """

    reset_price = Output(1.0, positive=True, tex="p^*", doc="relative to the average price")
    price_cost_sum = Output(4.0, positive=True)
    price_revenue_sum = Output(4.0, positive=True)
    price_dispersion = Output(1.0, positive=True, tex=r"\Delta")
    calvo_price = Parameter(0.765, at_least=0, below=1, tex=r"\theta")

    def equations(self) -> Equations:
        calvo = Calvo(
            self.calvo_price,
            self.price_elasticity,
            lambda t: self._index(t) / self.inflation(t),
            self._revenue_discount,
        )
        sums = self.price_cost_sum, self.price_revenue_sum
        yield from calvo.equations(self.output, self.marginal_cost, self.reset_price, sums, self.price_dispersion)

    def steady_state(self) -> Guesses:
        yield from super().steady_state()
        yield self.price_revenue_sum, self.output / (1 - self.calvo_price * self._revenue_discount)
        yield self.price_cost_sum, self.price_revenue_sum


class RelativePrice(Block):
    """The price of one good in consumption goods, which moves with its own inflation over general inflation."""

    own_inflation = Input()
    inflation = Input()
    relative_price = Output(1.0, positive=True, tex="p")

    def equations(self) -> Equations:
        yield "relative price", Eq(self.own_inflation, self.inflation * self.relative_price / self.relative_price(-1))
