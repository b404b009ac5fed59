"""How an economy moves under global policy functions. `steps` has the equations of one period.

A position holds last period's deviations of all variables, (1, variable, path). A chain may stand between two of its
states there, which is the lottery over the two that has this mean.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import special

from econblocks.core.economy import Economy
from econblocks.core.errors import AccuracyWarning, OutsideGridWarning, SolutionError
from econblocks.core.support.progress import progress
from econblocks.core.support.threads import one_thread
from econblocks.core.support.warn import warn_caller
from econblocks.solvers.numerics.quadrature import gauss_hermite, normal_rule, tensor_rule
from econblocks.solvers.results.responses import Batch, DynamicsWithResponses
from econblocks.solvers.time_iteration.checks.excursions import (
    ROUNDING,
    check_experiment,
    check_simulation,
    describe_excursions,
)
from econblocks.solvers.time_iteration.grids.domain import discrete_rule
from econblocks.solvers.time_iteration.iteration import Anderson
from econblocks.solvers.time_iteration.node_solver import NodeSolver
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.responses import expected_responses, simulated_responses
from econblocks.solvers.time_iteration.steps import Periods, Stepper

# A single long path is simulated in segments, which must join to this share of each variable's scale.
SEGMENT_PERIODS = 250
FEWEST_SEGMENTS = 4
JOIN_TOLERANCE = 1e-9
# A period that is solved anew costs so much more than a further path that shorter segments pay.
SOLVED_SEGMENT_PERIODS = 50
# For the path without shocks that finds the stochastic steady state. Periods that are solved anew are less exact.
MAX_SETTLING_PERIODS = 20_000
SETTLED = 1e-10
SETTLED_IF_SOLVED = 1e-8
# The Gauss-Hermite nodes with which Euler errors integrate over a single normal shock.
CHECKING_NODES = 16
# Given draws of a chain's shock are not standard normal if their mean or their variance is less likely than this.
UNLIKELY = 1e-6
# In the chain's standard deviations.
CHAIN_ROUNDING = 1e-8


class GlobalDynamics(DynamicsWithResponses):
    """Paths of the `stepper`. One path is checked against the grid here; many, by the caller who knows their weights.

    Attributes
    ----------
    continuous_states
        Their names, in the order of the domain's axes.
    """

    default_start = "stochastic_steady_state"

    def __init__(
        self, economy: Economy, point: list[float], node_solver: NodeSolver, nodes: Nodes, coefficients: np.ndarray
    ) -> None:
        problem = node_solver.problem
        super().__init__(economy, point, form=problem.form, constraints=problem.kinks.names)
        self.node_solver = node_solver
        self.domain = node_solver.domain
        self.stepper = Stepper(node_solver, nodes, coefficients, self.shocks)
        self.continuous_states = [self.form.column_name(slot) for slot in self.domain.slots]

    @property
    def state_rows(self) -> np.ndarray:
        return np.arange(self.form.size)

    @one_thread
    def advance(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        levels = self._levels(position, len(shocks))
        self._check_chain_starts(levels)
        today = self._step(levels, shocks)
        check_simulation(self.stepper, today, "the step", with_accuracy=False)
        for chain in self.domain.chains:
            normal_draws = shocks[:, chain.shock] / self.shocks.std[chain.shock]
            if not _could_be_normal(normal_draws, are_independent=False):
                self._check_chain_follows(chain.row, levels[:, chain.row], today.levels[None], normal_draws[None])
        deviations = self._deviations(today)
        return deviations, deviations[:, : self.form.size].T[None].copy()

    @one_thread
    def paths(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        paths, periods, _ = shocks.shape
        starts = self._levels(position, paths)
        segment_periods = SOLVED_SEGMENT_PERIODS if self.stepper.solves_anew else SEGMENT_PERIODS
        if paths == 1 and periods > FEWEST_SEGMENTS * segment_periods:
            simulated = self._simulate_in_segments(starts, shocks, segment_periods)
        else:
            simulated = self._simulate(starts, shocks)
        if paths == 1:
            check_simulation(self.stepper, _flattened(simulated), "the simulation")
        lagged = np.concatenate([starts[:, None], simulated.levels[:, :-1]], axis=1)
        positions = (lagged - self.node_solver.steady_state).T[None]
        return self._deviations(simulated), positions

    @one_thread
    def impulse_responses(self, position: np.ndarray, impulses: np.ndarray, horizon: int) -> np.ndarray:
        if self.domain.chains:
            return expected_responses(self.stepper, self._levels(position, 1)[0], impulses, horizon)
        shocks = np.zeros((len(impulses) + 1, horizon, impulses.shape[1]))  # The last path is the baseline.
        shocks[:-1, 0] = impulses
        simulated = self._simulate(self._levels(position, len(shocks)), shocks)
        check_experiment(self.stepper, _flattened(simulated), "the response")
        return np.concatenate([simulated.levels[:-1] - simulated.levels[-1], simulated.binding[:-1]], axis=2)

    @one_thread
    def mean_responses(self, batches: Iterable[Batch], impulses: np.ndarray) -> np.ndarray:
        positions, shocks = zip(*batches, strict=True)
        starts = self.node_solver.steady_state + np.concatenate(positions, axis=2)[0].T
        return simulated_responses(self.stepper, starts, np.concatenate(shocks), impulses)

    def stochastic_steady_position(self) -> np.ndarray:
        deviations = self._stochastic_steady_state[0] - self.node_solver.steady_state
        return deviations[None, :, None]

    def stochastic_steady_levels(self) -> np.ndarray:
        """(variable), with a warning if they are outside the grid."""
        levels, outcomes = self._stochastic_steady_state
        check_experiment(self.stepper, outcomes, "the stochastic steady state")
        return levels.copy()

    def complete_position(self, position: np.ndarray) -> np.ndarray:
        """Given states bring the policy at those states with them."""
        solver = self.node_solver
        slots = self.domain.slots
        levels = solver.steady_state + position[0, :, 0]
        self._check_chain_starts(levels[None])
        odds = self.domain.lottery(levels)
        regimes = np.flatnonzero(odds)
        states = np.tile(solver.constant_inputs(levels)[slots], (len(regimes), 1))
        nodes = self.stepper.interpolated(states, regimes)
        is_unsolved = self.stepper.solves_anew and self.stepper.solve(nodes).any()
        levels[solver.policy_rows] = odds[regimes] @ nodes.policy

        # A variable whose lag is a state keeps its given level. The slot of a lag is the variable's row.
        follows = ~np.isin(self.state_rows, slots)
        position[0, follows, 0] = (levels - solver.steady_state)[follows]
        is_inherited = any(follows[row] and row in solver.problem.history for row in solver.policy_rows)
        # A lagged state is checked with the first period, whose state it is.
        is_dated_today = [solver.problem.is_current(slot) for slot in slots]
        is_outside = np.abs(self.domain.to_cube(states)[:, is_dated_today]) > 1 + ROUNDING
        if is_inherited and is_outside.any():
            warn_caller(describe_excursions(self.stepper, states, "the start"), OutsideGridWarning)
        if is_inherited and is_unsolved:
            warn_caller(
                "The equilibrium conditions have no solution at the start, so the lags that the first period takes "
                "from it are interpolated, and may break a constraint. Start elsewhere, or use wider or finer grids.",
                AccuracyWarning,
            )
        return position

    def innovations(self, normal_draws: np.ndarray) -> np.ndarray:
        """A discrete shock takes the value at the quantile of its normal draw."""
        innovations = normal_draws.copy()
        for shock, distribution in self.domain.discrete_shocks.items():
            values, probabilities = discrete_rule(distribution)
            boundaries = np.cumsum(probabilities)[:-1]
            quantiles = special.ndtr(normal_draws[..., shock])
            innovations[..., shock] = values[np.searchsorted(boundaries, quantiles)]
        return innovations

    def quadrature(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Exact for chains and discrete shocks; for normal ones, other nodes than those that were solved with."""
        domain = self.domain
        factor = self.shocks.factor
        if len(domain.normal_shocks) == 1:
            normal_nodes, normal_weights = tensor_rule([gauss_hermite(CHECKING_NODES)])
        else:
            normal_nodes, normal_weights = normal_rule(len(domain.normal_shocks))
        discrete_rules = [discrete_rule(distribution) for distribution in domain.discrete_shocks.values()]
        discrete_nodes, discrete_weights = tensor_rule(discrete_rules)

        regimes = domain.regime_of(self.node_solver.steady_state + positions[0].T)
        count = len(regimes)
        # (position, next regime, discrete node, normal node, shock)
        draws = np.zeros((count, domain.regime_count, len(discrete_weights), len(normal_weights), len(factor)))
        draws[..., domain.normal_shocks] = normal_nodes
        draws[..., list(domain.discrete_shocks)] = discrete_nodes[:, None]
        for chain, state_in_regime in zip(domain.chains, domain.regime_indices.T, strict=True):
            moves = np.ix_(state_in_regime[regimes], state_in_regime)
            draws[..., chain.shock] = chain.representative_draws()[moves][:, :, None, None]
        weights = domain.transition[regimes][:, :, None, None] * np.outer(discrete_weights, normal_weights)
        return draws.reshape(count, -1, len(factor)) @ factor.T, weights.reshape(count, -1)

    def check_given_innovations(self, innovations: np.ndarray) -> None:
        """Warn if a chain is driven from the steady state by `innovations` (period, shock) that are no random draws."""
        start = self.node_solver.steady_state
        for chain in self.domain.chains:
            normal_draws = innovations[:, chain.shock, None]
            if _could_be_normal(normal_draws[:, 0], are_independent=True):
                continue
            levels = np.zeros((len(innovations), 1, self.form.size))
            level = start[[chain.row]]
            for period, draw in enumerate(normal_draws):
                level = chain.values[chain.next_states(level, draw)]
                levels[period, :, chain.row] = level
            self._check_chain_follows(chain.row, start[[chain.row]], levels, normal_draws)

    def _check_chain_follows(self, row: int, start: np.ndarray, levels: np.ndarray, normal_draws: np.ndarray) -> None:
        """Warn unless a chain's `levels` (period, path, variable) are the continuous process's, under these draws."""
        (chain,) = (chain for chain in self.domain.chains if chain.row == row)
        score = chain.score(start)
        for level, draw in zip(levels[..., row], normal_draws, strict=True):
            score = chain.persistence * score + chain.innovation_std * draw
            if np.abs(chain.score(level) - score).max() > CHAIN_ROUNDING:
                name = self.form.variables[row]
                warn_caller(
                    f"{name} is a Markov chain, so its shock is a standard normal draw that picks the next state by "
                    "its quantile: a small one does not move it, and zeros do not bring it back. These shocks are no "
                    f"such draws. Use irf(), or solve with states={{{name!r}: Grid()}} to follow given shocks.",
                    AccuracyWarning,
                )
                return

    def _check_chain_starts(self, levels: np.ndarray) -> None:
        """Warn of `levels` (path, variable) that no lottery over a chain's states can have as its mean."""
        for chain in self.domain.chains:
            low = chain.values.min()
            high = chain.values.max()
            given = levels[:, chain.row]
            beyond = np.maximum(low - given, given - high)
            if beyond.max() > CHAIN_ROUNDING * (high - low):
                name = self.form.variables[chain.row]
                warn_caller(
                    f"{name} starts at {given[beyond.argmax()]:.4g}, beyond its chain of {low:.4g} to {high:.4g}, so "
                    "the nearest end stands in for it. Give it a Chain of more states, or a Grid that holds the start.",
                    OutsideGridWarning,
                )

    def _levels(self, position: np.ndarray, paths: int) -> np.ndarray:
        """(path, variable), from a position for each path or one for all."""
        return np.tile(self.node_solver.steady_state + position[0].T, (paths // position.shape[2], 1))

    def _deviations(self, periods: Periods) -> np.ndarray:
        return np.concatenate([periods.levels - self.node_solver.steady_state, periods.binding], axis=-1)

    def _step(self, levels: np.ndarray, shocks: np.ndarray) -> Periods:
        return self.stepper.step(levels, self.stepper.next_regimes(levels, shocks), shocks)

    @cached_property
    def _stochastic_steady_state(self) -> tuple[np.ndarray, Periods]:
        """The levels (variable) at which a path without shocks settles, and the outcomes whose mean they are.

        Each chain stays at its mean. If that is between two states, each period is the mean of their outcomes.
        """
        steady_state = self.node_solver.steady_state
        scale = self.node_solver.scale
        chain_rows = self.domain.chain_rows
        odds = self.domain.lottery(steady_state)
        regimes = np.flatnonzero(odds)
        no_shocks = np.zeros((len(regimes), len(self.shocks.std)))
        anderson = Anderson()
        tolerance = SETTLED_IF_SOLVED if self.stepper.solves_anew else SETTLED
        previous = steady_state
        for _ in range(MAX_SETTLING_PERIODS):
            outcomes = self.stepper.step(np.tile(previous, (len(regimes), 1)), regimes, no_shocks)
            levels = odds[regimes] @ outcomes.levels
            levels[chain_rows] = steady_state[chain_rows]
            change = float(np.abs((levels - previous) / scale).max())
            if change < tolerance:
                return levels, outcomes
            if self.stepper.solves_anew:
                levels = anderson.next_guess(previous / scale, levels / scale, change) * scale
            previous = levels
        raise SolutionError("Without shocks the economy does not come to rest, so it has no stochastic steady state.")

    def _empty(self, paths: int, periods: int) -> Periods:
        return Periods(
            levels=np.full((paths, periods, self.form.size), np.nan),
            states=np.empty((paths, periods, len(self.continuous_states))),
            binding=np.empty((paths, periods, len(self.constraints)), dtype=bool),
            unsolved=np.empty((paths, periods), dtype=bool),
        )

    def _simulate(self, starts: np.ndarray, shocks: np.ndarray) -> Periods:
        """(path, period), from `starts` (path, variable) under `shocks` (path, period, shock)."""
        paths, periods, _ = shocks.shape
        simulated = self._empty(paths, periods)
        levels = starts
        for period in progress(range(periods), "Simulating"):
            today = self._step(levels, shocks[:, period])
            for array, values in zip(simulated, today, strict=True):
                array[:, period] = values
            levels = today.levels
        return simulated

    def _simulate_in_segments(self, start: np.ndarray, shocks: np.ndarray, length: int) -> Periods:
        """As :meth:`_simulate`, for one long path.

        It is cut into segments that advance together. Each then runs on into the next, and overwrites it until the two
        agree. The economy forgets its past, so that is soon.
        """
        periods = shocks.shape[1]
        # Longer segments take more steps, and shorter ones repeat more periods.
        length = max(length, math.isqrt(periods))
        simulated = self._empty(1, periods)
        times = np.arange(0, periods, length)
        levels = np.tile(start, (len(times), 1))
        for _ in progress(iter(range(periods)), "Simulating"):
            today = self._step(levels, shocks[0, times])
            jumps = np.abs((today.levels - simulated.levels[0, times]) / self.node_solver.scale).max(axis=1)
            for array, values in zip(simulated, today, strict=True):
                array[0, times] = values
            # A period that no segment has reached yet holds NaN, which agrees with nothing.
            goes_on = ~(jumps <= JOIN_TOLERANCE) & (times + 1 < periods)
            times = times[goes_on] + 1
            levels = today.levels[goes_on]
            if not times.size:
                break
        return simulated


def _flattened(periods: Periods) -> Periods:
    """From (path, period) to (case)."""
    cases = periods.unsolved.size
    return Periods(*(array.reshape(cases, *array.shape[2:]) for array in periods))


def _could_be_normal(draws: np.ndarray, are_independent: bool) -> bool:
    """Whether these may be standard normal draws. If they need not be independent, only zeros and outliers tell."""
    count = len(draws)
    if 2 * np.count_nonzero(draws) <= count or count * special.ndtr(-np.abs(draws).max()) < UNLIKELY:
        return False
    if not are_independent:
        return True
    of_mean = special.ndtr(-abs(draws.sum()) / math.sqrt(count))
    of_variance = min(special.chdtr(count, draws @ draws), special.chdtrc(count, draws @ draws))
    return bool(min(of_mean, of_variance) > UNLIKELY)
