# %% [markdown]
# # 3. The Taylor principle
#
# **How hard must a central bank lean against inflation to pin it down?**
#
# An economy is *determinate* if it has exactly one stable equilibrium. If it has many, a belief that inflation will
# rise can fulfil itself. We use the three-equation New Keynesian model, in deviations from the steady state, because
# its answer is known on paper.

# %%
import sys
from importlib.util import find_spec

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

from econblocks import BlanchardKahnError, Block, Economy, Eq, Input, Output, Parameter, analysis, blocks, solvers


class ThreeEquations(Block):
    """Demand, a Phillips curve and an interest-rate rule."""

    demand = Input()
    output_gap = Output(guess=0.0, unit="log")
    inflation = Output(guess=0.0, unit="net rate")
    policy_rate = Output(guess=0.0, unit="net rate")
    discount_factor = Parameter(0.99, above=0, below=1)
    phillips_slope = Parameter(0.05, above=0)
    taylor_inflation = Parameter(1.5)
    taylor_output = Parameter(0.125)

    def equations(self):
        x, pi, i = self.output_gap, self.inflation, self.policy_rate
        yield "demand", Eq(x, x(+1) - (i - pi(+1)) + self.demand)
        yield "Phillips curve", Eq(pi, self.discount_factor * pi(+1) + self.phillips_slope * x)
        yield "rule", Eq(i, self.taylor_inflation * pi + self.taylor_output * x)


economy = Economy(core=ThreeEquations(), demand=blocks.AR1("demand", transform="level", persistence=0.8, std=0.0025))
solver = solvers.Perturbation()

try:
    solver.solve(economy.with_parameters(taylor_inflation=0.8))
except BlanchardKahnError as error:
    print(error)

# %% [markdown]
# The solver refuses to pick one equilibrium among many. Let us map the rules that it accepts.

# %%
on_inflation = np.linspace(0.5, 1.3, 41) + 0.001  # the offset keeps the grid off the boundary itself
on_output = np.linspace(0, 1.5, 31)
regions = analysis.determinacy_map(economy, {"taylor_inflation": on_inflation, "taylor_output": on_output})

beta, kappa = economy.parameters["discount_factor"], economy.parameters["phillips_slope"]
boundary = 1 - (1 - beta) / kappa * regions["taylor_output"]
determinate = regions == "determinate"

figure, panel = plt.subplots(figsize=(6, 4), layout="constrained")
panel.pcolormesh(on_inflation, on_output, determinate.T, cmap=ListedColormap(["#f4c7a8", "#bcdcee"]))
panel.text(0.68, 0.4, "many equilibria", ha="center")
panel.text(1.12, 0.75, "one equilibrium", ha="center")
panel.set_title("Which rules pin down inflation?")
panel.plot(boundary, on_output, color="black", label=r"$\phi_\pi + \phi_y (1-\beta)/\kappa = 1$")
panel.set(xlabel=r"response to inflation, $\phi_\pi$", ylabel=r"response to the output gap, $\phi_y$")
panel.legend(loc="upper right", framealpha=1)
figure.savefig("03_determinacy.png", dpi=200)

# %% [markdown]
# The rate must rise more than one for one with a *lasting* rise in inflation. A lasting point of inflation also raises
# the output gap by $(1-\beta)/\kappa$, so a response to output helps a little. The solver agrees with this formula at
# every point of the map.

# %%
first = regions["taylor_inflation"].where(determinate.sel(taylor_output=0)).min().item()
print(f"With no response to output, the first determinate rule has {first:.3f}")

assert (determinate == (regions["taylor_inflation"] > boundary)).all()
assert set(regions.values.flat) == {"determinate", "indeterminacy"}

# %% [markdown]
# ## Move the rule yourself
#
# In Jupyter, with `ipywidgets` installed, each move of a slider solves the economy again. Elsewhere this cell saves the
# figure for the starting values.


# %%
def explore(taylor_inflation=1.5, taylor_output=0.125, path=None):
    """Solve under this rule and draw a rise in demand. Return the solution, or None if it is not unique."""
    try:
        solution = solver.solve(economy.with_parameters(taylor_inflation=taylor_inflation, taylor_output=taylor_output))
    except BlanchardKahnError as error:
        print(error)
        return None
    analysis.plot_irf(solution.irf(variables=["output_gap", "inflation", "policy_rate"], units="percent"), path=path)
    return solution


if "ipykernel" in sys.modules and find_spec("ipywidgets"):
    import ipywidgets
    from IPython.display import display

    look = {"continuous_update": False, "style": {"description_width": "initial"}, "readout_format": ".3f"}
    sliders = {
        "taylor_inflation": ipywidgets.FloatSlider(1.5, min=0.5, max=4, step=0.05, **look),
        "taylor_output": ipywidgets.FloatSlider(0.125, min=0, max=1.5, step=0.025, **look),
    }
    controls = ipywidgets.interactive(explore, path=ipywidgets.fixed(None), **sliders)
    display(controls)
else:
    explore(path="03_responses.png")
    print("Saved 03_responses.png. For sliders, open this lesson in Jupyter with ipywidgets installed.")

# %% [markdown]
# Inside the determinate region, doubling the response to inflation cuts the effect of a demand shock on inflation and
# output by about 40%. Yet the policy rate moves almost exactly as much as before: the threat does the work.

# %%
mild, tough = (solver.solve(economy.with_parameters(taylor_inflation=p)).irf(1).squeeze() for p in (1.5, 3))
ratio = (tough / mild).to_series()[["output_gap", "inflation", "policy_rate"]]
print("Impact with a response of 3, relative to 1.5:", ratio.round(2).to_dict())

assert np.allclose(ratio, [0.6, 0.6, 1], atol=0.03)

# %% [markdown]
# ## Exercise
#
# Let the rule respond to `pi(+1)` in place of `pi`, and extend the map to responses of 100. Can a central bank be too
# tough? Then draw the map for `economies.new_keynesian()`, which has capital and a smoothed rate.
