"""The quadratic-equation method of Binder and Pesaran, as used by Pesaran and Xu (2011), solved by doubling.

The rule ``y = P y(-1)`` solves the linearised equations if P (n, n) is a solvent of

    lead P^2 + current P + lag = 0.

Take a guess G, and let ``z = y - G y(-1)`` be the gap from it. The equations become

    y = E y(-1) + Y z(+1),        [E | F] = -inverse(current + lead G) [lag | lead],
    z = X y(-1) + F z(+1),        X = E - G,  Y = F.

Substituting them into themselves gives the same form over twice the horizon, which squares all roots:

    E <- E inverse(I - Y X) E,        Y <- Y + E inverse(I - Y X) Y F,
    F <- F inverse(I - X Y) F,        X <- X + F inverse(I - X Y) X E.

Once the product of the sizes of E and F vanishes, G + X is the solvent with the smallest roots.
"""

import numpy as np

from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NEGLIGIBLE, NoUniqueSolution
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW

# Each run after the first removes rounding error, which the guess leaves in the smallest entries too.
RUNS = 3
MAX_PASSES = 60
CONVERGED_BELOW = 1e-18
RESIDUAL_TOLERANCE = 1e-7


def forward_policy(system: Linearisation) -> np.ndarray:
    """The part (forward, state) of the stable solvent P. Raises NoUniqueSolution if there is not exactly one.

    The compiled twin is `kernel.solve`, which doubles on the states and the forward-looking variables alone. It gives
    up on systems that are nearly singular or have no unique solution, and leaves those to this method or to `qz`.
    """
    n = len(system.lag)
    # From zero this is cyclic reduction, which breaks down if a variable appears only with a lag, as a preset loan
    # rate does. Any guess in general position avoids that.
    guess = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n)
    try:
        with np.errstate(all="ignore"):
            solvent = guess
            for _ in range(RUNS):
                solvent = _doubling(system, solvent)
            is_unique = _is_the_only_stable_solvent(system, solvent)
    except np.linalg.LinAlgError:
        raise NoUniqueSolution from None
    if not is_unique:
        raise NoUniqueSolution
    return solvent[np.ix_(system.forward, system.states)]


def _doubling(system: Linearisation, guess: np.ndarray) -> np.ndarray:
    """Converge to the solvent with the smallest roots."""
    identity = np.eye(len(guess))
    effective = system.current + system.lead @ guess
    solved = -np.linalg.solve(effective, np.hstack([system.lag, system.lead]))
    E, F = np.hsplit(solved, 2)
    X = E - guess
    Y = F
    for _ in range(MAX_PASSES):
        backward = _divide(E, identity - Y @ X)
        forward = _divide(F, identity - X @ Y)
        X = X + forward @ X @ E
        Y = Y + backward @ Y @ F
        E = backward @ E
        F = forward @ F
        if np.abs(E).max() * np.abs(F).max() < CONVERGED_BELOW:
            return guess + X
    raise NoUniqueSolution


def _is_the_only_stable_solvent(system: Linearisation, solvent: np.ndarray) -> bool:
    """Whether the solvent's own roots are stable, and none of the system's other roots is."""
    effective = system.current + system.lead @ solvent
    # Doubling also ends on singular equations, and where no real solvent has the smallest roots.
    is_singular = np.linalg.svd(effective, compute_uv=False)[-1] < NEGLIGIBLE
    residual = np.abs(effective @ solvent + system.lag).max()
    if is_singular or not residual < RESIDUAL_TOLERANCE * np.abs(solvent).max(initial=1.0):
        return False
    # Up to their sign, the eigenvalues of this matrix are the inverses of the other roots.
    inverse_others = np.linalg.solve(effective, system.lead)
    largest_own = _spectral_radius(solvent, system.states)
    largest_inverse = _spectral_radius(inverse_others, system.forward)
    return largest_own < STABLE_BELOW and largest_inverse * STABLE_BELOW <= 1


def _spectral_radius(matrix: np.ndarray, columns: np.ndarray) -> float:
    """The largest modulus of an eigenvalue of a matrix that is zero outside these `columns`."""
    eigenvalues = np.linalg.eigvals(matrix[np.ix_(columns, columns)])
    return np.abs(eigenvalues).max(initial=0.0)


def _divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """``numerator @ inverse(denominator)``."""
    return np.linalg.solve(denominator.T, numerator.T).T
