"""Economies whose likelihood or posterior is known in closed form."""

import numpy as np
import xarray as xr
from scipy import stats

from econblocks import Block, Economy, Eq, Output, Parameter, Shock, estimation


class Noise(Block):
    """Two series around means that are linear in the parameters, or in the square of the first."""

    a, b = Parameter(0.0), Parameter(0.0)
    bend = Parameter(0.0)
    size = Parameter(1.0, above=0)
    x, y = Output(0.0), Output(0.0)
    e_x, e_y = Shock(std="size"), Shock(std="size")

    def equations(self):
        yield "x", Eq(self.x, (1 - self.bend) * self.a + self.bend * self.a**2 + self.e_x)
        yield "y", Eq(self.y, self.a * (1 - self.bend) + self.b + self.e_y)


class Autoregression(Block):
    root, mean = Parameter(0.7), Parameter(1.0)
    size = Parameter(0.5, above=0)
    x = Output(1.0)
    e = Shock(std="size")

    def equations(self):
        yield "x", Eq(self.x - self.mean, self.root * (self.x(-1) - self.mean) + self.e)


def dataset(**series):
    return xr.Dataset({name: ("time", np.asarray(values, float)) for name, values in series.items()})


def normal_case():
    """A posterior, with its exact mean, covariance and log marginal density."""
    x, y = np.random.default_rng(1).normal([[0.8], [0.3]], 1, (2, 20))
    priors = {"a": estimation.Prior("normal", 0.2, 0.7), "b": estimation.Prior("normal", 0, 1.5)}
    design, center, spread = np.repeat([[1, 0], [1, 1]], 20, axis=0), np.array([0.2, 0]), np.diag([0.7, 1.5]) ** 2
    covariance = np.linalg.inv(design.T @ design + np.linalg.inv(spread))
    mean = covariance @ (design.T @ np.r_[x, y] + np.linalg.solve(spread, center))
    density = stats.multivariate_normal(design @ center, design @ spread @ design.T + np.eye(40)).logpdf(np.r_[x, y])
    likelihood = estimation.Likelihood(Economy(noise=Noise()), dataset(x=x, y=y))
    return estimation.Posterior(likelihood, priors), mean, covariance, density
