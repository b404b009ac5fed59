"""A global solver: time iteration on the equilibrium conditions. Nothing in it knows a particular economy."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import ArgumentError, SolutionError
from econblocks.core.language.domains import Chain, Discrete, Grid
from econblocks.core.support.arguments import one_of, real_number, whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.solvers.constraints import refuse_switches
from econblocks.solvers.steady.solve import steady_point
from econblocks.solvers.time_iteration.checks.remainder import remove_remainder
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.first_guess import with_scales_of_first_step
from econblocks.solvers.time_iteration.grids.bases import Chebyshev
from econblocks.solvers.time_iteration.grids.domain import MAX_SHOCK_NODES
from econblocks.solvers.time_iteration.iteration import iterate_policy
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.policy import least_excursions
from econblocks.solvers.time_iteration.refinement import Candidate, refined
from econblocks.solvers.time_iteration.setup import MAX_STATES, discretise
from econblocks.solvers.time_iteration.solution import GlobalSolution

MAX_REFINEMENTS = 2


@dataclass(frozen=True)
class TimeIteration:
    """Policy functions on a grid, found by solving today's conditions given tomorrow's policy until the two agree.

    With s the states, each iteration takes the last policy g, and at each node of the grid solves

        E f(s, y, g(s'), e') = 0

    for today's variables y, where s' follows from y and next period's shocks e'. The new g interpolates these y.

    Parameters
    ----------
    states
        A ``Grid`` or ``Chain`` by state, such as ``{"capital(-1)": Grid(5, 15), "tfp": Chain(7)}``. A state dated t
        need not be predetermined. These override what the blocks declare; any other state that is needed is found.
    shocks
        By shock, a number of Gauss-Hermite nodes, or a ``Discrete`` distribution. If an equation jumps, 16 or more
        nodes are placed closer together; over a kink, 32 or more are evenly spaced. A shock that is not named gets
        more nodes if its expectations need them.
    basis
        ``"linear"`` interpolation on a tensor grid, for kinks; a tensor of ``"chebyshev"`` polynomials, or a sparse
        ``"smolyak"`` set of this `level`, for smooth problems. ``"auto"`` chooses in that order.
    width
        A grid without limits spans this many first-order standard deviations each way.
    tolerance
        On the largest change of the policy in one iteration, against each variable's size and then against its range
        over the grid. For the range, it is at most 1e-6.
    max_iterations
        After so many, it is an error that the policy still changes.

    Examples
    --------
    >>> from econblocks import Chain, Grid, economies, solvers
    >>> solver = solvers.TimeIteration(states={"capital(-1)": Grid(7, 13, 6), "tfp": Chain(3)})
    >>> solver.solve(economies.rbc()).policy("consumption", capital=[9, 10]).dims
    ('variable', 'capital(-1)', 'tfp')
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
        width = real_number("width", self.width)
        tolerance = real_number("tolerance", self.tolerance)
        if width <= 0 or tolerance <= 0:
            raise ArgumentError("width and tolerance must be positive.")
        for name, domain in self.states.items():
            if not isinstance(domain, Grid | Chain):
                raise ArgumentError(
                    f"Give the state {name!r} a Grid(low, high, points) or a Chain(states), not {domain!r}."
                )
        for name, rule in self.shocks.items():
            if isinstance(rule, Discrete):
                continue
            nodes = whole_number(f"The nodes for {name!r}", rule)
            if nodes > MAX_SHOCK_NODES:
                raise ArgumentError(f"The nodes for {name!r} are limited to {MAX_SHOCK_NODES}.")
        object.__setattr__(self, "states", FrozenDict(self.states))
        object.__setattr__(self, "shocks", FrozenDict(self.shocks))

    def solve(self, economy: Economy) -> GlobalSolution:
        """The economy's policy functions. It warns if the grids are too narrow or too coarse, or of indeterminacy."""
        refuse_switches(checked_economy(economy).model, "TimeIteration")
        point = steady_point(economy)
        node_solver, guesses = discretise(
            economy, point, states=self.states, shocks=self.shocks, basis=self.basis, level=self.level, width=self.width
        )
        if not node_solver.policy_rows.size:
            raise ArgumentError(
                "The economy makes no decision: its variables follow from the past. Use PerfectForesight."
            )
        candidate = self._solve_from_any(guesses, node_solver, economy, point)
        for _ in range(MAX_REFINEMENTS):
            finer = refined(candidate)
            if finer is None:
                break
            finer_solver, guess = finer
            try:
                candidate = self._solve_from(guess, finer_solver, economy, point)
            except SolutionError:
                # The solution with fewer nodes stands, and says how far off it is.
                break
        return GlobalSolution(candidate, self)

    def _solve_from_any(
        self, guesses: list[Nodes], node_solver: NodeSolver, economy: Economy, point: list[float]
    ) -> Candidate:
        """Only the failure of the last guess is reported.

        Polynomials can settle on a false policy that takes some nodes beyond their reach. Then the next guess is tried
        too, and its policy is taken if it stays within reach.
        """
        basis = node_solver.basis
        doubtful = None
        for guess in guesses:
            try:
                candidate = self._solve_from(guess, node_solver, economy, point)
            except SolutionError:
                if doubtful is None and guess is guesses[-1]:
                    raise
                continue
            if not isinstance(basis, Chebyshev) or (least_excursions(candidate.dynamics) <= basis.reach).all():
                return candidate
            doubtful = doubtful or candidate
        assert doubtful is not None
        return doubtful

    def _solve_from(self, nodes: Nodes, node_solver: NodeSolver, economy: Economy, point: list[float]) -> Candidate:
        node_solver = with_scales_of_first_step(node_solver, nodes)
        guess = iterate_policy(node_solver, nodes, self.tolerance, self.max_iterations)
        coefficients, unsettled = remove_remainder(node_solver, nodes, guess, self.tolerance)
        return Candidate(GlobalDynamics(economy, point, node_solver, nodes, coefficients), unsettled)
