"""What a perfect-foresight solution answers beyond any other: paths that are known from the start."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import Names, select, whole_number
from econblocks.solvers.perfect_foresight.destination import on_old_branch, with_own_end
from econblocks.solvers.perfect_foresight.dynamics import ForesightDynamics
from econblocks.solvers.perfect_foresight.permanent import PermanentChange
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, variable_rows
from econblocks.solvers.results.responses import starting_position
from econblocks.solvers.results.simulations import given_draws
from econblocks.solvers.results.solution import Solution

TransitionStart = Economy | Mapping[str, float] | xr.DataArray | None


class ForesightSolution(Solution):
    """In `irf` and `simulate` each shock is a surprise. `transition` takes shocks that are known from the start."""

    dynamics: ForesightDynamics

    def transition(
        self,
        horizon: int = 40,
        *,
        innovations: Any = None,
        start: TransitionStart = None,
        variables: Names = None,
        recalibrate: bool | str | Iterable[str] = False,
    ) -> xr.DataArray:
        """Levels (time, variable) from a start, under shocks that are all foreseen.

        Parameters
        ----------
        horizon
            How many periods are returned, at most the solver's ``periods``.
        innovations
            Given as in :meth:`simulate`. They are all known in period 0.
        start
            Last period's levels of some states. If it is another economy, they are its steady state, and the path is
            that after a permanent change. It leads to the steady state that continues from the old one, and ``x.ss``
            means the level at which it ends if no shock occurs.
        recalibrate
            In a permanent change, a calibrated parameter keeps its old value, unless its own target changed. The path
            then leads to the steady state with those values, which may not be ``steady_state``. ``True`` lets all
            take this economy's values, and names let just those. ``attrs["held"]`` lists the ones that were kept,
            and ``attrs["moved"]`` those that end at another value.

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
        draws = shocks[:0] if innovations is None else given_draws(dynamics, innovations)
        if max(whole_number("horizon", horizon), len(draws)) > dynamics.periods:
            raise ArgumentError(
                f"The horizon and the innovations must fit into the solver's periods={dynamics.periods}."
            )
        if isinstance(start, Economy):
            dynamics, initial, source = self._permanent_change(start, recalibrate)
        elif recalibrate is False:
            initial, source = self._initial_condition(start)
        else:
            raise ArgumentError("recalibrate= is for a permanent change, so it needs an economy in start=.")

        shocks[: len(draws)] = draws @ dynamics.shocks.factor.T
        path = dynamics.anticipated_path(initial, shocks, horizon)
        coordinates = {"time": np.arange(horizon), "variable": names, **binding_coordinate(dynamics, path, ("time",))}
        attrs = result_attrs(dynamics, self.solver, units="level", **source)
        return xr.DataArray(path[:, rows], coordinates, ("time", "variable"), "transition", attrs)

    def _initial_condition(self, start: Mapping[str, float] | xr.DataArray | None) -> tuple[np.ndarray, dict[str, Any]]:
        """Last period's levels that a user's ``start=`` stands for, and attributes that say so."""
        if start is None:
            return self.dynamics.steady_state, {"start": "steady_state"}
        position, origin = starting_position(self.dynamics, start)
        return self.dynamics.initial_levels(position[0, :, 0]), {"start": origin}

    def _permanent_change(
        self, old: Economy, recalibrate: bool | str | Iterable[str]
    ) -> tuple[ForesightDynamics, np.ndarray, dict[str, Any]]:
        """The dynamics with calibrated parameters held, the old steady state, and attributes that say so."""
        dynamics = self.dynamics
        change = PermanentChange(old, self.economy, dynamics.point)
        if isinstance(recalibrate, bool):
            held = {} if recalibrate else change.held(None)
        elif isinstance(recalibrate, Iterable):
            names = [recalibrate] if isinstance(recalibrate, str) else list(recalibrate)
            held = change.held(select("calibrated parameter", names, change.calibrated()) if names else [])
        else:
            raise ArgumentError(f"recalibrate must be True, False or names of parameters, not {recalibrate!r}.")
        changed = change.economy_with(held)
        economy, point = changed or (self.economy, dynamics.point)
        point = on_old_branch(economy.model, change.old_point(economy.model, point), point, change.has_own_guesses())
        form = change.dated_form(economy.model, point)
        if point is not dynamics.point or form is not None:
            compiled = bool(dynamics.compiled)
            dynamics = ForesightDynamics(economy, point, dynamics.periods, dynamics.terminal, compiled, form)
        initial = change.initial_levels(dynamics.model, dynamics.form, dynamics.point)
        dynamics = with_own_end(dynamics, initial)
        moved = change.moved(dynamics.model, dynamics.point)
        return dynamics, initial, {"start": f"the steady state of {old.name}", "held": list(held), "moved": moved}
