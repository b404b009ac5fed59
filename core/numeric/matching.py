"""Which equation determines which unknown: matching, and the block-triangular order that follows from it.

Only the *incidence* matters: which unknowns each equation holds. A largest matching pairs equations with unknowns
that they hold, each at most once. Equation i then depends on equation j if it holds the unknown paired with j. The
strongly connected components of that graph, in topological order, are the smallest systems that can be solved one
after another. Equations or unknowns that are left unpaired mark the over- and the underdetermined part.
"""

from collections.abc import Collection, Sequence

import networkx as nx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching


class Matching:
    """A largest pairing of equations with the unknowns that they hold.

    `incidence[i]` holds the names of the unknowns in equation i. `unknown_of` and `equation_of` give the pairs in both
    directions, and `spare_equations` and `spare_unknowns` what is left over.
    """

    def __init__(self, incidence: Sequence[Collection[str]], unknowns: Sequence[str]) -> None:
        self.incidence = [sorted(names) for names in incidence]
        self.unknowns = unknowns
        # For each equation, the column of its unknown, or -1.
        partners = maximum_bipartite_matching(_pattern(self.incidence, unknowns), perm_type="column")
        self.unknown_of = {row: unknowns[column] for row, column in enumerate(partners) if column >= 0}
        self.equation_of = {name: row for row, name in self.unknown_of.items()}
        self.spare_equations = [row for row in range(len(incidence)) if row not in self.unknown_of]
        self.spare_unknowns = [name for name in unknowns if name not in self.equation_of]

    @property
    def perfect(self) -> bool:
        """Whether every equation and every unknown has a partner."""
        return not self.spare_equations and not self.spare_unknowns

    def dependencies(self) -> nx.DiGraph:
        """Edges run from the equation that determines an unknown to each equation that holds it.

        Equations are nodes by their rows. A spare unknown has no equation, and is a node by its name.
        """
        graph = nx.DiGraph()
        graph.add_nodes_from([*range(len(self.incidence)), *self.spare_unknowns])
        for row, names in enumerate(self.incidence):
            graph.add_edges_from((self.equation_of.get(name, name), row) for name in names)
        return graph

    def overdetermined(self) -> set[int]:
        """The equations that compete for too few unknowns (Dulmage and Mendelsohn's vertical part)."""
        return _reachable(self.dependencies().reverse(), self.spare_equations)

    def underdetermined(self) -> set[str]:
        """The unknowns that share too few equations (the horizontal part)."""
        reached = _reachable(self.dependencies(), self.spare_unknowns)
        return {node if isinstance(node, str) else self.unknown_of[node] for node in reached}

    def stages(self) -> list[tuple[list[int], list[str]]]:
        """The smallest systems (equations, unknowns) that can be solved one after another.

        Over- and underdetermined parts, which unit roots cause, come first and last as one system each.
        """
        first_rows = sorted(self.overdetermined())
        last_unknowns = sorted(self.underdetermined())
        last_rows = [self.equation_of[name] for name in last_unknowns if name in self.equation_of]
        square_part = self.dependencies()
        square_part.remove_nodes_from([*first_rows, *last_rows, *self.spare_unknowns])

        stages = []
        for rows in [first_rows, *_components_in_order(square_part)]:
            unknowns = [self.unknown_of[row] for row in rows if row in self.unknown_of]
            stages.append((rows, unknowns))
        stages.append((last_rows, last_unknowns))
        return [(rows, unknowns) for rows, unknowns in stages if rows or unknowns]


def _pattern(incidence: Sequence[Sequence[str]], unknowns: Sequence[str]) -> csr_matrix:
    """The incidence as a sparse matrix of ones, (equation, unknown)."""
    column_of = {name: column for column, name in enumerate(unknowns)}
    columns = np.array([column_of[name] for names in incidence for name in names], dtype=np.int32)
    row_starts = np.cumsum([0, *map(len, incidence)], dtype=np.int32)
    return csr_matrix((np.ones(len(columns)), columns, row_starts), shape=(len(incidence), len(unknowns)))


def _components_in_order(graph: nx.DiGraph) -> list[list[int]]:
    """The rows of each strongly connected component, after those that it depends on. Ties go to the lowest row."""
    condensed = nx.condensation(graph)
    rows_of = {component: sorted(rows) for component, rows in condensed.nodes(data="members")}
    order = nx.lexicographical_topological_sort(condensed, key=lambda component: rows_of[component][0])
    return [rows_of[component] for component in order]


def _reachable(graph: nx.DiGraph, sources: list) -> set:
    """The sources, and every node that a path from one of them reaches."""
    if not sources:
        return set()
    return {node for layer in nx.bfs_layers(graph, sources) for node in layer}
