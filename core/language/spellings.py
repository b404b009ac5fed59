"""Parameters with two spellings: a name of their own, and the port's, which means something else in other blocks."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

from econblocks.core.errors import ParameterError
from econblocks.core.language.block import Block, inherited_prefix
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.ports import Parameter, Port

Value = TypeVar("Value")


def spellings_of(block: Block, attribute: str) -> list[str]:
    """The name that a parameter is wired to, and then its other spelling if it has one. A prefix goes with both."""
    wired_name = block.names[attribute]
    port = block.ports[attribute]
    own_name = port.name if isinstance(port, Parameter) else ""
    for ending, other in ((own_name, attribute), (attribute, own_name)):
        if own_name and wired_name.endswith(ending):
            return [wired_name, wired_name.removesuffix(ending) + other]
    return [wired_name]


def aliases(blocks: Collection[Block]) -> dict[str, str]:
    """The wired name for each other spelling that no block uses."""
    names = _unprefixed(blocks) | {other: name for name, other, _ in _twice_spelt(blocks)}
    return {other: name for other, name in names.items() if not _ports_wired_to(other, blocks)}


def respellings(blocks: Collection[Block]) -> dict[str, str]:
    """The other spelling for each wired name, where some block reads or drives the parameter by that one."""
    names = {}
    for name, other, port in _twice_spelt(blocks):
        users = _ports_wired_to(other, blocks)
        means_another = any(isinstance(user, Parameter) and user.unit not in ("", port.unit) for user in users)
        if users and not means_another and other not in names:
            names[name] = other
    return names


def respelt(values: Mapping[str, Value], aliases: Mapping[str, str]) -> dict[str, Value]:
    """The same values under the names that an economy uses."""
    for other, name in aliases.items():
        if {other, name} <= set(values):
            raise ParameterError(f"{name!r} and {other!r} are one parameter here; give only one of them.")
    return {aliases.get(name, name): value for name, value in values.items()}


def _unprefixed(blocks: Collection[Block]) -> dict[str, str]:
    """The parameters that got a prefix only from the role that their block was swapped into, by their bare names."""
    found = [
        (attribute, block.names[attribute])
        for block in blocks
        for attribute in ports_of(block, Parameter)
        if inherited_prefix(block) and block.names[attribute] == inherited_prefix(block) + attribute
    ]
    counts = Counter(bare for bare, _ in found)
    return {bare: name for bare, name in found if counts[bare] == 1}


def _twice_spelt(blocks: Collection[Block]) -> Iterator[tuple[str, str, Parameter]]:
    for block in blocks:
        for attribute, port in ports_of(block, Parameter).items():
            if not port.name:
                continue
            name, *others = spellings_of(block, attribute)
            for other in others:
                yield name, other, port


def _ports_wired_to(name: str, blocks: Collection[Block]) -> list[Port]:
    return [block.ports[port] for block in blocks for port, wired_name in block.names.items() if wired_name == name]
