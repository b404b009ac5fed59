"""A posterior with separate peaks, as a mixture of normal distributions."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError, EstimationError
from econblocks.core.support.arguments import whole_number
from econblocks.core.support.frozen import FrozenDict
from econblocks.core.support.progress import progress
from econblocks.estimation.bayesian.draws import Draws, labelled_draws
from econblocks.estimation.bayesian.posterior import Mode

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
        if len({mode.posterior._identity() for mode in self._modes}) > 1:
            raise ArgumentError("The modes must belong to one posterior.")
        densities = np.array([mode.log_marginal_density for mode in self._modes])
        for index in np.flatnonzero(np.isnan(densities)):
            raise EstimationError(f"Mode {index} has no Laplace approximation: its Hessian is not negative definite.")
        self._centers = np.array([list(mode.parameters.values()) for mode in self._modes])
        self._roots = [np.linalg.cholesky(mode.covariance.values) for mode in self._modes]
        for own, root in enumerate(self._roots):
            distances = np.linalg.norm(np.linalg.solve(root, (self._centers - self._centers[own]).T), axis=0)
            for other in set(np.flatnonzero(distances < LEAST_DISTANCE)) - {own}:
                raise EstimationError(
                    f"Modes {own} and {other} are only {distances[other]:.2g} standard deviations apart, "
                    "so the mixture would count one peak twice."
                )
        self.weights: tuple[float, ...] = tuple(special.softmax(densities).tolist())
        self.log_marginal_density = float(special.logsumexp(densities))

    def sample(self, draws: int = 2000, *, seed: int = 0) -> Draws:
        """Draws from the mixture, for the bands of any statistic. Those with no solution are drawn again."""
        random, posterior = np.random.default_rng(whole_number("seed", seed, 0)), self._modes[0].posterior
        rejections, rows = Counter[str](), list[list[float]]()
        for _ in progress(range(whole_number("draws", draws)), "Drawing"):
            height = -math.inf
            while height == -math.inf:
                if rejections.total() > 1000 + 100 * len(rows):
                    raise EstimationError(f"Nearly every draw of the mixture is rejected: {dict(rejections)}.")
                which = random.choice(len(self.weights), p=self.weights)
                x = self._centers[which] + self._roots[which] @ random.standard_normal(self._centers.shape[1])
                height = posterior._value(x, rejections)
            rows.append([*x, height])
        table: np.ndarray = np.array([rows])
        attrs: Mapping[str, object] = {"sampler": "LaplaceMixture", "seed": seed}
        labelled = labelled_draws(posterior, table[..., :-1], table[..., -1], attrs)
        return Draws(*labelled, self.log_marginal_density, draws / (draws + rejections.total()), FrozenDict(rejections))
