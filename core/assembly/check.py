"""A check that a block's author can run on the block alone."""

from econblocks.core.errors import BlockError, ParameterError
from econblocks.core.language.block import Block, checked_block
from econblocks.core.language.block_view import ports_of, replaced_name, shock_std
from econblocks.core.language.branch_guard import watching_branches
from econblocks.core.language.ports import Contribution, Output, Parameter, Shock, checked_value
from econblocks.core.language.reading import Content, read_block
from econblocks.core.language.sector import flatten
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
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
        prefix = f"{role}: " if "." in role else ""
        problems += [prefix + problem for problem in _problems(role, part)]
    if problems:
        count = "1 problem" if len(problems) == 1 else f"{len(problems)} problems"
        raise BlockError("\n  - ".join([f"{name} has {count}:", *problems]))


def _problems(role: str, block: Block) -> list[str]:
    """What is wrong with a single block. What keeps it from being read at all is raised at once."""
    with watching_branches(strict=True):
        content = read_block(role, block)
    with explaining(type(block).__name__):
        check_functions(content.expressions)
        shock_stds = [shock_std(block, shock) for shock in ports_of(block, Shock)]
        for name, port in ports_of(block, Parameter).items():
            if port.replaces:
                replaced_name(block, name)
    return [
        *_repeated_names(content),
        *_miscount(block, content),
        *_unused_ports(block, content, shock_stds),
        *_defaults_out_of_bounds(block),
        *_misdated_stocks(block, content),
    ]


def _dynamic_equation_names(content: Content) -> list[str]:
    return [equation.name for equation in content.equations if equation.holds != "static"]


def _repeated_names(content: Content) -> list[str]:
    names = _dynamic_equation_names(content)
    return [f"Two equations are called {name!r}." for name in sorted(set(names)) if names.count(name) > 1]


def _miscount(block: Block, content: Content) -> list[str]:
    equations = len(_dynamic_equation_names(content))
    outputs = sum(not port.inline for port in ports_of(block, Output).values())
    surplus = equations - outputs
    if surplus == block.extra_equations:
        return []
    verdict = "many" if surplus > block.extra_equations else "few"
    return [
        f"It has too {verdict} equations: {equations} for {outputs} outputs. "
        f"If other blocks make up the difference, say so with `extra_equations = {surplus}`."
    ]


def _unused_ports(block: Block, content: Content, shock_stds: list[Expr]) -> list[str]:
    expressions = [*content.expressions, *content.defaults.values(), *content.guess_expressions, *shock_stds]
    used = {symbol.label for symbol in symbols_in(*expressions)}
    used |= {Symbol(name).label for name in content.domains}
    used |= {addition.market for addition in content.additions}

    problems = []
    for name, port in block.ports.items():
        # Another block's condition may be what sets an output.
        if block.names[name] in used or isinstance(port, Output):
            continue
        if isinstance(port, Contribution):
            problems.append(f"Nothing is added to {name!r}: yield self.{name}.add(...).")
        else:
            problems.append(f"{type(port).__name__} {name!r} is in no equation.")
    return problems


def _defaults_out_of_bounds(block: Block) -> list[str]:
    problems = []
    for name, port in ports_of(block, Parameter).items():
        if port.default is None:
            continue
        try:
            checked_value(port, name, port.default, "this block")
        except ParameterError as error:
            problems.append(str(error))
    return problems


def _misdated_stocks(block: Block, content: Content) -> list[str]:
    """A stock that has a lead and no lag is dated at the start of the period."""
    symbols = symbols_in(*content.expressions)
    problems = []
    for name, port in ports_of(block, Output).items():
        leads = {symbol.lead for symbol in symbols if symbol.label == block.names[name]}
        if port.stock and 1 in leads and -1 not in leads:
            problems.append(f"The stock {name!r} is dated a period off: write {name} and {name}(-1), not {name}(+1).")
    return problems
