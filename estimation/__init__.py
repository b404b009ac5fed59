"""Taking economies to data: the likelihood, priors and samplers, and the matching of moments and responses."""

from econblocks.core.priors import Prior
from econblocks.estimation.bayesian.density import LogDensity
from econblocks.estimation.bayesian.draws import Draws
from econblocks.estimation.bayesian.metropolis import Metropolis
from econblocks.estimation.bayesian.mixture import LaplaceMixture
from econblocks.estimation.bayesian.posterior import Mode, Posterior
from econblocks.estimation.bayesian.smc import SMC
from econblocks.estimation.data.reader import read_data
from econblocks.estimation.data.transformations import demean, growth_rates, hp_filter
from econblocks.estimation.likelihood.fitted_solution import FittedSolution
from econblocks.estimation.likelihood.linear import Likelihood
from econblocks.estimation.matching.minimum_distance import Match
from econblocks.estimation.matching.moments import match_moments
from econblocks.estimation.matching.responses import match_responses

__all__ = [
    "SMC",
    "Draws",
    "FittedSolution",
    "LaplaceMixture",
    "Likelihood",
    "LogDensity",
    "Match",
    "Metropolis",
    "Mode",
    "Posterior",
    "Prior",
    "demean",
    "growth_rates",
    "hp_filter",
    "match_moments",
    "match_responses",
    "read_data",
]
