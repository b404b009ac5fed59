"""More nodes for the shocks whose expectations are too coarse, unless the user chose their number."""

from typing import NamedTuple

from econblocks.solvers.time_iteration.checks.accuracy import with_outcomes_of
from econblocks.solvers.time_iteration.checks.expectations import ExpectationCheck, Miss
from econblocks.solvers.time_iteration.distribution import StationaryDistribution
from econblocks.solvers.time_iteration.dynamics import GlobalDynamics
from econblocks.solvers.time_iteration.grids.bases import Multilinear
from econblocks.solvers.time_iteration.grids.domain import MAX_SHOCK_NODES
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes


class Ladder(NamedTuple):
    """A shock whose error is above `trigger` gets the first of the `counts` that brings it below `target`.

    Both are shares of the error at which a solution warns. Checking a result takes the square of the outcomes, so they
    are limited too.
    """

    counts: tuple[int, ...]
    trigger: float
    target: float
    most_outcomes: int

    def trigger_for(self, miss: Miss) -> float:
        return min(self.trigger, CONSTANT_TRIGGER) if miss.is_constant else self.trigger

    def target_for(self, miss: Miss) -> float:
        return min(self.target, self.trigger_for(miss))


# A few more nodes buy many digits in a smooth economy. Over a kink it takes many, and every period of a path pays.
SMOOTH = Ladder((9, 15, 25, 41), trigger=0.05, target=0.01, most_outcomes=1000)
KINKED = Ladder((32, 64, 128, MAX_SHOCK_NODES), trigger=0.5, target=0.1, most_outcomes=400)
# A steep step is smooth, but needs as many nodes as a kink. They are tried once the smooth ladder has fallen short.
STEEP = Ladder((*SMOOTH.counts, 100, MAX_SHOCK_NODES), trigger=0.1, target=0.02, most_outcomes=1000)
# A constant such as a gross interest rate is read to far more digits than its limit asks for.
CONSTANT_TRIGGER = 0.01
# More nodes make at most so many cases, which are nodes times outcomes, and so many cases times squared variables.
MOST_CASES = 250_000
MOST_ENTRIES = 20_000_000


class Candidate:
    """Solved `dynamics`, with their stationary `distribution` and the check of their `expectations`.

    If the iteration left too much undone, `unsettled` is what to tell the user.
    """

    def __init__(self, dynamics: GlobalDynamics, unsettled: str | None) -> None:
        self.dynamics = dynamics
        self.unsettled = unsettled
        self.distribution = StationaryDistribution(dynamics)
        self.expectations = ExpectationCheck(dynamics.stepper, *self.distribution.typical_states())


def refined(candidate: Candidate) -> tuple[NodeSolver, Nodes] | None:
    """A solver with more nodes and its first guess; None if none are needed, or none can be afforded."""
    solver = candidate.dynamics.node_solver
    domain = solver.domain
    check = candidate.expectations
    ladder = SMOOTH
    if solver.problem.has_kinks:
        ladder = KINKED
    elif isinstance(solver.basis, Multilinear):
        # The policy has a small kink at every node, so further digits come slowly.
        ladder = SMOOTH._replace(trigger=KINKED.trigger, target=KINKED.target)
    elif any(domain.normal_nodes[shock] >= SMOOTH.counts[-1] for shock in check.misses):
        ladder = STEEP
    # A jump has as many nodes as can be afforded from the start.
    if domain.has_jumps:
        return None
    needy = []
    for shock, miss in check.misses.items():
        if miss.times > ladder.trigger_for(miss) and shock not in domain.chosen_shocks:
            needy.append(shock)

    # The shocks climb together, so that their order does not decide which gets what can be afforded.
    counts: dict[int, int] = {}
    for count in ladder.counts:
        raised = {shock: count for shock in needy if count > domain.normal_nodes[shock]}
        if raised and not _is_affordable(solver, counts | raised, ladder):
            break
        for shock in raised:
            new_miss = check.miss_with(shock, count)
            if new_miss is not None:
                counts[shock] = count
            if new_miss is None or new_miss.times < ladder.target_for(new_miss):
                needy.remove(shock)
    if not counts:
        return None
    finer = solver.on(domain.with_nodes(counts), solver.basis)
    stepper = candidate.dynamics.stepper
    return finer, finer.with_transitions_solved(stepper.coefficients, with_outcomes_of(finer, solver, stepper.nodes))


def _is_affordable(solver: NodeSolver, counts: dict[int, int], ladder: Ladder) -> bool:
    domain = solver.domain
    outcomes = domain.outcomes_with(counts)
    cases = len(solver.basis.nodes) * domain.regime_count * outcomes
    if outcomes > ladder.most_outcomes:
        return False
    return cases <= MOST_CASES and cases * solver.problem.size**2 <= MOST_ENTRIES
