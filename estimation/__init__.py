"""Taking economies to data: the likelihood, priors and samplers, and the matching of moments and responses."""

from econblocks.core.priors import Prior
from econblocks.estimation.data import read_data
from econblocks.estimation.draws import Draws
from econblocks.estimation.fitted_solution import FittedSolution
from econblocks.estimation.likelihood import Likelihood
from econblocks.estimation.matching import match_moments, match_responses
from econblocks.estimation.metropolis import Metropolis
from econblocks.estimation.minimum_distance import Match
from econblocks.estimation.mixture import LaplaceMixture
from econblocks.estimation.posterior import Mode, Posterior
from econblocks.estimation.smc import SMC
from econblocks.estimation.transformations import demean, growth_rates, hp_filter

__all__ = [
    "SMC",
    "Draws",
    "FittedSolution",
    "LaplaceMixture",
    "Likelihood",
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
