"""Dotted roles, such as ``home.lender``, which name the parts of sectors."""

from collections.abc import Collection, Iterable, Mapping

from econblocks.core.language.block import Block
from econblocks.core.language.sector import Sector, is_derived
from econblocks.core.language.sector_parts import without_parts


def is_within(role: str, holders: Iterable[str]) -> bool:
    """Whether a dotted role is one of some roles, or lies inside one."""
    return any(role == holder or role.startswith(f"{holder}.") for holder in holders)


def every_role(roles: Mapping[str, Block]) -> dict[str, Block]:
    """The blocks by dotted role, each sector before its parts. What a block derives from the others is left out."""
    found = {}
    for role, block in roles.items():
        found[role] = block
        if isinstance(block, Sector) and not is_derived(block):
            found |= {f"{role}.{inner}": part for inner, part in every_role(block.blocks).items()}
    return found


def without(roles: Mapping[str, Block], left_out: Collection[str]) -> dict[str, Block]:
    """The roles less some dotted ones, and less the sectors that this empties."""
    if not left_out:
        return dict(roles)
    known = every_role(roles)
    emptied = set(left_out)
    for role, block in reversed(known.items()):
        parts = [f"{role}.{part}" for part in block.blocks] if isinstance(block, Sector) else []
        if parts and emptied.issuperset(parts):
            emptied = emptied.difference(parts) | {role}

    remaining = {}
    for role, block in roles.items():
        inner = [path.removeprefix(f"{role}.") for path in emptied if path.startswith(f"{role}.")]
        if role not in emptied:
            remaining[role] = without_parts(block, inner) if inner and isinstance(block, Sector) else block
    return remaining


def free_role(stem: str, taken: Collection[str]) -> str:
    """The first of ``stem``, ``stem_2``, ``stem_3`` and so on that is not taken."""
    role = stem
    number = 1
    while role in taken:
        number += 1
        role = f"{stem}_{number}"
    return role
