# %% [markdown]
# # 11. Bring a Dynare file
#
# **Does the effect of public spending depend on how it is paid for?**
#
# `fiscal.mod`, beside this lesson, is a real business cycle economy in which lump-sum taxes pay for public purchases.
# `econblocks run fiscal.mod` carries out its commands from the shell, without Dynare. Reading it gives an ordinary
# economy, which we can change.

# %%
from pathlib import Path

import numpy as np

from econblocks import Eq, analysis, compare, dynare, solvers

folder = Path(__file__).parent if "__file__" in globals() else Path.cwd()  # a notebook starts in its own folder
file = dynare.read(folder / "fiscal.mod")
lump_sum = file.economy
print(analysis.table(solvers.Perturbation().solve(lump_sum).steady_state))

# %% [markdown]
# An equation is known by its `name` tag. We replace `financing`, so that an income tax pays for any purchases above
# their usual level. The file stays as it is.

# %%
income_tax = lump_sum.replace_equations({"financing": lambda v: Eq(v.tax * v.y, v.g - v.g_bar)})
race = compare({"lump-sum taxes": lump_sum, "income tax": income_tax})

shown = ["g", "y", "c", "i", "h", "k"]
responses = race.irf(variables=shown, units="percent")
analysis.plot_irf(responses.assign_coords(variable=[file.long_names[name] for name in shown]), path="11_financing.png")

# %% [markdown]
# Either way households are poorer, and consume and invest less. Under lump-sum taxes they also work more, so a unit of
# purchases adds about 0.2 units of output on impact. An income tax lowers the reward for work just when the goods are
# needed: hours fall, and the multiplier is negative.

# %%
impact = race.irf(1).sel(shock="e_purchases", horizon=0).to_pandas()
multiplier = impact["y"] / impact["g"]
print("Multiplier on impact:", multiplier.round(2).to_dict())

assert (impact[["c", "i"]] < 0).all(axis=None)
assert impact.loc["lump-sum taxes", "h"] > 0 > impact.loc["income tax", "h"]
assert round(multiplier["lump-sum taxes"], 1) == 0.2 and multiplier["income tax"] < 0

# %% [markdown]
# The changed economy can go back to Dynare as a new file. Reading that file again gives the same responses.

# %%
dynare.write(income_tax, "11_income_tax.mod")
again = solvers.Perturbation().solve(dynare.read("11_income_tax.mod").economy)

assert np.allclose(again.irf(variables=shown, units="percent"), responses.sel(economy="income tax"))

# %% [markdown]
# ## Exercise
#
# Use `with_parameters` to set `rho` to 0.5 and to 0.99. Why does a longer programme have the larger multiplier under
# lump-sum taxes? Then read a `.mod` file of your own, and race it against a copy with one equation replaced.
