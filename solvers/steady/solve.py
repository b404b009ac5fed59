"""The deterministic steady state of any economy."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from econblocks.core.assembly.model import Model
from econblocks.core.assembly.rest_check import rest_checks
from econblocks.core.economy import Economy, checked_economy, first_guess, guessed_variables
from econblocks.core.errors import NonUniqueWarning, SteadyStateError, TrendWarning, listing
from econblocks.core.language.symbols import Symbol
from econblocks.core.numeric.lowering import Lowering
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.steady.acceptance import Verdict, judge
from econblocks.solvers.steady.broken_tags import warn_if_broken_at_rest, warn_if_on_a_step
from econblocks.solvers.steady.closed_forms import apply_closed_forms
from econblocks.solvers.steady.continuation import Walk, walks
from econblocks.solvers.steady.diagnosis import Failure, explain, guess_advice
from econblocks.solvers.steady.drifts import hidden_drift
from econblocks.solvers.steady.guesses import Guesses
from econblocks.solvers.steady.kernel_layout import CompiledStages
from econblocks.solvers.steady.open_levels import Settled, settle_open_levels
from econblocks.solvers.steady.stages import Effort, Outcome, solve_stages
from econblocks.solvers.steady.trends import (
    Cause,
    away_from_zero,
    collapsed_stage,
    describe_diverging_sum,
    describe_trend,
    describe_unset_level,
    describe_unstable,
    describe_vanished,
    nonlinear_stages,
    proper_root,
    trivial_zero,
)


def steady_state(economy: Economy) -> xr.DataArray:
    """The levels y* at which the economy stays without shocks, ``f(y*, y*, y*, 0) = 0``, as a DataArray (variable).

    The static equations and calibration targets are put in block-triangular order, and each small system is solved
    by Newton's method from the blocks' guesses, inside their bounds. If that fails, the parameters are moved step by
    step from values at which it succeeds, and then other starts are tried. A point is accepted only if each residual
    is negligible beside its equation's own terms, and no Newton step is left; units do not enter.

    A level that a unit root leaves open stays at its guess or mean. Any other open level gives a `NonUniqueWarning`.
    So does a steady state on a jump, where the two sides of a comparison differ by rounding alone.
    Where there are several separate steady states, the guesses choose: see ``Economy.with_guesses``.

    Raises
    ------
    SteadyStateError
        If none is found. It names the equation that fails, or the variable that runs off.

    Examples
    --------
    >>> from econblocks import economies, solvers
    >>> levels = solvers.steady_state(economies.rbc())
    >>> round(float(levels.sel(variable="investment") / levels.sel(variable="capital")), 3)
    0.025
    """
    point = steady_point(checked_economy(economy))
    warn_if_broken_at_rest(economy.model, point)
    return labelled_steady_state(economy, point)


def labelled_steady_state(economy: Economy, point: list[float]) -> xr.DataArray:
    names = list(economy.variables)
    return xr.DataArray(point[: len(names)], {"variable": names}, name="steady_state", attrs={"units": "level"})


def steady_point(economy: Economy, compiled: bool = False) -> list[float]:
    """The steady state followed by the parameters, the freed ones at their solved values."""
    with steady_point_unless_refused(economy, compiled) as point:
        return point


@contextmanager
def steady_point_unless_refused(economy: Economy, compiled: bool = False) -> Iterator[list[float]]:
    """The same, for a solver that may yet refuse the economy. If it does, no warning precedes its error."""
    found, trend = _find(economy, compiled)
    assert found.point is not None
    yield found.point
    if found.remark:
        warn_caller(found.remark, NonUniqueWarning)
    if trend:
        warn_caller(trend, TrendWarning)
    warn_if_on_a_step(economy.model, found.point)
    for check in economy.model.derived(rest_checks):
        check(found.point)


def _find(economy: Economy, compiled: bool) -> tuple[Settled, str]:
    """The steady state, and words for a trend that has made it zero."""
    model = economy.model
    first = first_guess(economy)
    if apply_closed_forms(model, first, compiled):
        return Settled(first), ""
    for slot in model.derived(_undefined_at_zero):
        first[slot] = first[slot] or 1.0
    guesses = Guesses(first, {model.slot[name] for name in guessed_variables(economy) if name in model.slot})
    # The kernel gives up on all but a regular root that Newton's method finds from the guesses.
    found = Settled(None)
    if compiled:
        cold_pass = model.static.derived(CompiledStages)
        found = Settled(cold_pass(guesses))
    if found.point is None:
        with np.errstate(all="ignore"):
            found = _first_accepted(model, guesses, compiled)
    found, guesses, vanished = _past_trivial_zeros(model, found, guesses, compiled)
    assert found.point is not None
    collapsed = collapsed_stage(model, found.point, first)
    if collapsed is None:
        return _with_doubts_of_levels(model, found, vanished, first)
    point = proper_root(model, collapsed, guesses)
    if point is None:
        return found, describe_trend(model, collapsed)
    return Settled(point), ""


def _with_doubts_of_levels(model: Model, found: Settled, trend: str, first: list[float]) -> tuple[Settled, str]:
    """The same, with words for a level that solves its equation but can hardly be meant."""
    assert found.point is not None
    remark = found.remark or describe_diverging_sum(model, found.point, first)
    unset, grows = describe_unset_level(model, found.point, first)
    if grows:
        return Settled(found.point, remark), trend or unset
    return Settled(found.point, remark or unset), trend


def _past_trivial_zeros(model: Model, found: Settled, guesses: Guesses, compiled: bool) -> tuple[Settled, Guesses, str]:
    """The steady state with proper roots for trivial zeros, the guesses that lead to it, and words for a zero left."""
    vanished = ""
    for stage in model.derived(nonlinear_stages):
        assert found.point is not None
        if all(map(found.point.__getitem__, stage.slots)):  # No level is zero, as at almost every re-solve.
            continue
        zero = trivial_zero(model, stage, found.point, guesses)
        if zero is None:
            continue
        better = away_from_zero(model, zero, found.point, guesses)
        if better is not None and zero.cause in (Cause.UNSTABLE, Cause.UNGUESSED):
            # A regular root that was the guess may be meant, as is the one before an epidemic or a bubble.
            found = Settled(found.point, found.remark or describe_unstable(model, zero, better.first))
            continue
        if better is not None:
            # The later stages may have no root to go with this one.
            with suppress(SteadyStateError), np.errstate(all="ignore"):
                found = _first_accepted(model, better, compiled)
                guesses = better
        assert found.point is not None
        left = trivial_zero(model, stage, found.point, guesses)
        if left is not None and left.cause is Cause.FACTOR:
            vanished = vanished or describe_vanished(model, left)
    return found, guesses, vanished


def _first_accepted(model: Model, guesses: Guesses, compiled: bool) -> Settled:
    """The steady state from the first pass that gives one, or else an error that says why none did."""
    failures: list[Failure] = []
    stopped_walks: list[Walk] = []
    refusals: list[str] = []
    for point, outcome in _passes(model, guesses, stopped_walks, compiled):
        if outcome.failed:
            # A failure after a singular stage may come of the arbitrary level that was taken there.
            if outcome.failed in model.static.stages and not (outcome.is_singular and (failures or refusals)):
                failures.append(Failure(outcome.failed, point))
            continue
        checks = model.static.rank_checks
        may_be_open = outcome.is_singular or any(judge(stage, point) is Verdict.SINGULAR for stage in checks)
        found = settle_open_levels(model, point, guesses) if may_be_open else Settled(point)
        if found.point is not None:
            drift = hidden_drift(model, found.point) if may_be_open else ""
            if drift:
                raise SteadyStateError(f"No steady state was found.\n  {drift}")
            remark = found.remark or _other_root(model, found.point, outcome)
            return Settled(found.point, remark or _other_signs(model, found.point, guesses, outcome))
        refusals.append(found.remark)
    raise SteadyStateError(explain(model, guesses, failures, stopped_walks, refusals))


def _other_root(model: Model, point: list[float], outcome: Outcome) -> str:
    if not outcome.rivals:
        return ""
    pairs = (f"{model.names[slot]} = {point[slot]:.6g} (or {level:.6g})" for slot, level in outcome.rivals.items())
    return (
        "The guesses led to no steady state, and other starts led to more than one root. The one nearest to the "
        f"guesses is used, with {listing(pairs, 6)}. To choose one, {guess_advice(model)}."
    )


def _other_signs(model: Model, point: list[float], guesses: Guesses, outcome: Outcome) -> str:
    """Equations often have a root with negative prices or quantities where they have no meaningful one."""
    flipped = [slot for slot in outcome.restarted if point[slot] < 0 < guesses.first[slot]]
    if not flipped:
        return ""
    levels = listing(f"{model.names[slot]} = {point[slot]:.6g}" for slot in flipped)
    return (
        f"The guesses led to no steady state. Another start led to one with {levels}, though the guesses are positive, "
        f"so it may have no economic meaning. Check the parameters; if that root is the one you mean, "
        f"{guess_advice(model)}."
    )


def _passes(
    model: Model, guesses: Guesses, stopped_walks: list[Walk], compiled: bool
) -> Iterator[tuple[list[float], Outcome]]:
    """Each way to the steady state, the cheapest first. Walks that do not arrive are added to `stopped_walks`."""
    form = model.static
    point = list(guesses.first)
    yield point, solve_stages(form, form.stages, point, guesses, Effort.COLD, compiled)

    for walk in walks(model, guesses, compiled):
        if walk.arrived:
            yield walk.last, walk.outcome
        else:
            stopped_walks.append(walk)

    # A walk that ends on the way has lost only its own branch: past a fold, a far root may remain.
    furthest = list(guesses.first)
    yield furthest, solve_stages(form, form.stages, furthest, guesses, Effort.ALL_RESTARTS, compiled)

    # A unit root can make an early stage singular, so that only a later one pins its unknowns down.
    whole = replace(form.whole, is_process=False) if form.whole.is_process else form.whole
    for start in dict.fromkeys(map(tuple, (point, furthest, guesses.first))):
        trial = list(start)
        where_it_stands = Guesses(list(start), given=range(len(start)))
        yield trial, solve_stages(form, [whole], trial, where_it_stands, Effort.COLD, compiled)

    # Or an early stage has several roots, and the one that it took suits no later stage.
    for factor in (0.1, 10.0, -1.0):
        other = list(guesses.first)
        for name in model.variables.keys() - form.processes.values():
            other[form.slot[name]] = factor * (other[form.slot[name]] or 0.5)
        outcome = solve_stages(form, form.stages, other, Guesses(list(other), guesses.given), Effort.COLD, compiled)
        yield other, replace(outcome, restarted=form.whole.slots)


def _undefined_at_zero(model: Model) -> list[int]:
    """The processes whose law of motion, such as one in logs, has no value at a level of zero. That is no guess."""
    form = model.static
    slots = []
    for row, name in form.processes.items():
        equation = form.equations[row]
        symbols: list[Symbol] = equation.symbols
        tape = Tape()
        lowering = Lowering(tape, {symbol: tape.input(index) for index, symbol in enumerate(symbols)}.__getitem__)
        residual = Program(tape, [lowering.difference(equation.left, equation.right)])
        (at_zero,) = residual([0.0 if each.label == name else 0.5 for each in symbols])
        (at_one,) = residual([1.0 if each.label == name else 0.5 for each in symbols])
        if math.isfinite(at_one) and not math.isfinite(at_zero):
            slots.append(form.slot[name])
    return slots
