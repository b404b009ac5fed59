"""Dou, Fang, Lo and Uhlig (2017), section 2."""

from sympy import sqrt

from econblocks import blocks
from econblocks.blocks import AR1, Definition
from econblocks.core.economy import Economy
from econblocks.core.language.sector import Sector
from econblocks.core.support.arguments import one_of


def intermediary(variant: str = "constant_margin") -> Economy:
    """A real economy with endogenous growth, and banks whose leverage constraint binds only at times.

    After Dou, Fang, Lo and Uhlig (2017). `variant` is ``"constant_margin"``; ``"markov_margin"``, in which the
    divertible share takes two values; ``"state_dependent_policy"``, in which credit policy also rises as banks get
    poorer; ``"frictionless"``; or ``"planner"``, the social planner's benchmark for the last. Perturbation keeps the
    constraint binding and takes the shocks to be normal.
    """
    one_of(
        "variant", variant, ("constant_margin", "markov_margin", "state_dependent_policy", "frictionless", "planner")
    )
    return Economy(
        _without_banks() if variant in ("frictionless", "planner") else _banks(variant),
        name="intermediary",
        household=blocks.FixedLaborHousehold(),
        producer=blocks.ConsumptionGoodsProducer(social=variant == "planner"),
        capital=blocks.InvestmentGoodsProducer(),
        deposits=blocks.RealDeposits(),
        spread=blocks.CreditSpread().rename(credit_spread="risk_premium"),
        government=blocks.Government().rename(government_share="government_mean"),
        goods=blocks.GoodsMarket(),
        tfp=AR1("tfp_growth", stem="tfp", transform="level", unit="log", persistence=0, std=0.02),
        tfp_outcomes=blocks.DiscreteShock("e_tfp", values=(-1, 1)),
        dialect={name: name for name in ("capital_adjustment_cost", "bank_transfer", "credit_policy_response")},
        parameters={"discount_factor": 0.999**0.25, "risk_aversion": 6},
    )


def _banks(variant: str) -> dict:
    constant = Definition("divertible", lambda v: v.divertible_mean, parameters={"divertible_mean": 0.381}, inline=True)
    moving = Sector(
        AR1("divertible", unit="share", persistence=0.6),
        Definition(
            "divertible_std",
            lambda v: v.divertible_unconditional_std * sqrt(1 - v.divertible_persistence**2),
            parameters={"divertible_unconditional_std": 0.267},
            inline=True,
        ),
        blocks.MarkovChain("divertible", states=2),
    )
    return {
        "lender": blocks.EquityHoldingBank(),
        "credit_policy": blocks.PremiumCreditPolicy(
            credit_policy_slope=2 if variant == "state_dependent_policy" else 0
        ),
        "margin": constant if variant == "constant_margin" else moving,
    }


def _without_banks() -> dict:
    return {
        "lender": blocks.DirectLender().rename(loan_return="capital_return"),
        "bank_reports": Sector(
            Definition("bank_equity_value", lambda v: 1),
            Definition("leverage_multiplier", lambda v: 0, unit="share"),
            Definition("government_credit_share", lambda v: 0, unit="share"),
        ),
    }
