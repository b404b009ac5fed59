"""Putting blocks into sectors, and sectors into roles, wired as their predecessors were."""

from collections.abc import Iterable

from econblocks.core.errors import ArgumentError, listing, nearest
from econblocks.core.language.block import (
    Block,
    checked_block,
    checked_name,
    ports_wired_by_user,
    renamed_ports,
    role_prefix,
    role_wiring,
    successor,
)
from econblocks.core.language.sector import (
    Rewiring,
    Sector,
    TakingOver,
    after_step,
    all_blocks,
    is_derived,
    outer_names_of,
    prefix_of,
    rebuilt_from,
    single_parts,
    steps_of,
    with_rewiring,
    written_parts,
)
from econblocks.core.language.symbols import symbols_in


def with_part(sector: Sector, path: str, block: Block | None) -> Sector:
    """The sector with the part at a dotted path replaced, added, or removed by None. It keeps its targets.

    The block is written in the sector's own names, without the prefix, and is wired as the other parts were.
    """
    _check_path(sector, path, must_exist=block is None)
    role, _, rest = path.partition(".")
    parts = dict(written_parts(sector))
    if block is not None:
        block = _in_own_names(sector, checked_block(path, block))
    if rest:
        inner = parts[role]
        assert isinstance(inner, Sector)
        parts[role] = with_part(inner, rest, block)
    elif block is None:
        del parts[role]
    elif role in parts:
        parts[role] = successor(parts[role], wired_for_role(parts[role], block))
    else:
        parts[checked_name(role)] = block
    return rebuilt_from(sector, parts)


def wired_for_role(old: Block, new: Block) -> Block:
    """A newcomer with no wiring of its own, wired and prefixed as the old block is, where either is a sector.

    Between single blocks, `successor` does this.
    """
    if is_derived(new) or not (isinstance(old, Sector) or isinstance(new, Sector)):
        return new
    if isinstance(old, Sector):
        steps, prefix, wiring = steps_of(old), prefix_of(old), outer_names_of(old)
    else:
        prefix, wiring = role_prefix(old), role_wiring(old)
        steps = (TakingOver(wiring, prefix),)
    taken_over = [step for step in steps if isinstance(step, TakingOver)]
    wiring = {port: name for step in taken_over for port, name in step.wiring.items()} | dict(wiring)
    wiring = {port: name for port, name in wiring.items() if port != name}
    if not (wiring or prefix) or _has_own_wiring(new, set(wiring.values()), prefix):
        return new

    if not isinstance(new, Sector):
        # A single block is not sealed: an input that the role has not wired keeps its name.
        by_port = wiring | {port: wiring[name] for port, name in new.names.items() if name in wiring}
        return after_step(Sector(only=new), TakingOver(by_port, prefix)).blocks["only"]
    # Inside a whole sector, wiring may be among its parts. In a single block's role, it is meant for that role.
    if taken_over and any(role_prefix(part) or ports_wired_by_user(part) for part in _singles(new)):
        return new
    for step in steps:
        new = after_step(new, step)
    return new


def without_parts(sector: Sector, paths: Iterable[str]) -> Sector:
    """The sector without the parts at some dotted paths. The other parts keep their wiring."""
    paths = list(dict.fromkeys(paths))
    for path in paths:
        _check_path(sector, path, must_exist=True)
    # The deepest go first, in case the sector that holds them goes too.
    for path in sorted(paths, key=len, reverse=True):
        sector = with_part(sector, path, None)
    return sector


def _check_path(sector: Sector, path: str, must_exist: bool) -> None:
    """Refuse a path that does not lead through sectors to a part, or to a place for one."""
    roles = path.split(".")
    holder: Block = sector
    for depth, role in enumerate(roles):
        if not isinstance(holder, Sector):
            reached = ".".join(roles[:depth])
            raise ArgumentError(
                f"There is no part {path!r}: {reached!r} is {holder!r}, which is not a Sector. Swap it as a whole."
            )
        if role in holder.blocks:
            holder = holder.blocks[role]
        elif must_exist or depth < len(roles) - 1:
            hint = nearest(role, holder.blocks) or f" Its parts are {listing(holder.blocks, 40)}."
            raise ArgumentError(f"There is no part {path!r}: the sector has no role {role!r}.{hint}")


def _singles(block: Block) -> list[Block]:
    return list(single_parts({"": block}).values())


def _has_own_wiring(block: Block, outer_names: set[str], prefix: str) -> bool:
    """Whether a newcomer has been renamed, as a whole or in every part, or already speaks the names of its role."""
    if isinstance(block, Sector) and steps_of(block):
        return True
    parts = _singles(block)
    chosen = {part.names[port] for part in parts for port in renamed_ports(part)}
    has_prefix = bool(prefix) and any(name.startswith(prefix) for name in chosen)
    return has_prefix or bool(chosen & outer_names) or all(renamed_ports(part) for part in parts)


def _in_own_names(sector: Sector, block: Block) -> Block:
    """The block with the sector's own names for any that were typed as the outside knows them."""
    typed = {part.names[port] for part in all_blocks(block) for port in renamed_ports(part)}
    typed -= outer_names_of(sector).keys()
    # A part that is put back has the prefix also on names that left the sector with it.
    prefix = prefix_of(sector)
    own_names = {name: name.removeprefix(prefix) for name in typed if prefix and name.startswith(prefix)}
    own_names |= {outer: own for own, outer in outer_names_of(sector).items() if outer in typed}
    if not own_names:
        return block
    in_targets = {name: name.removeprefix(prefix) for name in _names_in_targets(block) if name.startswith(prefix)}
    return with_rewiring(block, Rewiring(own_names, in_targets | own_names))


def _names_in_targets(block: Block) -> set[str]:
    """What the targets of a block and of its parts free, measure, and call their values."""
    names = set()
    for part in all_blocks(block):
        for freed, target in part.targets.items():
            names.add(freed)
            if target is not None:
                names |= {target.name, *(symbol.label for symbol in symbols_in(target.quantity))}
    return names
