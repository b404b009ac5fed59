"""Rewriting equations with any lead or lag as a system in t-1, t and t+1."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import sympy

from econblocks.core.assembly.validation import MAX_VARIABLES
from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expectation, Expr, Shift, Substitution, Symbol, dated, symbols_in


class OnePeriodSystem:
    """The equations with auxiliary variables in place of far dates, dated shocks and inner expectations.

    A far lead is replaced together with the nonlinear term that holds it, since ``E[f(x(+2))]`` is not
    ``E[f(E[x(+2) | t+1])]``. `auxiliaries` gives what each new variable stands for, in the order of creation.
    """

    def __init__(self, equations: Sequence[Equation], constants: Collection[str], shocks: Collection[str]) -> None:
        self._constants, self._shocks = constants, shocks
        self.auxiliaries: dict[str, Expr] = {}
        self._named: dict[Expr, Symbol] = {}
        self._pending = list(equations)
        self.equations: list[Equation] = []
        inner, old = _InnerExpectations(self), Substitution(self._without_old_dates)
        for equation in self._pending:
            self._current = equation
            self.equations.append(equation.transformed(inner).transformed(self._without_far_leads).transformed(old))

    def stand_in(self, expression: Expr, date: int) -> Symbol:
        """A variable dated t + `date` that equals the expectation of `expression` formed at that date."""
        meaning = Shift(-date, self._constants.__contains__)(expression) if date else expression
        if meaning not in self._named:
            if len(self.auxiliaries) >= MAX_VARIABLES:
                raise AssemblyError(f"The leads and lags need more than {MAX_VARIABLES:,} auxiliary variables.")
            short = isinstance(meaning, Symbol)
            text = f"{meaning.label}{meaning.lead:+d}" if short else f"term {len(self.auxiliaries) + 1}"
            self._named[meaning] = symbol = Symbol(f"[{text}]")
            self.auxiliaries[symbol.label] = meaning
            self._pending.append(replace(self._current, left=symbol, right=meaning))
        return self._named[meaning](date)

    def _reach(self, expression: Expr) -> int:
        """How far the expression looks ahead. A shock counts one more, since it needs a variable to carry it."""
        leads = (s.lead + (s.label in self._shocks and s.lead > 0) for s in symbols_in(expression))
        return max(leads, default=0)

    def _without_far_leads(self, expression: Expr) -> Expr:
        if self._reach(expression) <= 1:
            return expression
        if expression.is_Add:
            return sympy.Add(*map(self._without_far_leads, expression.args))
        if expression.is_Mul:
            far = [factor for factor in expression.args if self._reach(factor) > 1]
            near = sympy.Mul(*(factor for factor in expression.args if factor not in far))
            return near * (self._without_far_leads(far[0]) if len(far) == 1 else self.stand_in(sympy.Mul(*far), 1))
        return self.stand_in(expression, 1)

    def _without_old_dates(self, symbol: Symbol) -> Expr:
        oldest = 0 if symbol.label in self._shocks else -1
        return self.stand_in(dated(symbol.label, symbol.lead), -1) if symbol.lead < oldest else symbol


class _InnerExpectations(Substitution):
    def __init__(self, system: OnePeriodSystem) -> None:
        super().__init__(lambda symbol: symbol)
        self._system = system

    def rebuild(self, expression: Expr, arguments: list[Expr]) -> Expr:
        if isinstance(expression, Expectation):
            return self._system.stand_in(arguments[0], int(arguments[1]))
        return super().rebuild(expression, arguments)
