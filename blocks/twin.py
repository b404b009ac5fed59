"""A flexible-price copy of the economy, made from the economy's own blocks."""

from collections.abc import Iterable, Mapping

from sympy import log

from econblocks.blocks.definitions import Definition
from econblocks.blocks.policy import InflationPeg
from econblocks.blocks.pricing import FlexiblePricing
from econblocks.core.errors import AssemblyError
from econblocks.core.language.block import Block, copy_with
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Contribution, Input, Market, Option, Output, Parameter, Port, Shock
from econblocks.core.language.sector import rewired
from econblocks.core.support.frozen import FrozenDict


class FlexiblePriceTwin(Block):
    """The same economy with flexible prices, and `output_gap`, the log of output over the twin's.

    Every block but the driving processes is copied, with `suffix` on its variables; the roles ``pricing`` and
    ``policy`` get `FlexiblePricing` and `InflationPeg`. The twin shares parameters and shocks and has its own states,
    as in Dou, Fang, Lo and Uhlig (2017). It is made anew after each swap, so it always has the economy's frictions.
    """

    suffix = Option("_flex")

    def parts(self, others: Mapping[str, Block]) -> Mapping[str, Block]:
        gap = Definition("output_gap", lambda v: log(v.output / v[f"output{self.suffix}"]), unit="log")
        if not others:
            return {"gap": gap}
        originals = _endogenous(others)
        own_names = {name: name + self.suffix for name in _names(originals.values(), Output, Contribution, Market)}
        for role, flexible in (("pricing", FlexiblePricing()), ("policy", InflationPeg())):
            if role not in others:
                raise AssemblyError(
                    f"FlexiblePriceTwin needs a single block in the role {role!r}, to swap in its copy."
                )
            shared = flexible.ports.keys() & others[role].ports.keys()
            originals[role] = flexible.rename(**{port: others[role].names[port] for port in shared})
        # A block that reads the twin has no counterpart inside it.
        no_longer_supplied = own_names.keys() - _names(originals.values(), Output, Contribution, Market)
        unavailable = {"output_gap", *own_names.values(), *no_longer_supplied}
        while lost := [role for role, block in originals.items() if _required(block) & unavailable]:
            unavailable |= _names([originals.pop(role) for role in lost], Output)
        return {**{role: rewired(_sharing_shocks(block), own_names) for role, block in originals.items()}, "gap": gap}


def _names(blocks: Iterable[Block], *kinds: type[Port]) -> set[str]:
    return {name for block in blocks for name in wired_names(block, *kinds)}


def _required(block: Block) -> set[str]:
    return {block.names[name] for name, port in ports_of(block, Input).items() if port.default is None}


def _endogenous(blocks: Mapping[str, Block]) -> dict[str, Block]:
    """Peel off the blocks that depend on nothing but constants, shocks and blocks already peeled off."""
    remaining = dict(blocks)
    while True:
        moving = _names(remaining.values(), Output)
        driving = [
            role
            for role, block in remaining.items()
            if not (ports_of(block, Contribution, Market) or _names([block], Input, Parameter) & moving)
        ]
        if not driving:
            return remaining
        for role in driving:
            del remaining[role]


def _sharing_shocks(block: Block) -> Block:
    """The block with its shocks as inputs, so that it reads those of the original."""
    inputs = dict.fromkeys(ports_of(block, Shock), Input())
    return copy_with(block, ports=FrozenDict({**block.ports, **inputs}))
