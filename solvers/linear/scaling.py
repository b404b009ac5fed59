"""Sizes for the variables, and scales in which a regular linear system looks regular in any units.

Let T[i, j] be the size of the slope of equation i by variable j, at any date. Each equation i is given a variable
own(i), so that the product of their slopes is the largest (`assignment`). That choice does not depend on units. Then
variable j drives own(i) with the *gain* ``T[i, j] / T[i, own(i)]``, and no loop of such links has a gain above one.

An impulse b[i] in each equation spreads along the links. The *moves* that it causes are the least x with

    T[i, own(i)] x[own(i)] >= b[i],        T[i, own(i)] x[own(i)] >= T[i, j] x[j]  for all j.

They change with the units as the variables do. They need no steady-state level, and a tiny slope counts only where it
is the only link. Any x that meets the second condition scales the system to ones at (i, own(i)), and nothing larger.

Two such x are used. The `sizes` are the moves after shocks of one standard deviation, so they suit the responses. The
moves after one unit of each variable suit the coefficients of the rule, as they are read in the economy's own units.
The system is solved in the geometric mean of the two. There a link that is weak in either view is too small to be a
pivot, so it does not pass on the rounding error of a large number to a small one.

The work is in logs to base two, on a grid on which sums are exact. The compiled twin is `scaling_kernel.log_scales`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econblocks.solvers.linear.assignment import best_assignment

STEPS_PER_DOUBLING = 2.0**20


@dataclass(frozen=True, eq=False)
class Links:
    """The links among `n` variables, from the sizes `terms` of the Jacobian's entries at (`rows`, `columns`)."""

    n: int
    rows: np.ndarray
    columns: np.ndarray
    terms: np.ndarray

    def impulses(self, shock_sizes: np.ndarray) -> np.ndarray:
        """The impulse b in each equation from shocks of these sizes."""
        is_shock = self.columns >= 3 * self.n
        effects = self.terms[is_shock] * shock_sizes[self.columns[is_shock] - 3 * self.n]
        return np.bincount(self.rows[is_shock], effects, self.n).astype(float)

    def log_scales(self, impulses: np.ndarray) -> np.ndarray | None:
        """Logs (4, n) of the equations' scales and the variables' scales, sizes and moves; None if singular."""
        graph = self._graph
        if graph is None:
            return None
        start = np.empty(self.n)
        start[graph.own] = _on_grid(impulses) - graph.own_weights
        moves = graph.forwards(start)
        sizes = graph.completed(moves)
        scales = (sizes + graph.forwards(np.zeros(self.n))) / 2
        row_scales = -graph.own_weights - scales[graph.own]
        return np.array([row_scales, scales, sizes, moves])

    def spread(self, moves: np.ndarray) -> np.ndarray:
        """The moves of all variables that follow from at least these. The system is not singular."""
        assert self._graph is not None
        return np.exp2(self._graph.forwards(_on_grid(moves)))

    @cached_property
    def _graph(self) -> "_Graph | None":
        is_link = (self.columns < 3 * self.n) & (self.terms > 0)
        rows = self.rows[is_link]
        variables = self.columns[is_link] % self.n
        weights = _on_grid(self.terms[is_link])
        own = np.zeros(self.n, np.int64)
        if not best_assignment(rows, variables, weights, own):
            return None
        is_own = variables == own[rows]
        own_weights = np.full(self.n, -np.inf)
        np.maximum.at(own_weights, rows[is_own], weights[is_own])
        return _Graph(own, own_weights, variables, own[rows], weights - own_weights[rows])


@dataclass(frozen=True)
class _Graph:
    """Each equation's variable with the log of its slope, and each link with the log of its gain."""

    own: np.ndarray
    own_weights: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    gains: np.ndarray

    def forwards(self, logs: np.ndarray) -> np.ndarray:
        return _longest_paths(self.sources, self.targets, self.gains, logs)

    def completed(self, moves: np.ndarray) -> np.ndarray:
        """Size a variable that nothing moves by what it drives, or failing that by what drives it."""
        sizes = moves
        while not np.isfinite(sizes).all():
            known = np.isfinite(sizes).sum()
            inverses = _longest_paths(self.targets, self.sources, self.gains, _inverted(sizes))
            sizes = self.forwards(_inverted(inverses))
            if np.isfinite(sizes).sum() == known:
                # The rest has no link with these, so its common factor is free.
                sizes[np.argmin(sizes)] = 0.0
                sizes = self.forwards(sizes)
        return sizes


def _longest_paths(sources: np.ndarray, targets: np.ndarray, gains: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The least logs, from `start` up, with ``logs[target] >= logs[source] + gain``."""
    logs = start.copy()
    for _ in range(len(logs)):  # No path has more links.
        arriving = logs[sources] + gains
        raises = arriving > logs[targets]
        if not raises.any():
            break
        np.maximum.at(logs, targets[raises], arriving[raises])
    return logs


def _inverted(logs: np.ndarray) -> np.ndarray:
    """The logs of the inverses. Minus infinity, for a size that is not known, stays."""
    return np.where(np.isfinite(logs), -logs, -np.inf)


def _on_grid(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.rint(np.log2(values) * STEPS_PER_DOUBLING) / STEPS_PER_DOUBLING
