"""The equations as Dynare's deterministic solvers see them."""

from collections.abc import Collection

from econblocks.core.assembly.model import Model
from econblocks.core.language.symbols import Expectation, Expr, Shift, Substitution, Symbol, dated
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.dynare.reading.script import Script
from econblocks.solvers.constraints import bounded_equations, bounded_form


def differentiated(script: Script) -> bool | frozenset[str]:
    """The variables that the model's option ``differentiate_forward_vars`` lists, or else whether it is there."""
    listed = script.outline.model_options.get("differentiate_forward_vars", False)
    if isinstance(listed, bool):
        return listed
    return frozenset(map(script.assembler.public, listed.replace(",", " ").split()))


def deterministic_form(script: Script, model: Model, uses_tags: bool = False) -> DynamicForm:
    """The numeric form of the file's equations, with its ``mcp`` tags as complementarities if `uses_tags`."""
    return model.derived(_form, uses_tags, differentiated(script))


def _form(model: Model, uses_tags: bool, in_differences: bool | Collection[str]) -> DynamicForm:
    """With no uncertainty, Dynare gives a far lead an auxiliary variable by itself, not with the term around it.

    The two ways differ in the last period, where an auxiliary variable takes its terminal value.
    """

    def rewritten(symbol: Symbol) -> Expr:
        if symbol.lead <= 0:
            return symbol
        if in_differences is True:
            changes = [_change(symbol.label, lead) for lead in range(1, symbol.lead + 1)]
            return sum(changes, dated(symbol.label, 0))
        if in_differences and symbol.label in in_differences:
            # Only the first lead is in differences: the auxiliary variables of the others are not in the list.
            ahead = dated(symbol.label, 0) + _change(symbol.label, 1)
            return ahead if symbol.lead == 1 else Expectation(Shift(symbol.lead - 1)(ahead), 1)
        is_far = symbol.lead > 1 or symbol.label in model.shocks
        return Expectation(symbol, 1) if is_far else symbol

    equations = bounded_equations(model) if uses_tags else model.dynamic_equations
    if all(rewritten(symbol) == symbol for equation in equations for symbol in equation.symbols):
        return bounded_form(model) if uses_tags else model.dynamic
    substitution = Substitution(rewritten)
    return DynamicForm(model, equations=[equation.transformed(substitution) for equation in equations])


def _change(name: str, lead: int) -> Expr:
    """The growth of a variable into t + `lead`, as the lead of an auxiliary variable whose terminal value is zero."""
    change = Expectation(dated(name, lead) - dated(name, lead - 1), lead)
    return change if lead == 1 else Expectation(change, 1)


def longest_lag(model: Model) -> int:
    """How many periods of the past the equations read."""
    leads = [symbol.lead for equation in model.dynamic_equations for symbol in equation.symbols]
    return max(0, -min(leads, default=0))
