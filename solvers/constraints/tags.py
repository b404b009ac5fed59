"""The constraints that a .mod file declares by tags: mcp bounds and OccBin's switches."""

from dataclasses import replace

import sympy

from econblocks.core.assembly.model import Model
from econblocks.core.errors import AssemblyError
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Symbol, minimum
from econblocks.core.numeric.dynamic_form import DynamicForm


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
