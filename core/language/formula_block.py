"""A block that is one equation in other blocks' variables."""

import re
from collections.abc import Mapping

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.block import Block, keep_port_names, wired
from econblocks.core.language.ports import Input, Port
from econblocks.core.language.statements import Equations
from econblocks.core.language.symbols import Eq, Formula, Namespace, symbols_in
from econblocks.core.language.user_errors import as_expression, running_user_code


class FormulaEquation(Block):
    """What ``Economy.replace_equations`` makes of a formula. Every name in the formula is an input."""

    extra_equations = 1

    def __init__(self, name: str, formula: Formula) -> None:
        with running_user_code(f"The replacement for equation {name!r}"):
            relation = formula(Namespace()) if callable(formula) else None
            if not isinstance(relation, sympy.Eq):
                raise BlockError("give a block, or a formula such as `lambda v: Eq(v.r, 1.5 * v.pi)`")
            self._left = as_expression(relation.lhs)
            self._right = as_expression(relation.rhs)
        self._name = name
        super().__init__()
        keep_port_names(self)

    def extra_ports(self) -> Mapping[str, Port]:
        return {symbol.label: Input(end_of_period=True) for symbol in symbols_in(self._left, self._right)}

    @property
    def default_role(self) -> str:
        return "equation_" + re.sub(r"[^a-z0-9]+", "_", self._name.lower()).strip("_")

    def equations(self) -> Equations:
        yield self._name, Eq(wired(self, self._left), wired(self, self._right))

    def __repr__(self) -> str:
        return f"FormulaEquation({self._left} = {self._right})"
