"""Rewriting equations with any lead or lag as a system in t-1, t and t+1.

Each term that does not fit gets an auxiliary variable a, with an equation of its own:

    term                        becomes     where
    x(-2)                       a(-1)       a = x(-1)
    e(-1), for a shock e        a(-1)       a = e
    f(x(+2))                    a(+1)       a = E_t f(x(+1))
    e(+1)                       a(+1)       a = e
    E_{t+k} g, inside a term    a(k)        a = E_t g(-k)

The new equations are rewritten in their turn, so x(-3) takes two auxiliary variables.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import (
    AsWritten,
    Expectation,
    Expr,
    Shift,
    Substitution,
    Symbol,
    dated,
    symbols_in,
)
from econblocks.core.numeric.fischer_burmeister import as_complementarity

# The most variables that an economy may declare, and the most auxiliary ones that it may need.
MAX_VARIABLES = 10_000


class OnePeriodSystem:
    """The equations with auxiliary variables in place of far dates, dated shocks and inner expectations.

    A far lead is replaced together with the nonlinear term that holds it, since ``E[f(x(+2))]`` is not
    ``E[f(E[x(+2) | t+1])]``. `auxiliaries` gives what each new variable stands for, in the order of creation.
    """

    def __init__(self, equations: Sequence[Equation], constants: Collection[str], shocks: Collection[str]) -> None:
        self._constants = constants
        self._shocks = shocks
        self.auxiliaries: dict[str, Expr] = {}
        self._variable_for: dict[Expr, Symbol] = {}
        self.equations: list[Equation] = []

        without_inner_expectations = _InnerExpectations(self)
        without_old_dates = Substitution(self._without_old_dates)
        # The list grows during the loop, by the equation of each new variable.
        self._pending = list(equations)
        for equation in self._pending:
            self._current = equation
            rewritten = as_complementarity(equation.transformed(without_inner_expectations))
            rewritten = rewritten.transformed(self._without_far_leads)
            rewritten = rewritten.transformed(without_old_dates)
            self.equations.append(rewritten)

    def stand_in(self, expression: Expr, date: int) -> Symbol:
        """A variable dated t + `date` that equals the expectation of `expression` formed at that date."""
        meaning = expression
        if date != 0:
            meaning = Shift(-date, lambda label: label in self._constants)(expression)
        if meaning not in self._variable_for:
            self._variable_for[meaning] = self._new_variable(meaning)
        return self._variable_for[meaning](date)

    def _new_variable(self, meaning: Expr) -> Symbol:
        """Add a variable and its equation, which takes the name and the role of the equation that needs it."""
        if len(self.auxiliaries) >= MAX_VARIABLES:
            raise AssemblyError(f"The leads and lags need more than {MAX_VARIABLES:,} auxiliary variables.")
        if isinstance(meaning, Symbol):
            variable = Symbol(f"[{meaning.label}{meaning.lead:+d}]")
        else:
            variable = Symbol(f"[term {len(self.auxiliaries) + 1}]")
        self.auxiliaries[variable.label] = meaning
        self._pending.append(replace(self._current, left=variable, right=meaning))
        return variable

    def _reach(self, expression: Expr) -> int:
        """How far the expression looks ahead. A shock counts one more, since it needs a variable to carry it."""
        leads = []
        for symbol in symbols_in(expression):
            is_future_shock = symbol.label in self._shocks and symbol.lead > 0
            leads.append(symbol.lead + 1 if is_future_shock else symbol.lead)
        return max(leads, default=0)

    def _without_far_leads(self, expression: Expr) -> Expr:
        """Replace the smallest terms in which the expression is linear and that look beyond t+1."""
        if self._reach(expression) <= 1:
            return expression
        combine = type(expression) if isinstance(expression, AsWritten) else expression.func
        if expression.is_Add:
            return combine(*map(self._without_far_leads, expression.args))
        if expression.is_Mul:
            far = [factor for factor in expression.args if self._reach(factor) > 1]
            near = combine(*(factor for factor in expression.args if factor not in far))
            if len(far) == 1:
                return combine(near, self._without_far_leads(far[0]))
            return combine(near, self.stand_in(combine(*far), 1))
        return self.stand_in(expression, 1)

    def _without_old_dates(self, symbol: Symbol) -> Expr:
        """Replace a variable before t-1, or a shock before t."""
        oldest = 0 if symbol.label in self._shocks else -1
        if symbol.lead >= oldest:
            return symbol
        return self.stand_in(dated(symbol.label, symbol.lead), -1)


class _InnerExpectations(Substitution):
    """Replaces each expectation inside an equation by an auxiliary variable, innermost first."""

    def __init__(self, system: OnePeriodSystem) -> None:
        super().__init__(lambda symbol: symbol)
        self._system = system

    def rebuild(self, expression: Expr, arguments: list[Expr]) -> Expr:
        if isinstance(expression, Expectation):
            expected, date = arguments
            return self._system.stand_in(expected, int(date))
        return super().rebuild(expression, arguments)
