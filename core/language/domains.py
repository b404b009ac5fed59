"""Where a state lives and how a shock is drawn, for global solvers. Perturbation ignores all of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Symbol
from econblocks.core.support.arguments import real_number, whole_number


@dataclass(frozen=True)
class Grid:
    """A continuous state from `low` to `high`, with so many `points`, evenly spaced in levels or in logs.

    Limits that are left out are set some standard deviations around the steady state.
    """

    low: float | None = None
    high: float | None = None
    points: int | None = None
    _: KW_ONLY
    log: bool = False

    def __post_init__(self) -> None:
        if self.points is not None:
            whole_number("The points of a grid", self.points, 2)
        if (self.low, self.high) != (None, None):
            low, high = (real_number("Each limit of a grid", limit) for limit in (self.low, self.high))
            if not (0 if self.log else -math.inf) < low < high:
                raise ArgumentError(f"A grid needs {'0 < ' * self.log}low < high, not {low:g} and {high:g}.")


@dataclass(frozen=True)
class Chain:
    """An AR(1) process replaced by a Markov chain of so many `states`, by Rouwenhorst's method."""

    states: int = 5

    def __post_init__(self) -> None:
        whole_number("The states of a chain", self.states, 2)


@dataclass(frozen=True)
class Discrete:
    """A shock that takes these `values`, in standard deviations, by default with equal `probabilities`."""

    values: Sequence[float]
    probabilities: Sequence[float] = ()

    def __post_init__(self) -> None:
        values = tuple(real_number("Each value of a discrete shock", value) for value in self.values)
        odds = tuple(real_number("Each probability", p) for p in self.probabilities) or tuple(
            1 / len(values) for _ in values
        )
        if len(odds) != len(values) or min(odds, default=0) <= 0 or abs(sum(odds) - 1) > 1e-9:
            raise ArgumentError("A discrete shock needs one positive probability for each value, and they sum to one.")
        for name, ordered in zip(
            ("values", "probabilities"), zip(*sorted(zip(values, odds, strict=True)), strict=True), strict=True
        ):
            object.__setattr__(self, name, ordered)


DomainHint = Grid | Chain | Discrete
Domains = Iterator[tuple[Symbol, DomainHint]]
