"""The priors of the estimated economies, from their papers."""

import math

from econblocks.core.priors import OddsPrior, Prior


def _each(names: str, suffix: str, prior: Prior) -> dict[str, Prior]:
    return {name + suffix: prior for name in names.split()}


def _size(mean: float) -> Prior:
    return Prior("inverse_gamma_2", mean, mean * math.sqrt(2))


# The authors' program, which differs from the table in their appendix. The Weibull has scale 0.01 and shape 5.
RISK_SHOCKS = {
    **_each("calvo_wage taylor_smoothing", "", Prior("beta", 0.75, 0.1)),
    **_each("habit calvo_price", "", Prior("beta", 0.5, 0.1)),
    **_each("price wage wage_growth", "_indexation", Prior("beta", 0.5, 0.15)),
    "default_rate_target": Prior("beta", 0.0075, 0.00375),
    "monitoring_cost": Prior("beta", 0.275, 0.15),
    "utilization_cost": Prior("normal", 1, 1),
    "investment_adjustment_cost": Prior("normal", 5, 3),
    "taylor_inflation": Prior("normal", 1.5, 0.25),
    "taylor_output": Prior("normal", 0.25, 0.1),
    "risk_news_correlation": Prior("normal", 0, 0.5),
    **_each(
        "markup investment_technology government growth tfp risk preference investment term",
        "_persistence",
        Prior("beta", 0.5, 0.2),
    ),
    **_each(
        "risk markup investment_technology government growth survival tfp preference investment term",
        "_std",
        _size(0.007 / 3),
    ),
    "risk_news_std": _size(0.007 / 3 / math.sqrt(8)),
    "monetary_std": _size(1.75 / 3),
    "stderr_net_worth_growth": Prior(
        "weibull", 0.01 * math.gamma(1.2), 0.01 * math.sqrt(math.gamma(1.4) - math.gamma(1.2) ** 2)
    ),
}

# Table 4. The spread's and the premium's shocks are a tenth of the printed scale, as in the modes.
SMALL_OPEN = {
    "habit": Prior("beta", 0.7, 0.1),
    **_each("calvo_wage calvo_price calvo_import taylor_smoothing", "", Prior("beta", 0.75, 0.1)),
    **_each(
        "preference investment tfp country_premium uip divertible risk spread finance_premium",
        "_persistence",
        Prior("beta", 0.75, 0.1),
    ),
    "growth_persistence": Prior("beta", 0.38, 0.1),
    **_each("wage price import", "_indexation", Prior("beta", 0.5, 0.2)),
    "investment_adjustment_cost": Prior("normal", 4, 1.5),
    "taylor_inflation": Prior("normal", 1.5, 0.1),
    "taylor_output": Prior("normal", 0.13, 0.1),
    "utilization_cost": Prior("normal", 1, 0.5),
    "working_capital_share": Prior("normal", 0.7, 0.3),
    "risk_news_correlation": Prior("normal", 0, 0.5),
    **_each("consumption investment", "_substitution", Prior("inverse_gamma_1", 1.4, 0.4)),
    "export_elasticity": Prior("inverse_gamma_1", 0.3, 0.2),
    "country_premium_elasticity": Prior("inverse_gamma_1", 0.01, math.inf),
    **_each(
        "preference investment tfp growth divertible risk risk_news", "_std", Prior("inverse_gamma_1", 0.01, math.inf)
    ),
    **_each("country_premium uip monetary", "_std", Prior("inverse_gamma_1", 0.003, math.inf)),
    **_each("spread finance_premium", "_std", Prior("inverse_gamma_1", 0.001, math.inf)),
}

# Volatilities are read as percent. The prior on the divertible share d is the paper's on the odds 1 / d - 1.
_CREDIT_SHOCKS = "divertible capital_quality preference monetary government markup tfp investment"
CREDIT_POLICY = {
    **_each(_CREDIT_SHOCKS, "_persistence", Prior("beta", 0.66, 0.2)),
    **_each(_CREDIT_SHOCKS, "_std", Prior("inverse_gamma_1", 0.005, 0.002)),
    "divertible_mean": OddsPrior(Prior("inverse_gamma_1", 1.625, 2)),
}
