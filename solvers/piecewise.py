"""The piecewise-linear solver of Guerrieri and Iacoviello (2015).

A *regime* is a mask of the constraints that bind. In deviations y from the steady state, with s the states among them,
each regime's equations are linearised at that one steady state:

    A s[t - 1] + B y[t] + C y[t + 1] + D e[t] + c = 0

A *guess* gives a regime to each period after a surprise e[0]. Once the steady state's regime is back for good, the
first-order rule holds. Before that, ``y[t] = P[t] s[t - 1] + q[t]``, where each period's rule follows from the next's:

    (B + C P[t + 1] S) [P[t] | q[t]] = -[A | c + C q[t + 1] + D e[t]]

Here S picks s out of y, and e[t] is zero after period 0. The path under these rules implies regimes of its own, which
are the next guess, until the two agree.
"""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from econblocks.core.economy import Economy, checked_economy
from econblocks.core.errors import DerivativeError, SolutionError, listing
from econblocks.core.support.arguments import whole_number
from econblocks.solvers.compilation import Compiled, check_compiled, solver_repr, uses_kernels
from econblocks.solvers.constraints import LinearRegime, Regimes
from econblocks.solvers.linear.linearisation import linearise
from econblocks.solvers.linear.rule import LinearRule, first_order_rule
from econblocks.solvers.results.dynamics import Dynamics
from econblocks.solvers.results.solution import Solution
from econblocks.solvers.results.surprises import paths_of_surprises
from econblocks.solvers.steady.solve import steady_point

# A kink whose two arguments are this close keeps the regime that was guessed.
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

    Examples
    --------
    >>> from econblocks import economies, solvers
    >>> solution = solvers.PiecewiseLinear().solve(economies.credit_policy())
    >>> crisis = solution.irf(40, shocks="e_capital_quality", size=-2)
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
        """Find the first-order rule of the steady state's regime. Each path is solved when it is asked for."""
        model = checked_economy(economy).model
        compiled = uses_kernels(self.compiled, model)
        regimes = model.derived(Regimes)
        point = steady_point(economy, compiled)
        system = linearise(model, regimes.form, regimes.steady_inputs(point), compiled)
        rule = first_order_rule(model, point, system, compiled=compiled)
        dynamics = PiecewiseDynamics(economy, point, regimes, rule, self.periods, self.max_iterations, compiled)
        return PiecewiseSolution(dynamics, self)


class PiecewiseSolution(Solution):
    """Each shock is a surprise, after which agents foresee the regimes."""


class PiecewiseDynamics(Dynamics):
    """`rule` is that of the steady state's regime. `periods` and `max_iterations` are the solver's options.

    Below, a `guess` is (period, constraint), and a `path` is (period, variable), with one period more. `state` is
    s[-1], and `shock` is e[0].
    """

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
        self._steady_inputs = self.form.steady_inputs(point)
        self._steady_regime = regimes.steady_regime(point)
        self._linear_regimes: dict[bytes, LinearRegime] = {}
        self._transition_powers = _powers(rule.transition[rule.states], periods)

    @property
    def state_rows(self) -> np.ndarray:
        return self.rule.states

    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return paths_of_surprises(self._plan, self.rule.states, position, shocks, self.periods // 2)

    def _plan(self, state: np.ndarray, shock: np.ndarray, period: int, old_plan: np.ndarray | None) -> np.ndarray:
        """Guess and verify: the expected deviations and regimes (period, variable or constraint) after a surprise."""
        guess = np.tile(self._steady_regime, (self.periods, 1))
        tried: set[bytes] = set()
        one_at_a_time = False
        for _ in range(self.max_iterations):
            path = self._path_under(guess, state, shock)
            wrong = self._implied_regimes(guess, path, state, shock) != guess
            if not wrong.any():
                self._require_return(guess, period)
                return np.hstack([path[:-1], guess])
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

    def _require_return(self, guess: np.ndarray, period: int) -> None:
        """The first-order rule follows the last period, so that period must be in its regime."""
        still_away = guess[-1] != self._steady_regime
        if still_away.any():
            problem = f"has not returned to its steady-state regime after {len(guess)} periods. Raise periods="
            raise self._failure(still_away, period, problem)

    def _path_under(self, guess: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """Go forward by each period's own rule, and from then on by the first-order one."""
        rules = self._rules_under(guess, shock)
        path = np.empty((len(guess) + 1, self.form.size))
        for period, (transition, constant) in enumerate(rules):
            path[period] = transition @ state + constant
            state = path[period, self.rule.states]
        remaining = len(path) - len(rules)
        lagged_states = self._transition_powers[:remaining] @ state
        path[len(rules) :] = lagged_states @ self.rule.transition.T
        return path

    def _rules_under(self, guess: np.ndarray, shock: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """(P[t], q[t]) from period 0 up to the first in which the steady state's regime is back for good."""
        away = self._periods_away(guess)
        if not away.size:
            return [(self.rule.transition, self.rule.impact @ shock)]
        states = self.rule.states
        rules = [(self.rule.transition, np.zeros(self.form.size))]
        for period in reversed(range(away[-1] + 1)):
            equations = self._linearised(guess[period]).equations
            next_transition, next_constant = rules[-1]
            effective = equations.current.copy()
            effective[:, states] += equations.lead @ next_transition
            impulse = equations.shock @ shock if period == 0 else 0
            known = equations.constant + equations.lead @ next_constant + impulse
            try:
                solved = -np.linalg.solve(effective, np.column_stack([equations.lag[:, states], known]))
            except np.linalg.LinAlgError:
                culprits = guess[period] != self._steady_regime
                raise self._failure(culprits, 0, "leaves the equations singular") from None
            rules.append((solved[:, :-1], solved[:, -1]))
        return rules[::-1]

    def _implied_regimes(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """The regimes (period, constraint) that the path calls for: the switches come first, and then the kinks."""
        switches = self._regimes.switch_count
        implied = guess.copy()
        if switches:
            implied[:, :switches] = self._implied_switches(guess[:, :switches], path)
        for regime in self._distinct_regimes(guess):
            gaps = self._kink_gaps(regime, path, state, shock)
            binds = np.where(np.abs(gaps) < TIE, guess[:, switches:], gaps > 0)
            in_regime = (guess == regime).all(axis=1)
            implied[in_regime, switches:] = binds[in_regime]
        return implied

    def _implied_switches(self, binding: np.ndarray, path: np.ndarray) -> np.ndarray:
        """A switch that was guessed `binding` stays so unless it relaxes; a slack one stays so unless it binds."""
        n = self.form.size
        periods, switches = binding.shape
        steady = self._steady_inputs
        levels = path[:-1] + steady[:n]
        # The conditions hold no lead or lag, so only the current variables are replaced.
        inputs = [*steady[:n], *levels.T, *steady[2 * n :]]
        conditions = self._regimes.conditions.on_arrays(inputs, periods).reshape(switches, 2, periods)
        binds = conditions[:, 0].T != 0
        relaxes = conditions[:, 1].T != 0
        return np.where(binding, ~relaxes, binds)

    def _kink_gaps(self, regime: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """The gaps (period, kink) along the path, as linearised in one regime. A positive gap binds."""
        linear = self._linearised(regime).gaps
        gaps = linear.constant + path[:-1] @ linear.current.T + path[1:] @ linear.lead.T
        gaps[1:] += path[:-2] @ linear.lag.T
        gaps[0] += state @ linear.lag.T[self.rule.states] + shock @ linear.shock.T
        return gaps

    def _periods_away(self, guess: np.ndarray) -> np.ndarray:
        """The periods whose regime is not the steady state's."""
        return np.flatnonzero((guess != self._steady_regime).any(axis=1))

    def _distinct_regimes(self, guess: np.ndarray) -> list[np.ndarray]:
        """The steady state's regime and each other one of the guess, once."""
        regimes = [self._steady_regime, *guess[self._periods_away(guess)]]
        by_bytes = {regime.tobytes(): regime for regime in regimes}
        return list(by_bytes.values())

    def _linearised(self, regime: np.ndarray) -> LinearRegime:
        """A regime's linearisation, which is made and checked when it is first needed."""
        key = regime.tobytes()
        if key not in self._linear_regimes:
            linear = self._regimes.linearised(self._steady_inputs, regime)
            is_finite = np.isfinite(np.column_stack(linear.equations)).all(axis=1)
            if not is_finite.all():
                equation = self.form.equations[int(np.argmin(is_finite))]
                raise DerivativeError(f"The {self.model.describe(equation)} is not finite in another regime.")
            self._linear_regimes[key] = linear
        return self._linear_regimes[key]

    def _failure(self, culprits: np.ndarray, period: int, problem: str) -> SolutionError:
        """`culprits` is a mask of the constraints."""
        names = listing(repr(self.constraints[index]) for index in np.flatnonzero(culprits))
        return SolutionError(f"After the shocks of period {period}, the constraint {names} {problem}.")


def _powers(matrix: np.ndarray, highest: int) -> np.ndarray:
    """The powers from zero to `highest`, (power, row, column)."""
    powers = [np.eye(len(matrix))]
    for _ in range(highest):
        powers.append(matrix @ powers[-1])
    return np.array(powers)


def _first_only(mask: np.ndarray) -> np.ndarray:
    """A mask with only the first true entry of this one, reading row by row."""
    first = np.zeros_like(mask)
    first.flat[np.argmax(mask)] = True
    return first
