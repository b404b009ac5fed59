"""The ways through a function whose comparisons depend on the model, and the formula that they give together."""

import math
from collections.abc import Callable

from econblocks.core.language.symbols import Expr
from econblocks.dynare.matlab.failures import MatlabError, OverLimit
from econblocks.dynare.reading.external.algebra import Term, are_numbers, cases

MAX_COMPARISONS = 32  # On one way through.
MAX_PATHS = 256
MAX_DEPTH = 100
MAX_TERMS = 200_000  # With each shared term counted wherever it stands.

Comparison = tuple[str, Term, Term]

_LOOP = "as that of a loop does which runs until it converges"


class Paths:
    """Runs a function once for each way in which its comparisons can come out."""

    def __init__(self) -> None:
        self._planned: tuple[bool, ...] = ()
        self._outcomes: dict[Comparison, bool] = {}
        self._count = 0
        self._sizes: dict[Expr, tuple[int, int]] = {}

    def holds(self, comparison: Comparison) -> bool:
        """How a comparison comes out in this run: as planned, and true past the end of the plan."""
        if comparison not in self._outcomes:
            number = len(self._outcomes)
            if number >= MAX_COMPARISONS:
                raise OverLimit(f"Its course turns on more than {MAX_COMPARISONS} comparisons, {_LOOP}.")
            if self._count > MAX_PATHS:
                raise OverLimit(f"Its comparisons can come out in more than {MAX_PATHS} ways.")
            self._outcomes[comparison] = self._planned[number] if number < len(self._planned) else True
        return self._outcomes[comparison]

    def formula(self, run: Callable[[], Term]) -> Term:
        """The function's value in all cases. It is NaN where the function raises an error, unless it always does."""
        errors: list[MatlabError] = []

        def explore(planned: tuple[bool, ...]) -> Term:
            """The formula for all the runs whose comparisons begin as planned."""
            self._planned = planned
            self._outcomes = {}
            self._count += 1
            try:
                result = run()
            except MatlabError as error:
                errors.append(error)
                result = math.nan
            comparisons = list(self._outcomes)
            outcomes = tuple(self._outcomes.values())
            for number in reversed(range(len(planned), len(comparisons))):
                otherwise = explore((*outcomes[:number], False))
                if otherwise is not result and otherwise != result:
                    result = cases(comparisons[number], result, otherwise)
            return result

        result = explore(())
        if len(errors) == self._count:
            raise errors[-1]
        self.check_size(result)
        return result

    def check_size(self, term: Term) -> None:
        if are_numbers(term):
            return
        depth, count = self._size(term)
        if depth > MAX_DEPTH:
            raise OverLimit(f"Its formula is nested more than {MAX_DEPTH} deep, {_LOOP}.")
        if count > MAX_TERMS:
            raise OverLimit(f"Its formula grows past {MAX_TERMS:,} terms, {_LOOP}.")

    def _size(self, term: Expr) -> tuple[int, int]:
        """The depth, and the number of terms."""
        if term not in self._sizes:
            parts = list(map(self._size, term.args))
            depth = 1 + max((depth for depth, _ in parts), default=0)
            self._sizes[term] = (depth, 1 + sum(count for _, count in parts))
        return self._sizes[term]
