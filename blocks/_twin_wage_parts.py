"""Which parts of the wage wedge are rigidities. A tax may read inflation too, but does not resist a change of wages."""

import math
from collections.abc import Collection, Mapping

import sympy

from econblocks.blocks._twin_ports import name_of, names_in, reads
from econblocks.blocks.definitions import Definition
from econblocks.core.errors import UnreadWarning, listing
from econblocks.core.language.block import Block
from econblocks.core.language.ports import Output
from econblocks.core.language.reading import read_block
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expr, Substitution, Symbol, redate, symbols_in
from econblocks.core.support.warn import warn_caller

_ROUNDING = 1e-12


class WagePart:
    """The block in a role that supplies part of the wage wedge, with the user's blocks that lead it to the wage."""

    def __init__(self, role: str, blocks: Mapping[str, Block]) -> None:
        self._role = role
        self._blocks = blocks
        self._wages = self._called("wage")
        self._equations: list[Equation] = []
        members = self._members()
        for member in members:
            content = read_block(member, blocks[member])
            self._equations += [*content.shorthands.values(), *content.equations]
        self._outputs = names_in([blocks[member] for member in members], Output)

    def is_rigidity(self) -> bool:
        """Whether it is a wage setter by its ports, or looks at another period's wage or at what follows from that."""
        block = self._blocks[self._role]
        if name_of(block, "wage_inflation") or name_of(block, "wage_elasticity"):
            return True
        symbols = [symbol for equation in self._equations for symbol in equation.symbols]
        if any(symbol.label in self._called("wage_inflation") for symbol in symbols):
            return True
        if not any(symbol.label in self._wages for symbol in symbols):
            return False
        return any(symbol.lead and symbol.label in self._wages | self._outputs for symbol in symbols)

    def warn_if_also_real(self, wedge: str, moving: Collection[str]) -> None:
        """The twin holds this part at rest. Say so if it would move even while wages in money grow at their trend."""
        formula = self._written_out(Symbol(wedge), ())
        nominal = self._called("inflation", "wage_inflation", "inflation_target")
        symbols = [symbol for symbol in symbols_in(formula) if symbol.label not in self._called("growth")]
        real = sorted({each.label for each in symbols if each.label in moving and not each.steady} - nominal)
        # The block's own unknowns may be constant or not; a formula does not show it.
        if not real or self._outputs.intersection(real) or self._rests_at_some_trend(formula, real, nominal):
            return
        warn_caller(
            f"The twin takes {self._role!r} for a wage rigidity, and holds its part of {wedge!r} at the steady state. "
            f"But that part also moves with {listing(map(repr, real))} while wages grow at their trend, and the output "
            "gap includes this. Set what is real in a block of its own, or name the twin's version: "
            f"flexible={{{self._role!r}: ...}}.",
            UnreadWarning,
        )

    def _rests_at_some_trend(self, formula: Expr, real: list[str], nominal: set[str]) -> bool:
        """Whether the level of the `real` variables is of no account at stable prices, or at any possible target."""
        symbols = symbols_in(formula)
        names = sorted({symbol.label for symbol in symbols})
        levels = {name: 0.4 + 0.5 / math.sqrt(2 + count) for count, name in enumerate(names)}
        levels |= dict.fromkeys(self._called("growth"), 1.0)
        numbers = [float(number) for number in formula.atoms(sympy.Float) if number > 0]

        def value(trend: float, step: float) -> Expr:
            at_rest = levels | dict.fromkeys(nominal, trend)
            moved = at_rest | {name: levels[name] * (1 + step * (1 + count)) for count, name in enumerate(real)}
            return formula.xreplace(
                {each: sympy.Float((at_rest if each.steady else moved)[each.label]) for each in symbols}
            )

        for trend in (1.0, *levels.values(), *numbers, *(1 / number for number in numbers)):
            change = value(trend, 0.01) - value(trend, 0.0)
            if change.is_Number and abs(float(change)) < _ROUNDING:
                return True
        return False

    def _written_out(self, symbol: Symbol, open_names: tuple[str, ...]) -> Expr:
        """A variable's formula in the inputs. One with no formula, or on a loop, stands for itself."""
        name = symbol.label
        formulas = [each.right for each in self._equations if each.left == Symbol(name)]
        if name not in self._outputs or name in open_names or not formulas:
            return symbol
        return redate(Substitution(lambda other: self._written_out(other, (*open_names, name)))(formulas[0]), symbol)

    def _called(self, *ports: str) -> set[str]:
        """The names that the economy's blocks have for some of the library's ports."""
        return {name for block in self._blocks.values() for port in ports if (name := name_of(block, port))}

    def _members(self) -> list[str]:
        """This role, and those of the user's formulas that lie between the wage and it."""
        formulas = {
            role: block
            for role, block in self._blocks.items()
            if isinstance(block, Definition) or not type(block).__module__.startswith("econblocks.")
            if not block.extra_equations and not names_in([block], Output) & self._wages
        }
        following: dict[str, Block] = {}
        sources = self._called("wage", "wage_inflation")
        while found := {
            role: each for role, each in formulas.items() if role not in following and reads(each) & sources
        }:
            following |= found
            sources |= names_in(found.values(), Output)

        members = [self._role]
        for member in members:
            wanted = reads(self._blocks[member])
            members += [
                role for role in following if role not in members and names_in([following[role]], Output) & wanted
            ]
        return members
