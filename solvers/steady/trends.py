"""Steady states that are zero only because something grows.

Equations that look only backwards, ``B y + C y(-1) + ... = 0``, hold at zero whatever their roots. Their characteristic
polynomial is det J at one, with J the static Jacobian, and has the sign of det B at infinity. If those signs differ,
there is a root above one: from any other level y moves away from zero, to a proper steady state or for ever.

With a lead, the roots say nothing: ``c(+1) = 1.02 c`` is growth, and ``q = q(+1) / 1.02 + e`` is a present value. What
tells them apart is that no shock and no other variable can ever move c from zero.
"""

from dataclasses import replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op, apply
from econblocks.core.numeric.stage import Stage
from econblocks.core.numeric.tape import NONE, Tape
from econblocks.solvers.steady.evaluation import evaluate
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.stages import Effort, solve_stages


def collapsed_stage(model: Model, point: list[float], guess: list[float]) -> Stage | None:
    """The first stage that is at an unstable zero, or at one that it cannot leave, though its guesses were not zero."""
    for stage, looks_ahead in model.derived(_dynamic_stages):
        if point[stage.slots[0]] or not any(map(guess.__getitem__, stage.slots)):
            continue
        if any(map(point.__getitem__, stage.slots)):
            continue
        if looks_ahead and not model.derived(_is_absorbed_at_zero, tuple(stage.rows), tuple(stage.slots)):
            continue
        with np.errstate(all="ignore"):
            here = evaluate(stage, point)
            if here.terms.any():
                continue
            if looks_ahead:
                return stage
            current = dynamic_slopes(model, stage, point, date=0)
            if np.linalg.slogdet(here.jacobian)[0] * np.linalg.slogdet(current)[0] < 0:
                return stage
    return None


def _dynamic_stages(model: Model) -> list[tuple[Stage, bool]]:
    """The stages that hold their variables at several dates, and whether each has a lead of one."""
    stages = []
    for stage in model.static.stages:
        if len(stage.rows) != len(stage.slots) or any(row in model.static.target_rows for row in stage.rows):
            continue
        equations = [model.static.equations[row] for row in stage.rows]
        names = {model.names[slot] for slot in stage.slots}
        is_dynamic = names <= model.variables.keys() and all(equation.holds == "always" for equation in equations)
        leads = _own_leads(model, stage)
        if is_dynamic and any(leads):
            stages.append((stage, max(leads) > 0))
    return stages


def _own_leads(model: Model, stage: Stage) -> set[int]:
    names = {model.names[slot] for slot in stage.slots}
    symbols = (symbol for row in stage.rows for symbol in model.static.equations[row].symbols)
    return {symbol.lead for symbol in symbols if symbol.label in names}


def _is_absorbed_at_zero(model: Model, rows: tuple[int, ...], slots: tuple[int, ...]) -> bool:
    """Whether the equations hold with these unknowns at zero, whatever the shocks, other variables and parameters."""
    names = {model.names[slot] for slot in slots}
    equations = [model.static.equations[row] for row in rows]
    symbols = list(dict.fromkeys(symbol for equation in equations for symbol in equation.symbols))
    tape = Tape()
    lowering = Lowering(tape, {symbol: tape.input(index) for index, symbol in enumerate(symbols)}.__getitem__)
    residuals = [lowering.difference(equation.left, equation.right) for equation in equations]
    # The nodes whose values those zeros settle. A max of other variables is not one, even where it is slack.
    known = dict(tape.constants)
    known |= {tape.input(index): 0.0 for index, symbol in enumerate(symbols) if symbol.label in names}
    for node in tape.needed_by(residuals, known):
        op, a, b = tape.nodes[node]
        if op == Op.INPUT:
            continue
        arguments = [a] if b == NONE else [a, b]
        is_zero = [known.get(argument) == 0 for argument in arguments]
        if all(argument in known for argument in arguments):
            known[node] = apply(op, *(known[argument] for argument in arguments))
        elif (op in (Op.MULTIPLY, Op.GATE) and any(is_zero)) or (op in (Op.DIVIDE, Op.POWER) and is_zero[0]):
            known[node] = 0.0
    return all(known.get(residual) == 0 for residual in residuals)


def dynamic_slopes(model: Model, stage: Stage, point: list[float], date: int) -> np.ndarray:
    """The derivatives of a stage's equations by its variables at t + `date`."""
    form = model.dynamic
    row_of = {id(equation): row for row, equation in enumerate(model.dynamic_equations)}
    rows = [row_of[id(model.static.equations[row])] for row in stage.rows]
    jacobian = form.dated_jacobian(form.steady_inputs(point))
    return jacobian[:, date + 1][np.ix_(rows, stage.slots)]


def proper_root(model: Model, collapsed: Stage, guesses: Guesses) -> list[float] | None:
    """A steady state in which the collapsed stage keeps the signs of its guesses."""
    is_negative = np.array([guesses.first[slot] < 0 for slot in collapsed.slots])
    lower = np.where(is_negative, collapsed.lower, np.maximum(collapsed.lower, 0.0))
    upper = np.where(is_negative, np.minimum(collapsed.upper, 0.0), collapsed.upper)
    stages = [replace(each, lower=lower, upper=upper) if each is collapsed else each for each in model.static.stages]
    point = list(guesses.first)
    with np.errstate(all="ignore"):
        outcome = solve_stages(model.static, stages, point, guesses, Effort.FEW_RESTARTS)
    is_proper = not (outcome.failed or outcome.is_singular) and any(point[slot] for slot in collapsed.slots)
    return point if is_proper else None


def describe_trend(model: Model, collapsed: Stage) -> str:
    names = listing(model.describe_name(model.names[slot]) for slot in collapsed.slots)
    equations = listing(model.describe(model.static.equations[row]) for row in collapsed.rows)
    if max(_own_leads(model, collapsed)) > 0:
        return (
            f"The only steady state that was found has {names} at zero, and no shock moves it from there. From any "
            f"other level there is growth or decline, by {equations}. If that is an Euler equation, the discount "
            "factor times the gross return must be one. If it is a trend, divide the economy by it. If zero is "
            "meant, give zero as the guess."
        )
    return (
        f"The only steady state that was found has {names} at zero. From any other level there is growth, by "
        f"{equations}. If that is a trend, divide the economy by it, or write the economy in growth rates."
    )
