"""Paths that approach a steady state on a kink from the side that is not its regime.

They never return to the steady state's regime, and need not. The regimes are verified again over a longer horizon. If
that leaves the periods that are used as they were, the tail's regime does no harm.

A slow path may also cross a kink long after its last period. That does harm only if agents would act on it.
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
# A path is followed until it moves by less than this share of its size in a stretch, or for so many periods.
AT_REST = 1e-4
MOST_LOOK_AHEAD = 5000
# A distant change of regime matters if it moves a variable by this share of its largest deviation.
NOTICEABLE = 1e-3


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


def foreseen_from_afar(
    guesses: Guesses, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray
) -> np.ndarray:
    """A mask of the constraints that a slow path crosses long after its last period, if that would change it."""
    later = _regimes_until_rest(guesses, path)
    late = (later != guesses.steady_regime).any(axis=0)
    if not late.any():
        return late
    try:
        longer_path = guesses.path(np.vstack([guess, later]), state, shock)
    except (SingularRegime, DerivativeError):
        return late
    used = len(guess) // 2 + 1
    sizes = np.abs(path[:used] / guesses.rule.scale).max(axis=0)
    changes = np.abs((longer_path[:used] - path[:used]) / guesses.rule.scale).max(axis=0)
    is_same = changes <= NOTICEABLE * sizes + SAME_PATH * sizes.max()
    return late & ~is_same.all()


def _regimes_until_rest(guesses: Guesses, path: np.ndarray) -> np.ndarray:
    """The regimes (period, constraint) that the first-order rule implies after a path, until soon after one changes."""
    rule = guesses.rule
    steady = np.tile(guesses.steady_regime, (LEAST_LOOK_AHEAD, 1))
    no_shock = np.zeros(rule.impact.shape[1])
    size = np.abs(path / rule.scale).max()
    stretches = [steady[:0]]
    has_changed = False
    for _ in range(MOST_LOOK_AHEAD // LEAST_LOOK_AHEAD):
        state = path[-2, rule.states]
        path = guesses.path(steady, state, no_shock)
        if not has_changed and np.ptp(path / rule.scale, axis=0).max() <= AT_REST * size:
            break
        stretches.append(guesses.implied(steady, path, state, no_shock))
        # The stretch with the first change may hold only its very start.
        if has_changed:
            break
        has_changed = bool((stretches[-1] != steady).any())
    return np.vstack(stretches)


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
