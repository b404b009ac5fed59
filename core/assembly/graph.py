"""The networkx graph of an economy's blocks, and its condensation."""

import networkx as nx

from econblocks.core.assembly.model import Model
from econblocks.core.language.block_view import wired_names
from econblocks.core.language.ports import Contribution, Input, Market, Parameter


def block_graph(model: Model) -> nx.DiGraph:
    """Roles as nodes. An edge lists the ``variables`` that flow along it, and those that its source ``determines``."""
    graph = nx.DiGraph()
    for role, block in model.blocks.items():
        graph.add_node(role, block=block)

    suppliers = _suppliers(model)
    for role, block in model.blocks.items():
        names_read = dict.fromkeys(wired_names(block, Input, Market, Parameter))
        for name in names_read:
            for supplier in suppliers.get(name, ()):
                _connect(graph, supplier, role, "variables", name)

    # A lender has no output, yet its condition moves the borrower: the matching shows such links.
    for row, name in model.matching.unknown_of.items():
        author = model.dynamic_equations[row].role
        _connect(graph, author, model.declared.owner[name], "determines", name)
    return graph


def condensation(graph: nx.DiGraph) -> nx.DiGraph:
    """The graph with each cycle contracted to one node, which has ``members`` and a ``kind``."""
    dag = nx.condensation(graph)
    core = max(dag, key=lambda node: len(dag.nodes[node]["members"]))
    before_core = nx.ancestors(dag, core)
    for node, attributes in dag.nodes(data=True):
        members = tuple(role for role in graph if role in attributes["members"])
        attributes["members"] = members
        if node == core or len(members) > 1:
            attributes["kind"] = "simultaneous"
        elif node in before_core or dag.in_degree(node) == 0:
            attributes["kind"] = "driving"
        else:
            attributes["kind"] = "reporting"
    return dag


def _suppliers(model: Model) -> dict[str, list[str]]:
    """The role that declares each output, and the roles that add to each market."""
    suppliers = {name: model.declared.suppliers(name) for name in [*model.declared.outputs, *model.declared.stacked]}
    for role, block in model.blocks.items():
        for market in wired_names(block, Contribution):
            suppliers.setdefault(market, []).append(role)
    return suppliers


def _connect(graph: nx.DiGraph, source: str, target: str, kind: str, name: str) -> None:
    """List a name under `kind` on the edge between two different roles."""
    if source == target:
        return
    if not graph.has_edge(source, target):
        graph.add_edge(source, target, variables=[], determines=[])
    graph.edges[source, target][kind].append(name)
