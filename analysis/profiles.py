"""What is measured of one economy, to compare it with another: its steady state, and what each shock moves."""

import math
import warnings
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import EconblocksError, EconblocksWarning, SteadyStateError
from econblocks.solvers.linear.sizes import zero_levels
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation
from econblocks.solvers.steady.solve import steady_point

# A response is rounding error below this share of the shock's largest, each in its own variable's scale.
_ROUNDING = 1e-9
_LONGEST_DELAY = 100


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
    def moved(self) -> dict[str, set[str]]:
        """The variables that each shock moves at first order."""
        assert self.solution is not None
        dynamics = self.solution.dynamics
        rule = dynamics.rule
        # A response that is zero for as many periods as there are states stays zero.
        horizon = min(len(rule.states), _LONGEST_DELAY) + 1
        responses = rule.responses(np.diag(dynamics.shocks.std), horizon)
        peaks = np.abs(responses).max(axis=1) / rule.scale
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

    def largest_share(self, shock: str, variables: list[str]) -> tuple[str, float]:
        """The variable of whose variance a shock has the largest share, and that share in percent; zero if none."""
        if self.solution is None or not variables:
            return "", 0.0
        shares = self._shares[[self.economy.variables.index(name) for name in variables]]
        own = shares[:, self.economy.shocks.index(shock)]
        return variables[int(own.argmax())], float(own.max())

    @cached_property
    def _shares(self) -> np.ndarray:
        assert self.solution is not None
        # These are shares at first order, whatever bounds the economy has.
        with warnings.catch_warnings(action="ignore", category=EconblocksWarning):
            return np.nan_to_num(self.solution.variance_decomposition().values)
