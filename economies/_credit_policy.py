"""Dou, Fang, Lo and Uhlig (2017), appendices E and F."""

from sympy import exp

from econblocks import blocks
from econblocks.blocks import AR1, Definition
from econblocks.core.economy import Economy, with_priors
from econblocks.core.language.sector import Sector
from econblocks.core.support.arguments import one_of
from econblocks.economies._priors import CREDIT_POLICY

CALIBRATION = {
    "risk_aversion": 2,
    "habit": 0.815,
    "labor_disutility": 3.409,
    "inverse_frisch": 0.276,
    "capital_adjustment_cost": 1,
    "calvo_price": 0.779,
    "rate_floor": 1,
}
RESPONSES = {"banks": 10, "nu0": 0, "nu10": 10, "nu100": 100}


def credit_policy(variant: str = "banks") -> Economy:
    """A New Keynesian economy with GK banks, central-bank credit policy and a zero lower bound.

    Quarterly, after Dou, Fang, Lo and Uhlig (2017). The policy rule responds to the gap from a flexible-price twin.
    `variant` is ``"banks"`` or ``"frictionless"``; ``"nu0"``, ``"nu10"`` and ``"nu100"`` are the first with that
    ``credit_policy_response``. The bound is slack under perturbation.
    """
    one_of("variant", variant, (*RESPONSES, "frictionless"))
    economy = Economy(
        name="credit_policy",
        household=blocks.Household(),
        producer=blocks.Producer(),
        pricing=blocks.CalvoPricing(),
        capital=blocks.CapitalAdjustmentCost(),
        borrower=blocks.EquityIssuer(),
        lender=blocks.DirectLender(),
        bonds=blocks.NominalBond(),
        deposits=blocks.NominalDeposits(),
        policy=blocks.TaylorRule(form="level"),
        government=blocks.Government(),
        goods=blocks.GoodsMarket(),
        spread=blocks.CreditSpread(),
        twin=blocks.FlexiblePriceTwin(),
        tfp=AR1("tfp", persistence=0.95, std=0.0045),
        capital_quality=AR1("capital_quality", persistence=0.66, std=0.05),
        investment_cost=AR1("investment_cost", stem="investment", persistence=0.75, std=0.0045),
        markup=AR1("net_markup_shock", stem="markup", persistence=0.89, std=0.0014),
        spending=AR1("government_share", stem="government", unit="share", persistence=0.97, std=0.0053),
        monetary=AR1("monetary", transform="level", unit="net rate", persistence=0.15, std=0.0024),
        preference=AR1("preference", persistence=0.66, std=0.005).rename(mean="discount_factor"),
        conversions=Sector(
            Definition(
                "elasticity",
                lambda v: 1 + (v.price_elasticity - 1) / v.net_markup_shock,
                parameters={"price_elasticity": 4.167},
            ),
            Definition("monetary_factor", lambda v: exp(v.monetary), inline=True),
        ),
        reports=Definition("intermediate_output", lambda v: v.gross_output),
        dialect={
            "discount_factor": "preference",
            "preference": "utility_weight",
            "investment_price": "investment_cost",
            "price_elasticity": "elasticity",
            "monetary": "monetary_factor",
            "activity_gap": "output_gap",
            "price_cost_sum": "price_numerator",
            "price_revenue_sum": "price_denominator",
        },
        parameters=CALIBRATION,
        observables=(
            "output",
            "consumption",
            "investment",
            "wage",
            "hours",
            "inflation",
            "policy_rate",
            "capital_return",
        ),
    )
    economy = with_priors(economy, CREDIT_POLICY)
    if variant == "frictionless":
        return economy
    return economy.replace(lender=blocks.GKBank()).add(
        credit_policy=blocks.CreditPolicy(credit_policy_response=RESPONSES[variant]),
        divertible=AR1("divertible", transform="logit", persistence=0.66, std=0.2),
        bank_reports=Definition("total_leverage", lambda v: v.loans / v.bank_net_worth),
    )
