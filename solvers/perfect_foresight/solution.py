"""What a perfect-foresight solution answers beyond any other: paths that are known from the start."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import Names, whole_number
from econblocks.solvers.perfect_foresight.dynamics import ForesightDynamics
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, variable_rows
from econblocks.solvers.results.responses import starting_position
from econblocks.solvers.results.shocks import as_draws
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.steady.solve import steady_state

TransitionStart = Economy | Mapping[str, float] | xr.DataArray | None


class ForesightSolution(Solution):
    """In `irf` and `simulate` each shock is a surprise. `transition` takes shocks that are known from the start."""

    dynamics: ForesightDynamics

    def transition(
        self, horizon: int = 40, *, innovations: Any = None, start: TransitionStart = None, variables: Names = None
    ) -> xr.DataArray:
        """Levels (time, variable) on the way to this economy's steady state.

        Parameters
        ----------
        horizon
            How many periods are returned, at most the solver's ``periods``.
        innovations
            Given as in :meth:`simulate`. They are all known in period 0.
        start
            Last period's levels of some states. If it is another economy, they are its steady state, and the path is
            that after a permanent change.

        Examples
        --------
        >>> from econblocks import economies, solvers
        >>> before = economies.rbc()
        >>> solution = solvers.PerfectForesight().solve(before.with_parameters(tfp_mean=1.1))
        >>> permanent = solution.transition(start=before)
        >>> news = solution.transition(innovations={"e_tfp": [0, 0, 1]})
        """
        dynamics = self.dynamics
        names, rows = variable_rows(self.economy, variables)
        shocks = np.zeros((dynamics.periods, len(self.economy.shocks)))
        draws = shocks[:0] if innovations is None else as_draws(innovations, self.economy.shocks)
        if max(whole_number("horizon", horizon), len(draws)) > dynamics.periods:
            raise ArgumentError(
                f"The horizon and the innovations must fit into the solver's periods={dynamics.periods}."
            )
        shocks[: len(draws)] = draws @ dynamics.shocks.factor.T
        initial, origin = self._initial_condition(start)

        path = dynamics.anticipated_path(initial, shocks)[:horizon]
        levels = path[:, rows] + dynamics.origin[rows]
        coordinates = {"time": np.arange(horizon), "variable": names, **binding_coordinate(dynamics, path, ("time",))}
        attrs = result_attrs(dynamics, self.solver, units="level", start=origin)
        return xr.DataArray(levels, coordinates, ("time", "variable"), "transition", attrs)

    def _initial_condition(self, start: TransitionStart) -> tuple[np.ndarray, str]:
        """Last period's levels that a user's ``start=`` stands for, and words for them."""
        if start is None:
            return self.dynamics.steady_state, "steady_state"
        if isinstance(start, Economy):
            return self._steady_state_of(start), f"the steady state of {start.name}"
        position, origin = starting_position(self.dynamics, start)
        return self.dynamics.initial_levels(position[0, :, 0]), origin

    def _steady_state_of(self, other: Economy) -> np.ndarray:
        """The other economy's levels of this one's variables. Those that it lacks keep their own steady state."""
        dynamics = self.dynamics
        old_levels = steady_state(other).to_series()
        point = list(dynamics.point)
        for row, name in enumerate(self.economy.variables):
            point[row] = float(old_levels.get(name, point[row]))
        inputs = dynamics.form.steady_inputs(point)
        return np.array(inputs[: dynamics.form.size])
