"""Where the search for a stage's root starts: at its guesses and, if they fail, around them and in other regimes."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice

import numpy as np

from econblocks.core.numeric.program import Program
from econblocks.core.numeric.stage import Stage
from econblocks.solvers.steady.evaluation import levels_of, set_levels

BISECTIONS = 20
# A guess of zero often means no guess at all, and logs and ratios are undefined there.
IN_PLACE_OF_ZERO = (1.0, 0.5, 0.1, -0.5, 10.0)
FACTORS = (0.5, 2.0, 0.1, 10.0)
FAR_FACTORS = (1e3, 1e-3, 1e6, 1e-6, 1e9)
RANDOM_SPREADS = (0.3, 1.0, 1.0, 3.0, 3.0)
MAX_SWEEPS = 10
# All the regimes of four kinks.
MAX_REGIMES = 16


@dataclass(frozen=True)
class Guesses:
    """`first` is a point with each unknown's fixed guess. The slots in `given` hold the user's own, which stand."""

    first: list[float]
    given: Collection[int]

    def apply(self, stage: Stage, point: list[float]) -> None:
        """Put the stage's unknowns at their guesses: the blocks' formulas, on what has been solved so far."""
        for slot in stage.slots:
            point[slot] = self.first[slot]
        for slot, formula, bracket in stage.guesses:
            value = formula(point)[0] if bracket is None else _bracketed_root(formula, slot, bracket, point)
            column = stage.slots.index(slot)
            if stage.lower[column] < value < stage.upper[column] and slot not in self.given:
                point[slot] = value


def _bracketed_root(formula: Program, slot: int, bracket: tuple[float, float], point: list[float]) -> float:
    """Bisect to a guess's worth of digits; NaN if the sign does not change. Its twin is `kernel._bracketed_root`."""
    trial = list(point)

    def is_positive(value: float) -> bool:
        trial[slot] = value
        return formula(trial)[0] > 0

    low, high = map(float, bracket)
    low_is_positive = is_positive(low)
    if low_is_positive == is_positive(high):
        return math.nan
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if is_positive(middle) == low_is_positive:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def other_starts(stage: Stage, point: list[float]) -> Iterator[np.ndarray]:
    """Levels to start from, the nearest to those in `point` first. The sequence is the same on every call."""
    for start in _around(levels_of(stage, point)):
        if not ((stage.lower < start) & (start < stage.upper)).any():
            continue
        consistent = _with_definitions(stage, point, start)
        if not np.array_equal(consistent, start):
            yield consistent
        yield start


def other_regimes(stage: Stage, point: list[float]) -> Iterator[tuple[bool, ...]]:
    """Regimes to search in: that at `point`, its opposite, and then those that differ from it in the fewest kinks."""
    here = [bool(takes_first) for takes_first in stage.regime(point)]
    if not here:
        return
    kinks = range(len(here))
    counts = [0, len(here), *range(1, len(here))]
    for turned in islice(chain.from_iterable(combinations(kinks, count) for count in counts), MAX_REGIMES):
        yield tuple(here[kink] != (kink in turned) for kink in kinks)


def _around(guess: np.ndarray) -> Iterator[np.ndarray]:
    # Slightly unequal, since a difference of two unknowns is often a denominator.
    unequal_ones = 1 - 0.01 * (np.arange(len(guess)) % 7)
    if guess.all():
        yield guess
    else:
        for level in IN_PLACE_OF_ZERO:
            yield np.where(guess == 0, level * unequal_ones, guess)
    centre = np.where(guess == 0, 0.5 * unequal_ones, guess)
    for factor in FACTORS:
        yield factor * centre
    random = np.random.default_rng(0)
    for spread in RANDOM_SPREADS:
        yield centre * np.exp(spread * random.standard_normal(len(guess)))
    # A guess may be wrong in its sign, or by many orders of magnitude.
    yield np.abs(centre)
    for factor in FAR_FACTORS:
        yield factor * centre
    yield 0.5 * unequal_ones


def _with_definitions(stage: Stage, point: list[float], start: np.ndarray) -> np.ndarray:
    """The start, with each unknown that has a defining formula set to agree with the others."""
    trial = list(point)
    set_levels(stage, trial, start)
    slots, formulas = stage.definitions
    for _ in range(min(len(slots), MAX_SWEEPS)):
        for slot, value in zip(slots, formulas(trial), strict=True):
            column = stage.slots.index(slot)
            if stage.lower[column] < value < stage.upper[column] and value != 0:
                trial[slot] = value
    return levels_of(stage, trial)
