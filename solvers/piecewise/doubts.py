"""What a verified guess leaves open: another equilibrium, the periods after its last, and nonlinear conditions.

With only max and min, the stacked equations are continuous and piecewise linear. They have one solution for every shock
only if their determinant has the same sign under all guesses. So a neighbouring guess is tried only if its sign
differs. Where an equation jumps between regimes, the signs say nothing, and every neighbour is tried.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from econblocks.core.assembly.model import Model, is_imported
from econblocks.core.errors import DerivativeError, HorizonWarning, IgnoredKinkWarning, NonUniqueWarning, listing
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.constraints.products import products_of
from econblocks.solvers.perturbation.ignored_kinks import dated_deviations
from econblocks.solvers.piecewise.curvature import CurvedSwitches, CurvedValues, is_sizeable_miss
from econblocks.solvers.piecewise.guesses import Guesses, SingularRegime
from econblocks.solvers.piecewise.tails import LAST_SHARE, LEAST_LOOK_AHEAD, SAME_PATH, foreseen_from_afar, harmful

# A neighbouring guess lengthens a spell by up to this many periods.
REACH = 4
# The first plans of a call are all examined. After them: each new sequence of regimes, and one plan in so many.
FIRST_PLANS = 16
ONE_PLAN_IN = 128


def more_periods(model: Model) -> str:
    """The advice to look further ahead."""
    if is_imported(model):
        return "Raise simul_check_ahead_periods (periods= in Python)"
    return "Raise periods="


class Doubts:
    """Examines the plans of one call, and then gives at most one warning of each kind."""

    def __init__(self, model: Model, guesses: Guesses) -> None:
        self._model = model
        self._guesses = guesses
        self._plans = 0
        self._seen: set[bytes] = set()
        self._messages: dict[type[Warning], str] = {}

    def examine(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> None:
        """Take note of a verified guess and its path."""
        self._plans += 1
        key = guess.tobytes()
        if key in self._seen and self._plans > FIRST_PLANS and self._plans % ONE_PLAN_IN:
            return
        self._seen.add(key)
        if HorizonWarning not in self._messages:
            self._check_horizon(guess, path, state, shock)
        if NonUniqueWarning not in self._messages:
            self._check_uniqueness(guess, path, state, shock)

    def examine_conditions(
        self, point: list[float], position: np.ndarray, shocks: np.ndarray, paths: np.ndarray
    ) -> None:
        """Look along the finished `paths` for kinks that linearising gets wrong; see `curvature`."""
        guesses = self._guesses
        regimes = guesses.regimes
        n = regimes.form.size
        if not guesses.steady_kinks.binds.size:
            return
        linear = guesses.linearised(guesses.steady_regime).distances
        slopes = np.hstack([linear.lag, linear.current, linear.lead, linear.shock])
        inputs: list[Any] = regimes.steady_inputs(point)
        distances = np.tile(linear.constant, (*shocks.shape[:2], 1))
        deviations = dated_deviations(guesses.rule, regimes.switching.slots, position, shocks, paths[..., :n])
        for slot, deviation in deviations.items():
            inputs[slot] = inputs[slot] + deviation
            distances += deviation[..., None] * slopes[:, slot]

        steady = guesses.steady_kinks
        cases = shocks.shape[:2]
        is_away = paths[..., n:] != guesses.steady_regime
        switches = is_away[..., regimes.switch_count :]
        missed = regimes.switching.crossed(inputs, cases, steady) & ~is_away.any(axis=-1, keepdims=True)
        if missed.any():
            true_distances = regimes.switching.steady_distances(inputs, cases, steady)
            missed &= is_sizeable_miss(true_distances, distances, switches, steady)
        self._tell_of_kinks(
            missed.any(axis=(0, 1)),
            "crosses {} without changing regime, because the condition is linearised at the steady state. Write it as "
            "a bound on a variable",
        )
        if switches.any():
            steady_inputs = regimes.steady_inputs(point)
            far_off = regimes.form.derived(CurvedValues, len(steady_inputs)).far_off(steady_inputs, steady)
            self._tell_of_kinks(
                far_off & switches.any(axis=(0, 1)),
                "may be far off beyond {}. The equation is curved in that value, but is linearised at the steady "
                "state, on the other side of the kink. Make it linear in that value",
            )
            self._check_switches(point, position, shocks, paths, switches.any(axis=-1))

    def _check_switches(
        self, point: list[float], position: np.ndarray, shocks: np.ndarray, paths: np.ndarray, is_switched: np.ndarray
    ) -> None:
        """Look for a kink or step that multiplies what moves, in the periods where one `is_switched`."""
        guesses = self._guesses
        regimes = guesses.regimes
        n = regimes.form.size
        curved = regimes.form.derived(CurvedSwitches, regimes)
        deviations = dated_deviations(guesses.rule, curved.slots, position, shocks, paths[..., :n])
        moves = {slot: np.broadcast_to(each, is_switched.shape)[is_switched] for slot, each in deviations.items()}
        path_regimes = paths[is_switched][:, n:].astype(bool)
        inputs = regimes.form.steady_inputs(point)
        with np.errstate(all="ignore"):
            far_off = curved.far_off(inputs, moves, path_regimes, guesses.steady_regime)
        self._tell_of_kinks(
            far_off,
            "may be far off beyond {}. What that switches on is curved, as a product of moving terms is, but is "
            "linearised at the steady state, on the other side. Make the equation linear there",
        )

    def check_products(self, point: list[float], position: np.ndarray, shocks: np.ndarray, paths: np.ndarray) -> None:
        """Warn if the finished `paths` pass a limit that is written as a product."""
        regimes = self._guesses.regimes
        products = products_of(regimes.form)
        if not products.rows.size:
            return
        inputs: list[Any] = regimes.steady_inputs(point)
        signs = products.signs_at_rest(inputs)
        variables = paths[..., : regimes.form.size]
        for slot, deviation in dated_deviations(
            self._guesses.rule, products.slots, position, shocks, variables
        ).items():
            inputs[slot] = inputs[slot] + deviation
        crossed = products.crossed(inputs, shocks.shape[:2], signs)
        products.warn(self._model, "The piecewise-linear path", crossed.max(axis=(0, 1)))

    def _tell_of_kinks(self, kinks: np.ndarray, problem: str) -> None:
        """`kinks` is a mask, and their names go into the braces of `problem`."""
        if not kinks.any():
            return
        switching = self._guesses.regimes.switching
        names = listing(dict.fromkeys(switching.describe(self._model, index) for index in np.flatnonzero(kinks)))
        solver = "perfect_foresight_solver" if is_imported(self._model) else "solvers.PerfectForesight"
        message = f"The piecewise-linear path {problem.format(names)}, or use {solver}."
        self._messages.setdefault(IgnoredKinkWarning, message)

    def warn(self) -> None:
        for category, message in self._messages.items():
            warn_caller(message, category)

    def _check_horizon(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> None:
        periods = len(guess)
        last_periods = guess[periods - math.ceil(LAST_SHARE * periods) :]
        late = (last_periods != self._guesses.steady_regime).any(axis=0)
        if late.any():
            problem = f"is still changing regime near the end of the {periods} periods that are checked"
        else:
            late = self._leave_later(path)
            problem = f"changes regime after the {periods} periods that are checked, which agents then do not foresee"
        if late.any():
            late = harmful(self._guesses, late, guess, path, state, shock)
        else:
            late = foreseen_from_afar(self._guesses, guess, path, state, shock)
        if late.any():
            advice = more_periods(self._model)
            self._messages[HorizonWarning] = f"The constraint {self._names(late)} {problem}. {advice}."

    def _leave_later(self, path: np.ndarray) -> np.ndarray:
        """A mask of the constraints that leave the steady state's regime as the first-order rule carries a path on."""
        guesses = self._guesses
        steady = guesses.steady_guess
        no_shock = np.zeros(guesses.rule.impact.shape[1])
        leave = np.zeros(steady.shape[1], dtype=bool)
        for _ in range(math.ceil(LEAST_LOOK_AHEAD / len(steady))):
            state = path[-2, guesses.rule.states]
            path = guesses.path(steady, state, no_shock)
            leave |= (guesses.implied(steady, path, state, no_shock) != steady).any(axis=0)
        return leave

    def _check_uniqueness(self, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray) -> None:
        guesses = self._guesses
        for other in self._neighbours(guess):
            if self._is_another_equilibrium(other, guess, path, state, shock):
                differs = other != guess
                self._tell_of_others(
                    f"another equilibrium exists, in which the constraint {self._names(differs.any(axis=0))} binds "
                    "in other periods"
                )
                return
        away = (guess != guesses.steady_regime).any(axis=0)
        if not guesses.regimes.jumps[away].any() and guesses.orientation(guess) < 0:
            self._tell_of_others(
                f"the spell of the constraint {self._names(away)} reverses the sign of the equations' determinant, "
                "so another equilibrium cannot be ruled out"
            )

    def _neighbours(self, guess: np.ndarray) -> Iterator[np.ndarray]:
        """Guesses in which one constraint's spell ends later or sooner, or starts at once."""
        regimes = self._guesses.regimes
        steady = self._guesses.steady_regime
        for constraint in np.flatnonzero(~regimes.is_pinned):
            away = np.flatnonzero(guess[:, constraint] != steady[constraint])
            end = away[-1] + 1 if away.size else 0
            spans = [(end, stop) for stop in range(end + 1, min(end + REACH + 1, len(guess)))]
            if away.size:
                spans.append((end - 1, end))
            if away.size and away[0] > 0:
                spans.append((0, away[0]))
            for start, stop in spans:
                other = guess.copy()
                other[start:stop, constraint] ^= True
                yield other

        # A sign is two comparisons, which change together.
        kinks = regimes.switching.kinks
        for row in np.unique(np.array(kinks.rows)[kinks.is_step]):
            other = guess.copy()
            other[0, regimes.switch_count :] ^= kinks.is_step & (np.array(kinks.rows) == row)
            yield other

    def _is_another_equilibrium(
        self, other: np.ndarray, guess: np.ndarray, path: np.ndarray, state: np.ndarray, shock: np.ndarray
    ) -> bool:
        guesses = self._guesses
        jumps = guesses.regimes.jumps[(other != guess).any(axis=0)].any()
        try:
            if not jumps and guesses.orientation(other) == guesses.orientation(guess):
                return False
            other_path = guesses.path(other, state, shock)
        except (SingularRegime, DerivativeError):
            return False
        if (guesses.implied(other, other_path, state, shock) != other).any():
            return False
        # At a tie, two guesses give one path.
        scale = guesses.rule.scale
        size = max(np.abs(path / scale).max(), np.abs(other_path / scale).max())
        return bool(np.abs((other_path - path) / scale).max() > SAME_PATH * size)

    def _tell_of_others(self, evidence: str) -> None:
        self._messages[NonUniqueWarning] = (
            f"The piecewise-linear path may be one of several: {evidence}. The one returned is the first that is "
            "verified, starting from the steady state's regime. Report that rule with the result, or change the "
            "equations that hold at the constraint."
        )

    def _names(self, mask: np.ndarray) -> str:
        return listing(repr(self._guesses.regimes.names[index]) for index in np.flatnonzero(mask))
