"""Nodes and weights for expectations over independent standard normal shocks."""

import itertools
import math

import numpy as np


def gauss_hermite(points: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(points)
    return nodes, weights / weights.sum()


def tensor_rule(rules: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (node, shock) and weights of every combination."""
    weights = np.array([math.prod(choice) for choice in itertools.product(*(rule[1] for rule in rules))], dtype=float)
    return np.array(list(itertools.product(*(rule[0] for rule in rules)))).reshape(len(weights), len(rules)), weights


def normal_rule(shocks: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite for up to two shocks; beyond, 2 n^2 + 1 nodes that are exact for polynomials of degree five."""
    if shocks <= 2:
        return tensor_rule([gauss_hermite(9)] * shocks)
    n, axes = shocks, np.eye(shocks)
    pairs = np.array([a + sign * b for a, b in itertools.combinations(axes, 2) for sign in (1, -1)]) * math.sqrt(
        n / 2 + 1
    )
    nodes = np.vstack([np.zeros(n), math.sqrt(n + 2) * axes, -math.sqrt(n + 2) * axes, pairs, -pairs])
    return nodes, np.repeat([2 * (n + 2), (4 - n) / 2, 1.0], [1, 2 * n, 2 * len(pairs)]) / (n + 2) ** 2
