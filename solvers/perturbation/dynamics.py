"""The laws of motion of a perturbation, with their exact means and covariances.

At first order, with s the states and all variables in deviations, ``y = P s(-1) + Q e``. Beyond it, y is a polynomial
in s(-1), the shocks and their scale sigma (`polynomial_rule`), and a pruned position keeps each order's part of s.
"""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksWarning, SolutionError, listing
from econblocks.core.support.arguments import require_memory
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.covariances import SchurForm
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.linear.spectra import Filter, Spectrum
from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.expected_paths import Start, expected_responses
from econblocks.solvers.perturbation.ignored_kinks import IgnoredKinks, has_constraints
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule
from econblocks.solvers.perturbation.pruned_moments import PrunedMoments
from econblocks.solvers.perturbation.pruned_terms import dense_terms
from econblocks.solvers.results.kink_check import DynamicsIgnoringKinks
from econblocks.solvers.results.responses import DynamicsWithResponses, differenced_paths

# An unpruned path has exploded when a deviation is this many times its variable's scale.
EXPLOSION = 1e8
MAX_FIXED_POINT_STEPS = 2000
# A response below this share of the path without an impulse has lost too many digits as a difference of two paths.
SMALLEST_DIFFERENCE = 1e-5
# In scaled variables, a response below this share of the largest is zero but for rounding.
ROUNDING = 1e-14


@dataclass(frozen=True)
class Covariances:
    """`table` is ``cov(y_i at t, y_j at t - lag)`` as (lag, i, j). A standard deviation below `noise` is rounding."""

    table: np.ndarray
    nonstationary: np.ndarray
    noise: np.ndarray


class PerturbationDynamics(DynamicsIgnoringKinks):
    """What all orders share: the first-order `rule`."""

    def __init__(
        self, economy: Economy, point: list[float], rule: LinearRule, logs: tuple[str, ...], compiled: bool
    ) -> None:
        super().__init__(economy, point, logs=logs, compiled=compiled)
        self.rule = rule

    @abstractmethod
    def means(self) -> np.ndarray:
        """The unconditional mean of each of the economy's variables."""

    @abstractmethod
    def covariances(self, rows: list[int], lags: int, window: Filter | None) -> Covariances:
        """The autocovariances of some variables, after a filter if there is one."""

    @cached_property
    def ignored_kinks(self) -> IgnoredKinks | None:
        """The bounds and switches that a result may cross, or None if there is none."""
        if not self.model.derived(has_constraints):
            return None
        ignored = IgnoredKinks(self, self.rule)
        return ignored if ignored.can_bind else None

    def schur_form(self, rows: list[int]) -> SchurForm:
        return SchurForm(self.rule, self.shocks.factor, rows)

    @one_thread
    def first_order_covariances(self, rows: list[int], lags: int, window: Filter | None) -> Covariances:
        require_memory("The autocovariances", (lags + 1) * len(rows) ** 2)
        schur_form = self.schur_form(rows)
        source = schur_form if window is None else Spectrum(schur_form, window, lags)
        return Covariances(source.autocovariances(lags), source.nonstationary, schur_form.noise)


class LinearDynamics(PerturbationDynamics):
    @property
    def state_rows(self) -> np.ndarray:
        return self.rule.states

    @one_thread
    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.rule.paths(position[0], shocks)

    def mean_position(self) -> np.ndarray:
        return self.steady_position()

    def expected_responses(self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int) -> np.ndarray:
        return self.rule.responses(impulses, horizon)

    def means(self) -> np.ndarray:
        return self.origin.copy()

    def covariances(self, rows: list[int], lags: int, window: Filter | None) -> Covariances:
        return self.first_order_covariances(rows, lags, window)


@dataclass(frozen=True)
class _StationaryPart:
    """The `rule` of the variables in `rows`, in those states that have no unit root: `states` is their mask."""

    rule: PolynomialRule
    rows: np.ndarray
    states: np.ndarray


class PolynomialDynamics(PerturbationDynamics, DynamicsWithResponses):
    default_start = "stochastic_steady_state"

    def __init__(
        self,
        economy: Economy,
        point: list[float],
        rule: LinearRule,
        logs: tuple[str, ...],
        compiled: bool,
        polynomial: PolynomialRule,
        pruned: bool,
    ) -> None:
        super().__init__(economy, point, rule, logs, compiled)
        self.polynomial = polynomial
        self.pruned = pruned
        self.has_exact_moments = pruned and polynomial.order <= 3

    @property
    def state_rows(self) -> np.ndarray:
        return self.polynomial.states

    @one_thread
    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        innovations = self._standardised(shocks).transpose(2, 1, 0)  # (shock, period, path)
        position = np.broadcast_to(position, (*position.shape[:2], len(shocks)))
        if not self.pruned:
            return self._unpruned_paths(position, innovations)
        deviations, positions = self.polynomial.pruned_paths(position, innovations)
        return deviations.transpose(2, 1, 0), positions

    def compiles_path(self, periods: int) -> bool:
        return self.pruned and self.polynomial.compiles_path(periods)

    def steady_position(self) -> np.ndarray:
        components = self.polynomial.order if self.pruned else 1
        return np.zeros((components, len(self.polynomial.states), 1))

    def stochastic_steady_position(self) -> np.ndarray:
        stationary = self._stationary
        position = self.steady_position()
        fixed_point = _pruned_fixed_point if self.pruned else _unpruned_fixed_point
        no_shocks = np.zeros((len(self.economy.shocks), 1))
        position[:, stationary.states] = fixed_point(stationary.rule, position[:, stationary.states], no_shocks)
        return position

    def mean_position(self) -> np.ndarray | None:
        return self._exact_mean_position() if self.has_exact_moments else None

    @one_thread
    def impulse_responses(self, position: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
        responses, baseline = differenced_paths(self, position, impulses, horizon)
        if not self.has_exact_moments:
            return responses
        is_drowned = np.abs(responses).max(axis=1) < SMALLEST_DIFFERENCE * np.abs(baseline).max(axis=0)
        if not is_drowned.any():
            return responses
        # A variable that a shock does not move has no digits to lose.
        first_order = np.abs(self.rule.responses(impulses, horizon)).max(axis=1) / self.rule.scale
        is_moved = first_order > ROUNDING * first_order.max(axis=1, keepdims=True)
        redone = (is_drowned & is_moved).any(axis=1)
        if redone.any():
            # The recursion of expected paths carries the differences themselves, but takes longer.
            innovations = self._standardised(impulses[redone])
            start = _sample_start(position)
            responses[redone] = expected_responses(self.polynomial, start, innovations, horizon, shock_variance=0.0)
        return responses

    @one_thread
    def expected_responses(self, positions: np.ndarray | None, impulses: np.ndarray, horizon: int) -> np.ndarray | None:
        if not self.has_exact_moments:
            return None
        start = self._ergodic_start() if positions is None else _sample_start(positions)
        return expected_responses(self.polynomial, start, impulses @ self.shocks.inverse_factor.T, horizon)

    @one_thread
    def means(self) -> np.ndarray:
        deviations = np.full(self.form.size, np.nan)
        deviations[self._stationary.rows] = self._moments.mean
        return self.origin + deviations[: len(self.origin)]

    @one_thread
    def covariances(self, rows: list[int], lags: int, window: Filter | None) -> Covariances:
        stationary = self._stationary
        if not self.has_exact_moments or window is not None:
            warnings.warn("These correlations are those of first order.", EconblocksWarning, stacklevel=4)
            return self.first_order_covariances(rows, lags, window)
        rule = stationary.rule
        state_count = len(rule.states)
        tensors = 8 * (len(rows) + state_count) * rule.width**rule.order
        lyapunov_system = 5 * state_count ** (2 * rule.order - 2)
        require_memory("The moments", tensors + lyapunov_system + (lags + 1) * len(rows) ** 2)
        nonstationary = ~np.isin(rows, stationary.rows)
        noise = self.schur_form(rows).noise
        if nonstationary.all():
            return Covariances(np.zeros((lags + 1, len(rows), len(rows))), nonstationary, noise)
        # A variable with a unit root borrows the first row; its results are replaced by NaN.
        rule_rows = np.where(nonstationary, 0, np.searchsorted(stationary.rows, rows)).tolist()
        return Covariances(self._moments.autocovariances(rule_rows, lags), nonstationary, noise)

    @cached_property
    def _moments(self) -> PrunedMoments:
        return PrunedMoments(self._stationary.rule)

    @cached_property
    def _stationary(self) -> _StationaryPart:
        rule = self.polynomial
        all_rows = np.arange(len(rule.scale))
        has_unit_root = self.schur_form(list(rule.states)).nonstationary
        if not has_unit_root.any():
            return _StationaryPart(rule, all_rows, ~has_unit_root)
        nonstationary = _depend_on(rule, has_unit_root)
        if nonstationary[rule.states[~has_unit_root]].any():
            names = listing(self.form.variables[state] for state in rule.states[has_unit_root])
            raise SolutionError(
                f"Beyond first order, the economy depends on the level of {names}, which has a unit root, so it has no "
                "long-run distribution. Use irf(start='steady_state'), or divide by the trend."
            )
        rows = all_rows[~nonstationary]
        return _StationaryPart(rule.restricted(~has_unit_root, rows), rows, ~has_unit_root)

    def _exact_mean_position(self) -> np.ndarray:
        """Odd orders have mean zero."""
        position = self.steady_position()
        position[1, self._stationary.states, 0] = self._moments.second_order_mean
        return position

    def _ergodic_start(self) -> Start:
        state_count = len(self.polynomial.states)
        factor = np.zeros((state_count, self._moments.state_factor.shape[1]))
        factor[self._stationary.states] = self._moments.state_factor
        return Start(np.zeros(state_count), factor @ factor.T, self._exact_mean_position()[1, :, 0])

    def _unpruned_paths(self, position: np.ndarray, innovations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rule = self.polynomial
        _, periods, paths = innovations.shape
        deviations = np.empty((paths, periods, len(rule.scale)))
        positions = np.empty((*position.shape[:2], periods, paths))
        for period in progress(range(periods), "Simulating"):
            positions[:, :, period] = position
            today, position = rule.unpruned_step(position, innovations[:, period])
            deviations[:, period] = today.T
            relative = np.abs(today.T / rule.scale)
            if not relative.max() < EXPLOSION:
                name = self.form.variables[int(np.argmax(relative.max(axis=0)))]
                raise SolutionError(
                    f"The unpruned path of order {rule.order} explodes in period {period}, led by {name}. "
                    "Use pruning=True, or smaller shocks."
                )
        return deviations, positions

    def _standardised(self, shocks: np.ndarray) -> np.ndarray:
        """The rule is in standard normal shocks, so it has nothing to say on a shock that has no variance."""
        innovations = shocks @ self.shocks.inverse_factor.T
        if self.shocks.rank == len(self.shocks.std):
            return innovations
        lost = np.abs(innovations @ self.shocks.factor.T - shocks).reshape(-1, shocks.shape[-1])
        terms = (np.abs(innovations) @ np.abs(self.shocks.factor.T) + np.abs(shocks)).reshape(lost.shape)
        for name, is_lost in zip(self.economy.shocks, (lost > 1e-9 * terms).any(axis=0), strict=True):
            if is_lost:
                raise ArgumentError(
                    f"{name} has no variance of its own, so beyond first order it cannot move "
                    "alone. Give it one, or leave it out of shocks=."
                )
        return innovations


def _sample_start(positions: np.ndarray) -> Start:
    first_order_mean, second_order_mean = positions.mean(axis=2)[:2]
    centred = positions[0] - first_order_mean[:, None]
    return Start(first_order_mean, centred @ centred.T / centred.shape[1], second_order_mean)


def _depend_on(rule: PolynomialRule, states: np.ndarray) -> np.ndarray:
    """Which variables have a term, beyond rounding, in one of the states of this mask."""
    sizes = np.concatenate([rule.scale[rule.states], np.ones(rule.width + 1 - len(states))])
    depends = np.zeros(len(rule.scale), dtype=bool)
    for degree, part in enumerate(rule.parts, 1):
        terms = monomials.indices(rule.width + 1, degree)
        scaled = np.abs(part) * sizes[terms].prod(axis=1) / rule.scale[:, None]
        holds_state = np.isin(terms, np.flatnonzero(states)).any(axis=1)
        depends |= scaled[:, holds_state].max(axis=1) > 1e-8 * scaled.max(axis=1, initial=1.0)
    return depends


def _pruned_fixed_point(rule: PolynomialRule, position: np.ndarray, no_shocks: np.ndarray) -> np.ndarray:
    """Each order solves ``s = P s + forcing``, where the lower orders give the forcing."""
    for order in range(2, rule.order + 1):
        lower_orders = [np.concatenate([position[0], no_shocks]), *position[1 : order - 1]]
        forcing = dense_terms(rule.terms, lower_orders)
        position[order - 1] = rule.long_run(forcing[rule.states])
    return position


def _unpruned_fixed_point(rule: PolynomialRule, position: np.ndarray, no_shocks: np.ndarray) -> np.ndarray:
    """Half steps of Newton's method on ``s = g(s)``, with the first-order slope."""
    for _ in range(MAX_FIXED_POINT_STEPS):
        with np.errstate(all="ignore"):
            _, following = rule.unpruned_step(position, no_shocks)
            change = rule.long_run((following - position)[0])
        position += change / 2
        if np.abs(change.T / rule.scale[rule.states]).max(initial=0.0) < 1e-13:
            return position
    raise SolutionError("The unpruned rule has no stochastic steady state near the deterministic one. Prune it.")
