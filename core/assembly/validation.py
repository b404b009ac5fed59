"""Checks of an assembled economy: that it is square, and that its stocks are dated correctly."""

from collections import Counter
from collections.abc import Mapping, Sequence

import sympy

from econblocks.core.assembly.declarations import Declarations
from econblocks.core.errors import AssemblyError, listing
from econblocks.core.language.ports import Input
from econblocks.core.language.reading import Content
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import nodes, symbols_in
from econblocks.core.numeric.matching import Matching

MAX_VARIABLES = 10_000


def match_equations(declared: Declarations, variables: Sequence[str], equations: Sequence[Equation]) -> Matching:
    """Pair each equation with a variable, or say which blocks have too many or too few equations."""
    if not 0 < len(variables) <= MAX_VARIABLES:
        raise AssemblyError(f"An economy has from 1 to {MAX_VARIABLES:,} variables; this one has {len(variables):,}.")
    known = set(variables)
    incidence = [{s.label for s in equation.symbols if s.label in known and not s.steady} for equation in equations]
    matching = Matching(incidence, variables)
    if matching.perfect:
        return matching
    surplus = len(equations) - len(variables)
    verdict = "too many equations" if surplus > 0 else "too few equations" if surplus else "misplaced equations"
    lines = [f"The economy has {verdict}: {len(equations)} for {len(variables)} variables."]
    lines += _miscounts(declared, variables, equations)
    if matching.spare_equations:
        competing = [equations[row] for row in sorted(matching.overdetermined())]
        named = (f"{equation.name!r} of {equation.role!r}" for equation in competing)
        lines.append(f"Over-determined: the equations {listing(named)}.")
    if matching.spare_unknowns:
        loose = matching.underdetermined()
        named = (f"{name} of {declared.owner[name]!r}" for name in variables if name in loose)
        lines.append(f"Under-determined: {listing(named)}.")
    raise AssemblyError("\n  ".join(lines))


def _miscounts(declared: Declarations, variables: Sequence[str], equations: Sequence[Equation]) -> list[str]:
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
        read = {block.names[name] for name, port in block._ports_of(Input).items() if not port.end_of_period} & stocks
        for equation in content.equations if read else ():
            symbols = equation.symbols
            if any(symbol.lead > 0 for symbol in symbols):
                continue
            suspects = read - {symbol.label for symbol in symbols if symbol.lead < 0}
            bases = [n.base for n in nodes(equation.left - equation.right) if n.is_Pow and not n.exp.is_Integer]
            for name in suspects & {symbol.name for symbol in symbols_in(sympy.Tuple(*bases))}:
                raise AssemblyError(
                    f"{name!r} is dated a period off in equation {equation.name!r} of {declared.title(role)}. "
                    f"Stocks are dated at the end of the period, so the {name} in use today is {name}(-1). "
                    "If the timing is meant, declare it as Input(end_of_period=True)."
                )
