"""Figures."""

from econblocks.analysis.plots.responses import plot_irf, plot_paths, plot_policy, plot_variance_decomposition

__all__ = ["plot_irf", "plot_paths", "plot_policy", "plot_variance_decomposition"]
