"""Nodes and weights for expectations over independent standard normal shocks e:

    E[f(e)] ~ sum over k of weights[k] f(nodes[k]).

A rule is the pair of `nodes` (node, shock) and `weights` (node,), which sum to one.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import special

# A tensor rule grows exponentially with the shocks, so it serves only this many.
MAX_TENSOR_SHOCKS = 2
NODES_PER_SHOCK = 9
# The nodes for a jump are the quantiles of a normal with this standard deviation.
WIDENING = math.sqrt(3)
# The finer rules. By the number of shocks: the nodes for each, evenly spaced out to `REACH`, or else Gauss-Hermite's.
REACH = 7.5
EVEN_NODES = {1: (41, 120, 361, 1080), 2: (25, 46, 81)}
HERMITE_NODES = {3: (5, 8, 11, 14), 4: (4, 6, 8)}
# The degrees of sparse rules, each with the most shocks that it serves.
SPARSE_DEGREES = {7: 12, 9: 8, 11: 6}
SCATTERED_NODES = (1024, 4096)
NEGLIGIBLE_WEIGHT = 1e-16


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


def finer_rules(shocks: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Ever finer rules than `normal_rule`, of up to some thousand nodes. The gap between two measures their error."""
    if shocks in EVEN_NODES:
        for points in EVEN_NODES[shocks]:
            yield _without_far_nodes(*tensor_rule([even_rule(points, REACH)] * shocks))
    elif shocks in HERMITE_NODES:
        for points in HERMITE_NODES[shocks]:
            yield _without_far_nodes(*tensor_rule([gauss_hermite(points)] * shocks))
    elif shocks:
        degrees = [degree for degree, most_shocks in SPARSE_DEGREES.items() if shocks <= most_shocks]
        for degree in degrees:
            yield _sparse_rule(shocks, degree)
        if not degrees:  # None is affordable. The same rule, turned, has errors of its own.
            nodes, weights = normal_rule(shocks)
            rotation, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((shocks, shocks)))
            yield nodes @ rotation, weights
        # The negative weights of those rules magnify the error at a kink.
        for points in SCATTERED_NODES:
            yield scattered_rule(shocks, points)


def _without_far_nodes(nodes: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = weights > NEGLIGIBLE_WEIGHT
    return nodes[counts], weights[counts] / weights[counts].sum()


def _sparse_rule(n: int, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Smolyak's rule of degree 2 q + 1 for n shocks. With G(k) the tensor rule of 1 + k_i nodes for shock i, it is

    sum over |k| <= q of (-1)^(q - |k|) C(n - 1, q - |k|) G(k)
    """
    q = degree // 2
    hermite = [gauss_hermite(1 + k) for k in range(q + 1)]
    weight_at: dict[tuple[float, ...], float] = defaultdict(float)
    for total in range(max(0, q - n + 1), q + 1):
        coefficient = (-1) ** (q - total) * math.comb(n - 1, q - total)
        for refined in itertools.combinations_with_replacement(range(n), total):
            rules = [hermite[refined.count(shock)] for shock in range(n)]
            for node, weight in zip(*tensor_rule(rules), strict=True):
                weight_at[tuple(node)] += coefficient * weight
    return np.array(list(weight_at)), np.array(list(weight_at.values()))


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
