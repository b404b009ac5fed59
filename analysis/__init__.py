"""Horse races, tables and figures."""

from econblocks.analysis.contracts import contract_menu, optimal_contract
from econblocks.analysis.graph_plot import plot_graph
from econblocks.analysis.plots import plot_irf, plot_variance_decomposition
from econblocks.analysis.race import Race, compare
from econblocks.analysis.tables import Table, table

__all__ = [
    "Race",
    "Table",
    "compare",
    "contract_menu",
    "optimal_contract",
    "plot_graph",
    "plot_irf",
    "plot_variance_decomposition",
    "table",
]
