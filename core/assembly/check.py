"""A check that a block's author can run on the block alone."""

from econblocks.core.errors import BlockError, ParameterError
from econblocks.core.language.block import Block, checked_block
from econblocks.core.language.ports import Contribution, Output, Parameter
from econblocks.core.language.reading import Content, read_block
from econblocks.core.language.sector import flatten
from econblocks.core.language.statements import Root
from econblocks.core.language.symbols import Symbol, symbols_in
from econblocks.core.language.user_errors import explaining
from econblocks.core.numeric.lowering import check_functions


def check_block(block: Block) -> None:
    """Raise a BlockError that lists everything wrong with a block; return quietly if nothing is.

    It needs no economy. It checks that the equations can be written and hold only known functions, that their
    number fits the outputs and `extra_equations`, that their names differ, that every port is used, that defaults
    lie within their bounds, and that stocks are dated at the end of the period.
    """
    name = type(checked_block("(checked)", block)).__name__
    problems = []
    for role, part in flatten({block.default_role: block}, {}).items():
        content = read_block(role, part)
        with explaining(type(part).__name__):
            check_functions(content.expressions)
        found = [*_counts(part, content), *_unused(part, content), *_defaults(part), *_timing(part, content)]
        problems += [f"{role}: {problem}" if "." in role else problem for problem in found]
    if problems:
        raise BlockError("\n  - ".join([f"{name} has {len(problems)} problem{'s' * (len(problems) > 1)}:", *problems]))


def _counts(block: Block, content: Content) -> list[str]:
    names = [equation.name for equation in content.equations if equation.holds != "static"]
    problems = [f"Two equations are called {name!r}." for name in sorted(set(names)) if names.count(name) > 1]
    outputs = sum(not port.inline for port in block._ports_of(Output).values())
    surplus = len(names) - outputs
    if surplus != block.extra_equations:
        problems.append(
            f"It has too {'many' if surplus > block.extra_equations else 'few'} equations: {len(names)} for "
            f"{outputs} outputs. If other blocks make up the difference, say so with `extra_equations = {surplus}`."
        )
    return problems


def _unused(block: Block, content: Content) -> list[str]:
    guesses = [guess.expression if isinstance(guess, Root) else guess for guess in content.guesses.values()]
    used = {symbol.label for symbol in symbols_in(*content.expressions, *content.defaults.values(), *guesses)}
    used |= {Symbol(name).label for name in content.domains}
    used |= {addition.market for addition in content.additions}
    used |= {block.names[std] for port in block.ports.values() if (std := getattr(port, "std", ""))}
    return [
        f"Nothing is added to {name!r}: yield self.{name}.add(...)."
        if isinstance(port, Contribution)
        else f"{type(port).__name__} {name!r} is in no equation."
        for name, port in block.ports.items()
        # Another block's condition may be what sets an output.
        if block.names[name] not in used and not isinstance(port, Output)
    ]


def _defaults(block: Block) -> list[str]:
    problems = []
    for name, port in block._ports_of(Parameter).items():
        try:
            if port.default is not None:
                port._checked(name, port.default, "this block")
        except ParameterError as error:
            problems.append(str(error))
    return problems


def _timing(block: Block, content: Content) -> list[str]:
    symbols = symbols_in(*content.expressions)
    problems = []
    for name, port in block._ports_of(Output).items():
        leads = {symbol.lead for symbol in symbols if symbol.label == block.names[name]}
        if port.stock and 1 in leads and -1 not in leads:
            problems.append(f"The stock {name!r} is dated a period off: write {name} and {name}(-1), not {name}(+1).")
    return problems
