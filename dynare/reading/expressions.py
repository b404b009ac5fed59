"""Turning a parsed expression into sympy, exactly as it is written."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from econblocks.core.language.symbols import (
    MAX_SHIFT,
    Expectation,
    Expr,
    WrittenPower,
    WrittenProduct,
    WrittenSum,
    indicator,
    maximum,
    minimum,
    nodes,
    normcdf,
)
from econblocks.dynare.syntax.arithmetic import OPERATORS, Unknown, calculate, call
from econblocks.dynare.syntax.grammar import MAX_NESTING, Node
from econblocks.dynare.syntax.source import Span

Value = Any  # A Python float until a symbol enters.
Date = int | None  # None is the steady state.
External = Callable[[str, list[Value], Span, int], Value]  # Of a name, its arguments, and where the call stands.

_RELATIONS = {"<": sympy.Lt, ">": sympy.Gt, "<=": sympy.Le, ">=": sympy.Ge, "==": sympy.Eq, "!=": sympy.Ne}
_PLAIN = "exp log sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc sign"
_UNARY = {name: getattr(sympy, name) for name in _PLAIN.split()} | {"ln": sympy.log}
_MINUS_ONE = sympy.S.NegativeOne
# Locals may make an expression deeper than any one line can be.
_MAX_DEPTH = 3 * MAX_NESTING // 2


def symbolic(value: Value) -> Expr:
    """Numbers stay floats, on which sympy never starts exact arithmetic of unbounded size."""
    if not isinstance(value, float):
        return value
    return sympy.Integer(int(value)) if value in (-1, 0, 1) else sympy.Float(value)


def _make(function: Any, *arguments: Value) -> Expr:
    """Apply a sympy function without simplifying, so that the order of operations stays the file's."""
    return function(*map(symbolic, arguments), evaluate=False)


def product(*factors: Value) -> Expr:
    return _make(WrittenProduct, *factors)


def power(base: Value, exponent: Value) -> Expr:
    return _make(WrittenPower, base, exponent)


def total(*terms: Value) -> Expr:
    return _make(WrittenSum, *terms)


def _negative(value: Value) -> Value:
    return -value if isinstance(value, float) else product(_MINUS_ONE, value)


def _reciprocal(value: Value) -> Value:
    return calculate(OPERATORS["/"], 1, value) if isinstance(value, float) else power(value, _MINUS_ONE)


class Translator:
    """`resolve(name, date)` gives the meaning of a name, or None. Locals are translated once for each date.

    `external` gives the value of a call of any function that is not Dynare's own, or None.
    """

    def __init__(
        self, resolve: Callable[[str, Date], Value], unknown: Callable[[str], str], external: External | None = None
    ) -> None:
        self._external = external
        self._resolve = resolve
        self._unknown = unknown
        self.locals: dict[str, tuple[Node, Span]] = {}
        # By (local, date): its value, and the levels of nesting that it adds wherever it is used.
        self._known: dict[tuple[str, Date], tuple[Value, int]] = {}
        self.dated_locals: set[str] = set()  # Those that were given a lead or lag.
        self._depth = 0
        self._deepest = 0

    def __call__(self, node: Node, span: Span, date: Date = 0) -> Expr:
        return symbolic(self.value(node, span, date))

    def value(self, node: Node, span: Span, date: Date = 0) -> Value:
        """The expression with every date moved by `date`. It is a float if it holds no symbol."""
        self._depth += 1
        self._reach(self._depth, node, span)
        try:
            return self._translate(node, span, date)
        except Unknown as problem:
            reason, offset = problem.args
            raise span.error(f"{reason}.", offset) from None
        finally:
            self._depth -= 1

    def _reach(self, depth: int, node: Node, span: Span) -> None:
        """Note that the translation has gone this deep, and stop it before Python's stack would."""
        self._deepest = max(self._deepest, depth)
        if depth > _MAX_DEPTH:
            raise span.error(f"With its locals, the expression is nested more than {_MAX_DEPTH} deep.", node.position)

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
                deepest_outside = self._deepest
                self._deepest = self._depth
                value = self.value(*self.locals[name], date)
                self._known[name, date] = (value, self._deepest - self._depth)
                self._deepest = deepest_outside
            value, added_depth = self._known[name, date]
            self._reach(self._depth + added_depth, node, span)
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
        """A name with brackets: an expectation, a lead or lag, ``steady_state``, ``diff``, or a function."""
        name = node.value.lower()
        first = node.children[0]
        single = len(node.children) == 1

        def moved(periods: int) -> Date:
            return None if date is None else date + periods

        if node.kind == "operator":
            if name != "expectation" or len(node.children) != 2:
                raise Unknown("Only EXPECTATION takes two pairs of brackets", node.position)
            formed = moved(self._periods(first, span))
            inner = self.value(node.children[1], span, date)
            if formed is None or isinstance(inner, float):
                return inner
            return Expectation(inner, formed, evaluate=False)
        if single and (node.value in self.locals or self._resolve(node.value, 0) is not None):
            if node.value in self.locals:
                self.dated_locals.add(node.value)
            return self._name(node, span, moved(self._periods(first, span)))
        if single and name == "steady_state":
            return self.value(first, span, None)
        if single and name == "diff":
            current = self.value(first, span, date)
            lagged = self.value(first, span, moved(-1))
            return _chain(("-",), [current, lagged])
        arguments = [self.value(child, span, date) for child in node.children]
        return self._apply(node, span, arguments)

    def _apply(self, node: Node, span: Span, arguments: list[Value]) -> Value:
        """A mathematical function of its arguments, computed at once if they are all numbers."""
        numeric = all(isinstance(argument, float) for argument in arguments)
        try:
            result = call(node, arguments) if numeric else elementary(node.value.lower(), arguments)
        except Unknown:
            result = None
        if result is None and self._external:
            result = self._external(node.value, arguments, span, node.position)
        if result is None:
            hint = self._unknown(node.value) if numeric else f"No file {node.value}.m is beside the .mod file either."
            raise span.error(
                f"{node.value}(...) is not a known variable or function of {len(arguments)} arguments. {hint}",
                node.position,
            )
        return result


def _chain(signs: tuple[str, ...], operands: list[Value]) -> Value:
    """Combine operands from the left, by operators of one precedence. A symbolic sum or product stays flat."""
    result = operands[0]
    steps = list(zip(signs, operands[1:], strict=True))
    is_symbolic = not all(isinstance(operand, float) for operand in operands)
    if is_symbolic and signs[0] in "+-":
        terms = [_negative(value) if sign == "-" else value for sign, value in steps]
        return total(*_with_logs_paired([result, *terms]))
    if is_symbolic and signs[0] in "*/":
        factors = [_reciprocal(value) if sign == "/" else value for sign, value in steps]
        return product(result, *factors)
    for sign, value in steps:
        if isinstance(result, float) and isinstance(value, float):
            result = calculate(OPERATORS[sign], result, value)
        elif sign == "^":
            result = power(result, value)
        else:
            result = comparison(sign, result, value)
    return result


def _with_logs_paired(terms: list[Value]) -> list[Value]:
    """Write ``log(a) - log(b)`` as ``log(a/b)``. MATLAB's logs are complex, so it takes two negative numbers too."""
    paired: list[Value] = []
    for term in terms:
        is_subtracted = isinstance(term, WrittenProduct) and len(term.args) == 2 and term.args[0] is _MINUS_ONE
        if is_subtracted and isinstance(term.args[1], sympy.log) and paired and isinstance(paired[-1], sympy.log):
            ratio = product(paired[-1].args[0], _reciprocal(term.args[1].args[0]))
            paired[-1] = _make(sympy.log, ratio)
        else:
            paired.append(term)
    return paired


def comparison(sign: str, left: Value, right: Value) -> Expr:
    """One where the relation holds, and zero elsewhere."""
    if not any(isinstance(node, sympy.Piecewise) for node in nodes(symbolic(left), symbolic(right))):
        return indicator(_make(_RELATIONS[sign], left, right))
    # sympy would multiply out the cases of a comparison inside a comparison, so this is a parabola in the sign.
    side = _make(sympy.sign, total(left, _negative(right)))
    below, equal, above = (float(OPERATORS[sign](difference, 0)) for difference in (-1, 0, 1))
    slope = (above - below) / 2
    curvature = (above + below) / 2 - equal
    return total(equal, product(slope, side), product(curvature, side, side))


def elementary(name: str, arguments: list[Value]) -> Expr | None:
    """One of Dynare's functions of symbolic arguments, or None if it has none of that name and count."""
    count = len(arguments)
    if name in ("max", "min") and count == 2:
        return _make(maximum if name == "max" else minimum, *arguments)
    if name in ("normcdf", "normpdf") and count in (1, 3):
        return _normal(name, arguments)
    if count != 1:
        return None
    (x,) = arguments
    if name in _UNARY:
        return _make(_UNARY[name], x)
    if name == "sqrt":
        return power(x, 0.5)
    if name == "log10":
        return product(1 / math.log(10), _make(sympy.log, x))
    sign = _make(sympy.sign, x)
    if name == "abs":
        return product(x, sign)
    if name == "cbrt":
        return product(sign, power(product(x, sign), 1 / 3))
    return None


def _normal(name: str, arguments: list[Value]) -> Expr:
    """``normcdf`` or ``normpdf``, of ``(x)`` or of ``(x, mean, std)``."""
    if len(arguments) == 3:
        x, mean, std = arguments
        scale = _reciprocal(std)
        score = product(total(x, _negative(mean)), scale)
    else:
        (score,) = arguments
        scale = 1.0
    if name == "normcdf":
        return _make(normcdf, score)
    kernel = _make(sympy.exp, product(-0.5, power(score, 2.0)))
    return product(1 / math.sqrt(2 * math.pi), scale, kernel)
