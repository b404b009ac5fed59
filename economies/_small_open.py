"""Garcia-Cicco and Kirchner (2016)."""

from sympy import log

from econblocks import blocks
from econblocks.blocks import AR1, Definition
from econblocks.core.economy import Economy, with_priors
from econblocks.core.language.sector import Sector
from econblocks.core.language.statements import Target
from econblocks.core.support.arguments import one_of
from econblocks.economies._priors import SMALL_OPEN
from econblocks.economies._small_open_values import CALIBRATION, FINANCIAL_SHOCKS, OBSERVABLES, VARIANTS, posterior_mode

LEVERAGE = Target("leverage", 2.05)
# Without defaults, the loan rate is what a lender keeps of the entrepreneurs' 380 basis points.
LOAN_SPREAD = Target(lambda v: v.loan_rate / v.policy_rate, 1.008676003116379, name="loan_spread_target")

OWNER = Sector(
    owner=blocks.FixedShareBorrower().calibrate(loan_share=LEVERAGE),
    premium=AR1("finance_premium", unit="gross rate").rename(mean="finance_premium_target"),
    monitoring=Definition("monitoring_expense", lambda v: 0),
)
ENTREPRENEUR = Sector(
    entrepreneur=blocks.BGGEntrepreneur(contract="loan_rate").rename(entrepreneur_transfer="start_up_funds"),
    funds=Definition(
        "start_up_funds",
        lambda v: v.entrepreneur_transfer * v.net_worth.ss,
        parameters={"entrepreneur_transfer": 0.0155},
        inline=True,
    ),
    risk=AR1("risk"),
).calibrate(risk_mean=Target("finance_premium", 1.012**0.25), entrepreneur_transfer=LEVERAGE)
NEWS = blocks.News("risk", horizon=4, first="surprise")
DIRECT = Sector(
    lender=blocks.RiskNeutralLender(), spread=AR1("spread_wedge", stem="spread", unit="gross rate")
).calibrate(spread_mean=LOAN_SPREAD)
BANK = Sector(bank=blocks.TwoLoanBank(), divertible=AR1("divertible", unit="share")).calibrate(
    bank_survival=LOAN_SPREAD, divertible_mean=Target("bank_leverage", 9)
)


def small_open(variant: str = "gk_bgg", *, mode: str | None = None) -> Economy:
    """A New Keynesian small open economy (Chile) with a commodity sector, and a lender and a borrower to swap.

    Quarterly, after Garcia-Cicco and Kirchner (2016); quantities are divided by last period's trend. `variant` is
    ``"base"``, ``"gk"``, ``"bgg"``, ``"bgg_news"``, ``"gk_bgg"`` or ``"gk_bgg_news"``, each at its own posterior mode.
    `mode` names another variant's mode to use outside the financial sectors. Here ``loans`` includes working capital,
    ``real_rate`` is the realised return on deposits, and ``marginal_utility`` leaves out the preference shock.
    """
    parts = one_of("variant", variant, VARIANTS).split("_")
    values = posterior_mode(one_of("mode", mode or variant, VARIANTS)) | FINANCIAL_SHOCKS[variant]
    borrower = (
        Sector(**ENTREPRENEUR.blocks, news=NEWS).calibrate(**ENTREPRENEUR.targets) if "news" in parts else ENTREPRENEUR
    )
    economy = _composed(borrower if "bgg" in parts else OWNER, BANK if "gk" in parts else DIRECT)
    return with_priors(economy, SMALL_OPEN).with_parameters(values)


def _composed(borrower: Sector, lender: Sector) -> Economy:
    importers_pricing = blocks.CalvoPricing().prefixed("import_").rename(
        calvo_price="calvo_import", price_indexation="import_indexation", marginal_cost="import_marginal_cost",
        output="import_demand", relative_price="import_price", general_inflation="inflation",
    )  # fmt: skip
    return Economy(
        {**{f"{process.default_role}_process": process for process in _processes()}, **_reports()},
        name="small_open",
        household=blocks.Household(labor_disutility=950),
        wages=blocks.UnionWages(),
        producer=blocks.Producer(),
        working_capital=blocks.WorkingCapital(),
        pricing=blocks.CalvoPricing().rename(inflation="home_inflation", general_inflation="inflation"),
        home_price=blocks.RelativePrice().rename(own_inflation="home_inflation"),
        importers=blocks.Importers(),
        import_pricing=importers_pricing,
        import_price=blocks.RelativePrice().rename(own_inflation="import_inflation", relative_price="import_price"),
        consumption_goods=blocks.CESBundle().prefixed("consumption_"),
        investment_goods=blocks.CESBundle().prefixed("investment_").rename(goods_demand="investment_spending"),
        numeraire=blocks.Numeraire(),
        capital=blocks.InvestmentAdjustmentCost().rename(goods_demand="investment_spending"),
        utilization=blocks.VariableUtilization(),
        borrower=borrower,
        lender=lender,
        bonds=blocks.NominalBond(),
        deposits=blocks.NominalDeposits(),
        policy=blocks.TaylorRule(),
        activity=Definition("activity_gap", lambda v: log(v.gdp / v.gdp(-1) * v.growth / v.growth_mean), inline=True),
        government=blocks.PublicPurchases().rename(goods_demand="home_goods_demand"),
        goods=blocks.GoodsMarket().rename(goods_demand="home_goods_demand"),
        exports=blocks.ExportDemand(),
        commodities=blocks.Commodities(),
        foreign_bond=blocks.ForeignBond(),
        country_premium=blocks.CountryPremium(),
        growth=Definition("growth", lambda v: v.trend_growth(-1), inline=True),
        dialect={
            "relative_price": "home_price",
            "labor_efficiency": "trend_growth",
            "labor_services": "hours_demand",
            "marginal_utility": "weighted_marginal_utility",
            "real_rate": "safe_real_rate",
            "deposit_return": "real_rate",
            "loans": "capital_loans",
            "working_capital_wage": "working_capital_share",
            "working_capital_rent": "working_capital_share",
            "utilization_scale": "rental_rate_mean",
            "monitoring_resources": "monitoring_expense",
            "bank_transfer": "bank_transfer",
            "bank_asset_value": "bank_loan_value",
        },
        parameters=CALIBRATION,
        observables=OBSERVABLES,
    ).calibrate(
        discount_factor=Target("policy_rate", 1.058**0.25),
        labor_disutility=Target("hours", 0.3),
        export_scale=Target("home_price", 1),
        government_mean=Target(
            lambda v: v.home_price * v.government_spending / v.nominal_gdp, 0.11, name="government_target"
        ),
        commodity_output_mean=Target(
            lambda v: v.real_exchange_rate * v.commodity_price * v.commodity_output / v.nominal_gdp,
            0.1,
            name="commodity_target",
        ),
        foreign_position_mean=Target("trade_balance_share", 0.04, name="trade_balance_target"),
        foreign_inflation_mean=Target(
            lambda v: v.real_exchange_rate * v.foreign_assets - v.foreign_position_mean, 0, name="foreign_position_gap"
        ),
    )


def _processes() -> list[AR1]:
    return [
        AR1("preference"),
        AR1("investment_efficiency", stem="investment"),
        AR1("tfp"),
        AR1("trend_growth", stem="growth", unit="gross rate"),
        AR1("monetary", persistence=0),
        AR1("government_spending", stem="government", mean=0.11),
        AR1("country_premium_shock", stem="country_premium").rename(mean="country_premium_shock_mean"),
        AR1("uip_shock", stem="uip"),
        AR1("foreign_rate", unit="gross rate"),
        AR1("foreign_inflation", unit="gross rate"),
        *map(AR1, ("foreign_output", "commodity_price", "commodity_output")),
    ]


def _growth(name: str) -> Definition:
    return Definition(f"{name}_growth", lambda v: v.growth * v[name] / v[name](-1))


def _reports() -> dict[str, Sector]:
    return {
        "accounts": Sector(
            Definition(
                "gdp",
                lambda v: (
                    v.consumption + v.investment + v.government_spending + v.exports + v.commodity_output - v.imports
                ),
                positive=True,
            ),
            Definition(
                "nominal_gdp",
                lambda v: (
                    v.consumption
                    + v.investment_price * v.investment
                    + v.home_price * v.government_spending
                    + v.trade_balance
                ),
                positive=True,
            ),
            Definition("gdp_deflator", lambda v: v.nominal_gdp / v.gdp),
            Definition("trade_balance_share", lambda v: v.trade_balance / v.nominal_gdp, unit="share"),
            Definition("home_demand", lambda v: v.output - v.exports),
            Definition("marginal_utility", lambda v: v.weighted_marginal_utility / v.preference),
            *map(_growth, ("gdp", "consumption", "investment", "wage")),
        ),
        "credit_reports": Sector(
            Definition("loans", lambda v: v.capital_loans + v.working_capital_loans),
            Definition(
                "credit_spread",
                lambda v: (v.working_capital_repayment + v.loan_rate * v.capital_loans) / (v.loans * v.policy_rate),
                unit="gross rate",
            ),
            *map(_growth, ("loans", "net_worth")),
        ),
    }
