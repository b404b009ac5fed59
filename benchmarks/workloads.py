"""Pieces of work at any size. Each function prepares one, and returns a call that does it at new parameter values."""

from collections.abc import Callable
from typing import Any

import countries
import numpy as np
from models import MOVED, read_text, values_of
from timing import nearby

from econblocks import Economy, analysis, economies, estimation, solvers

Work = Callable[[], Any]

OBSERVED = ["output", "inflation", "policy_rate"]
PRIORS = {"habit": ("beta", 0.7, 0.1), "calvo_price": ("beta", 0.75, 0.1), "taylor_smoothing": ("beta", 0.75, 0.1)}


def first_order(variables: int) -> Work:
    return _solving(read_text(countries.mod_text(variables // 10)), solvers.Perturbation(), countries.CENTRE)


def third_order() -> Work:
    return _solving(economies.credit_uncertainty(), solvers.Perturbation(3), MOVED["credit_uncertainty"])


def third_order_moments() -> Work:
    solve = third_order()
    return lambda: solve().moments()


def simulation(periods: int) -> Work:
    solve = third_order()
    return lambda: solve().simulate(periods, seed=0)


def foresight(periods: int) -> Work:
    solve = _solving(economies.credit_policy(), solvers.PerfectForesight(periods), MOVED["credit_policy"])
    return lambda: solve().irf(40, shocks="e_capital_quality", size=-2)


def likelihood(periods: int, **options: Any) -> Work:
    function = _likelihood(periods, **options)
    points = nearby(values_of(function.economy, PRIORS))
    return lambda: function(next(points))


def metropolis(draws: int) -> Work:
    priors = {name: estimation.Prior(*prior) for name, prior in PRIORS.items()}
    mode = estimation.Posterior(_likelihood(160), priors).find_mode()
    seeds = np.random.default_rng(0)
    return lambda: estimation.Metropolis(draws=draws, chains=1).sample(mode, seed=int(seeds.integers(2**31)))


def sweep(variants: int, executor: Any = None) -> Work:
    economy = economies.new_keynesian()
    points = nearby({"highest": 3.0})

    def work() -> Any:
        grid = {"taylor_inflation": np.linspace(1.2, next(points)["highest"], variants)}
        return analysis.sweep(economy, grid, measure=volatility, executor=executor)

    return work


def volatility(solution: Any) -> Any:
    return solution.moments(OBSERVED)["std"]


def _solving(economy: Economy, solver: Any, moved: Any) -> Work:
    points = nearby(values_of(economy, moved))
    return lambda: solver.solve(economy.with_parameters(next(points)))


def _likelihood(periods: int, **options: Any) -> Any:
    economy = economies.new_keynesian()
    path = solvers.Perturbation().solve(economy).simulate(periods, seed=0, burn_in=100, variables=OBSERVED)
    return estimation.Likelihood(economy, path.to_dataset("variable"), **options)
