"""What time iteration leaves undone when the policy has stopped changing against its level.

A variable that inherits a share beta of its own future, such as welfare or a price, still has change / (1 - beta)
to go. That can be all of the effect of risk, if it moves little against its level. So unless each variable's change is
tiny against its movement over the grid, Newton's method finds the remainder e of the fixed point p = K(p),

    (I - dK/dp) e = K(p) - p

by GMRES (Saad and Schultz, 1986), in which a product with dK/dp costs one iteration. Its differences take steps far
above rounding, where those between iterations drown in it. Policies are in units of the variables' scales.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from econblocks.core.support.threads import one_thread
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.steps import NODE_TOLERANCE

# Shares of a variable's movement: the most that an iteration may change it whatever the tolerance, a remainder that is
# not worth another step, and one that is told.
LARGEST_CHANGE = 1e-6
NEGLIGIBLE = 1e-6
LIMIT = 1e-3
# Shares of its level: the rounding of one iteration, and that of all together.
ROUNDING = 2e-15
SUMMED_ROUNDING = 1e-10
# A change that GMRES has not accounted for is taken to go on for so many iterations.
MOST_PERIODS = 10_000
MAX_NEWTON_STEPS = 5
MAX_DIRECTIONS = 80
DIFFERENCE_STEP = 1e-7
# GMRES lowers the change at most by this factor, beyond which its differences are not accurate.
LARGEST_GAIN = 1e6


@one_thread
def remove_remainder(
    solver: NodeSolver, nodes: Nodes, guess: np.ndarray, tolerance: float
) -> tuple[np.ndarray, str | None]:
    """Improve `nodes`, which are solved given the policy `guess`, in place.

    Returns the policy's coefficients, and what to tell the user if too much remains.
    """
    scale = solver.scale[solver.policy_rows]
    movement = np.ptp(nodes.policy, axis=0) / scale
    level = np.maximum(np.abs(nodes.policy).max(axis=0) / scale, 1.0)
    allowed_change = np.maximum(min(tolerance, LARGEST_CHANGE) * movement, ROUNDING * level)
    negligible = np.maximum(NEGLIGIBLE * movement, SUMMED_ROUNDING * level)

    remainder = np.zeros_like(scale)
    for _ in range(MAX_NEWTON_STEPS):
        change = (nodes.policy - guess) / scale
        if (np.abs(change) <= allowed_change).all():
            return solver.fit(nodes.policy), None
        step, unexplained = _gmres(partial(_inherited, solver, nodes, guess), change, allowed_change)
        remainder = (np.abs(step) + MOST_PERIODS * np.abs(unexplained)).max(axis=0)

        next_guess = guess + step * scale
        trial = nodes.copy()
        failed = solver.solve(solver.fit(next_guess), trial, NODE_TOLERANCE)
        next_change = (trial.policy - next_guess) / scale
        if failed.any() or np.linalg.norm(next_change) > np.linalg.norm(change):
            break
        guess = next_guess
        nodes.set_unknowns(np.arange(len(nodes)), trial)
        if (remainder <= negligible).all():
            break

    limit = np.maximum(LIMIT * movement, SUMMED_ROUNDING * level)
    worst = int(np.argmax(remainder / limit))
    if remainder[worst] <= limit[worst]:
        return solver.fit(nodes.policy), None
    name = solver.problem.form.variables[solver.policy_rows[worst]]
    return solver.fit(nodes.policy), (
        f"Time iteration has not settled: {name} may still be off by {remainder[worst] * scale[worst]:.1e}, while it "
        f"moves by {movement[worst] * scale[worst]:.1e} over the grid. Its mean and the effect of risk on it are in "
        "doubt. Lower the tolerance, or write it as a deviation from its steady state."
    )


def _inherited(solver: NodeSolver, nodes: Nodes, guess: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """dK/dp times the `direction` (node, policy variable). A node that fails keeps its values, and so gives zero."""
    scale = solver.scale[solver.policy_rows]
    step = DIFFERENCE_STEP * scale / np.abs(direction).max()
    shifted = nodes.copy()
    solver.solve(solver.fit(guess + step * direction), shifted, NODE_TOLERANCE)
    return (shifted.policy - nodes.policy) / step


def _gmres(
    inherited: Callable[[np.ndarray], np.ndarray], change: np.ndarray, allowed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The e for which e - inherited(e) is nearest to the `change`, and what is left of the change.

    It stops once that is well within what is `allowed` for each variable, which SciPy's single norm cannot express.
    """
    size = np.linalg.norm(change)
    target = np.maximum(allowed / 2, np.abs(change).max() / LARGEST_GAIN)
    directions = np.zeros((MAX_DIRECTIONS + 1, change.size))
    directions[0] = change.ravel() / size
    hessenberg = np.zeros((MAX_DIRECTIONS + 1, MAX_DIRECTIONS))
    wanted = np.zeros(MAX_DIRECTIONS + 1)
    wanted[0] = size
    for count in range(1, MAX_DIRECTIONS + 1):
        latest = directions[count - 1]
        image = latest - inherited(latest.reshape(change.shape)).ravel()
        # One pass leaves nearly parallel directions far from orthogonal.
        for _ in range(2):
            overlaps = directions[:count] @ image
            image -= overlaps @ directions[:count]
            hessenberg[:count, count - 1] += overlaps
        length = np.linalg.norm(image)
        hessenberg[count, count - 1] = length
        if length > 0:
            directions[count] = image / length

        H = hessenberg[: count + 1, :count]
        weights, *_ = np.linalg.lstsq(H, wanted[: count + 1], rcond=None)
        left = ((wanted[: count + 1] - H @ weights) @ directions[: count + 1]).reshape(change.shape)
        if length == 0 or (np.abs(left) <= target).all():
            break
    return (weights @ directions[:count]).reshape(change.shape), left
