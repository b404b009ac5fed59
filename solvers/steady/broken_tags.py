"""A .mod file's mcp bounds and OccBin switches. The steady state is found without them, so it may break one."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import IgnoredKinkWarning
from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expr, Symbol, symbols_in
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.steady.acceptance import BALANCE_ALONE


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
