"""Prior distributions, by mean and standard deviation as in Dynare.

With x the distance of the parameter from the lower end of its support, and w the support's width, the densities are
proportional to

    beta               x^(a-1) (w - x)^(b-1)
    gamma              x^(a-1) exp(-x / b)
    weibull            x^(a-1) exp(-(x / b)^a)
    inverse_gamma_2    x^(-a-1) exp(-b / x)
    inverse_gamma_1    x^(-2a-1) exp(-b / x^2)

where a and b are such that x has the mean m and the standard deviation s.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import one_of, real_number

FAMILIES = ("beta", "gamma", "inverse_gamma_1", "inverse_gamma_2", "normal", "uniform", "weibull", "flat")

# A number whose exponential is still finite.
_LARGEST_EXPONENT = 700
# Shapes without a closed form are found by bisection of their logs, between these limits.
_LOG_SHAPE_LIMITS = (-40.0, 30.0)
_BISECTIONS = 64
# The midpoints over which the moments of a share are summed.
_SHARE_POINTS = 2000


@dataclass(frozen=True)
class Prior:
    """A prior for one parameter: ``Prior("beta", 0.5, 0.2)``.

    Parameters
    ----------
    family
        ``"beta"``, ``"gamma"``, ``"normal"``, ``"uniform"`` or ``"weibull"``; ``"inverse_gamma_1"``, under which the
        square of the parameter is inverse gamma (Dynare's ``inv_gamma_pdf``); ``"inverse_gamma_2"``, under which
        the parameter itself is; or ``"flat"``, which has no density and gives maximum likelihood.
    mean, std
        `std` may be infinite for the inverse gammas. A uniform prior may give `support` instead.
    support
        Stretches a beta prior from (0, 1) to this interval; its lower end shifts the gammas and the Weibull.
    bounds
        Values outside are rejected. As in Dynare, the density inside is not scaled up.
    start
        Where the search for the mode starts, if not at the economy's value.
    """

    family: str
    mean: float | None = None
    std: float | None = None
    _: KW_ONLY
    support: tuple[float, float] | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    start: float | None = None

    def __post_init__(self) -> None:
        one_of("The family of a prior", self.family, FAMILIES)
        is_set_by_support = self.family == "uniform" and self.support
        if self.family != "flat" and not is_set_by_support:
            self._check_moments()
        low, high = self.limits
        if not low < high or not all(0 < value < math.inf for value in self._shape):
            raise ArgumentError(
                f"No {self.family} distribution has mean {self.mean} and std {self.std} between {low} and {high}."
            )

    def _check_moments(self) -> None:
        real_number(f"The mean of a {self.family} prior", self.mean)
        if self.family.startswith("inverse") and self.std == math.inf:
            return
        if real_number(f"The std of a {self.family} prior", self.std) <= 0:
            raise ArgumentError(f"The std of a {self.family} prior must be positive, not {self.std}.")

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and the standard deviation; NaN for one that was not given."""
        mean = math.nan if self.mean is None else self.mean
        std = math.nan if self.std is None else self.std
        return mean, std

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The support of the whole distribution, before `bounds` are applied."""
        if self.family in ("normal", "flat"):
            return self.support or (-math.inf, math.inf)
        if self.family == "uniform":
            mean, std = self._moments
            half_width = math.sqrt(3) * std
            return self.support or (mean - half_width, mean + half_width)
        if self.family == "beta":
            return self.support or (0.0, 1.0)
        low = self.support[0] if self.support else 0.0
        return low, math.inf

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The interval in which the density is positive."""
        low, high = self._range
        return max(low, self.bounds[0]), min(high, self.bounds[1])

    @property
    def center(self) -> float:
        """The mean, or the middle of the limits where there is none."""
        return sum(self.limits) / 2 if self.mean is None else self.mean

    @cached_property
    def _shape(self) -> tuple[float, ...]:
        """The density's (a, b). It is empty for a family that has none, and NaN if no member has these moments."""
        if self.family in ("normal", "uniform", "flat"):
            return ()
        low, high = self._range
        mean, s = self._moments
        m = mean - low
        if m <= 0 or low >= high:
            return (math.nan,)
        if self.family == "beta":
            return _beta_shape(m, s, high - low)
        if self.family == "gamma":
            return (m / s) ** 2, s**2 / m
        if self.family == "weibull":
            return _weibull_shape(m, s)
        if self.family == "inverse_gamma_2":
            a = 2 + (m / s) ** 2
            return a, m * (a - 1)
        return _inverse_gamma_1_shape(m, s)

    def log_density(self, value: float) -> float:
        """The log of the density at a value; minus infinity outside the limits."""
        if not self.limits[0] <= value <= self.limits[1]:
            return -math.inf
        low, high = self._range
        if self.family == "normal":
            mean, std = self._moments
            distance = (value - mean) / std
            # Far out, a product overflows to infinity where a power would raise.
            return -0.5 * distance * distance - math.log(std * math.sqrt(2 * math.pi))
        if self.family == "uniform":
            return -math.log(high - low)
        if self.family == "flat":
            return 0.0

        if not low < value < high:
            return -math.inf
        x = value - low
        a, b = self._shape
        if self.family == "beta":
            log_constant = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) - (a + b - 1) * math.log(high - low)
            return log_constant + (a - 1) * math.log(x) + (b - 1) * math.log(high - value)
        if self.family == "gamma":
            return (a - 1) * math.log(x) - x / b - a * math.log(b) - math.lgamma(a)
        if self.family == "weibull":
            log_ratio = math.log(x / b)
            power = math.exp(min(a * log_ratio, _LARGEST_EXPONENT))
            return math.log(a / b) + (a - 1) * log_ratio - power
        if self.family == "inverse_gamma_2":
            return a * math.log(b) - math.lgamma(a) - (a + 1) * math.log(x) - b / x
        return math.log(2) + a * math.log(b) - math.lgamma(a) - (2 * a + 1) * math.log(x) - b / x / x

    def sample(self, size: int, seed: int | np.random.Generator) -> np.ndarray:
        """Draws from the whole distribution, before `bounds` are applied."""
        random = np.random.default_rng(seed)
        low, high = self._range
        if self.family == "flat":
            raise ArgumentError("A flat prior is not a distribution, so it has no draws; use a uniform one.")
        if self.family == "normal":
            return random.normal(*self._moments, size)
        if self.family == "uniform":
            return random.uniform(low, high, size)
        a, b = self._shape
        if self.family == "beta":
            return low + (high - low) * random.beta(a, b, size)
        if self.family == "weibull":
            return low + b * random.weibull(a, size)
        gamma = random.gamma(a, size=size)
        if self.family == "gamma":
            return low + b * gamma
        if self.family == "inverse_gamma_2":
            return low + b / gamma
        return low + (b / gamma) ** 0.5


class OddsPrior(Prior):
    """The prior on a share p that follows from one on the odds against it, ``1 / p - 1``."""

    odds: Prior

    def __init__(self, odds: Prior) -> None:
        object.__setattr__(self, "odds", odds)
        # To whoever asks for a family and moments, it is the beta prior with the same mean and standard deviation.
        shares = (np.arange(_SHARE_POINTS) + 0.5) / _SHARE_POINTS
        weights = np.exp([self.log_density(share) for share in shares.tolist()])
        mean = float(np.average(shares, weights=weights))
        variance = np.average((shares - mean) ** 2, weights=weights)
        super().__init__("beta", mean, math.sqrt(variance))

    def log_density(self, value: float) -> float:
        if not 0 < value < 1:
            return -math.inf
        # The odds change by 1 / p^2 for each unit of p.
        return self.odds.log_density(1 / value - 1) - 2 * math.log(value)

    def sample(self, size: int, seed: int | np.random.Generator) -> np.ndarray:
        return 1 / (1 + self.odds.sample(size, seed))

    def __repr__(self) -> str:
        return f"<{self.odds!r} on 1 / p - 1>"


def _beta_shape(m: float, s: float, width: float) -> tuple[float, float]:
    """With the share p = m / width, a + b = p (1 - p) (width / s)^2 - 1, of which a is the share p."""
    share = m / width
    total = share * (1 - share) * (width / s) ** 2 - 1
    return share * total, (1 - share) * total


def _weibull_shape(m: float, s: float) -> tuple[float, float]:
    """With k = 1 / a, m = b Gamma(1 + k) and 1 + (s / m)^2 = Gamma(1 + 2 k) / Gamma(1 + k)^2."""
    log_moment_ratio = math.log1p((s / m) ** 2)

    def gap(k: float) -> float:
        return math.lgamma(1 + 2 * k) - 2 * math.lgamma(1 + k) - log_moment_ratio

    k = _increasing_root(gap)
    return 1 / k, m / math.gamma(1 + k)


def _inverse_gamma_1_shape(m: float, s: float) -> tuple[float, float]:
    """With r = Gamma(a) / Gamma(a - 1/2), m = sqrt(b) / r and 1 + (s / m)^2 = r^2 / (a - 1).

    The unknown is the excess of a over one, which is zero for an infinite s.
    """
    log_moment_ratio = math.log1p((s / m) ** 2)

    def gamma_ratio(excess: float) -> float:
        return special.poch(excess + 0.5, 0.5)

    def gap(excess: float) -> float:
        return log_moment_ratio - 2 * math.log(gamma_ratio(excess)) + math.log(excess)

    excess = 0.0 if s == math.inf else _increasing_root(gap)
    return 1 + excess, (m * gamma_ratio(excess)) ** 2


def _increasing_root(function: Callable[[float], float]) -> float:
    """The positive number at which an increasing function crosses zero."""
    low, high = _LOG_SHAPE_LIMITS
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if function(math.exp(middle)) < 0:
            low = middle
        else:
            high = middle
    return math.exp(high)
