"""Rewriting each block's expressions in the economy's variables, shocks and parameters alone."""

from collections.abc import Mapping
from functools import partial

import sympy

from econblocks.core.assembly.declarations import Declarations
from econblocks.core.errors import AssemblyError
from econblocks.core.language.reading import Content
from econblocks.core.language.symbols import Expr, Substitution, Symbol, redate


class Wiring:
    """Substitutes shorthands, sums markets, folds defaults away and strips the dates from parameters."""

    def __init__(self, declared: Declarations, contents: Mapping[str, Content]) -> None:
        self._declared = declared
        self._contents = contents
        self._substitutions: dict[str, Substitution] = {}
        # The names whose meanings are being worked out, outermost first.
        self._open: list[str] = []

    def of(self, role: str) -> Substitution:
        """The substitution for the expressions of one block; any other role stands for the economy itself."""
        if role not in self._substitutions:
            self._substitutions[role] = Substitution(partial(self._meaning, role))
        return self._substitutions[role]

    def _meaning(self, role: str, symbol: Symbol) -> Expr:
        """What a symbol in the equations of `role` stands for."""
        name = symbol.label
        declared = self._declared
        if name in declared.parameters:
            return Symbol(name)
        is_variable = name in declared.outputs and not declared.outputs[name].inline
        if is_variable or name in declared.shocks:
            return symbol

        if name in self._open:
            start = self._open.index(name)
            loop = " -> ".join([*self._open[start:], name])
            raise AssemblyError(
                f"{declared.title(role)}: {loop} is defined by itself. Make one of these an ordinary Output."
            )
        self._open.append(name)
        terms = []
        for author, term in self._terms(role, name):
            wire = self.of(author)
            terms.append(wire(redate(term, symbol)))
        self._open.pop()
        return sympy.Add(*terms)

    def _terms(self, role: str, name: str) -> list[tuple[str, Expr]]:
        """The terms that a market, a shorthand or an unfed input is the sum of, each with its author's role."""
        if name in self._declared.markets:
            return [
                (author, addition.amount)
                for author, content in self._contents.items()
                for addition in content.additions
                if addition.market == name
            ]
        if name in self._declared.outputs:
            owner = self._declared.owner[name]
            return [(owner, self._contents[owner].shorthands[name].right)]
        return [(role, self._contents[role].defaults[name])]
