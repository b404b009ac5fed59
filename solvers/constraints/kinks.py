"""Finding and naming the kinks and steps of some equations."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from econblocks.core.language.statements import Equation
from econblocks.core.numeric.dynamic_form import COMPARISONS, DynamicForm, kinked_nodes
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints.subgraphs import slots_read, substituted


class Kink(NamedTuple):
    """Nodes of a tape: the argument taken when `slack`, that taken when `binding`, and the `gap`."""

    slack: int
    binding: int
    gap: int


class Kinks:
    """Each max, min and comparison that variables move.

    A max or min *binds* when it takes its constant argument, or else its second. A comparison binds when it takes
    variables out of its equation, as a floor does, or else when it is true.

    `residuals` are the nodes of the `equations`. The tape's inputs below slot `moving_below` are those that move.

    Attributes
    ----------
    nodes
        The kinks, by the node of their max, min or comparison. A comparison's two values are the tape's zero and one.
    rows, is_step
        For each, the first equation that holds it, and whether it is a comparison.
    names, gaps
        A distinct name for each, after that equation, and a program for their gaps.
    """

    def __init__(self, tape: Tape, residuals: list[int], equations: list[Equation], moving_below: int) -> None:
        self.nodes: dict[int, Kink] = {}
        self.rows: list[int] = []
        for row, residual in enumerate(residuals):
            for node in kinked_nodes(tape, residual, moving_below):
                if node in self.nodes:
                    continue
                if tape.nodes[node][0] in COMPARISONS:
                    self.nodes[node] = _step_at(tape, node, residual, moving_below)
                else:
                    self.nodes[node] = _kink_at(tape, node, moving_below)
                self.rows.append(row)
        self.is_step = np.array([tape.nodes[node][0] in COMPARISONS for node in self.nodes], dtype=bool)
        self.names = _distinct_names([equations[row] for row in self.rows])
        self.gaps = Program(tape, [kink.gap for kink in self.nodes.values()])


def _moves(tape: Tape, node: int, moving_below: int) -> bool:
    return any(slot < moving_below for slot in slots_read(tape, [node]))


def _step_at(tape: Tape, node: int, residual: int, moving_below: int) -> Kink:
    op, first, second = tape.nodes[node]
    # An equality has no side on which it holds, so its gap is only a sign.
    above, below = (first, second) if op == Op.GREATER else (node, tape.constant(0.5))
    if _binds_at_one(tape, node, residual, moving_below):
        return Kink(tape.zero, tape.one, gap=tape.apply(Op.SUBTRACT, above, below))
    return Kink(tape.one, tape.zero, gap=tape.apply(Op.SUBTRACT, below, above))


def _binds_at_one(tape: Tape, comparison: int, residual: int, moving_below: int) -> bool:
    def moving_inputs(truth: int) -> set[int]:
        (branch,) = substituted(tape, [residual], {comparison: truth})
        return set(tape.gradient(branch, range(moving_below)))

    at_one = moving_inputs(tape.one)
    at_zero = moving_inputs(tape.zero)
    if at_one < at_zero or at_zero < at_one:
        return at_one < at_zero
    # The tape holds `a <= b` as the opposite of `a > b`, which then has no other use.
    operations = [node for node in tape.needed_by([residual]) if tape.nodes[node][0] > Op.INPUT]
    uses = [node for node in operations if comparison in tape.nodes[node][1:]]
    return uses != [tape.opposite(comparison)]


def _kink_at(tape: Tape, node: int, moving_below: int) -> Kink:
    # The tape holds the arguments of a max or min in reverse.
    op, second, first = tape.nodes[node]
    slack, binding = (first, second) if _moves(tape, first, moving_below) else (second, first)
    if op == Op.MAX:
        return Kink(slack, binding, gap=tape.apply(Op.SUBTRACT, binding, slack))
    return Kink(slack, binding, gap=tape.apply(Op.SUBTRACT, slack, binding))


def _distinct_names(equations: list[Equation]) -> list[str]:
    """Each equation's name; with its role if the name repeats, and with a number if that repeats too."""
    repeats = Counter(equation.name for equation in equations)
    seen = Counter[str]()
    names = []
    for equation in equations:
        name = equation.name
        if repeats[name] > 1:
            name = f"{equation.role}: {name}"
        seen[name] += 1
        if seen[name] > 1:
            name = f"{name} ({seen[name]})"
        names.append(name)
    return names


def kinks_of(form: DynamicForm) -> Kinks:
    """A form's kinks, which are found once."""
    return form.derived(_find_kinks)


def _find_kinks(form: DynamicForm) -> Kinks:
    return Kinks(form.tape, form.residual_nodes, form.equations, form.width)
