"""Pesaran and Xu (2011)."""

import math

from sympy import exp

from econblocks import blocks
from econblocks.blocks import AR1, Definition
from econblocks.core.economy import Economy
from econblocks.core.language.sector import Sector
from econblocks.core.support.arguments import one_of


def firm_default(variant: str = "base") -> Economy:
    """A growing real economy with one-period firms that default, and a bank with a loan-to-deposit shock.

    Quarterly, after Pesaran and Xu (2011); goods are divided by last period's trend. `variant` is ``"base"``, as
    published; ``"recovery"``, in which the bank gets defaulters' output; ``"realized_default"``, in which default
    also moves with the common shock; or ``"no_bank"``.
    """
    one_of("variant", variant, ("base", "recovery", "realized_default", "no_bank"))
    bank = Sector(
        firms=blocks.DefaultingFirms(realized=variant == "realized_default"),
        bank=blocks.LoanToDepositBank(recovery=variant != "base"),
        credit=AR1("credit", persistence=0.848, std=0.011).rename(mean="credit_median"),
        median=Definition(
            "credit_median",
            lambda v: v.credit_mean * exp(-(v.credit_std**2) / (2 * (1 - v.credit_persistence**2))),
            parameters={"credit_mean": 1},
            inline=True,
        ),
    )
    return Economy(
        name="firm_default",
        household=blocks.GHHHousehold(labor_disutility=0.36).calibrate(labor_disutility=("hours", 1)),
        saving=blocks.DirectLender().rename(loan_return="deposit_rate"),
        producer=blocks.PrecommittedProducer(),
        goods=blocks.GoodsMarket(),
        trend=AR1("trend_growth", stem="growth", unit="gross rate", mean=math.exp(0.003), persistence=0.439, std=0.011),
        growth=Definition("growth", lambda v: v.trend_growth(-1), inline=True),
        lender=blocks.DirectSaving() if variant == "no_bank" else bank,
        reports=Sector(
            Definition("labor_productivity", lambda v: v.output / v.hours),
            Definition("gdp_growth", lambda v: v.growth * v.output / v.output(-1)),
            Definition("consumption_growth", lambda v: v.growth * v.consumption / v.consumption(-1)),
            Definition("hours_growth", lambda v: v.growth ** (1 / (1 + v.inverse_frisch)) * v.hours / v.hours(-1)),
        ),
        parameters={"discount_factor": 0.996, "inverse_frisch": 0.7},
        observables=("gdp_growth", "consumption_growth", "hours_growth"),
    )
