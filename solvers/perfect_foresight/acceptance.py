"""Whether a path solves a part's equations, and how large its variables are. No unit enters either.

A path is accepted if each residual, in each period, is negligible beside that equation's additive terms T then:

    |g[t]| <= 1e-10 T[t].

No slope enters, so a steep one hides nothing. Where all terms vanish, as in ``multiplier = 0``, only rounding is left
of both sides. So T is also taken with each variable at no less than a thousandth of its largest size.
"""

import numpy as np

from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.trajectory import Trajectory

TOLERANCE = 1e-10
SMALLEST_SHARE = 1e-3
# A variable that stays below this share of its natural size is zero but for rounding.
ROUNDING = 1e-15
# Below this, floats lose digits to underflow.
UNDERFLOW = float(np.finfo(float).tiny)


def balance(residuals: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Residuals as shares of their terms; infinite where they are undefined."""
    errors = np.abs(residuals) / (finite(terms) + UNDERFLOW / TOLERANCE)
    return np.where(np.isnan(errors), np.inf, errors)


def path_errors(part: Part, trajectory: Trajectory, residuals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The `residuals` (equation, period) as shares of their terms. `sizes` are the variables' natural ones."""
    own = trajectory.series[part.variables]
    magnitudes = np.abs(own)
    # What a recursion grows to later says nothing of the accuracy that it needs now.
    largest = magnitudes.max(axis=1, keepdims=True) if part.is_core else np.maximum.accumulate(magnitudes, axis=1)
    least = SMALLEST_SHARE * np.where(largest > ROUNDING * sizes[:, None], largest, sizes[:, None])
    raised = trajectory.copy()
    raised.series[part.variables] = np.where(magnitudes < least, least, own)
    errors = balance(residuals, trajectory.evaluate(part.terms))
    if errors.max() <= TOLERANCE / 100:
        return errors
    return np.minimum(errors, balance(residuals, raised.evaluate(part.terms)))


def natural_sizes(part: Part, trajectory: Trajectory, levels: np.ndarray) -> np.ndarray:
    """A positive size for each variable of a part, in its own units: that of its steady state among `levels`.

    If that is zero, it is the change that would matter to the most sensitive equation whose terms have a size. This
    gives a size to the terms of further equations, and so on.
    """
    sizes = np.abs(levels[part.variables])
    if sizes.all():
        return sizes
    steady_state = trajectory.copy()
    steady_state.series[part.variables, 1:] = levels[part.variables, None]
    terms = finite(steady_state.evaluate(part.terms)).max(axis=1)
    slopes = finite(np.abs(steady_state.evaluate(part.slopes))).max(axis=1)
    rows = part.rows[slopes > 0]
    variables = part.columns[slopes > 0] % part.size
    slopes = slopes[slopes > 0]

    largest = finite(np.abs(trajectory.series[part.variables])).max(axis=1)
    while not sizes.all():
        terms = np.where(terms > 0, terms, np.bincount(rows, slopes * sizes[variables], part.size))
        changes = np.full(part.size, np.inf)
        np.minimum.at(changes, variables, np.where(terms[rows] > 0, terms[rows] / slopes, np.inf))
        is_reached = (sizes == 0) & (changes > 0) & (changes < np.inf)
        sizes[is_reached] = changes[is_reached]
        if not is_reached.any():
            # Nothing moves the rest, so only the ratios of their sizes matter.
            first = np.argmin(sizes)
            sizes[first] = largest[first] or 1.0
    return sizes
