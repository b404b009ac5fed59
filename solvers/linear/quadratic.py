"""The quadratic-equation method of Binder and Pesaran, as used by Pesaran and Xu (2011), solved by doubling."""

import numpy as np

from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.linear.qz import NoUniqueSolution
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW


def forward_policy(system: Linearisation) -> np.ndarray:
    """The forward-looking rows of the stable X in ``lead X^2 + current X + lag = 0``."""
    states, forward, n = system.states, system.forward, len(system.lag)
    # From zero this is cyclic reduction, which breaks down if a variable appears only with a lag, as a preset loan
    # rate does. Any start in general position avoids that. A second run, from the first's answer, removes rounding.
    solvent = np.random.default_rng(0).standard_normal((n, n)) / np.sqrt(n)
    try:
        with np.errstate(all="ignore"):
            solvent = _doubling(system, _doubling(system, solvent))
            inverse_others = np.linalg.solve(system.current + system.lead @ solvent, system.lead)
            blocks = solvent[np.ix_(states, states)], inverse_others[np.ix_(forward, forward)]
            own, others = (np.abs(np.linalg.eigvals(block)).max(initial=0.0) for block in blocks)
    except np.linalg.LinAlgError:
        raise NoUniqueSolution from None
    if not (own < STABLE_BELOW and others * STABLE_BELOW <= 1):
        raise NoUniqueSolution
    return solvent[np.ix_(forward, states)]


def _doubling(system: Linearisation, start: np.ndarray) -> np.ndarray:
    """Converge to the solvent with the smallest roots. Each pass doubles the horizon, which squares all roots."""
    identity = np.eye(len(start))
    back, ahead = np.hsplit(
        -np.linalg.solve(system.current + system.lead @ start, np.hstack([system.lag, system.lead])), 2
    )
    correction, dual = back - start, ahead
    for _ in range(60):
        left = np.linalg.solve((identity - dual @ correction).T, back.T).T
        right = np.linalg.solve((identity - correction @ dual).T, ahead.T).T
        update = right @ correction @ back
        correction, dual, back, ahead = correction + update, dual + left @ dual @ ahead, left @ back, right @ ahead
        if np.abs(back).max() * np.abs(ahead).max() < 1e-18:
            return start + correction
    raise NoUniqueSolution
