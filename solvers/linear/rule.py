"""The first-order decision rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import BlanchardKahnError, SolutionError
from econblocks.solvers.linear import quadratic, qz
from econblocks.solvers.linear.determinacy import explain, failure_cause
from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NoUniqueSolution
from econblocks.solvers.numerics.recursion import LinearRecursion

METHODS = {"qz": qz.forward_policy, "quadratic": quadratic.forward_policy}


@dataclass(frozen=True)
class LinearRule:
    """``y = transition @ y(-1)[states] + impact @ e`` in deviations of levels; `scale` is each variable's unit size."""

    states: np.ndarray
    transition: np.ndarray
    impact: np.ndarray
    scale: np.ndarray

    def responses(self, impulses: np.ndarray, horizon: int) -> np.ndarray:
        """The paths (experiment, period, variable) after impulses (experiment, shock) in the first period."""
        paths = np.empty((len(impulses), horizon, len(self.impact)))
        paths[:, 0] = impulses @ self.impact.T
        for period in range(1, horizon):
            paths[:, period] = paths[:, period - 1, self.states] @ self.transition.T
        return paths

    def paths(self, start: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Paths (path, period, variable) under shocks (path, period, shock), and the lagged states along them."""
        direct = shocks @ self.impact.T
        lagged = LinearRecursion(self.transition[self.states])(direct[:, :, self.states].T, start)
        return direct + np.tensordot(lagged.T, self.transition.T, 1), lagged[None]


def first_order_rule(
    model: Model,
    point: list[float],
    system: Linearisation,
    method: str = "qz",
    *,
    terse: bool = False,
    compiled: bool = False,
) -> LinearRule:
    """The unique stable rule, or a BlanchardKahnError that explains why there is none; `terse` gives only the cause.

    With `compiled`, the doubling kernel goes first, and `method` solves only what it cannot.
    """
    if compiled:
        # The kernel gives up near a unit root, on a nearly singular system, and where no unique solution exists.
        rule = compiled_rule(system)
        if rule is not None:
            return rule
    try:
        return linear_rule(system, METHODS[method])
    except NoUniqueSolution:
        cause = failure_cause(system)
        values = dict(zip(model.names, point, strict=True))
        error = BlanchardKahnError(cause if terse else explain(model, system, values))
        error.cause = cause
        raise error from None


def linear_rule(system: Linearisation, method: Callable[[Linearisation], np.ndarray]) -> LinearRule:
    states, forward = system.states, system.forward
    lead, lag = system.lead[:, forward], system.lag[:, states]
    effective = system.current.copy()
    effective[:, states] += lead @ method(system)
    try:
        solved = -np.linalg.solve(effective, np.hstack([lag, system.shock]))
    except np.linalg.LinAlgError:
        raise NoUniqueSolution from None
    transition = solved[:, : len(states)]
    residual = lead @ transition[forward] @ transition[states] + system.current @ transition + lag
    error = np.abs(residual).max(initial=0.0) / np.abs(transition).max(initial=1.0)
    if not error < 1e-7:
        raise SolutionError(
            f"The first-order solution misses its equations by {error:.1e}: the system is too close to singular."
        )
    return _in_levels(system, solved)


def compiled_rule(system: Linearisation) -> LinearRule | None:
    """The rule by compiled doubling, or None if that does not prove it unique, stable and accurate."""
    from econblocks.solvers.linear.kernel import solve

    shape = len(system.forward), len(system.states)
    solved = np.empty((len(system.scale), shape[1] + system.shock.shape[1]))
    for weight in (0.0, 1.0) if all(shape) else (0.0,):
        if solve(system.jacobian, system.states, system.forward, weight * _generic(shape), solved):
            return _in_levels(system, solved)
    return None


@lru_cache(maxsize=16)
def _generic(shape: tuple[int, int]) -> np.ndarray:
    """A guess in general position. Zero keeps the system sparse, but fails on a variable that has only a lag."""
    return np.random.default_rng(0).standard_normal(shape) / np.sqrt(max(sum(shape), 1))


def _in_levels(system: Linearisation, solved: np.ndarray) -> LinearRule:
    states, scale = system.states, system.scale
    solved = scale[:, None] * solved
    return LinearRule(states, solved[:, : len(states)] / scale[states], solved[:, len(states) :].copy(), scale)
