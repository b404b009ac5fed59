"""Several blocks in one role, and the flattening of roles into single blocks."""

from collections.abc import Mapping
from typing import Self

from econblocks.core.errors import ArgumentError, nearest
from econblocks.core.language.block import Block, by_role, copy_with, single_blocks
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Output, Parameter, Port, Shock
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
        known = _names_in(self, Port)
        for old in names:
            if old not in known:
                raise ArgumentError(f"No block of this sector uses the name {old!r}.{nearest(old, known)}")
        renamed = {role: rewired(block, names) for role, block in self.blocks.items()}
        return copy_with(self, blocks=FrozenDict(renamed))

    def prefixed(self, prefix: str) -> Self:
        """Return a copy whose outputs, parameters and shocks start with `prefix`, in every block that uses them."""
        return self.rename(**{name: prefix + name for name in _names_in(self, Output, Parameter, Shock)})

    def __repr__(self) -> str:
        arguments = ", ".join(f"{role}={block!r}" for role, block in self.blocks.items())
        return f"Sector({arguments})"


def _names_in(block: Block, *kinds: type[Port]) -> set[str]:
    """The names that ports of some kinds are wired to, in a block or in all blocks of a sector."""
    if isinstance(block, Sector):
        return {name for part in block.blocks.values() for name in _names_in(part, *kinds)}
    return set(wired_names(block, *kinds))


def rewired(block: Block, names: Mapping[str, str]) -> Block:
    """Rename by the names that ports are wired to now, passing over those that the block does not use."""
    if isinstance(block, Sector):
        used = _names_in(block, Port)
        return block.rename(**{old: new for old, new in names.items() if old in used})
    return block.rename(**{port: names[name] for port, name in block.names.items() if name in names})


def flatten(roles: Mapping[str, Block], dialect: Mapping[str, str]) -> dict[str, Block]:
    """Return single blocks, keyed ``role`` or ``role.part``, with their ports in the economy's dialect."""
    # Blocks that are made from the others come last, so that they see all of them.
    plain = {role: block for role, block in roles.items() if not is_derived(block)}
    derived = {role: block for role, block in roles.items() if is_derived(block)}
    return single_blocks(plain | derived, dialect)


def is_derived(block: Block) -> bool:
    """Whether a block makes its parts from the economy's other blocks."""
    return type(block).parts not in (Block.parts, Sector.parts)
