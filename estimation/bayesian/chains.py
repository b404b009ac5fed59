"""What Markov chains say of their own convergence, and of the marginal density.

Draws are (chain, draw, parameter), and their log posterior is (chain, draw). For any density f that is zero wherever
the posterior is,

    1 / p(data) = the posterior mean of  f(x) / (p(data | x) p(x)).

Geweke's modified harmonic mean takes for f a normal, truncated to an ellipsoid that holds a given share of it.
"""

import math

import numpy as np
from scipy import special

from econblocks.solvers.numerics.transforms import Coordinates

TRUNCATIONS = np.arange(1, 10) / 10
# R-hat needs two draws in each half of a chain.
LEAST_DRAWS = 4


def split_r_hat(values: np.ndarray) -> np.ndarray:
    """Gelman and Rubin's ratio on half chains, for each parameter."""
    length = values.shape[1] // 2
    halves = np.concatenate([values[:, :length], values[:, length : 2 * length]])
    with np.errstate(all="ignore"):
        between = halves.mean(axis=1).var(axis=0, ddof=1)
        within = halves.var(axis=1, ddof=1).mean(axis=0)
        return np.sqrt(1 - 1 / length + between / within)


def share_of_moves(values: np.ndarray) -> float:
    """The share of draws that differ from the one before."""
    has_moved = (np.diff(values, axis=1) != 0).any(axis=2)
    return float(has_moved.mean())


def harmonic_mean(values: np.ndarray, log_posterior: np.ndarray, limits: np.ndarray) -> float:
    """The log marginal density, averaged over the truncations; NaN if the draws are too few.

    The normal is fitted in unbounded coordinates, so that none of it lies outside the parameters' limits, and to the
    other half of the draws, since a fit to the same ones biases the estimate.
    """
    coordinates = Coordinates(*limits)
    with np.errstate(all="ignore"):
        z = coordinates.free(values)
        _, slopes = coordinates.natural(z)
        log_density = log_posterior + np.log(np.abs(slopes)).sum(axis=-1)

    middle = values.shape[1] // 2
    try:
        early = _log_ratios(z[:, :middle], log_density[:, :middle], fitted_to=z[:, middle:])
        late = _log_ratios(z[:, middle:], log_density[:, middle:], fitted_to=z[:, :middle])
    except np.linalg.LinAlgError:
        return math.nan
    log_ratios = np.hstack([early, late])
    if not np.isfinite(log_ratios).any(axis=1).all():
        return math.nan
    estimates = np.log(TRUNCATIONS * log_density.size) - special.logsumexp(log_ratios, axis=1)
    return float(np.mean(estimates))


def _log_ratios(z: np.ndarray, log_density: np.ndarray, fitted_to: np.ndarray) -> np.ndarray:
    """The log of the fitted normal over the posterior, (truncation, draw); minus infinity outside the ellipsoid."""
    size = z.shape[-1]
    others = fitted_to.reshape(-1, size)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(others.T)))
    deviations = z.reshape(-1, size) - others.mean(axis=0)
    squared_distance = (np.linalg.solve(factor, deviations.T) ** 2).sum(axis=0)
    log_normal = -0.5 * (squared_distance + size * math.log(2 * math.pi)) - np.log(factor.diagonal()).sum()
    squared_radius = special.chdtri(size, 1 - TRUNCATIONS)
    return np.where(squared_distance < squared_radius[:, None], log_normal - log_density.ravel(), -np.inf)
