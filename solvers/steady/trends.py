"""Steady states that are zero only because something grows, or because zero solves an equation trivially.

Equations that look only backwards, ``B y + C y(-1) + ... = 0``, hold at zero whatever their roots. Their characteristic
polynomial is det J at one, with J the static Jacobian, and has the sign of det B at infinity. If those signs differ,
there is a root above one: from any other level y moves away from zero, to a proper steady state or for ever.

With a lead, the roots say nothing: ``c(+1) = 1.02 c`` is growth, and ``q = q(+1) / 1.02 + e`` is a present value. What
tells them apart is that no shock and no other variable can ever move c from zero.

Such a zero may also hide a proper root. ``c(+1) = beta c R(k)`` holds at c = 0 whatever k is, and Solow's
``k = s k(-1)^a + (1 - d) k(-1)`` holds at k = 0, which is where a search with no guess starts.

With a constant, ``s = a + rho s(-1)`` rests at a / (1 - rho). For rho above one the sum diverges, and that is negative.
The same holds for a present value, ``s = a + rho s(+1)``.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.errors import listing
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.operations import Op, apply
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.stage import Stage
from econblocks.core.numeric.tape import NONE, Tape
from econblocks.solvers.steady.acceptance import Verdict, judge
from econblocks.solvers.steady.evaluation import evaluate
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.stages import Effort, solve_stages

# As a bound, it shuts out zero and nothing else.
TINY = float(np.finfo(float).tiny)
# A root within this of one is a unit root.
UNIT_ROOT = 1e-9
SAME_SHARE = 1e-6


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
            if looks_ahead or _is_unstable(model, stage, point):
                return stage
    return None


def _is_unstable(model: Model, stage: Stage, point: list[float]) -> bool:
    """Whether a recursion, backwards or forwards, has a root above one, by the signs of the two determinants."""
    static = evaluate(stage, point).jacobian
    current = dynamic_slopes(model, stage, point, date=0)
    return bool(np.linalg.slogdet(static)[0] * np.linalg.slogdet(current)[0] < 0)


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


def describe_diverging_sum(model: Model, point: list[float], guess: list[float]) -> str:
    """Words for a level that is negative against its guess, and that its own recursion leads away from."""
    for stage, row, slot in model.derived(_recursions):
        if not point[slot] < 0 < guess[slot]:
            continue
        with np.errstate(all="ignore"):
            is_unstable = _is_unstable(model, model.static.stage([row], [slot]), point)
            if not (is_unstable and _determines(stage, row, slot, point)):
                continue
        cause = "has a root above one there, and describes a sum that diverges"
        example = "trend inflation under Calvo pricing"
        if max(_own_leads(model, model.static.stage([row], [slot]))) > 0:
            cause = "discounts the future by a factor above one there, and describes a sum that diverges"
            example = "a growth rate above the discount rate"
        return (
            f"The steady state has {model.names[slot]} = {point[slot]:.6g}, though the guess is positive, so it may "
            f"have no economic meaning: {model.describe(model.static.equations[row])} {cause}. "
            f"Check the parameters, such as {example}. If that level is meant, give a negative guess."
        )
    return ""


def _recursions(model: Model) -> list[tuple[Stage, int, int]]:
    """Each stage, row and slot where an equation holds that unknown today, and with a lag or a lead."""
    form = model.static
    recursions = []
    for stage in form.stages:
        for row in stage.rows:
            if row in form.target_rows or form.equations[row].holds != "always":
                continue
            leads: dict[str, set[int]] = {}
            for symbol in form.equations[row].symbols:
                leads.setdefault(symbol.label, set()).add(symbol.lead)
            for name, dates in leads.items():
                if name in model.variables and 0 in dates and len(dates) > 1 and form.slot[name] in stage.slots:
                    recursions.append((stage, row, form.slot[name]))
    return recursions


def _determines(stage: Stage, row: int, slot: int, point: list[float]) -> bool:
    """Whether this unknown alone would absorb a change in the equation. Foreign debt leaves that to trade."""
    if len(stage.rows) != len(stage.slots):
        return False
    here = evaluate(stage, point)
    inverse, is_regular = here.inverse
    equation = stage.rows.index(row)
    unknown = stage.slots.index(slot)
    share = here.jacobian[equation, unknown] * inverse[unknown, equation]
    return bool(is_regular and abs(share - 1) < SAME_SHARE)


def describe_unset_level(model: Model, point: list[float], guess: list[float]) -> tuple[str, bool]:
    """Words for a level like ``p = p(-1) * inflation`` that had no guess and is zero for good, and whether it grows."""
    for stage in model.derived(_compounding_stages):
        (slot,) = stage.slots
        if point[slot] or guess[slot]:
            continue
        with np.errstate(all="ignore"):
            growth = -(evaluate(stage, point).jacobian / dynamic_slopes(model, stage, point, date=0)).item()
        if not growth > -UNIT_ROOT:
            continue
        grows = growth > UNIT_ROOT
        advice = "Give it a level in initval."
        if grows:
            advice = "From any other level it grows: divide the economy by it, or keep only its growth rate."
        problem = (
            f"The steady state has {model.describe_name(model.names[slot])} at zero, where the search started. "
            f"By {model.describe(model.static.equations[stage.rows[0]])}, no shock can move it from there."
        )
        return f"{problem} {advice}", grows
    return "", False


def _compounding_stages(model: Model) -> list[Stage]:
    """The levels that other variables or shocks multiply. Only in a .mod file can a guess of zero be no guess."""
    if not is_imported(model):
        return []
    stages = []
    for stage, looks_ahead in model.derived(_dynamic_stages):
        if looks_ahead or len(stage.slots) > 1:
            continue
        labels = {symbol.label for symbol in model.static.equations[stage.rows[0]].symbols}
        is_driven = len(labels & {*model.variables, *model.shocks}) > 1
        if is_driven and _is_absorbed_at_zero(model, tuple(stage.rows), tuple(stage.slots)):
            stages.append(stage)
    return stages


class Cause(Enum):
    FACTOR = auto()  # The guess was not zero, but every term of the variable's own equation vanishes with it.
    FADING = auto()  # The same, where the equation looks backwards and leads to zero. That may well be meant.
    STEEP = auto()  # A slope is infinite, as in a growth model with no capital.
    UNSTABLE = auto()  # The guess was zero, but any other level moves away from it.
    UNGUESSED = auto()  # A factor with a lead, whose guess of zero may be no guess.


@dataclass(frozen=True)
class TrivialZero:
    """The `slots` of a stage that are at a zero which nothing moves them from, and the `rows` that hold them there."""

    stage: Stage
    slots: list[int]
    rows: list[int]
    cause: Cause


def nonlinear_stages(model: Model) -> list[Stage]:
    """The stages that can have a second root: those with a slope that depends on their own unknowns."""
    stages = []
    for stage in model.static.stages:
        if stage.assignment is not None or len(stage.rows) != len(stage.slots):
            continue
        columns = {slot: column for column, slot in enumerate(stage.slots)}
        slopes = [slope for side in stage.side_nodes for slope in stage.tape.gradient(side, columns).values()]
        if columns.keys() & set(Program(stage.tape, slopes).slots):
            stages.append(stage)
    return stages


def trivial_zero(model: Model, stage: Stage, point: list[float], guesses: Guesses) -> TrivialZero | None:
    """The unknowns of a nonlinear stage whose zeros may hide a proper root."""
    zeros = tuple(slot for slot in stage.slots if not point[slot])
    if not zeros:
        return None
    rows = tuple(stage.rows)
    with np.errstate(all="ignore"):
        states, holding = model.derived(_absorbed_states, rows, zeros)
        if states and not evaluate(stage, point).is_smooth:
            return TrivialZero(stage, states, holding, Cause.STEEP)
        if len(zeros) < len(stage.slots):
            return _vanished_factors(model, stage, point, guesses, model.derived(_factors, rows, zeros))
        # With other guesses than zero, this is a collapsed stage.
        if not states or any(guesses.first[slot] for slot in zeros):
            return None
        if (stage, False) in model.derived(_dynamic_stages) and _is_unstable(model, stage, point):
            return TrivialZero(stage, states, holding, Cause.UNSTABLE)
    return None


def _absorbed_states(model: Model, rows: tuple[int, ...], zeros: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """The lagged variables among `zeros` and the rows that vanish with `zeros`, if those are enough to hold them."""
    holding = [row for row in rows if _is_absorbed_at_zero(model, (row,), zeros)]
    if len(holding) < len(zeros):
        return [], []
    lagged = {symbol.label for row in holding for symbol in model.static.equations[row].symbols if symbol.lead < 0}
    return [slot for slot in zeros if model.names[slot] in lagged], holding


def _factors(model: Model, rows: tuple[int, ...], zeros: tuple[int, ...]) -> list[tuple[int, int, bool]]:
    """Each row and slot where the variable is a factor of the equation, and whether it has a lead there.

    It must stand at several dates. At one, as a multiplier does in ``mu * slack = 0``, zero is a regime like any other.
    """
    factors = []
    for row in rows:
        equation = model.static.equations[row]
        if row in model.static.target_rows or equation.holds != "always":
            continue
        symbols = equation.symbols
        for slot in zeros:
            leads = {symbol.lead for symbol in symbols if symbol.label == model.names[slot]}
            if len(leads) > 1 and _is_absorbed_at_zero(model, (row,), (slot,)):
                factors.append((row, slot, max(leads) > 0))
    return factors


def _vanished_factors(
    model: Model, stage: Stage, point: list[float], guesses: Guesses, factors: list[tuple[int, int, bool]]
) -> TrivialZero | None:
    if not factors:
        return None
    start = list(point)
    guesses.apply(stage, start)
    guessed = [(row, slot, looks_ahead) for row, slot, looks_ahead in factors if start[slot]]
    if not guessed:
        return _unguessed_factor(model, stage, point, factors)
    # A singular stage rests anywhere along a line, as an epidemic does once nobody is infected.
    if judge(stage, point) is Verdict.SINGULAR:
        return None
    is_fading = not any(
        looks_ahead or _is_unstable(model, model.static.stage([row], [slot]), point)
        for row, slot, looks_ahead in guessed
    )
    rows = sorted({row for row, _, _ in guessed})
    slots = sorted({slot for _, slot, _ in guessed})
    return TrivialZero(stage, slots, rows, Cause.FADING if is_fading else Cause.FACTOR)


def _unguessed_factor(
    model: Model, stage: Stage, point: list[float], factors: list[tuple[int, int, bool]]
) -> TrivialZero | None:
    """A factor with a lead that is no present value. Only in a .mod file can its guess of zero be no guess."""
    if not is_imported(model):
        return None
    for row, slot, looks_ahead in factors:
        if looks_ahead and _is_unstable(model, model.static.stage([row], [slot]), point):
            return TrivialZero(stage, [slot], [row], Cause.UNGUESSED)
    return None


def away_from_zero(model: Model, zero: TrivialZero, point: list[float], guesses: Guesses) -> Guesses | None:
    """The guesses, with the stage's at a root where those unknowns, or else one of them, keep their guesses' signs."""
    stage = zero.stage
    start = list(point)
    guesses.apply(stage, start)
    for slot in stage.slots:
        if not (start[slot] or point[slot]) and stage.upper[stage.slots.index(slot)] > 0:
            start[slot] = min(1.0, stage.upper[stage.slots.index(slot)] / 2)
    from_start = Guesses(start, given=stage.slots)
    is_negative = np.array([start[slot] < 0 for slot in stage.slots])
    effort = Effort.FEW_RESTARTS if zero.cause is Cause.FADING else Effort.ALL_RESTARTS
    for slots in dict.fromkeys([tuple(zero.slots), *((slot,) for slot in zero.slots)]):
        keeps_sign = np.isin(stage.slots, slots)
        lower = np.where(keeps_sign & ~is_negative, np.maximum(stage.lower, TINY), stage.lower)
        upper = np.where(keeps_sign & is_negative, np.minimum(stage.upper, -TINY), stage.upper)
        root = list(start)
        with np.errstate(all="ignore"):
            outcome = solve_stages(model.static, [replace(stage, lower=lower, upper=upper)], root, from_start, effort)
        if not (outcome.failed or outcome.is_singular):
            first = [root[slot] if slot in stage.slots else guess for slot, guess in enumerate(guesses.first)]
            return Guesses(first, {*guesses.given, *stage.slots})
    return None


def describe_vanished(model: Model, zero: TrivialZero) -> str:
    names = listing(model.describe_name(model.names[slot]) for slot in zero.slots)
    equations = listing(model.describe(model.static.equations[row]) for row in zero.rows)
    return (
        f"The only steady state that was found has {names} at zero, though the guess was not. Every term of "
        f"{equations} vanishes there, so it says nothing about the other variables. Check the parameters and guesses. "
        "If zero is meant, give zero as the guess."
    )


def describe_unstable(model: Model, zero: TrivialZero, other_root: list[float]) -> str:
    names = listing(model.describe_name(model.names[slot]) for slot in zero.slots)
    levels = listing(f"{model.names[slot]} = {other_root[slot]:.6g}" for slot in zero.slots)
    doubt = "any other level moves away from it"
    if zero.cause is Cause.UNGUESSED:
        equations = listing(model.describe(model.static.equations[row]) for row in zero.rows)
        doubt = f"every term of {equations} vanishes there"
    return (
        f"The steady state has {names} at zero, where the search started, but {doubt}. "
        f"There is another steady state with {levels}. If that is the one you mean, give guesses near it."
    )
