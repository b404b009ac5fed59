"""Rewriting each block's expressions in the economy's variables, shocks and parameters alone."""

from collections.abc import Mapping
from functools import partial

import sympy

from econblocks.core.assembly.declarations import Declarations
from econblocks.core.errors import AssemblyError
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import WedgeConstant
from econblocks.core.language.reading import Content
from econblocks.core.language.symbols import Expr, Substitution, Symbol, redate


class Wiring:
    """Substitutes shorthands, sums markets, stacks wedges, folds defaults away and strips parameters of dates."""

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
        if name in declared.stacking and self._reads_constant(role, name):
            return Symbol(name) if name in declared.parameters else sympy.S.One
        if name in declared.stacked:
            return self._wedge(role, symbol)
        itself = self._itself(symbol)
        if itself is not None:
            return itself
        return sympy.Add(*self._wired(role, symbol, self._terms(role, name)))

    def _itself(self, symbol: Symbol) -> Symbol | None:
        """The symbol as the model has it, if it is that of a parameter, a variable or a shock."""
        name = symbol.label
        declared = self._declared
        if name in declared.parameters:
            return Symbol(name)
        is_variable = name in declared.outputs and not declared.outputs[name].inline
        return symbol if is_variable or name in declared.shocks else None

    def _reads_constant(self, role: str, name: str) -> bool:
        block = self._declared.blocks.get(role)
        return block is not None and name in wired_names(block, WedgeConstant)

    def _wedge(self, role: str, symbol: Symbol) -> Expr:
        """The whole of a wedge; or, for a block that supplies a part of it, that part."""
        name = symbol.label
        declared = self._declared
        shorthands = {author: self._contents[author].shorthands[name].right for author in declared.stacked[name]}
        if role in shorthands:
            (own_part,) = self._wired(role, symbol, [(role, shorthands[role])])
            return own_part
        if role == declared.owner.get(name):
            return symbol

        parts = self._wired(role, symbol, list(shorthands.items()))
        itself = self._itself(symbol)
        if itself is not None:
            parts.append(itself)
        if declared.stacking[name] == "multiply":
            return sympy.Mul(*parts)
        return sympy.Add(*parts, 1 - len(parts))

    def _wired(self, role: str, symbol: Symbol, terms: list[tuple[str, Expr]]) -> list[Expr]:
        """The terms that make up a symbol, at its date, each wired as its author's."""
        name = symbol.label
        if name in self._open:
            start = self._open.index(name)
            loop = " -> ".join([*self._open[start:], name])
            raise AssemblyError(
                f"{self._declared.title(role)}: {loop} is defined by itself. Make one of these an ordinary Output."
            )
        self._open.append(name)
        wired = [self.of(author)(redate(term, symbol)) for author, term in terms]
        self._open.pop()
        return wired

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
