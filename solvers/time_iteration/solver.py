"""A global solver: time iteration on the equilibrium conditions. Nothing in it knows a particular economy."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, SolutionError, listing
from econblocks.core.language.domains import Chain, Discrete, Grid
from econblocks.core.support.arguments import one_of, real_number, whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.solvers.constraints import refuse_switches
from econblocks.solvers.steady.solve import steady_point
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.nodes import Nodes, NodeSolver
from econblocks.solvers.time_iteration.setup import MAX_STATES, Setup
from econblocks.solvers.time_iteration.solution import GlobalSolution


@dataclass(frozen=True)
class TimeIteration:
    """Policy functions on a grid, found by solving today's conditions given tomorrow's policy until the two agree.

    Parameters
    ----------
    states
        A ``Grid`` or ``Chain`` by state, such as ``{"capital(-1)": Grid(5, 15), "tfp": Chain(7)}``. A state dated t
        need not be predetermined. These override what the blocks declare; any other state that is needed is found.
    shocks
        By shock, a number of Gauss-Hermite nodes, or a ``Discrete`` distribution.
    basis
        ``"linear"`` interpolation on a tensor grid, for kinks; a tensor of ``"chebyshev"`` polynomials, or a sparse
        ``"smolyak"`` set of this `level`, for smooth problems. ``"auto"`` chooses in that order.
    width
        A grid without limits spans this many first-order standard deviations each way.
    tolerance
        On the largest relative change of the policy in one iteration.
    """

    _: KW_ONLY
    states: Mapping[str, Grid | Chain] = field(default_factory=dict)
    shocks: Mapping[str, int | Discrete] = field(default_factory=dict)
    basis: str = "auto"
    level: int = 3
    width: float = 4.0
    tolerance: float = 1e-8
    max_iterations: int = 3000

    def __post_init__(self) -> None:
        one_of("basis", self.basis, ("auto", *MAX_STATES))
        one_of("level", self.level, range(1, 7))
        whole_number("max_iterations", self.max_iterations)
        if min(real_number("width", self.width), real_number("tolerance", self.tolerance)) <= 0:
            raise ArgumentError("width and tolerance must be positive.")
        for name, domain in self.states.items():
            if not isinstance(domain, Grid | Chain):
                raise ArgumentError(
                    f"Give the state {name!r} a Grid(low, high, points) or a Chain(states), not {domain!r}."
                )
        for name, rule in self.shocks.items():
            if not isinstance(rule, Discrete) and whole_number(f"The nodes for {name!r}", rule) > 200:
                raise ArgumentError(f"The nodes for {name!r} are limited to 200.")
        for name in ("states", "shocks"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def solve(self, economy: Economy) -> GlobalSolution:
        refuse_switches(checked_economy(economy).model, "TimeIteration")
        point = steady_point(economy)
        solver, starts = Setup(self, economy, point).node_solver()
        if not len(solver.policy):
            raise ArgumentError(
                "The economy makes no decision: its variables follow from the past. Use PerfectForesight."
            )
        for nodes in starts[:-1]:
            try:
                return GlobalSolution(GlobalDynamics(economy, point, solver, nodes, self._iterate(solver, nodes)), self)
            except SolutionError:
                continue
        return GlobalSolution(
            GlobalDynamics(economy, point, solver, starts[-1], self._iterate(solver, starts[-1])), self
        )

    @one_thread
    def _iterate(self, solver: NodeSolver, nodes: Nodes) -> np.ndarray:
        """Solve `nodes` in place, and return the policy's coefficients."""
        shape, scale = (len(solver.space.transition), -1, len(solver.policy)), solver.scale[solver.policy]
        guess, change, accelerator, setbacks = nodes.policy.copy(), 1.0, _Anderson(), 0
        iterations = 0
        for _ in progress(iter(range(self.max_iterations)), "Time iteration"):
            iterations += 1
            coefficients = solver.basis.fit(guess.reshape(shape))
            failed = solver.solve(coefficients, nodes, float(np.clip(change / 1000, 1e-12, 1e-6)))
            _retry_from_neighbours(solver, coefficients, nodes, failed)
            change = float(np.abs((nodes.policy - guess) / scale).max(initial=0.0))
            if change < self.tolerance and not failed.any():
                return solver.basis.fit(nodes.policy.reshape(shape))
            setbacks = setbacks + 1 if failed.any() else 0
            if change < self.tolerance or setbacks > 60 or failed.all() or change > 1e6:
                break
            guess = accelerator(guess / scale, nodes.policy / scale, change, restart=bool(setbacks)) * scale
        raise SolutionError(_explain(solver, coefficients, nodes, failed, iterations, change))


class _Anderson:
    """Once the iteration has settled into contracting, extrapolate from its last few steps."""

    def __init__(self) -> None:
        self._steps: list[tuple[np.ndarray, np.ndarray]] = []
        self._best = math.inf

    def __call__(self, guess: np.ndarray, result: np.ndarray, change: float, restart: bool) -> np.ndarray:
        if restart or change > min(3e-3, 3 * self._best):
            self._steps, self._best = [], math.inf
        self._steps, self._best = (
            [*self._steps[-9:], (result.ravel(), (result - guess).ravel())],
            min(self._best, change),
        )
        if len(self._steps) < 3:
            return result
        results, changes = (np.diff(series, axis=0) for series in zip(*self._steps, strict=True))
        return result - (np.linalg.lstsq(changes.T, self._steps[-1][1], rcond=1e-9)[0] @ results).reshape(result.shape)


def _retry_from_neighbours(solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes, failed: np.ndarray) -> None:
    bad, good = np.flatnonzero(failed)[:2000], np.flatnonzero(~failed)
    if bad.size and good.size:
        from scipy.spatial import KDTree

        places = np.column_stack([solver.space.to_cube(nodes.states)[0], nodes.regimes])
        trial = nodes[bad]
        trial.put(np.arange(len(bad)), nodes[good[KDTree(places[good]).query(places[bad])[1]]])
        failed[bad] = solver.solve(coefficients, trial, 1e-10)
        nodes.put(bad[~failed[bad]], trial[~failed[bad]])


def _explain(
    solver: NodeSolver, coefficients: np.ndarray, nodes: Nodes, failed: np.ndarray, iterations: int, change: float
) -> str:
    if not failed.any():
        return (
            f"Time iteration did not converge: after {iterations} iterations the policy still changes by {change:.1e}. "
            "Raise max_iterations, or narrow the domain: an equilibrium may not exist on all of it."
        )
    form, node = solver.problem.form, nodes[np.flatnonzero(failed)[:1]]
    errors = solver.errors(coefficients, node)[0, : len(solver.decision_rows)]
    where = listing(
        f"{form.column_name(slot)} = {level:.4g}"
        for slot, level in zip(solver.space.slots, node.states[0], strict=True)
    )
    worst = solver.problem.model.describe(form.equations[solver.decision_rows[int(np.argmax(errors))]])
    return (
        f"Time iteration failed after {iterations} iterations: {failed.sum()} of {len(failed)} nodes have no solution. "
        f"At {where or 'one'}, {worst} is furthest from holding. Narrow the domain, or make the shocks smaller."
    )
