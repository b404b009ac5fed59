"""Prior distributions, by mean and standard deviation as in Dynare."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import one_of, real_number

FAMILIES = ("beta", "gamma", "inverse_gamma_1", "inverse_gamma_2", "normal", "uniform", "weibull", "flat")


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
        if self.family != "flat" and not (self.family == "uniform" and self.support):
            real_number(f"The mean of a {self.family} prior", self.mean)
            unbounded = self.family.startswith("inverse") and self.std == math.inf
            if not unbounded and real_number(f"The std of a {self.family} prior", self.std) <= 0:
                raise ArgumentError(f"The std of a {self.family} prior must be positive, not {self.std}.")
        low, high = self.limits
        if not low < high or not all(0 < value < math.inf for value in self._shape):
            raise ArgumentError(
                f"No {self.family} distribution has mean {self.mean} and std {self.std} between {low} and {high}."
            )

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return (math.nan if self.mean is None else self.mean), (math.nan if self.std is None else self.std)

    @cached_property
    def _range(self) -> tuple[float, float]:
        mean, std = self._moments
        if self.family in ("normal", "flat"):
            return self.support or (-math.inf, math.inf)
        if self.family == "uniform":
            return self.support or (mean - math.sqrt(3) * std, mean + math.sqrt(3) * std)
        return (
            (self.support or (0.0, 1.0))
            if self.family == "beta"
            else (self.support[0] if self.support else 0.0, math.inf)
        )

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The interval in which the density is positive."""
        return max(self._range[0], self.bounds[0]), min(self._range[1], self.bounds[1])

    @property
    def center(self) -> float:
        """The mean, or the middle of the limits where there is none."""
        return sum(self.limits) / 2 if self.mean is None else self.mean

    @cached_property
    def _shape(self) -> tuple[float, ...]:
        """Beta: (a, b). The gammas and the Weibull: (shape, scale), of the square for the first inverse gamma."""
        if self.family in ("normal", "uniform", "flat"):
            return ()
        (low, high), (mean, std) = self._range, self._moments
        mean -= low
        if mean <= 0 or low >= high:
            return (math.nan,)
        if self.family == "beta":
            share = mean / (high - low)
            total = share * (1 - share) * ((high - low) / std) ** 2 - 1
            return share * total, (1 - share) * total
        if self.family == "gamma":
            return (mean / std) ** 2, std**2 / mean
        if self.family == "inverse_gamma_2":
            return (shape := 2 + (mean / std) ** 2), mean * (shape - 1)
        spread = math.log1p((std / mean) ** 2)
        if self.family == "weibull":
            inverse = _increasing_root(lambda k: math.lgamma(1 + 2 * k) - 2 * math.lgamma(1 + k) - spread)
            return 1 / inverse, mean / math.gamma(1 + inverse)
        excess = (
            0.0
            if std == math.inf
            else _increasing_root(lambda a: spread - 2 * math.log(special.poch(a + 0.5, 0.5)) + math.log(a))
        )
        return 1 + excess, (mean * special.poch(excess + 0.5, 0.5)) ** 2

    def log_density(self, value: float) -> float:
        """Minus infinity outside the limits."""
        (low, high), (mean, std), x = self._range, self._moments, value - self._range[0]
        if not self.limits[0] <= value <= self.limits[1]:
            return -math.inf
        if self.family == "normal":
            return -0.5 * ((value - mean) / std) ** 2 - math.log(std * math.sqrt(2 * math.pi))
        if self.family in ("uniform", "flat"):
            return -math.log(high - low) if self.family == "uniform" else 0.0
        if not low < value < high:
            return -math.inf
        a, b = self._shape
        if self.family == "beta":
            scale = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) - (a + b - 1) * math.log(high - low)
            return scale + (a - 1) * math.log(x) + (b - 1) * math.log(high - value)
        if self.family == "gamma":
            return (a - 1) * math.log(x) - x / b - a * math.log(b) - math.lgamma(a)
        if self.family == "weibull":
            return math.log(a / b) + (a - 1) * math.log(x / b) - math.exp(min(a * math.log(x / b), 700))
        if self.family == "inverse_gamma_2":
            return a * math.log(b) - math.lgamma(a) - (a + 1) * math.log(x) - b / x
        return math.log(2) + a * math.log(b) - math.lgamma(a) - (2 * a + 1) * math.log(x) - b / x / x

    def sample(self, size: int, seed: int | np.random.Generator) -> np.ndarray:
        """Draws from the whole distribution, before `bounds` are applied."""
        random, (low, high) = np.random.default_rng(seed), self._range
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
        return low + (b * gamma if self.family == "gamma" else (b / gamma) ** (0.5 if self.family.endswith("1") else 1))


class OddsPrior(Prior):
    """The prior on a share p that follows from one on the odds against it, ``1 / p - 1``."""

    odds: Prior

    def __init__(self, odds: Prior) -> None:
        shares = (np.arange(2000) + 0.5) / 2000
        object.__setattr__(self, "odds", odds)
        weights = np.exp([self.log_density(share) for share in shares.tolist()])
        mean = float(np.average(shares, weights=weights))
        super().__init__("beta", mean, math.sqrt(np.average((shares - mean) ** 2, weights=weights)))

    def log_density(self, value: float) -> float:
        return self.odds.log_density(1 / value - 1) - 2 * math.log(value) if 0 < value < 1 else -math.inf

    def sample(self, size: int, seed: int | np.random.Generator) -> np.ndarray:
        return 1 / (1 + self.odds.sample(size, seed))

    def __repr__(self) -> str:
        return f"<{self.odds!r} on 1 / p - 1>"


def _increasing_root(function: Any) -> float:
    low, high = -40.0, 30.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if function(math.exp(middle)) < 0 else (low, middle)
    return math.exp(high)
