# %% [markdown]
# # 2. Sticky prices
#
# **Does it matter why prices are sticky?**
#
# Calvo's firms may reset their price only now and then. Rotemberg's may change it at any time, at a cost. Their
# Phillips curves have the slopes $(1-\theta)(1-\beta\theta)/\theta$ and $(\epsilon-1)/\phi$. We choose the cost $\phi$
# that makes the two equal, and swap the pricing block.

# %%
import numpy as np

from econblocks import analysis, blocks, compare, economies, solvers

calvo = economies.new_keynesian()
theta, beta, epsilon = (calvo.parameters[name] for name in ("calvo_price", "discount_factor", "price_elasticity"))
slope = (1 - theta) * (1 - beta * theta) / theta
rotemberg = calvo.replace(pricing=blocks.RotembergPricing(price_adjustment_cost=(epsilon - 1) / slope))
flexible = calvo.replace(pricing=blocks.FlexiblePricing())

race = compare({"flexible": flexible, "Calvo": calvo, "Rotemberg": rotemberg})
small = race.irf(shocks="e_monetary", variables=["output", "inflation", "policy_rate"], units="percent")
analysis.plot_irf(small, path="02_small_shock.png")

# %% [markdown]
# With flexible prices a monetary tightening moves prices and leaves output alone. With sticky prices output falls by
# about 0.2%. The two sticky economies lie on top of each other: to first order they are the same.

# %%
output = small.sel(shock="e_monetary", variable="output").to_pandas().T
print("Trough of output, %:", output.min().round(3).to_dict())

assert np.allclose(output["flexible"], 0)
assert np.isclose(output["Calvo"].min(), -0.2, atol=0.03)
assert np.allclose(small.sel(economy="Calvo"), small.sel(economy="Rotemberg"))

# %% [markdown]
# They differ in what inflation wastes. Calvo's prices drift apart, so that demand goes to the wrong firms; Rotemberg's
# firms use up goods. Both losses are of second order. To see them we take an easing of eight standard deviations and
# solve the nonlinear equations exactly.


# %%
def with_waste(economy, formula):
    return economy.add(blocks.Definition("wasted_output", formula, unit="share"))


exact = compare(
    {
        "Calvo": with_waste(calvo, lambda v: 1 - 1 / v.price_dispersion),
        "Rotemberg": with_waste(rotemberg, lambda v: v.price_adjustment_cost / 2 * (v.inflation - 1) ** 2),
    },
    solver=solvers.PerfectForesight(),
)
large = exact.irf(shocks="e_monetary", size=-8, variables=["output", "inflation", "wasted_output"], units="percent")
analysis.plot_irf(large, path="02_large_shock.png")

# %% [markdown]
# Rotemberg's loss is largest on impact, when it uses up over half of the boom in output, and goes away with inflation.
# Calvo's builds up, and is over ten times Rotemberg's two years on, because old prices stay wrong until they are reset.
# So the choice is harmless for linear responses at equal slopes, and matters for large shocks.

# %%
waste = large.sel(shock="e_monetary", variable="wasted_output").to_pandas().T
print("Wasted output, % of output:", waste.loc[[0, 1, 4, 8]].round(3), sep="\n")

assert waste.loc[0, "Rotemberg"] > large.sel(economy="Rotemberg", variable="output").max() / 2
assert waste["Rotemberg"].idxmax() == 0 < waste["Calvo"].idxmax()
assert waste.loc[8, "Calvo"] > 10 * waste.loc[8, "Rotemberg"]

# %% [markdown]
# ## Exercise
#
# Repeat the large shock as a tightening, `size=8`. In which economy does inflation respond more symmetrically? Then
# halve `price_elasticity`, match the slopes again, and explain what happens to the waste.
