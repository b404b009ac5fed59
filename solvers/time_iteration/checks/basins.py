"""Another stable steady state beyond the grid, to which rare normal shocks may carry the economy for good.

Paths on the grid cannot show it, since they may switch once in a million periods. So Newton's method solves
``f(y, y, y, 0) = 0`` from points beyond each limit. A root counts if it has a unique stable first-order rule, which the
deflationary steady state under a floor on interest rates has not.
"""

from collections.abc import Iterator

import numpy as np

from econblocks.core.errors import SolutionError, listing
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import first_order_rule
from econblocks.solvers.numerics.lyapunov import UNIT_ROOT_ABOVE
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.node_solver import NodeSolver

# In half widths from the centre of a grid: where searches start, and the furthest root that counts.
STARTS = (-2.0, 2.0, -4.0, 4.0)
FURTHEST = 6.0
MAX_STEPS = 20
TOLERANCE = 1e-10


def other_basin(dynamics: GlobalDynamics) -> str | None:
    """What to tell the user of the stationary distribution, if there is such a steady state."""
    solver = dynamics.node_solver
    domain = solver.domain
    if not domain.normal_shocks:
        return None
    for start in _starts(solver):
        with np.errstate(all="ignore"):
            inputs = _root(solver, start)
        if inputs is None:
            continue
        states = np.array(inputs)[domain.slots]
        distances = np.abs(domain.to_cube(states))
        if 1 < distances.max() <= FURTHEST and _is_stable(dynamics, inputs):
            beyond = np.flatnonzero(distances > 1)
            levels = listing(f"{dynamics.continuous_states[axis]} = {states[axis]:.4g}" for axis in beyond)
            return (
                f"The economy has another stable steady state beyond the grid, with {levels}. Rare shocks may carry it "
                "there, and this distribution describes only the time before. Give a Grid that spans both."
            )
    return None


def _starts(solver: NodeSolver) -> Iterator[np.ndarray]:
    """The steady state (variable), with one state at a time beyond its grid."""
    slots = solver.domain.slots
    for distance in STARTS:
        states = solver.domain.from_cube(np.full(len(slots), distance))
        for slot, level in zip(slots, states, strict=True):
            if not solver.problem.is_shock(slot):
                start = solver.steady_state.copy()
                start[slot % solver.problem.size] = level
                yield start


def _root(solver: NodeSolver, levels: np.ndarray) -> list[float] | None:
    """The equations' inputs at the steady state that Newton's method finds from these `levels`, if it finds one."""
    form = solver.problem.form
    constants = solver.problem.steady_inputs[3 * form.size :]
    for _ in range(MAX_STEPS):
        inputs = [*levels.tolist() * 3, *constants]
        try:
            step = np.linalg.solve(form.dated_jacobian(inputs).sum(axis=1), form.residuals(inputs))
        except np.linalg.LinAlgError:
            return None
        if not np.isfinite(step).all():
            return None
        if (np.abs(step) <= TOLERANCE * solver.scale).all():
            return inputs if (levels[solver.policy_rows] > solver.policy_bounds).all() else None
        levels = levels - step
    return None


def _is_stable(dynamics: GlobalDynamics, inputs: list[float]) -> bool:
    try:
        system = linearise(dynamics.model, dynamics.form, inputs)
        rule = first_order_rule(dynamics.model, dynamics.point, system, terse=True)
    except SolutionError:
        return False
    roots = np.linalg.eigvals(rule.transition[rule.states])
    return bool(np.abs(roots).max(initial=0.0) <= UNIT_ROOT_ABOVE)
