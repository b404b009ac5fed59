"""Trade and borrowing abroad. The defaults are the calibration and prior means of Garcia-Cicco and Kirchner (2016)."""

from sympy import Abs, exp

from econblocks.blocks.functions import box_cox
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Contribution, Input, Market, Output, Parameter
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq


class CESBundle(Block):
    r"""A final good made of home goods and imports, with a constant elasticity of substitution $\eta$.

    $P^{1-\eta} = (1-o) p_H^{1-\eta} + o\, p_F^{1-\eta}$, or Cobb-Douglas at $\eta = 1$. It supplies whatever is spent
    in the market `goods_demand`. Use ``prefixed("consumption_")`` and the like for each bundle.
    """

    home_price = Input()
    import_price = Input()
    goods_demand = Market()
    price = Output(1.0, positive=True)
    goods = Output(0.5)
    import_share = Parameter(0.26, at_least=0, at_most=1)
    substitution = Parameter(1.4, at_least=0)
    home_goods_demand = Contribution()
    import_goods_demand = Contribution()

    def equations(self) -> Equations:
        share, eta, home, foreign = self.import_share, self.substitution, self.home_price, self.import_price
        yield (
            "price index",
            Eq(box_cox(self.price, eta), (1 - share) * box_cox(home, eta) + share * box_cox(foreign, eta)),
        )
        yield "quantity", Eq(self.goods, self.goods_demand / self.price)
        yield self.home_goods_demand.add((1 - share) * (home / self.price) ** -eta * self.goods)
        yield self.import_goods_demand.add(share * (foreign / self.price) ** -eta * self.goods)


class Numeraire(Block):
    """Prices are in units of the consumption bundle, so `inflation` is that of its price."""

    consumption_price = Input()
    inflation = Output(1.0, positive=True, unit="gross rate", tex=r"\Pi")

    def equations(self) -> Equations:
        yield "numeraire", Eq(self.consumption_price, 1)


class Importers(Block):
    """Importers who buy at the world price and sell in local currency. A pricing block sets their price."""

    real_exchange_rate = Input()
    import_price = Input()
    import_price_dispersion = Input(1)
    import_goods_demand = Market()
    import_demand = Output(0.3, positive=True)
    imports = Output(0.3, positive=True)
    import_marginal_cost = Output(0.9, positive=True)
    trade_surplus = Contribution()

    def equations(self) -> Equations:
        yield "demand for imports", Eq(self.import_demand, self.import_goods_demand)
        yield "imports", Eq(self.imports, self.import_demand * self.import_price_dispersion)
        yield "cost of imports", Eq(self.import_marginal_cost, self.real_exchange_rate / self.import_price)
        yield self.trade_surplus.add(-self.real_exchange_rate * self.imports)


class ExportDemand(Block):
    """The world's demand for home goods, which falls with their price in foreign goods."""

    home_price = Input()
    real_exchange_rate = Input()
    foreign_output = Input(1)
    exports = Output(0.2, positive=True)
    export_scale = Parameter(0.17, above=0)
    export_elasticity = Parameter(0.3, at_least=0)
    home_goods_demand = Contribution()
    trade_surplus = Contribution()

    def equations(self) -> Equations:
        competitiveness = (self.real_exchange_rate / self.home_price) ** self.export_elasticity
        yield "export demand", Eq(self.exports, self.export_scale * competitiveness * self.foreign_output)
        yield self.home_goods_demand.add(self.exports)
        yield self.trade_surplus.add(self.home_price * self.exports)


class Commodities(Block):
    """An endowment that is exported whole at a world price, and partly owned by foreigners."""

    real_exchange_rate = Input()
    commodity_price = Input(1)
    commodity_output = Parameter(0.11, at_least=0)
    commodity_domestic_share = Parameter(0.61, at_least=0, at_most=1)
    trade_surplus = Contribution()
    foreign_income = Contribution()

    def equations(self) -> Equations:
        revenue = self.real_exchange_rate * self.commodity_price * self.commodity_output
        yield self.trade_surplus.add(revenue)
        yield self.foreign_income.add(-(1 - self.commodity_domestic_share) * revenue)


class ForeignBond(Block):
    r"""Households' bond in foreign currency, and the balance of payments.

    Interest parity is $1 = E_t[M_{t+1} R^*_t \xi_t \Pi^S_{t+1} / \Pi_{t+1}]$, with the country premium $\xi$ and
    depreciation $\Pi^S$. Assets are in foreign goods.
    """

    discount = Input()
    inflation = Input()
    growth = Input(1)
    country_premium = Input(1, stacks="multiply")
    foreign_inflation = Input(1)
    trade_surplus = Market()
    foreign_income = Market()
    real_exchange_rate = Output(0.9, positive=True)
    exchange_rate_growth = Output(1.0, positive=True, unit="gross rate")
    foreign_assets = Output(-1.0, stock=True)
    trade_balance = Output(0.0)
    foreign_rate = Parameter(1.045**0.25, above=0)

    def equations(self) -> Equations:
        rer, assets, depreciation = self.real_exchange_rate, self.foreign_assets, self.exchange_rate_growth
        rate, last_rate = (self.foreign_rate(t) * self.country_premium(t) for t in (0, -1))
        carried = assets(-1) * last_rate / (self.growth * self.foreign_inflation)
        yield "interest parity", Eq(1, self.discount(+1) * rate * depreciation(+1) / self.inflation(+1))
        yield "real exchange rate", Eq(rer / rer(-1), depreciation * self.foreign_inflation / self.inflation)
        yield "trade balance", Eq(self.trade_balance, self.trade_surplus)
        yield "balance of payments", Eq(rer * assets, rer * carried + self.trade_balance + self.foreign_income)


class CountryPremium(Block):
    """A premium on foreign borrowing that rises with debt, which makes foreign assets stationary.

    Its log rises by `country_premium_elasticity` times the shortfall of assets from `foreign_position_mean`, relative
    to the size of that position, and with two shocks whose neutral value is one.
    """

    real_exchange_rate = Input()
    foreign_assets = Input()
    country_premium_shock = Input(1)
    uip_shock = Input(1)
    country_premium = Output(1.0, positive=True, unit="gross rate", tex=r"\xi")
    country_premium_mean = Parameter(1.014**0.25, above=0)
    country_premium_elasticity = Parameter(0.01, at_least=0)
    foreign_position_mean = Parameter(-1.9)

    def equations(self) -> Equations:
        usual = self.foreign_position_mean
        shortfall = (usual - self.real_exchange_rate * self.foreign_assets) / Abs(usual, evaluate=False)
        pressure = self.country_premium_elasticity * shortfall + self.country_premium_shock + self.uip_shock - 2
        yield "country premium", Eq(self.country_premium, self.country_premium_mean * exp(pressure))

    def steady_state(self) -> Guesses:
        yield self.foreign_assets, self.foreign_position_mean / self.real_exchange_rate
