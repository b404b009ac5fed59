"""Shocks, policy instruments, values and other supplies that do not reach the blocks of the equilibrium."""

from collections.abc import Callable, Collection, Iterator

import networkx as nx

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.roles import is_within
from econblocks.core.assembly.unused_names import declared_ports
from econblocks.core.errors import listing
from econblocks.core.language.block import ImportedBlock, ports_wired_by_user
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.domains import Chain, Discrete
from econblocks.core.language.ports import Contribution, Input, Market, Output, Shock
from econblocks.core.swaps.mentions import Mentions
from econblocks.core.swaps.open_names import meant, optional_names, slips_for
from econblocks.core.swaps.processes import means_of
from econblocks.core.swaps.purposes import Purposes

# Each finding is a key and a message. A swap tells only of the keys that the old economy did not have.
Findings = Iterator[tuple[str, str]]

_INSTRUMENT = "the policy instrument "


def dangling(model: Model) -> dict[str, str]:
    """A message for each name that is supplied to no effect. Get it as ``model.derived(dangling)``."""
    if len(model.blocks) == 1:
        return {}
    purposes = model.derived(Purposes)
    if not purposes.equilibrium:
        return {}
    messages = {key: message for check in _CHECKS for key, message in check(model)}
    for role in model.blocks:
        is_judged = role not in model.derived_roles and not isinstance(model.blocks[role], ImportedBlock)
        if is_judged:
            for name, message in _dangling_in(model, purposes, role):
                messages.setdefault(name, message)
    return messages


def no_longer_read(before: Model, after: Model, replaced: Collection[str]) -> dict[str, str]:
    """A message for each supply that the blocks in the `replaced` roles took, and their successors pass over.

    A block needs its required inputs. An optional one is fed because its supplier is meant to have an effect.
    """
    old = before.derived(Purposes)
    new = after.derived(Purposes)
    messages = {}
    for role in before.blocks:
        if role not in old.used or not is_within(role, replaced):
            continue
        for name in optional_names(before, role):
            owner = after.declared.owner.get(name)
            if owner is None or owner != before.declared.owner.get(name) or name not in old.reads[role]:
                continue
            if (new.readers(name) & new.used) - {owner}:
                continue
            is_by_product = owner in new.used and name not in after.variables
            # A part of a sector may leave with no successor, and what it read is then a report again.
            is_report = role not in replaced and owner in new.formulas and name in after.variables
            if not (is_by_product or is_report) and not _relays_idle_process(new, owner):
                is_instrument = name in after.variables and after.variables[name].instrument
                messages[name] = _unread(after, name, _INSTRUMENT if is_instrument else "", is_spelt_right=True)
    # A process may have reached the old block through a formula.
    for role, name in new.driven.items():
        if role in old.used and role not in new.used:
            messages[name] = _unread(after, name, is_spelt_right=True)
    # A shock that is only correlated with another is in no equation.
    for name in after.shocks:
        if name in before.derived(Mentions).in_equations and name not in after.derived(Mentions).in_equations:
            messages[name] = _in_no_equation(after, name)
    return messages


def _in_no_equation(model: Model, shock: str) -> str:
    return f"The shock {shock!r} of {model.declared.title(model.declared.owner[shock])} is in no equation."


def _displaced_wedge_values(model: Model) -> Findings:
    """The values of wedges that give way to a block's part, where the user would expect them to stack."""
    declared = model.declared
    inherited = {constant for _, constant in means_of(model.blocks.values())}
    for name, constant in declared.displaced.items():
        gives_way = name in declared.stacking and name in declared.owner and name not in inherited
        if gives_way and constant.value not in (None, 1):
            yield (
                f"{name}={constant.value}",
                f"The value {constant.value:g} for the wedge {name!r} is not used: "
                f"{declared.title(declared.owner[name])} takes its place. To stack the two, "
                f"add(part=Definition({name!r}, lambda v: {constant.value:g}, inline=True)).",
            )


def _sealed_out(model: Model) -> Findings:
    """The supplies that a prefix keeps from a block which otherwise works with the economy around it."""
    declared = model.declared
    purposes = model.derived(Purposes)
    for role, block in model.blocks.items():
        inputs = ports_of(block, Input)
        open_inputs = [name for name in inputs if block.names[name] == name and name in declared.owner]
        if role in model.derived_roles or not open_inputs:
            continue
        for name in inputs:
            wired_name = block.names[name]
            is_prefixed = wired_name != name and wired_name.endswith(name) and name not in ports_wired_by_user(block)
            if is_prefixed and not declared.supplies(wired_name) and declared.owner.get(name) in purposes.used:
                yield (
                    wired_name,
                    f"{name!r} does not reach {declared.title(role)}, whose prefix seals that input, so it stays at "
                    f"its default. To share it, rename({name}={name!r}) on the sector.",
                )


def _disagreeing_defaults(model: Model) -> Findings:
    """The inputs for which blocks assume different numbers, since nothing supplies them."""
    defaults: dict[str, dict[float, str]] = {}
    for role, name, port in model.declared.unfed_inputs():
        if isinstance(port.default, int | float) and not port.stacks:
            defaults.setdefault(name, {})[port.default] = model.declared.title(role)
    for name, readers in defaults.items():
        if len(readers) > 1:
            claims = " and ".join(f"{value:g} in {reader}" for value, reader in readers.items())
            yield name, f"Nothing supplies {name!r}, so it is {claims}. Give it one value: with_parameters({name}=...)."


def _outcomes_of_nothing(model: Model) -> Findings:
    """The chains and discrete draws that are asked for a name with no randomness, as when they replace its process."""
    for role, content in model.contents.items():
        if role in model.derived_roles or content.equations:
            continue
        for name, domain in content.domains.items():
            if isinstance(domain, Chain) and name in model.parameters:
                lack = f"{name!r} is a constant. A chain discretises an AR1 and does not take its place"
                remedy = f"add(AR1({name!r}))"
            elif isinstance(domain, Discrete) and name not in model.shocks:
                lack = f"{name!r} is no shock. It says how a process's shock is drawn and does not take its place"
                remedy = "name the shock of a process"
            else:
                continue
            message = f"Nothing uses {model.declared.title(role)}: {lack}. Either {remedy}, or remove({role!r})."
            yield f"outcomes of {name}", message


def _for_dropped_equations(model: Model) -> Findings:
    """What blocks supply to a market or an optional input that only a replaced equation read."""
    declared = model.declared
    purposes = model.derived(Purposes)
    for role in sorted({role for role, _ in model.dropped}.intersection(model.blocks) - model.derived_roles):
        block = model.blocks[role]
        for name in wired_names(block, Market):
            adding = [other for other, each in model.blocks.items() if name in wired_names(each, Contribution)]
            if adding and not purposes.readers(name):
                message = (
                    f"No equation adds up the market {name!r}, since that of {declared.title(role)} was replaced. What "
                    f"{listing(map(repr, adding))} add to it counts only if the replacement has it, as v.{name}."
                )
                yield message, message
        for name in optional_names(model, role):
            suppliers = set(declared.suppliers(name))
            if suppliers and not (purposes.readers(name) & purposes.used) - suppliers:
                is_process = any(supplier in purposes.exogenous for supplier in suppliers)
                if not is_process:
                    yield name, _unread(model, name, is_spelt_right=True)


# These know why a supply has no effect, so their message comes before the general one for its block.
_CHECKS: tuple[Callable[[Model], Findings], ...] = (
    _displaced_wedge_values,
    _sealed_out,
    _disagreeing_defaults,
    _outcomes_of_nothing,
    _for_dropped_equations,
)


def unread_parameters(model: Model) -> set[str]:
    """The parameters that only replaced equations held. Get them as ``model.derived(unread_parameters)``."""
    if not model.dropped or model.closed_forms:
        return set()
    mentions = model.derived(Mentions)
    in_shocks = mentions.in_stds | mentions.in_correlations
    return model.parameters.keys() - mentions.in_equations - mentions.in_switches - mentions.in_calibrations - in_shocks


def _dangling_in(model: Model, purposes: Purposes, role: str) -> Findings:
    block = model.blocks[role]
    for name in wired_names(block, Shock):
        if not purposes.readers(name):
            yield name, _in_no_equation(model, name)

    # A process that meets something endogenous in a report, as a measurement error does, is in use.
    is_exogenous_process = role in purposes.driven and role in purposes.exogenous
    if is_exogenous_process and not _reaches_an_equation(model, purposes, role):
        yield purposes.driven[role], _unread(model, purposes.driven[role])

    in_targets = model.derived(Mentions).in_targets
    for attribute, port in ports_of(block, Output).items():
        name = block.names[attribute]
        readers = purposes.readers(name) - {role}
        if readers & purposes.used or name in in_targets:
            continue
        is_misspelt = bool(slips_for(model, role, name))
        # A lone shorthand is no variable, so it reports nothing either.
        is_lone_shorthand = port.inline and role in purposes.formulas and len(ports_of(block, Output)) == 1
        is_idle_wedge = not readers and role not in purposes.used and name != attribute and _is_wedge(attribute)
        if _is_instrument(purposes, role, name, port):
            yield name, _unread(model, name, _INSTRUMENT)
        elif is_misspelt or (is_lone_shorthand and not readers and not _relays_idle_process(purposes, role)):
            yield name, _unread(model, name)
        elif port.inline and is_idle_wedge:
            yield name, f"{_unread(model, name)} To stack it, wire it back: rename({attribute}={attribute!r})."


def _reaches_an_equation(model: Model, purposes: Purposes, role: str) -> bool:
    """Whether a process gets into an equation of an endogenous block, and not only into a shorthand that none reads."""
    roles = {role} | (nx.descendants(purposes.graph, role) & purposes.exogenous)
    names = {name for each in roles for name in wired_names(model.blocks[each], Output, Shock)}
    return not names.isdisjoint(model.derived(_names_in_endogenous_equations))


def _names_in_endogenous_equations(model: Model) -> set[str]:
    mentions = model.derived(Mentions)
    exogenous = model.derived(Purposes).exogenous
    return mentions.in_equations_outside(exogenous) | mentions.in_switches | mentions.in_stds


def _is_wedge(name: str) -> bool:
    return any(isinstance(port, Input) and port.stacks for port in declared_ports(name))


def _relays_idle_process(purposes: Purposes, role: str) -> bool:
    """Whether a formula only passes on a process that has no other use, and which is told of in its place."""
    behind = purposes.with_ancestors([role]) - {role} - purposes.used
    return role in purposes.exogenous and not behind.isdisjoint(purposes.driven)


def _is_instrument(purposes: Purposes, role: str, name: str, port: Output) -> bool:
    """Whether an output is declared as an instrument, or is a rule that goes by the name of one."""
    if port.instrument:
        return True
    is_rule = purposes.graph.in_degree(role) > 0 and purposes.reads[role] != {name}
    return is_rule and any(isinstance(other, Output) and other.instrument for other in declared_ports(name))


def _unread(model: Model, name: str, kind: str = "", is_spelt_right: bool = False) -> str:
    """Say that nothing reads a name, which shocks that idles, and what may have been meant."""
    purposes = model.derived(Purposes)
    role = model.declared.suppliers(name)[0]
    idle = (purposes.with_ancestors([role]) - purposes.used) | ({role} & purposes.driven.keys() & purposes.exogenous)
    shocks = [repr(shock) for shock in model.shocks if model.declared.owner[shock] in idle]
    message = f"No block of the equilibrium reads {kind}{name!r} of {model.declared.title(role)}"
    if shocks:
        message += f", so {listing(shocks)} cannot move the economy."
    else:
        message += ", so it has no effect there."
    hint = "" if is_spelt_right else meant(model, role, name)
    return f"{message}{hint} Use a block that takes it, or remove({role!r})."
