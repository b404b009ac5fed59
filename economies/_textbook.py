"""Two small economies to start from."""

from econblocks import blocks
from econblocks.core.economy import Economy


def rbc() -> Economy:
    """A quarterly real business cycle economy: log utility, no adjustment cost, and a shock to TFP.

    With ``depreciation=1`` it is Brock and Mirman's economy, which has a closed form.
    """
    return Economy(
        name="rbc",
        household=blocks.Household(),
        producer=blocks.Producer(),
        pricing=blocks.PerfectCompetition(),
        capital=blocks.CapitalAdjustmentCost(capital_adjustment_cost=0),
        borrower=blocks.EquityIssuer(),
        lender=blocks.DirectLender(),
        deposits=blocks.RealDeposits(),
        goods=blocks.GoodsMarket(),
        tfp=blocks.AR1("tfp", persistence=0.95, std=0.007),
    )


def new_keynesian() -> Economy:
    """A quarterly New Keynesian economy with capital, habit, Calvo prices and no financial friction.

    Its shocks move TFP, the policy rate (by 0.25 points a quarter), public purchases and the quality of capital.
    The roles ``borrower``, ``lender`` and ``pricing`` are made for swaps; the manual lists the blocks that fit.
    """
    return Economy(
        name="new_keynesian",
        household=blocks.Household(),
        producer=blocks.Producer(),
        pricing=blocks.CalvoPricing(),
        capital=blocks.InvestmentAdjustmentCost(),
        borrower=blocks.EquityIssuer(),
        lender=blocks.DirectLender(),
        bonds=blocks.NominalBond(),
        deposits=blocks.NominalDeposits(),
        policy=blocks.TaylorRule(),
        government=blocks.Government(),
        goods=blocks.GoodsMarket(),
        spread=blocks.CreditSpread(),
        tfp=blocks.AR1("tfp", persistence=0.95, std=0.0045),
        monetary=blocks.AR1("monetary", persistence=0.15, std=0.0025),
        spending=blocks.AR1("government_share", stem="government", unit="share", persistence=0.97, std=0.0053),
        capital_quality=blocks.AR1("capital_quality", persistence=0.66, std=0.0025),
        parameters={"habit": 0.7},
    )
