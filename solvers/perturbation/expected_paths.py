"""Exact expected paths of a pruned rule of order two or three, from which generalised responses follow."""

from dataclasses import dataclass

import numpy as np

from econblocks.solvers.perturbation import monomials
from econblocks.solvers.perturbation.polynomial_rule import PolynomialRule


@dataclass(frozen=True)
class Start:
    """What a response depends on: the mean and variance of the first-order states, and the second-order mean."""

    mean: np.ndarray
    variance: np.ndarray
    second: np.ndarray


def expected_responses(rule: PolynomialRule, start: Start, impulses: np.ndarray, horizon: int) -> np.ndarray:
    """The change in E[y], (experiment, period, variable), when standardised `impulses` are added to today's shocks.

    Moments of the start beyond those given move the path with and without the impulse alike.
    """
    count, width, states = len(rule.states), rule.width, rule.states
    first, loading = rule.terms(1), rule.terms(1)[:, :count]
    square = monomials.as_tensor(rule.terms(2), width, 2)
    pairs = monomials.products(width, 2, 1)
    cube = rule.terms(3) / monomials.multiplicity(width, 3) if rule.order == 3 else None
    # The last case is the baseline.
    cases = len(impulses) + 1
    mean = np.zeros((width, cases))
    mean[:count], mean[count:, :-1] = start.mean[:, None], impulses.T
    variance = np.eye(width)
    variance[:count, :count] = start.variance
    second, third = np.repeat(start.second[:, None], cases, axis=1), np.zeros((count, cases))
    # cov(second-order state, x), for each case.
    together = np.zeros((cases, count, width))
    paths = np.empty((horizon, len(first), cases))
    for period in range(horizon):
        slope, squares = square @ mean, monomials.times(mean, mean, 2)
        value_second = (
            loading @ second + rule.terms(2) @ squares + rule.terms(0, 2) + np.tensordot(square, variance)[:, None]
        )
        value_third = loading @ third
        if cube is not None:
            packed = variance[tuple(monomials.indices(width, 2).T)] * monomials.multiplicity(width, 2)
            value_third += (rule.terms(1, 2) + 3 * packed @ cube[:, pairs]) @ mean + rule.terms(3) @ monomials.times(
                squares, mean, 3
            )
            value_third += 2 * (
                (slope[:, :count] * second).sum(axis=1) + np.tensordot(square[:, :count], together, ((1, 2), (1, 2)))
            )
            together[:, :, :count] = (
                rule.transition @ together + 2 * slope[states].transpose(2, 0, 1) @ variance
            ) @ first[states].T
        paths[period] = first @ mean + value_second + value_third
        mean[:count], mean[count:] = first[states] @ mean, 0.0
        variance[:count, :count] = first[states] @ variance @ first[states].T
        second, third = value_second[states], value_third[states]
    return (paths[:, :, :-1] - paths[:, :, -1:]).transpose(2, 0, 1)
