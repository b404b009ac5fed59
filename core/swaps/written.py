"""The parameter values that the user wrote into a block which was made for one formula."""

from collections.abc import Iterable

from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.ports import Parameter


class WrittenBlock(Block):
    """A block whose defaults the user typed, as a `Definition`. In a swap they count as a constructor's values."""


def written_values(blocks: Iterable[Block]) -> dict[str, float]:
    """The values that were written into some blocks, by wired name."""
    return {
        block.names[attribute]: port.default
        for block in blocks
        if isinstance(block, WrittenBlock)
        for attribute, port in ports_of(block, Parameter).items()
        if port.default is not None
    }
