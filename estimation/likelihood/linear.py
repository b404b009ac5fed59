"""The likelihood of data under an economy's first-order solution."""

import math
import warnings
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
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.threads import one_thread
from econblocks.estimation.data.observables import observed
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.kalman import InitialState, Kalman, Sample
from econblocks.solvers.draws import NO_COVARIANCE, OUTSIDE, solve_draw
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.perturbation.solver import Perturbation, perturb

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
    """

    def __init__(
        self,
        economy: Economy,
        data: Any,
        *,
        observables: Names = None,
        presample: int = 0,
        measurement_error: Mapping[str, float] | None = None,
        initial_state: InitialState | None = None,
        demean: bool = False,
        logs: Names = (),
    ) -> None:
        self._economy = checked_economy(economy)
        self._data = observed(economy.variables, data, observables)
        names = [str(name) for name in self._data.data_vars]
        self._presample = whole_number("presample", presample, 0)
        if presample >= self._data.sizes["time"]:
            raise EstimationError(f"A presample of {presample} leaves none of the {self._data.sizes['time']} periods.")
        self._error_slots = {f"stderr_{name}": index for index, name in enumerate(names)}
        self._errors = _measurement_errors(measurement_error, names)
        entries = economy.model.parameters
        self._ranges = {name: entries[name].closed_range for name in economy.parameters}
        self._ranges |= dict.fromkeys(self._error_slots, (0.0, math.inf))
        if initial_state is None:
            initial_state = "diffuse" if _has_unit_root(economy) else "stationary"
        elif isinstance(initial_state, str):
            one_of("initial_state", initial_state, ("stationary", "diffuse"))
        elif (initial_state := real_number("initial_state", initial_state)) <= 0:
            raise ArgumentError("A number as initial_state is a variance, so it must be positive.")
        rows = np.array([economy.model.slot[name] for name in names], np.intp)
        values = np.column_stack([self._data[name].values for name in names])
        self._sample = Sample(values, names, rows, initial_state, np.nanmean(values, axis=0) if demean else None)
        self._solver = Perturbation(logs=select("variable", logs or (), economy.variables))
        self._rejections = Counter[str]()
        if initial_state == "stationary" and not demean:
            self._warn_of_other_units()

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
        return self._evaluate(self._numbers(parameters), self._rejections)

    def solve(self, parameters: Mapping[str, float] | None = None) -> FittedSolution:
        """The solution at these parameters, which can also smooth, decompose and forecast the data.

        Where a call gives minus infinity, this raises the error that explains it.
        """
        values, errors = self._split(self._numbers(parameters))
        if (errors < 0).any():
            raise ParameterError("The standard deviation of a measurement error cannot be negative.")
        for name, value in values.items():
            self._economy.model.checked_parameter(name, value)
        solution = perturb(self._solver, with_values(self._economy, values), compiled=True)
        return FittedSolution(solution, self._sample, errors, self._data["time"].values)

    def __repr__(self) -> str:
        return (
            f"<Likelihood of {self._economy.name!r}: {listing(self.observables)}; {len(self._sample.values)} periods>"
        )

    def _warn_of_other_units(self) -> None:
        """Data in percent, or without their means, have a likelihood too, and a search would chase it to a bound."""
        sample = self._sample
        try:
            solution = solve_draw(self._solver, self._economy)
            kalman = Kalman(
                solution.dynamics.rule, solution.dynamics.shocks.factor, solution.dynamics.origin, self._errors, sample
            )
            std = np.sqrt(np.abs(kalman._start()[0].diagonal()[: len(sample.names)]))
        except EconblocksError:
            return
        means, levels = np.nanmean(sample.values, axis=0), solution.dynamics.origin[sample.rows]
        far = (std > 0) & (np.abs(means - levels) > FAR_IN_STDS * np.maximum(std, np.nanstd(sample.values, axis=0)))
        if far.any():
            gaps = (
                f"{sample.names[i]} (mean {means[i]:.4g}, steady state {levels[i]:.4g})"
                for i in np.flatnonzero(far).tolist()
            )
            warnings.warn(
                f"The data are far from the economy's steady state: {listing(gaps)}. They must be levels in the "
                "economy's units, or logs for the variables in logs=. For deviations, pass demean=True.",
                EconblocksWarning,
                stacklevel=3,
            )

    def _numbers(self, parameters: Mapping[str, float] | None) -> dict[str, float]:
        if not (parameters is None or hasattr(parameters, "items")):
            raise ArgumentError(f"Give parameters by name, as in likelihood({{'habit': 0.7}}), not as {parameters!r}.")
        numbers = {}
        for name, value in () if parameters is None else parameters.items():
            if name not in self._ranges:
                self._economy.model.checked_parameter(name, value)
            is_plain = isinstance(value, float) and math.isfinite(value)
            numbers[name] = float(value) if is_plain else real_number(f"Parameter {name!r}", value, ParameterError)
        return numbers

    def _split(self, numbers: Mapping[str, float]) -> tuple[dict[str, float], np.ndarray]:
        values, errors = dict(numbers), self._errors.copy()
        for name in self._error_slots.keys() & values.keys():
            errors[self._error_slots[name]] = values.pop(name)
        return values, errors

    @one_thread
    def _evaluate(self, numbers: Mapping[str, float], rejections: Counter[str]) -> float:
        for name, value in numbers.items():
            if not self._ranges[name][0] <= value <= self._ranges[name][1]:
                rejections[OUTSIDE] += 1
                return -math.inf
        values, errors = self._split(numbers)
        try:
            solution = solve_draw(self._solver, with_values(self._economy, values))
            kalman = Kalman(
                solution.dynamics.rule, solution.dynamics.shocks.factor, solution.dynamics.origin, errors, self._sample
            )
            return float(kalman.log_densities()[self._presample :].sum())
        except SolutionError as error:
            rejections[error.cause] += 1
        except ParameterError:  # Names and ranges are checked, so only the shocks' covariance can be at fault.
            rejections[NO_COVARIANCE] += 1
        return -math.inf


def _measurement_errors(given: Mapping[str, float] | None, names: list[str]) -> np.ndarray:
    if not isinstance(given, Mapping | None):
        raise ArgumentError(f"measurement_error maps observables to standard deviations; it is not {given!r}.")
    errors = np.zeros(len(names))
    for name, value in (given or {}).items():
        index = names.index(one_of("The name of a measurement error", name, names))
        errors[index] = real_number(f"The measurement error of {name}", value)
        if errors[index] < 0:
            raise ArgumentError(f"The measurement error of {name} is a standard deviation, so it cannot be negative.")
    return errors


def _has_unit_root(economy: Economy) -> bool:
    try:
        solution = solve_draw(Perturbation(), economy)
    except SolutionError:
        return False
    return bool(SchurForm(solution.dynamics.rule, solution.dynamics.shocks.factor, []).unit_roots)
