"""Horse races, tables and figures."""

from econblocks.analysis.contracts import contract_menu, optimal_contract
from econblocks.analysis.distributions import density, plot_density, plot_joint
from econblocks.analysis.graph_plot import plot_graph
from econblocks.analysis.plots import plot_irf, plot_paths, plot_policy, plot_variance_decomposition
from econblocks.analysis.race import Race, compare
from econblocks.analysis.storage import load, save
from econblocks.analysis.tables import Table, table

__all__ = [
    "Race",
    "Table",
    "compare",
    "contract_menu",
    "density",
    "load",
    "optimal_contract",
    "plot_density",
    "plot_graph",
    "plot_irf",
    "plot_joint",
    "plot_paths",
    "plot_policy",
    "plot_variance_decomposition",
    "save",
    "table",
]
