"""Choosing a global solution's states, their domains, the basis and the first guesses."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import (
    ArgumentError,
    BlanchardKahnError,
    DerivativeError,
    NonUniqueWarning,
    SolutionError,
    listing,
)
from econblocks.core.language.domains import Chain, Discrete, Grid
from econblocks.core.support.arguments import select
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.constraints import bounded_form
from econblocks.solvers.results.shocks import ShockDistribution, shock_distribution
from econblocks.solvers.time_iteration.first_guess import (
    discrete_reach,
    first_order_guess,
    input_covariance,
    steady_state_guess,
    with_discrete_variances,
)
from econblocks.solvers.time_iteration.grids.bases import Basis, Multilinear, smolyak, tensor_chebyshev
from econblocks.solvers.time_iteration.grids.chains import MarkovState, markov_state
from econblocks.solvers.time_iteration.grids.domain import MAX_CASES, MAX_SHOCK_NODES, Domain
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes, require_node_memory
from econblocks.solvers.time_iteration.partition import smallest_partition
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm, expects_jumps
from econblocks.solvers.time_iteration.scales import input_scales

# The most continuous states that each kind of basis takes.
MAX_STATES = {"linear": 4, "chebyshev": 4, "smolyak": 6}
# Default nodes over a jump make no more cases than this.
JUMP_CASES = 100_000
MAX_NODES = {"linear": MAX_CASES, "chebyshev": 3000}
# The points of a grid, by the number of continuous states.
DEFAULT_POINTS = {"linear": {1: 200, 2: 50, 3: 15, 4: 8}, "chebyshev": {1: 12, 2: 9, 3: 6, 4: 5}}
# Interpolation moves a jump by up to half a step of the grid. A single state can afford smaller steps.
JUMP_POINTS = 1000
# A default grid spans at least this share of the state's scale each way, even if no shock moves the state.
SMALLEST_HALF_WIDTH = 1e-3
LEAST_STD = SMALLEST_HALF_WIDTH / 4
# A default grid that goes this share of the way to zero is in logs, if the equations are undefined just below zero.
NEAR_ZERO = 0.5
# A state is taken to move by this share of its grid, which is one standard deviation of a default one.
SPREAD_OF_GRID = 1 / 8


def discretise(
    economy: Economy,
    point: list[float],
    *,
    states: Mapping[str, Grid | Chain],
    shocks: Mapping[str, int | Discrete],
    basis: str,
    level: int,
    width: float,
) -> tuple[NodeSolver, list[Nodes]]:
    """The equations on a grid, and first guesses with the best first. The keywords are `TimeIteration`'s options."""
    form = bounded_form(economy.model)
    distribution = shock_distribution(economy.model, point)
    zero_shocks = np.flatnonzero(distribution.std == 0).tolist()
    problem = RecursiveForm(economy.model, form, form.steady_inputs(point), zero_shocks)
    named = _named_states(problem, states)
    rules = _quadrature_rules(problem, shocks)

    partition = smallest_partition(problem, list(named))
    wanted = {slot: named.get(slot, Grid()) for slot in partition.states}
    grids = {slot: grid for slot, grid in wanted.items() if isinstance(grid, Grid)}
    spreads = dict(enumerate(distribution.std, start=3 * problem.size))
    scales = input_scales(problem, spreads)
    has_jumps = expects_jumps(problem, scales)
    # Chains and further shocks multiply the work at each point of a grid.
    given_nodes = math.prod(len(rule.values) if isinstance(rule, Discrete) else rule for rule in rules.values())
    active_shocks = len(distribution.std) - len(zero_shocks)
    is_cheap = len(grids) == len(wanted) and active_shocks <= 2 and given_nodes <= MAX_SHOCK_NODES
    functions = _basis(problem, grids, basis, level, is_dense=has_jumps and is_cheap)
    chains = []
    for slot, chain in wanted.items():
        if isinstance(chain, Chain):
            chains.append(markov_state(problem, slot, chain.states, distribution))
    discrete = {shock: rule for shock, rule in rules.items() if isinstance(rule, Discrete)}
    _refuse_discrete_chains(problem, chains, discrete)
    _refuse_correlated_discrete(problem, distribution, discrete)

    lower_bounds = _lower_bounds(problem)
    widened = with_discrete_variances(distribution, discrete)
    try:
        covariance = input_covariance(problem, point, widened, LEAST_STD * scales[: problem.size])
    except (SolutionError, ArgumentError) as error:
        # If every grid has its limits, the first-order solution is only a help.
        if any(grid.low is None for grid in grids.values()):
            if isinstance(error, DerivativeError):
                raise DerivativeError(f"{error} Or give each state a Grid(low, high), which needs no slope.") from None
            raise
        if isinstance(error, BlanchardKahnError) and error.cause == "indeterminacy":
            warn_caller(f"This is one of many equilibria, chosen by the first guess. {error}", NonUniqueWarning)
        covariance = None
    if covariance is not None:
        reach = discrete_reach(problem, point, distribution, discrete)
        for slot, grid in grids.items():
            if grid.low is None:
                half_width = width * math.sqrt(max(covariance[slot, slot], 0.0))
                half_width = max(half_width, SMALLEST_HALF_WIDTH * (scales[slot] or 1.0))
                below, above = half_width + reach[:, slot]
                grids[slot] = _with_limits(problem, slot, grid, below, above, lower_bounds)

    # The regimes' transition matrix may be too large to build, so its size is checked first.
    regimes = math.prod(len(chain.values) for chain in chains)
    cases_per_node = len(functions.nodes) * regimes**2
    _check_cases(cases_per_node)
    domain = Domain(grids, chains, rules, distribution, problem.has_kinks, has_jumps, JUMP_CASES // cases_per_node)
    cases = len(functions.nodes) * domain.probabilities.size
    _check_cases(cases)
    require_node_memory("Time iteration", cases, problem.size)

    low, high = domain.evenly_spaced(2)
    spreads |= dict(zip(grids, SPREAD_OF_GRID * (high - low), strict=True))
    solver = NodeSolver(problem, partition, domain, functions, lower_bounds, input_scales(problem, spreads))
    if covariance is None:
        return solver, [steady_state_guess(solver)]
    return solver, [first_order_guess(solver, covariance), steady_state_guess(solver)]


def _named_states(problem: RecursiveForm, given: Mapping[str, Grid | Chain]) -> dict[int, Grid | Chain]:
    """By slot, the states that the blocks declare or the user gives, less the chains whose shock is switched off."""
    declared = {name: hint for name, hint in problem.model.domains.items() if not isinstance(hint, Discrete)}
    by_name = {**declared, **given}
    by_slot = {problem.slot_of(name): hint for name, hint in by_name.items()}
    for slot, hint in list(by_slot.items()):
        if isinstance(hint, Chain) and _is_process_without_shock(problem, slot):
            del by_slot[slot]
    return by_slot


def _is_process_without_shock(problem: RecursiveForm, slot: int) -> bool:
    row = problem.process_of(slot)
    return row is not None and not any(problem.is_shock(other) for other in problem.slots[row])


def _quadrature_rules(problem: RecursiveForm, given: Mapping[str, int | Discrete]) -> dict[int, int | Discrete]:
    """By shock, the rules that the blocks declare or the user gives."""
    shocks = problem.form.shocks
    declared = {name: hint for name, hint in problem.model.domains.items() if isinstance(hint, Discrete)}
    by_name: dict[str, int | Discrete] = {**declared, **given}
    return {shocks.index(name): by_name[name] for name in select("shock", list(by_name), shocks)}


def _refuse_discrete_chains(
    problem: RecursiveForm, chains: list[MarkovState], discrete: Mapping[int, Discrete]
) -> None:
    """A chain has its own odds, so its shock cannot have others. The user or a block may have asked for either."""
    for chain in chains:
        if chain.shock in discrete:
            name = problem.form.variables[chain.row]
            shock = problem.form.shocks[chain.shock]
            source = ", as a block declares" if problem.model.domains.get(shock) == discrete[chain.shock] else ""
            raise ArgumentError(
                f"{name} cannot be a Chain while its shock {shock} is Discrete{source}: a chain stands for a process "
                f"with normal shocks. Solve with states={{{name!r}: Grid()}} to keep the discrete shock, or with "
                f"shocks={{{shock!r}: 5}} to make it normal and keep the chain."
            )


def _refuse_correlated_discrete(
    problem: RecursiveForm, shocks: ShockDistribution, discrete: Mapping[int, Discrete]
) -> None:
    """A correlation gives the joint distribution of normal shocks only."""
    names = problem.form.shocks
    for shock in discrete:
        others = [names[other] for other in np.flatnonzero(shocks.covariance[shock]) if other != shock]
        if others:
            raise ArgumentError(
                f"The shock {names[shock]} is correlated with {listing(others)}, so it cannot be Discrete: a "
                "correlation does not say how they are distributed together. Remove the correlation and add a multiple "
                f"of {names[shock]} where the other enters, or solve with shocks={{{names[shock]!r}: 5}} to make it "
                "normal."
            )


def _lower_bounds(problem: RecursiveForm) -> np.ndarray:
    """(variable). Auxiliary variables have none."""
    declared = [port.above for port in problem.model.variables.values()]
    bounds = np.full(problem.size, -np.inf)
    bounds[: len(declared)] = declared
    return bounds


def _basis(problem: RecursiveForm, grids: Mapping[int, Grid], kind: str, level: int, is_dense: bool) -> Basis:
    count = len(grids)
    if kind == "auto":
        kind = _default_kind(count, has_kinks=problem.has_kinks)
    if count > MAX_STATES[kind]:
        names = [problem.form.column_name(slot) for slot in grids]
        raise ArgumentError(
            f"The economy has {count} continuous states: {listing(names, 30)}. "
            f"A {kind} basis takes at most {MAX_STATES[kind]}, since the work grows exponentially. Switch off "
            "shocks or frictions, make a process a Chain, or use PiecewiseLinear or Perturbation."
        )
    if kind == "smolyak":
        return smolyak(count, level)
    is_dense = is_dense and kind == "linear" and count == 1
    points = [grid.points or (JUMP_POINTS if is_dense else DEFAULT_POINTS[kind][count]) for grid in grids.values()]
    nodes = math.prod(points)
    if nodes > MAX_NODES[kind]:
        raise ArgumentError(f"A {kind} basis with {nodes:,} nodes is too large. Use fewer points.")
    if kind == "linear":
        return Multilinear(points)
    return tensor_chebyshev(points)


def _default_kind(continuous_states: int, has_kinks: bool) -> str:
    if continuous_states == 0 or (has_kinks and continuous_states <= MAX_STATES["linear"]):
        return "linear"
    if continuous_states <= 3:
        return "chebyshev"
    return "smolyak"


def _with_limits(
    problem: RecursiveForm, slot: int, grid: Grid, below: float, above: float, lower_bounds: np.ndarray
) -> Grid:
    """The grid so far around the steady state; in logs, and so far to first order, for a positive variable."""
    centre = problem.steady_inputs[slot]
    if not problem.is_shock(slot) and centre > 0:
        variable = slot % problem.size
        stays_positive = lower_bounds[variable] >= 0
        if below > NEAR_ZERO * centre and problem.must_be_positive(variable):
            stays_positive = True
        if stays_positive or grid.log:
            low = centre * math.exp(-below / centre)
            high = centre * math.exp(above / centre)
            return replace(grid, low=low, high=high, log=True)
    return replace(grid, low=centre - below, high=centre + above)


def _check_cases(cases: int) -> None:
    if cases > MAX_CASES:
        raise ArgumentError(
            f"Nodes times outcomes are at least {cases:,}; the limit is {MAX_CASES:,}. Use fewer points."
        )
