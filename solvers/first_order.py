"""The first-order decision rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from econblocks.core.errors import SolutionError
from econblocks.solvers.linearisation import Linearisation
from econblocks.solvers.qz import NoUniqueSolution
from econblocks.solvers.recursion import LinearRecursion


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


def linear_rule(system: Linearisation, method: Callable[[Linearisation], np.ndarray]) -> LinearRule:
    states, forward, scale = system.states, system.forward, system.scale
    lead, lag = system.lead[:, forward], system.lag[:, states]
    effective = system.current.copy()
    effective[:, states] += lead @ method(system)
    try:
        solved = -np.linalg.solve(effective, np.hstack([lag, system.shock]))
    except np.linalg.LinAlgError:
        raise NoUniqueSolution from None
    transition, impact = solved[:, : len(states)], solved[:, len(states) :]
    residual = lead @ transition[forward] @ transition[states] + system.current @ transition + lag
    error = np.abs(residual).max(initial=0.0) / np.abs(transition).max(initial=1.0)
    if not error < 1e-7:
        raise SolutionError(
            f"The first-order solution misses its equations by {error:.1e}: the system is too close to singular."
        )
    return LinearRule(states, scale[:, None] * transition / scale[states], scale[:, None] * impact, scale)
