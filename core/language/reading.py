"""Asking one block for its equations and guesses, and checking what it answers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from econblocks.core.errors import BlockError
from econblocks.core.language.block import Block, title, wired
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
from econblocks.core.language.symbols import Expr, Symbol, constant, nodes
from econblocks.core.language.user_errors import as_expression, explaining


@dataclass
class Content:
    """Everything that a block says, in the names that its ports are wired to."""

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
        equations = [*self.equations, *self.shorthands.values(), *self.calibrations.values()]
        return [
            *(side for equation in equations for side in (equation.left, equation.right)),
            *(addition.amount for addition in self.additions),
            *(term for pair in self.correlations for term in (pair.first, pair.second, pair.value)),
        ]


def read_block(role: str, block: Block) -> Content:
    content = Content()
    inline = {block.names[name] for name, port in block._ports_of(Output).items() if port.inline}
    with explaining(title(role, block).replace("block", "Block", 1)):
        for item in _statements(block):
            _record(content, item, role, inline)
        for name in inline - content.shorthands.keys():
            raise BlockError(f"its inline output {name!r} needs an equation Eq(self.{name}, formula)")
        for variable, guess in _iterable(block.steady_state(), "steady_state"):
            if not isinstance(variable, Symbol):
                raise BlockError(f"steady_state() yields (self.<port>, guess) pairs, not ({variable!r}, ...)")
            content.guesses[variable.label] = guess if isinstance(guess, Root) else as_expression(guess)
        for symbol, domain in _iterable(block.domains(), "domains"):
            if not (isinstance(symbol, Symbol) and isinstance(domain, DomainHint)):
                raise BlockError(
                    f"domains() yields (self.<port>, Grid, Chain or Discrete), not ({symbol!r}, {domain!r})"
                )
            content.domains[symbol.name] = domain
        for name, port in block._ports_of(Input).items():
            if port.default is not None:
                is_formula = isinstance(port.default, sympy.Expr)
                content.defaults[block.names[name]] = (
                    wired(block, port.default) if is_formula else constant(port.default)
                )
        _check_symbols(content, set(block.names.values()))
    return content


def _statements(block: Block) -> list[Any]:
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


def _record(content: Content, item: Any, role: str, inline: set[str]) -> None:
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
    guesses = [guess.expression if isinstance(guess, Root) else guess for guess in content.guesses.values()]
    for node in nodes(sympy.Tuple(*content.expressions, *guesses)):
        if node.is_Symbol and not (isinstance(node, Symbol) and node.label in declared):
            raise BlockError(
                f"it uses the symbol {node}, which is not one of its ports; declare it and use self.{node}"
            )
