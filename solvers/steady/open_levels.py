"""Levels that the steady-state equations leave open.

If the Jacobian J of all static equations has ``J v = 0``, steady states may form a line along v. One variable for each
such direction is *held* at its guess, and the others adjust. With A, B and C the derivatives of the dynamic equations
by y(+1), y and y(-1), the level is that of a unit root if ``(A + B + C) v = 0`` too: history sets it, and the guess
stands for history. Any other open level is a fault of the economy, and the user is told.
"""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.errors import listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.stage import Stage
from econblocks.solvers.numerics.null_spaces import NullSpaces, null_spaces
from econblocks.solvers.steady.acceptance import BALANCE_ALONE, Verdict, judge
from econblocks.solvers.steady.evaluation import evaluate
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.stages import SAME_LEVEL, adjusted, conclude, nudged

# Below this, a variable or an equation has no part in a direction of unit length.
NO_PART = 1e-6
# A level this many times its guess has run off.
RUN_OFF = 1e4
SMALLEST_SHARE = 1e-3
# A pencil that is singular at one such point is singular at all.
GENERIC_POINT = 0.6180339887


@dataclass(frozen=True)
class Settled:
    """A steady state and what the user must be told of it; or no point, and the reason."""

    point: list[float] | None
    remark: str = ""


def settle_open_levels(model: Model, point: list[float], guesses: Guesses) -> Settled:
    """From a point at which all static equations and targets hold, but some stage is singular."""
    form = model.static
    point = list(point)
    means = _follow_with_freed_means(model, point)
    guessed = _guessed_point(model, point, guesses)
    unit_roots = _unit_root_levels(model, point, guessed)
    free = [slot for slot in form.whole.slots if slot not in (*unit_roots, *means)]
    goals = {slot: guessed[slot] for slot in unit_roots}

    remaining = form.stage(form.whole.rows, free)
    other_levels: list[int] = []
    spaces = None
    if judge(remaining, point) is Verdict.SINGULAR:
        here = evaluate(remaining, point)
        spaces = null_spaces(here.jacobian, here.slope_terms, at_least=1)
        other_levels = _other_levels(model, remaining, point, guessed, guesses, spaces)
    others = form.stage(form.whole.rows, [slot for slot in free if slot not in other_levels])
    for slot in other_levels:
        neighbour = nudged(others, point, slot, here.sizes[free.index(slot)])
        if neighbour is None:  # A multiple root is singular too, but the equations fail beside it.
            continue
        if moves_along_flat_tail(form.whole, point, neighbour):
            return Settled(None, _flat_tail_refusal(model, point, slot))
        goals[slot] = guessed[slot]

    # A held slot is no unknown of any stage, so nothing else compares it with its bounds.
    for slot, goal in goals.items():
        if not form.lower[slot] <= goal <= form.upper[slot]:
            return Settled(None, _guess_outside_bounds(model, slot, goal))

    verdict = Verdict.NO_ROOT
    settled = _move_along(others, point, goals)
    if settled is not None:
        verdict, settled = conclude(form, others, settled)
    if settled is None or verdict in (Verdict.NO_ROOT, Verdict.SINGULAR):
        return Settled(None, _why_not_held(model, point, guessed, list(goals) or other_levels))
    arbitrary = [slot for slot in other_levels if slot in goals]
    if spaces is None or not arbitrary:
        return Settled(settled)
    return Settled(settled, _open_level_warning(model, remaining, settled, arbitrary, spaces))


def _random_walks(model: Model, point: list[float]) -> list[int]:
    """The slots of the processes that drop out of their own law of motion at this point."""
    form = model.static
    slots = {form.slot[name]: row for row, name in form.processes.items()}
    return [slot for slot, row in slots.items() if judge(form.stage([row], [slot]), point) is Verdict.SINGULAR]


def _follow_with_freed_means(model: Model, point: list[float]) -> list[int]:
    """A target that frees the mean of a random walk asks to move its level. Set such means, and return their slots."""
    means = []
    for slot in _random_walks(model, point):
        mean = model.guesses.get(model.names[slot])
        if isinstance(mean, Symbol) and mean.label in model.targets:
            means.append(model.slot[mean.label])
            point[means[-1]] = point[slot]
    return means


def _guessed_point(model: Model, point: list[float], guesses: Guesses) -> list[float]:
    """Each unknown at its guess, with the blocks' formulas evaluated on the solved values of the other stages."""
    guessed = list(point)
    for stage in model.static.stages:
        trial = list(point)
        guesses.apply(stage, trial)
        for slot in stage.slots:
            guessed[slot] = trial[slot]
    return guessed


def _unit_root_levels(model: Model, point: list[float], guessed: list[float]) -> list[int]:
    """One state for each level that a unit root leaves open. Targets are left out, since none may set such a level."""
    form = model.static
    rows = [row for row in form.whole.rows if row not in form.target_rows]
    variables = list(range(len(model.variables)))
    untargeted = form.stage(rows, variables)
    if judge(untargeted, point) is not Verdict.SINGULAR:
        return []
    here = evaluate(untargeted, point)
    spaces = null_spaces(here.jacobian, here.slope_terms)
    jacobian = model.dynamic.dated_jacobian(model.dynamic.steady_inputs(point))
    lag, current, lead = np.nan_to_num(jacobian, posinf=0, neginf=0).swapaxes(0, 1)
    dynamic_parts = _unit_root_directions(lag, current, lead)

    # A stock carries itself forward in full: debt does, and a habit does not.
    looks_back_only = ~lead.any(axis=1, keepdims=True)
    is_stock = (looks_back_only & (current != 0) & (np.abs(lag) >= (1 - NO_PART) * np.abs(current))).any(axis=0)
    states = [slot for slot in _by_movement(variables, spaces, guessed) if slot in model.dynamic.states]
    held: list[int] = []
    for slot in [*_random_walks(model, point), *sorted(states, key=lambda state: not is_stock[state])]:
        if _independent(spaces.right[[*held, slot]]) and _independent(dynamic_parts[[*held, slot]]):
            held.append(slot)
    # A multiple root, as in x = x(-1) + x(-1)^2, has a unit root to first order and no open level.
    others = form.stage(rows, [slot for slot in variables if slot not in held])
    return [slot for slot in held if nudged(others, point, slot, here.sizes[slot]) is not None]


def _other_levels(
    model: Model, stage: Stage, point: list[float], guessed: list[float], guesses: Guesses, spaces: NullSpaces
) -> list[int]:
    """One slot for each direction that is still open."""
    form = model.static
    parts = dict(zip(stage.slots, spaces.right, strict=True))
    freed = {form.slot[name] for name in model.targets}
    cancelled = {form.slot[name] for row in stage.rows for name in _cancelled_levels(model, row)}

    def preference(slot: int) -> tuple[bool, ...]:
        is_at_guess = math.isclose(point[slot], guessed[slot], rel_tol=SAME_LEVEL)
        return slot in freed, slot in guesses.given, is_at_guess, slot in cancelled

    held: list[int] = []
    for slot in sorted(_by_movement(stage.slots, spaces, guessed), key=preference, reverse=True):
        if _independent(parts[each] for each in [*held, slot]):
            held.append(slot)
    return held


def _by_movement(slots: list[int], spaces: NullSpaces, guessed: list[float]) -> list[int]:
    """First those that move most beside their guess, as foreign debt does beside the flows that service it."""
    moves = np.linalg.norm(spaces.right, axis=1) * spaces.column_scales
    log_shares = np.round(np.log(moves / np.abs([guessed[slot] for slot in slots])), 6)
    return [slots[index] for index in np.argsort(-np.nan_to_num(log_shares, nan=-np.inf), kind="stable")]


def _independent(vectors: Iterable[np.ndarray]) -> bool:
    matrix = np.array(list(vectors))
    return len(matrix) <= matrix.shape[1] and np.linalg.svd(matrix, compute_uv=False)[-1] > NO_PART


def _unit_root_directions(lag: np.ndarray, current: np.ndarray, lead: np.ndarray) -> np.ndarray:
    """A basis (variable, direction) of the null space of A + B + C; empty if the dynamic equations are redundant."""
    terms = np.abs(lag) + np.abs(current) + np.abs(lead)
    if null_spaces(lag + GENERIC_POINT * current + GENERIC_POINT**2 * lead, terms).right.size:
        return np.zeros((len(lag), 0))
    return null_spaces(lag + current + lead, terms).right


def _move_along(others: Stage, point: list[float], goals: dict[int, float]) -> list[float] | None:
    """Follow the steady states, in steps where need be, until the held slots are at their goals."""
    origins = {slot: point[slot] for slot in goals}
    reached = 0.0
    step = 1.0
    while reached < 1:
        share = min(1.0, reached + step)
        levels = {slot: (1 - share) * origins[slot] + share * goal for slot, goal in goals.items()}
        trial = adjusted(others, point, levels)
        if trial is None:
            step = (share - reached) / 3
            if step < SMALLEST_SHARE:
                return None
        else:
            point = trial
            reached = share
            step *= 1.5
    return point


def moves_along_flat_tail(whole: Stage, point: list[float], neighbour: list[float]) -> bool:
    """Whether a level seems open only because a function of it, such as a normal tail, has been rounded flat."""
    values = whole.sides.all_values(point)
    other_values = whole.sides.all_values(neighbour)
    steps = whole.sides.steps
    for (op, argument, _), value in zip(steps, values[len(values) - len(steps) :], strict=True):
        if op == Op.NORMCDF:
            is_flat = min(value, 1 - value) < BALANCE_ALONE
        elif op in (Op.ERF, Op.TANH, Op.EXPM1):
            is_flat = abs(1 - abs(value)) < BALANCE_ALONE
        else:
            is_flat = op in (Op.EXP, Op.POWER) and abs(value) < sys.float_info.min
        if is_flat and not math.isclose(values[argument], other_values[argument]):
            return True
    return False


def _flat_tail_refusal(model: Model, point: list[float], slot: int) -> str:
    name = model.describe_name(model.static.names[slot])
    limit = "infinity" if point[slot] > 0 else "minus infinity"
    return f"The equations hold only by rounding at {point[slot]:.6g}, on a flat tail: {name} runs off to {limit}."


def _guess_outside_bounds(model: Model, slot: int, guess: float) -> str:
    form = model.static
    limit = f"above {form.lower[slot]:g}" if guess < form.lower[slot] else f"below {form.upper[slot]:g}"
    return (
        f"The equations leave the level of {model.describe_name(form.names[slot])} open, so it stays at its guess. "
        f"That is {guess:.6g}, but it must be {limit}."
    )


def _cancelled_levels(model: Model, row: int) -> list[str]:
    """The variables that an equation holds only beside their own steady state, as in ``log(x / x.ss)``."""
    form = model.static
    named = [symbol.label for symbol in form.equations[row].symbols if symbol.steady]
    return [name for name in named if name in model.variables and name not in form.incidence[row]]


def _why_not_held(model: Model, point: list[float], guessed: list[float], slots: list[int]) -> str:
    names = model.static.names
    whole = model.static.whole
    here = evaluate(whole, point)
    parts = np.linalg.norm(null_spaces(here.jacobian, here.slope_terms, at_least=1).right, axis=1)
    moving = list(compress(whole.slots, parts > NO_PART))
    for slot in moving:
        if abs(point[slot]) / RUN_OFF > abs(guessed[slot]) > 0:
            return _flat_tail_refusal(model, point, slot)
    if slots and moves_along_flat_tail(whole, point, guessed):
        return _flat_tail_refusal(model, point, slots[0])
    found = listing(f"{model.describe_name(names[slot])} at {point[slot]:.6g}" for slot in slots)
    wanted = listing(f"{names[slot]} = {guessed[slot]:.6g}" for slot in slots)
    return (
        f"The equations hold to rounding with {found}, but the model's own do not determine that level. An open level "
        f"stays at its guess or mean, and at {wanted} the equations and targets cannot be met. If you mean another "
        "level, give it as the guess."
    )


def _open_level_warning(model: Model, stage: Stage, point: list[float], slots: list[int], spaces: NullSpaces) -> str:
    form = model.static
    held = listing(f"{model.describe_name(form.names[slot])} at {point[slot]:.6g}" for slot in slots)
    moving = list(compress((form.names[slot] for slot in stage.slots), np.linalg.norm(spaces.right, axis=1) > NO_PART))
    redundant = np.flatnonzero(np.linalg.norm(spaces.left, axis=1) > NO_PART).tolist()
    lines = [
        f"The steady state is one of many: its equations leave a level open, and no unit root explains that. "
        f"It was found by holding {held}, which is only its guess. Open with it: {listing(moving)}.",
        f"Redundant in the steady state: {listing((model.describe(form.equations[row]) for row in redundant), 6)}.",
    ]
    for row in redundant:
        cancelled = [name for name in _cancelled_levels(model, row) if name in moving]
        if cancelled:
            lines.append(
                f"The {model.describe(form.equations[row])} compares {listing(cancelled)} with its own steady state, "
                "so it says nothing of that level."
            )
    lines.append("Write the level that you mean into an equation, as a parameter.")
    return "\n  ".join(lines)
