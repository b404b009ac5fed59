# %% [markdown]
# # 10. Let the data judge
#
# **Which financial friction do US data prefer?**
#
# We estimate four economies on the same five series from 1984 to 2007, and rank them by marginal data density: the
# probability that each gave to the data before seeing them. The national accounts come with `statsmodels`, and Moody's
# Baa and Aaa yields with `arch`. Both are installed by `pip install "econblocks[course]"`.

# %%
import numpy as np
import pandas as pd
import sympy
from arch.data import default
from statsmodels.datasets import macrodata

from econblocks import analysis, blocks, economies, estimation
from econblocks.estimation import Prior

accounts = macrodata.load_pandas().data
accounts.index = pd.date_range("1959-01-01", periods=len(accounts), freq="QS")
yields = default.load().resample("QS").mean()
table = pd.DataFrame(
    {
        "output_growth": np.log(accounts["realgdp"] / accounts["pop"]).diff(),
        "investment_growth": np.log(accounts["realinv"] / accounts["pop"]).diff(),
        "inflation": accounts["infl"] / 400,
        "policy_rate": accounts["tbilrate"] / 400,
        "credit_spread": (yields["BAA"] - yields["AAA"]) / 400,
    }
)
data = estimation.read_data(table.loc["1984":"2007"])

# %% [markdown]
# Five series need five shocks. Each economy has four in common and one that moves the spread: to entrepreneurs' risk,
# or to the share that bankers can divert. The economy without a friction gets an exogenous spread. The one with both
# frictions has both shocks.

# %%
core = economies.new_keynesian().add(
    output_growth=blocks.Definition("output_growth", lambda v: sympy.log(v.output / v.output(-1)), unit="log"),
    investment_growth=blocks.Definition(
        "investment_growth", lambda v: sympy.log(v.investment / v.investment(-1)), unit="log"
    ),
)
core = core.replace(capital_quality=blocks.AR1("investment_efficiency", stem="investment", persistence=0.6, std=0.02))
risk = blocks.AR1("risk", persistence=0.8, std=0.03)
divertible = blocks.AR1("divertible", persistence=0.8, std=0.02)
wedge = blocks.AR1("spread_wedge", stem="spread", persistence=0.8, std=0.0004)

bgg = core.replace(borrower=blocks.BGGEntrepreneur()).add(risk)
entrants = {
    "no friction": core.replace(lender=blocks.RiskNeutralLender()).add(wedge),
    "BGG": bgg,
    "GK": core.replace(lender=blocks.GKBank()).add(divertible),
    "BGG + GK": bgg.replace(lender=blocks.GKBank()).add(divertible),
}

# %% [markdown]
# Each economy takes the priors of the parameters that it has. We match deviations from the sample means, and allow for
# error in quarterly CPI inflation, which is noisy. The sampler starts at each posterior's mode.

# %%
sizes = {"tfp": 0.01, "monetary": 0.002, "government": 0.02, "investment": 0.03, "risk": 0.03, "divertible": 0.03}
sizes["spread"] = 0.0005
priors = {
    "habit": Prior("beta", 0.6, 0.1),
    "calvo_price": Prior("beta", 0.7, 0.08),
    "investment_adjustment_cost": Prior("gamma", 2, 1),
    "taylor_smoothing": Prior("beta", 0.75, 0.1),
    "taylor_inflation": Prior("normal", 1.8, 0.2),
    "stderr_inflation": Prior("inverse_gamma_1", 0.003, np.inf),
    **{f"{shock}_std": Prior("inverse_gamma_1", size, np.inf) for shock, size in sizes.items()},
    **{f"{shock}_persistence": Prior("beta", 0.6, 0.15) for shock in sizes if shock != "monetary"},
}
race = analysis.compare_fit(entrants, data, priors=priors, sampler=estimation.Metropolis(5000), demean=True)
print(race.table())

# %% [markdown]
# The economy with no friction wins by tens of log points, and BGG comes second. The frictions tie the spread to
# leverage, and then make it more volatile than this calm sample's. That is a verdict on these small economies, priors
# and years, and not on finance. Chains this short may warn that they have not converged, which can move a density by a
# few points but not by these gaps.

# %%
ranking = race.log_marginal_density.to_series().sort_values(ascending=False)
volatility = race.moments()["std"].sel(variable="credit_spread").to_series()

assert list(ranking.index[:2]) == ["no friction", "BGG"] and ranking.iloc[0] > ranking.iloc[1] + 20
assert (volatility[["BGG", "GK", "BGG + GK"]] > volatility["data"]).all()

# %% [markdown]
# The winner can now read history. Its spread is exogenous, so only the spread's own shock moves it. Investment's swings
# are put down mostly to shocks to its efficiency.

# %%
draws = race.estimates["no friction"]
parts = draws.solution.historical_decomposition(["investment_growth", "credit_spread"], units="percent")
analysis.plot_historical_decomposition(parts, path="10_history.png")
bands = draws.bands(
    lambda s: s.irf(shocks="e_monetary", variables=["output", "investment", "inflation"], units="percent")
)
analysis.plot_bands(bands, path="10_bands.png")
analysis.plot_posterior(draws, path="10_posterior.png")

by_shock = parts.var("time")
assert by_shock.sel(variable="investment_growth").idxmax() == "e_investment"
assert by_shock.sel(variable="credit_spread").idxmax() == "e_spread"

# %% [markdown]
# ## Exercise
#
# Extend the sample to 2009, so that it has a financial crisis. Then give the frictions a fairer chance: estimate
# `monitoring_cost`, or a measurement error `stderr_credit_spread`. Use `estimation.SMC(2000)`, which copes with
# several peaks, and pass a process pool as `executor`. Does the ranking hold?
