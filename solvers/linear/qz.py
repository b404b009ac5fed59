"""The stable solution of a linear rational-expectations system, by the generalised Schur form (Klein 2000)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from econblocks.solvers.linear.linearisation import Linearisation
from econblocks.solvers.numerics.lyapunov import STABLE_BELOW

NEGLIGIBLE = 1e-11


class NoUniqueSolution(Exception):
    """Raised inside the solvers, where the callers that talk to users explain it."""


@dataclass(frozen=True)
class Roots:
    """The generalised eigenvalues alpha / beta, and the Schur vectors with the stable ones first."""

    alpha: np.ndarray
    beta: np.ndarray
    vectors: np.ndarray
    singular: bool

    @property
    def stable(self) -> int:
        return int(_is_stable(self.alpha, self.beta).sum())

    @property
    def values(self) -> np.ndarray:
        """In order of modulus; infinite where beta vanishes."""
        finite = np.abs(self.beta) > NEGLIGIBLE * np.abs(self.alpha)
        values = np.where(finite, self.alpha / np.where(finite, self.beta, 1.0), np.inf)
        return values[np.argsort(np.abs(values), kind="stable")]


def _is_stable(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return np.abs(alpha) < STABLE_BELOW * np.abs(beta)


def roots(system: Linearisation) -> Roots:
    """Decompose the pencil in w = (states at t-1, forward-looking variables at t), with static variables removed."""
    n, states, forward = len(system.current), system.states, system.forward
    is_state, is_static = np.zeros(n, dtype=bool), np.ones(n, dtype=bool)
    is_state[states], is_static[states], is_static[forward] = True, False, False
    mixed, size = is_state[forward], len(states) + len(forward)
    ahead = np.hstack([system.current[:, states], system.lead[:, forward]])
    behind = -np.hstack([system.lag[:, states], system.current[:, forward] * ~mixed])
    singular = False
    if count := int(is_static.sum()):
        basis, triangle = linalg.qr(system.current[:, is_static], check_finite=False)
        singular = bool(np.abs(np.diag(triangle)).min() < NEGLIGIBLE)
        ahead, behind = basis[:, count:].T @ ahead, basis[:, count:].T @ behind
    if size == 0:
        return Roots(np.zeros(0), np.zeros(0), np.zeros((0, 0)), singular)
    identity = np.eye(size)
    ahead = np.vstack([ahead, identity[np.searchsorted(states, forward[mixed])]])
    behind = np.vstack([behind, identity[len(states) + np.flatnonzero(mixed)]])
    try:
        _, _, alpha, beta, _, vectors = linalg.ordqz(behind, ahead, sort=_is_stable, check_finite=False)
    except (ValueError, linalg.LinAlgError):
        return Roots(np.zeros(size), np.zeros(size), identity, True)
    return Roots(alpha, beta, vectors, singular or bool((np.abs(alpha) + np.abs(beta)).min() < NEGLIGIBLE))


def forward_policy(system: Linearisation) -> np.ndarray:
    """The matrix F of ``y[forward] = F @ y(-1)[states]`` on the stable manifold."""
    found, count = roots(system), len(system.states)
    if found.singular or found.stable != count:
        raise NoUniqueSolution
    if count == 0:
        return np.zeros((len(system.forward), 0))
    top, bottom = found.vectors[:count, :count], found.vectors[count:, :count]
    if linalg.svdvals(top, check_finite=False)[-1] < NEGLIGIBLE:
        raise NoUniqueSolution
    return np.linalg.solve(top.T, bottom.T).T
