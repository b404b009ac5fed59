"""The path under a guess of the regimes, and the regimes that this path implies.

A *regime* is a mask of the constraints that bind. In deviations y from the steady state, with s the states among them,
each regime's equations are linearised at that one steady state:

    A s[t - 1] + B y[t] + C y[t + 1] + D e[t] + c = 0

A *guess* gives a regime to each period after a surprise e[0]. Once the steady state's regime is back for good, the
first-order rule holds. Before that, ``y[t] = P[t] s[t - 1] + q[t]``, where each period's rule follows from the next's:

    (B + C P[t + 1] S) [P[t] | q[t]] = -[A | c + C q[t + 1] + D e[t]]

Here S picks s out of y, and e[t] is zero after period 0. The matrix on the left is the period's *effective* one. The
product of their determinants is that of all periods' equations, stacked.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from econblocks.core.assembly.model import Model
from econblocks.core.errors import DerivativeError
from econblocks.solvers.constraints.switching import TIE
from econblocks.solvers.linear.rule import LinearRule
from econblocks.solvers.numerics.null_spaces import SINGULAR_CONDITION, condition_number
from econblocks.solvers.numerics.powers import powers_times
from econblocks.solvers.piecewise.regimes import LinearRegime, LinearTerms, Regimes

# With a smaller pivot, the scaled effective matrix is tested for being singular.
SMALL_PIVOT = 1e-8
# How many numbers the rules of earlier guesses may take up.
KEPT_NUMBERS = 2**22


class SingularRegime(Exception):
    """The equations of one `period` of a guess do not determine the variables; `culprits` is a mask of constraints."""

    def __init__(self, period: int, culprits: np.ndarray) -> None:
        self.period = period
        self.culprits = culprits


class PeriodRule(NamedTuple):
    """``y = transition @ s(-1) + impact @ e + constant``, and the `sign` of the effective matrix's determinant."""

    transition: np.ndarray
    impact: np.ndarray
    constant: np.ndarray
    sign: float


class Guesses:
    """`rule` is that of the steady state's regime, and a guess has `periods` periods.

    A `guess` is (period, constraint), and a `path` is (period, variable), with one period more. `state` is s[-1], and
    `shock` is e[0]. `steady_kinks` says where each kink stands in the steady state.
    """

    def __init__(self, model: Model, point: list[float], regimes: Regimes, rule: LinearRule, periods: int) -> None:
        self.regimes = regimes
        self.rule = rule
        self.steady_kinks = regimes.switching.at_rest(regimes.steady_inputs(point))
        self.steady_regime = np.concatenate([np.zeros(regimes.switch_count, dtype=bool), self.steady_kinks.binds])
        self.steady_guess = np.tile(self.steady_regime, (periods, 1))
        self._model = model
        self._compiled = rule.measured is not None and rule.measured.compiled
        self._steady_inputs = regimes.form.steady_inputs(point)
        self._steady_rule = PeriodRule(rule.transition, rule.impact, np.zeros(regimes.form.size), sign=1.0)
        self._linear_regimes: dict[bytes, LinearRegime] = {}
        # A period's rule depends only on the regimes from then on, which are its key.
        self._rules: dict[bytes, PeriodRule] = {}
        self._most_rules = KEPT_NUMBERS // (rule.transition.size + rule.impact.size + 100)
        self._transition_powers = self._powers_up_to(periods)

    def path(self, guess: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """Go forward by each period's own rule, and from then on by the first-order one."""
        rules = self._rules_under(guess, self._spell_length(guess)) or [self._steady_rule]
        path = np.empty((len(guess) + 1, self.regimes.form.size))
        for period, rule in enumerate(rules):
            path[period] = rule.transition @ state + rule.constant
            if period == 0:
                path[period] += rule.impact @ shock
            state = path[period, self.rule.states]
        remaining = len(path) - len(rules)
        if remaining > len(self._transition_powers):
            self._transition_powers = self._powers_up_to(len(guess))
        lagged_states = self._transition_powers[:remaining] @ state
        path[len(rules) :] = lagged_states @ self.rule.transition.T
        return path

    def _powers_up_to(self, highest: int) -> np.ndarray:
        """Those of the states' first-order transition, (power, state, state)."""
        transition = self.rule.transition[self.rule.states]
        return powers_times(transition, np.eye(len(transition)), highest + 1)

    def implied(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """The regimes (period, constraint) that the path calls for: the switches come first, and then the kinks."""
        switches = self.regimes.switch_count
        implied = guess.copy()
        if switches:
            implied[:, :switches] = self._implied_switches(guess[:, :switches], path, shock)
        if not self.steady_kinks.binds.size:
            return implied
        for regime in self._distinct_regimes(guess):
            linear = self.linearised(regime).distances
            distances = self._along(linear, path, state, shock)
            kept = regime[switches:]
            tolerance = self._tolerance(linear, kept, path)
            binds = self.regimes.switching.binding(distances, tolerance, kept, self.steady_kinks)
            in_regime = (guess == regime).all(axis=1)
            implied[in_regime, switches:] = binds[in_regime]
        return implied

    def orientation(self, guess: np.ndarray) -> float:
        """The sign of the stacked equations' determinant, relative to that in the steady state's regime."""
        rules = self._rules_under(guess, self._spell_length(guess))
        if not rules:
            return 1.0
        (steady,) = self._rules_under(self.steady_guess, 1)
        return float(np.prod([rule.sign * steady.sign for rule in rules]))

    def periods_away(self, guess: np.ndarray) -> np.ndarray:
        """The periods whose regime is not the steady state's."""
        return np.flatnonzero((guess != self.steady_regime).any(axis=1))

    def linearised(self, regime: np.ndarray) -> LinearRegime:
        """A regime's linearisation, which is made and checked when it is first needed."""
        key = regime.tobytes()
        if key not in self._linear_regimes:
            linear = self.regimes.linearised(self._steady_inputs, regime, self._compiled)
            is_finite = np.isfinite(np.column_stack(linear.equations)).all(axis=1)
            if not is_finite.all():
                equation = self.regimes.form.equations[int(np.argmin(is_finite))]
                raise DerivativeError(f"The {self._model.describe(equation)} is not finite in another regime.")
            self._linear_regimes[key] = linear._replace(equations=_equilibrated(linear.equations, self.rule.scale))
        return self._linear_regimes[key]

    def _spell_length(self, guess: np.ndarray) -> int:
        """The first period in which the steady state's regime is back for good."""
        away = self.periods_away(guess)
        return int(away[-1]) + 1 if away.size else 0

    def _rules_under(self, guess: np.ndarray, length: int) -> list[PeriodRule]:
        """The rules of the first `length` periods, after which the first-order one holds."""
        if len(self._rules) > self._most_rules:
            self._rules.clear()
        rules = [self._steady_rule]
        for period in reversed(range(length)):
            key = guess[period:length].tobytes()
            rule = self._rules.get(key) or self._rule_before(rules[-1], guess[period])
            if rule is None:
                away = guess[period:length] != self.steady_regime
                raise SingularRegime(period, away[0] if away[0].any() else away.any(axis=0))
            self._rules[key] = rule
            rules.append(rule)
        # They were found last period first, after the first-order rule.
        return list(reversed(rules[1:]))

    def _rule_before(self, following: PeriodRule, regime: np.ndarray) -> PeriodRule | None:
        """A period's rule from the next one's, or None if its effective matrix is singular."""
        states = self.rule.states
        equations = self.linearised(regime).equations
        effective = equations.current.copy()
        effective[:, states] += equations.lead @ following.transition
        factors, pivots, is_singular = lapack.dgetrf(effective)
        if is_singular:
            return None
        diagonal = factors.diagonal()
        if np.abs(diagonal * self.rule.scale).min() < SMALL_PIVOT:
            terms = np.abs(equations.current)
            terms[:, states] += np.abs(equations.lead) @ np.abs(following.transition)
            inverse, _ = lapack.dgetri(factors, pivots)
            if not condition_number(inverse, terms, self.rule.scale) < SINGULAR_CONDITION:
                return None

        known = equations.constant + equations.lead @ following.constant
        solved, _ = lapack.dgetrs(factors, pivots, -np.column_stack([equations.lag[:, states], equations.shock, known]))
        sign_changes = np.count_nonzero(diagonal < 0) + np.count_nonzero(pivots != np.arange(len(pivots)))
        return PeriodRule(solved[:, : len(states)], solved[:, len(states) : -1], solved[:, -1], (-1.0) ** sign_changes)

    def _implied_switches(self, binding: np.ndarray, path: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """A switch that was guessed `binding` stays so unless it relaxes; a slack one stays so unless it binds."""
        form = self.regimes.form
        n = form.size
        periods, switches = binding.shape
        steady = self._steady_inputs
        levels = path[:-1] + steady[:n]
        shocks = np.outer(shock, np.arange(periods) == 0)
        # The conditions hold no lead or lag, so only the current variables and the shocks are replaced.
        inputs = [*steady[:n], *levels.T, *steady[2 * n : 3 * n], *shocks, *steady[form.width :]]
        conditions = self.regimes.conditions.on_arrays(inputs, periods).reshape(switches, 2, periods)
        binds = conditions[:, 0].T != 0
        relaxes = conditions[:, 1].T != 0
        return np.where(binding, ~relaxes, binds)

    def _along(self, linear: LinearTerms, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> np.ndarray:
        """The values (period, row) of some linear terms along the path."""
        values = linear.constant + path[:-1] @ linear.current.T + path[1:] @ linear.lead.T
        values[1:] += path[:-2] @ linear.lag.T
        values[0] += state @ linear.lag.T[self.rule.states] + shock @ linear.shock.T
        return values

    def _tolerance(self, distances: LinearTerms, binds: np.ndarray, path: np.ndarray) -> np.ndarray:
        """The distance of each kink that is only rounding error."""
        tolerance = np.where(binds, self.steady_kinks.tolerances[1], self.steady_kinks.tolerances[0])
        if not self.steady_kinks.is_tied.any():
            return tolerance
        # On its kink at rest, a distance may have no terms of its own. It then has the rounding of the whole path.
        scale = self.rule.scale
        slopes = np.abs(distances.lag) + np.abs(distances.current) + np.abs(distances.lead)
        rounding = TIE * np.abs(path / scale).max() * (slopes @ scale)
        return tolerance + np.where(self.steady_kinks.is_tied, rounding, 0.0)

    def _distinct_regimes(self, guess: np.ndarray) -> list[np.ndarray]:
        """The steady state's regime and each other one of the guess, once."""
        regimes = [self.steady_regime, *guess[self.periods_away(guess)]]
        by_bytes = {regime.tobytes(): regime for regime in regimes}
        return list(by_bytes.values())


def _equilibrated(equations: LinearTerms, scale: np.ndarray) -> LinearTerms:
    """Each equation times the power of two that brings its largest slope, per `scale` of the variables, near one."""
    slopes = np.abs([equations.lag, equations.current, equations.lead])
    _, exponents = np.frexp((slopes * scale).max(axis=(0, 2)))
    return LinearTerms(*(np.ldexp(terms.T, -exponents).T for terms in equations))
