"""Names in an economy's arguments that nothing answers to. Each function returns a message for each such name."""

from collections.abc import Iterable, Mapping

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import is_within
from econblocks.core.errors import listing, nearest
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Market, Output, Port, Shock
from econblocks.core.language.sector import sectors_in


def estimable_names(model: Model) -> list[str]:
    """What can have a prior: the parameters that can be set, and the measurement error of each variable."""
    return [*model.settable_parameters, *(f"stderr_{name}" for name in model.variables)]


def unused_priors(model: Model, names: Iterable[str]) -> list[str]:
    """The priors that an estimation of this model would leave out."""
    estimable = estimable_names(model)
    messages = []
    for name in names:
        if name in estimable:
            continue
        if name in model.targets:
            reason = f"a target sets that parameter. Release it with calibrate({name}=None)."
        elif name in model.computed:
            reason = f"{model.computed[name]} sets that parameter."
        else:
            reason = f"the economy has no such parameter.{nearest(name, estimable)}"
        messages.append(f"The prior for {name!r} is not used: {reason}")
    return messages


def unused_dialect(model: Model, dialect: Mapping[str, str]) -> list[str]:
    """The entries of a dialect that rename no port, but for those that wait for a block to be swapped in."""
    messages = []
    for old, new in dialect.items():
        holders = {role: block for role, block in model.blocks.items() if old in block.ports}
        if any(block.names[old] == new for block in holders.values()):
            continue
        if holders:
            reason = f"in {listing(map(repr, holders))} that port has a name of its own. Use the block's rename()."
        elif declared_ports(old):
            continue
        else:
            ports = [port for block in model.blocks.values() for port in block.ports]
            reason = f"no block has such a port.{nearest(old, [*ports, *dict(_ports_of_classes(Block))])}"
        messages.append(f"The dialect's entry for {old!r} is not used: {reason}")
    return messages


def unused_targets(model: Model, roles: Mapping[str, Block]) -> list[str]:
    """The targets that the blocks in some roles bring, or release, to no effect."""
    flat = {role: block for role, block in model.blocks.items() if is_within(role, roles)}
    known = [*model.parameters, *model.declared.displaced]
    messages = []
    for role, block in {**roles, **sectors_in(roles), **flat}.items():
        for name, target in block.targets.items():
            if target is None and block.names.get(name, name) not in known:
                messages.append(
                    f"calibrate({name}=None) of {role!r} is not used: the economy has no such parameter."
                    f"{nearest(name, model.parameters)}"
                )
    for role, block in flat.items():
        own_variables = wired_names(block, Output, Shock, Market)
        for name in model.contents[role].calibrations:
            if name in own_variables:
                messages.append(f"The Calibration of {name!r} in {role!r} is not used: only a parameter can be freed.")
    return messages


def declared_ports(name: str) -> list[Port]:
    """The ports of this name that any class of blocks declares, whether or not it is in the economy."""
    return [port for attribute, port in _ports_of_classes(Block) if attribute == name]


def _ports_of_classes(base: type[Block]) -> list[tuple[str, Port]]:
    """The ports that a class of blocks, or any class derived from it, declares."""
    ports = [(name, value) for name, value in vars(base).items() if isinstance(value, Port)]
    for derived in base.__subclasses__():
        ports += _ports_of_classes(derived)
    return ports
