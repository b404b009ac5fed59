"""Nonlinear paths under perfect foresight."""

import warnings
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError
from econblocks.core.support.arguments import Names, one_of, require_memory, whole_number
from econblocks.core.support.threads import one_thread
from econblocks.solvers.compilation import Compiled, check_compiled, solver_repr, uses_kernels
from econblocks.solvers.constraints import bounded_form, kinks_of, refuse_switches
from econblocks.solvers.linear import qz
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import linear_rule
from econblocks.solvers.perfect_foresight.stacked import Scenario, StackedSystem
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, variable_rows
from econblocks.solvers.results.responses import starting_position
from econblocks.solvers.results.shocks import as_draws
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.results.surprises import paths_of_surprises
from econblocks.solvers.steady.solve import steady_point, steady_state

HORIZON_TOLERANCE = 1e-3


@dataclass(frozen=True, repr=False)
class PerfectForesight:
    """The exact nonlinear path when no further shock is expected, by Newton's method on all periods at once.

    Constraints are handled by a semismooth step, and hard cases by continuation in the size of the shock.
    Results have a coordinate ``binding`` with the names of the constraints that bind in each period.

    Parameters
    ----------
    periods
        The length of each path that is solved. A warning says if it is too short.
    terminal
        What follows the last period: the ``"first_order"`` rule, if the economy has one, or the
        ``"steady_state"``, as in Dynare.
    compiled
        ``True`` uses the compiled kernels and ``False`` never does; either gives the same bits each time. ``"auto"``
        turns to them from the sixth solve of one structure, which moves results by rounding error.
        ``attrs["compiled"]`` says which it was.
    """

    periods: int = 300
    _: KW_ONLY
    terminal: str = "first_order"
    compiled: Compiled = "auto"

    __repr__ = solver_repr

    def __post_init__(self) -> None:
        whole_number("periods", self.periods, 2)
        check_compiled(self.compiled)
        one_of("terminal", self.terminal, ("first_order", "steady_state"))

    @one_thread
    def solve(self, economy: Economy) -> "ForesightSolution":
        refuse_switches(checked_economy(economy).model, "PerfectForesight")
        compiled = uses_kernels(self.compiled, economy.model)
        return ForesightSolution(ForesightDynamics(economy, self, steady_point(economy, compiled), compiled), self)


def warn_if_doubtful(system: StackedSystem, scenario: Scenario, path: np.ndarray) -> bool:
    if system.was_singular:
        message = "The stacked equations are singular along this path, so it is one solution among many."
        warnings.warn(message, EconblocksWarning, stacklevel=5)
    gap, where = system.horizon_gap(scenario, path)
    if gap > HORIZON_TOLERANCE:
        warnings.warn(
            f"The horizon of {len(path)} periods is too short: just after it, {where} still misses by {gap:.2g} of "
            "its terms' largest move. Raise periods.",
            EconblocksWarning,
            stacklevel=5,
        )
    return gap > HORIZON_TOLERANCE or system.was_singular


class ForesightDynamics(Dynamics):
    def __init__(self, economy: Economy, solver: PerfectForesight, point: list[float], compiled: bool) -> None:
        form = bounded_form(economy.model)
        super().__init__(economy, point, form=form, compiled=compiled)
        self.periods = solver.periods
        require_memory("The stacked system", solver.periods * (form.size * (len(form.states) + 9) + 5 * len(form.rows)))
        self.constraints, inputs = kinks_of(form).names, form.steady_inputs(point)
        self.resting, self._system = (
            np.array(inputs[: form.size]),
            StackedSystem(self.model, form, inputs[form.width :], compiled),
        )
        self.rule, self._binding_at_rest = None, np.array(kinks_of(form).gaps(inputs)) > 0
        if solver.terminal == "first_order":
            try:
                self.rule = linear_rule(linearise(self.model, form, inputs), qz.forward_policy)
            except (qz.NoUniqueSolution, SolutionError):
                message = (
                    "The economy has no unique first-order solution, so its perfect-foresight paths may not be unique."
                )
                warnings.warn(message, EconblocksWarning, stacklevel=4)

    @property
    def state_rows(self) -> np.ndarray:
        return self.form.states

    @one_thread
    def solved(self, scenario: Scenario, guess: np.ndarray | None, warned: list[bool]) -> np.ndarray:
        path = self._system.solve(scenario, guess)
        if not any(warned):
            warned.append(warn_if_doubtful(self._system, scenario, path))
        gaps = kinks_of(self.form).gaps.on_arrays(self._system.inputs(scenario, path), len(path))
        return np.hstack([path - self.resting, gaps.T > 0])

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        warned: list[bool] = []

        def replan(state: np.ndarray, shock: np.ndarray, period: int, old: np.ndarray | None) -> np.ndarray:
            if not (state.any() or shock.any()):
                return np.tile(np.append(np.zeros(self.form.size), self._binding_at_rest), (self.periods, 1))
            initial, surprise = self.resting.copy(), np.eye(self.periods, 1) * shock
            initial[self.form.states] += state
            guess = (
                None
                if old is None
                else self.resting + old[np.minimum(np.arange(self.periods), len(old) - 1), : len(initial)]
            )
            return self.solved(Scenario(initial, surprise, self.resting, self.rule), guess, warned)

        return paths_of_surprises(replan, self.form.states, position, shocks, self.periods // 2)


class ForesightSolution(Solution):
    """In `irf` and `simulate` each shock is a surprise. `transition` takes shocks that are known from the start."""

    dynamics: ForesightDynamics

    def transition(
        self,
        horizon: int = 40,
        *,
        innovations: Any = None,
        start: Economy | Mapping[str, float] | xr.DataArray | None = None,
        variables: Names = None,
    ) -> xr.DataArray:
        """Levels (time, variable) on the way to this economy's steady state.

        `innovations`, given as in ``simulate``, are all known in period 0. `start` gives last period's levels of some
        states. If it is another economy, they are its steady state, and the path is that after a permanent change.
        """
        (names, rows), shocks = (
            variable_rows(self.economy, variables),
            np.zeros((self.dynamics.periods, len(self.dynamics.economy.shocks))),
        )
        draws = shocks[:0] if innovations is None else as_draws(innovations, self.dynamics.economy.shocks)
        if max(whole_number("horizon", horizon), len(draws)) > self.dynamics.periods:
            raise ArgumentError(
                f"The horizon and the innovations must fit into the solver's periods={self.dynamics.periods}."
            )
        shocks[: len(draws)] = draws @ self.dynamics.shocks.factor.T
        initial, origin = self.dynamics.resting.copy(), "steady_state"
        if isinstance(start, Economy):
            old, origin = steady_state(start).to_series(), f"the steady state of {start.name}"
            point = [
                *(
                    old.get(name, level)
                    for name, level in zip(self.dynamics.economy.variables, self.dynamics.steady_levels, strict=True)
                )
            ]
            initial = np.array(
                self.dynamics.form.steady_inputs([*map(float, point), *self.dynamics.point[len(point) :]])[
                    : len(initial)
                ]
            )
        elif start is not None:
            position, origin = starting_position(self.dynamics, start)
            initial[self.dynamics.form.states] += position[0, :, 0]
        path = self.dynamics.solved(Scenario(initial, shocks, self.dynamics.resting, self.dynamics.rule), None, [])[
            :horizon
        ]
        coordinates = {
            "time": np.arange(horizon),
            "variable": names,
            **binding_coordinate(self.dynamics, path, ("time",)),
        }
        attrs = result_attrs(self.dynamics, self.solver, units="level", start=origin)
        return xr.DataArray(
            path[:, rows] + self.dynamics.origin[rows], coordinates, ("time", "variable"), "transition", attrs
        )
