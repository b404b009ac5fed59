"""What is measured of one economy, to compare it with another: its steady state, and what each shock moves."""

import math
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from econblocks.core.assembly.model import is_imported
from econblocks.core.economy import Economy
from econblocks.core.errors import EconblocksError, EconblocksWarning, SteadyStateError
from econblocks.solvers.linear.sizes import zero_levels
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.steady.solve import steady_point

AGGREGATES = ("output", "consumption", "investment", "hours", "inflation", "policy_rate")
LEVELS = ("output", "hours")
OVER_OUTPUT = ("consumption", "investment", "capital", "government_spending", "loans")
FINANCIAL = (
    "leverage",
    "bank_leverage",
    "credit_spread",
    "finance_premium",
    "risk_premium",
    "default_rate",
    "real_rate",
    "loan_rate",
    "policy_rate",
    "inflation",
)
# A response is rounding error below this share of the shock's largest, each in its own variable's scale.
_ROUNDING = 1e-9
_LONGEST_DELAY = 100
_SIZE_HORIZON = 40


def prefixed(prefixes: Iterable[str], names: tuple[str, ...]) -> list[str]:
    """Each name under each prefix."""
    return [prefix + name for prefix in prefixes for name in names]


class Profile:
    """An economy, solved to first order as far as that is possible. A `solution` that is at hand saves the work.

    `point` is None without a steady state and `solution` is None without a solution; `error` then says why.
    """

    def __init__(self, economy: Economy, solution: Any = None) -> None:
        self.economy = economy
        self.solution: PerturbationSolution | None = None
        self.point: list[float] | None = None
        self.error: EconblocksError | None = None
        if solution is None:
            self._solve()
        elif isinstance(solution, PerturbationSolution):
            self.solution = solution
            self.point = solution.dynamics.point
        else:
            # What there is to say about this economy was said when it was solved.
            with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
                self._solve()

    def _solve(self) -> None:
        try:
            self.solution = Perturbation(compiled=False).solve(self.economy)
            self.point = self.solution.dynamics.point
        except EconblocksError as error:
            self.error = error
            if not isinstance(error, SteadyStateError):
                self._solve_steady_state()

    def _solve_steady_state(self) -> None:
        try:
            self.point = steady_point(self.economy)
        except EconblocksError as error:
            self.error = error

    @cached_property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value; NaN for one that only a steady state would give."""
        model = self.economy.model
        if self.point is None:
            return dict.fromkeys(model.parameters, math.nan) | dict(self.economy.parameters)
        return {name: float(self.point[model.slot[name]]) for name in model.parameters}

    @cached_property
    def levels(self) -> dict[str, float]:
        """The steady state, with exact zeros in place of rounding error."""
        assert self.point is not None
        model = self.economy.model
        is_zero = zero_levels(model, model.dynamic, model.dynamic.steady_inputs(self.point), compiled=False)
        return {name: 0.0 if is_zero[row] else float(self.point[row]) for row, name in enumerate(model.variables)}

    @cached_property
    def prefixes(self) -> list[str]:
        """The empty prefix, and those that sectors have put before the usual names, such as ``home_``."""
        found = {"": None}
        for block in self.economy.model.blocks.values():
            for port, name in block.names.items():
                if port in (*LEVELS, *OVER_OUTPUT, *FINANCIAL) and name.endswith(port):
                    found[name.removesuffix(port)] = None
        return list(found)

    def usual_levels(self, prefix: str) -> dict[str, float]:
        """Output and hours under a prefix, and spending and stocks over that output."""
        values = self._usual_values
        figures = {name: values[name] for name in prefixed([prefix], LEVELS) if name in values}
        output = f"{prefix}output"
        if values.get(output, 0) > 0:
            parts = [name for name in prefixed([prefix], OVER_OUTPUT) if name in values]
            figures |= {f"{name} / {output}": values[name] / values[output] for name in parts}
        return figures

    def usual_rates(self, prefix: str) -> dict[str, float]:
        """Leverage, spreads and rates under a prefix."""
        values = self._usual_values
        return {name: values[name] for name in prefixed([prefix], FINANCIAL) if name in values}

    @cached_property
    def has_usual_names(self) -> bool:
        """A .mod file may use the same words for logs or deviations, whose ratios mean nothing."""
        if is_imported(self.economy.model):
            return False
        levels = self.levels
        return any(levels.get(f"{each}output", 0) > 0 and f"{each}consumption" in levels for each in self.prefixes)

    @cached_property
    def _usual_values(self) -> dict[str, float]:
        # Public spending or a premium may be a variable in one economy and a parameter in the other.
        return self.parameters | self.levels

    def response_sizes(self, variable: str) -> np.ndarray:
        """The root sum of squares of a variable's early response to each shock, over its level if that is not zero."""
        return self._response_sizes[:, self.economy.variables.index(variable)] / (abs(self.levels[variable]) or 1.0)

    @cached_property
    def _response_sizes(self) -> np.ndarray:
        return np.linalg.norm(self._responses(_SIZE_HORIZON), axis=1)

    def _responses(self, horizon: int) -> np.ndarray:
        assert self.solution is not None
        dynamics = self.solution.dynamics
        return dynamics.rule.responses(np.diag(dynamics.shocks.std), horizon)

    @cached_property
    def moved(self) -> dict[str, set[str]]:
        """The variables that each shock moves at first order."""
        assert self.solution is not None
        rule = self.solution.dynamics.rule
        # A response that is zero for as many periods as there are states stays zero.
        horizon = min(len(rule.states), _LONGEST_DELAY) + 1
        peaks = np.abs(self._responses(horizon)).max(axis=1) / rule.scale
        is_moved = peaks > _ROUNDING * peaks.max(axis=1, keepdims=True)
        variables = self.economy.variables
        return {
            shock: {name for row, name in enumerate(variables) if is_moved[index, row]}
            for index, shock in enumerate(self.economy.shocks)
        }

    @cached_property
    def _graph(self) -> nx.DiGraph:
        return self.economy.graph

    def is_read(self, shock: str) -> bool:
        """Whether a shock gets, at any order, to the blocks that are solved together; true if there are none."""
        graph = self._graph
        core = {role for cycle in nx.strongly_connected_components(graph) if len(cycle) > 1 for role in cycle}
        role = self.economy.model.declared.owner[shock]
        return not core or role in core or not core.isdisjoint(nx.descendants(graph, role))

    def share(self, shock: str, variable: str) -> float:
        """A shock's share of a variable's variance, in percent."""
        return float(self._shares[self.economy.variables.index(variable), self.economy.shocks.index(shock)])

    @cached_property
    def _shares(self) -> np.ndarray:
        assert self.solution is not None
        # These are shares at first order, whatever bounds the economy has.
        with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
            return np.nan_to_num(self.solution.variance_decomposition().values)
