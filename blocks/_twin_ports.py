"""How the twin knows a block: by its ports, and the names that they are wired to."""

from collections.abc import Iterable

from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Input, Parameter, Port


def names_in(blocks: Iterable[Block], *kinds: type[Port]) -> set[str]:
    return {name for block in blocks for name in wired_names(block, *kinds)}


def reads(block: Block) -> set[str]:
    return names_in([block], Input, Parameter)


def name_of(block: Block, port: str, kind: type[Port] = Port) -> str | None:
    """The name that a block has for one of the library's ports: it has that port, or another that is wired to it."""
    if port in ports_of(block, kind):
        return block.names[port]
    return port if port in wired_names(block, kind) else None
