"""The twin's cost channels, which pay what they would at a constant nominal rate.

The twin keeps inflation constant and lets the policy rate R move. Had R stayed at its steady state instead, each
nominal rate would be R.ss / R times the twin's, and so would next period's inflation. Real variables would be the same.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from econblocks.blocks._twin_ports import name_of, names_in, reads
from econblocks.blocks.definitions import Definition
from econblocks.core.errors import AssemblyError
from econblocks.core.language.block import Block, copy_with, replaced_equation
from econblocks.core.language.block_view import ports_of, wired_names
from econblocks.core.language.formula_block import FormulaEquation
from econblocks.core.language.ports import Input, Output
from econblocks.core.language.reading import read_block
from econblocks.core.language.sector import rewired
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, Substitution, Symbol, redate, symbols_in
from econblocks.core.support.frozen import FrozenDict

_WEDGES = ("wage_financing", "rent_financing")
_LENDING_RATES = ("working_capital_rate", "loan_rate")


class _Statement(NamedTuple):
    """An equation of a user's block, with the names in it. It is a formula if its left side is one variable."""

    role: str
    name: str
    names: set[str]
    formula: Expr | None


def at_constant_nominal_rate(
    copies: Mapping[str, Block], policy_rates: list[str], moving: set[str], inflations: set[str]
) -> dict[str, Block]:
    """The cost channels among the twin's `copies`, as at a constant policy rate, and the formulas that they need.

    `moving` are the twin's variables, among which are its `policy_rates` and `inflations`.
    """
    wedges = {name for block in copies.values() for port in _WEDGES if (name := name_of(block, port))}
    channels = {role: block for role, block in copies.items() if names_in([block], Output) & wedges}
    for role, block in copies.items():
        equation = replaced_equation(block, role)
        if equation and equation[0] in channels:
            channels[role] = block
    if not (channels and policy_rates):
        return {}
    lending_rates = {name_of(block, port) for block in copies.values() for port in _LENDING_RATES}
    defined = names_in([block for block in copies.values() if isinstance(block, Definition)], Output)
    rates = moving & {*policy_rates, *(lending_rates - defined)}
    inflations = moving & inflations
    statements = _users_statements(copies, rates | inflations, inflations, wedges)

    changed: dict[str, Block] = {}
    for role, block in channels.items():
        read = reads(block) - set(wired_names(block, Output))
        behind = _behind(read, statements)
        nominal = _nominal(behind, statements, rates | inflations)
        _check_formulas(role, behind - nominal, statements, nominal | rates, inflations)
        if not nominal & rates:
            continue
        policy_rate = next((rate for rate in policy_rates if rate in nominal), policy_rates[0])
        names = {name: f"{role.replace('.', '_')}_held_{name}" for name in sorted(nominal)}
        for name, held in names.items():
            if name in statements:
                changed[held] = _held_formula(name, statements[name], copies[statements[name].role], names)
            else:
                changed[held] = _converted(held, name, policy_rate, lag=int(name in inflations))
        # Reports compare the repayment with the natural nominal rate, so it is converted back.
        if repayment := name_of(block, "working_capital_repayment", Output):
            names[repayment] = f"{role.replace('.', '_')}_held_{repayment}"
            changed[repayment] = _converted(repayment, names[repayment], policy_rate, power=-1)
        changed[role] = rewired(block, names)
    return changed


def _labels(*expressions: Expr) -> set[str]:
    return {symbol.label for symbol in symbols_in(*expressions)}


def _converted(new: str, old: str, policy_rate: str, power: int = 1, lag: int = 0) -> Block:
    def formula(v: Any) -> Expr:
        return v[old] * (v[policy_rate].ss / v[policy_rate](-lag)) ** power

    return Definition(new, formula, inline=True)


def _users_statements(
    copies: Mapping[str, Block], known: set[str], inflations: set[str], wedges: set[str]
) -> dict[str, _Statement]:
    """What sets each variable of the user's own blocks. Those of the library are real, or among the `known`."""
    statements: dict[str, _Statement] = {}
    supplied = names_in(copies.values(), Output)
    # What stands in for an equation comes last, and overrides it.
    for role, block in sorted(copies.items(), key=lambda item: replaced_equation(item[1]) is not None):
        is_formula = isinstance(block, Definition | FormulaEquation)
        if type(block).__module__.startswith("econblocks.") and not is_formula:
            continue
        content = read_block(role, block)
        # An unfed input may fall back on a nominal rate.
        fallbacks = {name: value for name, value in content.defaults.items() if name not in supplied and _labels(value)}
        equations = [
            _with_fallbacks(equation, fallbacks) for equation in [*content.equations, *content.shorthands.values()]
        ]
        outputs = set(wired_names(block, Output))
        for equation in equations:
            names = _labels(equation.left, equation.right)
            left = equation.left.name if isinstance(equation.left, Symbol) else ""
            if left in outputs or (left in names and replaced_equation(block)):
                statements[left] = _Statement(role, equation.name, _labels(equation.right), equation.right)
                continue
            for name in names & outputs:
                if name not in statements or (statements[name].formula is None and names & known):
                    statements[name] = _Statement(role, equation.name, names, None)

    # A stock that feeds back on itself and is deflated, as a balance sheet is, is real.
    graph = nx.DiGraph((name, other) for name, said in statements.items() for other in said.names)
    left_out = known | wedges
    graph.remove_nodes_from(left_out - inflations)
    for group in nx.strongly_connected_components(graph):
        is_loop = graph.subgraph(group).number_of_edges() > 0
        if is_loop and any(statements[name].names & inflations for name in group):
            left_out |= group
    return {name: statement for name, statement in statements.items() if name not in left_out}


def _with_fallbacks(equation: Equation, fallbacks: Mapping[str, Expr]) -> Equation:
    def fall_back(symbol: Symbol) -> Expr:
        return redate(fallbacks[symbol.label], symbol) if symbol.label in fallbacks else symbol

    return equation.transformed(Substitution(fall_back))


def _behind(names: Iterable[str], statements: Mapping[str, _Statement]) -> set[str]:
    """Some names, and all that their formulas read at any remove."""
    found = set(names)
    waiting = list(found)
    while waiting:
        statement = statements.get(waiting.pop())
        if statement and statement.formula is not None:
            waiting += statement.names - found
            found |= statement.names
    return found


def _nominal(names: Collection[str], statements: Mapping[str, _Statement], known: set[str]) -> set[str]:
    """Those of some names that are known to be nominal, or whose formulas lead to one that is."""
    return {name for name in names if _behind([name], statements) & known}


def _check_formulas(
    channel: str, names: set[str], statements: Mapping[str, _Statement], rates: set[str], inflations: set[str]
) -> None:
    """Refuse a variable that an equation ties to one nominal rate, with no formula to follow."""
    for name in sorted(names & statements.keys()):
        role, equation, others, formula = statements[name]
        tied = _nominal(others, statements, rates - inflations)
        if formula is None and len(tied) == 1 and not others & inflations:
            raise AssemblyError(
                f"FlexiblePriceTwin cannot hold the nominal rate constant in the cost channel {channel!r}: it reads "
                f"{name!r}, which equation {equation!r} of {role!r} ties to {min(tied)!r}. Write that equation as "
                f"Eq(variable, formula), or give the twin's own version: FlexiblePriceTwin(flexible={{{role!r}: ...}})."
            )


def _held_formula(name: str, statement: _Statement, block: Block, held_names: Mapping[str, str]) -> Block:
    """A variable's formula once more, in the rates that are held."""
    definition = Definition(name, lambda v: statement.formula, guess=1.0)
    optional = {
        block.names[attribute]: Input(port.default)
        for attribute, port in ports_of(block, Input).items()
        if isinstance(port.default, int | float) and block.names[attribute] in statement.names - {name}
    }
    return rewired(copy_with(definition, ports=FrozenDict({**definition.ports, **optional})), held_names)
