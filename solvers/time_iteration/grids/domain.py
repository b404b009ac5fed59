"""The domain of a global solution: continuous states, Markov chains, and the outcomes of next period's shocks.

A continuous state s between `low` and `high` is mapped to the cube by

    x = 2 (g(s) - g(low)) / (g(high) - g(low)) - 1

where g is the log for a grid in logs, and the identity otherwise. A *regime* is one state of every chain. An *outcome*
is next period's regime with one quadrature node of the other shocks, so that in regime r

    E f = sum over outcomes j of probabilities[r, j] f(next_regime[j], next_shocks[j])
"""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from econblocks.core.language.domains import Discrete, Grid
from econblocks.solvers.numerics.quadrature import (
    even_rule,
    gauss_hermite,
    jump_rule,
    normal_rule,
    scattered_rule,
    tensor_rule,
)
from econblocks.solvers.results.shocks import ShockDistribution
from econblocks.solvers.time_iteration.grids.bases import cartesian_product
from econblocks.solvers.time_iteration.grids.chains import MarkovState

# A state in logs may stray below zero during a search. These floors keep its log, and the log's slope, finite.
LOG_FLOOR = 1e-300
LOG_SLOPE_FLOOR = 1e-30
# About how many points a table over several continuous states has in all.
TABLE_POINTS = 2500
MAX_SHOCK_NODES = 200
# Nodes times outcomes.
MAX_CASES = 2_000_000
# Over a jump, a single normal shock has so many nodes by default. With fewer than the fewest, Gauss-Hermite is kept.
JUMP_NODES = 60
FEWEST_JUMP_NODES = 16
# Over a kink, so many nodes or more are evenly spaced, up to so many standard deviations.
FEWEST_EVEN_NODES = 32
EVEN_REACH = 7.0
# While one shock is checked, up to so many others that had a sparse rule take a tensor rule.
MOST_TENSOR_OTHERS = 3
# The nodes of all normal shocks together with which an expectation over a jump is checked.
JUMP_CHECKING_NODES = 1024


class Domain:
    """The `grids` by slot, the `chains`, and by shock the `rules` of quadrature that the user or the blocks chose.

    If the economy `has_jumps`, a single normal shock gets more nodes by default, within `affordable_outcomes`.

    Attributes
    ----------
    slots, in_logs
        (continuous state).
    chain_rows
        The variable of each chain.
    regime_indices, regime_levels
        (regime, chain): the state that the chain is in, and its value.
    transition
        (regime, next regime).
    next_regime, next_shocks, probabilities
        (outcome), (outcome, shock) and (regime, outcome).
    discrete_shocks, normal_shocks
        The shocks with a discrete distribution; and those others that have a variance and drive no chain.
    normal_nodes
        The number of nodes of each normal shock.
    chosen_shocks
        The shocks whose rule the user or a block chose.
    """

    def __init__(
        self,
        grids: Mapping[int, Grid],
        chains: list[MarkovState],
        rules: Mapping[int, int | Discrete],
        shocks: ShockDistribution,
        has_kinks: bool,
        has_jumps: bool = False,
        affordable_outcomes: int = 0,
    ) -> None:
        self.slots = np.array(list(grids), dtype=np.intp)
        self.in_logs = np.array([grid.log for grid in grids.values()], dtype=bool)
        limits = np.array([(grid.low, grid.high) for grid in grids.values()], dtype=float).reshape(-1, 2)
        self._low, self._high = self._transformed(limits.T)

        self.chains = chains
        self.chain_rows = np.array([chain.row for chain in chains], dtype=np.intp)
        self.regime_indices = cartesian_product([np.arange(len(chain.values)) for chain in chains]).astype(np.intp)
        self.regime_count = len(self.regime_indices)
        self.regime_levels = np.empty(self.regime_indices.shape)
        self.transition = np.ones((self.regime_count, self.regime_count))
        for axis, chain in enumerate(chains):
            index = self.regime_indices[:, axis]
            self.regime_levels[:, axis] = chain.values[index]
            self.transition *= chain.transition[np.ix_(index, index)]

        chain_shocks = {chain.shock for chain in chains}
        with_variance = np.flatnonzero(np.diag(shocks.factor)).tolist()
        integrated = [shock for shock in with_variance if shock not in chain_shocks]
        self.discrete_shocks = {shock: rule for shock, rule in rules.items() if isinstance(rule, Discrete)}
        self.normal_shocks = [shock for shock in integrated if shock not in self.discrete_shocks]

        self.chosen_shocks = set(rules)
        self._has_kinks = has_kinks
        default_nodes = _default_nodes(len(integrated), has_kinks)
        self.has_jumps = has_jumps and bool(self.normal_shocks)
        if self.has_jumps and len(self.normal_shocks) == 1:
            other_outcomes = math.prod(len(rule.values) for rule in self.discrete_shocks.values())
            jump_nodes = min(JUMP_NODES, affordable_outcomes // other_outcomes)
            if jump_nodes >= FEWEST_JUMP_NODES:
                rules = {self.normal_shocks[0]: jump_nodes, **rules}
        self.normal_nodes = {}
        for shock in self.normal_shocks:
            rule = rules.get(shock)
            self.normal_nodes[shock] = default_nodes if rule is None or isinstance(rule, Discrete) else int(rule)
        self._rules = {shock: rules.get(shock) for shock in integrated}
        self._factor = shocks.factor[:, integrated]
        self.set_outcomes(*_quadrature(list(self._rules.values()), has_kinks, self.has_jumps))

    def with_nodes(self, counts: Mapping[int, int]) -> "Domain":
        """The same, with so many nodes for some of the normal shocks."""
        other = copy.copy(self)
        other.normal_nodes = {**self.normal_nodes, **counts}
        other._rules = {**self._rules, **counts}
        other.set_outcomes(*_quadrature(list(other._rules.values()), self._has_kinks, self.has_jumps))
        return other

    def outcomes_with(self, counts: Mapping[int, int]) -> int:
        """How many outcomes :meth:`with_nodes` would give."""
        discrete = [len(rule.values) for rule in self._rules.values() if isinstance(rule, Discrete)]
        return self.regime_count * math.prod([*discrete, *{**self.normal_nodes, **counts}.values()])

    def with_rule(self, shock: int, rule: tuple[np.ndarray, np.ndarray], is_alone: bool = False) -> "Domain":
        """The same, with this `rule` for one normal shock. If it `is_alone`, the other normal shocks are zero."""
        others = {other: each for other, each in self._rules.items() if other != shock}
        if is_alone:
            others |= {other: 1 for other in self.normal_shocks if other != shock}
        if len(others) > MOST_TENSOR_OTHERS and all(each is None for each in others.values()):
            other_nodes, other_weights = normal_rule(len(others))
        else:
            default = _default_nodes(len(self._rules), self._has_kinks)
            counted = [default if each is None else each for each in others.values()]
            other_nodes, other_weights = _quadrature(counted, self._has_kinks, self.has_jumps)
        own_nodes, own_weights = rule
        repeated = np.repeat(other_nodes, len(own_nodes), axis=0)
        nodes = np.insert(repeated, list(self._rules).index(shock), np.tile(own_nodes, len(other_nodes)), axis=1)
        checking = copy.copy(self)
        checking.set_outcomes(nodes, np.outer(other_weights, own_weights).ravel())
        return checking

    def with_finer_quadrature(self) -> "Domain":
        """The same, with about twice the nodes in all for one or two normal shocks. None of them is an old node.

        Over a jump, twice the nodes would err as much, so there are far more.
        """
        if self.has_jumps and len(self.normal_shocks) == 1:
            return self.with_normal_rule(*tensor_rule([jump_rule(JUMP_CHECKING_NODES)]))
        if self.has_jumps:
            return self.with_normal_rule(*scattered_rule(len(self.normal_shocks), JUMP_CHECKING_NODES))
        if not 0 < len(self.normal_nodes) <= 2:
            return self
        rules = dict(self._rules)
        for shock, count in self.normal_nodes.items():
            rules[shock] = min(2 * count + 2, MAX_SHOCK_NODES) if len(self.normal_nodes) == 1 else count + 3
        finer = copy.copy(self)
        finer.set_outcomes(*_quadrature(list(rules.values()), has_kinks=True, has_jumps=False))
        return finer

    def to_cube(self, states: np.ndarray) -> np.ndarray:
        """x from s, both (..., continuous state)."""
        stretch = 2 / (self._high - self._low)
        return (self._transformed(states) - self._low) * stretch - 1

    def cube_slopes(self, states: np.ndarray) -> np.ndarray:
        """dx / ds, (..., continuous state)."""
        stretch = 2 / (self._high - self._low)
        return stretch / np.where(self.in_logs, np.maximum(states, LOG_SLOPE_FLOOR), 1.0)

    def from_cube(self, x: np.ndarray) -> np.ndarray:
        """s from x, both (..., continuous state)."""
        transformed = self._low + (x + 1) / 2 * (self._high - self._low)
        logs = np.where(self.in_logs, transformed, 0.0)
        return np.where(self.in_logs, np.exp(logs), transformed)

    def evenly_spaced(self, points: int) -> np.ndarray:
        """So many values of each continuous state from its low to its high, evenly spaced in x: (value, state)."""
        x = np.linspace(-1, 1, points)
        return self.from_cube(np.tile(x[:, None], len(self.slots)))

    def table_points(self) -> int:
        """How many values of each continuous state a table over all of them takes."""
        dimensions = max(len(self.slots), 1)
        return int(TABLE_POINTS ** (1 / dimensions))

    def in_every_regime(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These `states` (case, state) once for each regime, and the regime of each row."""
        regimes = np.repeat(np.arange(self.regime_count), len(states))
        return np.tile(states, (self.regime_count, 1)), regimes

    def regime_of(self, levels: np.ndarray) -> np.ndarray:
        """The regime that is nearest to the `levels` (..., variable)."""
        regime = np.zeros(levels.shape[:-1], dtype=np.intp)
        for chain in self.chains:
            regime = regime * len(chain.values) + chain.index(levels[..., chain.row])
        return regime

    def lottery(self, levels: np.ndarray) -> np.ndarray:
        """The probabilities (regime) that the `levels` (variable) stand for."""
        odds = np.ones(1)
        for chain in self.chains:
            odds = np.kron(odds, chain.lottery(levels[chain.row]))
        return odds

    def stationary_odds(self) -> np.ndarray:
        """The probability (regime) in the long run."""
        odds = np.ones(1)
        for chain in self.chains:
            odds = np.kron(odds, chain.stationary_odds())
        return odds

    def set_outcomes(self, nodes: np.ndarray, weights: np.ndarray) -> None:
        """Every next regime with each of these `nodes` (node, shock) of the quadrature."""
        self.next_regime = np.repeat(np.arange(self.regime_count), len(weights))
        self.next_shocks = np.tile(nodes @ self._factor.T, (self.regime_count, 1))
        self.probabilities = (self.transition[:, :, None] * weights).reshape(self.regime_count, -1)

    def with_normal_rule(self, normal_nodes: np.ndarray, normal_weights: np.ndarray) -> "Domain":
        """The same, with these nodes (node, normal shock) and weights for the normal shocks together."""
        discrete_rules = [discrete_rule(rule) for rule in self._rules.values() if isinstance(rule, Discrete)]
        discrete_nodes, discrete_weights = tensor_rule(discrete_rules)
        is_normal = np.isin(list(self._rules), self.normal_shocks)
        nodes = np.empty((len(discrete_weights), len(normal_weights), len(is_normal)))
        nodes[..., is_normal] = normal_nodes
        nodes[..., ~is_normal] = discrete_nodes[:, None]
        finer = copy.copy(self)
        finer.set_outcomes(nodes.reshape(-1, len(is_normal)), np.outer(discrete_weights, normal_weights).ravel())
        return finer

    def _transformed(self, states: np.ndarray) -> np.ndarray:
        """g(s)."""
        positive = np.maximum(np.where(self.in_logs, states, 1.0), LOG_FLOOR)
        return np.where(self.in_logs, np.log(positive), states)


def discrete_rule(distribution: Discrete) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of a discrete shock."""
    return np.array(distribution.values), np.array(distribution.probabilities)


def _quadrature(
    rules: Sequence[int | Discrete | None], has_kinks: bool, has_jumps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (node, shock) in standard deviations, and weights. A shock whose rule is None gets the default."""
    if len(rules) > 2 and all(rule is None for rule in rules):
        return normal_rule(len(rules))
    marginals = []
    for rule in rules:
        if isinstance(rule, Discrete):
            marginals.append(discrete_rule(rule))
        elif rule is None:
            marginals.append(gauss_hermite(_default_nodes(len(rules), has_kinks)))
        elif has_jumps and rule >= FEWEST_JUMP_NODES:
            marginals.append(jump_rule(rule))
        elif has_kinks and rule >= FEWEST_EVEN_NODES:
            marginals.append(even_rule(rule, EVEN_REACH))
        else:
            marginals.append(gauss_hermite(rule))
    return tensor_rule(marginals)


def _default_nodes(shocks: int, has_kinks: bool) -> int:
    """Gauss-Hermite nodes for each shock. A kink needs more, which only a single shock can afford."""
    if shocks > 2:
        return 3
    if shocks == 1 and has_kinks:
        return 11
    return 5
