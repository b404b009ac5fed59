"""Checks of an assembled economy: that it is square, and that its stocks are dated correctly."""

from collections import Counter
from collections.abc import Mapping, Sequence

from econblocks.core.assembly.declarations import Declarations
from econblocks.core.errors import AssemblyError, listing
from econblocks.core.language.block_view import ports_of
from econblocks.core.language.ports import Input
from econblocks.core.language.reading import Content
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import nodes, symbols_in
from econblocks.core.numeric.auxiliaries import MAX_VARIABLES
from econblocks.core.numeric.matching import Matching


def match_equations(declared: Declarations, variables: Sequence[str], equations: Sequence[Equation]) -> Matching:
    """Pair each equation with a variable, or say which blocks have too many or too few equations."""
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise AssemblyError(f"An economy has from 1 to {MAX_VARIABLES:,} variables; this one has {len(variables):,}.")
    known = set(variables)
    incidence = []
    for equation in equations:
        dated_names = {symbol.label for symbol in equation.symbols if not symbol.steady}
        incidence.append(dated_names & known)
    matching = Matching(incidence, variables)
    if not matching.perfect:
        raise AssemblyError(_why_not_square(declared, variables, equations, matching))
    return matching


def _why_not_square(
    declared: Declarations, variables: Sequence[str], equations: Sequence[Equation], matching: Matching
) -> str:
    """The counts, the blocks that are to blame, and the equations and variables that are left over."""
    if len(equations) > len(variables):
        verdict = "too many equations"
    elif len(equations) < len(variables):
        verdict = "too few equations"
    else:
        verdict = "misplaced equations"
    lines = [f"The economy has {verdict}: {len(equations)} for {len(variables)} variables."]
    lines += _miscounts(declared, variables, equations)
    if matching.spare_equations:
        competing = [equations[row] for row in sorted(matching.overdetermined())]
        named = [f"{equation.name!r} of {equation.role!r}" for equation in competing]
        lines.append(f"Over-determined: the equations {listing(named)}.")
    if matching.spare_unknowns:
        loose = matching.underdetermined()
        named = [f"{name} of {declared.owner[name]!r}" for name in variables if name in loose]
        lines.append(f"Under-determined: {listing(named)}.")
    return "\n  ".join(lines)


def _miscounts(declared: Declarations, variables: Sequence[str], equations: Sequence[Equation]) -> list[str]:
    """The blocks whose counts are not as they say; failing that, those that rely on another to be square."""
    written = Counter(equation.role for equation in equations)
    owned = Counter(declared.owner[name] for name in variables)
    wrong = [
        f"{declared.title(role)} has {written[role]} equations for {owned[role]} outputs, "
        f"where {owned[role] + block.extra_equations} are expected."
        for role, block in declared.blocks.items()
        if written[role] != owned[role] + block.extra_equations
    ]
    if wrong or len(variables) == len(equations):
        return wrong
    giving = [role for role, block in declared.blocks.items() if block.extra_equations > 0]
    taking = [role for role, block in declared.blocks.items() if block.extra_equations < 0]
    return [
        "Each block is as it says, so one is missing or one too many.",
        f"Blocks that leave a variable to others: {listing(taking) or 'none'}. "
        f"Blocks that set another's variable: {listing(giving) or 'none'}.",
    ]


def check_stock_timing(declared: Declarations, contents: Mapping[str, Content]) -> None:
    """Catch production from this period's stock, a slip that still solves, but as another model."""
    stocks = {name for name, port in declared.outputs.items() if port.stock}
    for role, content in contents.items():
        block = declared.blocks[role]
        inputs = {block.names[name] for name, port in ports_of(block, Input).items() if not port.end_of_period}
        stocks_read = inputs & stocks
        if not stocks_read:
            continue
        for equation in content.equations:
            misdated = _used_in_production_today(equation, stocks_read)
            if misdated:
                name = min(misdated)
                raise AssemblyError(
                    f"{name!r} is dated a period off in equation {equation.name!r} of {declared.title(role)}. "
                    f"Stocks are dated at the end of the period, so the {name} in use today is {name}(-1). "
                    "If the timing is meant, declare it as Input(end_of_period=True)."
                )


def _used_in_production_today(equation: Equation, stocks: set[str]) -> set[str]:
    """The stocks that an equation raises to a power other than a whole number at date t, and never lags."""
    symbols = equation.symbols
    # An equation that looks ahead may rightly hold tomorrow's production from today's stock.
    if any(symbol.lead > 0 for symbol in symbols):
        return set()
    lagged = {symbol.label for symbol in symbols if symbol.lead < 0}
    bases = [node.base for node in nodes(equation.left, equation.right) if node.is_Pow and not node.exp.is_Integer]
    # A symbol's name is its bare label only at date t.
    under_a_power = {symbol.name for symbol in symbols_in(*bases)}
    return (stocks - lagged) & under_a_power
