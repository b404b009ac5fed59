"""Blocks that know something which the steady state should satisfy, and say so when it does not."""

from collections.abc import Callable

from econblocks.core.assembly.model import Model
from econblocks.core.language.block import Block

# It takes a point, the steady state and then the parameters, and warns of what it finds wrong.
RestCheck = Callable[[list[float]], None]


class CheckedAtRest(Block):
    """A block that is shown each steady state which a solver finds."""

    def rest_check(self, role: str, model: Model) -> RestCheck:
        """The check for this block in a role of a model. It is made once, and run at each solve."""
        raise NotImplementedError


def rest_checks(model: Model) -> list[RestCheck]:
    """The checks of all blocks. Get them as ``model.derived(rest_checks)``."""
    return [block.rest_check(role, model) for role, block in model.blocks.items() if isinstance(block, CheckedAtRest)]
