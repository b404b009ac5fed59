"""Descriptions of blocks and economies, generated from their declarations."""

import inspect
import re
from collections.abc import Callable

from econblocks import blocks, economies
from econblocks.core.economy import Economy
from econblocks.core.errors import ArgumentError
from econblocks.core.language.block import Block, wired
from econblocks.core.language.ports import Contribution, Input, Market, Option, Output, Parameter, Shock

_INTRODUCTION = """# The block library

Generated from the blocks' declarations by `python docs/generate.py`. Defaults are quarterly. An optional input shows
the value that it takes when no block supplies it. In a notebook, a block displays its equations.
"""


def library() -> dict[str, type[Block]]:
    found = {name: getattr(blocks, name) for name in blocks.__all__}
    return {name: kind for name, kind in found.items() if inspect.isclass(kind) and issubclass(kind, Block)}


def ready_economies() -> dict[str, Callable[..., Economy]]:
    return {name: getattr(economies, name) for name in economies.__all__}


def variants(build: Callable[..., Economy]) -> list[str]:
    """The variants of a ready economy, its default first."""
    parameter = inspect.signature(build).parameters.get("variant")
    if parameter is None:
        return []
    try:
        build(variant="")
    except ArgumentError as error:  # The choices are written once, in the economy's own check.
        return list(dict.fromkeys([parameter.default, *re.findall(r"'(\w+)'", str(error).partition(", not ")[0])]))
    return [parameter.default]


def topics() -> dict[str, list[type[Block]]]:
    by_module: dict[str, list[type[Block]]] = {}
    for kind in library().values():
        by_module.setdefault(kind.__module__.rpartition(".")[2], []).append(kind)
    return dict(sorted((module.replace("_", " ").capitalize(), kinds) for module, kinds in by_module.items()))


def sample(kind: type[Block]) -> Block:
    """An instance with default settings; a block that must be given names gets ``x``, and ``y`` as its formula."""
    arguments = inspect.signature(kind).parameters.values()
    required = [a.name for a in arguments if a.default is a.empty and a.kind is a.POSITIONAL_OR_KEYWORD]
    return kind(*((lambda v: v.y) if name == "formula" else "x" for name in required))


def block_facts(kind: type[Block]) -> tuple[dict[str, list[str]], list[list[str]]]:
    """The block's options and ports by kind, with names in backticks, and a row for each parameter."""
    block = sample(kind)
    groups: dict[str, list[str]] = {
        title: [] for title in ("Options", "Inputs", "Optional inputs", "Outputs", "Shorthands", "Shocks", "Markets")
    }
    rows = []
    for name, option in inspect.getmembers(kind, lambda member: isinstance(member, Option)):
        groups["Options"].append(f"`{name}={option.default!r}`")
    for attribute, port in block.ports.items():
        name, doc = block.names[attribute], getattr(port, "doc", "")
        remark = f" ({doc})" if doc else ""
        if isinstance(port, Parameter):
            rows.append([f"`{name}`", "" if port.default is None else f"{port.default:g}", port.bounds, doc])
        elif isinstance(port, Input) and port.default is not None:
            default = port.default if isinstance(port.default, int | float) else wired(block, port.default)
            groups["Optional inputs"].append(f"`{name} = {default}`{remark}")
        elif isinstance(port, Contribution | Market):
            groups["Markets"].append(f"{'sums' if isinstance(port, Market) else 'adds to'} `{name}`")
        else:
            title = "Inputs" if isinstance(port, Input) else "Shocks" if isinstance(port, Shock) else "Outputs"
            groups["Shorthands" if isinstance(port, Output) and port.inline else title].append(f"`{name}`{remark}")
    return {title: items for title, items in groups.items() if items}, rows


def describe_block(kind: type[Block]) -> str:
    groups, rows = block_facts(kind)
    lines = [inspect.cleandoc(kind.__doc__ or "").replace("``", "`"), ""]
    lines += [f"- **{title}:** {', '.join(items)}" for title, items in groups.items()]
    if rows:
        lines += ["", "| Parameter | Default | Bounds | Note |", "|---|---|---|---|"]
        lines += [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join(lines).rstrip()


def catalogue() -> str:
    sections = topics()
    lines = [_INTRODUCTION, "| Topic | Blocks |", "|---|---|"]
    for topic, kinds in sections.items():
        lines.append(f"| {topic} | {', '.join(f'[{k.__name__}](#{k.__name__.lower()})' for k in kinds)} |")
    for topic, kinds in sections.items():
        lines.append(f"\n## {topic}")
        lines += [f"\n### {kind.__name__}\n\n{describe_block(kind)}" for kind in kinds]
    return "\n".join(lines) + "\n"
