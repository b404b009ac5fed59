"""What the periods before a permanent change leave behind, other than variables: exogenous levels and parameters.

A .mod file's exogenous variable is a shock plus a parameter for its steady level, ``g = e + steady_g``. Before the
change it stood at its old level, so in the new economy's terms

    e[t] = old level - new level,    t < 0.

A block's parameter has no date once the economy is assembled, so its lag is put back as an old expectation,
``p(-k) = E[t - k] p``. That gets an auxiliary variable, which starts from the old value.
"""

import copy
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.wiring import Wiring
from econblocks.core.language.block import ImportedBlock
from econblocks.core.language.ports import Shock
from econblocks.core.language.statements import Equation
from econblocks.core.language.symbols import Expectation, Expr, Substitution, Symbol, symbols_in
from econblocks.core.numeric.dynamic_form import DynamicForm
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.tape import Tape
from econblocks.solvers.constraints import bounded_equations


def level_parameters(model: Model) -> dict[str, str]:
    """For each shock of a .mod file whose steady level is not zero, the parameter that holds that level."""
    found = {}
    for block in model.blocks.values():
        if not isinstance(block, ImportedBlock):
            continue
        for port, name in block.names.items():
            if name in model.shocks and f"steady_{port}" in block.names:
                found[name] = block.names[f"steady_{port}"]
    if not found:
        return found
    # A file's own parameter of that name does not go with the shock everywhere.
    for equation in model.dynamic_equations:
        labels = {symbol.label for symbol in equation.symbols}
        found = {shock: level for shock, level in found.items() if shock not in labels or level in labels}
    return found


def exogenous_levels(model: Model, values: Mapping[str, float]) -> dict[str, float]:
    """The steady level of each shock."""
    parameters = level_parameters(model)
    return {shock: values[parameters[shock]] if shock in parameters else 0.0 for shock in model.shocks}


def constant_levels(form: DynamicForm, values: Mapping[str, float]) -> np.ndarray:
    """All of a form's variables, if the economy's variables, shocks and parameters have always had these values."""
    tape = Tape()
    nodes = {name: tape.constant(value) for name, value in values.items()}
    lower = Lowering(tape, lambda symbol: nodes[symbol.label])
    for name, meaning in form.auxiliaries.items():
        nodes[name] = lower(meaning)
    return np.array([tape.constants[nodes[name]] for name in form.variables])


def lagged_constants(model: Model) -> list[str]:
    """The parameters and unfed inputs that dynamic equations read with a lag, also through shorthands and markets."""
    meanings: dict[str, list[Expr]] = defaultdict(list)
    for content in model.contents.values():
        for name, shorthand in content.shorthands.items():
            meanings[name].append(shorthand.right)
        for addition in content.additions:
            meanings[addition.market].append(addition.amount)
    supplied = set(meanings)
    for content in model.contents.values():
        for name in content.defaults.keys() - supplied:
            meanings[name].append(content.defaults[name])

    pending = [symbol for equation in _unwired_equations(model) for symbol in equation.symbols]
    seen = set()
    lagged = set()
    while pending:
        symbol = pending.pop()
        name = symbol.label
        if symbol in seen or symbol.steady or name in model.variables or name in model.shocks:
            continue
        seen.add(symbol)
        if symbol.lead < 0 and name not in supplied:
            lagged.add(name)
        if name not in model.parameters:
            pending += [inner(symbol.lead) for inner in symbols_in(*meanings[name])]
    return sorted(lagged)


def form_with_lags(model: Model, names: tuple[str, ...]) -> DynamicForm:
    """The dynamic form, but with an auxiliary variable for each lag of these parameters."""
    # Wiring leaves a shock its date, so these pass for shocks while the blocks are wired again.
    declared = copy.copy(model.declared)
    declared.parameters = {name: constant for name, constant in model.parameters.items() if name not in names}
    declared.shocks = dict.fromkeys([*model.shocks, *names], Shock())
    wiring = Wiring(declared, model.contents)

    def remembered(symbol: Symbol) -> Expr:
        if symbol.label not in names:
            return symbol
        parameter = Symbol(symbol.label)
        return Expectation(parameter, symbol.lead) if symbol.lead < 0 else parameter

    remember = Substitution(remembered)
    wired = [equation.transformed(wiring.of(equation.role)) for equation in _unwired_equations(model)]
    rewritten = copy.copy(model)
    rewritten.dynamic_equations = [equation.transformed(remember) for equation in wired]
    return DynamicForm(model, equations=bounded_equations(rewritten))


def _unwired_equations(model: Model) -> list[Equation]:
    """The dynamic equations as their blocks wrote them."""
    in_use = {(equation.role, equation.name) for equation in model.dynamic_equations}
    written = [equation for content in model.contents.values() for equation in content.equations]
    return [equation for equation in written if (equation.role, equation.name) in in_use and equation.holds != "static"]
