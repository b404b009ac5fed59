"""The policy functions of a global solution, and what follows from them, as labelled arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, wraps
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.errors import (
    AccuracyWarning,
    ArgumentError,
    NonUniqueWarning,
    OutsideGridWarning,
    UnusedNameWarning,
    listing,
)
from econblocks.core.support.arguments import Names, real_number, select, whole_number
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.results.dynamics import Solver
from econblocks.solvers.results.labels import binding_coordinate, result_attrs, unit_factors, variable_rows
from econblocks.solvers.results.moment_tables import correlations, moments_dataset, undefined
from econblocks.solvers.results.shocks import as_draws
from econblocks.solvers.results.solution import Band, Solution
from econblocks.solvers.time_iteration.checks.accuracy import inaccuracy
from econblocks.solvers.time_iteration.checks.basins import other_basin
from econblocks.solvers.time_iteration.checks.excursions import OFTEN_OUTSIDE, wider_grids
from econblocks.solvers.time_iteration.checks.expectations import ExpectationCheck
from econblocks.solvers.time_iteration.checks.products import check_products
from econblocks.solvers.time_iteration.distribution import StationaryDistribution
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.grids.bases import cartesian_product
from econblocks.solvers.time_iteration.nodes import require_node_memory
from econblocks.solvers.time_iteration.policy import first_switches, least_excursions, second_solution, solved_at
from econblocks.solvers.time_iteration.refinement import Candidate

# A solution warns if a state is sure to go this far from its grid's centre, in half widths.
FAR_OUTSIDE = 1.5
# The default number of values for the policy of a single continuous state.
POLICY_POINTS = 100
# A value may pass a limit of its grid by this share of the larger limit, which is rounding.
LIMIT_TOLERANCE = 1e-9
LAG = "(-1)"

# The values of each continuous state, by name and in the domain's order.
Axes = dict[str, np.ndarray]


# What a result means where a process is a Markov chain, for its ``attrs["chains"]``.
RESPONSE_NOTE = (
    "An impulse changes the odds of a chain's states, so that its mean moves as the continuous process would. Paths "
    "are expectations over the chain's transitions, and a start between two states is a lottery over them."
)
SIMULATION_NOTE = "The innovation of a chain is a standard normal draw, which picks its next state by its quantile."
STEADY_STATE_NOTE = (
    "Each chain is held at its mean. Where that is between two states, each period averages their outcomes."
)


def _noting_chains(method: Callable[..., xr.DataArray], note: str) -> Callable[..., xr.DataArray]:
    """The same method, whose result says what it means if the solution has a chain."""

    @wraps(method)
    def with_note(self: "GlobalSolution", *arguments: Any, **options: Any) -> xr.DataArray:
        result = method(self, *arguments, **options)
        if not self.dynamics.domain.chains:
            return result
        if options.get("innovations") is not None:
            self.dynamics.check_given_innovations(as_draws(options["innovations"], self.economy.shocks))
        return result.assign_attrs(chains=note)

    return with_note


class GlobalSolution(Solution):
    """Policy functions of the `states`. Paths interpolate them, or with kinks solve the conditions anew each period.

    A result warns if it leaves the grid. Where a process is a Markov chain, ``attrs["chains"]`` says what it means.
    """

    dynamics: GlobalDynamics

    irf = _noting_chains(Solution.irf, RESPONSE_NOTE)
    generalized_irf = _noting_chains(Solution.generalized_irf, RESPONSE_NOTE)
    simulate = _noting_chains(Solution.simulate, SIMULATION_NOTE)

    def __init__(self, candidate: Candidate, solver: Solver) -> None:
        super().__init__(candidate.dynamics, solver)
        self._distribution = candidate.distribution
        if candidate.unsettled:
            warn_caller(candidate.unsettled, AccuracyWarning)
        self._warn_if_not_unique()
        check_products(self.dynamics.model, self.dynamics.stepper)
        self._warn_of_far_nodes()
        if not self._warn_if_often_outside(is_quick=True):
            self._warn_if_coarse(candidate.expectations)

    @property
    def stochastic_steady_state(self) -> xr.DataArray:
        """Where the economy rests when no shock occurs though agents expect them, (variable)."""
        dynamics = self.dynamics
        levels = self.steady_state.copy(data=dynamics.stochastic_steady_levels()[: len(dynamics.origin)])
        note = {"chains": STEADY_STATE_NOTE} if dynamics.domain.chains else {}
        return levels.rename("stochastic_steady_state").assign_attrs(result_attrs(dynamics, self.solver, **note))

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the continuous states, then those of the chains."""
        return (*self.dynamics.continuous_states, *self._chain_axes())

    @cached_property
    def outside_probability(self) -> float:
        """How often a continuous state is beyond its grid: by a histogram for one, else by simulation."""
        return self._distribution.outside_probability(is_quick=False)

    def policy(self, variables: Names = None, **states: Any) -> xr.DataArray:
        """Levels (variable, states...) at the given values of the continuous states, in each state of the chains.

        A lagged state may be named without its lag. Others are at their steady state; with none given, all span their
        grids. Realised returns and the like are left out, since they also depend on last period.
        """
        dynamics = self.dynamics
        axes = self._given_axes(states) if states else self._default_axes()
        inputs, binding = solved_at(dynamics, cartesian_product(list(axes.values())))
        known = dynamics.node_solver.known_rows
        available = [name for row, name in enumerate(self.economy.variables) if row in known]
        names = select("policy variable", variables, available)
        slots = [dynamics.form.size + dynamics.form.index[name] for name in names]

        result = self._labelled(inputs[:, slots], axes, variable=names)
        result = result.assign_coords(self._binding_coordinate(binding, axes))
        result = result.squeeze(_scalar_axes(axes, states))
        return result.rename("policy").assign_attrs(result_attrs(dynamics, self.solver, units="level"))

    def thresholds(self, along: str | None = None, **states: float) -> xr.DataArray:
        """The lowest value of one continuous state at which each constraint starts or stops binding.

        It is (constraint, chains...), and NaN where the constraint binds on all of the grid or on none of it. The state
        is `along`, by default the first. Other states are as given, or at their steady state.
        """
        dynamics = self.dynamics
        if not dynamics.continuous_states:
            raise ArgumentError("The solution has no continuous state, so there is no threshold.")
        along = self._state_name(along or dynamics.continuous_states[0])
        given: dict[str, Any] = {name: real_number(name, value) for name, value in states.items()}
        for name, value in given.items():
            if self._state_name(name) == along:
                warn_caller(
                    f"{name}={value:g} has no effect, since the thresholds are values of {along}. To hold that state "
                    "fixed, name another in along=.",
                    UnusedNameWarning,
                )
        given[along] = self._default_axes()[along]
        line = cartesian_product(list(self._given_axes(given).values()))
        thresholds = first_switches(dynamics, line, dynamics.continuous_states.index(along))
        result = self._labelled(thresholds, {}, constraint=dynamics.constraints)
        return result.rename("thresholds").assign_attrs(result_attrs(dynamics, self.solver, state=along))

    def stationary_distribution(self) -> xr.DataArray:
        """The probability of each point of a fine grid of the states, (states...).

        For chains alone it is exact, and with one continuous state the fixed point of a histogram. With more, 1,000
        paths run until they have forgotten their start, so the probability of a single point is a noisy estimate.
        """
        distribution = self._checked_distribution()
        result = self._labelled(distribution.mass(), self._even_axes(distribution.points))
        method = "histogram" if distribution.is_histogram else "simulation"
        attrs = result_attrs(self.dynamics, self.solver, method=method, outside_probability=self.outside_probability)
        return result.rename("probability").assign_attrs(attrs)

    def quantiles(self, probabilities: Sequence[float], variables: Names = None) -> xr.DataArray:
        """Quantiles of the stationary distribution, (variable, quantile). It warns of a large sampling error."""
        names, rows = variable_rows(self.economy, variables)
        wanted = [real_number("Each probability", probability) for probability in np.atleast_1d(probabilities)]
        if not all(0 <= probability <= 1 for probability in wanted):
            raise ArgumentError(f"Probabilities lie between 0 and 1, unlike {probabilities!r}.")
        quantiles = self._checked_distribution().quantiles(wanted, rows)
        attrs = result_attrs(self.dynamics, self.solver, units="level", method=self._method_for_variables())
        return xr.DataArray(quantiles, {"variable": names, "quantile": wanted}, name="quantiles", attrs=attrs)

    def moments(
        self,
        variables: Names = None,
        *,
        lags: int = 5,
        hp_filter: float | None = None,
        band: Band = None,
        units: str = "level",
    ) -> xr.Dataset:
        """The moments of the stationary distribution, laid out as :meth:`simulated_moments` are.

        ``attrs["method"]`` says whether they come from a histogram or from a simulation, which warns of a large
        sampling error. With a filter, all but the mean are :meth:`simulated_moments` with seed 0.
        """
        names, rows = variable_rows(self.economy, variables)
        factors, unit = unit_factors(self.dynamics, units, names)
        lags = whole_number("lags", lags, 0)
        if hp_filter is not None or band is not None:
            filtered = self.simulated_moments(variables, lags=lags, hp_filter=hp_filter, band=band, units=units)
            # A filter removes the slow movements that one path samples badly, but not from the mean.
            mean = self._checked_distribution().moments(rows, lags=0, is_mean_only=True).mean
            return filtered.assign(mean=("variable", mean))

        found = self._checked_distribution().moments(rows, lags)
        nonstationary = np.zeros(len(names), dtype=bool)
        std, correlation, constant = correlations(found.autocovariances, nonstationary, found.rounding)
        divisor = np.where(constant, np.nan, std)
        moments = moments_dataset(names, found.mean, std * factors, correlation)
        moments["skewness"] = "variable", found.third / divisor**3
        moments["kurtosis"] = "variable", found.fourth / divisor**4 - 3
        attrs = result_attrs(self.dynamics, self.solver, units=units, method=self._method_for_variables())
        return moments.assign_coords(unit).assign_attrs(attrs | undefined(names, nonstationary, constant))

    def _method_for_variables(self) -> str:
        return "simulation" if self._distribution.samples_variables else "histogram"

    def _checked_distribution(self) -> StationaryDistribution:
        is_often_outside = self._warn_if_often_outside(is_quick=False)
        if not is_often_outside and self._other_basin:
            warn_caller(self._other_basin, OutsideGridWarning)
        return self._distribution

    @cached_property
    def _other_basin(self) -> str | None:
        return other_basin(self.dynamics)

    def _warn_if_not_unique(self) -> None:
        message = second_solution(self.dynamics.stepper)
        if message:
            warn_caller(message, NonUniqueWarning)

    def _warn_of_far_nodes(self) -> None:
        excursions = zip(self.dynamics.continuous_states, least_excursions(self.dynamics), strict=True)
        far = [name for name, distance in excursions if distance > FAR_OUTSIDE]
        if far:
            warn_caller(
                f"From part of the grid, {listing(far)} goes far outside it, so the policy there is unreliable. "
                "Widen its grid, or narrow the others.",
                OutsideGridWarning,
            )

    def _warn_if_often_outside(self, is_quick: bool) -> bool:
        probability = self._distribution.outside_probability(is_quick)
        is_often = probability > OFTEN_OUTSIDE
        if is_often:
            advice = wider_grids(self.dynamics.stepper, self._distribution.reached_states(is_quick))
            warn_caller(
                f"The states are outside their grid with probability {probability:.1%}, where the policy "
                f"is extrapolated: {advice} For default grids, raise width.",
                OutsideGridWarning,
            )
        return is_often

    def _warn_if_coarse(self, expectations: ExpectationCheck) -> None:
        message = expectations.too_few_nodes()
        if not message:
            message = inaccuracy(self.dynamics.stepper, *self._distribution.typical_states())
        if not message:
            message = expectations.summed_bias()
        if message:
            warn_caller(message, AccuracyWarning)
        message = expectations.beyond_grid()
        if message:
            warn_caller(message, OutsideGridWarning)

    def _state_name(self, name: str) -> str:
        """The continuous state that the user means, who may have left out its lag."""
        known = self.dynamics.continuous_states
        if name not in known and f"{name}{LAG}" in known:
            return f"{name}{LAG}"
        return select("continuous state", name, known)[0]

    def _chain_axes(self) -> dict[str, np.ndarray]:
        """Each chain's values. They are copies, since xarray may keep the array that it is given as a coordinate."""
        names = self.dynamics.form.variables
        return {names[chain.row]: chain.values.copy() for chain in self.dynamics.domain.chains}

    def _even_axes(self, points: int) -> Axes:
        values = self.dynamics.domain.evenly_spaced(points)
        return dict(zip(self.dynamics.continuous_states, values.T, strict=True))

    def _default_axes(self) -> Axes:
        if len(self.dynamics.continuous_states) > 1:
            return self._even_axes(self.dynamics.domain.table_points())
        return self._even_axes(POLICY_POINTS)

    def _given_axes(self, given: Mapping[str, Any]) -> Axes:
        """The given values, checked. Other states have their steady state as their only value."""
        dynamics = self.dynamics
        steady_inputs = dynamics.node_solver.problem.steady_inputs
        axes = {}
        for name, slot in zip(dynamics.continuous_states, dynamics.domain.slots, strict=True):
            axes[name] = np.array([steady_inputs[slot]])
        limits = self._even_axes(2)
        for given_name, values in given.items():
            name = self._state_name(given_name)
            axes[name] = _checked_values(name, values, *limits[name])
        count = math.prod(len(axis) for axis in axes.values())
        require_node_memory("The policy", count * dynamics.domain.probabilities.size, dynamics.form.size)
        return axes

    def _labelled(self, values: np.ndarray, axes: Axes, **items: Sequence[str]) -> xr.DataArray:
        """From (regime and case, item) to (item, continuous states..., chains...). The items are optional."""
        chains = self._chain_axes()
        coordinates = {**chains, **axes, **items}
        shape = [len(labels) for labels in coordinates.values()]
        result = xr.DataArray(values.reshape(shape), coordinates, list(coordinates))
        return result.transpose(*items, *axes, *chains)

    def _binding_coordinate(self, binding: np.ndarray, axes: Axes) -> dict[str, Any]:
        dynamics = self.dynamics
        # The flags stand where a path has them: after a column for each variable.
        columns = np.hstack([np.zeros((len(binding), dynamics.form.size)), binding])
        dimensions = self._chain_axes() | axes
        shape = [len(values) for values in dimensions.values()]
        return binding_coordinate(dynamics, columns.reshape(*shape, -1), tuple(dimensions))


def _checked_values(name: str, values: Any, low: float, high: float) -> np.ndarray:
    """One or more values of a state, all on its grid."""
    checked = np.array([real_number(f"Each value of {name}", value) for value in np.atleast_1d(values)])
    rounding = LIMIT_TOLERANCE * max(abs(low), abs(high))
    too_low = checked < low - rounding
    too_high = checked > high + rounding
    if not checked.size or too_low.any() or too_high.any():
        raise ArgumentError(f"The policy is known for {name} from {low:.6g} to {high:.6g}. Solve on a wider Grid.")
    return checked


def _scalar_axes(axes: Axes, given: Mapping[str, Any]) -> list[str]:
    """The states that get no dimension: those given as a number, and those left at their steady state."""
    scalars = []
    for name, axis in axes.items():
        given_name = name if name in given else name.removesuffix(LAG)
        is_sequence = given_name in given and np.ndim(given[given_name]) > 0
        if len(axis) == 1 and not is_sequence:
            scalars.append(name)
    return scalars
