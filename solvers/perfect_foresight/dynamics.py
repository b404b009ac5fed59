"""The law of motion under perfect foresight.

After each surprise, agents make a *plan*: the path that solves the stacked equations if no further shock comes. It is
(period, column), with the variables' deviations from the steady state, and then a one for each constraint that binds.
"""

import warnings

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import EconblocksWarning, SolutionError
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.threads import one_thread
from econblocks.solvers.constraints import bounded_form, kinks_of
from econblocks.solvers.linear import qz
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import LinearRule, linear_rule
from econblocks.solvers.perfect_foresight.stacked import Scenario, StackedSystem, warn_if_doubtful, warn_if_singular
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.surprises import paths_of_surprises


class ForesightDynamics(Dynamics):
    """Plans of `periods` periods. `terminal` is the option of :class:`PerfectForesight`.

    Attributes
    ----------
    steady_state
        The levels of all of ``form.variables``, the auxiliary ones included.
    rule
        The first-order rule that follows the last period, or None if the steady state does.
    """

    def __init__(self, economy: Economy, point: list[float], periods: int, terminal: str, compiled: bool) -> None:
        form = bounded_form(economy.model)
        self._kinks = kinks_of(form)
        super().__init__(economy, point, form=form, constraints=self._kinks.names, compiled=compiled)
        numbers_per_period = form.size * (len(form.states) + 9) + 5 * len(form.rows)
        require_memory("The stacked system", periods * numbers_per_period)
        inputs = form.steady_inputs(point)
        self.periods = periods
        self.steady_state = np.array(inputs[: form.size])
        self.rule = self._terminal_rule(inputs) if terminal == "first_order" else None
        self._system = StackedSystem(self.model, form, inputs[form.width :], compiled)
        self._steady_regime = np.array(self._kinks.gaps(inputs)) > 0

    @property
    def state_rows(self) -> np.ndarray:
        return self.form.states

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        warned = False  # One doubtful plan is enough to tell of.

        def replan(state: np.ndarray, shock: np.ndarray, period: int, old_plan: np.ndarray | None) -> np.ndarray:
            nonlocal warned
            if not (state.any() or shock.any()):
                return self._steady_plan()
            surprise = np.eye(self.periods, 1) * shock
            scenario = Scenario(self.initial_levels(state), surprise, self.steady_state, self.rule)
            guess = None if old_plan is None else self._continued(old_plan)
            plan, doubtful = self._plan(scenario, guess, check=not warned)
            warned = warned or doubtful
            return plan

        return paths_of_surprises(replan, self.form.states, position, shocks, self.periods // 2)

    def anticipated_path(self, initial: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The plan from last period's levels `initial`, when all `shocks` (period, shock) are known from the start."""
        plan, _ = self._plan(Scenario(initial, shocks, self.steady_state, self.rule), None, check=True)
        return plan

    def initial_levels(self, state: np.ndarray) -> np.ndarray:
        """Last period's levels of all variables, given the deviations of the states. The others do not matter."""
        levels = self.steady_state.copy()
        levels[self.form.states] += state
        return levels

    @one_thread
    def _plan(self, scenario: Scenario, guess: np.ndarray | None, check: bool) -> tuple[np.ndarray, bool]:
        """Solve a scenario. With `check`, warn if the plan is doubtful; the second result says whether it did."""
        found = self._system.search(scenario, guess)
        doubtful = False
        if check:
            singular = warn_if_singular(found)
            too_short = warn_if_doubtful(self._system, scenario, found.path)
            doubtful = singular or too_short
        gaps = self._kinks.gaps.on_arrays(self._system.inputs(scenario, found.path), len(found.path))
        return np.hstack([found.path - self.steady_state, gaps.T > 0]), doubtful

    def _steady_plan(self) -> np.ndarray:
        one_period = np.append(np.zeros(self.form.size), self._steady_regime)
        return np.tile(one_period, (self.periods, 1))

    def _continued(self, old_plan: np.ndarray) -> np.ndarray:
        """A guess in levels: what is left of the old plan, with its last period repeated."""
        old_periods = np.minimum(np.arange(self.periods), len(old_plan) - 1)
        return self.steady_state + old_plan[old_periods, : self.form.size]

    def _terminal_rule(self, inputs: list[float]) -> LinearRule | None:
        try:
            return linear_rule(linearise(self.model, self.form, inputs), qz.forward_policy)
        except (qz.NoUniqueSolution, SolutionError):
            warnings.warn(
                "The economy has no unique first-order solution, so its perfect-foresight paths may not be unique.",
                EconblocksWarning,
                stacklevel=5,
            )
            return None
