"""The piecewise-linear solver of Guerrieri and Iacoviello (2015)."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import DerivativeError, SolutionError, listing
from econblocks.core.support.arguments import whole_number
from econblocks.solvers.compilation import Compiled, check_compiled, solver_repr, uses_kernels
from econblocks.solvers.constraints import Regimes, kinks_of
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import LinearRule, first_order_rule
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.results.surprises import paths_of_surprises
from econblocks.solvers.steady.solve import steady_point

TIE = 1e-12


@dataclass(frozen=True, repr=False)
class PiecewiseLinear:
    """Each regime of the constraints is linearised at the steady state, and the sequence of regimes is guessed and
    verified (Guerrieri and Iacoviello 2015). Agents foresee the regimes, but no further shock.

    Results have a coordinate ``binding`` with the names of the constraints that bind in each period.

    Parameters
    ----------
    periods
        How far ahead the regimes are checked. The steady state's regime must be back by then.
    max_iterations
        Guesses for each surprise.
    compiled
        ``True`` uses the compiled kernels and ``False`` never does; either gives the same bits each time. ``"auto"``
        turns to them from the sixth solve of one structure, which moves results by rounding error.
        ``attrs["compiled"]`` says which it was.
    """

    periods: int = 200
    _: KW_ONLY
    max_iterations: int = 200
    compiled: Compiled = "auto"

    __repr__ = solver_repr

    def __post_init__(self) -> None:
        whole_number("periods", self.periods, 2)
        check_compiled(self.compiled)
        whole_number("max_iterations", self.max_iterations)

    def solve(self, economy: Economy) -> "PiecewiseSolution":
        model, compiled = checked_economy(economy).model, uses_kernels(self.compiled, economy.model)
        regimes, point = model.derived(Regimes), steady_point(economy, compiled)
        inputs = regimes.form.steady_inputs(point)
        system = linearise(model, regimes.form, inputs + [0.0] * regimes.switches, compiled)
        rule = first_order_rule(economy.model, point, system, compiled=compiled)
        return PiecewiseSolution(PiecewiseDynamics(economy, self, point, regimes, rule, compiled), self)


class PiecewiseSolution(Solution):
    """Each shock is a surprise, after which agents foresee the regimes."""


class PiecewiseDynamics(Dynamics):
    def __init__(
        self,
        economy: Economy,
        solver: PiecewiseLinear,
        point: list[float],
        regimes: Regimes,
        rule: LinearRule,
        compiled: bool,
    ) -> None:
        super().__init__(economy, point, form=regimes.form, constraints=regimes.names, compiled=compiled)
        self._options, self._regimes, self._rule = solver, regimes, rule
        self._inputs = self.form.steady_inputs(point)
        gaps = kinks_of(self.form).gaps(self._inputs + [0.0] * regimes.switches)
        self._usual = np.array([False] * regimes.switches + [gap > 0 for gap in gaps], dtype=bool)
        self._tables: dict[bytes, np.ndarray] = {}
        powers = [np.eye(len(rule.states))]
        for _ in range(solver.periods):
            powers.append(rule.transition[rule.states] @ powers[-1])
        self._powers = np.array(powers)

    @property
    def state_rows(self) -> np.ndarray:
        return self._rule.states

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return paths_of_surprises(self._plan, self._rule.states, position, shocks, self._options.periods // 2)

    def _plan(self, state: np.ndarray, shock: np.ndarray, period: int, old: np.ndarray | None) -> np.ndarray:
        """The expected deviations and regimes (period, variable or constraint) after a surprise."""
        guess, seen, one_by_one = np.tile(self._usual, (self._options.periods, 1)), set[bytes](), False
        for _ in range(self._options.max_iterations):
            path = self._path_under(guess, state, shock)
            wrong = self._implied(guess, path, state, shock) != guess
            if not wrong.any():
                if (guess[-1] != self._usual).any():
                    raise self._failure(
                        guess[-1:] != self._usual,
                        period,
                        f"has not returned to its steady-state regime after {len(guess)} periods. Raise periods=",
                    )
                return np.hstack([path[:-1], guess])
            if guess.tobytes() in seen:
                if one_by_one:
                    raise self._failure(
                        wrong, period, "cycles between regimes: there may be no solution for a shock this large"
                    )
                # Changing only the earliest wrong period often ends a cycle.
                one_by_one, seen = True, set()
            seen.add(guess.tobytes())
            guess = guess ^ (wrong & (wrong.cumsum().reshape(wrong.shape) == 1) if one_by_one else wrong)
        raise self._failure(wrong, period, f"has not settled after {self._options.max_iterations} guesses")

    def _failure(self, culprits: np.ndarray, period: int, problem: str) -> SolutionError:
        names = listing(
            repr(name) for name, is_culprit in zip(self.constraints, culprits.sum(axis=0), strict=True) if is_culprit
        )
        return SolutionError(f"After the shocks of period {period}, the constraint {names} {problem}.")

    def _table(self, binding: np.ndarray) -> np.ndarray:
        if binding.tobytes() not in self._tables:
            table = self._regimes.linearised(self._inputs, binding)
            for row in np.flatnonzero(~np.isfinite(table[: self.form.size]).all(axis=1))[:1]:
                raise DerivativeError(
                    f"The {self.model.describe(self.form.equations[row])} is not finite in another regime."
                )
            self._tables[binding.tobytes()] = table
        return self._tables[binding.tobytes()]

    def _path_under(self, guess: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """Work the rule back from the last unusual period, and then go forward. It has one period more than `guess`."""
        rule, n, states = self._rule, self.form.size, self._rule.states
        unusual = np.flatnonzero((guess != self._usual).any(axis=1))
        rules = [(rule.transition, rule.impact @ shock if not unusual.size else np.zeros(n))]
        for period in reversed(range(unusual.max(initial=-1) + 1)):
            table, (slopes, constants) = self._table(guess[period])[:n], rules[-1]
            lead, effective = table[:, 2 * n : 3 * n], table[:, n : 2 * n].copy()
            effective[:, states] += lead @ slopes
            known = table[:, -1] + lead @ constants + (table[:, 3 * n : -1] @ shock if period == 0 else 0)
            try:
                solved = -np.linalg.solve(effective, np.column_stack([table[:, states], known]))
            except np.linalg.LinAlgError:
                raise self._failure(
                    guess[period : period + 1] != self._usual, 0, "leaves the equations singular"
                ) from None
            rules.append((solved[:, :-1], solved[:, -1]))
        path = np.empty((len(guess) + 1, n))
        for period, (slopes, constants) in enumerate(rules[::-1]):
            path[period] = slopes @ state + constants
            state = path[period, states]
        path[len(rules) :] = (self._powers[: len(path) - len(rules)] @ state) @ rule.transition.T
        return path

    def _implied(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        n, count, implied = self.form.size, self._regimes.switches, guess.copy()
        if count:
            inputs = [*self._inputs[:n], *(path[:-1] + self._inputs[:n]).T, *self._inputs[2 * n :]]
            binds, relaxes = (
                self._regimes.conditions.on_arrays(inputs, len(guess)).reshape(count, 2, -1).transpose(1, 2, 0)
            )
            implied[:, :count] = np.where(guess[:, :count], relaxes == 0, binds != 0)
        for regime in {
            row.tobytes(): row for row in (self._usual, *guess[(guess != self._usual).any(axis=1)])
        }.values():
            table, active = self._table(regime)[n:].T, (guess == regime).all(axis=1)
            gaps = table[-1] + path[:-1] @ table[n : 2 * n] + path[1:] @ table[2 * n : 3 * n]
            gaps[1:] += path[:-2] @ table[:n]
            gaps[0] += state @ table[self._rule.states] + shock @ table[3 * n : -1]
            implied[active, count:] = np.where(np.abs(gaps) < TIE, guess[:, count:], gaps > 0)[active]
        return implied
