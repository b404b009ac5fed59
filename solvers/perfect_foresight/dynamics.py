"""The law of motion under perfect foresight.

After each surprise, agents make a *plan*: the path that solves the stacked equations if no further shock comes. It is
(period, column), with the variables' deviations from the steady state, and then a one for each constraint that binds.
"""

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.threads import one_thread
from econblocks.solvers.constraints import bounded_form, kinks_of
from econblocks.solvers.perfect_foresight.system import KINDS_OF_DOUBT, ForesightSystem, Found
from econblocks.solvers.perfect_foresight.trajectory import Trajectory
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.surprises import paths_of_surprises


class ForesightDynamics(Dynamics):
    """Plans of `periods` periods. `terminal` is the option of :class:`PerfectForesight`.

    A `form` stands in for the economy's own.

    Attributes
    ----------
    steady_state
        The levels of all of ``form.variables``, the auxiliary ones included.
    rule
        The first-order rule that follows the last period, or None if the steady state does.
    """

    def __init__(
        self,
        economy: Economy,
        point: list[float],
        periods: int,
        terminal: str,
        compiled: bool,
        form: DynamicForm | None = None,
    ) -> None:
        form = bounded_form(economy.model) if form is None else form
        self._kinks = kinks_of(form)
        super().__init__(economy, point, form=form, constraints=self._kinks.names, compiled=compiled)
        numbers_per_period = form.size * (len(form.states) + 9) + 5 * len(form.rows)
        require_memory("The stacked system", periods * numbers_per_period)
        inputs = form.steady_inputs(point)
        self.periods = periods
        self.terminal = terminal
        self.steady_state = np.array(inputs[: form.size])
        self._system = ForesightSystem(self.model, form, inputs, terminal == "first_order", compiled)
        self.rule = self._system.terminal.rule
        self._steady_regime = np.array(self._kinks.gaps(inputs)) > 0

    @property
    def state_rows(self) -> np.ndarray:
        return self.form.states

    def stochastic_steady_position(self) -> np.ndarray:
        """Agents expect no shocks, so the economy rests at its steady state."""
        return self.steady_position()

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        told: set[type[Warning]] = set()  # Each kind of doubt is told for one plan only.

        def replan(state: np.ndarray, shock: np.ndarray, period: int, old_plan: np.ndarray | None) -> np.ndarray:
            nonlocal told
            if not (state.any() or shock.any()):
                return self._steady_plan()
            found = self._replan(state, shock, old_plan, check=told != KINDS_OF_DOUBT)
            told = found.tell(told)
            plan = self._with_regimes(found)
            plan[:, : self.form.size] -= self.steady_state
            return plan

        return paths_of_surprises(replan, self.form.states, position, shocks, self.periods // 2)

    @one_thread
    def anticipated_path(self, initial: np.ndarray, shocks: np.ndarray, horizon: int) -> np.ndarray:
        """The first periods of a plan, but in levels, when all `shocks` (period, shock) are known from the start."""
        found = self._system.solve(initial, shocks, shown=horizon)
        found.tell()
        return self._with_regimes(found)[:horizon]

    @one_thread
    def path_without_shocks(self, initial: np.ndarray) -> Trajectory:
        """All periods from last period's levels, with no test of the horizon or of other paths."""
        no_shocks = np.zeros((self.periods, len(self.form.shocks)))
        return self._system.solve(initial, no_shocks, check=False).trajectory

    def around(self, point: list[float]) -> "ForesightDynamics":
        """The same equations, with another of their steady states."""
        return ForesightDynamics(self.economy, point, self.periods, self.terminal, bool(self.compiled), self.form)

    def initial_levels(self, state: np.ndarray) -> np.ndarray:
        """Last period's levels of all variables, given the deviations of the states. The others do not matter."""
        levels = self.steady_state.copy()
        levels[self.form.states] += state
        return levels

    @one_thread
    def _replan(self, state: np.ndarray, shock: np.ndarray, old_plan: np.ndarray | None, check: bool) -> Found:
        surprise = np.eye(self.periods, 1) * shock
        guess = None if old_plan is None else self._continued(old_plan)
        # A plan is followed for half of its length at most.
        followed = self.periods - self.periods // 2
        return self._system.solve(self.initial_levels(state), surprise, guess, shown=followed, check=check)

    def _with_regimes(self, found: Found) -> np.ndarray:
        """The levels (period, variable), and then a one for each constraint that binds."""
        gaps = found.trajectory.evaluate(self._kinks.gaps)
        return np.hstack([found.trajectory.path.T, gaps.T > 0])

    def _steady_plan(self) -> np.ndarray:
        one_period = np.append(np.zeros(self.form.size), self._steady_regime)
        return np.tile(one_period, (self.periods, 1))

    def _continued(self, old_plan: np.ndarray) -> np.ndarray:
        """A guess in levels: what is left of the old plan, with its last period repeated."""
        old_periods = np.minimum(np.arange(self.periods), len(old_plan) - 1)
        return self.steady_state + old_plan[old_periods, : self.form.size]
