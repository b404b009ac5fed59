"""Putting kinks and steps on their other branch, which is how solvers look for a second solution.

A max becomes the min of the same arguments, a min the max, and a comparison its opposite.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints.subgraphs import slots_read, substituted


class Flip(NamedTuple):
    """Kinks or steps that turn together.

    `replacements` gives the node of the other branch for each of their nodes. `conditions` computes, for each, whether
    its first argument is the greater, so a change in one of its outputs is a change of branch.
    """

    replacements: dict[int, int]
    conditions: Program
    is_step: bool

    def applied_to(self, tape: Tape, residuals: Sequence[int]) -> list[int]:
        """Copies of the residuals, with the other branch taken."""
        return substituted(tape, residuals, self.replacements)


def flips_of(tape: Tape, residuals: Sequence[int], moving: Collection[int]) -> list[Flip]:
    """A flip for each kink of the `residuals` that the input slots in `moving` move, then one for each such step.

    A sign is two comparisons, so several steps also turn all at once.
    """
    kinks = moved_nodes(tape, residuals, moving, (Op.MAX, Op.MIN))
    steps = moved_nodes(tape, residuals, moving, (Op.GREATER,))
    groups = [[node] for node in (*kinks, *steps)]
    if len(steps) > 1:
        groups.append(steps)
    return [_flip(tape, nodes) for nodes in groups]


def moved_nodes(tape: Tape, residuals: Sequence[int], moving: Collection[int], ops: Sequence[Op]) -> list[int]:
    """The nodes of the `residuals` with one of these operations that the input slots in `moving` move."""
    candidates = [node for node in tape.needed_by(residuals) if tape.nodes[node][0] in ops]
    return [node for node in candidates if slots_read(tape, [node]).intersection(moving)]


def _flip(tape: Tape, nodes: list[int]) -> Flip:
    replacements = {}
    conditions = []
    for node in nodes:
        op, first, second = tape.nodes[node]
        conditions.append(tape.apply(Op.GREATER, first, second))
        if op == Op.GREATER:
            replacements[node] = tape.opposite(node)
        else:
            replacements[node] = tape.apply(Op.MIN if op == Op.MAX else Op.MAX, first, second)
    return Flip(replacements, Program(tape, conditions), is_step=tape.nodes[nodes[0]][0] == Op.GREATER)
