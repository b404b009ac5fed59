# %% [markdown]
# # 7. A race in a small open economy
#
# **Do financial frictions amplify every shock?**
#
# Garcia-Cicco and Kirchner (2016) model Chile with constrained banks, with leveraged entrepreneurs, with both and with
# neither. Each version has its own estimates. For a fair race, `mode=` gives all four the same parameters outside the
# financial sectors.

# %%
from econblocks import analysis, compare, economies

variants = {"neither": "base", "banks": "gk", "entrepreneurs": "bgg", "both": "gk_bgg"}
race = compare({name: economies.small_open(variant, mode="gk_bgg_news") for name, variant in variants.items()})

shown = ["gdp", "investment", "inflation", "real_exchange_rate"]
responses = race.irf(24, shocks=["e_monetary", "e_commodity_price", "e_foreign_rate"], variables=shown, units="percent")
analysis.plot_irf(responses, path="07_race.png")

# %% [markdown]
# No. After a tightening at home (top row), either friction more than doubles the fall in investment. The two do not
# add up: with both, investment falls less than with either alone. After a rise in the commodity price or in the world
# interest rate, banks change little, and entrepreneurs *damp* the response of investment by more than a third.

# %%
size = abs(responses.sel(variable="investment")).max("horizon").to_pandas()
ratio = size / size.loc["neither"]
print("Largest response of investment, relative to no friction:", ratio.round(2), sep="\n")

home, abroad = ratio["e_monetary"], ratio[["e_commodity_price", "e_foreign_rate"]]
assert 1.85 < home["both"] < min(home["banks"], home["entrepreneurs"]) and home["entrepreneurs"] > 2
assert (abs(abroad.loc["banks"] - 1) < 0.1).all() and (abroad.loc[["entrepreneurs", "both"]] < 2 / 3).all(axis=None)

# %% [markdown]
# Balance sheets show why. An accelerator needs the premium on outside finance to move against investment. We look at
# the economy with entrepreneurs alone.

# %%
solution = race.solutions["entrepreneurs"]
sheet = ["capital", "net_worth", "finance_premium", "investment"]
books = solution.irf(24, shocks=["e_monetary", "e_commodity_price"], variables=sheet, units="percent")
analysis.plot_irf(books, path="07_balance_sheets.png")

# %% [markdown]
# After the tightening, net worth falls and the premium rises while investment falls. In the commodity boom the premium
# rises *with* investment, and so acts as a brake: capital grows, while the net worth that backs it hardly moves.
#
# These are the model's results at one set of values. Some of the paper's values are illegible and had to be fitted or
# assumed, and not all its claims reproduce; `docs/economies/small_open.md` lists both.

# %%
average = books.mean("horizon").to_pandas()
print("Mean response over six years (%, or points a quarter):", average.round(3), sep="\n")

tightening, boom = average.loc["e_monetary"], average.loc["e_commodity_price"]
assert tightening["net_worth"] < 0 and tightening["investment"] < 0 < tightening["finance_premium"]
assert boom["investment"] > 0 and boom["finance_premium"] > 0 and boom["capital"] > 5 * abs(boom["net_worth"])

# %% [markdown]
# ## Exercise
#
# Drop `mode=`, so that each economy has its own estimates. How much of the gap between the lines is now the friction,
# and how much the other parameters? Then use `race.variance_decomposition("investment")` to see whether the four agree
# on which shocks matter.
