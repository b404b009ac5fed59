"""Expressions in Dynare's syntax."""

from collections.abc import Mapping

import sympy

from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Expectation, Expr, Symbol, maximum, minimum
from econblocks.core.numeric.lowering import REWRITTEN

SUM, PRODUCT, POWER, ATOM = range(4)
MAX_LENGTH = 2**20

_NAMES = {sympy.Max: "max", maximum: "max", sympy.Min: "min", minimum: "min", sympy.Abs: "abs"}
_AS_THEY_ARE = ("exp", "log", "normcdf", "erf", "sin", "cos", "tan", "asin", "acos", "atan", "sign")


def number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


class Printer:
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

    def _print(self, e: Expr) -> tuple[str, int]:
        if isinstance(e, Symbol):
            name = self._names.get(e.label, e.label)
            return f"STEADY_STATE({name})" if e.steady else f"{name}({e.lead:+d})" if e.lead else name, ATOM
        if e is sympy.true or e is sympy.false:
            return str(int(bool(e))), ATOM
        if not e.args:
            return number(e), SUM if e < 0 else ATOM
        if e.is_Add:
            terms = sorted(map(self, e.args), key=lambda term: term.startswith("-"))
            return terms[0] + "".join(f" - {t[1:]}" if t.startswith("-") else f" + {t}" for t in terms[1:]), SUM
        if e.is_Mul or (e.is_Pow and e.exp is sympy.S.NegativeOne):
            return self._product(e.args if e.is_Mul else (e,))
        if e.is_Pow:
            return f"{self(e.base, ATOM)}^{self(e.exp, ATOM)}", POWER
        if e.is_Relational:
            return f"({self(e.lhs)} {e.rel_op} {self(e.rhs)})", ATOM
        return self._function(e)

    def _product(self, factors: tuple[Expr, ...]) -> tuple[str, int]:
        negative = sum(bool(factor.is_Number and factor < 0) for factor in factors) % 2
        kept = [abs(factor) if factor.is_Number else factor for factor in factors]
        below = [factor for factor in kept if factor.is_Pow and factor.exp is sympy.S.NegativeOne]
        above = [self(factor, PRODUCT) for factor in kept if factor not in below and factor is not sympy.S.One]
        text = ("*".join(above) or "1") + "".join(f"/{self(factor.base, POWER)}" for factor in below)
        return ("-" + text, SUM) if negative else (text, PRODUCT)

    def _function(self, e: Expr) -> tuple[str, int]:
        kind, name = e.func, e.func.__name__
        if kind is Expectation:
            return f"EXPECTATION({e.args[1]})({self(e.args[0])})", ATOM
        if kind is sympy.Piecewise:
            return self._cases(e.args)
        if kind is sympy.Not:
            return f"1 - {self(e.args[0])}", SUM
        if kind in (sympy.And, sympy.Or) or kind in _NAMES or name in _AS_THEY_ARE:
            name = _NAMES.get(kind, {"And": "min", "Or": "max"}.get(name, name))
            first, *others = map(self, e.args)
            for other in others[:-1]:
                first = f"{name}({first}, {other})"
            return f"{name}({', '.join([first, *others[-1:]])})", ATOM
        return self._print(
            2 / (1 + sympy.exp(-2 * e.args[0])) - 1 if kind is sympy.tanh else REWRITTEN[kind](e.args[0])
        )

    def _cases(self, cases: tuple[Expr, ...]) -> tuple[str, int]:
        """Dynare has no branches, so each case is multiplied by its condition."""
        (value, condition), rest = cases[0].args, cases[1:]
        if condition is sympy.true:
            return self._print(value)
        test = self(condition, ATOM)
        chosen = (test, ATOM) if value is sympy.S.One else (f"{test}*{self(value, PRODUCT)}", PRODUCT)
        if not rest or rest[0].args == (0, True):
            return chosen
        return f"{chosen[0]} + (1 - {test})*({self._cases(rest)[0]})", SUM
