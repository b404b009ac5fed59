"""The stable solution of a linear rational-expectations system, by the generalised Schur form (Klein 2000).

Stack the lagged states s and today's forward-looking variables f in ``w = (s(-1), f)``. With the static variables
removed, the linearised equations are the square pencil

    ahead @ E[w(+1)] = behind @ w.

The QZ decomposition makes both matrices triangular, up to blocks for complex pairs. Its diagonals give the roots
alpha / beta, and the stable ones are put first. A path is stable only if w lies in the span of their Schur vectors,
``w = (Z_s, Z_f) c``. If there are as many stable roots as states, and Z_s (state, state) is invertible, then

    f = Z_f inverse(Z_s) s(-1).

Orthogonal transformations leave the same absolute error in each entry of this policy, however small the entry is.
Newton's method removes it. Solved for today's variables under the policy, the equations give ``s = E s(-1)`` and
``f = (policy + X) s(-1)``, and f has the slopes F by its own expectation. The step is ``X + F X E + F^2 X E^2 + ...``
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW

# Smaller numbers count as zero. The system is scaled to entries near one, so this does not depend on units.
NEGLIGIBLE = 1e-11
NEWTON_STEPS = 2
MAX_DOUBLINGS = 30
NEGLIGIBLE_POWER = 1e-16


class NoUniqueSolution(Exception):
    """Raised inside the solvers, where the callers that talk to users explain it."""


@dataclass(frozen=True)
class Roots:
    """The generalised eigenvalues alpha / beta, and the Schur vectors (w, root) with the stable ones first.

    If the equations are `singular`, the roots mean nothing.
    """

    alpha: np.ndarray
    beta: np.ndarray
    vectors: np.ndarray
    singular: bool

    @property
    def stable(self) -> int:
        """The number of stable roots, unit roots included."""
        return int(_is_stable(self.alpha, self.beta).sum())

    @property
    def values(self) -> np.ndarray:
        """In order of modulus; infinite where beta vanishes."""
        is_finite = np.abs(self.beta) > NEGLIGIBLE * np.abs(self.alpha)
        divisor = np.where(is_finite, self.beta, 1.0)
        values = np.where(is_finite, self.alpha / divisor, np.inf)
        order = np.argsort(np.abs(values), kind="stable")
        return values[order]


def forward_policy(system: Linearisation) -> np.ndarray:
    """The matrix P of ``y[forward] = P @ y(-1)[states]`` on the stable manifold, or else NoUniqueSolution."""
    found = roots(system)
    n_states = len(system.states)
    if found.singular or found.stable != n_states:
        raise NoUniqueSolution
    if n_states == 0:
        return np.zeros((len(system.forward), 0))
    Z_s = found.vectors[:n_states, :n_states]
    Z_f = found.vectors[n_states:, :n_states]
    smallest_singular_value = linalg.svdvals(Z_s, check_finite=False)[-1]
    if smallest_singular_value < NEGLIGIBLE:  # The rank condition fails.
        raise NoUniqueSolution
    policy = np.linalg.solve(Z_s.T, Z_f.T).T
    if not policy.size:
        return policy
    for _ in range(NEWTON_STEPS):
        policy += _newton_step(system, policy)
    return policy


def solve_for_today(system: Linearisation, policy: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The slopes of today's variables by [lagged states | others], if expectations follow `policy`.

    `others` (equation, column) are further columns of the Jacobian. The compiled twin is `kernel._solve_for_today`.
    """
    effective = system.current.copy()
    effective[:, system.states] += system.lead[:, system.forward] @ policy
    try:
        return -np.linalg.solve(effective, np.hstack([system.lag[:, system.states], others]))
    except np.linalg.LinAlgError:
        raise NoUniqueSolution from None


def _newton_step(system: Linearisation, policy: np.ndarray) -> np.ndarray:
    """The step, summed by doubling; or none, where a stable and an unstable root are too close for that."""
    states = system.states
    forward = system.forward
    lead = system.lead[:, forward]
    solved = solve_for_today(system, policy, lead)
    E = solved[states, : len(states)]
    F = solved[forward, len(states) :]
    step = solved[forward, : len(states)] - policy
    with np.errstate(all="ignore"):
        for _ in range(MAX_DOUBLINGS):
            step = step + F @ step @ E
            E = E @ E
            F = F @ F
            if np.abs(E).max() * np.abs(F).max() < NEGLIGIBLE_POWER:
                return step
    return np.zeros_like(policy)


def roots(system: Linearisation) -> Roots:
    """Decompose the pencil in w = (states at t-1, forward-looking variables at t), with static variables removed."""
    ahead, behind, singular = _pencil(system)
    size = len(ahead)
    if size == 0:
        return Roots(np.zeros(0), np.zeros(0), np.zeros((0, 0)), singular)
    try:
        _, _, alpha, beta, _, vectors = linalg.ordqz(behind, ahead, sort=_is_stable, check_finite=False)
    except (ValueError, linalg.LinAlgError):
        return Roots(np.zeros(size), np.zeros(size), np.eye(size), singular=True)
    has_zero_over_zero = bool((np.abs(alpha) + np.abs(beta)).min() < NEGLIGIBLE)
    return Roots(alpha, beta, vectors, singular or has_zero_over_zero)


def _pencil(system: Linearisation) -> tuple[np.ndarray, np.ndarray, bool]:
    """The matrices `ahead` and `behind` (w, w), and whether the equations leave a static variable undetermined."""
    states = system.states
    forward = system.forward
    is_state = np.zeros(len(system.current), dtype=bool)
    is_state[states] = True
    is_static = ~is_state
    is_static[forward] = False

    # A mixed variable is both a state and forward-looking. Today's value is in w and in w(+1), and counts in w(+1).
    is_mixed = is_state[forward]
    ahead = np.hstack([system.current[:, states], system.lead[:, forward]])
    behind = -np.hstack([system.lag[:, states], system.current[:, forward] * ~is_mixed])

    # Keep the combinations of equations in which no static variable appears.
    singular = False
    n_static = int(is_static.sum())
    if n_static:
        basis, triangle = linalg.qr(system.current[:, is_static], check_finite=False)
        singular = bool(np.abs(np.diag(triangle)).min() < NEGLIGIBLE)
        combinations = basis[:, n_static:].T
        ahead = combinations @ ahead
        behind = combinations @ behind

    # One more equation for each mixed variable says that its two entries are equal.
    identity = np.eye(len(states) + len(forward))
    among_states = np.searchsorted(states, forward[is_mixed])
    among_forward = len(states) + np.flatnonzero(is_mixed)
    ahead = np.vstack([ahead, identity[among_states]])
    behind = np.vstack([behind, identity[among_forward]])
    return ahead, behind, singular


def _is_stable(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return np.abs(alpha) < STABLE_BELOW * np.abs(beta)
