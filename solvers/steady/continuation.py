"""Reaching a hard steady state by small steps in the parameters, from values at which it is easy.

The parameters go along ``p(s) = p_easy + s (p_wanted - p_easy)`` for s from zero to one, and each steady state starts
the search for the next. A step that fails is cut to a third.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from econblocks.core.assembly.model import Model
from econblocks.core.numeric.program import Program
from econblocks.solvers.steady.acceptance import Verdict, judge
from econblocks.solvers.steady.evaluation import evaluate
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.open_levels import settle_open_levels
from econblocks.solvers.steady.stages import Effort, Outcome, solve_stages
from econblocks.solvers.steady.trends import nonlinear_stages

SMALLEST_STEP = 1e-4
MAX_STEPS = 150


@dataclass(frozen=True)
class Walk:
    """The steady state where a walk began, and that at the furthest parameters which it reached, with its outcome."""

    first: list[float]
    last: list[float]
    outcome: Outcome
    arrived: bool


def walks(model: Model, guesses: Guesses, compiled: bool) -> Iterator[Walk]:
    """One walk towards the parameters in ``guesses.first`` from each easy steady state."""
    for anchor in _anchors(model, guesses, compiled):
        yield _walk(model, anchor, guesses, compiled)


def nearby_steady_state(model: Model, start: list[float]) -> list[float] | None:
    """The one that Newton's method finds from the levels in `start`. Open levels stay as they are there."""
    form = model.static
    guesses = Guesses(list(start), range(len(start)))
    point = list(start)
    with np.errstate(all="ignore"):
        outcome = solve_stages(form, form.stages, point, guesses, Effort.WARM)
        if outcome.failed and outcome.is_singular:
            # A unit root can make an early stage singular, so that only a later one pins its unknowns down.
            point = list(start)
            outcome = solve_stages(form, [form.whole], point, guesses, Effort.WARM)
        return None if outcome.failed else _with_open_levels_held(model, point, outcome, guesses)


def along_branch(model: Model, anchor: list[float], wanted: list[float]) -> list[float] | None:
    """The steady state that continues from `anchor` to the parameters and open levels of `wanted`, if one does."""
    guesses = Guesses(list(wanted), range(len(wanted)))
    with np.errstate(all="ignore"):
        walk = _walk(model, anchor, guesses, compiled=False, keeps_branch=True)
        return _with_open_levels_held(model, walk.last, walk.outcome, guesses) if walk.arrived else None


def _with_open_levels_held(model: Model, point: list[float], outcome: Outcome, guesses: Guesses) -> list[float] | None:
    checks = model.static.rank_checks
    may_be_open = outcome.is_singular or any(judge(stage, point) is Verdict.SINGULAR for stage in checks)
    return settle_open_levels(model, point, guesses).point if may_be_open else point


def _is_other_branch(model: Model, point: list[float], trial: list[float]) -> bool:
    """Whether a stage's determinant has changed its sign, as it does between neighbouring roots."""
    for stage in model.derived(nonlinear_stages):
        signs = [np.linalg.slogdet(evaluate(stage, each).jacobian)[0] for each in (point, trial)]
        if signs[0] * signs[1] < 0 and all(judge(stage, each) is Verdict.ROOT for each in (point, trial)):
            return True
    return False


def _anchors(model: Model, guesses: Guesses, compiled: bool) -> Iterator[list[float]]:
    """Steady states at the values that the economy was assembled with, at the blocks' defaults, and without targets."""
    form = model.static
    levels = guesses.first[: len(model.variables)]
    wanted = guesses.first[len(model.variables) :]
    assembled = model.values.tolist()
    defaults = []
    for parameter, value in zip(model.parameters.values(), assembled, strict=True):
        defaults.append(value if parameter.default is None else float(parameter.default))
    candidates = list(dict.fromkeys(map(tuple, (wanted, assembled, defaults))))

    for parameters in candidates[1:]:
        point = [*levels, *parameters]
        own_guesses = Guesses(list(point), guesses.given)
        if not solve_stages(form, form.stages, point, own_guesses, Effort.COLD, compiled).failed:
            yield point
    if not form.movable_targets:
        return
    for parameters in candidates:
        point = [*levels, *parameters]
        own_guesses = Guesses(list(point), guesses.given)
        if solve_stages(form, form.uncalibrated_stages, point, own_guesses, Effort.COLD, compiled).failed:
            continue
        # Each target starts from the value that its quantity has here.
        for row in form.movable_targets:
            quantity, _ = form.sides[row]
            (point[form.slot[form.equations[row].name]],) = Program(form.tape, [quantity])(point)
        yield point


def _walk(model: Model, anchor: list[float], guesses: Guesses, compiled: bool, keeps_branch: bool = False) -> Walk:
    form = model.static
    wanted = guesses.first
    slots = [form.slot[name] for name in model.parameters if name not in model.targets]
    moving = [slot for slot in slots if wanted[slot] != anchor[slot]]
    point = anchor
    outcome = Outcome()
    reached = 0.0
    step = 0.25
    for _ in range(MAX_STEPS):
        share = min(1.0, reached + step)
        trial = list(point)
        for slot in moving:
            trial[slot] = wanted[slot] if share == 1 else anchor[slot] + share * (wanted[slot] - anchor[slot])
        # A process starts from its guess even in a warm search, and that may be on another branch.
        starts = Guesses(list(trial), guesses.given) if keeps_branch else guesses
        trial_outcome = solve_stages(form, form.stages, trial, starts, Effort.WARM, compiled)
        if trial_outcome.failed or (keeps_branch and _is_other_branch(model, point, trial)):
            step = (share - reached) / 3
        else:
            point = trial
            outcome = trial_outcome
            reached = share
            step *= 1.5
        if reached == 1 or step < SMALLEST_STEP:
            break
    return Walk(anchor, point, outcome, arrived=reached == 1)
