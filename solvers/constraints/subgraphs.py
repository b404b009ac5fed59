"""What some nodes of a tape read, and copies of them with other nodes inside, such as one branch of a kink."""

from collections.abc import Mapping, Sequence

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import NONE, Tape


def slots_read(tape: Tape, outputs: Sequence[int]) -> set[int]:
    """The slots of the inputs that some nodes depend on."""
    entries = (tape.nodes[node] for node in tape.needed_by(outputs))
    return {slot for op, slot, _ in entries if op == Op.INPUT}


def substituted(tape: Tape, outputs: Sequence[int], replacements: Mapping[int, int]) -> list[int]:
    """Copies of the outputs, in which some nodes are replaced by others."""
    copies = {NONE: NONE, **replacements}
    for node in tape.needed_by(outputs, replacements):
        op, a, b = tape.nodes[node]
        copies[node] = node if op in (Op.CONSTANT, Op.INPUT) else tape.apply(op, copies[a], copies[b])
    return [copies[node] for node in outputs]
