# %% [markdown]
# # 9. Crises
#
# **Can a local approximation describe an economy whose banks are only sometimes constrained?**
#
# In Dou, Fang, Lo and Uhlig (2017, section 2), banks' leverage constraint binds when their share of wealth is low.
# The *margin*, the share of assets that they could divert, switches between a low and a high value. A perturbation
# expands around the steady state, where the constraint binds, and so takes it to bind always. Time iteration solves
# the equations on a grid, kink included. One call races the three.
#
# The calibration is the paper's Table 1. It is not realistic and does not give the paper's own figures (see
# `docs/economies/intermediary.md`), so read the shapes and not the sizes.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np

from econblocks import IgnoredKinkWarning, analysis, compare, economies, solvers

methods = {
    "first order": solvers.Perturbation(order=1),
    "third order": solvers.Perturbation(order=3),
    "global": solvers.TimeIteration(),
}
race = compare(economies.intermediary("markov_margin"), solver=methods)
with warnings.catch_warnings(action="always", record=True) as told:  # Both perturbations say what they ignore.
    print(race.table(["net_worth_share", "risk_premium", "investment_rate", "leverage_multiplier"]))
print(told[0].message)
assert {warning.category for warning in told} == {IgnoredKinkWarning}

# %% [markdown]
# ## Policy functions
#
# The global solution gives each variable as a function of banks' wealth and the margin, `divertible`. Rates and
# shares are fractions.

# %%
exact = race.solutions["global"]
shown = ["leverage_multiplier", "risk_premium", "investment_rate", "government_credit_share"]
policy = exact.policy(shown, net_worth_share=np.linspace(0.03, 0.7, 135))
titles = ["leverage multiplier", "risk premium (a quarter)", "investment over capital", "government's share of equity"]
figure = analysis.plot_policy(policy)
for panel, title in zip(figure.axes, titles, strict=True):
    panel.set_title(title, fontsize=9)
figure.savefig("09_policy.png", dpi=200)

# %% [markdown]
# Each line has a kink where the constraint starts to bind: at a wealth share of 0.16 when the margin is low, and 0.44
# when it is high. To the right, the multiplier is zero. To the left, each loss raises the premium and cuts investment.
# A crisis need not start with a loss: at the median wealth, the premium is four times as large with the high
# margin as with the low one.

# %%
kinks = exact.thresholds().squeeze().values
median = exact.quantiles([0.5], "net_worth_share").item()
calm, crisis = exact.policy("risk_premium", net_worth_share=[median]).squeeze().values
print(f"Kinks at {kinks.round(3)}. At the median share, {median:.3f}, the premium goes from {calm:.2%} to {crisis:.2%}")

assert list(kinks.round(2)) == [0.16, 0.44] and round(crisis / calm) == 4
for state, kink in enumerate(kinks):
    curves = policy.isel(divertible=state).to_pandas().T
    poor, rich = curves.loc[: kink - 0.01], curves.loc[kink + 0.01 :]
    assert poor["risk_premium"].is_monotonic_decreasing and poor["investment_rate"].is_monotonic_increasing
    assert np.allclose(rich["leverage_multiplier"], 0)

# %% [markdown]
# ## What the local solutions miss
#
# A multiplier cannot be negative, but a polynomial does not know that. The three share their random draws below. The
# local solutions turn them into normal shocks and the global one into two-point shocks, so the paths are only alike.

# %%
with warnings.catch_warnings(action="ignore", category=IgnoredKinkWarning):  # Here the crossings are the point.
    paths = race.simulate(2000, seed=0, variables=["net_worth_share", "leverage_multiplier", "risk_premium"])
figure = analysis.plot_paths(paths.isel(time=slice(40)))
figure.axes[1].axhline(0, color="grey", linewidth=0.8)
figure.axes[2].set_title(titles[1], fontsize=9)
for panel in figure.axes:
    panel.set_xlabel("quarters")
figure.savefig("09_paths.png", dpi=200)

# %%
negative = (paths.sel(variable="leverage_multiplier") < -1e-6).mean("time").to_series()
print("Share of quarters with a negative multiplier:", negative.round(3).to_dict())

assert negative["global"] == 0 and negative["third order"] > negative["first order"] > 0.05

# %% [markdown]
# An Euler error is the amount by which a solution breaks an equation along its own simulation, so it needs no true
# solution to compare with. As a control we race the economy with a constant margin, whose constraint hardly ever goes
# slack.

# %%
control = compare(economies.intermediary("constant_margin"), solver=methods)
figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), sharex=True, sharey=True, layout="constrained")
worst = {}
for panel, (name, contest) in zip(panels, {"constant margin": control, "switching margin": race}.items(), strict=True):
    errors = abs(contest.euler_errors(400)).mean("time").to_pandas()
    worst[name] = errors.max(axis="columns")
    for (method, row), marker in zip(errors.iterrows(), "os^", strict=True):
        panel.plot(row.values, row.index, marker, label=method)
    panel.set(title=name, xscale="log", xlabel="mean absolute Euler error (relative)")
    panel.grid(axis="y", alpha=0.3)
figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
figure.savefig("09_euler_errors.png", dpi=200)

# %% [markdown]
# With a constant margin, third order cuts the worst equation's error more than twentyfold and comes within a factor of
# ten of the global solution. With a switching margin, the shocks are larger and cross the kink: third order is more
# than fifty times worse than the global solution, and breaks the leverage constraint by more than first order does. A
# higher order captures curvature, but not a kink.

# %%
for name, values in worst.items():
    print(f"Worst equation, {name}:", ", ".join(f"{method} {error:.1e}" for method, error in values.items()))

smooth, kinked = worst["constant margin"], worst["switching margin"]
constraint = errors["lender: leverage constraint"]
assert (control.solutions["global"].simulate(2000, seed=0)["binding"] != "").mean() > 0.99
assert 20 * smooth["third order"] < smooth["first order"] and smooth["third order"] < 10 * smooth["global"]
assert kinked["third order"] > 50 * kinked["global"] and constraint["third order"] > constraint["first order"]

# %% [markdown]
# ## Exercise
#
# Solve the switching economy globally with `credit_policy_response` at 0 and at 10. Where do the kinks move, and where
# does the median of banks' wealth go? Does a more generous policy leave banks constrained more often or less?
