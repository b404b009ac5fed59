"""Long pruned paths, from the equations' own Taylor terms.

In the notation of `polynomial_rule`, each component of a pruned path is ``y_k = G s_k + forcing_k``. The rule is
dense in the states, so it is costly to take the forcing from it. But by `sylvester`, for k >= 2,

    forcing_k = R residual_k,

where residual_k has an entry for each equation, the part of order k of a polynomial with no linear terms:

- For an equation with no lead, it is the equation's own Taylor terms, a few products of y, s and e.
- For one that looks ahead, it also holds expectations. It is that equation's row of inv(R) g, dense in (s, u, sigma).

Few equations look ahead, so a path costs several times less. This module lists both kinds of polynomial in flat
arrays, which `kernel` evaluates by Horner's scheme (see `horner`). Their variables are rows of the kernel's inputs,

    (y, s, u, sigma, e).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from econblocks.core.support.progress import progress
from econblocks.solvers.perturbation.horner import HornerTree, dense_tree

# The periods of one call of the kernel. Between calls, progress is shown and an interrupt is heard.
STRETCH = 2**16
# The kernel's loops are written out for this many children of a node at a time.
CHILDREN_AT_ONCE = 4
# In place of a row: an input that is left at zero, or a polynomial that is not wanted.
ABSENT = -1


@dataclass(frozen=True)
class EquationTerms:
    """The Taylor terms of the equations, as `expansion` gives them, and what turns them into a forcing."""

    tree: HornerTree
    coefficients: list[np.ndarray]
    input_rows: np.ndarray  # for each of the tree's variables, its row among the kernel's inputs, or ABSENT
    looks_ahead: np.ndarray  # for each equation, whether it has a lead
    from_residual: np.ndarray  # R, as (variable, equation)
    to_residual: np.ndarray  # inv(R)
    shock_factor: np.ndarray  # e = shock_factor @ u


class _FlatTree(NamedTuple):
    """Polynomials as the kernel reads them. Each node comes after all the nodes below it."""

    levels: np.ndarray  # (node,)
    rows: np.ndarray  # (node,): the row of its variable among the inputs, or at level 0 that of its residual
    spans: np.ndarray  # (node, 2): where its children start and stop in the next two arrays
    child_rows: np.ndarray  # (child,): the row of its variable among the inputs
    child_coefficients: np.ndarray  # (child,)


def kernel_rows(n_variables: int, states: np.ndarray, n_shocks: int) -> np.ndarray:
    """The row among the kernel's inputs of each slot of (y(-1), y, y(+1), e). Leads and other lags are ABSENT."""
    lags = np.full(n_variables, ABSENT)
    lags[states] = n_variables + np.arange(len(states))
    current = np.arange(n_variables)
    leads = np.full(n_variables, ABSENT)
    sigma = n_variables + len(states) + n_shocks
    shocks = sigma + 1 + np.arange(n_shocks)
    return np.concatenate([lags, current, leads, shocks])


class LongPaths:
    """The compiled twin of `PolynomialRule.pruned_paths`, for one path. They agree to rounding; it never gives up."""

    def __init__(self, terms: EquationTerms, parts: list[np.ndarray], states: np.ndarray) -> None:
        tree = _joined(_without_leads(terms), _with_leads(terms, parts))
        # Linear equations have no residual. The others are numbered from zero, and R keeps only their columns.
        is_root = tree.levels == 0
        equations, residual_rows = np.unique(tree.rows[is_root], return_inverse=True)
        tree.rows[is_root] = residual_rows

        n_states = len(states)
        self._tree = tree
        self._R = np.ascontiguousarray(terms.from_residual[:, equations])
        self._G = np.ascontiguousarray(parts[0][:, :n_states])
        self._H = np.ascontiguousarray(parts[0][:, n_states:-1])
        self._states = np.ascontiguousarray(states)
        self._shock_factor = np.ascontiguousarray(terms.shock_factor)

    def __call__(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Deviations (variable, period) and positions (component, state, period), under `shocks` (shock, period)."""
        from econblocks.solvers.perturbation.kernel import simulate

        n_periods = shocks.shape[1]
        position = np.array(position, order="C")
        deviations = np.zeros((len(self._G), n_periods))
        positions = np.empty((*position.shape, n_periods))
        rule = (self._R, self._G, self._H, self._states, self._shock_factor)
        for start in progress(range(0, n_periods, STRETCH), "Simulating"):
            stretch = np.ascontiguousarray(shocks[:, start : start + STRETCH])
            simulate(*self._tree, *rule, position, stretch, start, deviations, positions)
        return deviations, positions


def _without_leads(terms: EquationTerms) -> _FlatTree:
    """The residuals of the equations with no lead."""
    equations = np.arange(len(terms.looks_ahead))
    equations[terms.looks_ahead] = ABSENT
    return _flattened(terms.tree, terms.coefficients, terms.input_rows, equations)


def _with_leads(terms: EquationTerms, parts: list[np.ndarray]) -> _FlatTree:
    """The residuals of the equations that look ahead: their rows of inv(R) g."""
    equations = np.flatnonzero(terms.looks_ahead)
    to_residual = terms.to_residual[equations]
    tree, coefficients = dense_tree([to_residual @ part for part in parts])
    # Among the kernel's inputs, (s, u, sigma) follows y.
    input_rows = len(parts[0]) + np.arange(parts[0].shape[1])
    return _flattened(tree, coefficients, input_rows, equations)


def _joined(*trees: _FlatTree) -> _FlatTree:
    """The nodes of these trees, one after the other."""
    spans = []
    n_children = 0
    for tree in trees:
        spans.append(n_children + tree.spans)
        n_children += len(tree.child_rows)
    return _FlatTree(
        levels=np.concatenate([tree.levels for tree in trees]),
        rows=np.concatenate([tree.rows for tree in trees]),
        spans=np.concatenate(spans),
        child_rows=np.concatenate([tree.child_rows for tree in trees]),
        child_coefficients=np.concatenate([tree.child_coefficients for tree in trees]),
    )


def _flattened(
    tree: HornerTree, coefficients: Sequence[np.ndarray], input_rows: np.ndarray, equations: np.ndarray
) -> _FlatTree:
    """The terms of degree two and more. `input_rows` and `equations` name the tree's variables and its rows."""
    # For each level: the row of each node, and whether neither it nor any node above it is absent.
    rows = [equations]
    is_present = [equations != ABSENT]
    for parents, variables in zip(tree.parents, tree.variables, strict=True):
        rows.append(input_rows[variables])
        is_present.append(is_present[-1][parents] & (rows[-1] != ABSENT))

    levels = []
    sort_keys = []
    nodes_below = np.zeros(0, dtype=np.intp)
    for level in reversed(range(len(tree.parents))):
        if level == 0:
            # The linear terms are in G and H.
            children = np.zeros(0, dtype=np.intp)
        else:
            children = np.flatnonzero(is_present[level + 1] & (coefficients[level] != 0))
        # A node is listed if any term below it is not zero.
        parents = tree.parents[level]
        nodes = np.union1d(parents[children], parents[nodes_below])
        spans, places = _padded_layout(np.searchsorted(nodes, parents[children]), len(nodes))

        length = spans.max(initial=0)
        child_rows = np.zeros(length, dtype=np.intp)
        child_rows[places] = rows[level + 1][children]
        child_coefficients = np.zeros(length)
        child_coefficients[places] = coefficients[level][children]
        levels.append(_FlatTree(np.full(len(nodes), level), rows[level][nodes], spans, child_rows, child_coefficients))
        sort_keys.append(_lineage(tree, level, nodes))
        nodes_below = nodes

    flat = _joined(*levels)
    # np.lexsort sorts by its last key first.
    sequence = np.lexsort(np.hstack(sort_keys)[::-1])
    return _FlatTree(
        levels=flat.levels[sequence],
        rows=flat.rows[sequence],
        spans=flat.spans[sequence],
        child_rows=flat.child_rows,
        child_coefficients=flat.child_coefficients,
    )


def _padded_layout(owners: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's span, a multiple of CHILDREN_AT_ONCE long, and each child's place. `owners` are the sorted nodes."""
    counts = np.bincount(owners, minlength=n_nodes)
    padding = -counts % CHILDREN_AT_ONCE
    stops = np.cumsum(counts + padding)
    starts = stops - counts - padding
    padding_before = np.cumsum(padding) - padding
    places = np.arange(len(owners)) + padding_before[owners]
    return np.column_stack([starts, stops]), places


def _lineage(tree: HornerTree, level: int, nodes: np.ndarray) -> np.ndarray:
    """The nodes' ancestors, (level, node), with infinity below them: sorted by these, a node follows its children."""
    lineage = np.full((len(tree.parents), len(nodes)), np.inf)
    lineage[level] = nodes
    ancestors = nodes
    for above in reversed(range(level)):
        ancestors = tree.parents[above][ancestors]
        lineage[above] = ancestors
    return lineage
