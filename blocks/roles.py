"""What fits where: the library's kinds of role, their blocks, and the reasons why a block may not fit."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from econblocks.blocks.borrowers import BGGEntrepreneur, EquityIssuer, FixedShareBorrower
from econblocks.blocks.capital import (
    CapitalAdjustmentCost,
    ConcaveInstallation,
    InvestmentAdjustmentCost,
    VariableUtilization,
)
from econblocks.blocks.collateral import CollateralBorrower
from econblocks.blocks.endogenous_growth import (
    ConsumptionGoodsProducer,
    EquityHoldingBank,
    InvestmentGoodsProducer,
    PremiumCreditPolicy,
)
from econblocks.blocks.firm_default import DefaultingFirms, DirectSaving, LoanToDepositBank, PrecommittedProducer
from econblocks.blocks.hand_to_mouth import TwoAgentHousehold
from econblocks.blocks.households import FixedLaborHousehold, GHHHousehold, Household
from econblocks.blocks.lenders import DirectLender, GKBank, RiskNeutralLender, TwoLoanBank
from econblocks.blocks.policy import CreditPolicy, Government, InflationPeg, PublicPurchases, TaylorRule
from econblocks.blocks.pricing import CalvoPricing, FlexiblePricing, PerfectCompetition, RotembergPricing
from econblocks.blocks.production import Producer, WorkingCapital
from econblocks.blocks.safe_assets import NominalDeposits, RealDeposits
from econblocks.blocks.twin import FlexiblePriceTwin
from econblocks.blocks.wages import CalvoWages, FlexibleWages, UnionWages
from econblocks.core.assembly.misfit import Kind, Misfit, kind_of, register
from econblocks.core.language.block import Block, renamed_ports
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Output

# Each kind stands under the role that it usually has.
KINDS = {
    "household": Kind(
        "a household", "consumes, saves and works", (Household, GHHHousehold, TwoAgentHousehold, FixedLaborHousehold)
    ),
    "producer": Kind(
        "a producer", "makes goods from labour and capital", (Producer, ConsumptionGoodsProducer, PrecommittedProducer)
    ),
    "pricing": Kind(
        "a price setter",
        "sets prices over marginal cost",
        (PerfectCompetition, FlexiblePricing, RotembergPricing, CalvoPricing),
    ),
    "capital": Kind(
        "a capital producer",
        "turns investment into capital",
        (InvestmentAdjustmentCost, CapitalAdjustmentCost, ConcaveInstallation, InvestmentGoodsProducer),
    ),
    "borrower": Kind(
        "a borrower",
        "holds the capital and issues claims on it",
        (EquityIssuer, FixedShareBorrower, BGGEntrepreneur, CollateralBorrower),
    ),
    "lender": Kind(
        "a lender",
        "holds the claims on firms and sets the return that they must pay",
        (DirectLender, RiskNeutralLender, GKBank, TwoLoanBank, EquityHoldingBank, LoanToDepositBank, DirectSaving),
    ),
    "deposits": Kind("a deposit contract", "sets what savers earn", (NominalDeposits, RealDeposits)),
    "policy": Kind("a monetary policy", "sets the nominal interest rate", (TaylorRule, InflationPeg)),
    "government": Kind("a government", "buys goods", (Government, PublicPurchases)),
    "wages": Kind("a wage setter", "sets wages over the cost of working", (FlexibleWages, UnionWages, CalvoWages)),
    "utilization": Kind("a choice of utilization", "sets how hard capital is worked", (VariableUtilization,)),
    "working_capital": Kind("a cost channel", "makes producers borrow their wage and rent bills", (WorkingCapital,)),
    "credit_policy": Kind(
        "a credit policy", "holds a share of the claims on firms", (CreditPolicy, PremiumCreditPolicy)
    ),
    "twin": Kind("a flexible-price twin", "measures the output gap", (FlexiblePriceTwin,)),
}


class OwnSectors(NamedTuple):
    """The blocks that work in one ready economy alone, and what sets that economy apart."""

    blocks: tuple[type[Block], ...]
    difference: str


OWN_SECTORS = {
    "intermediary": OwnSectors(
        (
            FixedLaborHousehold,
            ConsumptionGoodsProducer,
            InvestmentGoodsProducer,
            EquityHoldingBank,
            PremiumCreditPolicy,
        ),
        "labour is fixed, capital is made from labour and drives growth, and firms own it and issue only equity",
    ),
    "firm_default": OwnSectors(
        (PrecommittedProducer, DefaultingFirms, LoanToDepositBank, DirectSaving),
        "firms live for one period, hire before they see technology and use their capital up",
    ),
}


def home_of(block_class: type[Block]) -> str | None:
    """The one ready economy that a block works in, or None if it is a general block."""
    for economy, sectors in OWN_SECTORS.items():
        if issubclass(block_class, sectors.blocks):
            return economy
    return None


def _homes(blocks: Iterable[Block]) -> list[str]:
    return sorted({home for block in blocks if (home := home_of(type(block)))})


def _brings(misfit: Misfit, *classes: type[Block]) -> bool:
    return any(isinstance(block, classes) for block in misfit.new.values())


def _has_output(blocks: Iterable[Block], name: str) -> bool:
    """Whether one of some blocks has an output of this name, or one that is wired to it."""
    return any(name in ports_of(block, Output) or name in wired_names(block, Output) for block in blocks)


def _country(misfit: Misfit) -> str:
    """The path, with its last dot, of the innermost sector around the role that has its own producer."""
    producers = [role for role, block in misfit.before.items() if isinstance(block, KINDS["producer"].blocks)]
    path = misfit.role
    while path := path.rpartition(".")[0]:
        if any(role.startswith(f"{path}.") for role in producers):
            return f"{path}."
    return ""


def _neighbours(misfit: Misfit) -> dict[str, Block]:
    """The blocks that the role's own country had, or the whole economy."""
    country = _country(misfit)
    return {role: block for role, block in misfit.before.items() if role.startswith(country)}


def _call(verb: str, changes: Mapping[str, str]) -> str:
    """A call of `replace` or `add`, as the user would type it."""
    if all(role.isidentifier() for role in changes):
        arguments = ", ".join(f"{role}={block}" for role, block in changes.items())
        return f"{verb}({arguments})"
    entries = ", ".join(f'"{role}": {block}' for role, block in changes.items())
    return f"{verb}(**{{{entries}}})"


def _another_kind(misfit: Misfit) -> str | None:
    held = kind_of(misfit.old.values())
    given = kind_of(misfit.new.values())
    if held is None or given is None or held is given:
        return None
    return f"It is {given.title}, which {given.job}. The role is that of {held.title}, which {held.job}."


def _away_from_home(misfit: Misfit) -> str | None:
    present = _homes(_neighbours(misfit).values())
    for home in _homes(misfit.new.values()):
        if home not in present:
            return (
                f"It is a sector of economies.{home}(), where {OWN_SECTORS[home].difference}. "
                "It works only with that economy's other sectors."
            )
    return None


def _outside_the_countries(misfit: Misfit) -> str | None:
    if misfit.old or "." in misfit.role or kind_of(misfit.new.values()) is None:
        return None
    households = [role for role, block in misfit.others.items() if isinstance(block, KINDS["household"].blocks)]
    countries = [role.rpartition(".")[0] for role in households]
    if len(set(countries)) < 2 or not all(countries):
        return None
    inside = f"{countries[0]}.{misfit.role}"
    if not misfit.assembles(inside, misfit.block):
        return None
    is_taken = any(f"{role}.".startswith(f"{inside}.") for role in misfit.others)
    step = _call("replace" if is_taken else "add", {inside: "..."})
    return f"Each country has its own markets, so the block belongs inside one, as in {step}."


def _among_own_sectors(misfit: Misfit) -> str | None:
    given = kind_of(misfit.new.values())
    if given is None or _homes(misfit.new.values()):
        return None
    # The producer sets an economy's units and timing. One own sector among general blocks does not.
    blocks = _neighbours(misfit).values()
    for home in _homes(block for block in blocks if isinstance(block, KINDS["producer"].blocks)):
        return (
            f"It is a general block, and this economy is built on the sectors of economies.{home}(), "
            f"where {OWN_SECTORS[home].difference}. To swap general blocks, start from economies.rbc() or "
            "economies.new_keynesian()."
        )
    return None


def _one_too_many(misfit: Misfit) -> str | None:
    given = kind_of(misfit.new.values())
    is_rewired = any(map(renamed_ports, misfit.new.values()))
    if misfit.old or given is None or is_rewired:
        return None
    country = _country(misfit)
    by_role: dict[str, list[Block]] = {}
    for name, block in _neighbours(misfit).items():
        role, _, _ = name.removeprefix(country).partition(".")
        by_role.setdefault(country + role, []).append(block)
    for role, holders in by_role.items():
        if kind_of(holders) is given and misfit.assembles(role, misfit.block):
            step = _call("replace", {role: "..."})
            return f"The economy already has {given.title}, which {given.job}. To swap it, use {step}."
    return None


def _no_price_level(misfit: Misfit) -> str | None:
    if not _brings(misfit, PerfectCompetition) or not _has_output(misfit.old.values(), "inflation"):
        return None
    if not _has_output(misfit.others.values(), "policy_rate") or _has_output(misfit.new.values(), "inflation"):
        return None
    return (
        "It has no price level, and this economy's nominal rates and contracts need one. "
        "For prices that adjust freely, use FlexiblePricing."
    )


def _no_money(misfit: Misfit) -> str | None:
    economy = _neighbours(misfit)
    real_pricing = [role for role, block in economy.items() if type(block) is PerfectCompetition]
    if not real_pricing or _has_output(economy.values(), "policy_rate"):
        return None
    advice = "Start from economies.new_keynesian()"
    if _brings(misfit, FlexiblePriceTwin):
        return f"Prices are already flexible in this real economy, so it has no output gap. {advice}."
    brings_policy = _has_output(misfit.new.values(), "policy_rate")
    if misfit.role in real_pricing and _has_output(misfit.new.values(), "inflation") and not brings_policy:
        cause = "It sets prices in money, and this real economy has no monetary policy to pin down inflation."
        pricing = "..."
    elif misfit.lacks("inflation", "policy_rate"):
        cause = "It deals in nominal terms, and this real economy has no monetary side: no inflation or policy rate."
        pricing = "FlexiblePricing()"
    else:
        return None
    step = _call("replace", {real_pricing[0]: f"Sector({pricing}, NominalBond(), TaylorRule())"})
    return f"{cause} {advice}, or bring money in with {step}."


def _no_working_capital(misfit: Misfit) -> str | None:
    if not _brings(misfit, TwoLoanBank) or not misfit.lacks("working_capital_loans"):
        return None
    step = _call("add", {f"{_country(misfit)}working_capital": "WorkingCapital()"})
    return f"It lends for working capital as well as for capital, and producers here borrow none. First {step}."


def _no_defaulting_firms(misfit: Misfit) -> str | None:
    if not _brings(misfit, LoanToDepositBank) or not misfit.lacks("recovered_share"):
        return None
    step = _call("replace", {misfit.role: "Sector(DefaultingFirms(), LoanToDepositBank())"})
    return f"It lends to firms that can default, and they must come with it: {step}."


# From the deepest cause to the shallowest, so that the advice is a step that can be taken.
REASONS = (
    _another_kind,
    _away_from_home,
    _outside_the_countries,
    _one_too_many,
    _among_own_sectors,
    _no_price_level,
    _no_money,
    _no_working_capital,
    _no_defaulting_firms,
)

register(KINDS.values(), REASONS)
