"""What a swap has left behind never stands in the user's way.

A process kept from a replaced sector, or a target taken over from a replaced block, goes when the user sets its
parameter. A value for a block that has left waits for its return.
"""

from collections.abc import Collection, Mapping

from econblocks.core.errors import ParameterError, SwapWarning, UnusedNameWarning
from econblocks.core.support.arguments import real_number
from econblocks.core.support.warn import warn_caller
from econblocks.core.swaps.composition import Assembly
from econblocks.core.swaps.swap import swap


def without_guests(assembly: Assembly, names: Collection[str]) -> Assembly:
    """The economy less the processes that it kept from a replaced sector, if they drive one of some names."""
    owners = {name: assembly.model.declared.owner.get(name) for name in names}
    guests = {name: role for name, role in owners.items() if role in assembly.composition.guests}
    if not guests:
        return assembly
    for name in guests:
        warn_caller(f"{name!r} is a constant again: its process, from a replaced sector, leaves.", SwapWarning)
    return swap(assembly, dict.fromkeys(guests.values())).new


def ready_for(assembly: Assembly, values: Mapping[str, float]) -> tuple[Assembly, dict[str, float]]:
    """The economy with some parameters open to be set, and those of the values that are left to set."""
    composition, given, model = _released(without_guests(assembly, values), values)
    unknown = values.keys() - model.parameters.keys()
    waiting = unknown & composition.idle_parameters() if unknown else set()
    for name in sorted(waiting):
        given = {**given, name: real_number(f"Parameter {name!r}", values[name], ParameterError)}
        warn_caller(f"Changing {name!r} has no effect: its block left in a swap.", UnusedNameWarning)
    return Assembly(composition, given, model), {name: values[name] for name in values if name not in waiting}


def _released(assembly: Assembly, names: Collection[str]) -> Assembly:
    composition, given, model = assembly
    released = [name for name in names if name in composition.inherited or name in composition.suspended]
    if not released:
        return assembly
    for name in released:
        if name in model.targets:
            target = model.targets[name].name
            warn_caller(f"Setting {name!r} releases the target {target!r}, from a replaced block.", SwapWarning)
    composition = composition.with_targets(dict.fromkeys(released))
    return Assembly(composition, given, composition.model(given))
