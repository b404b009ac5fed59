"""Second moments of a linear decision rule, in the time domain."""

import numpy as np
from scipy import linalg

from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, stationary_factor


class SchurForm:
    """``y = loading @ z(-1) + impact @ u`` and ``z = motion @ z(-1) + pushes @ u``, with u standard normal.

    The states z are in real Schur form with the `unit_roots` first, so that the rest is a stationary system.
    """

    def __init__(self, rule: LinearRule, shock_factor: np.ndarray, rows: list[int]) -> None:
        size = rule.scale[rule.states]
        self.transition, self.basis, self.unit_roots = np.zeros((0, 0)), np.zeros((0, 0)), 0
        if len(size):
            self.transition, self.basis, self.unit_roots = linalg.schur(
                rule.transition[rule.states] * size / size[:, None],
                sort=lambda real, imaginary: np.hypot(real, imaginary) > UNIT_ROOT_ABOVE,
            )
        impact = rule.impact @ shock_factor
        self.loading = (rule.transition[rows] * size) @ self.basis
        self.impulses = self.basis.T @ (impact[rule.states] / size[:, None])
        self.impact = impact[rows]
        natural = np.maximum(np.abs(self.loading).max(axis=1, initial=0.0), rule.scale[rows])
        self.nonstationary = np.abs(self.loading[:, : self.unit_roots]).max(axis=1, initial=0.0) > 1e-8 * natural
        # Below this standard deviation a variable moves by rounding error alone.
        self.noise = 1e-12 * natural * np.abs(impact / rule.scale[:, None]).max(initial=0.0)

    def _stationary(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rest = slice(self.unit_roots, None)
        return self.loading[:, rest], self.transition[rest, rest], self.impulses[rest]

    def autocovariances(self, lags: int) -> np.ndarray:
        """``cov(y_i at t, y_j at t - lag)`` as (lag, i, j); meaningless for nonstationary variables."""
        loading, motion, pushes = self._stationary()
        factor = stationary_factor(motion, pushes)
        whole = np.hstack([loading @ factor, self.impact])
        result = [whole @ whole.T]
        state_with_y = np.hstack([motion @ factor, pushes]) @ whole.T
        for _ in range(lags):
            result.append(loading @ state_with_y)
            state_with_y = motion @ state_with_y
        return np.array(result)

    @one_thread
    def variances_by_shock(self) -> np.ndarray:
        loading, motion, pushes = self._stationary()
        result = self.impact**2
        for shock in range(result.shape[1]):
            result[:, shock] += ((loading @ stationary_factor(motion, pushes[:, [shock]])) ** 2).sum(axis=1)
        return result
