"""Whether a path has settled by its last period.

The terminal condition gives y[T] and y[T + 1]. If it were right, the equations would hold in period T too. Each one's
*gap* is its residual there, over the sum of its slopes times the variables' largest moves along the path.
"""

import numpy as np

from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.solvers.linear.sizes import finite
from econblocks.solvers.perfect_foresight.acceptance import balance, natural_sizes
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.trajectory import Terminal, Trajectory

# The horizon is too short if a gap is above this.
HORIZON_TOLERANCE = 1e-3
# A variable counts as moving by at least this share of its level or, if that is zero, of its natural size.
SMALLEST_MOVE = 1e-6
SMALLEST_MOVE_FROM_ZERO = 1e-9
# A part ends elsewhere if this share of its largest move is left, and is steady if its gaps are a tiny share of that.
ELSEWHERE = 1e-4
STEADY = 1e-7


def horizon_gap(form: DynamicForm, parts: list[Part], trajectory: Trajectory, terminal: Terminal) -> tuple[float, int]:
    """The largest gap among these parts' equations, and its row."""
    equations = [row for part in parts for row in part.equations]
    if not equations:
        return 0.0, 0
    last, after = trajectory.series[:, -2:].T
    dated = np.concatenate([last, after, terminal.after(after)])
    moves = largest_moves(trajectory, terminal.levels)
    gaps = _gaps(form, dated, trajectory, moves)[equations]
    if gaps.max() > HORIZON_TOLERANCE:
        gaps = _gaps(form, dated, trajectory, moves_above_rounding(form, trajectory, terminal.levels))[equations]
    return float(gaps.max()), equations[int(np.argmax(gaps))]


def settles_elsewhere(part: Part, trajectory: Trajectory, levels: np.ndarray) -> bool:
    """Whether a part's last period is another steady state than `levels`, given those of the earlier parts."""
    own = part.variables
    last = trajectory.series[own, -2]
    moves = largest_moves(trajectory, levels)
    share_left = balance(last - levels[own], moves[own]).max()
    if share_left <= ELSEWHERE:
        return False
    candidate = levels.copy()
    candidate[own] = last
    gaps = _gaps(part.form, np.tile(candidate, 3), trajectory, moves)
    return bool(gaps[part.equations].max() <= STEADY * share_left)


def stray_variable(parts: list[Part], trajectory: Trajectory, levels: np.ndarray) -> int | None:
    """The first state of these parts that is no nearer to its terminal level in the last third than before."""
    third = max(trajectory.periods // 3, 1)
    moves = largest_moves(trajectory, levels)
    for part in parts:
        for state in part.variables[part.states].tolist():
            distances = np.abs(trajectory.path[state] - levels[state])
            late = distances[-third:].max()
            earlier = distances[-2 * third : -third].max(initial=0.0)
            if late > HORIZON_TOLERANCE * moves[state] and late >= (1 - HORIZON_TOLERANCE) * earlier > 0:
                return state
    return None


def largest_moves(trajectory: Trajectory, levels: np.ndarray) -> np.ndarray:
    """How far each variable gets from its terminal level."""
    deviations = finite(trajectory.series[:, :-1] - levels[:, None])
    return np.abs(deviations).max(axis=1) + SMALLEST_MOVE * np.abs(levels)


def moves_above_rounding(form: DynamicForm, trajectory: Trajectory, levels: np.ndarray) -> np.ndarray:
    """The largest moves, with a floor: a variable that never leaves zero moves by rounding, which is no measure."""
    return largest_moves(trajectory, levels) + SMALLEST_MOVE_FROM_ZERO * sizes_of(form, trajectory, levels)


def sizes_of(form: DynamicForm, trajectory: Trajectory, levels: np.ndarray) -> np.ndarray:
    """The natural sizes of all of a form's variables."""
    return natural_sizes(form.derived(_whole), trajectory, levels)


def _gaps(form: DynamicForm, dated: np.ndarray, trajectory: Trajectory, moves: np.ndarray) -> np.ndarray:
    """Every equation's gap at the `dated` levels y(-1), y and y(+1), without shocks."""
    inputs = [*dated.tolist(), *[0.0] * len(form.shocks), *trajectory.constants]
    slopes = finite(np.abs(form.derivatives(inputs))) * (form.columns < 3 * form.size)
    sizes = np.bincount(form.rows, slopes * moves[form.columns % form.size], form.size)
    return balance(np.array(form.residuals(inputs)), sizes)


def _whole(form: DynamicForm) -> Part:
    return Part(form, range(form.size), range(form.size))
