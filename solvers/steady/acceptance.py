"""Whether a point x solves a stage ``F(x) = 0``. The test knows nothing of the search, and no unit enters it.

With T the size of each equation's additive terms and J the Jacobian, all of these must hold:

1. Balance: ``|F| <= 1e-9 T``. No slope enters, so a steep one hides nothing.
2. Rank: J is not singular to within the rounding of its own terms.
3. No step is left: ``|J^-1 F| <= 1e-9 |x| + 1000 u``, where ``u = eps |J^-1| T`` is the doubt that rounding leaves.
4. Where u is not negligible beside x, F is linear over a thousand times u. That is so for a variable whose level is
   zero, and not for one that has run off to where a function is flat.

Its twin is `acceptance_kernel.is_root`, which gives up on every other verdict than ROOT.
"""

import math
from enum import Enum, auto

import numpy as np

from econblocks.core.numeric.stage import Stage
from econblocks.solvers.steady.evaluation import Evaluation, evaluate, set_levels, sides_at

EPSILON = float(np.finfo(float).eps)
TOLERANCE = 1e-9
# For equations that no Newton step vouches for: spare ones, and those of a singular stage.
BALANCE_ALONE = 1e-11
# A miss below this share of the terms is rounding. Above it, such an equation may hide a drift: see `drifts`.
ROUNDING_ALONE = 1e-15
# A value within so many times its rounding error of zero is zero.
ROUNDING_MARGIN = 1000.0


class Verdict(Enum):
    NO_ROOT = auto()
    SINGULAR = auto()  # The equations hold, but do not determine every unknown to first order.
    IRREGULAR = auto()  # They hold, but are not linear nearby: a kink, a multiple root, or a flat tail.
    ROOT = auto()


def judge(stage: Stage, point: list[float], here: Evaluation | None = None) -> Verdict:
    """`here` spares an evaluation at the point, if there is one at hand."""
    here = here or evaluate(stage, point)
    error = here.worst_error
    if not (error <= TOLERANCE and within_bounds(stage, here.levels)):
        return Verdict.NO_ROOT
    inverse, is_regular = here.inverse
    is_vouched_for = is_regular and here.is_smooth and len(stage.rows) == len(stage.slots)
    if error > BALANCE_ALONE and not is_vouched_for:
        return Verdict.NO_ROOT
    if not here.is_smooth:
        # A zero that comes of dividing by infinity is no root.
        return Verdict.NO_ROOT if np.isinf(stage.sides.all_values(point)).any() else Verdict.IRREGULAR
    if not is_regular:
        return Verdict.SINGULAR
    negligible = TOLERANCE * np.abs(here.levels)
    doubt = rounding_error(here, inverse)
    if not (np.abs(inverse @ here.residual) <= negligible + ROUNDING_MARGIN * doubt).all():
        return Verdict.NO_ROOT
    if (doubt > negligible).any() and not _is_linear_nearby(stage, point, here, inverse):
        return Verdict.IRREGULAR
    return Verdict.ROOT


def within_bounds(stage: Stage, levels: np.ndarray) -> bool:
    # On the few unknowns of most stages, floats are faster than arrays.
    triples = zip(stage.lower.tolist(), levels.tolist(), stage.upper.tolist(), strict=True)
    return all(math.isfinite(level) and lower <= level <= upper for lower, level, upper in triples)


def rounding_error(here: Evaluation, inverse: np.ndarray) -> np.ndarray:
    """u: how far each unknown moves if each residual changes by the rounding of its terms."""
    return EPSILON * (np.abs(inverse) @ here.terms)


def with_exact_zeros(stage: Stage, point: list[float], here: Evaluation) -> list[float] | None:
    """The point with zero for each unknown that only rounding keeps from it; None if there is no such unknown."""
    inverse, _ = here.inverse
    improved = here.levels - inverse @ here.residual
    is_zero = np.abs(improved) <= ROUNDING_MARGIN * rounding_error(here, inverse)
    if not here.worst_error <= TOLERANCE:
        # A variable that must be positive may be negligible, but zero may not be what makes the equations hold.
        is_zero &= (stage.lower < 0) & (stage.upper > 0)
    if not here.levels[is_zero].any():
        return None
    cleaned = list(point)
    set_levels(stage, cleaned, np.where(is_zero, 0.0, here.levels))
    return cleaned


def _is_linear_nearby(stage: Stage, point: list[float], here: Evaluation, inverse: np.ndarray) -> bool:
    """Aim at a small change of each residual, and see whether the equations bring it about."""
    margin = ROUNDING_MARGIN * EPSILON * here.terms
    # Unequal weights, so that no direction is missed by symmetry.
    move = inverse @ (margin * (1.5 + 0.5 * np.sin(np.arange(len(margin)))))
    moved = list(point)
    set_levels(stage, moved, here.levels + move)
    left, right = sides_at(stage, moved)
    surprise = left - right - here.residual - here.jacobian @ move
    return bool((np.abs(surprise) <= margin / 2)[margin > 0].all())
