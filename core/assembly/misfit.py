"""Why a block cannot fill a role, and which blocks can. The block library registers what it knows of its roles."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from econblocks.core.assembly.roles import is_within
from econblocks.core.errors import AssemblyError
from econblocks.core.language.block import Block
from econblocks.core.language.sector import Sector, single_parts

_MISSING_INPUT = re.compile(r"block '([\w.]+)' \(\w+\) needs the input '(\w+)'")


@dataclass(frozen=True)
class Kind:
    """A kind of role: its `title`, as in "a lender", the `job` that it does, and the blocks that do it."""

    title: str
    job: str
    blocks: tuple[type[Block], ...]


@dataclass(frozen=True)
class Misfit:
    """A block that could not be put into a role, and what went wrong.

    Attributes
    ----------
    role, block
        The role, and what was put there.
    new, old, others
        Single blocks by dotted role: those put into the role, those that it held, and the rest of the economy.
    missing
        The role of the block and the name of each input that nothing supplies.
    assembles
        Whether the economy takes a block in a role, with no other change.
    """

    role: str
    block: Block
    new: Mapping[str, Block]
    old: Mapping[str, Block]
    others: Mapping[str, Block]
    missing: tuple[tuple[str, str], ...]
    assembles: Callable[[str, Block], bool]

    @property
    def before(self) -> dict[str, Block]:
        """All single blocks of the economy, with the role as it was."""
        return {**self.others, **self.old}

    def lacks(self, *ports: str) -> bool:
        """Whether nothing supplies one of these ports of the newcomer, under its own name or a sector's prefix."""
        return any(role in self.new and name.endswith(ports) for role, name in self.missing)


# Says why a block does not fit and what to do, or returns None if it sees no cause of its own.
Reason = Callable[[Misfit], str | None]

_KINDS: list[Kind] = []
_REASONS: list[Reason] = []


def register(kinds: Iterable[Kind], reasons: Iterable[Reason]) -> None:
    """Make a library's kinds of role known, and its reasons, of which the first that applies is given."""
    _KINDS.extend(kinds)
    _REASONS.extend(reasons)


def kind_of(blocks: Iterable[Block]) -> Kind | None:
    """The kind of role that some blocks fill together. It is None if they fill none that is known, or several."""
    found = {kind for block in blocks for kind in _KINDS if isinstance(block, kind.blocks)}
    return found.pop() if len(found) == 1 else None


def explain_misfit(
    error: AssemblyError,
    roles: Mapping[str, Block],
    newcomers: Mapping[str, Block | None],
    assembles: Callable[[str, Block], bool],
) -> str:
    """Say which newcomer cannot fill its role, why, and which blocks can. The text is empty if none is to blame.

    Parameters
    ----------
    error
        What assembling the changed economy raised.
    roles
        The blocks of the economy before the change, by role. Sectors may be whole, or opened under dotted roles.
    newcomers
        The blocks that were swapped in or added, by role; None stands for a role that was emptied.
    assembles
        Whether the economy before the change takes a block in a role. It neither raises nor warns.
    """
    lines = []
    for role, block in newcomers.items():
        if block is None:
            continue
        misfit = _misfit(error, roles, newcomers, role, block, assembles)
        reason = next(filter(None, (explain(misfit) for explain in _REASONS)), "")
        alone = len(newcomers) == 1
        # Among several changes, only a reason shows which one is at fault.
        if not (reason or (alone and kind_of(misfit.old.values()))):
            continue
        if assembles(role, block):
            continue
        lines.append(f"{_name(misfit)} cannot fill the role {role!r} here. {reason}".rstrip())
        if alone:
            lines += _alternatives(misfit)
    return "\n".join(lines)


def _misfit(
    error: AssemblyError,
    roles: Mapping[str, Block],
    newcomers: Mapping[str, Block | None],
    role: str,
    block: Block,
    assembles: Callable[[str, Block], bool],
) -> Misfit:
    before = single_parts(roles)
    new = single_parts({role: block})
    old = {name: part for name, part in before.items() if is_within(name, [role])}
    kept = {name: part for name, part in before.items() if not is_within(name, newcomers)}
    companions = single_parts({name: other for name, other in newcomers.items() if name != role})
    missing = tuple(_MISSING_INPUT.findall(str(error)))
    return Misfit(role, block, new, old, kept | companions, missing, assembles)


def _name(misfit: Misfit) -> str:
    return "This sector" if isinstance(misfit.block, Sector) else type(misfit.block).__name__


def _alternatives(misfit: Misfit) -> list[str]:
    """A line that lists the blocks of the role's kind that the economy takes there, if there are any."""
    kind = kind_of((misfit.old or misfit.new).values())
    if kind is None:
        return []
    fitting = [choice for choice in kind.blocks if misfit.assembles(misfit.role, choice())]
    if not fitting:
        return []
    # The newcomer's class fits only if the fault lies in how this one was set up or wired.
    names = [choice.__name__ + (" at its defaults" if choice is type(misfit.block) else "") for choice in fitting]
    return [f"Library blocks that can: {', '.join(names)}."]
