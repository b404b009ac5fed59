"""What joins two countries whose names start with ``home_`` and ``foreign_``: trade in goods, and a bond."""

from sympy import exp

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Market, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq


class TwoCountryTrade(Block):
    r"""Each country buys the other's product at the price that its own buyers pay, as in ``economies.two_country()``.

    A country's prices are in its own consumption goods, and a star marks the foreign one. With the real exchange rate
    $q$, import prices are $p_M = q p^*$ and $p_M^* = p / q$. Quantities are per head, and there are $n$ foreigners for
    each resident, so the home country exports $n M^*$ and the foreign one $M / n$. The home trade balance is
    $n p M^* - p_M M$. Another block, such as `InternationalBond`, says how that is paid for.
    """

    extra_equations = -1

    home_relative_price = Input(doc="of the home product, in home consumption goods")
    foreign_relative_price = Input(doc="of the foreign product, in foreign consumption goods")
    home_import_goods_demand = Market()
    foreign_import_goods_demand = Market()
    real_exchange_rate = Output(1.0, positive=True, tex="q", doc="home consumption goods for one foreign")
    terms_of_trade = Output(1.0, positive=True, doc="the home country's import price over its export price")
    home_import_price = Output(1.0, positive=True, tex="p_M")
    foreign_import_price = Output(1.0, positive=True, tex="p_M^*")
    home_imports = Output(0.25, positive=True, tex="M")
    foreign_imports = Output(0.15, positive=True, tex="M^*")
    home_trade_balance = Output(0.0, unit="raw", doc="in home consumption goods")
    foreign_population = Parameter(1.0, above=0, tex="n", doc="for each resident of the home country")
    home_product_demand = Contribution()
    foreign_product_demand = Contribution()

    def equations(self) -> Equations:
        exchange_rate = self.real_exchange_rate
        home_exports = self.foreign_population * self.foreign_imports
        foreign_exports = self.home_imports / self.foreign_population
        surplus = self.home_relative_price * home_exports - self.home_import_price * self.home_imports
        yield "home import price", Eq(self.home_import_price, exchange_rate * self.foreign_relative_price)
        yield "foreign import price", Eq(self.foreign_import_price, self.home_relative_price / exchange_rate)
        yield "terms of trade", Eq(self.terms_of_trade, self.home_import_price / self.home_relative_price)
        yield "home imports", Eq(self.home_imports, self.home_import_goods_demand)
        yield "foreign imports", Eq(self.foreign_imports, self.foreign_import_goods_demand)
        yield "trade balance", Eq(self.home_trade_balance, surplus)
        yield self.home_product_demand.add(home_exports)
        yield self.foreign_product_demand.add(foreign_exports)


class InternationalBond(Block):
    r"""A one-period real bond in home consumption goods, which the households of two countries trade.

    The home country holds $B_t = R_{t-1} B_{t-1} + TB_t$ per head, and the foreign one owes it; the foreign balance of
    payments follows by Walras' law. Foreign households price the bond by $1 = E_t[M^*_{t+1} R_t q_t / q_{t+1}]$, and
    home households by $1 = E_t[M_{t+1}] R_t e^{-\psi (B_t - \bar B)}$. That wedge makes the position stationary. It
    is rebated and uses no goods. With equally patient households, the steady-state position is $\bar B$.
    """

    extra_equations = 1

    home_discount = Input()
    foreign_discount = Input()
    real_exchange_rate = Input()
    home_trade_balance = Input()
    home_growth = Input(1, doc="of a unit of account that both countries share")
    international_rate = Output(1.01, positive=True, unit="gross rate", tex="R", doc="real, from t to t+1")
    home_bond_position = Output(0.0, unit="raw", stock=True, tex="B", doc="net claims on the foreign country")
    bond_position_mean = Parameter(0.0, tex=r"\bar B")
    bond_premium_slope = Parameter(0.01, at_least=0, tex=r"\psi", doc="fall in the log return for one more unit held")

    def equations(self) -> Equations:
        rate = self.international_rate
        position = self.home_bond_position
        wedge = exp(-self.bond_premium_slope * (position - self.bond_position_mean))
        appreciation = self.real_exchange_rate / self.real_exchange_rate(+1)
        carried = rate(-1) * position(-1) / self.home_growth
        yield "home demand for the bond", Eq(1, self.home_discount(+1) * rate * wedge)
        yield "foreign demand for the bond", Eq(1, self.foreign_discount(+1) * rate * appreciation)
        yield "balance of payments", Eq(position, carried + self.home_trade_balance)

    def steady_state(self) -> Guesses:
        yield self.international_rate, 1 / self.foreign_discount
        yield self.home_bond_position, self.bond_position_mean
