"""Horse races, sweeps, tables, figures and saved results."""

from econblocks.analysis.contracts import contract_menu, optimal_contract
from econblocks.analysis.fit_race import FitRace, compare_fit
from econblocks.analysis.plots.distributions import density, plot_density, plot_joint
from econblocks.analysis.plots.estimates import (
    plot_bands,
    plot_determinacy,
    plot_historical_decomposition,
    plot_history,
    plot_posterior,
)
from econblocks.analysis.plots.graph import plot_graph
from econblocks.analysis.plots.responses import plot_irf, plot_paths, plot_policy, plot_variance_decomposition
from econblocks.analysis.policy_rules import determinacy_map, optimal_rule
from econblocks.analysis.race import Race, compare
from econblocks.analysis.storage.io import load, save
from econblocks.analysis.sweeps import sweep
from econblocks.analysis.tables import Table, table

__all__ = [
    "FitRace",
    "Race",
    "Table",
    "compare",
    "compare_fit",
    "contract_menu",
    "density",
    "determinacy_map",
    "load",
    "optimal_contract",
    "optimal_rule",
    "plot_bands",
    "plot_density",
    "plot_determinacy",
    "plot_graph",
    "plot_historical_decomposition",
    "plot_history",
    "plot_irf",
    "plot_joint",
    "plot_paths",
    "plot_policy",
    "plot_posterior",
    "plot_variance_decomposition",
    "save",
    "sweep",
    "table",
]
