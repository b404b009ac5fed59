"""Christiano, Motto and Rostagno (2014)."""

from typing import Any

from sympy import exp, log

from econblocks import blocks
from econblocks.blocks import AR1, Definition
from econblocks.core.economy import Economy, with_priors
from econblocks.core.language.sector import Sector
from econblocks.core.language.statements import Target
from econblocks.core.support.arguments import one_of
from econblocks.economies._priors import RISK_SHOCKS
from econblocks.economies._risk_shocks_values import CALIBRATION, ENTREPRENEURS, OBSERVABLES


def _growth(variable: str, of: str) -> Definition:
    return Definition(variable, lambda v: log(v[of] / v[of](-1) * v.trend_growth / v.growth_mean), unit="log")


def _fixed_weights(v: Any) -> Any:
    government = log(v.government_spending / v.government_spending(-1) * v.trend_growth / v.growth_mean)
    return 0.538249595735 * v.consumption_growth + 0.257450404265 * v.investment_value_growth + 0.2043 * government


def _rule(activity: Any, moving_intercept: bool = True) -> Sector:
    """The paper's rule is linear in the net rate, so its gaps are scaled to fit a rule in the log gross rate."""

    def neutral(v: Any) -> Any:
        weight = v.inflation_target / v.policy_rate.ss if moving_intercept else 0
        return v.policy_rate.ss * (v.inflation_goal / v.inflation_target) ** weight

    return Sector(
        Definition(
            "inflation_gap",
            lambda v: v.inflation_target / v.policy_rate.ss * log(v.inflation(+1) / v.inflation_goal),
            inline=True,
        ),
        Definition("activity_gap", lambda v: activity(v) / (4 * v.policy_rate.ss), inline=True),
        Definition("neutral_rate", neutral, inline=True),
    )


POLICY_RULES = {
    "gdp_growth": lambda: _rule(lambda v: v.growth_mean * v.gdp_growth),
    "fixed_weights": lambda: _rule(lambda v: v.growth_mean * _fixed_weights(v)),
    "appendix": lambda: _rule(lambda v: log(v.gdp / v.gdp.ss), moving_intercept=False),
}


def risk_shocks(variant: str = "full", *, policy_rule: str = "gdp_growth") -> Economy:
    """A medium-scale US economy in which entrepreneurs' risk moves and is partly known eight quarters ahead.

    Quarterly, after Christiano, Motto and Rostagno (2014), at their posterior mode. Quantities are divided by today's
    trend, and ``capital_return`` is nominal.

    Parameters
    ----------
    variant
        ``"full"``; ``"cee"``, without entrepreneurs or the long bond; or ``"real_deposits"`` (their appendix E).
    policy_rule
        What fills the role ``gaps``: ``"gdp_growth"``, ``"fixed_weights"`` (the authors' program) or ``"appendix"``.
    """
    one_of("variant", variant, ("full", "cee", "real_deposits"))
    gaps = POLICY_RULES[one_of("policy_rule", policy_rule, list(POLICY_RULES))]()
    finance = {"borrower": blocks.EquityIssuer()} if variant == "cee" else _entrepreneurs(variant == "real_deposits")
    economy = Economy(
        {
            "household": blocks.Household(),
            "wages": blocks.CalvoWages(),
            "producer": blocks.Producer(fixed_cost=0.6),
            "working_capital": blocks.WorkingCapital(),
            "pricing": blocks.CalvoPricing(),
            "capital": blocks.InvestmentAdjustmentCost(shape="exponential"),
            "utilization": blocks.VariableUtilization(),
            "lender": blocks.DirectLender(),
            "bonds": blocks.NominalBond(),
            "deposits": blocks.NominalDeposits(),
            "policy": blocks.TaylorRule(),
            "gaps": gaps,
            "government": blocks.PublicPurchases(),
            "goods": blocks.GoodsMarket(),
            "welfare": blocks.Welfare(),
            **_processes(),
            "reports": _reports(),
            **finance,
        },
        name="risk_shocks",
        dialect={
            "growth": "trend_growth",
            "inflation_target": "inflation_goal",
            "entrepreneur_survival": "survival",
            "capital_return": "real_capital_return",
        },
        parameters=CALIBRATION if variant == "cee" else CALIBRATION | ENTREPRENEURS,
        observables=OBSERVABLES[:8] if variant == "cee" else OBSERVABLES,
    )
    economy = with_priors(economy, RISK_SHOCKS)
    return economy.calibrate(
        fixed_cost=Target(lambda v: 1 - v.marginal_cost * v.gross_output / v.output, 0, name="profit_share"),
        government_mean=Target(lambda v: v.government_spending / v.gdp, 0.2043, name="government_share"),
    )


def _processes() -> dict[str, Any]:
    return {
        "tfp": AR1("tfp"),
        "growth": AR1("trend_growth", stem="growth", unit="gross rate"),
        "markup": AR1("markup").rename(mean="price_markup"),
        "preference": AR1("preference"),
        "investment_shock": AR1("investment_shock", stem="investment"),
        "investment_technology": AR1("investment_technology"),
        "spending": AR1("government_spending", stem="government", mean=0.6),
        "monetary": AR1("policy_surprise", stem="monetary", transform="level", unit="raw", persistence=0),
        "inflation_goal": AR1("inflation_goal", unit="gross rate").rename(mean="inflation_target"),
        "conversions": Sector(
            Definition("price_elasticity", lambda v: v.markup / (v.markup - 1), inline=True),
            Definition(
                "wage_elasticity",
                lambda v: v.wage_markup / (v.wage_markup - 1),
                parameters={"wage_markup": 1.05},
                inline=True,
            ),
            Definition("investment_price", lambda v: 1 / v.investment_technology, inline=True),
            Definition("monetary", lambda v: exp(v.policy_surprise / (400 * v.policy_rate.ss)), inline=True),
        ),
    }


def _reports() -> Sector:
    return Sector(
        Definition("gdp", lambda v: v.consumption + v.investment_price * v.investment + v.government_spending),
        Definition("capital_return", lambda v: v.real_capital_return * v.inflation, unit="gross rate"),
        *(_growth(f"{name}_growth", name) for name in ("gdp", "consumption", "investment", "wage")),
        Definition("investment_price_growth", lambda v: log(v.investment_price / v.investment_price(-1)), unit="log"),
        Definition("investment_value_growth", lambda v: v.investment_growth + v.investment_price_growth, unit="log"),
        Definition("hours_obs", lambda v: log(v.hours / v.hours.ss), unit="log"),
        Definition("inflation_obs", lambda v: log(v.inflation / v.inflation_target), unit="net rate"),
        Definition("policy_rate_obs", lambda v: v.policy_rate - v.policy_rate.ss, unit="net rate"),
    )


def _entrepreneurs(real_deposits: bool) -> dict[str, Any]:
    roles = {
        "borrower": blocks.BGGEntrepreneur(contract="real_return" if real_deposits else "nominal_return"),
        "long_bond": blocks.LongBond(),
        "survival": AR1("survival", unit="share").rename(mean="entrepreneur_survival"),
        "term": AR1("term_shock", stem="term"),
        "risk": AR1("risk").calibrate(risk_mean=Target("default_rate", 0.0055885693)),
        "news": blocks.News("risk", horizon=8),
        "credit_reports": Sector(
            blocks.EquityDispersion(),
            Definition("credit_spread", lambda v: v.loan_rate - v.loan_return * v.inflation, unit="net rate"),
            Definition(
                "monitoring_spread",
                lambda v: v.monitoring_resources * v.trend_growth * v.inflation / v.loans(-1),
                unit="net rate",
            ),
            Definition("spread_obs", lambda v: v.monitoring_spread - v.monitoring_spread.ss, unit="net rate"),
            Definition("credit", lambda v: v.loans + v.working_capital_loans),
            _growth("credit_growth", "credit"),
            _growth("net_worth_growth", "net_worth"),
        ),
    }
    if real_deposits:
        roles["deposits"] = Sector(
            blocks.RealDeposits(), Definition("real_deposit_rate", lambda v: v.real_rate, unit="gross rate")
        )
    return roles
