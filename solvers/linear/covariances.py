"""Second moments of a linear decision rule, in the time domain.

With u standard normal, the chosen variables y and the states z follow

    y = C z(-1) + D u,        C the `loading` (variable, state),   D the `impact` (variable, shock),
    z = A z(-1) + B u,        A the `transition` (state, state),   B the `impulses` (state, shock).

On the stationary part of z, let L L' be the covariance of the states. Then

    cov(y, y) = [C L | D] [C L | D]',
    cov(y, y(-k)) = C A^(k - 1) [A L | B] [C L | D]',    k >= 1.
"""

import numpy as np
from scipy import linalg

from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE, stationary_factor

# Relative to a variable's size: the loading on a unit root that counts as none, and the error from rounding.
NEGLIGIBLE_LOADING = 1e-8
ROUNDING_ERROR = 1e-12


class SchurForm:
    """``y = loading @ z(-1) + impact @ u`` and ``z = transition @ z(-1) + impulses @ u``, with u standard normal.

    y holds the `rows` of the rule, and the shocks are ``shock_factor @ u``. The scaled states are ``basis @ z``. The
    transition is in real Schur form with the `unit_roots` first, so that the other states are a stationary system.

    For each variable, `nonstationary` says whether a unit root moves it, and `noise` is the standard deviation below
    which it moves by rounding error alone.
    """

    def __init__(self, rule: LinearRule, shock_factor: np.ndarray, rows: list[int]) -> None:
        scale = rule.nonlinear_scale
        state_scale = scale[rule.states]
        scaled_transition = rule.transition[rule.states] * state_scale / state_scale[:, None]
        self.transition, self.basis, self.unit_roots = _unit_roots_first(scaled_transition)

        impact = rule.impact @ shock_factor
        self.loading = (rule.transition[rows] * state_scale) @ self.basis
        self.impulses = self.basis.T @ (impact[rule.states] / state_scale[:, None])
        self.impact = impact[rows]

        self.nonstationary = np.zeros(len(rows), dtype=bool)
        if self.unit_roots and len(rows):
            self.nonstationary = _moved_by_unit_roots(rule, self.basis[:, : self.unit_roots])[rows]
        variable_size = np.maximum(np.abs(self.loading).max(axis=1, initial=0.0), scale[rows])
        shock_size = np.abs(impact / scale[:, None]).max(initial=0.0)
        self.noise = ROUNDING_ERROR * variable_size * shock_size

    def autocovariances(self, lags: int) -> np.ndarray:
        """``cov(y_i at t, y_j at t - lag)`` as (lag, i, j); meaningless for nonstationary variables."""
        loading, transition, impulses = self._stationary_part()
        lagged_factor = stationary_factor(transition, impulses)
        variable_factor = np.hstack([loading @ lagged_factor, self.impact])
        state_factor = np.hstack([transition @ lagged_factor, impulses])

        result = [variable_factor @ variable_factor.T]
        states_with_variables = state_factor @ variable_factor.T
        for _ in range(lags):
            result.append(loading @ states_with_variables)
            states_with_variables = transition @ states_with_variables
        return np.array(result)

    @one_thread
    def variances_by_shock(self) -> np.ndarray:
        """The variance (variable, shock) that each element of u causes; meaningless for nonstationary variables."""
        loading, transition, impulses = self._stationary_part()
        variances = self.impact**2
        for shock in range(variances.shape[1]):
            factor = stationary_factor(transition, impulses[:, [shock]])
            variances[:, shock] += ((loading @ factor) ** 2).sum(axis=1)
        return variances

    def _stationary_part(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loading, transition and impulses of the states after the unit roots."""
        stationary = slice(self.unit_roots, None)
        return self.loading[:, stationary], self.transition[stationary, stationary], self.impulses[stationary]


def _moved_by_unit_roots(rule: LinearRule, directions: np.ndarray) -> np.ndarray:
    """Which variables load on the unit roots, whose orthonormal `directions` are (scaled state, root).

    A random walk with a tiny shock still takes over in the end. So a small loading is measured against what the unit
    roots alone could pass to that variable, and not against the moves that other shocks cause.
    """
    assert rule.measured is not None
    scale = rule.nonlinear_scale
    slopes = rule.transition * scale[rule.states]
    loadings = np.abs(slopes @ directions).max(axis=1)
    # These need no link: the need for debt to stay bounded ties consumption to it, though no equation leads there.
    loads_clearly = loadings > NEGLIGIBLE_LOADING * np.maximum(np.abs(slopes).max(axis=1), scale)
    moves = rule.measured.spread(np.where(loads_clearly, loadings, 0.0))

    is_reached = moves[rule.states] > 0
    states = rule.states[is_reached]
    slopes = rule.transition[:, is_reached] * moves[states]
    _, basis, unit_roots = _unit_roots_first(slopes[states] / moves[states, None])
    on_unit_roots = np.abs(slopes @ basis[:, :unit_roots]).max(axis=1, initial=0.0)
    variable_size = np.maximum(np.abs(slopes).max(axis=1, initial=0.0), moves)
    return loads_clearly | ((moves > 0) & (on_unit_roots > NEGLIGIBLE_LOADING * variable_size))


def _unit_roots_first(transition: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The real Schur form, its orthogonal basis, and the number of unit roots that lead it."""
    if not len(transition):
        return np.zeros((0, 0)), np.zeros((0, 0)), 0
    return linalg.schur(transition, sort=lambda real, imaginary: np.hypot(real, imaginary) > UNIT_ROOT_ABOVE)
