"""The constraints that a .mod file declares by tags: mcp bounds and OccBin's switches.

The steady state is found without them, so it may itself break one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AssemblyError, IgnoredKinkWarning
from econblocks.core.language.statements import Equation, Switch
from econblocks.core.language.symbols import Expr, Symbol, minimum, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.terms import TermSizes
from econblocks.solvers.constraints.messages import warn_caller
from econblocks.solvers.constraints.switching import TIE


def bounded_equations(model: Model) -> list[Equation]:
    """The dynamic equations, with each mcp tag written as a complementarity."""
    return [_with_bound(equation) for equation in model.dynamic_equations]


def _with_bound(equation: Equation) -> Equation:
    if not equation.bound:
        return equation
    variable, sign, limit = equation.bound
    residual = sign * (equation.left - equation.right)
    distance = sign * (Symbol(variable) - limit)
    return replace(equation, left=minimum(residual, distance), right=sympy.S.Zero)


def bounded_form(model: Model) -> DynamicForm:
    """The numeric form of :func:`bounded_equations`. Without mcp tags, it is the model's own."""
    if not any(equation.bound for equation in model.dynamic_equations):
        return model.dynamic
    return model.derived(_form_with_bounds)


def _form_with_bounds(model: Model) -> DynamicForm:
    return DynamicForm(model, equations=bounded_equations(model))


def refuse_switches(model: Model, solver: str) -> None:
    """For a solver that cannot read switches, so that it does not drop them."""
    if model.switches:
        raise AssemblyError(
            f"The constraint {model.switches[0].name!r} is written with OccBin's tags, which only "
            f"PiecewiseLinear reads. For {solver}, write it with max, min or an mcp tag."
        )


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
        return TIE * np.array(self._terms(steady_inputs))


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
