"""Markov chains in place of AR(1) processes, by Rouwenhorst's method.

A process ``g(z) = rho g(z(-1)) + sigma e``, with any transform g, has the standard deviation
``sigma / sqrt(1 - rho^2)`` in g. Its chain of m states has the same persistence and variance: g takes m evenly spaced
values within sqrt(m - 1) of those standard deviations of its mean. A *score* is g in those units, and in every state

    E score(+1) = rho score

A level between two states stands for the lottery over them that has its score as the mean.

The transform is read off the process's equation at the steady state. The equation is an AR(1) in it only if, from any
other level too, an innovation of ``score - rho score(-1)`` leads to the level with that score.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from econblocks.core.errors import AccuracyWarning, ArgumentError, SolutionError
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.results.shocks import ShockDistribution
from econblocks.solvers.time_iteration.recursive_form import Equations, RecursiveForm

# The states are found by Newton's method: the innovations grow to their full size in the first steps, then stay.
CONTINUATION_STEPS = 30
NEWTON_STEPS = 40
STEP_TOLERANCE = 1e-12
# Between these probabilities, the normal quantile is finite.
QUANTILE_RANGE = (1e-300, 1 - 1e-16)
# The transform is tabulated at so many parts of the step between two states. It is even, so the mean is among them.
SUBDIVISIONS = 64
# A level within this share of a step from a state is that state.
ROUNDING = 1e-8
# The equation is checked between so many levels, at least. Its errors may add up to this many standard deviations.
CHECKED_LEVELS = 32
LAW_TOLERANCE = 0.01


def rouwenhorst(states: int, persistence: float) -> tuple[np.ndarray, np.ndarray]:
    """Values with unit variance, and the transition matrix, of a sum of independent two-state chains."""
    stay = (1 + persistence) / 2
    # The probabilities that one two-state chain is low and high next period.
    from_high = [1 - stay, stay]
    from_low = [stay, 1 - stay]
    transition = np.empty((states, states))
    for high in range(states):
        low = states - 1 - high
        distribution = np.ones(1)
        for step in [from_high] * high + [from_low] * low:
            distribution = np.convolve(distribution, step)
        transition[high] = distribution
    values = math.sqrt(states - 1) * np.linspace(-1, 1, states)
    return values, transition


@dataclass(frozen=True)
class MarkovState:
    """A chain for variable `row`, in place of equation `equation`; `values` go by the size of its `shock`."""

    row: int
    equation: int
    shock: int
    persistence: float
    scores: np.ndarray  # (state)
    transition: np.ndarray  # (state, next state)
    # The levels at evenly spaced scores, of which every SUBDIVISIONS-th is a state.
    level_table: np.ndarray

    @property
    def values(self) -> np.ndarray:
        return self.level_table[::SUBDIVISIONS]

    @property
    def innovation_std(self) -> float:
        """How far a shock of one standard deviation moves the score."""
        return math.sqrt(1 - self.persistence**2)

    def stationary_odds(self) -> np.ndarray:
        """The probability (state) in the long run. It is binomial at any persistence, so as after none."""
        _, transition = rouwenhorst(len(self.scores), 0.0)
        return transition[0]

    def index(self, levels: np.ndarray) -> np.ndarray:
        """The state that is nearest to each level."""
        return np.abs(levels[..., None] - self.values).argmin(axis=-1)

    def score(self, levels: np.ndarray) -> np.ndarray:
        """The score of each level. Beyond the chain, it is that of the nearest end."""
        return np.interp(self._location(levels), np.arange(len(self.scores)), self.scores)

    def lottery(self, levels: np.ndarray) -> np.ndarray:
        """The probabilities (..., state) that each level stands for."""
        distances = np.abs(self._location(levels)[..., None] - np.arange(len(self.scores)))
        return np.maximum(1 - distances, 0.0)

    def next_states(self, levels: np.ndarray, normal_draws: np.ndarray) -> np.ndarray:
        """A standard normal draw picks the next state at its quantile."""
        boundaries = self.lottery(levels) @ self.transition.cumsum(axis=1)[:, :-1]
        quantiles = special.ndtr(normal_draws)
        return (quantiles[..., None] > boundaries).sum(axis=-1)

    def shifted(self, odds: np.ndarray, shift: float) -> np.ndarray:
        """The `odds` (state) after each outcome has moved up by so many states, or as far as it can."""
        states = np.arange(len(odds))
        destinations = np.clip(states + shift, 0, states[-1])
        return odds @ np.maximum(1 - np.abs(destinations[:, None] - states), 0.0)

    def possible_impulses(self, odds: np.ndarray) -> np.ndarray:
        """The impulses, in standard deviations of the shock, that take all outcomes to the first and the last state."""
        return (self.scores[[0, -1]] - odds @ self.scores) / self.innovation_std

    def shift_for(self, odds: np.ndarray, impulse: float) -> float:
        """The shift of the `odds` that moves the mean score as an impulse of so many standard deviations does."""
        if impulse == 0:
            return 0.0
        shifts = math.copysign(1, impulse) * np.arange(len(odds))
        # The mean is linear between whole shifts.
        changes = [abs((self.shifted(odds, shift) - odds) @ self.scores) for shift in shifts]
        return float(np.interp(abs(impulse) * self.innovation_std, changes, shifts))

    def states_to_reach(self, score: float) -> int:
        """How many states a chain needs to reach this score."""
        return math.ceil(score**2) + 1

    def representative_draws(self) -> np.ndarray:
        """(state, next state): a standard normal draw that leads from the one to the other."""
        midpoints = self.transition.cumsum(axis=1) - self.transition / 2
        return special.ndtri(np.clip(midpoints, *QUANTILE_RANGE))

    def _location(self, levels: np.ndarray) -> np.ndarray:
        """From zero at the first state to ``states - 1`` at the last."""
        locations = np.arange(len(self.level_table)) / SUBDIVISIONS
        direction = np.sign(self.level_table[-1] - self.level_table[0])
        location = np.interp(direction * levels, direction * self.level_table, locations)
        nearest = np.rint(location)
        return np.where(np.abs(location - nearest) < ROUNDING, nearest, location)


def markov_state(problem: RecursiveForm, slot: int, states: int, shocks: ShockDistribution) -> MarkovState:
    """The chain of so many `states` for the process in `slot`."""
    n = problem.size
    name = problem.form.column_name(slot)
    row, shock_slot = _process_and_shock(problem, slot)
    shock = shock_slot - 3 * n
    if np.count_nonzero(shocks.covariance[shock]) > 1:
        raise ArgumentError(f"The shock to {name} is correlated with another, so {name} cannot be a Markov chain.")

    process = problem.equations([row])
    (jacobian,) = process.jacobians(problem.steady_inputs, (1,), np.array([slot - n, slot]))
    by_lag, by_current = jacobian[0, 0]
    persistence = -by_lag / by_current
    if not abs(persistence) < 1:
        raise ArgumentError(f"{name} has a persistence of {persistence:g}, so it cannot be a Markov chain.")

    # Each state is where one innovation of the right size leads from the steady state, whatever the transform.
    scores, transition = rouwenhorst(states, persistence)
    inputs: list = list(problem.steady_inputs)
    table_scores = np.linspace(scores[0], scores[-1], SUBDIVISIONS * (states - 1) + 1)
    inputs[slot] = np.full(len(table_scores), inputs[slot])
    for iteration in range(1, NEWTON_STEPS + 1):
        share = min(iteration / CONTINUATION_STEPS, 1.0)
        inputs[shock_slot] = share * table_scores * shocks.std[shock] / math.sqrt(1 - persistence**2)
        step = _newton_step(process, inputs, slot)
        inputs[slot] = inputs[slot] - step
    values = inputs[slot]
    if not np.abs(step).max() <= STEP_TOLERANCE * np.abs(values).max():
        raise SolutionError(
            f"The states of the Markov chain for {name} could not be found from {problem.describe(row)}. "
            f"Solve with states={{{name!r}: Grid()}}."
        )
    chain = MarkovState(slot - n, row, shock, persistence, scores, transition, values)
    if not _follows_equation(problem, chain, shocks.std[shock]):
        warn_caller(
            f"The Chain for {name} is another process than {problem.describe(row)}, which is not an AR(1) in {name} or "
            f"in any transform of it, such as its log. Results may be far off. Solve with states={{{name!r}: Grid()}}, "
            "which follows the equation.",
            AccuracyWarning,
        )
    return chain


def _follows_equation(problem: RecursiveForm, chain: MarkovState, shock_std: float) -> bool:
    """Whether the process's equation holds for every move between the chain's states, and some levels between them."""
    n = problem.size
    table_scores = np.linspace(chain.scores[0], chain.scores[-1], len(chain.level_table))
    slopes = np.gradient(chain.level_table, table_scores)
    rises = np.diff(chain.level_table)
    if not ((rises > 0).all() or (rises < 0).all()):
        return False

    stride = math.gcd(SUBDIVISIONS, 2 ** int(math.log2(len(rises) / CHECKED_LEVELS)))
    scores = table_scores[::stride]
    levels = chain.level_table[::stride]
    # These are (last period's level, today's level).
    lagged, current = np.meshgrid(levels, levels, indexing="ij")
    innovations = (scores - chain.persistence * scores[:, None]) / chain.innovation_std
    inputs: list = list(problem.steady_inputs)
    inputs[chain.row] = lagged.ravel()
    inputs[n + chain.row] = current.ravel()
    inputs[3 * n + chain.shock] = shock_std * innovations.ravel()
    with np.errstate(all="ignore"):
        misses = _newton_step(problem.equations([chain.equation]), inputs, n + chain.row)
    score_errors = np.abs(misses.reshape(current.shape) / slopes[::stride])
    return bool(score_errors.max() <= LAW_TOLERANCE * (1 - abs(chain.persistence)))


def _process_and_shock(problem: RecursiveForm, slot: int) -> tuple[int, int]:
    """The equation of the process in `slot`, and the slot of the one shock that drives it and nothing else."""
    row = problem.process_of(slot)
    if row is not None and problem.is_current(slot):
        shock_slots = [other for other in problem.slots[row] if problem.is_shock(other)]
        if len(shock_slots) == 1:
            equations_driven = sum(shock_slots[0] in slots for slots in problem.slots)
            if equations_driven == 1:
                return row, shock_slots[0]
    name = problem.form.column_name(slot)
    raise ArgumentError(
        f"Only an AR(1) process with one shock of its own can be a Markov chain, and {name} is not one."
    )


def _newton_step(process: Equations, inputs: list, slot: int) -> np.ndarray:
    """The residual of one equation over its slope by `slot`, in each state."""
    shape = inputs[slot].shape
    residuals = process.residuals(inputs, shape)
    (jacobian,) = process.jacobians(inputs, shape, np.array([slot]))
    return residuals[:, 0] / jacobian[:, 0, 0]
