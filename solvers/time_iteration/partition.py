"""Which inputs are states, which equations hold at a node, and which carry the state to the next period.

A *policy* variable is a function of the state. A *realised* one, such as a return, also depends on last period, and so
does a state that is dated t. The *transition* equations give these for each outcome of next period's shocks; the
*decision* equations give the policy variables.

Given the states, a lag or shock that is not among them is *hidden*: it is not known at a node. An equation that holds
one must be a transition. So must those that share their variables with it, which a matching finds. The states will do
if no transition looks ahead, and there is one for each realised variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from econblocks.core.errors import ArgumentError, listing
from econblocks.core.numeric.matching import Matching
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm


@dataclass(frozen=True)
class Partition:
    """`states` are input slots; `policy` and `realised` are rows of variables, and the others rows of equations."""

    states: list[int]
    policy: np.ndarray
    realised: np.ndarray
    decisions: list[int]
    transitions: list[int]


def smallest_partition(problem: RecursiveForm, wanted: Sequence[int]) -> Partition:
    """The wanted states, and as few others as will do."""
    for added in _states_to_add(problem, wanted):
        partition = _partition(problem, [*wanted, *added])
        if isinstance(partition, Partition):
            return _without_needless(problem, partition, added)
    names = listing(problem.form.column_name(slot) for slot in wanted)
    reason = _partition(problem, wanted)
    raise ArgumentError(f"The states {names} will not do: {reason}.")


def rests_on_expectations(problem: RecursiveForm, row: int) -> bool:
    """Whether this equation looks ahead, or one of those that give today's variables in it, and so on."""
    n = problem.size
    names = problem.form.variables
    matching = _match(problem, list(range(n)), list(names), set())
    reached = {row}
    waiting = [row]
    while waiting:
        for slot in filter(problem.is_current, problem.slots[waiting.pop()]):
            source = matching.equation_of.get(names[slot - n])
            if source is None:
                return True
            if source not in reached:
                reached.add(source)
                waiting.append(source)
    return any(map(problem.looks_ahead, reached))


def _states_to_add(problem: RecursiveForm, wanted: Sequence[int]) -> list[list[int]]:
    """Sets of further states, best first. A process dated t is one state in place of its lag and its shocks."""
    n = problem.size
    history = sorted(problem.history - set(wanted))
    processes = []
    replaced: set[int] = set()
    for slot in range(n, 2 * n):
        row = problem.process_of(slot)
        if row is None:
            continue
        lag_and_shocks = problem.slots[row] - {slot}
        if slot in wanted:
            replaced |= lag_and_shocks
        elif lag_and_shocks and lag_and_shocks.isdisjoint(wanted):
            processes.append(slot)
            replaced |= lag_and_shocks
    other_history = [slot for slot in history if slot not in replaced]
    return [[], other_history + processes, history + processes, history]


def _without_needless(problem: RecursiveForm, partition: Partition, optional: Sequence[int]) -> Partition:
    """Drop each optional state in turn, if the others do without it."""
    for slot in optional:
        smaller = _partition(problem, [state for state in partition.states if state != slot])
        if isinstance(smaller, Partition):
            partition = smaller
    return partition


def _partition(problem: RecursiveForm, states: Sequence[int]) -> Partition | str:
    """The split that these states allow, or the reason why they allow none."""
    n = problem.size
    names = problem.form.variables
    hidden = problem.history - set(states)
    backward = [row for row in range(n) if problem.slots[row] & hidden]
    others = [row for row in range(n) if not problem.slots[row] & hidden]

    # Next period inherits the variables whose lags are states, or stand in an equation that looks back.
    carried_slots = set(states).union(*(problem.slots[row] for row in backward))
    inherited = {names[slot] for slot in carried_slots if problem.is_lag(slot)}
    unknowns = [name for row, name in enumerate(names) if n + row not in states]
    matching = _match(problem, others, unknowns, inherited)
    undetermined = matching.underdetermined()
    entangled = [others[matching.equation_of[name]] for name in undetermined if name in matching.equation_of]
    transitions = sorted(backward + entangled)

    for row in transitions:
        if problem.looks_ahead(row):
            return _dependence(problem, row, hidden)
    realised = [row for row, name in enumerate(names) if name in undetermined or n + row in states]
    if matching.spare_equations or len(realised) != len(transitions) or undetermined & inherited:
        return "they are not independent of one another, or do not sum up the past"
    return Partition(
        states=list(states),
        policy=np.setdiff1d(np.arange(n), realised),
        realised=np.array(realised, dtype=np.intp),
        decisions=[row for row in range(n) if row not in transitions],
        transitions=transitions,
    )


def _match(problem: RecursiveForm, rows: list[int], unknowns: list[str], inherited: set[str]) -> Matching:
    """Pair these equations with today's unknowns."""
    names = problem.form.variables
    incidence = []
    for row in rows:
        held = {names[slot - problem.size] for slot in problem.slots[row] if problem.is_current(slot)}
        # An equation that looks ahead also holds, through next period, whatever that period inherits.
        if problem.looks_ahead(row):
            held |= inherited
        incidence.append(held.intersection(unknowns))
    return Matching(incidence, unknowns)


def _dependence(problem: RecursiveForm, row: int, hidden: set[int]) -> str:
    """Words for the hidden inputs that an equation needs."""
    needed = problem.slots[row] & hidden
    if not needed:  # It needs them through other equations.
        needed = hidden
    names = listing(problem.form.column_name(slot) for slot in sorted(needed))
    return f"{problem.describe(row)} depends on {names}"
