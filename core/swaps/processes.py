"""What becomes of a variable's level and of its parameters when a process comes, goes or is exchanged."""

import math
from collections.abc import Iterable, Iterator, Mapping

from econblocks.core.assembly.model import Model
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, replaced_name
from econblocks.core.language.ports import Parameter, Shock


def means_of(blocks: Iterable[Block]) -> Iterator[tuple[str, str]]:
    """The name of each process's mean, with that of the constant which the process displaces."""
    for block in blocks:
        for attribute, port in ports_of(block, Parameter).items():
            if port.replaces:
                yield block.names[attribute], replaced_name(block, attribute)


def restemmed(leaving: Iterable[Block], arriving: Iterable[Block]) -> dict[str, str]:
    """The new name of each parameter and shock, where a process gives way to one with another stem."""
    old_processes = {variable: block for block in leaving for _, variable in means_of([block])}
    names: dict[str, str] = {}
    for new in arriving:
        for _, variable in means_of([new]):
            old = old_processes.get(variable)
            if old is None:
                continue
            shared = [port for port in ports_of(old, Parameter, Shock) if port in new.ports]
            names |= {old.names[port]: new.names[port] for port in shared if old.names[port] != new.names[port]}
    return names


def rests_at(model: Model, values: Mapping[str, float], variable: str, level: float) -> bool:
    """Whether a variable's own equation shows that it rests at this level, whatever the other variables do."""
    (row,) = [row for row, name in model.matching.unknown_of.items() if name == variable]
    equation = model.dynamic_equations[row]
    known = {**values, **dict.fromkeys(model.shocks, 0.0), variable: level}
    if any(symbol.label not in known for symbol in equation.symbols):
        return False
    numbers = {symbol: known[symbol.label] for symbol in equation.symbols}
    try:
        return math.isclose(float(equation.left.subs(numbers)), float(equation.right.subs(numbers)))
    except TypeError:  # The equation has no real value there.
        return False
