"""The syntax tree of MATLAB code."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from econblocks.dynare.syntax.source import Place


@dataclass(frozen=True, eq=False)
class Node:
    pass


@dataclass(frozen=True, eq=False)
class Constant(Node):
    value: np.ndarray
    double_quoted: bool = False


@dataclass(frozen=True, eq=False)
class End(Node):
    """``end`` in a subscript."""


@dataclass(frozen=True, eq=False)
class Step(Node):
    """``(arguments)``, ``{arguments}``, ``.field``, or ``.(argument)`` if there is no field."""

    kind: str
    arguments: tuple[Node, ...] = ()
    field: str = ""


@dataclass(frozen=True, eq=False)
class Name(Node):
    """A variable or a function, with the subscripts or arguments that follow it."""

    name: str
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True, eq=False)
class Unary(Node):
    operator: str
    operand: Node


@dataclass(frozen=True, eq=False)
class Chain(Node):
    """Operators of one precedence, applied from left to right. A long sum is thus not a deep tree."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


@dataclass(frozen=True, eq=False)
class ShortCircuit(Node):
    is_or: bool
    operands: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Range(Node):
    """Start and stop, or start, step and stop."""

    parts: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Matrix(Node):
    rows: tuple[tuple[Node, ...], ...]
    is_cell: bool


@dataclass(frozen=True, eq=False)
class Lambda(Node):
    inputs: tuple[str, ...]
    body: Node
    free_names: frozenset[str]


@dataclass(frozen=True, eq=False)
class Reference(Node):
    """``@name``."""

    name: str


@dataclass(frozen=True, eq=False)
class Unparsed(Node):
    """An expression that could not be read, with the names that are seen in it."""

    reason: str
    names: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False)
class Statement(Node):
    place: Place


Body = tuple[Statement, ...]


@dataclass(frozen=True, eq=False)
class Assign(Statement):
    """A target of None is ``~``. A list of targets stands in square brackets."""

    targets: tuple[Name | None, ...]
    value: Node
    shown: bool
    is_list: bool = False


@dataclass(frozen=True, eq=False)
class Bare(Statement):
    """An expression or a command."""

    value: Node
    shown: bool
    is_command: bool = False


@dataclass(frozen=True, eq=False)
class If(Statement):
    """A condition of None is ``else``."""

    branches: tuple[tuple[Place, Node | None, Body], ...]


@dataclass(frozen=True, eq=False)
class Switch(Statement):
    subject: Node
    branches: tuple[tuple[Place, Node | None, Body], ...]


@dataclass(frozen=True, eq=False)
class For(Statement):
    variable: str
    values: Node
    body: Body


@dataclass(frozen=True, eq=False)
class While(Statement):
    condition: Node
    body: Body


@dataclass(frozen=True, eq=False)
class Try(Statement):
    body: Body
    variable: str
    handler: Body


@dataclass(frozen=True, eq=False)
class Jump(Statement):
    """``break``, ``continue`` or ``return``."""

    word: str


@dataclass(frozen=True, eq=False)
class Declare(Statement):
    """``global`` or ``persistent``."""

    word: str
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Broken(Statement):
    """A statement that could not be read, with what it visibly assigns. It may do anything else too."""

    reason: str
    targets: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False)
class Function(Node):
    place: Place
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    body: Body
    nested: tuple["Function", ...] = ()


@dataclass(frozen=True, eq=False)
class Program:
    """A script, or a function file if `main` is set."""

    body: Body
    functions: dict[str, Function]
    main: Function | None = None


@lru_cache(maxsize=256)
def walk(root: Any) -> tuple[Node, ...]:
    """Every node in a node, or in nested tuples of nodes."""
    nodes = []
    pending = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, tuple):
            pending.extend(item)
        elif isinstance(item, Node):
            nodes.append(item)
            pending.extend(vars(item).values())
    return tuple(nodes)


def names_in(root: Any) -> set[str]:
    """The variables and functions that are mentioned."""
    return {node.name for node in walk(root) if isinstance(node, Name | Reference)}


def targets_in(root: Any) -> list[Name]:
    """All that is visibly assigned."""
    targets: list[Name] = []
    for node in walk(root):
        if isinstance(node, Assign | Broken):
            targets += [target for target in node.targets if target]
        elif isinstance(node, For | Try) and node.variable:
            targets.append(Name(node.variable))
    return targets
