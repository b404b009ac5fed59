"""A tape of elementary operations, and differentiation on it.

A tape is a list of nodes in which every subexpression stands once. A node is known by its place in that list, and is a
constant, an input, or v = op(a, b) for two earlier nodes a and b. Derivatives by an input x follow the chain rule,
forwards from the inputs:

    dv/dx = (dv/da) da/dx + (dv/db) db/dx.

They are further nodes, so one small interpreter evaluates equations and Jacobians alike, and nothing is compiled or
generated as source text.
"""

import math
from collections.abc import Collection, Iterable

from econblocks.core.numeric.operations import Op, apply

# In the place of an argument that an operation does not take.
NONE = -1

# The node of the derivative by each input slot, for those slots by which it is not zero.
Gradient = dict[int, int]


class Tape:
    """Nodes ``(operation, first, second)`` in an order in which they can be evaluated.

    The first argument of an input is its slot. `constants` holds the value of each node that is a constant.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[Op, int, int]] = []
        self.constants: dict[int, float] = {}
        self._known: dict[object, int] = {}
        self.zero = self.constant(0.0)
        self.one = self.constant(1.0)

    def constant(self, value: float) -> int:
        """The node of a number."""
        node = self._node(value, (Op.CONSTANT, NONE, NONE))
        self.constants.setdefault(node, value)
        return node

    def input(self, slot: int) -> int:
        """The node of the input in a slot."""
        return self._node((Op.INPUT, slot), (Op.INPUT, slot, NONE))

    def _node(self, key: object, entry: tuple[Op, int, int]) -> int:
        """The node that is known by `key`; `entry` is added to the tape if there is none yet."""
        node = self._known.setdefault(key, len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append(entry)
        return node

    def apply(self, op: Op, a: int, b: int = NONE) -> int:
        """The node of ``op(a, b)``. Zeros and ones are simplified away, and constants are worked out."""
        zero = self.zero
        one = self.one
        # In order, a + b and b + a are one node. Zero and one are the first two nodes, so they end up in `a`.
        if op in (Op.ADD, Op.MULTIPLY) and a > b:
            a, b = b, a
        if op == Op.MULTIPLY and a in (zero, one):
            return zero if a == zero else b
        if op == Op.ADD and a == zero:
            return b
        if op == Op.SUBTRACT and b == zero:
            return a
        if op in (Op.DIVIDE, Op.POWER) and b == one:
            return a
        if op == Op.POWER and (a == one or b == zero):
            return one
        if op in (Op.GATE, Op.DIVIDE) and a == zero and b not in self.constants:
            return zero
        if a in self.constants and (b == NONE or b in self.constants):
            values = [self.constants[node] for node in (a, b) if node != NONE]
            return self.constant(apply(op, *values))
        entry = (op, a, b)
        return self._node(entry, entry)

    def negative(self, a: int) -> int:
        """The node of -a."""
        return self.apply(Op.SUBTRACT, self.zero, a)

    def opposite(self, condition: int) -> int:
        """One where a condition is zero, and zero where it is one."""
        return self.apply(Op.SUBTRACT, self.one, condition)

    def select(self, condition: int, chosen: int, otherwise: int) -> int:
        """`chosen` where the condition holds and `otherwise` elsewhere, even if the one not taken is NaN."""
        if_true = self.apply(Op.GATE, condition, chosen)
        if_false = self.apply(Op.GATE, self.opposite(condition), otherwise)
        return self.apply(Op.ADD, if_true, if_false)

    def needed_by(self, outputs: Iterable[int], known: Collection[int] = ()) -> list[int]:
        """The nodes that the outputs depend on, themselves included, in order; `known` ones are not followed."""
        seen = {node for node in outputs if node not in known}
        stack = list(seen)
        while stack:
            op, a, b = self.nodes[stack.pop()]
            if op <= Op.INPUT:  # A constant or an input has no arguments.
                continue
            for child in (a, b):
                if child != NONE and child not in seen and child not in known:
                    seen.add(child)
                    stack.append(child)
        return sorted(seen)

    def gradient(self, output: int, slots: Collection[int], known: dict[int, Gradient] | None = None) -> Gradient:
        """The nodes of the derivatives of `output` by each of the input slots that it depends on.

        `known` carries the gradients of shared nodes from one call to the next, for the same slots.
        """
        if known is None:
            known = {}
        for node in self.needed_by([output], known):
            op, a, b = self.nodes[node]
            if op > Op.INPUT and (known[a] or known.get(b)):
                known[node] = self._chain_rule(node, known[a], known.get(b, {}))
            elif op == Op.INPUT and a in slots:
                known[node] = {a: self.one}
            else:
                known[node] = {}
        return known[output]

    def _chain_rule(self, node: int, of_a: Gradient, of_b: Gradient) -> Gradient:
        """The gradient of a node from those of its two arguments."""
        op, a, _ = self.nodes[node]
        if op in (Op.GREATER, Op.EQUAL):
            return {}
        if op == Op.GATE:
            return {slot: self.apply(Op.GATE, a, derivative) for slot, derivative in of_b.items()}
        if op in (Op.MAX, Op.MIN):
            return self._gradient_of_branch(node, of_a, of_b)

        total: Gradient = {}
        for argument, inner in enumerate((of_a, of_b)):
            if not inner:
                continue
            outer = self.partial(node, argument)
            terms = inner
            if outer != self.one:
                terms = {slot: self.apply(Op.MULTIPLY, outer, derivative) for slot, derivative in inner.items()}
            sums = {slot: self.apply(Op.ADD, total[slot], terms[slot]) for slot in total.keys() & terms.keys()}
            total = {**total, **terms, **sums}
        return total

    def _gradient_of_branch(self, node: int, of_a: Gradient, of_b: Gradient) -> Gradient:
        """A max or a min has the gradient of the argument that it takes; at a tie, that of the first."""
        op, a, b = self.nodes[node]
        takes_b = self.apply(Op.GREATER, b, a) if op == Op.MAX else self.apply(Op.GREATER, a, b)
        gradient = {}
        for slot in of_a | of_b:
            # Gates rather than products, so that a NaN in the branch not taken does not spread.
            gradient[slot] = self.select(takes_b, of_b.get(slot, self.zero), of_a.get(slot, self.zero))
        return gradient

    def partial(self, node: int, position: int) -> int:
        """The derivative of a smooth node by its first argument (`position` 0) or its second (1)."""
        _, _, b = self.nodes[node]
        if b == NONE:
            return self._derivative_of_function(node)
        if position == 0:
            return self._partial_by_first(node)
        return self._partial_by_second(node)

    def _partial_by_first(self, node: int) -> int:
        """dv/da, for v = op(a, b)."""
        op, a, b = self.nodes[node]
        if op in (Op.ADD, Op.SUBTRACT):
            return self.one
        if op == Op.MULTIPLY:
            return b
        if op == Op.DIVIDE:
            return self.apply(Op.DIVIDE, self.one, b)
        if op == Op.POLYGAMMA:
            return self.apply(Op.POLYGAMMA, a, self.apply(Op.ADD, b, self.one))
        # A power: b a^(b - 1). The gate makes that zero at b = 0, also where a = 0.
        lowered_exponent = self.apply(Op.SUBTRACT, b, self.one)
        lowered_power = self.apply(Op.POWER, a, lowered_exponent)
        slope = self.apply(Op.MULTIPLY, b, lowered_power)
        return self.apply(Op.GATE, b, slope)

    def _partial_by_second(self, node: int) -> int:
        """dv/db, for v = op(a, b)."""
        op, a, b = self.nodes[node]
        if op == Op.ADD:
            return self.one
        if op == Op.SUBTRACT:
            return self.constant(-1.0)
        if op == Op.MULTIPLY:
            return a
        if op == Op.DIVIDE:  # -v / b
            return self.negative(self.apply(Op.DIVIDE, node, b))
        # A power: v log a.
        return self.apply(Op.MULTIPLY, node, self.apply(Op.LOG, a))

    def _derivative_of_function(self, node: int) -> int:
        """dv/da, for v = op(a)."""
        op, a, _ = self.nodes[node]
        one = self.one
        if op == Op.EXP:
            return node
        if op == Op.LOG:
            return self.apply(Op.DIVIDE, one, a)
        if op == Op.SIN:
            return self.apply(Op.COS, a)
        if op == Op.COS:
            return self.negative(self.apply(Op.SIN, a))
        if op == Op.ABS:
            return self.select(self.apply(Op.GREATER, self.zero, a), self.constant(-1.0), one)
        if op == Op.TANH:  # 1 - v^2
            return self.apply(Op.SUBTRACT, one, self.apply(Op.MULTIPLY, node, node))
        if op == Op.EXPM1:
            return self.apply(Op.EXP, a)
        if op == Op.LOG1P:
            return self.apply(Op.DIVIDE, one, self.apply(Op.ADD, one, a))
        if op == Op.NORMINV:  # 1 / normpdf(v)
            return self._gaussian(self.apply(Op.MULTIPLY, node, node), scale=math.sqrt(2 * math.pi), rate=0.5)
        if op == Op.ERFCX:  # 2 a v - 2 / sqrt(pi)
            growth = self.apply(Op.MULTIPLY, self.apply(Op.ADD, a, a), node)
            return self.apply(Op.SUBTRACT, growth, self.constant(2 / math.sqrt(math.pi)))
        if op == Op.GAMMALN:
            return self.apply(Op.POLYGAMMA, a, self.zero)

        square = self.apply(Op.MULTIPLY, a, a)
        if op == Op.ASIN:  # (1 - a^2)^(-1/2)
            return self.apply(Op.POWER, self.apply(Op.SUBTRACT, one, square), self.constant(-0.5))
        if op == Op.ATAN:  # 1 / (1 + a^2)
            return self.apply(Op.DIVIDE, one, self.apply(Op.ADD, one, square))
        if op == Op.NORMCDF:
            return self._gaussian(square, scale=1 / math.sqrt(2 * math.pi), rate=-0.5)
        # The error function.
        return self._gaussian(square, scale=2 / math.sqrt(math.pi), rate=-1.0)

    def _gaussian(self, square: int, scale: float, rate: float) -> int:
        """The node of ``scale * exp(rate * square)``."""
        factor = self.constant(scale)
        exponent = self.apply(Op.MULTIPLY, self.constant(rate), square)
        return self.apply(Op.MULTIPLY, factor, self.apply(Op.EXP, exponent))
