"""The block that holds an imported model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from econblocks.core.language.block import Block
from econblocks.core.language.ports import Port
from econblocks.core.language.statements import (
    Calibration,
    ClosedForm,
    Correlation,
    Equation,
    Equations,
    Statement,
    Switch,
)
from econblocks.core.language.symbols import Eq


class ModBlock(Block):
    """All equations of a .mod file. A block added beside it may declare one of its variables, and then owns it."""

    _follows_dynare = True

    def __init__(
        self,
        ports: Mapping[str, Port],
        statements: Sequence[Statement],
        closed_form: ClosedForm | None,
        values: Mapping[str, float],
    ) -> None:
        self._ports, self._statements, self._closed = ports, statements, closed_form
        super().__init__()
        # As settings, the file's values take precedence over the defaults of library blocks that are added later.
        self.settings = values
        self._renamed_ports = frozenset(self.ports)

    def extra_ports(self) -> Mapping[str, Port]:
        return self._ports

    def _closed_form(self) -> ClosedForm | None:
        return self._closed

    def equations(self) -> Equations:
        if all(port == name for port, name in self.names.items()):
            return iter(self._statements)
        return map(self._renamed, self._statements)

    def _renamed(self, statement: Statement) -> Statement:
        wired = self._wired
        if isinstance(statement, Equation):
            bound = statement.bound and (self.names[statement.bound[0]], *statement.bound[1:])
            return replace(statement.transformed(wired), bound=bound)
        if isinstance(statement, Switch):
            return Switch(statement.name, wired(statement.binds), wired(statement.relaxes))
        if isinstance(statement, Calibration):
            return Calibration(wired(statement.parameter), Eq(*map(wired, statement.condition.args)))
        assert isinstance(statement, Correlation)
        return Correlation(wired(statement.first), wired(statement.second), wired(statement.value))

    def __repr__(self) -> str:
        return f"ModBlock({sum(isinstance(statement, Equation) for statement in self._statements)} equations)"
