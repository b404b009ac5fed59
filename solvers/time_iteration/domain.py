"""The domain of a global solution: continuous states, Markov chains, and the outcomes of next period's shocks."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError, SolutionError
from econblocks.core.language.domains import Chain, Discrete, Grid
from econblocks.solvers.numerics.quadrature import gauss_hermite, normal_rule, tensor_rule
from econblocks.solvers.results.shocks import ShockDistribution
from econblocks.solvers.time_iteration.recursive_form import RecursiveForm


def rouwenhorst(states: int, persistence: float) -> tuple[np.ndarray, np.ndarray]:
    """Values with unit variance, and the transition matrix, of a sum of independent two-state chains."""
    stay, matrix = (1 + persistence) / 2, np.empty((states, states))
    for high in range(states):
        steps = [[1 - stay, stay]] * high + [[stay, 1 - stay]] * (states - 1 - high)
        row = np.ones(1)
        for step in steps:
            row = np.convolve(row, step)
        matrix[high] = row
    return math.sqrt(states - 1) * np.linspace(-1, 1, states), matrix


@dataclass(frozen=True)
class MarkovState:
    """A chain for variable `row`, in place of equation `equation`; `values` rise with its `shock`."""

    row: int
    equation: int
    shock: int
    values: np.ndarray
    matrix: np.ndarray

    def index(self, levels: np.ndarray) -> np.ndarray:
        return np.abs(levels[..., None] - self.values).argmin(axis=-1)

    def following(self, levels: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The next state: a standard normal draw picks its quantile."""
        below = self.matrix.cumsum(axis=1)[self.index(levels), :-1]
        return self.values[(special.ndtr(draws)[..., None] > below).sum(axis=-1)]

    def draws(self) -> np.ndarray:
        """For each state and each next one, a draw that leads there."""
        return special.ndtri(np.clip(self.matrix.cumsum(axis=1) - self.matrix / 2, 1e-300, 1 - 1e-16))


def markov_state(
    problem: RecursiveForm, slot: int, chain: Chain, rest: list[float], shocks: ShockDistribution
) -> MarkovState:
    """Each state is where one innovation of the right size leads from the steady state, whatever the transform."""
    n, row, name = problem.size, problem.process_of(slot), problem.form.column_name(slot)
    driving = [s for s in problem.slots[row] if s >= 3 * n] if row is not None and n <= slot < 2 * n else []
    if row is None or len(driving) != 1 or sum(driving[0] in slots for slots in problem.slots) > 1:
        raise ArgumentError(
            f"Only an AR(1) process with one shock of its own can be a Markov chain, and {name} is not one."
        )
    shock, equation = driving[0] - 3 * n, problem.rows([row])
    if np.count_nonzero(shocks.covariance[shock]) > 1:
        raise ArgumentError(f"The shock to {name} is correlated with another, so {name} cannot be a Markov chain.")
    (slopes,) = equation.slopes(rest, (1,), np.array([slot - n, slot]))
    persistence = -slopes[0, 0, 0] / slopes[0, 0, 1]
    if not abs(persistence) < 1:
        raise ArgumentError(f"{name} has a persistence of {persistence:g}, so it cannot be a Markov chain.")
    scores, matrix = rouwenhorst(chain.states, persistence)
    inputs: list = [*rest[:slot], np.full(chain.states, rest[slot]), *rest[slot + 1 :]]
    for share in np.minimum(np.arange(1, 41) / 30, 1):
        inputs[driving[0]] = share * scores * shocks.std[shock] / math.sqrt(1 - persistence**2)
        step = (
            equation.values(inputs, scores.shape)[:, 0]
            / equation.slopes(inputs, scores.shape, np.array([slot]))[0][:, 0, 0]
        )
        inputs[slot] = inputs[slot] - step
    if not np.abs(step).max() <= 1e-12 * np.abs(inputs[slot]).max():
        raise SolutionError(f"The states of the Markov chain for {name} could not be found.")
    return MarkovState(slot - n, row, shock, inputs[slot], matrix)


class Domain:
    """Continuous states are mapped to [-1, 1]. A *regime* is one state of every chain.

    An outcome is next period's regime and shocks: `next_regime` (outcome), `next_shocks` (outcome, shock) and
    `odds` (regime, outcome).
    """

    def __init__(
        self,
        grids: Mapping[int, Grid],
        chains: list[MarkovState],
        rules: Mapping[int, int | Discrete],
        shocks: ShockDistribution,
        has_kinks: bool,
    ) -> None:
        self.slots, self.chains = np.array(list(grids), dtype=np.intp), chains
        self.in_logs = np.array([grid.log for grid in grids.values()], dtype=bool)
        limits = np.array([(grid.low, grid.high) for grid in grids.values()], dtype=float).reshape(-1, 2).T
        self._low, self._high = self._warped(limits)
        self.shape = tuple(len(chain.values) for chain in chains)
        self.chain_rows = np.array([chain.row for chain in chains], dtype=np.intp)
        self.regime_indices = np.array(list(itertools.product(*map(range, self.shape))), dtype=np.intp).reshape(
            math.prod(self.shape), -1
        )
        self.regime_levels = np.empty(self.regime_indices.shape)
        self.transition = np.ones((len(self.regime_indices),) * 2)
        for axis, (chain, index) in enumerate(zip(chains, self.regime_indices.T, strict=True)):
            self.regime_levels[:, axis] = chain.values[index]
            self.transition *= chain.matrix[np.ix_(index, index)]
        self.discrete = {shock: rule for shock, rule in rules.items() if isinstance(rule, Discrete)}
        free = [s for s in range(len(shocks.std)) if shocks.factor[s, s] and s not in {chain.shock for chain in chains}]
        nodes, weights = _outcomes([rules.get(shock) for shock in free], has_kinks)
        self.next_regime = np.repeat(np.arange(len(self.transition)), len(weights))
        self.next_shocks = np.tile(nodes @ shocks.factor[:, free].T, (len(self.transition), 1))
        self.odds = (self.transition[:, :, None] * weights).reshape(len(self.transition), -1)

    def _warped(self, levels: np.ndarray) -> np.ndarray:
        return np.where(self.in_logs, np.log(np.maximum(np.where(self.in_logs, levels, 1.0), 1e-300)), levels)

    def to_cube(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points of the cube, and their derivatives by the levels."""
        stretch = 2 / (self._high - self._low)
        return (self._warped(levels) - self._low) * stretch - 1, stretch / np.where(
            self.in_logs, np.maximum(levels, 1e-30), 1.0
        )

    def from_cube(self, points: np.ndarray) -> np.ndarray:
        warped = self._low + (points + 1) / 2 * (self._high - self._low)
        return np.where(self.in_logs, np.exp(np.where(self.in_logs, warped, 0.0)), warped)

    def regime_of(self, variables: np.ndarray) -> np.ndarray:
        regime = np.zeros(variables.shape[:-1], dtype=np.intp)
        for chain in self.chains:
            regime = regime * len(chain.values) + chain.index(variables[..., chain.row])
        return regime


def _outcomes(rules: list[int | Discrete | None], has_kinks: bool) -> tuple[np.ndarray, np.ndarray]:
    if len(rules) > 2 and not any(rules):
        return normal_rule(len(rules))
    usual = 3 if len(rules) > 2 else 11 if has_kinks and len(rules) == 1 else 5
    return tensor_rule(
        [
            (np.array(r.values), np.array(r.probabilities)) if isinstance(r, Discrete) else gauss_hermite(r or usual)
            for r in rules
        ]
    )
