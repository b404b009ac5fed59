# %% [markdown]
# # 8. Uncertainty shocks
#
# **Which kind of uncertainty moves output, and does tight credit make it worse?**
#
# Balke, Martinez-Garcia and Zeng (2019) have three kinds: the volatility of productivity, the volatility of monetary
# policy, and `risk`, the dispersion of entrepreneurs' returns. A linear solution has no precaution and no dependence on
# the state, so we go to third order. A *generalised* response averages over future shocks and over starting states.
# Here these are the states in which the credit spread, `finance_premium`, is near its 5th, 50th or 95th percentile, as
# in the paper's Figure 2.

# %%
import numpy as np
import pandas as pd
import xarray as xr

from econblocks import analysis, compare, economies, solvers

economy = economies.credit_uncertainty()
third = solvers.Perturbation(order=3)
solution = third.solve(economy)

shown = ["output", "investment", "finance_premium", "policy_rate"]
spreads = {
    "low spread": {"finance_premium": (2.5, 7.5)},
    "middle spread": {"finance_premium": (47.5, 52.5)},
    "high spread": {"finance_premium": (92.5, 97.5)},
}
by_state = xr.concat(
    [
        solution.generalized_irf(variables=shown, units="percent", where=state, draws=100_000)
        for state in spreads.values()
    ],
    dim=pd.Index(list(spreads), name="state"),  # plot_irf draws a line for each
)
analysis.plot_irf(by_state, path="08_by_spread.png")

# %% [markdown]
# Mind the scales. A rise in `risk` lowers output by about 0.3%. The volatility of monetary policy moves it about a
# seventh as much, and that of productivity about a hundredth as much; on impact both *raise* it.
#
# Tight credit matters for the risk shock, whose impact is about a quarter larger at high spreads than at low ones. The
# paper also finds that high spreads modestly damp productivity shocks and amplify monetary ones. Here productivity
# shocks are a few percent weaker, but monetary ones are weaker too. The starting states are a random sample, so we
# repeat the comparison with other seeds: the monetary ratio is the noisy one.

# %%
impact = by_state.sel(variable="output", horizon=0).to_pandas()
peak = abs(by_state.sel(variable="output")).max("horizon").to_pandas()
print("Impact on output, %:", impact.T.round(4), sep="\n")

middle = peak.loc["middle spread"]
assert np.isclose(impact.loc["middle spread", "e_risk"], -0.3, atol=0.03)
assert 6 < middle["e_risk"] / middle["e_monetary_volatility"] < 8
assert 80 < middle["e_risk"] / middle["e_tfp_volatility"] < 120
assert (impact[["e_tfp_volatility", "e_monetary_volatility"]] > 0).all(axis=None)


def output_peak(state, seed):
    responses = solution.generalized_irf(variables="output", where=spreads[state], draws=100_000, seed=seed)
    return abs(responses).max(["variable", "horizon"]).to_series()


ratio = pd.DataFrame({seed: output_peak("high spread", seed) / output_peak("low spread", seed) for seed in range(3)})
print("Peak at high over low spreads, by seed:", ratio.round(3), sep="\n")

assert ratio.loc["e_risk"].between(1.2, 1.3).all() and ratio.loc["e_tfp"].between(0.95, 1).all()
assert (ratio.loc["e_monetary"] < 1).all() and ratio.std(axis="columns").idxmax() == "e_monetary"

# %% [markdown]
# ## Which friction carries which shock?
#
# As in the paper's Figures 6 to 8, we change one parameter at a time. The paper conditions on the spread there too. We
# average over all states, because without monitoring costs the spread is constant and has no percentiles.

# %%
race = compare(
    {
        "baseline": economy,
        "no monitoring cost": economy.with_parameters(monitoring_cost=0),
        "flexible prices": economy.with_parameters(price_adjustment_cost=0),
        "risk aversion 7": economy.with_parameters(risk_aversion=7),
    },
    solver=third,
)
by_friction = race.generalized_irf(variables=shown, units="percent")
analysis.plot_irf(by_friction, path="08_by_friction.png")

# %% [markdown]
# Without monitoring costs, risk does nothing to output and no shock moves the spread. With flexible prices, monetary
# shocks do nothing to output, though their volatility still does a little. High risk aversion strengthens the shock to
# monetary volatility. For productivity we find the reverse of what the paper says: flexible prices strengthen the
# shock, and risk aversion weakens it.

# %%
peak = abs(by_friction.sel(variable="output")).max("horizon").to_pandas().T
print("Largest response of output, %:", peak.round(4).to_string(), sep="\n")

tfp, volatility = peak.loc["e_tfp"], peak.loc["e_monetary_volatility"]
assert peak.loc["e_risk", "no monitoring cost"] < 1e-8 and peak.loc["e_monetary", "flexible prices"] < 1e-8
assert np.allclose(by_friction.sel(economy="no monitoring cost", variable="finance_premium"), 0)
assert 0.001 < volatility["flexible prices"] < volatility["baseline"] < volatility["risk aversion 7"]
assert tfp["flexible prices"] > tfp["baseline"] > tfp["risk aversion 7"]

# %% [markdown]
# ## What does a time of high spreads look like?
#
# The paper's Figure 11 shows the densities of six variables, given the spread. We draw the two volatilities in logs,
# relative to their steady state, and the policy rate in percent a year (400 times its log).

# %%
history = solution.simulate(100_000, seed=0, burn_in=500)
described = ["risk", "log_policy_rate", "equity_ratio", "tfp", "tfp_log_volatility", "monetary_log_volatility"]
tails = {name: spreads[name] for name in ("low spread", "high spread")}
figure = analysis.plot_density(history, described, where=tails)
labels = ["risk (s.d. of log returns)", "policy rate (% a year)", "net worth (% of assets)", "TFP (1 at rest)"]
for panel, label in zip(figure.axes, [*labels, "log volatility of TFP", "log volatility of policy"], strict=True):
    panel.set_xlabel(label)
figure.savefig("08_densities.png", dpi=200)

# %% [markdown]
# High spreads are times of high risk and, less sharply, of a low policy rate. They say almost nothing about
# productivity or about either aggregate volatility.

# %%
sample = history.to_pandas()
correlation = sample[described].corrwith(sample["finance_premium"])
print("Correlation with the spread:", correlation.round(2).to_string(), sep="\n")

assert correlation["risk"] > 0.7 and -0.6 < correlation["log_policy_rate"] < -0.2
assert (abs(correlation[["tfp", "tfp_log_volatility", "monetary_log_volatility"]]) < 0.1).all()

# %% [markdown]
# ## Exercise
#
# Condition on `monetary_log_volatility` in place of the spread. How much stronger is a monetary shock when policy has
# been volatile? Then try `size=-1` and `size=2` for the risk shock: how far are the responses from symmetric and
# proportional?
