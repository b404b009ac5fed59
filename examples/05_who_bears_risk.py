# %% [markdown]
# # 5. Who bears the risk?
#
# **Does the accelerator depend on what a loan contract fixes in advance?**
#
# Between signing and repayment, the return on capital and inflation both surprise. What the contract fixes
# decides who absorbs the surprise.
#
# | `contract` | Fixed at signing | Surprises in the return on capital | Surprise deflation |
# |---|---|---|---|
# | `nominal_return` | The lender's nominal return | Fall on borrowers | Hurts borrowers |
# | `real_return` | The lender's real return | Fall on borrowers | Moves no wealth |
# | `loan_rate` | The nominal rate of those who repay | Lenders bear the extra defaults | Hurts borrowers |
# | `threshold` | The default threshold | Are shared in proportion | Moves no wealth |

# %%
import numpy as np

from econblocks import analysis, blocks, compare, economies

base = economies.new_keynesian()
contracts = ["nominal_return", "real_return", "loan_rate", "threshold"]
race = compare(
    {name.replace("_", " "): base.replace(borrower=blocks.BGGEntrepreneur(contract=name)) for name in contracts}
)

shown = ["inflation", "loan_return", "net_worth", "credit_spread", "investment", "output"]
tightening = race.irf(shocks="e_monetary", variables=shown, units="percent")
analysis.plot_irf(tightening, path="05_tightening.png")

# %% [markdown]
# The four economies have the same steady state, so only the sharing of risk differs. Look at the lenders' real
# `loan_return` on impact. With a nominal return they *gain* in the recession, since prices fall. With a fixed loan rate
# defaults take back part of that gain. With a real return they get what they were promised. With a fixed threshold they
# share the loss, as shareholders would: the spread hardly moves, and investment falls less than a third as far as with
# a nominal return. The accelerator needs borrowers to bear the aggregate risk.

# %%
rest = np.array([solution.steady_state.sel(variable=shown) for solution in race.solutions.values()])
impact = tightening.sel(shock="e_monetary", horizon=0).to_pandas()
trough = tightening.sel(shock="e_monetary", variable="investment").min("horizon").to_series()
print("On impact (%, or points a quarter):", impact.round(3).to_string(), sep="\n")
print("Trough of investment, %:", trough.round(2).to_dict())

lenders, spread = impact["loan_return"], impact["credit_spread"]
assert np.allclose(rest, rest[0])
assert lenders["nominal return"] > lenders["loan rate"] > 0 > lenders["threshold"]
assert np.isclose(lenders["real return"], 0)
assert abs(spread["threshold"]) < spread["nominal return"] / 100
assert trough["nominal return"] / 3 < trough["threshold"] < 0

# %% [markdown]
# ## Debt deflation
#
# The gap between the nominal and the real contract is debt deflation: an unexpected fall in prices raises the real
# value of debt. It is clearest after a gain in productivity, which raises output and *lowers* prices.

# %%
boom = race.irf(shocks="e_tfp", variables=["inflation", "net_worth", "investment"], units="percent")
boom = boom.sel(economy=["nominal return", "real return"])
analysis.plot_irf(boom, path="05_debt_deflation.png")

# %% [markdown]
# Good news for the economy is bad news for those who owe money. Net worth falls about half a percent further with
# nominal debt, and investment's peak is about 40% lower. So nominal debt amplifies a shock that moves output and prices
# together, as the tightening does, and damps one that moves them apart.

# %%
first = boom.sel(shock="e_tfp", horizon=0).to_pandas()
peak = boom.sel(shock="e_tfp", variable="investment").max("horizon").to_series()
transfer = first.loc["nominal return", "net_worth"] - first.loc["real return", "net_worth"]
print(f"Effect of nominal debt on net worth: {transfer:.2f}%. Peak of investment, %:", peak.round(2).to_dict())

assert (first["inflation"] < 0).all() and -0.6 < transfer < -0.4
assert 0.55 < peak["nominal return"] / peak["real return"] < 0.65
assert trough["nominal return"] < trough["real return"]

# %% [markdown]
# ## Exercise
#
# Can the central bank make nominal debt harmless? Raise `taylor_inflation` to 5, and measure the gap between the two
# contracts after the productivity shock again. Then swap in `lender=blocks.GKBank()`: is the threshold contract still
# the calmest when the lenders who share the loss are themselves leveraged?
