"""Several blocks in one role, and the flattening of roles into single blocks."""

from collections.abc import Mapping
from typing import Self

from econblocks.core.errors import ArgumentError, nearest
from econblocks.core.language.block import Block, by_role
from econblocks.core.language.ports import Output, Parameter, Shock
from econblocks.core.support.frozen import FrozenDict


class Sector(Block):
    """Blocks that are swapped together, such as a bank and the process that drives its constraint."""

    def __init__(self, *blocks: Block, **roles: Block) -> None:
        super().__init__()
        self.blocks: Mapping[str, Block] = FrozenDict(by_role(blocks, roles))

    def parts(self, others: Mapping[str, Block]) -> Mapping[str, Block]:
        return self.blocks

    def rename(self, **names: str) -> Self:
        """Return a copy in which every port wired to an old name is wired to the new one."""
        known = _names_in(self)
        for old in names.keys() - known:
            raise ArgumentError(f"No block of this sector uses the name {old!r}.{nearest(old, known)}")
        return self._with(blocks=FrozenDict({role: rewired(block, names) for role, block in self.blocks.items()}))

    def prefixed(self, prefix: str) -> Self:
        """Return a copy whose outputs, parameters and shocks start with `prefix`, in every block that uses them."""
        return self.rename(**{name: prefix + name for name in _names_in(self, Output, Parameter, Shock)})

    def __repr__(self) -> str:
        return f"Sector({', '.join(f'{role}={block!r}' for role, block in self.blocks.items())})"


def _names_in(block: Block, *kinds: type) -> set[str]:
    if isinstance(block, Sector):
        return {name for part in block.blocks.values() for name in _names_in(part, *kinds)}
    return {block.names[port] for port in (block._ports_of(*kinds) if kinds else block.ports)}


def rewired(block: Block, names: Mapping[str, str]) -> Block:
    """Rename by the names that ports are wired to now, passing over those that the block does not use."""
    if isinstance(block, Sector):
        return block.rename(**{old: names[old] for old in names.keys() & _names_in(block)})
    return block.rename(**{port: names[name] for port, name in block.names.items() if name in names})


def flatten(roles: Mapping[str, Block], dialect: Mapping[str, str]) -> dict[str, Block]:
    """Return single blocks, keyed ``role`` or ``role.part``, with their ports in the economy's dialect."""
    flat: dict[str, Block] = {}

    def add(role: str, block: Block) -> None:
        parts = block.parts(FrozenDict(flat))
        if parts is None:
            spoken = {port: dialect[port] for port in dialect.keys() & block.ports.keys() - block._renamed_ports}
            flat[role] = block.rename(**spoken)
            return
        for name, part in parts.items():
            add(f"{role}.{name}", part)

    # Blocks that are made from the others come last, so that they see all of them.
    for role, block in sorted(roles.items(), key=lambda item: is_derived(item[1])):
        add(role, block)
    return flat


def is_derived(block: Block) -> bool:
    return type(block).parts not in (Block.parts, Sector.parts)


def successor(old: Block, new: Block) -> Block:
    """Let a block with no wiring of its own take over that of the block that it replaces."""
    if new._renamed_ports:
        return new
    # What the new block has no port for is kept for the block after it.
    wiring = {**old._socket, **{port: old.names[port] for port in old._renamed_ports}}
    return new.rename(**{port: wiring[port] for port in wiring.keys() & new.ports.keys()})._with(_socket=wiring)
