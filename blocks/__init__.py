"""The library of sector blocks. It knows no solver."""

from econblocks.blocks.borrowers import BGGEntrepreneur, EquityIssuer
from econblocks.blocks.capital import CapitalAdjustmentCost, InvestmentAdjustmentCost
from econblocks.blocks.definitions import Definition
from econblocks.blocks.households import Household, NominalBond, NominalDeposits, RealDeposits
from econblocks.blocks.lenders import CreditSpread, DirectLender, GKBank
from econblocks.blocks.policy import Government, TaylorRule
from econblocks.blocks.pricing import CalvoPricing, FlexiblePricing, PerfectCompetition, RotembergPricing
from econblocks.blocks.processes import AR1, StochasticVolatility
from econblocks.blocks.production import GoodsMarket, Producer

__all__ = [
    "AR1",
    "BGGEntrepreneur",
    "CalvoPricing",
    "CapitalAdjustmentCost",
    "CreditSpread",
    "Definition",
    "DirectLender",
    "EquityIssuer",
    "FlexiblePricing",
    "GKBank",
    "GoodsMarket",
    "Government",
    "Household",
    "InvestmentAdjustmentCost",
    "NominalBond",
    "NominalDeposits",
    "PerfectCompetition",
    "Producer",
    "RealDeposits",
    "RotembergPricing",
    "StochasticVolatility",
    "TaylorRule",
]
