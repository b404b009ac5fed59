"""What a swap changed beyond what was asked, in words."""

from collections.abc import Collection, Iterator

from econblocks.core.assembly.roles import every_role, is_within
from econblocks.core.assembly.unused_names import unused_targets
from econblocks.core.errors import SwapWarning, UnreadWarning, UnusedNameWarning, listing
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.ports import Input, Output, Parameter, Shock
from econblocks.core.support.warn import warn_caller
from econblocks.core.swaps.carried import default_of, ended_processes, is_overruled, needs, settings_of
from econblocks.core.swaps.dangling import dangling, no_longer_read
from econblocks.core.swaps.processes import means_of, restemmed, rests_at
from econblocks.core.swaps.purposes import Purposes
from econblocks.core.swaps.swap import Swap

_MOST_NAMES = 20


def warn_of(swap: Swap, observables: Collection[str], priors: Collection[str]) -> None:
    """Tell the user what else the swap changed, and what it left with no effect.

    `observables` and `priors` are those of the old economy.
    """
    message = _side_effects(swap, observables, priors)
    if message:
        warn_caller(message, SwapWarning)

    before = swap.exchange.before
    filled = [path for path, block in swap.changes.items() if block is not None]
    unread = swap.new.model.derived(dangling) | no_longer_read(before, swap.new.model, filled)
    for message in dict.fromkeys(text for name, text in unread.items() if name not in before.derived(dangling)):
        warn_caller(message, UnreadWarning)

    newcomers = {role: block for role, block in every_role(swap.new.composition.active).items() if role in swap.changes}
    for message in unused_targets(swap.new.model, newcomers):
        warn_caller(message, UnusedNameWarning)


def _side_effects(swap: Swap, observables: Collection[str], priors: Collection[str]) -> str:
    """One message with all that the user did not ask for, or nothing."""
    lines = [
        *_departed_processes(swap),
        *_departed_reports(swap),
        *_returned(swap),
        *_lost_targets(swap),
        *_overridden(swap),
        *_changed_values(swap),
        *_redefined(swap),
        *_exchanged_processes(swap),
        *_values_left_behind(swap),
        *_input_values_lost(swap),
        *_lost_observables(swap, observables),
        *_lost_priors(swap, priors),
    ]
    if not lines:
        return ""
    head = f"Changing {_names(swap.changes)} also changes the following. See all with new.changes_from(old)."
    return "\n  ".join([head, *lines])


def _names(names: Collection[str]) -> str:
    return listing(map(repr, names), _MOST_NAMES)


def _gone(swap: Swap, roles: Collection[str], *kinds: type) -> list[str]:
    """The names that the blocks in some of the old economy's roles declared, and that the new one lacks."""
    before = swap.exchange.before
    names = [name for role in before.blocks if role in roles for name in wired_names(before.blocks[role], *kinds)]
    return [name for name in names if name not in swap.new.model.declared.owner]


def _departed_processes(swap: Swap) -> Iterator[str]:
    before = swap.exchange.before
    purposes = before.derived(Purposes)
    departed = {role for role in swap.new.composition.idle_drivers if role in before.blocks}
    # A friction's own shocks are easy to overlook when another takes its place.
    for path, block in swap.changes.items():
        parts = {role for role in before.blocks if is_within(role, [path])}
        if block is not None and parts & purposes.equilibrium:
            departed |= parts
    shocks = _gone(swap, departed, Shock)
    outputs = _gone(swap, departed & swap.new.composition.idle_drivers, Output)
    if shocks:
        losing = {before.declared.owner[name] for name in shocks}
        driven = [name for role, name in purposes.driven.items() if role in losing]
        of_what = f", with the processes for {_names(driven)}" if driven else ""
        yield f"The shocks {_names(shocks)} leave{of_what}."
    elif outputs:
        yield f"The formulas for {_names(outputs)} leave, since no block reads them now."


def _departed_reports(swap: Swap) -> Iterator[str]:
    before = swap.exchange.before
    roles = [role for role in before.blocks if role in swap.new.composition.idle_reports]
    outputs = {role: wired_names(before.blocks[role], Output)[:2] for role in roles}
    names = [name for role in roles for name in outputs[role]]
    holders = dict.fromkeys(role.partition(".")[0] for role in roles if outputs[role])
    if names:
        yield f"The reports {_names(names)} (of {_names(holders)}) are dropped: they have lost an input or their name."
    attached = [role for role in roles if not outputs[role]]
    if attached:
        yield f"The blocks {_names(attached)} leave with the processes that they are attached to."


def _returned(swap: Swap) -> Iterator[str]:
    """The shocks and the targets that come back with a block that has use for them."""
    declared = swap.new.model.declared
    new_shocks = [name for name in swap.new.model.shocks if name not in swap.exchange.before.shocks]
    returned = [name for name in new_shocks if not is_within(declared.owner[name], swap.changes)]
    if returned:
        yield f"The shocks {_names(returned)}, which left in an earlier swap, are back with all that is attached."
    moved = {constant for _, constant in means_of(swap.exchange.leaving.values())}
    for name, (role, target) in swap.new.model.chosen_targets.items():
        is_new = name not in swap.exchange.before.targets and name not in moved
        if target is not None and is_new and not is_within(role, swap.changes):
            yield f"The target {target.name!r} is back, and sets {name!r}."


def _lost_targets(swap: Swap) -> Iterator[str]:
    exchange = swap.exchange
    model = swap.new.model
    moved = dict(means_of(exchange.leaving.values()))
    conditions = {target.quantity for _, target in model.chosen_targets.values() if target is not None}
    for name, (role, target) in exchange.before.chosen_targets.items():
        if target is None or name in model.targets or name in exchange.brought or moved.get(name) in model.targets:
            continue
        is_asked = any(block is None and is_within(role, [path]) for path, block in swap.changes.items())
        if target.quantity in conditions or (is_asked and name not in model.parameters):
            continue
        fate = "rests" if name in swap.new.composition.suspended else "is dropped"
        start = f"The target {target.name!r} = {exchange.values[target.name]:g}, which set {name!r}, {fate}:"
        if name not in model.parameters:
            yield f"{start} that is no parameter now."
            continue
        missing = [other for other in sorted(needs(target)) if not model.declared.supplies(other)]
        reason = f"the economy has no {_names(missing)}" if missing else "the new block has its own"
        yield f"{start} {reason}, and {name} is now {model.parameters[name].value:g}."
    for name in exchange.before.targets.keys() - exchange.before.chosen_targets.keys():
        if name in model.settable_parameters and name not in exchange.brought:
            yield f"The old block calibrated {name!r}, which is now {model.parameters[name].value:g}."


def _overridden(swap: Swap) -> Iterator[str]:
    """What the new blocks bring in vain, because a target or a variable of another block comes first."""
    exchange = swap.exchange
    for name, (role, target) in swap.new.model.chosen_targets.items():
        if target is None or is_within(role, swap.changes) or not is_overruled(exchange, name, target):
            continue
        if name in exchange.brought or name in exchange.asked_values:
            yield (
                f"The target {target.name!r} still sets {name!r}, whatever the new block says of it. "
                f"To release it, calibrate({name}=None)."
            )
    declared = swap.new.model.declared
    inherited = {constant for _, constant in means_of(exchange.after.values())}
    for name, value in settings_of(exchange.arriving.values()).items():
        if name in declared.displaced and name in declared.owner and name not in {*inherited, *declared.stacking}:
            yield f"The new block's {name}={value:g} is not used: {declared.title(declared.owner[name])} sets it."


def _changed_values(swap: Swap) -> Iterator[str]:
    """The parameters that stay, but take another block's default or another meaning."""
    exchange = swap.exchange
    settable = set(swap.new.model.settable_parameters) & set(exchange.before.settable_parameters)
    settable -= exchange.asked_values.keys()
    means = {constant: mean for mean, constant in means_of(exchange.after.values())}
    for block in exchange.arriving.values():
        kind = type(block).__name__
        for attribute, port in ports_of(block, Parameter).items():
            name = means.get(block.names[attribute], block.names[attribute])
            if name not in settable:
                continue
            settable.remove(name)
            if name in exchange.redefined:
                continue
            old = exchange.values[name]
            new = swap.new.model.parameters[name].value
            old_units = {owner.unit for owner in exchange.before.parameters[name].owners.values()} - {"", port.unit}
            # The values of a port that was made for this one block, as in a Definition, are the user's own.
            if new != old and hasattr(type(block), attribute):
                yield f"{name!r} goes from {old:g} to {new:g} in {kind}. To keep it, with_parameters({name}={old:g})."
            elif port.unit and old_units:
                yield (
                    f"{name!r} stays at {old:g}, but {kind} measures it in {port.unit} and not in {min(old_units)}, "
                    f"so results can move a lot. Give it a value, or free it with calibrate({name}=Target(...))."
                )


def _redefined(swap: Swap) -> Iterator[str]:
    """The names that still answer, but for another parameter."""
    exchange = swap.exchange
    model = swap.new.model
    for name in sorted(exchange.redefined):
        own_name = model.aliases.get(name, name)
        is_default = own_name in model.settable_parameters and own_name not in exchange.asked_values
        # The mean of a process for another variable is plainly another number.
        if name in exchange.before.parameters and is_default and name not in dict(means_of(exchange.after.values())):
            value = model.parameters[name].value
            yield f"{name!r} means something else in the new block, so its value is not used: {own_name} is {value:g}."


def _exchanged_processes(swap: Swap) -> Iterator[str]:
    """The names and the levels that change when a process comes, goes or takes another's place."""
    exchange = swap.exchange
    model = swap.new.model
    renamed = restemmed(exchange.leaving.values(), exchange.arriving.values())
    if renamed:
        pairs = listing(f"{old!r} is now {new!r}" for old, new in renamed.items())
        yield f"The new process has another stem: {pairs}. To keep the names, give it the old `stem`."

    had_a_mean = {constant for _, constant in means_of(exchange.before.blocks.values())}
    for mean, variable in means_of(exchange.arriving.values()):
        is_open = mean in model.settable_parameters and mean not in {*exchange.asked_values, *swap.new.given}
        if not is_open or variable not in exchange.before.variables or variable in had_a_mean:
            continue
        level = model.parameters[mean].value
        if level is not None and not rests_at(exchange.before, exchange.values, variable, level):
            yield f"{variable!r} now rests at {level:g}, and not where it did. To choose the level, give it a `mean`."

    for mean, constant in ended_processes(exchange):
        default = default_of(exchange, constant)
        if constant in model.optional_inputs and isinstance(default, int | float) and default != exchange.values[mean]:
            value = exchange.values[mean]
            yield f"{constant!r} goes from {value:g} to {default:g}. To keep it, with_parameters({constant}={value:g})."


def _values_left_behind(swap: Swap) -> Iterator[str]:
    """The economy's values for a leaving block's parameters, where another block's input now takes them."""
    exchange = swap.exchange
    names = dict.fromkeys(name for block in exchange.leaving.values() for name in wired_names(block, Parameter))
    for name in names:
        value = swap.new.given.get(name)
        is_input = name in swap.new.model.parameters and name not in exchange.declared
        default = default_of(exchange, name)
        if is_input and value is not None and isinstance(default, int | float) and value != default:
            yield f"{name!r} stays at {value:g} without its block. To end it, with_parameters({name}={default:g})."


def _input_values_lost(swap: Swap) -> Iterator[str]:
    """The values of optional inputs that no block takes now. Unlike a block's parameters, they are the economy's."""
    before = swap.exchange.before
    after = swap.new.model
    own = {name for block in before.blocks.values() for name in wired_names(block, Parameter)}
    told_apart = {*after.declared.stacking, *(constant for _, constant in means_of(after.blocks.values()))}
    defaults = {
        block.names[attribute]: port.default
        for block in before.blocks.values()
        for attribute, port in ports_of(block, Input).items()
        if isinstance(port.default, int | float)
    }
    emptied = all(block is None for block in swap.changes.values())
    for name in before.settable_parameters:
        is_lost = name in defaults and name not in own and name not in after.parameters and name not in told_apart
        if is_lost and not emptied and swap.exchange.values[name] != defaults[name]:
            yield f"The value {swap.exchange.values[name]:g} for the input {name!r} is no longer used."


def _lost_priors(swap: Swap, priors: Collection[str]) -> Iterator[str]:
    """A prior leaves with its parameter. It is easy to miss one whose parameter has only changed its form."""
    exchange = swap.exchange
    changed = {*swap.new.model.declared.displaced, *restemmed(exchange.leaving.values(), exchange.arriving.values())}
    lost = [name for name in priors if name in changed]
    if lost:
        yield f"The priors of {_names(lost)} are not used, since those are no parameters now."


def _lost_observables(swap: Swap, observables: Collection[str]) -> Iterator[str]:
    lost = [name for name in observables if name not in swap.new.model.variables]
    if lost:
        yield f"The observables {_names(lost)} leave with their variables."
