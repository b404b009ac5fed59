"""What the twin loses with the blocks that give way in it, beyond their nominal rigidity."""

import math
from collections.abc import Collection, Iterator, Mapping

import networkx as nx
import sympy

from econblocks.blocks._twin_ports import name_of, names_in
from econblocks.core.errors import AssemblyError, UnreadWarning, listing
from econblocks.core.language.block import Block
from econblocks.core.language.block_view import ports_of, required_names, title, wired
from econblocks.core.language.ports import Contribution, FallbackInput, Input, Market, Output, Parameter, Shock
from econblocks.core.language.reading import Content, read_block
from econblocks.core.language.symbols import Expr, Substitution, Symbol, redate, symbols_in
from econblocks.core.support.warn import warn_caller

_ROUNDING = 1e-13


def warn_of_real_losses(
    originals: Mapping[str, Block], rigid: Collection[str], copies: Mapping[str, Block], own_names: Mapping[str, str]
) -> None:
    """Each of the `rigid` blocks gives way as a whole, with whatever else it sets or adds to a market."""
    required = {name for block in copies.values() for name in required_names(block)}
    optional = names_in(copies.values(), Input, Parameter) - required
    for role in sorted(rigid):
        block = originals[role]
        still_set = names_in([copies[role]], Output) if role in copies else set()
        outputs = [name for name in sorted(names_in([block], Output)) if own_names[name] in optional - still_set]
        markets = sorted(names_in([block], Contribution))
        if (outputs or markets) and not name_of(block, "policy_rate", Output):
            rigidity = _Rigidity(role, block)
            outputs = [name for name in outputs if rigidity.sets_real(name, originals.values())]
            markets = [name for name in markets if rigidity.adds_real(name)]
        if outputs or markets:
            warn_caller(
                f"The twin has no {listing(map(repr, outputs + markets))} from {role!r}, which gives way in it as a "
                "whole, so the output gap includes any such loss. Set what is real in a block of its own, or name "
                f"the twin's version: flexible={{{role!r}: ...}}.",
                UnreadWarning,
            )


def check_nothing_is_missing(
    others: Mapping[str, Block], copies: Mapping[str, Block], own_names: Mapping[str, str]
) -> None:
    """Refuse a twin in which a copy needs a variable that only a rigid block has."""
    supplied = names_in([*others.values(), *copies.values()], Output, Shock, Parameter, Contribution, Market)
    for name, own_name in sorted(own_names.items()):
        if own_name in supplied:
            continue
        readers = [role for role, block in copies.items() if role in others and _needs(block, own_name, supplied)]
        owners = [role for role, block in others.items() if name in names_in([block], Output)]
        if readers and owners:
            raise AssemblyError(
                f"FlexiblePriceTwin cannot copy {title(readers[0], others[readers[0]])}: it needs {name!r} from "
                f"{owners[0]!r}, whose flexible version has no such variable. Say what that is without the rigidity, "
                f"by adding Definition({own_name!r}, ...) together with the twin; or give the twin's version of the "
                f"reader, or None to leave it out: FlexiblePriceTwin(flexible={{{readers[0]!r}: ...}})."
            )


def _needs(block: Block, name: str, supplied: Collection[str]) -> bool:
    for attribute, port in ports_of(block, Input).items():
        is_spare = isinstance(port, FallbackInput) and block.names[port.serves] in supplied
        if block.names[attribute] == name and port.default is None and not is_spare:
            return True
    return False


class _Rigidity:
    """A block that sets prices or wages, read to tell what it does because they are sticky from what it does anyway."""

    def __init__(self, role: str, block: Block) -> None:
        content = read_block(role, block)
        outputs = names_in([block], Output)
        inflations = {name for port in ("inflation", "wage_inflation") if (name := name_of(block, port))}
        self._additions = content.additions
        self._formulas = _formulas(content, outputs - inflations)

        graph = nx.DiGraph()
        graph.add_nodes_from(outputs | inflations)
        for equation in [*content.equations, *content.shorthands.values()]:
            names = {symbol.label for symbol in equation.symbols}
            for name in names & outputs:
                if name not in self._formulas or str(equation.left) == name:
                    graph.add_edges_from((other, name) for other in names - {name})
        self._nominal = inflations.union(*(nx.descendants(graph, name) for name in inflations))
        # A formula on a loop, as a law of motion is, cannot be written out.
        on_loops = nx.DiGraph(
            (name, symbol.label) for name, formula in self._formulas.items() for symbol in symbols_in(formula)
        )
        for loop in nx.simple_cycles(on_loops):
            for name in loop:
                self._formulas.pop(name, None)

    def sets_real(self, name: str, readers: Collection[Block]) -> bool:
        """Whether an output has nothing to do with inflation, and is not what its readers assume without it."""
        if name in self._nominal:
            return False
        return any(str(default) != str(self._formulas.get(name)) for default in _defaults(name, readers))

    def adds_real(self, market: str) -> bool:
        """Whether more is added to a market than a cost of changing prices."""
        amount = sympy.Add(*(addition.amount for addition in self._additions if addition.market == market))
        return not self._can_be_avoided(self._written_out(amount))

    def _written_out(self, expression: Expr) -> Expr:
        def meaning(symbol: Symbol) -> Expr:
            if symbol.label not in self._formulas:
                return symbol
            return redate(self._written_out(self._formulas[symbol.label]), symbol)

        return Substitution(meaning)(expression)

    def _can_be_avoided(self, cost: Expr) -> bool:
        """Whether a cost is zero at some rate of inflation, whatever the real variables are."""
        symbols = symbols_in(cost)
        nominal = [symbol for symbol in symbols if symbol.label in self._nominal]
        if not nominal:
            return cost is sympy.S.Zero
        if cost.is_Mul and any(map(self._can_be_avoided, cost.args)):
            return True
        if cost.is_Add and all(map(self._can_be_avoided, cost.args)):
            return True
        # The square of a gap between inflation and an index, however that index is made.
        if (
            cost.is_Pow
            and cost.exp.is_Number
            and float(cost.exp) == 2
            and (cost.base.is_Add or isinstance(cost.base, sympy.log))
        ):
            return True
        # Any other shape is tried at stable prices, and at each name that might be a target.
        real = [symbol for symbol in symbols if symbol.label not in self._nominal]
        values = {symbol: sympy.Float(0.4 + 0.5 / math.sqrt(2 + count)) for count, symbol in enumerate(real)}
        costs = (cost.xreplace(values | dict.fromkeys(nominal, level)) for level in (sympy.S.One, *values.values()))
        return any(each.is_Number and abs(float(each)) < _ROUNDING for each in costs)


def _formulas(content: Content, outputs: Collection[str]) -> dict[str, Expr]:
    """The right side of the first equation that has an output alone on its left."""
    formulas: dict[str, Expr] = {}
    for equation in [*content.shorthands.values(), *content.equations]:
        if isinstance(equation.left, Symbol) and equation.left.name in outputs:
            formulas.setdefault(equation.left.name, equation.right)
    return formulas


def _defaults(name: str, readers: Collection[Block]) -> Iterator[object]:
    """What each block takes for a name that nothing supplies."""
    for block in readers:
        for attribute, port in ports_of(block, Input, Parameter).items():
            if block.names[attribute] == name and port.default is not None:
                yield wired(block, port.default) if isinstance(port.default, sympy.Expr) else port.default
