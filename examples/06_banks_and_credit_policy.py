# %% [markdown]
# # 6. Banks and credit policy
#
# **When does it help for the central bank to lend?**
#
# Bankers could divert a share of their assets, so depositors limit their leverage (Gertler and Karadi 2011). The
# central bank faces no such limit. It takes over a share of all lending equal to `credit_policy_response` times the
# rise in the spread. We run the two experiments of Dou, Fang, Lo and Uhlig (2017, appendix F.1), whose Figures 8 to 11
# compare responses of 0, 10 and 100 with an economy without banks. The policy rate cannot fall below zero, so we use a
# solver that respects the bound.

# %%
import warnings

import numpy as np

from econblocks import IgnoredKinkWarning, analysis, compare, economies, solvers

banks = economies.credit_policy()
policies = {"no policy": 0, "moderate (10)": 10, "intensive (100)": 100}
entrants = {"no banks": economies.credit_policy("frictionless")}
entrants |= {name: banks.with_parameters(credit_policy_response=value) for name, value in policies.items()}
race = compare(entrants, solver=solvers.PiecewiseLinear())

real = ["output", "consumption", "investment", "hours", "capital", "inflation"]
financial = ["tobin_q", "bank_net_worth", "bank_leverage", "credit_spread", "government_credit_share", "policy_rate"]

# %% [markdown]
# ## Experiment 1: capital loses 5% of its quality

# %%
quality = race.irf(13, shocks="e_capital_quality", size=-1, variables=real + financial, units="percent")
analysis.plot_irf(quality, path="06_capital_quality.png")

# %% [markdown]
# ## Experiment 2: a margin shock
#
# The log of the share that bankers can divert rises by 0.2. Nothing real is destroyed. The economy without banks has
# no such shock.

# %%
margin = race.irf(13, shocks="e_divertible", variables=real + financial, units="percent")
analysis.plot_irf(margin, path="06_margin.png")

# %% [markdown]
# Credit policy can undo the damage that banks add, but not the loss itself. After the loss of quality, intensive policy
# brings the fall in output from 34% to 20%, close to the 19% of an economy without banks. The margin shock works only
# through banks, and the same policy brings the fall from 29% to 1%. The central bank takes on 12% of lending in both
# cases, but after the margin shock it has all but left within ten quarters.
#
# Trust the ranking and not the sizes. At the paper's values investment is nearly free to adjust, and without policy it
# falls by more than 100%. The paper's text gives no responses as numbers, so these magnitudes are not confirmed.

# %%
fall = {
    name: -responses.sel(variable="output", horizon=0).squeeze().to_series()
    for name, responses in (("quality", quality), ("margin", margin))
}
for name, values in fall.items():
    print(f"Fall in output after the {name} shock, %:", values.dropna().round(1).to_dict())
held = {"economy": "intensive (100)", "variable": "government_credit_share"}
lasting, brief = quality.sel(held).squeeze().values, margin.sel(held).squeeze().values

assert list(fall["quality"][["no policy", "intensive (100)", "no banks"]].round()) == [34, 20, 19]
assert list(fall["margin"][["no policy", "intensive (100)"]].round()) == [29, 1]
assert round(lasting[0]) == round(brief[0]) == 12 and abs(brief[10]) < 0.5 and lasting[10] > 5
assert all(responses.sel(economy="no policy", variable="investment").min() < -100 for responses in (quality, margin))

# %% [markdown]
# ## The lower bound
#
# At the paper's shocks the bound binds just once: for one quarter, after the loss of quality, with no credit policy.
# A shock half as large again shows what it does. We race solvers on one economy: the linear one ignores the bound, the
# piecewise-linear one respects it, and perfect foresight also keeps the curvature of the equations.

# %%
at_bound = (quality["binding"] != "").sum(["shock", "horizon"]).to_series()
print("Quarters at the bound:", at_bound.to_dict())
assert at_bound["no policy"] == at_bound.sum() == 1 and (margin["binding"] == "").all()

methods = {
    "linear, no bound": solvers.Perturbation(),
    "piecewise linear": solvers.PiecewiseLinear(),
    "nonlinear": solvers.PerfectForesight(),
}
with warnings.catch_warnings(action="always", record=True) as told:  # The linear solver says that it crosses the bound.
    bound = compare(entrants["no policy"], solver=methods).irf(
        9, shocks="e_capital_quality", size=-1.5, variables=["policy_rate", "inflation", "output"], units="percent"
    )
print(told[0].message)
assert [warning.category for warning in told] == [IgnoredKinkWarning]
room = 100 * (race.solutions["no policy"].steady_state.sel(variable="policy_rate").item() - 1)  # points a quarter
figure = analysis.plot_irf(bound)
figure.axes[0].axhline(-4 * room, color="grey", linestyle=":")
figure.axes[0].text(8, -4 * room, "lower bound", color="grey", fontsize=8, ha="right", va="bottom")
figure.savefig("06_lower_bound.png", dpi=200)

# %% [markdown]
# The rate starts at 4% a year, so it can fall by four points and no more. Of the two linear solutions, the one with the
# bound has the deeper slump. The nonlinear solution respects the bound too, yet output falls far less than in the
# piecewise-linear one: at shocks this large, curvature matters about as much as the bound.

# %%
lowest = bound.sel(shock="e_capital_quality").min("horizon").to_pandas()
print("Troughs (%, or points a quarter):", lowest.round(2), sep="\n")

rate, output = lowest["policy_rate"], lowest["output"]
assert round(4 * room) == 4 and rate["linear, no bound"] < -room
assert np.allclose(rate[["piecewise linear", "nonlinear"]], -room)
assert output["piecewise linear"] < min(output["linear, no bound"], output["nonlinear"]) - 20

# %% [markdown]
# ## Exercise
#
# Raise `capital_adjustment_cost` from 1 to 10 in all four economies. Are the sizes more believable, and does the
# ranking survive? What is the smallest `credit_policy_response` that keeps the rate off the bound in experiment 1 at
# the paper's values?
