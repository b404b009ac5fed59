"""The block that holds an imported model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from econblocks.core.language.block import ImportedBlock, keep_port_names, wired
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


class ModBlock(ImportedBlock):
    """All equations of a .mod file. A block added beside it may declare one of its variables, and then owns it."""

    def __init__(
        self,
        ports: Mapping[str, Port],
        statements: Sequence[Statement],
        closed_form: ClosedForm | None,
        values: Mapping[str, float],
    ) -> None:
        self._ports = ports
        self._statements = statements
        self._closed = closed_form
        super().__init__()
        # As settings, the file's values take precedence over the defaults of library blocks that are added later.
        self.settings = values
        keep_port_names(self)

    def extra_ports(self) -> Mapping[str, Port]:
        return self._ports

    def closed_form(self) -> ClosedForm | None:
        return self._closed

    def equations(self) -> Equations:
        if all(port == name for port, name in self.names.items()):
            return iter(self._statements)
        return map(self._renamed, self._statements)

    def _renamed(self, statement: Statement) -> Statement:
        wire = partial(wired, self)
        if isinstance(statement, Equation):
            bound = statement.bound and (self.names[statement.bound[0]], *statement.bound[1:])
            return replace(statement.transformed(wire), bound=bound)
        if isinstance(statement, Switch):
            return Switch(statement.name, wire(statement.binds), wire(statement.relaxes))
        if isinstance(statement, Calibration):
            return Calibration(wire(statement.parameter), Eq(*map(wire, statement.condition.args)))
        assert isinstance(statement, Correlation)
        return Correlation(wire(statement.first), wire(statement.second), wire(statement.value))

    def __repr__(self) -> str:
        return f"ModBlock({sum(isinstance(statement, Equation) for statement in self._statements)} equations)"
