"""The discrete Lyapunov equation by doubling, and what counts as a unit root.

For ``x = A x(-1) + w``, where w has the covariance Q, the unconditional covariance X solves

    X = A X A' + Q,    so that    X = Q + A Q A' + A^2 Q A'^2 + ...

A is the `transition` (state, state). Each pass of ``X <- X + A X A'`` and ``A <- A A`` doubles the number of terms.

Three functions do this. They stop by different rules, because they know different things:

- `lyapunov` takes any symmetric Q, and its caller has ruled out unit roots or cuts the sum short. The variances may
  differ by many orders of magnitude, so it stops when each of them has stopped changing, relative to itself.
- `stationary_factor` carries a square root of X. The factor's error is of the order of the power of A, not of its
  square, so it goes on until that power is below rounding. Its caller has ruled out unit roots and scaled the states.
- `lyapunov_kernel.stationary` is compiled, runs for each draw of an estimation, and is itself the test for a unit root.
  It must watch the power of A, since X also settles where no shock reaches the root. The error in X is of the order of
  that power squared, so it can stop earlier, and it gives up after the passes that a stationary root needs.
"""

import numpy as np
from scipy import linalg

# A root whose modulus is within this margin of one is a unit root.
UNIT_ROOT_MARGIN = 1e-6
# Above this modulus, a root leaves the variables that it moves without unconditional moments.
UNIT_ROOT_ABOVE = 1 - UNIT_ROOT_MARGIN
# Below this modulus, a root counts as stable in the Blanchard-Kahn conditions, which so allow unit roots.
STABLE_BELOW = 1 + UNIT_ROOT_MARGIN

MAX_DOUBLINGS = 64
BELOW_ROUNDING = 1e-17
VANISHED_POWER = 1e-30


def lyapunov(transition: np.ndarray, source: np.ndarray, doublings: int = MAX_DOUBLINGS) -> np.ndarray:
    """The X with ``X = A X A' + Q``, for a stable `transition` A and a symmetric `source` Q.

    The sum is cut off after ``2 ** doublings`` terms. Its compiled twin is `lyapunov_kernel.stationary`.
    """
    total = source
    power = transition
    for _ in range(doublings):
        update = power @ total @ power.T
        total = total + update
        power = power @ power
        has_settled = np.abs(np.diag(update)) <= BELOW_ROUNDING * np.abs(np.diag(total))
        if has_settled.all() or np.abs(power).max() < VANISHED_POWER:
            break
    return total


def stationary_factor(transition: np.ndarray, impulses: np.ndarray) -> np.ndarray:
    """A matrix L with ``L L' = A L L' A' + B B'``, for a stable `transition` A and `impulses` B (state, shock).

    Working with the square root keeps small variances accurate where large ones cancel.
    """
    states = len(impulses)
    factor = impulses
    power = transition
    for _ in range(MAX_DOUBLINGS):
        if np.abs(power).max(initial=0.0) < BELOW_ROUNDING:
            break
        factor = np.hstack([factor, power @ factor])
        if factor.shape[1] > states:
            # If L' = Q R, then L L' = R' R, and R' needs no more columns than there are states.
            (triangle,) = linalg.qr(factor.T, mode="r", check_finite=False)
            factor = triangle[:states].T
        power = power @ power
    return factor
