"""Which names a prefix keeps inside a sector, and which reach the outside."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from econblocks.core.language.block import Block, ports_wired_by_user
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Contribution, Input, Market, Output, Parameter, Port, Shock


class _Use(NamedTuple):
    """A port that is wired to some name."""

    port: Port
    wired_by_user: bool
    has_value: bool


def names_inside(blocks: Iterable[Block], opened: Collection[str], before: Mapping[str, bool]) -> dict[str, bool]:
    """For each name that a sector's single blocks use or have used, whether it is the sector's own.

    `opened` are the names that were chosen by renaming the whole sector. `before` is the answer before the last swap.
    A name stays on its side unless a part now supplies it, so that no swap opens or cuts a link to the outside.
    """
    uses = defaultdict(list)
    for block in blocks:
        for attribute, port in block.ports.items():
            use = _Use(port, attribute in ports_wired_by_user(block), attribute in block.settings)
            uses[block.names[attribute]].append(use)

    inside = dict(before)
    for name, its_uses in uses.items():
        if _any_is(its_uses, Output, Parameter, Shock):
            inside[name] = True
        elif name in opened:
            inside[name] = False
        elif _is_own_market(its_uses):
            inside[name] = True
        elif name not in before:
            inside[name] = _needs_no_supplier(its_uses)
    return inside


def shock_spellings(blocks: Collection[Block]) -> dict[str, str]:
    """The shock ``f_e_tfp`` for an input ``e_f_tfp`` that nothing supplies.

    A prefix goes in front of a shock's name, while a block that attaches to a process puts ``e_`` in front of its stem.
    """
    shocks = {name for block in blocks for name in wired_names(block, Shock)}
    supplied = {name for block in blocks for name in wired_names(block, Output, Parameter, Shock, Contribution, Market)}
    unfed = {name for block in blocks for name in wired_names(block, Input)} - supplied
    spellings = {}
    for name in unfed:
        if not name.startswith("e_"):
            continue
        stem = name.removeprefix("e_")
        for prefix_length in range(1, len(stem)):
            shock = f"{stem[:prefix_length]}e_{stem[prefix_length:]}"
            if shock in shocks:
                spellings[name] = shock
    return spellings


def _any_is(uses: Iterable[_Use], *kinds: type[Port]) -> bool:
    return any(isinstance(use.port, kinds) for use in uses)


def _is_own_market(uses: Collection[_Use]) -> bool:
    """Whether the sector both adds to a name and adds it up."""
    if not _any_is(uses, Contribution):
        return False
    if _any_is(uses, Market):
        return True
    # An input adds a market up as well, but it may only be watching one that the user has wired to the outside.
    return _any_is(uses, Input) and not any(use.wired_by_user for use in uses)


def _needs_no_supplier(uses: Collection[_Use]) -> bool:
    """Whether the sector is whole without the outside's help with a name, and the user has not asked for it."""
    if any(use.wired_by_user for use in uses) or _any_is(uses, Contribution):
        return False
    if _any_is(uses, Market) or any(use.has_value for use in uses):
        return True
    return all(isinstance(use.port, Input) and use.port.default is not None for use in uses)
