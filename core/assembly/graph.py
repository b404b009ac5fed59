"""The networkx graph of an economy's blocks, and its condensation."""

from typing import TYPE_CHECKING

import networkx as nx

from econblocks.core.language.ports import Contribution, Input, Market, Parameter

if TYPE_CHECKING:
    from econblocks.core.assembly.model import Model


def block_graph(model: "Model") -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_nodes_from((role, {"block": block}) for role, block in model.blocks.items())

    def connect(source: str, target: str, kind: str, name: str) -> None:
        if source != target:
            if not graph.has_edge(source, target):
                graph.add_edge(source, target, variables=[], determines=[])
            graph.edges[source, target][kind].append(name)

    suppliers = {name: [model.declared.owner[name]] for name in model.declared.outputs}
    for role, block in model.blocks.items():
        for port in block._ports_of(Contribution):
            suppliers.setdefault(block.names[port], []).append(role)
    for role, block in model.blocks.items():
        for name in dict.fromkeys(block.names[port] for port in block._ports_of(Input, Market, Parameter)):
            for supplier in suppliers.get(name, ()):
                connect(supplier, role, "variables", name)
    # A lender has no output, yet its condition moves the borrower: the matching shows such links.
    for row, name in model.matching.unknown_of.items():
        connect(model.dynamic_equations[row].role, model.declared.owner[name], "determines", name)
    return graph


def condensation(graph: nx.DiGraph) -> nx.DiGraph:
    dag = nx.condensation(graph)
    core = max(dag, key=lambda node: len(dag.nodes[node]["members"]))
    driving = nx.ancestors(dag, core)
    for node, attributes in dag.nodes(data=True):
        attributes["members"] = tuple(role for role in graph if role in attributes["members"])
        simultaneous = node == core or len(attributes["members"]) > 1
        is_source = node in driving or dag.in_degree(node) == 0
        attributes["kind"] = "simultaneous" if simultaneous else "driving" if is_source else "reporting"
    return dag
