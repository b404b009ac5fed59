"""A picture of an economy's graph."""

import math
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from econblocks.analysis.style import finish, new_figure, plain
from econblocks.core.economy import Economy
from econblocks.core.files import FilePath
from econblocks.solvers.steady import checked_economy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILLS = {"driving": "#CFE8F7", "simultaneous": "#FBE3B3", "reporting": "#EEEEEE"}
_ROW = 0.36


def plot_graph(economy: Economy, *, condensed: bool = False, path: FilePath | None = None) -> "Figure":
    """Draw the blocks and their links: driving processes on the left, the simultaneous core, then reporting.

    With `condensed`, draw ``economy.dag``, in which each cycle is one box.
    """
    dag = checked_economy(economy).dag
    graph = dag if condensed else economy.graph
    kinds = {node: dag.nodes[node if condensed else dag.graph["mapping"][node]]["kind"] for node in graph}
    labels = {node: "\n".join(dag.nodes[node]["members"]) if condensed else node for node in graph}
    places = _places(graph, kinds, labels)
    points, margin = np.array(list(places.values())), np.array([1.2, 0.4])
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    tallest = 0.15 * max(label.count("\n") for label in labels.values())
    figure = new_figure(high[0] - low[0], max(high[1] - low[1], tallest + 0.8) + 0.4)
    panel = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    panel.set_axis_off()
    panel.set_title(plain(economy.name), fontsize=10)
    boxes = {}
    for node, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.3", "facecolor": _FILLS[kinds[node]], "edgecolor": "0.3", "linewidth": 0.6}
        boxes[node] = panel.text(x, y, labels[node], ha="center", va="center", fontsize=8, bbox=box, zorder=3)
    for source, target in graph.edges:
        ends = {"patchA": boxes[source], "patchB": boxes[target], "shrinkA": 4, "shrinkB": 4}
        arrow = {"arrowstyle": "-|>", "color": "0.5", "linewidth": 0.6, "connectionstyle": "arc3,rad=0.06", **ends}
        panel.annotate("", places[target], places[source], arrowprops=arrow, zorder=1)
    return finish(figure, path)


def _places(graph: nx.DiGraph, kinds: dict, labels: dict) -> dict:
    """Positions in inches: the core on an ellipse with one label to a row, between two sets of columns."""
    core = [node for node in graph if kinds[node] == "simultaneous"]
    height, width = _ROW * 0.32 * len(core), 1.2 + 0.06 * len(core)
    places = {core[0]: (0.0, 0.0)}
    for index, node in enumerate(core if len(core) > 1 else ()):
        turn = 2 * index / len(core)
        y = 1 - 2 * min(turn, 2 - turn)
        places[node] = (math.copysign(width * math.sqrt(1 - y**2), 1 - turn), height * y)
    for kind, side in (("driving", -1), ("reporting", 1)):
        outer = graph.subgraph(node for node in graph if kinds[node] == kind)
        edge = (width if len(core) > 1 else 0) + 0.04 * max(len(line) for n in core for line in labels[n].split("\n"))
        for layer in nx.topological_generations(outer.reverse() if side < 0 else outer):
            half = 0.04 * max(len(labels[node]) for node in layer) + 0.3
            for row, node in enumerate(sorted(layer, key=list(graph).index)):
                places[node] = (side * (edge + half), _ROW * ((len(layer) - 1) / 2 - row))
            edge += 2 * half
    return places
