"""Economies, swaps and parameters as they are typed on the command line. Nothing is evaluated as Python."""

import inspect
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from econblocks import dynare
from econblocks.analysis.catalogue import library, ready_economies
from econblocks.core.assembly.roles import every_role
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksError, listing, nearest
from econblocks.core.language.block import Block
from econblocks.core.support.arguments import select

# One change of a swap: [ROLE =] BLOCK [(ARGUMENTS)], up to a comma or the end.
_CHANGE = re.compile(r"\s*(?:([\w.]+)\s*=\s*)?(\w+)\s*(?:\(([^()]*)\)\s*)?(?:,|\Z)")
_WORDS = {"true": True, "false": False, "none": None}


def is_file(text: str) -> bool:
    return text.lower().endswith((".mod", ".dyn"))


def read_economy(text: str, defines: Mapping[str, Any]) -> Economy:
    """``name``, ``name:variant`` or the path of a .mod file."""
    if is_file(text):
        return dynare.read(text, defines).economy
    name, colon, variant = text.partition(":")
    ready = ready_economies()
    if name not in ready:
        hint = nearest(name, ready) or f" There are {listing(ready, 20)}, and files that end in .mod."
        raise ArgumentError(f"There is no economy {name!r}.{hint}")
    if colon and "variant" not in inspect.signature(ready[name]).parameters:
        raise ArgumentError(f"{name} has no variants; change it with --swap or --set.")
    return ready[name](variant=variant) if colon else ready[name]()


@dataclass(frozen=True)
class Entrant:
    """An economy, and how to make it again with some parameters held fixed."""

    economy: Economy
    remake: Callable[[Mapping[str, float]], Economy] | None = None

    def changed(self, change: Callable[[Economy], Economy]) -> "Entrant":
        """The entrant after a change, which is made again whenever the economy is."""
        economy = change(self.economy)
        remake = self.remake
        if remake is None:
            return Entrant(economy)
        return Entrant(economy, lambda values: change(remake(values)))

    def at(self, values: Mapping[str, float]) -> Economy:
        """The economy at these values of its parameters."""
        economy = self.remake(values) if self.remake and values else self.economy
        return economy.with_parameters(values)


def _entrant(text: str, defines: Mapping[str, Any]) -> Entrant:
    economy = read_economy(text, defines)

    def read_again(values: Mapping[str, float]) -> Economy:
        """What a file computes from a parameter must follow it, as in ``econblocks run --set``."""
        # The reader makes up the names of shock sizes, so the file has none to hold fixed.
        own = {
            name: value
            for name, value in values.items()
            if name in economy.parameters and not name.startswith(("stderr_", "corr_"))
        }
        return dynare.read(text, defines, parameters=own).economy

    return Entrant(economy, read_again if is_file(text) else None)


def named_economies(texts: Sequence[str], defines: Mapping[str, Any]) -> dict[str, Entrant]:
    """A file goes by its stem, unless another economy does too."""
    short = [Path(text).stem if is_file(text) else text for text in texts]
    labels = [label if short.count(label) == 1 else text for label, text in zip(short, texts, strict=True)]
    for label in labels:
        if labels.count(label) > 1:
            raise ArgumentError(f"{label} is named twice.")
    return {label: _entrant(text, defines) for label, text in zip(labels, texts, strict=True)}


@dataclass(frozen=True)
class _Swap:
    """One ``--swap`` as it was typed, its blocks by role, those with no role, and a label for the result."""

    text: str
    replaced: dict[str, Block | None]
    added: list[Block]
    label: str

    def apply(self, economy: Economy) -> Economy:
        select("role", self.replaced, list(every_role(economy.blocks)))
        if self.replaced:
            economy = economy.replace(**self.replaced)
        if self.added:
            economy = economy.add(*self.added)
        return economy


def swapped(economies: Mapping[str, Entrant], swaps: Sequence[str]) -> dict[str, Entrant]:
    """Each economy as it is, and then with each swap."""
    parsed = [_parse_swap(text) for text in swaps]
    entrants = {}
    for name, entrant in economies.items():
        entrants[name] = entrant
        for swap in parsed:
            label = swap.label if len(economies) == 1 else f"{name}, {swap.label}"
            if label in entrants:
                label = f"{name}, {swap.text}"
            try:
                entrants[label] = entrant.changed(swap.apply)
            except EconblocksError as error:
                raise type(error)(f"--swap {swap.text} does not fit {name}. {error}") from None
    return entrants


def _parse_swap(swap: str) -> _Swap:
    """Read changes such as ``lender=GKBank, treasury=none``. There must be at least one."""
    replaced: dict[str, Block | None] = {}
    added: list[Block] = []
    words: list[str] = []
    position = 0
    while position < len(swap) or not words:
        match = _CHANGE.match(swap, position)
        if match is None:
            raise ArgumentError(f"Write a swap as ROLE=BLOCK or ROLE=BLOCK(NAME=VALUE, ...), not {swap!r}.")
        role, name, arguments = match.groups()
        position = match.end()
        if role in replaced:
            raise ArgumentError(f"--swap {swap} fills the role {role!r} twice; give each rival its own --swap.")
        if role and name.lower() == "none":
            replaced[role] = None
            words.append(f"no {role}")
            continue
        block = _block(name, arguments or "")
        if role:
            replaced[role] = block
        else:
            added.append(block)
        words.append(f"{name}({arguments.strip()})" if arguments else name)
    return _Swap(swap, replaced, added, " + ".join(words))


def _block(name: str, arguments: str) -> Block:
    """A library block, built from arguments such as ``x, risk=0.3``."""
    kinds = library()
    if name not in kinds:
        hint = nearest(name, kinds) or " See: econblocks list"
        raise ArgumentError(f"There is no block {name!r}.{hint}")
    unnamed, named = [], {}
    for argument in filter(str.strip, arguments.split(",")):
        key, equals, text = (part.strip() for part in argument.rpartition("="))
        if key in named:
            raise ArgumentError(f"{name} is given {key!r} twice.")
        if equals:
            named[key] = _value(text)
        else:
            unnamed.append(text.strip("\"'"))
    try:
        return kinds[name](*unnamed, **named)
    except (TypeError, AttributeError) as error:
        raise ArgumentError(f"{name}({arguments}) cannot be built: {error}. See: econblocks show {name}") from None


def _value(text: str) -> Any:
    """A number, a boolean or None if the text spells one, and otherwise the text without quotes."""
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text.strip("\"'"))


def with_settings(
    economies: Mapping[str, Entrant], settings: Sequence[tuple[str, list[float]]], most: int
) -> dict[str, Economy]:
    """Set each parameter in the economies that have it; each of several values makes another economy."""
    values = dict(settings)
    if len(values) < len(settings):
        raise ArgumentError("--set names a parameter twice; to compare values, write --set NAME=NUMBER,NUMBER.")
    settable = {name: _settable(entrant.economy) for name, entrant in economies.items()}
    known = set().union(*settable.values())
    for parameter in values:
        if parameter not in known:
            raise ArgumentError(f"No economy of the race has a parameter {parameter!r}.{nearest(parameter, known)}")

    grids = {name: {key: given for key, given in values.items() if key in settable[name]} for name in economies}
    sizes = [math.prod(map(len, grid.values())) for grid in grids.values()]
    check_count(sum(sizes), most)
    entrants = {}
    for name, grid in grids.items():
        for numbers in itertools.product(*grid.values()):
            chosen = dict(zip(grid, numbers, strict=True))
            # A label says only what tells the entrants apart.
            words = [f"{key}={number!r}".removesuffix(".0") for key, number in chosen.items() if len(grid[key]) > 1]
            if len(economies) > 1 or not words:
                words.insert(0, name)
            entrants[", ".join(words)] = economies[name].at(chosen)
    return entrants


def _settable(economy: Economy) -> set[str]:
    return {*economy.model.parameters, *economy.model.aliases, *economy.model.optional_inputs}


def check_count(count: int, most: int) -> None:
    if count > most:
        raise ArgumentError(f"That makes {count:,} or more entrants, and one figure can tell {most} apart.")
