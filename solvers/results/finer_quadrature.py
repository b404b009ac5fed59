"""A law of motion's own quadrature, with finer rules for its normal shocks. Chains and discrete shocks keep theirs."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from econblocks.solvers.numerics.quadrature import finer_rules
from econblocks.solvers.results.dynamics import Dynamics

# As ``Dynamics.quadrature``.
Quadrature = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_NORMAL_MOMENTS = {1: 0.0, 2: 1.0, 3: 0.0, 4: 3.0}
_DECIMALS = 9


def finer_quadratures(dynamics: Dynamics, positions: np.ndarray) -> Iterator[Quadrature]:
    """Ever finer ones; none if no shock is normal, as seen from these `positions`."""
    nodes, weights = dynamics.quadrature(positions)
    innovations = nodes @ dynamics.shocks.inverse_factor.T
    # A discrete shock may have the normal's first moments, but it does not take normal draws as they are.
    draws = np.outer([-1.3, 0.4], np.ones(nodes.shape[2]))
    is_normal = (dynamics.innovations(draws.copy()) == draws).all(axis=0)
    for power, moment in _NORMAL_MOMENTS.items():
        moments = np.einsum("pn,pns->ps", weights, innovations**power)
        is_normal &= (np.abs(moments - moment) < 10.0**-_DECIMALS).all(axis=0)
    own_count = len(_distinct(innovations[0][:, is_normal])[0])
    for rule in finer_rules(int(is_normal.sum())):
        if len(rule[1]) >= own_count:
            yield partial(_refined, dynamics, is_normal, rule)


def _refined(
    dynamics: Dynamics, is_normal: np.ndarray, rule: tuple[np.ndarray, np.ndarray], positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each outcome of the other shocks, with each node of the `rule`."""
    nodes, weights = dynamics.quadrature(positions)
    count, node_count, shocks = nodes.shape
    innovations = nodes @ dynamics.shocks.inverse_factor.T
    first_nodes, outcome_of_node = _distinct(innovations[..., ~is_normal].swapaxes(0, 1).reshape(node_count, -1))
    odds = weights @ (outcome_of_node[:, None] == np.arange(len(first_nodes)))

    normal_nodes, normal_weights = rule
    # (position, outcome, normal node, shock)
    refined = np.repeat(innovations[:, first_nodes, None], len(normal_weights), axis=2)
    refined[..., is_normal] = normal_nodes
    refined_weights = odds[:, :, None] * normal_weights
    return refined.reshape(count, -1, shocks) @ dynamics.shocks.factor.T, refined_weights.reshape(count, -1)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each distinct row first stands, and which of those each row is."""
    if not rows.size:
        return np.zeros(1, dtype=np.intp), np.zeros(len(rows), dtype=np.intp)
    _, first, which = np.unique(rows.round(_DECIMALS), axis=0, return_index=True, return_inverse=True)
    return first, which.ravel()
