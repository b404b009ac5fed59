"""The likelihood of data under an economy's first-order solution.

    log p(data | parameters) = sum over t of log p(data[t] | data before t, parameters)

Each term is a normal density, from the module `kalman`. The functions after the class serve the other estimators.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from econblocks.core.economy import Economy, checked_economy, with_values
from econblocks.core.errors import (
    ArgumentError,
    EconblocksError,
    EconblocksWarning,
    EstimationError,
    ParameterError,
    SolutionError,
    listing,
)
from econblocks.core.support.arguments import Names, one_of, real_number, select, whole_number
from econblocks.core.support.frozen import FrozenDict, aliased
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.estimation.data.observables import observed
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.kalman import InitialState, Kalman, Sample
from econblocks.estimation.likelihood.measurement import ErrorParameters, Measurement
from econblocks.solvers.draws import OUTSIDE, Rejection, measure_draw, solve_draw
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics
from econblocks.solvers.perturbation.solution import PerturbationSolution
from econblocks.solvers.perturbation.solver import Perturbation, perturb

# Data whose mean is this many standard deviations from the steady state must be in other units.
FAR_IN_STDS = 20


class Likelihood:
    """``log p(data | parameters)``, by the Kalman filter. Call it with the parameters that differ from the economy's.

    Data are levels of the economy's variables; the steady state and the targets are solved again at each call.
    Missing values are skipped. Parameters at which there is no unique stable solution give minus infinity, and are
    counted by cause in ``rejections``.

    Parameters
    ----------
    data
        Anything that :func:`read_data` takes.
    observables
        By default every series that the economy has; a warning names the others.
    presample
        The first periods, which are filtered but left out of the sum.
    measurement_error
        Standard deviations by observable. Each is also the parameter ``stderr_<observable>``.
    initial_state
        The first period's covariance: ``"stationary"``, the unconditional one; ``"diffuse"``, infinite along unit
        roots; or a number times the identity (10 is Dynare's ``lik_init=2``). The default is the first, unless the
        economy has a unit root at its own parameters.
    demean
        Matches deviations from the sample's means with deviations from the steady state (Dynare's ``prefilter``).
    logs
        Variables that are expanded in logs, and whose data are logs, as in ``Perturbation``.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> likelihood = estimation.Likelihood(economy, data)
    >>> likelihood() > likelihood({"tfp_persistence": 0.2})
    True
    """

    def __init__(
        self,
        economy: Economy,
        data: Any,
        *,
        observables: Names = None,
        presample: int = 0,
        measurement_error: Mapping[str, float] | Measurement | None = None,
        initial_state: InitialState | None = None,
        demean: bool = False,
        logs: Names = (),
    ) -> None:
        self._economy = checked_economy(economy)
        self._data = observed(economy.variables, data, observables)
        names = [str(name) for name in self._data.data_vars]
        self._presample = whole_number("presample", presample, 0)
        periods = self._data.sizes["time"]
        if presample >= periods:
            raise EstimationError(f"A presample of {presample} leaves none of the {periods} periods.")
        self._measurement = _checked_measurement(measurement_error, names)
        self._errors = ErrorParameters(self._measurement, names)
        ranges = {name: economy.model.parameters[name].closed_range for name in economy.parameters}
        self._ranges = aliased(ranges, economy.model.aliases)
        self._ranges |= self._errors.ranges
        if initial_state is not None:
            initial_state = _checked_initial_state(initial_state)
        self._solver = Perturbation(logs=select("variable", logs or (), economy.variables))
        self._rejections = Counter[str]()

        # One solve at the economy's own parameters serves both to choose the start and to check the data's units.
        may_check_units = initial_state in (None, "stationary") and not demean
        dynamics = self._own_dynamics() if initial_state is None or may_check_units else None
        if initial_state is None:
            initial_state = "diffuse" if _has_unit_root(economy, dynamics) else "stationary"
        values = np.column_stack([self._data[name].values for name in names])
        self._sample = Sample(
            values=values,
            names=names,
            rows=np.array([economy.model.slot[name] for name in names], np.intp),
            initial_state=initial_state,
            means=np.nanmean(values, axis=0) if demean else None,
            trend=self._measurement.trend,
        )
        if may_check_units and initial_state == "stationary" and dynamics is not None:
            self._warn_of_other_units(dynamics)

    @property
    def economy(self) -> Economy:
        return self._economy

    @property
    def data(self) -> xr.Dataset:
        """The series that are used, under the economy's names."""
        return self._data.copy(deep=True)

    @property
    def observables(self) -> tuple[str, ...]:
        return tuple(self._sample.names)

    @property
    def rejections(self) -> Mapping[str, int]:
        """How many calls so far gave minus infinity, by cause."""
        return FrozenDict(self._rejections)

    def __call__(self, parameters: Mapping[str, float] | None = None) -> float:
        return log_likelihood(self, checked_values(self, parameters), self._rejections)

    def solve(self, parameters: Mapping[str, float] | None = None) -> FittedSolution:
        """The solution at these parameters, which can also smooth, decompose and forecast the data.

        Where a call gives minus infinity, this raises the error that explains it.
        """
        values, errors = self._errors.split(checked_values(self, parameters))
        if (errors.std < 0).any():
            raise ParameterError("The standard deviation of a measurement error cannot be negative.")
        for name, value in values.items():
            self._economy.model.checked_parameter(name, value)
        solution = perturb(self._solver, with_values(self._economy, values), compiled=True)
        return FittedSolution(solution, self._sample, errors, self._data["time"].values)

    def __repr__(self) -> str:
        periods = len(self._sample.values)
        return f"<Likelihood of {self._economy.name!r}: {listing(self.observables)}; {periods} periods>"

    def _own_dynamics(self) -> PerturbationDynamics | None:
        """The solution at the economy's own parameters. There may be none, since calls will give others."""
        try:
            return solve_draw(self._solver, self._economy).dynamics
        except EconblocksError:
            return None

    def _warn_of_other_units(self, dynamics: PerturbationDynamics) -> None:
        """Data in percent, or without their means, have a likelihood too, and a search would chase it to a bound."""
        sample = self._sample
        _, errors = self._errors.split({})
        try:
            covariance, _ = Kalman(dynamics, errors, sample).first_covariances()
        except EconblocksError:
            return
        model_std = np.sqrt(np.abs(covariance.diagonal()[: len(sample.names)]))
        steady_state = dynamics.origin[sample.rows]
        trend = sample.baseline(dynamics, len(sample.values)) - steady_state
        larger_std = np.maximum(model_std, np.nanstd(sample.values - trend, axis=0))
        means = np.nanmean(sample.values - trend, axis=0)
        is_far = (model_std > 0) & (np.abs(means - steady_state) > FAR_IN_STDS * larger_std)
        if not is_far.any():
            return
        gaps = [
            f"{sample.names[i]} (mean {means[i]:.4g}, steady state {steady_state[i]:.4g})"
            for i in np.flatnonzero(is_far).tolist()
        ]
        warn_caller(
            f"The data are far from the economy's steady state: {listing(gaps)}. They must be levels in the "
            "economy's units, or logs for the variables in logs=. For deviations, pass demean=True.",
            EconblocksWarning,
        )


@one_thread
def log_likelihood(likelihood: Likelihood, values: Mapping[str, float], rejections: Counter[str]) -> float:
    """The likelihood at values whose names are checked. The cause of a minus infinity is counted in `rejections`."""
    for name, value in values.items():
        lower, upper = likelihood._ranges[name]
        if not lower <= value <= upper:
            rejections[OUTSIDE] += 1
            return -math.inf
    parameters, errors = likelihood._errors.split(values)

    def filtered(solution: PerturbationSolution) -> float:
        densities = Kalman(solution.dynamics, errors, likelihood._sample).log_densities()
        return float(densities[likelihood._presample :].sum())

    result = measure_draw(likelihood._solver, likelihood._economy, parameters, filtered)
    if isinstance(result, Rejection):
        rejections[result.cause] += 1
        return -math.inf
    return result


def checked_values(likelihood: Likelihood, parameters: Mapping[str, float] | None) -> dict[str, float]:
    """Finite numbers, under names that the likelihood has. They may lie outside their ranges."""
    if parameters is None:
        return {}
    if not hasattr(parameters, "items"):
        raise ArgumentError(f"Give parameters by name, as in likelihood({{'habit': 0.7}}), not as {parameters!r}.")
    values = {}
    for name, value in parameters.items():
        if name not in likelihood._ranges:
            likelihood._economy.model.checked_parameter(name, value)  # Raises the error that explains it.
        if isinstance(value, float) and math.isfinite(value):  # The usual case needs no message made.
            values[name] = float(value)
        else:
            values[name] = real_number(f"Parameter {name!r}", value, ParameterError)
    return values


def parameter_ranges(likelihood: Likelihood) -> Mapping[str, tuple[float, float]]:
    """The closed range of each of the economy's parameters, and of each measurement error."""
    return FrozenDict(likelihood._ranges, likelihood._economy.model.aliases)


def own_values(likelihood: Likelihood) -> dict[str, float]:
    """The values that a call takes for the parameters that it does not name."""
    errors = likelihood._errors.values
    return aliased({**likelihood._economy.parameters, **errors}, likelihood._economy.model.aliases)


def starts_diffuse(likelihood: Likelihood) -> bool:
    return likelihood._sample.initial_state == "diffuse"


def sample_identity(likelihood: Likelihood) -> tuple[object, ...]:
    """The data and the options. Saved checkpoints are known by its repr, so that must not change."""
    sample = likelihood._sample
    errors: list[object] = [*likelihood._errors.values.values()]
    measurement = likelihood._measurement
    if measurement.covariances or measurement.trend:
        errors += [dict(measurement.covariances), measurement.trend]
    data = (sample.names, sample.values.tolist(), sample.initial_state, errors)
    return data, likelihood._presample, sample.means is None, likelihood._solver.logs


def _checked_initial_state(initial_state: InitialState) -> InitialState:
    if isinstance(initial_state, str):
        return one_of("initial_state", initial_state, ("stationary", "diffuse"))
    variance = real_number("initial_state", initial_state)
    if variance <= 0:
        raise ArgumentError("A number as initial_state is a variance, so it must be positive.")
    return variance


def _checked_measurement(given: Mapping[str, float] | Measurement | None, names: list[str]) -> Measurement:
    if isinstance(given, Measurement):
        return given
    if not isinstance(given, Mapping | None):
        raise ArgumentError(f"measurement_error maps observables to standard deviations; it is not {given!r}.")
    std = {}
    for name, value in (given or {}).items():
        one_of("The name of a measurement error", name, names)
        std[name] = real_number(f"The measurement error of {name}", value)
        if std[name] < 0:
            raise ArgumentError(f"The measurement error of {name} is a standard deviation, so it cannot be negative.")
    return Measurement(std)


def _has_unit_root(economy: Economy, dynamics: PerturbationDynamics | None) -> bool:
    if dynamics is None:
        # The solve may have failed for want of a log alone, and the roots are the same in levels.
        try:
            dynamics = solve_draw(Perturbation(), economy).dynamics
        except SolutionError:
            return False
    return bool(SchurForm(dynamics.rule, dynamics.shocks.factor, []).unit_roots)
