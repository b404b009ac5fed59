"""A posterior with separate peaks, as a mixture of normal distributions.

Mode i has the centre m_i, the log posterior L_i and the covariance V_i. Its Laplace approximation gives it the mass
``p_i = exp(L_i) sqrt(det(2 pi V_i))``, and then

    p(data) = sum of p_i,        posterior(x) = sum of p_i N(x; m_i, V_i) / p(data).
"""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError, EstimationError
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.progress import progress
from econblocks.estimation.bayesian.density import log_density
from econblocks.estimation.bayesian.draws import Draws, labelled_draws
from econblocks.estimation.bayesian.posterior import Mode, posterior_identity

# Modes that are fewer standard deviations apart are one peak.
LEAST_DISTANCE = 3.0


class LaplaceMixture:
    """The Laplace approximations of several modes, joined as in Christiano, Motto and Rostagno (2014), appendix F.

    Mode i has the weight ``exp(L_i) sqrt(det V_i)``, where L is its log posterior and V its covariance. `weights` sum
    to one, and `log_marginal_density` adds up the modes' own. Each mode must be unlikely under the others' normals.
    """

    def __init__(self, modes: Iterable[Mode]) -> None:
        self._modes = list(modes) if isinstance(modes, Iterable) else []
        if not self._modes or not all(isinstance(mode, Mode) for mode in self._modes):
            raise ArgumentError("LaplaceMixture takes a list of results of find_mode(), from different starts.")
        if len({posterior_identity(mode.posterior) for mode in self._modes}) > 1:
            raise ArgumentError("The modes must belong to one posterior.")
        densities = np.array([mode.log_marginal_density for mode in self._modes])
        for index, density in enumerate(densities):
            if math.isnan(density):
                raise EstimationError(
                    f"Mode {index} has no Laplace approximation: its Hessian is not negative definite."
                )
        self._centers = np.array([list(mode.parameters.values()) for mode in self._modes])
        self._factors = [np.linalg.cholesky(mode.covariance.values) for mode in self._modes]
        self._require_separate_peaks()
        self.weights: tuple[float, ...] = tuple(special.softmax(densities).tolist())
        self.log_marginal_density = float(special.logsumexp(densities))

    def sample(self, draws: int = 2000, *, seed: int = 0) -> Draws:
        """Draws from the mixture, for the bands of any statistic. Those with no solution are drawn again."""
        random = np.random.default_rng(whole_number("seed", seed, 0))
        count = whole_number("draws", draws)
        posterior = self._modes[0].posterior
        rejections = Counter[str]()
        values = []
        log_posteriors = []
        for kept in progress(range(count), "Drawing"):
            log_posterior = -math.inf
            while log_posterior == -math.inf:
                if rejections.total() > 1000 + 100 * kept:
                    raise EstimationError(f"Nearly every draw of the mixture is rejected: {dict(rejections)}.")
                x = self._draw(random)
                log_posterior = log_density(posterior, x, rejections)
            values.append(x)
            log_posteriors.append(log_posterior)
        return labelled_draws(
            posterior,
            values=np.array([values]),
            log_posterior=np.array([log_posteriors]),
            attrs={"sampler": "LaplaceMixture", "seed": seed},
            log_marginal_density=self.log_marginal_density,
            acceptance_rate=count / (count + rejections.total()),
            rejections=rejections,
        )

    def _draw(self, random: np.random.Generator) -> np.ndarray:
        peak = random.choice(len(self.weights), p=self.weights)
        center = self._centers[peak]
        return center + self._factors[peak] @ random.standard_normal(len(center))

    def _require_separate_peaks(self) -> None:
        for own, factor in enumerate(self._factors):
            gaps = self._centers - self._centers[own]
            distances = np.linalg.norm(np.linalg.solve(factor, gaps.T), axis=0)
            for other, distance in enumerate(distances):
                if other != own and distance < LEAST_DISTANCE:
                    raise EstimationError(
                        f"Modes {own} and {other} are only {distance:.2g} standard deviations apart, "
                        "so the mixture would count one peak twice."
                    )
