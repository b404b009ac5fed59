"""The sizes of variables and equations in their own units, against which the solver's tolerances are set.

With J the slopes of the equations at the steady state and T the sizes of their terms, a variable's scale is

    scale = max(|steady state|, |A^-1| (share T + |J| spread))

where `spread` is how far the shocks and the states move, and A = J_current + i (J_lead - J_lag) holds the equations at
a cycle of four periods, which is regular even with a unit root. So a premium near zero takes its scale from the returns
whose difference it is, and a variable of a linear model from the shocks. What is left, such as a multiplier that is
zero at rest, takes the least change that matches the rest of one of its equations. If that is flat nearby, as an
option out of the money is, the other inputs move further until it is not.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.numerics.null_spaces import null_spaces
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm

SHARE_OF_TERMS = 0.01
# Entries of the balanced inverse below this are rounding, and so is a scale below this share of what it should match.
ROUNDING = 1e-10
# Multiples of their scales by which the inputs move in search of a kink. A discrete shock may go very far.
STRETCHES = 2.1 ** np.arange(16)
# They also move together, in so many directions.
DIRECTIONS = 256


def input_scales(problem: RecursiveForm, spreads: Mapping[int, float], known: np.ndarray | float = 0.0) -> np.ndarray:
    """The scale (slot) of each variable and shock, given the `spreads` of some slots. None is below the `known`."""
    n = problem.size
    # The two sides of a complementarity have different units, so the one must not lend its size to the other.
    sizes = _Sizes(problem, problem.steady_sides())
    spread = np.zeros(problem.form.width)
    spread[list(spreads)] = list(spreads.values())

    lag, current, lead = np.split(sizes.slopes[:, : 3 * n], 3, axis=1)
    forcing = SHARE_OF_TERMS * sizes.terms + np.abs(sizes.slopes) @ spread
    response = _inverse_magnitudes(current + 1j * (lead - lag)) @ forcing
    scale = np.max([np.abs(problem.steady_inputs[:n]), response, spread[:n], spread[n : 2 * n]], axis=0)
    scale = np.maximum(scale, known)

    shock_spread = spread[3 * n :]
    scale = _matched(sizes, scale, shock_spread, 1.0)
    if not scale.all():
        all_sides = _Sizes(problem, problem.sides(range(n))[0])
        for stretch in STRETCHES:
            scale = np.where(scale > 0, scale, _matched(all_sides, scale, shock_spread, stretch))
            if scale.all():
                break
    # Nothing moves such a variable, so nothing gives it units.
    scale[scale == 0] = 1.0
    return np.concatenate([scale, scale, scale, shock_spread])


def _matched(sizes: "_Sizes", scale: np.ndarray, shock_spread: np.ndarray, stretch: float) -> np.ndarray:
    """The `scale`, with the unset ones matched to their equations when the other inputs move `stretch` times theirs."""
    n = len(scale)
    scale = scale.copy()
    steepest = np.abs(np.split(sizes.slopes[:, : 3 * n], 3, axis=1)).max(axis=0)
    for _ in range(n):
        moves = stretch * np.concatenate([scale, scale, scale, shock_spread])
        equation_sizes = sizes.given(moves)
        if stretch > 1:
            equation_sizes = np.where(equation_sizes > 0, equation_sizes, sizes.given_together(moves))
        with np.errstate(all="ignore"):
            matches = equation_sizes[:, None] / steepest
        least = np.where(matches > 0, matches, np.inf).min(axis=0)
        is_unset = np.isfinite(least) & (scale < ROUNDING * least)
        if not is_unset.any():
            break
        scale[is_unset] = least[is_unset]
        # What follows from these needs no stretch.
        stretch = 1.0
    return scale


def equation_scales(problem: RecursiveForm, residuals: Sequence[int], scales: np.ndarray) -> np.ndarray:
    """The size of each of these nodes of the problem's tape, given the `scales` (slot)."""
    sizes = _Sizes(problem, residuals).given(scales)
    return np.where(sizes > 0, sizes, 1.0)


class _Sizes:
    """The `slopes` (equation, slot) and the `terms` (equation) of some residuals, at the steady state."""

    def __init__(self, problem: RecursiveForm, residuals: Sequence[int]) -> None:
        tape = problem.tape
        width = problem.form.width
        self._steady_inputs = np.array(problem.steady_inputs[:width])
        self._residuals = Program(tape, residuals)
        self._steady_residuals = np.array(self._residuals(self._steady_inputs.tolist()))[:, None]
        term_sizes = TermSizes(tape)
        self.terms = finite(np.array(Program(tape, [term_sizes(node) for node in residuals])(problem.steady_inputs)))
        self.slopes = np.zeros((len(residuals), width))
        for row, residual in enumerate(residuals):
            gradient = tape.gradient(residual, range(width))
            self.slopes[row, list(gradient)] = Program(tape, list(gradient.values()))(problem.steady_inputs)
        self.slopes = finite(self.slopes)

    def given(self, scales: np.ndarray) -> np.ndarray:
        """The terms, and how far each residual moves when each input in turn moves by its scale."""
        changes = []
        for sign in (1, -1):
            inputs = self._steady_inputs[:, None] + sign * np.diag(scales)
            changes.append(self._changes(inputs))
        # A square has no slope, but moves both ways. A step moves one way only.
        both_ways = np.maximum(np.abs(self.slopes) * scales, np.minimum(*changes)).sum(axis=1)
        one_way = np.maximum(*changes).sum(axis=1)
        return self.terms + np.where(both_ways > 0, both_ways, one_way)

    def given_together(self, scales: np.ndarray) -> np.ndarray:
        """How far each residual can move when all inputs move by their scales at once, as a product needs them to."""
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(scales), DIRECTIONS))
        inputs = self._steady_inputs[:, None] + signs * scales[:, None]
        return self._changes(inputs).max(axis=1)

    def _changes(self, inputs: np.ndarray) -> np.ndarray:
        """How far the residuals (equation, case) are from the steady state's, at `inputs` (slot, case)."""
        residuals = self._residuals.on_arrays(list(inputs), inputs.shape[1])
        return finite(np.abs(residuals - self._steady_residuals))


def _inverse_magnitudes(matrix: np.ndarray) -> np.ndarray:
    """The absolute values of the inverse, which is found in balanced units so that its zeros can be told."""
    balance = null_spaces(np.abs(matrix), np.abs(matrix))
    balanced = balance.row_scales[:, None] * matrix * balance.column_scales
    magnitudes = np.abs(np.linalg.pinv(balanced, ROUNDING))
    magnitudes[magnitudes < ROUNDING * magnitudes.max()] = 0.0
    return balance.column_scales[:, None] * magnitudes * balance.row_scales
