"""The names that a process or a formula could drive, and which of them a name that drives nothing was meant to be."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.unused_names import declared_ports
from econblocks.core.errors import nearest
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Input, Parameter
from econblocks.core.swaps.purposes import Purposes

# A slip changes a letter or two of one word. Shorter words, such as the prefixes of countries, differ on purpose.
_SHORTEST_MISSPELT_WORD = 4
_LIKENESS_OF_A_SLIP = 0.8


def meant(model: Model, role: str, name: str) -> str:
    """Suggest the nearest name that the block could drive. One that some class of blocks takes is spelt right."""
    slips = slips_for(model, role, name)
    _, _, unprefixed = name.partition("_")
    if slips or declared_ports(name) or ("." in role and declared_ports(unprefixed)):
        return nearest(name, slips)
    return nearest(name, _open_names(model, role))


def slips_for(model: Model, role: str, name: str) -> list[str]:
    """The open names of which a block's output looks like a misspelling."""
    return [other for other in _open_names(model, role) if _is_slip(name, other)]


def optional_names(model: Model, role: str) -> list[str]:
    """The names that a block can do without a supplier for: its optional inputs and its parameters."""
    block = model.blocks[role]
    optional = [name for name, port in ports_of(block, Input).items() if port.default is not None]
    return [*(block.names[name] for name in optional), *wired_names(block, Parameter)]


def _open_names(model: Model, role: str) -> list[str]:
    """The names that a block could drive in the equilibrium: constants, and inputs at their defaults."""
    own = set(model.blocks[role].names.values())
    return [name for name in model.derived(_all_open_names) if name not in own]


def _all_open_names(model: Model) -> list[str]:
    roles = [role for role in model.blocks if role in model.derived(Purposes).equilibrium]
    names = dict.fromkeys(name for role in roles for name in optional_names(model, role))
    return [name for name in names if name not in model.declared.owner]


def _is_slip(name: str, other: str) -> bool:
    """Whether one name looks like a misspelling of another."""
    if name.replace("_", "").lower() == other.replace("_", "").lower():
        return min(len(name), len(other)) >= _SHORTEST_MISSPELT_WORD
    if name.count("_") != other.count("_"):
        return False
    differing = [pair for pair in zip(_words(name), _words(other), strict=True) if pair[0] != pair[1]]
    if len(differing) != 1 or min(map(len, differing[0])) < _SHORTEST_MISSPELT_WORD:
        return False
    return SequenceMatcher(None, *differing[0]).ratio() >= _LIKENESS_OF_A_SLIP


def _words(name: str) -> Iterable[str]:
    """The words of a name. Digits number things on purpose, so they are left out."""
    return re.sub(r"\d", "", name).split("_")
