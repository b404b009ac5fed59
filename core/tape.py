"""Lowering sympy expressions to a tape of elementary operations, and differentiating on the tape.

A tape is a list of nodes in which every subexpression stands once. Derivatives are further nodes, so one small
interpreter evaluates equations and Jacobians alike, and nothing is compiled or generated as source text.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.operations import Op, apply
from econblocks.core.symbols import Expectation, Expr, Symbol, nodes, normcdf

NONE = -1

_UNARY = {
    sympy.exp: Op.EXP,
    sympy.log: Op.LOG,
    normcdf: Op.NORMCDF,
    sympy.erf: Op.ERF,
    sympy.sin: Op.SIN,
    sympy.cos: Op.COS,
    sympy.asin: Op.ASIN,
    sympy.atan: Op.ATAN,
    sympy.tanh: Op.TANH,
}
_REWRITTEN: dict[type, Callable[[Expr], Expr]] = {
    sympy.tan: lambda x: sympy.sin(x) / sympy.cos(x),
    sympy.acos: lambda x: sympy.pi / 2 - sympy.asin(x),
    sympy.sinh: lambda x: (sympy.exp(x) - sympy.exp(-x)) / 2,
    sympy.cosh: lambda x: (sympy.exp(x) + sympy.exp(-x)) / 2,
    sympy.asinh: lambda x: sympy.log(x + sympy.sqrt(x**2 + 1)),
    sympy.acosh: lambda x: sympy.log(x + sympy.sqrt(x**2 - 1)),
    sympy.atanh: lambda x: sympy.log((1 + x) / (1 - x)) / 2,
    sympy.erfc: lambda x: 2 * normcdf(-sympy.sqrt(2) * x),
    sympy.re: lambda x: x,
    sympy.im: lambda x: sympy.S.Zero,
}
_OTHER_FUNCTIONS = (
    sympy.Abs,
    sympy.sign,
    sympy.Max,
    sympy.Min,
    sympy.Piecewise,
    sympy.And,
    sympy.Or,
    sympy.Not,
    Expectation,
)


def check_functions(expressions: Iterable[Expr]) -> None:
    for node in nodes(sympy.Tuple(*expressions)):
        unevaluated = isinstance(node, sympy.Sum | sympy.Product | sympy.Integral | sympy.Derivative)
        if unevaluated or (node.is_Function and node.func not in (*_UNARY, *_REWRITTEN, *_OTHER_FUNCTIONS)):
            known = ", ".join(sorted(function.__name__ for function in (*_UNARY, *_REWRITTEN, *_OTHER_FUNCTIONS[:5])))
            raise BlockError(f"{node.func.__name__} is not a function that equations can hold. They take {known}")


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
        if a in self.constants and (b == NONE or b in self.constants):
            return self.constant(apply(op, *(self.constants[node] for node in (a, b) if node != NONE)))
        return self._node((op, a, b), (op, a, b))

    def negative(self, a: int) -> int:
        return self.apply(Op.SUBTRACT, self.zero, a)

    def lowering(self, leaf: Callable[[Symbol], int], done: dict[Expr, int]) -> Callable[[Expr], int]:
        """Return a function from expressions to nodes. `leaf` gives each symbol's node; `done` keeps the rest."""

        def lower(expression: Expr) -> int:
            if isinstance(expression, Symbol):
                return leaf(expression)
            if expression not in done:
                done[expression] = self._lower(expression, lower)
            return done[expression]

        return lower

    def _fold(self, op: Op, terms: Sequence[int], empty: int) -> int:
        result = terms[0] if terms else empty
        for term in terms[1:]:
            result = self.apply(op, result, term)
        return result

    def _lower(self, expression: Expr, lower: Callable[[Expr], int]) -> int:
        kind, arguments = expression.func, expression.args
        if expression in (sympy.true, sympy.false):
            return self.constant(float(bool(expression)))
        if not arguments:
            return self.constant(float(expression) if expression.is_extended_real else math.nan)
        if kind is sympy.Add:
            return self._fold(Op.ADD, [lower(term) for term in arguments], self.zero)
        if kind in (sympy.Mul, sympy.And):
            below = [lower(factor.base) for factor in arguments if _is_reciprocal(factor)]
            above = [lower(factor) for factor in arguments if not _is_reciprocal(factor)]
            products = (self._fold(Op.MULTIPLY, factors, self.one) for factors in (above, below))
            return self.apply(Op.DIVIDE, *products)
        if kind is sympy.Pow:
            if _is_reciprocal(expression):
                return self.apply(Op.DIVIDE, self.one, lower(expression.base))
            return self.apply(Op.POWER, *map(lower, arguments))
        if kind in _UNARY:
            return self.apply(_UNARY[kind], lower(arguments[0]))
        if kind in _REWRITTEN:
            return lower(_REWRITTEN[kind](arguments[0]))
        if kind is sympy.Piecewise:
            result = self.constant(math.nan)
            for value, condition in reversed(arguments):
                result = self._select(lower(condition), lower(value), result)
            return result
        return self._lower_kinked(expression, [lower(argument) for argument in arguments])

    def _lower_kinked(self, expression: Expr, operands: list[int]) -> int:
        kind, a, b = expression.func, operands[0], operands[-1]
        if kind in (sympy.Max, sympy.Min, sympy.Or):
            return self._fold(Op.MIN if kind is sympy.Min else Op.MAX, operands, NONE)
        if kind is sympy.Abs:
            return self.apply(Op.MAX, a, self.negative(a))
        if kind is sympy.sign:
            signs = self.apply(Op.GREATER, a, self.zero), self.apply(Op.GREATER, self.zero, a)
            return self.apply(Op.SUBTRACT, *signs)
        if kind is Expectation:
            return a
        if kind is sympy.Not:
            return self._not(a)
        if expression.is_Relational:
            relation = expression.rel_op
            op = Op.EQUAL if relation in ("==", "!=") else Op.GREATER
            test = self.apply(op, b, a) if relation in ("<", ">=") else self.apply(op, a, b)
            return self._not(test) if relation in ("!=", "<=", ">=") else test
        raise BlockError(f"{kind.__name__} is not a function that equations can hold.")

    def _not(self, condition: int) -> int:
        return self.apply(Op.SUBTRACT, self.one, condition)

    def _select(self, condition: int, chosen: int, otherwise: int) -> int:
        gates = self.apply(Op.GATE, condition, chosen), self.apply(Op.GATE, self._not(condition), otherwise)
        return self.apply(Op.ADD, *gates)

    def needed_by(self, outputs: Iterable[int]) -> list[int]:
        """The nodes that the outputs depend on, themselves included, in order."""
        seen = set(outputs)
        stack = list(seen)
        while stack:
            op, a, b = self.nodes[stack.pop()]
            for child in (a, b) if op > Op.INPUT else ():
                if child != NONE and child not in seen:
                    seen.add(child)
                    stack.append(child)
        return sorted(seen)

    def gradient(self, output: int, slots: Collection[int]) -> dict[int, int]:
        """The nodes of the derivatives of `output` by each of the input slots that it depends on."""
        gradients: dict[int, dict[int, int]] = {}
        for node in self.needed_by([output]):
            op, a, b = self.nodes[node]
            if op == Op.INPUT and a in slots:
                gradients[node] = {a: self.one}
            elif op > Op.INPUT and (a in gradients or b in gradients):
                gradients[node] = self._chain(node, gradients.get(a, {}), gradients.get(b, {}))
        return gradients.get(output, {})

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
            return {s: self._select(takes_b, second.get(s, zero), first.get(s, zero)) for s in {**first, **second}}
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


def _is_reciprocal(expression: Expr) -> bool:
    return expression.is_Pow and expression.exp is sympy.S.NegativeOne
