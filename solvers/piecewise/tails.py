"""Paths that approach a steady state on a kink from the side that is not its regime.

They never return to the steady state's regime, and need not. The regimes are verified again over a longer horizon. If
that leaves the periods that are used as they were, the tail's regime does no harm.
"""

import math

import numpy as np

from econblocks.core.errors import DerivativeError
from econblocks.solvers.piecewise.guesses import Guesses, SingularRegime

# The last share of the periods, in which the regime should be back.
LAST_SHARE = 0.1
LEAST_LOOK_AHEAD = 200
# Two paths are the same within this share of their largest scaled deviation.
SAME_PATH = 1e-8
MOST_GUESSES = 20
# A path that grows by this factor after the last period approaches nothing.
GROWTH = 2.0


def harmful(
    guesses: Guesses, late: np.ndarray, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray
) -> np.ndarray:
    """A mask of the constraints that need a longer horizon, from that of those which are away `late` in a guess."""
    is_tied = np.concatenate([np.zeros(guesses.regimes.switch_count, dtype=bool), guesses.steady_kinks.is_tied])
    if not (late & is_tied).any():
        return late
    scale = guesses.rule.scale
    size = np.abs(path / scale).max()
    try:
        if _jumps(guesses, late & is_tied, size):
            return late
        verified = _verified_further(guesses, guess, state, shock)
    except (SingularRegime, DerivativeError):
        return late
    if verified is None:
        return late

    longer_guess, longer_path = verified
    periods = len(guess)
    last_periods = longer_guess[periods - math.ceil(LAST_SHARE * periods) :]
    others = (last_periods != guesses.steady_regime).any(axis=0) & ~is_tied
    if others.any():
        return others | (late & ~is_tied)
    # A plan is followed for half of its periods.
    used = periods // 2 + 1
    is_same = np.abs((longer_path[:used] - path[:used]) / scale).max() <= SAME_PATH * size
    is_bounded = np.abs(longer_path[-1] / scale).max() <= GROWTH * size
    return np.zeros_like(late) if is_same and is_bounded else late


def _jumps(guesses: Guesses, tied: np.ndarray, size: float) -> bool:
    """Whether these constraints, alone or together, shift an equation however close the path is to the steady state."""
    steady = guesses.steady_regime
    steady_constant = guesses.linearised(steady).equations.constant
    for changed in [tied, *np.diag(tied)[tied]]:
        shift = guesses.linearised(steady ^ changed).equations.constant - steady_constant
        if np.abs(shift).max() > SAME_PATH * size:
            return True
    return False


def _verified_further(
    guesses: Guesses, guess: np.ndarray, state: np.ndarray, shock: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The regimes and the path over at least twice the periods, or None if the guesses do not settle."""
    further = np.tile(guesses.steady_regime, (max(len(guess), LEAST_LOOK_AHEAD), 1))
    guess = np.vstack([guess, further])
    for _ in range(MOST_GUESSES):
        path = guesses.path(guess, state, shock)
        implied = guesses.implied(guess, path, state, shock)
        if (implied == guess).all():
            return guess, path
        guess = implied
    return None
