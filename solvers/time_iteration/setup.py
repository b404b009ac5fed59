"""Choosing a global solution's states, their domains, the basis and the first guesses."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, SolutionError, listing
from econblocks.core.language.domains import Chain, Discrete, Grid
from econblocks.core.support.arguments import require_memory, select
from econblocks.solvers.constraints import bounded_form
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import first_order_rule
from econblocks.solvers.numerics.lyapunov import lyapunov
from econblocks.solvers.results.shocks import shock_distribution
from econblocks.solvers.time_iteration import bases
from econblocks.solvers.time_iteration.domain import Domain, markov_state
from econblocks.solvers.time_iteration.nodes import Nodes, NodeSolver
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm

if TYPE_CHECKING:
    from econblocks.solvers.time_iteration.solver import TimeIteration

MAX_STATES = {"linear": 4, "chebyshev": 4, "smolyak": 6}
MAX_CASES = 2_000_000
_POINTS = {"linear": (0, 200, 50, 15, 8), "chebyshev": (0, 12, 9, 6, 5)}


class Setup:
    def __init__(self, options: "TimeIteration", economy: Economy, point: list[float]) -> None:
        self._options, self._economy, self._point, model = options, economy, point, economy.model
        self._form = form = bounded_form(model)
        self._rest, self._shocks = form.steady_inputs(point), shock_distribution(model, point)
        self._problem = problem = RecursiveForm(model, form, self._rest, np.flatnonzero(self._shocks.std == 0).tolist())
        declared = {name: domain for name, domain in model.domains.items() if not isinstance(domain, Discrete)}
        self._domains = {problem.slot_of(name): domain for name, domain in {**declared, **options.states}.items()}
        for slot in [slot for slot, domain in self._domains.items() if isinstance(domain, Chain)]:
            row = problem.process_of(slot)
            if row is not None and max(problem.slots[row]) < 3 * form.size:  # Its shock is switched off.
                del self._domains[slot]
        rules: dict[str, Any] = {
            name: rule for name, rule in model.domains.items() if isinstance(rule, Discrete)
        } | dict(options.shocks)
        self._rules = {form.shocks.index(name): rules[name] for name in select("shock", list(rules), form.shocks)}

    def node_solver(self) -> tuple[NodeSolver, list[Nodes]]:
        problem, n = self._problem, self._form.size
        partition = problem.smallest_partition(list(self._domains))
        domains = {slot: self._domains.get(slot, Grid()) for slot in partition.states}
        grids = {slot: domain for slot, domain in domains.items() if isinstance(domain, Grid)}
        basis = self._basis(grids)
        chains = [
            markov_state(problem, slot, d, self._rest, self._shocks)
            for slot, d in domains.items()
            if isinstance(d, Chain)
        ]
        ports = [*self._economy.model.variables.values()]
        floors = np.array([*(port.above for port in ports), *[-np.inf] * (n - len(ports))])
        covariance = None
        try:
            covariance = self._covariance()
        except (SolutionError, ArgumentError):
            if any(grid.low is None for grid in grids.values()):
                raise
        for slot, grid in grids.items():
            if grid.low is None and covariance is not None:
                grids[slot] = self._limited(slot, grid, math.sqrt(covariance[slot, slot]), floors)
        cases = len(basis.nodes) * math.prod(len(chain.values) for chain in chains) ** 2
        space = (
            Domain(grids, chains, self._rules, self._shocks, bool(problem.kinks.names)) if cases <= MAX_CASES else None
        )
        if space is None or (cases := len(basis.nodes) * space.odds.size) > MAX_CASES:
            raise ArgumentError(
                f"Nodes times outcomes are at least {cases:,}; the limit is {MAX_CASES:,}. Use fewer points."
            )
        require_memory("Time iteration", 6 * cases * n**2)
        solver = NodeSolver(problem, partition, space, basis, np.array(self._rest[:n]), floors)
        regimes = np.repeat(np.arange(len(space.transition)), len(basis.nodes))
        states, rest = np.tile(space.from_cube(basis.nodes), (len(space.transition), 1)), solver.rest
        flat = Nodes(
            states,
            regimes,
            np.tile(rest[solver.policy], (len(states), 1)),
            np.tile(rest[solver.realised], (len(states), len(space.next_regime), 1)),
        )
        for axis, slot in enumerate(space.slots):
            flat.realised[..., n + solver.realised == slot] = states[:, None, axis, None]
        return solver, [flat] if covariance is None else [self._first_order(solver, flat, covariance, floors), flat]

    def _first_order(self, solver: NodeSolver, flat: Nodes, covariance: np.ndarray, floors: np.ndarray) -> Nodes:
        """The first-order policy is the regression of the variables on the states, in logs where they are positive."""
        n, space, nodes = self._form.size, solver.space, flat[np.arange(len(flat.states))]
        known, usual = np.concatenate([space.slots, n + space.chain_rows]), solver.rest[solver.policy]
        slopes = np.linalg.lstsq(covariance[np.ix_(known, known)], covariance[np.ix_(known, n + solver.policy)], 1e-12)[
            0
        ]
        centre = np.array(self._rest)[known]
        gaps = solver.today(flat)[:, known] - centre
        for axis in np.flatnonzero(space.in_logs & (centre[: len(space.slots)] > 0)):
            gaps[:, axis] = centre[axis] * np.log1p(gaps[:, axis] / centre[axis])
        change, bounded = gaps @ slopes, np.isfinite(floors[solver.policy])
        room = np.where(bounded, usual - floors[solver.policy], 1.0)
        nodes.policy += np.where(bounded, room * np.expm1(np.clip(change / room, -5, 5)), change)
        return nodes

    def _basis(self, grids: Mapping[int, Grid]) -> bases.Basis:
        count, kind = len(grids), self._options.basis
        if kind == "auto":
            kind = "linear" if self._problem.kinks.names or not count else "chebyshev" if count <= 3 else "smolyak"
        if count > MAX_STATES[kind]:
            raise ArgumentError(
                f"The economy has {count} continuous states: {listing(map(self._form.column_name, grids), 30)}. "
                f"A {kind} basis takes at most {MAX_STATES[kind]}, since the work grows exponentially. Switch off "
                "shocks or frictions, make a process a Chain, or use PiecewiseLinear or Perturbation."
            )
        if kind == "smolyak":
            return bases.smolyak(count, self._options.level)
        points = [grid.points or _POINTS[kind][count] for grid in grids.values()]
        if math.prod(points) > (MAX_CASES if kind == "linear" else 3000):
            raise ArgumentError(f"A {kind} basis with {math.prod(points):,} nodes is too large. Use fewer points.")
        return bases.Multilinear(points) if kind == "linear" else bases.tensor_chebyshev(points)

    def _covariance(self) -> np.ndarray:
        """Of the inputs (y(-1), y, unused leads, shocks), to first order."""
        form, shocks = self._form, self._shocks
        rule = first_order_rule(self._economy.model, self._point, linearise(self._economy.model, form, self._rest))
        motion, pushes, n = rule.transition[rule.states], rule.impact[rule.states] @ shocks.factor, form.size
        if np.abs(np.linalg.eigvals(motion)).max(initial=0.0) > 1 - 1e-6:
            raise ArgumentError("The economy has a unit root, so its states have no default domain. Give each a Grid.")
        count = len(motion)
        loading = np.zeros((form.width, count + len(shocks.std)))
        loading[rule.states, :count], loading[3 * n :, count:] = np.eye(count), shocks.factor
        loading[n : 2 * n] = np.hstack([rule.transition, rule.impact @ shocks.factor])
        inner = np.eye(loading.shape[1])
        inner[:count, :count] = lyapunov(motion, pushes @ pushes.T)
        return loading @ inner @ loading.T

    def _limited(self, slot: int, grid: Grid, std: float, floors: np.ndarray) -> Grid:
        level = self._rest[slot]
        reach = max(self._options.width * std, 1e-3 * max(abs(level), 0.1))
        if slot < 2 * len(floors) and (floors[slot % len(floors)] >= 0 or grid.log) and level > 0:
            return replace(grid, low=level * math.exp(-reach / level), high=level * math.exp(reach / level), log=True)
        return replace(grid, low=level - reach, high=level + reach)
