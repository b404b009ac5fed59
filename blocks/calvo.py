"""Calvo's (1983) staggered setting of a price, shared by retailers, importers and unions."""

from collections.abc import Callable
from dataclasses import dataclass

from econblocks.core.language.statements import Equations
from econblocks.core.language.symbols import Eq, Expr, Symbol


def indexation(recent: Expr, usual: Expr, weight: Expr) -> Expr:
    return recent**weight * usual ** (1 - weight)


@dataclass(frozen=True)
class Calvo:
    """Sellers keep their price with probability `keep`; it then changes by ``drift(0)`` relative to the average.

    `discount` values next period's sales, and `curvature` is the elasticity of a seller's marginal cost to its
    own sales.
    """

    keep: Expr
    elasticity: Symbol
    drift: Callable[[int], Expr]
    discount: Expr
    curvature: Expr = 0

    def equations(
        self, demand: Expr, marginal_cost: Expr, reset: Symbol, sums: tuple[Symbol, Symbol], dispersion: Symbol
    ) -> Equations:
        (costs, revenue), keep, eps = sums, self.keep, self.elasticity
        later_costs = keep * self.discount * self.drift(1) ** (-eps(+1) * (1 + self.curvature)) * costs(+1)
        later_revenue = keep * self.discount * self.drift(1) ** (1 - eps(+1)) * revenue(+1)
        yield "discounted costs", Eq(costs, eps / (eps - 1) * marginal_cost * demand + later_costs)
        yield "discounted revenue", Eq(revenue, demand + later_revenue)
        yield "reset price", Eq(reset ** (1 + eps * self.curvature), costs / revenue)
        yield "price index", Eq(1, (1 - keep) * reset ** (1 - eps) + keep * self.drift(0) ** (1 - eps))
        yield "dispersion", self.spread(dispersion, reset, 1)

    def spread(self, measure: Symbol, reset: Symbol, power: Expr) -> Expr:
        """The law of motion of the mean of sellers' relative sales, each raised to `power`."""
        eps = self.elasticity
        inherited = self.drift(0) ** (-eps * power) * measure(-1) ** (eps / eps(-1))
        return Eq(measure, (1 - self.keep) * reset ** (-eps * power) + self.keep * inherited)
