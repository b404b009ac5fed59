"""Where a state lives and how a shock is drawn, for global solvers. Perturbation ignores all of it."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from econblocks.core.errors import ArgumentError
from econblocks.core.language.symbols import Symbol
from econblocks.core.support.arguments import real_number, whole_number

# How far from one the probabilities of a discrete shock may sum.
_SUM_TOLERANCE = 1e-9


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
        if self.low is None and self.high is None:
            return
        low = real_number("Each limit of a grid", self.low)
        high = real_number("Each limit of a grid", self.high)
        if self.log and not 0 < low < high:
            raise ArgumentError(f"A grid needs 0 < low < high, not {low:g} and {high:g}.")
        if not low < high:
            raise ArgumentError(f"A grid needs low < high, not {low:g} and {high:g}.")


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
        values = [real_number("Each value of a discrete shock", value) for value in self.values]
        probabilities = [real_number("Each probability", probability) for probability in self.probabilities]
        if not probabilities:
            probabilities = [1 / len(values) for _ in values]

        all_positive = min(probabilities, default=0) > 0
        sum_to_one = abs(sum(probabilities) - 1) <= _SUM_TOLERANCE
        if len(probabilities) != len(values) or not all_positive or not sum_to_one:
            raise ArgumentError("A discrete shock needs one positive probability for each value, and they sum to one.")

        outcomes = sorted(zip(values, probabilities, strict=True))
        object.__setattr__(self, "values", tuple(value for value, _ in outcomes))
        object.__setattr__(self, "probabilities", tuple(probability for _, probability in outcomes))


DomainHint = Grid | Chain | Discrete
Domains = Iterator[tuple[Symbol, DomainHint]]
