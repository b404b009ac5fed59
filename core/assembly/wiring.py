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
        self._open: list[str] = []

    def of(self, role: str) -> Substitution:
        """The substitution for the expressions of one block; any other role stands for the economy itself."""
        if role not in self._substitutions:
            self._substitutions[role] = Substitution(partial(self._meaning, role))
        return self._substitutions[role]

    def _meaning(self, role: str, symbol: Symbol) -> Expr:
        name, declared = symbol.label, self._declared
        if name in declared.parameters:
            return Symbol(name)
        if name in declared.shocks or (name in declared.outputs and not declared.outputs[name].inline):
            return symbol
        if name in self._open:
            loop = " -> ".join([*self._open[self._open.index(name) :], name])
            raise AssemblyError(
                f"{declared.title(role)}: {loop} is defined by itself. Make one of these an ordinary Output."
            )
        self._open.append(name)
        meaning = sympy.Add(*(self.of(author)(redate(term, symbol)) for author, term in self._terms(role, name)))
        self._open.pop()
        return meaning

    def _terms(self, role: str, name: str) -> list[tuple[str, Expr]]:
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
