"""A first-order solution as a state-space system for some observables: its likelihood, and its smoother."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.core.errors import SolutionError, StochasticSingularityError, listing
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, lyapunov

InitialState = str | float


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


@dataclass(frozen=True)
class Smoothed:
    """Deviations (period, variable), shocks (period, shock), and the covariance of the last period's states."""

    deviations: np.ndarray
    shocks: np.ndarray
    last_covariance: np.ndarray


class Kalman:
    """The vector z is the observables with their errors, then the `others`, then the states."""

    def __init__(
        self, rule: LinearRule, factor: np.ndarray, levels: np.ndarray, errors: np.ndarray, sample: Sample,
        others: Sequence[int] = (),
    ) -> None:  # fmt: skip
        self._rule, self._factor, self._sample, self._errors = rule, factor, sample, errors
        self._rows = np.concatenate([sample.rows, np.array(others, np.intp), rule.states])
        self._data = sample.values - (levels[sample.rows] if sample.means is None else sample.means)
        self._loading = np.ascontiguousarray(rule.transition[self._rows].T)
        self._pushes = rule.impact[self._rows] @ factor
        self._noise = self._with_errors(self._pushes @ self._pushes.T)

    def log_densities(self) -> np.ndarray:
        """The log density of each period's observations, given the earlier ones."""
        from econblocks.estimation.likelihood.kalman_kernel import chandrasekhar

        is_seen = self._data == self._data
        sources = np.count_nonzero(self._factor.diagonal()) + np.count_nonzero(self._errors)
        if sources < len(self._errors) and (is_seen.sum(axis=1) > sources).any():
            raise self._singular(f"are more than the shocks and measurement errors, of which there are {sources}")
        covariance, diffuse = self._start()
        if self._sample.initial_state == "stationary" and len(self._loading) and is_seen.all():
            densities = np.zeros(len(self._data))
            moves = (covariance.diagonal()[: len(self._errors)] > self._floor(covariance)).all()
            if moves and chandrasekhar(self._loading, self._data, covariance, densities):
                return densities
        return self._filter(covariance, diffuse, np.zeros((0, 0, 0, 0)))

    def smooth(self) -> Smoothed:
        """The backward pass of the disturbance smoother, exact under a diffuse start. z must hold every variable."""
        (periods, observed), size, count = self._data.shape, len(self._rows), len(self._loading)
        first, diffuse = self._start()
        last, gains = first.copy(), np.zeros((periods, observed, 2, size + 1))
        self._filter(last, diffuse.copy(), gains)
        weights, draws = np.zeros((2, size)), np.zeros((periods, self._pushes.shape[1]))
        for period in reversed(range(periods)):
            weights = np.hstack([np.zeros((2, size - count)), weights @ self._loading.T])
            for j in np.flatnonzero(~np.isnan(self._data[period]))[::-1]:
                (finite, infinite), surprise = gains[period, j, :, :-1], gains[period, j, 0, -1]
                if infinite[j]:
                    weights[0, j] = -infinite @ weights[0] / infinite[j]
                    weights[1, j] = (surprise - finite @ weights[0] - infinite @ weights[1]) / infinite[j]
                else:
                    weights[:, j] = (np.array([surprise, 0.0]) - weights @ finite) / finite[j]
            draws[period] = weights[0] @ self._pushes
        opening = first @ weights[0] + (diffuse @ weights[1] if len(diffuse) else 0.0)
        shocks, rule = draws @ self._factor.T, self._rule
        deviations = shocks @ rule.impact.T
        deviations[0, self._rows[observed:]] = opening[observed:]
        for period in range(1, periods):
            deviations[period] += rule.transition @ deviations[period - 1, rule.states]
        upper = np.triu(last[size - count :, size - count :])
        return Smoothed(deviations, shocks, upper + np.triu(upper, 1).T)

    def _with_errors(self, covariance: np.ndarray) -> np.ndarray:
        covariance.ravel()[: len(self._errors) * (len(covariance) + 1) : len(covariance) + 1] += self._errors**2
        return covariance

    def _start(self) -> tuple[np.ndarray, np.ndarray]:
        """The finite and the infinite part of the first period's covariance; the second is empty if there is none."""
        from econblocks.solvers.numerics.lyapunov_kernel import stationary

        choice, none = self._sample.initial_state, np.zeros((0, 0))
        if choice == "diffuse":
            return self._diffuse_start()
        if not isinstance(choice, str):
            return self._with_errors(choice * (self._rows == self._rows[:, None])), none
        covariance = self._noise.copy()
        if len(self._loading) and not stationary(self._loading, self._noise, covariance):
            error = SolutionError('The economy has a unit root, so it needs initial_state="diffuse".')
            error.cause = "unit root"
            raise error
        return covariance, none

    def _diffuse_start(self) -> tuple[np.ndarray, np.ndarray]:
        """As in Dynare, the states' infinite variance is the projection on the subspace of their unit roots."""
        if not len(self._loading):
            return self._noise.copy(), np.zeros((0, 0))
        states = slice(len(self._rows) - len(self._loading), None)
        form, basis, count = linalg.schur(self._loading.T[states], sort=lambda x, y: np.hypot(x, y) > UNIT_ROOT_ABOVE)
        pushes = basis[:, count:].T @ self._pushes[states]
        rest = lyapunov(form[count:, count:], pushes @ pushes.T) if len(pushes) else np.zeros((0, 0))
        unit, other = np.hsplit(self._loading.T @ basis, [count])
        return other @ rest @ other.T + self._noise, unit @ unit.T

    def _floor(self, covariance: np.ndarray) -> np.ndarray:
        """Variances below this are rounding error."""
        scale = self._rule.scale[self._rows]
        noise = 1e-12 * scale[: len(self._errors)] * np.abs(self._pushes / scale[:, None]).max(initial=0.0)
        return noise**2 + 1e-15 * covariance.diagonal()[: len(noise)]

    def _filter(self, covariance: np.ndarray, diffuse: np.ndarray, gains: np.ndarray) -> np.ndarray:
        from econblocks.estimation.likelihood.kalman_kernel import riccati

        densities, mean, floor = np.zeros(len(self._data)), np.zeros(len(self._rows)), self._floor(covariance)
        spent = riccati(self._loading, self._noise, self._data, floor, covariance, diffuse, mean, densities, gains)
        if spent >= 0:
            raise self._singular(f"are tied: {self._sample.names[spent]} follows from those before it and the past")
        return densities

    def _singular(self, finding: str) -> StochasticSingularityError:
        return StochasticSingularityError(
            f"Stochastic singularity: the {len(self._errors)} observables {listing(self._sample.names, 40)} {finding}. "
            "Drop an observable, add a shock that moves it, or give it a measurement_error."
        )
