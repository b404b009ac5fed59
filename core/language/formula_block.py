"""A block that is one equation in other blocks' variables."""

import re
from collections.abc import Mapping

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.block import Block, wired
from econblocks.core.language.ports import Input, Port
from econblocks.core.language.statements import Equations
from econblocks.core.language.symbols import Eq, Formula, Namespace, symbols_in
from econblocks.core.language.user_errors import as_expression, explaining


class FormulaEquation(Block):
    extra_equations = 1

    def __init__(self, name: str, formula: Formula) -> None:
        with explaining(f"The replacement for equation {name!r}"):
            relation = formula(Namespace()) if callable(formula) else None
            if not isinstance(relation, sympy.Eq):
                raise BlockError("give a block, or a formula such as `lambda v: Eq(v.r, 1.5 * v.pi)`")
            self._name, self._sides = name, (as_expression(relation.lhs), as_expression(relation.rhs))
        super().__init__()
        self._renamed_ports = frozenset(self.ports)

    def extra_ports(self) -> Mapping[str, Port]:
        return {symbol.label: Input(end_of_period=True) for symbol in symbols_in(*self._sides)}

    @property
    def default_role(self) -> str:
        return "equation_" + re.sub(r"[^a-z0-9]+", "_", self._name.lower()).strip("_")

    def equations(self) -> Equations:
        yield self._name, Eq(*(wired(self, side) for side in self._sides))

    def __repr__(self) -> str:
        return f"FormulaEquation({self._sides[0]} = {self._sides[1]})"
