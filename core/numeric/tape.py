"""A tape of elementary operations, and differentiation on it.

A tape is a list of nodes in which every subexpression stands once. Derivatives are further nodes, so one small
interpreter evaluates equations and Jacobians alike, and nothing is compiled or generated as source text.
"""

import math
from collections.abc import Collection, Iterable

from econblocks.core.numeric.operations import Op, apply

NONE = -1


class Tape:
    """Nodes ``(operation, first, second)`` in an order in which they can be evaluated."""

    def __init__(self) -> None:
        self.nodes: list[tuple[Op, int, int]] = []
        self.constants: dict[int, float] = {}
        self._known: dict[object, int] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def constant(self, value: float) -> int:
        node = self._node(value, (Op.CONSTANT, NONE, NONE))
        self.constants.setdefault(node, value)
        return node

    def input(self, slot: int) -> int:
        return self._node((Op.INPUT, slot), (Op.INPUT, slot, NONE))

    def _node(self, key: object, entry: tuple[Op, int, int]) -> int:
        node = self._known.setdefault(key, len(self.nodes))
        if node == len(self.nodes):
            self.nodes.append(entry)
        return node

    def apply(self, op: Op, a: int, b: int = NONE) -> int:
        zero, one = self.zero, self.one
        if op in (Op.ADD, Op.MULTIPLY) and a > b:
            a, b = b, a
        if op == Op.MULTIPLY and a in (zero, one):
            return zero if a == zero else b
        if op == Op.ADD and a == zero:
            return b
        if (op == Op.SUBTRACT and b == zero) or (op in (Op.DIVIDE, Op.POWER) and b == one):
            return a
        if op == Op.POWER and (a == one or b == zero):
            return one
        if op in (Op.GATE, Op.DIVIDE) and a == zero and b not in self.constants:
            return zero
        if a in self.constants and (b == NONE or b in self.constants):
            return self.constant(apply(op, *(self.constants[node] for node in (a, b) if node != NONE)))
        return self._node((op, a, b), (op, a, b))

    def negative(self, a: int) -> int:
        return self.apply(Op.SUBTRACT, self.zero, a)

    def opposite(self, condition: int) -> int:
        return self.apply(Op.SUBTRACT, self.one, condition)

    def select(self, condition: int, chosen: int, otherwise: int) -> int:
        gates = self.apply(Op.GATE, condition, chosen), self.apply(Op.GATE, self.opposite(condition), otherwise)
        return self.apply(Op.ADD, *gates)

    def needed_by(self, outputs: Iterable[int], known: Collection[int] = ()) -> list[int]:
        """The nodes that the outputs depend on, themselves included, in order; `known` ones are not followed."""
        seen = {node for node in outputs if node not in known}
        stack = list(seen)
        while stack:
            op, a, b = self.nodes[stack.pop()]
            for child in (a, b) if op > Op.INPUT else ():
                if child != NONE and child not in seen and child not in known:
                    seen.add(child)
                    stack.append(child)
        return sorted(seen)

    def gradient(
        self, output: int, slots: Collection[int], known: dict[int, dict[int, int]] | None = None
    ) -> dict[int, int]:
        """The nodes of the derivatives of `output` by each of the input slots that it depends on.

        `known` carries the gradients of shared nodes from one call to the next, for the same slots.
        """
        known = {} if known is None else known
        for node in self.needed_by([output], known):
            op, a, b = self.nodes[node]
            if op > Op.INPUT and (known[a] or known.get(b)):
                known[node] = self._chain(node, known[a], known.get(b, {}))
            else:
                known[node] = {a: self.one} if op == Op.INPUT and a in slots else {}
        return known[output]

    def _chain(self, node: int, first: dict[int, int], second: dict[int, int]) -> dict[int, int]:
        op, a, b = self.nodes[node]
        if op in (Op.GREATER, Op.EQUAL):
            return {}
        if op == Op.GATE:
            return {slot: self.apply(Op.GATE, a, inner) for slot, inner in second.items()}
        if op in (Op.MAX, Op.MIN):
            # Gates rather than products, so that a NaN in the branch not taken does not spread.
            takes_b = self.apply(Op.GREATER, b, a) if op == Op.MAX else self.apply(Op.GREATER, a, b)
            zero = self.zero
            return {s: self.select(takes_b, second.get(s, zero), first.get(s, zero)) for s in {**first, **second}}
        result: dict[int, int] = {}
        for position, inner in enumerate((first, second)):
            if not inner:
                continue
            outer = self.partial(node, position)
            terms = inner if outer == self.one else {s: self.apply(Op.MULTIPLY, outer, d) for s, d in inner.items()}
            shared = {slot: self.apply(Op.ADD, result[slot], terms[slot]) for slot in result.keys() & terms.keys()}
            result = {**result, **terms, **shared}
        return result

    def partial(self, node: int, position: int) -> int:
        """The derivative of a smooth node by its first or second argument."""
        op, a, b = self.nodes[node]
        do, one, number = self.apply, self.one, self.constant
        if op in (Op.ADD, Op.SUBTRACT):
            return number(-1.0) if op == Op.SUBTRACT and position else one
        if op == Op.MULTIPLY:
            return a if position else b
        if op == Op.DIVIDE:
            return self.negative(do(Op.DIVIDE, node, b)) if position else do(Op.DIVIDE, one, b)
        if op == Op.POWER:
            if position:
                return do(Op.MULTIPLY, node, do(Op.LOG, a))
            return do(Op.GATE, b, do(Op.MULTIPLY, b, do(Op.POWER, a, do(Op.SUBTRACT, b, one))))
        if op == Op.EXP:
            return node
        if op == Op.LOG:
            return do(Op.DIVIDE, one, a)
        if op in (Op.SIN, Op.COS):
            return do(Op.COS, a) if op == Op.SIN else self.negative(do(Op.SIN, a))
        if op == Op.TANH:
            return do(Op.SUBTRACT, one, do(Op.MULTIPLY, node, node))
        square = do(Op.MULTIPLY, a, a)
        if op == Op.ASIN:
            return do(Op.POWER, do(Op.SUBTRACT, one, square), number(-0.5))
        if op == Op.ATAN:
            return do(Op.DIVIDE, one, do(Op.ADD, one, square))
        height, width = (1 / math.sqrt(2 * math.pi), -0.5) if op == Op.NORMCDF else (2 / math.sqrt(math.pi), -1.0)
        return do(Op.MULTIPLY, number(height), do(Op.EXP, do(Op.MULTIPLY, number(width), square)))
