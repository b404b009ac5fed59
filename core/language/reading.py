"""Asking one block for its equations and guesses, and checking what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.block_view import BlockView, ports_of, referred_port, title, wired
from econblocks.core.language.domains import DomainHint
from econblocks.core.language.ports import Input, Output
from econblocks.core.language.statements import (
    Addition,
    Calibration,
    Correlation,
    Equation,
    Root,
    Switch,
    additions_made,
)
from econblocks.core.language.symbols import Expr, Symbol, constant, nodes, symbols_in
from econblocks.core.language.user_errors import as_expression, explaining, running_user_code


@dataclass
class Content:
    """Everything that a block says, in the names that its ports are wired to.

    `shorthands` are the equations of inline outputs, `calibrations` the conditions that free parameters, and
    `defaults` what optional inputs fall back on. Each is keyed by the name that it is for.
    """

    equations: list[Equation] = field(default_factory=list)
    shorthands: dict[str, Equation] = field(default_factory=dict)
    additions: list[Addition] = field(default_factory=list)
    calibrations: dict[str, Equation] = field(default_factory=dict)
    correlations: list[Correlation] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)
    domains: dict[str, DomainHint] = field(default_factory=dict)
    guesses: dict[str, Expr | Root] = field(default_factory=dict)
    defaults: dict[str, Expr] = field(default_factory=dict)

    @property
    def expressions(self) -> list[Expr]:
        """Every expression that ``equations()`` yielded, but for the conditions of switches."""
        found = []
        for equation in [*self.equations, *self.shorthands.values(), *self.calibrations.values()]:
            found += [equation.left, equation.right]
        found += [addition.amount for addition in self.additions]
        for correlation in self.correlations:
            found += [correlation.first, correlation.second, correlation.value]
        return found

    @property
    def guess_expressions(self) -> list[Expr]:
        """The formula of each guess."""
        return [guess.expression if isinstance(guess, Root) else guess for guess in self.guesses.values()]


def read_block(role: str, block: BlockView) -> Content:
    """Run a block's methods. Whatever goes wrong in them is a BlockError that names the block."""
    content = Content()
    author = title(role, block).replace("block", "Block", 1)
    with running_user_code(author):
        _read_equations(content, block, role)
        _read_guesses(content, block)
        _read_domains(content, block)
    with explaining(author):
        _read_defaults(content, block)
        _check_symbols(content, set(block.names.values()))
    return content


def _read_equations(content: Content, block: BlockView, role: str) -> None:
    inline = [block.names[name] for name, port in ports_of(block, Output).items() if port.inline]
    for item in _statements(block):
        _record(content, item, role, inline)
    for name in inline:
        if name not in content.shorthands:
            raise BlockError(f"its inline output {name!r} needs an equation Eq(self.{name}, formula)")


def _read_guesses(content: Content, block: BlockView) -> None:
    for variable, guess in _iterable(block.steady_state(), "steady_state"):
        if not isinstance(variable, Symbol):
            raise BlockError(f"steady_state() yields (self.<port>, guess) pairs, not ({variable!r}, ...)")
        content.guesses[variable.label] = guess if isinstance(guess, Root) else as_expression(guess)


def _read_domains(content: Content, block: BlockView) -> None:
    for symbol, domain in _iterable(block.domains(), "domains"):
        if not (isinstance(symbol, Symbol) and isinstance(domain, DomainHint)):
            raise BlockError(f"domains() yields (self.<port>, Grid, Chain or Discrete), not ({symbol!r}, {domain!r})")
        content.domains[symbol.name] = domain


def _read_defaults(content: Content, block: BlockView) -> None:
    for name, port in ports_of(block, Input).items():
        if isinstance(port.default, sympy.Expr):
            for symbol in symbols_in(port.default):
                referred_port(block, symbol.label, f"the default of Input {name!r}")
            content.defaults[block.names[name]] = wired(block, port.default)
        elif port.default is not None:
            content.defaults[block.names[name]] = constant(port.default)


def _statements(block: BlockView) -> list[Any]:
    """All that ``equations()`` yields, provided that it yields every contribution that it makes."""
    made: list[Addition] = []
    token = additions_made.set(made)
    try:
        items = list(_iterable(block.equations(), "equations"))
    finally:
        additions_made.reset(token)
    yielded = [item for item in items if isinstance(item, Addition)]
    for addition in made:
        if addition not in yielded:
            raise BlockError(
                f"it adds {addition.amount} to {addition.market!r} without `yield`: write yield self.<market>.add(...)"
            )
    return items


def _iterable(result: Any, method: str) -> Iterable[Any]:
    if not isinstance(result, Iterable) or isinstance(result, Mapping):
        raise BlockError(f"{method}() must yield its items, but it returned {result!r}")
    return result


def _record(content: Content, item: Any, role: str, inline: list[str]) -> None:
    """File one statement under its kind. The first equation for an inline output is its shorthand."""
    if isinstance(item, Addition):
        content.additions.append(item)
    elif isinstance(item, Switch):
        content.switches.append(item)
    elif isinstance(item, Correlation):
        content.correlations.append(replace(item, value=as_expression(item.value)))
    elif isinstance(item, Calibration):
        name = item.parameter.label
        content.calibrations[name] = _equation((f"calibration of {name}", item.condition), role)
    else:
        equation = _equation(item, role)
        left = equation.left
        if isinstance(left, Symbol) and left.name in inline and left.name not in content.shorthands:
            content.shorthands[left.name] = equation
        else:
            content.equations.append(equation)


def _equation(item: Any, role: str) -> Equation:
    """Read a pair ``(name, Eq(left, right))``."""
    if isinstance(item, Equation):
        return replace(item, role=role)
    if not (isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)):
        raise BlockError(f'equations() yielded {item!r}; each equation needs a name: yield "name", Eq(left, right)')
    name, relation = item
    if isinstance(relation, bool):
        raise BlockError(f"equation {name!r} is written with `==`; write Eq(left, right)")
    if isinstance(relation, sympy.logic.boolalg.BooleanAtom):
        raise BlockError(f"equation {name!r} is {relation} whatever the variables are")
    if not isinstance(relation, sympy.Eq):
        raise BlockError(f"equation {name!r} must be Eq(left, right), not {relation!r}")
    return Equation(name, as_expression(relation.lhs), as_expression(relation.rhs), role)


def _check_symbols(content: Content, declared: set[str]) -> None:
    """Refuse a symbol that is not wired to one of the block's ports."""
    for node in nodes(sympy.Tuple(*content.expressions, *content.guess_expressions)):
        if node.is_Symbol and not (isinstance(node, Symbol) and node.label in declared):
            raise BlockError(
                f"it uses the symbol {node}, which is not one of its ports; declare it and use self.{node}"
            )
