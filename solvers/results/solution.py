"""The questions that every solution answers, in the same labelled form."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, listing
from econblocks.core.support.arguments import Names, whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.solvers.results.dynamics import Dynamics, Solver
from econblocks.solvers.results.euler_errors import equation_errors
from econblocks.solvers.results.experiment import Experiment
from econblocks.solvers.results.kink_check import kink_check
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.responses import (
    StartingPoint,
    generalized_responses,
    impulse_responses,
    start_attrs,
    starting_position,
)
from econblocks.solvers.results.sample_moments import MOMENT_PERIODS, check_sampling_error, sample_moments
from econblocks.solvers.results.shocks import as_draws
from econblocks.solvers.results.simulations import (
    BURN_IN,
    Condition,
    describe,
    draw_innovations,
    ergodic_sample,
    next_deviations,
    path_attrs,
    periods_where,
    remove_rounding,
    sample_attrs,
    warn_if_undefined,
)
from econblocks.solvers.steady.solve import labelled_steady_state

Band = tuple[float, float] | None


class Solution:
    """A solved economy. Results are xarray objects of your own, whose ``attrs`` say what they are.

    A solver makes one as ``Solution(dynamics, solver)``, where `dynamics` is its :class:`Dynamics`: the law of motion
    on unlabelled arrays. That stays at hand as ``solution.dynamics``; treat it as read-only.
    """

    def __init__(self, dynamics: Dynamics, solver: Solver) -> None:
        if not isinstance(dynamics, Dynamics):
            raise ArgumentError(f"A Solution is made from a solvers.Dynamics and its solver, not from {dynamics!r}.")
        self.dynamics = dynamics
        self._solver = solver

    @property
    def economy(self) -> Economy:
        return self.dynamics.economy

    @property
    def solver(self) -> Solver:
        return self._solver

    @property
    def steady_state(self) -> xr.DataArray:
        """The deterministic steady state, (variable)."""
        return labelled_steady_state(self.economy, self.dynamics.point)

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        """Where the economy rests when no shock occurs though agents expect them, (variable)."""
        dynamics = self.dynamics
        no_shocks = np.zeros((1, len(self.economy.shocks)))
        position = dynamics.stochastic_steady_position()
        deviations = next_deviations(dynamics, position, no_shocks)
        if check := kink_check(dynamics):
            check.check_paths("The stochastic steady state", position, no_shocks[:, None], deviations[:, None])
        levels = self.steady_state.copy(data=dynamics.origin + deviations[0, : len(dynamics.origin)])
        warn_if_undefined("The stochastic steady state", levels.values, self.economy.variables)
        return levels.rename("stochastic_steady_state").assign_attrs(result_attrs(dynamics, self.solver))

    @property
    def parameters(self) -> Mapping[str, float]:
        """Every parameter's value, including those that calibration targets set."""
        values = self.dynamics.point[len(self.economy.variables) :]
        return FrozenDict(dict(zip(self.economy.model.parameters, values, strict=True)), self.economy.model.aliases)

    def advance(self, position: np.ndarray | None, shocks: Any) -> tuple[np.ndarray, np.ndarray]:
        """One period of many paths at once, on unlabelled arrays: the step that a filter takes.

        Parameters
        ----------
        position
            All that the solution remembers of the past, as the last call returned it; None is the steady state.
            Its last axis runs over the paths, so ``position[..., chosen]`` resamples them.
        shocks
            (path, shock), in their own units: an array in the order of ``economy.shocks``, or a DataArray, DataFrame
            or dict by name, in which shocks left out are zero.

        Returns
        -------
        The levels (path, variable), as :meth:`simulate` gives them, and the next position.

        Examples
        --------
        >>> from econblocks import economies, solvers
        >>> solution = solvers.Perturbation(2).solve(economies.rbc())
        >>> levels, position = solution.advance(None, [[1.0], [-1.0]])
        >>> levels, position = solution.advance(position, [[0.0], [0.0]])
        """
        dynamics = self.dynamics
        shocks = as_draws(shocks, self.economy.shocks, "shocks", "path")
        if not len(shocks):
            raise ArgumentError("shocks must have a row for at least one path.")
        steady_position = dynamics.steady_position()
        position = steady_position if position is None else _checked_position(position)
        shape = (*steady_position.shape[:2], len(shocks))
        if position.shape not in (shape, steady_position.shape):
            raise ArgumentError(f"For {len(shocks)} paths, a position has the shape {shape}, not {position.shape}.")
        deviations, next_position = dynamics.advance(np.broadcast_to(position, shape).copy(), shocks)
        if check := kink_check(dynamics):
            check.check_paths("A step of advance()", position, shocks[:, None], deviations[:, None])
        levels = dynamics.origin + deviations[:, : len(dynamics.origin)]
        warn_if_undefined("A step of advance()", levels, self.economy.variables)
        return levels, next_position

    def irf(
        self,
        horizon: int = 20,
        *,
        shocks: Names = None,
        variables: Names = None,
        size: float = 1.0,
        scale: str = "std",
        units: str = "level",
        identification: str = "cholesky",
        start: StartingPoint = None,
    ) -> xr.DataArray:
        """Impulse responses, (shock, variable, horizon): the path with one impulse less that with none.

        The impact is at horizon 0, and no other shock occurs on either path.

        Parameters
        ----------
        size
            Multiplies the impulse; it may be negative.
        scale
            ``"std"``: one standard deviation. ``"unit"``: an innovation of one in that shock alone.
        units
            ``"level"``: deviations of levels. ``"percent"``: percent of the steady state, or percentage points for
            rates and shares; the coordinate ``unit`` says which.
        identification
            For correlated shocks with covariance S = L L'. ``"cholesky"``: column j of L, in the order of
            ``economy.shocks``. ``"generalized"``: S[:, j] / sqrt(S[j, j]) (Pesaran and Shin 1998).
        start
            ``"steady_state"``, ``"stochastic_steady_state"`` (the default where they differ), ``"ergodic_mean"``,
            or last period's levels of some states by name, with the others at the default.
        """
        experiment = Experiment(
            self.dynamics, self.solver, horizon, shocks, variables, size, scale, units, identification
        )
        position, origin = starting_position(self.dynamics, start)
        paths = impulse_responses(self.dynamics, position, experiment.impulses, experiment.horizon)
        experiment.check_kinks("An impulse response", origin, position, paths)
        return experiment.labelled(paths, "irf", start=origin, **start_attrs(self.dynamics, origin))

    def generalized_irf(
        self,
        horizon: int = 20,
        *,
        shocks: Names = None,
        variables: Names = None,
        size: float = 1.0,
        scale: str = "std",
        units: str = "level",
        identification: str = "cholesky",
        start: StartingPoint = "ergodic",
        where: Condition | None = None,
        draws: int = 20_000,
        seed: int = 0,
    ) -> xr.DataArray:
        """The change in the expected path when an impulse is added to today's shocks (Koop, Pesaran and Potter 1996).

        Unlike :meth:`irf`, it averages over all shocks from today on. The arguments are the same, and:

        Parameters
        ----------
        start
            May also be ``"ergodic"``: the average over the ergodic distribution of last period's state.
        where
            Keeps only part of that distribution: ranges of percentiles, ``{"credit_spread": (92.5, 97.5)}``, or a
            function of a simulated Dataset, ``lambda v: v.output < 1``.
        draws, seed
            The length of the simulation that states are drawn from. Where the response is not exact, a tenth as
            many pairs of paths are averaged; ``attrs["method"]`` says which it is. ``attrs["sampling_error"]`` is then
            the largest Monte Carlo standard error, as a share of that response's peak. Above 5% there is an
            ``AccuracyWarning``, unless the error is below 2% of the variable's standard deviation, as for a response
            of about zero. Neither can tell of an event so rare that no path meets it.
        """
        experiment = Experiment(
            self.dynamics, self.solver, horizon, shocks, variables, size, scale, units, identification
        )
        draws = whole_number("draws", draws)
        seed = whole_number("seed", seed, 0)
        is_ergodic = isinstance(start, str) and start == "ergodic"
        positions = None
        source: dict[str, Any] = {"start": "ergodic"}
        if where is not None:
            if not is_ergodic:
                raise ArgumentError("where= chooses among ergodic states, so it cannot go with another start.")
            simulation, positions = ergodic_sample(self.dynamics, draws, seed)
            positions = positions[..., periods_where(simulation, where)]
            source = {"start": f"{positions.shape[2]:,} ergodic states in which {describe(where)}", "seed": seed}
        elif not is_ergodic:
            positions, source["start"] = starting_position(self.dynamics, start, draws, seed)
        paths, standard_errors = generalized_responses(
            self.dynamics, positions, experiment.impulses, experiment.horizon, draws, seed
        )
        method: dict[str, Any] = {"method": "exact"}
        if standard_errors is not None:
            sampling_error = experiment.check_sampling_error(paths, standard_errors, positions, draws, seed)
            method = {"method": "simulation", "seed": seed, "sampling_error": sampling_error}
        source |= start_attrs(self.dynamics, source["start"], draws)
        if where is not None or (is_ergodic and method["method"] == "simulation"):
            source |= sample_attrs(self.dynamics, draws)
        if not experiment.check_random_paths(positions):
            experiment.check_kinks("An impulse response", source["start"], positions, paths)
        return experiment.labelled(paths, "generalized_irf", **(source | method))

    def simulate(
        self,
        periods: int | None = None,
        *,
        seed: int | None = None,
        innovations: Any = None,
        burn_in: int = 0,
        variables: Names = None,
    ) -> xr.DataArray:
        """Levels, (time, variable), starting from the deterministic steady state.

        Give `periods` to draw normal shocks; without a `seed`, one is chosen and recorded in ``attrs``. Or give
        `innovations` (time, shock), independent and in standard deviations: an array in the order of
        ``economy.shocks``, or a DataArray, DataFrame or dict by name, in which shocks left out are zero.
        The first `burn_in` periods are simulated and dropped.
        """
        return self._simulation(periods, seed, innovations, burn_in, variables, for_moments=False)

    def _simulation(
        self, periods: int | None, seed: int | None, innovations: Any, burn_in: int, variables: Names, for_moments: bool
    ) -> xr.DataArray:
        dynamics = self.dynamics
        names, rows = variable_rows(self.economy, variables)
        burn_in = whole_number("burn_in", burn_in, 0)
        draws, source = draw_innovations(dynamics, periods, seed, innovations, burn_in)
        shocks = draws @ dynamics.shocks.factor.T
        paths, positions = dynamics.paths(dynamics.steady_position(), shocks[None])
        if check := kink_check(dynamics):
            kept = (positions[:, :, burn_in], shocks[None, burn_in:], paths[:, burn_in:])
            if for_moments:
                check.check_sample(*kept)
            else:
                check.check_paths("The simulation" if innovations is None else "The path under these shocks", *kept)
        remove_rounding(dynamics, paths[0], shocks)
        path = paths[0, burn_in:]
        binding = binding_coordinate(dynamics, path, ("time",))
        # A slice spares the copy of a long path.
        levels = path[:, : len(rows)] if variables is None else path[:, rows]
        levels += dynamics.origin[rows]
        warn_if_undefined("The simulation", levels, names)
        coordinates = {"time": np.arange(len(path)), "variable": names, **binding}
        source |= path_attrs(dynamics, len(shocks))
        attrs = result_attrs(dynamics, self.solver, units="level", start="steady_state", burn_in=burn_in, **source)
        return xr.DataArray(levels, coordinates, ("time", "variable"), "simulation", attrs)

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """``mean``, ``std``, ``autocorrelation`` and ``correlation``: :meth:`simulated_moments` with seed 0.

        An ``AccuracyWarning`` tells if the variables are too persistent for a simulation of that length.
        """
        simulation = self._long_simulation(variables, MOMENT_PERIODS, seed=0)
        moments = self._moments_of(simulation, lags, hp_filter, band, units)
        # Filters take out the slow movements that a simulation samples poorly.
        if hp_filter is None and band is None:
            check_sampling_error(simulation)
        return moments

    def simulated_moments(
        self,
        variables: Names = None,
        *,
        periods: int = MOMENT_PERIODS,
        seed: int = 0,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """The moments of a long simulation, with ``skewness`` and excess ``kurtosis``."""
        return self._moments_of(self._long_simulation(variables, periods, seed), lags, hp_filter, band, units)

    def _long_simulation(self, variables: Names, periods: int, seed: int) -> xr.DataArray:
        if kink_check(self.dynamics):
            # A rare crossing spoils a path, but not its moments.
            return self._simulation(periods, seed, None, BURN_IN, variables, for_moments=True)
        return self.simulate(periods, seed=seed, burn_in=BURN_IN, variables=variables)

    def _moments_of(
        self, simulation: xr.DataArray, lags: int, hp_filter: float | None, band: Band, units: str
    ) -> xr.Dataset:
        factors, unit = unit_factors(self.dynamics, units, simulation["variable"].values.tolist())
        moments = sample_moments(simulation, lags=lags, hp_filter=hp_filter, band=band)
        moments = moments.assign(std=moments["std"] * factors)
        return moments.assign_coords(unit).assign_attrs(units=units, method="simulation")

    def euler_errors(
        self, periods: int = 1000, *, seed: int = 0, burn_in: int = 100, all_equations: bool = False
    ) -> xr.DataArray:
        """The errors of the equations that look ahead or have a kink, along a simulation, (time, equation).

        An error is E[left] - E[right], over the larger of the two; if one is zero at rest, over half the equation's
        terms there. If those are all zero at rest too, as in a linear model, the error is absolute: it is in the
        equation's own units, and grows with the shocks. `all_equations` adds those with no lead.

        Expectations are by a quadrature, which is refined until it changes the errors by less than a tenth.
        ``attrs["quadrature_error"]`` estimates what is left, or is NaN if the solution fails at a finer rule's far
        nodes. An ``AccuracyWarning`` tells if that is most of an equation's error.
        """
        dynamics = self.dynamics
        burn_in = whole_number("burn_in", burn_in, 0)
        draws, source = draw_innovations(dynamics, periods, seed, None, burn_in)
        shocks = draws @ dynamics.shocks.factor.T
        labels, errors, source["quadrature_error"] = equation_errors(dynamics, shocks, burn_in, all_equations)
        is_finite = np.isfinite(errors).all(axis=0)
        if not is_finite.all():
            undefined = listing(label for label, finite in zip(labels, is_finite, strict=True) if not finite)
            message = f"The solution leaves the region where {undefined} is defined; the errors there are NaN."
            warnings.warn(message, EconblocksWarning, stacklevel=2)
        coordinates = {"time": np.arange(len(errors)), "equation": labels}
        attrs = result_attrs(dynamics, self.solver, **source, **path_attrs(dynamics, len(draws) + 1))
        return xr.DataArray(errors, coordinates, name="euler_errors", attrs=attrs)

    def __repr__(self) -> str:
        return f"<Solution of {self.economy.name!r} by {self.solver!r}>"


def _checked_position(position: Any) -> np.ndarray:
    if isinstance(position, xr.DataArray) or hasattr(position, "keys"):
        raise ArgumentError("A position has no labels: pass the array that advance() returned, or None.")
    try:
        return np.asarray_chkfinite(np.asarray(position, dtype=float))
    except (TypeError, ValueError):
        raise ArgumentError("position must be an array of finite numbers.") from None
