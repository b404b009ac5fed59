"""Lowering sympy expressions to a tape."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.symbols import Expectation, Expr, Symbol, maximum, minimum, nodes, normcdf
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import NONE, Tape

Terms = dict[int, float]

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
REWRITTEN: dict[type, Callable[[Expr], Expr]] = {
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
    maximum,
    minimum,
    Expectation,
)


def check_functions(expressions: Iterable[Expr]) -> None:
    for node in nodes(sympy.Tuple(*expressions)):
        unevaluated = isinstance(node, sympy.Sum | sympy.Product | sympy.Integral | sympy.Derivative)
        if unevaluated or (node.is_Function and node.func not in (*_UNARY, *REWRITTEN, *_OTHER_FUNCTIONS)):
            known = ", ".join(sorted(function.__name__ for function in (*_UNARY, *REWRITTEN, *_OTHER_FUNCTIONS[:5])))
            raise BlockError(f"{node.func.__name__} is not a function that equations can hold. They take {known}")


class Lowering:
    """Turns expressions into nodes; `leaf` gives the node of each symbol.

    Equal terms and factors cancel. With all dates at rest, ``x(+1) / x`` and ``x - x(-1)`` then drop out, which is
    what lets the steady state fall into small systems.
    """

    def __init__(self, tape: Tape, leaf: Callable[[Symbol], int]) -> None:
        self.tape, self._leaf = tape, leaf
        self._terms: dict[Expr, Terms] = {}
        self._nodes: dict[Expr, int] = {}

    def __call__(self, expression: Expr) -> int:
        if isinstance(expression, Symbol):
            return self._leaf(expression)
        if expression not in self._nodes:
            is_linear = expression.is_Add or expression.is_Mul
            self._nodes[expression] = self._sum(self._linear(expression)) if is_linear else self._function(expression)
        return self._nodes[expression]

    def difference(self, left: Expr, right: Expr) -> int:
        return self._sum(_combined([(self._linear(left), 1.0), (self._linear(right), -1.0)]))

    def _linear(self, expression: Expr) -> Terms:
        """The expression as a sum of nodes with numeric weights."""
        if not (expression.is_Add or expression.is_Mul):
            node = self(expression)
            return {self.tape.one: self.tape.constants[node]} if node in self.tape.constants else {node: 1.0}
        if expression not in self._terms:
            parts = (
                [(self._linear(term), 1.0) for term in expression.args]
                if expression.is_Add
                else [self._product(expression)]
            )
            self._terms[expression] = _combined(parts)
        return self._terms[expression]

    def _product(self, expression: Expr) -> tuple[Terms, float]:
        factors = [factor for factor in expression.args if not factor.is_Number]
        weight = math.prod(_number(factor) for factor in expression.args if factor.is_Number)
        if len(factors) == 1:
            return self._linear(factors[0]), weight
        above = Counter(self(factor) for factor in factors if not _is_reciprocal(factor))
        below = Counter(self(factor.base) for factor in factors if _is_reciprocal(factor))
        if self.tape.zero in below:
            return {self.tape.one: math.nan}, weight
        products = (
            self._fold(Op.MULTIPLY, sorted(kept.elements()), self.tape.one) for kept in (above - below, below - above)
        )
        return {self.tape.apply(Op.DIVIDE, *products): 1.0}, weight

    def _sum(self, terms: Terms) -> int:
        tape, total = self.tape, self.tape.zero
        for node, weight in sorted(terms.items(), key=lambda term: (term[1] < 0, term[0])):
            size = tape.apply(Op.MULTIPLY, tape.constant(abs(weight)), node)
            total = tape.apply(Op.SUBTRACT if weight < 0 else Op.ADD, total, size)
        return total

    def _fold(self, op: Op, terms: Sequence[int], empty: int = NONE) -> int:
        result = terms[0] if terms else empty
        for term in terms[1:]:
            result = self.tape.apply(op, result, term)
        return result

    def _function(self, expression: Expr) -> int:
        tape, kind, arguments = self.tape, expression.func, expression.args
        if not arguments:
            return tape.constant(_number(expression))
        if _is_reciprocal(expression):
            return tape.apply(Op.DIVIDE, tape.one, self(expression.base))
        if kind is sympy.Pow:
            return tape.apply(Op.POWER, self(expression.base), self(expression.exp))
        if kind in _UNARY:
            return tape.apply(_UNARY[kind], self(arguments[0]))
        if kind in REWRITTEN:
            return self(REWRITTEN[kind](arguments[0]))
        if kind is Expectation:
            return self(arguments[0])
        if kind is sympy.Piecewise:
            result = tape.constant(math.nan)
            for value, condition in reversed(arguments):
                result = tape.select(self(condition), self(value), result)
            return result
        return self._kinked(expression, [self(argument) for argument in arguments])

    def _kinked(self, expression: Expr, operands: list[int]) -> int:
        tape, kind, a, b = self.tape, expression.func, operands[0], operands[-1]
        if kind in (sympy.Max, maximum, sympy.Or):
            return self._fold(Op.MAX, operands[::-1])
        if kind in (sympy.Min, minimum, sympy.And):
            return self._fold(Op.MIN, operands[::-1])
        if kind is sympy.Abs:
            return tape.apply(Op.MAX, a, tape.negative(a))
        if kind is sympy.sign:
            return tape.apply(Op.SUBTRACT, tape.apply(Op.GREATER, a, tape.zero), tape.apply(Op.GREATER, tape.zero, a))
        if kind is sympy.Not:
            return tape.opposite(a)
        if expression.is_Relational:
            relation = expression.rel_op
            op = Op.EQUAL if relation in ("==", "!=") else Op.GREATER
            test = tape.apply(op, b, a) if relation in ("<", ">=") else tape.apply(op, a, b)
            return tape.opposite(test) if relation in ("!=", "<=", ">=") else test
        raise BlockError(f"{kind.__name__} is not a function that equations can hold.")


def _combined(parts: Iterable[tuple[Terms, float]]) -> Terms:
    total: Terms = {}
    for terms, factor in parts:
        for node, weight in terms.items():
            total[node] = total.get(node, 0.0) + factor * weight
    return {node: weight for node, weight in total.items() if weight != 0}


def _number(atom: Expr) -> float:
    if atom is sympy.true or atom is sympy.false:
        return float(atom is sympy.true)
    return float(atom) if atom.is_extended_real else math.nan


def _is_reciprocal(expression: Expr) -> bool:
    return expression.is_Pow and expression.exp is sympy.S.NegativeOne
