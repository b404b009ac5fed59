"""Which variables a unit root leaves without a point of rest, or without a mean, beyond first order.

The first-order rule cannot say: risk may give a unit root a drift, and a variable may follow only its square. So both
are read off the polynomial rule's own paths.
"""

from contextlib import suppress

import numpy as np

from econblocks.core.errors import SolutionError
from econblocks.core.support.threads import one_thread
from econblocks.solvers.linear.covariances import NEGLIGIBLE_LOADING
from econblocks.solvers.perturbation.dynamics import PolynomialDynamics

# So long is given to what dies out.
PERIODS = 1000
# In scaled states, a move whose powers stay far above rounding.
DISPLACEMENT = 0.1


def remaining_moves(dynamics: PolynomialDynamics) -> np.ndarray:
    """How far each variable goes after a first period at the stochastic steady position; NaN if it does not stop.

    That position holds only the stationary states at rest.
    """
    count = len(dynamics.origin)
    schur_form = dynamics.schur_form(list(range(count)))
    if not schur_form.unit_roots:
        return np.zeros(count)
    position = dynamics.stochastic_steady_position()

    def path(periods: int) -> np.ndarray:
        deviations, _ = dynamics.paths(position, np.zeros((1, periods, len(dynamics.economy.shocks))))
        return deviations[0, :, :count]

    window = _passing_time(dynamics)
    early = path(window)
    moves = np.where(np.ptp(early, axis=0) > schur_form.noise, np.nan, 0.0)
    if np.isnan(moves).any():
        with suppress(SolutionError):  # An unpruned drift may explode.
            late = path(PERIODS + window)[PERIODS:]
            moves = np.where(np.ptp(late, axis=0) > schur_form.noise, np.nan, late[-1] - early[0])
    return moves


@one_thread
def follows_unit_root(dynamics: PolynomialDynamics) -> np.ndarray:
    """Which variables never forget a move of the states along their unit roots, under the same shocks."""
    count = len(dynamics.origin)
    schur_form = dynamics.schur_form(list(range(count)))
    if not schur_form.unit_roots:
        return schur_form.nonstationary
    rule = dynamics.polynomial
    state_count = len(rule.states)
    random = np.random.default_rng(0)
    direction = schur_form.basis[:, : schur_form.unit_roots] @ random.uniform(0.5, 1.0, schur_form.unit_roots)
    positions = np.zeros((rule.order, state_count, 2))
    positions[0, :, 1] = DISPLACEMENT * dynamics.rule.nonlinear_scale[rule.states] * direction

    shocks = random.standard_normal((rule.width - state_count, PERIODS + _passing_time(dynamics), 1))
    deviations, _ = rule.pruned_paths(positions, np.repeat(shocks, 2, axis=2))
    late = deviations[:count, PERIODS:]
    gaps = np.abs(late[..., 1] - late[..., 0]).max(axis=1)
    sizes = np.maximum(np.abs(late).max(axis=(1, 2)), dynamics.rule.nonlinear_scale[:count])
    return schur_form.nonstationary | (gaps > NEGLIGIBLE_LOADING * sizes)


def _passing_time(dynamics: PolynomialDynamics) -> int:
    """Enough periods for a move to pass through every state, and to show in a variable."""
    return len(dynamics.state_rows) + 2
