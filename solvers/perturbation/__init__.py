"""Perturbation of any order."""

from econblocks.solvers.perturbation.solver import Perturbation

__all__ = ["Perturbation"]
