"""Filters and what follows from them."""

from econblocks.estimation.likelihood.linear import Likelihood

__all__ = ["Likelihood"]
