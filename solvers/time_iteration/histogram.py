"""The stationary distribution of at most one continuous state, without simulation.

From each point of a fine grid, each outcome leads to a next state, whose probability is split between the two
neighbouring points so as to keep its mean. That gives a sparse matrix P, and the mass is the fixed point of

    mass = (mass + P mass) / 2

where the average keeps a periodic chain from cycling. Chains alone have their stationary odds in closed form.

The few nodes that serve an expectation make a lumpy distribution, so the last steps take closer ones.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from econblocks.solvers.numerics.quadrature import even_rule, scattered_rule, tensor_rule
from econblocks.solvers.time_iteration.grids.bases import Multilinear
from econblocks.solvers.time_iteration.grids.domain import EVEN_REACH, Domain
from econblocks.solvers.time_iteration.nodes import Nodes
from econblocks.solvers.time_iteration.steps import CASES_AT_ONCE, Stepper

MAX_HISTOGRAM_STEPS = 100_000
MASS_TOLERANCE = 1e-12
# The nodes of a normal shock from each point of a grid; and of all normal shocks, if chains are the only states.
CLOSE_NODES = 24
CLOSE_NODES_OF_CHAINS = 4096
MOST_CLOSE_CASES = 500_000
CLOSE_STEPS = 50
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Outcomes(NamedTuple):
    """Next period, from each cell."""

    probabilities: np.ndarray  # (cell, outcome)
    levels: np.ndarray  # (cell and outcome, variable)
    states: np.ndarray  # (cell and outcome, continuous state)
    to_cells: sparse.csr_matrix  # (cell and outcome, next cell)

    def transition(self) -> sparse.csr_matrix:
        """P, as (next cell, cell)."""
        cells, outcomes = self.probabilities.shape
        count = cells * outcomes
        firsts = np.arange(0, count + 1, outcomes)
        from_cells = sparse.csr_matrix((self.probabilities.ravel(), np.arange(count), firsts), shape=(cells, count))
        return (from_cells @ self.to_cells).T.tocsr()


@dataclass(frozen=True)
class Histogram:
    """A *cell* is a regime with a point of the grid."""

    cells: Nodes
    mass: np.ndarray  # (cell)
    outcomes: Outcomes
    unsolved: np.ndarray  # (cell)
    last_change: float

    @property
    def next_mass(self) -> np.ndarray:
        """(cell and outcome). One period on, the distribution is the same, and the realised variables are known too."""
        return (self.mass[:, None] * self.outcomes.probabilities).ravel()

    def autocovariances(self, rows: list[int], lags: int) -> np.ndarray:
        """cov(y(+lag), y), as (lag, i, j), from lag zero."""
        outcomes = self.outcomes
        deviations = outcomes.levels[:, rows] - self.next_mass @ outcomes.levels[:, rows]
        weighted = self.next_mass[:, None] * deviations
        covariances = [deviations.T @ weighted]
        # Each is (cell, variable): y summed over all ways into the cell, and y's expectation from there.
        arriving = outcomes.to_cells.T @ weighted
        expected = np.einsum("co,cov->cv", outcomes.probabilities, deviations.reshape(len(self.mass), -1, len(rows)))
        P = outcomes.transition()
        for _ in range(lags):
            covariances.append(expected.T @ arriving)
            expected = P.T @ expected
        return np.array(covariances)


def has_close_nodes(domain: Domain, points: int) -> bool:
    """Whether a histogram of so many points can afford to follow the whole distribution of the shocks."""
    if not domain.normal_shocks:
        return True
    if len(domain.slots) and len(domain.normal_shocks) > 1:
        return False
    if _has_many_nodes(domain):
        return True
    nodes = CLOSE_NODES if len(domain.slots) else CLOSE_NODES_OF_CHAINS
    other_outcomes = domain.outcomes_with(dict.fromkeys(domain.normal_shocks, 1))
    return points * domain.regime_count * other_outcomes * nodes <= MOST_CLOSE_CASES


def histogram(stepper: Stepper, points: int, is_quick: bool) -> Histogram:
    """The stationary histogram on a grid of so many points, which is one if chains are the only states.

    Unless it `is_quick`, a policy with kinks is solved anew at each point, and normal shocks have close nodes.
    """
    domain = stepper.domain
    cells = stepper.interpolated(*domain.in_every_regime(domain.evenly_spaced(points)))
    unsolved = np.zeros(len(cells), dtype=bool)
    if len(domain.slots) and stepper.solves_anew and not is_quick:
        unsolved = stepper.solve(cells)
        # The cells are so close that next period's policy can interpolate them.
        solver = stepper.solver.on(domain, Multilinear([points]))
        stepper = Stepper(solver, cells, solver.fit(cells.policy), stepper.shocks)

    # Close nodes take the place of the solver's from the start if they are no more, and else in the last steps.
    starts_close = _has_many_nodes(domain) and not is_quick
    outcomes = _close_outcomes(stepper, cells) if starts_close else _outcomes_of(domain, stepper, cells)
    mass = np.repeat(domain.stationary_odds(), points) / points
    last_change = 0.0
    if len(domain.slots):
        mass, last_change = _stationary_mass(outcomes.transition(), mass)
    if domain.normal_shocks and has_close_nodes(domain, points) and not is_quick and not starts_close:
        outcomes = _close_outcomes(stepper, cells)
        P = outcomes.transition()
        for _ in range(CLOSE_STEPS):
            mass = P @ mass
    return Histogram(cells, mass, outcomes, unsolved, last_change)


def in_grid_steps(x: np.ndarray, points: int) -> np.ndarray:
    """From the cube to between 0 and ``points - 1``. What is outside goes to the edge."""
    return (np.clip(x, -1, 1) + 1) / 2 * (points - 1)


def _has_many_nodes(domain: Domain) -> bool:
    """Whether a continuous state has one normal shock, which was solved with no fewer nodes than the close ones."""
    counts = list(domain.normal_nodes.values())
    return len(domain.slots) == 1 and len(counts) == 1 and counts[0] >= CLOSE_NODES


def _outcomes_of(domain: Domain, stepper: Stepper, cells: Nodes) -> Outcomes:
    """Next period at this domain's outcomes."""
    shocks = np.tile(domain.next_shocks, (len(cells), 1, 1))
    return _outcomes(stepper, cells, domain.next_regime, shocks, domain.probabilities[cells.regimes])


def _close_outcomes(stepper: Stepper, cells: Nodes) -> Outcomes:
    """Next period at close nodes of the normal shocks."""
    domain = stepper.domain
    normal_shocks = domain.normal_shocks
    if not len(domain.slots):
        rule = tensor_rule([even_rule(CLOSE_NODES_OF_CHAINS, EVEN_REACH)])
        if len(normal_shocks) > 1:
            rule = scattered_rule(len(normal_shocks), CLOSE_NODES_OF_CHAINS)
        return _outcomes_of(domain.with_normal_rule(*rule), stepper, cells)

    # Each cell shifts the even nodes by another part of their distance, so that together they leave no gaps.
    (shock,) = normal_shocks
    close = domain.with_normal_rule(*tensor_rule([even_rule(CLOSE_NODES, EVEN_REACH)]))
    distance = 2 * EVEN_REACH / (CLOSE_NODES - 1)
    shifts = distance * (GOLDEN_RATIO * np.arange(len(cells))[:, None] % 1 - 0.5)
    shocks = close.next_shocks + shifts[:, :, None] * stepper.shocks.factor[:, shock]
    draws = close.next_shocks @ stepper.shocks.inverse_factor[shock]
    density_ratios = np.exp((draws**2 - (draws + shifts) ** 2) / 2)
    probabilities = close.probabilities[cells.regimes] * density_ratios
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    return _outcomes(stepper, cells, close.next_regime, shocks, probabilities)


def _outcomes(
    stepper: Stepper, cells: Nodes, next_regime: np.ndarray, shocks: np.ndarray, probabilities: np.ndarray
) -> Outcomes:
    """From `next_regime` (outcome), `shocks` (cell, outcome, shock) and `probabilities` (cell, outcome)."""
    domain = stepper.domain
    count = probabilities.size
    today = np.repeat(stepper.solver.today(cells), len(next_regime), axis=0)
    regimes = np.tile(next_regime, len(cells))
    shocks = shocks.reshape(count, -1)
    levels = np.empty_like(today)
    states = np.empty((count, len(domain.slots)))
    for first in range(0, count, CASES_AT_ONCE):
        batch = slice(first, first + CASES_AT_ONCE)
        levels[batch], states[batch] = stepper.interpolated_step(today[batch], regimes[batch], shocks[batch])

    cases = np.arange(count)
    shape = (count, len(cells))
    if not len(domain.slots):
        return Outcomes(probabilities, levels, states, sparse.csr_matrix((np.ones(count), (cases, regimes)), shape))
    points = len(cells) // domain.regime_count
    location = in_grid_steps(domain.to_cube(states)[:, 0], points)
    below = np.minimum(location.astype(np.intp), points - 2)
    cell_below = regimes * points + below
    shares = np.concatenate([below + 1 - location, location - below])
    next_cells = np.concatenate([cell_below, cell_below + 1])
    return Outcomes(probabilities, levels, states, sparse.csr_matrix((shares, (np.tile(cases, 2), next_cells)), shape))


def _stationary_mass(P: sparse.csr_matrix, mass: np.ndarray) -> tuple[np.ndarray, float]:
    """The mass that this one settles at, and how much of it the last step moved."""
    for _ in range(MAX_HISTOGRAM_STEPS):
        previous = mass
        mass = (previous + P @ previous) / 2
        change = float(np.abs(mass - previous).sum())
        if change < MASS_TOLERANCE:
            break
    return mass, change
