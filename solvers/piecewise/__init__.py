"""The piecewise-linear solver of Guerrieri and Iacoviello (2015)."""

from econblocks.solvers.piecewise.solver import PiecewiseLinear, PiecewiseSolution

__all__ = ["PiecewiseLinear", "PiecewiseSolution"]
