"""Guessing and verifying the regimes after each surprise.

The first guess is the steady state's regime in every period. The path under a guess implies regimes of its own, which
are the next guess, until the two agree.
"""

import numpy as np

from econblocks.core.economy import Economy
from econblocks.core.errors import SolutionError, listing
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.piecewise.doubts import Doubts, more_periods
from econblocks.solvers.piecewise.guesses import Guesses, SingularRegime
from econblocks.solvers.piecewise.regimes import Regimes
from econblocks.solvers.piecewise.tails import harmful
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.surprises import paths_of_surprises
from econblocks.solvers.steady.broken_tags import binds_at_rest


class PiecewiseDynamics(Dynamics):
    """`rule` is that of the steady state's regime. `periods` and `max_iterations` are the solver's options."""

    def __init__(
        self,
        economy: Economy,
        point: list[float],
        regimes: Regimes,
        rule: LinearRule,
        periods: int,
        max_iterations: int,
        compiled: bool,
    ) -> None:
        super().__init__(economy, point, form=regimes.form, constraints=regimes.names, compiled=compiled)
        self.rule = rule
        self.periods = periods
        self.max_iterations = max_iterations
        self._regimes = regimes
        self._guesses = Guesses(self.model, point, regimes, rule, periods)

    @property
    def state_rows(self) -> np.ndarray:
        return self.rule.states

    def stochastic_steady_position(self) -> np.ndarray:
        """Agents expect no shocks, so the economy rests at its steady state."""
        return self.steady_position()

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        doubts = Doubts(self.model, self._guesses)

        def replan(state: np.ndarray, shock: np.ndarray, period: int, old_plan: np.ndarray | None) -> np.ndarray:
            try:
                guess, path = self._verified(state, shock, period)
            except SingularRegime as singular:
                problem = (
                    f"leaves the equations singular in period {period + singular.period}. Check that they determine "
                    "every variable in that regime"
                )
                raise self._failure(singular.culprits, period, problem) from None
            doubts.examine(guess, path, state, shock)
            return np.hstack([path[:-1], guess])

        paths, positions = paths_of_surprises(replan, self.rule.states, position, shocks, self.periods // 2)
        doubts.examine_conditions(self.point, position, shocks, paths)
        doubts.check_products(self.point, position, shocks, paths)
        doubts.warn()
        return paths, positions

    def _verified(self, state: np.ndarray, shock: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
        """The regimes (period, constraint) that agents expect after a surprise, and the path under them."""
        guess = self._guesses.steady_guess
        tried: set[bytes] = set()
        one_at_a_time = False
        for _ in range(self.max_iterations):
            path = self._guesses.path(guess, state, shock)
            wrong = self._guesses.implied(guess, path, state, shock) != guess
            if not wrong.any():
                self._require_return(guess, path, state, shock, period)
                return guess, path
            if guess.tobytes() in tried:
                if one_at_a_time:
                    problem = "cycles between regimes: there may be no solution for a shock this large"
                    raise self._failure(wrong.any(axis=0), period, problem)
                # Changing only the earliest wrong period often ends a cycle.
                one_at_a_time = True
                tried.clear()
            tried.add(guess.tobytes())
            changes = _first_only(wrong) if one_at_a_time else wrong
            guess = guess ^ changes
        raise self._failure(wrong.any(axis=0), period, f"has not settled after {self.max_iterations} guesses")

    def _require_return(
        self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray, period: int
    ) -> None:
        """The first-order rule follows the last period, so that period must be in its regime, or do no harm."""
        still_away = guess[-1] != self._guesses.steady_regime
        if still_away.any():
            still_away &= harmful(self._guesses, still_away, guess, path, state, shock)
        if still_away.any():
            problem = (
                f"has not returned to its steady-state regime after {len(guess)} periods. {more_periods(self.model)}, "
                "unless a unit root keeps it away for good"
            )
            raise self._failure(still_away, period, problem)

    def _failure(self, culprits: np.ndarray, period: int, problem: str) -> SolutionError:
        """`culprits` is a mask of the constraints."""
        # With its two sides equal at rest, a weak inequality holds there too.
        binds = self._regimes.conditions(self._regimes.steady_inputs(self.point))[::2]
        for index in np.flatnonzero(binds):
            if culprits[index]:
                return SolutionError(f"{binds_at_rest(self.constraints[index])} Or make the inequality strict.")
        names = listing(repr(self.constraints[index]) for index in np.flatnonzero(culprits))
        return SolutionError(f"After the shocks of period {period}, the constraint {names} {problem}.")


def _first_only(mask: np.ndarray) -> np.ndarray:
    """A mask with only the first true entry of this one, reading row by row."""
    first = np.zeros_like(mask)
    first.flat[np.argmax(mask)] = True
    return first
