"""What a swap changed beyond what was asked, in words."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import every_role, is_within
from econblocks.core.assembly.unused_names import unused_targets
from econblocks.core.errors import SwapWarning, UnreadWarning, UnusedNameWarning, listing
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Input, Output, Parameter, Shock
from econblocks.core.support.warn import warn_caller
from econblocks.core.swaps.carried import (
    Exchange,
    default_of,
    ended_processes,
    is_overruled,
    needs,
    orphaned_means,
    settings_of,
)
from econblocks.core.swaps.composition import Composition
from econblocks.core.swaps.dangling import dangling, no_longer_read
from econblocks.core.swaps.differences import moved_values, rewired_ports
from econblocks.core.swaps.processes import formula_default, means_of, rests_at
from econblocks.core.swaps.purposes import Purposes
from econblocks.core.swaps.swap import Swap
from econblocks.core.swaps.written import written_values

_MOST_NAMES = 20


@dataclass(frozen=True)
class _Case:
    """A swap, with the models on both sides of it and what the old economy could be estimated with."""

    swap: Swap
    before: Model
    after: Model
    observables: Collection[str]
    priors: Collection[str]

    @property
    def exchange(self) -> Exchange:
        return self.swap.exchange

    @property
    def composition(self) -> Composition:
        return self.swap.new.composition

    def is_asked(self, role: str) -> bool:
        """Whether the user changed this role, or a sector that holds it."""
        return is_within(role, self.swap.changes)


def warn_of(swap: Swap, observables: Collection[str], priors: Collection[str]) -> None:
    """Tell the user what else the swap changed, and what it left with no effect.

    `observables` and `priors` are those of the old economy.
    """
    case = _Case(swap, swap.exchange.before, swap.new.model, observables, priors)
    lines = [line for notice in _NOTICES for line in notice(case)]
    lines += _other_values(case, lines)
    if lines:
        head = f"Changing {_names(swap.changes)} also changes the following. See all with new.changes_from(old)."
        warn_caller("\n  ".join([head, *lines]), SwapWarning)

    before = swap.exchange.before
    filled = [path for path, block in swap.changes.items() if block is not None]
    unread = swap.new.model.derived(dangling) | no_longer_read(before, swap.new.model, filled)
    for message in dict.fromkeys(text for name, text in unread.items() if name not in before.derived(dangling)):
        warn_caller(message, UnreadWarning)

    newcomers = {role: block for role, block in every_role(swap.new.composition.active).items() if role in swap.changes}
    for message in unused_targets(swap.new.model, newcomers):
        warn_caller(message, UnusedNameWarning)


def _names(names: Collection[str]) -> str:
    return listing(map(repr, names), _MOST_NAMES)


def _gone(case: _Case, roles: Collection[str], *kinds: type) -> list[str]:
    """The names that the blocks in some of the old economy's roles declared, and that the new one lacks."""
    before = case.before
    names = [name for role in before.blocks if role in roles for name in wired_names(before.blocks[role], *kinds)]
    return [name for name in names if name not in case.after.declared.owner]


def _rewired(case: _Case) -> Iterator[str]:
    for role, ports in rewired_ports(case.swap).items():
        moves = ", ".join(f"{port!r} to {new!r} and not {old!r}" for port, old, new in ports)
        kept = ", ".join(f"{port}={old!r}" for port, old, _ in ports)
        yield (
            f"The new block in {role!r} does not take over its role's wiring: it wires {moves}. To keep the wiring, "
            f"add rename({kept}). If the change is meant, name those ports in rename() too."
        )


def _departed_processes(case: _Case) -> Iterator[str]:
    before = case.before
    purposes = before.derived(Purposes)
    departed = {role for role in case.composition.idle_drivers if role in before.blocks}
    # A friction's own shocks are easy to overlook when another takes its place.
    for path, block in case.swap.changes.items():
        parts = {role for role in before.blocks if is_within(role, [path])}
        if block is not None and parts & purposes.equilibrium:
            departed |= parts
    shocks = _gone(case, departed, Shock)
    outputs = _gone(case, departed & case.composition.idle_drivers, Output)
    if shocks:
        losing = {before.declared.owner[name] for name in shocks}
        driven = [name for role, name in purposes.driven.items() if role in losing]
        of_what = f", with the processes for {_names(driven)}" if driven else ""
        yield f"The shocks {_names(shocks)} leave{of_what}."
    elif outputs:
        yield f"The formulas for {_names(outputs)} leave, since no block reads them now."


def _departed_reports(case: _Case) -> Iterator[str]:
    before = case.before
    roles = [role for role in before.blocks if role in case.composition.idle_reports]
    outputs = {role: wired_names(before.blocks[role], Output)[:2] for role in roles}
    names = [name for role in roles for name in outputs[role]]
    holders = dict.fromkeys(role.partition(".")[0] for role in roles if outputs[role])
    if names:
        yield f"The reports {_names(names)} (of {_names(holders)}) are dropped: they have lost an input or their name."
    attached = [role for role in roles if not outputs[role]]
    if attached:
        yield f"The blocks {_names(attached)} leave with the processes that they are attached to."


def _returned(case: _Case) -> Iterator[str]:
    """The shocks and the targets that come back with a block that has use for them."""
    declared = case.after.declared
    new_shocks = [name for name in case.after.shocks if name not in case.before.shocks]
    returned = [name for name in new_shocks if not case.is_asked(declared.owner[name])]
    if returned:
        yield f"The shocks {_names(returned)}, which left in an earlier swap, are back with all that is attached."
    moved = {constant for _, constant in means_of(case.exchange.leaving.values())}
    for name, (role, target) in case.after.chosen_targets.items():
        is_new = name not in case.before.targets and name not in moved
        if target is not None and is_new and not case.is_asked(role):
            yield f"The target {target.name!r} is back, and sets {name!r}."


def _lost_targets(case: _Case) -> Iterator[str]:
    exchange = case.exchange
    model = case.after
    moved = dict(means_of(exchange.leaving.values()))
    conditions = {target.quantity for _, target in model.chosen_targets.values() if target is not None}
    for name, (role, target) in case.before.chosen_targets.items():
        if target is None or name in model.targets or name in exchange.brought or moved.get(name) in model.targets:
            continue
        is_asked = any(block is None and is_within(role, [path]) for path, block in case.swap.changes.items())
        if target.quantity in conditions or (is_asked and name not in model.parameters):
            continue
        fate = "rests" if name in case.composition.suspended else "is dropped"
        start = f"The target {target.name!r} = {exchange.values[target.name]:g}, which set {name!r}, {fate}:"
        if name not in model.parameters:
            yield f"{start} that is no parameter now."
            continue
        missing = [other for other in sorted(needs(target)) if not model.declared.supplies(other)]
        reason = f"the economy has no {_names(missing)}" if missing else "the new block has its own"
        yield f"{start} {reason}, and {name} is now {model.parameters[name].value:g}."
    for name in case.before.targets.keys() - case.before.chosen_targets.keys():
        if name in model.settable_parameters and name not in exchange.brought:
            yield f"The old block calibrated {name!r}, which is now {model.parameters[name].value:g}."


def _overridden(case: _Case) -> Iterator[str]:
    """What the new blocks bring in vain, because a target or a variable of another block comes first."""
    exchange = case.exchange
    for name, (role, target) in case.after.chosen_targets.items():
        if target is None or case.is_asked(role) or not is_overruled(exchange, name, target):
            continue
        if name in exchange.brought or name in exchange.asked_values:
            yield (
                f"The target {target.name!r} still sets {name!r}, whatever the new block says of it. "
                f"To release it, calibrate({name}=None)."
            )
    declared = case.after.declared
    arriving = exchange.arriving.values()
    for name, value in (written_values(arriving) | settings_of(arriving)).items():
        if name in declared.displaced and name in declared.owner and name not in {*exchange.means, *declared.stacking}:
            yield f"The new block's {name}={value:g} is not used: {declared.title(declared.owner[name])} sets it."


def _changed_values(case: _Case) -> Iterator[str]:
    """The parameters that stay, but take another block's default or another meaning."""
    exchange = case.exchange
    settable = set(case.after.settable_parameters) & set(case.before.settable_parameters)
    settable -= exchange.asked_values.keys()
    for block in exchange.arriving.values():
        kind = type(block).__name__
        for attribute, port in ports_of(block, Parameter).items():
            name = exchange.means.get(block.names[attribute], block.names[attribute])
            if name not in settable:
                continue
            settable.remove(name)
            if name in exchange.redefined:
                continue
            old = exchange.values[name]
            new = case.after.parameters[name].value
            old_units = {owner.unit for owner in case.before.parameters[name].owners.values()} - {"", port.unit}
            # The values of a port that was made for this one block, as in a Definition, are the user's own.
            if new != old and hasattr(type(block), attribute):
                yield f"{name!r} goes from {old:g} to {new:g} in {kind}. To keep it, with_parameters({name}={old:g})."
            elif port.unit and old_units:
                yield (
                    f"{name!r} stays at {old:g}, but {kind} measures it in {port.unit} and not in {min(old_units)}, "
                    f"so results can move a lot. Give it a value, or free it with calibrate({name}=Target(...))."
                )


def _redefined(case: _Case) -> Iterator[str]:
    """The names that still answer, but for another parameter."""
    exchange = case.exchange
    model = case.after
    for name in sorted(exchange.redefined):
        own_name = model.aliases.get(name, name)
        is_default = own_name in model.settable_parameters and own_name not in exchange.asked_values
        # The mean of a process for another variable is plainly another number.
        if name in case.before.parameters and is_default and name not in exchange.means.values():
            value = model.parameters[name].value
            yield f"{name!r} means something else in the new block, so its value is not used: {own_name} is {value:g}."


def _exchanged_processes(case: _Case) -> Iterator[str]:
    """The names and the levels that change when a process comes, goes or takes another's place."""
    exchange = case.exchange
    model = case.after
    if exchange.renamed:
        pairs = listing(f"{old!r} is now {new!r}" for old, new in exchange.renamed.items())
        yield f"The new process has another stem: {pairs}. To keep the names, give it the old `stem`."

    had_a_mean = {constant for _, constant in means_of(case.before.blocks.values())}
    for mean, variable in means_of(exchange.arriving.values()):
        is_open = mean in model.settable_parameters and mean not in {*exchange.asked_values, *case.swap.new.given}
        if not is_open or variable in had_a_mean:
            continue
        level = model.parameters[mean].value
        if level is None:
            continue
        formula = formula_default(model.blocks.values(), variable)
        was_variable = variable in case.before.variables
        if was_variable and not rests_at(case.before, exchange.values, variable, level):
            yield f"{variable!r} now rests at {level:g}, and not where it did. To choose the level, give it a `mean`."
        elif not was_variable and formula is not None and variable not in model.declared.displaced:
            yield (
                f"{variable!r} now rests at {level:g}, in place of its default {formula}, so the steady state can "
                f"move. To choose the level, build the process with mean=..., or use with_parameters({mean}=...)."
            )

    for mean, constant in ended_processes(exchange):
        default = default_of(exchange, constant)
        if constant in model.optional_inputs and isinstance(default, int | float) and default != exchange.values[mean]:
            value = exchange.values[mean]
            yield f"{constant!r} goes from {value:g} to {default:g}. To keep it, with_parameters({constant}={value:g})."


def _constant_again(case: _Case) -> Iterator[str]:
    """The parameters that a block had made variables, and whose level no mean hands back."""
    exchange = case.exchange
    before = case.before
    settled = {*exchange.asked_values, *(constant for _, constant in ended_processes(exchange))}
    settable = set(case.after.settable_parameters) - settled
    for name in before.declared.displaced:
        if name not in settable or name not in before.declared.owner:
            continue
        value = case.after.parameters[name].value
        if value is not None and not rests_at(before, exchange.values, name, value):
            yield (
                f"{name!r} is a parameter again, at {value:g}, which may not be where it rested as a variable. "
                f"To choose the level, with_parameters({name}=...)."
            )


def _values_left_behind(case: _Case) -> Iterator[str]:
    """The economy's values for a leaving block's parameters, where another block's input now takes them."""
    exchange = case.exchange
    names = dict.fromkeys(name for block in exchange.leaving.values() for name in wired_names(block, Parameter))
    for name in names:
        value = case.swap.new.given.get(name)
        is_input = name in case.after.parameters and name not in exchange.declared
        default = default_of(exchange, name)
        if is_input and value is not None and isinstance(default, int | float) and value != default:
            yield f"{name!r} stays at {value:g} without its block. To end it, with_parameters({name}={default:g})."
    for mean, constant in orphaned_means(exchange):
        value = exchange.values[mean]
        is_kept = mean in case.after.settable_parameters and case.after.parameters[mean].value == value
        if is_kept and mean not in exchange.asked_values:
            yield f"{mean!r} stays at {value:g} without its block. To end it, remove the process for {constant!r}."


def _other_values(case: _Case, lines: Collection[str]) -> list[str]:
    """Every value that has changed and that no line tells of yet. A line about a value starts with its name."""
    told = {line.partition(" ")[0] for line in lines}
    found = {}
    for constant, old, new in moved_values(case.swap):
        if told.isdisjoint(map(repr, (constant, old.name, new.name))):
            was = old.values[0]
            advice = f"To keep it, with_parameters({new.name}={was:g})."
            found[new.name] = f"{new.name!r} goes from {was:g} to {new.values[0]:g}. {advice}"
    return list(found.values())


def _input_values_lost(case: _Case) -> Iterator[str]:
    """The values of optional inputs that no block takes now. Unlike a block's parameters, they are the economy's."""
    before = case.before
    after = case.after
    own = {name for block in before.blocks.values() for name in wired_names(block, Parameter)}
    told_apart = {*after.declared.stacking, *(constant for _, constant in means_of(after.blocks.values()))}
    defaults = {
        block.names[attribute]: port.default
        for block in before.blocks.values()
        for attribute, port in ports_of(block, Input).items()
        if isinstance(port.default, int | float)
    }
    emptied = all(block is None for block in case.swap.changes.values())
    for name in before.settable_parameters:
        is_lost = name in defaults and name not in own and name not in after.parameters and name not in told_apart
        if is_lost and not emptied and case.exchange.values[name] != defaults[name]:
            yield f"The value {case.exchange.values[name]:g} for the input {name!r} is no longer used."


def _lost_priors(case: _Case) -> Iterator[str]:
    """A prior leaves with its parameter. It is easy to miss one whose parameter has only changed its form."""
    exchange = case.exchange
    changed = {*case.after.declared.displaced, *exchange.renamed}
    lost = [name for name in case.priors if name in changed]
    if lost:
        yield f"The priors of {_names(lost)} are not used, since those are no parameters now."


def _lost_observables(case: _Case) -> Iterator[str]:
    lost = [name for name in case.observables if name not in case.after.variables]
    if lost:
        yield f"The observables {_names(lost)} leave with their variables."


# Each gives a sentence for every side effect of its kind. The warning lists them in this order.
_NOTICES: tuple[Callable[[_Case], Iterator[str]], ...] = (
    _rewired,
    # What leaves or returns with a block.
    _departed_processes,
    _departed_reports,
    _returned,
    # Targets.
    _lost_targets,
    _overridden,
    # Values.
    _changed_values,
    _redefined,
    _exchanged_processes,
    _constant_again,
    _values_left_behind,
    _input_values_lost,
    # Estimation.
    _lost_observables,
    _lost_priors,
)
