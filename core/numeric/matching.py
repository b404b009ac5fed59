"""Which equation determines which unknown: matching, and the block-triangular order that follows from it."""

from collections.abc import Collection, Sequence

import networkx as nx
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching


class Matching:
    """A largest pairing of equations with the unknowns that they hold.

    `incidence[i]` holds the names of the unknowns in equation i.
    """

    def __init__(self, incidence: Sequence[Collection[str]], unknowns: Sequence[str]) -> None:
        self.incidence = [sorted(names) for names in incidence]
        self.unknowns = unknowns
        column = {name: index for index, name in enumerate(unknowns)}
        columns = np.array([column[name] for names in self.incidence for name in names], dtype=np.int32)
        starts = np.cumsum([0, *map(len, incidence)], dtype=np.int32)
        pattern = csr_matrix((np.ones(len(columns)), columns, starts), shape=(len(incidence), len(unknowns)))
        partner = maximum_bipartite_matching(pattern, perm_type="column")
        self.unknown_of = {row: unknowns[index] for row, index in enumerate(partner) if index >= 0}
        self.equation_of = {name: row for row, name in self.unknown_of.items()}
        self.spare_equations = [row for row in range(len(incidence)) if row not in self.unknown_of]
        self.spare_unknowns = [name for name in unknowns if name not in self.equation_of]

    @property
    def perfect(self) -> bool:
        return not self.spare_equations and not self.spare_unknowns

    def dependencies(self) -> nx.DiGraph:
        """Edges run from the equation that determines an unknown to each equation that holds it."""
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
        graph = self.dependencies()
        first, last = sorted(self.overdetermined()), sorted(self.underdetermined())
        last_rows = [self.equation_of[name] for name in last if name in self.equation_of]
        graph.remove_nodes_from([*first, *last_rows, *self.spare_unknowns])
        condensed = nx.condensation(graph)
        members = {node: sorted(rows) for node, rows in condensed.nodes(data="members")}
        order = nx.lexicographical_topological_sort(condensed, key=lambda node: members[node][0])
        groups = [first, *(members[node] for node in order)]
        stages = [(rows, [self.unknown_of[row] for row in rows if row in self.unknown_of]) for rows in groups]
        return [(rows, names) for rows, names in [*stages, (last_rows, last)] if rows or names]


def _reachable(graph: nx.DiGraph, sources: list) -> set:
    return {node for layer in nx.bfs_layers(graph, sources) for node in layer} if sources else set()
