"""Several blocks in one role, and the flattening of roles into single blocks.

A sector keeps its parts as they were written, and the renames and prefixes that it has been through since.
To swap a part, it changes the written parts and takes those steps again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Self, TypeVar

from econblocks.core.errors import ArgumentError, AssemblyError, nearest
from econblocks.core.language.block import (
    AnyBlock,
    Block,
    as_heir,
    by_role,
    checked_name,
    copy_with,
    prefixed_target_names,
    renamed_ports,
    single_blocks,
    with_target_names,
    with_wiring,
)
from econblocks.core.language.block_view import ports_of, title, wired_names
from econblocks.core.language.ports import Contribution, Output, Parameter, Port, Shock
from econblocks.core.language.sealing import names_inside, shock_spellings
from econblocks.core.language.spellings import respellings
from econblocks.core.support.frozen import FrozenDict

AnySector = TypeVar("AnySector", bound="Sector")


@dataclass(frozen=True)
class Rewiring:
    """New names for old ones: in ports and in targets."""

    ports: Mapping[str, str]
    targets: Mapping[str, str] = field(default_factory=dict)
    by_user: bool = False


@dataclass(frozen=True)
class _Renaming:
    """A call of `Sector.rename`."""

    names: Mapping[str, str]


@dataclass(frozen=True)
class _Prefixing:
    """A call of `Sector.prefixed`, and for each name that it has met, whether that is the sector's own."""

    prefix: str
    inside: Mapping[str, bool] = field(default_factory=dict)


@dataclass(frozen=True)
class TakingOver:
    """The wiring by port, and the prefix, of a single block whose role the sector has taken."""

    wiring: Mapping[str, str]
    prefix: str


Step = Rewiring | _Renaming | _Prefixing | TakingOver


class Sector(Block):
    """Blocks that are swapped together, such as a bank and the process that drives its constraint.

    `blocks` holds the parts by role. An economy swaps one of them by its path: ``replace(**{"home.lender": ...})``.
    """

    _wiring_steps: tuple[Step, ...] = ()
    # The parts before the first step, and the name that each of their names has after the last.
    _written_parts: Mapping[str, Block] = FrozenDict()
    _outer_names: Mapping[str, str] = FrozenDict()

    def __init__(self, *blocks: Block, **roles: Block) -> None:
        super().__init__()
        self.blocks: Mapping[str, Block] = FrozenDict(by_role(blocks, roles))

    def parts(self, others: Mapping[str, Block]) -> Mapping[str, Block]:
        return self.blocks

    def rename(self, **names: str) -> Self:
        """Return a copy in which every port wired to an old name is wired to the new one.

        In a prefixed sector, an old name may be given with or without the prefix.
        """
        known = _known_names(self)
        for old, new in names.items():
            checked_name(new)
            if old not in known and prefix_of(self) + old not in known:
                raise ArgumentError(f"No block of this sector uses the name {old!r}.{nearest(old, known)}")
        return after_step(self, _Renaming(names))

    def prefixed(self, prefix: str) -> Self:
        """Return a sealed copy, whose own names start with `prefix`.

        Those are its outputs, parameters, shocks and targets, the markets that it adds up, and its optional inputs.
        Three things keep their names, and so reach the outside: a required input that no part supplies, a contribution
        to a market that no part adds up, and an input or market that `rename` has wired to the outside.

        Examples
        --------
        >>> from econblocks import Economy, Sector, economies
        >>> country = Sector(**economies.rbc().blocks)
        >>> world = Economy(home=country.prefixed("h_"), foreign=country.prefixed("f_"))
        >>> world.with_parameters(h_labor_tax=0.2).shocks
        ('h_e_tfp', 'f_e_tfp')
        """
        return after_step(self, _Prefixing(prefix))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{role}={block!r}" for role, block in self.blocks.items())
        return f"Sector({arguments})"


class _MadeInside(Block):
    """A block that is made from the others, with the parts that it has made from those of a prefixed sector."""

    def __init__(self, maker: Block, made: Mapping[str, Block]) -> None:
        super().__init__()
        self.maker = maker
        self.blocks: Mapping[str, Block] = FrozenDict(made)
        self.targets = maker.targets

    def parts(self, others: Mapping[str, Block]) -> Mapping[str, Block]:
        return self.blocks

    def __repr__(self) -> str:
        return repr(self.maker)


def sectors_in(roles: Mapping[str, Block]) -> dict[str, Sector]:
    """The sectors at any depth by dotted role, each before those that it holds."""
    sectors = {}
    for role, block in roles.items():
        if isinstance(block, Sector):
            sectors[role] = block
            sectors |= sectors_in({f"{role}.{name}": part for name, part in block.blocks.items()})
    return sectors


def single_parts(roles: Mapping[str, Block | None]) -> dict[str, Block]:
    """The blocks by dotted role, with the parts of each sector in its place. An empty role is left out."""
    singles: dict[str, Block] = {}
    for role, block in roles.items():
        if isinstance(block, Sector) and not is_derived(block):
            singles |= single_parts({f"{role}.{name}": part for name, part in block.blocks.items()})
        elif block is not None:
            singles[role] = block
    return singles


def rewired(block: Block, names: Mapping[str, str]) -> Block:
    """Rename by the names that ports are wired to now, passing over those that the block does not use."""
    return with_rewiring(block, Rewiring(names))


def flatten(roles: Mapping[str, Block], dialect: Mapping[str, str]) -> dict[str, Block]:
    """Return single blocks, keyed ``role`` or ``role.part``, with their ports in the economy's dialect."""
    # Blocks that are made from the others come last, so that they see all of them.
    opened = single_parts(roles)
    plain = {role: block for role, block in opened.items() if not is_derived(block)}
    derived = {role: block for role, block in opened.items() if is_derived(block)}
    singles = single_blocks(plain | derived, dialect)
    spellings = shock_spellings(singles.values()) | respellings(singles.values())
    if not spellings:
        return singles
    return {role: rewired(block, spellings) for role, block in singles.items()}


def is_derived(block: Block) -> bool:
    """Whether a block makes its parts from the economy's other blocks."""
    return type(block).parts not in (Block.parts, Sector.parts)


def all_blocks(block: Block) -> Iterator[Block]:
    """A block and all that it holds, at any depth."""
    yield block
    if isinstance(block, Sector | _MadeInside):
        for part in block.blocks.values():
            yield from all_blocks(part)


def _names_in(block: Block, *kinds: type[Port]) -> set[str]:
    """The names that ports of some kinds are wired to, in a block or in all blocks of a sector."""
    return {name for part in all_blocks(block) for name in wired_names(part, *kinds)}


def _known_names(sector: Sector) -> set[str]:
    """The names of a sector's ports and of its targets' values."""
    targets = [target for part in all_blocks(sector) for target in part.targets.values()]
    return _names_in(sector, Port) | {target.name for target in targets if target is not None}


def steps_of(sector: Sector) -> tuple[Step, ...]:
    """The renames and prefixes that a sector has been through, in order."""
    return sector._wiring_steps


def outer_names_of(sector: Sector) -> Mapping[str, str]:
    """What the outside calls each name of the written parts."""
    return sector._outer_names


def prefix_of(sector: Sector) -> str:
    """All of its prefixes, as they stand in front of a name."""
    steps = reversed(sector._wiring_steps)
    return "".join(step.prefix for step in steps if isinstance(step, _Prefixing | TakingOver))


def written_parts(sector: Sector) -> Mapping[str, Block]:
    """The parts as they were before the first step."""
    return sector._written_parts if sector._wiring_steps else sector.blocks


def rebuilt_from(sector: Sector, parts: Mapping[str, Block]) -> Sector:
    """The sector with other written parts, taken through all of its steps."""
    rebuilt = copy_with(sector, blocks=FrozenDict(parts), targets=FrozenDict(), _wiring_steps=())
    for step in sector._wiring_steps:
        rebuilt = after_step(rebuilt, step)
    return copy_with(rebuilt, targets=sector.targets)


def after_step(sector: AnySector, step: Step) -> AnySector:
    """The sector one step later."""
    if not sector._wiring_steps:
        own_names = {name: name for name in sorted(_names_in(sector, Port))}
        sector = copy_with(sector, _written_parts=sector.blocks, _outer_names=own_names)
    if isinstance(step, _Prefixing):
        sector = _with_derived_parts_made(sector, flatten(sector.blocks, {}), path="")
        step, rewiring = _sealing(sector, step)
    elif isinstance(step, _Renaming):
        rewiring = _renaming(sector, step)
    elif isinstance(step, TakingOver):
        rewiring = _taking_over(sector, step)
        # As after a swap of single blocks, a parameter also answers to its name without the prefix.
        heirs = {role: as_heir(part, step.wiring, step.prefix) for role, part in sector.blocks.items()}
        sector = copy_with(sector, blocks=FrozenDict(heirs))
    else:
        rewiring = step
    return copy_with(
        with_target_names(sector, rewiring.targets),
        blocks=FrozenDict({role: with_rewiring(part, rewiring) for role, part in sector.blocks.items()}),
        _wiring_steps=(*sector._wiring_steps, step),
        _outer_names=FrozenDict({own: rewiring.ports.get(name, name) for own, name in sector._outer_names.items()}),
    )


def with_rewiring(block: AnyBlock, rewiring: Rewiring) -> AnyBlock:
    """A block or a sector with new names in its ports and its targets."""
    if isinstance(block, Sector):
        return after_step(block, rewiring)
    block = with_target_names(block, rewiring.targets)
    if isinstance(block, _MadeInside):
        made = {role: with_rewiring(part, rewiring) for role, part in block.blocks.items()}
        return copy_with(block, blocks=FrozenDict(made))
    names = {port: rewiring.ports[name] for port, name in block.names.items() if name in rewiring.ports}
    return with_wiring(block, names, by_user=names if rewiring.by_user else ())


def _renaming(sector: Sector, step: _Renaming) -> Rewiring:
    """What a rename does to the sector as it is now."""
    known = _known_names(sector)
    names = {old if old in known else prefix_of(sector) + old: new for old, new in step.names.items()}
    # The old name of a rewired input still means something outside, and a target may be about that.
    only_read = _names_in(sector, Port) - _names_in(sector, Output, Parameter, Shock)
    return Rewiring(names, {old: new for old, new in names.items() if old not in only_read}, by_user=True)


def _taking_over(sector: Sector, step: TakingOver) -> Rewiring:
    """What a single block's wiring and prefix do to the sector as it is now. Other inputs keep their names."""
    blocks = list(all_blocks(sector))
    own = _names_in(sector, Output, Parameter, Shock) if step.prefix else set()
    prefixed = {name: step.prefix + name for name in sorted(own)}
    open_ports = [(part, port) for part in blocks for port in part.ports if port not in renamed_ports(part)]
    names = prefixed | {part.names[port]: step.wiring[port] for part, port in open_ports if port in step.wiring}
    in_targets = {name: names[name] for name in prefixed}
    return Rewiring(names, prefixed_target_names(blocks, step.prefix, in_targets) | in_targets)


def _sealing(sector: Sector, step: _Prefixing) -> tuple[_Prefixing, Rewiring]:
    """What a prefix does to the sector as it is now, and the step that remembers it."""
    blocks = list(all_blocks(sector))
    opened = [new for done in sector._wiring_steps if isinstance(done, _Renaming) for new in done.names.values()]
    inside = names_inside(blocks, opened, step.inside)
    _check_copies_are_closed(sector, inside)
    names = {name: checked_name(step.prefix + name) for name, is_own in inside.items() if is_own}
    names |= {spelling: names[shock] for spelling, shock in shock_spellings(blocks).items()}
    in_targets = prefixed_target_names(blocks, step.prefix, names) | names
    return _Prefixing(step.prefix, inside), Rewiring(names, in_targets)


def _with_derived_parts_made(sector: AnySector, singles: Mapping[str, Block], path: str) -> AnySector:
    """The sector with each derived block tied to what it has made among `singles`, so that it sees nothing outside."""
    parts = dict(sector.blocks)
    for role, part in sector.blocks.items():
        start = f"{path}{role}."
        if isinstance(part, Sector):
            parts[role] = _with_derived_parts_made(part, singles, start)
        elif is_derived(part) and path + role not in singles:
            made = {name.removeprefix(start): block for name, block in singles.items() if name.startswith(start)}
            parts[role] = _MadeInside(part.maker if isinstance(part, _MadeInside) else part, made)
    return copy_with(sector, blocks=FrozenDict(parts))


def _check_copies_are_closed(sector: Sector, inside: Mapping[str, bool]) -> None:
    """Refuse a copy of a part that adds to a market outside, since that market has no copy."""
    singles = single_blocks(sector.blocks, {})
    makers = [block for block in all_blocks(sector) if isinstance(block, _MadeInside)]
    for maker in makers:
        for role in sorted(maker.blocks.keys() & singles.keys()):
            original, duplicate = singles[role], maker.blocks[role]
            for port in ports_of(original, Contribution).keys() & duplicate.ports.keys():
                market = original.names[port]
                if not inside[market] and duplicate.names[port] != market:
                    raise AssemblyError(
                        f"{type(maker.maker).__name__} copies only the sector that it is in, which must be closed. "
                        f"Here {title(role, original)} adds to {market!r}, a market outside the sector."
                    )
