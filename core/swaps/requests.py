"""The arguments of ``replace``, ``add``, ``remove`` and ``replace_equations``, checked, as changes of roles."""

from collections.abc import Iterable, Mapping

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import every_role, free_role, is_within
from econblocks.core.errors import ArgumentError, listing, nearest
from econblocks.core.language.block import Block, by_role, checked_block, checked_name
from econblocks.core.language.formula_block import FormulaEquation
from econblocks.core.language.sector import Sector
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Formula
from econblocks.core.support.arguments import select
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
            checked_block(role, block)
    _check_apart(roles)
    return roles


def additions(composition: Composition, unnamed: tuple[Block, ...], named: Mapping[str, Block]) -> Changes:
    """Blocks for roles that are free."""
    inner = {role: checked_block(role, block) for role, block in named.items() if "." in role}
    added = by_role(unnamed, {role: block for role, block in named.items() if role not in inner}) | inner
    known = every_role(composition.roles)
    for role in inner:
        holder, _, part = role.rpartition(".")
        checked_name(part)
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
    return emptied


def equation_changes(
    composition: Composition, model: Model, asked: Mapping[str, Block | Formula | None]
) -> tuple[Changes, frozenset[tuple[str, str]]]:
    """The blocks that take the place of single equations, and the role and name of every equation now dropped."""
    changes: dict[str, Block | None] = {}
    dropped = set(composition.dropped)
    taken = set(composition.roles)
    for key, replacement in asked.items():
        role, name = _find_equation(model.equations, str(key))
        if isinstance(composition.roles.get(role), FormulaEquation):
            # An earlier replacement is a block that holds nothing else.
            changes[role] = None
            taken.discard(role)
        else:
            dropped.add((role, name))
        if replacement is None:
            continue
        if isinstance(replacement, Block | type):
            block = checked_block(str(key), replacement)
        else:
            block = FormulaEquation(name, replacement)
        new_role = free_role(block.default_role, taken)
        taken.add(new_role)
        changes[new_role] = block
    return changes, frozenset(dropped)


def _hint(composition: Composition, role: str) -> str:
    known = every_role(composition.active)
    namesakes = [other for other in known if other.endswith(f".{role}")]
    if namesakes:
        return f" Inside sectors there is {listing(map(repr, namesakes))}: write replace(**{{{namesakes[0]!r}: ...}})."
    return nearest(role, known) or f" The roles are {listing(composition.active, _ROLES_SHOWN)}."


def _check_apart(changes: Changes) -> None:
    for role in changes:
        holders = [other for other in changes if other != role and is_within(role, [other])]
        if holders:
            raise ArgumentError(f"{role!r} lies inside {holders[0]!r}, which is changed too. Take two steps.")


def _find_equation(equations: Iterable[Equation], key: str) -> tuple[str, str]:
    """The role and the name of the one equation that ``"name"`` or ``"role: name"`` stands for."""
    candidates: dict[str, set[tuple[str, str]]] = {}
    for equation in equations:
        for spelling in (equation.name, f"{equation.role}: {equation.name}"):
            candidates.setdefault(spelling, set()).add((equation.role, equation.name))
    select("equation", key, list(candidates))
    found = sorted(candidates[key])
    if len(found) > 1:
        choices = listing(f"'{role}: {key}'" for role, _ in found)
        raise ArgumentError(f"Several blocks have an equation {key!r}; write one of {choices}.")
    return found[0]
