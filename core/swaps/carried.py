"""The parameter values and targets that survive a swap."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from econblocks.core.assembly.model import Model
from econblocks.core.errors import ParameterError
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, replaced_name, wired_names
from econblocks.core.language.ports import Input, Parameter, checked_value
from econblocks.core.language.spellings import spellings_of
from econblocks.core.language.statements import Target
from econblocks.core.language.symbols import symbols_in
from econblocks.core.swaps.composition import Composition, Kept
from econblocks.core.swaps.package import claimed_names, wedges_of
from econblocks.core.swaps.processes import means_of, restemmed
from econblocks.core.swaps.written import written_values


@dataclass(frozen=True)
class Exchange:
    """The single blocks of a swap, with their ports in the economy's dialect.

    `before` is the old model, and `values` its parameters' values. `leaving` are the blocks that were asked to go,
    `arriving` those that were asked to come, and `after` all that the new economy has. `brought` holds the targets of
    the arriving blocks and sectors, and `redefined` the names that mean something else to the arriving blocks.
    """

    before: Model
    values: Mapping[str, float]
    leaving: Mapping[str, Block]
    arriving: Mapping[str, Block]
    after: Mapping[str, Block]
    brought: Mapping[str, Target | None]
    redefined: Collection[str]

    @cached_property
    def declared(self) -> set[str]:
        """The names that the new economy's blocks declare as parameters."""
        return {name for block in self.after.values() for name in wired_names(block, Parameter)}

    @cached_property
    def variables(self) -> set[str]:
        """The names that they declare as variables or shocks, which displace parameters."""
        wedges = wedges_of(self.after.values(), Input)
        return {name for block in self.after.values() for name in claimed_names(block, wedges)}

    @cached_property
    def means(self) -> dict[str, str]:
        """The mean of each process in the new economy, by the constant that it displaces."""
        return {constant: mean for mean, constant in means_of(self.after.values())}

    @cached_property
    def renamed(self) -> dict[str, str]:
        """The new name of each parameter and shock of a process that gives way to one with another stem."""
        return restemmed(self.leaving.values(), self.arriving.values())

    @cached_property
    def asked_values(self) -> dict[str, float]:
        """The values that the arriving blocks were built with. One for a driven constant is its process's mean."""
        values = written_values(self.arriving.values()) | settings_of(self.arriving.values())
        for mean, constant in means_of(self.after.values()):
            if constant in values:
                values.setdefault(mean, values[constant])
        return values


def settings_of(blocks: Iterable[Block]) -> dict[str, float]:
    """The values that some blocks were built with, by wired name."""
    return {block.names[port]: value for block in blocks for port, value in block.settings.items()}


def redefined_names(meanings: Mapping[str, str], arriving: Iterable[Block]) -> set[str]:
    """The names whose values must not reach some blocks, since those spell another parameter so."""
    names: set[str] = set()
    for block in arriving:
        for attribute in ports_of(block, Parameter):
            own = _meaning(block, attribute)
            names.update(name for name in spellings_of(block, attribute) if meanings.get(name, own) != own)
    return names


def meanings_of(blocks: Iterable[Block]) -> dict[str, str]:
    """What tells each parameter from others that are spelt alike, by wired name."""
    return {block.names[name]: _meaning(block, name) for block in blocks for name in ports_of(block, Parameter)}


def _meaning(block: Block, attribute: str) -> str:
    """A parameter's name of its own, or the variable whose mean it is, or nothing."""
    port = ports_of(block, Parameter)[attribute]
    return replaced_name(block, attribute) if port.replaces else port.name


def carried_values(
    exchange: Exchange, given: Mapping[str, float], old: Composition
) -> tuple[dict[str, float], dict[str, Kept]]:
    """The new economy's own values, and those that wait for a block with their port.

    What the arriving blocks were built with comes first, then the economy's values, then those of earlier blocks.
    """
    asked = exchange.asked_values
    own_settings = settings_of(exchange.after.values())
    overridden = {*asked, *exchange.redefined}
    # A target that comes back as it was says nothing new, so a value that the economy was given for it stands.
    brought = [target for target in exchange.brought.values() if target is not None]
    overridden |= {target.name for target in brought if target.value != old.target_values.get(target.name)}
    values = {name: value for name, value in given.items() if name not in overridden}
    arriving = settings_of(exchange.arriving.values())
    # To assembly a written value is a default. It needs the economy's backing only against an earlier value.
    earlier = {*given, *own_settings, *old.kept, *_built_with(exchange), *exchange.before.targets}
    unopposed = written_values(exchange.arriving.values()).keys() - earlier
    values |= {name: value for name, value in asked.items() if name not in {*arriving, *unopposed}}

    waiting = {name: kept for name, kept in (old.kept | _built_with(exchange)).items() if name not in overridden}
    for name, (value, is_for_input) in waiting.items():
        if name not in own_settings and _takes(exchange, name, value, is_for_input):
            values.setdefault(name, value)
        elif not is_for_input and name not in exchange.declared and values.get(name) == value:
            # It was carried for a parameter, and must not stay on as the value of another block's optional input.
            del values[name]

    known = {**{name: kept.value for name, kept in waiting.items()}, **given}
    for old_name, name in exchange.renamed.items():
        if old_name in known and name not in asked and _takes(exchange, name, known[old_name]):
            values[name] = known[old_name]

    for mean, constant in ended_processes(exchange):
        value = exchange.values[mean]
        has_target = mean in exchange.before.targets
        otherwise = values.get(constant, own_settings.get(constant, default_of(exchange, constant)))
        is_constant = constant in exchange.declared or constant in values or constant in own_settings
        is_needed = (has_target and otherwise is not None) or (is_constant and value != otherwise)
        if is_needed and constant not in asked and _admits(exchange, constant, value):
            values[constant] = value

    for mean, constant in orphaned_means(exchange):
        is_set = {mean, constant} & {*values, *own_settings, *overridden}
        if not is_set and _admits(exchange, mean, exchange.values[mean]):
            values[mean] = exchange.values[mean]
    return values, waiting


def orphaned_means(exchange: Exchange) -> Iterator[tuple[str, str]]:
    """The mean and the constant of each process that stays, while the block that gave the constant its value leaves."""
    leaving = exchange.leaving.values()
    valued = {name for block in leaving for name in wired_names(block, Parameter)} | settings_of(leaving).keys()
    for mean, constant in means_of(exchange.before.blocks.values()):
        is_orphan = exchange.means.get(constant) == mean and constant in valued - exchange.declared
        if is_orphan and mean in exchange.values and exchange.values[mean] != default_of(exchange, constant):
            yield mean, constant


def _built_with(exchange: Exchange) -> dict[str, Kept]:
    """The values that the leaving blocks were built with."""
    return {
        block.names[port]: Kept(value, is_for_input=isinstance(block.ports[port], Input))
        for block in exchange.leaving.values()
        for port, value in block.settings.items()
    }


def inherited_targets(exchange: Exchange, left: Collection[str]) -> dict[str, Target]:
    """The targets that the blocks and sectors in the roles `left` brought, and that no arriving block overrules."""
    targets = {}
    for name, (role, target) in exchange.before.chosen_targets.items():
        if target is not None and role in left:
            targets[name] = target
    # The constant that a process gives back takes the target of its mean.
    for mean, constant in ended_processes(exchange):
        _, target = exchange.before.chosen_targets.get(mean, ("", None))
        if target is not None:
            targets[constant] = target
    return targets


def is_overruled(exchange: Exchange, name: str, target: Target) -> bool:
    """Whether an arriving block sets this parameter, or meets this target by another one."""
    if name in exchange.brought or name in exchange.asked_values:
        return True
    rivals = [other for other in exchange.brought.values() if other is not None]
    return any(other.name == target.name or other.quantity == target.quantity for other in rivals)


def needs(target: Target) -> set[str]:
    """The names in a target's quantity."""
    return {symbol.label for symbol in symbols_in(target.quantity)}


def ended_processes(exchange: Exchange) -> Iterator[tuple[str, str]]:
    """The mean and the displaced constant of each leaving process whose mean no other block takes over."""
    constants = exchange.declared - exchange.variables
    for mean, constant in means_of(exchange.leaving.values()):
        if mean in exchange.values and mean not in constants:
            yield mean, constant


def _ports_for(blocks: Mapping[str, Block], name: str) -> list[Parameter | Input]:
    return [
        port
        for block in blocks.values()
        for attribute, port in ports_of(block, Parameter, Input).items()
        if block.names[attribute] == name
    ]


def _takes(exchange: Exchange, name: str, value: float, is_for_input: bool = False) -> bool:
    """Whether a value is taken over: by any parameter, or by an arriving input that needs one or had one."""
    inputs = [port for port in _ports_for(exchange.arriving, name) if is_for_input or port.default is None]
    return (name in exchange.declared or bool(inputs)) and _admits(exchange, name, value)


def _admits(exchange: Exchange, name: str, value: float) -> bool:
    """Whether the value is within the bounds of every parameter of this name."""
    try:
        for port in _ports_for(exchange.after, name):
            if isinstance(port, Parameter):
                checked_value(port, name, value, "")
    except ParameterError:
        return False
    return True


def default_of(exchange: Exchange, name: str) -> object:
    """What the new economy takes for a name that has no value and no supplier; None if it has no default."""
    defaults = [port.default for port in _ports_for(exchange.after, name) if port.default is not None]
    return defaults[0] if defaults else None
