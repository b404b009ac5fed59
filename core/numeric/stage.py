"""One small system of the steady state, as programs on a point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from econblocks.core.numeric.branches import branch_conditions, on_branches
from econblocks.core.numeric.operations import Op
from econblocks.core.numeric.program import Program
from econblocks.core.numeric.tape import Tape
from econblocks.core.numeric.terms import SignedParts, TermSizes

# The formula of a guess and, if the guess is that formula's root, the interval in which to look for it.
Guess = tuple[Program, tuple[float, float] | None]


@dataclass(frozen=True, eq=False)
class Stage:
    """m static equations ``left = right``, to be solved for k unknowns with everything else held fixed.

    Attributes
    ----------
    rows, side_nodes
        The equations, and the nodes of all left sides followed by all right sides.
    least_terms
        For each equation, a node that is added to the size of its terms.
    slots, lower, upper
        The unknowns and their bounds, each (k,).
    guesses
        ``(slot, formula, bracket)`` for each unknown that has a guess, in the order in which to evaluate them.
    is_process
        The only equation is the law of motion of the only unknown. If that has a unit root, any level solves it.
    """

    tape: Tape
    term_sizes: TermSizes
    rows: Sequence[int]
    side_nodes: Sequence[int]
    least_terms: Sequence[int]
    slots: list[int]
    lower: np.ndarray
    upper: np.ndarray
    guesses: Sequence[tuple[int, Program, tuple[float, float] | None]]
    is_process: bool

    @cached_property
    def sides(self) -> Program:
        """2m values: all left sides, then all right sides."""
        return Program(self.tape, self.side_nodes)

    @cached_property
    def places(self) -> np.ndarray:
        """Where each derivative of `sides` that is not always zero stands in their (2m, k) matrix, flattened."""
        return np.array(list(self._derivatives), dtype=np.intp)

    @cached_property
    def holds(self) -> np.ndarray:
        """Whether each equation has a derivative by each unknown, (m, k)."""
        by_side = np.zeros((2, len(self.rows), len(self.slots)), dtype=bool)
        by_side.flat[self.places] = True
        return by_side[0] | by_side[1]

    @cached_property
    def terms_and_slopes(self) -> Program:
        """The size of each equation's terms, then the derivatives in the order of `places`."""
        return Program(self.tape, [*self._terms, *self._derivatives.values()])

    @cached_property
    def in_full(self) -> Program:
        """`terms_and_slopes`, the size of each derivative's terms, and `sides`. They share most of their steps."""
        slopes = self._derivatives.values()
        return Program(self.tape, [*self._terms, *slopes, *map(self.term_sizes, slopes), *self.side_nodes])

    @cached_property
    def assignment(self) -> Program | None:
        """The value of the only unknown and the size of that value's terms, where no search is needed."""
        if len(self.rows) != 1 or len(self.slots) != 1 or not self._formulas:
            return None
        (formula,) = self._formulas[self.slots[0]]
        value = self.tape.apply(Op.ADD, formula, self.term_sizes.poles(formula))
        return Program(self.tape, [value, self.term_sizes(formula)])

    @cached_property
    def definitions(self) -> tuple[list[int], Program]:
        """The unknowns that just one equation gives as a formula in the others, and those formulas."""
        defined = {slot: formulas[0] for slot, formulas in self._formulas.items() if len(formulas) == 1}
        return list(defined), Program(self.tape, list(defined.values()))

    @cached_property
    def by_sign(self) -> "Stage":
        """The same equations, with the positive terms on the left and the negative ones on the right."""
        count = len(self.rows)
        parts = SignedParts(self.tape)
        sides = zip(self.side_nodes[:count], self.side_nodes[count:], strict=True)
        pairs = [parts(self.tape.apply(Op.SUBTRACT, left, right)) for left, right in sides]
        return replace(self, side_nodes=[pair[side] for side in (0, 1) for pair in pairs])

    @cached_property
    def regime(self) -> Program:
        """For each max, min and inequality that the unknowns move: one where it takes its first branch, else zero."""
        return Program(self.tape, list(self._branch_conditions.values()))

    def in_regime(self, regime: tuple[bool, ...]) -> "Stage":
        """The smooth equations that are left when each of those keeps to the branch that `regime` gives."""
        if regime not in self._by_regime:
            takes_first = dict(zip(self._branch_conditions, regime, strict=True))
            self._by_regime[regime] = replace(self, side_nodes=on_branches(self.tape, self.side_nodes, takes_first))
        return self._by_regime[regime]

    @cached_property
    def _branch_conditions(self) -> dict[int, int]:
        return branch_conditions(self.tape, self.side_nodes, set(self.slots))

    @cached_property
    def _by_regime(self) -> dict[tuple[bool, ...], "Stage"]:
        return {}

    @cached_property
    def _terms(self) -> list[int]:
        """The size of each equation's terms. It is NaN where an equation divides by rounding error."""
        count = len(self.rows)
        sizes = [
            self.tape.apply(Op.ADD, self.term_sizes(side), self.term_sizes.poles(side)) for side in self.side_nodes
        ]
        terms = [self.tape.apply(Op.ADD, sizes[row], sizes[count + row]) for row in range(count)]
        return [self.tape.apply(Op.ADD, *pair) for pair in zip(terms, self.least_terms, strict=True)]

    @cached_property
    def _formulas(self) -> dict[int, list[int]]:
        """For each unknown that stands alone on one side of some equations, their other sides."""
        count = len(self.rows)
        unknown_at = {self.tape.input(slot): slot for slot in self.slots}
        formulas: dict[int, list[int]] = {}
        for left, right in zip(self.side_nodes[:count], self.side_nodes[count:], strict=True):
            alone, other = (left, right) if left in unknown_at else (right, left)
            if alone in unknown_at and alone not in self.tape.needed_by([other]):
                formulas.setdefault(unknown_at[alone], []).append(other)
        return formulas

    @cached_property
    def _derivatives(self) -> dict[int, int]:
        column_of = {slot: column for column, slot in enumerate(self.slots)}
        derivatives = {}
        for row, side in enumerate(self.side_nodes):
            for slot, derivative in self.tape.gradient(side, column_of).items():
                derivatives[row * len(column_of) + column_of[slot]] = derivative
        return derivatives
