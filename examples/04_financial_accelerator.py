# %% [markdown]
# # 4. The financial accelerator
#
# **Why do borrowers' balance sheets make a recession deeper?**
#
# In Bernanke, Gertler and Gilchrist (1999), entrepreneurs buy capital with their net worth and a loan. Each one's
# return is risky, and a lender must pay a monitoring cost to seize what a defaulter has left. We start with one loan,
# when capital is expected to earn 2% a year more than the safe rate.

# %%
import matplotlib.pyplot as plt
import numpy as np

from econblocks import analysis, blocks, compare, economies

premium, monitoring_cost = 1.005, 0.12
figure, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.6), layout="constrained")
for risk, style in ((0.26, "-"), (0.32, "--")):
    menu = analysis.contract_menu(premium, risk, monitoring_cost)
    best = analysis.optimal_contract(premium, risk, monitoring_cost)
    (line,) = left.plot(menu["leverage"], 400 * menu["spread"], style, label=f"risk {risk}")
    left.plot(best["leverage"], 400 * best["spread"], "o", color=line.get_color())
    schedule = analysis.optimal_contract(np.linspace(1.001, 1.012, 40), risk, monitoring_cost)
    right.plot(schedule["leverage"], 400 * (schedule["finance_premium"] - 1), style)
    assert (np.diff(menu["spread"]) >= 0).all() and (np.diff(menu["default_rate"]) >= 0).all()
    assert (schedule["leverage"].diff("finance_premium") > 0).all()
left.set(title="Lenders' offers, and the one chosen", xlim=(1.2, 2.5), ylim=(0, 3))
left.set(xlabel="leverage (assets over net worth)", ylabel="loan spread (% a year)")
right.set(title="The premium that supports each leverage", xlabel="leverage (assets over net worth)")
right.set(ylabel="premium on capital (% a year)")
left.legend(frameon=False)
figure.savefig("04_contract.png", dpi=200)

# %% [markdown]
# More leverage means more defaults, so lenders ask for a higher rate (left). Entrepreneurs stop at the dot. They
# take on more leverage only if capital earns a larger premium (right). When their returns are riskier, they borrow less
# and still pay more.

# %%
chosen = analysis.optimal_contract(premium, [0.26, 0.32], monitoring_cost).to_dataframe()
print(chosen[["leverage", "spread", "default_rate"]].round(5))

assert chosen["leverage"].is_monotonic_decreasing and chosen["spread"].is_monotonic_increasing

# %% [markdown]
# Now read the right panel the other way: if a loss of net worth pushes leverage up, capital must earn more before
# anyone holds it. One swap puts that schedule into a New Keynesian economy.

# %%
frictionless = economies.new_keynesian()
accelerator = frictionless.replace(borrower=blocks.BGGEntrepreneur())
race = compare({"frictionless": frictionless, "accelerator": accelerator})

shown = ["tobin_q", "net_worth", "leverage", "credit_spread", "investment", "output"]
responses = race.irf(shocks="e_monetary", variables=shown, units="percent")
analysis.plot_irf(responses, path="04_accelerator.png")

# %% [markdown]
# Read the panels in order. A tightening lowers the price of capital. Debts are fixed, so net worth falls more than
# twice as much, and leverage and the spread rise. That cuts investment and lowers the price of capital again.
# Investment falls about four times as far as without the friction. Output's trough is only about a quarter deeper, but
# net worth is slow to rebuild, so the output lost over five years is more than twice as large.

# %%
paths = responses.sel(shock="e_monetary")
impact = paths.sel(economy="accelerator", horizon=0).to_series()
trough, total = paths.min("horizon").to_pandas(), paths.sum("horizon").to_pandas()
deeper = trough.loc["accelerator"] / trough.loc["frictionless"]
longer = total.loc["accelerator", "output"] / total.loc["frictionless", "output"]
print("On impact:", impact.round(2).to_dict())
print(f"Troughs, relative to no friction: investment {deeper['investment']:.2f}, output {deeper['output']:.2f}")
print(f"Output lost over five years, relative to no friction: {longer:.2f}")

assert impact["net_worth"] < 2 * impact["tobin_q"] < 0 and impact["leverage"] > 0 and impact["credit_spread"] > 0
assert deeper["tobin_q"] > 1 and 3.5 < deeper["investment"] < 4.5 and 1.2 < deeper["output"] < 1.3 and longer > 2

# %% [markdown]
# ## Exercise
#
# Race `monitoring_cost` at 0.06, 0.12 and 0.24. Does amplification grow with the cost? Look at steady-state leverage in
# `race.table` before you explain it. Then make risk a shock, with `accelerator.add(blocks.AR1("risk", std=0.05))`, and
# draw the responses to `e_risk`.
