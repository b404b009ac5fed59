"""A first-order solution as a state-space system for some observables: its likelihood, and its smoother.

In deviations from the steady state, and in row vectors,

    z[t] = s[t-1] @ loading + u[t] @ impulses' + measurement errors,        u[t] ~ N(0, I).

The vector z holds the observables with their errors, then any other variables that are wanted, then the states s. So
observing is reading the first entries of z, and `noise` is the covariance of z[t] given s[t-1]. In the first period z
has mean zero and the covariance ``finite + k * diffuse``, as k goes to infinity.

Shapes: `loading` is (state, z), `impulses` (z, shock), and covariances (z, z). The filters are in `kalman_kernel`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.core.errors import SolutionError, StochasticSingularityError, listing
from econblocks.estimation.likelihood.measurement import Errors, Trend
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, lyapunov
from econblocks.solvers.perturbation.dynamics import PerturbationDynamics

InitialState = str | float

# Rounding error, relative to the largest impulse and to an observable's first variance.
ROUNDING_OF_IMPULSES = 1e-12
ROUNDING_OF_VARIANCES = 1e-15


@dataclass(frozen=True)
class Sample:
    """Data (period, observable), the observables' names and rows in the rule, and how the filter starts.

    `means`, if given, stand for the steady state.
    """

    values: np.ndarray
    names: Sequence[str]
    rows: np.ndarray
    initial_state: InitialState
    means: np.ndarray | None
    trend: Trend | None = None

    def baseline(self, dynamics: PerturbationDynamics, periods: int) -> np.ndarray:
        """The data of an economy at rest: (observable), or with a trend (period, observable) from the first on."""
        constant = dynamics.origin[self.rows] if self.means is None else self.means
        if self.trend is None:
            return constant
        # The sample's means hold the trend's value in the middle of the sample.
        first_date = self.trend.first_date if self.means is None else -(len(self.values) - 1) / 2
        return constant + np.outer(first_date + np.arange(periods), self.trend.slopes(dynamics))


@dataclass(frozen=True)
class Smoothed:
    """Deviations (period, variable), shocks (period, shock), and the covariance of the last period's states."""

    deviations: np.ndarray
    shocks: np.ndarray
    last_covariance: np.ndarray


class Kalman:
    """The system for a sample. `others` are the further rows that z holds."""

    def __init__(
        self, dynamics: PerturbationDynamics, errors: Errors, sample: Sample, others: Sequence[int] = ()
    ) -> None:
        errors.check()
        rule = dynamics.rule
        self._rule = rule
        self._shock_factor = dynamics.shocks.factor
        self._errors = errors
        self._sample = sample
        self._rows = np.concatenate([sample.rows, np.array(others, np.intp), rule.states])
        self._observable_count = len(errors.std)
        self._state_count = len(rule.states)
        self._first_state = len(self._rows) - self._state_count

        self._data = sample.values - sample.baseline(dynamics, len(sample.values))
        self._loading = np.ascontiguousarray(rule.transition[self._rows].T)
        self._impulses = rule.impact[self._rows] @ self._shock_factor
        self._noise = self._with_errors(self._impulses @ self._impulses.T)

    def log_densities(self) -> np.ndarray:
        """The log density of each period's observations, given the earlier ones."""
        from econblocks.estimation.likelihood.kalman_kernel import chandrasekhar

        is_seen = ~np.isnan(self._data)
        sources = np.count_nonzero(self._shock_factor.diagonal()) + np.count_nonzero(self._errors.std)
        if sources < self._observable_count and (is_seen.sum(axis=1) > sources).any():
            raise self._singular(f"are more than the shocks and measurement errors, of which there are {sources}")

        covariance, diffuse = self.first_covariances()
        if self._sample.initial_state == "stationary" and self._state_count and is_seen.all():
            densities = np.zeros(len(self._data))
            variances = covariance.diagonal()[: self._observable_count]
            all_vary = (variances > self._variance_floor(covariance)).all()
            # The fast filter gives up where rounding could matter.
            if all_vary and chandrasekhar(self._loading, self._data, covariance, densities):
                return densities
        no_gains = np.zeros((0, 0, 0, 0))
        return self._filter(covariance, diffuse, no_gains)

    def smooth(self) -> Smoothed:
        """Expectations given the whole sample, by the disturbance smoother. z must hold every variable."""
        periods, observables = self._data.shape
        first_covariance, diffuse = self.first_covariances()
        covariance = first_covariance.copy()
        gains = np.zeros((periods, observables, 2, len(self._rows) + 1))
        self._filter(covariance, diffuse.copy(), gains)
        innovations, weights = self._backward_pass(gains)

        diffuse_part = diffuse @ weights[1] if len(diffuse) else 0.0
        first_period = first_covariance @ weights[0] + diffuse_part
        rule = self._rule
        shocks = innovations @ self._shock_factor.T
        deviations = shocks @ rule.impact.T
        deviations[0, self._rows[observables:]] = first_period[observables:]
        for period in range(1, periods):
            deviations[period] += rule.transition @ deviations[period - 1, rule.states]

        # The filter keeps only the upper triangle.
        upper = np.triu(covariance[self._first_state :, self._first_state :])
        return Smoothed(deviations, shocks, last_covariance=upper + np.triu(upper, 1).T)

    def updated(self) -> np.ndarray:
        """Deviations (period, variable), as expected from the data up to each period. z must hold every variable."""
        periods, observables = self._data.shape
        gains = np.zeros((periods, observables, 2, len(self._rows) + 1))
        self._filter(*self.first_covariances(), gains)

        # Each surprise moves z along its row of the diffuse covariance while there is one, and then of the finite.
        finite, diffuse = gains[:, :, 0, :-1], gains[:, :, 1, :-1]
        is_diffuse = diffuse.diagonal(axis1=1, axis2=2) != 0
        directions = np.where(is_diffuse[:, :, None], diffuse, finite)
        variances = directions.diagonal(axis1=1, axis2=2)
        weights = gains[:, :, 0, -1] / np.where(np.isnan(self._data), 1.0, variances)
        news = np.einsum("to,toz->tz", weights, directions)

        rule = self._rule
        deviations = np.zeros((periods, len(rule.scale)))
        deviations[:, self._rows[observables:]] = news[:, observables:]
        for period in range(1, periods):
            deviations[period] += rule.transition @ deviations[period - 1, rule.states]
        return deviations

    def first_covariances(self) -> tuple[np.ndarray, np.ndarray]:
        """The finite and the diffuse part of the first period's covariance; the second is empty if there is none."""
        from econblocks.solvers.numerics.lyapunov_kernel import stationary

        initial_state = self._sample.initial_state
        if initial_state == "diffuse":
            return self._diffuse_start()
        no_diffuse = np.zeros((0, 0))
        if not isinstance(initial_state, str):
            # A variable that is both observed and a state stands in z twice.
            is_same_variable = self._rows == self._rows[:, None]
            return self._with_errors(initial_state * is_same_variable), no_diffuse
        covariance = self._noise.copy()
        if self._state_count and not stationary(self._loading, self._noise, covariance):
            error = SolutionError('The economy has a unit root, so it needs initial_state="diffuse".')
            error.cause = "unit root"
            raise error
        return covariance, no_diffuse

    def _backward_pass(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed u (period, shock), and the first period's weights (2, z).

        The weights r sum up the later surprises: smoothed z is its prediction plus ``finite @ r[0] + diffuse @ r[1]``.
        """
        periods = len(self._data)
        weights = np.zeros((2, len(self._rows)))
        innovations = np.zeros((periods, self._impulses.shape[1]))
        for period in reversed(range(periods)):
            # Only the states reach the next period.
            weights = np.hstack([np.zeros((2, self._first_state)), weights @ self._loading.T])
            seen = np.flatnonzero(~np.isnan(self._data[period]))
            for j in seen[::-1]:
                finite, diffuse = gains[period, j, :, :-1]
                surprise = gains[period, j, 0, -1]
                if diffuse[j]:
                    weights[0, j] = -diffuse @ weights[0] / diffuse[j]
                    weights[1, j] = (surprise - finite @ weights[0] - diffuse @ weights[1]) / diffuse[j]
                else:
                    weights[:, j] = (np.array([surprise, 0.0]) - weights @ finite) / finite[j]
            innovations[period] = weights[0] @ self._impulses
        return innovations, weights

    def _with_errors(self, covariance: np.ndarray) -> np.ndarray:
        """Add the measurement errors' covariance, in place."""
        count = self._observable_count
        stride = len(covariance) + 1
        covariance.ravel()[: count * stride : stride] += self._errors.std**2
        if self._errors.cross is not None:
            covariance[:count, :count] += self._errors.cross
        return covariance

    def _diffuse_start(self) -> tuple[np.ndarray, np.ndarray]:
        """As in Dynare, the states' infinite variance is the projection on the subspace of their unit roots."""
        if not self._state_count:
            return self._noise.copy(), np.zeros((0, 0))
        transition = self._loading.T[self._first_state :]
        schur_form, basis, unit_roots = linalg.schur(transition, sort=_is_unit_root)
        # With the unit roots first, the other coordinates are a stationary system of their own.
        stable_impulses = basis[:, unit_roots:].T @ self._impulses[self._first_state :]
        if len(stable_impulses):
            stable_covariance = lyapunov(schur_form[unit_roots:, unit_roots:], stable_impulses @ stable_impulses.T)
        else:
            stable_covariance = np.zeros((0, 0))
        unit_loading, stable_loading = np.hsplit(self._loading.T @ basis, [unit_roots])
        finite = stable_loading @ stable_covariance @ stable_loading.T + self._noise
        return finite, unit_loading @ unit_loading.T

    def _variance_floor(self, covariance: np.ndarray) -> np.ndarray:
        """For each observable, the variance below which it moves by rounding error alone."""
        count = self._observable_count
        scale = self._rule.scale[self._rows]
        largest_impulse = np.abs(self._impulses / scale[:, None]).max(initial=0.0)
        least_std = ROUNDING_OF_IMPULSES * scale[:count] * largest_impulse
        return least_std**2 + ROUNDING_OF_VARIANCES * covariance.diagonal()[:count]

    def _filter(self, covariance: np.ndarray, diffuse: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The log densities by the general filter, which overwrites all three arguments."""
        from econblocks.estimation.likelihood.kalman_kernel import riccati

        densities = np.zeros(len(self._data))
        mean = np.zeros(len(self._rows))
        floor = self._variance_floor(covariance)
        tied = riccati(self._loading, self._noise, self._data, floor, covariance, diffuse, mean, densities, gains)
        if tied >= 0:
            raise self._singular(f"are tied: {self._sample.names[tied]} follows from those before it and the past")
        return densities

    def _singular(self, finding: str) -> StochasticSingularityError:
        names = listing(self._sample.names, 40)
        return StochasticSingularityError(
            f"Stochastic singularity: the {self._observable_count} observables {names} {finding}. "
            "Drop an observable, add a shock that moves it, or give it a measurement_error."
        )


def _is_unit_root(real: float, imaginary: float) -> bool:
    return bool(np.hypot(real, imaginary) > UNIT_ROOT_ABOVE)
