"""A Dynare expression as MATLAB code, for those that need more than real scalars."""

from collections.abc import Callable, Iterator

from econblocks.dynare.syntax.arithmetic import FUNCTIONS
from econblocks.dynare.syntax.grammar import Node

_OPERATORS = {"!=": "~="}


def matlab_code(node: Node, spelling: Callable[[Node], str]) -> str:
    """The expression, bracketed so that it keeps Dynare's order of operations. `spelling` gives the code of a name."""
    if node.kind == "number":
        return number_code(node.value)
    if node.kind == "string":
        return "'" + node.value.replace("'", "''") + "'"
    if node.kind == "name":
        return spelling(node)
    first, *others = (matlab_code(child, spelling) for child in node.children)
    if node.kind == "signed":
        return f"({node.value}{first})"
    if node.kind == "chain":
        steps = [f" {_OPERATORS.get(sign, sign)} {operand}" for sign, operand in zip(node.value, others, strict=True)]
        return f"({first}{''.join(steps)})"
    if node.kind == "operator":
        return f"{node.value}({first})({', '.join(others)})"
    return _call(node.value, ", ".join([first, *others]))


def _call(name: str, arguments: str) -> str:
    """Dynare's own functions may be spelled in any case, and MATLAB lacks two of them."""
    lower = name.lower()
    if lower == "cbrt":
        return f"nthroot({arguments}, 3)"
    if lower == "ln":
        return f"log({arguments})"
    return f"{lower if lower in FUNCTIONS else name}({arguments})"


def number_code(value: float) -> str:
    return f"({float(value)!r})"


def calls_in(node: Node) -> Iterator[Node]:
    """Every name that has brackets after it."""
    if node.kind in ("call", "operator"):
        yield node
    for child in node.children:
        yield from calls_in(child)
