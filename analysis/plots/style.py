"""What all figures share: lines that differ in greyscale and to colour-blind eyes, plain labels, safe saving."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from econblocks.core.errors import ArgumentError
from econblocks.core.support.arguments import one_of
from econblocks.core.support.files import FilePath, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#999999")
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (1, 1)),
    (0, (8, 1.5, 1, 1.5, 1, 1.5)),
    (0, (2.5, 2.5)),
    (0, (10, 2)),
)
HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "++")
FORMATS = (".pdf", ".png", ".svg", ".eps", ".jpg")
MAX_PANELS = 400


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.6}


def fill_style(index: int) -> dict[str, Any]:
    colour = COLOURS[1 + index % (len(COLOURS) - 1)]
    return {"color": colour, "hatch": HATCHES[(index + index // 7) % 7], "edgecolor": "white", "linewidth": 0.3}


def plain(text: object) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return str(text).replace("$", r"\$")


def readable(name: object) -> str:
    return plain(name).replace("_", " ")


def wrapped(text: str, width: int = 24) -> str:
    """Break a label so that it stays within its panel."""
    return textwrap.fill(text, width, break_long_words=False)


def level_unit(result: Any, name: object) -> str:
    """What a result says of the unit of one of its variables, if anything."""
    if "unit" in result.coords and result["unit"].dims == ("variable",):
        return plain(result["unit"].sel(variable=name).item())
    return "log" if name in result.attrs.get("logs", ()) else plain(result.attrs.get("units", ""))


def new_figure(width: float, height: float) -> "Figure":
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width, height), layout="constrained")


def panels(
    count: int, columns: int | None = None, size: tuple[float, float] = (2.5, 2.0)
) -> tuple["Figure", list["Axes"]]:
    if not 0 < count <= MAX_PANELS:
        raise ArgumentError(f"A figure has from 1 to {MAX_PANELS} panels, not {count}: choose variables= and shocks=.")
    columns = columns or (count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4)
    rows = math.ceil(count / columns)
    figure = new_figure(max(size[0] * columns, 4.5), size[1] * rows + 0.6)
    figure.set_layout_engine("constrained", w_pad=0.07, h_pad=0.06)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure, axes


def add_legend(figure: "Figure", handles: Sequence[Any], labels: Sequence[object], **options: Any) -> None:
    """Put a legend under the panels; the figure grows if it takes more than one line."""
    width, height = figure.get_size_inches()
    texts = [wrapped(plain(label), int((width - 0.8) / 0.075)) for label in labels]
    needs = [0.7 + 0.07 * max(map(len, text.split("\n"))) for text in texts]
    most = len(texts) if sum(needs) <= width else int(np.clip(width // max(needs), 1, len(texts)))
    rows = math.ceil(len(texts) / most)
    figure.set_size_inches(width, height + 0.19 * (rows - 1 + sum(text.count("\n") for text in texts)))
    style: dict[str, Any] = {"frameon": False, "fontsize": 9, "handlelength": 3, **options}
    figure.legend(handles, texts, loc="outside lower center", ncols=math.ceil(len(texts) / rows), **style)


def checked_format(path: FilePath) -> str:
    return str(one_of(f"The ending of {path}", Path(path).suffix.lower(), FORMATS))[1:]


def finish(figure: "Figure", path: FilePath | None) -> "Figure":
    """Save the figure if there is a path. It is then closed, so that loops do not pile up windows."""
    if path is not None:
        import matplotlib
        import matplotlib.pyplot as plt

        plt.close(figure)
        with replacing(path) as scratch, matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            figure.savefig(scratch, format=checked_format(path), dpi=200)
    return figure
