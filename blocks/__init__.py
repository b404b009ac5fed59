"""The library of sector blocks. It knows no solver."""

from econblocks.blocks import roles as roles  # Importing it tells errors what fits where.
from econblocks.blocks.borrowers import BGGEntrepreneur, EquityDispersion, EquityIssuer, FixedShareBorrower
from econblocks.blocks.capital import (
    CapitalAdjustmentCost,
    ConcaveInstallation,
    InvestmentAdjustmentCost,
    VariableUtilization,
)
from econblocks.blocks.collateral import CollateralBorrower
from econblocks.blocks.definitions import Definition
from econblocks.blocks.endogenous_growth import (
    ConsumptionGoodsProducer,
    EquityHoldingBank,
    InvestmentGoodsProducer,
    PremiumCreditPolicy,
)
from econblocks.blocks.firm_default import DefaultingFirms, DirectSaving, LoanToDepositBank, PrecommittedProducer
from econblocks.blocks.hand_to_mouth import TwoAgentHousehold
from econblocks.blocks.households import FixedLaborHousehold, GHHHousehold, Household, Welfare
from econblocks.blocks.lenders import CreditSpread, DirectLender, GKBank, RiskNeutralLender, TwoLoanBank
from econblocks.blocks.open_economy import (
    CESBundle,
    Commodities,
    CountryPremium,
    ExportDemand,
    ForeignBond,
    Importers,
    Numeraire,
)
from econblocks.blocks.policy import (
    CreditPolicy,
    Government,
    InflationPeg,
    PublicEmployment,
    PublicPurchases,
    TaylorRule,
)
from econblocks.blocks.pricing import CalvoPricing, FlexiblePricing, PerfectCompetition, RelativePrice, RotembergPricing
from econblocks.blocks.processes import AR1, CorrelatedShocks, DiscreteShock, MarkovChain, News, StochasticVolatility
from econblocks.blocks.production import GoodsMarket, Producer, WorkingCapital
from econblocks.blocks.safe_assets import LongBond, NominalBond, NominalDeposits, RealDeposits
from econblocks.blocks.trade import InternationalBond, TwoCountryTrade
from econblocks.blocks.twin import FlexiblePriceTwin
from econblocks.blocks.wages import CalvoWages, FlexibleWages, UnionWages

__all__ = [
    "AR1",
    "BGGEntrepreneur",
    "CESBundle",
    "CalvoPricing",
    "CalvoWages",
    "CapitalAdjustmentCost",
    "CollateralBorrower",
    "Commodities",
    "ConcaveInstallation",
    "ConsumptionGoodsProducer",
    "CorrelatedShocks",
    "CountryPremium",
    "CreditPolicy",
    "CreditSpread",
    "DefaultingFirms",
    "Definition",
    "DirectLender",
    "DirectSaving",
    "DiscreteShock",
    "EquityDispersion",
    "EquityHoldingBank",
    "EquityIssuer",
    "ExportDemand",
    "FixedLaborHousehold",
    "FixedShareBorrower",
    "FlexiblePriceTwin",
    "FlexiblePricing",
    "FlexibleWages",
    "ForeignBond",
    "GHHHousehold",
    "GKBank",
    "GoodsMarket",
    "Government",
    "Household",
    "Importers",
    "InflationPeg",
    "InternationalBond",
    "InvestmentAdjustmentCost",
    "InvestmentGoodsProducer",
    "LoanToDepositBank",
    "LongBond",
    "MarkovChain",
    "News",
    "NominalBond",
    "NominalDeposits",
    "Numeraire",
    "PerfectCompetition",
    "PrecommittedProducer",
    "PremiumCreditPolicy",
    "Producer",
    "PublicEmployment",
    "PublicPurchases",
    "RealDeposits",
    "RelativePrice",
    "RiskNeutralLender",
    "RotembergPricing",
    "StochasticVolatility",
    "TaylorRule",
    "TwoAgentHousehold",
    "TwoCountryTrade",
    "TwoLoanBank",
    "UnionWages",
    "VariableUtilization",
    "Welfare",
    "WorkingCapital",
]
