"""Descriptions of blocks and economies, generated from their declarations."""

import inspect
import re
from collections.abc import Callable

from econblocks import blocks, economies
from econblocks.blocks.roles import OWN_SECTORS, home_of
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.language.block import Block, wired
from econblocks.core.language.ports import Contribution, Input, Market, Option, Output, Parameter, Port, Shock

_INTRODUCTION = """# The block library

Generated from the blocks' declarations by `python docs/generate.py`. Defaults are quarterly. An optional input shows
the value that it takes when no block supplies it. In a notebook, a block displays its equations.
[What fits where](what-fits.md) tries each block in each ready economy.
"""
_OWN_SECTORS = """
Some blocks are the sectors of one ready economy, with its own units and timing, and work only there.
"""
_GROUPS = ("Options", "Inputs", "Optional inputs", "Outputs", "Shorthands", "Shocks", "Markets")


def library() -> dict[str, type[Block]]:
    """The library's blocks, by name."""
    found = {name: getattr(blocks, name) for name in blocks.__all__}
    return {name: kind for name, kind in found.items() if inspect.isclass(kind) and issubclass(kind, Block)}


def ready_economies() -> dict[str, Callable[..., Economy]]:
    """The functions that build the ready economies, by name."""
    return {name: getattr(economies, name) for name in economies.__all__}


def variants(build: Callable[..., Economy]) -> list[str]:
    """The variants of a ready economy, its default first."""
    parameter = inspect.signature(build).parameters.get("variant")
    if parameter is None:
        return []
    try:
        build(variant="")
    except ArgumentError as error:  # The choices are written once, in the economy's own check.
        allowed, _, _ = str(error).partition(", not ")
        choices = re.findall(r"'(\w+)'", allowed)
        return list(dict.fromkeys([parameter.default, *choices]))
    return [parameter.default]


def topics() -> dict[str, list[type[Block]]]:
    """The general blocks under the titles of their modules, in alphabetical order."""
    by_topic: dict[str, list[type[Block]]] = {}
    for kind in library().values():
        if home_of(kind):
            continue
        module = kind.__module__.rpartition(".")[2]
        topic = module.replace("_", " ").capitalize()
        by_topic.setdefault(topic, []).append(kind)
    return dict(sorted(by_topic.items()))


def own_sectors() -> dict[str, list[type[Block]]]:
    """The blocks that work in one ready economy alone, under its name."""
    return {economy: list(sectors.blocks) for economy, sectors in OWN_SECTORS.items()}


def where_it_works(kind: type[Block]) -> str:
    """A sentence on the one economy that a block is for; nothing for a general block."""
    home = home_of(kind)
    if home is None:
        return ""
    return f"A sector of the economy `{home}`, where {OWN_SECTORS[home].difference}. It works only there."


def required_arguments(kind: type[Block]) -> list[str]:
    """The arguments that a block cannot be built without."""
    return [
        name
        for name, argument in inspect.signature(kind).parameters.items()
        if argument.default is argument.empty and argument.kind is argument.POSITIONAL_OR_KEYWORD
    ]


def options_of(kind: type[Block]) -> list[tuple[str, Option]]:
    """A block's options with their names, in alphabetical order."""
    return inspect.getmembers(kind, lambda member: isinstance(member, Option))


def sample(kind: type[Block]) -> Block:
    """An instance with default settings; a block that must be given names gets ``x``, and ``y`` as its formula."""
    arguments = [(lambda v: v.y) if name == "formula" else "x" for name in required_arguments(kind)]
    return kind(*arguments)


def block_facts(kind: type[Block]) -> tuple[dict[str, list[str]], list[list[str]]]:
    """The block's options and ports by kind, with names in backticks, and a row for each parameter."""
    block = sample(kind)
    groups: dict[str, list[str]] = {title: [] for title in _GROUPS}
    groups["Options"] = [f"`{name}={option.default!r}`" for name, option in options_of(kind)]
    parameters = []
    for attribute, port in block.ports.items():
        name = block.names[attribute]
        if isinstance(port, Parameter):
            default = "" if port.default is None else f"{port.default:g}"
            parameters.append([f"`{name}`", default, port.bounds, port.doc])
        else:
            title, item = _describe_port(block, name, port)
            groups[title].append(item)
    return {title: items for title, items in groups.items() if items}, parameters


def _describe_port(block: Block, name: str, port: Port) -> tuple[str, str]:
    """The group of a port that is not a parameter, and its entry there."""
    if isinstance(port, Market):
        return "Markets", f"sums `{name}`"
    if isinstance(port, Contribution):
        return "Markets", f"adds to `{name}`"
    doc = getattr(port, "doc", "")
    remark = f" ({doc})" if doc else ""
    if isinstance(port, Input) and port.default is not None:
        default = port.default if isinstance(port.default, int | float) else wired(block, port.default)
        return "Optional inputs", f"`{name} = {default}`{remark}"
    entry = f"`{name}`{remark}"
    if isinstance(port, Input):
        return "Inputs", entry
    if isinstance(port, Shock):
        return "Shocks", entry
    if isinstance(port, Output) and port.inline:
        return "Shorthands", entry
    return "Outputs", entry


def describe_block(kind: type[Block]) -> str:
    """A block's docstring, ports and parameters, in Markdown."""
    groups, rows = block_facts(kind)
    lines = [inspect.cleandoc(kind.__doc__ or "").replace("``", "`"), ""]
    lines += [f"- **{title}:** {', '.join(items)}" for title, items in groups.items()]
    if rows:
        lines += ["", "| Parameter | Default | Bounds | Note |", "|---|---|---|---|"]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(lines).rstrip()


def catalogue() -> str:
    """The manual's page on the block library, in Markdown."""
    lines = [_INTRODUCTION, "| Topic | Blocks |", "|---|---|"]
    for topic, kinds in topics().items():
        lines.append(f"| {topic} | {_links(kinds)} |")
    lines += [_OWN_SECTORS, "| Economy | Its sectors |", "|---|---|"]
    for economy, kinds in own_sectors().items():
        lines.append(f"| `{economy}` | {_links(kinds)} |")
    for topic, kinds in topics().items():
        lines.append(f"\n## {topic}")
        lines += map(_entry, kinds)
    for economy, kinds in own_sectors().items():
        lines.append(f"\n## Sectors of `{economy}`")
        lines.append(f"\nThese work only in that economy, where {OWN_SECTORS[economy].difference}.")
        lines += map(_entry, kinds)
    return "\n".join(lines) + "\n"


def _links(kinds: list[type[Block]]) -> str:
    return ", ".join(f"[{kind.__name__}](#{kind.__name__.lower()})" for kind in kinds)


def _entry(kind: type[Block]) -> str:
    return f"\n### {kind.__name__}\n\n{describe_block(kind)}"
