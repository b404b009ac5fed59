"""A stage's equations ``F(x) = left(x) - right(x) = 0`` and their Jacobian J, at one point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from econblocks.core.numeric.stage import Stage
from econblocks.solvers.numerics.null_spaces import SINGULAR_CONDITION, balancing, condition_number


@dataclass(frozen=True, eq=False)
class Evaluation:
    """For m equations in k unknowns.

    Attributes
    ----------
    levels
        x, (k,).
    sides, side_slopes
        The left and right sides (2, m), and their derivatives (2, m, k). One that is not finite is set to zero.
    terms, slope_terms
        The size of the additive terms of F, (m,), and of J, (m, k); see `core.numeric.terms`.
    is_smooth
        Whether every derivative is finite.
    """

    levels: np.ndarray
    sides: np.ndarray
    side_slopes: np.ndarray
    terms: np.ndarray
    slope_terms: np.ndarray
    is_smooth: bool

    @cached_property
    def residual(self) -> np.ndarray:
        return self.sides[0] - self.sides[1]

    @property
    def jacobian(self) -> np.ndarray:
        return self.side_slopes[0] - self.side_slopes[1]

    @cached_property
    def errors(self) -> np.ndarray:
        """Each residual as a share of its terms; infinite where the equation is undefined."""
        errors = np.abs(self.residual) / np.where(self.terms > 0, self.terms, 1.0)
        return np.where(np.isfinite(errors) & np.isfinite(self.terms), errors, np.inf)

    @cached_property
    def worst_error(self) -> float:
        return max(self.errors.tolist(), default=0.0)

    @cached_property
    def sizes(self) -> np.ndarray:
        """A unit for each unknown: its level or, if larger, the least change that rivals some equation's terms."""
        matters = (self.slope_terms > 0) & (self.terms > 0)[:, None]
        changes = self.terms[:, None] / np.where(matters, self.slope_terms, 1.0)
        least = np.where(matters, changes, np.inf).min(axis=0, initial=np.inf)
        sizes = np.maximum(np.abs(self.levels), np.where(np.isfinite(least), least, 0.0))
        # Only an unknown at zero, in equations whose terms are all zero, has no unit. Any will do there.
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def inverse(self) -> tuple[np.ndarray, bool]:
        """See :func:`invert`."""
        jacobian = self.jacobian
        reciprocal = _reciprocal(jacobian, self.slope_terms)
        if reciprocal is not None:
            return reciprocal, True
        return invert(jacobian, self.slope_terms, self.sizes)


def evaluate(stage: Stage, point: list[float], compiled: bool = False) -> Evaluation:
    """With `compiled`, the same steps are run by the compiled interpreter."""
    count = len(stage.rows)
    places = stage.places
    values = stage.in_full.array(point, compiled)
    last_slope = count + 2 * len(places)
    slopes_and_sizes = values[count:last_slope].reshape(2, len(places))
    is_smooth = bool(np.isfinite(slopes_and_sizes).all())
    if not is_smooth:
        slopes_and_sizes = np.where(np.isfinite(slopes_and_sizes).all(axis=0), slopes_and_sizes, 0.0)
    dense = np.zeros((2, 2, count, len(stage.slots)))
    dense.reshape(2, -1)[:, places] = slopes_and_sizes
    return Evaluation(
        levels=levels_of(stage, point),
        sides=values[last_slope:].reshape(2, count),
        side_slopes=dense[0],
        terms=values[:count],
        slope_terms=dense[1, 0] + dense[1, 1],
        is_smooth=is_smooth,
    )


def sides_at(stage: Stage, point: list[float], compiled: bool = False) -> np.ndarray:
    return stage.sides.array(point, compiled).reshape(2, len(stage.rows))


def levels_of(stage: Stage, point: list[float]) -> np.ndarray:
    return np.array([point[slot] for slot in stage.slots])


def set_levels(stage: Stage, point: list[float], levels: np.ndarray) -> None:
    for slot, level in zip(stage.slots, levels.tolist(), strict=True):
        point[slot] = level


def _reciprocal(jacobian: np.ndarray, slope_terms: np.ndarray) -> np.ndarray | None:
    """The inverse for one regular equation, as most stages are. Its condition number needs no units."""
    if jacobian.shape == (1, 1) and slope_terms.item() < SINGULAR_CONDITION * abs(jacobian.item()) < np.inf:
        return 1 / jacobian
    return None


def invert(jacobian: np.ndarray, slope_terms: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, bool]:
    """The inverse (k, m), and whether the equations determine every unknown.

    Where they do not, or there are more of them than unknowns, it is the pseudo-inverse in balanced units.
    """
    reciprocal = _reciprocal(jacobian, slope_terms)
    if reciprocal is not None:
        return reciprocal, True
    row_sizes = slope_terms @ sizes
    row_sizes[row_sizes == 0] = 1.0
    scaling = sizes / row_sizes[:, None]
    scaled = jacobian * scaling
    rows, columns = scaled.shape
    if not (jacobian.any() and np.isfinite(scaled).all()):
        return np.zeros((columns, rows)), columns == 0
    if rows == columns:
        factors, pivots, has_zero_pivot = lapack.dgetrf(scaled)
        if not has_zero_pivot:
            inverse = lapack.dgetri(factors, pivots)[0] * scaling.T
            if condition_number(inverse, slope_terms, sizes) < SINGULAR_CONDITION:
                return inverse, True
    # A level that is rounding noise is a poor unit for telling small singular values from zero.
    row_scales, column_scales = balancing(slope_terms)
    scaling = row_scales[:, None] * column_scales
    left, singular_values, right = np.linalg.svd(np.nan_to_num(jacobian * scaling), full_matrices=False)
    kept = singular_values > 1 / SINGULAR_CONDITION
    inverse = (right[kept].T / singular_values[kept]) @ left[:, kept].T
    return inverse * scaling.T, rows > columns and bool(kept.all())
