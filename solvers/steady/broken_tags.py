"""Where the steady state's regime is in doubt.

It is found without a .mod file's mcp bounds and OccBin switches, so it may break one. And it may lie on a step, where
rounding picks the side.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import IgnoredKinkWarning, NonUniqueWarning, listing
from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
from econblocks.core.numeric.dynamic_form import COMPARISONS, kinked_nodes
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import NONE, Tape
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.steady.acceptance import BALANCE_ALONE, TOLERANCE


class Tag(NamedTuple):
    """A bound or switch: its words for messages, what to say if it binds `at_rest`, and how far it is exceeded."""

    description: str
    at_rest: str
    is_switch: bool
    excess: Expr


class Tags:
    """A model's bounds and switches. `excess` is a program on the inputs of ``model.dynamic``: positive binds."""

    def __init__(self, model: Model) -> None:
        self.tags = [_bound_tag(model, equation) for equation in model.dynamic_equations if equation.bound]
        for switch in model.switches:
            # PiecewiseLinear refuses the others.
            if not any(symbol.lead for symbol in symbols_in(switch.binds)):
                self.tags.append(_switch_tag(model, switch))
        form = model.dynamic
        lower = Lowering(form.tape, form.leaf)
        terms = TermSizes(form.tape)
        nodes = [lower(tag.excess) for tag in self.tags]
        self.excess = Program(form.tape, nodes)
        self._terms = Program(form.tape, [terms(node) for node in nodes])

    def tolerance(self, steady_inputs: list[float]) -> np.ndarray:
        """The excess that is only rounding error."""
        return BALANCE_ALONE * np.array(self._terms(steady_inputs))


def _bound_tag(model: Model, equation: Equation) -> Tag:
    assert equation.bound is not None
    variable, sign, limit = equation.bound
    relation = ">" if sign > 0 else "<"
    description = f"the bound mcp='{variable} {relation} {limit:g}' of {model.describe(equation)}"
    at_rest = (
        f"The steady state breaks {description}, because it is found without mcp tags. Move the bound; or, if it "
        "binds at rest, write that equation with max or min in place of the tag."
    )
    return Tag(description, at_rest, is_switch=False, excess=sign * (limit - Symbol(variable)))


def bounds_left_out(model: Model, rows: Iterable[int]) -> list[str]:
    """What to say of each bound on these static equations, when they have no root without it."""
    messages = []
    for row in rows:
        equation = model.static.equations[row]
        if equation.bound:
            variable, sign, limit = equation.bound
            function = "min" if sign > 0 else "max"
            distance = f"{variable} {'-' if limit > 0 else '+'} {abs(limit):.15g}" if limit else variable
            messages.append(
                f"The steady state is sought without {_bound_tag(model, equation).description}. If it binds at rest, "
                f"remove the tag and write that equation, LHS = RHS, as {function}(LHS - (RHS), {distance}) = 0."
            )
    return messages


def _switch_tag(model: Model, switch: Switch) -> Tag:
    description = f"the OccBin constraint {switch.name!r}"
    for version in model.binding_equations:
        if (switch.name, True) in version.regime:
            description += f" of {model.describe(version)}"
            break
    condition = switch.binds
    excess = condition.gts - condition.lts if hasattr(condition, "gts") else condition
    return Tag(description, binds_at_rest(switch.name), is_switch=True, excess=excess)


def binds_at_rest(name: str) -> str:
    """What to say of a switch that binds in the steady state."""
    return (
        f"The bind condition of the constraint {name!r} holds in the steady state, which is that of the equations "
        "tagged relax. OccBin needs the economy to rest in that regime, so swap bind and relax, both in the "
        "equations' tags and in occbin_constraints."
    )


def broken_at_rest(model: Model, point: list[float]) -> list[str]:
    """A message for each bound that the steady state breaks, and each switch that binds in it."""
    tags = model.derived(Tags)
    if not tags.tags:
        return []
    inputs = model.dynamic.steady_inputs(point)
    is_broken = np.array(tags.excess(inputs)) > tags.tolerance(inputs)
    return [tags.tags[index].at_rest for index in np.flatnonzero(is_broken)]


def warn_if_broken_at_rest(model: Model, point: list[float]) -> None:
    for message in broken_at_rest(model, point):
        warn_caller(message, IgnoredKinkWarning)


class Step:
    """A comparison that variables move, in one `row` of ``model.dynamic``."""

    def __init__(self, model: Model, node: int, row: int) -> None:
        form = model.dynamic
        tape = form.tape
        terms = TermSizes(tape)
        _, first, second = tape.nodes[node]
        gap = tape.apply(Op.SUBTRACT, first, second)
        residual = form.residual_nodes[row]
        sides = [_with_truth(tape, residual, node, truth) for truth in (tape.zero, tape.one)]
        self.description = model.describe(form.equations[row])
        self._gap = Program(tape, [gap, terms(first), terms(second)])
        self._sides = Program(tape, [*sides, *map(terms, sides)])

    def is_left_to_rounding(self, steady_inputs: list[float]) -> bool:
        """Whether its arguments differ by rounding alone, and the equation jumps there."""
        gap, *gap_terms = self._gap(steady_inputs)
        if not 0 < abs(gap) <= BALANCE_ALONE * sum(gap_terms) < np.inf:
            return False
        # Nothing jumps in a branch that is not taken, or where the branches meet in a kink.
        if_false, if_true, *terms = self._sides(steady_inputs)
        return bool(abs(if_true - if_false) > TOLERANCE * max(terms))


def _with_truth(tape: Tape, residual: int, comparison: int, truth: int) -> int:
    """A copy of a residual in which a comparison is the node `truth`."""
    copies = {NONE: NONE, comparison: truth}
    for node in tape.needed_by([residual], {comparison: truth}):
        op, a, b = tape.nodes[node]
        copies[node] = node if op <= Op.INPUT else tape.apply(op, copies[a], copies[b])
    return copies[residual]


def _steps(model: Model) -> list[Step]:
    form = model.dynamic
    steps = []
    for row, residual in enumerate(form.residual_nodes):
        for node in kinked_nodes(form.tape, residual, form.width):
            if form.tape.nodes[node][0] in COMPARISONS:
                steps.append(Step(model, node, row))
    return steps


def warn_if_on_a_step(model: Model, point: list[float]) -> None:
    steps = model.derived(_steps)
    if not steps:
        return
    inputs = model.dynamic.steady_inputs(point)
    tied = dict.fromkeys(step.description for step in steps if step.is_left_to_rounding(inputs))
    if tied:
        warn_caller(
            f"The steady state lies on a jump of {listing(tied)}: the two sides of a comparison or sign differ by "
            "rounding alone. So the side that it takes is arbitrary, as is all that follows from it. Move the "
            "threshold a little, as in x < x0 - 1e-8, to choose the side.",
            NonUniqueWarning,
        )
