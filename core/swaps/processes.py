"""What becomes of a variable's level and of its parameters when a process comes, goes or is exchanged."""

import math
from collections.abc import Iterable, Iterator, Mapping

import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, replaced_name, wired
from econblocks.core.language.ports import Input, Parameter, Shock
from econblocks.core.language.symbols import Expr, symbols_in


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


def formula_default(blocks: Iterable[Block], name: str) -> Expr | None:
    """The formula that an input of this name takes when nothing supplies it, if it has one."""
    for block in blocks:
        for attribute, port in ports_of(block, Input).items():
            if block.names[attribute] == name and isinstance(port.default, sympy.Expr):
                return wired(block, port.default)
    return None


def rests_at(model: Model, values: Mapping[str, float], variable: str, level: float) -> bool:
    """Whether a variable's own equation shows that it rests at this level, whatever the other variables do."""
    sides = _own_equation(model, variable)
    if sides is None:
        return False
    # What a target frees has only its starting value here.
    fixed = {name: value for name, value in values.items() if name not in model.targets}
    known = {**fixed, **dict.fromkeys(model.shocks, 0.0), variable: level}
    symbols = symbols_in(*sides)
    if any(symbol.label not in known for symbol in symbols):
        return False
    numbers = {symbol: known[symbol.label] for symbol in symbols}
    left, right = sides
    try:
        return math.isclose(float(left.subs(numbers)), float(right.subs(numbers)))
    except TypeError:  # The equation has no real value there.
        return False


def _own_equation(model: Model, variable: str) -> tuple[Expr, Expr] | None:
    """Both sides of the equation that sets a variable or a shorthand. A shock or a wedge in parts has none."""
    suppliers = model.declared.suppliers(variable)
    if len(suppliers) != 1:
        return None
    shorthand = model.contents[suppliers[0]].shorthands.get(variable)
    if shorthand is not None:
        return shorthand.left, shorthand.right
    row = next((row for row, name in model.matching.unknown_of.items() if name == variable), None)
    if row is None:
        return None
    equation = model.dynamic_equations[row]
    return equation.left, equation.right
