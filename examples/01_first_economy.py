# %% [markdown]
# # 1. Your first economy
#
# **Why does investment swing more than consumption?**
#
# We build a real business cycle economy from three blocks of our own. A block declares what it reads (`Input`), what
# it determines (`Output`) and its parameters, and then yields its equations. `x(+1)` is next quarter's expected value.
# Stocks are dated at the end of the quarter, so `capital(-1)` produces today.

# %%
import numpy as np

from econblocks import Block, Economy, Eq, Input, Output, Parameter, analysis, blocks, check_block, solvers


class Family(Block):
    """A household with utility log(C) - chi H^2 / 2, which saves in capital."""

    wage = Input()
    capital_return = Input()
    consumption = Output(guess=0.8, positive=True)
    hours = Output(guess=0.3, positive=True)
    discount_factor = Parameter(0.99, above=0, below=1)
    labor_disutility = Parameter(8.0, above=0)

    def equations(self):
        c = self.consumption
        yield "saving", Eq(1 / c, self.discount_factor * self.capital_return(+1) / c(+1))
        yield "labour supply", Eq(self.labor_disutility * self.hours, self.wage / c)


class Firm(Block):
    """Competitive firms that pay each factor its marginal product."""

    tfp = Input()
    capital = Input()
    hours = Input()
    output = Output(guess=1.0, positive=True)
    wage = Output(guess=2.0, positive=True)
    rental_rate = Output(guess=0.03, positive=True, unit="net rate")
    capital_share = Parameter(0.33, above=0, below=1)

    def equations(self):
        alpha, y, k = self.capital_share, self.output, self.capital(-1)
        yield "production", Eq(y, self.tfp * k**alpha * self.hours ** (1 - alpha))
        yield "labour demand", Eq(self.wage, (1 - alpha) * y / self.hours)
        yield "capital demand", Eq(self.rental_rate, alpha * y / k)


class Accumulation(Block):
    """What is not consumed adds to capital, which wears out."""

    output = Input()
    consumption = Input()
    rental_rate = Input()
    investment = Output(guess=0.2, positive=True)
    capital = Output(guess=10.0, positive=True, stock=True)
    capital_return = Output(guess=1.01, positive=True, unit="gross rate")
    depreciation = Parameter(0.025, above=0, at_most=1)

    def equations(self):
        yield "goods market", Eq(self.output, self.consumption + self.investment)
        yield "capital", Eq(self.capital, (1 - self.depreciation) * self.capital(-1) + self.investment)
        yield "return", Eq(self.capital_return, self.rental_rate + 1 - self.depreciation)


for block in (Family(), Firm(), Accumulation()):
    check_block(block)  # finds miscounted equations and misdated stocks before there is an economy

# %% [markdown]
# Ports wire by name: the firm's `wage` is the family's `wage`. Productivity comes from a library block. The solver
# finds the steady state from our rough guesses.

# %%
economy = Economy(
    household=Family(),
    producer=Firm(),
    capital=Accumulation(),
    tfp=blocks.AR1("tfp", persistence=0.95, std=0.007),
)
solution = solvers.Perturbation(order=1).solve(economy)
print(analysis.table(solution.steady_state))

shown = ["tfp", "output", "consumption", "investment", "hours", "capital"]
responses = solution.irf(40, variables=shown, units="percent")
analysis.plot_irf(responses, path="01_responses.png")

# %% [markdown]
# The gain in productivity is temporary, so the family saves most of the extra output at first and spreads it over
# many years: consumption peaks more than three years after the shock. Investment is less than a quarter of output and
# absorbs most of the change. Over the business cycle it moves about three times as much as output, and consumption
# less than half as much.

# %%
rest = solution.steady_state.to_series()
impact = solution.irf(1).squeeze().to_series()
std = solution.moments(shown, hp_filter=1600, units="percent")["std"].to_series()
relative = std / std["output"]
peak = responses.sel(variable="consumption").idxmax("horizon").item()
print(f"Share of the extra output that is saved on impact: {impact['investment'] / impact['output']:.0%}")
print(f"Consumption peaks in quarter {peak:.0f}")
print("Standard deviations relative to output's:", relative.round(2).to_dict())

assert impact["investment"] > impact["output"] / 2 and rest["investment"] < rest["output"] / 4
assert peak > 12
assert 2.5 < relative["investment"] < 3.5 and relative["consumption"] < 0.5

# %% [markdown]
# Check a new economy against a case that you can solve on paper. If capital lasts one quarter, the family always saves
# the share $\alpha\beta$ of output. Consumption and investment then move exactly as much as output.

# %%
perishable = solvers.Perturbation().solve(economy.with_parameters(depreciation=1))
rest = perishable.steady_state.to_series()
paths = perishable.irf(units="percent").sel(shock="e_tfp").to_pandas().T

assert np.isclose(rest["investment"] / rest["output"], 0.33 * 0.99)
assert np.allclose(paths["consumption"], paths["output"]) and np.allclose(paths["investment"], paths["output"])

# %% [markdown]
# ## Exercise
#
# Set `tfp_persistence` to 0.5 and then to 0.999 with `economy.with_parameters`. Before you solve, predict what happens
# to the share of the extra output that is saved, and to hours.
