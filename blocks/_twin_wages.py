"""The twin's versions of a user's wage setter, which keep its markup at the steady state.

`wage_marginal_cost` is a wedge, and may have other parts. Those are copied on their own, so they must not count twice.
"""

from collections.abc import Iterable, Mapping

from econblocks.blocks.definitions import Definition
from econblocks.core.language.block import Block, copy_with
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.ports import Input, Output
from econblocks.core.language.reading import read_block
from econblocks.core.language.statements import Equations, Guesses
from econblocks.core.language.symbols import Eq, Expr, Substitution, Symbol, redate
from econblocks.core.support.frozen import FrozenDict


def shorthand_at_rest(role: str, block: Block, wedge: str, own_names: Mapping[str, str], supplied: set[str]) -> Block:
    """A block's inline part of a wedge, with the economy's variables at rest. Driving processes still move it."""
    content = read_block(role, block)
    fallbacks = {
        name: value for name, value in content.defaults.items() if name not in supplied and not value.is_number
    }

    def held(symbol: Symbol) -> Expr:
        if symbol.label in fallbacks:
            return Substitution(held)(redate(fallbacks[symbol.label], symbol))
        return symbol.ss if symbol.label in own_names else symbol

    formula = Substitution(held)(content.shorthands[wedge].right)
    part = Definition(own_names[wedge], lambda v: formula, inline=True)
    optional = {
        block.names[attribute]: Input(port.default)
        for attribute, port in ports_of(block, Input).items()
        if isinstance(port.default, int | float) and block.names[attribute] in part.ports
    }
    return copy_with(part, ports=FrozenDict({**part.ports, **optional}))


class _RestOfWedge(Block):
    """A constant part of a wedge, such that the `whole` of it rests where `anchor` does."""

    whole = Input()
    anchor = Input()
    part = Output(0.9, positive=True)

    def equations(self) -> Equations:
        yield self.names["part"], Eq(self.part / self.part.ss, self.anchor.ss / self.whole.ss)

    def steady_state(self) -> Guesses:
        yield self.part, self.anchor


def variable_at_rest(wedge: str, own_wedge: str) -> Block:
    """A block's variable part of a wedge at its steady state. It needs `whole_wedges` beside it."""
    return _RestOfWedge().rename(part=own_wedge, whole=f"whole_{own_wedge}", anchor=wedge)


def whole_wedges(copies: Iterable[Block]) -> dict[str, Block]:
    """A block that supplies part of a wedge sees only that part, so another gives it the whole."""
    names = {block.names["whole"]: block.names["part"] for block in copies if isinstance(block, _RestOfWedge)}
    return {
        whole: Definition("whole", lambda v: v.wedge, inline=True).rename(whole=whole, wedge=wedge)
        for whole, wedge in names.items()
    }
