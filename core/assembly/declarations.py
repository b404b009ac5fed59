"""Deciding what each name of an economy is: a variable, a shorthand, a shock, a market or a parameter."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from econblocks.core.errors import AssemblyError, ParameterError, nearest
from econblocks.core.language.block import Block, ImportedBlock
from econblocks.core.language.block_view import ports_of, replaced_name, title
from econblocks.core.language.ports import (
    Contribution,
    FallbackInput,
    IdleParameter,
    Input,
    Market,
    Output,
    Parameter,
    Port,
    Shock,
    checked_value,
)
from econblocks.core.language.user_errors import explaining

_MISSING_INPUTS_SHOWN = 8


@dataclass
class Constant:
    """A parameter of the economy. `owners` holds each block's declaration of it, by the block's title."""

    owners: dict[str, Parameter] = field(default_factory=dict)
    value: float | None = None

    @property
    def default(self) -> float | None:
        """The first default that an owner gives."""
        for port in self.owners.values():
            if port.default is not None:
                return port.default
        return None

    @property
    def idle(self) -> str:
        """Why the parameter has no effect, if that is so in every block that declares it."""
        reasons = [port.reason for port in self.owners.values() if isinstance(port, IdleParameter)]
        if len(reasons) < len(self.owners):
            return ""
        return min(reasons)

    @property
    def lower(self) -> float:
        """The tightest of the owners' lower bounds, whether open or closed."""
        return max(max(port.above, port.at_least) for port in self.owners.values())

    @property
    def upper(self) -> float:
        """The tightest of the owners' upper bounds, whether open or closed."""
        return min(min(port.below, port.at_most) for port in self.owners.values())

    @property
    def closed_range(self) -> tuple[float, float]:
        """The least and the greatest number that every owner admits; infinite where there is no bound."""
        ports = self.owners.values()
        least = max(max(_inside(port.above, math.inf), port.at_least) for port in ports)
        greatest = min(min(_inside(port.below, -math.inf), port.at_most) for port in ports)
        return least, greatest

    def checked(self, name: str, value: object) -> float:
        """The value as a number, if every owner admits it."""
        for owner, port in self.owners.items():
            number = checked_value(port, name, value, owner)
        return number


def _inside(bound: float, towards: float) -> float:
    """The number next to an open bound."""
    return math.nextafter(bound, towards) if math.isfinite(bound) else bound


class _Connection(NamedTuple):
    """A port of a block in a role: its own name is `attribute`, and it is wired to `name`."""

    role: str
    attribute: str
    name: str
    port: Any


class Declarations:
    """The names that a set of blocks declares. `given` holds the economy's own parameter values.

    Attributes
    ----------
    outputs, shocks, owner
        The port that declares each variable, shorthand and shock; and the role of its block.
    markets
        The names that blocks add to or add up.
    stacking, stacked
        The rule by which the parts of each wedge compose; and the roles that supply a part of it as a shorthand.
        The `owner` of a wedge is the block that has its variable, or else the first of those, unless it has a value.
    parameters
        The constants.
    displaced
        Would-be constants whose name a block supplies as a variable, as when a process drives a parameter.
    """

    def __init__(self, blocks: Mapping[str, Block], given: Mapping[str, float]) -> None:
        self.blocks = blocks
        self.owner: dict[str, str] = {}
        self.outputs: dict[str, Output] = {}
        self.shocks: dict[str, Shock] = {}
        self.parameters: dict[str, Constant] = {}
        self.displaced: dict[str, Constant] = {}
        self.markets = {connection.name for connection in self._connections(Contribution, Market)}
        self.stacking = self._stacking_rules()
        self.stacked: dict[str, list[str]] = {}
        self._declare_variables()
        self._declare_parameters(given)
        self._inherit_displaced_values()
        self._settle_values()
        self._check_markets()

    def title(self, role: str) -> str:
        """How messages refer to the block in a role; any other role stands for the economy itself."""
        return title(role, self.blocks[role]) if role in self.blocks else "the economy"

    def supplies(self, name: str) -> bool:
        """Whether an input can be wired to this name."""
        return name in self.owner or name in self.parameters or name in self.markets

    def suppliers(self, name: str) -> list[str]:
        """The roles that declare a variable, a shorthand or a shock. Only a wedge has more than one."""
        owners = [self.owner[name]] if name in self.owner else []
        return list(dict.fromkeys([*owners, *self.stacked.get(name, ())]))

    @property
    def names(self) -> list[str]:
        return [*self.owner, *self.parameters, *sorted(self.markets)]

    def unfed_inputs(self) -> Iterator[tuple[str, str, Input]]:
        """The role, the wired name and the port of each input that nothing supplies, or that still takes a value."""
        for role, _, name, port in self._connections(Input):
            if isinstance(port, FallbackInput) and self.supplies(self.blocks[role].names[port.serves]):
                continue
            if not self.supplies(name) or (port.stacks and name not in self.parameters and self._takes_value(name)):
                yield role, name, port

    def check_inputs(self) -> None:
        """Refuse an economy in which an input has neither a supplier nor a default."""
        missing = [
            f"{self.title(role)} needs the input {name!r}, which no block supplies.{nearest(name, self.names)}"
            for role, name, port in self.unfed_inputs()
            if port.default is None
        ]
        if missing:
            advice = "Add a block that declares it, wire the port to another name with rename(), or give it a value."
            raise AssemblyError("Missing input: " + "\n  ".join([*missing[:_MISSING_INPUTS_SHOWN], advice]))

    def _connections(self, *kinds: type[Port]) -> Iterator[_Connection]:
        for role, block in self.blocks.items():
            for attribute, port in ports_of(block, *kinds).items():
                yield _Connection(role, attribute, block.names[attribute], port)

    def _stacking_rules(self) -> dict[str, str]:
        """The rule of each name that some block reads as a wedge."""
        rules: dict[str, str] = {}
        stated_by: dict[str, str] = {}
        for role, _, name, port in self._connections(Input, Parameter):
            if not port.stacks:
                continue
            if rules.setdefault(name, port.stacks) != port.stacks:
                raise AssemblyError(
                    f"The parts of the wedge {name!r} {rules[name]} in {self.title(stated_by[name])} and "
                    f"{port.stacks} in {self.title(role)}. Give both the same `stacks`, or rename one."
                )
            stated_by[name] = role
        return rules

    def _takes_value(self, name: str) -> bool:
        """Whether a wedge has only shorthands for parts, so that a value given to its inputs is one more."""
        if name not in self.stacked or self.owner[name] not in self.stacked[name]:
            return False
        return all(connection.name != name for connection in self._connections(Parameter))

    def _declare_variables(self) -> None:
        """Give each output and shock its one owner."""
        for role, _, name, port in self._connections(Output, Shock):
            if name in self.stacking and isinstance(port, Output) and port.inline:
                self.stacked.setdefault(name, []).append(role)
                if name in self.owner:
                    continue
            elif name in self.owner:
                is_first_variable = self.owner[name] in self.stacked.get(name, ())
                if not (is_first_variable or self._takes_over(role, name)):
                    continue
                self.outputs.pop(name, None)
                self.shocks.pop(name, None)
            if name in self.markets:
                raise AssemblyError(f"{self.title(role)} declares {name!r}, which is a market that blocks add to.")
            self.owner[name] = role
            if isinstance(port, Output):
                self.outputs[name] = port
            else:
                self.shocks[name] = port

    def _takes_over(self, role: str, name: str) -> bool:
        """Whether a second block that declares a name gets it. An imported block gives way; any other tie is wrong."""
        first_role = self.owner[name]
        first_is_imported = isinstance(self.blocks[first_role], ImportedBlock)
        second_is_imported = isinstance(self.blocks[role], ImportedBlock)
        if first_is_imported == second_is_imported:
            advice = "Make it an Input in one of them, rename one, or replace the old block with the new one."
            if name in self.stacking:
                advice += (
                    " Only one part of a wedge can be a variable. To stack the other, call it x and add "
                    f"Definition({name!r}, lambda v: v.x, inline=True)."
                )
            raise AssemblyError(
                f"{name!r} is declared twice: by {self.title(first_role)} and by {self.title(role)}. {advice}"
            )
        return first_is_imported

    def _declare_parameters(self, given: Mapping[str, float]) -> None:
        """Sort the constants into parameters and displaced ones. The economy's values override the blocks'."""
        for name, constant in self._constants(given).items():
            constant.value = given.get(name, constant.value)
            if self._takes_value(name):
                del self.owner[name], self.outputs[name]
            if self.supplies(name):
                self.displaced[name] = constant
            else:
                self.parameters[name] = constant

    def _constants(self, given: Mapping[str, float]) -> dict[str, Constant]:
        """Every parameter, and every input that has been given a number, with the value that its blocks set."""
        constants: dict[str, Constant] = {}
        set_by: dict[str, str] = {}
        for role, attribute, name, port in self._connections(Parameter, Input):
            value = self.blocks[role].settings.get(attribute)
            if isinstance(port, Input):
                if value is None and name not in given:
                    continue
                port = Parameter()
            owner = self.title(role)
            constant = constants.setdefault(name, Constant())
            constant.owners[owner] = port
            if value is None:
                continue
            if constant.value not in (None, value) and name not in given:
                raise _conflict(name, {set_by[name]: constant.value, owner: value})
            constant.value = value
            set_by[name] = owner
        return constants

    def _inherit_displaced_values(self) -> None:
        """Hand the value and the bounds of a displaced constant to the parameter that `replaces` it."""
        input_defaults = {
            name: port.default for _, _, name, port in self._connections(Input) if isinstance(port.default, int | float)
        }
        for role, attribute, name, port in self._connections(Parameter):
            if not port.replaces or name not in self.parameters:
                continue
            with explaining(self.title(role)):
                old_name = replaced_name(self.blocks[role], attribute)
            old = self.displaced.get(old_name, Constant())
            heir = self.parameters[name]
            heir.owners = {**old.owners, **heir.owners}
            for inherited in (old.value, old.default, input_defaults.get(old_name)):
                if heir.value is None:
                    heir.value = inherited

    def _settle_values(self) -> None:
        """Give each parameter that has no value yet its default, and check all values against the bounds."""
        for name, constant in self.parameters.items():
            if constant.value is None:
                defaults = {owner: port.default for owner, port in constant.owners.items() if port.default is not None}
                if len(set(defaults.values())) > 1:
                    raise _conflict(name, defaults)
                constant.value = constant.default
            if constant.value is not None:
                constant.checked(name, constant.value)

    def _check_markets(self) -> None:
        """Refuse a contribution to a market that no block reads."""
        read = {connection.name for connection in self._connections(Input, Market)}
        for role, _, name, _ in self._connections(Contribution):
            if name not in read:
                raise AssemblyError(
                    f"{self.title(role)} contributes to the market {name!r}, which no block adds up."
                    f"{nearest(name, self.markets & read)}"
                )


def _conflict(name: str, values: Mapping[str, float | None]) -> ParameterError:
    claims = " and ".join(f"{value:g} in {owner}" for owner, value in values.items())
    return ParameterError(
        f"Parameter {name!r} is {claims}. Blocks share a parameter of the same name: "
        "give it one value, make it an Input in one block, or rename one."
    )
