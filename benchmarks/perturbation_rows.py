"""Decision rules, long simulations and theoretical moments."""

from collections.abc import Iterator, Sequence
from typing import Any

import countries
import numpy as np
from dynare_trials import DEFAULTS, K_ORDER, REDUCTIONS, Options, dynare_trials
from models import MOVED, read_text, values_of, with_defines
from rows import Row, Setting, judged
from timing import Effort, Values, median_seconds, nearby, warmed

from econblocks import Economy, economies, solvers

RULE_TARGETS = {1: 3, 2: 8, 3: 20}
ONCE = Effort(0, 1, 1)


def resolves(setting: Setting) -> Iterator[Row]:
    for order, target in RULE_TARGETS.items():
        case = CreditUncertainty(setting, order)
        stages = [K_ORDER] if order == 3 else [DEFAULTS, REDUCTIONS | K_ORDER]
        work = f"`credit_uncertainty` re-solve, order {order}"
        yield _resolve(work, target, case, stages, ("", "bytecode") if order == 1 else ("",))


def large(setting: Setting) -> Iterator[Row]:
    text = countries.mod_text(30)
    economy = read_text(text)
    case = Case(setting, text, economy, countries.CENTRE, 1, economy.variables, economy.shocks)
    yield _resolve(
        f"First order, {len(economy.variables)} variables",
        3,
        case,
        [DEFAULTS, REDUCTIONS | K_ORDER],
        ("", "bytecode", "block, bytecode"),
    )


def simulation(setting: Setting) -> Iterator[Row]:
    case = CreditUncertainty(setting, 3)
    draws = case.draws(10_000)
    solutions = map(case.solve, nearby(case.centre))
    by_name = dict(zip(case.shocks, draws.T, strict=True))

    def simulate(solution: Any) -> Any:
        return solution, solution.simulate(innovations=by_name)

    answer = case.deviations(*warmed(simulate, solutions))
    trials = case.trials("simulation", [DEFAULTS], setting.effort, innovations=draws, warm_ups=1)
    work = "Order-3 simulation, 10,000 periods"
    yield judged(work, 50, answer, lambda: median_seconds(simulate, solutions, setting.effort), trials)


def moments(setting: Setting) -> Iterator[Row]:
    """Autocorrelations are timed but not compared: Dynare 5.3's are not exact at third order."""
    case = CreditUncertainty(setting, 3)
    solutions = map(case.solve, nearby(case.centre))

    def compute(solution: Any) -> Any:
        return solution, solution.moments(case.variables, lags=5)

    solution, found = warmed(compute, solutions, 2)
    answer = np.column_stack([found["mean"] - solution.steady_state.sel(variable=case.variables), found["std"]])
    trials = case.trials("pruned_moments", [DEFAULTS], ONCE, warm_ups=0)
    work = "Order-3 theoretical moments"
    yield judged(work, 30, answer, lambda: median_seconds(compute, solutions, setting.effort), trials)


class Case:
    """One model on both sides. `shocks` are in the order of the .mod file."""

    def __init__(
        self,
        setting: Setting,
        text: str,
        economy: Economy,
        centre: Values,
        order: int,
        variables: Sequence[str],
        shocks: Sequence[str],
    ) -> None:
        self.text = text
        self.economy = economy
        self.centre = centre
        self.effort = setting.effort
        self.solver = solvers.Perturbation(order)
        self.variables = list(variables)
        self.shocks = list(shocks)

    def solve(self, values: Values) -> Any:
        return self.solver.solve(self.economy.with_parameters(values))

    def draws(self, periods: int) -> np.ndarray:
        return np.random.default_rng(0).standard_normal((periods, len(self.shocks)))

    def deviations(self, solution: Any, path: Any) -> np.ndarray:
        return (path - solution.steady_state).sel(variable=self.variables).values.T

    def trials(self, work: str, stages: Sequence[Options], effort: Effort, **more: Any) -> list:
        return dynare_trials(self.text, work, stages, self.centre, effort, variables=self.variables, **more)


class CreditUncertainty(Case):
    """Ours is composed from blocks, and so solves its steady state numerically."""

    def __init__(self, setting: Setting, order: int) -> None:
        economy = economies.credit_uncertainty()
        text = with_defines(setting.model("credit_uncertainty"), {"SOLVE": 0})
        text += f"\nstoch_simul(order={order}, pruning, irf=0, nomoments, noprint);\n"
        declared = read_text(text)
        centre = values_of(economy, MOVED["credit_uncertainty"])
        super().__init__(setting, text, economy, centre, order, declared.variables, declared.shocks)


def _resolve(work: str, target: float, case: Case, stages: Sequence[Options], builds: Sequence[str]) -> Row:
    """Our steady state and rule against Dynare's rule alone. The rules are compared by the paths that they give."""
    draws = case.draws(40)
    points = nearby(case.centre)
    solution = warmed(case.solve, points)
    answer = case.deviations(solution, solution.simulate(innovations=dict(zip(case.shocks, draws.T, strict=True))))
    trials = [
        trial
        for build in builds
        for trial in case.trials("decision_rule", stages, case.effort, build=build, innovations=draws)
    ]
    return judged(work, target, answer, lambda: median_seconds(case.solve, points, case.effort), trials)
