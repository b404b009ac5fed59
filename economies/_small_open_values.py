"""The calibration and posterior modes of Garcia-Cicco and Kirchner (2016), Tables 1, 4 and 5.

Some cells of the published tables are illegible. The manual's page on this economy lists the values that are
fitted or assumed in their place.
"""

VARIANTS = ("base", "gk", "bgg", "bgg_news", "gk_bgg", "gk_bgg_news")
OBSERVABLES = (
    "gdp_growth",
    "consumption_growth",
    "investment_growth",
    "trade_balance_share",
    "wage_growth",
    "policy_rate",
    "inflation",
    "real_exchange_rate",
    "loans_growth",
    "net_worth_growth",
    "credit_spread",
    "finance_premium",
)
CALIBRATION = {
    "inverse_frisch": 5,
    "depreciation": 0.06 / 4,
    "price_elasticity": 11,
    "import_price_elasticity": 11,
    "investment_import_share": 0.36,
    "inflation_target": 1.03**0.25,
    "growth_mean": 1.025**0.25,
    "commodity_output_persistence": 0.4794,
    "commodity_output_std": 0.0293,
    "government_persistence": 0.6973,
    "government_std": 0.0145,
    "foreign_rate_persistence": 0.9614,
    "foreign_rate_std": 0.0011,
    "foreign_output_persistence": 0.8665,
    "foreign_output_std": 0.0062,
    "foreign_inflation_persistence": 0.3643,
    "foreign_inflation_std": 0.0273,
    "commodity_price_persistence": 0.962,
    "commodity_price_std": 0.1413,
}
# One column for each variant.
_MODES = {
    "habit": (0.82, 0.7, 0.9, 0.9, 0.77, 0.78),
    "country_premium_elasticity": (0.003, 0.004, 0.002, 0.003, 0.004, 0.004),
    "consumption_substitution": (2.39, 2.41, 2.01, 2.11, 2.57, 2.59),
    "investment_substitution": (1.11, 1.59, 1.36, 1.4, 1.55, 1.55),
    "export_elasticity": (0.45, 0.6, 0.16, 0.17, 0.73, 0.79),
    "investment_adjustment_cost": (10.08, 0.31, 4.52, 4.61, 10.56, 11.62),
    "calvo_wage": (0.97, 0.95, 0.96, 0.96, 0.97, 0.96),
    "wage_indexation": (0.18, 0.4, 0.73, 0.69, 0.43, 0.48),
    "calvo_price": (0.41, 0.72, 0.97, 0.96, 0.48, 0.47),
    "price_indexation": (0.45, 0.12, 0.44, 0.44, 0.45, 0.45),
    "calvo_import": (0.7, 0.87, 0.64, 0.66, 0.85, 0.82),
    "import_indexation": (0.23, 0.32, 0.19, 0.16, 0.44, 0.5),
    "taylor_smoothing": (0.82, 0.74, 0.75, 0.76, 0.84, 0.83),
    "taylor_inflation": (1.47, 1.4, 1.09, 1.09, 1.34, 1.33),
    "taylor_output": (0.15, 0.13, 0.11, 0.11, 0.13, 0.13),
    "utilization_cost": (0.84, 1.01, 1.39, 1.24, 1, 0.95),
    "working_capital_share": (0.71, 0.77, 1.49, 1.06, 0.07, 0.1),
    "preference_persistence": (0.83, 0.71, 0.97, 0.97, 0.84, 0.85),
    "investment_persistence": (0.43, 0.99, 0.98, 0.98, 0.23, 0.26),
    "tfp_persistence": (0.74, 0.81, 0.73, 0.62, 0.78, 0.8),
    "growth_persistence": (0.32, 0.44, 0.55, 0.58, 0.41, 0.42),
    "country_premium_persistence": (0.86, 0.83, 0.82, 0.81, 0.83, 0.83),
    "uip_persistence": (0.75, 0.76, 0.8, 0.8, 0.69, 0.68),
    "preference_std": (0.04, 0.03, 0.1, 0.11, 0.03, 0.04),
    "investment_std": (0.21, 0.01, 0.05, 0.05, 0.3, 0.3),
    "tfp_std": (0.01, 0.01, 0.06, 0.06, 0.009, 0.01),
    "growth_std": (0.003, 0.003, 0.007, 0.007, 0.0039, 0.0038),
    "country_premium_std": (0.0008, 0.0008, 0.0008, 0.0008, 0.0008, 0.0008),
    "uip_std": (0.007, 0.008, 0.007, 0.007, 0.0098, 0.01),
    "monetary_std": (0.001, 0.001, 0.001, 0.001, 0.0017, 0.0015),
}
FINANCIAL_SHOCKS = {
    "base": {
        "spread_persistence": 0.74,
        "finance_premium_persistence": 0.85,
        "spread_std": 0.00155,
        "finance_premium_std": 0.00037,
    },
    "gk": {
        "divertible_persistence": 0.53,
        "finance_premium_persistence": 0.84,
        "divertible_std": 0.02,
        "finance_premium_std": 0.0003,
    },
    "bgg": {
        "risk_persistence": 0.76,
        "spread_persistence": 0.81,
        "risk_std": 0.05,
        "spread_std": 0.0017,
        "loan_spread_target": 1.038**0.25,
    },
    "bgg_news": {
        "risk_persistence": 0.98,
        "spread_persistence": 0.85,
        "risk_std": 0.005,
        "risk_news_std": 0.03,
        "risk_news_correlation": 0.22,
        "spread_std": 0.0016,
        "loan_spread_target": 1.038**0.25,
    },
    "gk_bgg": {
        "risk_persistence": 0.84,
        "divertible_std": 0.02,
        "risk_std": 0.04,
        "divertible_persistence": 0.94,
        "loan_spread_target": 1.038**0.25,
    },
    "gk_bgg_news": {
        "divertible_std": 0.01,
        "risk_persistence": 0.98,
        "risk_news_std": 0.03,
        "risk_news_correlation": 0.31,
        "divertible_persistence": 0.76,
        "risk_std": 0.005,
        "loan_spread_target": 1.038**0.25,
    },
}


def posterior_mode(variant: str) -> dict[str, float]:
    return {name: row[VARIANTS.index(variant)] for name, row in _MODES.items()}
