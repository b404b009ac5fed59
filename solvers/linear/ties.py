"""Whether an equation feels a kink on which the steady state lies.

A max, min or comparison is *tied* if its two sides are equal at rest. Its equation is smooth all the same if the tie is
hidden: in a branch that is not taken, under a comparison that is far from turning, or by a factor that stays zero. So
``max(abs(z) - band, 0)`` and ``z * (abs(z) > band)`` are smooth at z = 0.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from econblocks.core.numeric.dynamic_form import COMPARISONS, DynamicForm, kinked_nodes
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes

# Relative to their terms: the gap at which the two sides of a max, min, abs or comparison are equal.
KINK_TOLERANCE = 1e-13


class Change(IntEnum):
    """The most that a node may do near the steady state."""

    NONE = 0
    CONTINUOUS = 1
    JUMP = 2
    UNBOUNDED = 3


class Nearby(NamedTuple):
    """A node's `value` at rest, the size of its `terms`, its `change` nearby, and the value of a felt `tie`."""

    value: float
    terms: float
    change: Change
    tie: float | None


def felt_ties(form: DynamicForm, inputs: list[float], compiled: bool) -> dict[int, float]:
    """The rows that have no derivative at these steady-state inputs, each with the value of its kink's two sides."""
    rows, _ = form.kinks
    sides = form.derived(_kink_sides).array(inputs, compiled).reshape(-1, 4).tolist()
    tied_rows = [row for row, both in zip(rows, sides, strict=True) if _are_equal(*both)]
    ties = {row: _felt_tie(form, row, inputs) for row in dict.fromkeys(tied_rows)}
    return {row: tie for row, tie in ties.items() if tie is not None}


def _are_equal(first: float, second: float, first_terms: float, second_terms: float) -> bool:
    first_rounding = KINK_TOLERANCE * first_terms
    second_rounding = KINK_TOLERANCE * second_terms
    # The two sides of a complementarity have different units, so each is zero or not by its own terms.
    if (abs(first) <= first_rounding) != (abs(second) <= second_rounding):
        return False
    return abs(first - second) <= max(first_rounding, second_rounding) < np.inf


def _kink_sides(form: DynamicForm) -> Program:
    """For each of ``form.kinks``: its two arguments, and then the sizes of their terms."""
    tape = form.tape
    term_sizes = TermSizes(tape)
    _, arguments = form.kinks
    outputs = []
    for a, b in arguments:
        outputs += [a, b, term_sizes(a), term_sizes(b)]
    return Program(tape, outputs)


def _values_and_terms(form: DynamicForm) -> dict[int, tuple[list[int], set[int], Program]]:
    """For each kinked row: its nodes, the kinks among them, and a program for each node's value and terms."""
    tape = form.tape
    term_sizes = TermSizes(tape)
    rows, _ = form.kinks
    programs = {}
    for row in dict.fromkeys(rows):
        residual = form.residual_nodes[row]
        nodes = tape.needed_by([residual])
        outputs = [output for node in nodes for output in (node, term_sizes(node))]
        programs[row] = (nodes, set(kinked_nodes(tape, residual, form.width)), Program(tape, outputs))
    return programs


def _felt_tie(form: DynamicForm, row: int, inputs: list[float]) -> float | None:
    """Follow the ties up from the inputs to the row's residual."""
    nodes, kinks, program = form.derived(_values_and_terms)[row]
    at_rest = program.array(inputs, False).reshape(-1, 2).tolist()
    nearby: dict[int, Nearby] = {}
    for node, (value, terms) in zip(nodes, at_rest, strict=True):
        op, a, b = form.tape.nodes[node]
        if op <= Op.INPUT:
            moves = op == Op.INPUT and a < form.width
            change, tie = (Change.CONTINUOUS if moves else Change.NONE), None
        else:
            change, tie = _passed_on(op, nearby[a], nearby.get(b, nearby[a]), node in kinks)
        if change != Change.NONE and not math.isfinite(value):
            change = Change.UNBOUNDED
        nearby[node] = Nearby(value, terms, change, tie)
    return nearby[form.residual_nodes[row]].tie


def _passed_on(op: Op, first: Nearby, second: Nearby, is_kink: bool) -> tuple[Change, float | None]:
    """The change of an operation, and a tie that it feels, from those of its arguments."""
    change = max(first.change, second.change)
    tie = second.tie if first.tie is None else first.tie
    if op == Op.GATE and first.change == Change.NONE and first.value == 0:
        return Change.NONE, None
    if op in (Op.MULTIPLY, Op.GATE) and change < Change.UNBOUNDED:
        for factor in (first, second):
            if factor.change == Change.NONE and factor.value == 0:
                return Change.NONE, None
        # A step times a factor that vanishes there is only a kink, as ``sign(z) * z`` is.
        for factor in (first, second):
            if factor.change == Change.CONTINUOUS and abs(factor.value) <= KINK_TOLERANCE * factor.terms:
                return Change.CONTINUOUS, tie
    if change == Change.NONE or op not in (Op.MAX, Op.MIN, *COMPARISONS):
        return change, tie

    is_tied = _are_equal(first.value, second.value, first.terms, second.terms)
    if is_tied and is_kink and op != Op.EQUAL:
        tie = first.value
    if is_tied or change > Change.CONTINUOUS:
        return (Change.JUMP if op in COMPARISONS else change), tie
    if op in COMPARISONS:
        return Change.NONE, None
    takes_first = (first.value > second.value) == (op == Op.MAX)
    taken = first if takes_first else second
    return taken.change, taken.tie
