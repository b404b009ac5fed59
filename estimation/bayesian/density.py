"""What a sampler needs to know of a posterior."""

from collections import Counter
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike


@runtime_checkable
class LogDensity(Protocol):
    """A posterior as a function of a vector x. :class:`Posterior` is one.

    Write a sampler against these three members, and hand its draws to :meth:`Draws.from_array`.

    Examples
    --------
    >>> from econblocks import economies, estimation, solvers
    >>> economy = economies.rbc()
    >>> data = solvers.Perturbation().solve(economy).simulate(100, seed=0, variables=["output"])
    >>> priors = {"tfp_persistence": estimation.Prior("beta", 0.8, 0.1)}
    >>> density = estimation.Posterior(estimation.Likelihood(economy, data), priors)
    >>> density.names
    ('tfp_persistence',)
    >>> log_prior, log_likelihood = density.parts([0.9])
    """

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order of x."""

    @property
    def limits(self) -> np.ndarray:
        """The lower and the upper limits, (2, parameter), outside which the density is zero. They may be infinite."""

    def parts(self, x: ArrayLike, rejections: Counter[str] | None = None) -> tuple[float, float]:
        """The log prior and the log likelihood at x. Their sum is the log posterior, without its constant.

        Where x has no prior weight or no solution, the sum is minus infinity, and the cause is counted in `rejections`
        if that is given.
        """


def log_density(density: LogDensity, x: np.ndarray, rejections: Counter[str] | None = None) -> float:
    log_prior, log_likelihood = density.parts(x, rejections)
    return log_prior + log_likelihood
