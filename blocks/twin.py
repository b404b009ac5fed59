"""A flexible-price copy of the economy, made from the economy's own blocks.

Nominal rigidities are known by their ports, so that a user's own are found too, in whatever role.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from econblocks.blocks._twin_costs import at_constant_nominal_rate
from econblocks.blocks._twin_gap import OutputGap
from econblocks.blocks._twin_losses import check_nothing_is_missing, warn_of_real_losses
from econblocks.blocks._twin_ports import name_of, names_in, reads
from econblocks.blocks._twin_wage_parts import WagePart
from econblocks.blocks._twin_wages import shorthand_at_rest, variable_at_rest, whole_wedges
from econblocks.blocks.definitions import Definition
from econblocks.blocks.pricing import FlexiblePricing
from econblocks.blocks.wages import FlexibleWages
from econblocks.core.assembly.roles import is_within
from econblocks.core.errors import ArgumentError, AssemblyError, nearest
from econblocks.core.language.block import (
    Block,
    as_copy_of,
    checked_block,
    copy_with,
    ports_wired_by_user,
    renamed_ports,
    replaced_equation,
    single_blocks,
)
from econblocks.core.language.block_view import ports_of, required_names
from econblocks.core.language.ports import (
    Contribution,
    Input,
    Market,
    Option,
    Output,
    Parameter,
    Port,
    Shock,
    WedgeConstant,
)
from econblocks.core.language.sector import rewired
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq
from econblocks.core.support.frozen import FrozenDict

_GAP = "output_gap"


class FlexiblePriceTwin(Block):
    """The same economy with no nominal rigidity, and `output_gap`, the log of output over the twin's.

    Every block but the driving processes is copied, with `suffix` on its variables. The twin shares parameters and
    shocks and has its own states, as in Dou, Fang, Lo and Uhlig (2017). It is made anew after each swap, so it has the
    real frictions of all blocks but those that give way. In any role, a block that turns `marginal_cost` into
    `inflation` becomes `FlexiblePricing`, and one that sets `wage_marginal_cost` in money becomes `FlexibleWages`.
    Their markups stay; without a `price_elasticity` or `wage_elasticity`, they stay at their steady state. If such a
    block also does something real, such as paying an overhead, the twin lacks that, and an `UnreadWarning` says so.

    The block that sets `policy_rate` gives way to one that keeps inflation constant, with no floor. So the twin's
    `policy_rate` is the natural nominal rate, and its `notional_rate` too. Nominal debts meet no surprise inflation:
    they are real debts. Under a cost channel, natural output would depend on the nominal rate. The twin's producers
    therefore pay the steady-state policy rate, times whatever spread their lender asks over the natural one. That is
    the flexible economy under a constant nominal rate, also where your own formulas lead from the policy rate to the
    cost. A rule that responds to `output_gap` sees none inside the twin. What `replace_equations` changes in a block
    that is copied, it changes in the copy.

    For any other rigidity, name what stands in for it by role, or None to leave it out:
    ``FlexiblePriceTwin(flexible={"rents": FlexibleRents()})``. The stand-in takes over the original's wiring.
    """

    suffix = Option("_flex")
    flexible = Option(None)

    def __init__(self, **settings: Any) -> None:
        given = settings.get("flexible")
        if given is not None:
            if not isinstance(given, Mapping):
                raise ArgumentError(f"flexible= maps roles to their flexible blocks, or to None; it is not {given!r}.")
            checked = {role: None if block is None else checked_block(role, block) for role, block in given.items()}
            settings["flexible"] = FrozenDict(checked)
        super().__init__(**settings)

    def parts(self, others: Mapping[str, Block]) -> Mapping[str, Block]:
        output = _spoken_name("output", others.values())
        gap_name = _spoken_name(_GAP, others.values())
        if not others:
            return {"gap": OutputGap(gap_name, output, self.suffix)}
        chosen = _chosen_stand_ins(self.flexible or {}, others)
        policy_rates = [rate for block in others.values() if (rate := name_of(block, "policy_rate", Output))]
        if not (policy_rates or chosen):
            raise AssemblyError(
                "FlexiblePriceTwin finds no block that sets `policy_rate`. An economy without money is its own twin, "
                "and its output gap is zero. If this one has a nominal side under other names, give the flexible "
                "version of its policy and of each rigidity: FlexiblePriceTwin(flexible={role: block})."
            )
        stand_ins = {role: part for parts in chosen.values() for role, part in parts.items()}
        replaced = [role for role in others if is_within(role, chosen)]

        owners = _owners_of_replacements(others)
        originals = _endogenous(others, replaced, owners, gap_name, self.suffix)
        originals |= _other_parts_of_wedges(others, originals)
        own = names_in([*originals.values(), *stand_ins.values()], Output, Contribution, Market)
        own_names = {name: name + self.suffix for name in own}

        kept = {role: block for role, block in originals.items() if role not in replaced}
        flexible = {role: _flexible_version(role, others, own_names) for role in kept}
        # A flexible version comes with all of its equations, whichever were replaced in the rigid block.
        rigid = {*replaced, *(role for role in kept if flexible[role])}
        copies = {
            role: flexible[role] or as_copy_of(_copy(block, own_names), role)
            for role, block in kept.items()
            if owners.get(role) not in rigid
        }
        stand_ins = {role: _copy(block, own_names) for role, block in stand_ins.items()}
        copies |= whole_wedges(copies.values())
        copies |= _notional_rates(others, {**copies, **stand_ins}, own_names)
        moving = names_in([*copies.values(), *stand_ins.values()], Output)
        natural_rates = [own_names[rate] for rate in policy_rates if rate in own_names]
        copies |= at_constant_nominal_rate(copies, natural_rates, moving, _inflations(originals.values(), own_names))
        copies |= stand_ins

        reading_twin = [role for role, block in originals.items() if reads(block) & {gap_name, *own_names.values()}]
        lost = set(own_names.values()) - names_in(copies.values(), Output, Contribution, Market)
        warn_of_real_losses(originals, rigid.difference(replaced), copies, own_names)
        copies = _with_no_gap(_without_idle_readers(copies, reading_twin, lost), gap_name, gap_name + self.suffix)
        copies |= _wedge_constants(copies.values(), own_names)
        check_nothing_is_missing(others, copies, own_names)
        setters = [role for role in kept if flexible[role] and not name_of(others[role], "policy_rate", Output)]
        return {**copies, "gap": OutputGap(gap_name, output, self.suffix, setters, has_stand_ins=bool(chosen))}


class _HeldAtRest(Block):
    """Keeps `held` at the steady state of `anchor`, by whatever `instrument` that takes."""

    held = Input()
    anchor = Input()
    instrument = Output(1.01, positive=True, unit="gross rate")

    def equations(self) -> Equations:
        yield f"constant {self.names['held']}", Eq(self.held, self.anchor.ss)

    def steady_state(self) -> Guesses:
        yield self.held, self.anchor


class _SharedConstant(Block):
    """Makes the value that a wedge has been given a part of the twin's wedge too."""

    given = WedgeConstant(1)
    part = Output(inline=True)

    def equations(self) -> Equations:
        yield "shared constant", Eq(self.part, self.given)


def _spoken_name(name: str, blocks: Collection[Block]) -> str:
    """What the economy calls one of the library's variables, if a dialect has left none with that name."""
    supplied = names_in(blocks, Output)
    if name in supplied:
        return name
    makers = {block.names[name] for block in blocks if name in ports_of(block, Output)}
    readers = [block for block in blocks if name in ports_of(block, Input) and name not in ports_wired_by_user(block)]
    spoken = makers or {block.names[name] for block in readers} - supplied
    return spoken.pop() if len(spoken) == 1 else name


def _inflations(originals: Iterable[Block], own_names: Mapping[str, str]) -> set[str]:
    """The twin's names for the growth of prices and wages in money."""
    found = (name_of(block, port, Output) for block in originals for port in ("inflation", "wage_inflation"))
    return {own_names[name] for name in found if name}


def _owners_of_replacements(blocks: Mapping[str, Block]) -> dict[str, str]:
    """For each block that stands in for an equation, the role that had the equation."""
    equations = {role: replaced_equation(block, role) for role, block in blocks.items()}
    return {role: equation[0] for role, equation in equations.items() if equation}


def _endogenous(
    blocks: Mapping[str, Block], replaced: Collection[str], owners: Mapping[str, str], gap: str, suffix: str
) -> dict[str, Block]:
    """Peel off the blocks that depend on nothing but constants, shocks and blocks already peeled off.

    A block goes together with those that stand in for its equations.
    One that stands in for an equation of the twin itself is not copied.
    """
    in_twin = {role for role, owner in owners.items() if any(owner.endswith(f".{other}") for other in blocks)}
    in_twin -= {role for role, owner in owners.items() if owner in blocks}
    remaining = {role: block for role, block in blocks.items() if role not in in_twin}
    groups: dict[str, dict[str, Block]] = {}
    for role, block in remaining.items():
        groups.setdefault(owners.get(role, role), {})[role] = block

    def is_driving(group: Mapping[str, Block]) -> bool:
        if any(role in replaced or ports_of(block, Contribution, Market) for role, block in group.items()):
            return False
        among_themselves = names_in(group.values(), Output) if len(group) > 1 else set()
        return not names_in(group.values(), Input, Parameter) & (moving - among_themselves)

    while True:
        moving = names_in(remaining.values(), Output, Contribution)
        moving |= {gap, *(name + suffix for name in moving)}
        driving = [role for group in groups.values() if is_driving(group) for role in group if role in remaining]
        if not driving:
            return remaining
        for role in driving:
            del remaining[role]


def _other_parts_of_wedges(blocks: Mapping[str, Block], copied: Mapping[str, Block]) -> dict[str, Block]:
    """The driving blocks that supply part of a wedge of which the twin has its own, and so must be copied too."""
    own = names_in(copied.values(), Output)
    return {role: block for role, block in blocks.items() if role not in copied and names_in([block], Output) & own}


def _wedge_constants(copies: Iterable[Block], own_names: Mapping[str, str]) -> dict[str, Block]:
    wedges = {block.names[name] for block in copies for name, port in ports_of(block, Input).items() if port.stacks}
    return {
        f"{name}_constant": _SharedConstant().rename(given=name, part=own_name)
        for name, own_name in sorted(own_names.items())
        if own_name in wedges
    }


def _copy(block: Block, own_names: Mapping[str, str]) -> Block:
    """The block in the twin's names, with its shocks as inputs, so that it reads those of the original."""
    inputs = dict.fromkeys(ports_of(block, Shock), Input())
    # A constant that a variable has displaced must not come back at its default, should the twin lack that variable.
    for port, declared in ports_of(block, Parameter).items():
        if block.names[port] in own_names and not declared.stacks:
            inputs[port] = Input()
    settings = {port: value for port, value in block.settings.items() if block.names[port] not in own_names}
    shared = copy_with(block, ports=FrozenDict({**block.ports, **inputs}), settings=FrozenDict(settings))
    return rewired(shared, own_names)


def _notional_rates(
    others: Mapping[str, Block], copies: Mapping[str, Block], own_names: Mapping[str, str]
) -> dict[str, Block]:
    """With no floor, the rate that a rule asks for is the policy rate. It is there for the blocks that act on it."""
    wanted = names_in([copies[role] for role in _essential(copies)], Input, Parameter)
    wanted -= names_in([*others.values(), *copies.values()], Output)
    same_rate = Definition("notional", lambda v: v.rate, inline=True)
    rates: dict[str, Block] = {}
    for block in others.values():
        notional = own_names.get(name_of(block, "notional_rate", Output) or "")
        rate = own_names.get(name_of(block, "policy_rate", Output) or "")
        if notional and rate and notional in wanted:
            rates[notional] = same_rate.rename(notional=notional, rate=rate)
    return rates


def _essential(blocks: Mapping[str, Block]) -> set[str]:
    """The roles that act on the others through a market or a condition, and all those that they read."""
    found = {role for role, block in blocks.items() if block.extra_equations or ports_of(block, Contribution, Market)}
    while True:
        wanted = names_in([blocks[role] for role in found], Input, Parameter)
        suppliers = {role for role, block in blocks.items() if names_in([block], Output) & wanted}
        if suppliers <= found:
            return found
        found |= suppliers


def _without_idle_readers(copies: Mapping[str, Block], reading_twin: list[str], lost: set[str]) -> dict[str, Block]:
    """Leave out the reports that read the twin, or that need a name which the twin has lost."""
    kept = dict(copies)
    essential = _essential(copies)
    unavailable = set(lost)
    while True:
        reports = kept.keys() - essential
        idle = [role for role in reports if role in reading_twin or required_names(kept[role]) & unavailable]
        if not idle:
            return kept
        unavailable |= names_in([kept.pop(role) for role in idle], Output)


def _with_no_gap(copies: dict[str, Block], gap: str, own_gap: str) -> dict[str, Block]:
    """Let the copies that respond to the output gap see one of zero."""
    if not any(gap in reads(block) for block in copies.values()):
        return copies
    zero = Definition(own_gap, lambda v: 0, inline=True)
    return {**{role: rewired(block, {gap: own_gap}) for role, block in copies.items()}, own_gap: zero}


def _flexible_version(role: str, blocks: Mapping[str, Block], own_names: Mapping[str, str]) -> Block | None:
    """What takes a block's place in the twin, in the twin's names; None if it is no nominal rigidity."""
    block = blocks[role]
    if policy_rate := name_of(block, "policy_rate", Output):
        return _price_stability(block, policy_rate, blocks.values(), own_names)

    inflation = name_of(block, "inflation", Output)
    marginal_cost = name_of(block, "marginal_cost", Input)
    if inflation and marginal_cost and not isinstance(block, FlexiblePricing):
        if name_of(block, "price_elasticity"):
            return _copy(_wired_like([block], FlexiblePricing(), blocks), own_names)
        held = own_names.get(marginal_cost, marginal_cost)
        return _HeldAtRest().rename(held=held, anchor=marginal_cost, instrument=own_names[inflation])

    wage_cost = name_of(block, "wage_marginal_cost", Output)
    is_nominal = name_of(block, "inflation") or name_of(block, "wage_inflation")
    if not (wage_cost and is_nominal) or isinstance(block, FlexibleWages):
        return None
    part = WagePart(role, blocks)
    if not part.is_rigidity():
        return None
    if not name_of(block, "wage_elasticity"):
        part.warn_if_also_real(wage_cost, own_names)
    return _flexible_wages(role, wage_cost, blocks, own_names)


def _flexible_wages(role: str, wage_cost: str, blocks: Mapping[str, Block], own_names: Mapping[str, str]) -> Block:
    """What takes the place of a block whose part of the wedge `wage_cost` depends on inflation."""
    block = blocks[role]
    is_inline = any(port.inline for name, port in ports_of(block, Output).items() if block.names[name] == wage_cost)
    other_parts = [
        blocks[other] for other in blocks if other != role and wage_cost in names_in([blocks[other]], Output)
    ]
    elasticity = name_of(block, "wage_elasticity")
    # The markup that an elasticity stands for is charged once.
    if is_inline and (not elasticity or any(name_of(part, "wage_elasticity") for part in other_parts)):
        return shorthand_at_rest(role, block, wage_cost, own_names, names_in(blocks.values(), Output, Parameter))
    if elasticity and name_of(block, "labor_services", Output) and name_of(block, "wage_inflation", Output):
        return _copy(_wired_like([block], FlexibleWages(), blocks), own_names)
    if elasticity:
        own_elasticity = own_names.get(elasticity, elasticity)
        return Definition(
            own_names[wage_cost], lambda v: 1 - 1 / v[own_elasticity], inline=is_inline and bool(other_parts)
        )
    if other_parts:
        return variable_at_rest(wage_cost, own_names[wage_cost])
    return Definition(own_names[wage_cost], lambda v: v[wage_cost].ss)


def _price_stability(bank: Block, policy_rate: str, blocks: Iterable[Block], own_names: Mapping[str, str]) -> Block:
    """A central bank that keeps inflation constant: that of savers' prices, whichever its own rule looks at."""
    savers = [
        block
        for block in blocks
        if block.extra_equations > 0 and name_of(block, "discount") and name_of(block, "policy_rate") == policy_rate
    ]
    inflation = next(filter(None, (name_of(block, "inflation") for block in (*savers, bank))), "inflation")
    anchor = name_of(bank, "inflation_target") or inflation
    held = own_names.get(inflation, inflation)
    return _HeldAtRest().rename(held=held, anchor=anchor, instrument=own_names[policy_rate])


def _chosen_stand_ins(flexible: Mapping[str, Block | None], blocks: Mapping[str, Block]) -> dict[str, dict[str, Block]]:
    """For each role that the user has named, the single blocks that stand in for it, in the economy's names."""
    chosen = {}
    for role, stand_in in flexible.items():
        originals = [block for other, block in blocks.items() if is_within(other, [role])]
        if not originals:
            raise AssemblyError(
                f"FlexiblePriceTwin has a flexible version for the role {role!r}, which the economy does not have."
                f"{nearest(role, blocks)} Name the role of the rigid block, or leave the entry out."
            )
        parts = {} if stand_in is None else single_blocks({role: stand_in}, dialect={})
        chosen[role] = {name: _wired_like(originals, part, blocks) for name, part in parts.items()}
    return chosen


def _wired_like(originals: Collection[Block], stand_in: Block, blocks: Mapping[str, Block]) -> Block:
    """A block with the originals' wiring and parameters, and its other ports wired as other blocks have them."""
    names = {}
    ports = dict(stand_in.ports)
    for port, declared in stand_in.ports.items():
        if port in renamed_ports(stand_in):
            continue
        inherited = next(filter(None, (name_of(original, port) for original in originals)), None)
        names[port] = inherited or _usual_name(port, blocks.values())
        has_value = any(inherited in names_in([original], Parameter) for original in originals)
        if isinstance(declared, Parameter) and has_value:
            # Its own default must not compete with the original's.
            ports[port] = Input()
    return copy_with(stand_in, ports=FrozenDict(ports)).rename(**names)


def _usual_name(port: str, blocks: Iterable[Block]) -> str:
    """The name that all blocks whose classes declare a port have for it, as under a dialect; or else its own."""
    names = {block.names[port] for block in blocks if isinstance(getattr(type(block), port, None), Port)}
    return names.pop() if len(names) == 1 else port
