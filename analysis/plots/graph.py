"""A picture of an economy's graph."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from econblocks.analysis.plots.style import add_legend, finish, new_figure, plain, wrapped
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each kind has its own outline too, so that the key works without colour.
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "driving": ("driving process", {"facecolor": "#9FD0F0", "linestyle": (0, (3, 1.5))}),
    "simultaneous": ("simultaneous core", {"facecolor": "#FBE3B3", "linestyle": "-"}),
    "reporting": ("reporting", {"facecolor": "#FFFFFF", "linestyle": (0, (1, 1.5))}),
}
_BENDS = (0.0, *(sign * size for size in (0.06, 0.12, 0.2, 0.3, 0.42, 0.6, 0.8) for sign in (1, -1)))
_ROW = 0.36


def plot_graph(economy: Economy, *, condensed: bool = False, path: FilePath | None = None) -> "Figure":
    """Draw the blocks and their links: driving processes on the left, the simultaneous core, then reporting.

    With `condensed`, draw ``economy.dag``, in which each cycle is one box.
    """
    return finish(draw_graph(checked_economy(economy), economy.name, condensed=condensed), path)


def draw_graph(economy: Economy, title: str, marked: Collection[str] = (), *, condensed: bool = False) -> "Figure":
    """The figure of :func:`plot_graph`, with the `marked` roles and their links in bold."""
    from matplotlib.patches import Patch

    dag = economy.dag
    graph = dag if condensed else economy.graph
    kinds = {node: dag.nodes[node if condensed else dag.graph["mapping"][node]]["kind"] for node in graph}
    labels = {
        node: "\n".join(dag.nodes[node]["members"]) if condensed else node.replace(".", ".\n", 1) for node in graph
    }
    places = _places(graph, kinds, labels)
    points = np.array([places[node] for node in graph])
    lines = [labels[node].split("\n") for node in graph]
    halves = np.array([(0.034 * max(map(len, text)) + 0.09, 0.07 * len(text) + 0.06) for text in lines])
    low, high = (points - halves).min(axis=0) - 0.2, (points + halves).max(axis=0) + 0.2
    slack = np.array([max(4.8 - (high - low)[0], 0) / 2, 0])
    low, high = low - slack, high + slack
    figure = new_figure(high[0] - low[0] + 0.1, high[1] - low[1] + 0.6)
    panel = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    panel.set_axis_off()
    panel.set_title(wrapped(plain(title), 55), fontsize=10)
    boxes = {}
    for node, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.3", "edgecolor": "0.1", "linewidth": 1.6 if node in marked else 0.7}
        font: dict[str, Any] = {"fontsize": 8, "weight": "bold" if node in marked else "normal"}
        boxes[node] = panel.text(
            x, y, labels[node], ha="center", va="center", bbox=box | _KINDS[kinds[node]][1], zorder=3, **font
        )
    rank = {node: index for index, node in enumerate(graph)}
    for source, target in graph.edges:
        mutual, bold = graph.has_edge(target, source), source in marked or target in marked
        if mutual and rank[source] > rank[target]:
            continue
        arrow = {
            "arrowstyle": "<|-|>" if mutual else "-|>",
            "connectionstyle": f"arc3,rad={_bend(points, halves, rank[source], rank[target], low, high)}",
            "color": "0.1" if bold else "0.55",
            "linewidth": 0.9 if bold else 0.6,
            "mutation_scale": 8,
        }
        ends = {"patchA": boxes[source], "patchB": boxes[target], "shrinkA": 2, "shrinkB": 2}
        link = panel.annotate("", places[target], places[source], arrowprops=arrow | ends, zorder=2 if bold else 1)
        link.set_in_layout(False)  # Measuring arrows is slow, and they stay within the panel.
    key = {name: style for kind, (name, style) in _KINDS.items() if kind in kinds.values()}
    patches = [Patch(edgecolor="0.1", linewidth=0.7, **style) for style in key.values()]
    add_legend(figure, patches, list(key), fontsize=8, handlelength=2)
    return figure


def _bend(points: np.ndarray, halves: np.ndarray, source: int, target: int, low: np.ndarray, high: np.ndarray) -> float:
    """The least bend that passes behind the fewest boxes: such an arrow would seem to start from them."""
    start, end, t = points[source], points[target], np.linspace(0, 1, 80)[:, None]
    others = np.delete(np.arange(len(points)), [source, target])

    def faults(bend: float) -> float:
        control = (start + end) / 2 + bend * (end - start)[::-1] * (1, -1)
        curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
        hidden = (np.abs(curve[:, None] - points[others]) < halves[others]).all(axis=2).any(axis=0)
        return math.inf if ((curve < low) | (curve > high)).any() else hidden.sum() + 1.2 * abs(bend)

    return min(_BENDS, key=faults)


def _places(graph: nx.DiGraph, kinds: dict, labels: dict) -> dict:
    """Positions in inches: the core on an ellipse with one label to a row, between two sets of columns."""
    core = [node for node in graph if kinds[node] == "simultaneous"]
    height, width = _ROW * 0.36 * len(core), 1.0 + 0.06 * len(core)
    places = {core[0]: (0.0, 0.0)}
    for index, node in enumerate(core if len(core) > 1 else ()):
        turn = 2 * index / len(core)
        y = 1 - 2 * min(turn, 2 - turn)
        places[node] = (math.copysign(width * math.sqrt(1 - y**2), 1 - turn), height * y)
    for kind, side in (("driving", -1), ("reporting", 1)):
        outer = graph.subgraph(node for node in graph if kinds[node] == kind)
        edge = (width if len(core) > 1 else 0) + 0.04 * max(len(line) for n in core for line in labels[n].split("\n"))
        for layer in nx.topological_generations(outer.reverse() if side < 0 else outer):
            half = 0.04 * max(len(line) for node in layer for line in labels[node].split("\n")) + 0.25
            step = _ROW + 0.1 * any("\n" in labels[node] for node in layer)
            for row, node in enumerate(sorted(layer, key=list(graph).index)):
                places[node] = (side * (edge + half), step * ((len(layer) - 1) / 2 - row))
            edge += 2 * half
    return places
