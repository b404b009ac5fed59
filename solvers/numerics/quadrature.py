"""Nodes and weights for expectations over independent standard normal shocks e:

    E[f(e)] ~ sum over k of weights[k] f(nodes[k]).

A rule is the pair of `nodes` (node, shock) and `weights` (node,), which sum to one.
"""

import itertools
import math

import numpy as np
from scipy import special

# A tensor rule grows exponentially with the shocks, so it serves only this many.
MAX_TENSOR_SHOCKS = 2
NODES_PER_SHOCK = 9
# The nodes for a jump are the quantiles of a normal with this standard deviation.
WIDENING = math.sqrt(3)


def gauss_hermite(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (node,) and weights for one shock, exact for polynomials of degree ``2 points - 1``."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def even_rule(points: int, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced nodes (node,) within `reach` of zero for one shock, weighted by the normal density.

    This is the trapezoid rule. With a distance h between nodes, its error falls exponentially in 1 / h for a smooth
    function, and as h^2 over a kink, wherever that is. So there it falls as 1 / points^2, and Gauss-Hermite's only as
    1 / points.
    """
    nodes = np.linspace(-reach, reach, points)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def jump_rule(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (node,) and weights for one standard normal shock, with its exact mean and variance.

    Over a jump, a rule errs by up to half the weight of a node. With n Gauss-Hermite nodes, the largest weight falls
    only as 1 / sqrt(n); here, as 1 / n. The nodes are the quantiles of a wider normal, so that they reach the tails,
    and the weights are the ratio of the two densities.
    """
    nodes = WIDENING * special.ndtri((np.arange(points) + 0.5) / points)
    weights = np.exp(-(nodes**2) * (1 - 1 / WIDENING**2) / 2)
    weights /= weights.sum()
    return nodes / math.sqrt(weights @ nodes**2), weights


def scattered_rule(shocks: int, points: int) -> tuple[np.ndarray, np.ndarray]:
    """Equally likely nodes (node, shock) for several standard normal shocks. `points` is a power of two."""
    from scipy.stats import qmc

    # Sobol's points are multiples of 1 / points. These are the middles of their cells.
    quantiles = qmc.Sobol(shocks, scramble=False).random(points) + 0.5 / points
    return special.ndtri(quantiles), np.full(points, 1 / points)


def tensor_rule(rules: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Every combination of the nodes of one rule for each shock. With no shocks, that is one node of weight one."""
    nodes_by_shock = [nodes for nodes, _ in rules]
    weights_by_shock = [weights for _, weights in rules]
    nodes = np.array(list(itertools.product(*nodes_by_shock)))
    weights = np.array([math.prod(choice) for choice in itertools.product(*weights_by_shock)], dtype=float)
    return nodes.reshape(len(weights), len(rules)), weights


def normal_rule(shocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite for up to two shocks; beyond, 2 n^2 + 1 nodes that are exact for polynomials of degree five."""
    if shocks <= MAX_TENSOR_SHOCKS:
        return tensor_rule([gauss_hermite(NODES_PER_SHOCK)] * shocks)
    return _monomial_rule(shocks)


def _monomial_rule(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The rule of degree five for n shocks. With u_i the unit vectors, its nodes and weights are

        0                                       2 / (n + 2)
        +-sqrt(n + 2) u_i                       (4 - n) / (2 (n + 2)^2)
        +-sqrt(n / 2 + 1) (u_i +- u_j), i < j   1 / (n + 2)^2

    The weights on the axes are negative for more than four shocks.
    """
    axes = np.eye(n)
    diagonals = []
    for first, second in itertools.combinations(axes, 2):
        diagonals.append(first + second)
        diagonals.append(first - second)
    on_axes = math.sqrt(n + 2) * axes
    on_diagonals = math.sqrt(n / 2 + 1) * np.array(diagonals)
    nodes = np.vstack([np.zeros(n), on_axes, -on_axes, on_diagonals, -on_diagonals])

    origin_weight = [2 * (n + 2)]
    axis_weights = np.full(2 * len(on_axes), (4 - n) / 2)
    diagonal_weights = np.ones(2 * len(on_diagonals))
    weights = np.concatenate([origin_weight, axis_weights, diagonal_weights]) / (n + 2) ** 2
    return nodes, weights
