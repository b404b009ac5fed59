"""Paths of solvers whose agents plan as if no further shock would come."""

from collections.abc import Callable

import numpy as np

from econblocks.core.support.progress import progress

Replan = Callable[[np.ndarray, np.ndarray, int, np.ndarray | None], np.ndarray]


def paths_of_surprises(
    replan: Replan, states: np.ndarray, position: np.ndarray, shocks: np.ndarray, shortest: int
) -> tuple[np.ndarray, np.ndarray]:
    """Follow a plan until a shock comes, or it is too short; then ``replan(state, shock, period, its rest)``."""
    paths, periods, _ = shocks.shape
    starts, before = np.broadcast_to(position[0], (len(states), paths)), np.empty((1, len(states), periods, paths))
    rows: list[np.ndarray] = []
    plan = np.zeros(0)
    for case in progress(range(paths * periods), "Solving paths"):
        path, period = divmod(case, periods)
        state = before[0, :, period, path] = rows[-1][states] if period else starts[:, path]
        if period == 0 or shocks[path, period].any() or len(plan) <= shortest:
            plan = replan(state, shocks[path, period], period, plan if period else None)
        rows.append(plan[0].copy())
        plan = plan[1:]
    return np.reshape(rows, (paths, periods, -1)), before
