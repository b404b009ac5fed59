"""The arguments of ``replace``, ``add``, ``remove`` and ``replace_equations``, checked, as changes of roles."""

from collections.abc import Iterable, Mapping

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import every_role, free_role, is_within
from econblocks.core.errors import ArgumentError, SwapWarning, listing, nearest
from econblocks.core.language.block import (
    Block,
    by_role,
    checked_block,
    checked_name,
    renamed_ports,
    replaced_equation,
    standing_in,
)
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.formula_block import FormulaEquation
from econblocks.core.language.ports import Input, Output, Parameter
from econblocks.core.language.sector import Sector, flatten, prefix_of, sectors_in, single_parts
from econblocks.core.language.sector_parts import wired_for_role
from econblocks.core.language.symbols import Formula
from econblocks.core.support.arguments import select
from econblocks.core.support.warn import warn_caller
from econblocks.core.swaps.composition import Composition
from econblocks.core.swaps.swap import Changes

_ROLES_SHOWN = 40


def replacements(composition: Composition, roles: Mapping[str, Block | None]) -> Changes:
    """New blocks for roles that exist. The role of a block that left in a swap still does."""
    known = every_role(composition.roles)
    for role, block in roles.items():
        if role not in known:
            raise ArgumentError(f"There is no role {role!r}.{_hint(composition, role)} For a new role, use add().")
        if block is not None:
            _check_not_anothers(composition, role, checked_block(role, block))
    _check_apart(roles)
    changes = {role: None if block is None else _for_role(composition, role, block) for role, block in roles.items()}
    return _with_stand_ins_leaving(composition, changes)


def additions(composition: Composition, unnamed: tuple[Block, ...], named: Mapping[str, Block]) -> Changes:
    """Blocks for roles that are free."""
    inner = {role: checked_block(role, block) for role, block in named.items() if "." in role}
    added = by_role(unnamed, {role: block for role, block in named.items() if role not in inner}) | inner
    known = every_role(composition.roles)
    for role in inner:
        holder, _, part = role.rpartition(".")
        checked_name(part)
        _check_not_anothers(composition, role, inner[role])
        if not isinstance(known.get(holder), Sector):
            raise ArgumentError(f"{role!r} lies in no sector: there is none in the role {holder!r}.")
    for role in added:
        if role in every_role(composition.active) and role not in composition.guests:
            call = f"**{{{role!r}: ...}}" if role in inner else f"{role}=..."
            raise ArgumentError(f"The role {role!r} is taken. To swap its block, use replace({call}).")
    return added


def removals(composition: Composition, roles: Iterable[str]) -> Changes:
    """Roles to empty."""
    emptied = dict.fromkeys(select("role", roles, list(every_role(composition.roles))))
    _check_apart(emptied)
    return _with_stand_ins_leaving(composition, emptied)


def equation_changes(
    composition: Composition, model: Model, asked: Mapping[str, Block | Formula | None]
) -> tuple[Changes, frozenset[tuple[str, str]]]:
    """The blocks that take the place of single equations, and the role and name of every equation now dropped."""
    changes: dict[str, Block | None] = {}
    dropped = set(composition.dropped)
    known = every_role(composition.roles)
    taken = set(known)
    for key, replacement in asked.items():
        role, name = _find_equation(model, str(key))
        if isinstance(known.get(role), FormulaEquation):
            # An earlier replacement is a block that holds nothing else.
            changes[role] = None
            taken.discard(role)
            owner, original_name = replaced_equation(known[role], role) or (role, name)
        else:
            dropped.add((role, name))
            owner, original_name = role, name
        if replacement is None:
            continue
        if isinstance(replacement, Block | type):
            block = checked_block(str(key), replacement)
        else:
            block = FormulaEquation(name, replacement)
        place = _place_in_sight_of_twin(model, known, owner)
        new_role = free_role(place + block.default_role, taken)
        taken.add(new_role)
        changes[new_role] = standing_in(block, (owner.removeprefix(place), original_name))
    return changes, frozenset(dropped)


def _for_role(composition: Composition, role: str, block: Block) -> Block:
    """A newcomer with what it takes over from the block in its role. A sector wires its own parts."""
    old = every_role(composition.roles)[role]
    if replaced_equation(old):
        block = standing_in(block, replaced_equation(old))
    if role in composition.active and role not in composition.guests:
        return wired_for_role(old, block)
    return block


def _with_stand_ins_leaving(composition: Composition, changes: Changes) -> Changes:
    """The changes, and the departure of whatever stood in for the equations of the blocks that leave."""
    leaving = {}
    for role, block in every_role(composition.roles).items():
        equation = replaced_equation(block, role)
        if equation is None or equation not in composition.dropped or is_within(role, changes):
            continue
        owner, name = equation
        if is_within(owner, changes) and not _outlives(composition, block, owner, changes):
            leaving[role] = name
    if leaving:
        warn_caller(
            f"The replacements for the equations {listing(map(repr, leaving.values()))} (in the roles "
            f"{listing(map(repr, leaving))}) leave with the block that they changed. A new block comes with all of "
            "its own equations; to change those, call replace_equations after the swap.",
            SwapWarning,
        )
    return {**changes, **dict.fromkeys(leaving)}


def _outlives(composition: Composition, stand_in: Block, owner: str, changes: Changes) -> bool:
    """Whether a stand-in is a condition on the rest of the economy, which no new block will impose."""
    if any(block is not None and is_within(owner, [role]) for role, block in changes.items()):
        return False
    singles = flatten(composition.active, composition.dialect)
    lost = {name for role in singles if is_within(role, changes) for name in wired_names(singles[role], Output)}
    return owner in singles and singles[owner].extra_equations > 0 and lost.isdisjoint(wired_names(stand_in, Input))


def _place_in_sight_of_twin(model: Model, known: Mapping[str, Block], owner: str) -> str:
    """How a stand-in's role starts. A twin inside a sector may see only that sector, so the stand-in goes there."""
    holder = owner.rpartition(".")[0] if owner in known else ""
    while holder:
        if any(is_within(role, [holder]) for role in model.derived_roles):
            return f"{holder}."
        holder = holder.rpartition(".")[0]
    return ""


def _hint(composition: Composition, role: str) -> str:
    known = every_role(composition.active)
    namesakes = [other for other in known if other.endswith(f".{role}")]
    if namesakes:
        return f" Inside sectors there is {listing(map(repr, namesakes))}: write replace(**{{{namesakes[0]!r}: ...}})."
    return nearest(role, known) or f" The roles are {listing(composition.active, _ROLES_SHOWN)}."


def _check_not_anothers(composition: Composition, role: str, block: Block) -> None:
    """Refuse a block for a prefixed sector that still has the wiring of another."""
    prefixes = {holder: prefix_of(sector) for holder, sector in sectors_in(composition.roles).items()}
    own = tuple(prefix for holder, prefix in prefixes.items() if prefix and role.startswith(f"{holder}."))
    if not own:
        return
    parts = single_parts({role: block}).values()
    declared = [
        part.names[port] for part in parts for port in ports_of(part, Output, Parameter) if port in renamed_ports(part)
    ]
    for holder, prefix in prefixes.items():
        is_another = prefix and not is_within(role, [holder]) and not is_within(holder, [role]) and prefix not in own
        if is_another and declared and all(name.startswith(prefix) and not name.startswith(own) for name in declared):
            raise ArgumentError(
                f"The block for {role!r} is wired into the sector {holder!r}: its names start with {prefix!r}. "
                "Give a new block, without a prefix."
            )


def _check_apart(changes: Changes) -> None:
    for role in changes:
        holders = [other for other in changes if other != role and is_within(role, [other])]
        if holders:
            raise ArgumentError(f"{role!r} lies inside {holders[0]!r}, which is changed too. Take two steps.")


def _find_equation(model: Model, key: str) -> tuple[str, str]:
    """The role and the name of the one equation that ``"name"`` or ``"role: name"`` stands for."""
    candidates: dict[str, set[tuple[str, str]]] = {}
    for equation in model.equations:
        for spelling in (equation.name, f"{equation.role}: {equation.name}"):
            candidates.setdefault(spelling, set()).add((equation.role, equation.name))
    select("equation", key, list(candidates))
    found = sorted(candidates[key])
    # A twin follows the original.
    found = [(role, name) for role, name in found if role not in model.derived_roles] or found
    if len(found) > 1:
        choices = listing(f"'{role}: {key}'" for role, _ in found)
        raise ArgumentError(f"Several blocks have an equation {key!r}; write one of {choices}.")
    return found[0]
