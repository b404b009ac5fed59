"""What differs between the models on both sides of a swap, whatever the cause: the wiring of ports, and values."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import is_within
from econblocks.core.language.block import Block, renamed_ports, role_wiring
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Parameter
from econblocks.core.language.sector import single_parts
from econblocks.core.swaps.processes import means_of
from econblocks.core.swaps.swap import Swap


class Rewired(NamedTuple):
    """A port of a new block, with the name that its role had for it and the name that it has."""

    port: str
    old: str
    new: str


class Level(NamedTuple):
    """The name by which a constant is set, and its values. Blocks may differ in their defaults for one input."""

    name: str
    values: tuple[float, ...]


def rewired_ports(swap: Swap) -> dict[str, list[Rewired]]:
    """By role, the ports of new blocks that are wired otherwise than before, though the user did not name them."""
    before = swap.exchange.before
    found = {}
    for path, newcomer in swap.changes.items():
        olds = {role: block for role, block in before.blocks.items() if is_within(role, [path])}
        olds = {role: block for role, block in olds.items() if role not in before.derived_roles}
        for role, written in single_parts({path: newcomer}).items():
            placed = swap.exchange.arriving.get(role)
            if placed is None:
                continue
            predecessors = [olds[role]] if role in olds else list(olds.values())
            ports = list(_rewired(predecessors, written, placed))
            if role == path and role in olds:
                ports += _not_handed_on(olds[role], written, placed)
            if ports:
                found[role] = ports
    return found


def _rewired(predecessors: list[Block], written: Block, placed: Block) -> Iterator[Rewired]:
    for port, name in placed.names.items():
        if port in renamed_ports(written):
            continue
        holders = [old for old in predecessors if port in old.ports and _own_name(old, port) == _own_name(placed, port)]
        names = {old.names[port] for old in holders}
        # Where the parts of a sector differ, no one name was the role's.
        if len(names) == 1 and name not in names:
            yield Rewired(port, names.pop(), name)


def _not_handed_on(old: Block, written: Block, placed: Block) -> Iterator[Rewired]:
    """The wiring that the old block had no port for, and kept for the block after it."""
    if not renamed_ports(written):
        return
    for port, name in role_wiring(old).items():
        is_open = port in written.ports and port not in old.ports and port not in renamed_ports(written)
        if is_open and name not in (written.names[port], placed.names[port]):
            yield Rewired(port, name, placed.names[port])


def _own_name(block: Block, port: str) -> str:
    """A parameter with a name of its own is another one than a port that is spelt alike."""
    declared = block.ports[port]
    return declared.name if isinstance(declared, Parameter) else ""


def moved_values(swap: Swap) -> Iterator[tuple[str, Level, Level]]:
    """Each constant that both economies have, at values that differ though the user did not ask for that."""
    exchange = swap.exchange
    old_levels = _levels(exchange.before, exchange.values)
    new_levels = _levels(swap.new.model, swap.new.values)
    asked = {*exchange.asked_values, *exchange.redefined, *_written_values(exchange.arriving)}
    asked |= {target.name for target in exchange.brought.values() if target is not None}
    # To supply an input that had no supplier is what a new block is there for.
    supplied = {name for block in exchange.arriving.values() for name in wired_names(block, Parameter)}
    unfed = exchange.before.optional_inputs

    for constant, new in new_levels.items():
        old = old_levels.get(constant)
        if old is None or not set(old.values).isdisjoint(new.values) or asked & {constant, new.name}:
            continue
        if not (constant in unfed and supplied & {constant, new.name}):
            yield constant, old, new


def _levels(model: Model, values: Mapping[str, float]) -> dict[str, Level]:
    """Each parameter that can be set, each input at its default, and each constant that a process has displaced."""
    defaults: dict[str, list[float]] = {}
    for _, name, port in model.declared.unfed_inputs():
        if isinstance(port.default, int | float):
            defaults.setdefault(name, []).append(port.default)
    levels = {name: Level(name, tuple(numbers)) for name, numbers in defaults.items()}
    levels |= {name: Level(name, (values[name],)) for name in model.settable_parameters}
    return levels | {constant: levels[mean] for mean, constant in means_of(model.blocks.values()) if mean in levels}


def _written_values(blocks: Mapping[str, Block]) -> Iterator[str]:
    """The parameters whose names and defaults the user typed, as in a `Definition`."""
    for block in blocks.values():
        if renamed_ports(block) >= block.ports.keys():
            for attribute, port in ports_of(block, Parameter).items():
                if not (hasattr(type(block), attribute) or port.replaces):
                    yield block.names[attribute]
