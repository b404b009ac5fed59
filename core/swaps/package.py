"""A block is a package: the processes that drive its parameters, and the reports on it, leave with it."""

from collections.abc import Collection, Iterable, Mapping

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import every_role, without
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, required_names, wired_names
from econblocks.core.language.ports import Contribution, Input, Market, Output, Parameter, Shock
from econblocks.core.language.sector import flatten
from econblocks.core.swaps.purposes import Purposes


def drivers_of(model: Model, leaving: Collection[str]) -> set[str]:
    """The processes and formulas that belong to some blocks, with the volatility and news that attach to them.

    What stands in for a block's own parameter is that block's. What feeds an input belongs to the economy, unless
    the block is itself a process.
    """
    purposes = model.derived(Purposes)
    names = set()
    for role in leaving:
        kinds = (Parameter, Input) if role in purposes.processes else (Parameter,)
        names.update(wired_names(model.blocks[role], *kinds))
    simple = purposes.processes | purposes.formulas
    direct = {role for name in names for role in model.declared.suppliers(name)} & simple
    behind = purposes.with_ancestors(direct & purposes.exogenous)
    return direct | behind


def supplied_names(blocks: Iterable[Block], given: Collection[str]) -> set[str]:
    """The names that an input or a target can be wired to. `given` are those that the economy has values for."""
    names = set()
    for block in blocks:
        names.update(wired_names(block, Output, Shock, Parameter, Contribution, Market))
        names.update(block.names[port] for port in block.settings)
        names.update(name for name in wired_names(block, Input) if name in given)
        names.update(target.name for target in block.targets.values() if target is not None)
    return names


def wedges_of(blocks: Iterable[Block], *kinds: type[Input | Parameter]) -> set[str]:
    """The names that ports of some kinds read as wedges."""
    return {block.names[name] for block in blocks for name, port in ports_of(block, *kinds).items() if port.stacks}


def claimed_names(block: Block, wedges: set[str]) -> set[str]:
    """The variables and shocks that a block shares with no other block or value. The shorthands of a wedge stack."""
    shorthands = {block.names[name] for name, port in ports_of(block, Output).items() if port.inline}
    return set(wired_names(block, Output, Shock)) - (shorthands & wedges)


def idle_roles(
    roles: Mapping[str, Block],
    blocks: Mapping[str, Block],
    dialect: Mapping[str, str],
    given: Collection[str],
    reports: Collection[str],
    drivers: Collection[str],
    yielding: Collection[str],
    reserved: Collection[str],
) -> tuple[set[str], Mapping[str, Block]]:
    """Which of some `reports` have lost an input, and which of some `drivers` have nothing left to drive.

    Those in `yielding` also leave if one of their names is `reserved` for a parameter, or declared by another block;
    the earlier in it have the better claim. One departure can cause another, so this goes on until nothing more leaves.
    `blocks` are the single blocks of all `roles`. Those of the roles that stay are returned too.
    """
    idle = _displaced(blocks, yielding, reserved)
    own_roles = every_role(roles)
    while True:
        if idle:
            blocks = flatten(without(roles, idle), dialect)
        supplied = supplied_names(blocks.values(), given)
        optional = [role for role in blocks if role in own_roles and (role in reports or role in drivers)]
        leaving = {role for role in optional if not required_names(blocks[role]) <= supplied}
        leaving |= _unread({role: block for role, block in blocks.items() if role not in reports}, drivers)
        if not leaving:
            return idle, blocks
        idle |= leaving


def _displaced(blocks: Mapping[str, Block], yielding: Collection[str], reserved: Collection[str]) -> set[str]:
    """The yielding roles that declare a name which is taken."""
    wedges = wedges_of(blocks.values(), Input, Parameter)
    taken = {name for role in blocks if role not in yielding for name in claimed_names(blocks[role], wedges)}
    taken.update(reserved)
    displaced = set()
    for role in yielding:
        names = claimed_names(blocks[role], wedges)
        if taken.isdisjoint(names):
            taken.update(names)
        else:
            displaced.add(role)
    return displaced


def _unread(blocks: Mapping[str, Block], drivers: Collection[str]) -> set[str]:
    """The drivers that no other block has a port for, directly or through other drivers."""
    unread = {role for role in blocks if role in drivers}
    newly_read = blocks.keys() - unread
    while newly_read:
        wanted = {name for role in newly_read for name in wired_names(blocks[role], Input, Parameter, Market)}
        newly_read = {role for role in unread if wanted.intersection(wired_names(blocks[role], Output, Shock))}
        unread -= newly_read
    return unread
