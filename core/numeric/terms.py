"""The size of an expression's additive terms, against which its value can be called zero in any units.

For a sum it is ``T(a + b - c) = |a| + |b| + |c|``. A product is multiplied out, one factor at a time:
``T(a b) = max(T(a) |b|, |a| T(b))``, so ``mu (beta R - 1)`` has the terms ``mu beta R`` and ``mu``. Rounding leaves an
error of a few times ``eps T`` in the value. T scales as the expression does, and no slope enters it.
"""

import math

from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import Tape

# A denominator below this share of its own terms is taken for a pole, and lends its quotient no size.
NEAR_POLE = 1e-7
# Below this share it is zero but for rounding.
AT_POLE = 1e-14

# These are zero where their argument is not, so they pass on its terms.
_WITH_ZEROS = (Op.SIN, Op.COS, Op.TANH, Op.ATAN, Op.ERF, Op.EXPM1)
# These compare their argument with a number near one, at which they are zero.
_LOGS = (Op.LOG, Op.NORMINV, Op.GAMMALN)


class TermSizes:
    """Gives the node of T for any node of a tape."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._known: dict[int, int] = {}
        self._poles: dict[int, int] = {}

    def __call__(self, output: int) -> int:
        for node in self._tape.needed_by([output], self._known):
            self._known[node] = self._size(node)
        return self._known[output]

    def poles(self, output: int) -> int:
        """A node that is NaN if the expression divides by rounding error, or takes its log; and otherwise zero."""
        tape = self._tape
        self(output)
        found = self._poles
        for node in tape.needed_by([output], found):
            op, a, b = tape.nodes[node]
            if op <= Op.INPUT or op in (Op.GREATER, Op.EQUAL):
                found[node] = tape.zero
            elif op == Op.GATE:  # A branch that is not taken may have a pole.
                found[node] = tape.apply(Op.GATE, a, found[b])
            else:
                inherited = tape.apply(Op.ADD, found[a], found.get(b, tape.zero))
                found[node] = tape.apply(Op.ADD, inherited, self._own_pole(op, a, b))
        return found[output]

    def _own_pole(self, op: Op, a: int, b: int) -> int:
        tape = self._tape
        argument = b if op == Op.DIVIDE else a
        if op not in (Op.DIVIDE, Op.LOG, Op.POWER) or self._is_one_term(argument):
            return tape.zero
        rounding = tape.apply(Op.MULTIPLY, tape.constant(AT_POLE), self._known[argument])
        is_pole = tape.apply(Op.GREATER, rounding, self._absolute(argument))
        # An exact zero gives infinity, which speaks for itself or is meant to vanish again.
        is_pole = tape.apply(Op.GATE, argument, is_pole)
        if op == Op.POWER:
            is_pole = tape.apply(Op.GATE, tape.apply(Op.GREATER, tape.zero, b), is_pole)
        return tape.apply(Op.GATE, is_pole, tape.constant(math.nan))

    def _absolute(self, node: int) -> int:
        return self._tape.apply(Op.ABS, node)

    def _is_one_term(self, node: int) -> bool:
        return self._known[node] == self._absolute(node)

    def _size(self, node: int) -> int:
        tape = self._tape
        terms = self._known
        op, a, b = tape.nodes[node]
        if op in (Op.ADD, Op.SUBTRACT):
            return tape.apply(Op.ADD, terms[a], terms[b])
        if op == Op.MULTIPLY:
            return self._of_product(node, a, b)
        if op == Op.DIVIDE and not self._is_one_term(a):
            return self._of_quotient(node, a, b)
        if op == Op.POWER and not self._is_one_term(a):
            return self._of_power(node, a, b)
        if op in _LOGS:
            return tape.apply(Op.ADD, self._absolute(node), tape.one)
        if op in (Op.ASIN, Op.LOG1P):
            return tape.apply(Op.ADD, self._absolute(node), terms[a])
        if op in _WITH_ZEROS:
            passed_on = tape.apply(Op.MULTIPLY, self._absolute(tape.partial(node, 0)), terms[a])
            return tape.apply(Op.ADD, self._absolute(node), passed_on)
        if op in (Op.MAX, Op.MIN):
            takes_second = tape.apply(Op.GREATER, b, a) if op == Op.MAX else tape.apply(Op.GREATER, a, b)
            return tape.select(takes_second, terms[b], terms[a])
        if op == Op.GATE:
            return tape.apply(Op.GATE, a, terms[b])
        return self._absolute(node)

    def _of_product(self, node: int, a: int, b: int) -> int:
        tape = self._tape
        if self._is_one_term(a) and self._is_one_term(b):
            return self._absolute(node)
        if self._is_one_term(a) or self._is_one_term(b):
            return tape.apply(Op.MULTIPLY, self._known[a], self._known[b])
        first_multiplied_out = tape.apply(Op.MULTIPLY, self._known[a], self._absolute(b))
        second_multiplied_out = tape.apply(Op.MULTIPLY, self._absolute(a), self._known[b])
        return tape.apply(Op.MAX, first_multiplied_out, second_multiplied_out)

    def _of_quotient(self, node: int, a: int, b: int) -> int:
        tape = self._tape
        divided_terms = tape.apply(Op.DIVIDE, self._known[a], self._absolute(b))
        if self._is_one_term(b):
            return divided_terms
        least = tape.apply(Op.MULTIPLY, tape.constant(NEAR_POLE), self._known[b])
        return tape.select(tape.apply(Op.GREATER, self._absolute(b), least), divided_terms, self._absolute(node))

    def _of_power(self, node: int, base: int, exponent: int) -> int:
        """From an exponent of one upwards, a power is the product of its base and a lower power."""
        tape = self._tape
        lower_power = tape.apply(Op.POWER, self._absolute(base), tape.apply(Op.SUBTRACT, exponent, tape.one))
        as_product = tape.apply(Op.MULTIPLY, self._known[base], lower_power)
        return tape.select(tape.apply(Op.GREATER, tape.one, exponent), self._absolute(node), as_product)


class SignedParts:
    """Gives nodes ``(P, N)``, both at least zero, whose difference is a node: its positive and its negative terms.

    However an equation is arranged, ``log P = log N`` is then close to linear in the logs of its variables.
    """

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._known: dict[int, tuple[int, int]] = {}

    def __call__(self, output: int) -> tuple[int, int]:
        for node in self._tape.needed_by([output], self._known):
            self._known[node] = self._parts(node)
        return self._known[output]

    def _parts(self, node: int) -> tuple[int, int]:
        tape = self._tape
        op, a, b = tape.nodes[node]
        if op in (Op.ADD, Op.SUBTRACT):
            first = self._known[a]
            second = self._known[b] if op == Op.ADD else self._known[b][::-1]
            return tape.apply(Op.ADD, first[0], second[0]), tape.apply(Op.ADD, first[1], second[1])
        if op == Op.MULTIPLY:
            return self._multiplied(self._known[a], self._known[b])
        if op == Op.DIVIDE:
            return self._multiplied(self._known[a], self._by_sign(tape.apply(Op.DIVIDE, tape.one, b)))
        positive, negative = self._by_sign(node)
        if op == Op.LOG:  # A log compares its argument with one.
            return tape.apply(Op.ADD, tape.one, positive), tape.apply(Op.ADD, tape.one, negative)
        return positive, negative

    def _by_sign(self, node: int) -> tuple[int, int]:
        """At zero the slope goes to the positive part alone."""
        tape = self._tape
        is_negative = tape.apply(Op.GREATER, tape.zero, node)
        positive = tape.apply(Op.GATE, tape.opposite(is_negative), node)
        negative = tape.apply(Op.GATE, is_negative, tape.negative(node))
        return positive, negative

    def _multiplied(self, first: tuple[int, int], second: tuple[int, int]) -> tuple[int, int]:
        tape = self._tape
        like_signs = [tape.apply(Op.MULTIPLY, x, y) for x, y in zip(first, second, strict=True)]
        unlike_signs = [tape.apply(Op.MULTIPLY, x, y) for x, y in zip(first, second[::-1], strict=True)]
        return tape.apply(Op.ADD, *like_signs), tape.apply(Op.ADD, *unlike_signs)
