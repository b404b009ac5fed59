import inspect

import numpy as np
import pytest

from econblocks import Block, Economy, blocks, check_block, economies
from econblocks.analysis.catalogue import sample
from support import assert_close, solve

CLASSES = [
    value for name in blocks.__all__ if inspect.isclass(value := getattr(blocks, name)) and issubclass(value, Block)
]


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_every_block_passes_the_public_check_and_shows_its_equations(kind):
    block = sample(kind)
    check_block(block)
    assert block._repr_latex_().startswith("$$\\begin{aligned}")


def test_volatility_moves_the_mean_only_through_its_drift():
    process = blocks.AR1("x", persistence=0.8, std=0.1)
    kept, free = (
        solve(Economy([process, blocks.StochasticVolatility("x", persistence=0, std=0.3, mean_preserving=flag)]))
        .irf(5, shocks="e_x_volatility", variables="x")
        .squeeze()
        for flag in (True, False)
    )
    # A rise of 2 * 0.3 * std^2 in one period's variance adds half of rho^(2h) times that to log E[x].
    assert_close(kept, -0.3 * 0.1**2 * 0.8 ** (2 * np.arange(5)), 1e-12)
    assert not free.any()


@pytest.mark.parametrize(("transform", "slope"), [("log", 0.25), ("level", 1), ("logit", 0.25 * 0.75)])
def test_transforms(transform, slope):
    solution = solve(Economy(blocks.AR1("x", transform=transform, mean=0.25, persistence=0.5, std=0.1)))
    assert solution.irf(2).values.ravel() == pytest.approx([0.1 * slope, 0.05 * slope])


def test_both_capital_producers_agree_without_costs():
    base = economies.rbc()
    other = base.replace(capital=blocks.InvestmentAdjustmentCost(investment_adjustment_cost=0))
    assert_close(solve(other).irf(), solve(base).irf(), 1e-10)


def test_the_elasticity_of_q_to_the_investment_rate():
    responses = solve(economies.rbc().with_parameters(capital_adjustment_cost=10)).irf(1, units="percent").squeeze()
    assert float(responses.sel(variable="tobin_q") / responses.sel(variable="investment")) == pytest.approx(10 * 0.025)


def test_a_slack_floor_changes_nothing():
    base = economies.new_keynesian()
    assert_close(solve(base.with_parameters(rate_floor=1)).irf(), solve(base).irf(), 1e-11)
