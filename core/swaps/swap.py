"""One change of an economy's blocks.

1. *Place* the new blocks. The processes of a replaced sector stay on as guests.
2. *Leave out* the reports that have lost an input, and the processes that have nothing left to drive.
3. *Carry* values and targets over to the blocks that have their ports.
4. *Assemble* the equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

from econblocks.core.assembly.misfit import explain_misfit
from econblocks.core.assembly.model import Model, block_targets
from econblocks.core.assembly.roles import every_role, free_role, is_within
from econblocks.core.errors import AssemblyError, EconblocksError
from econblocks.core.language.block import Block, successor
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Input
from econblocks.core.language.sector import Sector, flatten
from econblocks.core.language.sector_parts import with_part
from econblocks.core.swaps.carried import (
    Exchange,
    carried_values,
    inherited_targets,
    is_overruled,
    meanings_of,
    needs,
    redefined_names,
    settings_of,
)
from econblocks.core.swaps.composition import Assembly, Composition
from econblocks.core.swaps.package import drivers_of, idle_roles, supplied_names
from econblocks.core.swaps.purposes import Purposes

# The new block in each dotted role; None empties the role.
Changes = Mapping[str, Block | None]


@dataclass(frozen=True)
class Swap:
    """What was asked, the blocks that it moved, and the economy that came of it."""

    changes: Changes
    exchange: Exchange
    new: Assembly


def explained_swap(assembly: Assembly, changes: Changes) -> Swap:
    """Change some roles of an economy. If a new block does not fit, the error says why, and which blocks do."""

    def assembles(role: str, block: Block) -> bool:
        try:
            swap(assembly, {role: block})
        except EconblocksError:
            return False
        return True

    try:
        return swap(assembly, changes)
    except AssemblyError as error:
        advice = explain_misfit(error, assembly.composition.active, changes, assembles)
        if not advice:
            raise
        raise AssemblyError(f"{advice}\n{error}") from None


def swap(assembly: Assembly, changes: Changes) -> Swap:
    """Change some roles of an economy."""
    old, given, before = assembly
    old = _remembering(old, before)
    leaving = {role: block for role, block in before.blocks.items() if is_within(role, changes)}
    new = _placed(old, before, changes)
    placed = flatten(new.roles, new.dialect)
    redefined = redefined_names(new.meanings, [block for role, block in placed.items() if is_within(role, changes)])
    reserved = redefined | _freed_names(new, placed, changes)
    new, after = _without_idle(new, placed, before, given, changes, reserved)

    own_roles = every_role(new.active)
    arriving = {role: block for role, block in after.items() if is_within(role, changes) and role in own_roles}
    targets = block_targets(new.active, after)
    brought = {name: target for name, (role, target) in targets.items() if is_within(role, changes)}
    exchange = Exchange(before, assembly.values, leaving, arriving, after, brought, redefined)

    new_given, kept = carried_values(exchange, given, old)
    new = _with_targets(replace(new, kept=kept), placed, exchange, new_given, changes)
    return Swap(changes, exchange, Assembly(new, new_given, new.model(new_given)))


def _remembering(old: Composition, before: Model) -> Composition:
    """The composition with what later swaps must know of the blocks that it has now."""
    written = {target.name: target.value for _, target in before.chosen_targets.values() if target is not None}
    meanings = meanings_of(before.blocks.values())
    return replace(old, meanings={**old.meanings, **meanings}, target_values={**old.target_values, **written})


def _placed(old: Composition, before: Model, changes: Changes) -> Composition:
    """The composition with the new blocks in their roles."""
    roles = dict(old.roles)
    for path, block in changes.items():
        role, _, part = path.partition(".")
        if part:
            roles[role] = with_part(cast(Sector, roles[role]), part, block)
        elif block is None:
            del roles[role]
        elif role in old.active and role not in old.guests:
            roles[role] = successor(roles[role], block)
        else:
            roles[role] = block

    def untouched(marked: frozenset[str]) -> frozenset[str]:
        return frozenset(role for role in marked if not is_within(role, changes))

    guests = set(untouched(old.guests))
    for inner_role in _processes_of_sectors(before, changes):
        role = free_role(inner_role.rpartition(".")[2], roles)
        roles[role] = before.blocks[inner_role]
        guests.add(role)
    return replace(
        old,
        roles=roles,
        # A new block comes with all of its equations, whichever were dropped from the old one.
        dropped=frozenset((role, name) for role, name in old.dropped if not is_within(role, changes)),
        idle_reports=untouched(old.idle_reports),
        idle_drivers=untouched(old.idle_drivers),
        guests=frozenset(guests),
    )


def _processes_of_sectors(before: Model, changes: Changes) -> list[str]:
    """The drivers inside each sector that a single block replaces. A new sector brings its own."""
    purposes = before.derived(Purposes)
    found = set()
    for path, block in changes.items():
        if block is None or isinstance(block, Sector):
            continue
        parts = {role for role in before.blocks if role.startswith(f"{path}.")} - before.derived_roles
        main_parts = parts - purposes.exogenous
        found |= drivers_of(before, main_parts) & parts & purposes.exogenous
    return [role for role in before.blocks if role in found]


def _without_idle(
    new: Composition,
    placed: Mapping[str, Block],
    before: Model,
    given: Mapping[str, float],
    changes: Changes,
    reserved: set[str],
) -> tuple[Composition, Mapping[str, Block]]:
    """The composition with those reports and drivers marked that the new economy has no place for.

    None of them may declare a name that is `reserved`. Of the single blocks that were `placed`, it also returns those
    that stay.
    """
    leaving = [role for role in before.blocks if is_within(role, changes)]
    if not (leaving or new.idle or new.guests):
        return new, placed
    own_roles = every_role(new.roles)
    staying = [role for role in before.blocks if role not in leaving]
    drivers = {*drivers_of(before, leaving).intersection(staying, own_roles), *new.idle_drivers, *new.guests}
    reports = {*before.derived(Purposes).reports.intersection(staying), *new.idle_reports} - drivers

    # A block that is merely added takes a name from none that the user can see.
    visible = [role for role in staying if role in own_roles and (leaving or role in new.guests)]
    candidates = [*visible, *(role for role in own_roles if role not in before.blocks)]
    yielding = [role for role in candidates if role in drivers or role in reports]
    idle, after = idle_roles(new.roles, placed, new.dialect, given, reports, drivers, yielding, reserved)
    return replace(new, idle_reports=frozenset(idle - drivers), idle_drivers=frozenset(idle & drivers)), after


def _freed_names(new: Composition, placed: Mapping[str, Block], changes: Changes) -> set[str]:
    """The parameters that the user has asked targets to free, which no waiting process may take."""
    targets = block_targets(new.roles, placed)
    names = {name for name, (role, target) in targets.items() if target is not None and is_within(role, changes)}
    return names | {name for name, target in new.targets.items() if target is not None and name not in new.inherited}


def _with_targets(
    new: Composition, placed: Mapping[str, Block], exchange: Exchange, given: Mapping[str, float], changes: Changes
) -> Composition:
    """The composition with the targets whose parameters it still has, less those that it cannot measure."""
    left = {role for role, _ in exchange.before.chosen_targets.values() if is_within(role, changes)}
    taken_over = inherited_targets(exchange, left)
    inherited = new.inherited | (taken_over.keys() - new.targets.keys())
    inputs = {name for block in exchange.after.values() for name in wired_names(block, Input)}
    valued = given.keys() | settings_of(exchange.after.values()).keys()
    declared = exchange.declared | (inputs & valued)
    parameters = declared - exchange.variables
    waiting = new.idle_parameters(placed) - declared

    targets = {}
    for name, target in {**taken_over, **new.targets}.items():
        if target is not None and name in inherited:
            survives = name in parameters | waiting and not is_overruled(exchange, name, target)
        elif target is not None and exchange.leaving:
            survives = name in parameters | waiting
        else:
            # If an added process would displace the parameter, assembly refuses it.
            survives = name in declared | waiting
        if survives and name not in exchange.redefined:
            targets[name] = target

    staying = block_targets(new.active, exchange.after)
    in_force = {name: target for name, (role, target) in staying.items() if not is_within(role, changes)} | targets
    supplied = supplied_names(exchange.after.values(), given)
    supplied |= {target.name for target in in_force.values() if target is not None}
    suspended = {
        name
        for name, target in in_force.items()
        if target is not None and (name not in declared or not needs(target) <= supplied)
    }
    return replace(new, targets=targets, inherited=inherited & targets.keys(), suspended=frozenset(suspended))
