"""Two New Keynesian countries that trade goods and a bond."""

from econblocks import blocks
from econblocks.core.economy import Economy
from econblocks.core.language.sector import Sector
from econblocks.core.language.symbols import Expr, Namespace
from econblocks.economies._textbook import new_keynesian

# The foreign country is twice as large and half as open, so that trade balances at prices near one.
CALIBRATION = {
    "foreign_population": 2.0,
    "home_import_share": 0.3,
    "foreign_import_share": 0.15,
    "home_habit": 0.7,
    "foreign_habit": 0.6,
    "home_calvo_price": 0.765,
    "foreign_calvo_price": 0.7,
}


def two_country() -> Economy:
    """Two quarterly New Keynesian countries, in the roles ``home`` and ``foreign``, that trade goods and a bond.

    Each has the roles of `new_keynesian`, and its names start with ``home_`` or ``foreign_``. It spends on a bundle of
    both countries' products, whose prices are sticky in the producer's currency. ``output``, ``consumption`` and
    ``investment`` are the world's, per head and at steady-state prices.

    Examples
    --------
    >>> from econblocks import blocks, economies
    >>> banks_at_home = economies.two_country().replace(**{"home.lender": blocks.GKBank()})
    >>> [name for name in banks_at_home.variables if name.endswith("bank_leverage")]
    ['home_bank_leverage']
    """
    country = _open_country()
    return Economy(
        name="two_country",
        home=_sealed(country, "home_"),
        foreign=_sealed(country, "foreign_"),
        trade=blocks.TwoCountryTrade(),
        bond=blocks.InternationalBond(),
        world=Sector(
            blocks.Definition("output", _world_output, positive=True),
            blocks.Definition("consumption", lambda v: _per_head(v, v.home_consumption, v.foreign_consumption)),
            blocks.Definition("investment", lambda v: _per_head(v, v.home_investment, v.foreign_investment)),
        ),
        parameters=CALIBRATION,
    )


def _open_country() -> Sector:
    """The closed economy's blocks, with a bundle of its own product and imports between spending and production."""
    roles = dict(new_keynesian().blocks)
    roles["pricing"] = roles["pricing"].rename(inflation="producer_inflation", general_inflation="inflation")
    roles["goods"] = roles["goods"].rename(goods_demand="product_demand")
    return Sector(
        **roles,
        bundle=blocks.CESBundle().rename(
            home_price="relative_price", home_goods_demand="product_demand", price="consumption_price", goods="spending"
        ),
        numeraire=blocks.Numeraire(),
        product_price=blocks.RelativePrice().rename(own_inflation="producer_inflation"),
    )


def _sealed(country: Sector, prefix: str) -> Sector:
    """The country under its prefix. The two names that reach the outside say whose they are too."""
    return country.prefixed(prefix).rename(**{name: prefix + name for name in ("import_price", "import_goods_demand")})


def _per_head(v: Namespace, home: Expr, foreign: Expr) -> Expr:
    """The world's average of a quantity that each country counts in its own consumption goods."""
    return (home + v.foreign_population * v.real_exchange_rate.ss * foreign) / (1 + v.foreign_population)


def _world_output(v: Namespace) -> Expr:
    return _per_head(v, v.home_relative_price.ss * v.home_output, v.foreign_relative_price.ss * v.foreign_output)
