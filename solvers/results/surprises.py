"""Paths of solvers whose agents plan as if no further shock would come."""

from collections.abc import Callable

import numpy as np

from econblocks.core.support.progress import progress

# (last period's states, today's shocks, the period, what is left of the old plan) -> the plan (period, variable)
Replan = Callable[[np.ndarray, np.ndarray, int, np.ndarray | None], np.ndarray]


def paths_of_surprises(
    replan: Replan, states: np.ndarray, position: np.ndarray, shocks: np.ndarray, shortest: int
) -> tuple[np.ndarray, np.ndarray]:
    """As ``Dynamics.paths``. A plan is followed until a shock comes, or only `shortest` periods are left of it."""
    paths, periods, _ = shocks.shape
    starts = np.broadcast_to(position[0], (len(states), paths))
    positions = np.empty((1, len(states), periods, paths))
    deviations: list[np.ndarray] = []
    plan = np.zeros(0)
    for case in progress(range(paths * periods), "Solving paths"):
        path, period = divmod(case, periods)
        shock = shocks[path, period]
        if period == 0:
            state = starts[:, path]
            plan = replan(state, shock, period, None)
        else:
            state = deviations[-1][states]
            if shock.any() or len(plan) <= shortest:
                plan = replan(state, shock, period, plan)
        positions[0, :, period, path] = state
        deviations.append(plan[0].copy())
        plan = plan[1:]
    return np.reshape(deviations, (paths, periods, -1)), positions
