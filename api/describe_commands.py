"""``econblocks list`` and ``econblocks show``: what the library holds."""

import argparse
import inspect
import shutil
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from econblocks.analysis.catalogue import (
    block_facts,
    library,
    options_of,
    own_sectors,
    ready_economies,
    required_arguments,
    sample,
    topics,
    variants,
    where_it_works,
)
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError, nearest
from econblocks.core.language.block import Block
from econblocks.core.language.reading import read_block
from econblocks.entrants import is_file, read_economy
from econblocks.settings import add_defines

_FALLBACK_TERMINAL_SIZE = (120, 24)
_NARROWEST_COLUMN = 30


def register(commands: Any) -> None:
    """Add ``list`` and ``show`` to the parser's commands."""
    summary = "list the ready economies and the blocks"
    parser = commands.add_parser("list", help=summary, description=summary)
    parser.add_argument("kind", nargs="?", choices=("economies", "blocks"), help="only these")
    parser.set_defaults(run=run_list)
    summary = "describe a block, an economy or a .mod file"
    parser = commands.add_parser("show", help=summary, description=summary)
    parser.add_argument("name", metavar="NAME", help="BLOCK, ECONOMY, ECONOMY:VARIANT or FILE.mod")
    parser.add_argument("--equations", action="store_true", help="add an economy's equations")
    add_defines(parser)
    parser.set_defaults(run=run_show)


def run_list(options: argparse.Namespace) -> int:
    sections = {}
    if options.kind != "blocks":
        sections["Economies"] = [(name, _economy_summary(build)) for name, build in ready_economies().items()]
    if options.kind != "economies":
        for topic, kinds in topics().items():
            sections[f"Blocks: {topic.lower()}"] = [(kind.__name__, _summary(kind)) for kind in kinds]
        for economy, kinds in own_sectors().items():
            title = f"Sectors of {economy}, which work only there"
            sections[title] = [(kind.__name__, _summary(kind)) for kind in kinds]
    width = max(len(name) for rows in sections.values() for name, _ in rows)
    print(*(_section(title, rows, width) for title, rows in sections.items()), sep="\n\n")
    print("\nFor more: econblocks show NAME")
    return 0


def run_show(options: argparse.Namespace) -> int:
    kinds = library()
    ready = ready_economies()
    name, _, _ = options.name.partition(":")
    if options.name in kinds:
        parts = list(_block(kinds[options.name]))
    elif is_file(options.name):
        economy = read_economy(options.name, dict(options.defines))
        parts = [options.name, *_economy(economy, options.equations)]
    elif name in ready:
        parts = [options.name, _doc(ready[name])]
        choices = variants(ready[name])
        if len(choices) > 1:
            parts.append(_section("Variants, the default first", [(", ".join(choices),)]))
        sectors = [kind.__name__ for kind in own_sectors().get(name, [])]
        if sectors:
            parts.append(_section("Its own sectors, which work only here", [(", ".join(sectors),)]))
        parts += _economy(read_economy(options.name, {}), options.equations)
    else:
        hint = nearest(name, [*kinds, *ready]) or " See: econblocks list"
        raise ArgumentError(f"There is no block or economy {options.name!r}.{hint}")
    print(*filter(None, parts), sep="\n\n")
    return 0


def _block(kind: type[Block]) -> Iterator[str]:
    """The sections that describe a block."""
    required = required_arguments(kind)
    yield f"{kind.__name__}({', '.join(required)}), shown for the name x" if required else kind.__name__
    yield _doc(kind)
    yield textwrap.fill(where_it_works(kind).replace("`", ""), _terminal_width())
    groups, parameters = block_facts(kind)
    options = [
        (f"{name}={option.default!r}", ", ".join(map(str, option.choices)), option.doc)
        for name, option in options_of(kind)
    ]
    yield _section("Options", options)
    for title, items in groups.items():
        if title != "Options":
            yield _section(title, [(item.replace("`", ""),) for item in items])
    yield _section("Parameters", [[cell.replace("`", "") for cell in row] for row in parameters])
    block = sample(kind)
    if type(block).parts is Block.parts:  # A block made of parts has no equations of its own.
        yield _section("Equations", [(str(equation),) for equation in read_block("", block).equations])


def _economy(economy: Economy, with_equations: bool) -> Iterator[str]:
    """The sections that describe an economy."""
    yield _section("Roles", [(role, repr(block)) for role, block in economy.blocks.items()])
    for title in ("variables", "shocks", "observables"):
        names = getattr(economy, title)
        if names:
            yield _section(f"{title.capitalize()} ({len(names)})", [(", ".join(names),)])
    yield _section("Parameters", [(name, f"{value:.6g}") for name, value in economy.parameters.items()])
    targets = [(name, f"so that {target.left} = {target.right}") for name, target in economy.targets.items()]
    yield _section("Calibrated parameters", targets)
    if with_equations:
        yield _section("Equations", [(f"{equation.role}: {equation}",) for equation in economy.equations])


def _doc(thing: object) -> str:
    return inspect.cleandoc(thing.__doc__ or "").replace("`", "")


def _summary(thing: object) -> str:
    """The first paragraph of the docstring, on one line."""
    first_paragraph, _, _ = _doc(thing).partition("\n\n")
    return " ".join(first_paragraph.split())


def _economy_summary(build: Callable[..., Economy]) -> str:
    choices = variants(build)
    if len(choices) > 1:
        return f"{_summary(build)} Variants: {', '.join(choices)}."
    return _summary(build)


def _terminal_width() -> int:
    return shutil.get_terminal_size(_FALLBACK_TERMINAL_SIZE).columns


def _section(title: str, rows: Iterable[Sequence[str]], least: int = 0) -> str:
    """A title over aligned columns, of which the last wraps; nothing if there are no rows."""
    table = list(rows)
    if not table:
        return ""
    widths = [max(least, *map(len, column)) for column in zip(*table, strict=True)]
    terminal_width = _terminal_width()
    lines = [title]
    for *cells, text in table:
        lead = "  " + "".join(cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=False))
        room = max(terminal_width - len(lead), _NARROWEST_COLUMN)
        first, *others = textwrap.wrap(text, room, break_long_words=False, break_on_hyphens=False) or [""]
        lines.append((lead + first).rstrip())
        lines += [" " * len(lead) + piece for piece in others]
    return "\n".join(lines)
