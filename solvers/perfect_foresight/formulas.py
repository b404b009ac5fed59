"""Rearranging an equation ``g(x) = 0`` on a tape into a formula for x.

While x stands in only one argument of the outermost operation, that operation is undone: ``a + h(x) = t`` becomes
``h(x) = t - a``. If what remains is linear in x, then ``x = (t - h(0)) / h'``. Only operations with one inverse are
undone, so no root is chosen. No slope by any other variable is needed, so steps and infinite slopes do no harm.
"""

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints.subgraphs import slots_read, substituted


def isolated(tape: Tape, residual: int, unknown: int) -> int | None:
    """The node of the value of the input node `unknown` at which the residual is zero, or None if it takes a search."""
    moving = {unknown}
    for node in tape.needed_by([residual]):
        op, a, b = tape.nodes[node]
        if op > Op.INPUT and (a in moving or b in moving):
            moving.add(node)

    node = residual
    target = tape.zero
    while node != unknown:
        _, a, b = tape.nodes[node]
        if a in moving and b in moving:
            return _root_of_line(tape, node, target, unknown, moving)
        undone = _undone(tape, node, target, in_first=a in moving)
        if undone is None:
            return None
        target = undone
        node = a if a in moving else b
    return target


def _undone(tape: Tape, node: int, target: int, in_first: bool) -> int | None:
    """What one argument of a node must be for the node to equal `target`."""
    op, a, b = tape.nodes[node]
    other = b if in_first else a
    if op == Op.ADD:
        return tape.apply(Op.SUBTRACT, target, other)
    if op == Op.SUBTRACT:
        return tape.apply(Op.ADD, target, b) if in_first else tape.apply(Op.SUBTRACT, a, target)
    if op == Op.MULTIPLY:
        return _quotient(tape, target, other)
    if op == Op.DIVIDE:
        return tape.apply(Op.MULTIPLY, target, b) if in_first else _quotient(tape, a, target)
    if op == Op.LOG:
        return tape.apply(Op.EXP, target)
    if op == Op.EXP:
        return tape.apply(Op.LOG, target)
    if op == Op.POWER and in_first and not float(tape.constants.get(b, 1.0)).is_integer():
        return tape.apply(Op.POWER, target, tape.constant(1 / tape.constants[b]))
    return None


def _quotient(tape: Tape, above: int, below: int) -> int:
    """A quotient that is NaN at 0 / 0, where any value solves the equation. The tape would simplify that to zero."""
    if above == tape.zero:
        return tape.apply(Op.SUBTRACT, tape.apply(Op.DIVIDE, below, below), tape.one)
    return tape.apply(Op.DIVIDE, above, below)


def _root_of_line(tape: Tape, node: int, target: int, unknown: int, moving: set[int]) -> int | None:
    if any(tape.nodes[each][0] in (Op.MAX, Op.MIN, Op.GREATER, Op.EQUAL) for each in moving):
        return None
    _, slot, _ = tape.nodes[unknown]
    slope = tape.gradient(node, {slot}).get(slot, tape.zero)
    if slot in slots_read(tape, [slope]):
        return None
    (intercept,) = substituted(tape, [node], {unknown: tape.zero})
    return _quotient(tape, tape.apply(Op.SUBTRACT, target, intercept), slope)
