"""Looking for a second path beside the one that was found. Each suspicion is confirmed by finding that path.

- *Singular equations.* If the Jacobian J along the path turns a residual of ordinary size into an enormous step,
  Newton's method is started a little way off. It comes back only if the path is isolated.
- *Another regime.* With other periods held fixed, one step solves a period's equations with a max, min or comparison
  on its other branch. If that lands where the other branch applies, Newton's method is started there.

Paths that leave a regime for many periods at once, such as self-fulfilling spells at a lower bound, are not seen.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from econblocks.solvers.constraints.flips import Flip, flips_of
from econblocks.solvers.perfect_foresight.parts import Part
from econblocks.solvers.perfect_foresight.stacked import Stack

# These three are relative to the variables' sizes.
SUSPICIOUS_STEP = 1e8
NUDGE = 1e-3
DISTINCT = 1e-6
# A larger core with only max and min is tried in its first period alone: their slopes decide, which vary little.
SMALL_CORE = 12
PERIODS_CONFIRMED = 3


def open_variables(stack: Stack) -> np.ndarray:
    """Those of the form's variables that differ on a neighbouring path; none if the path is isolated."""
    part = stack.part
    path = stack.path
    magnitudes = stack.magnitudes(path)
    # Unequal weights, so that no direction is missed by symmetry.
    generic = 1.5 + 0.5 * np.sin(np.arange(path.size) ** 2.0).reshape(path.shape)
    # A recursion may explode and yet be unique, so only its slopes within a period count.
    probe = stack if part.is_core else replace(stack, part=part.today)
    slopes = probe.slopes()
    residuals = probe.equation_sizes(slopes, magnitudes)[:, None] * generic
    change, singular = probe.step(slopes, residuals, magnitudes)
    if not singular and change is not None and (np.abs(change) < SUSPICIOUS_STEP * magnitudes[:, None]).all():
        return part.variables[:0]

    other = replace(stack, trajectory=stack.trajectory.copy()).newton(path + NUDGE * magnitudes[:, None] * generic)
    differs = np.abs(other.path - path).max(axis=1) > DISTINCT * magnitudes
    return part.variables[differs & other.is_solution]


def other_regime(stack: Stack) -> tuple[int, int] | None:
    """An equation of the form and a period in which a second path takes another branch, if one is found."""
    part = stack.part
    path = stack.path
    magnitudes = stack.magnitudes(path)
    for flip, flipped_part, equation in part.derived(_flipped_parts):
        is_sampled = part.is_core and part.size > SMALL_CORE and not flip.is_step
        sample = stack.trajectory.window(0) if is_sampled else stack.trajectory
        flipped = replace(stack, part=flipped_part, trajectory=sample)
        residuals = sample.evaluate(flipped_part.residuals)
        change, _ = flipped.step(flipped.slopes(), np.nan_to_num(residuals, posinf=0.0, neginf=0.0), magnitudes)
        if change is None:
            continue
        candidates = path[:, : sample.periods] + change
        inputs = list(sample.inputs)
        for slot, levels in zip(part.today_slots, candidates, strict=True):
            inputs[slot] = levels
        switches = flip.conditions.on_arrays(inputs, sample.periods) != sample.evaluate(flip.conditions)
        is_distinct = (np.abs(change) > DISTINCT * magnitudes[:, None]).any(axis=0)
        for period in np.flatnonzero(switches.any(axis=0) & is_distinct)[:PERIODS_CONFIRMED].tolist():
            if _leads_elsewhere(stack, period, candidates[:, period], magnitudes):
                return equation, period
    return None


def _leads_elsewhere(stack: Stack, period: int, levels: np.ndarray, magnitudes: np.ndarray) -> bool:
    """Whether Newton's method finds another path, if one period starts from other levels."""
    trajectory = stack.trajectory.copy()
    other = replace(stack, trajectory=trajectory if stack.part.is_core else trajectory.window(period))
    found = other.path
    trajectory.path[stack.part.variables, period] = levels
    attempt = other.newton(other.path, damped=False)
    return attempt.is_solution and bool((np.abs(attempt.path - found) > DISTINCT * magnitudes[:, None]).any())


class _Flipped(NamedTuple):
    """A `flip`, the `part` with it applied, and the first `equation` that it changes."""

    flip: Flip
    part: Part
    equation: int


def _flipped_parts(part: Part) -> list[_Flipped]:
    tape = part.form.tape
    flipped = []
    for flip in flips_of(tape, part.nodes, set(part.today_slots)):
        residuals = flip.applied_to(tape, part.nodes)
        other = Part(part.form, part.equations, part.variables, residuals, today_only=True)
        first_changed = int(np.argmax(np.not_equal(residuals, part.nodes)))
        flipped.append(_Flipped(flip, other, part.equations[first_changed]))
    return flipped
