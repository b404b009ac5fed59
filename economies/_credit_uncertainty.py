"""Balke, Martinez-Garcia and Zeng (2019)."""

import math

from sympy import log

from econblocks import blocks
from econblocks.blocks import AR1, Definition, StochasticVolatility
from econblocks.core.economy import Economy
from econblocks.core.language.sector import Sector
from econblocks.core.support.arguments import one_of

CALIBRATION = {
    "habit": 0.738,
    "inverse_frisch": 1 / 3,
    "labor_disutility": 0.738,
    "capital_share": 0.35,
    "entrepreneur_labor_share": 0.01,
    "price_adjustment_cost": 121.73,
    "monitoring_cost": 0.145,
    "entrepreneur_survival": 0.978,
    "entrepreneur_transfer": 0,
    "taylor_smoothing": 0.836,
    "taylor_inflation": 1.777,
    "taylor_output": 0.319,
}
LOGGED = ("output", "consumption", "investment", "hours", "inflation", "policy_rate")


def _logged(name: str) -> Definition:
    return Definition(f"log_{name}", lambda v: 400 * log(v[name]), unit="raw")


def credit_uncertainty(variant: str = "base") -> Economy:
    """A New Keynesian economy with a loan contract, risk shocks, and stochastic volatility in TFP and policy.

    Quarterly, after Balke, Martinez-Garcia and Zeng (2019), who solve it at pruned third order. Its ``log_*``
    variables are 400 times the log, and ``capital_return`` is nominal.
    """
    one_of("variant", variant, ("base",))
    return Economy(
        name="credit_uncertainty",
        household=blocks.Household(),
        producer=blocks.Producer(),
        pricing=blocks.RotembergPricing(),
        capital=blocks.ConcaveInstallation(),
        borrower=blocks.BGGEntrepreneur(contract="threshold"),
        lender=blocks.RiskNeutralLender(),
        bonds=blocks.NominalBond(),
        deposits=blocks.NominalDeposits(),
        policy=blocks.TaylorRule(),
        activity=Definition("activity_gap", lambda v: log(v.output / v.output(-1)), inline=True),
        goods=blocks.GoodsMarket(),
        tfp=AR1("tfp", persistence=0.814, std=math.exp(-5.233)),
        tfp_volatility=StochasticVolatility("tfp", persistence=0.632, std=0.312),
        risk=AR1("risk", mean=0.3, persistence=0.966, std=0.0254),
        monetary=AR1("monetary", persistence=0.367, std=math.exp(-6.551)),
        monetary_volatility=StochasticVolatility("monetary", persistence=0.921, std=0.363),
        reports=Sector(
            *map(_logged, LOGGED),
            Definition("capital_return", lambda v: v.real_capital_return * v.inflation, unit="gross rate"),
            Definition("entrepreneur_wage", lambda v: v.entrepreneur_income),
        ),
        credit_reports=Sector(
            _logged("finance_premium"),
            Definition("equity_ratio", lambda v: 100 / v.leverage, unit="raw"),
            Definition("default_percent", lambda v: 100 * v.default_rate, unit="raw"),
            Definition(
                "default_share",
                lambda v: 1 - v.entrepreneur_share - v.default_threshold * (1 - v.default_rate),
                unit="share",
            ),
        ),
        dialect={
            "capital_adjustment_cost": "capital_adjustment_cost",
            "capital_return": "real_capital_return",
            "entrepreneur_payout": "entrepreneur_consumption",
            "entrepreneur_consumption": "entrepreneur_absorption",
        },
        parameters=CALIBRATION,
        observables=[*(f"log_{name}" for name in LOGGED), "log_finance_premium", "equity_ratio", "default_percent"],
    )
