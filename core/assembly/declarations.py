"""Deciding what each name of an economy is: a variable, a shorthand, a shock, a market or a parameter."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from econblocks.core.errors import AssemblyError, ParameterError, nearest
from econblocks.core.language.block import Block, ImportedBlock, title
from econblocks.core.language.ports import Contribution, IdleParameter, Input, Market, Output, Parameter, Port, Shock


@dataclass
class Constant:
    """A parameter of the economy, with every block's declaration of it."""

    owners: dict[str, Parameter] = field(default_factory=dict)
    value: float | None = None

    @property
    def default(self) -> float | None:
        return next((port.default for port in self.owners.values() if port.default is not None), None)

    @property
    def idle(self) -> str:
        """Why the parameter has no effect, if that is so in every block that declares it."""
        return min(port.reason if isinstance(port, IdleParameter) else "" for port in self.owners.values())

    @property
    def lower(self) -> float:
        return max(max(port.above, port.at_least) for port in self.owners.values())

    @property
    def upper(self) -> float:
        return min(min(port.below, port.at_most) for port in self.owners.values())

    @property
    def closed_range(self) -> tuple[float, float]:
        """The least and the greatest number that every owner admits; infinite where there is no bound."""
        ports = self.owners.values()
        return (
            max(max(_inside(port.above, math.inf), port.at_least) for port in ports),
            min(min(_inside(port.below, -math.inf), port.at_most) for port in ports),
        )

    def checked(self, name: str, value: object) -> float:
        for owner, port in self.owners.items():
            number = port._checked(name, value, owner)
        return number


def _inside(bound: float, towards: float) -> float:
    return math.nextafter(bound, towards) if math.isfinite(bound) else bound


class Declarations:
    """The names that a set of blocks declares. `given` holds the economy's own parameter values."""

    def __init__(self, blocks: Mapping[str, Block], given: Mapping[str, float]) -> None:
        self.blocks = blocks
        self.owner: dict[str, str] = {}
        self.outputs: dict[str, Output] = {}
        self.shocks: dict[str, Shock] = {}
        self.parameters: dict[str, Constant] = {}
        self.displaced: dict[str, Constant] = {}
        self.markets = {name for _, _, name, _ in self._ports(Contribution, Market)}
        self._declare_variables()
        self._declare_parameters(given)
        self._check_markets()

    def title(self, role: str) -> str:
        return title(role, self.blocks[role]) if role in self.blocks else "the economy"

    def supplies(self, name: str) -> bool:
        return name in self.owner or name in self.parameters or name in self.markets

    @property
    def names(self) -> list[str]:
        return [*self.owner, *self.parameters, *sorted(self.markets)]

    def unfed_inputs(self) -> Iterator[tuple[str, str, Input]]:
        return ((role, name, port) for role, _, name, port in self._ports(Input) if not self.supplies(name))

    def check_inputs(self) -> None:
        missing = [
            f"{self.title(role)} needs the input {name!r}, which no block supplies.{nearest(name, self.names)}"
            for role, name, port in self.unfed_inputs()
            if port.default is None
        ]
        if missing:
            advice = "Add a block that declares it, wire the port to another name with rename(), or give it a value."
            raise AssemblyError("Missing input: " + "\n  ".join([*missing[:8], advice]))

    def _ports(self, *kinds: type[Port]) -> Iterator[tuple[str, str, str, Any]]:
        for role, block in self.blocks.items():
            for attribute, port in block._ports_of(*kinds).items():
                yield role, attribute, block.names[attribute], port

    def _declare_variables(self) -> None:
        for role, _, name, port in self._ports(Output, Shock):
            if name in self.owner and isinstance(self.blocks[role], ImportedBlock) != isinstance(
                self.blocks[self.owner[name]], ImportedBlock
            ):
                if isinstance(self.blocks[role], ImportedBlock):
                    continue
                (self.outputs if name in self.outputs else self.shocks).pop(name)
            elif name in self.owner:
                raise AssemblyError(
                    f"{name!r} is declared twice: by {self.title(self.owner[name])} and by {self.title(role)}. "
                    "Make it an Input in one of them, rename one, or replace the old block with the new one."
                )
            if name in self.markets:
                raise AssemblyError(f"{self.title(role)} declares {name!r}, which is a market that blocks add to.")
            self.owner[name] = role
            (self.outputs if isinstance(port, Output) else self.shocks)[name] = port

    def _declare_parameters(self, given: Mapping[str, float]) -> None:
        constants: dict[str, Constant] = {}
        set_by: dict[str, str] = {}
        for role, attribute, name, port in self._ports(Parameter, Input):
            value = self.blocks[role].settings.get(attribute)
            if isinstance(port, Input):
                if value is None and name not in given:
                    continue
                port = Parameter()
            entry = constants.setdefault(name, Constant())
            entry.owners[self.title(role)] = port
            if value is not None:
                if entry.value not in (None, value) and name not in given:
                    raise self._conflict(name, {set_by[name]: entry.value, self.title(role): value})
                entry.value, set_by[name] = value, self.title(role)
        for name, entry in constants.items():
            entry.value = given.get(name, entry.value)
            (self.displaced if self.supplies(name) else self.parameters)[name] = entry
        self._inherit_displaced_values()
        for name, entry in self.parameters.items():
            if entry.value is None:
                defaults = {owner: port.default for owner, port in entry.owners.items() if port.default is not None}
                if len(set(defaults.values())) > 1:
                    raise self._conflict(name, defaults)
                entry.value = entry.default
            if entry.value is not None:
                entry.checked(name, entry.value)

    def _inherit_displaced_values(self) -> None:
        neutral = {
            name: port.default for _, _, name, port in self._ports(Input) if isinstance(port.default, int | float)
        }
        for role, _, name, port in self._ports(Parameter):
            if not port.replaces or name not in self.parameters:
                continue
            entry, old_name = self.parameters[name], self.blocks[role].names[port.replaces]
            old = self.displaced.get(old_name, Constant())
            entry.owners = {**old.owners, **entry.owners}
            candidates = (entry.value, old.value, old.default, neutral.get(old_name))
            entry.value = next((value for value in candidates if value is not None), None)

    @staticmethod
    def _conflict(name: str, values: Mapping[str, float | None]) -> ParameterError:
        claims = " and ".join(f"{value:g} in {owner}" for owner, value in values.items())
        return ParameterError(
            f"Parameter {name!r} is {claims}. Blocks share a parameter of the same name: "
            "give it one value, make it an Input in one block, or rename one."
        )

    def _check_markets(self) -> None:
        read = {name for _, _, name, _ in self._ports(Input, Market)}
        for role, _, name, _ in self._ports(Contribution):
            if name not in read:
                raise AssemblyError(
                    f"{self.title(role)} contributes to the market {name!r}, which no block adds up."
                    f"{nearest(name, self.markets & read)}"
                )
