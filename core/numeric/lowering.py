"""Lowering sympy expressions to a tape.

Sums and products are first brought to the form

    w_1 node_1 + ... + w_k node_k,

with numeric weights w, in which a number is a weight on the node for one. Equal nodes are collected, and equal factors
above and below a fraction line are cancelled. With all dates at the steady state, ``x - x(-1)`` and ``x(+1) / x`` then
drop out, which is what lets the steady state fall into small systems.

Terms are added in the order of their nodes. So the order in which nodes are made decides how results are rounded.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.special import erfcx, expm1, gammaln, log1p, norminv
from econblocks.core.language.symbols import AsWritten, Expectation, Expr, Symbol, maximum, minimum, nodes, normcdf
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.tape import Tape

# A weighted sum: the weight of each node.
Terms = dict[int, float]

# Weights have cancelled if their sum is below this share of their sizes.
CANCELLED = 1e-15

# Functions that are one operation of the tape.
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
# These come from .mod files.
_SPECIAL = {expm1: Op.EXPM1, log1p: Op.LOG1P, norminv: Op.NORMINV, erfcx: Op.ERFCX, gammaln: Op.GAMMALN}
# Functions that are written in terms of those.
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
_KINKED = (sympy.Abs, sympy.sign, sympy.Max, sympy.Min, sympy.Piecewise)
# An error message offers only the first group: the others are not written by these names.
_OFFERED = (*_UNARY, *REWRITTEN, *_KINKED)
_ACCEPTED = (*_OFFERED, *_SPECIAL, sympy.And, sympy.Or, sympy.Not, maximum, minimum, Expectation)
_UNEVALUATED = (sympy.Sum, sympy.Product, sympy.Integral, sympy.Derivative)

# Each relation between a and b as (operation, whether it takes b first, whether its result is negated).
_RELATIONS = {
    "==": (Op.EQUAL, False, False),
    "!=": (Op.EQUAL, False, True),
    ">": (Op.GREATER, False, False),
    "<=": (Op.GREATER, False, True),
    "<": (Op.GREATER, True, False),
    ">=": (Op.GREATER, True, True),
}


def check_functions(expressions: Iterable[Expr]) -> None:
    """Refuse expressions that hold a function which cannot be lowered."""
    for node in nodes(sympy.Tuple(*expressions)):
        is_unknown_function = node.is_Function and node.func not in _ACCEPTED
        if is_unknown_function or isinstance(node, _UNEVALUATED):
            known = ", ".join(sorted(function.__name__ for function in _OFFERED))
            raise BlockError(f"{node.func.__name__} is not a function that equations can hold. They take {known}")


class Lowering:
    """Turns expressions into nodes of a tape; `leaf` gives the node of each symbol."""

    def __init__(self, tape: Tape, leaf: Callable[[Symbol], int]) -> None:
        self.tape = tape
        self._leaf = leaf
        self._terms: dict[Expr, Terms] = {}
        self._nodes: dict[Expr, int] = {}

    def __call__(self, expression: Expr) -> int:
        """The node of an expression."""
        if isinstance(expression, Symbol):
            return self._leaf(expression)
        if expression not in self._nodes:
            if expression.is_Add or expression.is_Mul:
                self._nodes[expression] = self._sum(self._linear(expression))
            else:
                self._nodes[expression] = self._function(expression)
        return self._nodes[expression]

    def difference(self, left: Expr, right: Expr) -> int:
        """The node of ``left - right``, in which terms that both sides have are cancelled."""
        left_terms = self._linear(left)
        right_terms = self._linear(right)
        return self._sum(_combined([(left_terms, 1.0), (right_terms, -1.0)]))

    def sides(self, left: Expr, right: Expr) -> tuple[int, int]:
        """The nodes of an equation's two sides, less the terms that are the same on both."""
        left_terms = self._linear(left)
        right_terms = self._linear(right)
        shared = {node for node, weight in left_terms.items() if right_terms.get(node) == weight}
        if not shared:
            return self(left), self(right)
        left_node = self._sum({node: weight for node, weight in left_terms.items() if node not in shared})
        right_node = self._sum({node: weight for node, weight in right_terms.items() if node not in shared})
        return left_node, right_node

    def weight(self, term: Expr, expression: Expr) -> float:
        """The number by which a sum multiplies one of its terms; zero if that is not among them."""
        return self._linear(expression).get(self(term), 0.0)

    def _linear(self, expression: Expr) -> Terms:
        """The expression as a sum of nodes with numeric weights."""
        if not (expression.is_Add or expression.is_Mul):
            node = self(expression)
            if node in self.tape.constants:
                return {self.tape.one: self.tape.constants[node]}
            return {node: 1.0}

        if expression not in self._terms:
            if expression.is_Add:
                parts = [(self._linear(term), 1.0) for term in expression.args]
            else:
                parts = [self._product(expression)]
            self._terms[expression] = _combined(parts)
        return self._terms[expression]

    def _product(self, expression: Expr) -> tuple[Terms, float]:
        """A product as its symbolic part and its numeric factor."""
        factors = [factor for factor in expression.args if not factor.is_Number]
        weight = math.prod(_number(factor) for factor in expression.args if factor.is_Number)
        if len(factors) == 1:
            return self._linear(factors[0]), weight

        above = Counter(self(factor) for factor in factors if not _is_reciprocal(factor))
        below = Counter(self(factor.base) for factor in factors if _is_reciprocal(factor))
        if self.tape.zero in below:
            # Cancelling would turn 0 / 0 into one.
            return {self.tape.one: math.nan}, weight
        numerator = self._multiply(above - below)
        denominator = self._multiply(below - above)
        return {self.tape.apply(Op.DIVIDE, numerator, denominator): 1.0}, weight

    def _multiply(self, factors: Counter[int]) -> int:
        """The product of nodes, each as often as it is counted."""
        if not factors:
            return self.tape.one
        return self._fold(Op.MULTIPLY, sorted(factors.elements()))

    def _sum(self, terms: Terms) -> int:
        """The node of a weighted sum. Negative terms come last, so that they are subtracted and not negated."""
        tape = self.tape
        total = tape.zero
        for node in sorted(terms, key=lambda node: (terms[node] < 0, node)):
            weight = terms[node]
            term = tape.apply(Op.MULTIPLY, tape.constant(abs(weight)), node)
            op = Op.SUBTRACT if weight < 0 else Op.ADD
            total = tape.apply(op, total, term)
        return total

    def _fold(self, op: Op, operands: Sequence[int]) -> int:
        """Apply a binary operation along one or more nodes, from the left."""
        result = operands[0]
        for operand in operands[1:]:
            result = self.tape.apply(op, result, operand)
        return result

    def _function(self, expression: Expr) -> int:
        """The node of anything but a symbol, a sum or a product."""
        tape = self.tape
        kind = expression.func
        arguments = expression.args
        if not arguments:
            return tape.constant(_number(expression))
        if _is_reciprocal(expression):
            return tape.apply(Op.DIVIDE, tape.one, self(expression.base))
        if _is_root_of_square(expression):
            return self(sympy.Abs(expression.base.base, evaluate=False))
        if kind is sympy.Pow:
            return tape.apply(Op.POWER, self(expression.base), self(expression.exp))
        if kind in _UNARY:
            return tape.apply(_UNARY[kind], self(arguments[0]))
        if kind in _SPECIAL:
            return tape.apply(_SPECIAL[kind], self(arguments[0]))
        if kind in REWRITTEN:
            return self._rewritten(kind, arguments[0])
        if kind is Expectation:
            # Only the steady state meets one: in the dynamic form, auxiliary variables have taken their place.
            return self(arguments[0])
        if kind is sympy.Piecewise:
            return self._piecewise(arguments)
        return self._kinked(expression, [self(argument) for argument in arguments])

    def _rewritten(self, kind: type, argument: Expr) -> int:
        """The node of a function that is written in terms of others."""
        if not isinstance(argument, AsWritten):
            return self(REWRITTEN[kind](argument))
        # sympy gets a symbol to simplify, in place of an expression of any size.
        node = self(argument)
        return Lowering(self.tape, lambda symbol: node)(REWRITTEN[kind](Symbol("argument")))

    def _piecewise(self, branches: Sequence[tuple[Expr, Expr]]) -> int:
        """The value of the first branch whose condition holds, and NaN if none does."""
        result = self.tape.constant(math.nan)
        for value, condition in reversed(branches):
            result = self.tape.select(self(condition), self(value), result)
        return result

    def _kinked(self, expression: Expr, operands: list[int]) -> int:
        """The node of a function with a kink or a jump. Truth is one and falsehood zero, so `Or` is a maximum."""
        tape = self.tape
        kind = expression.func
        # At a tie the tape takes the slope of its first argument, and `maximum` promises that of its second.
        if kind in (sympy.Max, maximum, sympy.Or):
            return self._fold(Op.MAX, operands[::-1])
        if kind in (sympy.Min, minimum, sympy.And):
            return self._fold(Op.MIN, operands[::-1])

        a = operands[0]
        if kind is sympy.Abs:
            return tape.apply(Op.MAX, a, tape.negative(a))
        if kind is sympy.sign:
            is_positive = tape.apply(Op.GREATER, a, tape.zero)
            is_negative = tape.apply(Op.GREATER, tape.zero, a)
            return tape.apply(Op.SUBTRACT, is_positive, is_negative)
        if kind is sympy.Not:
            return tape.opposite(a)
        if expression.is_Relational:
            return self._relation(expression.rel_op, a, operands[1])
        raise BlockError(f"{kind.__name__} is not a function that equations can hold.")

    def _relation(self, relation: str, a: int, b: int) -> int:
        """One where the relation between a and b holds, and zero elsewhere."""
        op, is_swapped, is_negated = _RELATIONS[relation]
        if is_swapped:
            a, b = b, a
        test = self.tape.apply(op, a, b)
        return self.tape.opposite(test) if is_negated else test


def _combined(parts: Iterable[tuple[Terms, float]]) -> Terms:
    """Add up weighted sums, each times its factor, and drop the nodes whose weights cancel."""
    total: Terms = {}
    gross: Terms = {}
    for terms, factor in parts:
        for node, weight in terms.items():
            total[node] = total.get(node, 0.0) + factor * weight
            gross[node] = gross.get(node, 0.0) + abs(factor * weight)
    # Weights such as 1 - 0.7 - 0.2 - 0.1 cancel too, though rounding leaves a trace.
    return {node: weight for node, weight in total.items() if not abs(weight) <= CANCELLED * gross[node] < math.inf}


def _number(atom: Expr) -> float:
    """A number or a truth value as a float; NaN if it is not real."""
    if atom is sympy.true:
        return 1.0
    if atom is sympy.false:
        return 0.0
    return float(atom) if atom.is_extended_real else math.nan


def _is_reciprocal(expression: Expr) -> bool:
    return expression.is_Pow and expression.exp is sympy.S.NegativeOne


def _is_root_of_square(expression: Expr) -> bool:
    """``sqrt(x^2)`` is a common way to write the kink ``|x|``."""
    if not (expression.is_Pow and expression.base.is_Pow):
        return False
    outer = expression.exp
    inner = expression.base.exp
    return bool(outer.is_Number and inner.is_Number and float(outer) == 0.5 and float(inner) == 2)
