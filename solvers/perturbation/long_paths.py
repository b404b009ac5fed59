"""Long pruned paths, from the equations' own Taylor terms.

Each variable's rule is dense in the states, but an equation with no lead has a few terms in today's and yesterday's
variables. So only the equations that look ahead need dense polynomials, and a path costs several times less.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from econblocks.core.support.progress import progress
from econblocks.solvers.perturbation.horner import HornerTree, full_tree

STRETCH = 2**16


@dataclass(frozen=True)
class EquationTerms:
    """`inputs` gives each of the tree's variables its row among the kernel's inputs, or -1 if it does not move."""

    tree: HornerTree
    coefficients: list[np.ndarray]
    inputs: np.ndarray
    looks_ahead: np.ndarray
    from_residual: np.ndarray
    shock_factor: np.ndarray


class LongPaths:
    def __init__(self, terms: EquationTerms, parts: list[np.ndarray], states: np.ndarray, scale: np.ndarray) -> None:
        size, count, kept = len(scale), len(states), parts[0].shape[1]
        ahead = np.flatnonzero(terms.looks_ahead)
        to_residual = np.linalg.inv(terms.from_residual / scale[:, None])[ahead] / scale
        dense, orders = full_tree(len(ahead), kept, len(parts))
        coefficients = [(to_residual @ part)[:, order].ravel() for part, order in zip(parts, orders, strict=True)]
        lists = [
            _listed(terms.tree, terms.coefficients, terms.inputs, np.where(terms.looks_ahead, -1, np.arange(size))),
            _listed(dense, coefficients, size + np.arange(kept), ahead),
        ]
        lists[1][0][:, 2:] += len(lists[0][1])
        nodes, variables, weights = (np.concatenate(pieces) for pieces in zip(*lists, strict=True))
        rows, nodes[nodes[:, 0] == 0, 1] = np.unique(nodes[nodes[:, 0] == 0, 1], return_inverse=True)
        linear = terms.from_residual[:, rows], parts[0][:, :count], parts[0][:, count:-1], states, terms.shock_factor
        self._size, self._arguments = size, (nodes, variables, weights, *map(np.ascontiguousarray, linear))

    def __call__(self, position: np.ndarray, shocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One path: deviations (variable, period) and positions (order, state, period)."""
        from econblocks.solvers.perturbation.kernel import simulate

        position, totals, positions = np.array(position, order="C"), [], []
        for start in progress(range(0, shocks.shape[1], STRETCH), "Simulating"):
            stretch = np.ascontiguousarray(shocks[:, start : start + STRETCH])
            totals.append(np.zeros((self._size, stretch.shape[1])))
            positions.append(np.empty((*position.shape, stretch.shape[1])))
            simulate(*self._arguments, position, stretch, totals[-1], positions[-1])
        return (totals[0], positions[0]) if len(totals) == 1 else (np.hstack(totals), np.dstack(positions))


def _listed(
    tree: HornerTree, coefficients: Sequence[np.ndarray], inputs: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms of degree two and more of the rows that are not -1, as the kernel's nodes, variables and weights."""
    depth, live = len(tree.parents), [rows >= 0]
    for parents, variables in zip(tree.parents, tree.variables, strict=True):
        live.append(live[-1][parents] & (inputs[variables] >= 0))
    # A node is listed if a term below it is not zero. Its ancestors, padded with infinity, sort it after its children.
    listed, nodes, keys, all_variables, all_weights, offset = np.zeros(0, dtype=np.intp), [], [], [], [], 0
    for level in reversed(range(depth)):
        children = np.flatnonzero(live[level + 1] & (coefficients[level] != 0) & (level > 0))
        listed = np.union1d(tree.parents[level][children], tree.parents[level][listed])
        owner = np.searchsorted(listed, tree.parents[level][children])
        counts = np.bincount(owner, minlength=len(listed))
        padded = -(-counts // 4) * 4
        starts = np.cumsum(padded) - padded
        places = starts[owner] + np.arange(len(children)) - (np.cumsum(counts) - counts)[owner]
        variables, weights = np.zeros(padded.sum(), dtype=np.intp), np.zeros(padded.sum())
        variables[places], weights[places] = inputs[tree.variables[level][children]], coefficients[level][children]
        own = inputs[tree.variables[level - 1][listed]] if level else rows[listed]
        nodes.append(np.column_stack([np.full(len(listed), level), own, offset + starts, offset + starts + padded]))
        key, ancestors = np.full((depth, len(listed)), np.inf), listed
        for above in reversed(range(level + 1)):
            key[above], ancestors = ancestors, tree.parents[above - 1][ancestors] if above else ancestors
        keys.append(key)
        all_variables.append(variables)
        all_weights.append(weights)
        offset += len(weights)
    return (
        np.vstack(nodes)[np.lexsort(np.hstack(keys)[::-1])],
        np.concatenate(all_variables),
        np.concatenate(all_weights),
    )
