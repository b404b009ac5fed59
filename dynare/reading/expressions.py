"""Turning a parsed expression into sympy, exactly as it is written."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from econblocks.core.language.symbols import MAX_SHIFT, Expectation, Expr, indicator, maximum, minimum, normcdf
from econblocks.dynare.syntax.arithmetic import OPERATORS, Unknown, calculate, call
from econblocks.dynare.syntax.grammar import MAX_NESTING, Node
from econblocks.dynare.syntax.source import Span

Value = Any  # A Python float until a symbol enters.
Date = int | None  # None is the steady state.

_RELATIONS = {"<": sympy.Lt, ">": sympy.Gt, "<=": sympy.Le, ">=": sympy.Ge, "==": sympy.Eq, "!=": sympy.Ne}
_PLAIN = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc sign"
_UNARY = {name: getattr(sympy, name) for name in _PLAIN.split()} | {"ln": sympy.log}
_MINUS_ONE = sympy.S.NegativeOne


def symbolic(value: Value) -> Expr:
    """Numbers stay floats, on which sympy never starts exact arithmetic of unbounded size."""
    if not isinstance(value, float):
        return value
    return sympy.Integer(int(value)) if value in (-1, 0, 1) else sympy.Float(value)


def _make(function: Any, *arguments: Value) -> Expr:
    return function(*map(symbolic, arguments), evaluate=False)


def product(*factors: Value) -> Expr:
    return _make(sympy.Mul, *factors)


def power(base: Value, exponent: Value) -> Expr:
    return _make(sympy.Pow, base, exponent)


def total(*terms: Value) -> Expr:
    return _make(sympy.Add, *terms)


def _negative(value: Value) -> Value:
    return -value if isinstance(value, float) else product(_MINUS_ONE, value)


def _reciprocal(value: Value) -> Value:
    return calculate(OPERATORS["/"], 1, value) if isinstance(value, float) else power(value, _MINUS_ONE)


class Translator:
    """`resolve(name, date)` gives the meaning of a name, or None. Locals are translated once for each date."""

    def __init__(self, resolve: Callable[[str, Date], Value], unknown: Callable[[str], str]) -> None:
        self._resolve, self._unknown = resolve, unknown
        self.locals: dict[str, tuple[Node, Span]] = {}
        self._known: dict[tuple[str, Date], tuple[Value, int]] = {}
        self._depth = self._deepest = 0

    def __call__(self, node: Node, span: Span, date: Date = 0) -> Expr:
        return symbolic(self.value(node, span, date))

    def value(self, node: Node, span: Span, date: Date = 0) -> Value:
        self._depth += 1
        self._reach(self._depth, node, span)
        try:
            return self._translate(node, span, date)
        except Unknown as problem:
            raise span.error(f"{problem.args[0]}.", problem.args[1]) from None
        finally:
            self._depth -= 1

    def _reach(self, depth: int, node: Node, span: Span) -> None:
        self._deepest = max(self._deepest, depth)
        if depth > 1.5 * MAX_NESTING:
            raise span.error(
                f"With its locals, the expression is nested more than {1.5 * MAX_NESTING:g} deep.", node.position
            )

    def _translate(self, node: Node, span: Span, date: Date) -> Value:
        if node.kind == "number":
            return node.value
        if node.kind == "name":
            return self._name(node, span, date)
        if node.kind in ("call", "operator"):
            return self._call(node, span, date)
        operands = [self.value(child, span, date) for child in node.children]
        if node.kind == "signed":
            return _negative(operands[0]) if node.value == "-" else operands[0]
        return _chain(node.value, operands)

    def _name(self, node: Node, span: Span, date: Date) -> Value:
        name = node.value
        if date is not None and abs(date) > MAX_SHIFT:
            raise Unknown(f"A lead or lag is limited to {MAX_SHIFT} periods", node.position)
        if name in self.locals:
            if (name, date) not in self._known:
                outer, self._deepest = self._deepest, self._depth
                self._known[name, date] = self.value(*self.locals[name], date), self._deepest - self._depth
                self._deepest = outer
            value, height = self._known[name, date]
            self._reach(self._depth + height, node, span)
            return value
        meaning = self._resolve(name, date)
        if meaning is None and name.lower() in ("inf", "nan"):
            return float(name)
        if meaning is None:
            raise span.error(self._unknown(name), node.position)
        return meaning

    def _periods(self, node: Node, span: Span) -> int:
        periods = self.value(node, span)
        if not (isinstance(periods, float) and periods.is_integer()):
            raise Unknown("A lead or lag must be a whole number; to multiply, write '*'", node.position)
        return int(periods)

    def _call(self, node: Node, span: Span, date: Date) -> Value:
        name, first, single = node.value.lower(), node.children[0], len(node.children) == 1

        def moved(periods: int) -> Date:
            return None if date is None else date + periods

        if node.kind == "operator":
            if name != "expectation" or len(node.children) != 2:
                raise Unknown("Only EXPECTATION takes two pairs of brackets", node.position)
            formed, inner = moved(self._periods(first, span)), self.value(node.children[1], span, date)
            return inner if formed is None or isinstance(inner, float) else Expectation(inner, formed)
        if single and (node.value in self.locals or self._resolve(node.value, 0) is not None):
            return self._name(node, span, moved(self._periods(first, span)))
        if single and name == "steady_state":
            return self.value(first, span, None)
        if single and name == "diff":
            return _chain(("-",), [self.value(first, span, date), self.value(first, span, moved(-1))])
        arguments = [self.value(child, span, date) for child in node.children]
        numeric = all(isinstance(argument, float) for argument in arguments)
        try:
            result = call(node, arguments) if numeric else _function(name, arguments)
        except Unknown:
            result = None
        if result is None:
            hint = self._unknown(node.value) if numeric else "Write the function out; external ones are not supported."
            raise span.error(
                f"{node.value}(...) is not a known variable or function of {len(arguments)} arguments. {hint}",
                node.position,
            )
        return result


def _chain(signs: tuple[str, ...], operands: list[Value]) -> Value:
    first, pairs = operands[0], list(zip(signs, operands[1:], strict=True))
    if not all(isinstance(operand, float) for operand in operands):
        if signs[0] in "+-":
            return total(first, *(_negative(value) if sign == "-" else value for sign, value in pairs))
        if signs[0] in "*/":
            return product(first, *(_reciprocal(value) if sign == "/" else value for sign, value in pairs))
    for sign, value in pairs:
        if isinstance(first, float) and isinstance(value, float):
            first = calculate(OPERATORS[sign], first, value)
        else:
            first = power(first, value) if sign == "^" else indicator(_make(_RELATIONS[sign], first, value))
    return first


def _function(name: str, arguments: list[Value]) -> Expr | None:
    x, count = arguments[0], len(arguments)
    if name in ("max", "min") and count == 2:
        return _make(maximum if name == "max" else minimum, *arguments)
    if name in ("normcdf", "normpdf") and count in (1, 3):
        scale = _reciprocal(arguments[2]) if count == 3 else 1.0
        score = product(total(x, _negative(arguments[1])), scale) if count == 3 else x
        if name == "normcdf":
            return _make(normcdf, score)
        return product(1 / math.sqrt(2 * math.pi), scale, _make(sympy.exp, product(-0.5, power(score, 2.0))))
    if count != 1:
        return None
    if name in _UNARY:
        return _make(_UNARY[name], x)
    sign = _make(sympy.sign, x)
    composed = {
        "sqrt": lambda: power(x, 0.5),
        "abs": lambda: product(x, sign),
        "cbrt": lambda: product(sign, power(product(x, sign), 1 / 3)),
        "log10": lambda: product(1 / math.log(10), _make(sympy.log, x)),
    }
    return composed[name]() if name in composed else None
