"""A variable defined by one formula."""

import warnings
from collections.abc import Mapping
from typing import Any

from econblocks.core.errors import UnusedNameWarning, nearest
from econblocks.core.language.block import checked_name, keep_port_names, wired
from econblocks.core.language.ports import Input, Output, Parameter, Port
from econblocks.core.language.statements import Equations
from econblocks.core.language.symbols import Eq, Formula, symbols_in
from econblocks.core.language.user_errors import evaluate_formula
from econblocks.core.swaps.written import WrittenBlock


class Definition(WrittenBlock):
    """One variable as a formula in others: ``Definition("productivity", lambda v: v.output / v.hours)``.

    It reports a variable, or feeds another block's input or parameter. `parameters` declares constants that only
    the formula uses. In a swap, their values take the place of earlier ones, as a constructor's do.
    Other keywords, such as `unit` and `inline`, are those of ``Output``.
    """

    def __init__(
        self, variable: str, formula: Formula, *, parameters: Mapping[str, float] | None = None, **output: Any
    ) -> None:
        self._variable = checked_name(variable)
        self._formula = evaluate_formula(formula, f"Definition {variable!r}")
        self._ports: dict[str, Port] = {s.label: Input(end_of_period=True) for s in symbols_in(self._formula)}
        in_formula = [name for name in self._ports if name != variable]
        for name, value in (parameters or {}).items():
            if name not in in_formula:
                message = f"The formula of Definition {variable!r} has no parameter {name!r}."
                warnings.warn(message + nearest(name, in_formula), UnusedNameWarning, stacklevel=2)
            self._ports[name] = Parameter(value)
        self._ports[variable] = Output(**output)
        super().__init__()
        keep_port_names(self)

    def extra_ports(self) -> Mapping[str, Port]:
        return self._ports

    @property
    def default_role(self) -> str:
        return self.names[self._variable]

    def equations(self) -> Equations:
        yield self.default_role, Eq(self[self._variable], wired(self, self._formula))

    def __repr__(self) -> str:
        return f"Definition({self._variable} = {self._formula})"
