"""Expressions in Dynare's syntax."""

from collections.abc import Iterable, Mapping

import sympy

from econblocks.core.errors import ArgumentError
from econblocks.core.language.special import erfcx, expm1, gammaln, log1p, norminv
from econblocks.core.language.symbols import Expectation, Expr, Symbol, maximum, minimum
from econblocks.core.numeric.lowering import REWRITTEN

# How tightly a text binds, from the loosest.
SUM, PRODUCT, POWER, ATOM = range(4)
MAX_LENGTH = 2**20

# Conditions are zero or one, so "and" is their minimum and "or" their maximum.
_NAMES = {
    sympy.Max: "max",
    maximum: "max",
    sympy.Or: "max",
    sympy.Min: "min",
    minimum: "min",
    sympy.And: "min",
    sympy.Abs: "abs",
}
_AS_THEY_ARE = ("exp", "log", "normcdf", "erf", "sin", "cos", "tan", "asin", "acos", "atan", "sign")
# Dynare leaves these to MATLAB, once they are declared.
EXTERNAL = (norminv, erfcx, gammaln)


def number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def _is_reciprocal(expression: Expr) -> bool:
    return expression.is_Pow and expression.exp is sympy.S.NegativeOne


def _sum(terms: Iterable[str]) -> str:
    """Join terms, with the negative ones last."""
    first, *others = sorted(terms, key=lambda term: term.startswith("-"))
    signed = [f"- {term[1:]}" if term.startswith("-") else f"+ {term}" for term in others]
    return " ".join([first, *signed])


class Printer:
    """Prints expressions, with `names` in place of the economy's. Its steps return a text and how tightly it binds."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        self._done: dict[Expr, tuple[str, int]] = {}

    def __call__(self, expression: Expr, at_least: int = SUM) -> str:
        """The text, in brackets if it binds less tightly than `at_least`."""
        if expression not in self._done:
            self._done[expression] = self._print(expression)
        text, strength = self._done[expression]
        if len(text) > MAX_LENGTH:
            raise ArgumentError(f"An equation would be longer than the limit of {MAX_LENGTH:,} characters.")
        return text if strength >= at_least else f"({text})"

    def _print(self, expression: Expr) -> tuple[str, int]:
        if isinstance(expression, Symbol):
            return self._symbol(expression), ATOM
        if expression is sympy.true:
            return "1", ATOM
        if expression is sympy.false:
            return "0", ATOM
        if not expression.args:
            return number(expression), (SUM if expression < 0 else ATOM)
        if expression.is_Add:
            return _sum(map(self, expression.args)), SUM
        if expression.is_Mul:
            return self._product(expression.args)
        if _is_reciprocal(expression):
            return self._product((expression,))
        if expression.is_Pow:
            return f"{self(expression.base, ATOM)}^{self(expression.exp, ATOM)}", POWER
        if expression.is_Relational:
            return f"({self(expression.lhs)} {expression.rel_op} {self(expression.rhs)})", ATOM
        return self._function(expression)

    def _symbol(self, symbol: Symbol) -> str:
        name = self._names.get(symbol.label, symbol.label)
        if symbol.steady:
            return f"STEADY_STATE({name})"
        return f"{name}({symbol.lead:+d})" if symbol.lead else name

    def _product(self, factors: tuple[Expr, ...]) -> tuple[str, int]:
        """A product as one sign, then the numerator, then each divisor."""
        is_negative = False
        numerator = []
        divisors = []
        for factor in factors:
            if factor.is_Number and factor < 0:
                is_negative = not is_negative
                factor = abs(factor)
            if _is_reciprocal(factor):
                divisors.append(self(factor.base, POWER))
            elif factor is not sympy.S.One:
                numerator.append(self(factor, PRODUCT))
        text = "/".join(["*".join(numerator) or "1", *divisors])
        return (f"-{text}", SUM) if is_negative else (text, PRODUCT)

    def _function(self, expression: Expr) -> tuple[str, int]:
        """A function by its name in Dynare, or else written in terms of those that Dynare has."""
        kind = expression.func
        arguments = expression.args
        if kind is Expectation:
            return f"EXPECTATION({arguments[1]})({self(arguments[0])})", ATOM
        if kind is sympy.Piecewise:
            return self._cases(arguments)
        if kind is sympy.Not:
            return f"1 - {self(arguments[0])}", SUM
        if kind in _NAMES or kind.__name__ in _AS_THEY_ARE or kind in EXTERNAL:
            name = _NAMES.get(kind, kind.__name__)
            text, *others = map(self, arguments)
            if not others:
                return f"{name}({text})", ATOM
            for other in others:  # Dynare's max and min take two arguments.
                text = f"{name}({text}, {other})"
            return text, ATOM
        x = arguments[0]
        if kind is expm1:
            return f"exp({self(x)}) - 1", SUM
        if kind is log1p:
            return f"log({_sum(['1', self(x)])})", ATOM
        if kind is sympy.tanh:
            return self._print(2 / (1 + sympy.exp(-2 * x)) - 1)
        return self._print(REWRITTEN[kind](x))

    def _cases(self, cases: tuple[Expr, ...]) -> tuple[str, int]:
        """Dynare has no branches, so each case is multiplied by its condition."""
        first, *later = cases
        value, condition = first.args
        if condition is sympy.true:
            return self._print(value)
        test = self(condition, ATOM)
        # A case without a value would spoil the others as a factor, so it is a division by zero.
        if value is sympy.nan and later:
            return f"({self._cases(tuple(later))[0]})/(1 - {test})", PRODUCT
        if later and later[0].args == (sympy.nan, True):
            return f"{self(value, PRODUCT)}/{test}", PRODUCT
        if value is sympy.S.One:
            text, strength = test, ATOM
        else:
            text, strength = f"{test}*{self(value, PRODUCT)}", PRODUCT
        if not later or later[0].args == (0, True):
            return text, strength
        otherwise, _ = self._cases(tuple(later))
        return f"{text} + (1 - {test})*({otherwise})", SUM
