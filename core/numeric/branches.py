"""Equations with each max, min and comparison held on one branch, which leaves them smooth."""

from collections.abc import Collection, Mapping, Sequence

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import NONE, Tape

_BRANCHING = (Op.MAX, Op.MIN, Op.GREATER)


def branch_conditions(tape: Tape, outputs: Sequence[int], slots: Collection[int]) -> dict[int, int]:
    """For each max, min and inequality that the input `slots` move: a node that is one where it takes its first branch.

    That is its first argument, or for an inequality, truth. `And` and `Or` are left out: their comparisons settle them.
    """
    varying: set[int] = set()
    conditions = {}
    for node in tape.needed_by(outputs):
        op, a, b = tape.nodes[node]
        varies = a in slots if op == Op.INPUT else not varying.isdisjoint((a, b))
        if varies and op in _BRANCHING:
            conditions[node] = tape.apply(Op.GREATER, b, a) if op == Op.MIN else tape.apply(Op.GREATER, a, b)
        if varies and op not in (Op.GREATER, Op.EQUAL):
            varying.add(node)
    return conditions


def on_branches(tape: Tape, outputs: Sequence[int], takes_first: Mapping[int, bool]) -> list[int]:
    """Copies of the outputs, in which each node of `takes_first` keeps to one branch."""
    copies = {NONE: NONE}
    for node in tape.needed_by(outputs):
        op, a, b = tape.nodes[node]
        if op <= Op.INPUT:
            copies[node] = node
        elif node not in takes_first:
            copies[node] = tape.apply(op, copies[a], copies[b])
        elif op == Op.GREATER:
            copies[node] = tape.one if takes_first[node] else tape.zero
        else:
            copies[node] = copies[a] if takes_first[node] else copies[b]
    return [copies[node] for node in outputs]
