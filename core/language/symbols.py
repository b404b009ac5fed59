"""Dated symbols, and the few sympy functions that economics adds."""

import re
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, TypeAlias

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.branch_guard import ValuelessSymbol

Expr: TypeAlias = sympy.Expr

MAX_SHIFT = 1000
# Whole numbers from here on stay floats, so that sympy never works out their exact powers.
_EXACT_BELOW = 2**31
# The most distinct terms in the base of a power that sympy still simplifies quickly.
_SMALL_BASE = 15

# A symbol's name is its label, then perhaps a lead such as "(+1)" or the mark ".ss".
_SPELLING = re.compile(r"(.*?)(?:\(([+-]\d+)\)|(\.ss))?")


class Symbol(ValuelessSymbol):
    """A name at a date: ``x`` is today, ``x(-1)`` and ``x(+1)`` its neighbours, ``x.ss`` its steady state."""

    label: str
    lead: int
    steady: bool

    def __new__(cls, name: str, **assumptions: Any) -> "Symbol":
        symbol = super().__new__(cls, name, **assumptions)
        # sympy keeps the symbols that it has made, so this one may be known already.
        if "label" not in symbol.__dict__:
            spelling = _SPELLING.fullmatch(name)
            assert spelling is not None
            label, lead, steady_mark = spelling.groups()
            symbol.label = label
            symbol.lead = int(lead or 0)
            symbol.steady = bool(steady_mark)
        return symbol

    def __call__(self, periods: int) -> "Symbol":
        if not isinstance(periods, Integral) or abs(int(periods)) > MAX_SHIFT:
            raise BlockError(
                f"{self.label}({periods}): a lead or lag is a whole number of at most {MAX_SHIFT} periods. "
                "To multiply, write '*'."
            )
        return self if self.steady else dated(self.label, self.lead + int(periods))

    @property
    def ss(self) -> "Symbol":
        return Symbol(f"{self.label}.ss")


def dated(label: str, lead: int = 0) -> Symbol:
    """The symbol of a name at t + `lead`."""
    return Symbol(f"{label}({lead:+d})" if lead else label)


def constant(value: float) -> Expr:
    """Return a number for use in equations; whole ones are exact, so that 0 and 1 fold away."""
    if abs(value) < _EXACT_BELOW and value == int(value):
        return sympy.Integer(int(value))
    return sympy.Float(value)


def Eq(left: Any, right: Any) -> sympy.Eq:
    """The equation ``left = right``, which holds in expectation at t. Unlike sympy's, it is never simplified."""
    return sympy.Eq(left, right, evaluate=False)


class AsWritten:
    """Marks a sum, product or power that sympy does not simplify, also when it is rebuilt or unpickled.

    Simplifying a power may split its base into real and imaginary parts, which takes time exponential in its depth.
    """

    __slots__ = ()

    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        return super().__new__(cls, *arguments, evaluate=False)  # type: ignore[call-arg]


# sympy's own algorithms rebuild by `func`, and count on that to simplify.
class WrittenSum(AsWritten, sympy.Add):
    __slots__ = ()
    func = sympy.Add


class WrittenProduct(AsWritten, sympy.Mul):
    __slots__ = ()
    func = sympy.Mul


class WrittenPower(AsWritten, sympy.Pow):
    __slots__ = ()
    func = sympy.Pow

    def as_base_exp(self) -> tuple[Expr, Expr]:
        """A product that simplifies makes each power anew from these, so a large one stays in one piece."""
        if not self.exp.is_Atom and len(list(nodes(self.base))) > _SMALL_BASE:
            return self, sympy.S.One
        return super().as_base_exp()


class normcdf(sympy.Function):
    """The standard normal distribution function."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> Expr:
        return normpdf(self.args[0])

    def _eval_evalf(self, precision: int) -> Expr:
        (x,) = self.args
        if not x.is_number:
            return None
        return (sympy.erfc(-x / sympy.sqrt(2)) / 2).evalf()


def normpdf(x: Any) -> Expr:
    """The standard normal density."""
    return sympy.exp(-(x**2) / 2) / sympy.sqrt(2 * sympy.pi)


class maximum(sympy.Function):
    """Like sympy's Max, but it keeps its arguments in order: at a tie, derivatives are those of the second."""

    nargs = 2


class minimum(sympy.Function):
    """Like sympy's Min, with the same rule at a tie as `maximum`."""

    nargs = 2


def complementarity(multiplier: Any, slack: Any) -> sympy.Eq:
    """Both are at least zero, and one of them is zero. The constraint *binds* when it is the slack."""
    return Eq(minimum(multiplier, slack), 0)


def indicator(condition: Any) -> Expr:
    """One where the condition holds, and zero elsewhere."""
    return sympy.Piecewise((sympy.S.One, condition), (sympy.S.Zero, sympy.true), evaluate=False)


class Expectation(sympy.Function):
    """The expectation of its first argument, formed at the date that its second gives."""

    nargs = 2


def expectation(expression: Any, date: int = 0) -> Expr:
    """The expectation formed at t + `date`, for use inside a nonlinear function or with old information.

    A whole equation already holds in expectation at t, so most blocks never need this.
    """
    return Expectation(expression, date)


def nodes(*expressions: Expr) -> Iterator[Expr]:
    """Yield each distinct subexpression once: shared terms would make a plain walk exponential."""
    seen = set(expressions)
    stack = list(dict.fromkeys(expressions))
    while stack:
        node = stack.pop()
        yield node
        for argument in node.args:
            if argument not in seen:
                seen.add(argument)
                stack.append(argument)


def symbols_in(*expressions: Expr) -> list[Symbol]:
    """The dated symbols that some expressions hold, sorted by name."""
    found = [node for node in nodes(*expressions) if isinstance(node, Symbol)]
    return sorted(found, key=lambda symbol: symbol.name)


class Substitution:
    """Replaces symbols by a rule, rebuilding each distinct subexpression once."""

    def __init__(self, rule: Callable[[Symbol], Expr]) -> None:
        self._rule = rule
        self._done: dict[Expr, Expr] = {}

    def __call__(self, expression: Expr) -> Expr:
        if expression not in self._done:
            if isinstance(expression, Symbol):
                self._done[expression] = self._rule(expression)
            else:
                self._done[expression] = self.rebuild(expression, [self(part) for part in expression.args])
        return self._done[expression]

    def rebuild(self, expression: Expr, arguments: list[Expr]) -> Expr:
        """The expression with new arguments in the place of its own."""
        if all(new is old for new, old in zip(arguments, expression.args, strict=True)):
            return expression
        if isinstance(expression, AsWritten):
            return type(expression)(*arguments)
        if isinstance(expression, sympy.Max | sympy.Min):
            # sympy would spend long on trying to order the arguments; only an infinite bound needs to fold.
            kept = [argument for argument in arguments if argument is not expression.identity]
            if not kept:
                kept = arguments
            if len(kept) == 1:
                return kept[0]
            return expression.func(*kept, evaluate=False)
        if isinstance(expression, sympy.Piecewise | sympy.core.relational.Relational):
            return expression.func(*arguments, evaluate=False)
        if expression.is_Function and any(isinstance(argument, AsWritten) for argument in arguments):
            return expression.func(*arguments, evaluate=False)
        return expression.func(*arguments)


class Shift(Substitution):
    """Moves every date by a number of periods; names for which `is_constant` holds have no date."""

    def __init__(self, periods: int, is_constant: Callable[[str], bool] = lambda label: False) -> None:
        super().__init__(lambda symbol: symbol if is_constant(symbol.label) else symbol(periods))
        self._periods = periods

    def rebuild(self, expression: Expr, arguments: list[Expr]) -> Expr:
        if isinstance(expression, Expectation):
            expected, date = arguments
            return Expectation(expected, date + self._periods, evaluate=False)
        return super().rebuild(expression, arguments)


class AtRest(Substitution):
    """A substitution into a world without uncertainty, where expectations are fulfilled."""

    def rebuild(self, expression: Expr, arguments: list[Expr]) -> Expr:
        if isinstance(expression, Expectation):
            return arguments[0]
        return super().rebuild(expression, arguments)


def redate(expression: Expr, like: Symbol) -> Expr:
    """Move an expression dated t to the date of `like`, which may be the steady state."""
    if like.steady:
        return AtRest(lambda symbol: symbol.ss)(expression)
    if like.lead == 0:
        return expression
    return Shift(like.lead)(expression)


class Namespace:
    """Gives a symbol for any attribute, so that ``lambda v: v.output / v.hours`` is a formula."""

    def __getattr__(self, name: str) -> Symbol:
        if name.startswith("__"):
            raise AttributeError(name)
        return Symbol(name)

    def __getitem__(self, name: str) -> Symbol:
        return Symbol(name)


Formula = Callable[[Any], Any]
