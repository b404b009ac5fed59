"""Steady states that are zero only because something grows.

Equations that look only backwards, ``B y + C y(-1) + ... = 0``, hold at zero whatever their roots. Their characteristic
polynomial is det J at one, with J the static Jacobian, and has the sign of det B at infinity. If those signs differ,
there is a root above one: from any other level y moves away from zero, to a proper steady state or for ever.
"""

from dataclasses import replace

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.numeric.stage import Stage
from econblocks.solvers.steady.evaluation import evaluate
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.stages import Effort, solve_stages


def collapsed_stage(model: Model, point: list[float], guess: list[float]) -> Stage | None:
    """The first stage that is at an unstable zero, though its guesses were not zero."""
    for stage in model.derived(_backward_stages):
        if point[stage.slots[0]] or any(point[slot] for slot in stage.slots):
            continue
        if not any(guess[slot] for slot in stage.slots):
            continue
        with np.errstate(all="ignore"):
            here = evaluate(stage, point)
            if here.terms.any():
                continue
            current = dynamic_slopes(model, stage, point, date=0)
            if np.linalg.slogdet(here.jacobian)[0] * np.linalg.slogdet(current)[0] < 0:
                return stage
    return None


def _backward_stages(model: Model) -> list[Stage]:
    stages = []
    for stage in model.static.stages:
        if len(stage.rows) != len(stage.slots) or any(row in model.static.target_rows for row in stage.rows):
            continue
        equations = [model.static.equations[row] for row in stage.rows]
        names = {model.names[slot] for slot in stage.slots}
        leads = {symbol.lead for equation in equations for symbol in equation.symbols if symbol.label in names}
        is_dynamic = names <= model.variables.keys() and all(equation.holds == "always" for equation in equations)
        if is_dynamic and min(leads) < 0 and max(leads) <= 0:
            stages.append(stage)
    return stages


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
    return (
        f"The only steady state that was found has {names} at zero. From any other level there is growth, by "
        f"{equations}. If that is a trend, divide the economy by it, or write the economy in growth rates."
    )
