"""Economies, swaps and parameters as they are typed on the command line. Nothing is evaluated as Python."""

import inspect
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from econblocks import dynare
from econblocks.analysis.catalogue import library, ready_economies
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, EconblocksError, listing, nearest
from econblocks.core.language.block import Block
from econblocks.core.support.arguments import select

_CHANGE = re.compile(r"\s*(?:(\w+)\s*=\s*)?(\w+)\s*(?:\(([^()]*)\)\s*)?(?:,|\Z)")
_WORDS = {"true": True, "false": False, "none": None}


def is_file(text: str) -> bool:
    return text.lower().endswith((".mod", ".dyn"))


def read_economy(text: str, defines: Mapping[str, Any]) -> Economy:
    """``name``, ``name:variant`` or the path of a .mod file."""
    if is_file(text):
        return dynare.read(text, defines).economy
    (name, colon, variant), ready = text.partition(":"), ready_economies()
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
        remake = self.remake
        return Entrant(change(self.economy), None if remake is None else lambda values: change(remake(values)))

    def at(self, values: Mapping[str, float]) -> Economy:
        return (self.remake(values) if self.remake and values else self.economy).with_parameters(values)


def _entrant(text: str, defines: Mapping[str, Any]) -> Entrant:
    economy = read_economy(text, defines)

    def read_again(values: Mapping[str, float]) -> Economy:
        """What a file computes from a parameter must follow it, as in ``econblocks run --set``."""
        # The reader makes up the names of shock sizes, so the file has none to hold fixed.
        own = {n: v for n, v in values.items() if n in economy.parameters and not n.startswith(("stderr_", "corr_"))}
        return dynare.read(text, defines, parameters=own).economy

    return Entrant(economy, read_again if is_file(text) else None)


def named_economies(texts: Sequence[str], defines: Mapping[str, Any]) -> dict[str, Entrant]:
    """A file goes by its stem, unless another economy does too."""
    short = [Path(text).stem if is_file(text) else text for text in texts]
    labels = [label if short.count(label) == 1 else text for label, text in zip(short, texts, strict=True)]
    for label in (label for label in labels if labels.count(label) > 1):
        raise ArgumentError(f"{label} is named twice.")
    return {label: _entrant(text, defines) for label, text in zip(labels, texts, strict=True)}


def swapped(economies: Mapping[str, Entrant], swaps: Sequence[str]) -> dict[str, Entrant]:
    """Each economy as it is, and then with each swap."""
    changes, entrants = [_changes(swap) for swap in swaps], {}
    for name, entrant in economies.items():
        entrants[name] = entrant
        for swap, (replaced, added, words) in zip(swaps, changes, strict=True):
            label = words if len(economies) == 1 else f"{name}, {words}"
            try:
                changed = entrant.changed(partial(_apply, replaced, added))
            except EconblocksError as error:
                raise type(error)(f"--swap {swap} does not fit {name}. {error}") from None
            entrants[f"{name}, {swap}" if label in entrants else label] = changed
    return entrants


def _apply(replaced: Mapping[str, Block | None], added: Sequence[Block], economy: Economy) -> Economy:
    select("role", replaced, list(economy.blocks))
    changed = economy.replace(**replaced) if replaced else economy
    return changed.add(*added) if added else changed


def _changes(swap: str) -> tuple[dict[str, Block | None], list[Block], str]:
    """The blocks by role, those with no role, and a label."""
    replaced: dict[str, Block | None] = {}
    added: list[Block] = []
    words: list[str] = []
    position = 0
    while position < len(swap) or not words:
        match = _CHANGE.match(swap, position)
        if match is None:
            raise ArgumentError(f"Write a swap as ROLE=BLOCK or ROLE=BLOCK(NAME=VALUE, ...), not {swap!r}.")
        (role, name, arguments), position = match.groups(), match.end()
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
    return replaced, added, " + ".join(words)


def _block(name: str, arguments: str) -> Block:
    kinds = library()
    if name not in kinds:
        raise ArgumentError(f"There is no block {name!r}.{nearest(name, kinds) or ' See: econblocks list'}")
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
    settable = {name: {*e.economy.model.parameters, *e.economy.model.optional_inputs} for name, e in economies.items()}
    known = set().union(*settable.values())
    for parameter in (parameter for parameter in values if parameter not in known):
        raise ArgumentError(f"No economy of the race has a parameter {parameter!r}.{nearest(parameter, known)}")
    own = {name: {key: given for key, given in values.items() if key in settable[name]} for name in economies}
    check_count(sum(math.prod(map(len, given.values())) for given in own.values()), most)
    entrants = {}
    for name, entrant in economies.items():
        for numbers in itertools.product(*own[name].values()):
            chosen = dict(zip(own[name], numbers, strict=True))
            words = [f"{key}={number!r}".removesuffix(".0") for key, number in chosen.items() if len(values[key]) > 1]
            label = ", ".join(words if words and len(economies) == 1 else [name, *words])
            entrants[label] = entrant.at(chosen)
    return entrants


def check_count(count: int, most: int) -> None:
    if count > most:
        raise ArgumentError(f"That makes {count:,} or more entrants, and one figure can tell {most} apart.")
