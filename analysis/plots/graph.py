"""A picture of an economy's graph. All positions and lengths are in inches."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from econblocks.analysis.plots.style import add_legend, finish, longest_line, new_figure, plain, wrapped
from econblocks.core.economy import Economy, checked_economy
from econblocks.core.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each kind has its own outline too, so that the key works without colour.
_KINDS: dict[str, tuple[str, dict[str, Any]]] = {
    "driving": ("driving process", {"facecolor": "#9FD0F0", "linestyle": (0, (3, 1.5))}),
    "simultaneous": ("simultaneous core", {"facecolor": "#FBE3B3", "linestyle": "-"}),
    "reporting": ("reporting", {"facecolor": "#FFFFFF", "linestyle": (0, (1, 1.5))}),
}
_BENDS = (0.0, *(sign * size for size in (0.06, 0.12, 0.2, 0.3, 0.42, 0.6, 0.8) for sign in (1, -1)))
_ROW = 0.36
_MARGIN = 0.2
_LEAST_WIDTH = 4.8
# The cost of bending an arrow, where passing behind one box costs one.
_BEND_COST = 1.2


@dataclass(frozen=True)
class _Frame:
    """The boxes' centres and half sizes, (node, 2), and the picture's lower left and upper right corners."""

    centres: np.ndarray
    half_sizes: np.ndarray
    low: np.ndarray
    high: np.ndarray


def plot_graph(economy: Economy, *, condensed: bool = False, path: FilePath | None = None) -> "Figure":
    """Draw the blocks and their links: driving processes on the left, the simultaneous core, then reporting.

    With `condensed`, draw ``economy.dag``, in which each cycle is one box.
    """
    return finish(draw_graph(checked_economy(economy), economy.name, condensed=condensed), path)


def draw_graph(economy: Economy, title: str, marked: Collection[str] = (), *, condensed: bool = False) -> "Figure":
    """The figure of :func:`plot_graph`, with the `marked` roles and their links in bold."""
    from matplotlib.patches import Patch

    dag = economy.dag
    if condensed:
        graph = dag
        kinds = {node: dag.nodes[node]["kind"] for node in graph}
        labels = {node: "\n".join(dag.nodes[node]["members"]) for node in graph}
    else:
        graph = economy.graph
        component = dag.graph["mapping"]
        kinds = {node: dag.nodes[component[node]]["kind"] for node in graph}
        labels = {node: node.replace(".", ".\n", 1) for node in graph}
    places = _places(graph, kinds, labels)
    frame = _frame([places[node] for node in graph], [labels[node] for node in graph])

    width, height = frame.high - frame.low
    figure = new_figure(width + 0.1, height + 0.6)
    panel = figure.add_subplot(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]))
    panel.set_axis_off()
    panel.set_title(wrapped(plain(title), 55), fontsize=10)
    boxes = {node: _draw_box(panel, place, labels[node], kinds[node], node in marked) for node, place in places.items()}
    _draw_links(panel, graph, frame, boxes, marked)
    key = {name: style for kind, (name, style) in _KINDS.items() if kind in kinds.values()}
    patches = [Patch(edgecolor="0.1", linewidth=0.7, **style) for style in key.values()]
    add_legend(figure, patches, list(key), fontsize=8, handlelength=2)
    return figure


def _frame(places: list[tuple[float, float]], labels: list[str]) -> _Frame:
    """Estimate each box's size from its text, and fit the picture around them all."""
    centres = np.array(places)
    half_widths = [0.034 * longest_line(label) + 0.09 for label in labels]
    half_heights = [0.07 * len(label.split("\n")) + 0.06 for label in labels]
    half_sizes = np.column_stack([half_widths, half_heights])
    low = (centres - half_sizes).min(axis=0) - _MARGIN
    high = (centres + half_sizes).max(axis=0) + _MARGIN
    width = high[0] - low[0]
    padding = np.array([max(_LEAST_WIDTH - width, 0) / 2, 0])
    return _Frame(centres, half_sizes, low - padding, high + padding)


def _draw_box(panel: "Axes", place: tuple[float, float], label: str, kind: str, bold: bool) -> Any:
    _, style = _KINDS[kind]
    box = {"boxstyle": "round,pad=0.3", "edgecolor": "0.1", "linewidth": 1.6 if bold else 0.7, **style}
    weight = "bold" if bold else "normal"
    return panel.text(*place, label, ha="center", va="center", bbox=box, zorder=3, fontsize=8, weight=weight)


def _draw_links(panel: "Axes", graph: nx.DiGraph, frame: _Frame, boxes: dict, marked: Collection[str]) -> None:
    """Draw an arrow for each edge. Two opposite edges share one arrow with two heads."""
    rank = {node: index for index, node in enumerate(graph)}
    for source, target in graph.edges:
        mutual = graph.has_edge(target, source)
        if mutual and rank[source] > rank[target]:
            continue
        bold = source in marked or target in marked
        arrow = {
            "arrowstyle": "<|-|>" if mutual else "-|>",
            "connectionstyle": f"arc3,rad={_bend(frame, rank[source], rank[target])}",
            "color": "0.1" if bold else "0.55",
            "linewidth": 0.9 if bold else 0.6,
            "mutation_scale": 8,
            "patchA": boxes[source],
            "patchB": boxes[target],
            "shrinkA": 2,
            "shrinkB": 2,
        }
        tail = boxes[source].get_position()
        head = boxes[target].get_position()
        link = panel.annotate("", head, tail, arrowprops=arrow, zorder=2 if bold else 1)
        link.set_in_layout(False)  # Measuring arrows is slow, and they stay within the panel.


def _bend(frame: _Frame, source: int, target: int) -> float:
    """The least bend that passes behind the fewest boxes: such an arrow would seem to start from them."""
    start, end = frame.centres[source], frame.centres[target]
    normal = (end - start)[::-1] * (1, -1)
    others = np.delete(np.arange(len(frame.centres)), [source, target])
    t = np.linspace(0, 1, 80)[:, None]

    def cost(bend: float) -> float:
        # matplotlib's arc3 is this quadratic Bezier curve.
        control = (start + end) / 2 + bend * normal
        curve = (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
        if ((curve < frame.low) | (curve > frame.high)).any():
            return math.inf
        distances = np.abs(curve[:, None] - frame.centres[others])  # (t, box, 2)
        is_inside = (distances < frame.half_sizes[others]).all(axis=2)
        boxes_crossed = is_inside.any(axis=0).sum()
        return boxes_crossed + _BEND_COST * abs(bend)

    return min(_BENDS, key=cost)


def _places(graph: nx.DiGraph, kinds: dict, labels: dict) -> dict:
    """Positions in inches: the core on an ellipse with one label to a row, between two sets of columns."""

    def text_half_width(nodes: Iterable[Any]) -> float:
        return 0.04 * max(longest_line(labels[node]) for node in nodes)

    core = [node for node in graph if kinds[node] == "simultaneous"]
    places, core_half_width = _ellipse(core)
    for kind, side in (("driving", -1), ("reporting", 1)):
        outer = graph.subgraph(node for node in graph if kinds[node] == kind)
        outward = outer.reverse() if side < 0 else outer
        edge = core_half_width + text_half_width(core)
        for column in nx.topological_generations(outward):
            half_width = text_half_width(column) + 0.25
            has_two_lines = any("\n" in labels[node] for node in column)
            step = _ROW + 0.1 if has_two_lines else _ROW
            middle_row = (len(column) - 1) / 2
            for row, node in enumerate(sorted(column, key=list(graph).index)):
                places[node] = (side * (edge + half_width), step * (middle_row - row))
            edge += 2 * half_width
    return places


def _ellipse(nodes: list[Any]) -> tuple[dict[Any, tuple[float, float]], float]:
    """Places clockwise from the top, evenly spaced in height, and the ellipse's half width."""
    if len(nodes) == 1:
        return {nodes[0]: (0.0, 0.0)}, 0.0
    half_height = _ROW * 0.36 * len(nodes)
    half_width = 1.0 + 0.06 * len(nodes)
    places = {}
    for index, node in enumerate(nodes):
        turn = 2 * index / len(nodes)  # Down the right side from 0 to 1, and up the left from 1 to 2.
        y = 1 - 2 * min(turn, 2 - turn)
        x = math.copysign(half_width * math.sqrt(1 - y**2), 1 - turn)
        places[node] = (x, half_height * y)
    return places, half_width
